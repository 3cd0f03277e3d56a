"""Limit equilibrium of a table of slices. NaN means that no admissible solution was found.

With the side forces at an angle θ, the net side force on a slice is
Q = (R / F − D) / m, with m = cos(α − θ) + sin(α − θ) tan φ / F,
where R and D are the resisting and driving forces of the ordinary method. Janbu's method makes
ΣQ zero at θ = 0, Bishop's its moment, and Spencer's both with θ free.
"""

import math
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.compiled import compiled, inner
from hazardmap._physics.slices import (
    CENTROID,
    COS,
    CRACK_FORCE,
    CRACK_MOMENT,
    LENGTH,
    LOAD,
    PUSH,
    SIN,
    TAN,
    TOP,
    TOP_ANGLE,
    WEIGHT,
    WIDTH,
    C,
    U,
    X,
    Z,
)

# In the order of the names that a section file takes.
SPENCER, BISHOP, ORDINARY, JANBU, JANBU_CORRECTED, LOWE_KARAFIATH = range(6)
# Below this m, the normal force on a slice at the toe grows without physical meaning.
LEAST_M_AT_TOE = 0.2
_MOST_SAFETY = 1000.0


class Loading(NamedTuple):
    method: int
    kh: float
    kv: float

    @property
    def still(self) -> "Loading":
        return self._replace(kh=0.0, kv=0.0)


class Axis(NamedTuple):
    """Where moments are taken. The ordinary method sums forces instead, unless it is a circle's."""

    x: float
    z: float
    is_centre: bool


class _Leftover(NamedTuple):
    """What does not balance, how it changes with 1 / F and θ, and whether every m is admissible."""

    force: float
    moment: float
    force_by_mobilised: float
    moment_by_mobilised: float
    force_by_angle: float
    moment_by_angle: float
    is_sound: bool


@compiled
def slice_forces(table: Array, kh: float, kv: float) -> Array:
    """Rows: resisting force, driving force, normal force, and moment about the base's middle."""
    forces = np.empty((4, len(table)))
    _fill_forces(table, kh, kv, forces)
    return forces


@inner
def _fill_forces(table: Array, kh: float, kv: float, forces: Array) -> None:
    for i in range(len(table)):
        s = table[i]
        down, out = s[WEIGHT] * (1 + kv) + s[LOAD], kh * s[WEIGHT] - s[PUSH] + s[CRACK_FORCE]
        forces[2, i] = down * s[COS] - out * s[SIN]
        forces[0, i] = s[C] * s[LENGTH] + (forces[2, i] - s[U] * s[LENGTH]) * s[TAN]
        forces[1, i] = down * s[SIN] + out * s[COS]
        forces[3, i] = kh * s[WEIGHT] * (s[CENTROID] - s[Z]) - s[PUSH] * (s[TOP] - s[Z])
        forces[3, i] += s[CRACK_MOMENT]


@inner
def _too_small(m: float, sine: float) -> bool:
    return not m > (LEAST_M_AT_TOE if sine < 0 else 0.01)


@inner
def _imbalance(
    table: Array, forces: Array, axis: Axis, mobilised: float, angle: float
) -> _Leftover:
    sine, cosine = math.sin(angle), math.cos(angle)
    force = moment = f1 = m1 = f2 = m2 = 0.0
    sound = True
    for i in range(len(table)):
        s = table[i]
        along, turned = s[COS] * cosine + s[SIN] * sine, s[SIN] * cosine - s[COS] * sine
        m = along + turned * s[TAN] * mobilised
        if m <= 0:
            return _Leftover(math.nan, math.nan, f1, m1, f2, m2, False)
        sound = sound and not _too_small(m, turned)
        per_m, across, up = 1 / m, s[X] - axis.x, s[Z] - axis.z
        net, arm = (forces[0, i] * mobilised - forces[1, i]) * per_m, across * sine - up * cosine
        by_mobilised = (forces[0, i] - net * turned * s[TAN]) * per_m
        by_angle = net * (along * s[TAN] * mobilised - turned) * per_m
        force, moment = force + net, moment + net * arm + forces[3, i]
        f1, m1 = f1 + by_mobilised, m1 + by_mobilised * arm
        f2, m2 = f2 + by_angle, m2 + by_angle * arm + net * (across * cosine + up * sine)
    return _Leftover(force, moment, f1, m1, f2, m2, sound)


