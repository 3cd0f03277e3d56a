"""Bishop's method on the columns under a sphere (Reid and others, 2015).

F = Σ R [c A + (W − u A) tan φ] / (cos ε + sin α tan φ / F) / Σ W (R sin α + kh e)

A column has plan area A and weight W, and its middle is e below the centre. Its base has pressure u,
dips at ε, dips at α in the direction of slip, and is R from the axis of rotation.
"""

import math
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.compiled import inlined, inner
from hazardmap._physics.equilibrium import LEAST_M_AT_TOE
from hazardmap._physics.slices import (
    COHESION,
    NO_WATER,
    RU,
    SUBMERGED_STRENGTH,
    TAN_FRICTION,
    UNIT_WEIGHT,
)
from hazardmap._physics.spheres.columns import (
    BEARING,
    COL,
    DROP,
    EAST,
    FALL_X,
    FALL_Y,
    HEIGHT,
    IS_CUT,
    NORTH,
    RADIUS,
    RISE_X,
    RISE_Y,
    ROW,
    SHAPE_FIELDS,
    SHARE,
    SURFACE,
    Land,
    Z,
    level_at,
    nearest,
)
from hazardmap._physics.stability import LEVEL_FACTOR_OF_SAFETY
from hazardmap._physics.trials import STABLE_G, lies_level

# A sphere's row goes on with the least of its cases. SAFETY is under kh and kv. MOVING is the
# acceleration that gives its displacement, and BEYOND is that of a mass on unknown ground.
SAFETY, CRITICAL, MOVING, BEYOND, STATIC, YIELD = range(SHAPE_FIELDS, SHAPE_FIELDS + 6)
# Of the case that moves first.
THRUST, SLIP_BEARING, CASE = range(YIELD + 1, YIELD + 4)
FIELDS = CASE + 1
# The rows of a table of forces. UPSLOPE is R sin α, and HELD is W − u A.
_UPSLOPE, _ARM, _STRESS, _MOMENT, _COHESION, _TAN, _HELD, _POND, _A, _B = range(10)
_FIRST_SHARE = 10


class Cases(NamedTuple):
    """Each water case with each kind of strength."""

    # By case and material, as a section has them.
    properties: Array
    # Which of the land's levels is the head in each layer, and which stands as a pond. −1 is none.
    heads: Array
    ponds: Array
    water_unit_weights: Array
    # Whether it counts for shaking.
    is_shaken: Array
    kh: float
    kv: float
    by_yield: bool


class Forces(NamedTuple):
    """Room for the forces on the columns, and for the figures of each case."""

    table: Array
    materials: Array
    by_case: Array

    @classmethod
    def of(cls, cases: Cases, columns: int) -> "Forces":
        count, layers = cases.heads.shape
        table = np.zeros((_FIRST_SHARE + layers, columns))
        return cls(table, np.zeros((layers, columns), np.int64), np.zeros((count, FIELDS)))


@inner
def _weigh(
    land: Land, cases: Cases, sphere: Array, columns: Array, count: int, forces: Forces
) -> None:
    """Each column's stress and its moment below the centre, and each layer's share of its base."""
    table, layers = forces.table, land.materials.shape[2]
    east, north = math.sin(sphere[SLIP_BEARING]), math.cos(sphere[SLIP_BEARING])
    for n in range(count):
        x, y, drop = columns[EAST, n], columns[NORTH, n], columns[DROP, n]
        col, row = columns[COL, n], columns[ROW, n]
        table[_UPSLOPE, n] = upslope = -x * east - y * north
        table[_ARM, n] = math.sqrt(upslope * upslope + drop * drop)
        # Heights count from the base.
        upper, stress, moment, left = columns[HEIGHT, n], 0.0, 0.0, 1.0
        for layer in range(layers):
            lower = below = 0.0
            if layer + 1 < layers:
                top, rise_x, rise_y = level_at(land, layer + 1, col, row)
                lower = top - sphere[Z] + drop
                # A base that a contact crosses is shared, so that a thin seam always counts.
                normal = (rise_x * x + rise_y * y + drop) / sphere[RADIUS]
                change = 1 + rise_x * rise_x + rise_y * rise_y - normal * normal
                below = 0.5 + lower / math.sqrt(max(change, 1e-12) * columns[SURFACE, n])
                below = 1.0 if lower >= columns[HEIGHT, n] else below / max(columns[SHARE, n], 1e-9)
                below, lower = min(max(below, 0.0), left), min(max(lower, 0.0), upper)
            material = land.materials[nearest(row), nearest(col), layer]
            forces.materials[layer, n], table[_FIRST_SHARE + layer, n] = material, left - below
            part = cases.properties[0, material, UNIT_WEIGHT] * (upper - lower)
            stress, moment = stress + part, moment + part * (drop - (upper + lower) / 2)
            upper, left = lower, below
        table[_STRESS, n], table[_MOMENT, n] = stress, moment


