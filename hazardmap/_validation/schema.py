"""A scenario's [inventory], which is also the arguments of validate."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from hazardmap._core.errors import InputError
from hazardmap._formats.settings.base import Number
from hazardmap._formats.settings.files import MapFile


class Inventory(MapFile):
    mapped_area: MapFile | None = None
    source_area: Literal["whole", "upper"] = "whole"
    upper_share: Annotated[Number, Field(gt=0, le=1)] = 0.5
    block_size_km: Annotated[Number, Field(gt=0)] | None = None

    @classmethod
    def _as_table(cls, value: Any) -> Any:
        if isinstance(value, dict) and isinstance(value.get("path"), dict):
            return {key: each for key, each in value.items() if key != "path"} | value["path"]
        return super()._as_table(value)

    @model_validator(mode="after")
    def _share_needs_upper(self) -> Self:
        if self.source_area != "upper" and self.upper_share != 0.5:
            raise InputError(
                'upper_share has no effect alone. Add --source-area upper, or source_area = "upper".'
            )
        return self
