"""The GIS files of a back-analysis."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoDataFrame

from hazardmap._core.arrays import Array
from hazardmap._engine.geotiff import write_whole
from hazardmap._engine.layer import Layer, LegendEntry
from hazardmap._formats.vectors.geopackage import write_features
from hazardmap._geo.geodesy import WGS84
from hazardmap._paleo.bounds import bounding
from hazardmap._paleo.chain import Chain
from hazardmap._paleo.epicentres import Epicentres, credible_region
from hazardmap._paleo.estimate import Estimate
from hazardmap._paleo.findings import StudyResult
from hazardmap._paleo.sites.slopes import Slopes
from hazardmap._paleo.source import SourceMap
from hazardmap._report.legends import BLUES, MAGNITUDE_LEGEND
from hazardmap._report.qgis import Project, category_style, vector_style
from hazardmap._report.shown import Shown
from hazardmap._report.web.marks import Marks
from hazardmap._report.web.page import write_map_page

# The maps of a back-analysis, over candidate epicentres.
SOURCE_LAYERS = {
    name: Layer(name, title, "magnitude", f"{title}; 10 is 10 or more", MAGNITUDE_LEGEND)
    for name, title in (
        ("least_magnitude", "Least magnitude that triggers the slides"),
        ("greatest_magnitude", "Greatest magnitude that spares the slopes that stood"),
        ("possible_magnitude", "Least magnitude, where an earthquake can do both"),
    )
}


def probability_layer(probability: Array) -> Layer:
    """Its classes are the regions that hold the epicentre with 99, 90 and 50 % probability."""
    limits = [float(probability[credible_region(probability, p)].min()) for p in (0.99, 0.9, 0.5)]
    labels = ("The rest", "99 % region", "90 % region", "50 % region")
    entries = zip([*limits, math.inf], ("#ffffff", *BLUES[1:4]), labels, strict=True)
    return Layer(
        "source_probability",
        "Where the epicentre lay",
        "probability",
        "Probability that the epicentre lay in this cell",
        tuple(LegendEntry(*entry) for entry in entries),
    )


def write_gis(
    folder: Path,
    result: StudyResult,
    sites: Sequence[Slopes],
    chain: Chain,
    source: SourceMap | None,
    estimate: Estimate | None,
) -> None:
    note, points = result["note"], _site_points(sites, chain, result["note"])
    write_features(folder / "sites.gpkg", points)
    if estimate:
        view = estimate.epicentres.grid
    else:
        view = Epicentres(points.geometry.x.to_numpy(), points.geometry.y.to_numpy(), 10).grid
    project = Project(folder, view, result["title"], note, result["warnings"])
    rasters = []
    if estimate:
        _add_source(project, estimate)
    if estimate and estimate.probability is not None:
        rasters.append((probability_layer(estimate.probability), view, estimate.probability))
    if source:
        rasters += [
            (SOURCE_LAYERS[name], source.grid, each) for name, each in source.layers.items()
        ]
    kinds = {"false": ("Slid", "0,0,0,255"), "true": ("Stood", "255,255,255,255")}
    style = category_style("marker", "stood", kinds, size=2.5 if len(points) < 50 else 0.8)
    project.add_vector("sites.gpkg", "Slopes", "Point", WGS84, style)
    for number, (layer, grid, values) in enumerate(rasters):
        tags = {"NOTE": note} if note else {}
        write_whole(folder / f"{layer.name}.tif", grid, layer, values.astype(np.float32), tags)
        project.add_raster(layer.name, layer, visible=number == 0)
    project.write()
    layers = [
        (Shown.of_arrays(grid, {layer.name: values}), layer) for layer, grid, values in rasters
    ]
    about = [*estimate.magnitude["verdict"], *estimate.position["verdict"]] if estimate else []
    write_map_page(
        folder, result, Shown.of_arrays(view, {}), layers, _marks(points, estimate), about=about
    )


def _marks(points: GeoDataFrame, estimate: Estimate | None) -> list[Marks]:
    kinds = {True: LegendEntry(0, "#ffffff", "Stood"), False: LegendEntry(1, "#000000", "Slid")}
    facts = {"site": "", "number": "number", "critical_acceleration_g": "ac {} g"}
    marks = [Marks.of("Slopes", points, facts, ("stood", kinds))]
    if estimate and estimate.reach:
        marks.insert(0, Marks.plain("Source zone", [estimate.reach.zone], WGS84, "#d55e00"))
    if estimate and estimate.probability is not None:
        place = shapely.Point(estimate.position["longitude"], estimate.position["latitude"])
        marks.append(Marks.plain("Likeliest epicentre", [place], WGS84, "#f0e442"))
    return marks


def _add_source(project: Project, estimate: Estimate) -> None:
    def feature(geometry: shapely.Geometry) -> list[object]:
        low, high = estimate.magnitude["interval"]
        properties = {"magnitude": estimate.magnitude["estimate"], "low": low, "high": high}
        properties["is_lower_bound"] = estimate.magnitude["is_lower_bound"]
        return [
            {"type": "Feature", "properties": properties, "geometry": geometry.__geo_interface__}
        ]

    if estimate.probability is not None:
        star = vector_style("marker", name="star", size=6, color="255,255,255,255")
        place = shapely.Point(estimate.position["longitude"], estimate.position["latitude"])
        project.add_geojson(
            "epicentre.geojson", "Likeliest epicentre", "Point", feature(place), star
        )
    if estimate.reach:
        zone, outline = feature(estimate.reach.zone), vector_style("fill", style="no")
        project.add_geojson("source_zone.geojson", "Source zone", "Polygon", zone, outline)


def _site_points(sites: Sequence[Slopes], chain: Chain, note: str | None) -> GeoDataFrame:
    def joined(values: Callable[[Slopes], Array | str | bool]) -> Array:
        return np.concatenate([np.broadcast_to(values(each), each.numbers.shape) for each in sites])

    critical_g, bounds = joined(lambda s: s.critical_g), joined(lambda s: bounding(s, chain))
    used_g = np.where(bounds, critical_g, np.nan)
    fields = {
        "site": joined(lambda s: s.settings.name).astype(object),
        "number": joined(lambda s: s.numbers),
        "stood": joined(lambda s: s.settings.stood),
        "least_factor_of_safety": joined(lambda s: s.least_safety),
        "critical_acceleration_g": critical_g,
        "bounds": bounds,
        chain.shaking.magnitude_key: chain.magnitude(
            used_g, chain.at_distance(chain.settings.distance_km)
        ),
        **(
            {"arias_m_s": chain.failure.arias_m_s(used_g)}
            if chain.failure.model.arias_exponent
            else {}
        ),
        "note": joined(lambda s: s.note or note or "").astype(object),
    }
    points = shapely.points(joined(lambda s: s.longitude), joined(lambda s: s.latitude))
    return GeoDataFrame(fields, geometry=points, crs=WGS84)
