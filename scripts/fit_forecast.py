"""Refits the forecast's level, and prints the tables of docs/validation.md and forecast-method.md.

Run it with the folder of real data (see data/README.md): fit_forecast.py FOLDER
"""

import math
import sys
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import fit_landslide_index as of_index
import numpy as np
import pandas as pd
import rasterio
from rasterio.enums import Resampling
from scipy import stats
from scipy.optimize import brentq

import hazardmap as hm
from hazardmap._calibration.calibrate import read_evidence
from hazardmap._core.wording import amount, rounded
from hazardmap._engine.runner import Runner
from hazardmap._maps.products.expected_landslides import SIGMAS_FOR_90
from hazardmap._physics import forecast, unknown_rupture
from hazardmap._physics.landslide_index import FITTED, Scales, probability
from hazardmap._physics.slope import Incline
from hazardmap._scenario.earthquakes.for_forecast import GIVEN_SIGMA_LN, MODEL_SIGMA_LN
from hazardmap._validation.inventory import COVERED

REFERENCE = {"cohesion_kpa": 30, "friction_deg": 38, "unit_weight_kn_m3": 18.8, "thickness_m": 2.4}
# Each site's case in the fit of the index, and what changes its earthquake into a point.
SITES = {
    "Kashmir": ("Kashmir", {"longitude": 73.588, "latitude": 34.539, "depth_km": 26}),
    "Gorkha west": ("Gorkha west, rupture", {}),
    "Loma Prieta": ("Loma Prieta, ShakeMap", {}),
}
# Only these have a measured area. Loma Prieta's points are taken as 1,000 m² each.
MEASURED, POINT_M2 = ("Kashmir", "Gorkha west", "Wenchuan"), 1000
# Gorkha's mask covers 585 km², where Martha and others (2017) mapped 90.
GORKHA_MASK_SHARE = 0.15
# Magnitude, rake, modal slope, the share of the land that is hilly, and km² of landslides. From Marc
# and others (2016), as quoted in the repository tonkintaylor/p-1017473.2003-nhc-land-loss.
WHOLE = {
    "Guatemala 1976": (7.6, 0, 18, 0.5, 61),
    "Limón 1991": (7.65, 90, 20, 0.4, 8.16),
    "Northridge 1994": (6.68, 90, 17, 0.5, 23.8),
    "Chi-Chi 1999": (7.59, 90, 31, 0.9, 128),
    "Iwate 2008": (6.88, 90, 13, 0.7, 8.9),
    "Haiti 2010": (7.04, 90, 19, 0.2, 8),
}
KASHMIR_MODAL_SLOPE_DEG = 35


class Site(NamedTuple):
    """A weighted sample of its ground."""

    case: of_index.Case
    area_km2: np.ndarray
    shaking_sigma: np.ndarray
    observed_km2: float

    def shares(self, coefficients, level):
        return probability(self.case.terms @ np.asarray(coefficients) - self.case.drop, level)

    def level(self, coefficients):
        return brentq(
            lambda it: self.area_km2 @ self.shares(coefficients, it) - self.observed_km2, -30, 30
        )


def scenario(data, name, *, as_point=False):
    case, hypocentre = SITES[name]
    keys = of_index.scenario(data, case)
    if as_point:
        own = keys["earthquake"][0].items()
        keys["earthquake"] = [
            {k: v for k, v in own if k not in ("rupture", "shakemap")} | hypocentre
        ]
    return {key: value for key, value in keys.items() if key not in ("material", "model")}


def case_of(name, cells):
    terms = np.column_stack(cells.terms).astype(float)
    return of_index.Case(name, terms, cells.failed, cells.weight, cells.drop)


def read_site(data, name, **how):
    found = read_evidence(hm.load_scenario(scenario(data, name, **how)), Runner())
    cells, observed_km2 = found.sample, found.tally.areas_m2[COVERED] / 1e6
    observed_km2 *= GORKHA_MASK_SHARE if name == "Gorkha west" else 1
    if found.has_points:
        observed_km2 = found.landslides * POINT_M2 / 1e6
    case = case_of(of_index.CASES[SITES[name][0]][0], cells)
    return Site(case, cells.weight * cells.area_m2 / 1e6, cells.shaking_sigma, observed_km2)


