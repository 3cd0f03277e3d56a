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


def _sketched(
    layers: Mapping[str, Layer], grid: Grid, step: int, name: str, tile: Tile, stored: Array
) -> Array:
    layer, way = layers[name], worst_way(name)
    # A tile may hold only a part of a merged cell.
    below, beside = (
        min(-end % step, size - end)
        for end, size in zip(tile.bounds[:1:-1], grid.whole.shape, strict=True)
    )
    if any(margins := (tile.row % step, below, tile.col % step, beside)):
        stored = np.pad(stored, (margins[:2], margins[2:]), constant_values=layer.nodata)
    if layer.holds_codes and way and layer.nodata:
        stored = np.where(stored == layer.nodata, np.float32("nan"), stored)
    found = merged(stored, step, way).astype(np.float32)
    return np.where(found == layer.nodata, np.float32("nan"), found)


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

    def values(self, name: str, step: int = 0) -> Array:
        """`step` is a multiple of its own."""
        if (found := self._kept.get(name)) is None:
            own, grid = self.step, self.grid
            found = np.empty(
                (math.ceil(grid.height / own), math.ceil(grid.width / own)), np.float32
            )
            for tile in grid.tiles(max(4 * TILE_SIZE, own)):
                part = merged(self._read(name, tile), own, self.way(name))
                found[tile.row // own :, tile.col // own :][: len(part), : part.shape[1]] = part
            if len(self._kept) < _MOST_SKETCHED:
                self._kept[name] = found
        return merged(found, (step or self.step) // self.step, self.way(name))
