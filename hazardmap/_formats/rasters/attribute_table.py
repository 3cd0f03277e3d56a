"""The table that names the codes of a raster."""

from xml.etree import ElementTree

import rasterio.shutil
from rasterio.io import MemoryFile

from hazardmap._engine.gdal import listening, open_dataset
from hazardmap._formats.rasters.band import Band

_CODE_FIELDS = ("value", "pixelvalue", "code")
_MIN_MAX_USAGE = "5"


def attribute_table(band: Band, encoding: str | None) -> dict[str, dict[float, str]]:
    """For each field, its text by code. Empty if there is no table."""
    if not band.address:
        return {}
    return _from_dbf(band, encoding) or _from_gdal(band)


def _from_gdal(band: Band) -> dict[str, dict[float, str]]:
    """rasterio offers no attribute tables, but GDAL writes any that it finds into a VRT."""
    with listening(), open_dataset(band.address) as dataset, MemoryFile(ext=".vrt") as memory:
        rasterio.shutil.copy(dataset, memory.name, driver="VRT")
        text = memory.read().decode(errors="replace")
    described = ElementTree.fromstring(text).findall("VRTRasterBand")[band.index - 1]
    if (table := described.find("GDALRasterAttributeTable")) is None:
        names = enumerate(each.text or "" for each in described.iterfind("CategoryNames/Category"))
        categories = {float(code): name for code, name in names if name}
        return {"category": categories} if categories else {}
    fields = [each.findtext("Name", "") for each in table.iterfind("FieldDefn")]
    usages = [each.findtext("Usage") for each in table.iterfind("FieldDefn")]
    rows = [[cell.text or "" for cell in row] for row in table.iterfind("Row")]
    # Some programs mark every field as the code, so its name counts first.
    column = next((n for n, name in enumerate(fields) if name.lower() in _CODE_FIELDS), None)
    if column is None and _MIN_MAX_USAGE in usages:
        column = usages.index(_MIN_MAX_USAGE)
    first, step = float(table.get("Row0Min", 0)), float(table.get("BinSize", 1))
    try:
        codes = [
            first + n * step if column is None else float(r[column]) for n, r in enumerate(rows)
        ]
    except ValueError:
        return {}
    return {
        name: {code: row[index] for code, row in zip(codes, rows, strict=True)}
        for index, name in enumerate(fields)
    }


def _from_dbf(band: Band, encoding: str | None) -> dict[str, dict[float, str]]:
    """ArcGIS keeps it in a .vat.dbf, which GDAL reads only in its newest versions."""
    if not (band.entry.steps or band.entry.file.with_name(f"{band.entry.name}.vat.dbf").exists()):
        return {}
    import pyogrio
    from pyogrio.errors import DataSourceError

    try:
        rows = pyogrio.read_dataframe(
            f"/vsisubfile/0,{band.entry.address}.vat.dbf", read_geometry=False, encoding=encoding
        )
    except DataSourceError:
        return {}
    codes = next((rows[name] for name in rows if name.lower() in _CODE_FIELDS), None)
    if codes is None:
        return {}
    texts = rows.astype(object).where(rows.notna(), "")
    return {name: dict(zip(map(float, codes), map(str, texts[name]), strict=True)) for name in rows}
