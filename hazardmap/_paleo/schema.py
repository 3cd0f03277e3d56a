"""The study file of a back-analysis."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from hazardmap._core.errors import InputError, listing
from hazardmap._formats.saved_fit import DisplacementChoice
from hazardmap._formats.settings.base import Format, Number, Settings, Text, as_list, one_of
from hazardmap._formats.settings.files import File, MapFile, SettingsFile, TableFile
from hazardmap._physics.displacement import DEFAULT_DISPLACEMENT_MODEL
from hazardmap._physics.shaking import DEFAULT_SHAKING_MODEL, SHAKING_MODELS

Safety = Annotated[Number, Field(gt=0, le=1000)]
ShakingChoice = Annotated[str, one_of(*SHAKING_MODELS)]


class WaterCase(Settings):
    name: Text | None = None
    factor_of_safety: Safety
    undrained_factor_of_safety: Safety | None = None
    water_depth_m: Annotated[Number, Field(ge=-1e4, le=1e4)] | None = None


class Site(Settings):
    name: Text
    longitude: Number | None = None
    latitude: Number | None = None
    stood: bool = False
    factor_of_safety: Safety | None = None
    water: Annotated[list[WaterCase], BeforeValidator(as_list), Field(min_length=1)] | None = None
    thrust_angle_deg: Annotated[Number, Field(gt=0, lt=90)] | None = None
    critical_acceleration_g: Annotated[Number, Field(gt=0)] | None = None
    section: SettingsFile | None = None
    result: File | None = None
    transect: Text | None = None
    slide: Text | None = None
    inventory: MapFile | None = None
    mapped_area: MapFile | None = None
    saturations: list[Annotated[Number, Field(ge=0, le=5)]] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        ways = ("factor_of_safety", "water", "section", "result")
        self._refuse_together(*ways)
        if not (given := self._given(*ways) or self._given("inventory")):
            raise InputError(
                f"it has no evidence. Add an inventory, or its stability by one of {', '.join(ways)}."
            )
        needed, allowed = ["longitude", "latitude"], []
        if given[0] in ("result", "inventory"):
            needed, allowed = [], ["inventory", "mapped_area"]
            allowed += ["saturations", "transect", "slide"] * bool(self.result)
        elif not self.section:
            needed, allowed = [*needed, "thrust_angle_deg"], ["critical_acceleration_g"]
        if self.stood and given == ["inventory"]:
            raise InputError("slopes that stood say nothing without their strength. Add result.")
        if missing := [key for key in needed if not self._given(key)]:
            raise InputError(f"it needs {' and '.join(missing)}. Add that.")
        others = (
            "longitude",
            "latitude",
            "thrust_angle_deg",
            "critical_acceleration_g",
            "inventory",
            "mapped_area",
            "saturations",
            "transect",
            "slide",
        )
        if unused := [key for key in self._given(*others) if key not in (*needed, *allowed)]:
            raise InputError(f"{unused[0]} has no use with {given[0]}. Remove it.")
        return self


class StudyModel(Settings):
    shaking: ShakingChoice = DEFAULT_SHAKING_MODEL
    displacement: DisplacementChoice = DEFAULT_DISPLACEMENT_MODEL
    pga: ShakingChoice | None = None
    distance: Literal["hypocentral", "epicentral"] = "hypocentral"
    critical_displacement_cm: Number = 10.0
    distance_km: Number = 5.0
    vs30_m_s: Number | None = None
    rake_deg: Number | None = None
    min_factor_of_safety: Annotated[Number, Field(ge=1)] = 1.25
    strength_change: Annotated[Number, Field(gt=0, lt=1)] = 0.2
    # The scatter of measured slopes and their shaking. The defaults are assumed.
    strength_cov: Annotated[Number, Field(ge=0, le=1)] = 0.15
    arias_sigma_ln: Annotated[Number, Field(ge=0, le=3)] | None = None
    shared_variance: Annotated[Number, Field(ge=0, le=0.8)] = 0.3


class Source(Settings):
    depth_km: Number = 10.0
    share: Annotated[Number, Field(gt=0, le=1)] = 1.0
    margin_km: Annotated[Number, Field(gt=0, le=1000)] = 100.0
    cell_size_km: Annotated[Number, Field(gt=0)] | None = None
    magnitude_range: list[Annotated[Number, Field(ge=3, le=10)]] | None = None
    b_value: Annotated[Number, Field(ge=0, le=2)] = 0.0

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if (ends := self.magnitude_range) is not None and (len(ends) != 2 or ends[0] >= ends[1]):
            raise InputError("magnitude_range takes the least and the greatest, as in [5, 8.5].")
        return self


class Study(Settings):
    format: Format
    title: Text = "Back-analysis of landslides"
    note: Text | None = None
    catalogue: TableFile | None = None
    site: Annotated[list[Site], BeforeValidator(as_list), Field(min_length=1, max_length=500)]
    model: StudyModel = Field(default_factory=StudyModel)
    source: Source = Field(default_factory=Source)

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        names = [site.name for site in self.site]
        if twice := {name for name in names if names.count(name) > 1}:
            raise InputError(
                f"site: more than one is named {listing(twice)}. Give each its own name."
            )
        return self
