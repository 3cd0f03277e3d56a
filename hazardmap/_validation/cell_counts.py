"""Two passes over the map: one finds the landslides' scores, one counts all cells against them."""

import math
import threading
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError
from hazardmap._engine.runner import Runner
from hazardmap._engine.tally import Key, Tally
from hazardmap._geo.geodesy import Geodesy
from hazardmap._geo.grid import Tile
from hazardmap._report.hazard_classes import Hazard
from hazardmap._validation import failure_curve
from hazardmap._validation.inventory import FAILED, MARKED, SCORED, MappedLandslides
from hazardmap._validation.landslides import Peaks
from hazardmap._validation.marked_cells import Hits
from hazardmap._validation.ranking import Bins, Sketch
from hazardmap._validation.scored_maps import FORECAST, ScoredMaps
from hazardmap._validation.totals import FORECAST_ON_SCORED

CURVE = "failure curve"
_USUAL_BLOCKS = 100
_MOST_BLOCKS = 600
_OVERVIEW_PIXELS = 1000
SEARCHED = Key("searched")
ON_THE_MAP = Key("on the map")
ALARMS = Key("alarms")
HITS = Key("hits")


class NothingToScoreError(InputError):
    """The map and the inventory are sound, but give no two kinds of cell to compare."""


class _Cells(NamedTuple):
    values: dict[str, Array]
    scored: Array
    failed: Array
    hits: Hits | None


@dataclass(frozen=True)
class Overview:
    """Every `step`th cell, for a picture. A pixel has failed if any of its cells has."""

    step: int
    values: Array
    scored: Array
    failed: Array


