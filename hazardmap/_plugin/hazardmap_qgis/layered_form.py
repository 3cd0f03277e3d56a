"""What the forms for deep slides share: layers and water, or a file that stands for every field."""

from __future__ import annotations

from typing import Any, Mapping

from qgis import core

from . import ground, shared_fields
from .answers import Answers
from .exports import Exports
from .form import TOML, Form, Job
from .saved_file import saved_file

GROUND = (
    "<b>Soil.</b> None is assumed for you. The numbers are those of the top layer. Each deeper "
    "layer has a row, with either the depth or the elevation of its top.",
    "<b>Water</b> is a depth, an elevation or a raster of elevations. Blank is dry, with a warning.",
    "<b>An earthquake</b> adds displacements and hazard classes.",
)
_OF_EVERY_RUN = ("FILE", "OUTPUT", "OVERWRITE", "LOAD")


class LayeredForm(Form):
    """Its key is the name of its command, and of the file that it saves."""

    def words(self, answers: Answers) -> Mapping[str, str]:
        raise NotImplementedError

    def refuse_gaps(self, answers: Answers) -> None:
        """In the form's own words. The command judges the values."""
        raise NotImplementedError

    def tables(self, job: Job, exports: Exports) -> dict[str, Any]:
        raise NotImplementedError

    def add_kh(self) -> None:
        hint = "Makes the factor of safety pseudo-static."
        self.add_number("KH", "Horizontal seismic coefficient (g)", hint, decimals=3, advanced=True)

    def add_file(self, label: str) -> None:
        field = core.QgsProcessingParameterFile("FILE", label, optional=True, fileFilter=TOML)
        self.add(field, "Instead of all the fields above.")
        self.addOutput(core.QgsProcessingOutputFile("SAVED", f"{label} that was run"))

    def add_ground(self) -> None:
        shared_fields.add_soil(self)
        hint = "Adds an undrained case, which then decides the displacement."
        self.add_number("UNDRAINED_KPA", "Undrained strength (kPa)", hint, advanced=True)
        headings = list(ground.COLUMNS.values())
        self.add(
            core.QgsProcessingParameterMatrix(
                "LAYERS", "Deeper layers", 1, False, headings, None, True
            ),
            "From the top down.",
        )
        self.add_number("WATER_DEPTH_M", "Depth of the water table (m)")
        self.add_number("WATER_ELEVATION_M", "Elevation of the water table (m)", least=-500)
        self.add_raster("WATER_TABLE", "Raster of the water table's elevation", "", advanced=True)
        self.add_number("RU", "Pore-pressure ratio", "Instead of a water table.", advanced=True)

    def own_words(self, job: Job) -> Mapping[str, str]:
        """A file's keys are the user's own words."""
        return {} if job.answers.given("FILE") else self.words(job.answers)

    def arguments(self, job: Job) -> list[object]:
        answers, command = job.answers, self.key.replace("_", "-")
        if answers.given("FILE"):
            self._refuse_unused(job)
            path = answers.path("FILE")
        else:
            self.refuse_gaps(answers)
            saved = saved_file(job, command, command, self.tables)
            path = job.cleanup.enter_context(saved)
        job.results["SAVED"] = str(path)
        return [command, path]

    def _refuse_unused(self, job: Job) -> None:
        answers, filled = job.answers, []
        for field in self.parameterDefinitions():
            name = field.name()
            if field.type() == "enum":
                filled += [name] * bool(answers.read("Enum", name))
            elif field.type() == "matrix":
                filled += [name] * bool(ground.deeper_layers(answers))
            elif name not in _OF_EVERY_RUN:
                filled += answers.given(name)
        if filled:
            raise core.QgsProcessingException(
                f"The {answers.label('FILE')} holds every setting, so "
                f"{', '.join(map(answers.label, filled))} would not be used. Clear one or the other."
            )
