"""From where a tile can be hit: within the DEM, and from ground that is unknown."""

import math

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.compiled import compiled
from hazardmap._physics.runout.paths import (
    COL,
    LEAST_OF_NOTE,
    LEFT_THE_WINDOW,
    PATH_COLUMNS,
    RATIO,
    ROW,
    Law,
    Slide,
    Window,
    chance_of,
    follow,
    mixed,
    score,
)
from hazardmap._physics.runout.tile import MEDIAN, SCAR, Target

# Ground beyond the DEM is taken to slope on as at its edge, for this distance.
UNKNOWN_SLOPE_M = 300.0
_PATHS_OF_EDGE = 4


@compiled
def flag_unknown(
    window: Window, law: Law, sources: Array, is_edge: Array, size: Array, target: Target
) -> bool:
    """Sets the first sum to 1 where a slide from an edge of the DEM, or of unknown chance, may go."""
    path = np.empty((int(law.most_cells) + 2, PATH_COLUMNS))
    nothing = np.zeros((1, 1), np.bool_)
    (rows, cols, _), width = target.sums.shape, window.ground.shape[1]
    least = size[MEDIAN] * law.least_share
    for number, flat in enumerate(sources):
        x, y = flat % width + window.left + 0.5, flat // width + window.top + 0.5
        cell, behind_m = int(y) * window.grid_cols + int(x), UNKNOWN_SLOPE_M * is_edge[number]
        paths = _PATHS_OF_EDGE if is_edge[number] else 1
        for nth in range(paths):
            veer = score((nth + 0.5) / paths)
            slide = Slide(
                x, y, mixed(cell, nth), veer, size[MEDIAN], least, size[SCAR], 0.0, 0.0, behind_m
            )
            count = follow(window, law, slide, 1.0, 1, nothing, path)
            if count == LEFT_THE_WINDOW:
                return False
            for n in range(1, count):
                if chance_of(law.chances, path[n, RATIO], size[MEDIAN]) < LEAST_OF_NOTE:
                    break
                for at in range(0 if n == 1 else n, n + 1):
                    left = math.floor(path[at, COL] - 0.5) - target.left
                    top = math.floor(path[at, ROW] - 0.5) - target.top
                    for r in range(max(top, 0), min(top + 2, rows)):
                        for c in range(max(left, 0), min(left + 2, cols)):
                            target.sums[r, c, 0] = 1
    return True


@compiled
def lowest_lines(targets_m: Array, fall_down_m: float, fall_across_m: float) -> Array:
    """The lowest that an energy line can be over each block, and still reach one of the targets."""
    found, (rows, cols) = targets_m.copy(), targets_m.shape
    diagonal_m = math.hypot(fall_down_m, fall_across_m)
    for way in (1, -1):
        for i in range(0 if way > 0 else rows - 1, rows if way > 0 else -1, way):
            for j in range(0 if way > 0 else cols - 1, cols if way > 0 else -1, way):
                if 0 <= j - way < cols:
                    found[i, j] = min(found[i, j], found[i, j - way] + fall_across_m)
                if 0 <= i - way < rows:
                    for k in range(max(j - 1, 0), min(j + 2, cols)):
                        fall_m = fall_down_m if k == j else diagonal_m
                        found[i, j] = min(found[i, j], found[i - way, k] + fall_m)
    return found
