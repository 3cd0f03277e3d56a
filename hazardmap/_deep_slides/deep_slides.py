"""Deep slides over a whole DEM."""

from collections.abc import Iterable
from pathlib import Path

from hazardmap._core.doubts import Doubt, Kind, add_doubts, emit
from hazardmap._core.errors import blame
from hazardmap._deep_slides.findings import DeepSlidesResult
from hazardmap._deep_slides.schema import DeepSlides
from hazardmap._engine.folder import files_in, journal_of, result_folder, write_manifest
from hazardmap._engine.runner import Progress, Runner
from hazardmap._formats.provenance import checksums, relative, versions
from hazardmap._formats.settings.load import PathLike, SettingsArgument, SettingsSource
from hazardmap._formats.spatial_inputs import open_inputs
from hazardmap._report.result import DEEP_SLIDES_FILE
from hazardmap._report.shown import sketch_of


def deep_slides(
    path: SettingsArgument,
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
) -> DeepSlidesResult:
    """Map each cell by the weakest sphere beneath it, and return deep_slides.json.

    The method is Bishop's on columns. Writes rasters, the worst slides as outlines and as section
    files, a QGIS project and a report. The other arguments are those of `run`.
    """
    from hazardmap._deep_slides import outputs
    from hazardmap._deep_slides.plan import Plan

    runner, folder = Runner(workers, progress, scheduler, sheet_size), Path(folder)
    set_aside: list[str] = []
    with open_inputs() as inputs:
        review = inputs.review
        source = SettingsSource.of(path, "deep slides", review)
        settings = source.parse(DeepSlides)
        with blame(source.name):
            plan = Plan(settings, inputs, runner)
        chosen = plan.choose(layers, report)
        sketch = sketch_of(plan.geodesy.grid, chosen, report)
        with result_folder(
            folder,
            manifest=DEEP_SLIDES_FILE,
            names=[*runner.layer_files(chosen), *outputs.names(report)],
            inputs=review.paths,
            overwrite=overwrite,
            warn=set_aside.append,
            resume=resume,
        ) as staging:
            sums = checksums(review.files, Path.cwd())
            identity = {"the inputs": [each["sha256"] for each in sums], "the settings": plan.keys}
            with blame(source.name):
                found = plan.map(chosen, staging, journal_of(staging), identity, runner, sketch)
                result = outputs.summarise(plan, found, chosen, review)
            result["scenario_file"] = relative(source.path, folder.resolve())
            result["inputs"], result["versions"] = sums, versions()
            outputs.write_outputs(
                staging, result, plan, found, chosen, inputs, sketch, report=report
            )
            write_manifest(staging / DEEP_SLIDES_FILE, result, files_in(staging))
    add_doubts(result, *(Doubt(each, Kind.NOTICE) for each in set_aside))
    emit(result)
    return result
