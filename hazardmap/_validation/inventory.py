"""Mapped landslides and the area that was searched for them."""

from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Doubt, Kind, trivial_if_slight
from hazardmap._core.errors import InputError
from hazardmap._engine.runner import Runner
from hazardmap._engine.tally import Key, Tally
from hazardmap._formats.dem import Dem, open_heights
from hazardmap._formats.rasters.band import describe_remarks
from hazardmap._formats.spatial_inputs import REMARKS, Inputs
from hazardmap._formats.vectors.features import POINTS, POLYGONS, read_features
from hazardmap._geo.grid import Tile
from hazardmap._scenario.inventory_schema import Inventory
from hazardmap._validation.marked_cells import MASK_VALUES, Hits, MappedArea, Mask, Shapes

# Whoever scores the marks counts the first three: a marked cell that is scored has failed.
SCORED = Key("scored")
FAILED = Key("failed")
MARKED = Key("with a landslide")
# The area of the whole landslides on the scored ground.
COVERED = Key("covered")
_WITHOUT_HEIGHT = Key("without a height")


class Marks(NamedTuple):
    """The cells of a tile that were searched, and those with a landslide. A mask has no hits."""

    mapped: Array
    failed: Array
    hits: Hits | None


class MappedLandslides:
    def __init__(self, settings: Inventory, inputs: Inputs, terrain: Dem | None) -> None:
        """Problems are left in the review. `terrain` serves to find the slides' upper parts."""
        self.settings, self.name = settings, settings.name
        self.source: Shapes | Mask
        self._area: MappedArea | None = None
        with inputs.review.reading("inventory"):
            if settings.holds_raster(inputs.review):
                self.source = Mask(settings, inputs)
            else:
                options, kinds = settings.vector_options(), [POINTS, POLYGONS]
                features = read_features(options, inputs.review, kinds=kinds)
                self.source = Shapes(features, inputs.need_geodesy(), inputs.review)
            if settings.source_area == "upper":
                self._prepare_upper_parts(inputs, terrain)
        if area := settings.mapped_area:
            with inputs.review.reading("inventory.mapped_area"):
                self._area = MappedArea(area, inputs)
        else:
            inputs.review.warn(
                "No mapped area is given, so ground where nobody looked for landslides may be "
                "counted as stable. The score depends strongly on that: give the area that was "
                "mapped (mapped_area, or --mapped-area).",
                Kind.ASSUMED,
            )

    def _prepare_upper_parts(self, inputs: Inputs, terrain: Dem | None) -> None:
        if not (isinstance(self.source, Shapes) and self.source.has_polygons):
            raise InputError(
                f"{self.name} holds no polygons, so its landslides have no upper part. "
                "Score the whole source area."
            )
        if terrain is None or terrain.dem is None:
            raise InputError(
                "the upper part of a landslide is found from heights, and no DEM is at hand. "
                "Give one (--dem, or terrain.dem in a scenario)."
            )
        self.source.heights = open_heights(terrain, inputs)

    def prepare(self, runner: Runner, tiles: list[Tile]) -> None:
        if isinstance(self.source, Mask):
            self.source.settle_voids(tiles)
        elif self.source.heights:
            self.source.keep_upper_parts(self.settings.upper_share, runner, tiles)

    def marks(self, tile: Tile, tally: Tally) -> Marks:
        """After `prepare`."""
        mapped = self._area.covers(tile, tally) if self._area else np.full(tile.shape, True)
        if isinstance(self.source, Mask):
            mask = self.source.read(tile, tally)
            return Marks(mapped & (self.source.voids_are_stable | ~np.isnan(mask)), mask > 0, None)
        hits, failed = self.source.hits(tile, tally), np.zeros(tile.shape, dtype=bool)
        failed.ravel()[hits.cell] = True
        if self.source.heights:
            unknown = self.source.without_height(tile)
            tally.count(_WITHOUT_HEIGHT, mapped & unknown)
            mapped &= ~unknown
        return Marks(mapped, failed, hits)

    @property
    def is_of_polygons(self) -> bool:
        return isinstance(self.source, Shapes) and not self.source.has_points

    def add_up_area(self, tile: Tile, scored: Array, cell_area_m2: Array, tally: Tally) -> None:
        """Marked cells would overstate it, since the smallest landslide marks a whole one."""
        tally.add_up(COVERED, self.source.covered(tile) * scored, cell_area_m2)

    def doubts(self, tally: Tally, scored_landslides: int) -> list[Doubt]:
        """Warnings from the tally that `marks` kept."""
        said, name, source = [], self.name, self.source
        if isinstance(source, Shapes) and (lost := len(source.features) - scored_landslides):
            said.append(
                Doubt(
                    f"{lost:,} of the {len(source.features):,} landslides in {name} are not scored: "
                    "they lie outside the mapped area, or where there is no data.",
                    Kind.LEFT_OUT,
                    weight=trivial_if_slight(lost, len(source.features)),
                )
            )
        marked = tally.counts[MARKED]
        if isinstance(source, Mask) and (lost := marked - tally.counts[FAILED]):
            said.append(
                Doubt(
                    f"{lost:,} of the {marked:,} cells that {name} marks on the map are not scored: "
                    "they lie outside the mapped area, or where there is no data.",
                    Kind.LEFT_OUT,
                    weight=trivial_if_slight(lost, marked),
                )
            )
        if lost := tally.counts[_WITHOUT_HEIGHT]:
            said.append(
                Doubt(
                    f"{lost:,} cells of the landslides in {name} have no height, so they are not "
                    "scored, and the upper parts are those of the rest.",
                    Kind.LEFT_OUT,
                    weight=trivial_if_slight(lost, marked),
                )
            )
        if isinstance(source, Mask) and source.voids_are_stable:
            said.append(
                Doubt(
                    f"{name} holds no zeros, so its nodata is counted as stable ground.",
                    Kind.ASSUMED,
                )
            )
        if (most := tally.spreads[MASK_VALUES].maximum) > 1:
            said.append(
                Doubt(
                    f"{name} holds values up to {most:g}, and all above 0 count as landslides. If one "
                    'marks missing data, name it: { path = "...", nodata = ... }.',
                    Kind.SUSPECT_INPUT,
                )
            )
        said += describe_remarks(name, tally.seen[REMARKS.of("inventory")])
        if area := self.settings.mapped_area:
            said += describe_remarks(
                area.file.name, tally.seen[REMARKS.of("inventory.mapped_area")]
            )
        return said
