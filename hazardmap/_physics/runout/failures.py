"""The footprints of slides that are taken to happen."""

import math
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.compiled import compiled, inlined
from hazardmap._physics.runout.paths import (
    COL,
    CROWN_HEAD_M,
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
    score,
    signed_area_m2,
    uniform,
)
from hazardmap._physics.runout.tile import (
    BANK_M,
    BANK_SHARE,
    MEDIAN,
    SCAR,
    Target,
    crossings,
    note_end,
)

# Samples this close leave out no cell, at any bearing.
_FINE_STEP = 0.7
# A track fades out sideways over so many half widths, and is never narrower than most of a cell.
_SIDE_WIDTHS, _LEAST_HALF_CELLS = 3.0, 0.4


class Failures(NamedTuple):
    """Slides that are taken to happen. The cells of slide n are cells[firsts[n] : firsts[n + 1]]."""

    cells: Array
    firsts: Array
    # The commonest first, since a rarer slide never comes alone.
    order: Array
    # How often each is drawn.
    draws: Array
    # Its chance, or its yearly rate.
    rates: Array
    # Of the track of each of its cells.
    widths_m: Array
    # Whether the track of its middle cell stands for all of them.
    is_one_track: Array
    # Its row in the table of sizes, or −1 for any of the first `usual`.
    size: Array
    usual: int
    # East and north, for a mass of known outline.
    falls: Array


class _Scratch(NamedTuple):
    """For the cells of the window."""

    # The chance in this draw; the sum over draws; that times the cosine and sine; and over the width.
    values: Array
    # The draw that last met the cell.
    marks: Array
    touched: Array
    outline: Array


def side_reach_m(law: Law, width_m: float, length_m: float) -> float:
    """How far beside its path a slide leaves any chance."""
    return _SIDE_WIDTHS * (width_m / 2 + law.widening * length_m)


@inlined
def _lay(
    window: Window,
    law: Law,
    slide: Slide,
    widths_m: tuple[float, float],
    path: Array,
    draw: int,
    touched: int,
    scratch: _Scratch,
) -> int:
    """The footprint about a path. Each side ends where the ground rises or the energy runs out.

    `widths_m` are of this track, and of the slide's other tracks beside it.
    """
    frame, (rows, cols, _) = frame_at(window, slide.col, slide.row), window.ground.shape
    area, side_m = signed_area_m2(frame), cell_side_m(frame)
    crown_m, values = path[0, HEIGHT] + CROWN_HEAD_M, scratch.values
    width_m, beside_m = widths_m
    per_m = 1 / (max(width_m, side_m) + beside_m)
    for n in range(len(path)):
        east, north, length_m = path[n, EAST], path[n, NORTH], path[n, LENGTH]
        along = chance_of(law.chances, path[n, RATIO], slide.median)
        if along == 0 or path[n, HEIGHT] != path[n, HEIGHT]:
            continue
        half_m = max(width_m / 2 + law.widening * length_m, _LEAST_HALF_CELLS * side_m)
        step_m = _FINE_STEP * side_m
        per_col = step_m * (north * frame[3] + east * frame[2]) / area
        per_row = step_m * (-north * frame[1] - east * frame[0]) / area
        cosine, sine = east * east - north * north, 2 * east * north
        across = 0.0
        for way in (1, -1):
            chance = along
            for k in range(0 if way > 0 else 1, int(_SIDE_WIDTHS * half_m / step_m) + 1):
                col = math.floor(path[n, COL] + way * k * per_col)
                row = math.floor(path[n, ROW] + way * k * per_row)
                if not (0 <= col < window.grid_cols and 0 <= row < window.grid_rows):
                    break
                i, j = row - window.top, col - window.left
                if not (1 <= i < rows - 1 and 1 <= j < cols - 1):
                    return LEFT_THE_WINDOW
                height_m = window.ground[i, j, 0]
                if height_m != height_m:
                    break
                cols_off, rows_off = col + 0.5 - path[n, COL], row + 0.5 - path[n, ROW]
                east_m = cols_off * frame[0] + rows_off * frame[2]
                north_m = cols_off * frame[1] + rows_off * frame[3]
                aside_m = abs(east_m * north - north_m * east)
                if k and path[n, RATIO] != IN_SCAR:
                    to_cell_m = math.sqrt(
                        (length_m + east_m * east + north_m * north) ** 2 + aside_m**2
                    )
                    ratio = (crown_m - height_m) / to_cell_m
                    chance = min(chance, chance_of(law.chances, ratio, slide.median))
                    if chance == 0:
                        break
                above_m = max(height_m - path[n, HEIGHT], 0.0) if k else 0.0
                beyond = (aside_m / half_m) ** 2 + (above_m / (BANK_M + BANK_SHARE * half_m)) ** 2
                value = np.float32(chance / (1 + (beyond * beyond) ** 2))
                flat, across = i * cols + j, across + float(value)
                if scratch.marks[flat] != draw:
                    if values[flat, 1] == 0:
                        scratch.touched[touched] = flat
                        touched += 1
                    scratch.marks[flat], values[flat, 0] = draw, 0
                more = value - values[flat, 0]
                if more > 1e-30:
                    values[flat, 0] = value
                    values[flat, 1] += more
                    values[flat, 2] += more * cosine
                    values[flat, 3] += more * sine
                    values[flat, 4] += more * per_m
        per_m = 1 / (max(across / along * step_m, step_m) + beside_m)
    return touched