@inner
def _polygon(table: Array, forces: Array, mobilised: float, sides: Array) -> tuple[float, bool]:
    """Lowe and Karafiath: each side force leans as the mean of the ground and the base there."""
    thrust = before = 0.0
    sound, last = True, len(table) - 1
    for i in range(len(table)):
        s, other = table[i], table[min(i + 1, last)]
        base = math.asin(s[SIN])
        after = (base + math.asin(other[SIN]) + s[TOP_ANGLE] + other[TOP_ANGLE]) / 4
        friction = s[TAN] * mobilised
        carried = thrust * (math.cos(base - before) + math.sin(base - before) * friction)
        m = math.cos(base - after) + math.sin(base - after) * friction
        if m <= 0:
            return math.nan, False
        sound = sound and not _too_small(m, base - after)
        pushed = (carried + forces[0, i] * mobilised - forces[1, i]) / m
        sides[i] = pushed * math.sin(base - after) - thrust * math.sin(base - before)
        thrust, before = pushed, after
    return thrust, sound


@inner
def _residual(
    table: Array, forces: Array, axis: Axis, method: int, mobilised: float, sides: Array
) -> tuple[float, bool]:
    if method == LOWE_KARAFIATH:
        return _polygon(table, forces, mobilised, sides)
    left = _imbalance(table, forces, axis, mobilised, 0.0)
    return left.moment if method == BISHOP else left.force, left.is_sound


@inner
def _one_unknown(
    table: Array, forces: Array, axis: Axis, method: int, start: float, sides: Array
) -> float:
    """1 / F by the secant method, within a bracket. The residual rises with it."""
    low, high = 0.0, math.inf
    old, old_residual = 0.0, _residual(table, forces, axis, method, 0.0, sides)[0]
    if not old_residual < 0:  # Nothing drives it this way.
        return math.nan
    now = start
    for _ in range(60):
        residual, sound = _residual(table, forces, axis, method, now, sides)
        if residual < 0:
            low = now
        else:
            high = now
        following = now - residual * (now - old) / (residual - old_residual)
        if abs(following - now) < 1e-9 * now:
            return following if sound else math.nan
        if not math.isnan(residual):
            old, old_residual = now, residual
        now = following if low < following < high else min((low + high) / 2, 2 * now)
    return math.nan


@inner
def _spencer(
    table: Array, forces: Array, axis: Axis, mobilised: float, angle: float
) -> tuple[float, float]:
    """Newton's method on 1 / F and θ."""
    for _ in range(40):
        force, moment, f1, m1, f2, m2, sound = _imbalance(table, forces, axis, mobilised, angle)
        scale = 1 / (f1 * m2 - f2 * m1)
        step, turn = (f2 * moment - m2 * force) * scale, (m1 * force - f1 * moment) * scale
        if not math.isfinite(step + turn):
            break
        if abs(step) < 1e-7 * mobilised and abs(turn) < 1e-4:
            # Off a circle, side forces that lean far against the slope belong to a false root.
            sound = sound and (-1.3 if axis.is_centre else -0.35) < angle < 1.3
            return (mobilised + step, angle) if sound else (math.nan, math.nan)
        damping = min(1.0, 0.2 / max(abs(turn), 1e-12), 0.3 * mobilised / max(abs(step), 1e-12))
        mobilised, angle = mobilised + damping * step, angle + damping * turn
    return math.nan, math.nan


@inner
def _arm(s: Array, axis: Axis) -> float:
    """Of a force along a slice's base."""
    arm: float = (s[X] - axis.x) * s[SIN] - (s[Z] - axis.z) * s[COS]
    return arm


