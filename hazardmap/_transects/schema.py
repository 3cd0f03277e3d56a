"""The transects file. Its units are SI."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from hazardmap._core.errors import InputError, choose
from hazardmap._formats.dem import Dem
from hazardmap._formats.settings.base import Format, Number, Settings, Text, as_list, one_of
from hazardmap._formats.settings.files import NumberOrRaster, VectorFile
from hazardmap._scenario.earthquakes.schema import MOST_EARTHQUAKES, Earthquake
from hazardmap._scenario.model_schema import Model
from hazardmap._sections.names import numbered
from hazardmap._sections.schema import (
    METHODS,
    Flexible,
    SeepageSettings,
    Seismic,
    Soil,
    Strengths,
    Surface,
    TensionCrack,
    require_strengths,
)

Metres = Annotated[Number, Field(gt=0, le=20_000)]
# ("layer", n), ("water", n) or ("perched", n, layer).
LineName = tuple[str | int, ...]


class Layout(Settings):
    along: VectorFile | None = None
    lines: VectorFile | None = None
    spacing_m: Metres | None = None
    length_m: Metres | None = None
    field: Text | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        self._refuse_together("along", "lines")
        self._refuse_together("lines", "length_m")
        if not self._given("along", "lines"):
            raise InputError('no line is given. Add along = "..." or lines = "...".')
        if self.along and not (self.spacing_m and self.length_m):
            raise InputError("along needs spacing_m and length_m. Add them.")
        return self


class Level(Settings):
    """Below the ground, or above the DEM's datum."""

    depth_m: NumberOrRaster | None = None
    elevation_m: NumberOrRaster | None = None

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        self._refuse_together("depth_m", "elevation_m")
        return self


class Stratum(Soil):
    top_depth_m: NumberOrRaster | None = None
    top_elevation_m: NumberOrRaster | None = None

    @property
    def top(self) -> Level:
        return Level.model_construct(depth_m=self.top_depth_m, elevation_m=self.top_elevation_m)

    @model_validator(mode="after")
    def _one_top(self) -> Self:
        self._refuse_together("top_depth_m", "top_elevation_m")
        return self


class WaterCase(Settings):
    name: Text | None = None
    water_table_depth_m: NumberOrRaster | None = None
    elevation_m: NumberOrRaster | None = None
    ponded: bool = True
    perched: dict[str, Level] = Field(default_factory=dict)
    ru: Annotated[Number, Field(ge=0, lt=1)] | None = None
    seepage: SeepageSettings | None = None
    unit_weight: Annotated[Number, Field(ge=9, le=13)] | None = None

    @property
    def level(self) -> Level:
        return Level.model_construct(depth_m=self.water_table_depth_m, elevation_m=self.elevation_m)

    @model_validator(mode="before")
    @classmethod
    def _plain_depth(cls, keys: Any) -> Any:
        """A slab's depth_m must be above zero, and water's need not."""
        if (
            isinstance(keys, dict)
            and isinstance(depth := keys.get("depth_m"), int | float)
            and depth < 0
        ):
            raise InputError("depth_m is below zero. For water above the ground, give elevation_m.")
        if isinstance(keys, dict) and "water_table_depth_m" not in keys:
            return {"water_table_depth_m" if k == "depth_m" else k: v for k, v in keys.items()}
        return keys

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self._refuse_together("water_table_depth_m", "elevation_m", "ru", "seepage")
        if self.perched and self._given("ru", "seepage"):
            raise InputError("perched water goes only with a level. Keep one kind.")
        if not all(each._given("depth_m", "elevation_m") for each in self.perched.values()):
            raise InputError("perched water needs depth_m or elevation_m. Add one.")
        return self


def _searching(tables: Any) -> Any:
    usual = {"search": "circular", "quick": True, "slices": 30}
    for each in (tables := as_list(tables)):
        if isinstance(each, dict) and each.keys() & {"circle", "points"}:
            raise InputError("one surface cannot fit every transect. Give a search.")
    return [usual | each if isinstance(each, dict) else each for each in tables]


