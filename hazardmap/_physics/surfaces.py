"""The shapes of trial slip surfaces. The slide moves toward smaller x."""

import math

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.compiled import compiled, inner, inner_with_arrays
from hazardmap._physics.equilibrium import Axis
from hazardmap._physics.slices import Ground, between, count_below, locate

CIRCLE = -1  # In place of the contact that a wedge slides on.
STEEPEST_TOE, STEEPEST_HEAD = math.radians(45), math.radians(80)
# A corner this near to a crack's bottom, as a share of its depth, is on it: typed points are rounded.
CRACK_TOLERANCE = 1e-3


@inner
def height(ground: Ground, line: int, x: float) -> float:
    i, along = locate(ground.x, x)
    return between(ground.tops[line], i, along)


@inner
def nearest_centre(xs: Array, zs: Array) -> Axis:
    """The point nearest to the normals of all a polyline's sides: its centre, if it follows a circle."""
    across, up = xs[-1] - xs[0], zs[-1] - zs[0]
    # A straight line has none, so a faint pull toward a point far above settles it.
    pull = 1e-9 * math.hypot(across, up)
    xx = zz = pull
    xz, along_x, along_z = 0.0, -1e3 * up * pull, 1e3 * across * pull
    for i in range(xs.size - 1):
        dx, dz = xs[i + 1] - xs[i], zs[i + 1] - zs[i]
        length = max(math.hypot(dx, dz), 1e-30)
        reach = dx * (xs[i] + dx / 2 - xs[0]) + dz * (zs[i] + dz / 2 - zs[0])
        xx, xz, zz = xx + dx * dx / length, xz + dx * dz / length, zz + dz * dz / length
        along_x, along_z = along_x + dx * reach / length, along_z + dz * reach / length
    size = xx * zz - xz * xz
    x, z = (zz * along_x - xz * along_z) / size, (xx * along_z - xz * along_x) / size
    return Axis(xs[0] + x, zs[0] + z, False)


@inner_with_arrays
def arc(
    ground: Ground, centre: Axis, radius: float, toe: float, head: float, slices: int
) -> tuple[Array, Array]:
    """Between two x. Where it would go below the rigid base, it runs along that."""
    base = ground.tops[-1, 0]
    first = math.asin(min(max((toe - centre.x) / radius, -1.0), 1.0))
    last = math.asin(min(max((head - centre.x) / radius, -1.0), 1.0))
    flat = math.acos(min(max((centre.z - base) / radius, -1.0), 1.0))
    xs, zs = np.empty(slices + 3), np.empty(slices + 3)
    count, before = 0, first
    for step in range(slices + 1):
        angle = first + (last - first) * step / slices
        for corner in (-flat, flat):
            if flat > 0 and before < corner < angle:
                xs[count], zs[count] = centre.x + radius * math.sin(corner), base
                count += 1
        xs[count] = centre.x + radius * math.sin(angle)
        zs[count] = max(centre.z - radius * math.cos(angle), base)
        count, before = count + 1, angle
    return xs[:count], zs[:count]


@inner
def _to_ground(ground: Ground, x: float, z: float, way: int, angle: float) -> float:
    """Where a line that rises from a point, to the left or the right, comes out. NaN if it does not."""
    before, depth = x, height(ground, 0, x) - z
    if depth <= 0:
        return x
    for i in range(ground.x.size) if way > 0 else range(ground.x.size - 1, -1, -1):
        if (ground.x[i] - x) * way > 0:
            below = ground.tops[0, i] - z - abs(ground.x[i] - x) * math.tan(angle)
            if below <= 0:
                out: float = before + (ground.x[i] - before) * depth / (depth - below)
                return out
            before, depth = ground.x[i], below
    return math.nan


@inner_with_arrays
def to_crack(ground: Ground, xs: Array, zs: Array) -> tuple[Array, Array]:
    """Without the head's part that is shallower than the crack. Only the toe, if all of it is."""
    if ground.crack_depth == 0:
        return xs, zs
    near = CRACK_TOLERANCE * ground.crack_depth
    piece, x, z = xs.size - 2, xs[-1], zs[-1]
    short = ground.crack_depth - (height(ground, 0, x) - z)
    while short > near:
        while piece >= 0 and xs[piece] >= x:
            piece -= 1
        if piece < 0:
            return xs[:1], zs[:1]
        # Back to the next corner of the surface or of the ground: the depth is straight between.
        corner = count_below(ground.x, x) - 1
        next_x = max(xs[piece], ground.x[corner]) if corner >= 0 else xs[piece]
        slant = (zs[piece + 1] - zs[piece]) / (xs[piece + 1] - xs[piece])
        next_z = zs[piece] + slant * (next_x - xs[piece])
        next_short = ground.crack_depth - (height(ground, 0, next_x) - next_z)
        if next_short < -near:
            share = short / (short - next_short)
            next_x, next_z = x + share * (next_x - x), z + share * (next_z - z)
        x, z, short = next_x, next_z, next_short
    kept = count_below(xs, x)
    xs, zs = xs[: kept + 1].copy(), zs[: kept + 1].copy()
    xs[-1], zs[-1] = x, z
    return xs, zs


