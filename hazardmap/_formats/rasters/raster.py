"""One file, or a mosaic of tiles, as values on one grid."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Protocol
from uuid import uuid4

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, blame, listing
from hazardmap._core.shell import command_line
from hazardmap._engine.gdal import close_files, listening
from hazardmap._formats.rasters.band import Band, RasterOptions, open_entry, refuse_coded_heights
from hazardmap._formats.rasters.downloads import find_tiles
from hazardmap._geo.geodesy import Geodesy, to_map
from hazardmap._geo.grid import Grid, Tile, crs_label
from hazardmap._geo.resample import Resampler

# Beyond this, coarse ground would pass for fine.
_MOST_CELL_RATIO = 2.5


class Gridded(Protocol):
    """Values on a grid."""

    @property
    def grid(self) -> Grid: ...

    def read(self, tile: Tile, remarks: set[str]) -> Array:
        """Floats, with NaN for voids and beyond the grid. Adds the void marks and warnings it met."""


class _Sheet:
    """Tiles that line up. Where they overlap, the first with data counts."""

    def __init__(self, first: Band) -> None:
        self.bands, self._places = [first], [first.grid.whole]

    def take(self, band: Band) -> bool:
        if place := self.bands[0].grid.locate(band.grid):
            self.bands.append(band)
            self._places.append(place)
        return place is not None

    @property
    def lattice(self) -> Grid:
        """Its cells are counted from the first tile's corner."""
        return self.bands[0].grid

    @property
    def extent(self) -> Tile:
        return _spanning(self._places)

    def read(self, owner: str, remarks: set[str], origin: Tile, tile: Tile) -> Array:
        """`tile` is counted from the corner of `origin`."""
        values, tile = None, Tile(tile.row + origin.row, tile.col + origin.col, *tile.shape)
        for band, place in zip(self.bands, self._places, strict=True):
            if (shared := tile.overlap(place)) is None:
                continue
            own = Tile(shared.row - place.row, shared.col - place.col, *shared.shape)
            part = band.read(owner, own, remarks)
            if shared == tile and len(self.bands) == 1:
                return part
            values = np.full(tile.shape, np.nan) if values is None else values
            target = values[shared.within(tile)]
            np.copyto(target, part, where=np.isnan(target))
        return np.full(tile.shape, np.nan) if values is None else values


