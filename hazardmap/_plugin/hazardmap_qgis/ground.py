"""The layers and the water, as the files of transects and of deep slides both have them."""

from __future__ import annotations

import re
from typing import Any

from qgis import core

from . import shared_fields
from .answers import Answers, is_null
from .exports import Exports
from .form import Job

# The keys of a deeper layer, and their headings in the form's table.
COLUMNS = {
    "name": "Name",
    "top_depth_m": "Depth of top (m)",
    "top_elevation_m": "Elevation of top (m)",
    "cohesion": "Cohesion (kPa)",
    "friction_deg": "Friction (°)",
    "unit_weight": "Weight (kN/m³)",
    "undrained_strength": "Undrained (kPa)",
}
_TOP_LAYER = {
    "cohesion": "COHESION_KPA",
    "friction_deg": "FRICTION_DEG",
    "unit_weight": "UNIT_WEIGHT_KN_M3",
    "undrained_strength": "UNDRAINED_KPA",
}
_WATER = {"depth_m": "WATER_DEPTH_M", "elevation_m": "WATER_ELEVATION_M", "ru": "RU"}
# A comma before three digits may mark thousands.
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*|,\d{1,2})?|\.\d+)")


def words(answers: Answers) -> dict[str, str]:
    level = "{WATER_TABLE}" if answers.given("WATER_TABLE") else "{WATER_ELEVATION_M}"
    found = {rf"layer(\[1\])?\.{key}": f"{{{name}}}" for key, name in _TOP_LAYER.items()}
    for row in range(1, len(deeper_layers(answers)) + 1):
        layer, where = rf"layer\[{row + 1}\]", f"{{LAYERS}}, row {row}"
        found.update({rf"{layer}\.{key}": f"{where}, '{each}'" for key, each in COLUMNS.items()})
        found[layer] = where
    return {
        **found,
        **shared_fields.OWN_WORDS,
        **{key: f"'{heading}'" for key, heading in COLUMNS.items() if "_" in key},
        "layer(?=:)": "{LAYERS}",
        "Add this key": "Fill it in",
        r"seismic\.kh": "{KH}",
        r"water(\[1\])?\.(water_table_)?depth_m": "{WATER_DEPTH_M}",
        r"water(\[1\])?\.elevation_m": level,
        r"water(\[1\])?\.ru": "{RU}",
        r"Add a \[\[water\]\] case": "Give {WATER_DEPTH_M}",
    }


def refuse_gaps(answers: Answers) -> None:
    drained = ["COHESION_KPA", "FRICTION_DEG"]
    is_undrained = answers.given("UNDRAINED_KPA") and not answers.given(*drained)
    needed = [*([] if is_undrained else drained), "UNIT_WEIGHT_KN_M3"]
    answers.need(needed, "No strength is assumed for you.")
    answers.refuse_together(*_WATER.values(), "WATER_TABLE")
    shared_fields.refuse_half_an_earthquake(answers)


def tables(job: Job, exports: Exports) -> dict[str, Any]:
    answers = job.answers
    top = {key: answers.number(name) for key, name in _TOP_LAYER.items()}
    layers = [top, *deeper_layers(answers)]
    has_undrained = any(each.get("undrained_strength") is not None for each in layers)
    water: dict[str, Any] = {key: answers.number(name) for key, name in _WATER.items()}
    if answers.given("WATER_TABLE"):
        water["elevation_m"] = exports.raster("WATER_TABLE")
    return {
        "": {"strength": ["drained", "undrained"] if has_undrained else None},
        "[terrain]": shared_fields.terrain(job, exports),
        "[[layer]]": layers,
        "[[water]]": water,
        "[seismic]": {"kh": answers.number("KH")},
        **shared_fields.shaking(answers),
    }


def deeper_layers(answers: Answers) -> list[dict[str, Any]]:
    given = answers.read("Matrix", "LAYERS") if answers.given("LAYERS") else []
    cells = ["" if is_null(each) else str(each).strip() for each in given]
    if any(cells) and len(cells) % len(COLUMNS):
        raise core.QgsProcessingException(
            f"Each row of {answers.label('LAYERS')} needs {len(COLUMNS)} cells, blank or not: "
            f"{', '.join(COLUMNS.values())}."
        )
    rows = (cells[start : start + len(COLUMNS)] for start in range(0, len(cells), len(COLUMNS)))
    layers = []
    for number, (name, *row) in enumerate(filter(any, rows), start=1):
        layer: dict[str, Any] = {"name": name or None}
        for key, cell in zip(list(COLUMNS)[1:], row):
            if cell and not _NUMBER.fullmatch(cell):
                raise core.QgsProcessingException(
                    f"{answers.label('LAYERS')}, row {number}, '{COLUMNS[key]}': '{cell}' is not a "
                    "plain number. Write it like 1250.5, with no unit."
                )
            layer[key] = float(cell.replace(",", ".")) if cell else None
        layers.append(layer)
    return layers
