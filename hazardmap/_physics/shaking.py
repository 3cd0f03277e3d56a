"""Shaking from magnitude and distance. Equation numbers are Jibson and Keefer's (1994)."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.units import GRAVITY_CM_S2

# The models grow without bound toward the source. The paper goes no nearer than this.
LEAST_DISTANCE_KM = 5.0
# Equation 6 takes local magnitude, which the paper puts this far above mb.
_LOCAL_MINUS_BODY_WAVE = 0.1

PAPER = "Jibson and Keefer (1994), USGS Professional Paper 1538-D"


# Arrays by name: arias_m_s, and pga_g, pgv_cm_s and each one's σ where they are known.
Shaking = dict[str, Array]
# What a model may read: magnitude or body_wave_magnitude, vs30_m_s, rake_deg, and two distances.
# source_km is to the hypocentre or the rupture, and surface_km to the ground above it.
Site = Mapping[str, Array]
Ranges = Mapping[str, tuple[float, float]]
SIGMA_OF = {"arias_m_s": "arias_sigma_ln", "pga_g": "pga_sigma_ln", "pgv_cm_s": "pgv_sigma_ln"}


NORMAL_FAULT_MAGNITUDE = "normal_fault_magnitude"


def outside(ranges: Ranges, values: Mapping[str, Array]) -> Array:
    """Where some known value lies outside its range."""
    return any_of(
        (values[name] < ranges[name][0]) | (values[name] > ranges[name][1])
        for name in ranges.keys() & values.keys()
    )


def any_of(masks: Iterable[Array]) -> Array:
    """Leaves out the masks that are one False, with which NumPy's `or` is slow."""
    return reduce(
        np.logical_or, [mask for mask in masks if mask.ndim or mask] or [np.asarray(False)]
    )


def arias_wilson_keefer(magnitude: Array | float, distance_km: Array) -> Array:
    """Equation 4: log Ia = M − 2 log R − 4.1."""
    return np.asarray(10.0 ** (magnitude - 4.1) / np.maximum(distance_km, LEAST_DISTANCE_KM) ** 2)


def pga_nuttli_herrmann(
    body_wave_magnitude: Array | float, surface_km: Array, source_km: Array
) -> Array:
    """Equation 2, converted from cm/s² to g. Its source distance is hypocentral."""
    log_cm_s2 = (
        0.57
        + 0.50 * body_wave_magnitude
        - 0.83 * np.log10(np.maximum(source_km, LEAST_DISTANCE_KM))
        - 0.00069 * surface_km
    )
    return np.asarray(10.0**log_cm_s2 / GRAVITY_CM_S2)


def duration_dobry_s(magnitude: Array | float) -> Array:
    """Equation 6: log T = 0.432 M − 1.83, the 5–95 % duration."""
    return np.asarray(10.0 ** (0.432 * magnitude - 1.83))


def arias_from_pga(pga_g: Array, magnitude: Array | float) -> Array:
    """Equation 5, Ia = 0.9 T PGA², with T from equation 6."""
    return np.asarray(0.9 * duration_dobry_s(magnitude) * pga_g**2)


@dataclass(frozen=True)
class ShakingModel:
    name: str
    equations: tuple[str, ...]
    inputs: tuple[str, ...]
    gives: tuple[str, ...]
    applies_to: str
    source: str
    predict: Callable[[Site], Shaking]
    sigma: str | None = None
    fitted_ranges: Ranges = field(default_factory=dict)
    # Our own limits, where no source was found.
    assumed_ranges: Ranges = field(default_factory=dict)
    least_distance_km: float = 0.0

    def outside_range(self, site: Site) -> Array:
        ranges = {**self.assumed_ranges, **self.fitted_ranges}
        if NORMAL_FAULT_MAGNITUDE in ranges and {"rake_deg", "magnitude"} <= site.keys():
            normal = _is_dip_slip(site["rake_deg"]) & (site["rake_deg"] < 0)
            site = {**site, NORMAL_FAULT_MAGNITUDE: np.where(normal, site["magnitude"], np.nan)}
        return outside(ranges, site)

    @property
    def magnitude_key(self) -> str:
        return self.inputs[0]

    @property
    def scale(self) -> str:
        return "M" if self.magnitude_key == "magnitude" else "mb"

    @property
    def takes_either_distance(self) -> bool:
        """Whether the user may feed it the distance along the ground instead."""
        return self.inputs[1:] == ("source_km",)


def _is_dip_slip(rake_deg: Array) -> Array:
    """As Boore and others class it."""
    return (np.abs(rake_deg) > 30) & (np.abs(rake_deg) < 150)


def _wilson_keefer(site: Site) -> Shaking:
    return {"arias_m_s": arias_wilson_keefer(site["magnitude"], site["source_km"])}


