"""Cutting the mass above a sphere into columns.

The columns stand on a square lattice in the sphere's stereographic projection about the mass. So
a mass has about as many whatever its size, they turn with the ground, and steep sides are sampled as
well as the floor. x and y are metres east and north of the middle of the first cell.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.compiled import inlined, inner

# A sphere is a row of numbers. The seed is the level part of the direction from its centre to a place
# on the base of its mass, since it may cut several. A bearing of NaN follows the ground's fall.
X, Y, Z, RADIUS, SEED_X, SEED_Y, BASE_AREA, BEARING = range(8)
# What is found of its mass follows in the same row.
VOLUME, DEPTH, AREA, MIDDLE_X, MIDDLE_Y, FALL_X, FALL_Y, IS_CUT = range(8, 16)
SHAPE_FIELDS = 16
# The rows of a table of columns. Places count from the centre, and DROP is downward.
EAST, NORTH, DROP, HEIGHT, SURFACE, SHARE, COL, ROW, RISE_X, RISE_Y = range(10)
# What a cell's inputs are.
UNKNOWN, BRIDGED, KNOWN = range(3)
# Why a sphere has no columns.
ABOVE_GROUND, OUT_OF_WINDOW, OVERHANGS, _TOO_FINE = 0, -1, -2, -3


class Land(NamedTuple):
    """A window of cells. Unknown ground is filled in, so that a sphere can be tried there too."""

    # By row, column and level: the ground, the top of each deeper layer, and then water.
    levels_m: Array
    known: Array
    # By row, column and layer.
    materials: Array
    # Columns a metre east and north, and then rows.
    per_m: tuple[float, float, float, float]


class Lattice(NamedTuple):
    """Room for the columns of one sphere at a time."""

    wanted: int
    columns: Array
    # The turn in which each node was last reached, and the ground's height above it then.
    reached: Array
    heights_m: Array
    queue: Array
    # The turn, the nodes' spacing, and the axes: to the pole, and along the two sides.
    frame: Array
    # A rim this deep, in roots of the base's area, may lie on unknown ground.
    slack: float

    @classmethod
    def of(cls, wanted: int, slack: float) -> "Lattice":
        side, most = 2 * math.ceil(2.5 * math.sqrt(wanted)) + 1, 5 * wanted
        nodes = np.zeros((side, side))
        queue = np.zeros((2, most), np.int64)
        return cls(wanted, np.zeros((10, most)), nodes, nodes.copy(), queue, np.zeros(10), slack)


@inlined
def cell_of(land: Land, x: float, y: float) -> tuple[float, float]:
    a, b, c, d = land.per_m
    return a * x + b * y, c * x + d * y


@inlined
def place_of(land: Land, col: float, row: float) -> tuple[float, float]:
    a, b, c, d = land.per_m
    return (d * col - b * row) / (a * d - b * c), (a * row - c * col) / (a * d - b * c)


@inlined
def is_within(land: Land, col: float, row: float) -> bool:
    rows, cols = land.known.shape
    return bool(0 <= col < cols - 1 and 0 <= row < rows - 1)


@inlined
def nearest(index: float) -> np.uint64:
    """Unsigned, so that numba does not look for an index that counts from the end."""
    return np.uint64(int(index + 0.5))


@inlined
def level_at(land: Land, level: int, col: float, row: float) -> tuple[float, float, float]:
    """Bilinear: its elevation, and its rise to the east and north."""
    i, j, k, one = np.uint64(int(row)), np.uint64(int(col)), np.uint64(level), np.uint64(1)
    down, across, z = row - int(row), col - int(col), land.levels_m
    first, below = np.float64(z[i, j, k]), np.float64(z[i + one, j, k])
    upper, lower = z[i, j + one, k] - first, z[i + one, j + one, k] - below
    per_col, per_row = upper + down * (lower - upper), below - first + across * (lower - upper)
    a, b, c, d = land.per_m
    elevation = first + across * upper + down * per_row
    return float(elevation), per_col * a + per_row * c, per_col * b + per_row * d


@inner
def _set_frame(sphere: Array, frame: Array, spacing_m: float) -> None:
    x, y = sphere[SEED_X], sphere[SEED_Y]
    tilt = math.hypot(x, y)
    z = -math.sqrt(max(1 - tilt * tilt, 0.0))
    east, north = (x / tilt, y / tilt) if tilt > 1e-9 else (1.0, 0.0)
    frame[0], frame[1] = frame[0] + 1, spacing_m / (2 * sphere[RADIUS])
    frame[2], frame[3], frame[4] = x, y, z
    frame[5], frame[6], frame[7] = -z * east, -z * north, tilt
    frame[8], frame[9] = -north, east


@inlined
def direction_of(axes: Sequence[float], i: float, j: float) -> tuple[float, float, float, float]:
    """From the centre to a node, which counts from the pole. And the nodes' spacing there, in radii."""
    step, pole_x, pole_y, pole_z, u_x, u_y, u_z, v_x, v_y = axes
    u, v = i * step, j * step
    scale = 2 / (1 + u * u + v * v)
    pole, u, v = scale - 1, scale * u, scale * v
    return (
        pole * pole_x + u * u_x + v * v_x,
        pole * pole_y + u * u_y + v * v_y,
        pole * pole_z + u * u_z,
        scale * step,
    )


