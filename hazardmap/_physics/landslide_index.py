"""The landslide index: a ranking of where slides start, fitted to real inventories.

scripts/fit_landslide_index.py refits the coefficients. docs/forecast-method.md gives the reasons.
"""

from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array

# Shaking has half its effect at this Arias intensity, which is beyond almost every record.
LEVELLING_M_S = 50.0
# Weaker shaking is not felt, and none has no logarithm.
_LEAST_ARIAS_M_S = 1e-4
# Heights that differ by less than this are no relief, however level the plain.
_LEAST_RELIEF_M = 5.0
# Ground starts to count as level below the first slope, and is wholly so at the second. The drop
# is more than the other terms span. A single cell's slope is noisy, and so counts for a quarter.
_LEVEL_GROUND_DEG, LEVEL_DROP, _CELL_SHARE = (3.0, 1.5), 40.0, 0.25
_STRONGEST_G = 3.0


class Scales(NamedTuple):
    """The σ of the Gaussians."""

    hillslope_m: float = 60.0
    position_m: float = 2000.0


class Terms(NamedTuple):
    shaking: Array
    critical_acceleration_g: Array
    position: Array


class Coefficients(NamedTuple):
    shaking: float
    critical_acceleration_g: float
    position: float

    def index_of(self, terms: Terms) -> Array:
        shaking, critical_g, position = (b * term for b, term in zip(self, terms, strict=True))
        return np.asarray(shaking + critical_g + position)

    def equation(self, levelling_m_s: float = LEVELLING_M_S) -> str:
        shaking = f"{self.shaking:.2f} ln[Ia / (1 + Ia / {levelling_m_s:.2g})]".replace("-", "−")
        ac, position = (f"{'−' if b < 0 else '+'} {abs(b):.2f}" for b in self[1:])
        return f"index = {shaking} {ac} ac of the hillslope {position} position"


FITTED = Coefficients(2.02, -5.25, -0.96)


def shaking_term(arias_m_s: Array, levelling_m_s: float = LEVELLING_M_S) -> Array:
    """ln[Ia / (1 + Ia / 50)]."""
    return np.asarray(-np.log(1 / np.maximum(arias_m_s, _LEAST_ARIAS_M_S) + 1 / levelling_m_s))


def strength_term(critical_g: Array) -> Array:
    """Damped far beyond any shaking, or cliffs of strong rock would rank below the plains."""
    if not (critical_g > _STRONGEST_G).any():
        return critical_g
    beyond_g = np.maximum(critical_g - _STRONGEST_G, 0)
    return np.asarray(critical_g - beyond_g + np.log1p(beyond_g) / 4)


def level_ground_drop(
    hillslope_deg: Array, cell_deg: Array, limits_deg: tuple[float, float] = _LEVEL_GROUND_DEG
) -> Array:
    """What the index loses on a plain or a lake. Nothing slides there, whatever the shaking."""
    gentle_deg, level_deg = limits_deg
    slope_deg = np.maximum(hillslope_deg, _CELL_SHARE * cell_deg)
    share = np.clip((gentle_deg - slope_deg) / (gentle_deg - level_deg), 0, 1)
    return np.asarray(LEVEL_DROP * share * share, np.float32)


def arias_of(shaking: Array, levelling_m_s: float = LEVELLING_M_S) -> Array:
    """The inverse of `shaking_term`."""
    return np.asarray(1 / np.maximum(np.exp(-shaking) - 1 / levelling_m_s, 1e-9))


def relief_m(height_variance_m2: Array) -> Array:
    return np.asarray(np.sqrt(height_variance_m2 + _LEAST_RELIEF_M**2))


def probability(index: Array, level: Array | float) -> Array:
    with np.errstate(over="ignore"):
        return np.asarray(1 / (1 + np.exp(-(index + level))))
