"""The three ways in which slides start: as forecast, from failing cells, and from known masses."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import shapely

from hazardmap._core.arrays import Array
from hazardmap._engine.tally import Key, Tally
from hazardmap._geo.geodesy import Geodesy
from hazardmap._geo.grid import Tile
from hazardmap._physics.landslide_sizes import area_m2
from hazardmap._physics.reach_angles import DRY, MOBILITIES, Mobility
from hazardmap._physics.runout.cover import MOST_ASIDE_M, spread_cover
from hazardmap._physics.runout.failures import Failures, lay_failures, side_reach_m
from hazardmap._physics.runout.paths import Law, Window
from hazardmap._physics.runout.tile import MEDIAN, SCAR, WIDTH, Target
from hazardmap._runout.land import Reach
from hazardmap._runout.slides import MOST_CELLS, Slides
from hazardmap._validation.marked_cells import Shapes

# The forecast's own area on the ground that is mapped, and the sources that lie on the DEM's land.
EXPECTED_COVER, SOURCE_CELLS = Key("runout cover"), Key("runout sources")
# A small grid gets more paths from each cell, and so less noise.
_PATHS_IN_ALL, _MOST_PATHS, _DRY_RATIO = 4e6, 32, 0.33
# A lone source is drawn so often. Among others, it shares that with those within so many patches.
_DRAWS, _DRAWS_AT_ONE_ANGLE, _NEIGHBOURHOOD = 160, 64, 13
_LEAST_RATE = 1e-7
# Gentler ground than this, 10°, is not flagged for want of a transect.
_LEAST_SLOPE = 0.18
# Assumed: a polygon's track is wider than its outline by this share of a slide's usual width.
_BEYOND_OUTLINE = 0.4


class Ground(NamedTuple):
    tile: Tile
    window: Window
    reach: Reach

    @property
    def can_reach(self) -> Array:
        return self.reach.holds(self.tile, self.window.ground[..., 0])


def law_of(mobility: Mobility) -> Law:
    return Law(
        mobility.chances(),
        mobility.least_share(),
        mobility.bend_head_m,
        mobility.tilt,
        mobility.widening,
        float(MOST_CELLS),
    )


class Starts(ABC):
    # Whether slides may also start on ground of which nothing is known.
    may_lack_sources = True
    # How far a slide lands beside its energy line's reach.
    aside_m = 0.0

    def __init__(self, slides: Slides, sizes: Array) -> None:
        self.law, self.sizes = law_of(slides.mobility), sizes
        self.least_ratio = float(sizes[:, MEDIAN].min()) * self.law.least_share
        self.near_m, self.large_size = float(sizes[:, SCAR].max()), sizes[len(sizes) * 3 // 4]

    def box(self, reach: Reach) -> Tile:
        return reach.box

    def read(self, window: Tile) -> Array | None:
        """NaN where it is not known whether a slide starts."""
        return None

    def lacking(self, ground: Ground, values: Array) -> Array:
        return np.isnan(values)

    @abstractmethod
    def lay(self, ground: Ground, values: Array | None, target: Target) -> bool:
        """False if the window is too small. A wider one carries on from there."""

    def chance(self, hits: Array) -> Array:
        return hits


class Expected(Starts):
    """The forecast's share of each cell is dealt out along the paths from it."""

    aside_m = MOST_ASIDE_M

    def __init__(
        self, slides: Slides, read: Callable[[Tile], Array], cells: int, *, yearly: bool
    ) -> None:
        super().__init__(slides, slides.table(slides.usual_volumes_m3(by_area=True)))
        self._read, self._yearly, self._dry = read, yearly, law_of(MOBILITIES[DRY])
        # Mobile slides take long to follow, and more of them meet on each cell.
        in_all = _PATHS_IN_ALL * min(self.least_ratio / _DRY_RATIO, 1) ** 2
        self._paths = int(np.clip(in_all / cells, 1, _MOST_PATHS))

    def read(self, window: Tile) -> Array:
        return self._read(window)

    def lay(self, ground: Ground, values: Array | None, target: Target) -> bool:
        assert values is not None
        # Slides overlap, so more of them start than the share that they cover.
        cover = values if self._yearly else -np.log1p(-np.minimum(values, 0.999))
        sources = np.flatnonzero(ground.can_reach & (values > 0))
        return spread_cover(
            ground.window,
            self.law,
            self._dry,
            cover.astype(np.float32),
            sources,
            self.sizes,
            self._paths,
            target,
        )

    def chance(self, hits: Array) -> Array:
        return hits if self._yearly else np.asarray(-np.expm1(-hits))


