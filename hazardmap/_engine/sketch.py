"""Small copies of a run's layers, gathered tile by tile."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._geo.grid import Grid, Tile


@dataclass(frozen=True)
class Sketch:
    names: Sequence[str]
    step: int
    # From a layer's name and a tile of its values, to one float32 for each `step` × `step` cells.
    shrink: Callable[[str, Array], Array]
    arrays: dict[str, Array] = field(default_factory=dict)

    def blocks(self, found: Mapping[str, Array]) -> list[bytes]:
        return [self.shrink(name, found[name]).astype("<f4").tobytes() for name in self.names]

    def gather(self, grid: Grid, tiles: Iterable[tuple[Tile, Sequence[bytes]]]) -> None:
        shape = math.ceil(grid.height / self.step), math.ceil(grid.width / self.step)
        arrays = {name: np.empty(shape, np.float32) for name in self.names}
        for tile, blocks in tiles if arrays else ():
            if not blocks:  # An interrupted run had no use for it.
                return
            own = Tile(*(math.ceil(each / self.step) for each in tile))
            for values, block in zip(arrays.values(), blocks, strict=True):
                values[own.within(Tile(0, 0, *shape))] = np.frombuffer(block, "<f4").reshape(
                    own.shape
                )
        self.arrays.update(arrays)
