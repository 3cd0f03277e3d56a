"""A layer's classes on the pixels of another map, and those as a picture."""

import io
import math
from collections.abc import Callable

import numpy as np
from PIL import Image, ImageColor
from scipy.ndimage import map_coordinates

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError
from hazardmap._engine.layer import Layer
from hazardmap._formats.rasters.raster import Raster
from hazardmap._geo.geodesy import WGS84, Geodesy, transformer, turn_along_x, wrap_longitude
from hazardmap._geo.grid import Tile
from hazardmap._report.legends import class_numbers
from hazardmap._report.saved_layers import RESTORE
from hazardmap._report.shown import class_order, worst_way

# Places are projected at every so many pixels, and interpolated between.
_NODE_PIXELS = 16
_NO_RESULT = 2
# The longitude of each column of pixels, and the latitude of each row, counted from a corner.
Axis = Callable[[Array], Array]


class Painter:
    """A pixel's rank is 0 off the map, and rises to the worst class. No result is just above the safest."""

    def __init__(self, raster: Raster, layer: Layer) -> None:
        self._raster, self.layer, self.geodesy = raster, layer, Geodesy(raster.grid)
        self._to_grid = transformer(WGS84, raster.grid.crs)
        places = np.argsort(class_order(layer, worst_way(layer.name)))
        self._rank_of_class = 1 + places + (places > 0)
        self.west, self.south, self.east, self.north = self._bounds()
        # A cell is hit by some pixel's middle if pixels are no larger than this, however it is turned.
        sizes_m = np.hypot(
            *np.reshape(self.geodesy.exact_metric(*self.geodesy.probes(5)), (2, 2, -1)).swapaxes(
                0, 1
            )
        )
        self.pixel_m = float(np.nanmin(sizes_m)) / 1.5

    def _bounds(self) -> tuple[float, float, float, float]:
        grid = self.geodesy.grid
        cols, rows = np.meshgrid(np.linspace(0, grid.width, 201), np.linspace(0, grid.height, 201))
        lon, lat = self.geodesy.lonlat(cols, rows)
        with np.errstate(invalid="ignore"):
            lon = wrap_longitude(lon, float(wrap_longitude(lon[100, 100], 0)))
        lon, lat = lon[np.isfinite(lon)], lat[np.isfinite(lat)]
        west, south, east, north = map(float, (lon.min(), lat.min(), lon.max(), lat.max()))
        if east - west > 340 and not grid.crs.is_geographic:  # It holds a pole.
            west, east = -180.0, 180.0
            south, north = (south, 90.0) if north > -south else (-90.0, north)
        turn = 360 * (west < -180)
        return west + turn, max(south, -90), east + turn, min(north, 90)

    def ranks(self, pixels: Tile, longitude: Axis, latitude: Axis) -> Array:
        grid = self.geodesy.grid
        rows, cols = (
            np.arange(0, size + _NODE_PIXELS, _NODE_PIXELS) + 0.5 for size in pixels.shape
        )
        x, y = self._to_grid.transform(
            *np.meshgrid(longitude(pixels.col + cols), latitude(pixels.row + rows))
        )
        with np.errstate(invalid="ignore"):
            if turn := turn_along_x(grid.crs):
                x = np.unwrap(x, period=turn, axis=1)
                x = x - turn * np.round((x.mean() - grid.centre[0]) / turn)
            at = np.indices(pixels.shape) / _NODE_PIXELS
            col, row = (np.floor(map_coordinates(each, at, order=1)) for each in grid.to_cell(x, y))
        found = np.zeros(pixels.shape, np.uint8)
        is_on = (col >= 0) & (col < grid.width) & (row >= 0) & (row < grid.height)
        if is_on.any():
            col, row = col[is_on].astype(int), row[is_on].astype(int)
            window = Tile.about(np.array([(col.min(), row.min()), (col.max(), row.max())]))
            values = self._raster.read(window, set())[row - window.row, col - window.col]
            legend = self.layer.legend
            numbers = class_numbers(legend, values, codes=self.layer.holds_codes)
            is_void = np.isnan(values)
            if (
                self.layer.holds_codes
                and (np.array([it.value for it in legend])[numbers] != values)[~is_void].any()
            ):
                raise InputError(
                    f"{self.layer.name}.qml has no colour for some of the layer's values. {RESTORE}"
                )
            found[is_on] = np.where(is_void, _NO_RESULT, self._rank_of_class[numbers])
        return found

    @staticmethod
    def shows(ranks: Array) -> bool:
        return bool(((ranks > 0) & (ranks != _NO_RESULT)).any())

    def png(self, ranks: Array) -> bytes:
        """Clear where there is no result."""
        colours = np.zeros((len(self.layer.legend) + 2, 4), np.uint8)
        colours[self._rank_of_class] = [
            ImageColor.getcolor(it.colour, "RGBA") for it in self.layer.legend
        ]
        Image.fromarray(colours[ranks]).save(buffer := io.BytesIO(), "png")
        return buffer.getvalue()

    def widest_cosine(self) -> float:
        """Of the latitude at which a degree of longitude is longest."""
        return math.cos(math.radians(min(max(0, self.south), self.north)))
