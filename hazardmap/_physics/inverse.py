"""The chain run backward. Each inverse solves the forward relation, so no equation stands twice."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.displacement import AC, ARIAS, DisplacementModel, Predictors
from hazardmap._physics.shaking import Shaking, ShakingModel, Site

LEAST_MAGNITUDE, MOST_MAGNITUDE = 1.0, 10.0


def _solve(excess: Callable[[Array], Array], low: float, high: float) -> Array:
    """Where a rising function is zero, by halving and a last straight line. Else the nearer limit."""
    below, above = excess(np.asarray(low)), excess(np.asarray(high))
    left, width = np.full(np.broadcast(below, above).shape, low), high - low
    for _ in range(16):
        width /= 2
        middle = excess(left + width)
        short = middle < 0
        left = left + width * short
        below = np.where(short, middle, below)
        above = np.where(short, above, middle)
    with np.errstate(divide="ignore", invalid="ignore"):
        along = np.where(above < 0, 1, np.where(below >= 0, 0, below / (below - above)))
    # A model that jumps from no movement has its root at the jump.
    return np.asarray(left + width * np.where(np.isneginf(below), 1, along))


@dataclass(frozen=True)
class Failure:
    """A slope fails when its displacement, `sigmas` above the median, reaches the critical."""

    model: DisplacementModel
    critical_cm: float
    sigmas: float = 0.0

    def _excess(self, predictors: Predictors) -> Array:
        scatter = self.model.scatter(predictors)
        return np.asarray(
            scatter.ln_median_cm + self.sigmas * scatter.sigma_ln - math.log(self.critical_cm)
        )

    def arias_m_s(self, critical_g: Array) -> Array:
        """For a model that is a power of Arias intensity."""
        assert self.model.arias_exponent
        at_one = self._excess({AC: critical_g, ARIAS: np.asarray(1.0)})
        return np.asarray(np.exp(-at_one / self.model.arias_exponent))

    def magnitude(self, critical_g: Array, model: ShakingModel, site: Site) -> Array:
        """On the shaking model's own scale, within LEAST_MAGNITUDE and MOST_MAGNITUDE."""

        def excess(magnitude: Array) -> Array:
            return self._excess({**shaking_at(magnitude, model, site), AC: critical_g})

        return _solve(excess, LEAST_MAGNITUDE, MOST_MAGNITUDE)

    def critical_g(self, shaking: Shaking) -> Array:
        """Weaker slopes fail. NaN if none does, down to 0.005 g."""
        least = math.log(0.005)  # Below that, the parabolas of Bray's models turn back.
        found = _solve(
            lambda ln_g: -self._excess({**shaking, AC: np.exp(ln_g)}), least, math.log(10)
        )
        return np.where(found > least, np.exp(found), np.nan)


def shaking_at(magnitude: Array, model: ShakingModel, site: Site) -> Shaking:
    source = {model.magnitude_key: magnitude}
    return source | model.predict({**site, **source})
