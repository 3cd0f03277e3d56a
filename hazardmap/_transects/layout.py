"""Where the transects lie, on a plane that is true to scale about them."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import shapely
from geopandas import GeoSeries
from pyproj import CRS

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError, Review
from hazardmap._formats.vectors.features import LINES, field_of, read_features
from hazardmap._geo.geodesy import WGS84, Geodesy, plane_about
from hazardmap._geo.polygon_cells import reaching
from hazardmap._transects.schema import Layout

_MOST_TRANSECTS = 50_000


class Trace(NamedTuple):
    name: str
    line: shapely.LineString
    # The number of the line that it crosses, and how far along that. None if it was drawn.
    bluff: int | None = None
    along_m: float | None = None


def lay_out(settings: Layout, geodesy: Geodesy, review: Review) -> tuple[list[Trace], CRS]:
    file = settings.along or settings.lines
    assert file
    features = read_features(file.vector_options(), review, kinds=[LINES])
    reaching(features, geodesy, review)
    middle = (
        features.geometry.iloc[[len(features) // 2]].representative_point().to_crs(WGS84).iloc[0]
    )
    plane = plane_about(middle.x, middle.y, "distance")
    lines = shapely.line_merge(np.asarray(features.geometry.to_crs(plane).array), directed=True)
    parts, owner = shapely.get_parts(lines, return_index=True)
    field = settings.field or next(
        (f for f in features.columns if str(f).casefold() == "name"), None
    )
    given = field_of(features, field) if field else np.full(len(features), None)
    names = [str(features.index[n] if given[n] in (None, "") else given[n]) for n in owner]
    seen: Counter[str] = Counter()
    for index, name in enumerate(list(names)):
        seen[name] += 1
        names[index] += f" ({seen[name]})" * (seen[name] > 1)
    if settings.lines:
        return [Trace(*each) for each in zip(names, parts, strict=True)], plane
    assert settings.spacing_m
    assert settings.length_m
    if shapely.length(parts).sum() / settings.spacing_m > _MOST_TRANSECTS:
        raise InputError(
            f"that is past the limit of {_MOST_TRANSECTS:,} transects. Raise spacing_m."
        )
    traces = []
    for number, (name, line) in enumerate(zip(names, parts, strict=True), start=1):
        prefix = f"{name} " * (len(parts) > 1)
        for along_m, across in _across(line, settings.spacing_m, settings.length_m):
            station = f"{prefix}{int(along_m // 1000)}+{along_m % 1000:05.1f}".removesuffix(".0")
            traces.append(Trace(station, across, number, along_m))
    return traces, plane


def _across(
    line: shapely.LineString, spacing_m: float, length_m: float
) -> list[tuple[float, shapely.LineString]]:
    """From its left to its right, and square to its trend, not to each of its kinks."""

    def at(along_m: Array) -> Array:
        points = shapely.line_interpolate_point(line, along_m.clip(0, line.length))
        return np.asarray(shapely.get_coordinates(points))

    # The slack is for a line that was measured on a map's grid, and not on the ground.
    stations = np.arange(0, line.length + min(0.001 * line.length, spacing_m / 2), spacing_m)
    reach_m = min(max(spacing_m / 2, length_m / 8), line.length / 4)
    east, north = (at(stations + reach_m) - at(stations - reach_m)).T
    half = np.column_stack([north, -east]) * (length_m / 2 / np.hypot(east, north))[:, None]
    lines = shapely.linestrings(np.stack([at(stations) - half, at(stations) + half], axis=1))
    return list(zip(stations.tolist(), lines, strict=True))


def in_crs(shapes: "Array | list[shapely.Geometry]", plane: CRS, crs: CRS) -> Array:
    return np.asarray(GeoSeries(shapes, crs=plane).to_crs(crs.to_2d()).array)
