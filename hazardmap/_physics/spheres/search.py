"""The search for the weakest sphere beneath every place of a block of ground.

A lattice of spheres comes first. Each place then breeds variants of its weakest sphere, and a variant
takes every place where it is weaker. Each slope's own weakest is polished by an evolution strategy.
"""

import math
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.compiled import compiled_sums, inlined, inner
from hazardmap._physics.spheres.bishop import BEYOND, FIELDS, SAFETY, YIELD, Cases, Forces, analyse
from hazardmap._physics.spheres.columns import (
    BASE_AREA,
    BEARING,
    DEPTH,
    FALL_X,
    FALL_Y,
    MIDDLE_X,
    MIDDLE_Y,
    RADIUS,
    SEED_X,
    SEED_Y,
    VOLUME,
    Land,
    Lattice,
    X,
    Y,
    Z,
    cell_of,
    cut,
    extent,
    holds,
    is_within,
    level_at,
    place_of,
)
from hazardmap._physics.trials import STABLE_G

# A mass's thickness over its radius in plan, from a sheet to a bowl.
_THICKNESSES = (0.13, 0.3, 0.6)
# Flatter than this, a sphere is as good as a plane: its radius over the root of its base's area.
_FLATTEST = 60.0
# Ground that falls less than this is not worth refining, as nothing under it is driven.
_LEAST_FALL = 0.002
# A volume is brought inside the range by about the error of the columns: this many of them.
_INSIDE_COLUMNS = 2.0
TRIED, _DRAWN = range(2)


class Trials(NamedTuple):
    """What it takes to try a sphere."""

    land: Land
    cases: Cases
    lattice: Lattice
    forces: Forces
    least_m3: float
    most_m3: float
    # The spheres tried, and the normal deviates used.
    counts: Array
    deviates: Array


class Weakest(NamedTuple):
    """The weakest spheres so far, at places that are a few cells apart."""

    # The fields to make least.
    aims: Array
    # By aim, row and column.
    values: Array
    spheres: Array
    # The land's row and column of the first place, and its rows and columns from one to the next.
    places: tuple[int, int, int, int]
    # For each of SAFETY to YIELD, the weakest of all.
    best: Array

    @classmethod
    def of(
        cls, aims: list[int], shape: tuple[int, int], places: tuple[int, int, int, int]
    ) -> "Weakest":
        values = np.full((len(aims), *shape), np.inf)
        best = np.full((YIELD - SAFETY + 1, FIELDS), np.inf)
        return cls(np.array(aims), values, np.zeros((*values.shape, FIELDS)), places, best)


@inlined
def _copy(source: Array, target: Array) -> None:
    for field in range(FIELDS):
        target[field] = source[field]


@inlined
def _deviate(trials: Trials) -> float:
    trials.counts[_DRAWN] += 1
    found: float = trials.deviates[trials.counts[_DRAWN] % len(trials.deviates)]
    return found


@inner
def attempt(trials: Trials, sphere: Array) -> int:
    """The number of its columns, if any. Its radius changes as far as the range of volumes needs."""
    for _ in range(4):
        count = cut(trials.land, sphere, trials.lattice)
        if count <= 0:
            return 0
        volume = sphere[VOLUME]
        if trials.least_m3 <= volume <= trials.most_m3:
            trials.counts[TRIED] += 1
            analyse(trials.land, trials.cases, sphere, trials.lattice.columns, count, trials.forces)
            return count
        inside = min(
            _INSIDE_COLUMNS / trials.lattice.wanted, (trials.most_m3 / trials.least_m3 - 1) / 3
        )
        wanted = min(max(volume, trials.least_m3 * (1 + inside)), trials.most_m3 * (1 - inside))
        # A cap's volume goes as the square of its thickness, and its base as the thickness.
        growth = math.sqrt(wanted / volume)
        sphere[RADIUS] += 2 * volume / sphere[BASE_AREA] * (growth - 1)
        sphere[BASE_AREA] *= growth
    return 0


