"""The forms that set a layer against a finished map."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Mapping

from qgis import core

from . import toml
from .form import POINTS, POLYGONS, SHAPES, Form, Job
from .loading import load_landslides

INVENTORY_FIELDS = {
    r"inventory\.mapped_area|mapped_area, or --mapped-area": "MAPPED_AREA",
    "inventory(?=:)": "INVENTORY",
}


def add_inventory(form: Form, *, optional: bool) -> None:
    hint = "Polygons or points, from the earthquake that is mapped."
    form.add_features("INVENTORY", "Mapped landslides", [POLYGONS, POINTS], hint, optional=optional)
    hint = "Where landslides were looked for. Without it, all of the map counts as searched."
    form.add_features("MAPPED_AREA", "Area searched for landslides", [POLYGONS], hint)


def _add_result(form: Form) -> None:
    folder = core.QgsProcessingParameterFile.Behavior.Folder
    field = core.QgsProcessingParameterFile("RESULT", "Folder of the map", folder)
    form.add(field, "The output folder of the map form, or of a scenario.")


class Validate(Form):
    key, title = "validate", "Validate against mapped landslides"
    fields_of_keys = INVENTORY_FIELDS
    paragraphs = (
        "Scores a map against the landslides of the same earthquake, and loads them as caught or "
        "missed.",
        "The log and the report give the AUC beside that of slope alone and of shaking alone. A map "
        "that does not beat both has gained nothing from its strengths.",
        "Give the <b>area searched</b> unless it is the whole map. Otherwise ground that nobody "
        "looked at counts as having stood.",
    )

    def add_fields(self) -> None:
        _add_result(self)
        add_inventory(self, optional=False)
        self.add(
            core.QgsProcessingParameterBoolean(
                "UPPER", "Count only each slide's upper half", False
            ),
            "For polygons that take in the runout as well as the source.",
        )

    def arguments(self, job: Job) -> list[object]:
        answers, exports = job.answers, job.passing_exports()
        arguments = ["validate", answers.path("RESULT"), exports.vector("INVENTORY")]
        if answers.given("MAPPED_AREA"):
            arguments.append(f"--mapped-area={exports.vector('MAPPED_AREA')}")
        if answers.read("Boolean", "UPPER"):
            arguments.append("--source-area=upper")
        return arguments

    def load(self, folder: Path, project: Any) -> None:
        load_landslides(folder, project)


class Exposure(Form):
    key, title = "exposure", "Measure exposure of roads, buildings or people"
    fields_of_keys: Mapping[str, str] = {"--buffer-m": "BUFFER_M", "--by": "BY"}
    paragraphs = (
        "Measures lines, points or polygons by the hazard class of the ground under them, and loads "
        "them coloured by class. Or it sums a raster of people in each cell.",
        "The <b>buffer</b> takes the worst ground within that distance. It does not model runout.",
    )

    def add_fields(self) -> None:
        _add_result(self)
        self.add_features("ASSETS", "Assets", [SHAPES], "Roads, pipelines, buildings or parcels.")
        self.add_field_of("ASSETS", "BY", "Field to total by")
        self.add(
            core.QgsProcessingParameterRasterLayer("PEOPLE", "People in each cell", None, True)
        )
        self.add_number("BUFFER_M", "Buffer (m)")

    def arguments(self, job: Job) -> list[object]:
        answers, exports = job.answers, job.passing_exports()
        answers.need_one("ASSETS", "PEOPLE")
        has_assets = answers.given("ASSETS")
        assets = exports.vector("ASSETS") if has_assets else toml.value(exports.raster("PEOPLE"))
        return [
            "exposure",
            answers.path("RESULT"),
            assets,
            f"--buffer-m={answers.number('BUFFER_M') or 0}",
            *([f"--by={answers.text('BY')}"] if answers.given("BY") else []),
        ]
