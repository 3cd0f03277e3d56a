"""The chain from files to layers, against closed forms and GDAL."""

import hashlib
import json
import pickle
import subprocess
import sys

import cloudpickle
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from pyproj import Geod, Transformer
from scipy.ndimage import sobel
from scipy.stats import norm
from support import (
    NO_STRENGTH,
    NORTH,
    POINT_SOURCE,
    UTM,
    WEST,
    cells_box,
    cli,
    equation_8,
    hills,
    plane,
    program,
    read,
    refuse,
    safety,
    shakemap_xml,
    succeed,
    warned,
)

import hazardmap as hm

CRITICAL_G = (safety() - 1) * 0.5


def close(found, expected, rtol=1e-4):
    np.testing.assert_allclose(found, np.broadcast_to(expected, found.shape), rtol=rtol)


def test_a_plane_gives_the_closed_forms(site):
    summary = site.run()
    displacement = equation_8(CRITICAL_G, 2)
    close(site.layer("slope"), 30)
    close(site.layer("factor_of_safety"), safety())
    close(site.layer("critical_acceleration"), CRITICAL_G)
    close(site.layer("displacement"), displacement)
    close(site.layer("exceedance_probability"), norm.cdf(np.log10(displacement / 10) / 0.409))
    assert 1 < displacement < 5
    assert (site.layer("hazard_class") == 2).all()
    assert (site.layer("flags") == 0).all()
    assert summary["cells"]["valid"] == 600
    assert summary["area_km2"]["moderate"] == pytest.approx(0.06)
    assert summary["warnings"] == []


@pytest.mark.parametrize("west", [500_000, 800_000])
def test_slope_agrees_with_gdaldem(site, west):
    site.raster("dem.tif", hills(), Affine(10, 0, west, 0, -10, NORTH))
    site.run()
    theirs = site.folder / "gdal.tif"
    subprocess.run([program("gdaldem"), "slope", "-q", site.folder / "dem.tif", theirs], check=True)
    assert site.layer("slope").max() > 45
    assert np.abs(site.layer("slope") - read(theirs))[1:-1, 1:-1].max() < 0.01


def test_speed_costs_under_a_thousandth(site):
    """Against the whole chain in float64, on high and rough ground with cells near failure."""
    heights = (7000 + hills((300, 300))).astype(np.float32)
    site.raster("dem.tif", heights)
    site.run()
    down, across = (sobel(heights.astype(float), axis)[1:-1, 1:-1] / 80 for axis in (0, 1))
    slope = np.degrees(np.arctan(np.hypot(down, across)))
    critical = (safety(slope) - 1) * np.sin(np.radians(slope))
    moving = (critical > 0) & (slope > 5.001)
    assert critical[moving].min() < 1e-4
    for name, expected in {
        "slope": slope,
        "factor_of_safety": safety(slope),
        "critical_acceleration": critical,
        "displacement": equation_8(np.maximum(critical, 0.01 * np.sin(np.radians(slope))), 2),
    }.items():
        close(site.layer(name)[1:-1, 1:-1][moving], expected[moving], rtol=1e-3)


@pytest.fixture
def everything(site):
    """A scenario with each kind of input, none on the terrain's own grid."""
    heights = hills()
    heights[30:33, 15:40] = np.nan
    x, y = Transformer.from_crs(UTM, 3857).transform(WEST, NORTH)
    site.raster("dem.tif", heights, Affine(12.5, 0, x, 0, -12.5, y), "EPSG:3857")
    cohesion = 5 + np.random.default_rng(1).random((40, 40)) * 10
    cohesion[10:12, 10:12] = np.nan
    site.raster("c.tif", cohesion, Affine(33, 0, WEST - 50, 0, -33, NORTH + 50))
    disc = shapely.Point(WEST + 500, NORTH - 400).buffer(300)
    units = [cells_box(-9, -9, 200, 200) - disc, disc]
    site.vector("geology.gpkg", units, fields={"unit": ["a", "b"]})
    site.text("table.csv", "unit,friction_deg\na,28\nb,35\n")
    site.text("grid.xml", shakemap_xml(20 + np.arange(16).reshape(4, 4)))
    geology = {"map": "geology.gpkg", "field": "unit", "table": "table.csv"}
    return site.scenario(
        material={"cohesion_kpa": "c.tif", "geology": geology},
        earthquake=[POINT_SOURCE | {"name": "a"}, {"name": "b", "shakemap": "grid.xml"}],
    )


