"""What several forms ask for alike: the DEM, soil, earthquake, inventory and title."""

from __future__ import annotations

from typing import Any

from qgis import core

from .answers import Answers
from .exports import Exports
from .form import POINTS, POLYGONS, Form, Job
from .installation import remembered
from .rasters import elevation_of
from .rewording import LAYER_WORDS

HEIGHT_UNITS = {"As the file says": None, "Metres": "m", "Feet": "ft", "US survey feet": "us-ft"}
OWN_WORDS = {
    **LAYER_WORDS,
    r"terrain(\.dem|\.crs|(?=:))": "{DEM}",
    r'Add vertical_units = "m" or "ft" under \[terrain\]': "Choose {HEIGHT_UNITS}",
    "vertical_units": "{HEIGHT_UNITS}",
    r"earthquake\.l(ong|at)itude": "{EPICENTRE}",
    r"earthquake\.magnitude": "{MAGNITUDE}",
    r"earthquake\.depth_km|depth_km": "{DEPTH_KM}",
    r"earthquake\.shakemap": "{SHAKEMAP}",
    "Add magnitude, or give arias_m_s|Give its magnitude": "Give {MAGNITUDE}",
    r'Give a shakemap[^.]*, or set shaking = "[^.]*"': "Give a {SHAKEMAP}",
    "another displacement model": "another {MODEL}",
    "needs pga_g": "needs a PGA",
    "needs pgv_cm_s": "needs a PGV",
    "Give its rupture": "Give a {SHAKEMAP}, or add its rupture to the saved file",
    r"model\.displacement": "{MODEL}",
    "title(?=:)": "{TITLE}",
    "note(?=:)": "{NOTE}",
}
INVENTORY_WORDS = {
    r"inventory\.mapped_area|mapped_area, or --mapped-area|--mapped-area": "{MAPPED_AREA}",
    r"inventory(\.path)?(?=:)": "{INVENTORY}",
}


def add_soil(form: Form) -> None:
    form.add_number("COHESION_KPA", "Cohesion (kPa)", "Effective.")
    form.add_number("FRICTION_DEG", "Friction angle (°)", "Effective.")
    form.add_number("UNIT_WEIGHT_KN_M3", "Unit weight (kN/m³)", "Total.")


def add_inventory(form: Form, *, optional: bool) -> None:
    hint = "Polygons or points, from the earthquake that is mapped."
    form.add_features("INVENTORY", "Mapped landslides", [POLYGONS, POINTS], hint, optional=optional)
    hint = "Where landslides were looked for. Without it, all of the map counts as searched."
    form.add_features("MAPPED_AREA", "Area searched for landslides", [POLYGONS], hint)


def add_earthquake(form: Form) -> None:
    form.add(core.QgsProcessingParameterPoint("EPICENTRE", "Epicentre", None, True))
    form.add_number("MAGNITUDE", "Moment magnitude")
    form.add_number("DEPTH_KM", "Depth of the hypocentre (km)")
    form.add(
        core.QgsProcessingParameterFile(
            "SHAKEMAP", "ShakeMap", optional=True, fileFilter="ShakeMaps (*.xml *.zip)"
        ),
        "grid.xml or raster.zip, instead of an epicentre.",
    )


def add_title_and_choices(form: Form) -> None:
    form.add_text("TITLE", "Title")
    form.add_text("NOTE", "Note", "Say what is assumed. It goes on the map and into every raster.")
    form.add_choice("HEIGHT_UNITS", "Unit of the DEM's heights", HEIGHT_UNITS)
    form.add_choice("MODEL", "Displacement model", remembered("models"))


def refuse_half_an_earthquake(answers: Answers) -> None:
    answers.refuse_together("EPICENTRE", "SHAKEMAP")
    if answers.given("EPICENTRE"):
        answers.need(["MAGNITUDE", "DEPTH_KM"], "An epicentre alone gives no shaking.")
    elif answers.given("MAGNITUDE", "DEPTH_KM"):
        answers.need_one("EPICENTRE", "SHAKEMAP")


def terrain(job: Job, exports: Exports) -> dict[str, Any]:
    answers = job.answers
    unit = answers.choice("HEIGHT_UNITS", list(HEIGHT_UNITS.values()))
    layer = answers.layer("RasterLayer", "DEM")
    if (heights := elevation_of(layer)) and (heights.zScale(), heights.zOffset()) != (1, 0):
        said = (
            f"{answers.describe('DEM', layer.name())} has a scale of {heights.zScale():g} and an "
            f"offset of {heights.zOffset():g} under Elevation in its properties"
        )
        if heights.zScale() != 1 and not unit:
            raise core.QgsProcessingException(
                f"{said}. That may be a unit, or only for show. Choose {answers.label('HEIGHT_UNITS')}."
            )
        job.feedback.pushWarning(f"Warning: {said}. They are not applied.")
    dem = exports.raster("DEM")
    return {
        "crs": dem.pop("crs", None),
        "dem": dem if len(dem) > 1 else dem["path"],
        "vertical_units": unit,
    }


def shaking(answers: Answers) -> dict[str, Any]:
    keys: dict[str, Any] = {
        name.lower(): answers.number(name) for name in ("MAGNITUDE", "DEPTH_KM")
    }
    if answers.given("SHAKEMAP"):
        keys = {"shakemap": answers.path("SHAKEMAP"), **keys}
    elif answers.given("EPICENTRE"):
        point = answers.read("Point", "EPICENTRE", core.QgsCoordinateReferenceSystem("EPSG:4326"))
        keys = {"longitude": round(point.x(), 6), "latitude": round(point.y(), 6), **keys}
    model = answers.choice("MODEL", remembered("models"))
    return {"[[earthquake]]": keys, "[model]": {"displacement": model}}
