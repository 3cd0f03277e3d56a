"""The spread of displacement, from spread in strength, in shaking and between models.

Displacement feels the strengths only through the critical acceleration. So that is sampled first,
with a fixed Sobol set; its quantiles are paired with those of the shaking; and each regression's own
scatter is integrated in closed form.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.displacement import AC, ARIAS, DisplacementModel, Scatter
from hazardmap._physics.shaking import SIGMA_OF, Shaking
from hazardmap._physics.slope import Incline
from hazardmap._physics.stability import Slab, Strength

# Among the spreads, as it says what that of thickness does: the water table's depth over the slab's.
# It is 0 where the saturated share is given, and so is held.
DRY_SHARE = "dry_share"
_STEEPEST_FRICTION_DEG = 89
# Sixteen nodes stand for all the samples where displacement changes little from one to the next.
_SIXTY_FOURTHS = np.array([1, 1, 2, 3, 5, 6, 7, 7, 7, 7, 6, 5, 3, 2, 1, 1])
MERGED_WEIGHTS = _SIXTY_FOURTHS / 64
_WIDEST_GAP_SIGMAS = 1.5
_GOLDEN = (math.sqrt(5) - 1) / 2


@cache
def strength_draws(samples: int) -> Array:
    """Standard normal draws for four properties, each one evenly stratified."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    points = qmc.Sobol(4, seed=0).random_base2(round(math.log2(samples))).T
    return np.asarray(ndtri((np.floor(points * samples) + 0.5) / samples))


@cache
def _shaking_draws(nodes: int) -> Array:
    """Standard normal quantiles, in the order that pairs them most evenly with rising ones."""
    from scipy.special import ndtri

    ranks = np.argsort(np.argsort((np.arange(nodes) * _GOLDEN + 0.5) % 1))
    draws = ndtri((ranks + 0.5) / nodes)
    return np.asarray(draws / draws.std(), dtype=np.float32)[:, None]


def _drawn_slab(slab: Slab, spreads: Mapping[str, Array], draws: Array) -> Slab:
    """Cohesion and thickness are lognormal about their mean; friction and saturation normal."""
    cohesion, friction, thickness, saturation = draws

    def lognormal(mean: Array, key: str, draws: Array) -> Array:
        if key not in spreads:
            return mean
        variance = np.log1p(spreads[key] ** 2)
        return np.asarray(mean * np.exp(np.sqrt(variance) * draws - variance / 2))

    def normal(mean: Array, key: str, draws: Array, most: Array | float) -> Array:
        return np.clip(mean + spreads[key] * draws, 0, most) if key in spreads else mean

    thickness_m = lognormal(slab.thickness_m, "thickness_cov", thickness)
    return slab._replace(
        cohesion_kpa=lognormal(slab.cohesion_kpa, "cohesion_cov", cohesion),
        thickness_m=thickness_m,
        friction_deg=normal(slab.friction_deg, "friction_sd_deg", friction, _STEEPEST_FRICTION_DEG),
        # Scatter alone makes no artesian pressure.
        saturation=normal(
            _saturation_at(thickness_m, slab, spreads),
            "saturation_sd",
            saturation,
            np.where(slab.saturation > 1, np.float32(np.inf), 1),
        ),
    )


def _saturation_at(thickness_m: Array, slab: Slab, spreads: Mapping[str, Array]) -> Array:
    """A water table stays where it is, so a thicker slab reaches farther below it."""
    if DRY_SHARE not in spreads:
        return slab.saturation
    wet = np.maximum(1 - spreads[DRY_SHARE] * (slab.thickness_m / thickness_m), 0)
    return np.where(spreads[DRY_SHARE] == 0, slab.saturation, wet)


