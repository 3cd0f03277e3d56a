"""Polygons, points and masks as cells of a map's grid."""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from hazardmap._core.arrays import Array
from hazardmap._core.errors import Review
from hazardmap._engine.runner import Runner
from hazardmap._engine.tally import Key, Spread, Tally
from hazardmap._formats.finer_cells import FinerCells
from hazardmap._formats.settings.files import MapFile
from hazardmap._formats.spatial_inputs import Inputs, RasterField
from hazardmap._formats.vectors.features import POINTS, POLYGONS, read_features
from hazardmap._geo.geodesy import Geodesy
from hazardmap._geo.grid import Tile
from hazardmap._geo.polygon_cells import Outlines, Polygons, reaching
from hazardmap._physics.landslide_sizes import USUAL_SIZES, Sizes
from hazardmap._scenario.inventory_schema import Inventory, Sheets

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_FEW_POINTS = 0.05
MASK_VALUES = Key("mask")


class Hits(NamedTuple):
    """For each cell of each landslide: the landslide, and the cell's place in the flat tile."""

    landslide: Array
    cell: Array


class MappedArea:
    """Where landslides were looked for: polygons, or a mask."""

    def __init__(self, file: MapFile, inputs: Inputs) -> None:
        self._area: Polygons | RasterField
        if file.holds_raster(inputs.review):
            self._area = _open_mask("inventory.mapped_area", file, inputs)
        else:
            features = read_features(file.vector_options(), inputs.review, kinds=[POLYGONS])
            self._area = Polygons(features, inputs.need_geodesy(), inputs.review)

    def covers(self, tile: Tile, tally: Tally) -> Array:
        if isinstance(self._area, Polygons):
            return self._area.owners(tile) >= 0
        return self._area.sample(tile, tally) > 0


def _open_mask(key: str, file: MapFile, inputs: Inputs) -> RasterField:
    tiles = file.raster_tiles() if isinstance(file, Sheets) else [file.raster_options()]
    raster = inputs.open_raster(tiles)
    return inputs.resampled(key, raster.name, raster, "mask", interpolate=False, required=False)


