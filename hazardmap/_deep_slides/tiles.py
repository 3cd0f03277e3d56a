"""The layers of one tile, from the spheres of every block that reaches it."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._deep_slides.blocks import Block
from hazardmap._deep_slides.kept import (
    ARIAS,
    AT_GREATEST,
    AT_LEAST,
    DISPLACEMENT,
    SEEMS_SAFE,
    cover_of,
)
from hazardmap._deep_slides.schema import DeepSlides
from hazardmap._deep_slides.strata import Strata
from hazardmap._engine.geotiff import as_stored
from hazardmap._engine.layer import Layer, LegendEntry
from hazardmap._engine.tally import Key, Tally
from hazardmap._engine.tiles import blank, stored
from hazardmap._geo.grid import Tile
from hazardmap._physics.slope import hillshade
from hazardmap._physics.spheres.bishop import BEYOND, CRITICAL, MOVING, SAFETY
from hazardmap._physics.spheres.columns import FALL_X, FALL_Y, VOLUME
from hazardmap._physics.trials import STABLE_G
from hazardmap._report.hazard_classes import Hazard, classify, hazard_legend
from hazardmap._report.layers import LAYERS
from hazardmap._report.legends import BLUES, BROWNS, ranges
from hazardmap._scenario.material.geology import NO_ROW

MAPPED = Key("deep mapped")
UNREACHED = Key("unreached")
LACKING = Key("lacking")
WITHHELD = Key("withheld")
UNSHAKEN = Key("unshaken")
UNSAFE = Key("unsafe")
REACHING = Key("reaching")
CLASS = Key("deep class")
BOUNDED = Key("bounded")
BY_LEAST, BY_GREATEST, BY_EDGE = 1, 2, 3
BOUNDS = Layer(
    "search_bounds",
    "Bounds of the search",
    "code",
    "What held the search from a weaker sphere: 1 the least volume, 2 the greatest, 3 the edge of the data",
    (
        LegendEntry(0, "#ffffff", "Not bounded"),
        LegendEntry(BY_LEAST, "#56b4e9", "At the least volume"),
        LegendEntry(BY_GREATEST, "#e69f00", "At the greatest volume"),
        LegendEntry(BY_EDGE, "#000000", "Weaker over the edge of the data"),
    ),
    dtype="uint8",
    nodata=255,
)
_VOLUME = Layer(
    "volume",
    "Volume",
    "m3",
    "Volume of the mass that moves first",
    ranges((1e3, 1e4, 1e5, 1e6, 1e7, 1e8), BROWNS, "m³"),
    adapts=True,
)
# A sphere over the edge counts as weaker by this much, and by this share.
_WEAKER_G, _WEAKER_SHARE = 0.02, 0.1
_SLOPING = 0.05
# What is kept of each aim's sphere. The first is the aim itself.
_FIELDS = {
    MOVING: [MOVING, VOLUME, DISPLACEMENT, ARIAS, SEEMS_SAFE, AT_LEAST, AT_GREATEST],
    SAFETY: [SAFETY, FALL_X, FALL_Y],
    BEYOND: [BEYOND, SEEMS_SAFE],
    CRITICAL: [CRITICAL],
}


def layers_of(settings: DeepSlides) -> dict[str, Layer]:
    """Top first."""
    safety, seismic = LAYERS["factor_of_safety"], settings.seismic
    if seismic.is_applied:
        title = (
            f"Pseudo-static factor of safety, at kh {seismic.kh:g}"
            + f" and kv {seismic.kv:g}" * bool(seismic.kv)
        )
        legend = ranges((0.8, 1, 1.1, 1.25, 1.5, 2), BLUES[::-1], "")
        safety = replace(safety, title=title, description=title, legend=legend)
    classes = replace(LAYERS["hazard_class"], legend=hazard_legend(settings.model.class_limits_cm))
    shaken = [classes, LAYERS["displacement"], LAYERS["arias_intensity"]] * bool(
        settings.earthquake
    )
    rest = (safety, LAYERS["critical_acceleration"], _VOLUME, *[BOUNDS] * bool(settings.search))
    return {each.name: each for each in (*shaken, *rest, LAYERS["slope"], LAYERS["hillshade"])}


@dataclass(frozen=True)
class Tiles:
    settings: DeepSlides
    strata: Strata
    blocks: list[Block]
    # The left, top, right and bottom of each block's window on the DEM.
    bounds: Array
    aims: list[int]
    folder: Path
    layers: dict[str, Layer]

    def compute(self, tile: Tile) -> tuple[dict[str, Array], Tally]:
        tally = Tally()
        if not (terrain := self.strata.terrain.read(tile, tally)):
            return {name: blank(layer, tile) for name, layer in self.layers.items()}, tally
        surface, patch = terrain
        assert surface.heights_m is not None
        levels, materials = self.strata.read(patch, surface.heights_m)
        mapped = patch.has_terrain
        has_inputs = mapped & ~np.isnan(levels).any(axis=2) & (materials != NO_ROW).all(axis=2)
        weakest = self._weakest(tile)
        moved_by_g, volume_m3, moved_cm, arias_m_s, seems_safe, at_least, at_most = weakest[MOVING]
        (beyond_g, beyond_is_safe), critical_g = (
            weakest[BEYOND],
            weakest.get(CRITICAL, weakest[MOVING])[0],
        )
        reached = has_inputs & np.isfinite(moved_by_g)
        # Only a sphere that cuts a rigid base holds so much under a slope. None fits above it.
        reached &= (moved_by_g < STABLE_G) | (np.hypot(*weakest[SAFETY][1:]) < _SLOPING)
        with np.errstate(invalid="ignore"):
            gap_g = np.maximum(_WEAKER_G, _WEAKER_SHARE * moved_by_g)
            at_edge = reached & (beyond_g + gap_g < moved_by_g) & (beyond_is_safe == 0)
        withheld = at_edge & (seems_safe == 1)
        known, moved_cm = reached & ~withheld, as_stored(moved_cm)
        classes = known * classify(moved_cm, critical_g < 0, self.settings.model.class_limits_cm)
        unsafe = known & (seems_safe == 0)
        bounds = np.select([at_edge, at_most == 1, at_least == 1], [BY_EDGE, BY_GREATEST, BY_LEAST])
        counted = {
            MAPPED: mapped,
            LACKING: mapped & ~has_inputs,
            UNREACHED: has_inputs & ~reached,
            WITHHELD: withheld,
            UNSAFE: unsafe,
            UNSHAKEN: known & (classes == 0) & bool(self.settings.earthquake),
            REACHING: known & (moved_cm >= self.settings.model.critical_displacement_cm),
            **{CLASS.of(each.key): classes == each for each in Hazard},
            **{
                BOUNDED.of(code): unsafe & (bounds == code)
                for code in (BY_LEAST, BY_GREATEST, BY_EDGE)
            },
        }
        for key, cells in counted.items():
            tally.measure(key, cells, surface.cell_area_m2)
        found = {
            "hazard_class": (classes, known),
            "displacement": (moved_cm, known),
            "arias_intensity": (arias_m_s, reached),
            "critical_acceleration": (critical_g, known),
            "factor_of_safety": (weakest[SAFETY][0], reached),
            "volume": (volume_m3, reached),
            BOUNDS.name: (bounds, reached),
            "slope": (surface.incline.degrees, mapped),
            "hillshade": (hillshade(surface.incline, *surface.rises), mapped),
        }
        return {
            name: stored(layer, found[name][0], tile, found[name][1])
            for name, layer in self.layers.items()
        }, tally

    def _weakest(self, tile: Tile) -> dict[int, Array]:
        """By aim, field, row and column."""
        found = {
            aim: np.full((len(_FIELDS[aim]), *tile.shape), np.inf, np.float32) for aim in self.aims
        }
        low, high = np.reshape(tile.bounds, (2, 2))
        for n in np.flatnonzero(
            ((self.bounds[:, 2:] > low) & (self.bounds[:, :2] < high)).all(axis=1)
        ):
            block = self.blocks[n]
            if not (cover := cover_of(self.folder, block)):
                continue
            if not (shared := tile.overlap(cover.tile.scaled(block.step))):
                continue
            cells = np.ix_(
                shared.rows // block.step - cover.tile.row,
                shared.cols // block.step - cover.tile.col,
            )
            for aim, owners in zip(self.aims, cover.owners, strict=True):
                own, kept = owners[cells], found[aim][(slice(None), *shared.within(tile))]
                weaker = (own >= 0) & (cover.spheres[own, aim] < kept[0])
                kept[:, weaker] = cover.spheres[:, _FIELDS[aim]][own[weaker]].T
        found[MOVING][2:4, np.isinf(found[MOVING][0])] = np.nan
        return found