def level_equivalent(
    slab: Slab, incline: Incline, spreads: Mapping[str, Array]
) -> tuple[Slab, Array]:
    """A level slab of unit weight and thickness, and a scale.

    That slab's resistance strays from its middle as this one's does, over the scale. What makes no
    difference to that is left out, so that many cells have the same equivalent.
    """
    zero, one = np.asarray(0.0), np.asarray(1.0)
    scale, saturation, water = incline.cosine, zero, zero
    if spreads.keys() & {"saturation_sd", DRY_SHARE}:
        saturation = slab.saturation
        water = np.asarray(slab.water_unit_weight_kn_m3 / slab.unit_weight_kn_m3)
    else:
        scale = scale * slab.effective_share
    scale = np.maximum(scale, 1e-6)
    cohesion = friction_deg = zero
    if spreads.keys() & {"cohesion_cov", "thickness_cov"}:
        cohesion = Strength.of(slab._replace(friction_deg=zero)).cohesion / scale
    if spreads.keys() & {"friction_sd_deg", "saturation_sd", DRY_SHARE}:
        friction_deg = slab.friction_deg
    return Slab(cohesion, friction_deg, one, one, saturation, water), scale


def departures(slab: Slab, spreads: Mapping[str, Array], draws: Array) -> Array:
    """How far a level slab's resistance lies from that of its given values, at four normal scores."""
    level = Incline.from_degrees(np.zeros((), np.float32))
    given = slab._replace(saturation=_saturation_at(slab.thickness_m, slab, spreads))
    found = Strength.of(_drawn_slab(slab, spreads, draws)).resistance(level)
    found -= Strength.of(given).resistance(level)
    return found


def sorted_departures(slab: Slab, spreads: Mapping[str, Array], samples: int) -> Array:
    found = departures(slab, spreads, strength_draws(samples).astype(np.float32))
    found.sort(axis=1)
    return found


def merged_nodes(ordered: Array) -> Array:
    """The means of each row's rising samples, in groups that have the `MERGED_WEIGHTS`."""
    counts = _SIXTY_FOURTHS * (ordered.shape[1] // 64)
    sums = np.add.reduceat(ordered, np.cumsum(counts) - counts, axis=1)
    return np.asarray(sums / counts, np.float32)


def has_wide_gaps(scatter: Scatter) -> Array:
    """The cells whose merged nodes lie too far apart for σ to fill in between them."""
    inner = scatter.ln_median_cm[1:-1]  # The outermost are as light as nodes that are not merged.
    with np.errstate(invalid="ignore"):
        gaps = np.abs(inner[1:] - inner[:-1]).max(axis=0)
    return np.asarray(gaps > _WIDEST_GAP_SIGMAS * scatter.sigma_ln)


def is_closed_form(model: DisplacementModel, earthquakes: int) -> bool:
    """Whether the scatter of shaking and that of the regression make one lognormal."""
    return bool(model.arias_exponent) and earthquakes == 1


def sigmas_of(model: DisplacementModel, shaking: Shaking) -> dict[str, Array]:
    """Of the measures that the model takes, where they are known."""
    return {
        name: shaking[sigma]
        for name, sigma in SIGMA_OF.items()
        if name in model.inputs and sigma in shaking
    }


def drawn_shaking(model: DisplacementModel, shaking: Shaking, scores: Array) -> Shaking:
    """All its measures are high or low together."""
    sigmas = sigmas_of(model, shaking)
    return {**shaking, **{name: shaking[name] * np.exp(sigmas[name] * scores) for name in sigmas}}


def scatter_under_shaking(
    model: DisplacementModel, critical_g: Array, shakings: Sequence[Shaking], nodes: int
) -> list[Scatter]:
    """For each earthquake, by node and cell. They are all high or low together."""
    if model.arias_exponent and is_closed_form(model, len(shakings)):
        scatter = model.scatter({**shakings[0], AC: critical_g})
        of_shaking = model.arias_exponent * shakings[0].get(SIGMA_OF[ARIAS], np.float32(0))
        return [scatter._replace(sigma_ln=np.hypot(scatter.sigma_ln, of_shaking))]
    scores = _shaking_draws(nodes)
    return [
        model.scatter({**drawn_shaking(model, each, scores), AC: critical_g}) for each in shakings
    ]
