"""Refits the shortfall of magnitude from landslides, and prints the table of docs/back-analysis-method.md.

Run it with the folder of real data (see data/README.md): fit_back_analysis.py FOLDER
"""

import sys
import tempfile
import warnings
from collections import defaultdict
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np
from fit_landslide_index import left_out, read_cases, scenario
from pyproj import Geod

import hazardmap as hm
from hazardmap._formats.settings.load import SettingsSource
from hazardmap._formats.spatial_inputs import open_inputs
from hazardmap._geo.geodesy import WGS84, plane_about, transformer
from hazardmap._paleo.field_edge import sign_of_a_bound
from hazardmap._paleo.inventory import read_landslides
from hazardmap._paleo.schema import Study
from hazardmap._physics import landslide_index
from hazardmap._physics.landslide_reach import SHARE, magnitude_of, median_place

# Moment magnitude, the inventory, and its mapped area.
EARTHQUAKES = {
    "Ludian 2014": (6.2, "inventories/ludian_2014.csv", None),
    "Niigata 2004": (6.6, "inventories/niigata_2004.csv", None),
    "Iburi 2018": (6.6, "inventories/iburi_scars.zip", "inventories/iburi_mapped_area.geojson"),
    "Loma Prieta 1989": (6.9, "loma_prieta/landslides.geojson", "loma_prieta/study_area.geojson"),
    "Kobe 1995": (6.9, "inventories/kobe_1995.csv", None),
    "Gorkha 2015": (7.8, "gorkha/roback_mask_90m.tif", None),
    "Tōhoku 2011": (9.1, "inventories/tohoku_2011.csv", None),
}
# One map sheet out of a far larger field of slides. It is tried, but not fitted.
PARTIAL = {"Kashmir 2005, one sheet": (7.6, "kashmir/landslides.gpkg", None)}
LOMA_PRIETA_EPICENTRE = -121.88, 37.04


def site(data, inventory, area):
    where = "Year_obs IN (2005, 2006)" if inventory.startswith("kashmir") else None
    slides = {"path": data / inventory, "where": where}
    return {"name": "all", "inventory": slides, "mapped_area": area and data / area}


def print_magnitudes(data, folder):
    cases = EARTHQUAKES | PARTIAL
    found = {
        name: hm.paleo({"site": site(data, *files)}, folder / name)["magnitude"]["reach"]
        for name, (_, *files) in cases.items()
    }
    short = {name: cases[name][0] - magnitude_of(found[name]["reach_km"], 0) for name in cases}
    print("| Earthquake | Slides | Reach, km | True M | Recovered | 90 % interval | Warned |")
    print("|---" * 7 + "|")
    errors = []
    for name, each in found.items():
        shortfall = np.mean([short[other] for other in EARTHQUAKES if other != name])
        estimate, half = (
            magnitude_of(each["reach_km"], shortfall),
            each["estimate"] - each["interval"][0],
        )
        errors += [estimate - cases[name][0]] * (name in EARTHQUAKES)
        answer = f"{estimate:.1f} | {estimate - half:.1f}–{estimate + half:.1f}"
        if each["is_lower_bound"]:
            answer = f"a lower bound | {estimate - half:.1f} or more"
        print(
            f"| {name} | {each['slides']:,} | {each['reach_km']:.0f} | {cases[name][0]} | {answer} | "
            f"{'yes' if each['cut_short'] else 'no'} |"
        )
    print(f"\nShortfall {np.mean([short[name] for name in EARTHQUAKES]):.3f}")
    print(f"RMS error, left out: {np.sqrt(np.mean(np.square(errors))):.3f}")


def places_km(data, inventory):
    with open_inputs() as inputs:
        given = SettingsSource.of({"site": site(data, inventory, None)}, "study", inputs.review)
        slides = read_landslides(given.parse(Study).site[0].inventory, inputs)
    flat = transformer(WGS84, plane_about(slides.longitude[0], slides.latitude[0], "area"))
    return np.column_stack(flat.transform(slides.longitude, slides.latitude)) / 1000


def reach_km(xy_km):
    return np.quantile(np.linalg.norm(xy_km - median_place(xy_km), axis=1), SHARE)


def print_bounds(data, _):
    """With no mapped area. A sheet is a square at any angle about a slide, half a reach wide."""
    random, shares = np.random.default_rng(0), defaultdict(list)
    for _, inventory, _ in EARTHQUAKES.values():
        whole = places_km(data, inventory)
        half_km = reach_km(whole) / 4
        for angle in random.uniform(0, np.pi, 30):
            turned = (whole - random.choice(whole)) @ [1, 1j] * np.exp(1j * angle)
            sheet = whole[np.maximum(abs(turned.real), abs(turned.imag)) < half_km]
            for (kind, xy_km), most in product(
                (("Whole", whole), ("Sheet", sheet)), (5000, 250, 80)
            ):
                if len(some := random.permutation(xy_km)[:most]) >= 10:
                    shares[kind, most].append(bool(sign_of_a_bound(some, reach_km(some), None)))
    for (kind, most), found in shares.items():
        print(f"{kind}, at most {most:,} slides: {100 * np.mean(found):.0f} % give a lower bound")


def print_position(data, folder):
    fitted = left_out(read_cases(data, landslide_index.Scales()))["loma-prieta"]
    with mock.patch.object(
        landslide_index, "FITTED", landslide_index.Coefficients(*fitted.tolist())
    ):
        hm.run(scenario(data, "Loma Prieta, ShakeMap"), folder / "map", report=False)
    given = site(data, *EARTHQUAKES["Loma Prieta 1989"][1:]) | {"result": folder / "map"}
    found = hm.paleo({"site": given}, folder / "study")["position"]
    away_m = Geod(ellps="WGS84").inv(*LOMA_PRIETA_EPICENTRE, found["longitude"], found["latitude"])[
        2
    ]
    print(
        f"Loma Prieta: {away_m / 1000:.1f} km off, with a 90 % region of {found['area_90_km2']} km²"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", hm.HazardmapWarning)
    with tempfile.TemporaryDirectory() as scratch:
        for part in (print_magnitudes, print_bounds, print_position):
            part(Path(sys.argv[1]).resolve(), Path(scratch))
