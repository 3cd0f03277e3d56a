"""Intensity measures of a record, and Newmark's rigid block on it. Accelerations are in g."""

import math
from itertools import pairwise
from typing import NamedTuple, TypedDict

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.units import GRAVITY_CM_S2, GRAVITY_M_S2

BRACKET_G = 0.05
# A curve's straight pieces are within this share of the integrated displacement.
_CURVE_TOLERANCE = 0.001


def _integral(values: Array, dt_s: float) -> Array:
    """From the first sample to each, by the trapezoid rule."""
    return np.asarray((np.cumsum(values) - (values + values[0]) / 2) * dt_s)


def peak_g(acceleration_g: Array) -> float:
    return float(np.abs(acceleration_g).max())


def arias_m_s(acceleration_g: Array, dt_s: float) -> float:
    """Equation 3: Ia = π / (2g) ∫ a² dt."""
    return float(math.pi / 2 * GRAVITY_M_S2 * _integral(acceleration_g**2, dt_s)[-1])


class Measures(TypedDict):
    pga_g: float
    pgv_cm_s: float
    arias_m_s: float
    duration_5_95_s: float
    bracketed_duration_s: float


def measures(acceleration_g: Array, dt_s: float) -> Measures:
    energy = _integral(acceleration_g**2, dt_s)
    start, end = np.interp(np.array([0.05, 0.95]) * energy[-1], energy, np.arange(energy.size))
    strong = np.flatnonzero(np.abs(acceleration_g) >= BRACKET_G)
    return {
        "pga_g": peak_g(acceleration_g),
        "pgv_cm_s": GRAVITY_CM_S2 * float(np.abs(_integral(acceleration_g, dt_s)).max()),
        "arias_m_s": arias_m_s(acceleration_g, dt_s),
        "duration_5_95_s": float(end - start) * dt_s,
        "bracketed_duration_s": float(strong[-1] - strong[0]) * dt_s if strong.size else 0.0,
    }


class Slide(NamedTuple):
    critical_g: Array
    velocity_cm_s: Array
    displacement_cm: Array

    @property
    def total_cm(self) -> float:
        """A block that is still moving when the record ends runs on over still ground."""
        run_out = self.velocity_cm_s[-1] ** 2 / (2 * GRAVITY_CM_S2 * self.critical_g[-1])
        return float(self.displacement_cm[-1] + run_out)


class Softening(NamedTuple):
    """The critical acceleration falls in a straight line, from its peak to its residual."""

    residual_g: float
    start_cm: float
    end_cm: float


def _slide(acceleration_g: Array, dt_s: float, critical_g: Array) -> Slide:
    """The trapezoid rule, v ← max(v + (y₀ + y₁) dt / 2, y₁ dt / 2, 0), with y = a − ac.

    The second term is a start from rest. Unrolled, the recursion is a running maximum.
    """
    excess = (acceleration_g - critical_g) * GRAVITY_CM_S2
    free = _integral(excess, dt_s)
    from_rest = np.maximum(excess, 0) * (dt_s / 2)
    from_rest[0] = 0
    velocity = free + np.maximum.accumulate(from_rest - free)
    return Slide(critical_g, velocity, _integral(velocity, dt_s))


def slide(
    acceleration_g: Array, dt_s: float, critical_g: float, softening: Softening | None = None
) -> Slide:
    """The block moves downslope only, driven by positive acceleration."""
    found = _slide(acceleration_g, dt_s, np.broadcast_to(critical_g, acceleration_g.shape))
    # Each pass makes the history right for longer, since strength follows only from the past.
    while softening:
        lost = (found.displacement_cm - softening.start_cm) / (
            softening.end_cm - softening.start_cm
        )
        weakened = critical_g + (softening.residual_g - critical_g) * lost.clip(0, 1)
        weakened = np.minimum(weakened, found.critical_g)
        if (found.critical_g - weakened).max() < 1e-9:
            break
        found = _slide(acceleration_g, dt_s, weakened)
    return found


def larger_displacement_cm(acceleration_g: Array, dt_s: float, critical_g: float) -> float:
    """In the worse of the two directions, as for equation 8."""
    return max(slide(sign * acceleration_g, dt_s, critical_g).total_cm for sign in (1, -1))


def displacement_curve(acceleration_g: Array, dt_s: float) -> tuple[Array, Array]:
    """Critical accelerations up to the PGA, and the larger displacement at each.

    As D(s·a, ac) = s·D(a, ac/s), the one curve serves every scale of the record.
    """
    peak = peak_g(acceleration_g)
    nodes = (peak * np.r_[np.geomspace(1e-4, 0.05, 12), np.linspace(0.1, 1, 19)]).tolist()
    curve = {node: larger_displacement_cm(acceleration_g, dt_s, node) for node in nodes}
    pending = list(pairwise(nodes))
    while pending:
        low, high = pending.pop()
        middle = (low + high) / 2
        curve[middle] = found = larger_displacement_cm(acceleration_g, dt_s, middle)
        # The curve is convex, so the middle shows at least half of a piece's error.
        if (curve[low] + curve[high]) / 2 - found > 2 * _CURVE_TOLERANCE * found + 2e-4 * peak:
            pending += [(low, middle), (middle, high)]
    critical_g, displacement_cm = np.array(sorted(curve.items())).T
    return critical_g, displacement_cm
