"""Cutting the ground above a slip surface into slices. The slide moves toward smaller x."""

import math
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.compiled import compiled, inner

# The columns of a layer's properties.
UNIT_WEIGHT, COHESION, TAN_FRICTION, RU, SUBMERGED_STRENGTH = range(5)
# The columns of a table of slices. X and Z are the middle of the base. LOAD is the vertical force
# of water, and PUSH its horizontal one, toward the slope.
X, Z, WIDTH, SIN, COS, LENGTH, WEIGHT, CENTROID, C, TAN, U, LOAD, PUSH, TOP, TOP_ANGLE = range(15)
# The force of the water in a tension crack, out of the slope, and its moment about the base's
# middle. Only the last slice has them.
CRACK_FORCE, CRACK_MOMENT = 15, 16
COLUMNS = 17
NO_WATER = -1e30


class Ground(NamedTuple):
    """Lines are given at the common, rising `x`, and are straight between."""

    x: Array
    tops: Array  # A row for each layer, then one for the rigid base.
    properties: Array
    piezometric: Array  # A row for each layer.
    pond: Array
    water_unit_weight: float
    # Still water below this level is replaced by buoyancy. Equilibrium is the same, but the
    # methods' assumptions then apply to the soil's forces, and not to the water's.
    still_level: float
    # A seepage solution, in columns of nodes from the top down. Empty if there is none.
    mesh_x: Array
    mesh_z: Array
    mesh_head: Array
    # With a tension crack, a slip surface's last point is the crack's bottom.
    crack_depth: float = 0.0
    crack_water: float = 0.0  # The filled share.


@inner
def between(line: Array, index: int, along: float) -> float:
    value: float = line[index] + along * (line[index + 1] - line[index])
    return value


@inner
def count_below(rising: Array, x: float) -> int:
    """As np.searchsorted, which takes seconds to compile."""
    low, high = 0, rising.size
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rising[middle] < x else (low, middle)
    return low


@inner
def locate(rising: Array, x: float) -> tuple[int, float]:
    """The stretch that holds x, or the nearest, and the share of the way along it."""
    i = min(max(count_below(rising, x) - 1, 0), rising.size - 2)
    return i, (x - rising[i]) / (rising[i + 1] - rising[i])


@inner
def _seepage_head(ground: Ground, x: float, z: float) -> float:
    i, along = locate(ground.mesh_x, x)
    row, above = 1, between(ground.mesh_z[0], i, along)
    below = between(ground.mesh_z[1], i, along)
    while below > z and row < len(ground.mesh_z) - 1:
        row += 1
        above, below = below, between(ground.mesh_z[row], i, along)
    down = min(max((above - z) / max(above - below, 1e-12), 0.0), 1.0)
    upper = between(ground.mesh_head[row - 1], i, along)
    lower = between(ground.mesh_head[row], i, along)
    return upper + down * (lower - upper)


@inner
def _fill(
    ground: Ground, i: int, x: float, z: float, width: float, slant: float, row: Array
) -> None:
    """One slice, within the ith stretch of the lines."""
    span = ground.x[i + 1] - ground.x[i]
    along, layers = (x - ground.x[i]) / span, len(ground.properties)
    top = between(ground.tops[0], i, along)
    stress = moment = 0.0
    upper = top
    for layer in range(layers):
        lower = max(between(ground.tops[layer + 1], i, along), z)
        if upper > lower:
            part = ground.properties[layer, UNIT_WEIGHT] * (upper - lower)
            stress, moment, upper = stress + part, moment + part * (upper + lower) / 2, lower
    weight_of_water = ground.water_unit_weight
    ponding = weight_of_water * max(between(ground.pond, i, along) - top, 0.0)
    still_at_top = weight_of_water * max(ground.still_level - top, 0.0)
    still_at_base = weight_of_water * max(ground.still_level - z, 0.0)

    # A base on the contact of two layers slides in the weaker.
    least, near, found = math.inf, 1e-7 * (ground.x[-1] - ground.x[0]), False
    row[C] = row[TAN] = row[U] = 0.0
    for layer in range(layers):
        upper = between(ground.tops[layer], i, along)
        lower = between(ground.tops[layer + 1], i, along)
        if upper <= lower or z < lower - near or (z > upper + near and found):
            continue
        found = True
        head = between(ground.piezometric[layer], i, along)
        if ground.mesh_x.size:
            head = _seepage_head(ground, x, z)
        own = ground.properties[layer]
        pressure = weight_of_water * max(head - z, 0.0) + own[RU] * stress
        cohesion, friction = own[COHESION], own[TAN_FRICTION]
        if pressure > 0 and own[SUBMERGED_STRENGTH] >= 0:
            cohesion, friction = own[SUBMERGED_STRENGTH], 0.0
        strength = cohesion + (stress + ponding - pressure) * friction
        if strength < least:
            least, row[C], row[TAN], row[U] = strength, cohesion, friction, pressure - still_at_base

    rise = (ground.tops[0, i + 1] - ground.tops[0, i]) / span
    row[X], row[Z], row[WIDTH], row[TOP], row[TOP_ANGLE] = x, z, width, top, math.atan(rise)
    row[COS] = 1 / math.sqrt(1 + slant * slant)
    row[SIN], row[LENGTH] = slant * row[COS], width / row[COS]
    row[WEIGHT], row[CENTROID] = stress * width, moment / stress if stress > 0 else z
    row[LOAD] = (ponding - still_at_base) * width
    row[PUSH] = (ponding - still_at_top) * width * rise
    row[CRACK_FORCE] = row[CRACK_MOMENT] = 0.0


