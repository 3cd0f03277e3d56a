"""One band of one file: what it says of itself, and its cells."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol

import numpy as np
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import RasterioError
from rasterio.windows import Window

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Doubt, Kind
from hazardmap._core.errors import InputError, Review, listing
from hazardmap._core.memory import InMemory
from hazardmap._core.units import Conversion
from hazardmap._engine.gdal import borrow, gdal_reason, listening, open_dataset
from hazardmap._formats.archives import Entry
from hazardmap._formats.crs import settle_crs
from hazardmap._formats.rasters import colours, text_grid, voids
from hazardmap._formats.rasters.netcdf import refuse_uneven_axes
from hazardmap._formats.rasters.units import StatedUnits
from hazardmap._formats.signatures import GRID_XML_INSTEAD, RASTER, refuse_other_format
from hazardmap._formats.vectors.layers import vector_entries
from hazardmap._geo.grid import Grid, Tile

# Starts a remark that is GDAL's warning, and not a mark for missing data.
_GDAL_WARNS = "GDAL warns: "


@dataclass(frozen=True)
class RasterOptions:
    path: Path
    crs: str | None = None
    band: int | None = None
    variable: str | None = None
    scale: float = 1.0
    nodata: float | None = None
    unit: str | None = None
    memory: InMemory | None = None
    # The path as the settings give it, with its folders and wildcards.
    written: str | None = None

    def with_key(self, setting: str) -> str:
        return f'{{ path = "{self.written or self.path.name}", {setting} }}'


class Held(Protocol):
    def __getitem__(self, window: tuple[slice, slice], /) -> Any: ...


@dataclass(frozen=True, eq=False)
class Band:
    entry: Entry
    options: RasterOptions
    grid: Grid
    units: StatedUnits
    # Its cells, where GDAL does not read them.
    held: Held | None
    # The file's own nodata, scale and offset. The keys in `options` come on top.
    tagged: float | None = None
    scale: float = 1.0
    offset: float = 0.0
    note: str | None = None
    address: str = ""
    index: int = 1
    has_mask: bool = False
    alpha: int | None = None
    conversion: Conversion = field(default_factory=Conversion)
    # The code by which its three colours are heights.
    colour_code: str | None = None
    is_one_colour: bool = False

    @property
    def _packing(self) -> tuple[float, float]:
        return self.scale * self.options.scale, self.offset * self.options.scale

    def read(self, owner: str, tile: Tile, remarks: set[str]) -> Array:
        def surroundings() -> Array:
            wider = tile.padded(voids.REACH_CELLS)
            around, inside = np.full(wider.shape, np.nan), wider.overlap(self.grid.whole) or tile
            around[inside.within(wider)] = self._stored(owner, inside)
            return around

        try:
            with listening() as heard:
                values = self._stored(owner, tile)
                remarks |= voids.blank_marks(
                    values, packed=self.offset != 0, surroundings=surroundings
                )
        except RasterioError as error:
            raise InputError(
                f"{self.entry.name} is damaged or cut short ({gdal_reason(error)}). "
                "Copy or export it again."
            ) from error
        remarks.update(_GDAL_WARNS + said for said in heard if len(remarks) < 5)
        if (packing := self._packing) != (1, 0):
            values = values * packing[0] + packing[1]
        if self.conversion != Conversion():
            with np.errstate(over="ignore"):
                values = self.conversion(values.astype(np.float64))
        return values

    def _stored(self, owner: str, tile: Tile) -> Array:
        """As floats, with NaN where the file says that there is no data."""
        window, masks = Window(tile.col, tile.row, tile.width, tile.height), []
        if self.held is not None:
            stored = self.held[tile.within(self.grid.whole)].copy()
        else:
            with borrow(owner, self.address) as dataset:
                if code := self.colour_code:
                    stored = colours.decode(code, dataset.read((1, 2, 3), window=window))
                else:
                    stored = dataset.read(self.index, window=window)
                masks += [dataset.read_masks(self.index, window=window)] if self.has_mask else []
                masks += [dataset.read(self.alpha, window=window)] if self.alpha else []
        exact_in_32 = stored.dtype == np.float32 or stored.dtype.itemsize < 4
        narrow = exact_in_32 and self._packing == (1, 0)
        values: Array = stored.astype(np.float32 if narrow else np.float64, copy=False)
        for nodata in (m for m in (self.tagged, self.options.nodata) if m is not None and m == m):
            with np.errstate(over="ignore"):  # A tag is a double; the cells may be narrower.
                mark = stored.dtype.type(nodata) if stored.dtype.kind == "f" else nodata
            values[stored == mark] = np.nan
        for mask in masks:
            values[mask == 0] = np.nan
        return values


def describe_remarks(name: str, remarks: Collection[str]) -> list[Doubt]:
    """Warnings for what reading the cells turned up."""
    said = [
        Doubt(each, Kind.NOTICE, name) for each in sorted(remarks) if each.startswith(_GDAL_WARNS)
    ][:3]
    if marks := sorted(each for each in remarks if not each.startswith(_GDAL_WARNS)):
        lone = any(float(mark) in voids.DOUBTFUL_MARKS for mark in marks)
        said.append(
            Doubt(
                f"{name} holds {', '.join(marks[:5])} with no nodata tag to match. Those cells are "
                f"treated as voids{': they lie too far below their neighbours for sea floor' * lone}.",
                Kind.ASSUMED,
            )
        )
    return said


def open_entry(entry: Entry, address: str | None = None) -> Any:
    try:
        return open_dataset(address or entry.address)
    except RasterioError as error:
        refuse_other_format(entry, RASTER)
        if vector_entries([entry]):
            raise InputError(
                f"{entry.name} holds vector data, and a raster is needed here. Rasterize it."
            ) from error
        remedy = "Unpack it, or check" if entry.steps else "Check"
        raise InputError(
            f"{entry.name} cannot be read as a raster ({gdal_reason(error)}). {remedy} that it is "
            "whole and has its header files beside it, or export it as a GeoTIFF."
        ) from error


def _as_netcdf(entry: Entry) -> str:
    """Under another ending GDAL takes NetCDF 4 for plain HDF5, which has no coordinates."""
    if entry.start(4) == b"\x89HDF":
        address = f'NETCDF:"{entry.address}"'
        with suppress(RasterioError), listening(), open_dataset(address) as dataset:
            if dataset.subdatasets or not dataset.transform.is_identity:
                with open_dataset(entry.address) as plain:
                    return address if plain.driver.startswith("HDF5") else entry.address
    return entry.address


def _shakemap_hdf(entry: Entry) -> InputError:
    return InputError(f"{entry.name} is ShakeMap's HDF file, which is not read. {GRID_XML_INSTEAD}")


def _address(entry: Entry, options: RasterOptions) -> str:
    """GDAL's name for the file, or for the chosen variable in it."""
    if entry.name.lower().endswith("shake_result.hdf"):
        raise _shakemap_hdf(entry)
    variable, whole = options.variable, _as_netcdf(entry)
    with listening(), open_entry(entry, whole) as dataset:
        variables: dict[str, str] = {
            name.rpartition(":")[2].lstrip("/"): name
            for key, name in dataset.tags(ns="SUBDATASETS").items()
            if key.endswith("_NAME")
        }
        if any("arrays/imts/" in name for name in variables):
            raise _shakemap_hdf(entry)
        if dataset.count:
            only = dataset.tags(1).get("NETCDF_VARNAME")
            if variable in (None, only):
                return whole
            variables = variables or ({only: whole} if only else {})
    if not variables and variable is None:
        raise InputError(f"{entry.name} holds no grid of cells. Give a GeoTIFF here.")
    if not variables:
        raise InputError(f"{entry.name} has no variables. Remove the variable key.")
    if variable is None or variable not in variables:
        remedy = options.with_key('variable = "..."')
        raise InputError(
            f"{entry.name} holds these variables: {listing(variables)}. Choose with {remedy}."
        )
    return variables[variable]


