"""The magnitude and the place of the earthquake, from whichever evidence a study has."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import Review
from hazardmap._engine.runner import Runner
from hazardmap._formats.spatial_inputs import Inputs
from hazardmap._paleo.bounds import bounding
from hazardmap._paleo.chain import Chain
from hazardmap._paleo.epicentres import Epicentres, credible_region
from hazardmap._paleo.findings import Magnitude, Position, Prior, SlopeEvidence
from hazardmap._paleo.map_likelihood import source_probability
from hazardmap._paleo.reach import WIDE_RANGE, Reach, measure_reach
from hazardmap._paleo.schema import Source
from hazardmap._paleo.sites.slopes import Slopes
from hazardmap._paleo.slope_likelihood import slope_log_likelihood
from hazardmap._paleo.wording import magnitude_verdict, position_verdict

# The prior's range by scale. Body-wave magnitude saturates.
_USUAL_RANGES = {"M": [5.0, 8.5], "mb": [5.0, 7.5]}
_MAGNITUDE_STEP, _MOST_EPICENTRES = 0.1, 50_000


@dataclass(frozen=True)
class Estimate:
    magnitude: Magnitude
    position: Position
    reach: Reach | None
    epicentres: Epicentres
    # Of the epicentre in each cell. An inventory alone gives only a zone.
    probability: Array | None
    # The probability of each of the magnitudes, by kind of evidence.
    magnitudes: Array
    curves: dict[str, Array] = field(default_factory=dict)


def estimate_source(
    sites: Sequence[Slopes], chain: Chain, settings: Source, inputs: Inputs, runner: Runner
) -> Estimate | None:
    review, reach = inputs.review, measure_reach(sites, inputs)
    slopes = [
        each.median(used)
        for each in sites
        if each.is_measured and (used := bounding(each, chain)).any()
    ]
    failed = [each for each in slopes if not each.settings.stood]
    about: list[Slopes | Reach] = [*failed, *filter(None, [reach])]
    if not about:
        return None
    longitude = np.concatenate([each.longitude for each in about])
    latitude = np.concatenate([each.latitude for each in about])
    epicentres = Epicentres(longitude, latitude, settings.margin_km, settings.cell_size_km)
    if epicentres.grid.cells > _MOST_EPICENTRES:  # A probability is too smooth to need more.
        size_km = epicentres.cell_size_km * math.sqrt(epicentres.grid.cells / _MOST_EPICENTRES)
        epicentres = Epicentres(longitude, latitude, settings.margin_km, size_km)
    by_map = None
    if reach:
        by_map = source_probability(sites, reach, epicentres, chain, settings, inputs, runner)
    scale = chain.shaking.scale if slopes else "M"
    joins = bool(reach) and scale == "M"
    ends = settings.magnitude_range or (WIDE_RANGE if joins else _USUAL_RANGES[scale])
    edges = np.linspace(ends[0], ends[1], max(10, round((ends[1] - ends[0]) / _MAGNITUDE_STEP)) + 1)
    magnitudes, curves = (edges[1:] + edges[:-1]) / 2, {}
    probability, evidence, conflicts = by_map, None, []
    if reach and joins:
        curves["reach"] = _normalised(reach.log_likelihood(magnitudes))
    if slopes:
        joint = slope_log_likelihood(
            slopes, magnitudes, epicentres, settings.depth_km, chain, runner
        )
        joint -= (settings.b_value * math.log(10) * magnitudes).astype(np.float32)
        nearest = _percentiles(_normalised(_from_likeliest_for_small(joint)), edges)[1][0]
        place = _place_prior(reach, by_map, epicentres)
        if reach:
            conflicts += _conflict_of_place(_normalised(joint).sum(axis=-1), place)
        joint += np.log(place + 1e-300).astype(np.float32)[..., None]
        curves["slopes"] = _normalised(joint).sum(axis=(0, 1))
        prior: Prior = {
            "magnitude_range": ends,
            "b_value": settings.b_value,
            "margin_km": settings.margin_km,
        }
        evidence = _slope_evidence(
            curves["slopes"], edges, len(failed), len(slopes), prior, nearest
        )
        if reach and joins:
            joint += reach.log_likelihood(magnitudes).astype(np.float32)
            curves["combined"] = _normalised(joint).sum(axis=(0, 1))
        probability = _normalised(joint).sum(axis=-1)
    elif keys := sorted({"magnitude_range", "b_value"} & settings.model_fields_set):
        review.warn(
            f"{keys[0]} is a prior for measured slopes, and has no effect without them.",
            Kind.NO_EFFECT,
        )
    magnitude = _magnitude(reach, evidence, curves.get("combined"), edges, scale, conflicts)
    _judge(magnitude, chain, review)
    placed_by = ["map"] * (by_map is not None) + ["slopes"] * bool(slopes)
    position = _position(reach, probability, epicentres, " and ".join(placed_by) or "reach")
    return Estimate(magnitude, position, reach, epicentres, probability, magnitudes, curves)


def _normalised(logs: Array) -> Array:
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum(dtype=np.float64))


def _from_likeliest_for_small(joint: Array) -> Array:
    """At the epicentre that suits the smallest earthquakes, of those that fit nearly the best."""
    fits = joint > joint.max() - 3
    first = int(fits.any(axis=(0, 1)).argmax())
    return np.asarray(joint.reshape(-1, joint.shape[-1])[joint[..., first].argmax()])


def _place_prior(reach: Reach | None, by_map: Array | None, epicentres: Epicentres) -> Array:
    """Real epicentres lie about one reach from the middle of their slides."""
    if by_map is not None:
        return by_map
    away: Array | float = 0.0
    if reach and not reach.findings["is_lower_bound"]:  # Else their middle is only the mapping's.
        away = reach.distance_km(epicentres.places) / reach.findings["reach_km"]
    return _normalised(np.log(epicentres.area_km2) - away**2 / 2)


def _conflict_of_place(by_slopes: Array, by_slides: Array) -> list[str]:
    if (credible_region(by_slopes, 0.99) & credible_region(by_slides, 0.9)).any():
        return []
    return ["the measured slopes point to another place than the inventory does"]


def _percentiles(probability: Array, edges: Array) -> tuple[float, list[float]]:
    low, median, high = np.interp((0.05, 0.5, 0.95), np.r_[0, probability.cumsum()], edges).round(2)
    return float(median), [float(low), float(high)]


def _slope_evidence(
    curve: Array, edges: Array, failed: int, count: int, prior: Prior, nearest: float
) -> SlopeEvidence:
    """An end is the prior's if no slope bears on it, or the probability has not faded by then."""
    median, interval = _percentiles(curve, edges)
    lower, upper = curve[[0, -1]] > curve.max() / 4
    return {
        "estimate": median,
        "interval": interval,
        "failed": failed,
        "stood": count - failed,
        "prior": prior,
        "least_from_nearby": nearest,
        "lower_end_is_prior": bool(lower or not failed),
        "upper_end_is_prior": bool(upper or failed == count),
    }


