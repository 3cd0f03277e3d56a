"""One QGIS process fills in every form, and these tests read what came of it."""

import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import shapely
from driving import drive, load
from pyproj import Transformer
from support import (
    ROOT,
    UTM,
    Site,
    cells_box,
    hills,
    read,
    refuse,
    safety,
    shakemap_xml,
    succeed,
)

TITLE = 'Séisme "A" \\ $(id) [% 1 + 1 %]\n[model] 地震'
UNITS = ["=grès", 'shale, "soft"', "water"]
# Stands where the setting points, and runs this checkout whichever copy is installed.
COMMAND = f"""#!{sys.executable}
import json, os, sys, time
with open("environment.json", "w") as file:
    json.dump(list(os.environ), file)
if sys.argv[-2].endswith(("table", "calibration")):  # Left to the test, which has its imports.
    with open(os.path.basename(sys.argv[-2]) + ".json", "w") as file:
        json.dump(sys.argv[1:], file)
    sys.exit()
sys.path.insert(0, {str(ROOT)!r})
sys.argv += ["--no-report"] * (sys.argv[1] == "run")  # It would take most of the time.
from hazardmap._cli import common, main
if os.path.exists("slow"):  # So that Cancel cannot come too late.
    say = common._progress_line
    common._progress_line = lambda *progress: (say(*progress), time.sleep(60))
main()
"""


def write_inputs(site):
    site.raster("dem.tif", hills())
    site.raster("bare.tif", hills(), crs=None)
    units = [cells_box(0, 0, 50, 90), cells_box(50, 0, 100, 90), cells_box(100, 0, 110, 90)]
    fields = {"name": UNITS, "c": [12.5, 4, 99], "phi": [35, 27, 40]}
    site.vector("geology.gpkg", units, fields=fields, geometry_type="Polygon")
    rows = '=grès,20,35\n"shale, ""soft""",10,27\nwater,1,40\n'
    site.text("strengths.csv", f"unit,cohesion_kpa,friction_deg\n{rows}")
    slides = [cells_box(x, y, x + 2, y + 2) for x in range(5, 95, 10) for y in range(5, 85, 16)]
    years = {"year": [1906] * 5 + [1989] * 40}
    site.vector("landslides.gpkg", slides, fields=years, geometry_type="Polygon")
    road = shapely.LineString(cells_box(10, 10, 60, 60).exterior)
    site.vector("roads.gpkg", [road], fields={"--kind": ["lane"]}, geometry_type="LineString")
    site.text("grid.xml", shakemap_xml(np.full((4, 4), 40)))
    site.text("bad.toml", "format = 1\ncolour = 1")
    (site.folder / site.text("my hazardmap", COMMAND)).chmod(0o755)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my maps & é")
    write_inputs(Site(folder))
    drive("in_qgis.py", folder, TITLE)
    return folder


def test_the_forms_in_qgis(folder):
    """As one test, so that parallel workers do not each start QGIS."""
    found = load(folder / "found.json")
    for name in ("fields", "table", "scenario", "validate", "exposure", "calibrate"):
        assert found[name]["ok"], found[name]["errors"]
    assert Path(found["validate"]["results"]["REPORT"]).is_file()
    succeed(*load(folder / "table.json"), "--no-report")
    succeed(*load(folder / "calibration.json"))
    check_the_maps(folder)
    check_the_saved_scenario(folder, found)
    check_what_was_loaded(found)
    check_the_log(found)
    leaked = {"PYTHONHOME", "PYTHONPATH", "PROJ_DATA", "GDAL_DRIVER_PATH"}
    assert not leaked & set(load(folder / "environment.json"))
    assert list(load(folder / "exposure/exposure.json")["by"]) == ["lane"]
    assert Path(found["calibrate"]["results"]["CALIBRATED"]).is_file()
    forms = {
        "map",
        "scenario",
        "validate",
        "calibrate",
        "runout",
        "exposure",
        "zones",
        "transects",
        "deep_slides",
    }
    assert {name for name, text in found["help"].items() if text} == forms
    assert found["unloaded"]