def _nuttli_herrmann(site: Site) -> Shaking:
    magnitude = site["body_wave_magnitude"]
    pga_g = pga_nuttli_herrmann(magnitude, site["surface_km"], site["source_km"])
    local = magnitude + site.get("local_minus_body_wave", _LOCAL_MINUS_BODY_WAVE)
    return {"pga_g": pga_g, "arias_m_s": arias_from_pga(pga_g, local)}


def _travasarou(site: Site) -> Shaking:
    magnitude, vs30, rake = site["magnitude"], site["vs30_m_s"], site.get("rake_deg", np.asarray(0))
    soil, stiff = vs30 < 360, (vs30 >= 360) & (vs30 < 760)
    ln_arias = (
        2.800
        - 1.981 * (magnitude - 6)
        + 20.72 * np.log(magnitude / 6)
        - 1.703 / 2 * np.log(site["source_km"] ** 2 + 8.78**2)
        + stiff * (0.454 + 0.101 * (magnitude - 6))
        + soil * (0.479 + 0.334 * (magnitude - 6))
        - 0.166 * ((rake >= -112.5) & (rake <= -67.5))
        + 0.512 * ((rake >= 22.5) & (rake <= 157.5))
        + 0 * (vs30 + rake)  # Missing stays missing.
    )
    arias = np.exp(ln_arias)
    weak = np.select([soil, stiff], [0.96, 1.17], 1.18)
    strong = np.select([soil, stiff], [0.73, 0.93], 0.94)
    between = weak - 0.106 * (ln_arias - np.log(0.0132))
    within = np.select([arias <= 0.013, arias >= 0.125], [weak, strong], between)
    tau = 0.611 - 0.047 * (np.clip(magnitude, 4.7, 7.6) - 4.7)
    return {"arias_m_s": arias, "arias_sigma_ln": np.hypot(tau, within)}


class _Boore(NamedTuple):
    """One row of the coefficients of 2014-07-15, as tabulated in pygmm 0.8.0."""

    by_mechanism: tuple[float, float, float, float]  # Unspecified, strike-slip, normal, reverse.
    by_magnitude: tuple[float, float, float, float]  # e4, e5, e6, hinge magnitude.
    path: tuple[float, float, float, float]  # c1, c2, c3, h.
    site: tuple[float, float, float, float]  # c, Vc, f4, f5.
    phi_changes: tuple[float, float, float, float]  # R1, R2, ΔφR, ΔφV.
    scatter: tuple[float, float, float, float]  # φ1, φ2, τ1, τ2.

    def ln_on_rock(self, site: Site) -> Any:
        magnitude, (unspecified, *others) = site["magnitude"], self.by_mechanism
        (e4, e5, e6, hinge), (c1, c2, c3, h) = self.by_magnitude, self.path
        event: Any = unspecified
        if (rake := site.get("rake_deg")) is not None:
            event = np.select([~_is_dip_slip(rake), rake < 0, rake > 0], others) + 0 * rake
        above = magnitude - hinge
        event = event + np.where(above <= 0, e4 * above + e5 * above**2, e6 * above)
        distance = np.hypot(site["surface_km"], h)
        return event + (c1 + c2 * (magnitude - 4.5)) * np.log(distance) + c3 * (distance - 1)

    def ln_amplification(self, vs30: Array, rock_pga_g: Array) -> Any:
        c, limit, f4, f5 = self.site
        f2 = f4 * (np.exp(f5 * (np.minimum(vs30, 760) - 360)) - np.exp(f5 * 400))
        return c * np.log(np.minimum(vs30, limit) / 760) + f2 * np.log1p(rock_pga_g / 0.1)

    def sigma_ln(self, site: Site) -> Any:
        near, far, by_distance, by_site = self.phi_changes
        phi = np.interp(site["magnitude"], (4.5, 5.5), self.scatter[:2])
        phi = phi + by_distance * np.log(np.clip(site["surface_km"], near, far) / near) / np.log(
            far / near
        )
        phi = phi - by_site * np.log(300 / np.clip(site["vs30_m_s"], 225, 300)) / np.log(300 / 225)
        return np.hypot(phi, np.interp(site["magnitude"], (4.5, 5.5), self.scatter[2:]))


_BOORE = {
    "pga_g": _Boore(
        (0.4473, 0.4856, 0.2459, 0.4539),
        (1.431, 0.05053, -0.1662, 5.5),
        (-1.134, 0.1917, -0.008088, 4.5),
        (-0.6, 1500, -0.15, -0.00701),
        (110, 270, 0.1, 0.07),
        (0.695, 0.495, 0.398, 0.348),
    ),
    "pgv_cm_s": _Boore(
        (5.037, 5.078, 4.849, 5.033),
        (1.073, -0.1536, 0.2252, 6.2),
        (-1.243, 0.1489, -0.00344, 5.3),
        (-0.84, 1300, -0.1, -0.00844),
        (105, 272, 0.082, 0.08),
        (0.644, 0.552, 0.401, 0.346),
    ),
}


