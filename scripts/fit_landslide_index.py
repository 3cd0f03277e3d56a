"""Refits the landslide index, and prints the tables of docs/validation.md and forecast-method.md.

Run it with the folder of real data (see data/README.md): fit_landslide_index.py FOLDER
"""

import sys
import tempfile
import tomllib
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

import hazardmap as hm
from hazardmap._calibration.calibrate import read_evidence
from hazardmap._engine.runner import Runner
from hazardmap._physics.landslide_index import (
    LEVELLING_M_S,
    Coefficients,
    Scales,
    level_ground_drop,
    shaking_term,
)

SCENARIOS = Path(__file__).parents[1] / "scenarios"
# Each case's scenario, and the key that its earthquake goes without.
CASES = {
    "Loma Prieta, ShakeMap": ("loma-prieta", None),
    "Loma Prieta, point source": ("loma-prieta", "shakemap"),
    "Gorkha west, point source": ("gorkha", "rupture"),
    "Gorkha west, rupture": ("gorkha", None),
    "Kashmir": ("kashmir", None),
}
USGS = {"Godt 2008": "godt_2008", "Nowicki 2014": "nowicki_2014", "Jessee 2018": "jessee_2018"}
# The fit sees three stable cells to one landslide cell, so that every inventory counts alike.
STABLE_WEIGHT = 3


class Case(NamedTuple):
    earthquake: str
    terms: np.ndarray
    failed: np.ndarray
    weight: np.ndarray
    drop: np.ndarray


def scenario(data, name, *, geology=False):
    file, without = CASES[name]
    text = (SCENARIOS / f"{file}.toml").read_text("utf-8").replace("../data", data.as_posix())
    keys = tomllib.loads(text.replace('table = "', f'table = "{SCENARIOS.as_posix()}/'))
    keys["earthquake"][0].pop(without, None)
    if not geology:
        keys["material"].pop("geology", None)
    return keys


def wenchuan(data):
    """Slope units have no position on the slope. Each counts by its area that slid, and the rest."""
    units = pd.read_csv(data / "wenchuan" / "slope_units.csv")
    slid = np.minimum(units.landslide_area_m2, units.area_m2)
    slope, weight = np.tile(units.mean_slope_deg, 2), np.r_[slid, units.area_m2 - slid]
    arias = hm.arias_from_pga(pga_g=np.tile(units.pga_percent_g, 2) / 100, magnitude=7.9)
    strengths = {
        "cohesion_kpa": 30,
        "friction_deg": 38,
        "unit_weight_kn_m3": 18.8,
        "thickness_m": 2.4,
    }
    critical = hm.critical_acceleration(slope_deg=slope, **strengths)
    terms = np.column_stack([shaking_term(arias), critical, 0 * slope])
    case = Case(
        "wenchuan",
        terms,
        np.arange(slope.size) < len(units),
        weight,
        level_ground_drop(slope, slope),
    )
    maps = {"Slope alone": slope, "Shaking alone": arias}
    for model in ("jibson-keefer-1994", "jibson-2000"):
        given = {"critical_acceleration_g": np.maximum(critical, 0.005), "arias_m_s": arias}
        maps[f"Displacement, `{model}`"] = hm.newmark_displacement(**given, model=model)
    return case, {name: auc(case, values) for name, values in maps.items()}


def read_cases(data, scales):
    cases = {}
    for name, (file, _) in CASES.items():
        cells = read_evidence(hm.load_scenario(scenario(data, name)), Runner(), scales).sample
        cases[name] = Case(
            file, np.column_stack(cells.terms), cells.failed, cells.weight, cells.drop
        )
    return cases | {"Wenchuan, slope units": wenchuan(data)[0]}


def auc(case, scores):
    return roc_auc_score(case.failed, scores, sample_weight=case.weight)


