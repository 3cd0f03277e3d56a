"""Adding up a forecast, and how far its total can be trusted."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.wording import five_figures
from hazardmap._engine.tally import Key, Tally
from hazardmap._geo.grid import Tile
from hazardmap._geo.polygon_cells import Outlines
from hazardmap._maps.products.base import Shaken
from hazardmap._maps.products.expected_landslides import SIGMAS_FOR_90
from hazardmap._physics import forecast
from hazardmap._physics.landslide_sizes import USUAL_SIZES, Sizes
from hazardmap._report.forecast import FORECAST, YEARLY_FORECAST, Forecast
from hazardmap._scenario.calibration_file import SavedForecast
from hazardmap._scenario.fingerprint import shaking_fingerprint
from hazardmap._scenario.schema import Scenario

_GROUND = Key("forecast ground")
_COVERED = Key("forecast")
_FOR_ALERT = Key("forecast for the alert")
_WITH_STRENGTHS = Key("forecast with strengths")
_ON_CALIBRATED_GROUND = Key("forecast on calibrated ground")
_SHIFTED = Key("forecast shifted by")
# The covered area times each σ of a `Part`.
_WEIGHTED = Key("forecast times")
# Of the level. The total at each of these is kept, and an interval's ends lie between them.
SHIFTS = np.linspace(-6, 6, 9)


def sample_of(tile: Tile) -> tuple[slice, slice]:
    """The cells that show how a tile's total changes with the level."""
    rows, cols = (slice(None, None, 1 + size // 100) for size in tile.shape)
    return rows, cols


class Motion(NamedTuple):
    """An earthquake on a tile, with the σ of ln PGA and what an unknown rupture adds to the logit."""

    pga_g: Array
    term: Array
    sigma_ln: Array | float
    place_sigma_ln: Array | float

    def logit_sigma(self, power: float) -> Array:
        return np.asarray(forecast.rise_with_pga(self.term) * (power * self.sigma_ln))


class Part(NamedTuple):
    """What one earthquake, or one hazard curve, adds to a tile's forecast."""

    share: Array
    # By shift, on the sample.
    shifted: Array
    # Of the logit.
    shaking_sigma: Array | float
    place_sigma: Array | float
    pga_g: Array | float = 0.0

    @classmethod
    def of(cls, times: float, share: Array, motion: Motion, power: float, tile: Tile) -> "Part":
        own, odds = share[sample_of(tile)], np.exp(SHIFTS, dtype=np.float32)[:, None, None]
        shifted = times * own * odds / (1 + (odds - 1) * own)
        sigmas = motion.logit_sigma(power), motion.place_sigma_ln
        return cls(share if times == 1 else times * share, shifted, *sigmas, motion.pga_g)


_WEIGHTS = ("shaking_sigma", "place_sigma")


def count(
    cells: Shaken, parts: Sequence[Part], calibrated: Outlines | None, *, yearly: bool
) -> Array:
    """Returns the share of them all."""
    tally, area_m2 = cells.patch.tally, cells.ground.cell_area_m2
    share = np.broadcast_to(reduce(np.add, (part.share for part in parts)), cells.patch.tile.shape)
    known = cells.patch.has_terrain & ~np.isnan(share)
    is_whole = known.all()

    def filled(values: Array) -> Array:
        return values if is_whole else np.where(known, values, 0)

    counted = filled(share)
    tally.measure(_GROUND, known, area_m2)
    tally.add_up(_COVERED, counted, area_m2)
    for part in parts:
        own = filled(np.broadcast_to(part.share, share.shape))
        for name in _WEIGHTS:
            weight = getattr(part, name)
            tally.add_up(
                _WEIGHTED.of(name), own, area_m2, weight if is_whole else np.nan_to_num(weight)
            )
    _count_shifted(cells, parts, counted)
    if calibrated:
        inside = np.zeros(share.shape, bool)
        inside.flat[calibrated.cells(cells.patch.tile)[1]] = True
        tally.add_up(_ON_CALIBRATED_GROUND, counted, area_m2, inside)
    for limit in _limits(yearly):
        if not (above := counted >= limit).any():
            break
        tally.measure(_GROUND.of(limit), above, area_m2)
        tally.add_up(_COVERED.of(limit), counted, area_m2, above)
    if not yearly:
        is_alarming = (counted >= forecast.ALERT_SHARE) & (parts[0].pga_g >= forecast.ALERT_PGA_G)
        tally.add_up(_FOR_ALERT, counted, area_m2, is_alarming)
        if (moved_cm := cells.layers.get("displacement")) is not None:
            tally.add_up(_WITH_STRENGTHS, counted, area_m2, ~np.isnan(moved_cm))
    return share


def _limits(yearly: bool) -> list[float]:
    return [each.value for each in (YEARLY_FORECAST if yearly else FORECAST).legend[:-1]]


def _count_shifted(cells: Shaken, parts: Sequence[Part], counted: Array) -> None:
    tally, area_m2 = cells.patch.tally, cells.ground.cell_area_m2
    is_covered = counted[sample_of(cells.patch.tile)] > 0
    sums = sum(part.shifted[:, is_covered].sum(axis=1, dtype=float) for part in parts)
    ratios = sums / np.asarray(sums)[SHIFTS.size // 2] if is_covered.any() else np.exp(SHIFTS)
    (own := Tally()).add_up(_COVERED, counted, area_m2)
    for shift, ratio in zip(SHIFTS, ratios, strict=True):
        tally.areas_m2[_SHIFTED.of(shift)] += own.areas_m2[_COVERED] * float(ratio)


def _shifted_km2(tally: Tally, shift: float) -> float:
    """On the parabola through the logarithms of the three nearest."""
    nearest = SHIFTS[np.argsort(np.abs(SHIFTS - shift))[:3]]
    totals_m2 = [tally.areas_m2[_SHIFTED.of(each)] for each in nearest]
    if not all(totals_m2):
        return 0.0
    return math.exp(np.polyval(np.polyfit(nearest, np.log(totals_m2), 2), shift)) / 1e6


def is_counted(tally: Tally) -> bool:
    return bool(tally.counts[_GROUND])


def share_on_other_ground(tally: Tally) -> float:
    """Of a calibrated forecast, what lies beyond the ground that it was fitted on."""
    covered_m2 = tally.areas_m2[_COVERED]
    return max(1 - tally.areas_m2[_ON_CALIBRATED_GROUND] / covered_m2, 0) if covered_m2 else 0.0


def total(
    tally: Tally,
    scenario: Scenario,
    saved: SavedForecast | None,
    basis: list[str],
) -> Forecast:
    covered_m2, ground_km2 = tally.areas_m2[_COVERED], tally.areas_m2[_GROUND] / 1e6
    sigmas = [tally.areas_m2[_WEIGHTED.of(name)] / (covered_m2 or 1) for name in _WEIGHTS]
    spread = math.hypot(forecast.LEVEL_SPREAD, SIGMAS_FOR_90 * math.hypot(*sigmas))
    sizes = Sizes(saved.mean_area_m2, saved.depth_m) if saved else USUAL_SIZES
    if saved:
        spread = _calibrated_spread(
            saved, scenario, share_on_other_ground(tally), math.hypot(*sigmas)
        )
    area_km2, yearly = covered_m2 / 1e6, scenario._has_rates
    alert_km2, with_strengths_km2 = (tally.areas_m2[k] / 1e6 for k in (_FOR_ALERT, _WITH_STRENGTHS))
    return {
        "area_km2": five_figures(area_km2),
        "interval_km2": [five_figures(_shifted_km2(tally, shift)) for shift in (-spread, spread)],
        "landslides": five_figures(covered_m2 / sizes.mean_area_m2),
        "volume_m3": five_figures(covered_m2 * sizes.depth_m),
        "alert": None if yearly else forecast.alert(alert_km2),
        "alert_area_km2": None if yearly else five_figures(alert_km2),
        "per_year": yearly,
        "terrain_km2": five_figures(ground_km2),
        "area_with_strengths_km2": (
            five_figures(with_strengths_km2) if scenario._has_strengths and not yearly else None
        ),
        "classes": [
            {
                "least_share": five_figures(limit),
                "terrain_km2": five_figures(tally.areas_m2[_GROUND.of(limit)] / 1e6),
                "area_km2": five_figures(tally.areas_m2[_COVERED.of(limit)] / 1e6),
            }
            for limit in _limits(yearly)
        ],
        "basis": basis,
    }


def _calibrated_spread(
    saved: SavedForecast, scenario: Scenario, unseen: float, sigma: float
) -> float:
    """Ground that the inventory did not cover may differ as another region does."""
    sigmas = [saved.level_sigma]
    if saved.earthquake_key != shaking_fingerprint(scenario, with_model=False):
        # The level took up one earthquake's error, and this one has its own.
        sigmas += [saved.shaking_sigma, sigma]
    return math.hypot(unseen * forecast.LEVEL_SPREAD, SIGMAS_FOR_90 * math.hypot(*sigmas))
