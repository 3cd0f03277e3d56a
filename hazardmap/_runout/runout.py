"""Where slides run to, and the chance that they hit each cell."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from hazardmap._core.doubts import emit
from hazardmap._core.errors import InputError, Review, blame, choose
from hazardmap._engine.layer import chosen_layers
from hazardmap._engine.runner import Progress, Runner
from hazardmap._engine.tiles import write_tiles
from hazardmap._formats.settings.files import ScaledFile
from hazardmap._formats.settings.load import FileArgument, PathLike, file_argument, parse
from hazardmap._formats.spatial_inputs import Inputs, open_inputs
from hazardmap._report.impact import (
    ACROSS,
    ALONG,
    BEARING,
    FLAGS,
    IMPACT,
    SOURCE_RATE,
    YEARLY_IMPACT,
)
from hazardmap._report.layers import LAYERS
from hazardmap._report.publish import MAP_PAGE_FILE, REPORT_FILE, staged
from hazardmap._report.qgis import PROJECT_FILE
from hazardmap._report.result import RUNOUT_FILE, Result, is_result
from hazardmap._report.shown import sketch_of
from hazardmap._runout.findings import Runout
from hazardmap._runout.slides import Slides
from hazardmap._scenario.inventory_schema import Inventory
from hazardmap._scenario.terrain.schema import Terrain
from hazardmap._scenario.terrain.source import TerrainSource

STARTS = ("forecast", "displacement")


def runout(
    result: FileArgument,
    folder: PathLike,
    *,
    start: str | None = None,
    sources: FileArgument | Sequence[PathLike] | None = None,
    where: str | None = None,
    dem: FileArgument | None = None,
    slide_type: str = "dry",
    volume_m3: float | None = None,
    reach_angle_deg: float | None = None,
    layers: Iterable[str] | None = None,
    report: bool = True,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    sheet_size: int | None = None,
    progress: Progress | None = None,
) -> Runout:
    """Map the chance that each cell is crossed or buried by a slide, and return runout.json.

    Slides start as the result's forecast expects or, with `start="displacement"`, wherever the
    critical displacement is reached. `sources` are points, polygons or a mask that are taken to fail
    instead, and a DEM may then stand for the result. `dem` replaces the result's own.
    `slide_type` is dry, wet, debris-flow or rock-avalanche. `volume_m3` fixes the size, and
    `reach_angle_deg` the angle from crown to toe. The other arguments are those of `run`.
    """
    from hazardmap._runout import outputs
    from hazardmap._runout import sources as reading
    from hazardmap._runout.land import Land
    from hazardmap._runout.source_warnings import judge_volumes
    from hazardmap._runout.tiles import Tiles

    runner, folder = Runner(workers, progress, scheduler, sheet_size), Path(folder)
    slides = Slides(slide_type.replace("_", "-"), volume_m3, reach_angle_deg)
    made_from, own_dem = _open_result(result, dem, sources is not None)
    start = _start(start, made_from, sources is not None, where)
    source_keys = None if sources is None else file_argument(sources, "sources", where=where)
    with open_inputs() as inputs:
        review = inputs.review
        terrain = _open_terrain(made_from, own_dem, inputs)
        if source_keys is not None:
            with blame("--sources"):
                file = parse(Inventory, source_keys, Path.cwd())
                found = reading.of_file(file, slides, terrain, inputs)
        else:
            assert made_from
            found = reading.of_result(made_from, start, slides, inputs, may_compute=own_dem is None)
        judge_volumes(found.volumes_m3, slides, review)
        offered = (
            YEARLY_IMPACT if found.is_yearly else IMPACT,
            FLAGS,
            ACROSS,
            ALONG,
            BEARING,
            *[SOURCE_RATE] * (found.is_yearly and start == "displacement"),
            LAYERS["hillshade"],
        )
        needed = [IMPACT.name, FLAGS.name, SOURCE_RATE.name, *["hillshade"] * report]
        chosen = chosen_layers(layers, {each.name: each for each in offered}, needed, "runout")
        tiles = Tiles(Land(terrain), found.starts, chosen)
        sketch = sketch_of(terrain.geodesy.grid, chosen, report)
        names = [*runner.layer_files(chosen), PROJECT_FILE, *[REPORT_FILE, MAP_PAGE_FILE] * report]
        with staged(folder, RUNOUT_FILE, review, overwrite, names=names, resume=resume) as work:
            identity = {
                "the settings": repr((start, slides, _options(own_dem), _options(source_keys))),
                "the result": made_from
                and [made_from.summary[key] for key in ("scenario", "inputs")],
                "the inputs": [it["sha256"] for it in work.inputs],
            }
            note = made_from.summary["note"] if made_from else None
            tally = write_tiles(
                tiles.compute,
                terrain.geodesy.grid,
                tiles.layers,
                work.path,
                work.journal,
                identity,
                {"NOTE": note},
                runner,
                sketch,
            )
            summary = outputs.summarise(tiles, tally, found, slides, start, made_from, inputs)
            work.adopt(summary)
            outputs.write_outputs(work.path, summary, tiles, found, sketch, report=report)
    emit(summary)
    return summary


def _options(file: dict[str, Any] | None) -> dict[str, Any]:
    """How it is read. What it holds has a checksum."""
    return {key: value for key, value in (file or {}).items() if key != "path"}


def _open_result(
    result: FileArgument, dem: FileArgument | None, has_sources: bool
) -> tuple[Result | None, dict[str, Any] | None]:
    """The result, if it is one, and the DEM that is given in place of its own."""
    keys = file_argument(result, "result")
    file = parse(ScaledFile, keys, Path.cwd())
    if not file.memory and is_result(file.file):
        opened = Result.open(file.file)
        if opened.is_of_runout:
            raise InputError(
                f"{file.file} is a runout already. Give the map that it was made from."
            )
        return opened, None if dem is None else file_argument(dem, "dem")
    if not has_sources:
        raise InputError(
            f"{file.path} is no result folder. Give one that hazardmap run wrote; or, for a DEM, "
            "add --sources."
        )
    if dem is not None:
        raise InputError(f"{file.path} is the DEM already. Leave out --dem.")
    return None, keys


def _start(start: str | None, result: Result | None, has_sources: bool, where: str | None) -> str:
    if has_sources:
        if start:
            raise InputError("--from and --sources both say where slides start. Keep one.")
        return "sources"
    if where:
        raise InputError("--where chooses among the --sources. Add them, or leave it out.")
    assert result
    if start is None:
        return "displacement" if result.is_of_deep_slides else "forecast"
    with blame("--from"):
        choose(start, dict.fromkeys(STARTS))
    if result.is_of_deep_slides and start == "forecast":
        raise InputError("deep slides have no forecast. Give --from displacement.")
    return start


def _open_terrain(
    result: Result | None, dem: dict[str, Any] | None, inputs: Inputs
) -> TerrainSource:
    review, stated = inputs.review, result.summary["scenario"]["terrain"] if result else {}
    if dem is not None:
        settings = parse(
            Terrain, {"dem": dem, "sea_level_m": stated.get("sea_level_m")}, Path.cwd()
        )
        terrain = TerrainSource(settings, inputs)
        review.raise_problems()
        return terrain
    assert result
    if "dem" not in stated:
        raise InputError(
            f"{result.folder} was made from slopes, and runout needs heights. Add --dem."
        )
    try:
        own = inputs.beside(Review())
        terrain = TerrainSource(result.settings_of(Terrain, "terrain"), own)
        own.review.raise_problems()
        if not result.was_made_from(own.review.files):
            raise InputError("its files have changed.")
    except InputError as error:
        raise InputError(
            f"the terrain of {result.folder} is not as it was: {error} Run the scenario again, or "
            "give the DEM with --dem."
        ) from error
    review.files += own.review.files  # The result's own warnings have said the rest.
    inputs.geodesy = terrain.geodesy
    return terrain