def fit(cases):
    """One level for each case, and the same weight for each earthquake. The drop is not fitted."""
    rows, failed, weights = [], [], []
    for number, case in enumerate(cases):
        step = np.where(case.failed, 1, max(1, case.failed.size // 60_000))
        kept = np.arange(step.size) % step == 0
        weight, slid = case.weight[kept], case.failed[kept]
        shares = np.where(slid, 1 / weight[slid].sum(), STABLE_WEIGHT / weight[~slid].sum())
        weights.append(1e4 * weight * shares / sum(c.earthquake == case.earthquake for c in cases))
        rows.append(np.column_stack([case.terms[kept], np.eye(len(cases))[[number] * slid.size]]))
        failed.append(slid)
    solver = LogisticRegression(C=1e6, fit_intercept=False, solver="newton-cholesky", tol=1e-9)
    return solver.fit(*map(np.concatenate, (rows, failed, weights))).coef_[0, :3]


def left_out(cases):
    """Each earthquake's coefficients, fitted to the others."""
    names = dict.fromkeys(case.earthquake for case in cases.values())
    return {name: fit([c for c in cases.values() if c.earthquake != name]) for name in names}


def left_out_scores(cases):
    fits = left_out(cases)
    return {
        name: auc(case, case.terms @ fits[case.earthquake] - case.drop)
        for name, case in cases.items()
    }


def other_maps(data, name, folder):
    keys, found = scenario(data, name), {}
    inventory, places = keys["inventory"], data / "loma_prieta"
    summary = hm.run(keys, folder / name, report=False, layers=["displacement"])["validation"]
    found["Displacement, `jibson-keefer-1994`"] = summary["auc"]
    found |= {f"{key} alone".capitalize(): value for key, value in summary["baselines"].items()}
    keys["model"] = keys.get("model", {}) | {"displacement": "jibson-2000"}
    found["Displacement, `jibson-2000`"] = hm.validate(hm.compute(keys).displacement, inventory)[
        "auc"
    ]
    # The USGS's model needs PGV, which the default shaking model does not give.
    keys["model"] |= {"shaking": "boore-2014", "vs30_m_s": 760}
    keys["coverage"] = {}
    if name.startswith("Loma"):
        keys["coverage"] = {
            key: places / f"jessee_{key}.tif" for key in ("lithology", "land_cover", "wetness")
        }
    found["`landslide_coverage`"] = hm.validate(hm.compute(keys).landslide_coverage, inventory)[
        "auc"
    ]
    if name.endswith("ShakeMap"):
        beside = [places / f"usgs_{file}.tif" for file in USGS.values()]
        scores = hm.validate(folder / name, inventory, beside=beside)["beside"].values()
        found |= {f"USGS, {label}": score for label, score in zip(USGS, scores, strict=True)}
    calibration = hm.calibrate(scenario(data, name, geology=True), folder / f"{name} calibrated")
    return found | {"Calibrated there, on held-out blocks": calibration["held_out"]["after"]["auc"]}


def print_table(corner, rows, columns):
    print(f"\n| {corner} | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for name, row in rows.items():
        print(f"| {name} | {' | '.join(f'{row[c]:.3f}' if c in row else '' for c in columns)} |")


def changed(cases, change):
    return {
        name: case._replace(terms=change(case.terms.astype(float))) for name, case in cases.items()
    }


def unlevelled(terms):
    terms[:, 0] = -np.log(np.exp(-terms[:, 0]) - 1 / LEVELLING_M_S)
    return terms


def main(data):
    warnings.simplefilter("ignore", hm.HazardmapWarning)
    cases = read_cases(data, Scales())
    fits = {"All four": fit(list(cases.values()))} | {
        f"Without {k}": v for k, v in left_out(cases).items()
    }
    fields = Coefficients._fields
    print_table(
        "Fitted to", {k: dict(zip(fields, v, strict=True)) for k, v in fits.items()}, fields
    )
    forms = {
        "As it is": cases,
        "Shaking that does not level off": changed(cases, unlevelled),
        "No drop on level ground": {name: case._replace(drop=0) for name, case in cases.items()},
        "No position": changed(cases, lambda terms: terms * (1, 1, 0)),
        "Position over 1 km": read_cases(data, Scales(position_m=1000)),
        "Hillslope over 150 m": read_cases(data, Scales(hillslope_m=150)),
    }
    scores = {name: left_out_scores(each) for name, each in forms.items()}
    print_table("Form", scores, cases)
    maps = {"**Landslide index**, fitted without that earthquake": scores["As it is"]}
    with tempfile.TemporaryDirectory() as folder:
        by_case = {name: other_maps(data, name, Path(folder)) for name in CASES}
    for case, found in (by_case | {"Wenchuan, slope units": wenchuan(data)[1]}).items():
        for name, score in found.items():
            maps.setdefault(name, {})[case] = score
    print_table("Map", maps, cases)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