def inspect(entry: Entry, options: RasterOptions, review: Review) -> Band:
    if text_grid.is_marked(entry):
        with TemporaryDirectory() as folder:
            band = inspect(text_grid.unmarked_copy(entry, Path(folder)), options, own := Review())
            held = band.held
            if held is None:
                with open_dataset(band.address) as dataset:
                    held = dataset.read(1)
        review.files += [entry.file, *filter(Path.is_file, [entry.file.with_suffix(".prj")])]
        review.doubts += own.doubts
        return replace(band, entry=entry, held=held)
    address, name = _address(entry, options), entry.name
    with listening() as heard, open_entry(entry, address) as dataset:
        alphas = [i + 1 for i, kind in enumerate(dataset.colorinterp) if kind == ColorInterp.alpha]
        if code := _colour_code(name, dataset, options):
            options, alphas = replace(options, unit=None, band=1), [4] * (dataset.count == 4)
        index = _band_index(name, dataset, options, alphas)
        if dataset.driver == "netCDF":
            refuse_uneven_axes(entry, dataset, heard)
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError(
                f"{name} does not say where its cells lie. {'Unpack it. Or g' if entry.steps else 'G'}"
                "eoreference it, or put its world file beside it."
            )
        if "complex" in dataset.dtypes[index - 1]:
            raise InputError(f"{name} holds complex numbers. Export its real part.")
        _refuse_if_cut_short(entry, dataset)
        held, tagged = None, None if code else dataset.nodatavals[index - 1]
        if dataset.driver in text_grid.DRIVERS:
            held, tagged = text_grid.read_if_irregular(entry, dataset.shape) or (held, tagged)
        left, bottom, right, top = dataset.bounds
        bounds = (min(left, right), min(bottom, top), max(left, right), max(bottom, top))
        found = dataset.crs.to_wkt(version="WKT2_2019") if dataset.crs else None
        crs = settle_crs(options.path, found, options.crs, bounds, review, options.written)
        review.files += [
            entry.file,
            *(Path(each) for each in dataset.files if Path(each).is_file()),
        ]
        band = Band(
            entry=entry,
            options=options,
            address=address,
            index=index,
            grid=Grid(dataset.height, dataset.width, dataset.transform, crs),
            tagged=tagged,
            # A band's own mask has no flag at all.
            has_mask=not {MaskFlags.all_valid, MaskFlags.nodata, MaskFlags.alpha}.intersection(
                dataset.mask_flag_enums[index - 1]
            ),
            # GDAL honours only 8- and 16-bit alpha bands, though gdalwarp also writes others.
            alpha=next((band for band in alphas if band != index), None),
            note=dataset.tags().get("NOTE"),
            scale=dataset.scales[index - 1],
            offset=dataset.offsets[index - 1],
            units=StatedUnits(name, ("m",)) if code else StatedUnits.of(name, dataset, index, crs),
            held=held,
            colour_code=code,
            is_one_colour=not code and colours.has_colours(dataset),
        )
    for said in heard:
        review.warn(f"{name}: {_GDAL_WARNS}{said}", Kind.NOTICE)
    return band