def _boore(site: Site) -> Shaking:
    on_rock = {name: np.exp(row.ln_on_rock(site)) for name, row in _BOORE.items()}
    shaking = {}
    for name, row in _BOORE.items():
        shaking[name] = on_rock[name] * np.exp(
            row.ln_amplification(site["vs30_m_s"], on_rock["pga_g"])
        )
        shaking[SIGMA_OF[name]] = row.sigma_ln(site)
    return shaking | {"arias_m_s": arias_from_pga(shaking["pga_g"], site["magnitude"])}


ARIAS_FROM_PGA_EQUATIONS = ("Ia = 0.9 T PGA²", "log T = 0.432 M − 1.83")
DEFAULT_SHAKING_MODEL = "wilson-keefer-1985"
_MODELS = (
    ShakingModel(
        name=DEFAULT_SHAKING_MODEL,
        equations=("log Ia = M − 2 log R − 4.1",),
        inputs=("magnitude", "source_km"),
        gives=("arias_m_s",),
        applies_to="California earthquakes, with no site effects",
        source=f"Wilson and Keefer (1985), as equation 4 of {PAPER}",
        predict=_wilson_keefer,
        # Kern County in 1952 is the largest Californian earthquake that had given records.
        assumed_ranges={"magnitude": (5, 7.5), "source_km": (0, 300)},
        least_distance_km=LEAST_DISTANCE_KM,
    ),
    ShakingModel(
        name="nuttli-herrmann-1984",
        equations=(
            "log PGA[cm/s²] = 0.57 + 0.50 mb − 0.83 log √(R² + h²) − 0.00069 R",
            ARIAS_FROM_PGA_EQUATIONS[0],
            "log T = 0.432 (mb + 0.1) − 1.83",
        ),
        inputs=("body_wave_magnitude", "surface_km", "source_km"),
        gives=("arias_m_s", "pga_g"),
        applies_to="soil sites in the central United States",
        source=f"Nuttli and Herrmann (1984), as equations 2, 5 and 6 of {PAPER}",
        predict=_nuttli_herrmann,
        # The magnitudes are those to which Jibson and Keefer apply it.
        assumed_ranges={"body_wave_magnitude": (5, 7.4), "surface_km": (0, 300)},
        least_distance_km=LEAST_DISTANCE_KM,
    ),
    ShakingModel(
        name="travasarou-2003",
        equations=(
            "ln Ia = 2.800 − 1.981 (M − 6) + 20.72 ln(M / 6) − 1.703 ln √(Rrup² + 8.78²) "
            "+ [0.454 + 0.101 (M − 6)] SC + [0.479 + 0.334 (M − 6)] SD − 0.166 FN + 0.512 FR",
        ),
        inputs=("magnitude", "source_km", "vs30_m_s", "rake_deg"),
        gives=("arias_m_s", "arias_sigma_ln"),
        applies_to="shallow earthquakes in active crust",
        source="Travasarou and others (2003); coefficients as in OpenQuake, not read in the paper",
        predict=_travasarou,
        sigma="0.87–1.33 in ln Ia, by magnitude, site and Ia",
        fitted_ranges={"magnitude": (4.7, 7.6)},
        assumed_ranges={"source_km": (0, 300)},
    ),
    ShakingModel(
        name="boore-2014",
        equations=(
            "ln PGA, ln PGV = F_E(M, mechanism) + F_P(Rjb, M) + F_S(Vs30, PGA on rock)",
            *ARIAS_FROM_PGA_EQUATIONS,
        ),
        inputs=("magnitude", "surface_km", "vs30_m_s", "rake_deg"),
        gives=("arias_m_s", "pga_g", "pgv_cm_s", "pga_sigma_ln", "pgv_sigma_ln"),
        applies_to="shallow earthquakes in active crust; global attenuation, no basin term",
        source="Boore, Stewart, Seyhan and Atkinson (2014); coefficients as in pygmm, "
        "not read in the paper",
        predict=_boore,
        sigma="0.61 in ln PGA and 0.65 in ln PGV from M 5.5 up; more if smaller or far away",
        fitted_ranges={
            "magnitude": (3, 8.5),
            NORMAL_FAULT_MAGNITUDE: (3, 7),
            "surface_km": (0, 300),
            "vs30_m_s": (150, 1500),
        },
    ),
)
SHAKING_MODELS = {model.name: model for model in _MODELS}
NUTTLI_HERRMANN = SHAKING_MODELS["nuttli-herrmann-1984"]
