"""Compiled reading of tables between their entries."""

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.compiled import compiled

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


@compiled
def shares_at_places(places: Array, count: int) -> Array:
    """For each column of samples, the share at each whole place. One between two is split between them."""
    found = np.zeros((places.shape[1], count), np.float32)
    for start in range(0, places.shape[1], _CELLS_IN_CACHE):
        for sample in range(places.shape[0]):
            for cell in range(start, min(start + _CELLS_IN_CACHE, places.shape[1])):
                place = places[sample, cell]
                k = int(place) if place == place else 0
                found[cell, k] += 1 - (place - k)
                found[cell, k + 1] += place - k
    return found / np.float32(places.shape[0])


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
