"""The forms that start from a finished map."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Mapping

from qgis import core

from . import toml
from .form import POINTS, POLYGONS, SHAPES, Form, Job
from .installation import remembered
from .loading import load_landslides
from .rewording import LAYER_WORDS
from .shared_fields import INVENTORY_WORDS, add_inventory

_RESULT_WORDS = {
    "a folder that hazardmap run wrote": "a map's output folder as {RESULT}",
    r"Add \[material\] to its scenario, and run it again": "Make the map again with strengths",
    "give it to hazardmap runout": "give it to the form 'Map what the slides hit'",
}
_MAP_WORDS = {**_RESULT_WORDS, "--map": "{MAP}"}


def _add_result(form: Form, *, optional: bool = False) -> None:
    folder = core.QgsProcessingParameterFile.Behavior.Folder
    field = core.QgsProcessingParameterFile(
        "RESULT", "Folder of the map", folder, optional=optional
    )
    form.add(field, "The output folder of the map form, or of a scenario.")


def _add_map(form: Form) -> None:
    hint = "The name of one of its rasters, such as displacement_2475y. Blank for the usual one."
    form.add_text("MAP", "Layer of the map", hint, advanced=True)


class Validate(Form):
    key, title = "validate", "Validate against mapped landslides"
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
        hint = "For polygons that take in the runout as well as the source."
        self.add_tick("UPPER", "Count only each slide's upper half", hint)
        self.add_raster("DEM", "DEM", "For the upper half. Blank for the map's own.", advanced=True)
        self.add_number("BLOCK_SIZE_KM", "Size of the bootstrap's blocks (km)", advanced=True)

    def own_words(self, job: Job) -> Mapping[str, str]:
        return {
            **_RESULT_WORDS,
            **INVENTORY_WORDS,
            **LAYER_WORDS,
            r"--dem(, or terrain\.dem in a scenario)?|dem(?=:)": "{DEM}",
            "--source-area upper": "{UPPER}",
            "Score the whole source area": "Untick {UPPER}",
            "--block-size-km(, or block_size_km)?|block_size_km": "{BLOCK_SIZE_KM}",
        }

    def arguments(self, job: Job) -> list[object]:
        answers, exports = job.answers, job.passing_exports()
        arguments = ["validate", answers.path("RESULT"), exports.vector("INVENTORY")]
        if answers.given("MAPPED_AREA"):
            arguments.append(f"--mapped-area={exports.vector('MAPPED_AREA')}")
        if answers.read("Boolean", "UPPER"):
            arguments.append("--source-area=upper")
        if answers.given("DEM"):
            arguments.append(f"--dem={toml.value(exports.raster('DEM'))}")
        return [*arguments, *answers.flag("--block-size-km", "BLOCK_SIZE_KM")]

    def load(self, folder: Path, project: Any) -> None:
        load_landslides(folder, project)


class Runout(Form):
    key, title = "runout", "Map what the slides hit (runout)"
    paragraphs = (
        "Follows slides downhill, and maps the chance that each cell is crossed or buried. Give its "
        "folder to the exposure form to rank roads and buildings.",
        "Slides start as the <b>map's</b> forecast expects. Or give your own <b>sources</b> or a "
        "<b>mask</b>, which are taken to fail; a <b>DEM</b> may then stand for the map.",
        "It tells nothing of depth, speed or damage.",
    )
    types = ("dry", "wet", "debris-flow", "rock-avalanche")

    def add_fields(self) -> None:
        _add_result(self, optional=True)
        self.add_tick(
            "FROM_DISPLACEMENT",
            "Start wherever the critical displacement is reached",
            "For a map with measured strengths. All of that ground is taken to fail.",
        )
        self.add_features("SOURCES", "Sources", [POLYGONS, POINTS], "Each is one slide.")
        self.add_raster("MASK", "Mask of sources", "Cells above 0 fail.")
        self.add_raster("DEM", "DEM", "Blank for the map's own.")
        labels = [each.replace("-", " ").capitalize() for each in self.types]
        self.add(core.QgsProcessingParameterEnum("TYPE", "Kind of slide", labels, False, 0))
        self.add_number("VOLUME_M3", "Volume (m³)", "Blank for the usual sizes.", decimals=0)
        self.add_number("REACH_ANGLE_DEG", "Reach angle (°)", "Blank for their real scatter.")

    def own_words(self, job: Job) -> Mapping[str, str]:
        return {
            **_RESULT_WORDS,
            **LAYER_WORDS,
            "--dem|dem(?=:)": "{DEM}",
            "--sources": "{MASK}" if job.answers.given("MASK") else "{SOURCES}",
            "add --from displacement": "tick {FROM_DISPLACEMENT}",
            "--type": "{TYPE}",
            "--volume-m3": "{VOLUME_M3}",
            "--reach-angle": "{REACH_ANGLE_DEG}",
        }

    def arguments(self, job: Job) -> list[object]:
        answers, exports = job.answers, job.passing_exports()
        answers.refuse_together("SOURCES", "MASK")
        has_sources, flags = answers.given("SOURCES", "MASK"), []
        if answers.read("Boolean", "FROM_DISPLACEMENT"):
            if has_sources:
                answers.refuse_together("FROM_DISPLACEMENT", *has_sources)
            flags.append("--from=displacement")
        if answers.given("SOURCES"):
            flags.append(f"--sources={exports.vector('SOURCES')}")
        if answers.given("MASK"):
            flags.append(f"--sources={toml.value(exports.raster('MASK'))}")
        if not answers.given("RESULT"):
            answers.need(["DEM" if has_sources else "RESULT"], "Give a map, or sources and a DEM.")
        dem = toml.value(exports.raster("DEM")) if answers.given("DEM") else None
        return [
            "runout",
            answers.path("RESULT") if answers.given("RESULT") else dem,
            *flags,
            *([f"--dem={dem}"] if dem and answers.given("RESULT") else []),
            f"--type={answers.choice('TYPE', self.types)}",
            *answers.flag("--volume-m3", "VOLUME_M3"),
            *answers.flag("--reach-angle", "REACH_ANGLE_DEG"),
        ]


class Exposure(Form):
    key, title = "exposure", "Measure exposure of roads, buildings or people"
    paragraphs = (
        "Measures lines, points or polygons by the hazard class of the ground under them, and loads "
        "them coloured by class. Or it sums a raster of people in each cell.",
        "A <b>field to sum</b> adds up the people or value of the assets in each class.",
        "The <b>buffer</b> takes the worst ground within that distance. It does not model runout.",
        "On the folder of a <b>runout</b> it gives the chance that each is hit, and ranks the roads.",
    )

    def add_fields(self) -> None:
        _add_result(self)
        self.add_features("ASSETS", "Assets", [SHAPES], "Roads, pipelines, buildings or parcels.")
        self.add_field_of("ASSETS", "BY", "Field to total by")
        self.add_field_of("ASSETS", "SUM", "Field to sum, such as people or value")
        self.add_raster("PEOPLE", "People in each cell", "Instead of assets.")
        self.add_number("BUFFER_M", "Buffer (m)")
        _add_map(self)

    def own_words(self, job: Job) -> Mapping[str, str]:
        return {
            **_MAP_WORDS,
            **LAYER_WORDS,
            "--buffer-m": "{BUFFER_M}",
            "--by( FIELD)?": "{BY}",
            r'add --sum "[^"]*"': "choose it as {SUM}",
            "--sum( FIELD)?": "{SUM}",
            "assets(?=:)": "{ASSETS}" if job.answers.given("ASSETS") else "{PEOPLE}",
        }

    def arguments(self, job: Job) -> list[object]:
        answers, exports = job.answers, job.passing_exports()
        answers.need_one("ASSETS", "PEOPLE")
        if answers.given("BY", "SUM"):
            answers.need(["ASSETS"], "A raster has no fields.")
            answers.need_fields_of("ASSETS", "BY", "SUM")
        has_assets = answers.given("ASSETS")
        assets = exports.vector("ASSETS") if has_assets else toml.value(exports.raster("PEOPLE"))
        return [
            "exposure",
            answers.path("RESULT"),
            assets,
            *answers.flag("--buffer-m", "BUFFER_M"),
            *answers.flag("--by", "BY"),
            *answers.flag("--sum", "SUM"),
            *answers.flag("--map", "MAP"),
        ]


class Zones(Form):
    key, title = "zones", "Draw hazard zones"
    has_report = False
    paragraphs = (
        "Draws polygons round the ground of a map that is at or above a limit, and loads them.",
        "Give <b>one limit</b>: a displacement, a class or a probability. With none, it is the "
        "map's critical displacement, or on a runout a chance of 0.01.",
        "Ground that has no result, or fails at rest below the limit, loads in layers of its own. "
        "It is not known to be safe.",
    )

    def add_fields(self) -> None:
        _add_result(self)
        self.add_number("DISPLACEMENT_CM", "Least displacement (cm)")
        classes = remembered("classes")
        self.add(
            core.QgsProcessingParameterEnum("CLASS", "Least class", classes, False, None, True)
        )
        self.add_number("PROBABILITY", "Least probability (0 to 1)", decimals=5)
        self.add_number("MIN_AREA_M2", "Least area of a zone (m²)", "Smaller ones are counted.")
        _add_map(self)
        self.addOutput(core.QgsProcessingOutputVectorLayer("ZONES", "Zones"))

    def own_words(self, job: Job) -> Mapping[str, str]:
        return {
            **_MAP_WORDS,
            "--displacement": "{DISPLACEMENT_CM}",
            "--class": "{CLASS}",
            "--probability": "{PROBABILITY}",
            "--min-area-m2": "{MIN_AREA_M2}",
        }

    def arguments(self, job: Job) -> list[object]:
        answers = job.answers
        job.results["ZONES"] = f"{job.output / 'zones.gpkg'}|layername=zones"
        by_class = answers.given("CLASS")
        return [
            "zones",
            answers.path("RESULT"),
            *answers.flag("--displacement", "DISPLACEMENT_CM"),
            *(f"--class={answers.choice(name, remembered('classes'))}" for name in by_class),
            *answers.flag("--probability", "PROBABILITY"),
            *answers.flag("--min-area-m2", "MIN_AREA_M2"),
            *answers.flag("--map", "MAP"),
        ]
