"""One layer of a result with its hazard classes, read at any cells."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import shapely
from geopandas import GeoSeries

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError, quote, suggest
from hazardmap._engine.layer import layer_name
from hazardmap._exposure.ground import NO_CM, Ground, Seen
from hazardmap._formats.rasters.band import RasterOptions
from hazardmap._formats.spatial_inputs import Inputs
from hazardmap._geo.buffers import Disc
from hazardmap._geo.geodesy import Geodesy, plane_about
from hazardmap._geo.grid import TILE_SIZE, Tile
from hazardmap._report.hazard_classes import Hazard, classify
from hazardmap._report.impact import ACROSS, ALONG, BEARING, FLAGS
from hazardmap._report.result import WITH_THAT_LAYER, Result
from hazardmap._report.saved_layers import MAIN_LAYERS, saved_layers
from hazardmap._report.shown import Shown
from hazardmap._report.web.marks import Marks
from hazardmap._report.web.page import write_map_page

# By the class's code.
CLASS_KEYS = ("no_result", *(each.key for each in Hazard))
_MOST_BUFFER_CELLS = 200
_OF_RUNOUT = {each.name for each in (FLAGS, ACROSS, ALONG, BEARING)}


def _refuse_layer(result: Result, name: str) -> NoReturn:
    remedy = suggest(name, result.summary["layers"])
    if name in ("displacement", "exceedance_probability"):
        result.require_strengths(
            "displacement", "Or give it to hazardmap runout, and use that folder."
        )
        remedy = WITH_THAT_LAYER
    elif result.is_of_runout and name in _OF_RUNOUT:
        remedy = WITH_THAT_LAYER
    if result.is_of_deep_slides and not result.summary.get("earthquakes"):
        remedy = (
            f"Give the {'transects' if result.is_of_transects else 'deep slides'} an earthquake."
        )
    raise InputError(f"{result.folder} has no layer {quote(name)}. {remedy}")


class HazardMap:
    def __init__(self, result: Result, name: str, inputs: Inputs, buffer_m: float = 0) -> None:
        self.result, self.name, layers = result, layer_name(name), result.summary["layers"]
        if self.name not in layers:
            _refuse_layer(result, self.name)
        self.unit, self.buffer_m = layers[self.name]["unit"], buffer_m
        self._values = inputs.open_raster([RasterOptions(result.need_layer(self.name))])
        self.grid, self.geodesy = self._values.grid, Geodesy(self._values.grid)
        limits_cm = () if result.is_of_runout else result.settings["class_limits_cm"]
        self._class_limits_cm = list(np.array(limits_cm, np.float32))
        # Only the classes tell which ground is statically unstable.
        path = (
            result.need_layer("hazard_class") if self.unit == "cm" else result.layer("hazard_class")
        )
        self._classes = inputs.open_raster([RasterOptions(path)]) if path else None
        self.margin_cells = self._margin_cells() if buffer_m else 0
        # The places from which the buffer may meet the map.
        self.reach = self.grid.whole.padded(self.margin_cells)

    def _margin_cells(self) -> int:
        probes = np.reshape(self.geodesy.probes(17), (2, -1)).T
        cells_per_m = float(np.nanmax(Disc.about(probes, 1, self.geodesy).reach_cells))
        # The second limit is for a map in degrees whose cells are slivers near a pole.
        most_m = _MOST_BUFFER_CELLS * min(*self.geodesy.cell_size_m, 2 / cells_per_m)
        if self.buffer_m > most_m:
            raise InputError(f"--buffer-m can be at most {most_m:,.0f} on this map. Lower it.")
        return math.ceil(1.02 * self.buffer_m * cells_per_m) + 1

    @property
    def basis(self) -> str:
        return self.result.basis_of(self.name)

    @property
    def knows_unstable_ground(self) -> bool:
        return self._classes is not None or not self.result.has_strengths

    @cached_property
    def shown(self) -> Shown:
        return Shown.of_folder(self.result.folder, self.grid)

    def write_map_page(
        self,
        folder: Path,
        found: Mapping[str, Any],
        marks: Sequence[Marks],
        *,
        has_report: bool = True,
    ) -> None:
        """Of something that was made from this layer."""
        names = [self.name, *MAIN_LAYERS[:2]]
        if self.result.is_of_runout:
            names.append(FLAGS.name)
        elif self.name == "displacement":  # Only the classes show the ground that fails at rest.
            names.insert(0, "hazard_class")
        layers = saved_layers(self.result, names)
        write_map_page(
            folder,
            found,
            self.shown,
            layers,
            marks,
            about=[found["made_from"]],
            has_report=has_report,
            opens_bare=bool(marks),
        )

    def values(self, tile: Tile) -> Array:
        return self._values.read(tile, set())

    def fails_at_rest(self, tile: Tile) -> Array:
        if not self._classes:
            return np.zeros(tile.shape, bool)
        return np.asarray(self._classes.read(tile, set()) == Hazard.STATICALLY_UNSTABLE)

    def classes(self, values: Array, fails_at_rest: Array) -> Array:
        return classify(values, fails_at_rest, self._class_limits_cm)

    def ground(self, window: Tile) -> Ground:
        """With all that a buffer reaches from the window."""
        margin = self.margin_cells + 1
        values = self.values(wide := window.padded(margin))
        classes = np.uint8(1) << self.classes(values, self.fails_at_rest(wide))
        return Ground(window, margin, Seen(np.fmax(values, NO_CM, dtype=np.float32), classes))

    def discs(self, places: Array) -> Disc:
        return Disc.about(places, self.buffer_m, self.geodesy)

    def by_tile(self, places: Array) -> list[Array]:
        """The indices of the columns and rows within reach of the map, tile by tile."""
        on = np.flatnonzero(self.reach.holds(*places.T))
        last = self.grid.width - 1, self.grid.height - 1
        col, row = (places[on].clip(0, last).astype(np.int32) // TILE_SIZE).T
        tile = row * math.ceil(self.grid.width / TILE_SIZE) + col
        counts = np.bincount(tile)
        # NumPy sorts narrow integers in linear time.
        order = np.argsort(tile.astype(np.min_scalar_type(counts.size)), kind="stable")
        return [part for part in np.split(on[order], counts.cumsum()[:-1]) if part.size]

    def cell_areas_m2(self, tile: Tile) -> Array:
        """On the ellipsoid."""
        (areas_m2,) = self.geodesy.smooth(tile, lambda *at: [self.geodesy.cell_area_m2(*at)])
        return np.nan_to_num(areas_m2)

    def area_m2(self, shapes: Array) -> Array:
        """On the ellipsoid, of shapes in column and row coordinates, by the cell at each one's middle."""
        bounds = np.nan_to_num(shapely.bounds(shapes))
        col, row = ((bounds[:, :2] + bounds[:, 2:]) / 2).T
        cells = np.nan_to_num(shapely.area(shapes))
        # Cells change in size so slowly that one in a kilometre will do for small shapes.
        step = max(1, 1000 // max(self.geodesy.cell_size_m))
        keys, places = np.unique((col // step) + 1j * (row // step), return_inverse=True)
        nodes = step * (keys.real + 0.5), step * (keys.imag + 0.5)
        found = cells * self.geodesy.cell_area_m2(*nodes)[places]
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