@inner
def _pond(
    land: Land, cases: Cases, case: int, sphere: Array, columns: Array, count: int, table: Array
) -> float:
    """The pressure of standing water on each column. Returns its moment."""
    level, water, still = cases.ponds[case], cases.water_unit_weights[case], -NO_WATER
    for n in range(count):
        table[_POND, n] = 0.0
        if level >= 0:
            surface = level_at(land, level, columns[COL, n], columns[ROW, n])[0] - sphere[Z]
            depth = surface + columns[DROP, n] - columns[HEIGHT, n]
            if depth > 0:
                table[_POND, n], still = water * depth, min(still, surface)
    if still == -NO_WATER:
        return 0.0
    # Still water acts as buoyancy, which spares adding up great pressures that nearly cancel.
    east, north, moment = math.sin(sphere[SLIP_BEARING]), math.cos(sphere[SLIP_BEARING]), 0.0
    for n in range(count):
        drop, height = columns[DROP, n], columns[HEIGHT, n]
        plan = columns[SURFACE, n] * drop / sphere[RADIUS]
        rest = (table[_POND, n] - water * max(still + drop - height, 0.0)) * columns[SHARE, n]
        load = rest - water * min(max(still + drop, 0.0), height)
        rise = -columns[RISE_X, n] * east - columns[RISE_Y, n] * north
        moment += plan * (load * table[_UPSLOPE, n] - rest * rise * (drop - height))
    return moment


@inner
def _strengths(
    land: Land, cases: Cases, case: int, sphere: Array, columns: Array, count: int, forces: Forces
) -> None:
    table, water = forces.table, cases.water_unit_weights[case]
    for n in range(count):
        stress, cohesion, friction, pressure = table[_STRESS, n], 0.0, 0.0, 0.0
        for layer in range(len(forces.materials)):
            share = table[_FIRST_SHARE + layer, n]
            if share > 0:
                material, level = forces.materials[layer, n], cases.heads[case, layer]
                own = cases.properties[case, material, RU] * stress
                if level >= 0:
                    head = level_at(land, level, columns[COL, n], columns[ROW, n])[0]
                    own += water * max(head - sphere[Z] + columns[DROP, n], 0.0)
                submerged = cases.properties[case, material, SUBMERGED_STRENGTH]
                if own > 0 and submerged >= 0:
                    cohesion += share * submerged
                else:
                    cohesion += share * cases.properties[case, material, COHESION]
                    part = share * cases.properties[case, material, TAN_FRICTION]
                    friction, pressure = friction + part, pressure + part * own
        table[_COHESION, n], table[_TAN, n] = cohesion * columns[SHARE, n], friction
        table[_HELD, n] = (stress + table[_POND, n]) * friction - pressure if stress > 0 else 0.0


@inner
def _resist(sphere: Array, columns: Array, count: int, table: Array, kv: float) -> None:
    """Each column holds a moment of A / (1 + B / F)."""
    radius = sphere[RADIUS]
    for n in range(count):
        friction = max(table[_HELD, n] + kv * table[_STRESS, n] * table[_TAN, n], 0.0)
        table[_A, n] = table[_ARM, n] * columns[SURFACE, n] * (table[_COHESION, n] + friction)
        table[_B, n] = (
            table[_UPSLOPE, n] * table[_TAN, n] * radius / (table[_ARM, n] * columns[DROP, n])
        )


@inlined
def _held(table: Array, count: int, mobilised: float) -> tuple[float, float]:
    """The moment that the base holds at 1 / F, and its rise with that."""
    held = rise = 0.0
    for n in range(count):
        m = 1 + table[_B, n] * mobilised
        per_m = 1 / max(m, LEAST_M_AT_TOE)
        held += table[_A, n] * per_m
        rise += table[_A, n] * per_m * (per_m if m > LEAST_M_AT_TOE else 1.0)
    return held * mobilised, rise


