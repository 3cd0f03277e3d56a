"""What a product is given, and what it must offer."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from hazardmap._core.arrays import Array
from hazardmap._core.caching import tile_property
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review
from hazardmap._engine.layer import Layer
from hazardmap._engine.tally import Tally
from hazardmap._formats.spatial_inputs import Inputs, Patch
from hazardmap._physics import forecast
from hazardmap._physics.descriptions import ModelDescription
from hazardmap._physics.displacement import DisplacementModel
from hazardmap._physics.shaking import Shaking
from hazardmap._scenario.calibration_file import SavedCalibration, read_calibration
from hazardmap._scenario.earthquakes.source import EarthquakeSource, Needs, open_earthquakes
from hazardmap._scenario.material.source import MaterialSource
from hazardmap._scenario.model_schema import Model
from hazardmap._scenario.schema import Scenario
from hazardmap._scenario.terrain.hillslopes import Hillside, Hillslopes
from hazardmap._scenario.terrain.source import Ground, TerrainSource

_FOR_DISPLACEMENT = (
    "shaking",
    "displacement",
    "distance",
    "vs30_m_s",
    "critical_displacement_cm",
    "class_limits_cm",
)


class Setup(NamedTuple):
    """A product opens its files through `inputs`, and says in `needs` what earthquakes must give."""

    scenario: Scenario
    inputs: Inputs
    needs: Needs
    # None where the scenario's own table is faulty.
    terrain: TerrainSource | None
    material: MaterialSource | None
    calibration: SavedCalibration | None

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        inputs: Inputs,
        terrain: TerrainSource | None,
        material: MaterialSource | None,
    ) -> "Setup":
        model, review, calibration = scenario.model, inputs.review, None
        if model.calibration:
            with review.reading("model.calibration"):
                if scenario.terrain.slope:
                    raise InputError(
                        "the index needs heights. Give terrain.dem instead of a slope."
                    )
                calibration = read_calibration(model.calibration, review)
        if not scenario._has_strengths:
            for key in _FOR_DISPLACEMENT:
                if getattr(model, key) != getattr(Model(), key):
                    review.warn(
                        "it is not used without [material], since the forecast has its own model.",
                        Kind.NO_EFFECT,
                        about=f"model.{key}",
                    )
            model = model.model_copy(update={"shaking": forecast.MODEL.name, "vs30_m_s": None})
        return cls(scenario, inputs, Needs(model, inputs), terrain, material, calibration)


@dataclass(frozen=True)
class Shaken:
    """One tile's ground and shaking."""

    patch: Patch
    ground: Ground
    hillslopes: Hillslopes | None
    earthquakes: Sequence[EarthquakeSource]
    shakings: Sequence[Shaking]
    # The layers so far.
    layers: dict[str, Array]

    @tile_property
    def hillside(self) -> Hillside:
        """Only of a DEM."""
        assert self.hillslopes and self.ground.heights_m is not None  # noqa: PT018
        return self.hillslopes.about(self.patch.tile, self.ground.heights_m)


@dataclass(frozen=True)
class Cells(Shaken):
    """The same, with what the strengths give."""

    material: MaterialSource
    flat: Array
    critical_g: Array
    # The same, but no less than that of FS = 1.01.
    fed_g: Array


class Unit(ABC):
    layers: Sequence[Layer] = ()
    models: Sequence[ModelDescription] = ()

    @classmethod
    @abstractmethod
    def is_asked_for(cls, scenario: Scenario) -> bool: ...

    def judge(self, tally: Tally, review: Review) -> None:  # noqa: B027
        """Warn of what the tiles' counts show."""

    def findings(self, tally: Tally, review: Review) -> Mapping[str, Any]:
        """Its own keys of the result, once every tile is counted."""
        return {}


class Displacements(NamedTuple):
    """Each earthquake's median and where it is extrapolated, and the layers of them all together.

    Those may hold a displacement of their own.
    """

    medians_cm: list[Array]
    outside: list[Array]
    layers: dict[str, Array]


class Method(Unit):
    """A way from shaking to displacement."""

    name: str
    # What it holds for, in words.
    limits: str
    regression: DisplacementModel | None = None
    earthquake_type: type[EarthquakeSource] = EarthquakeSource

    def __init__(self, setup: Setup) -> None:
        self.settings = setup.scenario.model

    def open_earthquakes(self, setup: Setup) -> list[EarthquakeSource]:
        """After every product has said what it needs."""
        return open_earthquakes(
            setup.scenario.earthquake, setup.needs, setup.inputs, self.earthquake_type
        )

    @abstractmethod
    def displace(self, cells: Cells, wanted: Collection[str]) -> Displacements: ...


class Product(Unit):
    """Layers that are computed after displacement."""

    def __init__(self, setup: Setup, method: Method) -> None:
        self.scenario, self.method = setup.scenario, method

    @abstractmethod
    def compute(self, cells: Cells, wanted: Collection[str]) -> dict[str, Array]:
        """`wanted` are those of its layers that are to be written, and may be none."""


class ShakingProduct(Unit):
    """Layers that take no strengths."""

    def __init__(self, setup: Setup) -> None:
        self.scenario = setup.scenario

    def meet(self, earthquakes: Sequence[EarthquakeSource]) -> None:
        """Once they are open."""

    @abstractmethod
    def compute(self, cells: Shaken, wanted: Collection[str]) -> dict[str, Array]:
        """As for a `Product`."""
