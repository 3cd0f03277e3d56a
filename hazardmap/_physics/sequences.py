"""Several earthquakes on one slope, which errs from a regression alike in each of them."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.displacement import Scatter


def _combined(scatters: Sequence[Scatter], how: str) -> Scatter:
    """Where σ or the chance of movement differ, those of the largest displacement hold."""
    total = largest = scatters[0]
    for each in scatters[1:]:
        governs = each.ln_median_cm > largest.ln_median_cm
        largest = Scatter(
            np.maximum(each.ln_median_cm, largest.ln_median_cm),
            *(np.where(governs, new, old) for new, old in zip(each[1:], largest[1:], strict=True)),
        )
        with np.errstate(invalid="ignore"):
            summed = np.logaddexp(total.ln_median_cm, each.ln_median_cm)
        total = largest._replace(ln_median_cm=summed) if how == "sum" else largest
    return total


def outcomes(scatters: Sequence[Scatter], how: str) -> list[Scatter]:
    """Outcomes that exclude each other, each with its chance as that of moving.

    A slope that moves in one earthquake moves in all those that are likelier to move it.
    """
    if len(scatters) == 1 or all(np.all(each.moving == 1) for each in scatters):
        return [_combined(scatters, how)]
    both = np.broadcast_arrays(*(part for it in scatters for part in (it.ln_median_cm, it.moving)))
    order = np.argsort(-np.array(both[1::2]), axis=0)
    ln_medians, moving = (np.take_along_axis(np.array(both[n::2]), order, 0) for n in (0, 1))
    with np.errstate(invalid="ignore"):
        totals = (np.logaddexp if how == "sum" else np.maximum).accumulate(ln_medians)
    chances = -np.diff(moving, axis=0, append=0 * moving[:1])
    sigma = scatters[0].sigma_ln  # No model has both a chance of moving and a σ that varies.
    return [Scatter(total, sigma, chance) for total, chance in zip(totals, chances, strict=True)]


def has_varying_sigma(scatters: Sequence[Scatter]) -> bool:
    sigmas = [each.sigma_ln for each in scatters]
    return len(sigmas) > 1 and any(np.ndim(each) or each != sigmas[0] for each in sigmas)


def exceedance(scatters: Sequence[Scatter], how: str, critical_cm: float) -> Array:
    """P(D ≥ critical), which no further earthquake lowers."""
    from scipy.special import ndtr

    if not has_varying_sigma(scatters):
        return reduce(np.add, (each.exceedance(critical_cm) for each in outcomes(scatters, how)))
    # The least error of the regression at which one earthquake is enough, and then all together.
    margins = [(each.ln_median_cm - math.log(critical_cm), each.sigma_ln) for each in scatters]
    error = reduce(np.minimum, (-margin / sigma for margin, sigma in margins))
    for _ in range(4 if how == "sum" else 0):
        with np.errstate(invalid="ignore"):
            parts = [(np.exp(margin + sigma * error), sigma) for margin, sigma in margins]
            total, rise = sum(part for part, _ in parts), sum(part * sigma for part, sigma in parts)
            error = np.where(np.isfinite(error), error - np.log(total) * total / rise, error)
    return np.asarray(ndtr(-error))