def wenchuan(data):
    case, units = of_index.wenchuan(data)[0], pd.read_csv(data / "wenchuan" / "slope_units.csv")
    slope = np.tile(units.mean_slope_deg, 2)
    shaking = forecast.shaking_term(np.tile(units.pga_percent_g, 2) / 100, 7.9)
    case = case._replace(
        terms=np.column_stack([shaking, case.terms[:, 1:]]),
        drop=forecast.level_ground_drop(slope, slope),
    )
    sigma = FITTED.shaking * GIVEN_SIGMA_LN * forecast.rise_with_pga(shaking)
    return Site(case, case.weight / 1e6, sigma, case.weight[case.failed].sum() / 1e6)


def whole_earthquake(kashmir_terms, name):
    """Generated ground: Kashmir's hillslopes, eased to the modal slope, about a rupture of usual size."""
    magnitude, rake_deg, modal_deg, hilly, observed_km2 = WHOLE[name]
    length_km = unknown_rupture.rupture_length_km(magnitude)
    (width_km,) = unknown_rupture.plan_widths_km(magnitude, rake_deg)
    edges_km = np.r_[0, np.geomspace(0.05, 300, 150)]
    inside_km2 = length_km * width_km + 2 * (length_km + width_km) * edges_km + np.pi * edges_km**2
    distances_km = np.r_[0, (edges_km[1:] + edges_km[:-1]) / 2]
    pga_g = forecast.on_rock(magnitude, distances_km, rake_deg)["pga_g"]
    slopes = np.linspace(0, 70, 701)
    critical_g = forecast.reference_critical_g(Incline.from_degrees(slopes))
    slope = (
        np.interp(-kashmir_terms[:, 1], -critical_g, slopes) + modal_deg - KASHMIR_MODAL_SLOPE_DEG
    )
    ground = (
        np.interp(slope, slopes, critical_g),
        kashmir_terms[:, 2],
        forecast.level_ground_drop(slope, slope),
    )
    shaking, ring_km2, critical, position, drop = (
        each.ravel()
        for each in np.broadcast_arrays(
            forecast.shaking_term(pga_g, magnitude)[:, None],
            np.diff(np.r_[0, inside_km2])[:, None],
            *ground,
        )
    )
    case = of_index.Case(name, np.column_stack([shaking, critical, position]), None, None, drop)
    sigma = FITTED.shaking * MODEL_SIGMA_LN * forecast.rise_with_pga(shaking)
    return Site(case, hilly * ring_km2 / slope.size, sigma, observed_km2)


def read_sites(data):
    sites = {name: read_site(data, name) for name in SITES} | {"Wenchuan": wenchuan(data)}
    kashmir = sites["Kashmir"]
    chances = kashmir.area_km2 / kashmir.area_km2.sum()
    terms = kashmir.case.terms[np.random.default_rng(0).choice(chances.size, 2000, p=chances)]
    return sites, {name: whole_earthquake(terms, name) for name in WHOLE}


def fit_level(sites, coefficients=FITTED, without=None):
    return float(np.mean([sites[it].level(coefficients) for it in MEASURED if it != without]))


def fit_spread(sites, whole):
    """Half the 90 % interval of a further level. Each kind of evidence scatters about its own mean."""
    groups = [np.array([each.level(FITTED) for each in kind.values()]) for kind in (sites, whole)]
    freedom = sum(group.size - 1 for group in groups)
    sigma = math.sqrt(sum(group.var() * group.size for group in groups) / freedom)
    return stats.t.ppf(0.95, freedom) * sigma * math.sqrt(1 + 1 / len(MEASURED)), sigma, freedom


def total(site, coefficients, level, spread):
    """With its interval, as a run works that out."""
    sigma = np.average(site.shaking_sigma, weights=site.area_km2 * site.shares(coefficients, level))
    half = math.hypot(spread, SIGMAS_FOR_90 * sigma)
    return [site.area_km2 @ site.shares(coefficients, level + shift) for shift in (0, -half, half)]


def same_shaking(data, name):
    """The scenario with reference strengths, and the forecast's shaking for its index and coverage."""
    keys = scenario(data, name) | {"material": REFERENCE | {"saturation": 0}}
    return keys | {"model": {"shaking": forecast.MODEL.name, "vs30_m_s": forecast.ROCK_VS30_M_S}}


def index_auc(data, name, coefficients):
    if name in SITES:
        case = case_of(
            name, read_evidence(hm.load_scenario(same_shaking(data, name)), Runner()).sample
        )
    else:
        case = of_index.wenchuan(data)[0]
    return of_index.auc(case, case.terms @ coefficients - case.drop)