def test_tile_size_and_workers_change_no_value(site, everything):
    first = hm.run(everything, site.folder / "whole", report=False, workers=1)
    assert 9000 < first["cells"]["valid"] < 9900
    for size in (16, 37):
        with pytest.warns(hm.HazardmapWarning):
            maps = hm.compute(everything, tile_size=size).compute(num_workers=3)
        for name in first["layers"]:
            whole = read(site.folder / "whole" / f"{name}.tif")
            np.testing.assert_array_equal(maps[name], whole, name)


def test_compute_is_lazy_and_equals_the_files(site, everything):
    summary = hm.run(hm.load_scenario(everything), site.out, report=False)
    with pytest.warns(hm.HazardmapWarning) as caught:
        maps = pickle.loads(cloudpickle.dumps(hm.compute(everything, tile_size=64)))
    assert [str(each.message) for each in caught] == summary["warnings"]
    assert list(maps) == list(summary["layers"])
    assert maps.displacement.chunks == ((64, 26), (64, 46))
    with rasterio.open(site.folder / "dem.tif") as dem:
        assert maps.rio.crs == dem.crs
        assert maps.rio.transform().almost_equals(dem.transform)
    for name, values in maps.compute().items():
        np.testing.assert_array_equal(values, site.layer(name))


def test_rasters_are_ready_for_gis(site):
    heights = hills((600, 700))
    heights[:50] = np.nan
    site.raster("dem.tif", heights)
    summary = site.run(note="Generated terrain.")
    for name in summary["layers"]:
        with rasterio.open(site.out / f"{name}.tif") as file:
            values, tags = file.read(1, masked=True).astype(float), file.tags(1)
            assert (file.crs, file.bounds.left, file.shape) == (UTM, WEST, (600, 700))
            assert file.profile["tiled"]
            assert file.compression
            assert file.overviews(1) == [2, 4]
            assert all((file.units[0], file.descriptions[0]))
            assert file.tags()["NOTE"] == "Generated terrain."
        assert values.mask[:50].all()
        assert not values.mask[50:].any()
        found = [
            float(tags[f"STATISTICS_{key}"]) for key in ("MINIMUM", "MAXIMUM", "MEAN", "STDDEV")
        ]
        assert found == pytest.approx([values.min(), values.max(), values.mean(), values.std()])


def test_summary_records_what_repeats_the_run(site):
    summary = site.run(material={"saturation": None})
    assert summary == json.loads((site.out / "summary.json").read_text("utf-8"))
    assert summary["scenario"]["model"]["class_limits_cm"] == [1, 5, 15]
    assert summary["scenario"]["material"]["saturation"] == 0
    assert warned(summary, "taken as dry")
    digest = hashlib.sha256((site.folder / "dem.tif").read_bytes()).hexdigest()
    assert {each["path"]: each["sha256"] for each in summary["inputs"]}["dem.tif"] == digest
    assert summary["files"] == sorted(path.name for path in site.out.iterdir())


@pytest.mark.parametrize("distance", ["hypocentral", "epicentral"])
def test_equation_4_uses_geodesic_distance(site, distance):
    site.raster("dem.tif", plane(shape=(150, 150), cell=50), Affine(50, 0, WEST, 0, -50, NORTH))
    summary = site.run(earthquake=[POINT_SOURCE], model={"distance": distance})
    row, col = np.indices((150, 150)) + 0.5
    lon, lat = Transformer.from_crs(UTM, 4326, always_xy=True).transform(
        WEST + 50 * col, NORTH - 50 * row
    )
    km = Geod(ellps="WGS84").inv(lon, lat, lon * 0 - 121.88, lat * 0 + 37.04)[2] / 1000
    km = np.hypot(km, 18) if distance == "hypocentral" else np.maximum(km, 5)
    close(site.layer("arias_intensity"), 10 ** (6.9 - 4.1) / km**2, rtol=1e-4)
    assert warned(summary, "nearer than 5 km") == (distance == "epicentral")