def check_the_maps(folder):
    slope = read(folder / "fields/slope.tif")
    for result, columns, cohesion, friction in (
        ("fields", slice(0, 50), 12.5, 35),
        ("fields", slice(50, 100), 4, 27),
        ("table", slice(0, 50), 20, 35),
        ("table", slice(50, 100), 10, 27),
    ):
        mapped = read(folder / result / "factor_of_safety.tif")[:, columns]
        np.testing.assert_allclose(mapped, safety(slope[:, columns], cohesion, friction), rtol=1e-3)
    assert not read(folder / "fields/hazard_class.tif")[:, 100:].any()  # It was not selected.
    np.testing.assert_allclose(read(folder / "table/pga.tif"), 0.4, rtol=1e-3)
    filtered = 40 * 4
    assert load(folder / "fields/summary.json")["validation"]["landslide_cells"] == filtered
    assert load(folder / "validation/validation.json")["landslide_cells"] == filtered


def check_the_saved_scenario(folder, found):
    """It has outlived a cancelled run and its temporary DEM."""
    saved = tomllib.loads((folder / "fields/scenario.toml").read_text("utf-8"))
    assert saved["title"] == saved["note"] == found["printed title"] == TITLE
    assert saved["material"].keys() == {"unit_weight_kn_m3", "thickness_m", "geology"}
    (earthquake,) = saved["earthquake"]
    clicked = Transformer.from_crs(UTM, 4326, always_xy=True).transform(600_500, 4_099_500)
    assert (earthquake["longitude"], earthquake["latitude"]) == pytest.approx(clicked, abs=1e-6)
    ours = {path.name for path in (folder / "fields").iterdir()}
    assert ours - set(load(folder / "fields/summary.json")["files"]) == {"scenario.toml", "inputs"}
    for name in ("displacement.tif", "map.qgz"):
        assert (folder / "again" / name).read_bytes() == (folder / "fields" / name).read_bytes()


def check_what_was_loaded(found):
    assert (found["fields"]["group"], found["scenario"]["group"]) == (TITLE, f"{TITLE} (2)")
    layers = found["fields"]["layers"]
    assert layers == found["scenario"]["layers"]
    forecast = "Landslide forecast"
    assert layers[forecast] == [True, "singlebandpseudocolor", True]
    assert layers["Hazard class"] == [True, "paletted", False]
    alone = found["forecast alone"]["layers"]
    assert alone[forecast] == layers[forecast]
    assert "Hazard class" not in alone
    assert layers["Slope"] == [True, "singlebandpseudocolor", False]
    assert found["validate"]["layers"] == {"Mapped landslides": [True, "categorizedSymbol", True]}
    assert found["exposure"]["layers"]["Lines, cut by class"] == [True, "categorizedSymbol", True]
    assert "layers" not in found["table"]


def check_the_log(found):
    assert 100 in found["fields"]["progress"]
    assert any("dry" in each for each in found["fields"]["warnings"])
    assert any("AUC" in each for each in found["validate"]["console"])
    assert "- 'Moment magnitude': 69" in found["impossible"]["errors"][0]
    assert any("('Area searched for landslides')" in each for each in found["fields"]["warnings"])
    for name, words in {
        "remembered": "base_depth_m: missing",
        "no command": "pip install",
        "no strengths": "Fill in 'Cohesion (kPa)', 'Friction angle (°)'",
        "two sources": "either 'Epicentre' or 'ShakeMap'",
        "impossible": "- 'Friction angle (°)': 95 is impossible",
        "taken": "tick 'Replace an earlier result'",
        "cancelled": "Stopped",
    }.items():
        (error,) = found[name]["errors"]
        assert words in error
        assert "Traceback" not in error
        assert not found[name]["ok"]
        assert "layers" not in found[name]


def test_the_zip_is_replaced_only_when_asked(tmp_path):
    written = succeed("qgis-plugin", "-o", tmp_path)
    before = Path(written["path"]).read_bytes()
    assert "--overwrite" in refuse("qgis-plugin", "-o", tmp_path)
    succeed("qgis-plugin", "-o", tmp_path, "--overwrite")
    assert Path(written["path"]).read_bytes() == before
