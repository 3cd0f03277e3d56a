"""The path of one slide: a point with momentum, which runs until its energy line meets the ground.

Places are in the columns and rows of the whole grid, and headings on the ground. Random numbers
come from the slide's own seed. So no path depends on the window that it is followed in.
"""

import math
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.compiled import inlined
from hazardmap._physics.reach_angles import STEPS_PER_MEDIAN

# The columns of a path. RATIO is the least H / L so far, or IN_SCAR.
PATH_COLUMNS = 7
COL, ROW, LENGTH, RATIO, EAST, NORTH, HEIGHT = range(PATH_COLUMNS)
IN_SCAR = 1e6
LEFT_THE_WINDOW = -1
STOPPED, TOO_LONG, IN_A_VOID = range(3)
# A smaller chance is not flagged or warned of.
LEAST_OF_NOTE = 0.01
# The metric is taken as even within blocks of so many cells.
FRAME_CELLS = 64
# The energy line starts this far above the crown, so that a DEM's noise does not stop it at once.
CROWN_HEAD_M = 2.0
# A slide forgets its veer over this distance, and veers no more on ground gentler than this.
_VEER_M, _LEAST_GRADIENT = 500.0, 0.35
# A scar ends where the ground falls by less than this, or by this share of the fall at its crown.
LEAST_SCAR_GRADIENT, _SCAR_SHARE = 0.1, 0.5
# A slide crosses a void in a straight line, and is given up in a wider one.
WIDEST_VOID_M = 500.0
# It is caught in a hollow once it has swung about its lowest place so often, and got no lower.
_SWINGS, _LOWER_M = 4.0, 0.5


class Window(NamedTuple):
    # By row and column: height, and the rise per column and per row. NaN where there is no land.
    ground: Array
    top: int
    left: int
    grid_rows: int
    grid_cols: int
    # By block from that of the corner: metres east and north for a column, and for a row.
    frames: Array


class Law(NamedTuple):
    chances: Array
    least_share: float
    bend_head_m: float
    tilt: float
    widening: float
    # No path is longer than this many cells.
    most_cells: float


class Slide(NamedTuple):
    col: float
    row: float
    seed: int
    # In multiples of σ.
    veer: float
    median: float
    # It is followed while its H / L is above this.
    least_ratio: float
    # It cannot stop within this distance, while it is on its scar.
    scar_m: float
    # The way that a mass of known outline falls, or nothing.
    fall_east: float
    fall_north: float
    # How far back, up the same slope, its crown lies.
    behind_m: float


@inlined
def mixed(seed: int, number: int) -> int:
    """A hash of 31 bits."""
    value = np.uint64(seed) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(number + 1) * np.uint64(
        0xD1B54A32D192ED03
    )
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(value >> np.uint64(33))  # type: ignore[return-value]


@inlined
def uniform(seed: int, number: int) -> float:
    return (mixed(seed, number) + 0.5) / 2.0**31


@inlined
def score(share: float) -> float:
    """About the normal quantile: Tukey's lambda."""
    return 4.91 * (math.pow(share, 0.14) - math.pow(1 - share, 0.14))


@inlined
def chance_of(chances: Array, ratio: float, median: float) -> float:
    place = ratio / median * STEPS_PER_MEDIAN
    return 1.0 if place >= chances.size else 0.0 if place < 0 else chances[int(place)]


@inlined
def frame_at(window: Window, col: float, row: float) -> tuple[float, float, float, float]:
    down = int(row) // FRAME_CELLS - window.top // FRAME_CELLS
    across = int(col) // FRAME_CELLS - window.left // FRAME_CELLS
    frames = window.frames
    return (
        frames[down, across, 0],
        frames[down, across, 1],
        frames[down, across, 2],
        frames[down, across, 3],
    )


@inlined
def signed_area_m2(frame: tuple[float, float, float, float]) -> float:
    """Of a cell."""
    return frame[0] * frame[3] - frame[1] * frame[2]


