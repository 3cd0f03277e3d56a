"""From the counts to the findings of a validation."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hazardmap._core.doubts import Doubt, Kind, add_doubts, trivial_if_slight
from hazardmap._core.errors import percent
from hazardmap._core.wording import tidy
from hazardmap._engine.runner import Runner
from hazardmap._formats.rasters.band import describe_remarks
from hazardmap._formats.spatial_inputs import REMARKS
from hazardmap._geo.geodesy import Geodesy
from hazardmap._report.hazard_classes import Hazard
from hazardmap._validation.cell_counts import (
    ALARMS,
    CURVE,
    HITS,
    ON_THE_MAP,
    SEARCHED,
    CellCounts,
    Overview,
)
from hazardmap._validation.failure_curve import LEAST_FAILED_CELLS, fit_failure_curve
from hazardmap._validation.findings import ClassDensity, Confusion, Findings, IndexScores
from hazardmap._validation.inventory import FAILED, SCORED, MappedLandslides
from hazardmap._validation.landslides import annotate
from hazardmap._validation.marked_cells import Shapes
from hazardmap._validation.ranking import Ranking, block_weights, interval
from hazardmap._validation.scored_maps import FORECAST, INDEX, ScoredMaps
from hazardmap._validation.totals import compare_totals, describe_totals
from hazardmap._validation.wording import describe_confusion

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_FEW_BLOCKS = 10


@dataclass(frozen=True)
class Validation:
    findings: Findings
    overview: Overview
    landslides: "GeoDataFrame | None"


def score(
    maps: ScoredMaps, inventory: MappedLandslides, geodesy: Geodesy, runner: Runner
) -> Validation:
    counted = CellCounts(maps, inventory, geodesy, runner)
    tally, settings = counted.tally, inventory.settings
    failed_by_block = counted.counts(maps.map_key)[:, 1].sum(axis=1)
    weights = block_weights(failed_by_block.size)
    rankings = {key: Ranking(counted.counts(key)) for key in maps.ranked}
    own = rankings[maps.map_key]
    resampled = own.resampled_auc(weights)
    others = {label: rankings[key] for label, key in (maps.baselines | maps.beside).items()}
    findings: Findings = {
        "map": maps.name,
        "inventory": inventory.name,
        "auc": tidy(own.auc),
        "auc_interval": interval(resampled),
        "baselines": {label: tidy(others[label].auc) for label in maps.baselines},
        "beside": {label: tidy(others[label].auc) for label in maps.beside},
        # All see the same resamples, so what they share cancels out.
        "advantage_intervals": {
            label: interval(resampled - other.resampled_auc(weights))
            for label, other in others.items()
        },
        "landslide_index": None,
        "layer": maps.map_key if maps.result else None,
        "landslide_forecast": None,
        "forecast": None,
        "cells": tally.counts[SCORED],
        "landslide_cells": tally.counts[FAILED],
        "scored_km2": tidy(tally.areas_m2[SCORED] / 1e6),
        "landslide_area_km2": tidy(tally.areas_m2[FAILED] / 1e6),
        "mapped_area": settings.mapped_area.file.name if settings.mapped_area else None,
        "upper_share": settings.upper_share if settings.source_area == "upper" else None,
        "lower_is_worse": maps.lower_is_worse,
        "blocks": {
            "count": failed_by_block.size,
            "with_landslides": int(np.count_nonzero(failed_by_block)),
            "size_km": round(counted.block_size_km, 4),
        },
        "landslides": None,
        "confusion": _confusion(maps, counted),
        "by_class": _by_class(counted) if "hazard_class" in maps.fields else None,
        "failure_curve": None,
        "verdict": [],
        "warnings": [],
        "curves": {label: each.curves() for label, each in {"map": own, **others}.items()},
    }
    rivals = {"displacement": own} if maps.displacement_model else {}
    for key in (INDEX, FORECAST):
        if ranking := rankings.get(key):
            aucs = ranking.resampled_auc(weights)
            findings["landslide_index" if key == INDEX else "landslide_forecast"] = {
                "auc": tidy(ranking.auc),
                "auc_interval": interval(aucs),
                "advantage_intervals": {
                    label: interval(aucs - other.resampled_auc(weights))
                    for label, other in (rivals | others).items()
                },
            }
            findings["curves"] |= {} if ranking is own else {key: ranking.curves()}
    landslides = None
    if isinstance(inventory.source, Shapes) and (peaks := counted.peaks):
        landslides = annotate(inventory.source.features, peaks, maps)
        caught = int(np.count_nonzero(peaks.alarm_cells))
        findings["landslides"] = {
            "total": len(landslides),
            "scored": peaks.landslide.size,
            "caught": None if maps.threshold is None else caught,
        }
    if whole := maps.forecast:
        count = findings["landslides"]["scored"] if findings["landslides"] else None
        findings["forecast"] = compare_totals(whole, tally, inventory, count)
    if model := maps.displacement_model:
        size_m = geodesy.mean_cell_size_m
        findings["failure_curve"] = fit_failure_curve(counted.counts(CURVE), model, size_m)
    findings["verdict"] = _verdict(findings)
    add_doubts(findings, *_warnings(findings, maps, inventory, counted))
    return Validation(findings, counted.overview, landslides)


def _confusion(maps: ScoredMaps, counted: CellCounts) -> Confusion | None:
    if maps.threshold is None:
        return None
    counts = counted.tally.counts
    hits, false_alarms = counts[HITS], counts[ALARMS] - counts[HITS]
    return {
        "threshold": maps.threshold,
        "unit": "cm" if maps.displacement_model else "",
        "hits": hits,
        "misses": counts[FAILED] - hits,
        "false_alarms": false_alarms,
        "correct_rejections": counts[SCORED] - counts[FAILED] - false_alarms,
    }


def _by_class(counted: CellCounts) -> dict[str, ClassDensity]:
    tally, peaks = counted.tally, counted.peaks
    classes: dict[str, ClassDensity] = {}
    for each in Hazard:
        area_km2 = tally.areas_m2[SCORED.of(each.key)] / 1e6
        cells, failed = tally.counts[SCORED.of(each.key)], tally.counts[FAILED.of(each.key)]
        count = int((peaks.values["hazard_class"] == each.value).sum()) if peaks else None
        classes[each.key] = {
            "area_km2": tidy(area_km2),
            "cells": cells,
            "landslide_cells": failed,
            "share_failed": tidy(failed / cells) if cells else None,
            "landslides": count,
            "landslides_per_km2": tidy(count / area_km2) if cells and count is not None else None,
        }
    return classes


def _compared(scores: IndexScores) -> str:
    low, high = scores["advantage_intervals"]["displacement"]
    return "better than" if low > 0 else "worse than" if high < 0 else "about as well as"


def _verdict(findings: Findings) -> list[str]:
    auc, (low, high) = findings["auc"], findings["auc_interval"]
    subject = "The forecast" if findings["layer"] == FORECAST else "The map"
    sentences = [describe_totals(findings["forecast"])] if findings["forecast"] else []
    forecast = findings["landslide_forecast"]
    if forecast and findings["layer"] != FORECAST:
        subject = "The displacement map"
        sentences.append(
            f"The forecast ranks the ground (AUC {forecast['auc']:.3f}) {_compared(forecast)} the "
            "displacement map."
        )
    sentences += [
        f"{subject} ranks a landslide cell above a stable one {100 * auc:.0f} % of the time "
        f"(AUC {auc:.3f}; 95 % interval {low:.3f} to {high:.3f})."
    ]
    if low <= 0.5:
        sentences.append(f"That is {'no' if auc <= 0.5 else 'not clearly'} better than chance.")
    for name, other in findings["baselines"].items():
        if auc <= other + 5e-4:  # The precision that they are printed to.
            how = "does no better"
        elif findings["advantage_intervals"][name][0] > 0:
            how = "does better"
        else:
            how = "is not clearly better"
        sentences.append(f"{subject} {how} than {name} alone (AUC {other:.3f}).")
    if findings["confusion"]:
        sentences.append(describe_confusion(findings))
    if (index := findings["landslide_index"]) and findings["layer"] != FORECAST:
        sentences.append(
            f"The landslide index ranks the ground {_compared(index)} displacement "
            f"(AUC {index['auc']:.3f})."
        )
    if not findings["mapped_area"]:
        sentences.append("No mapped area was given, so these figures may mislead.")
    return sentences


def _warnings(
    findings: Findings, maps: ScoredMaps, inventory: MappedLandslides, counted: CellCounts
) -> list[Doubt]:
    tally, counts, peaks = counted.tally, counted.tally.counts, counted.peaks
    warnings = inventory.doubts(tally, peaks.landslide.size if peaks else 0)
    warnings += describe_remarks("A scored map", tally.seen[REMARKS.of("map")])
    if findings["mapped_area"] and (lost := counts[SEARCHED] - counts[ON_THE_MAP]):
        warnings.append(
            Doubt(
                f"The map has no value on {percent(lost, counts[SEARCHED])} of the mapped area "
                "within it. The scores say nothing of that ground.",
                Kind.LEFT_OUT,
                weight=trivial_if_slight(lost, counts[SEARCHED]),
            )
        )
    if lost := counts[ON_THE_MAP] - counts[SCORED]:
        warnings.append(
            Doubt(
                f"{percent(lost, counts[ON_THE_MAP])} of the map is left out because a map beside it "
                "has no value there. All are scored on the same cells.",
                Kind.LEFT_OUT,
            )
        )
    if (blocks := findings["blocks"]["with_landslides"]) < _FEW_BLOCKS:
        warnings.append(
            Doubt(
                f"The landslides lie in only {blocks} of the spatial blocks, so the interval of the "
                "AUC is itself uncertain, and probably too narrow.",
                Kind.WEAK_EVIDENCE,
            )
        )
    if not maps.result and findings["auc_interval"][1] < 0.5:
        switch = "leave out" if maps.lower_is_worse else "add"
        warnings.append(
            Doubt(
                f"The map ranks worse than chance. If its scale runs the other way, "
                f"{switch} --lower-is-worse.",
                Kind.SUSPECT_INPUT,
            )
        )
    if maps.displacement_model and not findings["failure_curve"]:
        warnings.append(
            Doubt(
                f"No failure curve is fitted: that takes {LEAST_FAILED_CELLS} landslide cells with a "
                "displacement above zero, and a range of displacements.",
                Kind.WEAK_EVIDENCE,
            )
        )
    return warnings
