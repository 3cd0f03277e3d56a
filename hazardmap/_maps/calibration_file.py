"""The calibration.json that a scenario names."""

from typing import Annotated

from pydantic import ConfigDict, Field

from hazardmap._core.errors import InputError, Review
from hazardmap._formats.settings.base import Format, Number, Settings, Text
from hazardmap._formats.settings.files import File
from hazardmap._formats.settings.load import read_saved
from hazardmap._physics.landslide_index import Coefficients


class CalibrationFile(File):
    # Which of its inventories the probabilities are for, since each counts in its own way.
    inventory: Annotated[int, Field(strict=True, ge=1)] = 1


class _Part(Settings):
    model_config = ConfigDict(extra="ignore")  # The rest is there for people.


class _Terms(_Part):
    # No fit makes a slope safer for more shaking or less strength.
    shaking: Annotated[Number, Field(ge=0)]
    critical_acceleration_g: Annotated[Number, Field(lt=0)]
    position: Number


class Level(_Part):
    """The level of one inventory, and what it was fitted for."""

    inventory: Text
    level: Number
    cell_size_m: Annotated[Number, Field(gt=0)]
    shaking: list[Text]
    landslides_per_cell: Annotated[Number, Field(gt=0)] | None
    material: dict[str, Number | str]
    geology_units: dict[str, dict[str, Number]]
    unit_offsets_g: dict[str, Number]


class _Calibration(_Part):
    format: Format
    coefficients: _Terms
    inventories: Annotated[list[Level], Field(min_length=1)]


def read_calibration(file: CalibrationFile, review: Review) -> tuple[Coefficients, Level]:
    found = read_saved(
        _Calibration, file.file, review, "the calibration.json of hazardmap calibrate"
    )
    if file.inventory > (count := len(found.inventories)):
        raise InputError(
            f"{file.file.name} has no inventory {file.inventory}. Give the inventory key as "
            f"{count}{' or less' * (count > 1)}."
        )
    return Coefficients(**found.coefficients.model_dump()), found.inventories[file.inventory - 1]
