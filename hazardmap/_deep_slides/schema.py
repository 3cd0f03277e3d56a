"""The deep-slides file. Its units are SI."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from hazardmap._core.errors import InputError
from hazardmap._formats.settings.base import Number, Settings, Text, as_list
from hazardmap._scenario.material.schema import Geology
from hazardmap._sections.schema import Length, Positive
from hazardmap._transects.schema import LayeredGround, Stratum

_OF_TRANSECTS = {
    "transects": "Spheres need no line. Remove it, and add [search].",
    "surface": "Remove it, and add [search] or [[sphere]].",
    "method": "Spheres take Bishop's method. Remove it.",
    "tension_crack": "Spheres have no crack. Remove it.",
    "base_depth_m": "Remove it. For a rigid base, add a deepest layer of great cohesion.",
}


class MappedStratum(Stratum):
    """With a map, its own weight and drained strength are those of the table's blank cells."""

    unit_weight: Positive | None = None  # type: ignore[assignment]
    geology: Geology | None = None

    @model_validator(mode="after")
    def _has_strength(self) -> Self:
        if not self.geology:
            if self.unit_weight is None:
                raise InputError("it has no unit_weight. Add it.")
            self.require_strength()
        return self


class Search(Settings):
    volume_m3: Annotated[list[Positive], BeforeValidator(as_list)]

    @field_validator("volume_m3")
    @classmethod
    def _a_range(cls, volumes: list[float]) -> list[float]:
        if len(volumes) != 2 or volumes[1] < 1.1 * volumes[0]:
            raise InputError(
                "give the least volume and then the greatest, at least a tenth more, such as [1e6, 3e7]."
            )
        return volumes


class Sphere(Settings):
    name: Text | None = None
    center: tuple[Length, Length, Length]
    radius: Annotated[Number, Field(gt=0, le=1e6)]
    point: tuple[Length, Length] | None = None
    bearing_deg: Annotated[Number, Field(ge=-360, le=360)] | None = None


class DeepSlides(LayeredGround):
    layer: Annotated[  # type: ignore[assignment]
        list[MappedStratum], BeforeValidator(as_list), Field(min_length=1, max_length=30)
    ]
    search: Search | None = None
    sphere: Annotated[list[Sphere], BeforeValidator(as_list), Field(max_length=1000)] = Field(
        default=[]
    )

    @model_validator(mode="before")
    @classmethod
    def _not_of_transects(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and (found := [key for key in _OF_TRANSECTS if key in keys]):
            raise InputError(
                " ".join(f"{key} is for transects. {_OF_TRANSECTS[key]}" for key in found)
            )
        return keys

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.search and self.sphere:
            raise InputError("[[sphere]] stands in for [search]. Keep one.")
        if not (self.search or self.sphere):
            raise InputError(
                "no surface is given. Add [search] with volume_m3 = [least, greatest], or a [[sphere]]."
            )
        if any(each.seepage for each in self.water):
            raise InputError(
                "water: seepage is solved in plane sections only. Give depth_m, elevation_m or ru."
            )
        return self
