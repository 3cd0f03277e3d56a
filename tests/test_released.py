"""What has been released keeps working: its names, and its files."""

import inspect
import json
import shutil

import numpy as np
import pytest
import rasterio
import shapely
from support import ROOT, Site, key_paths, read, safety, succeed

import hazardmap as hm
from hazardmap._cli import commands
from hazardmap._deep_slides.schema import DeepSlides
from hazardmap._paleo.schema import Study
from hazardmap._sections.schema import Section
from hazardmap._transects.schema import Transects

# The lowest versions skip what would compile the search for slip surfaces.
QUICK = ("check", "run", "validate", "record")
RELEASED = ROOT / "tests" / "released"
COMMANDS = {
    "check": "scenario.toml",
    "run": "scenario.toml -o out",
    "validate": "result landslides.csv --crs EPSG:32610 -o out",
    "compare": "scenario.toml --models jibson-2000,jibson-keefer-1994 -o out",
    "calibrate": "calibrate.toml -o out",
    "record": "record.csv --critical-acceleration 0.1 -o out",
    "refit": "record.csv weaker.csv -o out",
    "section": "section.toml -o out",
    "threshold": "--critical-acceleration 0.17",
    "paleo": "study.toml -o out",
    "exposure": "result roads.csv --crs EPSG:32610 --by kind -o out",
    "runout": 'result --dem {path="dem.asc",crs="EPSG:32610"} --sources slides.tif -o out',
    "zones": "result --displacement 0.001 -o out",
    "transects": "transects.toml -o out",
    "deep-slides": "spheres.toml -o out",
    "export": "result -o out/map.kmz",
    "init": "out --dem result/slope.tif",
    "qgis-plugin": "-o out",
    "models": "",
    "example": "",
}


TRANSECTS = """format = 1
base_depth_m = 5
terrain = { dem = "dem.asc", crs = "EPSG:32610" }
transects = { lines = { path = "line.csv", crs = "EPSG:32610" } }
layer = { unit_weight = 20, cohesion = 20, friction_deg = 30 }
earthquake = { arias_m_s = 2 }
"""
SPHERES = """format = 1
terrain = { dem = "dem.asc", crs = "EPSG:32610" }
layer = { unit_weight = 20, cohesion = 20, friction_deg = 30 }
earthquake = { arias_m_s = 2 }
search = { volume_m3 = [5e3, 2e4] }
"""
FILE_MODELS = (hm.Scenario, Section, Study, Transects, DeepSlides)


def pinned(*keys):
    found = json.loads((RELEASED / "surface.json").read_text("utf-8"))
    for key in keys:
        found = found[key]
    return found


def file_keys(model):
    schema = model.model_json_schema()
    tables = [schema, *schema["$defs"].values()]
    keys = {f"{table['title']}.{key}" for table in tables for key in table.get("properties", ())}
    # Where a raster may now stand for a vector file, the vector file's keys must still hold.
    return keys | {key.replace("MapFile.", "VectorFile.") for key in keys}


def parameters(name):
    """Positional ones with their place, since a caller may rely on that."""
    found = getattr(hm, name)
    listed = inspect.signature(found).parameters.values() if inspect.isfunction(found) else ()
    return [p.name if p.kind == p.KEYWORD_ONLY else f"{n}:{p.name}" for n, p in enumerate(listed)]


def flags(name):
    return [flag for each in commands.commands[name].params for flag in each.opts if flag[0] == "-"]


@pytest.fixture
def old(tmp_path, monkeypatch):
    shutil.copytree(RELEASED / "format-1", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_python_names():
    assert sorted(hm.__all__) == sorted(pinned("python"))
    for name, expected in pinned("python").items():
        assert set(expected) <= set(parameters(name)), name


@pytest.mark.parametrize("model", FILE_MODELS)
def test_file_keys(model):
    assert set(pinned("files", model.__name__)) <= file_keys(model)


def add_later_inputs(folder):
    """The inputs of later commands. The released inventory has too few slides to calibrate."""
    with rasterio.open(folder / "result" / "slope.tif") as slope:
        mask = np.random.default_rng(0).random(slope.shape) < 0.3
        Site(folder).raster("slides.tif", mask, slope.transform)
        road = shapely.box(*slope.bounds).buffer(-15).exterior
    (folder / "roads.csv").write_text(f'kind,wkt\n1,"{shapely.LineString(road)}"')
    west, south, east, north = slope.bounds
    (folder / "line.csv").write_text(
        f'wkt\n"LINESTRING({west + 9} {north - 9}, {east - 9} {south + 9})"'
    )
    (folder / "transects.toml").write_text(TRANSECTS)
    (folder / "spheres.toml").write_text(SPHERES)
    before, _ = (folder / "scenario.toml").read_text("utf-8").split("[inventory]")
    (folder / "calibrate.toml").write_text(f'{before}[inventory]\npath = "slides.tif"')


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.lowest] * (name in QUICK))
        for name in commands.commands
    ],
)
def test_flags_json_keys_and_output_names(old, name):
    add_later_inputs(old)
    expected = pinned("commands", name)
    assert set(expected["flags"]) == set(flags(name))
    assert set(expected["json"]) <= key_paths(succeed(name, *COMMANDS[name].split()))
    assert all((old / "out" / file).is_file() for file in expected["outputs"])


def test_no_command_is_gone():
    assert set(pinned("commands")) == set(commands.commands)


@pytest.mark.lowest
def test_a_format_1_scenario_means_the_same_and_replaces_its_result(old):
    succeed("run", "scenario.toml", "-o", "result", "--overwrite", "--no-report")
    slope = read(old / "result" / "slope.tif")
    expected = np.vstack([safety(slope[:6]), safety(slope[6:], cohesion=8, friction=28)])
    np.testing.assert_allclose(read(old / "result" / "factor_of_safety.tif"), expected, rtol=1e-3)


def test_a_format_1_result_opens_whole(old):
    found = succeed("validate", *COMMANDS["validate"].split())
    assert (found["cells"], found["landslide_cells"]) == (12 * 16, 4)
    assert all(found["baselines"][key] is not None for key in ("slope", "shaking"))
    given, _, _ = succeed("paleo", "study.toml", "-o", "study")["sites"]
    assert given["arias_m_s"] == pytest.approx(2.6, abs=0.05)  # The paper's Stewart slide.
