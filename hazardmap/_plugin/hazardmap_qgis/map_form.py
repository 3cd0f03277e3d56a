"""The form that makes a map from layers."""

from __future__ import annotations

from typing import Mapping

from qgis import core

from . import map_scenario, shared_fields
from .form import POLYGONS, TABLES, Form, Job
from .saved_file import saved_file


class Map(Form):
    key, title = "map", "Map landslide hazard"
    paragraphs = (
        "Forecasts how much ground an earthquake's landslides will cover, and where, from a DEM and "
        "the earthquake alone. Layers may be in any CRS.",
        "<b>Strengths</b> are optional, and add Newmark displacement and the hazard classes. None is "
        "assumed for you. Give cohesion, friction, unit weight and thickness as numbers. Or give a "
        "geology layer, with its strengths in fields or in a table; the numbers then fill what those "
        "leave blank.",
        "<b>The table</b> has a row for each unit, and columns such as unit, cohesion_kpa, "
        "friction_deg, unit_weight_kn_m3, thickness_m and saturation.",
        "<b>Earthquake.</b> Click the epicentre on the map with the … button, and give magnitude and "
        "depth. Or choose a ShakeMap.",
        "<b>Landslides</b> from that earthquake, if you have them, score the map.",
        "<b>The output folder</b> gets report.html, map.qgz with a print layout, and scenario.toml, "
        "which runs again without this form. Choose a folder to keep them.",
    )

    def add_fields(self) -> None:
        self.add_raster("DEM", "DEM", "It sets the results' grid.", optional=False)
        shared_fields.add_earthquake(self)
        self._add_strengths()
        shared_fields.add_inventory(self, optional=True)
        shared_fields.add_title_and_choices(self)
        hint = "Ground at or below this height gets no result."
        self.add_number("SEA_LEVEL_M", "Sea level (m)", hint, least=-500, advanced=True)
        self.addOutput(core.QgsProcessingOutputFile("SCENARIO", "Saved scenario"))

    def _add_strengths(self) -> None:
        shared_fields.add_soil(self)
        self.add_number("THICKNESS_M", "Thickness of the slab (m)", "Normal to the slope.")
        hint = "The saturated share of the slab. Blank is dry, with a warning."
        self.add_number("SATURATION", "Saturation (0 to 1)", hint)
        self.add_features("GEOLOGY", "Geology", [POLYGONS], "Ground outside it gets no result.")
        self.add_field_of("GEOLOGY", "UNIT_FIELD", "Field that names the unit")
        self.add_field_of("GEOLOGY", "COHESION_FIELD", "Field of cohesion (kPa)")
        self.add_field_of("GEOLOGY", "FRICTION_FIELD", "Field of friction angle (°)")
        self.add_field_of(
            "GEOLOGY", "UNIT_WEIGHT_FIELD", "Field of unit weight (kN/m³)", advanced=True
        )
        self.add_field_of("GEOLOGY", "THICKNESS_FIELD", "Field of thickness (m)", advanced=True)
        self.add_features("STRENGTHS", "Table of strengths", [TABLES], "Instead of the fields.")

    def own_words(self, job: Job) -> Mapping[str, str]:
        if job.answers.given("STRENGTHS"):
            return map_scenario.OWN_WORDS
        return {**map_scenario.OWN_WORDS, r"material\.geology\.table": "{GEOLOGY}"}

    def arguments(self, job: Job) -> list[object]:
        map_scenario.refuse_gaps(job.answers)
        path = job.cleanup.enter_context(saved_file(job, "scenario", "run", map_scenario.tables))
        job.results["SCENARIO"] = str(path)
        return ["run", path]