@inner
def crack_levels(ground: Ground, x: float, bottom: float) -> tuple[float, float]:
    """The top of a crack, and the level of its water. A pond or groundwater fills it too."""
    i, along = locate(ground.x, x)
    top, pond = between(ground.tops[0], i, along), between(ground.pond, i, along)
    if pond > top:
        return top, pond
    layer = 0
    while layer < len(ground.properties) - 1 and between(ground.tops[layer + 1], i, along) > bottom:
        layer += 1
    head = between(ground.piezometric[layer], i, along)
    if ground.mesh_x.size:
        head = _seepage_head(ground, x, bottom)
    return top, max(bottom + ground.crack_water * (top - bottom), min(head, top))


@inner
def _press_on_crack(ground: Ground, x: float, bottom: float, row: Array) -> None:
    top, level = crack_levels(ground, x, bottom)
    # Buoyancy already stands for the still water's share of the pressure.
    for surface, sign in ((level, 1.0), (ground.still_level, -1.0)):
        if surface > bottom:
            head, wetted = surface - bottom, min(surface, top) - bottom
            weight = sign * ground.water_unit_weight
            force = weight * wetted * (head - wetted / 2)
            row[CRACK_FORCE] += force
            row[CRACK_MOMENT] += weight * wetted**2 * (head / 2 - wetted / 3)
            row[CRACK_MOMENT] += force * (bottom - row[Z])


@compiled
def cut(ground: Ground, xs: Array, zs: Array, slices: int) -> Array:
    """At least about `slices` slices, with a side at every corner and every change of layer.

    Empty if the surface leaves the ground, or the section, between its ends.
    """
    rows = xs.size + slices + ground.x.size + 4 * len(ground.properties)
    while True:
        table = np.empty((rows, COLUMNS))
        count = _cut_into(ground, xs, zs, slices, table)
        if count <= rows:
            return table[:count]
        rows *= 2


@inner
def _cut_into(ground: Ground, xs: Array, zs: Array, slices: int, table: Array) -> int:
    """The number of slices. If that is more than the table holds, the table is unfinished."""
    layers, extent = len(ground.properties), xs[-1] - xs[0]
    near = 1e-7 * (ground.x[-1] - ground.x[0])
    if not (extent > 100 * near and xs[0] >= ground.x[0] - near and xs[-1] <= ground.x[-1] + near):
        return 0
    count, i = 0, locate(ground.x, xs[0])[0]
    for piece in range(xs.size - 1):
        length = xs[piece + 1] - xs[piece]
        if length < 0:
            return 0
        slant, x = (zs[piece + 1] - zs[piece]) / length, xs[piece]
        step = length / max(1.0, np.rint(length / extent * slices))
        while x < xs[piece + 1] - near / 100:
            while i < ground.x.size - 2 and ground.x[i + 1] <= x + near / 100:
                i += 1
            end = xs[piece] + step * (math.floor((x - xs[piece]) / step + 1e-4) + 1)
            end = min(end, xs[piece + 1], ground.x[i + 1] if i < ground.x.size - 2 else math.inf)
            z, span = zs[piece] + slant * (x - xs[piece]), ground.x[i + 1] - ground.x[i]
            for layer in range(layers + 1):
                line = ground.tops[layer]
                above = z - between(line, i, (x - ground.x[i]) / span)
                closing = slant - (line[i + 1] - line[i]) / span
                after = above + closing * (end - x)
                if (layer == 0 and after > 10 * near) or (layer == layers and after < -10 * near):
                    return 0
                if above * after < 0 and min(abs(above), abs(after)) > near:
                    end = max(x - above / closing, x + near / 50)
            if count == len(table):
                return count + 1
            _fill(ground, i, (x + end) / 2, z + slant * (end - x) / 2, end - x, slant, table[count])
            count, x = count + 1, end
    if ground.crack_depth > 0 and count:
        _press_on_crack(ground, xs[-1], zs[-1], table[count - 1])
    return count
