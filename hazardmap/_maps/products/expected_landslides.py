"""How many landslides a calibration expects on a map, and how far that can be trusted."""

import math
from collections.abc import Collection
from typing import TypedDict

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import Review, percent
from hazardmap._core.wording import amount, five_figures
from hazardmap._engine.tally import Key, Spread, Tally
from hazardmap._maps.products.base import Cells
from hazardmap._physics.landslide_index import FITTED, Terms, shaking_term
from hazardmap._physics.shaking import SHAKING_MODELS
from hazardmap._scenario.calibration_file import Level, SavedCalibration, Support
from hazardmap._scenario.fingerprint import shaking_fingerprint
from hazardmap._scenario.schema import Scenario

# Assumed: the error of ln Ia that a whole map shares, from a shaking model and from elsewhere.
_MODELLED_SIGMA_LN, _GIVEN_SIGMA_LN = 1.0, 0.5
SIGMAS_FOR_90 = 1.645
# Shaking is beyond a calibration's once it is this factor outside the range.
_RANGE_SLACK = 1.25
# The shares of the expected landslides, and of the ground, that may lie beyond it unremarked.
_MOST_LANDSLIDES, _MOST_GROUND = 0.1, 0.25

EXPECTED = Key("expected")
_ON_LEVEL_GROUND = Key("expected on level ground")
_BEYOND = Key("expected beyond")
_TERM = Key("expected term")


class ExpectedLandslides(TypedDict):
    inventory: str
    made_from: str
    cells: float
    area_km2: float
    landslides: float | None
    # The central 90 %. A calibration of version 0.2 gives none.
    cells_interval: list[float] | None
    area_km2_interval: list[float] | None
    landslides_interval: list[float] | None


def count(cells: Cells, chance: Array, terms: Terms, drop: Array, level: Level) -> None:
    tally, known = cells.patch.tally, cells.patch.has_terrain & ~np.isnan(chance)
    counted = np.where(known, chance, 0).astype(np.float64)

    def add(name: Key, values: Array | float) -> None:
        tally.spreads[name] += Spread.of(np.where(known, counted * values, 0))

    tally.count(EXPECTED, known)
    tally.areas_m2[EXPECTED] += float((counted * cells.ground.cell_area_m2).sum())
    add(EXPECTED, 1.0)
    if not level.support:
        add(_ON_LEVEL_GROUND, -np.expm1(-drop))
        return
    for name, term in terms._asdict().items():
        add(_TERM.of(name), term)
    least, most = shaking_term(
        np.multiply(level.support.arias_range_m_s, (1 / _RANGE_SLACK, _RANGE_SLACK))
    )
    beyond = known & ((terms.shaking < least) | (terms.shaking > most)) & (drop == 0)
    add(_BEYOND, beyond)
    tally.count(_BEYOND, beyond)


def _sum(tally: Tally, name: Key) -> float:
    return tally.spreads[name].count * tally.spreads[name].mean


def judge(tally: Tally, level: Level, review: Review) -> None:
    cells, ground = _sum(tally, EXPECTED), tally.counts[EXPECTED]
    if not level.support:
        _judge_old(level, _sum(tally, _ON_LEVEL_GROUND), cells, review)
        return
    slides, beyond = _sum(tally, _BEYOND), tally.counts[_BEYOND]
    if slides > _MOST_LANDSLIDES * cells or beyond > _MOST_GROUND * ground:
        low, high = (amount(end, 2) for end in level.support.arias_range_m_s)
        review.warn(
            f"it was fitted in shaking of {low} to {high} m/s. Outside that range lie "
            f"{percent(beyond, ground)} of this map and {percent(slides, cells or 1)} of its expected "
            "landslides, so the probabilities and the total are extrapolated. Use them as a ranking.",
            Kind.EXTRAPOLATED,
        )


def _judge_old(level: Level, on_level_ground: float, cells: float, review: Review) -> None:
    review.warn(
        "version 0.2 saved it without the range of its shaking, and may have fitted a shaking term "
        "that its landslides could not fix. The total for another earthquake can be far off, and has "
        "no interval. Calibrate again.",
        Kind.WEAK_EVIDENCE,
    )
    if level.unit_offsets_g:
        review.warn(
            "version 0.2 weakened some of its units less than the landslides ask, so displacement "
            "there is too small. Calibrate again.",
            Kind.UNDERSTATED,
        )
    if on_level_ground > _MOST_LANDSLIDES * cells:
        review.warn(
            f"as in version 0.2, it puts {percent(on_level_ground, cells)} of its landslides on level "
            "ground. Calibrate again.",
            Kind.METHOD,
        )


def total(
    tally: Tally, saved: SavedCalibration, scenario: Scenario, origins: Collection[str]
) -> ExpectedLandslides:
    cells, per_cell = _sum(tally, EXPECTED), saved.level.landslides_per_cell
    area_km2, factors = tally.areas_m2[EXPECTED] / 1e6, None
    if cells and (support := saved.level.support):
        spread = SIGMAS_FOR_90 * _sigma_ln(tally, support, saved, scenario, origins)
        # No more cells can slide than there are.
        factors = (
            math.exp(-spread),
            math.exp(min(spread, math.log(tally.counts[EXPECTED] / cells))),
        )

    def interval(value: float) -> list[float] | None:
        return [five_figures(value * each) for each in factors] if factors else None

    return {
        "inventory": saved.level.inventory,
        "made_from": saved.basis,
        "cells": five_figures(cells),
        "area_km2": five_figures(area_km2),
        "landslides": per_cell and five_figures(cells * per_cell),
        "cells_interval": interval(cells),
        "area_km2_interval": interval(area_km2),
        "landslides_interval": interval(cells * per_cell) if per_cell else None,
    }


def _sigma_ln(
    tally: Tally,
    support: Support,
    saved: SavedCalibration,
    scenario: Scenario,
    origins: Collection[str],
) -> float:
    """The doubt of a coefficient counts by how far its term has moved from the calibration's."""
    means = np.array([_sum(tally, _TERM.of(name)) for name in Terms._fields])
    moved = means / _sum(tally, EXPECTED) - support.mean_terms
    parts = [support.total_sigma_ln, *(moved * support.coefficient_sigmas)]
    if support.earthquake_key != shaking_fingerprint(scenario):
        # The level took up one earthquake's error, and this one has its own.
        for each in (saved.level.shaking, origins):
            sigma = _MODELLED_SIGMA_LN if SHAKING_MODELS.keys() & each else _GIVEN_SIGMA_LN
            parts.append(max(saved.coefficients.shaking, FITTED.shaking) * sigma)
    return math.hypot(*parts)