@inlined
def cell_side_m(frame: tuple[float, float, float, float]) -> float:
    """The least width of a cell."""
    area = abs(signed_area_m2(frame))
    return area / math.sqrt(max(frame[0] ** 2 + frame[1] ** 2, frame[2] ** 2 + frame[3] ** 2))


@inlined
def _ground_at(window: Window, col: float, row: float) -> tuple[float, float, float]:
    """Bilinear. Beside a void it is the plane of the cell itself."""
    ground, x, y = window.ground, math.floor(col - 0.5), math.floor(row - 0.5)
    across, down = col - 0.5 - x, row - 0.5 - y
    j, i = np.uint32(x - window.left), np.uint32(y - window.top)
    k, n = j + np.uint32(1), i + np.uint32(1)
    a, b, c, d = (1 - across) * (1 - down), across * (1 - down), (1 - across) * down, across * down
    per_col = a * ground[i, j, 1] + b * ground[i, k, 1] + c * ground[n, j, 1] + d * ground[n, k, 1]
    per_row = a * ground[i, j, 2] + b * ground[i, k, 2] + c * ground[n, j, 2] + d * ground[n, k, 2]
    height = a * ground[i, j, 0] + b * ground[i, k, 0] + c * ground[n, j, 0] + d * ground[n, k, 0]
    if height == height:
        return height, per_col, per_row
    x, y = math.floor(col), math.floor(row)
    own = ground[y - window.top, x - window.left]
    return own[0] + (col - x - 0.5) * own[1] + (row - y - 0.5) * own[2], own[1], own[2]


@inlined
def _turning_head_m(
    law: Law, head_m: float, fall: float, gradient_squared: float, step_m: float
) -> float:
    """It follows a bend closely, but meets a slope ahead with all of its speed.

    A bank turns it more sharply than the way down does, so that it settles in a gully. The least
    heads keep a step from overshooting a gentle gully's floor, to and fro.
    """
    if fall >= 0:
        return max(min(head_m, law.bend_head_m), step_m / (3 if fall < _LEAST_GRADIENT else 10))
    facing = max(2 * fall * fall / gradient_squared - 1, 0.0)
    return max(min(head_m, law.bend_head_m / 4 + facing**2 * head_m), step_m / 10)


@inlined
def why_given_up(law: Law, path: Array, side_m: float, median: float) -> int:
    """TOO_LONG or IN_A_VOID, if slides still move at the path's end. Otherwise STOPPED."""
    last = path[-1]
    if chance_of(law.chances, last[RATIO], median) < LEAST_OF_NOTE:
        return STOPPED
    if last[LENGTH] >= (law.most_cells - 1.01) * side_m:
        return TOO_LONG
    land = len(path) - 1
    while land > 0 and path[land, HEIGHT] != path[land, HEIGHT]:
        land -= 1
    return IN_A_VOID if last[LENGTH] - path[land, LENGTH] >= WIDEST_VOID_M else STOPPED


