"""What is known of an output raster: its name, unit, type and style."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from hazardmap._core.errors import InputError, quote, suggest

SHEETS_FOLDER = "sheets"
_ENDINGS = (".tif", ".vrt")


class LegendEntry(NamedTuple):
    value: float  # The code of a category, or the upper limit of a range.
    colour: str
    label: str


@dataclass(frozen=True)
class Layer:
    name: str
    title: str
    unit: str
    description: str
    legend: tuple[LegendEntry, ...] = ()
    dtype: str = "float32"
    nodata: float = math.nan
    # Only its order means anything, so its legend comes from the map's own values.
    is_ranking: bool = False
    # Its legend gives way to one of the map's own values, where it would leave the map one colour.
    adapts: bool = False

    @property
    def holds_codes(self) -> bool:
        return self.dtype == "uint8"


def layer_name(given: str) -> str:
    """Users may name a layer by its file."""
    name = given.strip()
    return name[:-4] if name.endswith(_ENDINGS) else name


def layer_file(folder: Path, name: str) -> Path:
    """Its GeoTIFF, or the VRT over its sheets. It may not exist."""
    over_sheets = folder / f"{name}.vrt"
    return (
        over_sheets
        if over_sheets.is_file() and (folder / SHEETS_FOLDER).is_dir()
        else folder / f"{name}.tif"
    )


def layers_in(folder: Path) -> list[str]:
    files = (*folder.glob("*"), *folder.glob("earthquakes/*/*"))
    names = (
        each.relative_to(folder).with_suffix("").as_posix()
        for each in files
        if each.suffix in _ENDINGS
    )
    return sorted({name for name in names if layer_file(folder, name).is_file()})


def chosen_layers(
    wanted: Iterable[str] | None, offered: Mapping[str, Layer], needed: Iterable[str], command: str
) -> dict[str, Layer]:
    """Those that --layers names, and those of the `needed` that are offered."""
    if wanted is None:
        return dict(offered)
    listed = wanted.split(",") if isinstance(wanted, str) else wanted
    chosen = [layer_name(name) for name in listed]
    for name in chosen:
        if name not in offered:
            raise InputError(
                f"--layers: {command} gives no layer {quote(name)}. {suggest(name, offered)}"
            )
    return {name: layer for name, layer in offered.items() if name in (*chosen, *needed)}