def _magnitude(
    reach: Reach | None,
    slopes: SlopeEvidence | None,
    combined: Array | None,
    edges: Array,
    scale: str,
    conflicts: list[str],
) -> Magnitude:
    alone = reach.findings if reach else slopes
    assert alone
    estimate, interval = alone["estimate"], alone["interval"]
    method = "reach" if reach else "slopes"
    is_open = (
        reach.findings["is_lower_bound"] if reach else bool(slopes and slopes["upper_end_is_prior"])
    )
    if reach and slopes and combined is not None:
        (estimate, interval), method = _percentiles(combined, edges), "combined"
        lows, highs = zip(reach.findings["interval"], slopes["interval"], strict=True)
        if max(lows) > min(highs):
            conflicts = [
                f"the reach of the slides gives M {lows[0]:.1f} to {highs[0]:.1f}, and the measured "
                f"slopes M {lows[1]:.1f} to {highs[1]:.1f}",
                *conflicts,
            ]
            interval = [min(lows), max(highs)]
        elif is_open := is_open and bool(
            slopes["upper_end_is_prior"] or combined[-1] > combined.max() / 4
        ):
            # A percentile would rise with the prior's upper end, and a bound must not.
            interval = [min(interval[0], max(lows[0], slopes["least_from_nearby"])), interval[1]]
    found: Magnitude = {
        "estimate": estimate,
        "interval": interval,
        "is_lower_bound": is_open,
        "method": method,
        "scale": "M" if reach else scale,
        "reach": reach.findings if reach else None,
        "slopes": slopes,
        "disagreements": conflicts,
        "verdict": [],
    }
    return {**found, "verdict": magnitude_verdict(found, scale)}


def _judge(magnitude: Magnitude, chain: Chain, review: Review) -> None:
    for conflict in magnitude["disagreements"]:
        review.warn(f"the evidence disagrees: {conflict}.", Kind.WEAK_EVIDENCE)
    if slopes := magnitude["slopes"]:
        key = chain.shaking.magnitude_key
        chain.judge(review, {key: slopes["estimate"], "source_km": 0, "surface_km": 0})


def _position(
    reach: Reach | None, probability: Array | None, epicentres: Epicentres, method: str
) -> Position:
    area_km2 = None
    if probability is not None:
        longitude, latitude = epicentres.lonlat(int(probability.argmax()))
        area_km2 = round(float(epicentres.area_km2[credible_region(probability, 0.9)].sum()), 1)
    elif reach:
        longitude, latitude = reach.findings["longitude"], reach.findings["latitude"]
    found: Position = {
        "longitude": longitude,
        "latitude": latitude,
        "method": method,
        "area_90_km2": area_km2,
        "verdict": [],
    }
    is_partial = bool(reach and reach.findings["is_lower_bound"])
    verdict = position_verdict(found, float(epicentres.area_km2.sum()), is_partial=is_partial)
    return {**found, "verdict": verdict}
