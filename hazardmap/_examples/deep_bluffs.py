"""The generated bluffs, with lines along them and a water table."""

from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame
from scipy import ndimage

from hazardmap._examples import bluffs
from hazardmap._formats.vectors.geopackage import write_features

# Where each face begins and ends. At a ravine's mouth a transect would not run down the slope.
_FACES_M = {
    "A": (-1550, -1325),
    "B": (-1075, -625),
    "C": (-300, 200),
    "D": (500, 750),
    "E": (1150, 1450),
}


def write(folder: Path) -> None:
    heights_m = bluffs.write_heights(folder)
    lines = [bluffs.line_along_face(*ends_m) for ends_m in _FACES_M.values()]
    fields = {"name": list(_FACES_M), "origin": "generated, idealised"}
    write_features(folder / "bluff.gpkg", GeoDataFrame(fields, geometry=lines, crs=bluffs.CRS))
    # It rises from the plain into the upland, and never stands above the ground.
    water_m = np.minimum(0.45 * ndimage.gaussian_filter(heights_m, 6), heights_m) - 1
    bluffs.write_elevations(
        folder / "water-table.tif", water_m, "A generated water table. Not measured"
    )
