"""Exporting one layer of a result."""

import json
import os
import sqlite3
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hazardmap._core.doubts import Doubt, Kind, Warned, carried, emit, stated, worth_saying
from hazardmap._core.errors import InputError, OutputError, quote, suggest
from hazardmap._core.wording import amount
from hazardmap._engine.layer import layer_file, layer_name, layers_in
from hazardmap._engine.runner import Progress, Runner
from hazardmap._engine.scratch import scratch_folder
from hazardmap._formats.rasters.band import RasterOptions
from hazardmap._formats.settings.load import PathLike
from hazardmap._formats.spatial_inputs import open_inputs
from hazardmap._formats.text import printable, read_bytes
from hazardmap._report.forecast import FORECAST, LIMITS
from hazardmap._report.result import Result
from hazardmap._report.saved_layers import MAIN_LAYERS, saved_layer

if TYPE_CHECKING:
    from hazardmap._export.colours import Painter

_ENDINGS = (".kmz", ".mbtiles")
_STUDY_FILE = "study.json"


class Export(Warned):
    path: str
    map: str
    title: str
    note: str | None
    # Each class's colour and label.
    legend: list[dict[str, str]]


def export(
    result: PathLike,
    path: PathLike,
    *,
    hazard_map: str | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Export:
    """Write one layer of a result, in its own colours, as .kmz or .mbtiles.

    `hazard_map` names the layer; by default it is the one that the result opens on.
    """
    from hazardmap._export.colours import Painter

    folder, path, runner = Path(result), Path(path), Runner(workers, progress)
    if path.suffix.lower() not in _ENDINGS:
        raise InputError(f"{path}: its ending chooses the format. Name it .kmz or .mbtiles.")
    summary, basis_of, doubts = _open(folder)
    name = _layer_name(folder, hazard_map)
    if os.path.lexists(path) and not (overwrite and path.is_file()):
        remedy = ", or add --overwrite" * path.is_file()
        raise InputError(f"{path} exists already. Choose another name{remedy}.")
    with open_inputs() as inputs:
        raster = inputs.open_raster([RasterOptions(layer_file(folder, name))])
        layer = saved_layer(folder, name)
        title = printable(", ".join([f"{summary['title']}: {layer.title}", *name.split("/")[1:-1]]))
        about = [
            *filter(None, [summary["note"], basis_of(name)]),
            f"{layer.description}. Uncoloured ground has no result, and is not known to be safe.",
            *[LIMITS] * (name == FORECAST.name),
            "Colours: " + "; ".join(f"{each.colour} {each.label}" for each in layer.legend) + ".",
            "Where a pixel covers several cells, it shows the worst.",
            *(f"Warning: {each}" for each in worth_saying(stated(doubts))),
        ]
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with scratch_folder(path.parent) as scratch:
                said = _write(
                    scratch / path.name,
                    Painter(raster, layer),
                    title,
                    [*map(printable, about)],
                    runner,
                )
                (scratch / path.name).replace(path)
        except (OSError, sqlite3.Error) as error:
            raise OutputError(
                f"{path} could not be written ({error}). Check for free space and permission."
            ) from error
    found: Export = {
        "path": str(path),
        "map": name,
        "title": title,
        "note": summary["note"],
        "legend": [{"colour": each.colour, "label": each.label} for each in layer.legend],
        **stated([*said, *doubts]),
    }
    emit(found)
    return found


def _write(
    path: Path, painter: "Painter", title: str, about: list[str], runner: Runner
) -> list[Doubt]:
    if path.suffix.lower() == ".mbtiles":
        from hazardmap._export.mbtiles import write_mbtiles

        write_mbtiles(path, painter, title, about, runner)
        return []
    from hazardmap._export.kmz import write_kmz

    pixel_m = write_kmz(path, painter, title, about, runner)
    if pixel_m <= min(painter.geodesy.cell_size_m):
        return []
    text = (
        f"Each pixel of {amount(pixel_m)} m shows the worst of its cells. An .mbtiles has them all."
    )
    return [Doubt(text, Kind.NOTICE)]


def _open(folder: Path) -> tuple[Mapping[str, Any], Callable[[str], str], list[Doubt]]:
    """Its summary, what it is made from, and its warnings."""
    for made in ("exposure", "zones", "validation", "comparison", "calibration"):
        if (folder / f"{made}.json").is_file() and not layers_in(folder):
            remedy = (
                "one of the folders in it"
                if made == "comparison"
                else "the map that it was made from"
            )
            raise InputError(f"{folder} holds no raster of its own. Give {remedy}.")
    if not (study := folder / _STUDY_FILE).is_file():
        result = Result.open(folder)
        return result.summary, result.basis_of, result.doubts
    try:
        summary = json.loads(read_bytes(study, 200, "a summary"))
        return (
            {key: summary[key] for key in ("title", "note")},
            lambda _: "",
            carried(summary, "the study"),
        )
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{study} is damaged. Run the study again.") from error


def _layer_name(folder: Path, wanted: str | None) -> str:
    if not (names := [each for each in layers_in(folder) if each != "hillshade"]):
        raise InputError(f"{folder} has no layer to export. Compute it again with one.")
    if wanted is None:
        return next(each for each in (*MAIN_LAYERS, *names) if each in names)
    if (name := layer_name(wanted)) not in names:
        raise InputError(
            f"--map: {folder} has no coloured layer {quote(name)}. {suggest(name, names)}"
        )
    return name
