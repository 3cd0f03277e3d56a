"""Small copies of a run's layers, gathered tile by tile."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._geo.grid import Grid, Tile


@dataclass(frozen=True)
class Sketch:
    """Each of its cells stands for `step` × `step` of the grid's, which may lie in several tiles."""

    # For each layer, how the values from two tiles become one.
    joins: Mapping[str, np.ufunc]
    step: int
    # From a layer's name, a tile and its values, to float32 for the cells that `frame` gives.
    shrink: Callable[[str, Tile, Array], Array]
    arrays: dict[str, Array] = field(default_factory=dict)

    def frame(self, tile: Tile) -> Tile:
        left, top, right, bottom = tile.bounds
        return Tile.about(np.array([(left, top), (right - 1, bottom - 1)]) // self.step)

    def blank(self, whole: Tile) -> dict[str, Array]:
        return {name: np.full(self.frame(whole).shape, np.nan, "<f4") for name in self.joins}

    def blocks(self, tile: Tile, found: Mapping[str, Array]) -> list[bytes]:
        return [self.shrink(name, tile, found[name]).astype("<f4").tobytes() for name in self.joins]

    def add(
        self, arrays: Mapping[str, Array], whole: Tile, tile: Tile, blocks: Sequence[bytes]
    ) -> None:
        for (name, values), block in zip(arrays.items(), blocks, strict=True):
            own = values[self.frame(tile).within(self.frame(whole))]
            self.joins[name](own, np.frombuffer(block, "<f4").reshape(own.shape), out=own)

    def gather(self, grid: Grid, tiles: Iterable[tuple[Tile, Sequence[bytes]]]) -> None:
        self.arrays.update(self.blank(grid.whole))
        for tile, blocks in tiles:
            # An interrupted run had no use for it, or this has none.
            if len(blocks) != len(self.arrays):
                self.arrays.clear()
            elif blocks:
                self.add(self.arrays, grid.whole, tile, blocks)
