"""The QGIS project of a run."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import shapely

from hazardmap._core.doubts import gravest
from hazardmap._formats.vectors.features import POINTS, geometries_of
from hazardmap._maps.plan import Plan
from hazardmap._maps.summary import Summary
from hazardmap._maps.wording import HOW_BAD, HOW_FAR, WHERE
from hazardmap._report.earthquakes import (
    EarthquakeDescription,
    describe_causes,
    describe_earthquakes,
)
from hazardmap._report.forecast import FORECAST, headline, how_bad
from hazardmap._report.qgis import Project, vector_style
from hazardmap._report.result import Result
from hazardmap._validation.landslides import LANDSLIDES_FILE

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


_MORE = "More layers"


def write_project(
    folder: Path, plan: Plan, summary: Summary, landslides: "GeoDataFrame | None"
) -> None:
    forecast, result = summary.get("forecast"), Result(folder, summary)
    remarks = [*(how_bad(forecast) if forecast else ()), *summary["warnings"]]
    project = Project(folder, plan.grid, summary["title"], summary["note"], remarks)
    how_much = f"{HOW_BAD}: {headline(forecast)}" if forecast else ""
    _add_epicentres(project, summary["earthquakes"])
    _add_ruptures(project, summary["earthquakes"])
    if landslides is not None:
        _add_landslides(project, landslides)
    groups = {name: _group(name, plan) for name in summary["layers"]}
    # The hillshade lies on top and darkens whichever layer is switched on.
    order = ["", WHERE, HOW_FAR, _MORE]
    names = sorted(groups, key=lambda name: [*order, groups[name]].index(groups[name]))
    shown = next((name for name in names if name != "hillshade"), None)
    for name in names:
        if groups[name]:
            project.add_group(how_much)
            project.add_group(groups[name], expanded=groups[name] in order[:3] or name == shown)
        layer, visible = result.styled(plan.layers[name], name), name in (shown, "hillshade")
        project.add_raster(name, layer, visible=visible, group=groups[name])
    is_of_forecast = FORECAST.name == shown
    cause = (describe_causes if is_of_forecast else describe_earthquakes)(summary)
    project.add_layout(f"{how_much}." if is_of_forecast else None, [f"{cause}.", gravest(summary)])
    project.write()


def _group(name: str, plan: Plan) -> str:
    for each in plan.earthquakes:
        if name.startswith(f"earthquakes/{each.folder}/"):
            return f"Earthquake {each.name}" if each.name in (WHERE, HOW_FAR, _MORE) else each.name
    if name == "hazard_class" or re.fullmatch(r"displacement(_\d+y)?", name):
        return HOW_FAR
    return {"hillshade": "", FORECAST.name: WHERE}.get(name, _MORE)


def _add_epicentres(project: Project, earthquakes: Sequence[EarthquakeDescription]) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {key: value for key, value in each.items() if key != "rupture"},
            "geometry": {
                "type": "Point",
                "coordinates": [(each["longitude"] + 180) % 360 - 180, each["latitude"]],
            },
        }
        for each in earthquakes
        if "longitude" in each and "latitude" in each
    ]
    style = vector_style("marker", name="star", size=6, color="255,255,255,255")
    project.add_geojson("epicentres.geojson", "Epicentre", "Point", features, style)


def _add_ruptures(project: Project, earthquakes: Sequence[EarthquakeDescription]) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"name": each["name"]},
            "geometry": {"type": "MultiLineString", "coordinates": each["rupture"]},
        }
        for each in earthquakes
        if "rupture" in each
    ]
    style = vector_style("line", line_color="0,0,0,255", line_style="dash")
    project.add_geojson("ruptures.geojson", "Rupture outline", "Line", features, style)


def _add_landslides(project: Project, landslides: "GeoDataFrame") -> None:
    """A QGIS layer shows one kind of geometry, so a mixed inventory becomes two."""
    kinds = sorted(set(shapely.get_dimensions(geometries_of(landslides))))
    for kind in kinds:
        geometry, style = "Polygon", vector_style("fill", style="no")
        if kind == POINTS:
            geometry = "Point"
            style = vector_style("marker", name="circle", size=1, color="0,0,0,255")
        part = f"|geometrytype={geometry}" if len(kinds) > 1 else ""
        project.add_vector(
            LANDSLIDES_FILE, "Mapped landslides", geometry, landslides.crs, style, part
        )
