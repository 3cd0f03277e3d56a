"""Generated ground on awkward grids."""

import numpy as np
from affine import Affine
from PIL import ImageColor
from pyproj import Transformer
from scipy.ndimage import label
from support import NORTH, TEN_METRES, UTM, WEST, hills

import hazardmap as hm

GRIDS = {
    "projected": (TEN_METRES, UTM),
    "geographic": (Affine(2e-4, 0, 10, 0, -1e-4, 61), "EPSG:4326"),
    "turned": (Affine.translation(WEST, NORTH) * Affine.rotation(35) * Affine.scale(10, 12), UTM),
    "across 180°": (Affine(1e-4, 0, 179.995, 0, -1e-4, -17), "EPSG:4326"),
    "projected across 180°": (Affine(10, 0, 818_900, 0, -10, 8_118_000), "EPSG:32760"),
}
# One cell each, with the hazard of a critical acceleration of 0.01 g.
SPECKS = [(7, 9), (803, 1201), (1599, 1499)]


def run_on(site, name, **options):
    site.raster("dem.tif", hills(), *GRIDS[name])
    return hm.run(site.scenario(earthquake=[{"arias_m_s": 3}]), site.out, **options)


def run_with_specks(site, shape=(1600, 1500), **options):
    critical_g = np.full(shape, 0.9)
    critical_g[tuple(np.transpose([each for each in SPECKS if each[0] < shape[0]]))] = 0.01
    site.raster("slope.tif", np.full(shape, 20), compress="deflate")
    site.raster("ac.tif", critical_g, compress="deflate")
    settings = {
        "format": 1,
        "terrain": {"slope": site.folder / "slope.tif", "slope_units": "degrees"},
        "material": {"critical_acceleration_g": site.folder / "ac.tif"},
        "earthquake": {"arias_m_s": 3},
    }
    return hm.run(settings, site.out, layers=["hazard_class", "critical_acceleration"], **options)


def lonlat(name, col, row):
    transform, crs = GRIDS[name]
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(*transform * (col, row))
    return (lon + 180) % 360 - 180, lat


def cell_of(name, lon, lat):
    transform, crs = GRIDS[name]
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    return ~transform * (x % 360 if crs == "EPSG:4326" else x, y)


def patches(image, colour):
    """How many separate patches of a picture have that colour, or that a little shaded."""
    pixels, wanted = np.asarray(image.convert("RGB")), np.array(ImageColor.getrgb(colour))
    is_alike = ((pixels <= wanted) & (pixels >= 0.9 * wanted)).all(axis=2)
    return label(is_alike, np.ones((3, 3)))[1]
