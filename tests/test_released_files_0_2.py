"""The kinds of files and results that version 0.2 added keep their meaning."""

import json
import shutil

import numpy as np
import pytest
from support import ROOT, key_paths, read, safety, succeed

import hazardmap as hm

CALIBRATED = (
    "displacement,hazard_class,slope,arias_intensity,landslide_index,landslide_probability,"
    "displacement_p84,static_failure_probability"
)
PERIODS = "displacement,hazard_class,displacement_2475y,probability_50y,annual_rate"
# Each result's manifest, and the command that wrote it.
RESULTS = {
    "calibration/calibration.json": "calibrate scenario.toml",
    "calibrated/summary.json": f"run calibration/scenario.toml --no-report --layers {CALIBRATED}",
    "periods/summary.json": f"run periods.toml --no-report --layers {PERIODS}",
    "bluff/transects.json": "transects transects.toml",
    "roads/exposure.json": "exposure periods roads.csv --crs EPSG:32610 --by kind",
    "zones/zones.json": "zones periods --class moderate",
    "study/study.json": "paleo study.toml",
    "section/section.json": "section section.toml",
}


@pytest.fixture(autouse=True)
def old(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests" / "released" / "version-0.2", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("manifest", RESULTS)
def test_its_command_replaces_a_result_with_every_key_and_file(old, manifest):
    before = json.loads((old / manifest).read_text("utf-8"))
    found = succeed(*RESULTS[manifest].split(), "-o", (old / manifest).parent, "--overwrite")
    assert key_paths(before) <= key_paths(found)
    assert set(before["files"]) <= set(found["files"])


@pytest.mark.parametrize(
    ("name", "layer"), [("rates", "displacement_475y"), ("coverage", "landslide_coverage")]
)
def test_a_scenario_means_the_same(old, name, layer):
    assert layer in succeed("run", f"{name}.toml", "-o", "out", "--no-report")["layers"]
    slope = np.maximum(read(old / "out" / "slope.tif"), 1e-9)
    expected = np.vstack([safety(slope[:12]), safety(slope[12:], cohesion=8, friction=28)])
    np.testing.assert_allclose(
        read(old / "out" / "factor_of_safety.tif"), expected.clip(max=1e6), rtol=1e-3
    )


def test_a_calibration_gives_the_probability_that_it_states(old):
    succeed("run", "calibration/scenario.toml", "-o", "out", "--no-report")
    (level,) = json.loads((old / "calibration" / "calibration.json").read_text("utf-8"))[
        "inventories"
    ]
    logit = read(old / "out" / "landslide_index.tif") + level["level"]
    found = read(old / "out" / "landslide_probability.tif")
    np.testing.assert_allclose(found, 1 / (1 + np.exp(-logit)), rtol=1e-3)


@pytest.mark.parametrize("folder", ["calibrated", "periods", "bluff"])
def test_a_result_opens_whole(old, folder):
    maps = hm.open_result(folder)
    assert set(maps) == {path.stem for path in (old / folder).glob("*.tif")}
    assert hm.validate(folder, {"path": "slides.asc", "crs": "EPSG:32610"})["landslide_cells"] > 0
    lengths_km = hm.exposure(folder, {"path": "roads.csv", "crs": "EPSG:32610"}, "out")["length_km"]
    assert sum(lengths_km.values()) == pytest.approx(np.hypot(0.29, 0.2), rel=1e-3)