class LayeredGround(Settings):
    """What every file for deep slides over a DEM has."""

    format: Format
    title: Text = "Deep slides"
    note: Text | None = None
    strength: Strengths = Field(default=["drained"])
    displacement_from: Literal["critical_acceleration_g", "yield_coefficient"] = (
        "critical_acceleration_g"
    )
    terrain: Dem
    layer: Annotated[list[Stratum], BeforeValidator(as_list), Field(min_length=1, max_length=30)]
    water: Annotated[list[WaterCase], BeforeValidator(as_list), Field(max_length=10)] = Field(
        default=[]
    )
    seismic: Seismic = Field(default_factory=Seismic)
    earthquake: Annotated[
        list[Earthquake], BeforeValidator(as_list), Field(max_length=MOST_EARTHQUAKES)
    ] = Field(default=[])
    flexible: Flexible | None = None
    model: Model = Field(default_factory=Model)

    @property
    def layer_names(self) -> list[str]:
        return numbered("layer", (each.name for each in self.layer))

    @property
    def moves_by_yield(self) -> bool:
        return bool(self.earthquake) and self.displacement_from == "yield_coefficient"

    def levels(self) -> Iterator[tuple[LineName, str, bool, NumberOrRaster]]:
        """Each contact and water level: its name, its key, whether it is a depth, and its value."""
        found: list[tuple[LineName, str, Level]] = [
            (("layer", n), f"layer[{n + 1}].top_", layer.top) for n, layer in enumerate(self.layer)
        ]
        for n, water in enumerate(self.water):
            found.append((("water", n), f"water[{n + 1}].", water.level))
            for name, level in water.perched.items():
                found.append((("perched", n, name), f"water[{n + 1}].perched.", level))
        for line, key, level in found:
            for given in level._given("depth_m", "elevation_m"):
                is_depth = given == "depth_m"
                of_water = "water_table_" * (is_depth and line[0] != "layer")
                yield line, f"{key}{of_water}{given}", is_depth, getattr(level, given)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.terrain.dem:
            raise InputError('terrain: no heights are given. Add dem = "...".')
        for number, (name, layer) in enumerate(zip(self.layer_names, self.layer, strict=True)):
            if bool(layer._given("top_depth_m", "top_elevation_m")) != (number > 0):
                raise InputError(
                    f"layer: {name} needs top_depth_m or top_elevation_m. Add one."
                    if number
                    else f"layer: the first, {name}, starts at the ground. Remove its top."
                )
        if self.flexible and not any(each.records for each in self.earthquake):
            raise InputError("flexible needs an earthquake with records. Add them.")
        if len(set(self.layer_names)) < len(self.layer):
            raise InputError("layer: two have the same name. Tell them apart.")
        for named in (name for water in self.water for name in water.perched):
            choose(named, dict.fromkeys(self.layer_names))
        require_strengths(self.layer, self.strength)
        keys = [
            *self.model._given("calibration", "failure_curve"),
            *["thresholds"] * self.model.thresholds,
        ]
        if keys := keys + ["annual_rate"] * any(each.annual_rate for each in self.earthquake):
            raise InputError(f"{keys[0]} is for maps of shallow slides. Remove it.")
        return self


class Transects(LayeredGround):
    title: Text = "Deep slides along transects"
    base_depth_m: Annotated[Number, Field(ge=0, le=5000)]
    method: Annotated[str, one_of(*METHODS)] = "spencer"
    transects: Layout
    surface: Annotated[
        list[Surface], BeforeValidator(_searching), Field(min_length=1, max_length=5)
    ] = Field(
        default=[{}],
        validate_default=True,
    )
    tension_crack: TensionCrack | None = None

    @model_validator(mode="after")
    def _layers_to_slide_on(self) -> Self:
        for named in (each.layer for each in self.surface if each.layer is not None):
            choose(named, dict.fromkeys(self.layer_names))
        return self
