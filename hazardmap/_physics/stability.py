"""The infinite slope (Baum 1994, footnote 2) and its critical acceleration (Newmark)."""

from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.slope import Incline

WATER_UNIT_WEIGHT_KN_M3 = 9.81
# A raster with an infinity has no statistics, so level ground stores this factor of safety.
LEVEL_FACTOR_OF_SAFETY = 1e6
# Ground counts as weak below this critical acceleration, up to which regressions were fitted.
WEAK_G = 0.4
# Regressions are fed at least the critical acceleration of a slope with FS = 1.01.
_LEAST_SAFETY_MARGIN = 0.01


class Slab(NamedTuple):
    cohesion_kpa: Array
    friction_deg: Array
    unit_weight_kn_m3: Array
    thickness_m: Array  # Normal to the slope.
    saturation: Array  # The saturated share of the thickness; above 1 is artesian.
    water_unit_weight_kn_m3: Array | float = WATER_UNIT_WEIGHT_KN_M3

    @property
    def effective_share(self) -> Array:
        """Effective stress on the base over total stress. Soil takes no tension."""
        buoyancy = self.saturation * self.water_unit_weight_kn_m3 / self.unit_weight_kn_m3
        return np.asarray(np.maximum(1 - buoyancy, 0))


class Stability(NamedTuple):
    factor_of_safety: Array
    critical_acceleration_g: Array


class Strength(NamedTuple):
    """The shear strength of a slab's base over the slab's weight is cohesion + friction × cos α."""

    cohesion: Array
    friction: Array

    @classmethod
    def of(cls, slab: Slab) -> "Strength":
        return cls(
            slab.cohesion_kpa / (slab.unit_weight_kn_m3 * slab.thickness_m),
            slab.effective_share * np.tan(np.radians(slab.friction_deg)),
        )

    def resistance(self, incline: Incline) -> Array:
        return np.asarray(self.cohesion + self.friction * incline.cosine)


def infinite_slope(incline: Incline, strength: Strength) -> Stability:
    """FS = [c′ + (γ − m γw) t cos α tan φ′] / (γ t sin α), and ac = (FS − 1) sin α.

    Both come from the resistance per unit weight, so ac stays finite on level ground,
    where FS is infinite.
    """
    holding = strength.resistance(incline)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        safety = holding / incline.sine
    if not holding.all():  # Level ground without strength is 0/0, but nothing drives it.
        safety = np.where((holding == 0) & (incline.sine == 0), np.inf, safety)
    return Stability(safety, holding - incline.sine)


def newmark_critical_g(factor_of_safety: Array | float, thrust_angle_deg: Array | float) -> Array:
    """Equation 1 for a slide of any shape: ac = (FS − 1) sin α."""
    return np.asarray((factor_of_safety - 1) * np.sin(np.radians(thrust_angle_deg)))


def thickness_from_depth(depth_m: Array, incline: Incline) -> Array:
    return np.asarray(depth_m * incline.cosine)


def dry_share(water_table_depth_m: Array, thickness_m: Array, incline: Incline) -> Array:
    """Above 1 where the water table is below the slip surface."""
    return np.asarray(thickness_from_depth(water_table_depth_m, incline) / thickness_m)


def saturation_from_water_table(
    water_table_depth_m: Array, thickness_m: Array, incline: Incline
) -> Array:
    """A water table below the slip surface leaves the slab dry."""
    return np.asarray(np.maximum(1 - dry_share(water_table_depth_m, thickness_m, incline), 0))


def regression_input_g(critical_acceleration_g: Array, incline: Incline) -> Array:
    """The critical acceleration to feed a regression, which knows no unstable slopes."""
    least_g = np.multiply(incline.sine, _LEAST_SAFETY_MARGIN, dtype=critical_acceleration_g.dtype)
    least_g += 1e-9  # Never log 0, even if level.
    return np.asarray(np.maximum(critical_acceleration_g, least_g))
