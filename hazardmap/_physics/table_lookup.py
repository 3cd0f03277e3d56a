"""Compiled reading of tables between their entries."""

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.compiled import compiled, compiled_fused, inner

# The rows of so few cells stay in the nearest cache while their columns are walked.
_CELLS_IN_CACHE = 16


@compiled
def between_nodes(
    table: Array, above: Array, down: Array, left: Array, across: Array, places: Array
) -> Array:
    """`table` is by node row, node column, place and layer. The result is by layer, row and column."""
    found = np.empty((table.shape[3], places.shape[0], places.shape[1]), np.float32)
    for row in range(places.shape[0]):
        i = above[row]
        line = table[i] + down[row] * (table[i + 1] - table[i])
        for col in range(places.shape[1]):
            place, j = places[row, col], left[col]
            k = int(place) if place == place else 0
            along = place - k
            for layer in range(table.shape[3]):
                west = line[j, k, layer] + along * (line[j, k + 1, layer] - line[j, k, layer])
                east = line[j + 1, k, layer]
                east += along * (line[j + 1, k + 1, layer] - east)
                found[layer, row, col] = west + across[col] * (east - west)
    return found


@compiled_fused
def mixed_entries(
    table: Array, weights: Array, places: Array, chances: Array, levels: Array
) -> Array:
    """For each cell, the entries at `levels`, over its places by their chances.

    `table` is by level, place and four corners, and each cell has a column of the corners' `weights`.
    """
    found = np.empty((places.shape[1], levels.size), np.float32)
    starts, shares = np.empty(len(places), np.uint32), np.empty((len(places), 2), np.float32)
    for cell in range(places.shape[1]):
        _split(places, chances, cell, starts, shares)
        for index, level in enumerate(levels):
            found[cell, index] = _entry(table, level, starts, shares, weights, cell)
    return found


@compiled_fused
def mixed_crossings(
    table: Array, weights: Array, places: Array, chances: Array, targets: Array
) -> Array:
    """For each cell and target, the last level whose `mixed_entries` reach it, and the two entries.

    Entries fall with level. Only those near the target are worked out.
    """
    found = np.empty((3, places.shape[1], targets.size), np.float32)
    starts, shares = np.empty(len(places), np.uint32), np.empty((len(places), 2), np.float32)
    last = len(table) - 2
    levels = np.full(targets.size, last // 2)  # Each cell starts where the one before it ended.
    for cell in range(places.shape[1]):
        _split(places, chances, cell, starts, shares)
        for index, target in enumerate(targets):
            level = levels[index]
            high = _entry(table, level, starts, shares, weights, cell)
            low = _entry(table, level + 1, starts, shares, weights, cell)
            while high < target and level > 0:
                level, low = level - 1, high
                high = _entry(table, level, starts, shares, weights, cell)
            while low >= target and level < last:
                level, high = level + 1, low
                low = _entry(table, level + 1, starts, shares, weights, cell)
            levels[index] = found[0, cell, index] = level
            found[1, cell, index], found[2, cell, index] = high, low
    return found


@inner
def _split(places: Array, chances: Array, cell: int, starts: Array, shares: Array) -> None:
    """A place between two whole ones shares its chance between them."""
    for node in range(len(places)):
        place = places[node, cell]
        starts[node] = place if place == place else 0
        shares[node, 1] = chances[node, cell] * (place - np.float32(starts[node]))
        shares[node, 0] = chances[node, cell] - shares[node, 1]


@inner
def _entry(
    table: Array, level: int, starts: Array, shares: Array, weights: Array, cell: int
) -> np.float32:
    a = b = c = d = np.float32(0)
    row = np.uint32(level)
    for node in range(starts.size):
        k, after = starts[node], starts[node] + np.uint32(1)
        first, second = shares[node, 0], shares[node, 1]
        a += first * table[row, k, 0] + second * table[row, after, 0]
        b += first * table[row, k, 1] + second * table[row, after, 1]
        c += first * table[row, k, 2] + second * table[row, after, 2]
        d += first * table[row, k, 3] + second * table[row, after, 3]
    return np.float32(
        a * weights[0, cell] + b * weights[1, cell] + c * weights[2, cell] + d * weights[3, cell]
    )


@compiled
def share_below(table: Array, shares: Array, rows: Array, values: Array) -> Array:
    """Each row of `table` holds the quantiles of these `shares`. Each value has its own row."""
    found = np.empty(values.size, np.float32)
    for cell in range(values.size):
        row, value, low, high = rows[cell], values[cell], 0, shares.size - 1
        if not table[row, low] < value <= table[row, high]:
            found[cell] = (
                1 if value > table[row, high] else 0 if value <= table[row, low] else np.nan
            )
            continue
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if table[row, middle] < value else (low, middle)
        along = (value - table[row, low]) / (table[row, high] - table[row, low])
        found[cell] = shares[low] + along * (shares[high] - shares[low])
    return found


@compiled
def scaled_rows(table: Array, rows: Array, scale: Array, offset: Array) -> Array:
    """For each cell a column: its row of the table, times its scale, plus its offset."""
    found = np.empty((table.shape[1], rows.size), np.float32)
    for start in range(0, rows.size, _CELLS_IN_CACHE):
        for entry in range(table.shape[1]):
            for cell in range(np.uintp(start), np.uintp(min(start + _CELLS_IN_CACHE, rows.size))):
                found[entry, cell] = table[rows[cell], entry] * scale[cell] + offset[cell]
    return found


@compiled
def blended_rows(table: Array, rows: Array, weights: Array) -> Array:
    """For each cell a row: the sum of the table's rows in its column of `rows`, by their weights."""
    found = np.zeros((rows.shape[1], table.shape[1]), np.float32)
    for cell in range(rows.shape[1]):
        for corner in range(len(rows)):
            row, weight = table[rows[corner, cell]], weights[corner, cell]
            for entry in range(row.size):
                found[cell, entry] += weight * row[entry]
    return found
