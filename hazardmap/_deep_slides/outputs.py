"""The summary, outlines, sections and QGIS project of deep slides."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import tomli_w
from geopandas import GeoDataFrame

from hazardmap._core.doubts import Doubt, Kind, add_doubts, gravest
from hazardmap._core.errors import Review, listing
from hazardmap._core.wording import tidy
from hazardmap._deep_slides import tiles as t
from hazardmap._deep_slides.findings import SLIDES_FILE, DeepSlidesResult, figure
from hazardmap._deep_slides.kept import Candidate
from hazardmap._deep_slides.plan import Plan
from hazardmap._deep_slides.sections import Sections
from hazardmap._deep_slides.slides import Gathered
from hazardmap._deep_slides.survey import LEAST, SPHERES
from hazardmap._deep_slides.wording import bounds_of, judge, verdict
from hazardmap._engine.folder import safe_name
from hazardmap._engine.layer import Layer
from hazardmap._engine.sketch import Sketch
from hazardmap._engine.store import LAYER_VALUES
from hazardmap._formats.settings.base import FORMAT
from hazardmap._formats.spatial_inputs import Inputs
from hazardmap._formats.tables.delimited import write_frame
from hazardmap._formats.vectors.geopackage import write_layers
from hazardmap._geo.geodesy import describe_grid
from hazardmap._geo.grid import Grid
from hazardmap._physics.spheres import bishop as b
from hazardmap._report.hazard_classes import Hazard
from hazardmap._report.publish import MAP_PAGE_FILE, REPORT_FILE
from hazardmap._report.qgis import PROJECT_FILE, Project, style_text, vector_style
from hazardmap._report.result import Result, range_of
from hazardmap._report.shown import Shown
from hazardmap._report.web.marks import Marks, of_earthquakes
from hazardmap._report.web.page import write_map_page

_TABLE_FILE = "slides.csv"
_MOST_SECTIONS = 200
_FACTS = {
    "name": "slide",
    "factor_of_safety": "FS",
    "displacement_cm": "{} cm",
    "volume_m3": "{} m³",
    "bearing_deg": "toward {}°",
}


def names(report: bool) -> list[str]:
    return [SLIDES_FILE, _TABLE_FILE, PROJECT_FILE, *[REPORT_FILE, MAP_PAGE_FILE] * report]


def summarise(
    plan: Plan, found: Gathered, layers: Mapping[str, Layer], review: Review
) -> DeepSlidesResult:
    assert found.least_safe
    settings, shaken, tally = plan.settings, plan.shaken, found.tally
    judge(plan, found, review)

    def least(field: int) -> float:
        return figure(tally.spreads[LEAST.of(field)].minimum)

    unknown = (t.LACKING, t.UNREACHED, t.WITHHELD, t.UNSHAKEN)
    areas_m2 = {
        "terrain": tally.areas_m2[t.MAPPED],
        "no_result": sum(tally.areas_m2[key] for key in unknown),
        **{each.key: tally.areas_m2[t.CLASS.of(each.key)] for each in Hazard if shaken},
    }
    result: DeepSlidesResult = {
        "format": FORMAT,
        "title": settings.title,
        "note": settings.note,
        "verdict": [],
        "factor_of_safety": least(b.SAFETY),
        "static_factor_of_safety": least(b.STATIC),
        "yield_coefficient": least(b.YIELD),
        "critical_acceleration_g": least(b.CRITICAL),
        "search": None,
        "areas_km2": {key: tidy(each / 1e6) for key, each in areas_m2.items()},
        "least_safe": found.least_safe.slide,
        "slides": [each.slide for each in found.slides],
        "displacement_model": shaken.name if shaken else "",
        "earthquakes": [each.describe() for each in shaken.earthquakes] if shaken else [],
        "models": shaken.models if shaken else [],
        "grid": describe_grid(plan.geodesy),
        "layers": {
            name: range_of(tally.spreads[LAYER_VALUES.of(name)], layer.unit)
            for name, layer in layers.items()
        },
        "scenario": plan.keys,
        "warnings": [],
    }
    if plan.range_m3:
        result["search"] = {
            "volume_m3": list(plan.range_m3),
            "spheres": tally.counts[SPHERES],
            "bounded_by": bounds_of(found),
            "lists_every_slide": found.is_complete,
        }
    result["verdict"] = verdict(plan, result, tally)
    add_doubts(result, *review.doubts)
    return result


def write_outputs(
    folder: Path,
    result: DeepSlidesResult,
    plan: Plan,
    found: Gathered,
    layers: Mapping[str, Layer],
    inputs: Inputs,
    sketch: Sketch,
    *,
    report: bool,
) -> None:
    grid, styled = plan.geodesy.grid, Result(folder, result).styled
    sections = _write_sections(folder, result, found, Sections(plan.settings, plan.strata, inputs))
    table = _table(found.slides, grid)
    style = vector_style("fill", style="no")
    write_layers(folder / SLIDES_FILE, {"slides": table}, {"slides": style_text(style)})
    write_frame(folder / _TABLE_FILE, table.drop(columns="geometry"))
    said = [*result["verdict"], *result["warnings"]]
    project = Project(folder, grid, result["title"], result["note"], said)
    project.add_layer_of(SLIDES_FILE, "slides", "Slides", "Polygon", grid.crs, style)
    layers = {name: styled(layer) for name, layer in layers.items()}
    for name in sorted(layers, key=lambda name: name != "hillshade"):
        is_main = name in ("hillshade", plan.shown)
        project.add_raster(
            name, layers[name], visible=is_main, group="" if is_main else "More layers"
        )
    project.add_layout(remarks=[gravest(result)])
    project.write()
    if report:
        from hazardmap._deep_slides.page import write_report

        shown = Shown.of_folder(folder, grid, sketch)
        marks = [Marks.of("Slides", table, _FACTS), *of_earthquakes(result["earthquakes"])]
        write_map_page(folder, result, shown, list(layers.values()), marks, about=result["verdict"])
        write_report(
            folder / REPORT_FILE,
            result,
            plan.strata.terrain,
            shown,
            layers[plan.shown],
            found.slides,
            sections,
        )


def _write_sections(
    folder: Path, result: DeepSlidesResult, found: Gathered, sections: Sections
) -> dict[str, dict[str, Any]]:
    """Returns their keys, by the slide's name."""
    assert found.least_safe
    slides = found.slides[:_MOST_SECTIONS] if result["search"] else found.slides
    slides = [*slides, *[found.least_safe] * all(each is not found.least_safe for each in slides)]
    (folder / "sections").mkdir(exist_ok=True)
    written, lacking = dict[str, dict[str, Any]](), []
    for each in slides:
        name = each.slide["name"]
        if keys := sections.keys(each):
            file = safe_name(
                name.zfill(3 * name.isdigit()),
                [Path(it.slide["section"]).stem for it in slides if it.slide["section"]],
            )
            each.slide["section"], written[name] = f"sections/{file}.toml", keys
            (folder / "sections" / f"{file}.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
        else:
            lacking.append(name)
    if lacking:
        text = f"No section is saved where its plane is level or meets a void: {listing(lacking)}."
        add_doubts(result, Doubt(text, Kind.NOTICE))
    return written


def _table(slides: Sequence[Candidate], grid: Grid) -> GeoDataFrame:
    rows = [
        {key: value for key, value in each.slide.items() if key not in ("center", "point", "cases")}
        | dict(zip(("center_x", "center_y", "center_z"), each.slide["center"], strict=True))
        | dict(zip(("point_x", "point_y"), each.slide["point"], strict=True))
        | {"bounded_by": ", ".join(each.slide["bounded_by"])}
        for each in slides
    ]
    outlines = shapely.transform(
        [each.outline for each in slides], lambda at: np.column_stack(grid.to_map(*at.T))
    )
    table = GeoDataFrame(rows, geometry=outlines, crs=grid.crs)
    return table.astype({"arias_m_s": float, "displacement_cm": float})