@inlined
def follow(
    window: Window,
    law: Law,
    slide: Slide,
    step_cells: float,
    stride: int,
    outline: Array,
    path: Array,
) -> int:
    """Fills `path`, and returns its rows. Its last may lie beyond the reach of every slide.

    On its scar it takes `stride` steps at once. Within a mass of known outline, the cells of `outline` are
    true. Heights are NaN in voids.
    """
    col, row, (rows, cols, _) = slide.col, slide.row, window.ground.shape
    frame = frame_at(window, col, row)
    area = signed_area_m2(frame)
    # Columns and rows for a metre east, and for a metre north.
    col_east = frame[3] / area
    row_east = -frame[1] / area
    col_north = -frame[2] / area
    row_north = frame[0] / area
    fine_m = step_cells * cell_side_m(frame)
    step_m = fine_m * stride
    keep = 1 - fine_m / (_VEER_M + fine_m / 2)
    jolt = law.tilt * math.sqrt(12 * (1 - keep * keep))
    veer, state = law.tilt * slide.veer, slide.seed
    has_outline = slide.fall_east != 0 or slide.fall_north != 0
    east = north = crown_m = 0.0
    length_m, ratio, void_m, scar_gradient = slide.behind_m, IN_SCAR, 0.0, 0.0
    low_m, low_col, low_row, low_length_m, strayed_m = math.inf, col, row, length_m, 0.0
    count, end_m = 0, slide.behind_m + law.most_cells * cell_side_m(frame)
    while length_m < end_m:
        is_on_grid = 0 <= col < window.grid_cols and 0 <= row < window.grid_rows
        height_m = per_col = per_row = math.nan
        if is_on_grid:
            if not (1 <= col - window.left < cols - 1 and 1 <= row - window.top < rows - 1):
                return LEFT_THE_WINDOW
            height_m, per_col, per_row = _ground_at(window, col, row)
        down_east = -(per_col * col_east + per_row * row_east)
        down_north = -(per_col * col_north + per_row * row_north)
        fall = down_east * east + down_north * north
        falls = fall > scar_gradient
        if count and step_m > fine_m and not (falls and height_m == height_m):
            # It strode past the end of its scar.
            back_m, step_m = step_m - fine_m, fine_m
            col -= back_m * (east * col_east + north * col_north)
            row -= back_m * (east * row_east + north * row_north)
            length_m -= back_m
            continue
        if not is_on_grid:
            break
        if height_m == height_m:
            void_m = head_m = 0.0
            if count == 0:
                gradient = min(math.sqrt(down_east**2 + down_north**2), 1.0)
                crown_m = height_m + CROWN_HEAD_M + slide.behind_m * gradient
                scar_gradient = max(_SCAR_SHARE * gradient, LEAST_SCAR_GRADIENT)
            else:
                here = (crown_m - height_m) / length_m
                if ratio == IN_SCAR and length_m - slide.behind_m < slide.scar_m:
                    if has_outline:
                        is_scar = outline[int(row) - window.top, int(col) - window.left]
                    else:
                        is_scar = falls
                    ratio = IN_SCAR if is_scar else here
                else:
                    ratio = min(ratio, here)
                # Of those that are still moving here, a usual one.
                friction = min(slide.median, 0.9 * min(ratio, here))
                head_m = crown_m - friction * length_m - height_m
                head_m = _turning_head_m(law, head_m, fall, down_east**2 + down_north**2, step_m)
            if has_outline and ratio == IN_SCAR:  # A mass moves as one, whatever its surface does.
                down_east, down_north = down_east + slide.fall_east, down_north + slide.fall_north
            state = (state * 1103515245 + 12345) & 0x7FFFFFFF
            veer = keep * veer + jolt * (state / 2.0**31 - 0.5)
            turn = veer / max(math.sqrt(down_east**2 + down_north**2), _LEAST_GRADIENT)
            # It turns as a point of speed √(2 g head) does.
            east = 2 * head_m * east + step_m * (down_east - turn * down_north)
            north = 2 * head_m * north + step_m * (down_north + turn * down_east)
            size = math.sqrt(east * east + north * north)
            east, north = (east / size, north / size) if size > 0 else (0.0, 0.0)
        else:
            void_m, ratio = void_m + step_m, min(ratio, IN_SCAR / 2)
        path[count, COL], path[count, ROW], path[count, HEIGHT] = col, row, height_m
        path[count, LENGTH], path[count, RATIO] = length_m, ratio
        path[count, EAST], path[count, NORTH] = east, north
        count += 1
        if ratio < slide.least_ratio or void_m > WIDEST_VOID_M or (east == 0 and north == 0):
            break
        if height_m < low_m - _LOWER_M:
            low_m, low_col, low_row, low_length_m, strayed_m = height_m, col, row, length_m, 0.0
        else:
            east_m = (col - low_col) * frame[0] + (row - low_row) * frame[2]
            north_m = (col - low_col) * frame[1] + (row - low_row) * frame[3]
            strayed_m = max(strayed_m, math.sqrt(east_m * east_m + north_m * north_m))
            if length_m - low_length_m > _SWINGS * (strayed_m + fine_m):
                break
        if length_m + step_m >= slide.scar_m:
            step_m = fine_m
        col += step_m * (east * col_east + north * col_north)
        row += step_m * (east * row_east + north * row_north)
        length_m += step_m
    return count
