"""Probabilities and percentiles of a displacement that is a mixture of lognormals.

Arrays have a row for each cell and a column for each component. Either may be one for all.
"""

import math
from collections.abc import Sequence

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.compiled import compiled, compiled_sums
from hazardmap._physics.displacement import Scatter

_MOST_EXACT_COMPONENTS = 16
# Abramowitz and Stegun's 26.2.19: 1 − Φ(x) = (1 + d1 x + ... + d6 x⁶)⁻¹⁶ / 2, within 1.5e-7.
_D1, _D2, _D3, _D4, _D5, _D6 = np.array(
    [0.0498673470, 0.0211410061, 0.0032776263, 0.0000380036, 0.0000488906, 0.0000053830], np.float32
)
_f32 = np.float32  # A plain number would turn the compiled loops to double precision.


def summarise_mixture(
    weighted: Sequence[tuple[float, Scatter]],
    cells: int,
    limits_cm: Sequence[float] | Array,
    chances: Sequence[float] = (),
) -> Array:
    """By cell: the chance of reaching each limit, then the displacement that has each chance.

    A scatter's weight is shared among its columns. What the weights lack of 1 does not move.
    """
    parts = []
    for weight, scatter in weighted:
        columns = np.atleast_2d(scatter.ln_median_cm).shape[1]
        part = list(scatter._replace(moving=scatter.moving * (weight / columns)))
        parts.append([np.broadcast_to(e, (cells, columns)) for e in part] if weighted[1:] else part)
    ln_median, sigma, weights = (
        np.concatenate(each, axis=1, dtype=_f32)
        if each[1:]
        else np.require(np.atleast_2d(each[0]), _f32, ["C", "W"])
        for each in zip(*parts, strict=True)
    )
    found = np.empty((len(limits_cm) + len(chances), cells), _f32)
    _summarise(ln_median, sigma, weights, np.log(limits_cm), np.array(chances, float), found)
    return found


@compiled
def _summarise(
    ln_median: Array, sigma: Array, weight: Array, ln_limits: Array, chances: Array, found: Array
) -> None:
    own = np.empty((3, ln_median.shape[1]), _f32)
    for cell in range(found.shape[1]):
        _take_row(ln_median, cell, own, 0)
        _take_row(sigma, cell, own, 1)
        _take_row(weight, cell, own, 2)
        moving, mean, deviation = _prepare(own)
        gap = np.nan if math.isnan(mean + deviation) else 0.0
        for index in range(ln_limits.size):
            found[index, cell] = _tail(own, ln_limits[index])[0] + gap
        for index in range(chances.size):
            level_cm = gap
            if gap == 0 and moving > chances[index] * 1.00001:
                level_cm = math.exp(_ln_level(own, chances[index], moving, mean, deviation))
            found[ln_limits.size + index, cell] = level_cm


@compiled
def _take_row(values: Array, cell: int, own: Array, place: int) -> None:
    row = cell if values.shape[0] > 1 else 0
    if values.shape[1] == 1:
        value = values[row, 0]
        for column in range(own.shape[1]):
            own[place, column] = value
    else:
        for column in range(own.shape[1]):
            own[place, column] = values[row, column]


@compiled_sums
def _prepare(own: Array) -> tuple[float, float, float]:
    """Inverts σ and takes the weight off what is still. Gives the chance of moving, and the mean
    and standard deviation of ln D if it does."""
    moving = first = second = _f32(0)
    for k in range(own.shape[1]):
        still = own[0, k] == _f32(-np.inf)
        centre, sigma = _f32(0) if still else own[0, k], own[1, k]
        weight = _f32(0) if still else own[2, k]
        own[0, k], own[1, k], own[2, k] = centre, _f32(1) / sigma, weight
        moving += weight
        first += weight * centre
        second += weight * (centre * centre + sigma * sigma)
    mean, square = first / (moving + 1e-30), second / (moving + 1e-30)
    return float(moving), float(mean), math.sqrt(abs(square - mean * mean))


@compiled_sums
def _tail(own: Array, ln_cm: float) -> tuple[float, float]:
    """The chance of exceeding, and its density."""
    chance, density, level = _f32(0), _f32(0), _f32(ln_cm)
    if own.shape[1] <= _MOST_EXACT_COMPONENTS:
        for k in range(own.shape[1]):
            z = (own[0, k] - level) * own[1, k]
            chance += _f32(own[2, k] * math.erfc(-z / math.sqrt(2)) / 2)
            density += own[2, k] * own[1, k] * _f32(math.exp(z * z * _f32(-0.5)))
        return float(chance), float(density) / math.sqrt(math.tau)
    for k in range(own.shape[1]):  # Without calls, so that the processor takes many at once.
        z = (own[0, k] - level) * own[1, k]
        x = abs(z) if abs(z) < _f32(9) else _f32(9)
        inverse = _f32(1) / (
            _f32(1) + x * (_D1 + x * (_D2 + x * (_D3 + x * (_D4 + x * (_D5 + x * _D6)))))
        )
        fourth = (inverse * inverse) * (inverse * inverse)
        beyond = _f32(0.5) * (fourth * fourth) * (fourth * fourth)
        chance += own[2, k] * (_f32(1) - beyond if z > _f32(0) else beyond)
        # Density over tail is near this line, which is enough to steer Newton's method.
        density += (
            own[2, k] * own[1, k] * beyond * (_f32(0.798) + x * (_f32(0.69) + x * _f32(0.04)))
        )
    return float(chance), float(density)


@compiled
def _straightened(chance: float) -> float:
    """Near enough to the probit, and far cheaper."""
    return math.copysign(
        math.sqrt(abs(math.pi / 2 * math.log(4 * chance * (1 - chance)))), chance - 0.5
    )


@compiled
def _ln_level(own: Array, chance: float, moving: float, mean: float, deviation: float) -> float:
    """By Newton's method on a scale where one lognormal is nearly straight, within a bracket."""
    target = _straightened(chance / moving)
    guess, low, high = mean - target * deviation, mean - 60 * deviation, mean + 60 * deviation
    for _ in range(60):
        above, density = _tail(own, guess)
        share = min(max(above / moving, 1e-12), 1 - 1e-7)
        height = _straightened(share)
        low, high = (guess, high) if height > target else (low, guess)
        rise = math.sqrt(math.tau)
        if abs(height) > 0.01:
            rise = math.pi / 4 * (2 * share - 1) / (share * (1 - share) * height)
        step = (height - target) * moving / (rise * density)
        if not low <= guess + step <= high:
            guess = (low + high) / 2
        elif abs(step) < 0.05:
            return guess + step
        else:
            guess += step
        if high - low < 1e-3:
            break
    return guess
