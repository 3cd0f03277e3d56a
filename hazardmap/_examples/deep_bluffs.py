"""The generated bluffs, with lines along them and a water table."""

from pathlib import Path

from geopandas import GeoDataFrame

from hazardmap._examples import bluffs, wet_bluffs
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
    wet_bluffs.write(folder)
    lines = [bluffs.line_along_face(*ends_m) for ends_m in _FACES_M.values()]
    fields = {"name": list(_FACES_M), "origin": "generated, idealised"}
    write_features(folder / "bluff.gpkg", GeoDataFrame(fields, geometry=lines, crs=bluffs.CRS))