def _colour_code(name: str, dataset: Any, options: RasterOptions) -> str | None:
    code = (options.unit or "").strip().lower()
    if code not in colours.CODES:
        if options.band is None and colours.has_colours(dataset):
            refuse_coded_heights(name, dataset, options)
        return None
    if not colours.has_colours(dataset):
        raise InputError(f"{name} has no bytes of red, green and blue. Remove the unit key.")
    if options.band:
        raise InputError(f"{name} has its heights in all three colours. Remove the band key.")
    ranges = colours.possible_heights(dataset)
    if ranges and code not in ranges:
        refuse_coded_heights(name, dataset, options)
    return code


def refuse_coded_heights(name: str, dataset: Any, options: RasterOptions) -> None:
    ways = [
        options.with_key(f'unit = "{code}"') + f" gives {low:,.0f} to {high:,.0f} m"
        for code, (low, high) in colours.possible_heights(dataset).items()
    ]
    if ways:
        raise InputError(
            f"{name} seems to hold heights coded as red, green and blue, as web maps do, and no one "
            f"band holds them. Name the code that its publisher uses: {'; '.join(ways)}."
        )


def _band_index(name: str, dataset: Any, options: RasterOptions, alphas: Sequence[int]) -> int:
    chosen, first = options.band, options.with_key("band = 1")
    if chosen is None and ColorInterp.red in dataset.colorinterp:
        raise InputError(
            f"{name} is a picture in red, green and blue, and holds no values. Give the raster "
            f"that it shows; or, if one band does hold them, {first}."
        )
    if (chosen or 1) > dataset.count or (chosen is None and dataset.count - len(alphas) > 1):
        raise InputError(
            f"{name} has {dataset.count} band{'s' * (dataset.count != 1)}. Choose one with {first}."
        )
    return chosen or 1


def _refuse_if_cut_short(entry: Entry, dataset: Any) -> None:
    """GDAL reads the missing end of these formats as zeros, with no error."""
    if dataset.driver in ("EHdr", "ENVI") or entry.start(3) == b"CDF":
        needed = dataset.height * dataset.width * sum(np.dtype(t).itemsize for t in dataset.dtypes)
        packed = "NBITS" in dataset.tags(1, ns="IMAGE_STRUCTURE") or entry.start(2) == b"\x1f\x8b"
        if entry.size < needed and not packed:
            raise InputError(
                f"{entry.name} is cut short: its cells take {needed:,} bytes, and it has "
                f"{entry.size:,}. Copy or export it again."
            )
