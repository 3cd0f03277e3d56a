"""Checking, computing and writing a scenario's maps."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from hazardmap._core.doubts import Doubt, Kind, add_doubts, doubts_of, emit
from hazardmap._core.errors import InputError, Review, blame, positive
from hazardmap._engine.folder import files_in, journal_of, result_folder, write_manifest
from hazardmap._engine.layer import SHEETS_FOLDER
from hazardmap._engine.runner import Progress, Runner
from hazardmap._engine.tiles import write_tiles
from hazardmap._formats.provenance import checksums, relative, versions
from hazardmap._formats.settings.load import PathLike, SettingsSource
from hazardmap._formats.spatial_inputs import Inputs, open_inputs
from hazardmap._formats.vectors.geopackage import write_features
from hazardmap._geo.grid import TILE_SIZE
from hazardmap._maps.chain import compute_tile
from hazardmap._maps.diagnosis import raise_every_problem
from hazardmap._maps.input_check import Check, check_inputs
from hazardmap._maps.plan import Plan
from hazardmap._maps.qgis_project import write_project
from hazardmap._maps.run_warnings import judge
from hazardmap._maps.summary import Summary, summarise
from hazardmap._report.forecast import FORECAST
from hazardmap._report.publish import MAP_PAGE_FILE, REPORT_FILE
from hazardmap._report.qgis import PROJECT_FILE
from hazardmap._report.result import SUMMARY_FILE, Result
from hazardmap._report.shown import Shown, sketch_of
from hazardmap._scenario.schema import Scenario, ScenarioArgument, load_scenario
from hazardmap._validation.cell_counts import NothingToScoreError
from hazardmap._validation.inventory import MappedLandslides
from hazardmap._validation.landslides import LANDSLIDES_FILE
from hazardmap._validation.score import Validation, score
from hazardmap._validation.scored_maps import LANDSLIDE_FIELDS, ScoredMaps

if TYPE_CHECKING:
    import xarray as xr

_MAP_FILE = "map.png"


@contextmanager
def open_scenario(scenario: ScenarioArgument) -> Iterator[tuple[Plan, MappedLandslides | None]]:
    """Open every input, and raise all their problems together."""
    scenario = load_scenario(scenario)
    with open_inputs() as inputs:
        plan, inventory = Plan(scenario, inputs), None
        if scenario.inventory:
            inventory = MappedLandslides(scenario.inventory, inputs, scenario.terrain)
        with blame(scenario._source.name):
            inputs.review.raise_problems()
        yield plan, inventory


def check(scenario: ScenarioArgument) -> Check:
    """Read every input, and return the grid, the inputs' ranges and coverage, and the warnings.

    Grids of over four million cells are sampled. Raises `InputError` with every problem found.
    """
    try:
        with open_scenario(scenario) as (plan, _), blame(plan.scenario._source.name):
            return check_inputs(plan, Runner())
    except InputError:
        if isinstance(scenario, Scenario):
            raise_every_problem(scenario._source)
        else:
            raise_every_problem(SettingsSource.of(scenario, "scenario", Review()))
        raise


def compute(scenario: ScenarioArgument, *, tile_size: int = TILE_SIZE) -> "xr.Dataset":
    """The maps as a lazy Dataset with its CRS. Variables are named like the files of `run`.

    The inputs are checked at once, as by `check`, and doubts come as `HazardmapWarning`.
    """
    from hazardmap._maps.dataset import lazy_dataset

    positive("tile_size", tile_size)
    with open_scenario(scenario) as (plan, _), blame(plan.scenario._source.name):
        emit(check_inputs(plan, Runner()))
        return lazy_dataset(plan, tile_size)


def run(
    scenario: ScenarioArgument,
    folder: PathLike,
    *,
    layers: Iterable[str] | None = None,
    report: bool = True,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    sheet_size: int | None = None,
    progress: Progress | None = None,
) -> Summary:
    """Write the result folder, and return the contents of its summary.json.

    `layers` limits the rasters that are written, and `report=False` leaves out report.html,
    map.html and map.png. `overwrite` replaces an earlier result, but only once the new one is whole.
    `scheduler` is the address of a Dask cluster, and `resume` carries on an interrupted run.
    `sheet_size` writes each layer as sheets of so many cells a side, under a VRT.
    `progress` is called with the name of a stage, its steps done and its steps in all. Doubts are
    in the summary, and also come as `HazardmapWarning`.
    """
    runner, folder = Runner(workers, progress, scheduler, sheet_size), Path(folder)
    set_aside: list[str] = []
    with open_scenario(scenario) as (plan, inventory):
        names = plan.layer_names(layers.split(",") if isinstance(layers, str) else layers)
        files = [*runner.layer_files(names), PROJECT_FILE]
        files += [_MAP_FILE, REPORT_FILE, MAP_PAGE_FILE] if report else []
        with (
            result_folder(
                folder,
                manifest=SUMMARY_FILE,
                names=files,
                inputs=plan.review.paths,
                overwrite=overwrite,
                warn=set_aside.append,
                resume=resume,
            ) as staging,
            blame(plan.scenario._source.name),
        ):
            summary = write_result(
                plan, inventory, staging, folder, journal_of(staging), names, report, runner
            )
    add_doubts(summary, *(Doubt(each, Kind.NOTICE) for each in set_aside))
    emit(summary)
    return summary


def write_result(
    plan: Plan,
    inventory: MappedLandslides | None,
    folder: Path,
    destination: Path,
    journal: Path,
    names: list[str],
    report: bool,
    runner: Runner,
) -> Summary:
    """Fill `folder`, which will be moved to `destination`, and return its summary."""
    if plan.grid.cells > 50_000_000:  # Find a bad input now, not minutes into the run.
        check_inputs(plan, Runner(runner.workers))
    needed = {*((FORECAST.name, "hazard_class", "hillshade") if report else ())}
    needed |= {*(LANDSLIDE_FIELDS if inventory else ())}
    borrowed = [name for name in plan.layer_names() if name in needed and name not in names]
    inputs = checksums(plan.review.files, plan.scenario._source.path.parent)
    digests: defaultdict[str, str] = defaultdict(str)
    for each in inputs:  # Two objects may have one name.
        digests[each["path"]] += each["sha256"]
    layers, scenario = {name: plan.layers[name] for name in (*names, *borrowed)}, plan.scenario
    sketch = sketch_of(plan.grid, layers, report)
    tally = write_tiles(
        partial(compute_tile, plan, names=list(layers)),
        plan.grid,
        layers,
        folder,
        journal,
        {"the settings": scenario.model_dump_json(), **digests},
        {"TITLE": scenario.title, "NOTE": scenario.note},
        runner,
        sketch,
    )
    summary = summarise(plan, tally, names, judge(plan, tally, whole=True))
    summary["inputs"], summary["versions"] = inputs, versions()
    validation = _validate(plan, inventory, folder, summary, runner) if inventory else None
    if report:
        _write_pages(folder, plan, summary, Shown.of_folder(folder, plan.grid, sketch), validation)
    write_project(folder, plan, summary, validation.landslides if validation else None)
    summary["scenario_file"] = relative(plan.scenario._source.path, destination.resolve())
    sheets = [folder / SHEETS_FOLDER / name for name in borrowed]
    unwanted = {
        f"{name}{ending}" for name in borrowed for ending in (".tif", ".tif.aux.xml", ".vrt")
    }
    unwanted |= {path.relative_to(folder).as_posix() for each in sheets for path in each.glob("*")}
    write_manifest(folder / SUMMARY_FILE, summary, set(files_in(folder)) - unwanted)
    for name in unwanted:  # Last, since --resume needs them if the disk fills.
        (folder / name).unlink(missing_ok=True)
    for emptied in filter(Path.is_dir, sheets):
        emptied.rmdir()
    return summary


def _write_pages(
    folder: Path, plan: Plan, summary: Summary, shown: Shown, validation: Validation | None
) -> None:
    from hazardmap._maps.map_sheet import write_map
    from hazardmap._maps.pages import write_map_of_run, write_report

    # Matplotlib's settings are global, so all that draws stays in this thread.
    with ThreadPoolExecutor(1) as pool:
        page = pool.submit(write_map_of_run, folder, plan, summary, shown, validation)
        write_map(folder / _MAP_FILE, shown, summary)
        write_report(folder / REPORT_FILE, plan, summary, shown, validation)
        page.result()


def _validate(
    plan: Plan, inventory: MappedLandslides, folder: Path, summary: Summary, runner: Runner
) -> Validation | None:
    """Adds the findings to the summary."""
    with closing(Inputs(Review(), plan.geodesy)) as inputs:
        maps = ScoredMaps.of_result(Result(folder, summary), inputs)
        try:
            validation = score(maps, inventory, plan.geodesy, runner)
        except NothingToScoreError as error:  # The maps are still good, and may have taken hours.
            add_doubts(summary, Doubt(f"The map is not validated: {error}", Kind.WEAK_EVIDENCE))
            return None
    summary["validation"] = validation.findings
    add_doubts(summary, *doubts_of(validation.findings))
    if validation.landslides is not None:
        write_features(folder / LANDSLIDES_FILE, validation.landslides)
    return validation
