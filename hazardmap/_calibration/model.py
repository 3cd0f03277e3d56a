"""From the scenarios' evidence to a regression: its blocks, its units, and what is believed before."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hazardmap._calibration.evidence import Evidence, Sample
from hazardmap._calibration.regression import NO_UNIT, Design, Fit, Prior, fit, published_levels
from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError, blame
from hazardmap._maps.plan import Plan
from hazardmap._physics.landslide_index import FITTED, probability
from hazardmap._validation.inventory import FAILED, SCORED

# One σ of what is believed before the fit. That of a unit's shift is in critical acceleration.
_COEFFICIENT_SIGMAS, _LEVEL_SIGMA, _SHIFT_SIGMA_G = (1.0, 2.5, 0.5), 100.0, 0.25
_MEAN_SHIFT_SIGMA_G = 1e-4
# More shaking and less strength never make a slope safer.
_LEAST_SHAKING, _MOST_CRITICAL = 0.0, -0.5
# Below this spread of the shaking term among the landslides, any trend across the map passes for it.
_EVEN_SHAKING = 0.2
_USUAL_BLOCK_KM, _FEWEST_BLOCKS, _MOST_BLOCKS = 5.0, 20, 600
_FEWEST_LANDSLIDES, _FEWEST_BLOCKS_WITH_LANDSLIDES = 30, 5


class Unit(NamedTuple):
    name: str
    # The strength that is shifted: cohesion_kpa, or critical_acceleration_g where that is given.
    key: str


@dataclass(frozen=True)
class Problem:
    design: Design
    prior: Prior
    block_sizes_km: list[float]
    units: list[Unit]
    # For each unit: the rise of ac for a shift of 1; the shift that leaves it no
    # strength; and its share of the ground with evidence.
    sensitivities: Array
    least_shifts: Array
    shares: Array

    def shift_draws(self, draws: Array) -> Array:
        """With the doubt about all units together, which no inventory can lessen."""
        sigmas_g = np.where(self.shares > 0, _SHIFT_SIGMA_G * np.linalg.norm(self.shares), 0)
        together = np.random.default_rng(1).standard_normal((len(draws), 1))
        return np.asarray(
            draws[:, 3 + self.prior.inventories :] + together * sigmas_g / self.sensitivities
        )


def fit_what_the_data_fix(problem: Problem) -> Fit:
    """A coefficient stays as published if the landslides say less of it than the prior does."""
    design, prior = problem.design, problem.prior
    free = fit(design, prior)
    is_unfixed = np.diag(free.covariance())[:3] > np.square(_COEFFICIENT_SIGMAS) / 2
    spreads = [
        design.cells.shaking[design.cells.failed & (design.inventory == number)].std()
        for number in range(prior.inventories)
    ]
    is_unfixed[0] |= max(spreads) < _EVEN_SHAKING
    if not is_unfixed.any():
        return free
    return fit(design, prior._replace(held=tuple(np.flatnonzero(is_unfixed).tolist())))


def given_strengths(plan: Plan) -> tuple[str, Array]:
    """The key that is shifted, and its value in each row of the table. NaN where it is a raster."""
    material = plan.material
    key = "critical_acceleration_g" if material.is_ready_made else "cohesion_kpa"
    if not (material.geology and (table := material.geology.table)):
        return key, np.empty(0)
    everywhere = material.describe_fields().get(key)
    values = table.columns.get(key, np.full(len(table.units), np.nan))
    return key, np.where(
        np.isnan(values), everywhere if isinstance(everywhere, float) else np.nan, values
    )


def pose(evidence: Sequence[Evidence], block_size_km: float | None) -> Problem:
    units: dict[Unit, int] = {}
    least: defaultdict[int, float] = defaultdict(lambda: -math.inf)
    parts, sizes_km, blocks = [], [], 0
    for number, each in enumerate(evidence):
        cells, geology = each.sample, each.plan.material.geology
        key, given = given_strengths(each.plan)
        of_row = np.full(max(given.size, 1), NO_UNIT)
        for row in np.flatnonzero(~np.isnan(given)):
            assert geology and geology.table  # noqa: PT018
            of_row[row] = index = units.setdefault(Unit(geology.table.units[row], key), len(units))
            least[index] = min(max(least[index], -given[row]), 0)
        with blame(each.plan.scenario._source.name):
            block, size_km = _blocks(each, block_size_km)
        parts.append((np.full(block.size, number), of_row[cells.table_row], block + blocks))
        sizes_km.append(size_km)
        blocks += block.max() + 1
    cells = Sample.joined([each.sample for each in evidence])
    design = Design(cells, *map(np.concatenate, zip(*parts, strict=True)))
    count, sensitivity = (
        np.bincount(design.unit + 1, w, len(units) + 1)[1:] for w in (None, cells.sensitivity)
    )
    typical = np.where(count > 0, sensitivity / np.maximum(count, 1), cells.sensitivity.mean())
    design = _without_silent_units(design, len(units))
    cell_areas = np.array([each.plan.geodesy.mean_cell_size_m**2 for each in evidence])
    # A plain's strength shows in no landslide, so it must not outweigh the hills in their mean.
    sloping = cells.weight * cell_areas[design.inventory] * np.exp(-cells.drop)
    areas = np.bincount(design.unit + 1, sloping, len(units) + 1)[1:]
    shares = areas / max(areas.sum(), 1e-9)
    least_shifts = np.array([least[n] for n in units.values()])
    prior = _prior(len(evidence), typical, shares)
    return Problem(design, prior, sizes_km, list(units), typical, least_shifts, shares)


def _prior(inventories: int, sensitivities: Array, shares: Array) -> Prior:
    """Shifts average to zero over the ground, since a common shift is only another level."""
    sigma = np.r_[_COEFFICIENT_SIGMAS, [_LEVEL_SIGMA] * inventories, _SHIFT_SIGMA_G / sensitivities]
    mean_shift = np.r_[np.zeros(3 + inventories), shares * sensitivities] / _MEAN_SHIFT_SIGMA_G
    low, high = np.full(sigma.size, -np.inf), np.full(sigma.size, np.inf)
    low[0], high[1] = _LEAST_SHAKING, _MOST_CRITICAL
    precision = np.diag(sigma**-2.0) + np.outer(mean_shift, mean_shift)
    return Prior(np.r_[FITTED, np.zeros(sigma.size - 3)], precision, low, high, inventories)


def _without_silent_units(design: Design, count: int) -> Design:
    """A unit with no landslide, where less than one is expected, says nothing of its strength."""
    cells = design.cells
    chance = probability(cells.published_index, published_levels(design)[design.inventory])
    observed, expected = (
        np.bincount(design.unit + 1, cells.weight * each, count + 1)
        for each in (cells.failed, chance)
    )
    is_silent = (observed == 0) & (expected < 1)
    return design._replace(unit=np.where(is_silent[design.unit + 1], NO_UNIT, design.unit))


def _blocks(evidence: Evidence, size_km: float | None) -> tuple[Array, float]:
    cells = evidence.sample
    geodesy = evidence.plan.geodesy
    settings = evidence.plan.scenario.inventory
    assert settings
    counts, name = evidence.tally.counts, settings.file.name
    found = (
        counts[FAILED] if evidence.landslides is None else min(evidence.landslides, counts[FAILED])
    )
    if found < _FEWEST_LANDSLIDES:
        raise InputError(
            f"too few landslides to calibrate: {name} has {found} on the mapped ground, and it takes "
            f"{_FEWEST_LANDSLIDES}. Map more, or use the landslide index as it is."
        )
    if counts[FAILED] > 0.9 * counts[SCORED]:
        raise InputError(
            f"{name} covers nearly all the ground. Check that it is not the mapped area."
        )
    area_km2 = counts[SCORED] * (geodesy.mean_cell_size_m / 1000) ** 2
    usual_km = np.clip(
        _USUAL_BLOCK_KM, *np.sqrt(area_km2 / np.array([_MOST_BLOCKS, _FEWEST_BLOCKS]))
    )
    size_km = size_km or settings.block_size_km or float(f"{usual_km:.2g}")
    if area_km2 / size_km**2 > 4 * _MOST_BLOCKS:
        raise InputError(
            f"blocks of {size_km:g} km would number over {4 * _MOST_BLOCKS:,}. Make "
            f"--block-size-km at least {1.05 * math.sqrt(area_km2 / (4 * _MOST_BLOCKS)):.3g}."
        )
    cols, rows = (max(1, round(1000 * size_km / size_m)) for size_m in geodesy.cell_size_m)
    keys = (cells.row // rows).astype(np.int64) * geodesy.grid.width + cells.col // cols
    block = np.unique(keys, return_inverse=True)[1]
    if (held := np.unique(block[cells.failed]).size) < _FEWEST_BLOCKS_WITH_LANDSLIDES:
        raise InputError(
            f"too few landslides to test a calibration: those of {name} lie in {held} blocks of "
            f"{size_km:g} km, and it takes {_FEWEST_BLOCKS_WITH_LANDSLIDES}. Map more ground, or "
            "lower --block-size-km."
        )
    return block, size_km
