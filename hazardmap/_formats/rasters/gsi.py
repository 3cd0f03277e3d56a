"""Japan's national DEM: the JPGIS (GML) sheets of the Geospatial Information Authority."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from uuid import uuid4

import numpy as np
from affine import Affine

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError, Review, quote
from hazardmap._formats.archives import Entry
from hazardmap._formats.crs import settle_crs
from hazardmap._formats.rasters.band import Band, RasterOptions
from hazardmap._formats.rasters.units import StatedUnits
from hazardmap._formats.text import first_text, read_entry, too_large, xml_text
from hazardmap._geo.grid import Grid

_KIND, _LIMIT_MB, _MOST_CELLS = "a sheet of Japan's DEM", 200, 10_000_000
_HEAD_BYTES = 2**14
# JGD2024 revised the heights, and kept the latitudes and longitudes of JGD2011.
_DATUMS = {"jgd2000": "EPSG:4612", "jgd2011": "EPSG:6668", "jgd2024": "EPSG:6668"}
_VOID, _NO_DATA = -9999, "データなし"
_STEPS_PER_DEGREE = 360_000


def _tag(name: str) -> str:
    return rf"<(?:\w+:)?{name}\b[^>]*>"


def is_sheet(start: str) -> bool:
    return bool(re.search(_tag("DEM"), start) and re.search(r"fgd\.gsi\.go\.jp|fguuid:", start))


def _fault(entry: Entry, cause: str) -> InputError:
    return InputError(
        f"{entry.name} is {_KIND}, but {cause}. Download it again from the GSI, as JPGIS (GML)."
    )


def _two_numbers(entry: Entry, text: str, name: str) -> tuple[float, float]:
    found = re.search(rf"{_tag(name)}\s*(\d+(?:\.\d*)?)\s+(\d+(?:\.\d*)?)\s*<", text)
    if not found:
        raise _fault(entry, f"it has no {name} of two numbers")
    return float(found[1]), float(found[2])


def _exact(degrees: float) -> float:
    """Corners are written to nine decimals, whose error would keep far sheets from lining up."""
    nearest = round(degrees * _STEPS_PER_DEGREE) / _STEPS_PER_DEGREE
    return nearest if abs(nearest - degrees) < 1e-8 else degrees


@dataclass(frozen=True)
class Sheet:
    """Its heights are parsed when they are asked for, since a download can hold gigabytes."""

    entry: Entry
    shape: tuple[int, int]
    low: tuple[float, float]
    datum: str
    # Keeps a file that has changed since an earlier run from being taken from the cache.
    opening: str = field(default_factory=lambda: uuid4().hex)

    def __getitem__(self, window: tuple[slice, slice]) -> Array:
        return _heights(self)[window]


def band_of_sheet(entry: Entry, options: RasterOptions, review: Review) -> Band:
    if options.variable or (options.band or 1) > 1:
        key = "variable" if options.variable else "band"
        raise InputError(f"{entry.name} holds only heights. Remove the {key} key.")
    head = first_text(entry, _HEAD_BYTES)
    (south, west), (north, east) = (
        map(_exact, _two_numbers(entry, head, name)) for name in ("lowerCorner", "upperCorner")
    )
    low, high = (_two_numbers(entry, head, name) for name in ("low", "high"))
    width, height = (int(last - first) + 1 for first, last in zip(low, high, strict=True))
    if min(width, height) < 1 or not (south < north <= 90 and west < east <= 180):
        raise _fault(entry, "its corners and limits describe no grid")
    if width * height > _MOST_CELLS:
        raise too_large(entry.path, f"{_MOST_CELLS:,} cells", _KIND)
    named = re.search(r"(?i)srsName\s*=\s*.(?:fguuid:)?(jgd\d+)", head)
    datum = named[1].lower() if named else ""
    bounds = west, south, east, north
    crs = settle_crs(options.path, _DATUMS.get(datum), options.crs, bounds, review, options.written)
    review.files.append(entry.file)
    corner = Affine((east - west) / width, 0, west, 0, (south - north) / height, north)
    sheet = Sheet(entry, (height, width), low, datum)
    return Band(
        entry, options, Grid(height, width, corner, crs), StatedUnits(entry.name, ("m",)), sheet
    )


def preference(band: Band) -> tuple[str, int]:
    """By the name of a sheet: laser surveys (A) before photogrammetry (B, C), then the newest."""
    found = re.search(r"(?i)DEM\d+([A-Z])(?:-(\d{8}))?", band.entry.name)
    return (found[1].upper(), -int(found[2] or 0)) if found else ("Z", 0)


@lru_cache(maxsize=64)
def _heights(sheet: Sheet) -> Array:
    """Voids before the start point, and after the last height, are not listed."""
    entry, (height, width) = sheet.entry, sheet.shape
    text = xml_text(read_entry(entry, _LIMIT_MB, _KIND))
    parts = re.split(r"</?(?:\w+:)?tupleList\b[^>]*>", text)
    if len(parts) > 3:
        raise InputError(f"{entry.name} holds several sheets. Give each as a file of its own.")
    if len(parts) < 3 or not re.search(r"</(\w+:)?DEM\s*>", parts[2]):
        raise _fault(entry, "it is cut short, or has no tupleList")
    listed, around = parts[1], parts[0] + parts[2]
    order = re.search(r"sequenceRule[^>]*order\s*=\s*[\"']([^\"']*)", around)
    if order and order[1].replace(" ", "") != "+x-y":
        raise _fault(entry, f"its cells run in the order {quote(order[1])}, which is not read")
    start = _two_numbers(entry, around, "startPoint") if "startPoint" in around else sheet.low
    col, row = (int(at - low) for at, low in zip(start, sheet.low, strict=True))
    words = listed.replace(",", " ").split()
    try:
        if len(words) != 2 * listed.count(","):
            raise ValueError("a height or its kind is missing")
        values = np.array(words[1::2], np.float32)
    except ValueError as error:
        raise _fault(entry, f"it has text among its heights ({str(error)[:100]})") from error
    first = row * width + col
    if min(col, row) < 0 or col >= width or first + values.size > height * width:
        raise _fault(entry, f"its {values.size:,} heights do not fit its grid from the startPoint")
    values[values == _VOID] = np.nan
    if _NO_DATA in listed:
        values[[kind == _NO_DATA for kind in words[::2]]] = np.nan
    heights = np.full(height * width, np.nan, np.float32)
    heights[first : first + values.size] = values
    return heights.reshape(height, width)
