"""The strengths table and the scenario that a calibration writes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from hazardmap._calibration.findings import UnitShift
from hazardmap._calibration.model import given_strengths
from hazardmap._core.wording import finite
from hazardmap._formats.provenance import relative
from hazardmap._formats.settings.base import FORMAT, Settings
from hazardmap._formats.settings.files import File
from hazardmap._maps.plan import Plan
from hazardmap._scenario.schema import Scenario


def numbered(name: str, number: int) -> str:
    """scenario.toml for the first scenario, then scenario-2.toml."""
    return name if number == 1 else name.replace(".", f"-{number}.")


def strength_rows(plan: Plan, shifts: Sequence[UnitShift]) -> list[dict[str, str | float | None]]:
    """The scenario's table in our units, with each strength shifted."""
    key, given = given_strengths(plan)
    geology, settings = plan.material.geology, plan.scenario.material.geology
    if not (geology and settings and (table := geology.table)):
        about = "as given: without geology, a shift of strength is the same as the level"
        return [{"unit": "all ground", **plan.material.describe_fields(), "source": about}]
    by_name, rows = {each["name"]: each for each in shifts if each["key"] == key}, []
    for index, name in enumerate(table.units):
        if not name or table.row_of(name) != index:
            continue
        values = {k: finite(column[index]) for k, column in table.columns.items()}
        row: dict[str, str | float | None] = {"unit": name, key: None, **values}
        source = "as given: its strength comes from a raster"
        if not np.isnan(start := float(given[index])):
            unit = by_name[name]
            low, high = (round(max(start + end, 0), 3) for end in unit["interval"])
            row |= {key: start + unit["shift"], f"low_{key}": low, f"high_{key}": high}
            row |= {f"given_{key}": start, "landslide_cells": unit["landslide_cells"]}
            source = (
                "calibrated from the given value"
                if unit["has_evidence"]
                else "as given: no evidence"
            )
        # As the file will hold them.
        rows.append(
            {k: float(f"{v:.6g}") if isinstance(v, float) else v for k, v in row.items()}
            | {"source": source}
        )
    return rows


def write_scenario(
    path: Path, scenario: Scenario, number: int, destination: Path, note: str
) -> None:
    """Its paths start at `destination`, the folder that it will be moved to."""
    keys = _as_keys(scenario, destination.resolve())
    model = keys.setdefault("model", {})
    model["calibration"] = {"path": "calibration.json", "inventory": number}
    if geology := keys.get("material", {}).get("geology"):
        geology["table"] = numbered("strengths.csv", number)
    first = {"format": FORMAT, "title": scenario.title, "note": note}
    comment = (
        "# For another earthquake here, change the earthquake and remove every [inventory] table.\n"
    )
    path.write_text(comment + tomli_w.dumps(first | keys | first), encoding="utf-8")


def _as_keys(value: Any, folder: Path) -> Any:
    """The keys that were given, and no defaults."""
    if isinstance(value, list):
        return [_as_keys(each, folder) for each in value]
    if not isinstance(value, Settings):
        return value
    given = (key for key in type(value).model_fields if key in value.model_fields_set)
    keys = {key: _as_keys(getattr(value, key), folder) for key in given}
    if isinstance(value, File) and not value.memory:
        keys["path"] = relative(value.file.parent.resolve() / value.file.name, folder)
    return keys