@inner
def _safety(table: Array, count: int, driving: float, start: float) -> float:
    """Newton's method on 1 / F, within a bracket."""
    if not driving > 0:
        return LEVEL_FACTOR_OF_SAFETY
    low, high, now = 0.0, math.inf, start
    for _ in range(80):
        held, rise = _held(table, count, now)
        if not rise > 0 or now > 1e4:  # No strength is enough.
            return 0.0
        low, high = (now, high) if held < driving else (low, now)
        following = now + (driving - held) / rise
        if abs(following - now) < 1e-3 * following:
            return min(1 / following, LEVEL_FACTOR_OF_SAFETY)
        now = following if low < following < high else (low + high) / 2
    return 1 / now


@inner
def _one_case(
    cases: Cases,
    sphere: Array,
    columns: Array,
    count: int,
    table: Array,
    moments: tuple[float, float, float],
    found: Array,
) -> None:
    """`moments` are Σ W R sin α, Σ W e, and that of ponds."""
    (turning, swaying, of_ponds), kh, kv = moments, cases.kh, cases.kv
    driving = turning + of_ponds
    _resist(sphere, columns, count, table, 0.0)
    at_yield = _held(table, count, 1.0)[0]
    found[STATIC] = found[SAFETY] = static = _safety(
        table, count, driving, driving / at_yield if at_yield > 0 else 1.0
    )
    found[YIELD] = ky = (at_yield - driving) / swaying
    found[THRUST] = thrust = math.atan2(max(turning, driving), swaying)
    is_level = lies_level(driving / math.hypot(turning, swaying), static, ky)
    is_level |= static >= LEVEL_FACTOR_OF_SAFETY
    found[CRITICAL] = STABLE_G if is_level else min((static - 1) * math.sin(thrust), STABLE_G)
    if kv:
        # As in a section, kv keeps its ratio to kh, or its value if kh is zero.
        old, old_excess, now = 0.0, at_yield - driving, kh
        for _ in range(8 if kh else 1):
            own_kv = kv * now / kh if kh else kv
            _resist(sphere, columns, count, table, own_kv)
            excess = _held(table, count, 1.0)[0] - driving - own_kv * turning - now * swaying
            step = excess * (now - old) / (old_excess - excess) if kh else excess / swaying
            old, old_excess, now = now, excess, now + step
            if not abs(step) > 1e-6:
                break
        found[YIELD] = now if math.isfinite(now) and now * ky >= 0 else ky
        _resist(sphere, columns, count, table, kv)
    if kh or kv:
        shaken = driving + kv * turning + kh * swaying
        found[SAFETY] = _safety(table, count, shaken, shaken / at_yield if at_yield > 0 else 1.0)
    by_yield = cases.by_yield and not is_level
    found[MOVING] = min(found[YIELD], STABLE_G) if by_yield else found[CRITICAL]


@inner
def analyse(
    land: Land, cases: Cases, sphere: Array, columns: Array, count: int, forces: Forces
) -> None:
    """Fills in the rest of the sphere's row. One that fails at rest counts with any strength."""
    table, bearing = forces.table, sphere[BEARING]
    sphere[SLIP_BEARING] = (
        math.atan2(sphere[FALL_X], sphere[FALL_Y]) if math.isnan(bearing) else bearing
    )
    _weigh(land, cases, sphere, columns, count, forces)
    turning = swaying = 0.0
    for n in range(count):
        plan = columns[SURFACE, n] * columns[DROP, n] / sphere[RADIUS]
        turning += plan * table[_STRESS, n] * table[_UPSLOPE, n]
        swaying += plan * table[_MOMENT, n]
    for field in range(SAFETY, YIELD + 1):
        sphere[field] = math.inf
    for case in range(len(cases.ponds)):
        found = forces.by_case[case]
        of_ponds = _pond(land, cases, case, sphere, columns, count, table)
        _strengths(land, cases, case, sphere, columns, count, forces)
        _one_case(cases, sphere, columns, count, table, (turning, swaying, of_ponds), found)
        sphere[SAFETY] = min(sphere[SAFETY], found[SAFETY])
        sphere[STATIC] = min(sphere[STATIC], found[STATIC])
        if cases.is_shaken[case] or found[STATIC] < 1:
            sphere[CRITICAL] = min(sphere[CRITICAL], found[CRITICAL])
            sphere[YIELD] = min(sphere[YIELD], found[YIELD])
            if found[MOVING] < sphere[MOVING]:
                sphere[MOVING], sphere[THRUST], sphere[CASE] = found[MOVING], found[THRUST], case
    if sphere[IS_CUT]:
        moving_g = sphere[MOVING]
        for field in range(SAFETY, YIELD + 1):
            sphere[field] = math.inf
        sphere[BEYOND] = moving_g
