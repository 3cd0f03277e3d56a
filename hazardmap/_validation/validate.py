"""Scoring any map against mapped landslides."""

import math
from collections.abc import Iterable
from pathlib import Path

from hazardmap._core.doubts import Kind, add_doubts, emit
from hazardmap._core.errors import InputError, blame
from hazardmap._engine.folder import refuse_taken_folder
from hazardmap._engine.runner import Progress, Runner
from hazardmap._formats.dem import Dem
from hazardmap._formats.settings.base import FORMAT
from hazardmap._formats.settings.files import ScaledFile
from hazardmap._formats.settings.load import FileArgument, PathLike, file_argument, parse
from hazardmap._formats.spatial_inputs import Inputs, open_inputs
from hazardmap._formats.vectors.geopackage import write_features
from hazardmap._geo.geodesy import describe_grid
from hazardmap._report.publish import REPORT_FILE, published
from hazardmap._report.result import Result, is_result
from hazardmap._scenario.inventory_schema import Inventory
from hazardmap._validation.findings import ValidationResult
from hazardmap._validation.inventory import MappedLandslides
from hazardmap._validation.landslides import LANDSLIDES_FILE
from hazardmap._validation.score import score
from hazardmap._validation.scored_maps import ScoredMaps

_FINDINGS_FILE = "validation.json"


def validate(
    hazard_map: FileArgument,
    inventory: FileArgument,
    folder: PathLike | None = None,
    *,
    mapped_area: FileArgument | None = None,
    where: str | None = None,
    beside: Iterable[FileArgument] = (),
    source_area: str | None = None,
    upper_share: float | None = None,
    dem: FileArgument | None = None,
    threshold: float | None = None,
    lower_is_worse: bool = False,
    block_size_km: float | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> ValidationResult:
    """Score a result folder, or any raster, against mapped landslides, and return the findings.

    A file is a path, a DataArray, GeoDataFrame or DataFrame, or a mapping such as
    `{"path": "slides.gpkg", "layer": "scars"}`. The maps
    in `beside` are scored on the same cells. `where` chooses landslides by an SQL condition.
    `source_area="upper"` counts only the highest `upper_share` of each polygon, by the heights of
    `dem` or of the result's own DEM. Hits and misses are counted at `threshold`, by default the
    result's critical displacement. With a `folder`, the findings, a report and a GeoPackage of the
    landslides are written there.
    """
    runner, here = Runner(workers, progress=progress), Path.cwd()
    more = {"source_area": source_area, "upper_share": upper_share, "block_size_km": block_size_km}
    area = None if mapped_area is None else file_argument(mapped_area, "mapped_area")
    with blame("inventory"):
        settings = parse(
            Inventory,
            file_argument(inventory, "inventory", mapped_area=area, where=where, **more),
            here,
        )
    with open_inputs() as inputs:
        maps = _open_maps(hazard_map, threshold, lower_is_worse, inputs)
        with blame("--beside"):
            others = [
                parse(ScaledFile, file_argument(each, f"beside {n}"), here)
                for n, each in enumerate(beside, 1)
            ]
        maps.add_beside(others, inputs)
        terrain = None if dem is None else parse(Dem, {"dem": file_argument(dem, "dem")}, here)
        if terrain and settings.source_area != "upper":
            inputs.review.warn("--dem has no effect without --source-area upper.", Kind.NO_EFFECT)
        if terrain is None and maps.result and settings.source_area == "upper":
            terrain = maps.result.terrain()
        landslides = MappedLandslides(settings, inputs, terrain)
        inputs.review.raise_problems()
        geodesy = inputs.need_geodesy()
        if folder is not None:
            refuse_taken_folder(Path(folder), overwrite)
        validation = score(maps, landslides, geodesy, runner)
        grid = describe_grid(geodesy)
        findings: ValidationResult = {
            "format": FORMAT,
            "note": maps.note,
            "grid": grid,
            "made_from": maps.made_from.basis if maps.made_from else None,
            **validation.findings,
        }
        add_doubts(findings, *inputs.review.doubts)
        if maps.made_from:
            add_doubts(findings, *maps.made_from.doubts)
        if folder is not None:
            from hazardmap._validation.page import write_validation_report

            with published(folder, _FINDINGS_FILE, findings, inputs.review, overwrite) as staging:
                if validation.landslides is not None:
                    write_features(staging / LANDSLIDES_FILE, validation.landslides)
                write_validation_report(
                    staging / REPORT_FILE, findings, validation, maps, geodesy.grid
                )
    emit(findings)
    return findings


def _open_maps(
    hazard_map: FileArgument, threshold: float | None, lower_is_worse: bool, inputs: Inputs
) -> ScoredMaps:
    with blame("map"):
        file = parse(ScaledFile, file_argument(hazard_map, "map"), Path.cwd())
        if is_result(file.file):
            maps = ScoredMaps.of_result(Result.open(file.file), inputs)
        else:
            maps = ScoredMaps.of_raster(file, inputs)
    if lower_is_worse and maps.result:
        raise InputError("--lower-is-worse is for a raster, not a result folder. Leave it out.")
    if threshold is not None and not math.isfinite(threshold):
        raise InputError(f"--threshold is {threshold}. Give a finite number.")
    maps.lower_is_worse |= lower_is_worse
    maps.threshold = maps.threshold if threshold is None else threshold
    return maps