class CellCounts:
    def __init__(
        self, maps: ScoredMaps, inventory: MappedLandslides, geodesy: Geodesy, runner: Runner
    ) -> None:
        self._maps, self._inventory, self._geodesy = maps, inventory, geodesy
        grid = geodesy.grid
        tiles = list(grid.tiles())
        step = math.ceil(max(grid.height, grid.width) / _OVERVIEW_PIXELS)
        shape = math.ceil(grid.height / step), math.ceil(grid.width / step)
        blank = np.full(shape, np.nan, dtype=np.float32)
        self.overview = Overview(step, blank, np.zeros(shape, bool), np.zeros(shape, bool))
        inventory.prepare(runner, tiles)

        tallies, sketches, peaks = zip(*runner.map("Landslides", self._find, tiles), strict=True)
        found = Tally.total(tallies)
        if not found.counts[FAILED]:
            raise NothingToScoreError(
                f"no landslide of {inventory.name} lies on mapped ground where the map has a "
                "value. Check the CRS of each file, and the mapped area."
            )
        self.peaks = Peaks.merge([each for each in peaks if each])
        self._bins = {key: Bins([each[key] for each in sketches]) for key in maps.ranked}
        self._size_blocks(found.counts[SCORED])

        self._lock = threading.Lock()
        self._blocks: defaultdict[int, dict[str, Array]] = defaultdict(dict)
        self.tally = Tally.total(runner.map("Scoring", self._count, tiles))
        if self.tally.counts[SCORED] == self.tally.counts[FAILED]:
            raise NothingToScoreError(
                f"{inventory.name} covers every scored cell, so there is no stable ground to "
                "compare with. Check that it holds the landslides, and not the mapped area."
            )

    def counts(self, key: str) -> Array:
        """Cells by block, by stable or failed, and by bin."""
        return np.stack([self._blocks[block][key] for block in sorted(self._blocks)])

    def _size_blocks(self, scored_cells: int) -> None:
        geodesy, grid = self._geodesy, self._geodesy.grid
        area_km2 = scored_cells * (geodesy.mean_cell_size_m / 1000) ** 2
        size_km = self._inventory.settings.block_size_km
        if size_km and area_km2 / size_km**2 > _MOST_BLOCKS:
            raise InputError(
                f"blocks of {size_km:g} km would number over {_MOST_BLOCKS}. Make them at least "
                f"{1.05 * math.sqrt(area_km2 / _MOST_BLOCKS):.3g} km (--block-size-km, or block_size_km)."
            )
        # Scattered scraps of mapped ground must not give a block each by the thousand.
        whole_km2 = area_km2 * grid.cells / scored_cells
        size_km = size_km or math.sqrt(max(area_km2 / _USUAL_BLOCKS, whole_km2 / 40_000))
        self._block_cols, self._block_rows = (
            max(1, round(1000 * size_km / size_m)) for size_m in geodesy.cell_size_m
        )
        self.block_size_km = (
            math.sqrt(self._block_cols * self._block_rows) * geodesy.mean_cell_size_m / 1000
        )

    def _read(self, tile: Tile, tally: Tally) -> _Cells:
        maps = self._maps
        values = {key: maps.fields[key].sample(tile, tally) for key in maps.ranked}
        scored, failed, hits = self._inventory.marks(tile, tally)
        tally.count(SEARCHED, scored)
        tally.count(MARKED, failed)
        scored &= ~np.isnan(values[maps.map_key])
        tally.count(ON_THE_MAP, scored)
        for key in maps.ranked[1:]:
            scored &= ~np.isnan(values[key])
        failed &= scored
        area_m2 = self._geodesy.metric(tile).area_m2
        tally.measure(SCORED, scored, area_m2)
        tally.measure(FAILED, failed, area_m2)
        return _Cells(values, scored, failed, hits)

    def _score(self, key: str, values: Array) -> Array:
        """Higher is more hazardous."""
        return -values if key == self._maps.map_key and self._maps.lower_is_worse else values

    def _is_alarm(self, values: Array) -> Array:
        maps = self._maps
        if maps.threshold is None:
            return np.zeros(values.shape, dtype=bool)
        # Rasters mostly hold float32, where 0.7 is a little less than 0.7.
        with np.errstate(over="ignore"):
            values, threshold = values.astype(np.float32), np.float32(maps.threshold)
        return values <= threshold if maps.lower_is_worse else values >= threshold

    def _find(self, tile: Tile) -> tuple[Tally, dict[str, Sketch], Peaks | None]:
        tally, maps = Tally(), self._maps
        values, scored, failed, hits = self._read(tile, tally)
        sketches = {key: Sketch.of(self._score(key, values[key][failed])) for key in values}
        if hits is None or not failed.any():
            return tally, sketches, None
        landslide, cell = (part[scored.take(hits.cell)] for part in hits)
        at_hits = {
            key: (values[key] if key in values else field.sample(tile, tally)).take(cell)
            for key, field in maps.fields.items()
        }
        own = at_hits[maps.map_key]
        score, alarms = self._score(maps.map_key, own), self._is_alarm(own).astype(int)
        return (
            tally,
            sketches,
            Peaks(landslide, score, np.ones_like(cell), alarms, at_hits).reduced(),
        )

    def _count(self, tile: Tile) -> Tally:
        tally, maps = Tally(), self._maps
        cells = values, scored, failed, _ = self._read(tile, tally)
        self._draw(tile, cells)
        if not scored.any():
            return tally
        alarm = self._is_alarm(values[maps.map_key]) & scored
        tally.count(ALARMS, alarm)
        tally.count(HITS, alarm & failed)
        area_m2 = self._geodesy.metric(tile).area_m2
        if maps.forecast:
            tally.add_up(FORECAST_ON_SCORED, np.where(scored, values[FORECAST], 0), area_m2)
            if self._inventory.is_of_polygons:
                self._inventory.add_up_area(tile, scored, area_m2, tally)
        if "hazard_class" in maps.fields:
            hazard = maps.fields["hazard_class"].sample(tile, tally)
            for each in Hazard:
                tally.measure(SCORED.of(each.key), (hazard == each.value) & scored, area_m2)
                tally.measure(FAILED.of(each.key), (hazard == each.value) & failed, area_m2)

        block_rows, row_index = np.unique(tile.rows // self._block_rows, return_inverse=True)
        block_cols, col_index = np.unique(tile.cols // self._block_cols, return_inverse=True)
        names = (block_rows[:, None] * self._geodesy.grid.width + block_cols).ravel()
        block = (row_index[:, None] * block_cols.size + col_index)[scored]
        present = np.bincount(block, minlength=names.size) > 0
        group = 2 * (np.cumsum(present) - 1)[block] + failed[scored]
        for key, bins in self._bins.items():
            index = bins.index(self._score(key, values[key][scored]))
            self._add(key, names[present], group * bins.count + index, bins.count)
        if maps.displacement_model:
            index = failure_curve.displacement_bin(values[maps.map_key][scored])
            count = failure_curve.BIN_COUNT
            self._add(CURVE, names[present], group * count + index, count)
        return tally

    def _add(self, key: str, blocks: Array, slots: Array, bins: int) -> None:
        counts = np.bincount(slots, minlength=blocks.size * 2 * bins).reshape(-1, 2, bins)
        with self._lock:
            for block, part in zip(blocks.tolist(), counts, strict=True):
                self._blocks[block][key] = self._blocks[block].get(key, 0) + part

    def _draw(self, tile: Tile, cells: _Cells) -> None:
        overview, step = self.overview, self.overview.step
        rows, cols = np.flatnonzero(tile.rows % step == 0), np.flatnonzero(tile.cols % step == 0)
        pixels = np.ix_((tile.row + rows) // step, (tile.col + cols) // step)
        overview.values[pixels] = cells.values[self._maps.map_key][np.ix_(rows, cols)]
        overview.scored[pixels] = cells.scored[np.ix_(rows, cols)]
        rows, cols = np.nonzero(cells.failed)
        overview.failed[(tile.row + rows) // step, (tile.col + cols) // step] = True
