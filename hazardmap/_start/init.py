"""Writing a first scenario."""

import json
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from hazardmap._core.doubts import Warned, emit, stated
from hazardmap._core.errors import InputError, positive
from hazardmap._engine.runner import Progress
from hazardmap._formats.settings.base import FORMAT
from hazardmap._formats.settings.files import File, ScaledFile
from hazardmap._formats.settings.load import FileArgument, PathLike
from hazardmap._formats.spatial_inputs import open_inputs
from hazardmap._start import copernicus, drafts, usgs
from hazardmap._start.bounds import checked_bounds, strongly_shaken
from hazardmap._start.download import Downloader
from hazardmap._start.given import Given, check_given, keys_from
from hazardmap._start.new_files import new_files
from hazardmap._start.services import SOURCES_FILE, Source, address_of, cache_folder
from hazardmap._start.terrain_units import units_on_terrain


class Start(Warned):
    path: str
    files: list[str]
    units: list[str]
    to_fill_in: list[str]
    bounds: list[float] | None
    sources: list[Source]


def init(
    folder: PathLike,
    *,
    dem: FileArgument | Sequence[FileArgument] | None = None,
    geology: FileArgument | None = None,
    field: str | None = None,
    shakemap: FileArgument | None = None,
    inventory: FileArgument | None = None,
    mapped_area: FileArgument | None = None,
    event: str | None = None,
    bounds: Sequence[float] | None = None,
    max_download_mb: float = 2000,
    cache: PathLike | None = None,
    usgs_url: str | None = None,
    copernicus_url: str | None = None,
    announce: Callable[[str], None] | None = None,
    progress: Progress | None = None,
) -> Start:
    """Write a commented scenario.toml into `folder` and, with `geology`, a strengths.csv.

    A forecast needs no strengths, so they are left blank. No file is ever replaced. Only two
    arguments use the network:
    `event`, a USGS event ID, gets a ShakeMap; and `bounds`, as west, south, east and north, gets
    Copernicus terrain. With `event` and no `dem`, the bounds are by default those of strong shaking.
    `announce` is told each download's size before it starts, and `progress` is as for `run`.
    """
    folder = Path(folder)
    given = check_given(dem, geology, field, shakemap, inventory, mapped_area)
    _refuse_conflicts(given, event is not None, bounds is not None)
    box = None if bounds is None else checked_bounds(bounds)
    gets_terrain = not given.dem and (event is not None or box is not None)
    names = [usgs.FOLDER] * (event is not None) + [copernicus.FOLDER] * gets_terrain
    names += [SOURCES_FILE] * bool(names) + [drafts.STRENGTHS_FILE] * bool(given.geology)
    names += [drafts.SCENARIO_FILE]
    draft = _draft(folder, given)
    sources: list[Source] = []
    with new_files(folder, names) as scratch, open_inputs() as inputs:
        review = inputs.review
        if SOURCES_FILE in names:
            limit_mb = positive("--max-download-mb", max_download_mb)
            with closing(Downloader(cache_folder(cache), limit_mb, announce, progress)) as web:
                if event is not None:
                    quake = usgs.fetch_event(
                        event, address_of("usgs", usgs_url), web, scratch, review
                    )
                    draft.title, draft.earthquake = quake.title, quake.keys
                    sources += quake.sources
                    given = replace(
                        given, shakemap=File(path=str(scratch / quake.keys["shakemap"]))
                    )
                    box = box or (strongly_shaken(quake.pga_g) if gets_terrain else None)
                if box:
                    address = address_of("copernicus", copernicus_url)
                    sources += copernicus.fetch_terrain(
                        box, address, web, scratch, review, progress
                    )
                    draft.dem = [{"path": copernicus.FOLDER}]
                    given = replace(given, dem=[ScaledFile(path=str(scratch / copernicus.FOLDER))])
            record = json.dumps({"format": FORMAT, "sources": sources}, indent=2)
            (scratch / SOURCES_FILE).write_text(record + "\n", "utf-8")
        if shares := units_on_terrain(given, inputs, progress):
            drafts.write_strengths(scratch / drafts.STRENGTHS_FILE, shares, field)
        draft.credits = list(dict.fromkeys(source["credit"] for source in sources))
        (scratch / drafts.SCENARIO_FILE).write_text(drafts.scenario_text(draft), "utf-8")
    emit(warned := stated(review.doubts))
    return {
        "path": str(folder / drafts.SCENARIO_FILE),
        "files": names[::-1],
        "units": list(shares),
        "to_fill_in": drafts.left_to_fill_in(draft),
        "bounds": list(box) if box else None,
        "sources": sources,
        **warned,
    }


def _refuse_conflicts(given: Given, has_event: bool, has_bounds: bool) -> None:
    if given.dem and has_bounds:
        raise InputError("--dem and --bounds both give the terrain. Keep one.")
    if given.shakemap and has_event:
        raise InputError("--shakemap and --event both give the shaking. Keep one.")
    if given.geology and not (given.dem or has_bounds or has_event):
        raise InputError("--geology needs terrain, to find the units on it. Add --dem or --bounds.")


def _draft(folder: Path, given: Given) -> drafts.Draft:
    """The scenario's keys for the user's own files."""
    geology, shakemap, inventory = (
        keys_from(folder, file) if file else {}
        for file in (given.geology, given.shakemap, given.inventory)
    )
    return drafts.Draft(
        title=folder.resolve().name,
        dem=[keys_from(folder, tile) for tile in given.dem],
        geology=geology and {"map": geology, "field": given.field},
        earthquake=shakemap and {"shakemap": shakemap},
        inventory=inventory,
    )
