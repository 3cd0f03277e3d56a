"""Turning polygons into cells, one tile at a time.

A cell belongs to a polygon that holds its centre. GDAL's rasteriser keeps one owner for each cell,
but mapped landslides overlap and each needs all of its cells, so we scan the rows ourselves.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError, Review
from hazardmap._geo.antimeridian import framed, unwrapped
from hazardmap._geo.geodesy import Geodesy, transformer, turn_along_x
from hazardmap._geo.grid import Grid, Tile, describe_extent, full_turn, same_crs
from hazardmap._geo.segments import count_from, ring_points

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_BAND_ROWS = 256
_MOST_BANDS_KEPT = 16
_BATCH_SHAPES, _BATCH_POINTS = 2000, 250_000
# A straight edge bends in another CRS. Cut to this length, it strays by about a centimetre.
_LONGEST_EDGE_M = 500.0
# One that comes out this long was torn apart at the far side of the projection.
_TORN_EDGE_M = 1e7


def no_overlap(name: str, extent: str, grid: Grid) -> InputError:
    return InputError(
        f"{name} covers none of the map. It spans {extent}; the map spans "
        f"{grid.describe_extent()}. Check that it is the right file, and its crs."
    )


def _first_centre_from(position: Array, cells: int) -> Array:
    return np.asarray(np.ceil(np.clip(position - 0.5, 0, cells)).astype(np.int32))


class _Runs(NamedTuple):
    """Stretches of a row that lie inside a polygon."""

    owner: Array
    row: Array
    start: Array
    stop: Array


def _edges(shapes: Array, first: int, grid: Grid) -> tuple[Array, ...]:
    """A batch's edges that cross a row of centres: owner, first and last row, start and slant."""
    points, ring, shape_of_ring = ring_points(shapes[first : first + _BATCH_SHAPES])
    rows = _first_centre_from(points[:, 1], grid.height)
    edge = np.flatnonzero((ring[:-1] == ring[1:]) & (rows[:-1] != rows[1:]))
    # From the upper end, so that an edge that two polygons share is the same for both.
    falls = rows[edge] < rows[edge + 1]
    upper, lower = edge + ~falls, edge + falls
    owner = (first + shape_of_ring[ring[edge]]).astype(np.int32)
    step = points[lower] - points[upper]
    return owner, rows[upper], rows[lower], points[upper], step[:, 0] / step[:, 1]


