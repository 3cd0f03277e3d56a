"""The ground, its contacts and its water along a transect, as the keys of a section file."""

from collections.abc import Mapping
from itertools import combinations, compress
from typing import Any

import numpy as np
import shapely
from scipy.ndimage import map_coordinates

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError, Review
from hazardmap._engine.tally import Tally
from hazardmap._formats.dem import settle_heights
from hazardmap._formats.rasters.band import describe_remarks
from hazardmap._formats.settings.base import FORMAT
from hazardmap._formats.spatial_inputs import REMARKS, CheckedReader, FileInput, Inputs, RasterField
from hazardmap._geo.geodesy import Geodesy
from hazardmap._geo.grid import Tile
from hazardmap._sections.profile import crossings
from hazardmap._sections.schema import STRENGTH_KEYS, Soil
from hazardmap._transects.layout import Trace
from hazardmap._transects.plane import Plane
from hazardmap._transects.schema import LayeredGround, LineName, Transects, WaterCase
from hazardmap._transects.voids import Voids, usable

# Nothing here depends on a transect's length or relief, or a longer one could hide a small slope.
_LEAST_DEPTH_M = 2.0
# Bumps are left out if they are lower than this, plus a share of a cell.
_BUMP_M, _BUMP_SHARE = 0.04, 0.005
_SOIL_KEYS = set(Soil.model_fields) - {"name"}


class Ground:
    def __init__(self, settings: LayeredGround, inputs: Inputs) -> None:
        """Problems are left in the review."""
        self._tally, terrain = Tally(), settings.terrain
        with inputs.review.reading("terrain.dem"):
            dem = inputs.open_raster(
                [each.raster_options(terrain.crs) for each in terrain.dem or ()]
            )
            settle_heights(dem, terrain, inputs.review)
            inputs.geodesy = self.geodesy = Geodesy(dem.grid)
            self.heights = CheckedReader(FileInput("terrain.dem", dem.name, "", "elevation_m"), dem)
        self._levels: dict[LineName, tuple[bool, float | CheckedReader]] = {}
        for name, key, is_depth, value in settings.levels():
            if isinstance(value, float):
                self._levels[name] = is_depth, value
            else:
                field = inputs.number_or_raster(key, value)
                self._levels[name] = (
                    is_depth,
                    field.reader if isinstance(field, RasterField) else 0.0,
                )

    def read_heights(self, tile: Tile) -> Array:
        return self.heights.read(tile, self._tally)

    def judge_rasters(self, review: Review) -> None:
        """Warn of what reading their cells has turned up."""
        for reader in (self.heights, *(source for _, source in self._levels.values())):
            if isinstance(reader, CheckedReader):
                remarks = self._tally.seen[REMARKS.of(reader.about.key)]
                review.add(*describe_remarks(reader.about.name, remarks))

    def _sample(self, source: float | CheckedReader, places: Array, plane: Plane) -> Array:
        """Bilinear, and level over the outer half of the cells at the raster's edge. NaN in a void."""
        if isinstance(source, float):
            return np.full(len(places), source)
        grid = source.source.grid
        col, row = plane.cells(places, grid)
        inside = (np.array([col, grid.width - col, row, grid.height - row]) >= -0.01).all(axis=0)
        found = np.full(len(places), np.nan)
        if inside.any():
            col = (col[inside] - 0.5).clip(0, grid.width - 1)
            row = (row[inside] - 0.5).clip(0, grid.height - 1)
            tile = Tile.about(np.array([[col.min(), row.min()], np.ceil([col.max(), row.max()])]))
            values = source.read(tile, self._tally)
            heights, weights = (
                map_coordinates(each, [row - tile.row, col - tile.col], float, 1, mode="nearest")
                for each in (np.nan_to_num(values), np.isfinite(values).astype(float))
            )
            # A line along a row of centres is not spoilt by the next row.
            found[inside] = heights / np.where(weights > 0.999, weights, np.nan)
        return found

    def _stations_m(self, trace: Trace, plane: Plane) -> Array:
        """Every half cell from the middle, and at each line of centres, where the ground bends."""
        length_m = trace.line.length
        step_m = min(min(self.geodesy.cell_size_m) / 2, length_m / 20)
        half_m = np.arange(0, length_m / 2, step_m)
        x = np.unique(np.r_[0, length_m / 2 - half_m, length_m / 2 + half_m, length_m])
        places = trace.points(x)
        found = [x]
        for cell in np.nan_to_num(plane.cells(places, self.geodesy.grid), posinf=0, neginf=0) - 0.5:
            n = np.flatnonzero(np.diff(np.floor(cell)))
            line = np.floor(np.maximum(cell[n], cell[n + 1]))
            found.append(x[n] + np.diff(x)[n] * (line - cell[n]) / np.diff(cell)[n])
        # To the millimetre of a section file.
        return np.unique(np.concatenate(found).round(3))

    def profile(self, trace: Trace, plane: Plane) -> tuple[Array, dict[LineName, Array], Voids]:
        """The stations, and there the elevations of the ground, each contact and each water level."""
        x = self._stations_m(trace, plane)
        places = trace.points(x)
        z, lacking = self._sample(self.heights, places, plane), self.heights
        lines: dict[LineName, Array] = {("layer", 0): z}
        for name, (is_depth, source) in self._levels.items():
            values = self._sample(source, places, plane)
            lines[name] = z - values if is_depth else values
            if isinstance(source, CheckedReader) and np.isnan(values[np.isfinite(z)]).any():
                lacking = source
        is_known = np.isfinite(np.sum(list(lines.values()), axis=0))
        found = usable(x, z, is_known, max(self.geodesy.cell_size_m), _LEAST_DEPTH_M)
        if found is None:
            raise InputError(
                f"it meets a void or the edge of {lacking.about.name} that is too wide to bridge or "
                "trim off"
            )
        kept, voids = found
        return x[kept], {name: line[kept] for name, line in lines.items()}, voids

    def heights_m(self, places: Array, plane: Plane) -> Array:
        return self._sample(self.heights, places, plane)

    def section(
        self, settings: Transects, title: str, x: Array, lines: dict[LineName, Array]
    ) -> dict[str, Any]:
        z = lines["layer", 0]
        if np.ptp(z) < _LEAST_DEPTH_M / 4:
            raise InputError("its ground is level")
        kept = _corners(
            x, list(lines.values()), _BUMP_M + _BUMP_SHARE * min(self.geodesy.cell_size_m)
        )
        x, lines = x[kept], {name: line[kept] for name, line in lines.items()}
        base = round(float(z[kept].min()) - settings.base_depth_m - 5e-4, 3)
        x, lines = _with_outcrops(x, lines, base)
        layers = _layers(settings, x, lines, base)
        names = {each["name"] for each in layers}
        present = {name: name in names for name in settings.layer_names}
        usual = {"min_depth": _LEAST_DEPTH_M}
        surfaces = [
            usual | each.model_dump(exclude_none=True)
            for each in settings.surface
            if each.layer is None or present[each.layer]
        ]
        if not surfaces:
            raise InputError("the layer to slide on is not there")
        # Where a layer is absent, so is its kind of strength.
        strengths = (
            kind
            if kind == "drained" or any(STRENGTH_KEYS[kind] in each for each in layers)
            else "drained"
            for kind in settings.strength
        )
        return {
            "format": FORMAT,
            "title": f"Transect {title}",
            **settings.model_dump(
                include={"note", "method", "seismic", "tension_crack"}, exclude_none=True
            ),
            "units": "si",
            "strength": list(dict.fromkeys(strengths)),
            "base_elevation": base,
            "layer": layers,
            "water": [
                _water(water, n, x, lines, present) for n, water in enumerate(settings.water)
            ],
            "surface": surfaces,
        }