@inner
def _ordinary(table: Array, forces: Array, axis: Axis) -> float:
    resisting = driving = 0.0
    for i in range(len(table)):
        s = table[i]
        arm = _arm(s, axis) if axis.is_centre else 1.0
        resisting += forces[0, i] * arm
        driving += forces[1, i] * arm - (forces[3, i] if axis.is_centre else 0.0)
    return driving / resisting


@inner
def _janbu_correction(table: Array) -> float:
    """f₀ = 1 + b (d / L − 1.4 (d / L)²), with b by the kind of strength on the base."""
    first, last = table[0], table[-1]
    x, z = first[X] - first[WIDTH] / 2, first[Z] - first[LENGTH] * first[SIN] / 2
    across, up = last[X] + last[WIDTH] / 2 - x, last[Z] + last[LENGTH] * last[SIN] / 2 - z
    depth, cohesive, frictional = 0.0, False, False
    for i in range(len(table)):
        s = table[i]
        for side in (-0.5, 0.5):
            corner_x, corner_z = s[X] + side * s[WIDTH] - x, s[Z] + side * s[LENGTH] * s[SIN] - z
            depth = max(depth, (corner_x * up - corner_z * across) / (across**2 + up**2))
        cohesive, frictional = cohesive or s[C] > 0, frictional or s[TAN] > 0
    factor = 0.5 if cohesive and frictional else 0.69 if cohesive else 0.31
    depth = min(depth, 1 / 2.8)
    return 1 + factor * (depth - 1.4 * depth**2)


@inner
def _is_one_plane(table: Array) -> bool:
    least = most = table[0, SIN]
    for i in range(len(table)):
        least, most = min(least, table[i, SIN]), max(most, table[i, SIN])
    return bool(most - least < 1e-9)


@compiled
def solve(table: Array, axis: Axis, loading: Loading, sides: Array) -> tuple[float, float]:
    """F and θ. For Lowe and Karafiath, `sides` gets what the side forces take off each normal."""
    if len(table) == 0:
        return math.nan, math.nan
    forces, method, angle = slice_forces(table, loading.kh, loading.kv), loading.method, 0.0
    mobilised = _ordinary(table, forces, axis)
    start = mobilised if 0.02 < mobilised < 5 else 0.5
    if method == SPENCER:
        chord = math.atan2(table[-1, Z] - table[0, Z], table[-1, X] - table[0, X])
        if _is_one_plane(table):  # Forces alone settle F.
            mobilised, angle = _one_unknown(table, forces, axis, JANBU, start, sides), chord
        else:
            for guess in (0.8 * chord + 0.6 * loading.kh, 0.3 * chord, chord + 0.3):
                mobilised, angle = _spencer(table, forces, axis, 0.9 * start, guess)
                if mobilised > 0:
                    break
    elif method != ORDINARY:
        mobilised = _one_unknown(table, forces, axis, method, start, sides)
    if not 1 / _MOST_SAFETY < mobilised < _MOST_SAFETY:
        return math.nan, math.nan
    return (_janbu_correction(table) if method == JANBU_CORRECTED else 1.0) / mobilised, angle


@compiled
def estimate(table: Array, axis: Axis, loading: Loading) -> float:
    """F of a surface on which the method has no solution. NaN only if nothing drives it.

    It is Bishop's on a circle and Janbu's elsewhere, with m held to its least and no strength
    below zero. The strength that is used then falls as F rises, so there is always one root.
    """
    forces, method = slice_forces(table, loading.kh, loading.kv), loading.method
    by_moments = axis.is_centre and method != JANBU and method != JANBU_CORRECTED
    driving = 0.0
    for i in range(len(table)):
        s = table[i]
        arm = _arm(s, axis) if by_moments else 1 / s[COS]
        driving += forces[1, i] * arm - (forces[3, i] if by_moments else 0.0)
        forces[0, i] = _strength(s, loading.kv) * arm
    low, high = 1 / _MOST_SAFETY, _MOST_SAFETY
    for _ in range(28):
        safety, used = math.sqrt(low * high), 0.0
        for i in range(len(table)):
            used += forces[0, i] / (safety * _held_m(table[i], safety))
        low, high = (safety, high) if used > driving else (low, safety)
    if high == _MOST_SAFETY or not driving > 0:
        return math.nan
    return high * (1.0 if by_moments or method == JANBU else _janbu_correction(table))


