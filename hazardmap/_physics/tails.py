"""Weak ground under strong shaking, which decides long return periods however unlikely it is.

A return period is an integral over two standard normal scores, of strength and of shaking. Each has
its own nodes, which reach far into its dangerous tail, and every pair of them is taken.
"""

import math
from collections.abc import Iterator, Mapping
from functools import cache, reduce

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.compiled import compiled, inner
from hazardmap._physics.displacement import AC, DisplacementModel, Scatter
from hazardmap._physics.shaking import Shaking
from hazardmap._physics.stability import Slab
from hazardmap._physics.uncertainty import (
    departures,
    drawn_shaking,
    is_closed_form,
    scatter_under_shaking,
    sigmas_of,
    strength_draws,
)

# The scores of strength at which a kind of ground is tabulated. The first is a chance of 2e-8.
_FIRST_SCORE, _SCORE_STEP = -5.5, 0.125
SCORES = _FIRST_SCORE + _SCORE_STEP * np.arange(73)
# Bands of those scores, by the entry that ends each, and the mean score of each.
_BAND_ENDS = np.array([13, 22, 31, 40, 49, 72])
_BAND_SCORES = np.array([-4.11, -3.03, -1.98, -0.96, 0.06, 1.23])
_BAND_BEFORE = (np.searchsorted(_BAND_SCORES, SCORES) - 1).clip(0, _BAND_ENDS.size - 2)
_BAND_ALONG = (SCORES - _BAND_SCORES[_BAND_BEFORE]) / np.diff(_BAND_SCORES)[_BAND_BEFORE]
_LEAST_SHAKING_SCORE = -3.2
_DESIGN_SCORE = 3.5
# Less cohesion, less friction, a thicker slab and more water.
_WEAKER = np.array([-1, -1, 1, 1], np.float32)
# Along the way to weakness, and in the three directions across it.
_DRAWN_MEANS, _DRAWN_DEVIATIONS = np.array([1.2, 0, 0, 0]), np.array([2, 1.1, 1.1, 1.1])
# A factor of e in critical acceleration gets as many nodes as this span of scores.
_SCORES_PER_LN = np.float32(1.3)


@cache
def _weighted_draws(samples: int) -> tuple[Array, Array]:
    """Four normal scores that are drawn too widely, and the weights that make up for it."""
    normal = strength_draws(samples)
    draws = _DRAWN_MEANS[:, None] + _DRAWN_DEVIATIONS[:, None] * normal
    weights = np.exp((normal**2 - draws**2).sum(axis=0) / 2)
    return draws.astype(np.float32), weights / weights.sum()


def _way_to_weakness(slab: Slab, spreads: Mapping[str, Array]) -> Array:
    """For each kind, the direction in which it is weakest at `_DESIGN_SCORE`."""
    steps = np.hstack([np.eye(4), -np.eye(4)]).astype(np.float32)[:, None]
    way = _WEAKER[:, None, None] / 2
    for turn in range(4):
        found = departures(slab, spreads, _DESIGN_SCORE * way + steps)
        fall = (found[:, 4:] - found[:, :4]).T[..., None] + 1e-12 * _WEAKER[:, None, None]
        way = fall / np.linalg.norm(fall, axis=0) + way * (turn > 0)
        way /= np.linalg.norm(way, axis=0)
    return way


def tail_quantiles(slab: Slab, spreads: Mapping[str, Array], samples: int) -> Array:
    """For each kind, the departures at `SCORES`; then each band's mean draw and its departure.

    The draws are turned so that the first, which is the widest and most even, leads to weakness.
    """
    from scipy.special import ndtr

    way, (draws, weights) = _way_to_weakness(slab, spreads), _weighted_draws(samples)
    mirror = way[..., 0].T - np.eye(4, dtype=np.float32)[0]
    mirror /= np.maximum(np.linalg.norm(mirror, axis=1, keepdims=True), 1e-6)
    turn = np.eye(4, dtype=np.float32) - 2 * mirror[:, None] * mirror[..., None]
    found = departures(slab, spreads, (turn @ draws).swapaxes(0, 1))
    order, by_sample = np.argsort(found, axis=1), np.ascontiguousarray(draws.T)
    quantiles, means = _weighted_quantiles(found, weights, order, ndtr(SCORES), by_sample)
    means = turn @ means
    at_means = departures(slab, spreads, means.swapaxes(0, 1))
    return np.hstack([quantiles, means.reshape(len(means), -1), at_means])


