"""NetCDF lists where each row and column lies, but GDAL spaces them evenly between the ends."""

from typing import Any

import numpy as np
from rasterio.errors import RasterioError

from hazardmap._core.errors import InputError
from hazardmap._engine.gdal import listening, open_dataset
from hazardmap._formats.archives import Entry

MOST_SHIFT_CELLS = 0.1


def refuse_uneven_axes(entry: Entry, dataset: Any, heard: list[str]) -> None:
    """GDAL itself looks at only three steps of each axis, and lets 0.002° pass."""
    described = {key.partition("#")[0] for key in dataset.tags() if "#" in key}
    uneven = any("spaced" in said for said in heard)
    for name in sorted(described | {"x", "y", "lon", "lat", "longitude", "latitude"}):
        try:
            with listening(), open_dataset(f'NETCDF:"{entry.address}":{name}') as axis:
                if axis.shape not in ((1, dataset.height), (1, dataset.width)) or axis.width < 3:
                    continue
                places = axis.read(1)[0]
        except RasterioError:
            continue
        steps = np.diff(places.astype(np.float64))
        if (steps > 0).all() or (steps < 0).all():
            shift = np.abs(np.cumsum(steps - steps.mean())).max()
            rounding = np.spacing(np.abs(places).max()) if places.dtype.kind == "f" else 0
            uneven |= bool(shift > MOST_SHIFT_CELLS * abs(steps.mean()) + rounding)
    if uneven:
        raise InputError(
            f"{entry.name} has rows or columns that are not evenly spaced, so its values would be "
            "misplaced. Interpolate it onto even steps, as xarray's interp does."
        )
