"""Deep slides along a whole bluff."""

from collections.abc import Sequence
from pathlib import Path

import tomli_w

from hazardmap._core.doubts import add_doubts, emit
from hazardmap._core.errors import blame
from hazardmap._engine.folder import refuse_taken_folder, safe_name
from hazardmap._engine.runner import Progress, Runner
from hazardmap._formats.provenance import relative
from hazardmap._formats.settings.base import FORMAT
from hazardmap._formats.settings.load import PathLike, SettingsArgument, SettingsSource
from hazardmap._formats.spatial_inputs import open_inputs
from hazardmap._report.publish import REPORT_FILE, published
from hazardmap._report.result import TRANSECTS_FILE
from hazardmap._transects.conclusion import conclude
from hazardmap._transects.findings import TransectsResult
from hazardmap._transects.gis import write_gis
from hazardmap._transects.ground import Ground
from hazardmap._transects.layout import Trace, lay_out
from hazardmap._transects.movement import Movement
from hazardmap._transects.page import write_transects_report
from hazardmap._transects.schema import Transects
from hazardmap._transects.stability import Analysed, analyse_transect
from hazardmap._transects.wording import DRY, judge, verdict


def transects(
    path: SettingsArgument,
    folder: PathLike,
    *,
    overwrite: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> TransectsResult:
    """Cut sections from a DEM, find each one's critical slide, and return transects.json.

    Writes a report, a QGIS project, and a section file for each transect.
    """
    runner = Runner(workers, progress)
    with open_inputs() as inputs:
        review, movement = inputs.review, None
        source = SettingsSource.of(path, "transects", review)
        settings = source.parse(Transects)
        with blame(source.name):
            ground = Ground(settings, inputs)
            with review.reading("transects"):
                traces, plane = lay_out(settings.transects, inputs.need_geodesy(), review)
            if settings.earthquake:
                with review.reading("model"):
                    movement = Movement(settings, inputs)
            review.raise_problems()
        if not settings.water:
            review.add(DRY)
        refuse_taken_folder(Path(folder), overwrite)

        def one(trace: Trace) -> Analysed:
            analysed = analyse_transect(settings, trace, plane, ground)
            if movement:
                movement.add_to(analysed, trace, plane)
            conclude(analysed, is_shaken=bool(movement))
            return analysed

        analysed = runner.map("Transects", one, traces)
        found = [each.findings for each in analysed]
        ground.judge_rasters(review)
        with blame(source.name):
            judge(analysed, ground.geodesy.mean_cell_size_m, review)
        result: TransectsResult = {
            "format": FORMAT,
            "title": settings.title,
            "note": settings.note,
            "verdict": verdict(found, settings),
            "transects": found,
            "displacement_model": movement.name if movement else "",
            "earthquakes": [each.describe() for each in movement.earthquakes] if movement else [],
            "models": movement.models if movement else [],
            "layers": {},
            "scenario": settings.model_dump(mode="json", exclude_none=True),
            "scenario_file": relative(source.path, Path(folder).resolve()),
            "warnings": [],
        }
        add_doubts(result, *review.doubts)
        with published(folder, TRANSECTS_FILE, result, review, overwrite) as staging:
            _write_sections(staging, analysed)
            drawn = write_gis(staging, result, analysed, traces, plane, ground, review)
            add_doubts(result, *review.doubts)
            write_transects_report(staging / REPORT_FILE, result, analysed, drawn)
    emit(result)
    return result


def _write_sections(folder: Path, analysed: Sequence[Analysed]) -> None:
    (folder / "sections").mkdir()
    for number, each in enumerate(analysed, start=1):
        if keys := each.section:
            found = each.findings
            name = f"sections/{number:04}-{safe_name(found['name'], ())}.toml"
            (folder / name).write_text(tomli_w.dumps(keys), encoding="utf-8")
            found["section"] = name