@compiled
def _weighted_quantiles(
    values: Array, weights: Array, order: Array, shares: Array, draws: Array
) -> tuple[Array, Array]:
    """And the mean of the draws in each band."""
    found = np.empty((len(values), shares.size), np.float32)
    means = np.empty((len(values), 4, _BAND_ENDS.size), np.float32)
    for row in range(len(values)):
        rank, below, band, total, sums = 0, 0.0, 0, 1e-30, np.zeros(4)
        for index in range(shares.size):
            while rank < weights.size - 1 and below + weights[order[row, rank]] < shares[index]:
                sample = order[row, rank]
                below, total, rank = below + weights[sample], total + weights[sample], rank + 1
                for axis in range(4):
                    sums[axis] += weights[sample] * draws[sample, axis]
            found[row, index] = values[row, order[row, rank]]
            if index == _BAND_ENDS[band]:
                for axis in range(4):
                    means[row, axis, band], sums[axis] = sums[axis] / total, 0
                band, total = band + 1, 1e-30
    return found, means


def own_quantiles(
    table: Array,
    rows: Array,
    slab: Slab,
    spreads: Mapping[str, Array],
    scale: Array,
    critical_g: Array,
) -> Array:
    """For each cell a row of critical accelerations at `SCORES`, from its kind's `tail_quantiles`.

    A tail feels the rounding into kinds. So each band is shifted by as much as the cell's own
    level slab differs from its kind's at that band's mean draw.
    """
    bands = table[:, SCORES.size :].T.take(rows, axis=1).reshape(5, _BAND_ENDS.size, -1)
    shifts = departures(slab, spreads, bands[:4]) - bands[4]
    return _shifted(table, rows, shifts, scale, critical_g)


@compiled
def _shifted(table: Array, rows: Array, shifts: Array, scale: Array, critical_g: Array) -> Array:
    found = np.empty((rows.size, SCORES.size), np.float32)
    for cell in range(rows.size):
        row, own = table[rows[cell]], found[cell]
        for k in range(SCORES.size):
            low, high = shifts[_BAND_BEFORE[k], cell], shifts[_BAND_BEFORE[k] + 1, cell]
            shift = low + np.float32(_BAND_ALONG[k]) * (high - low)
            own[k] = critical_g[cell] + scale[cell] * (row[k] + shift)
    return found


def strength_nodes(quantiles_g: Array, least_g: Array, count: int) -> tuple[Array, Array]:
    """For each cell a column of critical accelerations, and one of their chances.

    The first node is the weakest that a regression is fed, and stands for all that is weaker. The
    others crowd above it, where displacement changes with ln ac, and spread to even steps of score.
    """
    from scipy.special import ndtr

    weakest_g, start, lead = _weak_ends(quantiles_g, least_g)
    # Score is the softplus of an evenly stepped variable, so the midpoint rule is very exact.
    spans = np.array([lead, lead + np.float32(SCORES[-1]) - start]) / _SCORES_PER_LN
    low, high = np.log(np.expm1(spans))
    step = (high - low) / count
    grown = np.exp(low + step * np.r_[0, np.arange(count) + 0.5].astype(np.float32)[:, None])
    scores = _SCORES_PER_LN * np.log(1 + grown) + (start - lead)
    slopes = grown / (1 + grown)
    chances = np.exp(-0.5 * scores**2) * slopes * (step * _SCORES_PER_LN / math.sqrt(math.tau))
    # Euler and Maclaurin's correction for the end.
    rise = 1 - slopes[0] * (1 + _SCORES_PER_LN * start)
    chances[0] = ndtr(start) - chances[0] * rise * step / 24
    chances /= reduce(np.add, chances)  # In one order, however many cells there are.
    return np.maximum(_at_scores(quantiles_g, scores), weakest_g), chances