class Raster:
    """Safe to share between threads, and to pickle."""

    def __init__(self, parts: Sequence[RasterOptions], review: Review) -> None:
        bands = [band for options in parts for band in find_tiles(options, review)]
        first = parts[0].path.name if len(parts) == 1 else bands[0].entry.name
        self.name = first + (f" and {len(bands) - 1} more" if parts[1:] else "")
        self.note, self._owner, self._holds_heights = bands[0].note, uuid4().hex, False
        self._sheets: list[_Sheet] = []
        for band in bands:
            if not any(sheet.take(band) for sheet in self._sheets):
                self._sheets.append(_Sheet(band))
        self._resamplers: list[Resampler] = []
        self._extent = self._sheets[0].extent
        if self._sheets[1:]:
            self._join_sheets(review)
        self.grid = self._sheets[0].lattice.window(self._extent)

    @property
    def bands(self) -> list[Band]:
        return [band for sheet in self._sheets for band in sheet.bands]

    def _join_sheets(self, review: Review) -> None:
        """The finest sets the grid, or among equals the largest. The others are resampled."""
        sizes_m = {}
        for sheet in self._sheets:
            with blame(sheet.bands[0].entry.name):
                sizes_m[sheet] = Geodesy(sheet.lattice).mean_cell_size_m
        finest_m = min(sizes_m.values())
        self._sheets.sort(key=lambda s: (sizes_m[s] > 1.1 * finest_m, -math.prod(s.extent.shape)))
        main, *others = self._sheets
        if max(sizes_m.values()) > _MOST_CELL_RATIO * finest_m:
            files = command_line(*(band.entry.address for band in self.bands[::-1]))
            remedy = f", or merge them: gdalwarp -r cubic -ot Float32 -dstnodata -9999 {files} merged.tif"
            if not all(map(_gdalwarp_reads, self.bands)):
                remedy = ": name its tiles with a * in the path."
            raise InputError(
                f"{self.name} has tiles with cells of {finest_m:.3g} m and of "
                f"{max(sizes_m.values()):.3g} m, whose slopes are not alike. Map each by itself{remedy}"
            )
        grids = [sheet.lattice.window(sheet.extent) for sheet in others]
        self._extent = _spanning([main.extent, *(_covering(main.lattice, each) for each in grids)])
        geodesy = Geodesy(main.lattice.window(self._extent))
        for sheet, grid in zip(others, grids, strict=True):
            geodesy.judge_datum(sheet.bands[0].entry.name, grid.crs, review)
            self._resamplers.append(Resampler(geodesy, grid, interpolate=False))
        review.warn(
            f"{listing((b.entry.name for s in others for b in s.bands), 5)}: not on the grid of "
            f"{main.bands[0].entry.name} in {crs_label(main.lattice.crs)}, and resampled onto it.",
            Kind.NOTICE,
        )

    def convert_to(
        self, quantity: str, review: Review, unit: str | None = None, key: str = "unit"
    ) -> None:
        """Give values in our unit from now on. `unit` is that of `key`, for tiles without their own."""
        self._holds_heights = quantity == "elevation_m"
        for sheet in self._sheets:
            for index, band in enumerate(sheet.bands):
                if self._holds_heights and band.is_one_colour:
                    _judge_one_colour(band, review)
                own, scale = band.options.unit, band.options.scale
                conversion = band.units.conversion(
                    quantity,
                    own or unit,
                    scale,
                    review,
                    "unit" if own else key,
                    band.options.written,
                )
                sheet.bands[index] = replace(band, conversion=conversion)

    def read(self, tile: Tile, remarks: set[str]) -> Array:
        main, *others = self._sheets
        values = main.read(self._owner, remarks, self._extent, tile)
        for sheet, resampler in zip(others, self._resamplers, strict=True):
            inside = tile.overlap(self.grid.whole)
            if inside and np.isnan(target := values[inside.within(tile)]).any():
                read = partial(sheet.read, self._owner, remarks, sheet.extent)
                if self._holds_heights:
                    part = resampler.sample_heights(inside, read)
                else:
                    part = resampler.sample(inside, read, np.float64)
                np.copyto(target, part, where=np.isnan(target))
        return values

    def close(self) -> None:
        close_files(self._owner)


def _gdalwarp_reads(band: Band) -> bool:
    """As we do: it knows nothing of our keys, nor of the formats that we read ourselves."""
    options = band.options
    keys = options.band, options.variable, options.crs, options.unit, options.nodata is not None
    return band.held is None and not any(keys) and options.scale == 1


def _judge_one_colour(band: Band, review: Review) -> None:
    with listening(), open_entry(band.entry, band.address) as dataset:
        refuse_coded_heights(band.entry.name, dataset, band.options)
    review.warn(
        f"{band.entry.name} is a picture, and one of its colours is read as heights of 0 to 255. "
        "Give the DEM that it shows.",
        Kind.SUSPECT_INPUT,
    )


def _spanning(places: Sequence[Tile]) -> Tile:
    row, col = min(place.row for place in places), min(place.col for place in places)
    height = max(place.row + place.height for place in places) - row
    return Tile(row, col, height, max(place.col + place.width for place in places) - col)


def _covering(lattice: Grid, other: Grid) -> Tile:
    """The cells of `lattice` whose centres `other` may hold."""
    along = np.linspace(0, 1, 33)
    x, y = other.to_map(*np.meshgrid(along * other.width, along * other.height))
    col, row = lattice.to_cell(*to_map(lattice, x, y, other.crs))
    if not np.isfinite(col + row).all():
        raise InputError(
            f"tiles in {crs_label(other.crs)} have no place in {crs_label(lattice.crs)}. "
            "Check that all are of one region."
        )
    top, left, bottom, right = (round(v) for v in (row.min(), col.min(), row.max(), col.max()))
    return Tile(top, left, bottom - top, right - left)


class MemoryRaster:
    """A small grid that is held whole."""

    def __init__(self, grid: Grid, values: Array) -> None:
        self.grid, self.values = grid, values

    def read(self, tile: Tile, remarks: set[str]) -> Array:
        values = np.full(tile.shape, np.nan)
        if shared := tile.overlap(self.grid.whole):
            values[shared.within(tile)] = self.values[shared.within(self.grid.whole)]
        return values
