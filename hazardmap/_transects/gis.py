"""The transects, their slides and the band of ground between them, as GIS files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Final, NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from hazardmap._core.errors import Review
from hazardmap._engine.geotiff import write_whole
from hazardmap._engine.layer import Layer, LegendEntry
from hazardmap._formats.tables.delimited import write_frame
from hazardmap._formats.vectors.geopackage import write_layers
from hazardmap._geo.grid import Grid
from hazardmap._report.hazard_classes import Hazard, hazard_legend
from hazardmap._report.layers import LAYERS
from hazardmap._report.qgis import Project, category_style, style_text
from hazardmap._transects.band import Pieces, Strips
from hazardmap._transects.findings import VECTORS_FILE, Slide, Transect, TransectsResult
from hazardmap._transects.ground import Ground
from hazardmap._transects.layout import Trace
from hazardmap._transects.plane import Plane
from hazardmap._transects.rasters import rasters
from hazardmap._transects.stability import Analysed

_FIELDS: Final = (
    "name",
    "along_m",
    "factor_of_safety",
    "static_factor_of_safety",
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
    # The raster to show.
    layer: Layer


def write_gis(
    folder: Path,
    result: TransectsResult,
    analysed: Sequence[Analysed],
    traces: Sequence[Trace],
    plane: Plane,
    ground: Ground,
    review: Review,
) -> Drawn:
    """Also lists the rasters in the result."""
    crs, legend = ground.geodesy.grid.crs, _legend(result)
    strips = Strips(traces, result["scenario"]["transects"].get("spacing_m"))
    tables = _tables(result, legend, strips, plane, crs)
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
            "Slides",
            "Polygon",
            category_style("fill", "class", categories),
        ),
    }
    styles = {name: style_text(style) for name, (*_, style) in looks.items()}
    write_layers(folder / VECTORS_FILE, tables, styles)
    write_frame(folder / "transects.csv", tables["transects"].drop(columns="geometry"))
    grid, layers = rasters(result, traces, Pieces.of(analysed, strips), plane, ground, review)
    shown = "hazard_class" if result["earthquakes"] else "critical_acceleration"
    project = Project(folder, grid, result["title"], result["note"], result["warnings"])
    for name, (title, geometry, style) in looks.items():
        project.add_layer_of(VECTORS_FILE, name, title, geometry, crs, style)
    for layer, values in layers:
        tags = {"NOTE": result["note"] or ""}
        write_whole(folder / f"{layer.name}.tif", grid, layer, values, tags)
        project.add_raster(layer.name, layer, visible=layer.name in ("hillshade", shown))
        known = values[~np.isnan(values) & (values != layer.nodata)]
        result["layers"][layer.name] = {
            "unit": layer.unit,
            "minimum": float(known.min()) if known.size else None,
            "maximum": float(known.max()) if known.size else None,
        }
    project.write()
    return Drawn(grid, tables, next(each for each, _ in layers if each.name == shown))


def _tables(
    result: TransectsResult, legend: Sequence[LegendEntry], strips: Strips, plane: Plane, crs: CRS
) -> dict[str, GeoDataFrame]:
    def table(shapes: list[shapely.Geometry], rows: list[dict[str, object]]) -> GeoDataFrame:
        return GeoDataFrame(rows, geometry=plane.shapes_in(shapes, crs), crs=crs)

    def row(found: Transect, slide: Slide | None, of: Mapping[str, Any]) -> dict[str, object]:
        own: dict[str, object] = {key: of.get(key, found[key]) for key in _FIELDS if key in found}
        if slide:
            own |= {"slide_depth_m": slide["depth_m"], "slide_height_m": slide["height_m"]}
        return own | {"class": _label(of, legend, bool(result["earthquakes"]))}

    found, traces = result["transects"], strips.traces
    slides = [(n, slide) for n, each in enumerate(found) for slide in each["slides"]]
    # The transect's least FS and yield coefficient may be those of another slope.
    others = dict.fromkeys(
        ("factor_of_safety", "yield_coefficient", "thrust_angle_deg", "arias_m_s")
    )
    rows = [
        row(found[n], slide, {**({} if slide is found[n]["slide"] else others), **slide})
        for n, slide in slides
    ]
    ends = [traces[n].point(m) for n, each in slides for m in (each["toe_m"], each["head_m"])]
    return {
        "heads_and_toes": table(
            ends, [each | {"end": end} for each in rows for end in ("toe", "head")]
        ),
        "transects": table(
            [each.line for each in traces], [row(each, each["slide"], each) for each in found]
        ),
        "band": table(
            [strips.outline(n, each["toe_m"], each["head_m"]) for n, each in slides], rows
        ),
    }


def _legend(result: TransectsResult) -> list[LegendEntry]:
    """By displacement or, with no earthquake, by critical acceleration. The last is of no result."""
    legend = LAYERS["critical_acceleration"].legend
    if result["earthquakes"]:
        legend = hazard_legend(result["scenario"]["model"]["class_limits_cm"])
    return [*legend, LegendEntry(0, "#999999", "No result")]


def _label(found: Mapping[str, Any], legend: Sequence[LegendEntry], is_shaken: bool) -> str:
    if is_shaken:
        labels = {each.key: entry.label for each, entry in zip(Hazard, legend, strict=False)}
        return labels.get(found["hazard_class"], legend[-1].label)
    if (value := found["critical_acceleration_g"]) is None:
        return legend[-1].label
    return next(each.label for each in legend if value < each.value)
