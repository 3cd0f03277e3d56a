"""The layers of one tile. Every slide that can hit it is followed, so tiles need nothing of each other."""

import math
from dataclasses import dataclass

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._engine.geotiff import as_stored
from hazardmap._engine.layer import Layer
from hazardmap._engine.tally import Key, Tally
from hazardmap._engine.tiles import blank, stored
from hazardmap._geo.grid import Tile
from hazardmap._physics.runout.bounds import flag_unknown
from hazardmap._physics.runout.paths import IN_A_VOID, TOO_LONG
from hazardmap._physics.runout.tile import Target
from hazardmap._physics.slope import hillshade
from hazardmap._report.impact import ACROSS, ALONG, BEARING, FLAGS, IMPACT, SOURCE_RATE
from hazardmap._runout.land import Land, beside, unknown_head_m
from hazardmap._runout.starts import EXPECTED_COVER, SOURCE_CELLS, Expected, Ground, Starts

HIT, FLAGGED, CUT_SHORT, MAPPED = Key("hit"), Key("flagged"), Key("cut short"), Key("runout mapped")
LOST = Key("lost in a void")
_FIRST_MARGIN = 64


@dataclass(frozen=True)
class Tiles:
    land: Land
    starts: Starts
    layers: dict[str, Layer]

    def compute(self, tile: Tile) -> tuple[dict[str, Array], Tally]:
        tally = Tally()
        if not (terrain := self.land.terrain.read(tile, tally)):
            return {name: blank(layer, tile) for name, layer in self.layers.items()}, tally
        surface, patch = terrain
        target, flagged, values = self._follow(tile, tally)
        mapped, area_m2 = patch.has_terrain, surface.cell_area_m2
        chance = as_stored(self.starts.chance(target.sums[..., 0]).astype(np.float32))
        tally.measure(MAPPED, mapped, area_m2)
        tally.add_up(HIT, chance * mapped, area_m2)
        tally.measure(FLAGGED, flagged & mapped, area_m2)
        for entry in self.layers[IMPACT.name].legend[:-1]:
            tally.measure(HIT.of(entry.value), (chance >= entry.value) & mapped, area_m2)
        if values is not None:
            tally.count(SOURCE_CELLS, (values > 0) & mapped)
            if isinstance(self.starts, Expected):
                tally.add_up(EXPECTED_COVER, np.nan_to_num(values) * mapped, area_m2)
        layers = {IMPACT.name: chance, FLAGS.name: flagged, **_crossings(target.sums)}
        layers[SOURCE_RATE.name] = target.commonest
        if "hillshade" in self.layers:
            layers["hillshade"] = hillshade(surface.incline, *surface.rises)
        return {
            name: stored(it, layers[name], tile, mapped) for name, it in self.layers.items()
        }, tally

    def _follow(self, tile: Tile, tally: Tally) -> tuple[Target, Array, Array | None]:
        """The sums, the flagged cells, and the tile's own sources. A path may call for a wider window."""
        starts = self.starts
        about = tile.padded(math.ceil(starts.aside_m / min(self.land.geodesy.cell_size_m)))
        reach = self.land.reach(about, starts.least_ratio, starts.near_m)
        box, margin = starts.box(reach), _FIRST_MARGIN + (reach.near.width - tile.width) // 2
        target, flags = (Target.empty(tile.row, tile.col, tile.shape) for _ in range(2))
        while True:
            wide, window, unknown = self.land.window(box.padded(margin))
            ground, values = Ground(wide, window, reach), starts.read(wide)
            if starts.lay(ground, values, target) and self._flag(ground, values, unknown, flags):
                tally.counts[CUT_SHORT] += int(target.ends[TOO_LONG])
                tally.counts[LOST] += int(target.ends[IN_A_VOID])
                own = None if values is None else values[tile.within(wide)]
                return target, flags.sums[..., 0] > 0, own
            margin *= 2

    def _flag(self, ground: Ground, values: Array | None, unknown: Array, flags: Target) -> bool:
        """False if the window is too small."""
        starts, heights_m = self.starts, ground.window.ground[..., 0]
        if values is None or not starts.may_lack_sources:
            return True
        lacking = starts.lacking(ground, values) & ~np.isnan(heights_m)
        if not (unknown.any() or lacking.any()):
            return True
        here = Tile(flags.top, flags.left, *flags.sums.shape[:2]).within(ground.tile)
        flags.sums[..., 0] = lacking[here]
        at_edge = beside(unknown) & ground.reach.holds(
            ground.tile, heights_m + unknown_head_m(starts.least_ratio)
        )
        sources = np.flatnonzero(at_edge | (lacking & ground.can_reach))
        size = starts.large_size
        return flag_unknown(ground.window, starts.law, sources, at_edge.take(sources), size, flags)


def _crossings(sums: Array) -> dict[str, Array]:
    _, rate, cosine, sine = np.moveaxis(sums, -1, 0)
    turning = np.minimum(np.hypot(cosine, sine), rate)
    return {
        ACROSS.name: 1000 * np.sqrt(rate * (rate + turning) / 2),
        ALONG.name: 1000 * np.sqrt(rate * (rate - turning) / 2),
        # To a degree, which compresses well.
        BEARING.name: np.rint(90 - np.degrees(np.arctan2(sine, cosine)) / 2) % 180 * (rate > 0),
    }
