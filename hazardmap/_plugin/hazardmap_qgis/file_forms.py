"""The forms that run a file."""

from __future__ import annotations

from pathlib import Path
from typing import Mapping

from qgis import core

from .form import TOML, Form, Job


class Scenario(Form):
    key, title = "scenario", "Run a scenario file"
    paragraphs = (
        "Makes the maps of a scenario file, and loads them in a group.",
        "A file can hold what the map form cannot: several earthquakes, ruptures, strength rasters, "
        "uncertainty and return periods. Start from the scenario.toml that the form saves.",
    )

    def add_fields(self) -> None:
        self.add(core.QgsProcessingParameterFile("SCENARIO", "Scenario file", fileFilter=TOML))

    def arguments(self, job: Job) -> list[object]:
        return ["run", job.answers.path("SCENARIO")]


class Calibrate(Form):
    key, title = "calibrate", "Calibrate to mapped landslides"
    has_layers = False
    fields_of_keys: Mapping[str, str] = {"--block-size-km": "BLOCK_SIZE_KM"}
    paragraphs = (
        "Fits the landslide index and the units' cohesion to mapped landslides. It takes 30 or more.",
        "Choose a scenario with an inventory, such as the scenario.toml that the map form saves when "
        "it is given landslides.",
        "The report says whether the fit helped on ground that it did not see. To map the probability "
        "of a landslide, give the new scenario.toml to <b>Run a scenario file</b>.",
    )

    def add_fields(self) -> None:
        self.add(core.QgsProcessingParameterFile("SCENARIO", "Scenario file", fileFilter=TOML))
        files = core.QgsProcessing.SourceType.TypeFile
        self.add(
            core.QgsProcessingParameterMultipleLayers("MORE", "More scenarios", files, None, True),
            "Other earthquakes, each with its inventory, to fit together.",
        )
        self.add_number("BLOCK_SIZE_KM", "Size of the held-out blocks (km)", advanced=True)
        self.addOutput(core.QgsProcessingOutputFile("CALIBRATED", "Calibrated scenario"))

    def arguments(self, job: Job) -> list[object]:
        answers = job.answers
        more = answers.read("FileList", "MORE") if answers.given("MORE") else []
        size = answers.number("BLOCK_SIZE_KM")
        job.results["CALIBRATED"] = str(job.output / "scenario.toml")
        return [
            "calibrate",
            answers.path("SCENARIO"),
            *(Path(each).absolute() for each in more),
            *([] if size is None else [f"--block-size-km={size}"]),
        ]


class Transects(Form):
    key, title = "transects", "Find deep slides along a bluff"
    paragraphs = (
        "Cuts sections from a DEM along a line, and finds the critical deep slide of each. The "
        "transects and the ground that would move load in a group.",
        "The file names the DEM and the line, and describes the layers and the water. For one to "
        "start from, run <b>hazardmap example new-madrid-deep bluff</b> in a terminal.",
    )

    def add_fields(self) -> None:
        self.add(core.QgsProcessingParameterFile("FILE", "Transects file", fileFilter=TOML))

    def arguments(self, job: Job) -> list[object]:
        return ["transects", job.answers.path("FILE")]
