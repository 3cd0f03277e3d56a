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
from hazardmap._geo.geodesy import Geodesy, to_map
from hazardmap._geo.grid import Grid, Tile, describe_extent, full_turn, same_crs

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_BAND_ROWS = 256
_MOST_BANDS_KEPT = 16
_BATCH_SHAPES, _BATCH_POINTS = 2000, 250_000
# A straight edge bends in another CRS. Cut to this length, it strays by about a centimetre.
_LONGEST_EDGE_M = 500.0


def no_overlap(name: str, extent: str, grid: Grid) -> InputError:
    return InputError(
        f"{name} covers none of the map. It spans {extent}; the map spans "
        f"{grid.describe_extent()}. Check that it is the right file, and its crs."
    )


def _count_from(starts: Array, counts: Array) -> Array:
    """The ranges start, start + 1, ... of the given lengths, end to end."""
    before = np.cumsum(counts) - counts
    return np.asarray(np.repeat(starts - before, counts) + np.arange(counts.sum()))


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
    rings = shapes[first : first + _BATCH_SHAPES]
    shape_of_ring = np.arange(len(rings))
    # Taking shapes apart copies them, and polygons without holes have no need of it.
    is_polygon = shapely.get_type_id(rings) == shapely.GeometryType.POLYGON
    if not is_polygon.all() or shapely.get_num_interior_rings(rings).any():
        parts, shape_of_part = shapely.get_parts(rings, return_index=True)
        rings, part_of_ring = shapely.get_rings(parts, return_index=True)
        shape_of_ring = shape_of_part[part_of_ring]
    points, ring = shapely.get_coordinates(rings, return_index=True)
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
        row, edge = _count_from(first, counts), np.repeat(edges, counts)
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
        return np.repeat(owner, counts), _count_from(first, counts)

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


def extent_of(features: "GeoDataFrame") -> str:
    return describe_extent(tuple(features.total_bounds), features.crs)


def _place(geometries: Array, crs: CRS, grid: Grid) -> Array:
    if not same_crs(crs, grid.crs):
        if crs.is_geographic:
            metres = 40e6 / full_turn(crs)
        else:
            metres = crs.axis_info[0].unit_conversion_factor
        long, geometries = shapely.length(geometries) > _LONGEST_EDGE_M / metres, geometries.copy()
        geometries[long] = shapely.segmentize(geometries[long], _LONGEST_EDGE_M / metres)
    points, owners = shapely.get_coordinates(geometries, return_index=True)
    x, y = to_map(grid, points[:, 0], points[:, 1], crs)
    with np.errstate(invalid="ignore"):
        cells = np.column_stack(grid.to_cell(x, y))
    lost = ~np.isfinite(cells).all(axis=1)
    if grid.crs.is_geographic:  # A ring torn at the far side of the globe would span the map.
        with np.errstate(invalid="ignore"):
            torn = np.abs(np.diff(x)) > 0.75 * full_turn(grid.crs)
        lost[1:] |= torn & (np.diff(owners) == 0)
    cells[lost] = 0
    placed: Array = shapely.set_coordinates(geometries.copy(), cells)
    placed[owners[lost]] = None
    return placed


def reaching(features: "GeoDataFrame", geodesy: Geodesy, review: Review) -> tuple[Array, Array]:
    """The shapes in column and row coordinates, and which of them reach the grid.

    A shape is None where the grid's CRS has no place for it.
    """
    grid, name = geodesy.grid, features.attrs["name"]
    # In batches, since the working copies of the coordinates are several times the result.
    geometries = np.asarray(features.geometry.array)
    count = shapely.get_num_coordinates(geometries).sum() // _BATCH_POINTS + 1
    batches = np.array_split(geometries, min(count, len(geometries) or 1))
    shapes = np.concatenate([_place(batch, features.crs, grid) for batch in batches])
    near = shapely.intersects(shapes, shapely.box(0, 0, grid.width, grid.height))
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
            owners, _count_from(start, stop - start), np.repeat(owner.astype(int), stop - start)
        )
        return np.repeat(owners, np.diff(ends)).reshape(tile.shape)

    def disputed_share(self, labels: Array, grid: Grid) -> float:
        """About what share of the covered ground lies in polygons with different labels."""
        spots = np.random.default_rng(0).random((2000, 2)) * (grid.width, grid.height)
        owner, spot = shapely.STRtree(shapely.points(spots)).query(self._shapes, "contains")
        claims = np.bincount(np.unique(np.stack([spot, labels[owner]]), axis=1)[0])
        return float((claims > 1).sum() / max((claims > 0).sum(), 1))
