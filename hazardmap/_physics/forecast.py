"""The share of the ground that landslides cover: the landslide index on reference ground, and a level.

scripts/fit_forecast.py refits the level and its scatter. docs/forecast-method.md gives the reasons.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics import landslide_index as index
from hazardmap._physics.shaking import SHAKING_MODELS, Shaking, arias_from_pga, duration_dobry_s
from hazardmap._physics.slope import Incline
from hazardmap._physics.stability import Slab, Strength

LEVEL = -1.14
# Half the 90 % interval of another earthquake's level, by Student's t.
LEVEL_SPREAD = 2.59

# Assumed, and dry. They shape how the share grows with slope; the level takes up their size.
REFERENCE = Slab(*map(np.asarray, (30.0, 38.0, 18.8, 2.4, 0.0)))
MODEL, ROCK_VS30_M_S = SHAKING_MODELS["boore-2014"], 760.0
# A slope is shaken hard only by the part of a fault that is near it. Beyond this size a rupture
# grows along its strike, and that shaking lasts no longer.
FULL_DURATION_MAGNITUDE = 6.5
# Shaking has half its effect at the Arias intensity of 1 g.
LEVELLING_M_S = float(arias_from_pga(np.asarray(1.0), FULL_DURATION_MAGNITUDE))
# For an Arias intensity that comes without a magnitude.
USUAL_MAGNITUDE = 7.0
_LEVEL_GROUND_DEG = (4.0, 2.0)
# The fitted ground has hardly any lower. A ravine in a plateau has −5, which would be 18 times the share.
_LOWEST_POSITION = -2.0
# The model knows no depth. What lies below the crust counts as distance.
CRUST_KM = 30.0

# The USGS's colours, by the km² from which they hold, and the ground that it counts.
_ALERTS = {"red": 100, "orange": 10, "yellow": 1, "green": 0}
ALERT_PGA_G, ALERT_SHARE = 0.1, 0.002


def near_arias_m_s(pga_g: Array, magnitude: float) -> Array:
    """The Arias intensity that the near part of the rupture gives."""
    seconds = float(arias_from_pga(np.asarray(1.0), min(magnitude, FULL_DURATION_MAGNITUDE)))
    return np.asarray(seconds * pga_g * pga_g)


def pga_of(arias_m_s: Array, magnitude: float) -> Array:
    """The inverse of equations 5 and 6."""
    return np.asarray(np.sqrt(arias_m_s / (0.9 * float(duration_dobry_s(magnitude)))))


def shaking_term(pga_g: Array, magnitude: float) -> Array:
    return index.shaking_term(near_arias_m_s(pga_g, magnitude), LEVELLING_M_S)


def rise_with_pga(shaking: Array) -> Array:
    """Of the shaking term, for a rise of 1 in ln PGA."""
    return np.asarray(2 - (2 / LEVELLING_M_S) * np.exp(shaking))


def in_sequence(terms: Sequence[Array]) -> Array:
    """The shaking term of earthquakes that follow each other: their odds add up."""
    power = index.FITTED.shaking
    if not terms[1:]:
        return terms[0]
    return np.asarray(np.log(reduce(np.add, (np.exp(power * each) for each in terms))) / power)


def reference_critical_g(hillslope: Incline) -> Array:
    strength = Strength(*(part.astype(np.float32) for part in Strength.of(REFERENCE)))
    return np.asarray(strength.resistance(hillslope) - hillslope.sine)


def within_fit(position: Array) -> Array:
    return np.asarray(np.maximum(position, _LOWEST_POSITION))


def level_ground_drop(hillslope_deg: Array, cell_deg: Array) -> Array:
    """It starts on steeper ground than the index's, since a noisy plain would add to a total."""
    return index.level_ground_drop(hillslope_deg, cell_deg, _LEVEL_GROUND_DEG)


def on_rock(magnitude: float, distance_km: Array, rake_deg: float | None = None) -> Shaking:
    site = {"magnitude": magnitude, "vs30_m_s": ROCK_VS30_M_S}
    site |= {} if rake_deg is None else {"rake_deg": rake_deg}
    return MODEL.predict({"surface_km": distance_km} | {k: np.asarray(v) for k, v in site.items()})


def alert(counted_km2: float) -> str:
    return next(colour for colour, least_km2 in _ALERTS.items() if counted_km2 >= least_km2)


def equation(coefficients: index.Coefficients, level: float) -> str:
    terms = coefficients.equation(LEVELLING_M_S).removeprefix("index = ")
    return (
        f"logit of the share = {terms} − drop on level ground {'−+'[level > 0]} {abs(level):.2f}, "
        f"with reference strengths, and Ia from PGA for a magnitude of at most {FULL_DURATION_MAGNITUDE:g}"
    )
