"""What a trial surface is worth, and the loops that try many of them."""

import math
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.compiled import compiled, inner, inner_with_arrays
from hazardmap._physics.equilibrium import (
    Axis,
    Loading,
    estimate,
    janbu_yield_coefficient,
    slice_forces,
    solve,
    thrust_angle,
    yield_coefficient,
)
from hazardmap._physics.slices import CRACK_FORCE, SIN, TOP, WEIGHT, Ground, X, Z, cut
from hazardmap._physics.stability import WEAK_G
from hazardmap._physics.surfaces import (
    CRACK_TOLERANCE,
    STEEPEST_HEAD,
    STEEPEST_TOE,
    height,
    nearest_centre,
    shape,
)

# A sharper bend would need more shear inside the mass than the methods allow for.
_SHARPEST_BEND = math.radians(60)
# What a search makes least: FS, the yield coefficient, or Newmark's (FS − 1) sin α.
SAFETY, YIELD, NEWMARK = range(3)
# The critical acceleration of a surface that nothing drives, which no shaking reaches.
STABLE_G = 10.0
# Gentler and safer than these, a mass yields about as readily uphill, and so gets nowhere. But
# a weak one may spread, unless it has no fall at all.
_LEVEL_SINE, _LEVEL_SAFETY, _DEAD_LEVEL_SAFETY = math.sin(math.radians(1)), 10.0, 200.0
# Before a crack that holds water, as a share of the crack's depth.
_THINNEST_SLAB = 0.25


class Trial(NamedTuple):
    """What a search makes least, and within which limits."""

    loading: Loading
    aim: int
    slices: int
    least_depth: float
    toe_range: tuple[float, float]
    head_range: tuple[float, float]
    # Whether a circle's thrust angle is that of its centre of mass.
    by_mass: bool
    # Whether a surface under level ground counts as `STABLE_G`.
    knows_level: bool = False


@inner_with_arrays
def value(
    ground: Ground, xs: Array, zs: Array, axis: Axis, trial: Trial, may_estimate: bool
) -> float:
    """What the trial makes least. Infinite if the surface is ruled out."""
    if not (trial.toe_range[0] - 1e-9 <= xs[0] <= trial.toe_range[1] + 1e-9):
        return math.inf
    if not (trial.head_range[0] - 1e-9 <= xs[-1] <= trial.head_range[1] + 1e-9):
        return math.inf
    table, depth = cut(ground, xs, zs, trial.slices), 0.0
    for i in range(len(table)):
        depth = max(depth, table[i, TOP] - table[i, Z])
    if depth <= trial.least_depth:
        return math.inf
    crack = ground.crack_depth
    if crack > 0 and table[-1, TOP] - table[-1, Z] < crack * (1 - CRACK_TOLERANCE):
        return math.inf  # It would have met the crack sooner.
    return measure(table, axis, trial, may_estimate)


@inner
def lies_level(driving_share: float, safety: float, yield_g: float) -> bool:
    """`driving_share` is the driving force over the weight."""
    if driving_share <= 0:
        return True
    is_gentle = driving_share < _LEVEL_SINE and safety > _LEVEL_SAFETY
    return is_gentle and (safety >= _DEAD_LEVEL_SAFETY or yield_g >= WEAK_G)


@compiled
def measure(table: Array, axis: Axis, trial: Trial, may_estimate: bool) -> float:
    loading = trial.loading if trial.aim == SAFETY else Loading(trial.loading.method, 0.0, 0.0)
    forces = slice_forces(table, loading.kh, loading.kv)
    resisting = driving = weight = 0.0
    for i in range(len(table)):
        resisting, driving = resisting + forces[0, i], driving + forces[1, i]
        weight += table[i, WEIGHT]
    if (
        trial.knows_level
        and driving < _LEVEL_SINE * weight
        and lies_level(driving / weight, resisting / driving, janbu_yield_coefficient(table))
    ):
        return STABLE_G
    width = table[-1, X] - table[0, X]
    if table[-1, CRACK_FORCE] > 0 and width < _THINNEST_SLAB * (table[-1, TOP] - table[-1, Z]):
        return math.inf  # Water would push off a slab of no thickness.
    if driving < -_LEVEL_SINE * weight:  # It would slide the other way.
        return math.inf
    if trial.aim == YIELD:
        found = yield_coefficient(table, axis, trial.loading, False)
        if math.isnan(found) and may_estimate:
            found = yield_coefficient(table, axis, trial.loading, True)
    else:
        found = solve(table, axis, loading, np.empty(len(table)))[0]
        if math.isnan(found) and may_estimate:
            found = estimate(table, axis, loading)
    if trial.aim == NEWMARK:
        found = searched_critical_g(table, axis, trial.by_mass, found)
    return math.inf if math.isnan(found) else found


