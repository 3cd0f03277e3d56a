"""Layers at a size that can be shown. The worst of merged cells stands for them, so no hazard is lost."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path

import numpy as np
import rasterio

from hazardmap._core.arrays import Array
from hazardmap._engine.layer import Layer, layer_file, layers_in
from hazardmap._engine.sketch import Sketch
from hazardmap._geo.grid import TILE_SIZE, Grid, Tile
from hazardmap._report.layers import Flag

MOST_CELLS = 2_300_000
# Sketches are held in memory. Later layers, such as those of each earthquake, are read back if need be.
_MOST_SKETCHED = 24
_LOW_IS_WORST = (
    "critical_acceleration",
    "factor_of_safety",
    "threshold_arias",
    "threshold_magnitude",
    "least_magnitude",
    "greatest_magnitude",
    "possible_magnitude",
)
_NONE_IS_WORST = ("hillshade", "travel_bearing", "volume")
_ABOVE_ALL_FLAGS = 16
# A layer's values on a tile, with NaN where it has none.
Reader = Callable[[str, Tile], Array]


def worst_way(name: str) -> int:
    """1 if its high values are the worst, −1 if its low ones, and 0 if neither."""
    kind = name.rpartition("/")[2]
    return 0 if kind in _NONE_IS_WORST else -1 if kind in _LOW_IS_WORST else 1


def merged(values: Array, step: int, way: int) -> Array:
    """One value for each `step` × `step` cells: the worst that is known, or else the middle one."""
    if step == 1:
        return values
    if not way:
        rows, cols = (np.minimum(np.arange(0, n, step) + step // 2, n - 1) for n in values.shape)
        return np.asarray(values[np.ix_(rows, cols)])
    join = np.fmax if way > 0 else np.fmin
    for _ in range(2):
        found = values[::step].copy(order="K")
        for start in range(1, step):
            part = values[start::step]
            join(found[: len(part)], part, out=found[: len(part)])
        values = found.T
    return values


def step_for(grid: Grid) -> int:
    """A power of two, so that tiles mostly hold whole merged cells."""
    step = 1
    while math.ceil(grid.height / step) * math.ceil(grid.width / step) > MOST_CELLS:
        step *= 2
    return step


def class_order(layer: Layer, way: int) -> list[int]:
    """The numbers of its classes, from the safest to the worst."""
    numbers = list(range(len(layer.legend)))
    if layer.name == "flags":
        return sorted(numbers, key=lambda n: int(layer.legend[n].value) & Flag.STATICALLY_UNSTABLE)
    return numbers[::-1] if way < 0 else numbers


def _ranked(layer: Layer, way: int, values: Array) -> Array:
    """Ready for merging: no result is worse than the safest class, and better than any other.

    The number that stands for it is the only one whose last bit is set.
    """
    found = values.astype(np.float32)
    if not way:
        return found
    is_void = np.isnan(found)
    if layer.name == "flags":
        with np.errstate(invalid="ignore"):
            fails = found.astype(np.uint8) & np.uint8(Flag.STATICALLY_UNSTABLE)
        found += fails * np.uint8(_ABOVE_ALL_FLAGS // Flag.STATICALLY_UNSTABLE)
    found.view(np.uint32)[...] &= np.uint32(0xFFFFFFFE)
    if len(layer.legend) > 1 and is_void.any():
        gap = np.float32(layer.legend[0 if way > 0 else -2].value + 0.5 * layer.holds_codes)
        gap = np.nextafter(gap, safer := np.float32(-way * np.inf))
        gap = gap if gap.view(np.uint32) & 1 else np.nextafter(gap, safer)
        found[is_void] = gap
    return found


def _unranked(layer: Layer, way: int, values: Array) -> Array:
    if way:
        values = np.where(values.view(np.uint32) & 1, np.float32("nan"), values)
    return values % _ABOVE_ALL_FLAGS if layer.name == "flags" else values


def _sketched(
    layers: Mapping[str, Layer], grid: Grid, step: int, name: str, tile: Tile, stored: Array
) -> Array:
    layer, way = layers[name], worst_way(name)
    is_void = stored == layer.nodata if layer.holds_codes else np.isnan(stored)
    # A tile may hold only a part of a merged cell.
    below, beside = (
        min(-end % step, size - end)
        for end, size in zip(tile.bounds[:1:-1], grid.whole.shape, strict=True)
    )
    margins = tile.row % step, below, tile.col % step, beside
    if not (any(margins) or is_void.any() or layer.name == "flags"):
        return _ranked(layer, way, merged(stored, step, way))  # The same, and quicker.
    values = _ranked(layer, way, np.where(is_void, np.float32("nan"), stored))
    if any(margins):
        values = np.pad(values, (margins[:2], margins[2:]), constant_values=np.nan)
    return merged(values, step, way)


def sketch_of(grid: Grid, layers: Mapping[str, Layer], is_wanted: bool) -> Sketch:
    """Made as the tiles are, which spares reading a large result back."""
    step = step_for(grid)
    names = sorted(layers, key=lambda name: "/" in name)[:_MOST_SKETCHED] * (is_wanted and step > 1)
    joins = {name: np.fmin if worst_way(name) < 0 else np.fmax for name in names}
    return Sketch(joins, step, partial(_sketched, layers, grid, step))


def read_layer(folder: Path, corner: Tile, name: str, tile: Tile) -> Array:
    left, top, right, bottom = tile.bounds
    window = (corner.row + top, corner.row + bottom), (corner.col + left, corner.col + right)
    with rasterio.open(layer_file(folder, name)) as file:
        values = file.read(1, window=window, out_dtype="float32")
        values[values == file.nodata] = np.nan
    return np.asarray(values)


class Shown:
    def __init__(
        self, grid: Grid, read: Reader, names: Iterable[str], ways: Mapping[str, int] | None = None
    ) -> None:
        self.grid, self.names, self.step = grid, set(names), step_for(grid)
        self._read, self._ways, self._kept = read, ways or {}, dict[str, Array]()

    @classmethod
    def of_folder(
        cls, folder: Path, grid: Grid, sketch: Sketch | None = None, window: Tile | None = None
    ) -> "Shown":
        window = window or grid.whole
        found = cls(grid.window(window), partial(read_layer, folder, window), layers_in(folder))
        found._kept |= sketch.arrays if sketch else {}
        return found

    @classmethod
    def of_arrays(cls, grid: Grid, arrays: Mapping[str, Array]) -> "Shown":
        return cls(grid, lambda name, tile: arrays[name][tile.within(grid.whole)], arrays)

    def way(self, name: str) -> int:
        return self._ways.get(name, worst_way(name))

    def values(self, layer: Layer, step: int = 0) -> Array:
        """`step` is a multiple of its own."""
        own, grid, name, way = self.step, self.grid, layer.name, self.way(layer.name)
        if (step or own) == 1:
            return np.asarray(self._read(name, grid.whole), np.float32)
        if (found := self._kept.get(name)) is None:
            found = np.empty(
                (math.ceil(grid.height / own), math.ceil(grid.width / own)), np.float32
            )
            for tile in grid.tiles(max(4 * TILE_SIZE, own)):
                part = merged(_ranked(layer, way, self._read(name, tile)), own, way)
                found[tile.row // own :, tile.col // own :][: len(part), : part.shape[1]] = part
            if len(self._kept) < _MOST_SKETCHED:
                self._kept[name] = found
        return _unranked(layer, way, np.ascontiguousarray(merged(found, (step or own) // own, way)))