@inlined
def extent(lattice: Lattice, count: int) -> tuple[int, int, int, int]:
    """The first and last row, and column, that the last mass may reach."""
    table, top, left, bottom, right = lattice.columns, math.inf, math.inf, 0.0, 0.0
    for n in range(count):
        top, bottom = min(top, table[ROW, n]), max(bottom, table[ROW, n])
        left, right = min(left, table[COL, n]), max(right, table[COL, n])
    more = 0.7 * max(bottom - top, right - left) / math.sqrt(count)
    return math.ceil(top - more), int(bottom + more), math.ceil(left - more), int(right + more)


@inlined
def holds(land: Land, sphere: Array, lattice: Lattice, col: int, row: int) -> bool:
    """Whether the middle of a cell is on the mass that was last cut."""
    x, y = place_of(land, col, row)
    radius, drop = sphere[RADIUS], max(sphere[Z] - land.levels_m[row, col, 0], 0.0)
    x, y = x - sphere[X], y - sphere[Y]
    if x * x + y * y + drop * drop >= radius * radius:
        return False
    x, y, z = x / radius, y / radius, -math.sqrt(1 - (x * x + y * y) / (radius * radius))
    frame, half = lattice.frame, len(lattice.reached) // 2
    per_node = 1 / ((1 + x * frame[2] + y * frame[3] + z * frame[4]) * frame[1])
    i = (x * frame[5] + y * frame[6] + z * frame[7]) * per_node + half + 0.5
    j = (x * frame[8] + y * frame[9]) * per_node + half + 0.5
    if not (0 <= i < 2 * half + 1 and 0 <= j < 2 * half + 1):
        return False
    return bool(lattice.reached[int(i), int(j)] == frame[0])


@inner
def _flood(land: Land, sphere: Array, lattice: Lattice) -> int:
    """Outward from the seed, a ring of nodes at a time, as far as the sphere is under the ground.

    Each step is a loop of its own with no branch to guess, which is three times as quick.
    """
    _, table, reached, heights_m, queue, frame, _ = lattice
    half, turn, radius = len(reached) // 2, frame[0], sphere[RADIUS]
    centre_x, centre_y, centre_z = sphere[X], sphere[Y], sphere[Z]
    rows, cols = land.known.shape
    axes = frame[1], frame[2], frame[3], frame[4], frame[5], frame[6], frame[7], frame[8], frame[9]
    queue[0, 0] = queue[1, 0] = half
    reached[half, half] = turn
    done, queued = np.uint64(0), np.uint64(1)
    while done < queued:
        ring, is_inside, is_far = range(done, queued), True, False
        for n in ring:
            i, j = queue[0, n] - half, queue[1, n] - half
            x, y, z, spacing = direction_of(axes, i, j)
            col, row = cell_of(land, centre_x + radius * x, centre_y + radius * y)
            is_inside &= (col >= 0) & (col < cols - 1) & (row >= 0) & (row < rows - 1)
            is_far |= max(abs(i), abs(j)) == half
            table[EAST, n], table[NORTH, n], table[DROP, n] = radius * x, radius * y, -radius * z
            table[SURFACE, n], table[COL, n], table[ROW, n] = spacing * radius, col, row
        if not is_inside:
            return OUT_OF_WINDOW
        if is_far or 5 * queued - 4 * done >= queue.shape[1]:
            return _TOO_FINE
        for n in ring:
            ground, table[RISE_X, n], table[RISE_Y, n] = level_at(
                land, 0, table[COL, n], table[ROW, n]
            )
            table[HEIGHT, n] = ground - centre_z + table[DROP, n]
        done = queued
        for n in ring:
            i, j = queue[0, n], queue[1, n]
            heights_m[np.uint64(i), np.uint64(j)] = table[HEIGHT, n]
            if table[HEIGHT, n] > 0 and table[DROP, n] > 0:
                queued = _enqueue(lattice, queued, i - 1, j, turn)
                queued = _enqueue(lattice, queued, i + 1, j, turn)
                queued = _enqueue(lattice, queued, i, j - 1, turn)
                queued = _enqueue(lattice, queued, i, j + 1, turn)
    return int(done) if table[HEIGHT, 0] > 0 else ABOVE_GROUND


