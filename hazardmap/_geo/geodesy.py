"""Where a grid's cells are on the ellipsoid: their true size, and distances to them."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Literal, NamedTuple, TypedDict

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review
from hazardmap._geo.grid import Grid, Tile, crs_label, full_turn, same_crs

WGS84 = CRS.from_epsg(4326)
ELLIPSOID = Geod(ellps="WGS84")

# UTM and State Plane stay within this scale error. There we take map distances as true, as
# every GIS does, so that users' own slope maps match ours. It costs at most 0.06° of slope.
TRUE_SCALE_TOLERANCE = 0.002
# Projections are evaluated at nodes this far apart and interpolated between: good to 1 cm.
_NODE_SPACING_M = 500.0


class CellMetric(NamedTuple):
    """Ground metres east and north for a step of one column and of one row."""

    east_per_col: Array
    north_per_col: Array
    east_per_row: Array
    north_per_row: Array

    @property
    def signed_area_m2(self) -> Array:
        return np.asarray(
            self.east_per_col * self.north_per_row - self.north_per_col * self.east_per_row
        )

    @property
    def area_m2(self) -> Array:
        return np.asarray(np.abs(self.signed_area_m2))

    def on_ground(self, per_col: Array, per_row: Array) -> tuple[Array, Array]:
        """Rise per metre east and north, in the precision of the rise per cell."""
        area = self.signed_area_m2

        def times(rise: Array, part: Array) -> Array:
            return np.asarray(rise * np.asarray(part / area, rise.dtype))

        east, north = times(per_col, self.north_per_row), times(per_row, self.east_per_col)
        if self.north_per_col.any() or self.east_per_row.any():
            east -= times(per_row, self.north_per_col)
            north -= times(per_col, self.east_per_row)
        return east, north


def transformer(source: CRS, target: CRS) -> Transformer:
    try:
        return Transformer.from_crs(source.to_2d(), target.to_2d(), always_xy=True)
    except ProjError as error:
        raise InputError(
            f"there is no way from {crs_label(source)} to {crs_label(target)}. "
            "State the right CRS with the crs key."
        ) from error


def wrap_longitude(longitude: Array, about: float, crs: CRS = WGS84) -> Array:
    """The same meridians, numbered within half a turn of `about`."""
    turn = full_turn(crs)
    with np.errstate(invalid="ignore"):
        return np.asarray(longitude - turn * np.round((longitude - about) / turn))


class Geodesy:
    """Per-cell geometry of one grid. No result depends on how the grid is cut into tiles."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        crs = grid.crs.to_2d()
        # The grid's own datum: a datum shift may jump between regions, and would tear the metric.
        datum = crs.geodetic_crs or WGS84
        self._to_datum = transformer(crs, datum)
        self._degrees_per_unit = 360 / full_turn(datum)
        self._to_wgs84 = transformer(crs, WGS84)
        centre = self.exact_metric(np.array([grid.width / 2]), np.array([grid.height / 2]))
        self.cell_size_m = (
            math.hypot(centre.east_per_col[0], centre.north_per_col[0]),
            math.hypot(centre.east_per_row[0], centre.north_per_row[0]),
        )
        if not all(0.001 < size < 1e6 for size in self.cell_size_m):
            raise InputError(
                f"its extent ({grid.describe_extent()}) does not fit that CRS: its cells would "
                "have no sensible size on the ground. State the right one with the crs key."
            )
        self._node_step = int(np.clip(_NODE_SPACING_M // max(self.cell_size_m), 1, 128))
        self._map_metric = self._metric_if_true_to_scale()

    @property
    def uses_map_distances(self) -> bool:
        return self._map_metric is not None

    @property
    def mean_cell_size_m(self) -> float:
        return math.sqrt(self.cell_size_m[0] * self.cell_size_m[1])

    def metres_per_unit(self) -> tuple[float, float]:
        """On the ground at the middle, along the CRS's x and along its y."""
        middle = Tile(self.grid.height // 2, self.grid.width // 2, 1, 1)
        per_cell = np.array([float(part.item()) for part in self.metric(middle)])
        a, b, _, d, e, _ = self.grid.transform[:6]
        x_m, y_m = np.hypot(*(np.linalg.inv([[a, d], [b, e]]) @ per_cell.reshape(2, 2)).T)
        return float(x_m), float(y_m)

    def cell_sizes_m(self, rows: Array) -> Array:
        """For each row, the height and the width of its middle cell."""
        if self.uses_map_distances:
            return np.tile(self.cell_size_m[::-1], (rows.size, 1))
        metric = self.exact_metric(np.full(rows.size, self.grid.width / 2), rows)
        return np.column_stack([np.hypot(*metric[2:]), np.hypot(*metric[:2])])

    def judge_datum(self, name: str, crs: CRS, review: Review) -> None:
        """Warn if PROJ cannot place coordinates in `crs` on the grid to within a cell."""
        own, other = self.grid.crs.to_2d(), crs.to_2d()
        if same_crs(own, other):
            return
        shift = transformer(own, other)
        shift.transform(*self.grid.centre)
        with suppress(ProjError):  # There was only one way to choose from.
            shift = shift.get_last_used_operation()
        first, second = ((each.geodetic_crs or each).datum for each in (other, own))
        names = [datum.name if datum else "an unknown datum" for datum in (first, second)]
        if "ballpark" in shift.description.lower():
            fault = "PROJ knows no shift between them here, so it may be hundreds of metres off"
        elif shift.accuracy > min(self.cell_size_m):
            fault = f"the shift between them is good only to {shift.accuracy:g} m, over a cell"
        else:
            return
        review.warn(
            f"{name} is on the datum {names[0]} and the map on {names[1]}, and {fault}. Bring "
            "both onto one datum with your survey's parameters, or state them in the crs key as "
            "a PROJ string with +towgs84.",
            Kind.SUSPECT_INPUT,
        )

    def lonlat(self, col: Array, row: Array) -> tuple[Array, Array]:
        """WGS84 longitude and latitude at column and row coordinates."""
        x, y = np.broadcast_arrays(*self.grid.to_map(col, row))
        return self._to_wgs84.transform(x, y)

    def probes(self, count: int) -> tuple[Array, Array]:
        """Columns and rows of count × count cell centres that span the grid."""
        cols = np.linspace(0.5, self.grid.width - 0.5, count)
        col, row = np.meshgrid(cols, np.linspace(0.5, self.grid.height - 0.5, count))
        return col, row

    def metric(self, tile: Tile) -> CellMetric:
        """Arrays that broadcast to the tile."""
        if self._map_metric is not None:
            return self._map_metric
        if self.grid.crs.is_geographic and not self.grid.is_rotated:
            return self.exact_metric(np.array([[0.5]]), tile.rows[:, None] + 0.5)
        return CellMetric(*self.smooth(tile, self.exact_metric))

    def metric_at(self, col: Array, row: Array) -> CellMetric:
        """As `metric` has it, at any places."""
        if self._map_metric is None:
            return self.exact_metric(col, row)
        return CellMetric(*(np.full(col.shape, part) for part in self._map_metric))

    def cell_area_m2(self, col: Array, row: Array) -> Array:
        return self.exact_metric(col, row).area_m2

    def offsets_km(self, tile: Tile, longitude: float, latitude: float) -> list[Array]:
        """The geodesic from a point to each cell, as east and north parts of its length."""

        def exact(col: Array, row: Array) -> tuple[Array, Array]:
            azimuth, distance_km = self.bearing_from(longitude, latitude, col, row)
            return distance_km * np.sin(azimuth), distance_km * np.cos(azimuth)

        return self.smooth(tile, exact, np.float32)

    def bearing_from(
        self, longitude: float, latitude: float, col: Array, row: Array
    ) -> tuple[Array, Array]:
        """Azimuth in radians and distance in km from a point to places on the grid."""
        lon, lat = self.lonlat(col, row)
        azimuth, _, distance_m = ELLIPSOID.inv(
            np.full_like(lon, longitude), np.full_like(lat, latitude), lon, lat
        )
        return np.radians(azimuth), distance_m / 1000

    def smooth(
        self,
        tile: Tile,
        function: Callable[[Array, Array], Sequence[Array]],
        precision: type = np.float64,
    ) -> list[Array]:
        """A costly, smooth function of column and row at each cell centre.

        The nodes belong to the grid, not to the tile, so every tiling gives the same values.
        """
        step = self._node_step
        node_rows = np.arange(tile.row // step, (tile.row + tile.height - 1) // step + 2)
        node_cols = np.arange(tile.col // step, (tile.col + tile.width - 1) // step + 2)
        fields = function(*np.meshgrid(node_cols * step + 0.5, node_rows * step + 0.5))
        down: Array = (np.arange(step) / step).astype(precision)[:, None]
        first = tile.row % step
        left, across = np.divmod(tile.cols - node_cols[0] * step, step)
        results = []
        with np.errstate(invalid="ignore"):  # PROJ gives inf where a projection has no value.
            for nodes in fields:
                lines = nodes.take(left, 1) + np.diff(nodes, axis=1).take(left, 1) * (across / step)
                cells = np.diff(lines, axis=0).astype(precision, copy=False)[:, None] * down
                cells += lines[:-1, None].astype(precision, copy=False)
                results.append(cells.reshape(-1, tile.width)[first : first + tile.height])
        return results

    def exact_metric(self, col: Array, row: Array) -> CellMetric:
        def radians(col: Array, row: Array) -> Array:
            x, y = np.broadcast_arrays(*self.grid.to_map(col, row))
            return np.asarray(np.radians(self._to_datum.transform(x, y)) * self._degrees_per_unit)

        with np.errstate(invalid="ignore"):
            latitude = radians(col, row)[1]
            latitude[np.abs(latitude) > math.pi / 2] = np.nan
            curvature = 1 - ELLIPSOID.es * np.sin(latitude) ** 2
            east_m = ELLIPSOID.a * np.cos(latitude) / np.sqrt(curvature)
            north_m = ELLIPSOID.a * (1 - ELLIPSOID.es) / curvature**1.5
            parts = []
            for across, down in ((0.5, 0.0), (0.0, 0.5)):
                step = radians(col + across, row + down) - radians(col - across, row - down)
                turned = step[0] - math.tau * np.round(step[0] / math.tau)
                parts += [turned * east_m, step[1] * north_m]
        return CellMetric(*parts)

    def _metric_if_true_to_scale(self) -> CellMetric | None:
        if self.grid.crs.is_geographic:
            return None
        metres = self.grid.crs.axis_info[0].unit_conversion_factor
        a, b, _, d, e, _ = self.grid.transform[:6]
        on_map = np.array([[a, d], [b, e]]) * metres
        on_ground = np.stack(self.exact_metric(*self.probes(9)), axis=-1).reshape(-1, 2, 2)
        if not np.isfinite(on_ground).all():
            return None
        scales = np.linalg.svd(np.linalg.inv(on_map) @ on_ground, compute_uv=False)
        if np.abs(scales - 1).max() > TRUE_SCALE_TOLERANCE:
            return None
        return CellMetric(*(np.asarray(part) for part in on_map.ravel()))


class Locator:
    """Finds the cell centres of one grid in the columns and rows of another."""

    def __init__(self, geodesy: Geodesy, source: Grid) -> None:
        self._geodesy, self._source = geodesy, source
        self._transformer = None
        if not same_crs(geodesy.grid.crs, source.crs):
            self._transformer = transformer(geodesy.grid.crs, source.crs)
            self._centre_x: float = self._transformer.transform(*geodesy.grid.centre)[0]
            # Where the source's longitudes start again under the grid, no node may be wrapped.
            x = self._project(*geodesy.probes(17))[0]
            self._has_seam = (
                source.crs.is_geographic
                and not (
                    np.abs(wrap_longitude(x, source.centre[0], source.crs) - source.centre[0])
                    < full_turn(source.crs) / 3
                ).all()
            )

    def cells(self, tile: Tile) -> tuple[Array, Array]:
        """Arrays that broadcast to the tile."""
        if self._transformer is None:
            return self._to_cell(*self._project(tile.cols[None, :] + 0.5, tile.rows[:, None] + 0.5))
        if self._has_seam:
            return self._to_cell(*self._geodesy.smooth(tile, self._project))
        col, row = self._geodesy.smooth(
            tile, lambda col, row: self._to_cell(*self._project(col, row))
        )
        return col, row

    def may_overlap(self) -> bool:
        """False if the two grids surely share no ground."""
        col, row = self._to_cell(*self._project(*self._geodesy.probes(65)))
        known = np.isfinite(col) & np.isfinite(row)
        return bool(known.any()) and all(
            cells[known].max() >= -1 and cells[known].min() <= size + 1
            for cells, size in ((col, self._source.width), (row, self._source.height))
        )

    def _project(self, col: Array, row: Array) -> tuple[Array, Array]:
        x, y = self._geodesy.grid.to_map(col, row)
        if self._transformer is not None:
            x, y = self._transformer.transform(x, y)
            if self._source.crs.is_geographic:  # No jump at 180° may fall between two nodes.
                x = wrap_longitude(x, self._centre_x, self._source.crs)
        return x, y

    def _to_cell(self, x: Array, y: Array) -> tuple[Array, Array]:
        if self._source.crs.is_geographic:
            x = wrap_longitude(x, self._source.centre[0], self._source.crs)
        with np.errstate(invalid="ignore"):
            return self._source.to_cell(x, y)


def to_map(grid: Grid, x: Array, y: Array, crs: CRS = WGS84) -> tuple[Array, Array]:
    """Points in the grid's CRS, on the grid's side of the 180th meridian."""
    if not same_crs(crs, grid.crs):
        x, y = transformer(crs, grid.crs).transform(x, y)
    if turn := turn_along_x(grid.crs):
        with np.errstate(invalid="ignore"):
            x = np.asarray(x - turn * np.round((x - grid.centre[0]) / turn))
    return x, y


@lru_cache(maxsize=32)
def turn_along_x(crs: CRS) -> float | None:
    """Once round the globe, if x is a multiple of longitude, as it is in Mercator too."""
    if crs.is_geographic:
        return full_turn(crs)
    if not (datum := crs.geodetic_crs):
        return None
    steps = full_turn(datum) / 360 * np.array(np.meshgrid([10.5, 11.5, 12.5, 13.5], [0, 50]))
    x, y = transformer(datum, crs).transform(*steps)
    if (
        not np.isfinite([x, y]).all()
        or max(np.ptp(x, axis=0).max(), np.ptp(y, axis=1).max()) > 1e-3
    ):
        return None
    return 360 * abs(float(np.median(np.diff(x[0]))))


class GridDescription(TypedDict):
    rows: int
    columns: int
    crs: str
    bounds: list[float]
    cell_size_m: list[float]
    distances: Literal["map", "ellipsoid"]


def describe_grid(geodesy: Geodesy) -> GridDescription:
    grid = geodesy.grid
    return {
        "rows": grid.height,
        "columns": grid.width,
        "crs": crs_label(grid.crs),
        "bounds": list(grid.bounds),
        "cell_size_m": [round(size, 3) for size in geodesy.cell_size_m],
        "distances": "map" if geodesy.uses_map_distances else "ellipsoid",
    }


def plane_about(longitude: float, latitude: float, keeps: Literal["distance", "area"]) -> CRS:
    """A projection in metres that is centred on a place."""
    projection = {"distance": "aeqd", "area": "laea"}[keeps]
    return CRS(proj=projection, lon_0=float(longitude), lat_0=float(latitude), datum="WGS84")
