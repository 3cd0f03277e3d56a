"""The titles, units and colours of a result's rasters, from its own files. So any release's will do."""

import math
import re
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import rasterio

from hazardmap._core.errors import InputError
from hazardmap._engine.layer import Layer, LegendEntry, layer_file
from hazardmap._formats.text import read_bytes
from hazardmap._report.qgis import PROJECT_FILE

# A result opens on the first of these that it has.
MAIN_LAYERS = (
    "impact_probability",
    "landslide_forecast",
    "hazard_class",
    "displacement",
    "factor_of_safety",
    "critical_acceleration",
    "source_probability",
    "least_magnitude",
)


def saved_layer(folder: Path, name: str) -> Layer:
    with rasterio.open(layer_file(folder, name)) as file:
        unit, about, dtype, nodata = (
            file.units[0],
            file.descriptions[0],
            file.dtypes[0],
            file.nodata,
        )
    legend = () if name == "hillshade" else _legend(folder / f"{name}.qml", codes=dtype == "uint8")
    title = _title(folder, name) or about or name
    return Layer(
        name, title, unit or "", about or "", legend, dtype, math.nan if nodata is None else nodata
    )


def saved_layers(folder: Path, names: Iterable[str]) -> list[Layer]:
    """Those that are there, with their colours."""
    found = []
    for name in dict.fromkeys(names):
        with suppress(InputError, rasterio.RasterioIOError):
            found.append(saved_layer(folder, name))
    return found


def _title(folder: Path, name: str) -> str | None:
    with (
        suppress(OSError, zipfile.BadZipFile, ElementTree.ParseError, StopIteration),
        zipfile.ZipFile(folder / PROJECT_FILE) as archive,
    ):
        member = next(each for each in archive.namelist() if each.endswith(".qgs"))
        for layer in ElementTree.fromstring(archive.read(member)).iter("layer-tree-layer"):
            if layer.get("source") in (f"./{name}.tif", f"./{name}.vrt"):
                return layer.get("name")
    return None


def _legend(path: Path, *, codes: bool) -> tuple[LegendEntry, ...]:
    remedy = (
        "Compute the result again, or save a style of Discrete or Paletted classes under that name."
    )
    if not path.is_file():
        raise InputError(f"{path} is missing, and holds the layer's colours. {remedy}")
    try:
        style = ElementTree.fromstring(read_bytes(path, 20, "a style"))
        kind = (
            "colorPalette/paletteEntry"
            if codes
            else "colorrampshader[@colorRampType='DISCRETE']/item"
        )
        entries = sorted(
            LegendEntry(float(each.attrib["value"]), each.attrib["color"], each.get("label", ""))
            for each in style.iterfind(f".//{kind}")
        )
    except (ElementTree.ParseError, KeyError, ValueError):
        entries = []
    if not 0 < len(entries) < 250 or not all(
        re.fullmatch("#[0-9a-fA-F]{6}", each.colour) for each in entries
    ):
        raise InputError(f"{path} holds no classes of colour that can be read. {remedy}")
    return tuple(entries)
