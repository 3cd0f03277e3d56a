"""The spheres of one block: searched for, or given."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import ndimage

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError
from hazardmap._deep_slides.blocks import Band, Block
from hazardmap._deep_slides.schema import Sphere
from hazardmap._deep_slides.strata import Window
from hazardmap._geo.geodesy import Geodesy, wrap_longitude
from hazardmap._geo.grid import Tile
from hazardmap._physics.spheres import columns as c
from hazardmap._physics.spheres.bishop import (
    BEYOND,
    CRITICAL,
    FIELDS,
    MOVING,
    SAFETY,
    STATIC,
    YIELD,
    Cases,
    Forces,
)
from hazardmap._physics.spheres.columns import Land, Lattice, place_of
from hazardmap._physics.spheres.footprints import examine
from hazardmap._physics.spheres.search import (
    Trials,
    Weakest,
    breed,
    distinct,
    is_driven,
    lay_lattice,
    polish,
    summits,
)

# The columns of a sphere that is tried, of one that is kept, and of one that is given.
TRIED_COLUMNS, KEPT_COLUMNS, GIVEN_COLUMNS = 150, 1000, 40_000
# In a band's lengths: between anchors, how far they reach beyond a block, and between places.
_ANCHORS, _ANCHORS_BEYOND, _PLACES = 0.9, 3.0, 0.4
_ROUNDS = 3
# The variants tried for each slope's weakest, for the weakest few slopes, and for the last time.
_TRIES, _FEW, _MORE_TRIES, _LAST_TRIES = 30, 5, 250, 120
_MOST_GIVEN_CELLS = 1500
# Of a given sphere's masses, those under this share of the greatest are slivers.
_SLIVER, _MOST_MASSES = 0.01, 20
RUNS_OFF = (
    "its mass runs off the DEM, or onto ground whose layers, water or geology are not given. "
    "Move it, or widen those."
)


@cache
def _deviates() -> Array:
    return np.random.default_rng(1980).standard_normal(2**16 + 1)


def trials_of(land: Land, cases: Cases, columns: int, band: Band | None) -> Trials:
    # A given sphere's fine columns must not refuse a slide that the search found at the edge.
    lattice = Lattice.of(columns, 0.02 * (columns == GIVEN_COLUMNS))
    forces = Forces.of(cases, lattice.columns.shape[1])
    least, most = (band.least_m3, band.most_m3) if band else (0.0, math.inf)
    return Trials(land, cases, lattice, forces, least, most, np.zeros(2, np.int64), _deviates())


def aims_of(cases: Cases) -> list[int]:
    """The fields whose least is mapped."""
    return [MOVING, SAFETY, BEYOND, *[CRITICAL] * cases.by_yield]


def searched(block: Block, rough: Trials, fine: Trials) -> Array:
    """Every sphere that is the weakest beneath some place of the block."""
    assert block.band
    band, core, window, aims = block.band, block.core, block.window, aims_of(rough.cases)
    down, across = band.span(_PLACES)
    shape = math.ceil(core.height / down), math.ceil(core.width / across)
    # The places are centred on the block.
    top = core.row - window.row + (core.height - 1) % down // 2
    left = core.col - window.col + (core.width - 1) % across // 2
    weakest = Weakest.of(aims, shape, (top, left, down, across))
    anchors = _anchors(block, rough.land)
    cover = lay_lattice(
        rough, weakest, anchors, np.geomspace(band.least_m3, band.most_m3, 5)[1::2].copy()
    )
    # Contacts make narrow valleys of the search.
    rounds = _ROUNDS * min(rough.land.materials.shape[2], 2)
    breed(rough, weakest, rounds)
    for aim, field in enumerate(aims):
        for rank, sphere in enumerate(summits(rough, weakest, aim)):
            polish(rough, weakest, sphere, field, _MORE_TRIES if rank < _FEW else _TRIES, 0.08)
    breed(rough, weakest, rounds)
    kept = [weakest.spheres[np.isfinite(weakest.values)], cover[np.isfinite(cover[:, MOVING])]]
    is_pseudo_static = rough.cases.kh or rough.cases.kv
    for field in dict.fromkeys([*aims, YIELD, STATIC if is_pseudo_static else SAFETY]):
        best = weakest.best[field - SAFETY].copy()
        if field != BEYOND and np.isfinite(best[field]) and is_driven(best):
            best = polish(rough, weakest, best, field, _MORE_TRIES, 0.05)
            kept += [best[None], polish(fine, weakest, best, field, _LAST_TRIES, 0.02)[None]]
    return distinct(np.concatenate(kept))


def _anchors(block: Block, land: Land) -> Array:
    """Columns and rows of the land, on known ground."""
    assert block.band
    about = block.band.widened(block.core, _ANCHORS_BEYOND).overlap(block.window) or block.core
    (down, across), (rows, cols) = block.band.span(_ANCHORS), about.within(block.window)
    found = (
        np.mgrid[cols.start : cols.stop : across, rows.start : rows.stop : down].reshape(2, -1).T
    )
    return np.ascontiguousarray(found[land.known[found[:, 1], found[:, 0]] != c.UNKNOWN], float)


def _cell(place: Sequence[float], geodesy: Geodesy) -> tuple[float, float]:
    (x, y), grid = place[:2], geodesy.grid
    if grid.crs.is_geographic:
        x = float(wrap_longitude(np.array(x), grid.centre[0], grid.crs))
    col, row = grid.to_cell(x, y)
    return float(col), float(row)


def block_of(name: str, sphere: Sphere, geodesy: Geodesy) -> Block:
    """The part of the DEM beneath a given sphere."""
    col, row = _cell(sphere.center, geodesy)
    reach = 1.05 * sphere.radius / np.array(geodesy.cell_size_m)
    whole = geodesy.grid.whole
    if not (under := Tile.about(np.outer([-1, 1], reach) + np.array([col, row])).overlap(whole)):
        raise InputError(
            f"it lies off the DEM, which spans {geodesy.grid.describe_extent()}. Give its center "
            "in those coordinates."
        )
    step = math.ceil(max(under.shape) / _MOST_GIVEN_CELLS)
    core = Tile.about(np.reshape(under.bounds, (2, 2)) / step)
    return Block(name, step, core, core.padded(8))


def given(sphere: Sphere, window: Window, trials: Trials, geodesy: Geodesy) -> tuple[Array, bool]:
    """The mass at its point, or else its weakest whole one; and whether that leaves others out."""
    land, radius, found = window.land, sphere.radius, np.zeros(FIELDS)
    found[[c.X, c.Y]] = window.place(*_cell(sphere.center, geodesy))
    found[c.Z], found[c.RADIUS] = sphere.center[2], radius
    found[c.BEARING] = math.nan if sphere.bearing_deg is None else math.radians(sphere.bearing_deg)
    row, col = np.indices(land.known.shape)
    x, y = (np.subtract(each, found[n]) / radius for n, each in enumerate(place_of(land, col, row)))  # type: ignore[arg-type]
    cosine = np.sqrt(np.maximum(1 - x * x - y * y, 0))
    depth_m = (land.levels_m[..., 0] - found[c.Z] + radius * cosine) * (cosine > 0)
    masses, count = ndimage.label((depth_m > 0) & (land.known != c.UNKNOWN))
    if not count:
        raise InputError(
            "it does not go below the ground of any cell. Check its center and radius: z and the "
            "radius are in metres."
        )
    cell_m2 = 1 / abs(float(np.linalg.det(np.reshape(land.per_m, (2, 2)))))
    volumes_m3 = cell_m2 * np.bincount(masses.ravel(), depth_m.ravel())[1:]
    greatest = np.argsort(-volumes_m3)[:_MOST_MASSES]
    numbers = 1 + greatest[volumes_m3[greatest] >= _SLIVER * volumes_m3.max()]
    if sphere.point:
        at = np.subtract(window.place(*_cell(sphere.point, geodesy)), found[[c.X, c.Y]]) / radius
        nearest = np.hypot(x - at[0], y - at[1]).argmin()
        if not (numbers := masses.flat[[nearest]]).any():
            raise InputError("its point is not on any mass that it cuts. Move it, or leave it out.")
    whole, faults = [], []
    for number in numbers:
        inside, own = masses == number, found.copy()
        seed = np.unravel_index((inside * depth_m * cosine).argmax(), inside.shape)
        own[c.SEED_X], own[c.SEED_Y] = x[seed], y[seed]
        own[c.BASE_AREA] = cell_m2 * (1 / np.maximum(cosine[inside], 0.2)).sum()
        if (columns := examine(trials, own)) == c.OVERHANGS:
            faults.append(
                "the ground stands above its center at its rim, so it overhangs. Raise it."
            )
        elif columns <= 0 or own[c.IS_CUT]:
            faults.append(RUNS_OFF)
        else:
            whole.append(own)
    if not whole:
        raise InputError(faults[0])
    return min(whole, key=lambda each: each[SAFETY])[None], len(numbers) > 1
