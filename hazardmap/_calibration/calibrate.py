"""Fitting a map to its inventories."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from hazardmap._calibration.evidence import Evidence, gather
from hazardmap._calibration.findings import CalibratedInventory, Calibration, HeldOut, Support
from hazardmap._calibration.forecast import fit_forecast
from hazardmap._calibration.held_out import held_out_scores
from hazardmap._calibration.model import Problem, fit_what_the_data_fix, pose
from hazardmap._calibration.outputs import numbered, strength_rows, write_scenario
from hazardmap._calibration.regression import Fit
from hazardmap._calibration.searched import where_searched
from hazardmap._calibration.shifts import central_90, judge_shifts, unit_shifts
from hazardmap._calibration.wording import (
    calibrated_note,
    fit_doubts,
    limits,
    shifts_in_words,
    verdict,
)
from hazardmap._core.doubts import Doubt, Kind, add_doubts, emit
from hazardmap._core.errors import InputError, Review, blame, positive
from hazardmap._core.memory import InMemory
from hazardmap._core.wording import tidy
from hazardmap._engine.folder import refuse_taken_folder
from hazardmap._engine.runner import Progress, Runner
from hazardmap._formats.settings.base import FORMAT
from hazardmap._formats.settings.load import PathLike
from hazardmap._formats.tables.delimited import write_table
from hazardmap._maps.plan import Plan
from hazardmap._maps.run import open_scenario
from hazardmap._physics import forecast
from hazardmap._physics.landslide_index import (
    FITTED,
    LEVELLING_M_S,
    Coefficients,
    Scales,
    arias_of,
    probability,
)
from hazardmap._report.earthquakes import describe_earthquake
from hazardmap._report.publish import REPORT_FILE, published
from hazardmap._scenario.fingerprint import shaking_fingerprint
from hazardmap._scenario.material.schema import MATERIAL_KEYS, SPREAD_KEYS
from hazardmap._scenario.schema import Scenario, ScenarioArgument, load_scenario
from hazardmap._validation.inventory import FAILED, SCORED

_CALIBRATION_FILE = "calibration.json"


def calibrate(
    scenarios: ScenarioArgument | Sequence[ScenarioArgument],
    folder: PathLike,
    *,
    block_size_km: float | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Calibration:
    """Fit the forecast to the scenarios' inventories; with strengths, also the index and cohesions.

    Writes calibration.json, report.html, any strengths.csv and a scenario.toml that uses them, and
    returns the first. Every score is from blocks that the fit did not see.
    """
    from hazardmap._calibration.page import write_calibration_report

    listed = (
        [scenarios]
        if isinstance(scenarios, Scenario | str | os.PathLike | Mapping)
        else [*scenarios]
    )
    if not listed:
        raise InputError("no scenario is given. Name at least one.")
    if block_size_km is not None:
        positive("--block-size-km", block_size_km)
    refuse_taken_folder(Path(folder), overwrite)
    runner, review, evidence = Runner(workers, progress), Review(), []
    given = list(map(load_scenario, listed))
    if len({scenario._has_strengths for scenario in given}) > 1:
        raise InputError(
            "only some of the scenarios have strengths, so their terms differ. Give [material] to "
            "all or to none."
        )
    for scenario in given:
        evidence.append(where_searched(read_evidence(scenario, runner)))
        review.files += evidence[-1].plan.review.files
        with review.reading(scenario._source.name if listed[1:] else None):
            review.add(*evidence[-1].doubts)
    problem = pose(evidence, block_size_km)
    after = fit_what_the_data_fix(problem)
    scores, draws = held_out_scores(problem, after, runner), after.draws()
    shifts = unit_shifts(problem, after, draws)
    tables = [strength_rows(each.plan, shifts) for each in evidence]
    offsets_g = {
        each["name"]: round(each["withheld"] * float(sensitivity), 5)
        for each, sensitivity in zip(shifts, problem.sensitivities, strict=True)
        if each["withheld"]
    }
    inventories = [
        _describe(n, each, problem, after, tables[n], offsets_g, scores[n])
        for n, each in enumerate(evidence)
    ]
    first, names = evidence[0].plan.scenario, Coefficients._fields
    held = [names[term] for term in after.prior.held]
    result: Calibration = {
        "format": FORMAT,
        "title": f"Calibration of {first.title}",
        "note": first.note and f"As given: {first.note}",
        "verdict": [
            sentence for each in inventories for sentence in verdict(each, bool(listed[1:]))
        ]
        + shifts_in_words(shifts),
        "held_out": scores[0],
        "coefficients": dict(zip(names, after.values[:3].round(5).tolist(), strict=True)),
        "coefficient_intervals": dict(zip(names, map(central_90, draws.T), strict=False)),
        "published_coefficients": FITTED._asdict(),
        "held_coefficients": held,
        "units": shifts,
        "inventories": inventories,
        "limits": limits(shifts, held, first._has_strengths),
        "warnings": [],
    }
    add_doubts(result, *review.doubts, *judge_shifts(problem, shifts), *fit_doubts(result))
    if any(isinstance(file, InMemory) and file.kind != "mapping" for file in review.files):
        add_doubts(
            result,
            Doubt(
                "scenario.toml names objects that were in memory. Save them, and put in their paths.",
                Kind.NOTICE,
            ),
        )
    with published(folder, _CALIBRATION_FILE, result, review, overwrite) as staging:
        for number, scenario in enumerate(given, start=1):
            if scenario._has_strengths:
                write_table(staging / numbered("strengths.csv", number), tables[number - 1])
            note = calibrated_note(scenario, inventories[number - 1]["inventory"])
            write_scenario(
                staging / numbered("scenario.toml", number), scenario, number, Path(folder), note
            )
        write_calibration_report(staging / REPORT_FILE, result, tables)
    emit(result)
    return result


def read_evidence(scenario: Scenario, runner: Runner, scales: Scales = Scales()) -> Evidence:  # noqa: B008
    with blame(scenario._source.name):
        if not scenario.inventory:
            raise InputError("it has no landslides to fit. Add an [inventory] table.")
        if not scenario.terrain.dem:
            raise InputError("the index needs heights. Give terrain.dem instead of a slope.")
        if scenario.model.calibration:
            raise InputError(
                "it is calibrated already, and its landslides would count twice. Give the scenario "
                "that it was made from, or remove model.calibration."
            )
    plain = scenario.model_copy(update={"coverage": None})
    with open_scenario(plain) as (plan, inventory), blame(scenario._source.name):
        assert inventory
        return gather(plan, inventory, runner, scales)


def _support(index: int, plan: Plan, problem: Problem, fitted: Fit) -> Support:
    design = problem.design.where(problem.design.inventory == index)
    cells = design.cells
    expected = cells.weight * probability(fitted.logits(design), 0)
    # Level ground shows nothing of what shaking does, and nor do a few outlying cells.
    ends = np.quantile(
        cells.shaking,
        (0.001, 0.999),
        weights=cells.weight * np.exp(-cells.drop),
        method="inverted_cdf",
    )
    levelling = LEVELLING_M_S if plan.method else forecast.LEVELLING_M_S
    return {
        "earthquakes": "Earthquake: "
        + "; ".join(describe_earthquake(each.describe()) for each in plan.earthquakes),
        "earthquake_key": shaking_fingerprint(plan.scenario),
        "arias_range_m_s": [
            float(f"{end:.4g}") for end in arias_of(ends.astype(np.float64), levelling)
        ],
        "mean_terms": np.average(cells.terms, 1, expected).round(4).tolist(),
        "coefficient_sigmas": np.sqrt(np.diag(fitted.covariance())[:3]).round(4).tolist(),
        "total_sigma_ln": round(float(fitted.dispersions[index] / expected.sum()) ** 0.5, 4),
    }


def _describe(
    index: int,
    evidence: Evidence,
    problem: Problem,
    fitted: Fit,
    rows: Sequence[Mapping[str, object]],
    offsets_g: dict[str, float],
    scores: HeldOut,
) -> CalibratedInventory:
    plan, counts, slides = evidence.plan, evidence.tally.counts, evidence.landslides
    assert plan.scenario.inventory
    strengths = {*MATERIAL_KEYS, *SPREAD_KEYS, "water_unit_weight_kn_m3"}
    support = _support(index, plan, problem, fitted)
    coefficients = Coefficients(*fitted.values[:3].round(5).tolist())
    return {
        "title": plan.scenario.title,
        "scenario": numbered("scenario.toml", index + 1),
        "inventory": plan.scenario.inventory.label,
        "level": round(float(fitted.values[3 + index]), 5),
        "cell_size_m": float(f"{plan.geodesy.mean_cell_size_m:.3g}"),
        "shaking": sorted({each.origin for each in plan.earthquakes}),
        "cells": counts[SCORED],
        "landslides": slides,
        "landslides_per_cell": slides and tidy(slides / counts[FAILED]),
        "dispersion": round(float(fitted.dispersions[index]), 2),
        "material": plan.material.describe_fields() if plan.method else {},
        "geology_units": {
            str(row["unit"]): {
                k: v for k, v in row.items() if k in strengths and isinstance(v, float)
            }
            for row in rows
            if plan.material.geology
        },
        "unit_offsets_g": offsets_g,
        "support": support,
        "has_strengths": plan.scenario._has_strengths,
        "forecast": fit_forecast(evidence, coefficients, support["total_sigma_ln"]),
        "held_out": scores,
    }