@compiled
def searched_critical_g(table: Array, axis: Axis, by_mass: bool, safety: float) -> float:
    """Newmark's (FS − 1) sin α, which is for a circle or a plane.

    On a trough that runs along the rigid base it can be half of what any method needs for yield, and
    a search would find those. So other shapes get at least Janbu's coefficient, itself on the low side.
    """
    found = (safety - 1) * math.sin(searched_thrust_angle(table, axis, by_mass))
    if safety > 1 and not (by_mass and axis.is_centre and not _runs_level(table)):
        return max(found, janbu_yield_coefficient(table))
    return found


@inner
def _runs_level(table: Array) -> bool:
    level = 0
    for i in range(len(table)):
        level += table[i, SIN] == 0
    return level > 1


@compiled
def searched_thrust_angle(table: Array, axis: Axis, by_mass: bool) -> float:
    """Never flatter than the mass's drive implies. That of a true circle never is."""
    driving, weight = slice_forces(table, 0.0, 0.0)[1], 0.0
    for i in range(len(table)):
        weight += table[i, WEIGHT]
    least = math.asin(min(max(driving.sum() / weight, 0.0), 1.0))
    return max(thrust_angle(table, axis, by_mass and axis.is_centre), least)


@compiled
def score(ground: Ground, contact: int, numbers: Array, trial: Trial) -> tuple[float, float, float]:
    """The value of a `shape`, and where its toe and head are."""
    if not numbers[1] > numbers[0]:
        return math.inf, numbers[0], numbers[0]
    xs, zs, axis = shape(ground, contact, numbers, trial.slices)
    return value(ground, xs, zs, axis, trial, True), xs[0], xs[-1]


@compiled
def scores(ground: Ground, contact: int, rows: Array, trial: Trial) -> Array:
    found = np.empty((3, len(rows)))
    for i in range(len(rows)):
        found[0, i], found[1, i], found[2, i] = score(ground, contact, rows[i], trial)
    return found


@compiled
def lay(values: Array, firsts: Array, stops: Array, least: Array, owners: Array) -> None:
    """Give each stretch the least value, and the number, of the surfaces that span it."""
    for n in range(values.size):
        for i in range(firsts[n], stops[n]):
            if values[n] < least[i]:
                least[i], owners[i] = values[n], n


@inner
def _roughness(xs: Array, zs: Array) -> float:
    """How far a polyline is from a bowl with tolerable slopes and bends. Zero if it is one."""
    excess, before = 0.0, math.nan
    for i in range(xs.size - 1):
        if xs[i + 1] - xs[i] < 1e-3 * (xs[-1] - xs[0]):
            excess += 1e-3 - (xs[i + 1] - xs[i]) / (xs[-1] - xs[0])
        angle = math.atan2(zs[i + 1] - zs[i], xs[i + 1] - xs[i])
        excess += max(-STEEPEST_TOE - angle, 0.0) + max(angle - STEEPEST_HEAD, 0.0)
        if i:
            excess += max(before - angle - 1e-9, 0.0) + max(angle - before - _SHARPEST_BEND, 0.0)
        before = angle
    return excess


@compiled
def wander(ground: Ground, xs: Array, zs: Array, trial: Trial, moves: Array) -> float:
    """Move a polyline's corners at random, in place, and keep each move that helps.

    A row of `moves` holds two uniform numbers and a step in x and z, as a share of the length.
    Unsolved shapes are not estimated, since it would drift to wherever the estimate errs low.
    """
    best, rough = value(ground, xs, zs, nearest_centre(xs, zs), trial, False), _roughness(xs, zs)
    for number in range(len(moves)):
        move = moves[number]
        i, kind, last = int(move[0] * xs.size), move[1], xs.size - 1
        old_x, old_z, length = xs[i], zs[i], xs[-1] - xs[0]
        xs[i] += move[2] * length * (kind > 0.25 or i in (0, last))
        if i in (0, last):
            xs[i] = min(max(xs[i], ground.x[0]), ground.x[-1])
            zs[i] = height(ground, 0, xs[i]) - (ground.crack_depth if i else 0.0)
        elif kind > 0.5:  # Along one of its sides, so that it can follow a thin layer.
            other = i - 1 if kind > 0.75 else i + 1
            zs[i] += (xs[i] - old_x) * (zs[other] - old_z) / (xs[other] - old_x)
        else:
            zs[i] = max(zs[i] + move[3] * length / 2, ground.tops[-1, 0])
        now, found = _roughness(xs, zs), math.inf
        if now <= rough + 1e-12:
            found = value(ground, xs, zs, nearest_centre(xs, zs), trial, False)
        if found < best:
            best, rough = found, now
        else:
            xs[i], zs[i] = old_x, old_z
    return best
