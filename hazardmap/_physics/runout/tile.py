"""What the paths of slides add up to on one tile.

Each kernel fills four sums for every cell. The first is what hits it. The others tell how many slides
cross a metre of line through it: their number, and that times the cosine and sine of twice their heading.
"""

import math
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.compiled import inlined
from hazardmap._physics.runout.paths import COL, ROW, Law, why_given_up

# The columns of a table of sizes. DRY_MEDIAN is the H / L that the forecast's slides have.
WIDTH, SCAR, MEDIAN, DRY_MEDIAN = range(4)
# A track ends on a bank this far above its path, and a share of its half width more. Both are assumed.
BANK_M, BANK_SHARE = 7.0, 0.14


class Target(NamedTuple):
    """The tile, and its sums by row and column."""

    top: int
    left: int
    sums: Array
    # The chance that no slide so far has hit the cell.
    missed: Array
    # The greatest rate of a slide that can.
    commonest: Array
    # The slides that are done, so that a wider window can carry on.
    done: Array
    # For each answer of `why_given_up`, whether a path that starts or ends on the tile has it.
    ends: Array

    @classmethod
    def empty(cls, top: int, left: int, shape: tuple[int, int]) -> "Target":
        sums, missed = np.zeros((*shape, 4), np.float32), np.ones(shape, np.float32)
        return cls(
            top, left, sums, missed, np.zeros_like(missed), np.zeros(1, int), np.zeros(3, bool)
        )


@inlined
def near(target: Target, col: float, row: float, cells: float) -> bool:
    rows, cols, _ = target.sums.shape
    return bool(
        -cells <= row - target.top <= rows + cells and -cells <= col - target.left <= cols + cells
    )


@inlined
def note_end(target: Target, law: Law, path: Array, side_m: float, median: float) -> None:
    if near(target, path[0, COL], path[0, ROW], 0) or near(target, path[-1, COL], path[-1, ROW], 0):
        target.ends[why_given_up(law, path, side_m, median)] = True


@inlined
def crossings(width_m: float, length_m: float) -> tuple[float, float]:
    """Of slides of that shape, for each unit of cover: the scale of their rate, and its part that turns."""
    slim = min(width_m / length_m, 1.0) ** 2
    return math.sqrt(1 + slim) / width_m, (1 - slim) / (1 + slim)