def coverage_km2(data, name, site):
    """Of the USGS's model, with its default lithology and cover."""
    keys = scenario(data, name) | {"coverage": {}}
    if area := keys.pop("inventory").get("mapped_area"):
        keys["terrain"]["area"] = area
    return float(hm.compute(keys).landslide_coverage.mean()) * site.area_km2.sum()


def held_out(data, sites):
    """Each site's coefficients and level, fitted without its earthquake."""
    fits = of_index.left_out(of_index.read_cases(data, Scales()))
    return {
        name: (fit := fits[site.case.earthquake], fit_level(sites, fit, without=name))
        for name, site in sites.items()
    }


def row(name, site, found, *more):
    middle, low, high = found
    holds = "" if low <= site.observed_km2 <= high else ", **missed**"
    figures = f"{amount(site.observed_km2)} | {rounded(middle)} | {rounded(low)} to {rounded(high)}{holds}"
    print(f"| {name} | {figures} | {middle / site.observed_km2:.2g} | {' | '.join(more)} |")


def totals_by_cell_size(keys):
    """Of the DEM interpolated to a third of its cell, as it is, and averaged over three cells."""
    terrain, found = keys["terrain"], []
    with rasterio.open(terrain["dem"]) as dem, tempfile.TemporaryDirectory() as folder:
        window = rasterio.windows.Window(0, 0, dem.width // 3 * 3, dem.height // 3 * 3)
        for step, how in (
            (1 / 3, Resampling.cubic),
            (1, Resampling.nearest),
            (3, Resampling.average),
        ):
            shape = round(window.height / step), round(window.width / step)
            heights = dem.read(
                1, window=window, out_shape=shape, resampling=how, out_dtype="float32"
            )
            profile = dem.meta | {
                "driver": "GTiff",
                "dtype": "float32",
                "height": shape[0],
                "width": shape[1],
            }
            profile["transform"] = dem.transform * dem.transform.scale(step)
            with rasterio.open(path := Path(folder, "dem.tif"), "w", **profile) as file:
                file.write(heights, 1)
            own = {
                "format": 1,
                "terrain": terrain | {"dem": path},
                "earthquake": keys["earthquake"],
            }
            summary = hm.run(
                own, Path(folder, f"{step:.1f}"), report=False, layers=["landslide_forecast"]
            )
            found.append(summary["forecast"]["area_km2"])
    return found


def main(data):
    warnings.simplefilter("ignore", hm.HazardmapWarning)
    sites, whole = read_sites(data)
    level, (spread, sigma, freedom) = fit_level(sites), fit_spread(sites, whole)
    print(f"LEVEL = {level:.2f}")
    print(f"LEVEL_SPREAD = {spread:.2f}, from σ {sigma:.2f} and {freedom} degrees of freedom")
    print("Levels:", {name: round(each.level(FITTED), 2) for name, each in (sites | whole).items()})
    totals = "Observed, km² | Forecast, km² | 90 % interval | Forecast / observed"
    print(
        f"\n| Site | {totals} | `landslide_coverage`, km² | AUC | The index's AUC |\n|{'---|' * 8}"
    )
    fits = held_out(data, sites)
    for name, site in sites.items():
        coefficients, own_level = fits[name]
        usgs = f"{coverage_km2(data, name, site):.2g}" if name in SITES else ""
        aucs = (
            of_index.auc(site.case, site.shares(*fits[name])),
            index_auc(data, name, coefficients),
        )
        row(
            name,
            site,
            total(site, coefficients, own_level, spread),
            usgs,
            *(f"{it:.3f}" for it in aucs),
        )
    for name in SITES:
        site = read_site(data, name, as_point=True)
        auc = of_index.auc(site.case, site.shares(*fits[name]))
        row(f"{name}, as a point", site, total(site, *fits[name], spread), "", f"{auc:.3f}", "")
    print(f"\n| Earthquake | {totals} | M | Modal slope |\n|{'---|' * 7}")
    for name, site in whole.items():
        row(
            name,
            site,
            total(site, FITTED, level, spread),
            f"{WHOLE[name][0]:.1f}",
            f"{WHOLE[name][2]}°",
        )
    print("\n| Total, km² | 10 m | 30 m | 90 m |\n|---|---|---|---|")
    for name in ("Kashmir", "Gorkha west"):
        found = totals_by_cell_size(scenario(data, name))
        print(f"| {name} | {' | '.join(map(amount, found))} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
