"""The titles, units and colours of a result's rasters, from its own files. So any release's will do."""

import math
import re
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import rasterio

from hazardmap._core.errors import InputError
from hazardmap._engine.layer import Layer, LegendEntry, layer_file
from hazardmap._formats.text import read_bytes
from hazardmap._report.impact import FLAGS
from hazardmap._report.layers import LAYERS
from hazardmap._report.legends import DISPLACEMENT_LEGEND, PROBABILITY_LEGEND
from hazardmap._report.qgis import PROJECT_FILE
from hazardmap._report.result import Result, classes_of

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


RESTORE = (
    "Compute the result again, or save there a Discrete or Paletted style that colours every value."
)


def saved_layer(folder: Path, name: str, legend: tuple[LegendEntry, ...] | None = None) -> Layer:
    with rasterio.open(layer_file(folder, name)) as file:
        unit = file.units[0]
        about = file.descriptions[0]
        dtype = file.dtypes[0]
        nodata = file.nodata
    if legend is None:
        legend = (
            () if name == "hillshade" else _legend(folder / f"{name}.qml", codes=dtype == "uint8")
        )
    title = _title(folder, name) or about or name
    return Layer(
        name, title, unit or "", about or "", legend, dtype, math.nan if nodata is None else nodata
    )


def saved_layers(result: Result, names: Iterable[str]) -> list[Layer]:
    """Those that it has. A style that was lost, or edited past reading, gives way to a usual one."""
    found, folder = [], result.folder
    for name in filter(result.layer, dict.fromkeys(names)):
        fixed = {"hazard_class": tuple(classes_of(result).values()), FLAGS.name: FLAGS.legend}
        try:
            found.append(saved_layer(folder, name, fixed.get(name)))
        except InputError:
            bare = saved_layer(folder, name, ())
            usual = DISPLACEMENT_LEGEND if bare.unit == "cm" else PROBABILITY_LEGEND
            found.append(replace(bare, legend=LAYERS[name].legend if name in LAYERS else usual))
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
    if not path.is_file():
        raise InputError(f"{path} is missing, and holds the layer's colours. {RESTORE}")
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
            if each.get("alpha") != "0"
        )
    except (ElementTree.ParseError, KeyError, ValueError):
        entries = []
    if not 0 < len(entries) < 250 or not all(
        re.fullmatch("#[0-9a-fA-F]{6}", each.colour) for each in entries
    ):
        raise InputError(f"{path} holds no classes of colour that can be read. {RESTORE}")
    if not (codes or math.isinf(entries[-1].value)):
        raise InputError(f"{path} has no colour above {entries[-1].value:g}. {RESTORE}")
    return tuple(entries)
