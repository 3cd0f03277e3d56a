"""The GeoPackage, tables, QGIS project and page of an exposure."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from geopandas import GeoDataFrame
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch

from hazardmap._core.doubts import Doubt, Kind, add_doubts
from hazardmap._core.wording import displacement_words
from hazardmap._engine.layer import LegendEntry
from hazardmap._exposure.findings import Amounts, Exposure, structure_words
from hazardmap._exposure.hazard_map import CLASS_KEYS, HazardMap
from hazardmap._exposure.hits.findings import Hits
from hazardmap._exposure.tables import MOST_ROWS, AssetTables
from hazardmap._formats.tables.delimited import write_frame, write_table
from hazardmap._formats.vectors.features import geometries_of
from hazardmap._geo.geodesy import to_map
from hazardmap._report.canvas import HALO, Canvas, figure_style
from hazardmap._report.pages import write_page
from hazardmap._report.pictures import Picture, finish, map_axes
from hazardmap._report.publish import REPORT_FILE
from hazardmap._report.qgis import Project, category_style, style_text
from hazardmap._report.result import classes_of
from hazardmap._report.web.marks import Marks

_FILE, _MOST_DRAWN, _MOST_NUMBERED = "exposure.gpkg", 60_000, 10
_FACTS = {
    "stretch_name": "",
    "number": "number",
    "from_km": "from km",
    "worst_displacement_cm": "up to {} cm",
    "chance_hit": "hit:",
    "chance_cut": "cut:",
}
# Title, geometry, symbol and its look, from the top of the legend down.
Styled = dict[str, tuple[str, str, str, dict[str, object]]]
_LAYERS: Styled = {
    "points": ("Points", "Point", "marker", {"size": 2}),
    "worst_stretches": ("Worst stretches", "Line", "line", {"line_width": 1.4}),
    "lines_by_class": ("Lines, cut by class", "Line", "line", {"line_width": 0.7}),
    "lines": ("Whole lines, by their worst class", "Line", "line", {"line_width": 0.7}),
    "polygons": ("Polygons, by their worst class", "Polygon", "fill", {"outline_width": 0.1}),
}
# The classes' own pale yellow would not show as a thin line, and green is too like orange to some.
LOW_COLOUR, NO_RESULT_ENTRY = "#74add1", LegendEntry(0, "#999999", "No result")


def write_outputs(
    folder: Path, findings: Exposure, totals: Amounts, tables: AssetTables, hazard: HazardMap
) -> None:
    classes = classes_of(hazard.result) | {"no_result": NO_RESULT_ENTRY}
    classes["low"] = classes["low"]._replace(colour=LOW_COLOUR)
    write_totals(folder, findings, totals, dict)
    rising = {key: classes[key] for key in CLASS_KEYS}
    title = "The assets by hazard class, with the worst numbered"
    picture = write_assets(folder, findings, tables, hazard, _LAYERS, rising, title)
    template = "_exposure/templates/exposure.html"
    write_page(
        folder / REPORT_FILE,
        template,
        it=findings,
        totals=totals,
        classes=classes,
        picture=picture,
        displacement_words=displacement_words,
        structure_words=structure_words,
    )


def write_totals(
    folder: Path,
    findings: Exposure | Hits,
    totals: Mapping[str, Any],
    columns_of: Callable[[Any], dict[str, Any]],
) -> None:
    """A row for each measure of all the assets, and then of each group."""
    groups = {"all": totals} | {f"{findings['field']}: {k}": v for k, v in findings["by"].items()}
    rows = [
        {
            "assets": group,
            "measure": f"sum: {findings['sum_field']}" if measure == "sum" else measure,
            **columns_of(amounts),
        }
        for group, measures in groups.items()
        for measure, amounts in measures.items()
    ]
    write_table(folder / "exposure.csv", rows)


def write_assets(
    folder: Path,
    findings: Exposure | Hits,
    tables: AssetTables,
    hazard: HazardMap,
    layers: Styled,
    classes: dict[str, LegendEntry],
    title: str,
) -> Picture | None:
    """Their files and map.html. `classes` are by value: no result first, and then from the lowest up."""
    shown, field = tables.shown(classes), tables.field
    # Lines are drawn by their finest parts.
    hidden = {"lines", *(["worst_stretches"] if "lines_by_class" in shown else [])}
    drawn = {name: table for name, table in shown.items() if name not in hidden}
    marks = [
        Marks.of(own, drawn[name], _FACTS, (field, classes), is_filled=True)._replace(
            total=tables.rows[name]
        )
        for name, (own, *_) in reversed(layers.items())
        if name in drawn
    ]
    hazard.write_map_page(folder, findings, marks)
    if not shown:
        return None
    _write_files(folder, findings, tables, shown, hazard, layers, classes)
    with figure_style():
        return _picture(title, findings, drawn, hazard, field, classes)


def _write_files(
    folder: Path,
    findings: Exposure | Hits,
    tables: AssetTables,
    shown: dict[str, GeoDataFrame],
    hazard: HazardMap,
    layers: Styled,
    classes: dict[str, LegendEntry],
) -> None:
    no_result, *others = classes.items()
    categories = {key: (each.label, each.colour) for key, each in (*others, no_result)}
    about = [findings["made_from"], *findings["warnings"]]
    project = Project(folder, hazard.grid, findings["title"], findings["note"], about)
    styles: dict[str, Element] = {}
    for name, (title, geometry, symbol, look) in layers.items():
        if (table := shown.get(name)) is not None:
            styles[name] = category_style(symbol, tables.field, categories, **look)
            project.add_layer_of(
                _FILE, name, title, geometry, table.crs, styles[name], visible=name != "lines"
            )
            if name == "lines_by_class":  # Only for drawing.
                continue
            if tables.rows[name] > len(table) or len(table) > MOST_ROWS:
                add_doubts(
                    findings,
                    Doubt(f"{name}.csv would be too long, and is only in {_FILE}.", Kind.NOTICE),
                )
            else:
                write_frame(folder / f"{name}.csv", table.drop(columns="geometry"))
    tables.save(folder / _FILE, {name: style_text(each) for name, each in styles.items()})
    project.write()


def _picture(
    title: str,
    findings: Exposure | Hits,
    tables: dict[str, GeoDataFrame],
    hazard: HazardMap,
    field: str,
    classes: dict[str, LegendEntry],
) -> Picture:
    canvas, grid = Canvas(hazard.shown), hazard.grid
    figure, axes = map_axes(canvas, 7.5)
    canvas.draw_relief(axes)
    for name, table in tables.items():
        rows_of = table.groupby(field).indices
        for key in filter(rows_of.__contains__, classes):  # The worst on top.
            rows, colour = rows_of[key], classes[key].colour
            own = geometries_of(table)[rows[:: rows.size // _MOST_DRAWN + 1]]
            if name not in ("points", "polygons"):
                lines = np.split(
                    shapely.get_coordinates(own), shapely.get_num_coordinates(own).cumsum()[:-1]
                )
                width = 1 if key in list(classes)[:2] else 2.4
                axes.add_collection(LineCollection(lines, colors=colour, lw=width), autolim=False)
            else:
                spots = shapely.get_coordinates(shapely.centroid(own))
                x, y = to_map(grid, spots[:, 0], spots[:, 1], table.crs)
                size = 5 if len(table) < 2000 else 1
                axes.plot(x, y, "o", c=colour, ms=size, mew=0, scalex=False, scaley=False)
    ranked = findings["worst_stretches"] or findings["worst_assets"]
    for rank, each in enumerate(ranked[:_MOST_NUMBERED], start=1):
        x, y = to_map(grid, np.array(each["longitude"]), np.array(each["latitude"]))
        place = float(x), float(y)
        axes.annotate(
            str(rank), place, (5, 4), textcoords="offset points", weight="bold", path_effects=HALO
        )
    canvas.draw_scale_bar(axes)
    no_result, *others = classes.values()
    handles = [Patch(fc=each.colour, label=each.label) for each in (*others, no_result)]
    return finish(title, figure, handles)
