"""The ground that the masses cover: which is the weakest beneath each cell, and their outlines."""

import math

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.compiled import compiled_sums, inner
from hazardmap._physics.spheres.bishop import analyse
from hazardmap._physics.spheres.columns import (
    COL,
    KNOWN,
    RADIUS,
    ROW,
    Land,
    Lattice,
    X,
    Y,
    cut,
    direction_of,
    extent,
    holds,
)
from hazardmap._physics.spheres.search import Trials, attempt

# A mass is a slide of its own if less than this share of it lies on weaker slides.
MOST_OVERLAP = 0.25


@inner
def _cells(land: Land, sphere: Array, lattice: Lattice, count: int, cells: Array) -> int:
    """Lists the cells whose middles are in the mass that was last cut, and at least one."""
    table, (rows, cols), found = lattice.columns, land.known.shape, 0
    top, bottom, left, right = extent(lattice, count)
    for row in range(max(top, 0), min(bottom + 1, rows)):
        for col in range(max(left, 0), min(right + 1, cols)):
            if land.known[row, col] == KNOWN and holds(land, sphere, lattice, col, row):
                cells[found] = row * cols + col
                found += 1
    if not found:
        cells[0] = int(table[ROW, 0] + 0.5) * cols + int(table[COL, 0] + 0.5)
    return max(found, 1)


@compiled_sums
def paint(trials: Trials, spheres: Array, aims: Array) -> Array:
    """Analyses each again. Returns by aim the number of each cell's weakest, or −1."""
    land = trials.land
    owners = np.full((len(aims), land.known.size), -1, np.int32)
    cells = np.empty(land.known.size, np.int64)
    for number in range(len(spheres)):
        sphere = spheres[number]
        count = attempt(trials, sphere)
        if not count:
            for aim in range(len(aims)):
                sphere[aims[aim]] = math.inf
            continue
        for n in range(_cells(land, sphere, trials.lattice, count, cells)):
            for aim in range(len(aims)):
                field, owner = aims[aim], owners[aim, cells[n]]
                if sphere[field] < (math.inf if owner < 0 else spheres[owner, field]):
                    owners[aim, cells[n]] = number
    return owners


@compiled_sums
def apart(trials: Trials, spheres: Array) -> Array:
    """Whether each is a slide of its own. They come from the weakest up."""
    land = trials.land
    taken, cells = np.zeros(land.known.size, np.bool_), np.empty(land.known.size, np.int64)
    found = np.zeros(len(spheres), np.bool_)
    for number in range(len(spheres)):
        sphere, shared = spheres[number].copy(), 0
        count = cut(land, sphere, trials.lattice)
        if count <= 0:
            continue
        size = _cells(land, sphere, trials.lattice, count, cells)
        for n in range(size):
            shared += taken[cells[n]]
        if shared < MOST_OVERLAP * size:
            found[number] = True
            for n in range(size):
                taken[cells[n]] = True
    return found


@compiled_sums
def examine(trials: Trials, sphere: Array) -> int:
    """As it is, whatever its volume. Returns the number of its columns, or why it has none."""
    count = cut(trials.land, sphere, trials.lattice)
    if count > 0:
        analyse(trials.land, trials.cases, sphere, trials.lattice.columns, count, trials.forces)
    return count


def rings(lattice: Lattice, sphere: Array) -> list[Array]:
    """The outlines of the mass that was last cut, as rows of x and y."""
    from contourpy import contour_generator

    is_reached = lattice.reached == lattice.frame[0]
    heights_m = np.where(is_reached, lattice.heights_m, -1e3)
    found = []
    for line in contour_generator(z=heights_m, line_type="Separate").lines(0):
        j, i = np.asarray(line).T - len(heights_m) // 2
        x, y, _, _ = direction_of(lattice.frame[1:].tolist(), i, j)
        found.append(sphere[[X, Y]] + sphere[RADIUS] * np.column_stack([x, y]))
    return found