class Outlines:
    """Polygons in column and row coordinates. Shapes of other kinds have no cells."""

    def __init__(self, shapes: Array, grid: Grid) -> None:
        self._grid, self._shapes = grid, len(shapes)
        batches = (_edges(shapes, first, grid) for first in range(0, len(shapes), _BATCH_SHAPES))
        self._owner, self._top, self._bottom, self._start, self._cols_per_row = map(
            np.concatenate, zip(*batches, strict=True)
        )
        self._bands: dict[int, _Runs] = {}

    def _band(self, index: int) -> _Runs:
        """The runs in one band of rows, which the tiles along it share."""
        if (runs := self._bands.get(index)) is not None:
            return runs
        top, bottom = index * _BAND_ROWS, (index + 1) * _BAND_ROWS
        edges = np.flatnonzero((self._top < bottom) & (self._bottom > top))
        first = np.maximum(self._top[edges], top)
        counts = np.minimum(self._bottom[edges], bottom) - first
        row, edge = count_from(first, counts), np.repeat(edges, counts)
        x = self._start[edge, 0] + (row + 0.5 - self._start[edge, 1]) * self._cols_per_row[edge]
        col, owner = _first_centre_from(x, self._grid.width), self._owner[edge]
        # A row enters and leaves a polygon in turn.
        order = np.lexsort((col, row, owner))
        enter, leave = order[0::2], order[1::2]
        runs = _Runs(owner[enter], row[enter], col[enter], col[leave])
        kept = self._bands if len(self._bands) < _MOST_BANDS_KEPT else {}
        self._bands = kept | {index: runs}  # Replaced whole, as other threads may be reading it.
        return runs

    def cells(self, tile: Tile) -> tuple[Array, Array]:
        """For each cell of each polygon: the polygon, and the cell's place in the flat tile."""
        owner, first, counts = self.runs(tile)
        return np.repeat(owner, counts), count_from(first, counts)

    def runs(self, tile: Tile) -> tuple[Array, Array, Array]:
        """For each stretch of a row: its polygon, its start in the flat tile, and its length."""
        bands = range(tile.row // _BAND_ROWS, (tile.row + tile.height - 1) // _BAND_ROWS + 1)
        owner, row, start, stop = map(np.concatenate, zip(*map(self._band, bands), strict=True))
        row, start = row - tile.row, np.maximum(start - tile.col, 0)
        counts = np.minimum(stop - tile.col, tile.width) - start
        here = (counts > 0) & (row >= 0) & (row < tile.height)
        return owner[here], (row * tile.width + start)[here], counts[here]

    def cell_counts(self) -> Array:
        counts = np.zeros(self._shapes, dtype=np.int64)
        for index in range((self._grid.height - 1) // _BAND_ROWS + 1):
            runs = self._band(index)
            np.add.at(counts, runs.owner, runs.stop - runs.start)
        return counts


def geometries_of(features: "GeoDataFrame") -> Array:
    return np.asarray(features.geometry.array)


def extent_of(features: "GeoDataFrame") -> str:
    return describe_extent(tuple(features.total_bounds), features.crs)


def _metres_per_unit(crs: CRS) -> float:
    return 40e6 / full_turn(crs) if crs.is_geographic else crs.axis_info[0].unit_conversion_factor


def _projected(geometries: Array, crs: CRS, target: CRS) -> Array:
    longest = _LONGEST_EDGE_M / _metres_per_unit(crs)
    long, geometries = shapely.length(geometries) > longest, geometries.copy()
    geometries[long] = shapely.segmentize(geometries[long], longest)
    points, owners = shapely.get_coordinates(geometries, return_index=True)
    points = np.column_stack(transformer(crs, target).transform(*points.T))
    lost = ~np.isfinite(points).all(axis=1)
    points[lost] = 0
    moved: Array = shapely.set_coordinates(geometries, points)
    moved[owners[lost]] = None
    if turn := turn_along_x(target):
        return unwrapped(moved, turn)
    torn = _TORN_EDGE_M / _metres_per_unit(target)
    vast = np.flatnonzero(shapely.length(moved) > torn)
    before, after = map(
        shapely.get_num_coordinates, (moved[vast], shapely.segmentize(moved[vast], torn))
    )
    moved[vast[after > before]] = None
    return moved


def the_short_way(geometries: Array, crs: CRS) -> Array:
    """Shapes that cross 180° without a jump."""
    return unwrapped(geometries, turn) if (turn := turn_along_x(crs)) else geometries


def _place(geometries: Array, crs: CRS, grid: Grid) -> Array:
    geometries = the_short_way(geometries, crs)
    if not same_crs(crs, grid.crs):
        geometries = _projected(geometries, crs, grid.crs)
    if turn := turn_along_x(grid.crs):
        geometries = framed(geometries, grid.centre[0], turn)
    return np.asarray(
        shapely.transform(geometries, lambda at: np.column_stack(grid.to_cell(*at.T)))
    )


def on_grid(geometries: Array, crs: CRS, grid: Grid) -> Array:
    """In column and row coordinates. A shape is None where the grid's CRS has no place for it."""
    # In batches, since the working copies of the coordinates are several times the result.
    count = shapely.get_num_coordinates(geometries).sum() // _BATCH_POINTS + 1
    batches = np.array_split(geometries, min(count, len(geometries) or 1))
    return np.concatenate([_place(batch, crs, grid) for batch in batches])


def reaching(
    features: "GeoDataFrame", geodesy: Geodesy, review: Review, margin_cells: int = 0
) -> tuple[Array, Array]:
    """The shapes `on_grid`, and which of them reach it."""
    grid, name = geodesy.grid, features.attrs["name"]
    shapes = on_grid(geometries_of(features), features.crs, grid)
    near = shapely.intersects(shapes, shapely.box(*grid.whole.padded(margin_cells).bounds))
    if not near.any():
        raise no_overlap(name, extent_of(features), grid)
    geodesy.judge_datum(name, features.crs, review)
    return shapes, near


class Polygons:
    """The polygons that reach a grid. Where they overlap, the last one owns the cell."""

    def __init__(self, features: "GeoDataFrame", geodesy: Geodesy, review: Review) -> None:
        shapes, self.near = reaching(features, geodesy, review)
        self._shapes = shapes[self.near]
        self._outlines = Outlines(self._shapes, geodesy.grid)

    def owners(self, tile: Tile) -> Array:
        """Each cell's index among those that are `near`, or −1."""
        owner, first, counts = self._outlines.runs(tile)
        # Between two ends of runs the owner is the same, so settle each such piece only once.
        ends = np.unique(np.r_[0, first, first + counts, tile.height * tile.width])
        start, stop = np.searchsorted(ends, [first, first + counts])
        owners = np.full(ends.size - 1, -1)
        np.maximum.at(
            owners, count_from(start, stop - start), np.repeat(owner.astype(int), stop - start)
        )
        return np.repeat(owners, np.diff(ends)).reshape(tile.shape)

    def disputed_share(self, labels: Array, grid: Grid) -> float:
        """About what share of the covered ground lies in polygons with different labels."""
        spots = np.random.default_rng(0).random((2000, 2)) * (grid.width, grid.height)
        owner, spot = shapely.STRtree(shapely.points(spots)).query(self._shapes, "contains")
        claims = np.bincount(np.unique(np.stack([spot, labels[owner]]), axis=1)[0])
        return float((claims > 1).sum() / max((claims > 0).sum(), 1))
