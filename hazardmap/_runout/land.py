"""The ground about a tile: as much of it as a slide that hits the tile can have crossed."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._geo.blocks import Summaries
from hazardmap._geo.grid import Tile
from hazardmap._physics.runout.bounds import UNKNOWN_SLOPE_M, lowest_lines
from hazardmap._physics.runout.paths import CROWN_HEAD_M, FRAME_CELLS, Window
from hazardmap._physics.slope import rise_per_cell
from hazardmap._runout.slides import MOST_CELLS
from hazardmap._scenario.terrain.source import TerrainSource

_BLOCK = 16
# Cells differ in size across a window.
_SAFETY = 0.96


class Reach(NamedTuple):
    """From where a tile can be hit."""

    # All of it lies in here.
    box: Tile
    # So near that a scar may reach it, whatever the heights.
    near: Tile
    blocks: Tile
    # By block: a crown must be higher than this.
    lowest_m: Array

    def holds(self, window: Tile, heights_m: Array) -> Array:
        rows = (window.rows // _BLOCK - self.blocks.row).clip(0, self.blocks.height - 1)
        cols = (window.cols // _BLOCK - self.blocks.col).clip(0, self.blocks.width - 1)
        found = np.zeros(window.shape, bool)
        if shared := self.box.overlap(window):
            down, across = shared.within(window)
            found[down, across] = (
                heights_m[down, across] >= self.lowest_m[rows[down]][:, cols[across]]
            )
        if shared := self.near.overlap(window):
            found[shared.within(window)] = ~np.isnan(heights_m[shared.within(window)])
        return found


class Land:
    def __init__(self, terrain: TerrainSource) -> None:
        self.terrain, self.geodesy, self.grid = terrain, terrain.geodesy, terrain.geodesy.grid
        self._relief = Summaries(self.grid, [(_BLOCK, _BLOCK)], partial(_relief, terrain))

    def reach(self, tile: Tile, least_ratio: float, near_m: float) -> Reach:
        """For slides whose H / L is at least that."""
        own = Tile.about(np.reshape(tile.bounds, (2, 2)) // _BLOCK).padded(1)
        blocks = own.padded(MOST_CELLS // _BLOCK + 1)
        has_land, least_m, most_m, at_edge = self._relief.window(0, blocks).astype(float)
        targets_m = np.full(blocks.shape, np.inf)
        here = own.within(blocks)
        targets_m[here] = np.where(has_land[here], least_m[here], np.inf)
        rows = (
            np.clip([blocks.row, blocks.row + blocks.height], 0, self.grid.height / _BLOCK) * _BLOCK
        )
        sizes_m = np.fmin.reduce(self.geodesy.cell_sizes_m(rows.clip(0.5, self.grid.height - 0.5)))
        # Distances by blocks are too long between their eight directions.
        chord = math.cos(math.atan(sizes_m.max() / sizes_m.min()) / 2)
        falls_m = _SAFETY * chord * least_ratio * _BLOCK * sizes_m
        lowest_m = lowest_lines(targets_m, *falls_m) - math.hypot(*falls_m) - CROWN_HEAD_M
        near = tile.padded(min(math.ceil(near_m / (_SAFETY * sizes_m.min())) + 2, MOST_CELLS))
        found = np.argwhere(
            (has_land > 0) & (most_m + at_edge * unknown_head_m(least_ratio) >= lowest_m)
        )
        corners = np.add(found, (blocks.row, blocks.col))[:, ::-1] * _BLOCK
        box = Tile.about(np.vstack([corners, corners + _BLOCK, np.reshape(near.bounds, (2, 2))]))
        return Reach(box.overlap(tile.padded(MOST_CELLS + 1)) or tile, near, blocks, lowest_m)

    def window(self, wanted: Tile) -> tuple[Tile, Window, Array]:
        """It ends two cells beyond the grid. Also where the ground is unknown, which the sea is not."""
        tile = wanted.overlap(self.grid.whole.padded(2)) or wanted
        heights_m, unknown = self.terrain.land(tile.padded(1))
        rises = rise_per_cell(heights_m)
        for each in rises:  # A strip one cell wide has no slope across it.
            each[np.isnan(each)] = 0
        ground = np.stack([heights_m[1:-1, 1:-1], *rises], -1, dtype=np.float32)
        nodes = Tile.about(np.reshape(tile.bounds, (2, 2)) // FRAME_CELLS)
        cols, rows = (
            np.clip((each + 0.5) * FRAME_CELLS, 0.5, size - 0.5)
            for each, size in ((nodes.cols, self.grid.width), (nodes.rows, self.grid.height))
        )
        frames = np.stack(self.geodesy.metric_at(*np.meshgrid(cols, rows)), axis=-1)
        window = Window(ground, tile.row, tile.col, self.grid.height, self.grid.width, frames)
        return tile, window, unknown[1:-1, 1:-1]


def unknown_head_m(least_ratio: float) -> float:
    """The most that the slope beyond the DEM's edge adds to an energy line."""
    return UNKNOWN_SLOPE_M * max(1 - least_ratio, 0)


def _relief(terrain: TerrainSource, chunk: Tile) -> list[Array]:
    """By block: whether it has land, its lowest and highest, and whether unknown ground adjoins."""
    heights_m, unknown = terrain.land(chunk.padded(1))

    def by_block(join: np.ufunc, values: Array) -> Array:
        lines = join.reduce(values.reshape(-1, _BLOCK, chunk.width), axis=1)
        return np.asarray(join.reduce(lines.reshape(len(lines), -1, _BLOCK), axis=2))

    least_m, most_m = (by_block(join, heights_m[1:-1, 1:-1]) for join in (np.fmin, np.fmax))
    at_edge = by_block(np.logical_or, beside(unknown)[1:-1, 1:-1])
    return [np.nan_to_num(np.array([~np.isnan(least_m), least_m, most_m, at_edge], np.float32))]


def beside(cells: Array) -> Array:
    """Those that share a side with one of them."""
    found = np.zeros(cells.shape, bool)
    if cells.any():
        found[1:] |= cells[:-1]
        found[:-1] |= cells[1:]
        found[:, 1:] |= cells[:, :-1]
        found[:, :-1] |= cells[:, 1:]
    return found