def _points(x: Array, z: Array) -> list[list[float]]:
    points: list[list[float]] = np.column_stack([x, z]).round(3).tolist()
    return points


def _with_outcrops(
    x: Array, lines: Mapping[LineName, Array], base: float
) -> tuple[Array, dict[LineName, Array]]:
    """With a point wherever contacts cross, or cutting one off would bend it."""
    tops = [*(line for name, line in lines.items() if name[0] == "layer"), np.full(x.size, base)]
    more = (crossings(x, upper - lower) for upper, lower in combinations(tops, 2))
    every = np.unique(np.concatenate([x, *more]).round(3))
    return every, {name: np.interp(every, x, line) for name, line in lines.items()}


def _layers(
    settings: Transects, x: Array, lines: Mapping[LineName, Array], base: float
) -> list[dict[str, Any]]:
    """Those that have thickness here. A contact that rises above the one before is cut off."""
    tops = np.minimum.accumulate([lines["layer", n] for n in range(len(settings.layer))])
    tops = np.vstack([tops, np.full(x.size, base)]).clip(base)
    layers = [
        {"name": name, "top": _points(x, top)}
        | layer.model_dump(include=_SOIL_KEYS, exclude_defaults=True)
        for name, layer, top, below in zip(
            settings.layer_names, settings.layer, tops[:-1], tops[1:], strict=True
        )
        if (top - below).max() > 0.01
    ]
    layers[0]["top"] = _points(x, tops[0])
    return layers


def _water(
    water: WaterCase,
    number: int,
    x: Array,
    lines: Mapping[LineName, Array],
    present: Mapping[str, bool],
) -> dict[str, Any]:
    keys = water.model_dump(
        include={"name", "ponded", "ru", "seepage", "unit_weight"}, exclude_defaults=True
    )
    if ("water", number) in lines:
        keys["piezometric_line"] = _points(x, lines["water", number])
    keys["perched"] = {
        name: _points(x, lines["perched", number, name]) for name in water.perched if present[name]
    }
    for side in ("left_gradient", "right_gradient"):  # Given by layer, they go with their layers.
        if len(gradients := keys.get("seepage", {}).get(side, ())) == len(present):
            keys["seepage"][side] = list(compress(gradients, present.values()))
    return keys


def _corners(x: Array, lines: list[Array], tolerance_m: float) -> Array:
    """The points that each line needs, by Douglas and Peucker. Every point costs a slice."""
    shapes = shapely.linestrings([np.column_stack([x, each]) for each in lines])
    simple = shapely.simplify(shapes, tolerance_m, preserve_topology=False)
    return np.isin(x, shapely.get_coordinates(simple)[:, 0])
