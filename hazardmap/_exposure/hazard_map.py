"""One layer of a result with its hazard classes, read at any cells."""

import math
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoSeries
from scipy.ndimage import maximum_filter1d

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError, quote, suggest
from hazardmap._engine.runner import Runner
from hazardmap._formats.rasters.band import RasterOptions
from hazardmap._formats.spatial_inputs import Inputs
from hazardmap._geo.geodesy import Geodesy, plane_about
from hazardmap._geo.grid import TILE_SIZE, Tile
from hazardmap._report.hazard_classes import Hazard
from hazardmap._report.result import Result

# By the class's code.
CLASS_KEYS = ("no_result", *(each.key for each in Hazard))
_MOST_BUFFER_CELLS = 200


class HazardMap:
    def __init__(self, result: Result, name: str, inputs: Inputs, buffer_m: float = 0) -> None:
        self.result, self.name, layers = result, name.removesuffix(".tif"), result.summary["layers"]
        if self.name not in layers:
            is_usual = self.name in ("displacement", "exceedance_probability")
            remedy = "Run the scenario with that layer." if is_usual else suggest(self.name, layers)
            raise InputError(f"{result.folder} has no layer {quote(self.name)}. {remedy}")
        self.unit, self._buffer_m = layers[self.name]["unit"], buffer_m
        self._values = inputs.open_raster([RasterOptions(self._path(self.name))])
        self.grid, self.geodesy = self._values.grid, Geodesy(self._values.grid)
        self._class_limits_cm = np.array(result.settings["class_limits_cm"], np.float32)
        # Only the classes tell which ground is statically unstable.
        path = self._path("hazard_class") if self.unit == "cm" else None
        self._classes = path and inputs.open_raster([RasterOptions(path)])
        if buffer_m > (most_m := _MOST_BUFFER_CELLS * min(self.geodesy.cell_size_m)):
            raise InputError(f"--buffer-m can be at most {most_m:,.0f} on this map. Lower it.")

    def _path(self, name: str) -> Path:
        if not (path := self.result.layer(name)):
            raise InputError(
                f"{self.result.folder} has no {name}.tif. Run the scenario with that layer."
            )
        return path

    def values(self, tile: Tile) -> Array:
        return self._values.read(tile, set())

    def read(self, tile: Tile) -> tuple[Array, Array]:
        """Displacement and class, or the worst of each within the buffer."""
        assert self._classes
        across_m, down_m = self.geodesy.cell_size_m
        wide = tile.padded(int(self._buffer_m / min(across_m, down_m) + 1e-6))
        values, unstable = (
            self.values(wide),
            self._classes.read(wide, set()) == Hazard.STATICALLY_UNSTABLE,
        )
        if wide != tile:
            values, unstable = (self._worst_nearby(each, tile, wide) for each in (values, unstable))
            values[values < 0] = np.nan
        classes = np.full(values.shape, Hazard.LOW, np.int8)
        for limit_cm in self._class_limits_cm:
            classes += values >= limit_cm
        classes[unstable > 0] = Hazard.STATICALLY_UNSTABLE
        classes[np.isnan(values)] = 0
        return values, classes

    def _worst_nearby(self, values: Array, tile: Tile, wide: Tile) -> Array:
        """Over a disc, as one run of cells for each row. −1 where there is nothing."""
        (across_m, down_m), (rows, cols) = self.geodesy.cell_size_m, tile.within(wide)
        known, worst = (
            np.nan_to_num(values.astype(np.float32), nan=-1),
            np.full(tile.shape, -1, np.float32),
        )
        for away in range(int(self._buffer_m / down_m + 1e-6) + 1):
            half = int(
                math.sqrt(max(self._buffer_m**2 - (away * down_m) ** 2, 0)) / across_m + 1e-6
            )
            runs = maximum_filter1d(known, 2 * half + 1, axis=1)[:, cols]
            for shift in {away, -away}:
                np.maximum(worst, runs[rows.start + shift : rows.stop + shift], out=worst)
        return worst

    def at(self, col: Array, row: Array, runner: Runner) -> tuple[Array, Array]:
        """`read` at column and row coordinates, which may be off the map."""
        values, classes = np.full(col.size, np.nan, np.float32), np.zeros(col.size, np.int8)
        places = self.by_tile(col, row)

        def fill(part: Array) -> None:
            cols, rows = col[part].astype(int), row[part].astype(int)
            top, left = int(rows.min()), int(cols.min())
            window = Tile(top, left, int(np.ptp(rows)) + 1, int(np.ptp(cols)) + 1)
            found = (each[rows - top, cols - left] for each in self.read(window))
            values[part], classes[part] = found

        runner.map("Reading", fill, list(places.values()))
        return values, classes

    def by_tile(self, col: Array, row: Array) -> dict[tuple[int, int], Array]:
        """The indices of the places on the map, by the first row and column of their tile."""
        grid = self.grid
        on = np.flatnonzero((col >= 0) & (col < grid.width) & (row >= 0) & (row < grid.height))
        across = math.ceil(grid.width / TILE_SIZE)
        tile = (
            row[on].astype(np.int32) // TILE_SIZE * across + col[on].astype(np.int32) // TILE_SIZE
        )
        counts = np.bincount(tile)
        # NumPy sorts narrow integers in linear time.
        order = np.argsort(tile.astype(np.min_scalar_type(counts.size)), kind="stable")
        return {
            (number // across * TILE_SIZE, number % across * TILE_SIZE): part
            for number, part in enumerate(np.split(on[order], counts.cumsum()[:-1]))
            if part.size
        }

    def area_m2(self, shapes: Array) -> Array:
        """On the ellipsoid, of shapes in column and row coordinates, by the cell at each one's middle."""
        bounds = np.nan_to_num(shapely.bounds(shapes))
        col, row = ((bounds[:, :2] + bounds[:, 2:]) / 2).T
        cells = np.nan_to_num(shapely.area(shapes))
        # Cells change in size so slowly that one in 32 will do for small shapes.
        keys, places = np.unique((col // 32) + 1j * (row // 32), return_inverse=True)
        found = cells * self.geodesy.cell_area_m2(32 * keys.real + 16, 32 * keys.imag + 16)[places]
        if (large := (bounds[:, 2:] - bounds[:, :2]).max(axis=1, initial=0) > 200).any():
            middle = self.geodesy.lonlat(
                np.array(self.grid.width / 2), np.array(self.grid.height / 2)
            )
            flat = plane_about(float(middle[0]), float(middle[1]), "area")
            dense = self.on_map(shapely.segmentize(shapes[large], 100))
            found[large] = GeoSeries(dense, crs=self.grid.crs).to_crs(flat).area
        return np.asarray(found)

    def on_map(self, shapes: Array) -> Array:
        """From column and row coordinates to those of the map's CRS."""
        return np.asarray(
            shapely.transform(shapes, lambda at: np.column_stack(self.grid.to_map(*at.T)))
        )
