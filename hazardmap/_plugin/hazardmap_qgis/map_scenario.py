"""From the map form's answers to a scenario file."""

from __future__ import annotations

import itertools
import shutil
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Iterator

from qgis import core

from . import toml
from .answers import Answers, is_null
from .exports import Exports
from .form import Job
from .installation import remembered
from .result_forms import INVENTORY_FIELDS

HEIGHT_UNITS = {"As the file says": None, "Metres": "m", "Feet": "ft", "US survey feet": "us-ft"}
# The geology's fields, and the numbers that they stand for. In lower case those are our keys.
_FIELDS = {
    "COHESION_FIELD": "COHESION_KPA",
    "FRICTION_FIELD": "FRICTION_DEG",
    "UNIT_WEIGHT_FIELD": "UNIT_WEIGHT_KN_M3",
    "THICKNESS_FIELD": "THICKNESS_M",
}
FIELDS_OF_KEYS = {
    r"terrain\.dem": "DEM",
    r"(terrain\.)?sea_level_m( under \[terrain\])?": "SEA_LEVEL_M",
    r'vertical_units( = "m" or "ft" under \[terrain\])?': "HEIGHT_UNITS",
    **{rf"material\.{name.lower()}": name for name in [*_FIELDS.values(), "SATURATION"]},
    r"material\.geology\.table": "STRENGTHS",
    r"material\.geology(\.map)?": "GEOLOGY",
    r"earthquake\.l(ong|at)itude": "EPICENTRE",
    **{rf"earthquake\.{name.lower()}": name for name in ("MAGNITUDE", "DEPTH_KM", "SHAKEMAP")},
    r"model\.displacement": "MODEL",
    **INVENTORY_FIELDS,
}
_HEADING = "# Saved from QGIS. To run it again: hazardmap run scenario.toml -o another-folder"


@contextmanager
def saved_scenario(job: Job) -> Iterator[Path]:
    """An earlier scenario is set aside with its inputs, and comes back if the run fails."""
    _refuse_gaps(job.answers)
    path, inputs = job.output / "scenario.toml", _unused(job.output, "inputs{}")
    earlier = _unused(job.output, "scenario.earlier{}.toml")
    job.output.mkdir(parents=True, exist_ok=True)
    if path.exists():
        path.rename(earlier)
    try:
        tables = _tables(job.answers, Exports(job.answers, inputs, job.feedback))
        path.write_text(toml.document(_seen_from(job.output, tables)), encoding="utf-8")
        yield path
    except BaseException:
        shutil.rmtree(inputs, ignore_errors=True)
        path.unlink(missing_ok=True)
        if earlier.exists():
            earlier.rename(path)
        raise
    job.feedback.pushInfo(f"The scenario is saved as {path}.")
    if earlier.exists():
        job.feedback.pushInfo(f"The one before it is kept as {earlier.name}.")


def _unused(folder: Path, pattern: str) -> Path:
    paths = (folder / pattern.format(f"-{n}" if n > 1 else "") for n in itertools.count(1))
    return next(path for path in paths if not path.exists())


def _seen_from(folder: Path, item: Any) -> Any:
    """Files inside the folder get short paths, so that it can be moved."""
    if isinstance(item, dict):
        return {key: _seen_from(folder, each) for key, each in item.items()}
    if isinstance(item, Path):
        return (item.relative_to(folder) if folder in item.parents else item).as_posix()
    return item


def _refuse_gaps(answers: Answers) -> None:
    """In the form's own words. The command judges the values."""
    fields = answers.given(*_FIELDS)
    if fields or answers.given("STRENGTHS"):
        answers.need(["GEOLOGY"], "Strengths by unit need it.")
    if answers.given("GEOLOGY") and bool(fields) == bool(answers.given("STRENGTHS")):
        raise core.QgsProcessingException(
            f"The geology needs either fields of strength or a {answers.label('STRENGTHS')}. "
            "Give one, and leave the other blank."
        )
    if answers.given("STRENGTHS"):
        answers.need(["UNIT_FIELD"], "It links the geology to the table.")
    else:
        numbers = [number for field, number in _FIELDS.items() if field not in fields]
        answers.need(numbers, "No strength is assumed for you.")
    answers.need_one("EPICENTRE", "SHAKEMAP")
    if answers.given("EPICENTRE"):
        answers.need(["MAGNITUDE", "DEPTH_KM"], "An epicentre alone gives no shaking.")
    if answers.given("MAPPED_AREA"):
        answers.need(["INVENTORY"], "The area searched is of no use alone.")


def _tables(answers: Answers, exports: Exports) -> dict[str, dict[str, Any]]:
    dem = exports.raster("DEM")
    inventory = {"path": "INVENTORY", "mapped_area": "MAPPED_AREA"}
    return {
        _HEADING: {"format": 1, "title": answers.text("TITLE"), "note": answers.text("NOTE")},
        "[terrain]": {
            "crs": dem.pop("crs", None),
            "dem": dem if len(dem) > 1 else dem["path"],
            "vertical_units": list(HEIGHT_UNITS.values())[answers.read("Enum", "HEIGHT_UNITS")],
            "sea_level_m": answers.number("SEA_LEVEL_M"),
        },
        "[material]": {
            name.lower(): answers.number(name) for name in [*_FIELDS.values(), "SATURATION"]
        },
        "[material.geology]": _geology(answers, exports) if answers.given("GEOLOGY") else {},
        "[[earthquake]]": _earthquake(answers),
        "[model]": {"displacement": remembered("models")[answers.read("Enum", "MODEL")]},
        "[inventory]": {
            key: exports.vector(name) for key, name in inventory.items() if answers.given(name)
        },
    }


def _geology(answers: Answers, exports: Exports) -> dict[str, Any]:
    source, unit_field = answers.layer("Source", "GEOLOGY"), answers.text("UNIT_FIELD")
    for name in answers.given("UNIT_FIELD", *_FIELDS):
        if source.fields().lookupField(answers.text(name)) < 0:
            raise core.QgsProcessingException(
                f"{source.sourceName()} has no field '{answers.text(name)}'. "
                f"Choose another {answers.label(name)}."
            )
    if answers.given("STRENGTHS"):
        table = exports.table("STRENGTHS")
        return {"map": exports.vector("GEOLOGY"), "field": unit_field, "table": table}
    columns = {_FIELDS[name].lower(): answers.text(name) for name in answers.given(*_FIELDS)}
    rows: dict[tuple[str, ...], None] = {}

    def unit_of(feature: Any) -> str:
        """Without a field of names, polygons of the same strengths make a unit."""
        values = [_text(feature[field]) for field in columns.values()]
        described = ", ".join(f"{key} {each or 'blank'}" for key, each in zip(columns, values))
        unit = _text(feature[unit_field]) if unit_field else described
        if unit:
            rows[(unit, *values)] = None
        return unit

    polygons = exports.vector("GEOLOGY", unit_of)
    return {"map": polygons, "table": exports.rows("STRENGTHS", ["unit", *columns], rows)}


def _text(value: Any) -> str:
    return "" if is_null(value) else str(value).strip()


def _earthquake(answers: Answers) -> dict[str, Any]:
    keys: dict[str, Any] = {
        name.lower(): answers.number(name) for name in ("MAGNITUDE", "DEPTH_KM")
    }
    if answers.given("SHAKEMAP"):
        return {"shakemap": answers.path("SHAKEMAP"), **keys}
    point = answers.read("Point", "EPICENTRE", core.QgsCoordinateReferenceSystem("EPSG:4326"))
    return {"longitude": round(point.x(), 6), "latitude": round(point.y(), 6), **keys}
