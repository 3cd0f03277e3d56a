"""The magnitude that each of many epicentres needs, to trigger some of many slides."""

import math

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.compiled import compiled, inner


@compiled
def ranked_magnitudes(
    epicentres: Array, slides: Array, levels: Array, table: Array, per_root_km: float, rank: int
) -> Array:
    """For each epicentre, the `rank`th least of the magnitudes that the slides need, from 0.

    Places are points in space, in km. `table` has rows of critical acceleration, among which
    `levels` places each slide, and columns in even steps of the root of distance.
    """
    found, needed = np.empty(len(epicentres)), np.empty(len(slides), dtype=np.float32)
    for e in range(len(epicentres)):
        x, y, z = epicentres[e, 0], epicentres[e, 1], epicentres[e, 2]
        for i in range(len(slides)):
            squared = (slides[i, 0] - x) ** 2 + (slides[i, 1] - y) ** 2 + (slides[i, 2] - z) ** 2
            place = math.sqrt(math.sqrt(squared)) * per_root_km
            row, col = int(levels[i]), min(int(place), table.shape[1] - 2)
            along = place - col
            weaker = table[row, col] + along * (table[row, col + 1] - table[row, col])
            stronger = table[row + 1, col] + along * (table[row + 1, col + 1] - table[row + 1, col])
            needed[i] = weaker + (levels[i] - row) * (stronger - weaker)
        found[e] = _select(needed, rank)
    return found


@compiled
def _select(values: Array, rank: int) -> float:
    """The `rank`th least, from a histogram and then the one bin that holds it."""
    low, high = values[0], values[0]
    for value in values:
        low, high = min(low, value), max(high, value)
    if rank == 0 or low == high:
        return float(low)
    if rank == values.size - 1:
        return float(high)
    scale, counts = 1023 / (high - low), np.zeros(1024, dtype=np.int64)
    for value in values:
        counts[int((value - low) * scale)] += 1
    chosen = 0
    while rank >= counts[chosen]:
        rank, chosen = rank - counts[chosen], chosen + 1
    inside, count = np.empty(counts[chosen], dtype=values.dtype), 0
    for value in values:
        if int((value - low) * scale) == chosen:
            inside[count], count = value, count + 1
    return _select_among_few(inside, rank)


@inner
def _select_among_few(values: Array, rank: int) -> float:
    """Hoare's selection, which reorders the values. np.sort takes seconds to compile."""
    low, high = 0, values.size - 1
    while low < high:
        pivot, left, right = values[rank], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while pivot < values[right]:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < rank else low, right if rank < left else high
    return float(values[rank])
