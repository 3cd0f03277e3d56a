"""The exposure of assets to a runout."""

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind, add_doubts
from hazardmap._core.errors import percent
from hazardmap._core.wording import amount, rounded, tidy
from hazardmap._engine.runner import Runner
from hazardmap._exposure.findings import MEASURES
from hazardmap._exposure.ground import NO_RESULT
from hazardmap._exposure.hits.findings import Hit, Hits
from hazardmap._exposure.hits.impact_map import ImpactMap
from hazardmap._exposure.hits.survey import Survey, Surveyed
from hazardmap._exposure.parts import AssetFile
from hazardmap._exposure.people import open_people, people_by_class
from hazardmap._exposure.tables import AssetTables
from hazardmap._formats.settings.base import FORMAT
from hazardmap._formats.spatial_inputs import Inputs
from hazardmap._report.impact import IMPACT
from hazardmap._report.result import Result
from hazardmap._scenario.inventory_schema import Sheets

# What is counted, and what happens to it.
WORDS = {
    "length_km": ("km of lines", "buried"),
    "count": ("buildings or other assets", "hit"),
    "area_km2": ("km² of polygons", "hit"),
    "population": ("people", "hit"),
    "sum": ("in the sum of {}", "hit"),
}


def measure_hits(
    result: Result,
    file: Sheets,
    by: str | None,
    sum_field: str | None,
    inputs: Inputs,
    tables: AssetTables,
    runner: Runner,
) -> tuple[Hits, ImpactMap]:
    review, impact, groups = inputs.review, ImpactMap(result, inputs, runner), {}
    if file.holds_raster(review):
        people = open_people(file, by, sum_field, impact.chances, inputs)
        by_class, expected = people_by_class(people, impact.chances, review, runner)
        found = Surveyed(
            amounts={"population": np.array([[by_class.sum(), expected, by_class[NO_RESULT]]])}
        )
    else:
        assets = AssetFile(file.vector_options(), review, by=by, sum_field=sum_field)
        assets.survey(impact.chances, survey := Survey(assets, impact, tables, runner))
        survey.repeats.judge_overlaps()
        found, groups = survey.found, assets.groups
    measures = [key for key in MEASURES if key in found.amounts]
    totals: dict[str, Hit] = {key: _hit(found.amounts[key].sum(axis=0), impact) for key in measures}
    for key, each in totals.items():
        if each["no_result"]:
            review.warn(
                f"{percent(each['no_result'], each['total'])} of the {key.split('_')[0]} has no "
                "result. It is in no expected total, and is not known to be safe.",
                Kind.NOT_EXAMINED,
            )
    findings: Hits = {
        "format": FORMAT,
        "title": f"Exposure: {result.summary['title']}",
        "note": result.summary["note"],
        "made_from": result.basis,
        "assets": file.name,
        "map": IMPACT.name,
        "per_year": impact.impact["per_year"],
        "verdict": [
            *impact.impact["basis"][:1] * (impact.impact["starts"] != "forecast"),
            *(
                _in_words(key, each, sum_field, impact.impact["per_year"])
                for key, each in totals.items()
            ),
        ],
        "hit": totals,
        "sum_field": sum_field,
        "field": by,
        "by": {
            str(name): {
                key: _hit(found.amounts[key][n], impact)
                for key in measures
                if found.amounts[key][n : n + 1].any()
            }
            for name, n in sorted(groups.items())
            if by
        },
        "worst_stretches": found.worst_stretches,
        "worst_assets": found.worst_assets,
        "warnings": [],
    }
    add_doubts(findings, *review.doubts, *result.doubts)
    return findings, impact


def _hit(amounts: Array, impact: ImpactMap) -> Hit:
    total, expected, no_result = map(tidy, amounts)
    interval = impact.interval(expected, total - no_result)
    return {
        "total": total,
        "expected": expected,
        "interval": interval and list(map(tidy, interval)),
        "no_result": no_result,
    }


def _in_words(measure: str, hit: Hit, sum_field: str | None, per_year: bool) -> str:
    what, fate = WORDS[measure]
    unit = {"length_km": " km", "area_km2": " km²"}.get(measure, "")
    ends = hit["interval"] if hit["expected"] else None
    interval = f" (90 %: {rounded(ends[0])} to {rounded(ends[1])})" if ends else ""
    return (
        f"Of {amount(hit['total'])} {what.format(sum_field)}, {rounded(hit['expected'])}{unit}"
        f"{' a year' * per_year} are expected to be {fate}{interval}."
    )