@inlined
def _is_on_rim(outline: Array, flat: int) -> bool:
    i, j = divmod(flat, outline.shape[1])
    return not (outline[i - 1, j] and outline[i + 1, j] and outline[i, j - 1] and outline[i, j + 1])


@compiled
def lay_failures(
    window: Window, law: Law, failures: Failures, sizes: Array, target: Target
) -> bool:
    """Each slide is drawn many times, which gives its chance on each cell. Slides run independently.

    False if a path leaves the window.
    """
    rows, cols, _ = window.ground.shape
    scratch = _Scratch(
        np.zeros((rows * cols, 5), np.float32),
        np.zeros(rows * cols, np.int32),
        np.empty(rows * cols, np.int32),
        np.zeros((rows, cols), np.bool_),
    )
    path = np.empty((int(law.most_cells / _FINE_STEP) + 2, PATH_COLUMNS))
    values, outline = scratch.values, scratch.outline
    missed, draw = target.missed, 0
    for number in failures.order[target.done[0] :]:
        own = failures.cells[failures.firsts[number] : failures.firsts[number + 1]]
        draws, (fall_east, fall_north) = failures.draws[number], failures.falls[number]
        for flat in own:
            outline[flat // cols, flat % cols] = True
        first_col, first_row = own[0] % cols + window.left, own[0] // cols + window.top
        frame = frame_at(window, first_col, first_row)
        seed = first_row * window.grid_cols + first_col
        side_m, touched, run_m = cell_side_m(frame), 0, 0.0
        is_one_track = failures.is_one_track[number] or own.size == 1
        widths_m = (
            failures.widths_m[number],
            (math.sqrt(own.size) - 1) * side_m * (not is_one_track),
        )
        shifts = uniform(seed, -1), uniform(seed, -2)
        for nth in range(draws):
            draw += 1
            row_of_size = failures.size[number]
            if row_of_size < 0:  # By the golden ratio, so that sizes and veers pair off evenly.
                row_of_size = int((shifts[0] + nth * 0.6180339887) % 1 * failures.usual)
            size, veer = sizes[row_of_size], score((nth + shifts[1]) / draws)
            least, longest_m, drawn = size[MEDIAN] * law.least_share, 0.0, mixed(seed, nth)
            for flat in own[own.size // 2 :][:1] if is_one_track else own:
                if not (is_one_track or _is_on_rim(outline, flat)):
                    continue
                x, y = flat % cols + window.left + 0.5, flat // cols + window.top + 0.5
                slide = Slide(
                    x, y, drawn, veer, size[MEDIAN], least, size[SCAR], fall_east, fall_north, 0.0
                )
                count = follow(window, law, slide, _FINE_STEP, 1, outline, path)
                if count != LEFT_THE_WINDOW:
                    touched = _lay(
                        window, law, slide, widths_m, path[:count], draw, touched, scratch
                    )
                if count == LEFT_THE_WINDOW or touched == LEFT_THE_WINDOW:
                    return False
                steps = 0.0
                for n in range(count):
                    steps += chance_of(law.chances, path[n, RATIO], size[MEDIAN])
                longest_m = max(longest_m, steps * _FINE_STEP * side_m)
                note_end(target, law, path[:count], side_m, size[MEDIAN])
            run_m += longest_m / draws
        target.done[0] += 1
        for flat in own:
            outline[flat // cols, flat % cols] = False
            if values[flat, 1] == 0:
                scratch.touched[touched] = flat
                touched += 1
            values[flat, 1] = draws
        covered = 0.0
        for flat in scratch.touched[:touched]:
            covered += values[flat, 1] / draws
        width_m = covered * abs(signed_area_m2(frame)) / run_m
        for flat in scratch.touched[:touched]:
            r, c = flat // cols + window.top - target.top, flat % cols + window.left - target.left
            if 0 <= r < missed.shape[0] and 0 <= c < missed.shape[1]:
                chance, times = min(values[flat, 1] / draws, 1.0), failures.rates[number]
                per_m = values[flat, 4] / values[flat, 1]
                if not is_one_track or per_m == 0:  # Tracks may have run together.
                    per_m = max(per_m, 1 / width_m)
                rate, turning = crossings(1 / per_m, run_m)
                target.sums[r, c, 0] += times * chance * missed[r, c]
                missed[r, c] *= 1 - chance
                target.commonest[r, c] = max(target.commonest[r, c], times)
                target.sums[r, c, 1] += times * rate * chance
                target.sums[r, c, 2] += times * rate * turning * values[flat, 2] / draws
                target.sums[r, c, 3] += times * rate * turning * values[flat, 3] / draws
            values[flat, 1:] = 0
    return True
