"""The order of the worst assets, and their rows in exposure.json."""

import numpy as np
import shapely
from affine import Affine
from geopandas import GeoDataFrame
from rasterio.features import geometry_mask

from hazardmap._core.arrays import Array
from hazardmap._core.wording import MOST_MEANINGFUL_CM
from hazardmap._exposure.findings import Worst
from hazardmap._exposure.hazard_map import HazardMap
from hazardmap._formats.vectors.features import LINES, POLYGONS, geometries_of
from hazardmap._geo.geodesy import wrap_longitude
from hazardmap._geo.grid import TILE_SIZE, Tile
from hazardmap._geo.polygon_cells import on_grid
from hazardmap._report.hazard_classes import Hazard

MOST_RANKED = 25


def ranking_keys(classes: Array, worst_cm: Array, size: Array) -> Array:
    """The worst is least: by what a page says of it, and among equals by size."""
    said_cm = np.where(worst_cm > MOST_MEANINGFUL_CM, np.inf, worst_cm.round(1))
    said_cm[classes == Hazard.STATICALLY_UNSTABLE] = np.inf
    return -np.array([classes, said_cm, size], float)


def _or_none(value: float) -> float | None:
    return None if np.isnan(value) else value


def spots_of(table: GeoDataFrame, hazard: HazardMap) -> list[tuple[float, float]]:
    """The longitude and latitude of a point, of a line's middle, or of a polygon's worst ground."""
    shapes = on_grid(geometries_of(table), table.crs, hazard.grid)
    spots = [hazard.geodesy.lonlat(*_spot(each, hazard)) for each in shapes]
    return [(round(float(wrap_longitude(x, 0)), 6), round(float(y), 6)) for x, y in spots]


def _spot(shape: shapely.Geometry, hazard: HazardMap) -> Array:
    if shapely.get_dimensions(shape) == LINES:
        shape = shape.interpolate(0.5, normalized=True)
    elif shapely.get_dimensions(shape) == POLYGONS and (
        window := Tile.about(np.reshape(shape.bounds, (2, 2))).overlap(hazard.grid.whole)
    ):
        worst, whole = -np.inf, shapely.make_valid(shape)
        for tile in window.split(4 * TILE_SIZE):
            values = np.where(hazard.fails_at_rest(tile), np.inf, hazard.values(tile))
            corner = Affine.translation(tile.col, tile.row)
            values[
                np.isnan(values) | geometry_mask([whole], tile.shape, corner, all_touched=True)
            ] = -np.inf
            row, col = np.add(divmod(values.argmax(), tile.width), (tile.row, tile.col))
            if (
                values.max() > worst
                and (part := whole & shapely.box(col, row, col + 1, row + 1)).area
            ):
                worst, shape = values.max(), part
    return np.asarray(shapely.get_coordinates(shape.representative_point())[0])


def worst_rows(
    table: GeoDataFrame, names: Array, hazard: HazardMap, *, along: bool = False
) -> list[Worst]:
    spots = spots_of(table, hazard)
    rows: list[Worst] = []
    for row, name, spot in zip(table.to_dict("records"), names, spots, strict=True):
        rows.append(
            {
                "number": row["number"],
                "name": name,
                "hazard_class": row["hazard_class"],
                "worst_displacement_cm": _or_none(row["worst_displacement_cm"]),
                "mean_displacement_cm": _or_none(row["mean_displacement_cm"]),
                "longitude": spot[0],
                "latitude": spot[1],
            }
        )
        if along:
            rows[-1].update({"from_km": row["from_km"], "length_km": round(row["length_km"], 5)})
    return rows
