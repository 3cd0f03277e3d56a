"""Deep slides over a whole DEM."""

from collections.abc import Iterable
from pathlib import Path

from hazardmap._core.doubts import emit
from hazardmap._core.errors import blame
from hazardmap._deep_slides.findings import DeepSlidesResult
from hazardmap._deep_slides.schema import DeepSlides
from hazardmap._engine.runner import Progress, Runner
from hazardmap._formats.provenance import relative
from hazardmap._formats.settings.load import PathLike, SettingsArgument, SettingsSource
from hazardmap._formats.spatial_inputs import open_inputs
from hazardmap._report.publish import staged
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
    with open_inputs() as inputs:
        review = inputs.review
        source = SettingsSource.of(path, "deep slides", review)
        settings = source.parse(DeepSlides)
        with blame(source.name):
            plan = Plan(settings, inputs, runner)
        chosen = plan.choose(layers, report)
        sketch = sketch_of(plan.geodesy.grid, chosen, report)
        names = [*runner.layer_files(chosen), *outputs.names(report)]
        with staged(
            folder, DEEP_SLIDES_FILE, review, overwrite, names=names, resume=resume
        ) as work:
            identity = {
                "the inputs": [it["sha256"] for it in work.inputs],
                "the settings": plan.keys,
            }
            with blame(source.name):
                found = plan.map(chosen, work.path, work.journal, identity, runner, sketch)
                result = outputs.summarise(plan, found, chosen, review)
            result["scenario_file"] = relative(source.path, folder.resolve())
            work.adopt(result)
            outputs.write_outputs(
                work.path, result, plan, found, chosen, inputs, sketch, report=report
            )
    emit(result)
    return result