def test_equations_2_5_and_6_give_table_3(site):
    lon, lat = Transformer.from_crs(UTM, 4326, always_xy=True).transform(WEST + 5, NORTH - 5)
    lon, lat, _ = Geod(ellps="WGS84").fwd(lon, lat, 40, 68_000)
    source = {"body_wave_magnitude": 7.2, "longitude": lon, "latitude": lat, "depth_km": 20}
    site.run(earthquake=[source], model={"shaking": "nuttli-herrmann-1984"})
    pga = site.layer("pga")[0, 0]
    assert pga == pytest.approx(0.39, abs=0.005)
    duration = 10 ** (0.432 * 7.3 - 1.83)
    assert site.layer("arias_intensity")[0, 0] == pytest.approx(0.9 * duration * pga**2, rel=1e-4)


@pytest.mark.parametrize(("pga", "flags"), [(0.2, 8), (0.5, 0)])
def test_pga_gives_arias_and_flags_blocks_that_cannot_move(site, pga, flags):
    site.raster("pga.tif", np.full((20, 30), pga))
    site.run(earthquake=[{"pga_g": "pga.tif", "magnitude": 7}])
    arias = 0.9 * 10 ** (0.432 * 7 - 1.83) * pga**2
    close(site.layer("displacement"), equation_8(CRITICAL_G, arias))
    assert (site.layer("flags") == flags).all()


@pytest.mark.parametrize(("combine", "join", "flags"), [("sum", sum, 4), ("max", max, 0)])
def test_several_earthquakes(site, combine, join, flags):
    shocks = {"main": 3.0, "after": 1.0, "tiny": 0.1}
    earthquakes = [{"name": name, "arias_m_s": arias} for name, arias in shocks.items()]
    site.run(earthquake=earthquakes, model={"combine": combine})
    each = {name: equation_8(CRITICAL_G, arias) for name, arias in shocks.items()}
    close(site.layer("displacement"), join(each.values()))
    close(site.layer("arias_intensity"), join(shocks.values()))
    close(site.layer("earthquakes/after/displacement"), each["after"])
    assert (site.layer("flags") == flags).all()


def test_classes_and_flags_from_a_ready_critical_acceleration(site):
    site.raster("slope.tif", [[20, 20, 20, 20, 20, 20, 4, 4]])
    critical = np.array([[0.45, 0.25, 0.15, 0.05, -0.1, np.nan, 0.1, np.nan]])
    summary = site.run(
        terrain={"slope": "slope.tif", "slope_units": "degrees"},
        material=NO_STRENGTH | {"critical_acceleration_g": site.raster("ac.tif", critical)},
    )
    expected = equation_8(critical, 2)
    expected[0, 4], expected[0, 6] = equation_8(0.01 * np.sin(np.radians(20)), 2), 0
    close(site.layer("displacement"), expected)
    assert site.layer("hazard_class").tolist() == [[1, 2, 3, 4, 5, 0, 1, 0]]
    assert site.layer("flags").tolist() == [[4, 0, 0, 0, 6, 255, 1, 255]]
    assert summary["cells"]["above_critical"] == 2
    assert "factor_of_safety" not in summary["layers"]


@pytest.mark.parametrize(("units", "value"), [("degrees", 45), ("percent", 100), ("gradient", 1)])
def test_slope_rasters(site, units, value):
    site.run(terrain={"slope": site.raster("s.tif", np.full((3, 3), value)), "slope_units": units})
    close(site.layer("factor_of_safety"), safety(slope=45))


def test_vertical_depth_and_water_table(site):
    vertical = {"thickness_m": None, "depth_m": 4, "saturation": None, "water_table_depth_m": 1}
    site.run(material=vertical)
    close(site.layer("factor_of_safety"), safety(thickness=4 * 3**0.5 / 2, saturation=0.75))


