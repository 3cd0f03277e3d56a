"""Picking the tiles of one raster from an archive, a folder or a wildcard."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely

from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, listing, quote
from hazardmap._engine.gdal import listening
from hazardmap._formats.archives import Entry, entries, shown
from hazardmap._formats.rasters import gsi
from hazardmap._formats.rasters.band import Band, RasterOptions, inspect, open_entry
from hazardmap._formats.rasters.data_array import band_of
from hazardmap._formats.tables.read import TABLE_SUFFIXES
from hazardmap._formats.text import first_text
from hazardmap._formats.vectors.layers import vector_entries
from hazardmap._geo.geodesy import to_map

# A file with one of these endings is a tile, and an error if it cannot be read.
_SUFFIXES = re.compile(
    r"\.(tiff?|gtiff?|hgt|asc|img|bil|bsq|flt|fit|nc|grd|dem|dt[012]|vrt|sdat|rst|xyz|jp2|ers)"
)
# And so is one that starts as a TIFF, a classic NetCDF or a text grid does.
_RASTER_MARK = r"II[*+]\0|MM\0[*+]|CDF[\x01\x02\x05]|(?i:\s*ncols\s+\d)"
# These are tiles if GDAL opens them so.
_OPEN_SUFFIXES = (".gpkg", ".dat", ".bin", ".txt", ".h5", "")
# Overviews and masks are TIFFs too.
_SIDECARS = (".ovr", ".msk", ".rrd", ".aux")
# Quality masks and previews that come with ASTER, AW3D30, Copernicus, NASADEM and TanDEM-X heights.
_COMPANIONS = re.compile(
    r".*[_.-](num|msk|stk|edm|flm|hem|wbm|wam|acm|swb|hs|hillshade|browse|thumb|preview|ql)"
    r"([_.].*)?|hillshade\..*",
    re.IGNORECASE,
)


def is_raster(path: Path) -> bool:
    """For a file that may hold either vectors or a raster."""
    found = entries(path)
    if found[1:]:
        return not vector_entries(found) and any(map(_is_tile, found))
    return _opens(found[0]) or (_is_tile(found[0]) and found[0].suffix != ".xyz")


def _opens(entry: Entry) -> bool:
    try:
        with listening(), open_entry(entry) as dataset:
            # GDAL would take a table of points for a grid.
            is_table = dataset.driver == "XYZ" and entry.suffix in TABLE_SUFFIXES
            has_cells = bool(dataset.count or dataset.subdatasets)
            return has_cells and not is_table and "KML" not in dataset.driver
    except InputError:
        return False


def _has_ending(entry: Entry) -> bool:
    return bool(_SUFFIXES.fullmatch(entry.suffix)) or entry.name.lower() == "hdr.adf"


def _is_tile(entry: Entry) -> bool:
    if _has_ending(entry):
        return True
    if entry.suffix in _SIDECARS:
        return False
    start = first_text(entry)
    if gsi.is_sheet(start) or re.match(_RASTER_MARK, start):
        return True
    return (entry.suffix in _OPEN_SUFFIXES or start.startswith("\x89HDF")) and _opens(entry)


def _tiles_among(found: Sequence[Entry]) -> list[Entry]:
    """A file such as north.tif.bak is no further tile."""
    named = {each.path for each in found if _has_ending(each)}
    return [
        each
        for each in found
        if _has_ending(each) or (each.path.with_suffix("") not in named and _is_tile(each))
    ]


def _band(entry: Entry, options: RasterOptions, review: Review) -> Band:
    read = gsi.band_of_sheet if gsi.is_sheet(first_text(entry)) else inspect
    return read(entry, options, review)


def find_tiles(options: RasterOptions, review: Review) -> list[Band]:
    if options.memory:
        return [band_of(options.memory, options, review)]
    path, found = options.path, entries(options.path)
    if len(found) == 1:
        return [_band(found[0], options, review)]
    if not (tiles := _tiles_among(found)):
        names = listing(shown(each, path) for each in found)
        raise InputError(f"{path.name} holds no raster, only {names}. Give the right file.")
    if any(each.name.lower() == "pga_mean.flt" for each in tiles) and tiles[1:]:
        raise InputError(f"{path.name} is a ShakeMap. Give it as the earthquake's shakemap.")
    main = [each for each in tiles if not _COMPANIONS.fullmatch(each.name)] or tiles
    if left := [each.name for each in tiles if each not in main]:
        review.warn(
            f"{path.name}: {listing(left, 5)} look like masks or previews, and are not used.",
            Kind.NOTICE,
        )
    parts = {part for each in main if each.suffix == ".vrt" for part in _sources(each)}
    bands = [_band(each, options, review) for each in main if each.address not in parts]
    if all(isinstance(band.held, gsi.Sheet) for band in bands):
        return _sheets_in_order(path, bands, review)
    if pair := _on_the_same_ground(bands):
        one, other = (quote(shown(band.entry, path)) for band in pair)
        raise InputError(
            f"{one} and {other} cover the same ground, so they are not tiles of one raster. Name "
            "the one you mean in that way, or its tiles with a * in their name."
        )
    return bands


def _sheets_in_order(path: Path, bands: Sequence[Band], review: Review) -> list[Band]:
    """One download holds several surveys of a sheet, and each fills the gaps of another."""
    bands = sorted(bands, key=gsi.preference)
    if pair := _on_the_same_ground(bands):
        review.warn(
            f"{path.name} has more than one survey of some ground. {pair[1].entry.name} only fills "
            f"the voids of {pair[0].entry.name}, and so on. Heights may step where they meet.",
            Kind.NOTICE,
        )
    datums = {band.held.datum for band in bands if isinstance(band.held, gsi.Sheet)}
    if "jgd2024" in datums and len(datums) > 1:
        review.warn(
            f"{path.name} mixes sheets of JGD2024, whose heights were revised, with older ones. A "
            "step between them would pass for a slope. Download all of them anew.",
            Kind.SUSPECT_INPUT,
        )
    return bands


def _sources(entry: Entry) -> list[str]:
    with listening(), open_entry(entry) as dataset:
        return list(dataset.files[1:])


def _on_the_same_ground(bands: Sequence[Band]) -> tuple[Band, Band] | None:
    """Rasters of the same ground are different layers, and no mosaic."""
    outlines = []
    for band in bands:
        x, y = to_map(bands[0].grid, *band.grid.to_map(*band.grid.corners), band.grid.crs)
        corners = np.column_stack([x, y])
        outlines.append(shapely.multipoints(corners[np.isfinite(x + y)]).convex_hull)
    shapes = np.array(outlines)
    first, second = shapely.STRtree(shapes).query(shapes, "intersects")
    shared = shapely.area(shapely.intersection(shapes[first], shapes[second]))
    least = np.minimum(shapely.area(shapes[first]), shapely.area(shapes[second]))
    for pair in np.flatnonzero((first < second) & (shared > 0.8 * least))[:1]:
        return bands[first[pair]], bands[second[pair]]
    return None
