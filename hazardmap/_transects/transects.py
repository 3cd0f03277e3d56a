"""Deep slides along a whole bluff."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import tomli_w

from hazardmap._core.errors import InputError, Review, blame, emit, listing
from hazardmap._core.wording import amount
from hazardmap._engine.folder import refuse_taken_folder, safe_name
from hazardmap._engine.runner import Progress, Runner
from hazardmap._formats.settings.base import FORMAT
from hazardmap._formats.settings.load import PathLike, SettingsArgument, SettingsSource
from hazardmap._formats.spatial_inputs import open_inputs
from hazardmap._report.publish import REPORT_FILE, published
from hazardmap._report.result import TRANSECTS_FILE
from hazardmap._transects.findings import Transect, TransectsResult
from hazardmap._transects.gis import write_gis
from hazardmap._transects.ground import Ground
from hazardmap._transects.layout import Trace, lay_out
from hazardmap._transects.movement import Movement
from hazardmap._transects.page import write_transects_report
from hazardmap._transects.schema import Transects
from hazardmap._transects.stability import Analysed, analyse_transect

# A section's edges, in the keys of a transects file.
_EDGES = {
    "the limit for its": "a surface reaches an end of the search. Lengthen the transects.",
    "base_elevation": "a surface reaches the rigid base. Unless that is real, raise base_depth_m.",
    "min_depth": "a surface is as shallow as min_depth allows. Shallower ones are for a map.",
}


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
            review.warn("No water is given, so the ground is dry. Add a [[water]] case.")
        refuse_taken_folder(Path(folder), overwrite)

        def one(trace: Trace) -> Analysed:
            analysed = analyse_transect(trace, plane, ground)
            if movement:
                movement.add_to(analysed.findings)
            return analysed

        analysed = runner.map("Transects", one, traces)
        found = [each.findings for each in analysed]
        with blame(source.name):
            _judge(found, ground.geodesy.mean_cell_size_m, review)
        result: TransectsResult = {
            "format": FORMAT,
            "title": settings.title,
            "note": settings.note,
            "verdict": _verdict(found, settings),
            "transects": found,
            "displacement_model": movement.name if movement else "",
            "earthquakes": [each.describe() for each in movement.earthquakes] if movement else [],
            "models": movement.models if movement else [],
            "layers": {},
            "scenario": settings.model_dump(mode="json", exclude_none=True),
            "warnings": review.warnings,
        }
        with published(folder, TRANSECTS_FILE, result, review, overwrite) as staging:
            _write_sections(staging, analysed)
            drawn = write_gis(staging, result, traces, plane, ground)
            write_transects_report(staging / REPORT_FILE, result, analysed, drawn)
    emit(review.warnings)
    return result


def _write_sections(folder: Path, analysed: Sequence[Analysed]) -> None:
    (folder / "sections").mkdir()
    for number, (found, keys) in enumerate(analysed, start=1):
        if keys:
            name = f"sections/{number:04}-{safe_name(found['name'], ())}.toml"
            (folder / name).write_text(tomli_w.dumps(keys), encoding="utf-8")
            found["section"] = name


def _judge(found: Sequence[Transect], cell_size_m: float, review: Review) -> None:
    """Each kind of problem and warning once, with the transects that have it."""
    problems: defaultdict[str, list[str]] = defaultdict(list)
    doubts: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for each in found:
        each["warnings"] = list(dict.fromkeys(each["warnings"]))
        if each["problem"]:
            problems[each["problem"]].append(each["name"])
        for warning in each["warnings"] if each["slide"] else ():
            touches = "edge of the search" in warning
            for text in [v for k, v in _EDGES.items() if k in warning] if touches else [warning]:
                # Those that differ only in their figures are one kind.
                doubts[re.sub(r"(under )?[\d.]+", "", text)].setdefault(each["name"], text)
    said = [f"{listing(names, 12)}: no result, since {why}." for why, names in problems.items()]
    if not (heights_m := [each["slide"]["height_m"] for each in found if each["slide"]]):
        raise InputError(*(f"transects: {each} Check the lines and length_m." for each in said))
    for sentence in said:
        review.warn(sentence)
    for texts in doubts.values():
        name, text = next(iter(texts.items()))
        review.warn(f"{len(texts):,} of {len(found):,} transects, such as {name}: {text}")
    if cell_size_m > sorted(heights_m)[len(heights_m) // 2] / 2:
        review.warn(
            f"The DEM's cells of {amount(cell_size_m)} m are coarse for these slides. They flatten "
            "the slopes, and so overstate their safety."
        )


def _verdict(found: Sequence[Transect], settings: Transects) -> list[str]:
    solved = [each for each in found if each["slide"]]
    least = min(solved, key=lambda each: each["factor_of_safety"] or 0)
    unstable = sum(min(c["static_factor_of_safety"] for c in each["cases"]) < 1 for each in solved)
    said = [
        f"{len(solved):,} of {len(found):,} transects have a result. The least factor of safety is "
        f"{least['factor_of_safety']:.2f}, at {least['name']}."
    ]
    if unstable:
        said.append(
            f"{unstable:,} fail without shaking: if they stand, they are stronger or drier than given."
        )
    if settings.earthquake:
        limit_cm = settings.model.critical_displacement_cm
        moved = sum((each["displacement_cm"] or 0) >= limit_cm for each in solved)
        said.append(f"{moved:,} reach the critical displacement of {limit_cm:g} cm.")
    return said
