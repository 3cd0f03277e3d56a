"""Copying a raster to a GeoTIFF."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, Sequence

import numpy as np
from osgeo import gdal
from qgis import core

from .process import STOPPED

_CELLS_AT_ONCE = 4_000_000
_EXACT_IN_32_BITS = (gdal.GDT_Byte, gdal.GDT_Int16, gdal.GDT_UInt16, gdal.GDT_Float32)


def copy_dataset(
    dataset: Any,
    path: Path,
    band: int,
    voids: Sequence[Any],
    keeps_tag: bool,
    feedback: Any,
    about: str,
) -> None:
    """By GDAL, which keeps the unit, scale, mask and attribute table. QGIS's writer drops them."""
    options = ["-of", "GTiff", "-co", "BIGTIFF=IF_SAFER"]
    options += [] if keeps_tag else ["-a_nodata", "none"]
    if voids:  # They become NaN. A compressed file would grow as it is rewritten.
        is_narrow = dataset.GetRasterBand(band).DataType in _EXACT_IN_32_BITS
        options += ["-ot", "Float32" if is_narrow else "Float64"]
    else:
        options += ["-co", "COMPRESS=DEFLATE", "-co", "TILED=YES"]
    try:
        copy = gdal.Translate(
            str(path), dataset, options=options, callback=lambda *_: int(not feedback.isCanceled())
        )
    except RuntimeError:
        copy = None
    if feedback.isCanceled():
        raise core.QgsProcessingException(STOPPED)
    if copy is None:
        raise _not_copied(about, gdal.GetLastErrorMsg())
    try:
        _keep_unit(dataset, copy, band)
        if voids:
            _blank(copy.GetRasterBand(band), voids)
    finally:
        del copy  # Only this closes the file.


def copy_from_provider(layer: Any, context: Any, about: str) -> str:
    """For what only QGIS can read, such as a virtual raster or a coverage service."""
    path = str(core.QgsProcessingUtils.generateTempFilename("layer.tif"))
    pipe = core.QgsRasterPipe()
    pipe.set(layer.dataProvider().clone())
    failure = core.QgsRasterFileWriter(path).writeRaster(
        pipe, layer.width(), layer.height(), layer.extent(), layer.crs(), context.transformContext()
    )
    if int(failure):
        raise _not_copied(about, "QGIS could not write it")
    return path


def _not_copied(about: str, reason: str) -> Exception:
    error: Exception = core.QgsProcessingException(
        f"{about} could not be copied ({reason}). Export it as a GeoTIFF first."
    )
    return error


def _keep_unit(dataset: Any, copy: Any, band: int) -> None:
    """Where it is stated in a way that a GeoTIFF may not hold."""
    for key, value in dataset.GetMetadata("ENVI").items():
        if "unit" in key.lower():
            copy.SetMetadataItem(key, value)
    crs, cells = dataset.GetSpatialRef(), copy.GetRasterBand(band)
    if crs is not None and crs.IsCompound() and not cells.GetUnitType():
        cells.SetUnitType(crs.GetAttrValue("VERT_CS|UNIT"))


def _blank(band: Any, voids: Sequence[Any]) -> None:
    stored = np.float32 if band.DataType == gdal.GDT_Float32 else np.float64
    scale, offset = band.GetScale() or 1, band.GetOffset() or 0
    rows = max(1, _CELLS_AT_ONCE // band.XSize)
    for row in range(0, band.YSize, rows):
        window = 0, row, band.XSize, min(rows, band.YSize - row)
        cells = np.frombuffer(band.ReadRaster(*window), stored).copy()
        # In the cells' own precision, so that a typed -9999.9 meets them.
        with np.errstate(over="ignore"):
            values = (cells.astype(float) * scale + offset).astype(stored)
            for void in voids:
                low, high = (stored(each) for each in (void.min(), void.max()))
                inside = ~(values <= low) & ~(values >= high)  # An open end is NaN.
                for end, typed in ((low, void.min()), (high, void.max())):
                    if not math.isnan(typed) and void.contains(typed):
                        inside |= values == end
                cells[inside] = np.nan
        band.WriteRaster(*window, cells.tobytes())