@inlined
def _enqueue(lattice: Lattice, queued: np.uint64, i: int, j: int, turn: float) -> np.uint64:
    lattice.queue[0, queued], lattice.queue[1, queued] = i, j
    is_new = lattice.reached[np.uint64(i), np.uint64(j)] != turn
    lattice.reached[np.uint64(i), np.uint64(j)] = turn
    return queued + np.uint64(is_new)


@inner
def _share_out(land: Land, sphere: Array, table: Array, count: int, slack: float) -> bool:
    """How much of each node is in the mass, by how fast its height changes. False if it overhangs."""
    rim_m = slack * math.sqrt(sphere[BASE_AREA])
    per_radius, overhangs, is_cut = 1 / sphere[RADIUS], False, False
    for n in range(count):
        rise_x, rise_y, drop = table[RISE_X, n], table[RISE_Y, n], table[DROP, n]
        height, spacing_m = table[HEIGHT, n], table[SURFACE, n]
        normal = (rise_x * table[EAST, n] + rise_y * table[NORTH, n] + drop) * per_radius
        change = math.sqrt(max(1 + rise_x * rise_x + rise_y * rise_y - normal * normal, 1e-12))
        table[SHARE, n] = min(max(0.5 + height / (change * spacing_m), 0.0), 1.0)
        overhangs |= (drop < spacing_m) & (height > max(drop, 0.0))
        table[HEIGHT, n], table[DROP, n] = max(height, 0.0), max(drop, 1e-3 * spacing_m)
        table[SURFACE, n] = spacing_m * spacing_m
    for n in range(count):
        state = land.known[nearest(table[ROW, n]), nearest(table[COL, n])]
        is_cut |= (state == UNKNOWN) & (table[HEIGHT, n] > rim_m)
    sphere[IS_CUT] = is_cut
    return not overhangs


@inner
def _measure(sphere: Array, table: Array, count: int) -> int:
    """Returns the column where the mass is thickest."""
    radius, thickest, most = sphere[RADIUS], 0, 0.0
    volume = depth = area = base = x = y = fall_x = fall_y = 0.0
    for n in range(count):
        cosine, height = table[DROP, n] / radius, table[HEIGHT, n]
        plan = table[SURFACE, n] * cosine
        own, covered = plan * height, plan * table[SHARE, n]
        volume += own
        area += covered
        base += table[SURFACE, n] * table[SHARE, n]
        x, y, depth = x + own * table[EAST, n], y + own * table[NORTH, n], max(depth, height)
        # Ground and base meet all round, so they have the same mean fall, and the base is smooth.
        fall_x -= table[SURFACE, n] * table[SHARE, n] * table[EAST, n] / radius
        fall_y -= table[SURFACE, n] * table[SHARE, n] * table[NORTH, n] / radius
    for n in range(count):
        if table[HEIGHT, n] * table[DROP, n] > most:
            thickest, most = n, table[HEIGHT, n] * table[DROP, n]
    sphere[VOLUME], sphere[DEPTH], sphere[AREA], sphere[BASE_AREA] = volume, depth, area, base
    sphere[MIDDLE_X], sphere[MIDDLE_Y] = sphere[X] + x / volume, sphere[Y] + y / volume
    sphere[FALL_X], sphere[FALL_Y] = fall_x / area, fall_y / area
    return thickest


@inner
def cut(land: Land, sphere: Array, lattice: Lattice) -> int:
    """The number of columns, or why there are none. Fills in the sphere's row, and centres its seed."""
    if not math.hypot(sphere[SEED_X], sphere[SEED_Y]) < 1:
        return OVERHANGS
    count, table = 0, lattice.columns
    for _ in range(5):
        _set_frame(sphere, lattice.frame, math.sqrt(sphere[BASE_AREA] / lattice.wanted))
        count = _flood(land, sphere, lattice)
        if count == _TOO_FINE:
            sphere[BASE_AREA] *= 2.5
            continue
        if count <= 0:
            return count
        if not _share_out(land, sphere, table, count, lattice.slack):
            return OVERHANGS
        expected_m2 = sphere[BASE_AREA]
        thickest = _measure(sphere, table, count)
        sphere[SEED_X] = table[EAST, thickest] / sphere[RADIUS]
        sphere[SEED_Y] = table[NORTH, thickest] / sphere[RADIUS]
        if sphere[BASE_AREA] > 0.3 * expected_m2:
            return count
    return OUT_OF_WINDOW
