"""A deep-slides file with its inputs open, and the two passes of its run: blocks, and then tiles."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hazardmap._core.errors import InputError
from hazardmap._deep_slides.blocks import Block, bands_of, blocks_of, searched_range_m3
from hazardmap._deep_slides.kept import is_done
from hazardmap._deep_slides.schema import DeepSlides
from hazardmap._deep_slides.slides import Gathered, gather
from hazardmap._deep_slides.spheres import aims_of, block_of
from hazardmap._deep_slides.strata import Strata
from hazardmap._deep_slides.survey import HAS_GROUND, Survey
from hazardmap._deep_slides.tiles import Tiles, layers_of
from hazardmap._engine.layer import Layer, chosen_layers
from hazardmap._engine.runner import Runner
from hazardmap._engine.sketch import Sketch
from hazardmap._engine.tally import Tally
from hazardmap._engine.tiles import do_each, write_tiles
from hazardmap._formats.spatial_inputs import Inputs
from hazardmap._transects.shaken import Shaken
from hazardmap._transects.wording import DRY


class Plan:
    def __init__(self, settings: DeepSlides, inputs: Inputs, runner: Runner) -> None:
        self.settings, self.strata, review = settings, Strata(settings, inputs), inputs.review
        self.keys = settings.model_dump(mode="json", exclude_none=True)
        self.shaken: Shaken | None = None
        self.range_m3: tuple[float, float] | None = None
        self.blocks: list[Block] = []
        if settings.earthquake:
            with review.reading("model"):
                self.shaken = Shaken(settings, inputs)
        if settings.search:
            with review.reading("search.volume_m3"):
                geodesy = inputs.need_geodesy()
                self.range_m3 = searched_range_m3(settings.search.volume_m3, geodesy, review)
                self.blocks += blocks_of(bands_of(*self.range_m3, geodesy), geodesy.grid.whole)
        for number, sphere in enumerate(settings.sphere, start=1):
            with review.reading(name := f"sphere[{number}]"):
                self.blocks.append(block_of(name, sphere, inputs.need_geodesy()))
        review.raise_problems()
        self.geodesy = inputs.need_geodesy()
        self.strata.materials.refuse_gaps(self.strata.terrain, runner)
        if not settings.water:
            review.add(DRY)

    @property
    def shown(self) -> str:
        return "hazard_class" if self.shaken else "factor_of_safety"

    def choose(self, wanted: Iterable[str] | None, report: bool) -> dict[str, Layer]:
        needed = [self.shown, *["hillshade"] * report]
        return chosen_layers(wanted, layers_of(self.settings), needed, "deep-slides")

    def map(
        self,
        layers: dict[str, Layer],
        staging: Path,
        journal: Path,
        identity: Mapping[str, Any],
        runner: Runner,
        sketch: Sketch,
    ) -> Gathered:
        settings, strata, folder = self.settings, self.strata, journal.with_name("spheres")
        gathered: list[Gathered] = []

        def search() -> None:
            folder.mkdir(exist_ok=True)
            survey = Survey(settings, strata, self.shaken, self.range_m3, folder)
            left = [each for each in self.blocks if not is_done(folder, each)]
            do_each("Searching", survey.do, left, folder, runner)
            gathered.append(gather(settings, self.blocks, folder))
            if not gathered[0].tally.counts[HAS_GROUND]:
                raise InputError(
                    "no cell has a height, every layer's top, water and a geological unit together. "
                    "Check those rasters, and what the geology excludes."
                )
            if not gathered[0].least_safe:
                raise InputError(
                    "search.volume_m3: no sphere of those volumes fits within the ground that is "
                    "given. Search smaller ones, or widen the DEM and the other rasters."
                )

        bounds = np.array([each.on_dem.bounds for each in self.blocks])
        aims = aims_of(strata.materials.cases())
        tiles = Tiles(settings, strata, self.blocks, bounds, aims, folder, layers)
        tags = {"NOTE": settings.note}
        tally = write_tiles(
            tiles.compute,
            self.geodesy.grid,
            layers,
            staging,
            journal,
            identity,
            tags,
            runner,
            sketch,
            search,
        )
        return gathered[0]._replace(tally=Tally.total([tally, gathered[0].tally]))
