"""The plane on which transects are laid out, which is true to scale about them."""

from collections.abc import Sequence

import numpy as np
import shapely
from geopandas import GeoSeries
from pyproj import CRS, Transformer

from hazardmap._core.arrays import Array
from hazardmap._geo.geodesy import WGS84, plane_about, transformer, wrap_longitude
from hazardmap._geo.grid import Grid


class Plane:
    """It keeps its transformers, since making one takes longer than cutting a section."""

    def __init__(self, longitude: float, latitude: float) -> None:
        self.crs = plane_about(longitude, latitude, "distance")
        self._transformers: dict[str, Transformer] = {}

    def _to(self, crs: CRS) -> Transformer:
        if crs.srs not in self._transformers:
            self._transformers[crs.srs] = transformer(self.crs, crs)
        return self._transformers[crs.srs]

    def lonlat(self, point: shapely.Point) -> list[float]:
        return [round(each, 7) for each in self._to(WGS84).transform(point.x, point.y)]

    def cells(self, places: Array, grid: Grid) -> tuple[Array, Array]:
        """The columns and rows of places, which are rows of x and y."""
        x, y = np.array(self._to(grid.crs).transform(*places.T.tolist()))
        if grid.crs.is_geographic:
            x = wrap_longitude(x, grid.centre[0], grid.crs)
        return grid.to_cell(x, y)

    def places(self, cells: Array, grid: Grid) -> Array:
        """The other way, from rows of a column and a row."""
        x, y = (each.tolist() for each in grid.to_map(*cells.T))
        return np.column_stack(self._to(grid.crs).transform(x, y, direction="INVERSE"))

    def shapes_in(self, shapes: Array | Sequence[shapely.Geometry], crs: CRS) -> Array:
        return np.asarray(GeoSeries(shapes, crs=self.crs).to_crs(crs.to_2d()).array)
