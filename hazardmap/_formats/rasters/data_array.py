"""An xarray DataArray as a raster."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from affine import Affine

from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, listing
from hazardmap._core.memory import InMemory
from hazardmap._formats.archives import Entry
from hazardmap._formats.crs import settle_crs
from hazardmap._formats.rasters.band import Band, RasterOptions
from hazardmap._formats.rasters.netcdf import MOST_SHIFT_CELLS
from hazardmap._formats.rasters.units import StatedUnits
from hazardmap._geo.grid import SNAP_CELLS, Grid

_X = ("x", "lon", "longitude", "easting")
_Y = ("y", "lat", "latitude", "northing")
_BLOCK_CELLS = 2**24


class _Cells:
    """Computes only the window that is asked for, in the thread that asks."""

    def __init__(self, data: Any) -> None:
        self._variable = data.variable

    def __getitem__(self, window: tuple[slice, slice]) -> Any:
        return self._variable[window].compute(scheduler="synchronous").to_numpy()


def band_of(source: InMemory, options: RasterOptions, review: Review) -> Band:
    import rioxarray  # noqa: F401 (it adds the .rio accessor)

    name = source.name
    data = _one_band(name, source.data, options.band)
    if data.dtype.kind not in "biuf":
        raise InputError(f"{name} holds {data.dtype}, not real numbers. Convert it.")
    if options.variable:
        review.warn(f"{name} is one variable, so the variable key has no effect.", Kind.NO_EFFECT)
    transform, (height, width) = _transform(name, data), data.shape
    x, y = (transform * corner for corner in ((0, 0), (width, height)))
    bounds = min(x[0], y[0]), min(x[1], y[1]), max(x[0], y[0]), max(x[1], y[1])
    found = data.rio.crs.to_wkt(version="WKT2_2019") if data.rio.crs else None
    if not (found or options.crs):
        raise InputError(f'{name} has no CRS. Give it one with .rio.write_crs("EPSG:...").')
    crs = settle_crs(options.path, found, options.crs, bounds, review)
    review.files.append(source)
    return Band(
        entry=Entry(options.path, 0),
        options=options,
        grid=Grid(height, width, transform, crs),
        tagged=data.rio.nodata,
        # Once xarray has applied these, it moves them out of the attributes.
        scale=float(data.attrs.get("scale_factor", 1)),
        offset=float(data.attrs.get("add_offset", 0)),
        units=StatedUnits.of_attributes(name, data.attrs, crs),
        note=data.attrs.get("note") or data.attrs.get("NOTE"),
        held=_Cells(data),
    )


def _one_band(name: str, data: Any, band: int | None) -> Any:
    """With rows first."""
    y, x = (next((d for d in data.dims if str(d).lower() in names), None) for names in (_Y, _X))
    if x is None or y is None:
        raise InputError(f"{name} has the dimensions {listing(data.dims)}. Rename two to y and x.")
    others = [dim for dim in data.dims if dim not in (x, y)]
    count = data.size // max(data.sizes[x] * data.sizes[y], 1)
    if not data.size or (band or 1) > count or (count > 1 and (band is None or others[1:])):
        raise InputError(f"{name} has the sizes {dict(data.sizes)}. Choose one map with .isel().")
    data = data.isel({dim: (band or 1) - 1 if data.sizes[dim] > 1 else 0 for dim in others})
    return data.transpose(y, x).rio.set_spatial_dims(x, y)


def _transform(name: str, data: Any) -> Affine:
    """By its coordinates, since slicing leaves the recorded transform as it was."""
    mapping = data.coords.get(data.rio.grid_mapping)
    text = "" if mapping is None else mapping.attrs.get("GeoTransform", "")
    recorded = Affine.from_gdal(*map(float, text.split())) if text else None
    if not set(data.dims) <= set(data.coords):
        if recorded is None:
            raise InputError(
                f"{name} does not say where its cells lie. Give it x and y coordinates."
            )
        return recorded
    axes = []
    known = [(recorded.f, recorded.e), (recorded.c, recorded.a)] if recorded else [(0, 0), (0, 0)]
    for dim, (start, step) in zip(data.dims, known, strict=True):
        centres = np.asarray(data[dim], dtype=np.float64)
        along = np.arange(centres.size) + 0.5
        if not step or np.abs(start + step * along - centres).max() > SNAP_CELLS * abs(step):
            step = (centres[-1] - centres[0]) / (centres.size - 1) if centres[1:].size else step
            start = centres[0] - step / 2
        shift = np.abs(start + step * along - centres).max()
        if not shift < MOST_SHIFT_CELLS * abs(step):
            raise InputError(
                f"{name}: {dim} is not evenly spaced. Put it on even steps with .interp()."
            )
        axes.append((start, step))
    (north, down), (west, across) = axes
    return Affine(across, 0, west, 0, down, north)


def contents_of_array(data: Any) -> Iterator[bytes]:
    """All that its meaning depends on, in parts of a bounded size."""
    yield f"{data.dtype} {dict(data.sizes)} {data.rio.crs} {sorted(data.attrs.items())}".encode()
    yield from (np.asarray(data[dim]).tobytes() for dim in data.dims if dim in data.coords)
    rows = next(dim for dim in data.dims if str(dim).lower() in _Y)
    step = max(1, _BLOCK_CELLS * data.sizes[rows] // data.size)
    for start in range(0, data.sizes[rows], step):
        yield np.asarray(data.isel({rows: slice(start, start + step)})).tobytes()
