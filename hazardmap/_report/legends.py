"""Colour ramps, and legends of ranges."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._engine.layer import LegendEntry

# The hillshade values that are drawn as black and as white. Level ground comes out nearly white
# and full shadow only grey, so that the colours beneath still match their legend.
SHADE_BLACK, SHADE_WHITE = -280, 200
# Lightness changes one way along each ramp, so the order survives colour blindness and grey
# print. The ramps follow ColorBrewer's (Cynthia Brewer, Penn State): YlOrRd, YlOrBr, BuPu, RdPu,
# YlGnBu.
WARM = ("#ffffd9", "#fed976", "#feb24c", "#fd8d3c", "#f03b20", "#bd0026")
BROWNS = ("#ffffd4", "#fee391", "#fec44f", "#fe9929", "#ec7014", "#cc4c02", "#8c2d04")
PURPLES = ("#edf8fb", "#bfd3e6", "#9ebcda", "#8c96c6", "#8c6bb1", "#88419d", "#6e016b")
_RED_PURPLES = ("#fff7f3", "#fcc5c0", "#fa9fb5", "#f768a1", "#ae017e", "#49006a")
BLUES = ("#ffffcc", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#0c2c84")
NO_DATA_COLOUR = "#c9d3dc"
UNSTABLE_COLOUR = "#2d004b"
_MOST_IN_ONE_CLASS = 0.75
# Values that differ by less than this share differ by rounding.
_EVEN = 0.01


def round_step(most: float) -> float:
    """The largest of 1, 2, 5, 10, 20 and so on that is no more than this."""
    power = 10.0 ** math.floor(math.log10(most))
    return max((step * power for step in (2, 5) if step * power <= most), default=power)


def plain(value: float) -> str:
    """With no exponent, unless it is very small or large."""
    return f"{value:.12f}".rstrip("0") if 1e-9 <= abs(value) < 1e-4 else f"{value:g}"


def ranges(limits: Sequence[float], colours: Sequence[str], unit: str) -> tuple[LegendEntry, ...]:
    unit = unit if unit in ("", "°") else f" {unit}"
    labels = [
        f"below {plain(limits[0])}{unit}",
        *(f"{plain(low)} to {plain(high)}{unit}" for low, high in pairwise(limits)),
        f"above {plain(limits[-1])}{unit}",
    ]
    entries = zip([*limits, math.inf], colours, labels, strict=True)
    return tuple(LegendEntry(*entry) for entry in entries)


DISPLACEMENT_LEGEND = ranges((1, 5, 10, 15, 100), WARM, "cm")
PROBABILITY_LEGEND = ranges((0.01, 0.05, 0.16, 0.5, 0.84), WARM, "")
MAGNITUDE_LEGEND = ranges((6, 6.5, 7, 7.5, 8, 8.5), BLUES[::-1], "")


def class_numbers(legend: Sequence[LegendEntry], values: Array, *, codes: bool = False) -> Array:
    """Each value's place in the legend, or 0 for NaN. A limit belongs to the range above it."""
    found = np.zeros(values.shape, np.uint8)
    for entry in legend[:-1]:
        found += values > entry.value if codes else values >= entry.value
    return found


def class_shares(legend: Sequence[LegendEntry], values: Array, *, codes: bool = False) -> Array:
    """Of the cells that have a value."""
    known = values[~np.isnan(values)]
    index = class_numbers(legend, known, codes=codes)
    return np.asarray(np.bincount(index, minlength=len(legend)) / max(known.size, 1))


def adapted(legend: tuple[LegendEntry, ...], values: Array) -> tuple[LegendEntry, ...]:
    """Round limits at even shares of the values, if most of those lie in one of the usual classes."""
    if class_shares(legend, values).max() < _MOST_IN_ONE_CLASS:
        return legend
    least, most = np.nanmin(values), np.nanmax(values)
    if most - least <= _EVEN * abs(most):
        return legend
    found = np.nanquantile(values, np.arange(1, len(legend)) / len(legend)).tolist()
    for digits in (2, 3):
        rounded = {float(f"{each:.{digits}g}") for each in found}
        if len(limits := sorted(each for each in rounded if least < each <= most)) >= 3:
            break
    if not limits:
        return legend
    picks = np.linspace(0, len(legend) - 1, len(limits) + 1).round().astype(int)
    unit = legend[0].label.removeprefix(f"below {plain(legend[0].value)}").strip()
    return ranges(limits, [legend[pick].colour for pick in picks], unit)


def rank_legend(values: Array) -> tuple[LegendEntry, ...]:
    """By shares of the map, from the least likely to slide to the most."""
    known = values[~np.isnan(values)]
    limits = np.percentile(known, (50, 75, 90, 97, 99)) if known.size else np.zeros(5)
    labels = (
        "Lower half",
        "Top 50 to 25 %",
        "Top 25 to 10 %",
        "Top 10 to 3 %",
        "Top 3 to 1 %",
        "Top 1 %",
    )
    entries = zip([*limits.tolist(), math.inf], _RED_PURPLES, labels, strict=True)
    return tuple(LegendEntry(*entry) for entry in entries)