@compiled
def shape(ground: Ground, contact: int, numbers: Array, slices: int) -> tuple[Array, Array, Axis]:
    """A circle from its two ends and its bulge; or a wedge from its block's ends and two angles."""
    left, right, crack = numbers[0], numbers[1], ground.crack_depth
    if contact == CIRCLE:
        low, high = height(ground, 0, left), height(ground, 0, right) - crack
        chord, lean = math.hypot(right - left, high - low), math.atan2(high - low, right - left)
        half = numbers[2] * (math.pi / 2 - abs(lean))  # At a bulge of 1 the arc ends upright.
        radius = chord / 2 / math.sin(half)
        reach = radius * math.cos(half)
        x = (left + right) / 2 - reach * math.sin(lean)
        z = (low + high) / 2 + reach * math.cos(lean)
        centre = Axis(x, z, True)
        xs, zs = arc(ground, centre, radius, left, right, slices)
        xs, zs = to_crack(ground, xs, zs)
        return xs, zs, centre
    xs, zs, count = np.empty(ground.x.size + 4), np.empty(ground.x.size + 4), 2
    xs[1] = left
    for x in ground.x:
        if left < x < right:
            xs[count], count = x, count + 1
    xs[count] = right
    for i in range(1, count + 1):
        zs[i] = height(ground, contact, xs[i])
    xs[0] = _to_ground(ground, left, zs[1], -1, numbers[2])
    xs[count + 1] = _to_ground(ground, right, zs[count] + crack, 1, numbers[3])
    zs[0], zs[count + 1] = height(ground, 0, xs[0]), height(ground, 0, xs[count + 1])
    xs, zs = xs[: count + 2], zs[: count + 2]
    if crack > 0 and math.isfinite(xs[0] + xs[-1]):
        zs[-1] = max(zs[-1] - crack, zs[-2])
        xs, zs = to_crack(ground, xs, zs)
    return xs, zs, nearest_centre(xs, zs)


@compiled
def least_bulge(ground: Ground, left: float, right: float, least_depth: float) -> float:
    """Of the flattest arc that passes beneath every hollow between its ends, and is deep enough."""
    low, high = height(ground, 0, left), height(ground, 0, right) - ground.crack_depth
    beneath, deep = 0.0, math.inf
    first, stop = count_below(ground.x, left + 1e-6), count_below(ground.x, right - 1e-6)
    for i in range(first, stop + 9):
        x = ground.x[i] if i < stop else left + (right - left) * (i - stop + 1) / 10
        z = height(ground, 0, x)
        beneath = max(beneath, _turn(left, low, right, high, x, z))
        z -= 1.01 * max(least_depth, ground.crack_depth)
        deep = min(deep, _turn(left, low, right, high, x, z))
    # The slack is for the straight bases of the slices, which cut inside the arc.
    return max(1.005 * beneath, deep) / (math.pi / 2 - abs(math.atan2(high - low, right - left)))


@compiled
def resting_bulge(ground: Ground, left: float, right: float, line: int) -> float:
    """Of the arc that rests on a line from above. Infinite if there is none."""
    low, high = height(ground, 0, left), height(ground, 0, right) - ground.crack_depth
    step, best, at = (right - left) / 16, math.inf, 0.0
    before = here = -math.inf
    for i in range(1, 16):
        x = left + i * step
        after = _turn(left, low, right, high, x, height(ground, line, x))
        if 0 < here <= min(before, after, best):
            best, at = here, x - step
        before, here = here, after
    if best < math.inf:
        for _ in range(5):
            step /= 2
            for x in (at - step, at + step):
                turn = _turn(left, low, right, high, x, height(ground, line, x))
                if turn < best:
                    best, at = turn, x
    return best / (math.pi / 2 - abs(math.atan2(high - low, right - left)))


@inner
def _turn(left: float, low: float, right: float, high: float, x: float, z: float) -> float:
    """The arc through a point turns, at each end, by as much as the way through that point bends."""
    return math.atan2(high - z, right - x) - math.atan2(z - low, x - left)


@compiled
def special_bulges(ground: Ground, ends: Array, least_depth: float) -> Array:
    """For each pair of ends the least, and then those that rest on each contact and on the base."""
    found = np.empty((len(ends), len(ground.tops)))
    for i in range(len(ends)):
        found[i, 0] = least_bulge(ground, ends[i, 0], ends[i, 1], least_depth)
        for line in range(1, len(ground.tops)):
            found[i, line] = resting_bulge(ground, ends[i, 0], ends[i, 1], line)
    return found
