"""Which roads, buildings or people lie in each hazard class."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from hazardmap._core.doubts import Kind, add_doubts, emit
from hazardmap._core.errors import InputError, blame, percent
from hazardmap._engine.folder import refuse_taken_folder
from hazardmap._engine.layer import layer_name
from hazardmap._engine.runner import Progress, Runner
from hazardmap._exposure.findings import MEASURES, PARTS_OF_LENGTH, Exposure
from hazardmap._exposure.hits.findings import Hits
from hazardmap._formats.settings.base import FORMAT
from hazardmap._formats.settings.load import FileArgument, PathLike, file_argument, parse
from hazardmap._formats.spatial_inputs import open_inputs
from hazardmap._formats.vectors.geopackage import GeoPackage, new_geopackage
from hazardmap._report.impact import IMPACT
from hazardmap._report.publish import published
from hazardmap._report.result import Result
from hazardmap._scenario.inventory_schema import Sheets


def exposure(
    result: PathLike,
    assets: FileArgument | Sequence[PathLike],
    folder: PathLike,
    *,
    by: str | None = None,
    sum_field: str | None = None,
    buffer_m: float = 0,
    hazard_map: str = "displacement",
    where: str | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Exposure | Hits:
    """Measure lines, points, polygons or a raster of people by a result's hazard classes.

    `by` is a field to group the assets by, and `sum_field` one to add up by class, such as people or
    value. `buffer_m` gives each place the worst ground within that distance, which is not runout.
    `hazard_map` names another layer of displacement, such as `displacement_2475y`.
    On a runout it gives the chance that each is hit, and the expected totals.
    Writes a GeoPackage, tables and a report, and returns exposure.json.
    """
    if not buffer_m >= 0:
        raise InputError(f"--buffer-m is {buffer_m:g}. Give metres, 0 or more.")
    runner, opened = Runner(workers, progress), Result.open(Path(result))
    with blame("assets"):
        file = parse(Sheets, file_argument(assets, "assets", where=where), Path.cwd())
    refuse_taken_folder(Path(folder), overwrite)
    if opened.is_of_runout and (
        buffer_m or layer_name(hazard_map) not in ("displacement", IMPACT.name)
    ):
        flag = "--buffer-m" if buffer_m else "--map"
        raise InputError(
            f"{flag} is for a map of displacement, and {result} is a runout. Leave it out."
        )
    request = _Request(opened, file, folder, by, sum_field, overwrite, runner)
    with new_geopackage() as package:
        found = (
            _of_runout(request, package)
            if opened.is_of_runout
            else _of_map(request, package, hazard_map, buffer_m)
        )
    emit(found)
    return found


class _Request(NamedTuple):
    result: Result
    file: Sheets
    folder: PathLike
    by: str | None
    sum_field: str | None
    overwrite: bool
    runner: Runner


def _of_map(request: _Request, package: GeoPackage, hazard_map: str, buffer_m: float) -> Exposure:
    from hazardmap._exposure.assets import Assessed, assess, by_class
    from hazardmap._exposure.hazard_map import HazardMap
    from hazardmap._exposure.outputs import write_outputs
    from hazardmap._exposure.parts import AssetFile
    from hazardmap._exposure.people import open_people, people_by_class
    from hazardmap._exposure.tables import AssetTables

    opened, file, folder, by, sum_field, overwrite, runner = request
    tables = AssetTables(package, "hazard_class")
    with open_inputs() as inputs:
        review, hazard = inputs.review, HazardMap(opened, hazard_map, inputs, buffer_m)
        if hazard.unit != "cm":
            raise InputError(f"--map: {hazard.name} has no hazard classes. Name a displacement.")
        if file.holds_raster(review):
            people = open_people(file, by, sum_field, hazard, inputs)
            by_code, _ = people_by_class(people, hazard, review, runner)
            found = Assessed(totals={"population": by_class(by_code)})
        else:
            assets = AssetFile(file.vector_options(), review, by=by, sum_field=sum_field)
            found = assess(assets, hazard, tables, runner)
    if shares := [
        f"{percent(amounts['no_result'], sum(amounts.values()))} of the {measure.split('_')[0]}"
        for measure, amounts in found.totals.items()
        if amounts["no_result"] and measure not in PARTS_OF_LENGTH
    ]:
        review.warn(
            f"{' and '.join(shares)} {'have' if shares[1:] else 'has'} no result, which is not "
            "low hazard.",
            Kind.NOT_EXAMINED,
        )
    if buffer_m:
        review.warn(
            f"The buffer takes in the slopes within {buffer_m:g} m, uphill or down. It is not runout.",
            Kind.METHOD,
        )
    findings: Exposure = {
        "format": FORMAT,
        "title": f"Exposure: {opened.summary['title']}",
        "note": opened.summary["note"],
        "made_from": hazard.basis,
        "assets": file.name,
        "map": hazard.name,
        "buffer_m": buffer_m,
        "field": by,
        "by": dict(found.by),
        "worst_stretches": found.worst_stretches,
        "worst_assets": found.worst_assets,
        "warnings": [],
    }
    if sum_field is not None:
        findings["sum_field"] = sum_field
    add_doubts(findings, *review.doubts, *opened.doubts)
    for key in MEASURES:
        if key in found.totals:
            findings[key] = found.totals[key]
    with published(folder, "exposure.json", findings, review, overwrite) as staging:
        write_outputs(staging, findings, found.totals, tables, hazard)
    return findings


def _of_runout(request: _Request, package: GeoPackage) -> Hits:
    from hazardmap._exposure.hits.measure import measure_hits
    from hazardmap._exposure.hits.outputs import write_hits
    from hazardmap._exposure.hits.survey import CLASS_FIELD
    from hazardmap._exposure.tables import AssetTables

    result, file, folder, by, sum_field, overwrite, runner = request
    tables = AssetTables(package, CLASS_FIELD)
    with open_inputs() as inputs:
        findings, impact = measure_hits(result, file, by, sum_field, inputs, tables, runner)
    with published(folder, "exposure.json", findings, inputs.review, overwrite) as staging:
        write_hits(staging, findings, tables, impact)
    return findings
