"""Telling what a file is from its first bytes, so that a refusal can name it."""

import re

from hazardmap._core.errors import InputError
from hazardmap._formats.archives import Entry

RASTER, VECTOR, TABLE, SHAKEMAP = "a raster", "vector data", "a table", "a ShakeMap"
GRID_XML_INSTEAD = (
    "In place of shake_result.hdf, download the event's grid.xml from the same list, and give that "
    "as shakemap."
)
_UNPACK = "Unpack it, and name the file inside."
_ORIGINAL = "Give the data that it was made from."
# A pattern for the first bytes, what such a file is, what we read it as, and else the remedy.
_SIGNATURES: tuple[tuple[bytes, str, tuple[str, ...], str], ...] = (
    (rb"7z\xbc\xaf", "a 7-Zip archive", (), _UNPACK),
    (rb"Rar!", "a RAR archive", (), _UNPACK),
    (rb"BZh\d1AY", "a bzip2 archive", (), _UNPACK),
    (rb"\xfd7zXZ", "an xz archive", (), _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", (), _UNPACK),
    (rb"\x1f\x8b\x08", "a gzip archive", (), _UNPACK),
    (rb"%PDF", "a PDF document", (), _ORIGINAL),
    (rb"PK\x03\x04.*word/", "a Word document", (), _ORIGINAL),
    (rb"LASF", "a lidar point cloud", (), "Grid its ground points into a DEM first."),
    (rb"AC10\d\d", "an AutoCAD drawing", (), "Export it as a GeoPackage."),
    (rb"PAR1", "a Parquet file", (), "Export it as a GeoPackage, or as CSV."),
    (rb"msid", "a MrSID image", (), "Export it as a GeoTIFF."),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", (), "Export it as a GeoTIFF."),
    (
        rb"\x00\x01\x00\x00Standard (Jet|ACE)",
        "an Access database",
        (),
        "Export it as a GeoPackage.",
    ),
    (rb"version https://git-lfs", "a Git LFS pointer", (), "Download the file that it stands for."),
    (
        rb"(?i)\s*(<!doctype html|<html)",
        "a web page",
        (),
        "The download may have needed a login: fetch the data file itself.",
    ),
    (rb"[^\0]{0,200}<qgis\b", "a QGIS project or style", (), "Name the layer's own file."),
    (rb"[^\0]{0,400}<(\w+:)?shakemap_grid", "a ShakeMap grid", (), "Give it as shakemap."),
    (rb"[^\0]*fgd\.gsi\.go\.jp[^\0]*<DEM\b", "a sheet of Japan's DEM", (RASTER,), ""),
    (rb"II[*+]\0|MM\0[*+]", "a TIFF raster", (RASTER,), ""),
    (rb"\x89PNG|\xff\xd8\xff", "a picture", (RASTER,), ""),
    (rb"\x89HDF|CDF[\x01\x02\x05]", "an HDF5 or NetCDF file", (RASTER,), ""),
    (rb"(?i)\s*(ncols\s+\d|north:)", "a text grid", (RASTER,), ""),
    (rb"\x00\x00\x27\x0a", "a Shapefile", (VECTOR,), ""),
    (rb"SQLite format 3", "a GeoPackage or SQLite database", (RASTER, VECTOR), ""),
    (rb"\xd0\xcf\x11\xe0|PK\x03\x04", "a workbook or Office document", (TABLE,), ""),
)
_INSTEAD = {RASTER: "a GeoTIFF", VECTOR: "a GeoPackage", TABLE: "CSV or a workbook"}
_INSTEAD[SHAKEMAP] = "the event's grid.xml or raster.zip"
# An export helps only where what it makes is wanted.
_MAKES = {"GeoTIFF": (RASTER,), "DEM": (RASTER,), "GeoPackage": (VECTOR,), "CSV": (VECTOR, TABLE)}


def refuse_other_format(entry: Entry, wanted: str) -> None:
    """Raises if the file is plainly not what is `wanted`."""
    start = entry.start()
    for pattern, name, read_as, remedy in _SIGNATURES:
        if re.match(pattern, start, re.DOTALL):
            if wanted in read_as or wanted in name:
                return
            raise InputError(
                f"{entry.name} is {name}, which is not read as {wanted}. "
                + _remedy(start, remedy, wanted)
            )


def _remedy(start: bytes, usual: str, wanted: str) -> str:
    if wanted == SHAKEMAP and start.startswith(b"\x89HDF"):
        return GRID_XML_INSTEAD
    made = [kind for word, kinds in _MAKES.items() if word in usual for kind in kinds]
    if usual and (wanted in made or not made):
        return usual
    return f"Give {_INSTEAD.get(wanted, 'the right file')} here."