@pytest.mark.parametrize("kind", ["polygons", "raster"])
def test_geology_overrides_the_material(site, kind):
    if kind == "polygons":
        units = [cells_box(left, 0, left + 10, 20) for left in (0, 10, 20)]
        name = site.vector("g.gpkg", units, fields={"code": [1, 2, 3]})
    else:
        name = site.raster(
            "g.tif", [[1, 2, 3]], Affine(100, 0, WEST, 0, -200, NORTH), dtype="uint8"
        )
    site.text("t.csv", "code,cohesion_kpa,depth_m\n1,20,\n2,5,3\n")
    geology = {"map": name, "field": "code", "table": "t.csv", "exclude": [3]}
    summary = site.run(material={"geology": geology})
    expected = [safety(cohesion=20), safety(cohesion=5, thickness=3 * 3**0.5 / 2), np.nan]
    close(site.layer("factor_of_safety"), np.repeat(expected, 10))
    assert warned(summary, "no thickness_m or depth_m for '1'")


def test_area_masks_but_keeps_the_grid_and_the_slope(site):
    site.raster("dem.tif", hills())
    site.run()
    whole = site.layer("slope")
    summary = site.run(
        terrain={"dem": "dem.tif", "area": site.vector("a.gpkg", [cells_box(5, 10, 25, 40)])}
    )
    assert summary["cells"]["valid"] == np.isfinite(site.layer("arias_intensity")).sum() == 600
    np.testing.assert_array_equal(site.layer("slope")[10:40, 5:25], whole[10:40, 5:25])


def test_geographic_cells_have_their_true_area(site):
    site.raster("dem.tif", np.zeros((100, 100)), Affine(0.01, 0, 10, 0, -0.01, 61), "EPSG:4326")
    outline = shapely.segmentize(shapely.box(10, 60, 11, 61), 0.01)
    expected_km2 = Geod(ellps="WGS84").geometry_area_perimeter(outline)[0] / 1e6
    assert site.run()["area_km2"]["low"] == pytest.approx(expected_km2, rel=1e-6)


def test_chosen_layers_still_get_their_picture(site):
    summary = succeed("run", site.scenario(), "-o", site.out, "--layers", "slope,displacement")
    assert sorted(path.name for path in site.out.glob("*.tif")) == ["displacement.tif", "slope.tif"]
    assert "map.png" in summary["files"]
    message = refuse("run", site.scenario(), "-o", site.folder / "b", "--layers", "slop")
    assert "Did you mean 'slope'" in message


def test_check_reports_and_writes_nothing(site):
    site.raster("c.tif", np.full((20, 15), 12))
    scenario = site.scenario(material={"cohesion_kpa": "c.tif"})
    before = set(site.folder.iterdir())
    cohesion = succeed("check", scenario)["ranges"]["material.cohesion_kpa"]
    assert (cohesion["minimum"], cohesion["maximum"], cohesion["coverage"]) == (12, 12, 0.5)
    result = cli("check", scenario)
    assert "30 × 20 cells of 10 × 10 m" in result.stdout
    assert "covers 50.0 %" in result.stderr
    assert set(site.folder.iterdir()) == before


def test_models_are_listed_with_their_sources():
    listed = {model["name"]: model for model in succeed("models")["models"]}
    assert listed["jibson-keefer-1994"]["fitted_ranges"]["arias_m_s"] == [0.2, 10]
    assert listed["wilson-keefer-1985"]["sigma"] is None
    assert "1538-D" in cli("models").stdout


def test_a_run_without_a_report_imports_nothing_heavy(site):
    """Each of these costs a small map more than its computing."""
    code = "import sys, hazardmap as hm; hm.run(*sys.argv[1:], report=False); print(*sys.modules)"
    command = [sys.executable, "-c", code, site.scenario(), site.out]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "rasterio" in imported
    assert not {"dask", "geopandas", "matplotlib", "numba", "pandas", "xarray"} & set(imported)