@inner
def _offer(trials: Trials, weakest: Weakest, sphere: Array) -> bool:
    """Try it, and give it the places where it is weaker. False if it is no use to this block."""
    if not (sphere[RADIUS] ** 2 < _FLATTEST**2 * sphere[BASE_AREA] and sphere[RADIUS] > 0):
        return False
    count = attempt(trials, sphere)
    if not count:
        return False
    (top, left, down, across), (aims, rows, cols) = weakest.places, weakest.values.shape
    first_row, last_row, first_col, last_col = extent(trials.lattice, count)
    first_j = max((first_col - left) // across, 0)
    last_j = min((last_col - left) // across, cols - 1)
    first_i, last_i = max((first_row - top) // down, 0), min((last_row - top) // down, rows - 1)
    is_near = first_i <= last_i and first_j <= last_j
    for aim in range(aims):
        value = sphere[weakest.aims[aim]]
        for i in range(first_i, last_i + 1 if value < math.inf else first_i):
            for j in range(first_j, last_j + 1):
                if value < weakest.values[aim, i, j] and holds(
                    trials.land, sphere, trials.lattice, left + j * across, top + i * down
                ):
                    weakest.values[aim, i, j] = value
                    _copy(sphere, weakest.spheres[aim, i, j])
    for field in range(SAFETY, YIELD + 1):
        if is_near and sphere[field] < weakest.best[field - SAFETY, field]:
            _copy(sphere, weakest.best[field - SAFETY])
    return bool(is_near)


@inner
def _lay(land: Land, x: float, y: float, volume_m3: float, thickness: float, sphere: Array) -> bool:
    """A cap of about that volume and shape, square to the ground about a place."""
    reach = (6 * volume_m3 / (math.pi * thickness * (3 + thickness**2))) ** (1 / 3)
    mean = rise_x = rise_y = 0.0
    for turn in range(8):
        east, north = math.sin(turn * math.pi / 4), math.cos(turn * math.pi / 4)
        col, row = cell_of(land, x + 0.7 * reach * east, y + 0.7 * reach * north)
        if not is_within(land, col, row):
            return False
        z = level_at(land, 0, col, row)[0]
        mean, rise_x, rise_y = mean + z / 8, rise_x + z * east, rise_y + z * north
    rise_x, rise_y = rise_x / (2.8 * reach), rise_y / (2.8 * reach)
    length = math.sqrt(1 + rise_x * rise_x + rise_y * rise_y)
    # On a steep face a bowl would overhang.
    thickness = min(thickness, math.tan(0.45 * math.asin(1 / length)))
    deep = thickness * reach
    radius = (reach * reach + deep * deep) / (2 * deep)
    ground = level_at(land, 0, *cell_of(land, x, y))[0]
    base = min((mean + ground) / 2 - deep * length, ground - 0.2 * deep)
    sphere[SEED_X], sphere[SEED_Y] = rise_x / length, rise_y / length
    sphere[X], sphere[Y] = x - radius * sphere[SEED_X], y - radius * sphere[SEED_Y]
    sphere[Z], sphere[RADIUS] = base + radius / length, radius
    sphere[BASE_AREA], sphere[BEARING] = math.tau * radius * deep, math.nan
    return True


@inner
def _touch(trials: Trials, layer: int, sphere: Array) -> bool:
    """Make it graze the top of a layer, if that is near. Weak beds fail along their floors."""
    land, x, y, gap = trials.land, sphere[MIDDLE_X], sphere[MIDDLE_Y], 0.0
    for _ in range(2):
        col, row = cell_of(land, x, y)
        if not is_within(land, col, row):
            return False
        top, rise_x, rise_y = level_at(land, layer, col, row)
        length = math.sqrt(1 + rise_x * rise_x + rise_y * rise_y)
        gap = (sphere[Z] - top - rise_x * (sphere[X] - x) - rise_y * (sphere[Y] - y)) / length
        x, y = sphere[X] + gap * rise_x / length, sphere[Y] + gap * rise_y / length
    if not -0.9 * sphere[DEPTH] < gap - sphere[RADIUS] < 1.5 * sphere[DEPTH]:
        return False
    # A column shares its base with a contact that comes this close.
    sphere[RADIUS] = gap - sphere[BASE_AREA] / (4 * trials.lattice.wanted * gap)
    return True


@inner
def _vary(parent: Array, step: Array, sphere: Array) -> None:
    """The step moves the mass along the slope and across it, flattens it, and deepens it."""
    _copy(parent, sphere)
    x, y, radius = parent[SEED_X], parent[SEED_Y], parent[RADIUS]
    tilt = math.hypot(x, y)
    cosine, width = math.sqrt(1 - tilt * tilt), math.sqrt(parent[BASE_AREA])
    east, north = (x / tilt, y / tilt) if tilt > 1e-9 else (1.0, 0.0)
    along, across = step[0] * width, step[1] * width
    sphere[RADIUS] = radius * math.exp(2 * step[2])
    # The volume of a cap stays as it was, but for the last step.
    deeper = parent[DEPTH] * cosine * (math.exp(step[3] - step[2]) - 1)
    out = radius + deeper - sphere[RADIUS]
    sphere[X] += out * x + along * cosine * east - across * north
    sphere[Y] += out * y + along * cosine * north + across * east
    sphere[Z] += along * tilt - out * cosine
    sphere[BASE_AREA] *= math.exp(step[2] + step[3])


@inlined
def is_driven(sphere: Array) -> bool:
    return bool(sphere[FALL_X] ** 2 + sphere[FALL_Y] ** 2 > _LEAST_FALL**2)


@inner
def _offer_with_grazing(
    trials: Trials, weakest: Weakest, sphere: Array, other: Array, kept: Array
) -> None:
    if _offer(trials, weakest, sphere):
        if sphere[SAFETY] < kept[SAFETY]:
            _copy(sphere, kept)
        for layer in range(1, trials.land.materials.shape[2] if is_driven(sphere) else 0):
            _copy(sphere, other)
            if _touch(trials, layer, other):
                _offer(trials, weakest, other)


@compiled_sums
def lay_lattice(trials: Trials, weakest: Weakest, anchors: Array, volumes_m3: Array) -> Array:
    """Returns a sphere for each anchor, where one fits, so that no ground is left out."""
    land, sphere, other = trials.land, np.zeros(FIELDS), np.zeros(FIELDS)
    found = np.full((len(anchors), FIELDS), np.inf)
    for n in range(len(anchors)):
        col, row = anchors[n, 0], anchors[n, 1]
        x, y = place_of(land, col, row)
        for volume_m3 in volumes_m3:
            for thickness in _THICKNESSES:
                if _lay(land, x, y, volume_m3, thickness, sphere):
                    _offer_with_grazing(trials, weakest, sphere, other, found[n])
        # Sheets that stay above each contact, which may be too shallow for any of those.
        for layer in range(1, land.materials.shape[2] if is_within(land, col, row) else 0):
            ground, rise_x, rise_y = level_at(land, 0, col, row)
            depth = ground - level_at(land, layer, col, row)[0]
            depth /= math.sqrt(1 + rise_x * rise_x + rise_y * rise_y)
            for share in (0.6, 0.95):
                volume_m3 = 1.1 * trials.least_m3
                thickness = math.sqrt(math.pi * max(share * depth, 0.0) ** 3 / (2 * volume_m3))
                if 0 < thickness < _THICKNESSES[1] and _lay(
                    land, x, y, volume_m3, thickness, sphere
                ):
                    _offer_with_grazing(trials, weakest, sphere, other, found[n])
    return found


@inlined
def _is_worth_breeding(weakest: Weakest, aim: int, i: int, j: int) -> bool:
    """Not over the edge where a whole sphere is weaker. Where nothing moves yet, FS leads the way."""
    value = weakest.values[aim, i, j]
    if weakest.aims[aim] == SAFETY:
        return bool(value < math.inf and is_driven(weakest.spheres[aim, i, j]))
    if weakest.aims[aim] == BEYOND:
        return bool(value < min(STABLE_G, 0.1 + weakest.values[0, i, j]))
    return bool(value < STABLE_G)


@compiled_sums
def breed(trials: Trials, weakest: Weakest, rounds: int) -> None:
    sphere, step = np.zeros(FIELDS), np.zeros(4)
    (aims, rows, cols), layers = weakest.values.shape, trials.land.materials.shape[2]
    for turn in range(rounds * rows * cols):
        # In a scattered order, so that no direction is favoured.
        i, j = divmod(turn * 1_000_003 % (rows * cols), cols)
        for aim in range(aims):
            if not _is_worth_breeding(weakest, aim, i, j):
                continue
            parent, size = weakest.spheres[aim, i, j], 0.1 * math.exp(0.6 * _deviate(trials))
            for part in range(4):
                step[part] = size * _deviate(trials) * (1.5 if part > 1 else 1.0)
            _vary(parent, step, sphere)
            if layers > 1 and _deviate(trials) > 0:
                _touch(trials, 1 + turn % (layers - 1), sphere)
            _offer(trials, weakest, sphere)


@compiled_sums
def polish(
    trials: Trials, weakest: Weakest, start: Array, field: int, tries: int, size: float
) -> Array:
    """By the (1+1) strategy of Igel and others, which learns the shape of the valley that it follows."""
    best, sphere, step = start.copy(), np.zeros(FIELDS), np.zeros(4)
    drawn, shape, successes = np.zeros(4), np.zeros((4, 4)), 0.2
    for part in range(4):
        shape[part, part] = 1.0
    if not _offer(trials, weakest, best):
        best[field] = math.inf
    for _ in range(tries):
        norm = 0.0
        for part in range(4):
            drawn[part] = _deviate(trials)
            norm += drawn[part] ** 2
        for part in range(4):
            step[part] = 0.0
            for other in range(4):
                step[part] += size * shape[part, other] * drawn[other]
        _vary(best, step, sphere)
        is_better = _offer(trials, weakest, sphere) and sphere[field] < best[field]
        if is_better:
            _copy(sphere, best)
            pull = (math.sqrt(1 + norm / 9) - 1) / (norm * size)
            for part in range(4):
                for other in range(4):
                    shape[part, other] = math.sqrt(0.9) * (
                        shape[part, other] + pull * step[part] * drawn[other]
                    )
        successes += (is_better - successes) / 12
        size = min(size * math.exp((successes - 0.18) / 2.5), 0.3)
        if size < 1e-3:
            break
    return best


def summits(trials: Trials, weakest: Weakest, aim: int) -> Array:
    """The spheres that are the weakest beneath their own middles, from the weakest up."""
    field = weakest.aims[aim]
    spheres = distinct(weakest.spheres[aim][np.isfinite(weakest.values[aim])])
    falls = np.hypot(spheres[:, FALL_X], spheres[:, FALL_Y])
    spheres = spheres[falls > _LEAST_FALL if field == SAFETY else spheres[:, field] < STABLE_G]
    top, left, down, across = weakest.places
    col, row = cell_of(trials.land, spheres[:, MIDDLE_X], spheres[:, MIDDLE_Y])  # type: ignore[arg-type]
    rows, cols = weakest.values.shape[1:]
    i = np.clip(np.rint((row - top) / down), 0, rows - 1).astype(int)
    j = np.clip(np.rint((col - left) / across), 0, cols - 1).astype(int)
    own = spheres[spheres[:, field] <= weakest.values[aim, i, j]]
    return np.asarray(own[np.argsort(own[:, field], kind="stable")])


def distinct(spheres: Array) -> Array:
    return np.asarray(spheres[np.unique(spheres[:, : RADIUS + 1], axis=0, return_index=True)[1]])
