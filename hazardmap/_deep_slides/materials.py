"""What each layer is made of in each cell, and the cases of water and strength."""

import math
from itertools import compress, product

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, blame, listing
from hazardmap._deep_slides.schema import DeepSlides, MappedStratum
from hazardmap._engine.runner import Runner
from hazardmap._engine.tally import Tally
from hazardmap._formats.spatial_inputs import Inputs, Patch
from hazardmap._geo.grid import Tile
from hazardmap._physics.spheres.bishop import Cases
from hazardmap._physics.stability import WATER_UNIT_WEIGHT_KN_M3
from hazardmap._scenario.material.geology import NO_ROW, GeologyMap
from hazardmap._scenario.terrain.source import TerrainSource
from hazardmap._sections.names import distinct, numbered
from hazardmap._sections.profile import judge_soil, judge_strengths, properties_of
from hazardmap._sections.units import UNITS
from hazardmap._transects.schema import WaterCase

# A layer's keys, and the columns of a table of strengths that give them.
_COLUMNS = {
    "unit_weight": "unit_weight_kn_m3",
    "cohesion": "cohesion_kpa",
    "friction_deg": "friction_deg",
}


class Materials:
    """A material is a layer, or one map unit of it."""

    def __init__(self, settings: DeepSlides, inputs: Inputs) -> None:
        """Problems are left in the review."""
        self._settings, review = settings, inputs.review
        self.soils: list[MappedStratum] = []
        self._firsts: list[int] = []
        self._maps: dict[int, GeologyMap] = {}
        for n, layer in enumerate(settings.layer):
            key = f"layer[{n + 1}]" if len(settings.layer) > 1 else "layer"
            self._firsts.append(len(self.soils))
            if layer.geology:
                self._maps[n] = GeologyMap(layer.geology, inputs, f"{key}.geology")
                self.soils += _units(layer, self._maps[n], review)
            else:
                self.soils.append(layer)
            with review.reading(key):
                if layer.unit_weight:
                    judge_soil(layer, UNITS["si"], review)
        judge_strengths(settings.layer, settings.strength, review)
        self._waters = settings.water or [WaterCase(name="dry")]
        names = distinct(numbered("water", (each.name for each in self._waters)))
        self._cases = list(product(dict.fromkeys(settings.strength), range(len(names))))
        # The water and the strength of each case.
        self.names = [(names[water], strength) for strength, water in self._cases]

    @property
    def layers(self) -> int:
        return len(self._firsts)

    def read(self, patch: Patch) -> Array:
        """By row, column and layer. NO_ROW where a map gives none."""
        found = np.empty((*patch.tile.shape, self.layers), np.int32)
        found[:] = self._firsts
        for n, geology in self._maps.items():
            rows = geology.values(patch)
            found[..., n] = np.where(rows == NO_ROW, NO_ROW, rows + self._firsts[n])
        return found

    def refuse_gaps(self, terrain: TerrainSource, runner: Runner) -> None:
        """Every unit on the DEM needs a whole row. Better to learn that before the search."""
        if not self._maps:
            return

        def survey(tile: Tile) -> tuple[Array, Tally]:
            patch = Patch(tile, Tally(), ~terrain.land(tile)[1])
            return np.unique(self.read(patch)), patch.tally

        used, tallies = zip(
            *runner.map("Geology", survey, list(terrain.geodesy.grid.tiles())), strict=True
        )
        present, tally = set(np.concatenate(used).tolist()), Tally.total(tallies)
        for n, geology in self._maps.items():
            assert geology.table
            with blame(f"the geology of {self._settings.layer_names[n]}"):
                geology.refuse_unlisted_units(tally)
                units = dict(enumerate(geology.table.units, self._firsts[n]))
                for key, column in _COLUMNS.items():
                    blank = [
                        unit
                        for row, unit in units.items()
                        if row in present and not self.soils[row]._given(key)
                    ]
                    if blank:
                        raise InputError(
                            f"{geology.table.name} gives no {column} for {listing(blank)}. Fill that "
                            f"in, or give the layer its own {key}."
                        )

    def cases(self) -> Cases:
        settings = self._settings
        levels = {name: number for number, (name, *_) in enumerate(settings.levels(), start=1)}
        properties, heads, ponds, weights = [], [], [], []
        for strength, n in self._cases:
            water, table = self._waters[n], levels.get(("water", n), -1)
            properties.append([properties_of(each, strength, water.ru or 0) for each in self.soils])
            heads.append([levels.get(("perched", n, name), table) for name in settings.layer_names])
            ponds.append(table if water.ponded else -1)
            weights.append(water.unit_weight or WATER_UNIT_WEIGHT_KN_M3)
        # Shaking is too quick for clay to drain.
        is_undrained = np.array([strength == "undrained" for strength, _ in self._cases])
        return Cases(
            np.array(properties, float),
            np.array(heads, np.int64),
            np.array(ponds, np.int64),
            np.array(weights, float),
            is_undrained | ~is_undrained.any(),
            float(settings.seismic.kh),
            float(settings.seismic.kv),
            settings.moves_by_yield,
        )


def _units(layer: MappedStratum, geology: GeologyMap, review: Review) -> list[MappedStratum]:
    if not (table := geology.table):
        return []
    if unused := [column for column in table.columns if column not in _COLUMNS.values()]:
        review.warn(
            f"{table.name}: {listing(unused)} is for maps of shallow slides, and is not used.",
            Kind.LEFT_OUT,
        )
    given = {
        key: table.columns[column] for key, column in _COLUMNS.items() if column in table.columns
    }
    frictions = given.get("friction_deg", np.empty(0))
    if lower := list(compress(table.units, frictions < (layer.residual_friction_deg or 0))):
        review.warn(
            f"{table.name} gives {listing(lower)} less friction than the layer's residual_friction_deg, "
            "which holds for all its units.",
            Kind.SUSPECT_INPUT,
        )
    return [
        layer.model_copy(
            update={
                key: float(each[row]) for key, each in given.items() if not math.isnan(each[row])
            }
        )
        for row in range(len(table.units))
    ]
