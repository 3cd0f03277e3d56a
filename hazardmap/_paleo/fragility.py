"""The chance that a slope fails, with the scatter of shaking, strength and regression."""

import math

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._paleo.chain import Chain
from hazardmap._physics.displacement import AC, ARIAS, PGA
from hazardmap._physics.shaking import SIGMA_OF, Shaking

# Errors of shaking in σ, which move every motion of a site together.
SHAKING_ERRORS = np.linspace(-4.5, 4.5, 19)
# Assumed where a model states none: the middle of Travasarou and others' σ of ln Ia.
USUAL_ARIAS_SIGMA_LN = 1.0
_STRENGTH_NODES, _MOST_STRENGTH_ERROR = 10, 3.5
_CURVE_NODES = 1024


def normal_weights(nodes: Array, mean: Array | float = 0.0, sigma: float = 1.0) -> Array:
    weights = np.exp(-0.5 * ((nodes - mean) / sigma) ** 2)
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def sigma_ln(chain: Chain, shaking: Shaking, motion: str) -> Array | float:
    """Arias intensity goes with the square of a peak motion, and so has twice its σ."""
    arias: Array | float | None = chain.settings.arias_sigma_ln
    if arias is None and SIGMA_OF[motion] in shaking:
        return shaking[SIGMA_OF[motion]]
    if arias is None:
        arias = 2 * shaking[SIGMA_OF[PGA]] if SIGMA_OF[PGA] in shaking else USUAL_ARIAS_SIGMA_LN
    return arias if motion == ARIAS else arias / 2


def failure_chance(
    chain: Chain,
    shaking: Shaking,
    critical_g: Array,
    thrust_sine: Array,
    pga_g: Array | None = None,
) -> Array:
    """With a last axis for SHAKING_ERRORS. A slope that `pga_g` does not overcome stays still."""

    def shaken(values: Array, motion: str) -> Array:
        spread = np.asarray(sigma_ln(chain, shaking, motion))[..., None]
        return np.asarray(values[..., None] * np.exp(spread * SHAKING_ERRORS))

    predictors = {
        key: shaken(shaking[key], key) if key in SIGMA_OF else np.asarray(shaking[key])[..., None]
        for key in chain.failure.model.inputs
        if key != AC
    }
    if pga_g is None and critical_g.size == 1 and set(predictors) == {ARIAS}:
        # The chance is then one smooth curve, which is far cheaper to read than to compute.
        ln_arias = np.log(predictors[ARIAS])
        nodes = np.linspace(ln_arias.min(), ln_arias.max(), _CURVE_NODES)
        curve = _over_strengths(chain, {ARIAS: np.exp(nodes)}, critical_g, thrust_sine, None)
        return np.asarray(np.interp(ln_arias, nodes, curve.ravel()))
    peak_g = None if pga_g is None else shaken(pga_g, PGA)
    return _over_strengths(chain, predictors, critical_g, thrust_sine, peak_g)


def _over_strengths(
    chain: Chain, predictors: Shaking, critical_g: Array, thrust_sine: Array, peak_g: Array | None
) -> Array:
    """The factor of safety is lognormal about its value, and above 1 since the slope stood before."""
    cov, failure = chain.settings.strength_cov, chain.failure
    sigma = max(math.sqrt(math.log1p(cov**2)), 1e-9)
    resistance, sine = (critical_g + thrust_sine)[..., None], thrust_sine[..., None]
    least = np.maximum(np.log(np.maximum(sine, 1e-9) / resistance) / sigma, -_MOST_STRENGTH_ERROR)
    count = _STRENGTH_NODES if cov else 1
    errors = least + (_MOST_STRENGTH_ERROR - least) * (np.arange(count) + 0.5) / count
    chance = np.zeros(1)
    for error, weight in zip(errors.T, normal_weights(errors).T, strict=True):
        own_g = resistance * np.exp(sigma * error.T[..., None]) - sine
        fails = failure.model.scatter({**predictors, AC: own_g}).exceedance(failure.critical_cm)
        chance = chance + weight.T[..., None] * (
            fails if peak_g is None else fails * ~(peak_g <= own_g)
        )
    return chance