@compiled
def _weak_ends(quantiles_g: Array, least_g: Array) -> Array:
    """The weakest node, the score up to which it holds, and the span in which ac then doubles."""
    found = np.empty((3, least_g.size), np.float32)
    for cell, row in enumerate(quantiles_g):
        weakest = np.maximum(row[0], least_g[cell])
        # A little above it, since water that is held at the surface makes a plateau.
        start, doubled = _score_of(row, 1.001 * weakest), _score_of(row, 2 * weakest)
        found[0, cell], found[1, cell], found[2, cell] = weakest, start, max(doubled - start, 0.001)
    return found


@inner
def _score_of(row: Array, value: float) -> float:
    low, high = 0, row.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if row[middle] <= value else (low, middle)
    along = (value - row[low]) / max(row[high] - row[low], 1e-12)
    return _FIRST_SCORE + _SCORE_STEP * (low + (min(along, 1.0) if along > 0 else 0.0))


@compiled
def _at_scores(quantiles: Array, scores: Array) -> Array:
    found = np.empty_like(scores)
    for cell, row in enumerate(quantiles):
        for node in range(len(scores)):
            place = (scores[node, cell] - np.float32(_FIRST_SCORE)) * np.float32(1 / _SCORE_STEP)
            k = np.uint32(min(place, np.float32(SCORES.size - 2)) if place > 0 else 0)
            low, high = row[k], row[k + np.uint32(1)]
            found[node, cell] = low + (place - np.float32(k)) * (high - low)
    return found


def shaking_scores(count: int, least_chance: float) -> Array:
    """Two sets of `count` that alternate, up to where the chance of more shaking is `least_chance`."""
    from scipy.special import ndtri

    most = -ndtri(min(least_chance, 3e-5))
    return np.linspace(_LEAST_SHAKING_SCORE, most, 2 * count, dtype=np.float32)


def scatters_at_nodes(
    model: DisplacementModel, fed_g: Array, chances: Array, shaking: Shaking, scores: Array
) -> Iterator[Scatter]:
    """A row for each pair of strength and shaking, with the pair's chance as that of moving.

    Neighbouring strengths take turns at the two sets of `scores`, as on a chessboard. The
    weakest may hold most of the chance, and takes both.
    """
    if is_closed_form(model, 1) or not sigmas_of(model, shaking):
        (scatter,) = scatter_under_shaking(model, fed_g, [shaking], nodes=2)  # None is drawn.
        yield scatter._replace(moving=scatter.moving * chances)
        return
    for turn in range(2):
        own = scores[turn::2, None]
        density = np.exp(-(own**2) / 2)
        chosen = np.r_[0, 1 + turn : len(fed_g) : 2]
        shares = chances[chosen, None] * (density / density.sum())
        shares[0] /= 2
        scatter = model.scatter({**drawn_shaking(model, shaking, own), AC: fed_g[chosen, None]})
        ln_median, sigma, moving = scatter
        shape = np.broadcast_shapes(ln_median.shape, shares.shape)
        yield Scatter(
            _as_rows(ln_median, shape),
            _as_rows(sigma, shape) if np.ndim(sigma) else sigma,
            _as_rows(moving * shares, shape),
        )


def _as_rows(values: Array | float, shape: tuple[int, ...]) -> Array:
    whole = values if np.shape(values) == shape else np.broadcast_to(values, shape)
    return np.reshape(whole, (-1, shape[-1]))
