"""The layers of every map. A product declares its own."""

from enum import IntFlag

from hazardmap._engine.layer import Layer, LegendEntry
from hazardmap._physics.stability import LEVEL_FACTOR_OF_SAFETY
from hazardmap._report.legends import (
    BLUES,
    BROWNS,
    DISPLACEMENT_LEGEND,
    PROBABILITY_LEGEND,
    PURPLES,
    UNSTABLE_COLOUR,
    ranges,
)


class Flag(IntFlag):
    FLAT = 1
    STATICALLY_UNSTABLE = 2
    OUTSIDE_FITTED_RANGE = 4
    PGA_NOT_ABOVE_CRITICAL = 8


def _flag_legend() -> tuple[LegendEntry, ...]:
    words = dict(zip(Flag, ("flat", "unstable", "extrapolated", "PGA ≤ ac"), strict=True))
    # Okabe and Ito's hues for the common combinations. Unstable ground is dark.
    colours = {0: "#ffffff", 1: "#bbbbbb", 4: "#e69f00", 8: "#56b4e9", 9: "#888888", 12: "#0072b2"}
    return tuple(
        LegendEntry(
            bits,
            colours.get(bits, UNSTABLE_COLOUR),
            ", ".join(words[flag] for flag in Flag(bits)) or "no flag",
        )
        for bits in range(16)
        # No regression is applied to flat ground, so it is never extrapolated.
        if not (bits & Flag.FLAT and bits & Flag.OUTSIDE_FITTED_RANGE)
    )


# In the order of a map's legend, top first. The products' layers come after displacement.
LAYERS = {
    layer.name: layer
    for layer in (
        Layer(
            "hazard_class",
            "Hazard class",
            "class",
            "Hazard class: 1 low, 2 moderate, 3 high, 4 very high, 5 statically unstable",
            dtype="uint8",  # Its legend follows the scenario's class limits.
            nodata=0,
        ),
        Layer(
            "displacement",
            "Newmark displacement",
            "cm",
            "Median Newmark displacement",
            DISPLACEMENT_LEGEND,
        ),
        Layer(
            "flags",
            "Flags",
            "bits",
            "Bits: 1 flat, 2 statically unstable, 4 outside the fitted range, "
            "8 PGA not above critical acceleration",
            _flag_legend(),
            dtype="uint8",
            nodata=255,
        ),
        Layer(
            "arias_intensity",
            "Arias intensity",
            "m/s",
            "Arias intensity",
            ranges((0.2, 0.5, 1, 2, 5, 10), PURPLES, "m/s"),
            adapts=True,
        ),
        Layer(
            "pga",
            "Peak ground acceleration",
            "g",
            "Peak ground acceleration",
            ranges((0.05, 0.1, 0.2, 0.3, 0.5, 0.8), PURPLES, "g"),
            adapts=True,
        ),
        Layer(
            "pgv",
            "Peak ground velocity",
            "cm/s",
            "Peak ground velocity",
            ranges((5, 10, 20, 30, 50, 80), PURPLES, "cm/s"),
            adapts=True,
        ),
        Layer(
            "critical_acceleration",
            "Critical acceleration",
            "g",
            "Critical acceleration; negative where statically unstable",
            ranges((0, 0.05, 0.1, 0.2, 0.3, 0.4), BLUES[::-1], "g"),
            adapts=True,
        ),
        Layer(
            "factor_of_safety",
            "Static factor of safety",
            "ratio",
            f"Static factor of safety; {LEVEL_FACTOR_OF_SAFETY:,.0f} on level ground",
            ranges((1, 1.25, 1.5, 2, 3, 5), BLUES[::-1], ""),
            adapts=True,
        ),
        Layer(
            "slope",
            "Slope",
            "degree",
            "Slope",
            ranges((5, 10, 15, 20, 30, 40), BROWNS, "°"),
            adapts=True,
        ),
        Layer(
            "hillshade",
            "Hillshade",
            "grey level",
            "Shaded relief, for display only",
            dtype="uint8",
            nodata=0,
        ),
    )
}


SHAKING_LAYERS = {"arias_intensity": "arias_m_s", "pga": "pga_g", "pgv": "pgv_cm_s"}
PERCENTILES = {
    share / 100: Layer(
        f"displacement_p{share}",
        f"Displacement, {share}th percentile",
        "cm",
        f"{share}th percentile of Newmark displacement",
        DISPLACEMENT_LEGEND,
    )
    for share in (16, 84)
}
EXCEEDANCE = "exceedance_probability"


def exceedance_layer(critical_cm: float) -> Layer:
    about = "Probability that displacement reaches the critical displacement"
    title = f"Probability of {critical_cm:g} cm or more"
    return Layer(EXCEEDANCE, title, "probability", about, PROBABILITY_LEGEND)