@inner
def janbu_yield_coefficient(table: Array) -> float:
    """The horizontal force that is left over at F = 1, as a share of the weight."""
    spare = weight = 0.0
    for i in range(len(table)):
        s = table[i]
        spare += (_strength(s, 0.0) / _held_m(s, 1.0) - (s[WEIGHT] + s[LOAD]) * s[SIN]) / s[COS]
        spare, weight = spare + s[PUSH] - s[CRACK_FORCE], weight + s[WEIGHT]
    return spare / weight


@inner
def _strength(s: Array, kv: float) -> float:
    """Of a slice's base, times m."""
    pressed = s[WEIGHT] * (1 + kv) + s[LOAD] - s[U] * s[WIDTH]
    strength: float = max(s[C] * s[WIDTH] + pressed * s[TAN], 0.0)
    return strength


@inner
def _held_m(s: Array, safety: float) -> float:
    m: float = max(s[COS] + s[SIN] * s[TAN] / safety, min(LEAST_M_AT_TOE, s[COS]))
    return m


@compiled
def yield_coefficient(table: Array, axis: Axis, loading: Loading, estimated: bool) -> float:
    """The kh at which F = 1. kv keeps its ratio to kh, or its value if kh is zero."""
    sides = np.empty(len(table))
    old = old_excess = math.nan
    kh = 0.1
    for _ in range(25):
        kv = loading.kv * kh / loading.kh if loading.kh else loading.kv
        shaken = Loading(loading.method, kh, kv)
        safety = (
            estimate(table, axis, shaken) if estimated else solve(table, axis, shaken, sides)[0]
        )
        excess = 1 / safety - 1
        if abs(excess) < 1e-6:
            return kh
        if math.isnan(excess):
            if math.isnan(old) or abs(kh - old) < 0.01:
                break
            kh = (kh + old) / 2
            continue
        rate = 2.5 if math.isnan(old) else (excess - old_excess) / (kh - old)
        if not rate > 0:
            break
        old, old_excess, kh = kh, excess, kh - min(max(excess / rate, -0.5), 0.5)
    return math.nan


@inner
def thrust_angle(table: Array, axis: Axis, by_mass: bool) -> float:
    """In radians: the way that the centre of mass turns, or the base's slope weighted by length."""
    across = down = slope = length = 0.0
    for i in range(len(table)):
        s = table[i]
        across += s[WEIGHT] * (s[X] - axis.x)
        down += s[WEIGHT] * (axis.z - s[CENTROID])
        if not by_mass:
            slope, length = slope + s[LENGTH] * math.asin(s[SIN]), length + s[LENGTH]
    return math.atan2(across, down) if by_mass else slope / length


def effective_normals(table: Array, axis: Axis, loading: Loading) -> Array:
    """The effective normal force on each base, at the solution or else at its estimate."""
    sides = np.zeros(len(table))
    safety, angle = solve(table, axis, loading, sides)
    resisting, driving, normal, _ = slice_forces(table, loading.kh, loading.kv)
    if math.isnan(safety):  # Each slice's vertical balance, as in the estimate.
        safety, down = estimate(table, axis, loading), table[:, WEIGHT] * (1 + loading.kv)
        lifted = (
            table[:, U] * table[:, WIDTH] + table[:, C] * table[:, LENGTH] * table[:, SIN] / safety
        )
        return np.asarray((down + table[:, LOAD] - lifted) / [_held_m(s, safety) for s in table])
    if loading.method == JANBU_CORRECTED:
        safety /= _janbu_correction(table)
    if loading.method not in (ORDINARY, LOWE_KARAFIATH):
        turned = np.arcsin(table[:, SIN]) - angle
        m = np.cos(turned) + np.sin(turned) * table[:, TAN] / safety
        sides = (resisting / safety - driving) / m * np.sin(turned)
    return np.asarray(normal - sides - table[:, U] * table[:, LENGTH])
