"""The landslide index and, with a calibration, the probability that a cell holds a landslide."""

from collections.abc import Collection
from typing import Any

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import Review, listing
from hazardmap._engine.layer import Layer
from hazardmap._engine.tally import Tally
from hazardmap._maps.products import expected_landslides as expected
from hazardmap._maps.products.base import Cells, Method, Product, Setup
from hazardmap._physics import landslide_index as model
from hazardmap._physics.descriptions import ModelDescription
from hazardmap._physics.stability import Strength
from hazardmap._report.legends import WARM, ranges
from hazardmap._scenario.calibration_file import Level
from hazardmap._scenario.material.source import MaterialSource
from hazardmap._scenario.schema import Scenario
from hazardmap._scenario.terrain.hillslopes import Hillside

INDEX = Layer(
    "landslide_index",
    "Landslide index (a ranking)",
    "rank",
    "Landslide index: higher is more likely to slide. A ranking, not a probability. "
    "Use it for where, and displacement for how far",
    is_ranking=True,
)
_PROBABILITY = Layer(
    "landslide_probability",
    "Probability of a landslide",
    "probability",
    "Probability that a cell holds a landslide, as the calibration's inventory counts them",
    ranges((0.001, 0.003, 0.01, 0.03, 0.1), WARM, ""),
)


class LandslideIndex(Product):
    @classmethod
    def is_asked_for(cls, scenario: Scenario) -> bool:
        if scenario._has_curves and not (scenario.hazard and scenario.hazard.magnitude):
            return False  # There is no Arias intensity.
        return bool(scenario.terrain.dem or scenario.model.calibration)

    def __init__(self, setup: Setup, method: Method) -> None:
        super().__init__(setup, method)
        self._setup, self.layers = setup, [INDEX]
        self.coefficients = model.FITTED
        self._saved = saved = setup.calibration
        source = (
            "Fitted by hazardmap to the landslides of Loma Prieta, Gorkha, Kashmir and Wenchuan"
        )
        if saved and saved.level.has_strengths:
            self.coefficients, self.layers = saved.coefficients, [INDEX, _PROBABILITY]
            source = f"Fitted by hazardmap calibrate. {saved.basis}"
        else:
            self._saved = None
        self.models = [
            ModelDescription(
                name="landslide-index",
                kind="ranking",
                equations=[self.coefficients.equation() + " − drop on level ground" * self._drops],
                inputs=["arias_m_s", "critical_acceleration_g", "elevation_m"],
                gives=[layer.name for layer in self.layers],
                fitted_ranges={},
                assumed_ranges={},
                applies_to="shallow slides in hills and mountains",
                sigma=None,
                source=source,
            )
        ]

    @property
    def _drops(self) -> bool:
        return not self._saved or self._saved.level.support is not None

    def compute(self, cells: Cells, wanted: Collection[str]) -> dict[str, Array]:
        if not wanted:
            return {}
        terms, drop = index_terms(cells, cells.hillside)
        index, geology = self.coefficients.index_of(terms), cells.material.geology
        if self._drops:
            index = index - drop
        if not self._saved:
            return {INDEX.name: index}
        level = self._saved.level
        if (offsets_g := level.unit_offsets_g) and geology and geology.table:
            by_row = np.array([offsets_g.get(unit, 0) for unit in geology.table.units], np.float32)
            index = (
                index
                + self.coefficients.critical_acceleration_g * by_row[cells.patch.once(geology)]
            )
        chance = model.probability(index, level.level)
        expected.count(cells, chance, terms, drop, level)
        return {INDEX.name: index, _PROBABILITY.name: chance}

    def judge(self, tally: Tally, review: Review) -> None:
        if not self._saved:
            return
        level = self._saved.level
        setup, again = self._setup, "Calibrate again, or use the probabilities only as a ranking."
        size_m = setup.inputs.need_geodesy().mean_cell_size_m
        origins = sorted({*setup.needs.origins})
        with review.reading("model.calibration"):
            expected.judge(tally, level, review)
            if not 0.8 < size_m / level.cell_size_m < 1.25:
                review.warn(
                    f"it was fitted on cells of {level.cell_size_m:g} m, and these are of "
                    f"{size_m:.3g} m. A cell's chance depends on its size. {again}",
                    Kind.EXTRAPOLATED,
                )
            if origins != level.shaking:
                review.warn(
                    f"it was fitted with shaking by {listing(level.shaking)}, and this is by "
                    f"{listing(origins)}. Shaking models differ in level. {again}",
                    Kind.EXTRAPOLATED,
                )
            if setup.material and not _has_strengths(setup.material, level, tally):
                review.warn(
                    "the strengths, water or geological units are not those that it was fitted with, "
                    "so the probabilities are extrapolated. Its own are in its scenario.toml.",
                    Kind.EXTRAPOLATED,
                )

    def findings(self, tally: Tally, review: Review) -> dict[str, Any]:
        found: dict[str, Any] = {"index_coefficients": self.coefficients._asdict()}
        if self._saved and tally.counts[expected.EXPECTED]:
            found["expected_landslides"] = expected.total(
                tally, self._saved, self.scenario, self._setup.needs.origins
            )
        return found


def index_terms(cells: Cells, hillside: Hillside) -> tuple[model.Terms, Array]:
    """Also the drop on level ground. The cell's strengths give the ac on its hillslope."""
    patch, material = cells.patch, cells.material
    incline, critical_g = hillside.incline, cells.critical_g
    if not material.is_ready_made:
        strength = Strength(
            *(np.asarray(part, np.float32) for part in material.strength(patch, incline))
        )
        critical_g = strength.resistance(incline) - incline.sine
    shaking = model.shaking_term(cells.layers["arias_intensity"].astype(np.float32, copy=False))
    terms = model.Terms(shaking, model.strength_term(critical_g), hillside.position)
    return terms, model.level_ground_drop(incline.degrees, cells.ground.incline.degrees)


def _has_strengths(material: MaterialSource, level: Level, tally: Tally) -> bool:
    units = material.describe_units(tally)
    same_units = all(level.geology_units.get(name) == values for name, values in units.items())
    has_units = bool(material.geology) == bool(level.geology_units)
    return same_units and has_units and material.describe_fields() == level.material
