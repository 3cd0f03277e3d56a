"""The kinds of files and results that version 0.3 added keep their meaning."""

import json
import shutil

import numpy as np
import pytest
from support import ROOT, key_paths, read, succeed

import hazardmap as hm

pytestmark = pytest.mark.filterwarnings("ignore::hazardmap.HazardmapWarning")

IN_SHEETS = "--sheet-size 16 --layers landslide_forecast,slope,arias_intensity"
# Each result's manifest, and the command that wrote it.
RESULTS = {
    "forecast/summary.json": f"run forecast.toml --no-report {IN_SHEETS}",
    "yearly/summary.json": "run yearly.toml --no-report --layers landslide_forecast",
    "calibration/calibration.json": "calibrate forecast.toml",
    "runout/runout.json": "runout forecast --no-report",
    "roads/exposure.json": "exposure runout roads.csv --crs EPSG:32610 --by kind",
    "bluff/transects.json": "transects transects.toml",
    "spheres/deep_slides.json": "deep-slides deep-slides.toml --no-report",
    "study/study.json": "paleo study.toml",
}
ROADS = {"path": "roads.csv", "crs": "EPSG:32610"}
ROAD_KM = np.hypot(0.29, 0.2)


@pytest.fixture(autouse=True)
def old(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests" / "released" / "version-0.3", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("manifest", RESULTS)
def test_its_command_replaces_a_result_with_every_key_and_file(old, manifest):
    before = json.loads((old / manifest).read_text("utf-8"))
    found = succeed(*RESULTS[manifest].split(), "-o", (old / manifest).parent, "--overwrite")
    assert key_paths(before) <= key_paths(found)
    assert set(before["files"]) <= set(found["files"])


@pytest.mark.parametrize("folder", ["forecast", "yearly", "runout", "bluff", "spheres"])
def test_a_result_opens_whole(old, folder):
    maps = hm.open_result(folder)
    files = [path for path in (old / folder).iterdir() if path.suffix in (".tif", ".vrt")]
    assert set(maps) == {path.stem for path in files}
    for path in files:
        np.testing.assert_array_equal(maps[path.stem], read(path))
    assert hm.validate(folder, {"path": "slides.asc", "crs": "EPSG:32610"})["landslide_cells"] > 0
    assert hm.export(folder, "map.kmz")["map"] in maps


@pytest.mark.parametrize("folder", ["forecast", "yearly", "bluff", "spheres"])
def test_slides_run_out_from_a_result(folder):
    assert hm.runout(folder, "out", report=False)["impact"]["hit_km2"] > 0


def test_roads_are_measured_on_a_runout_and_on_spheres():
    hit = hm.exposure("runout", ROADS, "hit")["hit"]["length_km"]
    assert hit["total"] == pytest.approx(ROAD_KM, rel=1e-3)
    by_class = hm.exposure("spheres", ROADS, "classes")["length_km"]
    assert sum(by_class.values()) == pytest.approx(ROAD_KM, rel=1e-3)


def test_a_calibrated_forecast_gives_the_area_of_its_landslides(old):
    marked_km2 = (np.loadtxt(old / "slides.asc", skiprows=5) > 0).sum() * 100 / 1e6
    found = succeed("run", "calibration/scenario.toml", "-o", "out", "--no-report")
    assert found["forecast"]["area_km2"] == pytest.approx(marked_km2, rel=0.02)