class _Failing(Starts):
    def __init__(self, slides: Slides, geodesy: Geodesy, own_sizes: Array | None = None) -> None:
        volumes_m3 = slides.usual_volumes_m3(by_area=False)
        usual, self._geodesy = slides.table(volumes_m3), geodesy
        self._most_draws = _DRAWS
        if slides.reach_angle_deg is not None:  # Then the energy line alone decides.
            usual[:, SCAR], self._most_draws = 0, _DRAWS_AT_ONE_ANGLE
        usual[:, WIDTH] = self._width_m = float(np.median(usual[:, WIDTH]))
        self._usual = len(usual)
        super().__init__(slides, usual if own_sizes is None else np.vstack([usual, own_sizes]))
        self.large_size = usual[len(usual) * 3 // 4]
        # The side of a patch, in cells, that is as large as a usual slide.
        self._side = max(
            round(math.sqrt(np.median(area_m2(volumes_m3))) / geodesy.mean_cell_size_m), 1
        )
        self.near_m = max(
            float(
                usual[:, SCAR].max()
                + side_reach_m(self.law, *self.sizes[:, [WIDTH, SCAR]].max(axis=0))
            ),
            (_NEIGHBOURHOOD // 2 + 1) * self._side * max(geodesy.cell_size_m),
        )

    def _patches(self, tile: Tile, cells: Array) -> tuple[Array, tuple[int, int]]:
        """The patch of each cell, and the shape of the array of them. They are fixed on the grid."""
        rows, cols = (each // self._side - each[0] // self._side for each in (tile.rows, tile.cols))
        row, col = np.divmod(cells, tile.width)
        return rows[row] * (cols[-1] + 1) + cols[col], (rows[-1] + 1, cols[-1] + 1)

    def _crowd(self, patch: Array, shape: tuple[int, int]) -> Array:
        """For each of those patches, the ones about it that have a source."""
        from scipy.ndimage import uniform_filter

        has_source = np.zeros(shape, np.float32)
        has_source.flat[patch] = _NEIGHBOURHOOD**2
        crowd: Array = uniform_filter(has_source, _NEIGHBOURHOOD, mode="constant").take(patch)
        return np.rint(crowd, out=crowd)

    def _draws(self, crowd: Array, cells: Array) -> Array:
        """Fewer where sources crowd, and for a slide that has many tracks."""
        return np.asarray(np.ceil(self._most_draws / (crowd * np.sqrt(cells).clip(max=10))), int)

    def _lay(self, ground: Ground, failures: Failures, target: Target) -> bool:
        return lay_failures(ground.window, self.law, failures, self.sizes, target)

    def chance(self, hits: Array) -> Array:
        return np.where(hits > 0.9999, 1, hits)  # A long sum rounds to either side of 1.


class FailingCells(_Failing):
    """Cells with a chance or a yearly rate above 0. Each patch of them is a slide of its own."""

    def __init__(
        self, slides: Slides, geodesy: Geodesy, read: Callable[[Tile], Array], *, are_given: bool
    ) -> None:
        super().__init__(slides, geodesy)
        self._read, self.may_lack_sources = read, not are_given

    def read(self, window: Tile) -> Array:
        return self._read(window)

    def lay(self, ground: Ground, values: Array | None, target: Target) -> bool:
        assert values is not None
        tile, has_land = ground.tile, ~np.isnan(ground.window.ground[..., 0])
        cells = np.flatnonzero((values >= _LEAST_RATE) & has_land)
        if not cells.size:
            return True
        patch, shape = self._patches(tile, cells)
        crowd = self._crowd(patch, shape)
        kept = (np.bincount(patch, ground.can_reach.take(cells)) > 0)[patch]
        if not kept.any():
            return True
        cells, patch, crowd = cells[kept], patch[kept], crowd[kept]
        # Cells of a patch slide together if they do so about as often.
        slide = patch * 1000 + np.rint(2 * np.log10(values.take(cells))).astype(int)
        order = np.argsort(slide, kind="stable")
        cells, firsts = cells[order], np.flatnonzero(np.diff(slide[order], prepend=-1000))
        counts = np.diff(firsts, append=cells.size)
        rates = np.maximum.reduceat(values.take(cells), firsts).astype(np.float32)
        crowd, cell_m = crowd[order][firsts], self._geodesy.mean_cell_size_m
        is_amid_others = (crowd == _NEIGHBOURHOOD**2) & (counts == self._side**2)
        # The tracks of a patch that is filled have the slide's width between them.
        widths_m = (self._width_m - (np.sqrt(counts) - 1) * cell_m).clip(0)
        failures = Failures(
            cells,
            np.r_[firsts, cells.size],
            np.argsort(-rates, kind="stable"),
            self._draws(crowd, counts),
            rates,
            np.where(is_amid_others, self._width_m, widths_m),
            is_amid_others,
            np.full(firsts.size, -1),
            self._usual,
            np.zeros((firsts.size, 2)),
        )
        return self._lay(ground, failures, target)


class Masses(_Failing):
    """Points and polygons, each one slide."""

    may_lack_sources = False

    def __init__(
        self, slides: Slides, shapes: Shapes, bounds: Array, volumes_m3: Array, geodesy: Geodesy
    ) -> None:
        """`bounds` are in columns and rows. A volume of NaN is any of the usual ones."""
        self._shapes, self._bounds = shapes, bounds
        is_sized = ~np.isnan(volumes_m3)
        own = slides.table(volumes_m3[is_sized])
        spans = (bounds[is_sized, 2:] - bounds[is_sized, :2]) * max(geodesy.cell_size_m)
        # The outline is its scar.
        own[:, SCAR] = 2 * np.hypot(*spans.T)
        # A volume that is too large for its outline makes the track as wide as from a point.
        drawn_m2 = shapely.area(shapes.on_grid[is_sized]) * geodesy.mean_cell_size_m**2
        short = 1 - np.sqrt(drawn_m2 / area_m2(volumes_m3[is_sized])) if slides.volume_m3 else 0
        own[:, WIDTH] *= np.maximum(short, _BEYOND_OUTLINE)
        super().__init__(slides, geodesy, own)
        self._size = np.where(is_sized, self._usual + is_sized.cumsum() - 1, -1)

    def _near(self, box: Tile) -> Array:
        low, high = np.reshape(box.bounds, (2, 2))
        return np.asarray(
            ((self._bounds[:, 2:] >= low) & (self._bounds[:, :2] <= high)).all(axis=1)
        )

    def box(self, reach: Reach) -> Tile:
        """A mass is followed whole."""
        own = self._bounds[self._near(reach.box)].reshape(-1, 2)
        return Tile.about(np.vstack([own, np.reshape(reach.box.bounds, (2, 2))]))

    def lay(self, ground: Ground, values: Array | None, target: Target) -> bool:
        tile, window = ground.tile, ground.window
        on_grid = tile.overlap(self._geodesy.grid.whole) or tile
        mass, cell = self._shapes.hits(on_grid, Tally())
        row, col = np.divmod(cell, on_grid.width)
        cell = (row + on_grid.row - tile.row) * tile.width + col + on_grid.col - tile.col
        if not cell.size:
            return True
        crowd = self._crowd(*self._patches(tile, cell))
        chosen = self._near(ground.reach.box) & (
            np.bincount(mass, ground.can_reach.take(cell), len(self._bounds)) > 0
        )
        kept = chosen[mass] & ~np.isnan(window.ground[..., 0].take(cell))
        order = np.lexsort((cell[kept], mass[kept]))
        mass, cell, crowd = (each[kept][order] for each in (mass, cell, crowd))
        numbers, firsts, counts = np.unique(mass, return_index=True, return_counts=True)
        if not numbers.size:
            return True
        rises = (
            np.add.reduceat(window.ground.reshape(-1, 3)[cell, 1:].astype(float), firsts)
            / counts[:, None]
        )
        middles = (self._bounds[numbers, :2] + self._bounds[numbers, 2:]) / 2
        falls = -np.column_stack(self._geodesy.metric_at(*middles.T).on_ground(*rises.T))
        is_polygon = self._size[numbers] >= 0
        falls[:, 0] += 1e-9  # So that a level polygon still counts as an outline.
        draws = self._draws(np.where(is_polygon, 1, crowd[firsts]), counts)
        failures = Failures(
            cell,
            np.r_[firsts, cell.size],
            np.arange(numbers.size),
            draws,
            np.ones(numbers.size, np.float32),
            self.sizes[self._size[numbers].clip(0), WIDTH],
            np.zeros(numbers.size, bool),
            self._size[numbers],
            self._usual,
            falls * is_polygon[:, None],
        )
        return self._lay(ground, failures, target)


class DeepSlides(Masses):
    """Slides may also start on the slopes that were not searched."""

    may_lack_sources = True

    def __init__(self, *masses: Any, searched: Callable[[Tile], Array]) -> None:
        super().__init__(*masses)
        self._searched = searched

    def read(self, window: Tile) -> Array:
        return 0 * self._searched(window)

    def lacking(self, ground: Ground, values: Array) -> Array:
        rises = ground.window.ground[..., 1:] / self._geodesy.cell_size_m
        return np.asarray(np.isnan(values) & (np.hypot(*rises.T).T > _LEAST_SLOPE))
