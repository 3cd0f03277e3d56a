"""The transects, their slides and the band of ground between them, as GIS files."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Final, NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from hazardmap._core.arrays import Array
from hazardmap._core.errors import Review
from hazardmap._engine.geotiff import write_whole
from hazardmap._engine.layer import LegendEntry
from hazardmap._formats.tables.delimited import write_frame
from hazardmap._formats.vectors.geopackage import write_layers
from hazardmap._geo.grid import Grid
from hazardmap._maps.layers import LAYERS
from hazardmap._report.hazard_classes import Hazard, hazard_legend
from hazardmap._report.qgis import Project, category_style, style_text
from hazardmap._transects.band import Band
from hazardmap._transects.findings import VECTORS_FILE, Transect, TransectsResult
from hazardmap._transects.ground import Ground
from hazardmap._transects.layout import Trace
from hazardmap._transects.plane import Plane
from hazardmap._transects.rasters import rasters

_FIELDS: Final = (
    "name",
    "along_m",
    "factor_of_safety",
    "yield_coefficient",
    "critical_acceleration_g",
    "thrust_angle_deg",
    "arias_m_s",
    "displacement_cm",
    "problem",
    "section",
)
_ENDS = {"head": ("Head", "0,0,0,255"), "toe": ("Toe", "255,255,255,255")}


class Drawn(NamedTuple):
    grid: Grid
    tables: dict[str, GeoDataFrame]
    legend: Sequence[LegendEntry]


def write_gis(
    folder: Path,
    result: TransectsResult,
    traces: Sequence[Trace],
    plane: Plane,
    ground: Ground,
    review: Review,
) -> Drawn:
    """Also lists the rasters in the result."""
    crs, (legend, classes) = ground.geodesy.grid.crs, _classes(result)
    band = Band.of(result["transects"], traces, result["scenario"]["transects"].get("spacing_m"))
    tables = _tables(result["transects"], classes, traces, band, plane, crs)
    categories = {each.label: (each.label, each.colour) for each in legend}
    looks = {
        "heads_and_toes": (
            "Heads and toes",
            "Point",
            category_style("marker", "end", _ENDS, size=1.3),
        ),
        "transects": (
            "Transects",
            "Line",
            category_style("line", "class", categories, line_width=0.25),
        ),
        "band": (
            "Ground that would move",
            "Polygon",
            category_style("fill", "class", categories, outline_style="no"),
        ),
    }
    styles = {name: style_text(style) for name, (*_, style) in looks.items()}
    write_layers(folder / VECTORS_FILE, tables, styles)
    write_frame(folder / "transects.csv", tables["transects"].drop(columns="geometry"))
    grid, layers = rasters(result, traces, band, plane, ground, review)
    project = Project(folder, grid, result["title"], result["note"], result["warnings"])
    for name, (title, geometry, style) in looks.items():
        project.add_layer_of(VECTORS_FILE, name, title, geometry, crs, style)
    for layer, values in layers:
        tags = {"NOTE": result["note"] or ""}
        write_whole(folder / f"{layer.name}.tif", grid, layer, values, tags)
        project.add_raster(layer.name, layer, visible=layer.name == "hillshade")
        known = values[~np.isnan(values) & (values != layer.nodata)]
        result["layers"][layer.name] = {
            "unit": layer.unit,
            "minimum": float(known.min()) if known.size else None,
            "maximum": float(known.max()) if known.size else None,
        }
    project.write()
    return Drawn(grid, tables, legend)


def _tables(
    found: Sequence[Transect],
    classes: Sequence[str],
    traces: Sequence[Trace],
    band: Band,
    plane: Plane,
    crs: CRS,
) -> dict[str, GeoDataFrame]:
    rows = [_row(each) | {"class": label} for each, label in zip(found, classes, strict=True)]

    def table(shapes: Array | list[shapely.Geometry], chosen: Iterable[int]) -> GeoDataFrame:
        return GeoDataFrame(
            [rows[n] for n in chosen], geometry=plane.shapes_in(shapes, crs), crs=crs
        )

    slid = {n: slide for n, each in enumerate(found) if (slide := each["slide"])}
    ends = [
        traces[n].line.interpolate(along_m)
        for n, slide in slid.items()
        for along_m in (slide["toe_m"], slide["head_m"])
    ]
    return {
        "heads_and_toes": table(ends, np.repeat([*slid], 2)).assign(
            end=["toe", "head"] * len(slid)
        ),
        "transects": table([each.line for each in traces], range(len(traces))),
        "band": table(band.moving[[*slid]], slid),
    }


def _row(found: Transect) -> dict[str, object]:
    row: dict[str, object] = {key: found[key] for key in _FIELDS if key in found}
    if slide := found["slide"]:
        row |= {"slide_depth_m": slide["depth_m"], "slide_height_m": slide["height_m"]}
    return row


def _classes(result: TransectsResult) -> tuple[list[LegendEntry], list[str]]:
    """By displacement or, with no earthquake, by critical acceleration."""
    none, found = LegendEntry(0, "#999999", "No result"), result["transects"]
    if result["earthquakes"]:
        legend = hazard_legend(result["scenario"]["model"]["class_limits_cm"])
        labels = {each.key: entry.label for each, entry in zip(Hazard, legend, strict=True)}
        return [*legend, none], [
            labels.get(each["hazard_class"] or "", none.label) for each in found
        ]
    legend = LAYERS["critical_acceleration"].legend
    values = (each["critical_acceleration_g"] for each in found)
    return [*legend, none], [
        none.label if value is None else next(each.label for each in legend if value < each.value)
        for value in values
    ]
