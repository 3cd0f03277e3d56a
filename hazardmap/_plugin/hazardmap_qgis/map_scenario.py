"""From the map form's answers to a scenario file."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

from qgis import core

from . import shared_fields
from .answers import Answers, is_null
from .exports import Exports
from .form import Job
from .installation import remembered

# The geology's fields, and the numbers that they stand for. In lower case those are our keys.
_FIELDS = {
    "COHESION_FIELD": "COHESION_KPA",
    "FRICTION_FIELD": "FRICTION_DEG",
    "UNIT_WEIGHT_FIELD": "UNIT_WEIGHT_KN_M3",
    "THICKNESS_FIELD": "THICKNESS_M",
}
OWN_WORDS = {
    **shared_fields.OWN_WORDS,
    r"with sea_level_m = 0 under \[terrain\]|sea_level_m = 0": "with 0 as {SEA_LEVEL_M}",
    r"(terrain\.)?sea_level_m( under \[terrain\])?": "{SEA_LEVEL_M}",
    r"Give saturation or water_table_depth_m": "Give {SATURATION}",
    r"Lower min_slope_deg under \[terrain\]": "Lower min_slope_deg in the saved scenario",
    **{rf"material\.{name.lower()}": f"{{{name}}}" for name in [*_FIELDS.values(), "SATURATION"]},
    r"thickness_m or depth_m(?= is missing)": "{THICKNESS_M}",
    **{rf"{name.lower()}(?= is missing)": f"{{{name}}}" for name in _FIELDS.values()},
    r"Add it under \[material\]": "Give it in the form",
    r"material\.geology\.table": "{STRENGTHS}",
    r"material\.geology\.field": "{UNIT_FIELD}",
    r"material\.geology(\.map)?": "{GEOLOGY}",
    **shared_fields.INVENTORY_WORDS,
}


def refuse_gaps(answers: Answers) -> None:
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
    elif fields or answers.given(*_FIELDS.values(), "SATURATION"):
        numbers = [number for field, number in _FIELDS.items() if field not in fields]
        answers.need(
            numbers, "No strength is assumed for you. Leave all blank for the forecast alone."
        )
    answers.need_one("EPICENTRE", "SHAKEMAP")
    shared_fields.refuse_half_an_earthquake(answers)
    if answers.given("MAPPED_AREA"):
        answers.need(["INVENTORY"], "The area searched is of no use alone.")


def tables(job: Job, exports: Exports) -> dict[str, Any]:
    answers = job.answers
    inventory = {"path": "INVENTORY", "mapped_area": "MAPPED_AREA"}
    return {
        "[terrain]": {
            **shared_fields.terrain(job, exports),
            "sea_level_m": answers.number("SEA_LEVEL_M"),
        },
        "[material]": {
            name.lower(): answers.number(name) for name in [*_FIELDS.values(), "SATURATION"]
        },
        "[material.geology]": _geology(job, exports) if answers.given("GEOLOGY") else {},
        **shared_fields.shaking(answers),
        "[inventory]": {
            key: exports.vector(name) for key, name in inventory.items() if answers.given(name)
        },
    }


def _geology(job: Job, exports: Exports) -> dict[str, Any]:
    answers = job.answers
    source, unit_field = answers.layer("Source", "GEOLOGY"), answers.text("UNIT_FIELD")
    answers.need_fields_of("GEOLOGY", "UNIT_FIELD", *_FIELDS)
    if answers.given("STRENGTHS"):
        table = exports.table("STRENGTHS")
        return {"map": exports.vector("GEOLOGY"), "field": unit_field, "table": table}
    columns = {_heading(job, name, source): answers.text(name) for name in answers.given(*_FIELDS)}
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
    table = exports.rows("STRENGTHS", source.sourceName(), ["unit", *columns], rows)
    return {"map": polygons, "table": table}


def _text(value: Any) -> str:
    return "" if is_null(value) else str(value).strip()


def _heading(job: Job, name: str, source: Any) -> str:
    """With the unit that the field's alias or name ends in, as c_psf does, if that is not ours."""
    key = _FIELDS[name].lower()
    field = source.fields().field(source.fields().lookupField(job.answers.text(name)))
    units = {"".join(_words(each)): unit for each, unit in remembered("units")[key].items()}
    for stated in (field.alias(), field.name()):
        words = _words(stated)
        endings = ("".join(words[start:]) for start in range(1, len(words)))
        if ending := next((each for each in endings if each in units), None):
            if not units[ending]:
                break
            job.feedback.pushWarning(
                f"Warning: {job.answers.describe(name, stated)} is read as {units[ending]}, as its "
                "name says, and converted. If that is wrong, rename the field."
            )
            return f"{re.sub('_(kpa|deg|kn_m3|m)$', '', key)} ({units[ending]})"
    return key


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).lower())
