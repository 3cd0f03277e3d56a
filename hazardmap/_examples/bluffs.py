"""Generated bluffs with the dimensions that Jibson and Keefer (1994) give. Not real ground.

Theirs trend north-northeast, stand 35 m high on average and up to 70 m, and mostly slope at
15–25°. Loess, about 15 m thick, lies on Lafayette Gravel and that on the Jackson Formation.
"""

import math
from functools import cache
from pathlib import Path

import numpy as np
import shapely
from affine import Affine
from geopandas import GeoDataFrame
from rasterio.features import shapes
from scipy import ndimage

from hazardmap._core.arrays import Array
from hazardmap._examples.dem import write_dem
from hazardmap._formats.vectors.geopackage import write_features

CRS = "EPSG:32616"
_CELL_M, _ROWS, _COLS = 5.0, 700, 600
# Centred near 36.13 N 89.39 W, our approximation of the Stewart landslide's place.
_TRANSFORM = Affine(_CELL_M, 0, 283_400, 0, -_CELL_M, 4_002_750)
_TREND = math.radians(22.5)
_PLAIN_M, _LOESS_M, _GRAVEL_M = 85.0, 15.0, 8.0
_UNITS = ("alluvium", "Jackson Formation", "Lafayette Gravel", "loess")


def write_elevations(path: Path, above_plain_m: Array, about: str) -> None:
    write_dem(path, (_PLAIN_M + above_plain_m).astype(np.float32), _TRANSFORM, CRS, about)


def write_heights(folder: Path) -> Array:
    """Returns the heights above the plain."""
    above_plain_m = _relief()[0]
    write_elevations(
        folder / "dem.tif", above_plain_m, "Generated, idealised bluffs. Not real terrain"
    )
    return above_plain_m


def line_along_face(first_m: float, last_m: float) -> shapely.LineString:
    """Halfway up the face, between two distances north-northeast of the middle."""
    along = np.arange(first_m, last_m + 1, 25)
    inland = 50 + _foot_m(along)
    east = along * math.sin(_TREND) + inland * math.cos(_TREND)
    north = along * math.cos(_TREND) - inland * math.sin(_TREND)
    x, y = _TRANSFORM * (east / _CELL_M + _COLS / 2, _ROWS / 2 - north / _CELL_M)
    return shapely.LineString(np.column_stack([x, y]))


def _foot_m(along_m: Array) -> Array:
    """How far inland of the middle the bluff starts."""
    return np.asarray(-450 - 90 * np.sin(along_m / 330))


def write(folder: Path) -> None:
    above_plain_m, crest_m = write_heights(folder), _relief()[1]
    below_crest_m = crest_m - above_plain_m
    codes = np.select(
        [above_plain_m < 0.5, below_crest_m > _LOESS_M + _GRAVEL_M, below_crest_m > _LOESS_M],
        [0, 1, 2],
        default=3,
    )
    outlines, found = zip(*shapes(codes.astype(np.uint8), transform=_TRANSFORM), strict=True)
    polygons = np.array([shapely.geometry.shape(outline) for outline in outlines])
    fields = {
        "unit": np.array([_UNITS[int(code)] for code in found], dtype=object),
        "origin": np.full(len(found), "generated, idealised", dtype=object),
    }
    write_features(folder / "geology.gpkg", GeoDataFrame(fields, geometry=polygons, crs=CRS))


@cache
def _relief() -> tuple[Array, Array]:
    """Height above the plain, and the height that the upland has at each place."""
    random = np.random.default_rng(1811)

    def waves(length_m: float) -> Array:
        noise = ndimage.gaussian_filter(random.normal(size=(_ROWS, _COLS)), length_m / _CELL_M)
        return np.asarray((noise - noise.mean()) / noise.std())

    row, col = np.indices((_ROWS, _COLS))
    east, north = (col - _COLS / 2) * _CELL_M, (_ROWS / 2 - row) * _CELL_M
    along = east * math.sin(_TREND) + north * math.cos(_TREND)
    inland = east * math.cos(_TREND) - north * math.sin(_TREND) - _foot_m(along)
    low = inland + 18 * waves(60) < 0
    wander = along + 45 * waves(110)
    for mouth_m, reach_m in ((-1250, 700), (-520, 1150), (260, 850), (980, 1300), (1600, 600)):
        low |= np.abs(wander - mouth_m - 0.15 * inland) < 45 * (1 - inland / reach_m)
    crest_m = 30 + 40 * np.exp(-(((along - 500) / 420) ** 2)) + 0.5 * waves(150)
    face_deg = 20 + 5 * np.tanh(waves(200))
    face_m = ndimage.distance_transform_edt(~low) * _CELL_M * np.tan(np.radians(face_deg))
    return ndimage.gaussian_filter(np.minimum(face_m, crest_m), 1.2), crest_m
