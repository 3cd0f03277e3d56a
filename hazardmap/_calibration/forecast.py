"""The forecast that a calibration puts in place of the general one."""

import math

import numpy as np
import shapely
from scipy.optimize import brentq

from hazardmap._calibration.evidence import Evidence
from hazardmap._calibration.findings import CalibratedForecast
from hazardmap._core.wording import five_figures
from hazardmap._physics.forecast import LEVEL
from hazardmap._physics.landslide_index import FITTED, Coefficients, probability
from hazardmap._scenario.fingerprint import shaking_fingerprint
from hazardmap._validation.inventory import COVERED

# Assumed, of the logarithm of an area that nobody measured. The mean sizes of slides at Kashmir and
# Iburi differ threefold, and Gorkha's mask has six times the area of its slides.
_AREA_SIGMAS_LN = {None: 0.0, "points": 0.7, "mask": 1.2}


def fit_forecast(
    evidence: Evidence, fitted: Coefficients, count_sigma_ln: float
) -> CalibratedForecast | None:
    """Its level gives the area of the landslides. With strengths, `fitted` is for other terms."""
    cells, plan = evidence.sample, evidence.plan
    observed_m2 = evidence.tally.areas_m2[COVERED]
    if np.isnan(cells.forecast_index).any() or not observed_m2:
        return None
    coefficients, index = FITTED, cells.forecast_index.astype(np.float64)
    if not plan.method:
        coefficients, index = fitted, fitted.index_of(cells.terms).astype(np.float64) - cells.drop
    area_m2 = cells.weight * cells.area_m2
    observed_m2 = min(observed_m2, 0.99 * area_m2.sum())
    ends = -index.max() - 50, -index.min() + 50
    level = brentq(lambda level: area_m2 @ probability(index, level) - observed_m2, *ends)
    sigma = np.average(cells.shaking_sigma, weights=area_m2 * probability(index, level))
    area_from = "mask" if evidence.landslides is None else "points" if evidence.has_points else None
    mean_m2 = (
        observed_m2 / evidence.landslides if evidence.landslides else evidence.sizes.mean_area_m2
    )
    sloping = (
        cells.forecast_shaking[cells.drop == 0]
        if (cells.drop == 0).any()
        else cells.forecast_shaking
    )
    return {
        "coefficients": coefficients._asdict(),
        "level": round(level, 5),
        "observed_km2": five_figures(observed_m2 / 1e6),
        "area_from": area_from,
        "general_km2": five_figures(
            float(area_m2 @ probability(cells.forecast_index, LEVEL)) / 1e6
        ),
        "mean_area_m2": five_figures(mean_m2),
        "depth_m": five_figures(evidence.sizes.depth_m),
        "level_sigma": round(math.hypot(count_sigma_ln, _AREA_SIGMAS_LN[area_from]), 4),
        "shaking_sigma": round(float(sigma), 4),
        "earthquake_key": shaking_fingerprint(plan.scenario, with_model=False),
        "shaking_range": np.quantile(sloping, (0.001, 0.999)).round(4).tolist(),
        "outline": _outline(evidence),
    }


def _outline(evidence: Evidence) -> list[list[float]]:
    cells = evidence.sample
    middles = shapely.multipoints(np.column_stack([cells.col, cells.row]) + 0.5).convex_hull
    hull = middles.simplify(1).buffer(2, join_style="mitre")
    corners = shapely.get_coordinates(hull.segmentize(hull.length / 16))
    return [
        [round(lon, 6), round(lat, 6)]
        for lon, lat in np.transpose(evidence.plan.geodesy.lonlat(*corners.T)).tolist()
    ]