class Shapes:
    """Polygons and points. One that holds no cell's centre takes the cell that it lies in."""

    def __init__(self, features: "GeoDataFrame", geodesy: Geodesy, review: Review) -> None:
        self.features, grid = features, geodesy.grid
        self.heights: RasterField | None = None
        self._least_height: Array | None = None
        shapes, near = reaching(features, geodesy, review)
        self._outlines = Outlines(shapes, grid)
        is_polygon = shapely.get_dimensions(shapes) == POLYGONS
        self.has_polygons = bool(is_polygon.any())
        # A few among polygons hardly change their area.
        self.has_points = bool((near & ~is_polygon).sum() > _FEW_POINTS * near.sum())
        self.on_grid, self._geodesy, self._centres = shapes, geodesy, self._outlines.cell_counts()
        small = near & is_polygon & (self._centres == 0)
        spots = shapes.copy()
        spots[is_polygon | ~near] = None
        on_map = shapely.clip_by_rect(shapes[small], 0, 0, grid.width, grid.height)
        spots[small] = shapely.point_on_surface(on_map)
        places, owners = shapely.get_coordinates(spots, return_index=True)
        # The points of one multipoint may share a cell.
        by_row = np.column_stack([np.floor(places[:, ::-1]), owners]).astype(int)
        self._spots = np.unique(by_row, axis=0).T.copy()

    @cached_property
    def _areas(self) -> Array:
        """In cells, on the grid. A point has none."""
        bounds, shapes = self._geodesy.grid.whole.bounds, self.on_grid.copy()
        cut = ~shapely.contains(shapely.box(*bounds), shapes)
        shapes[cut] = shapely.clip_by_rect(shapes[cut], *bounds)
        return np.asarray(np.nan_to_num(shapely.area(shapes)))

    def sizes(self, landslides: Array) -> Sizes:
        """Of those that are polygons."""
        areas_m2 = self._areas[landslides] * self._geodesy.mean_cell_size_m**2
        return Sizes.of(areas_m2[areas_m2 > 0]) if areas_m2.any() else USUAL_SIZES

    @cached_property
    def _area_at_each_hit(self) -> Array:
        """A point counts as a landslide of the mean size."""
        areas = self._areas.copy()
        usual = self.sizes(np.arange(areas.size)).mean_area_m2 / self._geodesy.mean_cell_size_m**2
        areas[shapely.get_dimensions(self.on_grid) == POINTS] = usual
        hits = self._centres + np.bincount(self._spots[2], minlength=areas.size)
        return np.asarray(areas / np.maximum(hits, 1))

    def covered(self, tile: Tile) -> Array:
        """Each landslide's area in cells, dealt out to its cells. Where two overlap, they share."""
        (landslide, cell), size = self._whole(tile), tile.height * tile.width
        holds_centre = self._centres[landslide] > 0
        sharing = np.where(holds_centre, np.bincount(cell, holds_centre, size)[cell], 1)
        return np.bincount(cell, self._area_at_each_hit[landslide] / sharing, size).reshape(
            tile.shape
        )

    def hits(self, tile: Tile, tally: Tally) -> Hits:
        landslide, cell = self._whole(tile)
        if self._least_height is None or not cell.size:
            return Hits(landslide, cell)
        upper = self._heights(tile, cell, tally) >= self._least_height[landslide]
        return Hits(landslide[upper], cell[upper])

    def without_height(self, tile: Tile) -> Array:
        """Cells of landslides that may or may not be in an upper part."""
        unknown, cell = np.zeros(tile.shape, bool), self._whole(tile).cell
        if cell.size:
            unknown.flat[cell] = np.isnan(self._heights(tile, cell, Tally()))
        return unknown

    def _whole(self, tile: Tile) -> Hits:
        landslide, cell = self._outlines.cells(tile)
        first, last = np.searchsorted(self._spots[0], (tile.row, tile.row + tile.height))
        row, col, owner = self._spots[:, first:last]
        col, row = col - tile.col, row - tile.row
        here = (col >= 0) & (col < tile.width)
        landslide = np.concatenate([landslide, owner[here]])
        cell = np.concatenate([cell, (row * tile.width + col)[here]])
        return Hits(landslide, cell)

    def _heights(self, tile: Tile, cell: Array, tally: Tally) -> Array:
        assert self.heights
        return np.asarray(self.heights.sample(tile, tally).take(cell), dtype=np.float32)

    def keep_upper_parts(self, share: float, runner: Runner, tiles: list[Tile]) -> None:
        """From now on give only the highest `share` of each landslide's cells, at least one."""

        def gather(tile: Tile) -> tuple[Array, Array]:
            landslide, cell = self._whole(tile)
            heights = self._heights(tile, cell, Tally()) if cell.size else np.empty(0, np.float32)
            known = ~np.isnan(heights)
            return landslide[known].astype(np.int32), heights[known]

        found = runner.map("Source areas", gather, tiles)
        landslide, heights = map(np.concatenate, zip(*found, strict=True))
        del found
        counts = np.bincount(landslide, minlength=len(self.features))
        lowest_kept = np.cumsum(counts) - np.ceil(share * counts - 1e-9).astype(int).clip(1)
        self._least_height = np.full(counts.size, np.nan, dtype=np.float32)
        order = np.lexsort((heights, landslide))
        self._least_height[counts > 0] = heights[order[lowest_kept[counts > 0]]]


class Mask:
    """A raster with a value above 0 where there is a landslide."""

    def __init__(self, settings: Inventory, inputs: Inputs, key: str = "inventory") -> None:
        self._field = _open_mask(key, settings, inputs)
        self.grid, self.voids_are_stable = self._field.reader.source.grid, False
        self._finer = FinerCells.if_any(self._field, inputs.need_geodesy())

    def settle_voids(self, tiles: list[Tile]) -> None:
        """They are stable ground only in a mask that marks no other."""
        self.voids_are_stable = not any(
            (self._field.sample(tile, Tally()) == 0).any() for tile in tiles
        )

    def read(self, tile: Tile, tally: Tally) -> Array:
        """NaN where the mask says nothing."""
        values = self._field.sample(tile, tally)
        tally.spreads[MASK_VALUES] += Spread.range_of(values)
        if self._finer:
            self._finer.raise_to_greatest(tile, values, tally)
        return values

    def covered(self, tile: Tile) -> Array:
        return np.asarray(self._field.sample(tile, Tally()) > 0, np.float32)

    def stored(self, piece: Tile) -> Array:
        """On its own grid."""
        return self._field.reader.read(piece, Tally())
