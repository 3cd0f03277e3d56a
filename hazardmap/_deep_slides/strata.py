"""The ground, its contacts and its water in a window, on cells that suit the size of the slides."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from hazardmap._core.arrays import Array
from hazardmap._deep_slides.materials import Materials
from hazardmap._deep_slides.schema import DeepSlides
from hazardmap._engine.tally import Key, Spread, Tally
from hazardmap._formats.spatial_inputs import Inputs, Patch
from hazardmap._geo.grid import TILE_SIZE, Tile
from hazardmap._physics.spheres.columns import BRIDGED, KNOWN, UNKNOWN, Land, cell_of, place_of
from hazardmap._scenario.material.geology import NO_ROW
from hazardmap._scenario.terrain.schema import Terrain
from hazardmap._scenario.terrain.source import TerrainSource

BRIDGED_M = Key("widest bridge")
# Voids up to twice this many cells wide are bridged.
_BRIDGED_CELLS = 2
_SMOOTHINGS = 80
# A merged cell is known if this share of its parts is.
_KNOWN_SHARE = 0.75


class Window(NamedTuple):
    """Its cells are `step` of the DEM's each way, and count from the DEM's corner."""

    tile: Tile
    step: int
    land: Land

    def on_dem(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The DEM's columns and rows of the land's places."""
        col, row = cell_of(self.land, x, y)  # type: ignore[arg-type]
        return (
            np.asarray((col + 0.5 + self.tile.col) * self.step),
            np.asarray((row + 0.5 + self.tile.row) * self.step),
        )

    def place(self, col: float, row: float) -> tuple[float, float]:
        """Of a column and row of the DEM."""
        return place_of(
            self.land, col / self.step - 0.5 - self.tile.col, row / self.step - 0.5 - self.tile.row
        )


class Strata:
    def __init__(self, settings: DeepSlides, inputs: Inputs) -> None:
        """Problems are left in the review."""
        self.terrain = TerrainSource(Terrain.model_construct(**vars(settings.terrain)), inputs)
        self._levels = [
            (is_depth, inputs.number_or_raster(key, value))
            for _, key, is_depth, value in settings.levels()
        ]
        self.materials = Materials(settings, inputs)

    def read(self, patch: Patch, heights_m: Array) -> tuple[Array, Array]:
        """By row and column: the ground and the levels as they are given, and the materials."""
        levels = np.broadcast_arrays(heights_m, *(field.values(patch) for _, field in self._levels))
        return np.stack(levels, axis=-1, dtype=np.float32), self.materials.read(patch)

    def window(self, tile: Tile, step: int, tally: Tally) -> Window | None:
        """None if none of it is known."""
        levels, materials = self._merged(tile, step)
        is_known = ~np.isnan(levels).any(axis=2) & (materials != NO_ROW).all(axis=2)
        if not is_known.any():
            return None
        known = np.full(tile.shape, KNOWN, np.uint8)
        if not is_known.all():
            closed = ndimage.binary_closing(is_known, np.ones((2 * _BRIDGED_CELLS + 1,) * 2))
            known[~is_known] = np.where(closed[~is_known], BRIDGED, UNKNOWN)
            if (is_bridged := known == BRIDGED).any():
                width_m = 2 * _BRIDGED_CELLS * step * max(self.terrain.geodesy.cell_size_m)
                tally.spreads[BRIDGED_M] += Spread(1, width_m, width_m)
            for n in range(levels.shape[2]):
                _fill(levels[..., n], is_bridged)
            materials = materials[_nearest(~is_known)]
        for n, (is_depth, _) in enumerate(self._levels, start=1):
            if is_depth:
                levels[..., n] = levels[..., 0] - levels[..., n]
        return Window(tile, step, Land(levels, known, materials, self._per_m(tile, step)))

    def _merged(self, tile: Tile, step: int) -> tuple[Array, Array]:
        levels = np.full((*tile.shape, 1 + len(self._levels)), np.nan, np.float32)
        materials = np.full((*tile.shape, self.materials.layers), NO_ROW, np.int32)
        grid = self.terrain.geodesy.grid
        on_dem = tile.overlap(Tile(0, 0, -(-grid.height // step), -(-grid.width // step)))
        for part in on_dem.split(max(TILE_SIZE // step, 1)) if on_dem else ():
            own, tally = part.scaled(step), Tally()
            heights_m = self.terrain.reader.read(own, tally)
            fine, units = self.read(Patch(own, tally, ~np.isnan(heights_m)), heights_m)
            if step > 1:
                fine = fine.reshape(part.height, step, part.width, step, -1)
                counts = (~np.isnan(fine)).sum(axis=(1, 3))
                sums = np.nansum(fine, axis=(1, 3), dtype=float)
                fine = sums / np.where(counts >= _KNOWN_SHARE * step**2, counts, np.nan)
            levels[part.within(tile)] = fine
            materials[part.within(tile)] = units[step // 2 :: step, step // 2 :: step]
        return levels, materials

    def _per_m(self, tile: Tile, step: int) -> tuple[float, float, float, float]:
        geodesy = self.terrain.geodesy
        col = np.clip([step * (tile.col + tile.width / 2)], 0.5, geodesy.grid.width - 0.5)
        row = np.clip([step * (tile.row + tile.height / 2)], 0.5, geodesy.grid.height - 0.5)
        per_cell, true = (
            np.reshape(metric(col, row), (2, 2)).T
            for metric in (geodesy.metric_at, geodesy.exact_metric)
        )
        # A grid's north is used as GIS users expect, unless it is far from the true one, as in Krovak.
        if np.abs(per_cell - true).max() > 0.15 * np.abs(true).max():
            per_cell = true
        a, b, c, d = np.linalg.inv(step * per_cell).ravel().tolist()
        return a, b, c, d


def _nearest(is_void: Array) -> tuple[Array, Array]:
    rows, cols = ndimage.distance_transform_edt(
        is_void, return_distances=False, return_indices=True
    )
    return rows, cols


def _fill(level: Array, is_bridged: Array) -> None:
    """A void gets the known ground turned about its edge, so that a slope goes on; a bridge is smooth."""
    if (is_void := np.isnan(level)).any():
        nearest = np.array(_nearest(is_void))[:, is_void]
        opposite = (2 * nearest - np.nonzero(is_void)).clip(0, np.array(level.shape)[:, None] - 1)
        edge, beyond = level[tuple(nearest)], level[tuple(opposite)]
        level[is_void] = np.where(np.isnan(beyond), edge, 2 * edge - beyond)
        row, col = np.nonzero(is_void & is_bridged)
        for _ in range(_SMOOTHINGS * bool(row.size)):
            around = (
                level[row - 1, col]
                + level[row + 1, col]
                + level[row, col - 1]
                + level[row, col + 1]
            )
            level[row, col] = around / 4
