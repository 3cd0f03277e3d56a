"""Dealing a forecast's cover out along the paths of its slides."""

import math

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.compiled import compiled, inlined
from hazardmap._physics.runout.paths import (
    COL,
    EAST,
    HEIGHT,
    IN_SCAR,
    LEFT_THE_WINDOW,
    LENGTH,
    NORTH,
    PATH_COLUMNS,
    RATIO,
    ROW,
    Law,
    Slide,
    Window,
    cell_side_m,
    chance_of,
    follow,
    frame_at,
    mixed,
    signed_area_m2,
    uniform,
)
from hazardmap._physics.runout.tile import (
    BANK_M,
    BANK_SHARE,
    DRY_MEDIAN,
    MEDIAN,
    SCAR,
    WIDTH,
    Target,
    crossings,
    near,
    note_end,
)

_SCAR_STEP_M = 30.0
# The most of a forecast slide's width that lies to each side of its path.
MOST_ASIDE_M = 75.0


@inlined
def _add(
    target: Target, row: int, col: int, cover: float, shape: tuple[float, float], place: Array
) -> None:
    sums, r, c = target.sums, np.uint32(row - target.top), np.uint32(col - target.left)
    if r < sums.shape[0] and c < sums.shape[1]:
        east, north, rate = place[EAST], place[NORTH], cover * shape[0]
        sums[r, c, 0] += cover
        sums[r, c, 1] += rate
        sums[r, c, 2] += rate * shape[1] * (east * east - north * north)
        sums[r, c, 3] += rate * shape[1] * 2 * east * north


@inlined
def _move_aside(window: Window, path: Array, half_m: float, share: float) -> bool:
    """To one line of the slide's width, as far as its banks allow. False if that leaves the window."""
    if not len(path):
        return True
    frame, (rows, cols, _) = frame_at(window, path[0, COL], path[0, ROW]), window.ground.shape
    scale = half_m * share / signed_area_m2(frame)
    for n in range(len(path)):
        east, north = scale * path[n, EAST], scale * path[n, NORTH]
        per_col, per_row = north * frame[3] + east * frame[2], -north * frame[1] - east * frame[0]
        for part in (1.0, 0.6, 0.3):
            col, row = path[n, COL] + part * per_col, path[n, ROW] + part * per_row
            if not (0 <= col < window.grid_cols and 0 <= row < window.grid_rows):
                continue
            i, j = int(row) - window.top, int(col) - window.left
            if not (0 <= i < rows and 0 <= j < cols):
                return False
            if abs(window.ground[i, j, 0] - path[n, HEIGHT]) <= BANK_M + BANK_SHARE * half_m:
                path[n, COL], path[n, ROW] = col, row
                break
    return True


@compiled
def spread_cover(
    window: Window,
    law: Law,
    dry: Law,
    cover: Array,
    sources: Array,
    sizes: Array,
    paths: int,
    target: Target,
) -> bool:
    """Deals each source's `cover` out along its paths, so that dry slides keep their area.

    False if a path leaves the window.
    """
    path = np.empty((int(law.most_cells) + 2, PATH_COLUMNS))
    nothing = np.zeros((1, 1), np.bool_)
    for nth in range(target.done[0] // paths, sources.size):
        i, j = divmod(sources[nth], cover.shape[1])
        row, col = i + window.top, j + window.left
        cell = row * window.grid_cols + col
        side_m = cell_side_m(frame_at(window, col, row))
        first, stride = uniform(cell, -1), max(int(_SCAR_STEP_M / side_m + 0.1), 1)
        for number in range(target.done[0] % paths, paths):
            seed = mixed(cell, number)
            size = sizes[int((number + first) / paths * len(sizes))]
            least = min(size[MEDIAN] * law.least_share, size[DRY_MEDIAN] * dry.least_share)
            veer = 2 * (uniform(seed, 0) + uniform(seed, 1) + uniform(seed, 2) - 1.5)
            x, y = col + uniform(seed, 3), row + uniform(seed, 4)
            slide = Slide(x, y, seed, veer, size[MEDIAN], least, size[SCAR], 0.0, 0.0, 0.0)
            count = follow(window, law, slide, 1.0, stride, nothing, path)
            if count == LEFT_THE_WINDOW:
                return False
            in_scar = 1
            while in_scar < count and path[in_scar, RATIO] == IN_SCAR:
                in_scar += 1
            if not near(target, x, y, (path[count - 1, LENGTH] + MOST_ASIDE_M) / side_m + 2):
                target.done[0] += 1
                continue
            half_m = min(size[WIDTH] / 2, MOST_ASIDE_M) * (law.widening > 0)
            if not _move_aside(window, path[in_scar:count], half_m, 2 * uniform(seed, 5) - 1):
                return False
            target.done[0] += 1
            note_end(target, law, path[:count], side_m, size[MEDIAN])
            own = usual = scar = 1 + path[in_scar - 1, LENGTH] / side_m
            for n in range(in_scar, count):
                on_land = path[n, HEIGHT] == path[n, HEIGHT]
                usual += on_land * chance_of(dry.chances, path[n, RATIO], size[DRY_MEDIAN])
                path[n, LENGTH] = on_land * chance_of(law.chances, path[n, RATIO], size[MEDIAN])
                own += path[n, LENGTH]
            shape, each = crossings(size[WIDTH], own * side_m), cover[i, j] / (paths * usual)
            # The forecast says where scars are, so that part stays on the cell.
            _add(target, row, col, each * scar, shape, path[0])
            for n in range(in_scar, count):
                left, top = math.floor(path[n, COL] - 0.5), math.floor(path[n, ROW] - 0.5)
                across, down = path[n, COL] - 0.5 - left, path[n, ROW] - 0.5 - top
                upper, lower = each * path[n, LENGTH] * (1 - down), each * path[n, LENGTH] * down
                _add(target, top, left, upper * (1 - across), shape, path[n])
                _add(target, top, left + 1, upper * across, shape, path[n])
                _add(target, top + 1, left, lower * (1 - across), shape, path[n])
                _add(target, top + 1, left + 1, lower * across, shape, path[n])
    return True
