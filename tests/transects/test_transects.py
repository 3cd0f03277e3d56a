"""Transects cut from DEMs of a published slope, and what becomes of their results."""

import math
import tomllib

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
import tomli_w
from affine import Affine
from pyproj import Geod, Proj
from scipy.ndimage import sobel
from studies import leave_undrawn, study
from support import UTM, Site, equation_8, read, refuse, succeed, warned

import hazardmap as hm
from hazardmap._report.pictures import Picture

FLAT = Proj(proj="aeqd", lon_0=-122, lat_0=37, ellps="WGS84")
SOIL = {"name": "soil", "unit_weight": 20, "cohesion": 3, "friction_deg": 19.6}
# ACADS 1(a) by Spencer's method, as the section tests hold it.
ACADS = 0.984


@pytest.fixture(autouse=True)
def _undrawn(request, monkeypatch):
    """The `shaken` result, which is made before this acts, and the drawn lines have pictures."""
    if "drawn_lines" not in request.node.name:
        leave_undrawn(monkeypatch)
        monkeypatch.setattr("hazardmap._transects.page._section", lambda _: Picture("", ""))


def prepare(site, bearing=0, crs=UTM, change=lambda z, along: z, **more):
    """The slope of ACADS 1(a), 10 m high over 20 m, with its crest on the bearing."""

    def to_map(x, y):
        return Proj(crs)(*FLAT(x, y, inverse=True)) if crs == UTM else FLAT(x, y, inverse=True)

    (west, south), (east, north) = to_map(-80, -80), to_map(80, 80)
    grid = Affine((east - west) / 200, 0, west, 0, (south - north) / 200, north)
    x, y = grid * np.meshgrid(np.arange(200) + 0.5, np.arange(200) + 0.5)
    x, y = FLAT(*(Proj(crs)(x, y, inverse=True) if crs == UTM else (x, y)))
    sine, cosine = math.sin(math.radians(bearing)), math.cos(math.radians(bearing))
    heights = change(110 + np.clip((x * cosine - y * sine) / 2, -10, 0), x * sine + y * cosine)
    site.raster("dem.tif", heights, grid, crs)
    site.grid = grid
    crest = shapely.LineString([FLAT(n * sine, n * cosine, inverse=True) for n in (-20, 20)])
    site.vector("crest.gpkg", [crest], "EPSG:4326")
    keys = {
        "format": 1,
        "base_depth_m": 5,
        "terrain": {"dem": "dem.tif"},
        "transects": {"along": "crest.gpkg", "spacing_m": 20, "length_m": 90},
        "layer": [SOIL],
    }
    return [
        "transects",
        site.folder / site.text("t.toml", tomli_w.dumps(keys | more)),
        "-o",
        site.out,
    ]


@pytest.mark.parametrize(("bearing", "crs"), [(37, UTM), (250, "EPSG:4326")])
def test_acads_at_any_bearing_and_as_a_section_file(site, bearing, crs):
    found = succeed(*prepare(site, bearing, crs))["transects"]
    assert [each["name"] for each in found] == ["0+000", "0+020", "0+040"]
    for each in found:
        assert each["factor_of_safety"] == pytest.approx(ACADS, rel=0.015)
        assert each["slide"]["toe_m"] == pytest.approx(25, abs=1.5)
        azimuth = Geod(ellps="WGS84").inv(*each["slide"]["toe"], *each["slide"]["head"])[0]
        assert azimuth % 360 == pytest.approx(bearing + 90, abs=0.2)
    assert (
        hm.section(site.out / found[0]["section"])["factor_of_safety"]
        == found[0]["factor_of_safety"]
    )


def test_rough_ground_and_a_void(site):
    def change(z, along):
        return np.where(along > 15, -9999, z + np.random.default_rng(0).normal(0, 0.3, z.shape))

    found = succeed(*prepare(site, change=change))
    *solved, void = found["transects"]
    for each in solved:
        assert each["factor_of_safety"] == pytest.approx(ACADS, rel=0.06)
        assert each["slide"]["height_m"] > 6
    assert void["factor_of_safety"] is None
    assert warned(found, "'0+040'", "meets a void")
    assert warned(found, "dem.tif holds -9999", "treated as voids")
    with rasterio.open(site.out / "slope.tif") as slope:
        left, top = np.rint(~site.grid * (slope.transform * (0, 0))).astype(int)
    # Horn's weights are Sobel's.
    heights = read(site.folder / "dem.tif").astype(float)
    heights[heights < 0] = np.nan
    east, south = sobel(heights, 1) / (8 * site.grid.a), sobel(heights, 0) / (8 * site.grid.e)
    ours = read(site.out / "slope.tif")
    horn = np.degrees(np.arctan(np.hypot(east, south)))[top:, left:][: len(ours), : ours.shape[1]]
    known = ~np.isnan(horn)
    assert known.mean() > 0.5
    np.testing.assert_allclose(ours[known], horn[known], rtol=1e-4)
    sites = [{"name": "a", "result": str(site.out), "transect": "0+040"}]
    assert "has no result, since it meets a void" in refuse(*study(site, sites))


def test_a_slope_that_fails_drained_is_unstable_however_strong_undrained(site):
    arguments = prepare(
        site,
        transects={"along": "crest.gpkg", "spacing_m": 100, "length_m": 90},
        layer=[SOIL | {"cohesion": 2, "undrained_strength": 200}],  # Weaker than ACADS 1(a).
        strength=["drained", "undrained"],
        water=[{"name": "twice"}, {"name": "twice"}],
        earthquake={"arias_m_s": 0.5},
    )
    (found,) = succeed(*arguments)["transects"]
    assert found["hazard_class"] == "statically_unstable"
    assert found["critical_acceleration_g"] < 0


def test_a_bent_line_and_a_search_that_a_crack_hems_in(site):
    arguments = prepare(
        site,
        transects={"lines": "lines.gpkg"},
        layer=[SOIL | {"cohesion": 0, "friction_deg": 35}],
        tension_crack={"depth": 3, "water": 1},
    )
    line = shapely.LineString([FLAT(*each, inverse=True) for each in ((-50, 0), (0, 30), (40, 0))])
    site.vector("lines.gpkg", [line], "EPSG:4326", fields={"name": ["bent"]})
    found = succeed(*arguments)
    assert warned(found, "lines.gpkg bend", "'bent'")
    assert warned(found, "as shallow as the crack allows")


def test_rasters_too_large_are_coarsened_aloud(site, monkeypatch):
    monkeypatch.setattr("hazardmap._transects.rasters._MOST_CELLS", 2000)
    assert warned(succeed(*prepare(site)), "cells of 2.4 m, 3 times the DEM's")
    slope = read(site.out / "slope.tif")
    assert np.nanmax(slope) == pytest.approx(math.degrees(math.atan(0.5)), abs=0.02)


@pytest.fixture(scope="module")
def shaken(tmp_path_factory):
    """Two layers and water, on a slope that is higher toward its northern end."""
    site = Site(tmp_path_factory.mktemp("shaken"))
    strong = SOIL | {"cohesion": 25, "friction_deg": 25}
    layers = [
        strong,
        strong | {"name": "absent", "top_depth_m": 4},
        strong | {"name": "clay", "top_depth_m": 4, "cohesion": 20},
    ]
    arguments = prepare(
        site,
        change=lambda z, along: 100 + (z - 100) * np.where(along > 10, 1.5, 1),
        layer=layers,
        water=[{"name": "dry"}, {"name": "wet", "elevation_m": "water.tif"}],
        earthquake=[{"arias_m_s": 3}, {"arias_m_s": 5}],
    )
    site.raster("water.tif", np.full((200, 200), 99), site.grid)
    site.found = succeed(*arguments)["transects"]
    head = shapely.Point(site.found[2]["slide"]["head"])
    slide = shapely.LineString([site.found[2]["slide"]["toe"], head]).centroid.buffer(5e-5)
    site.vector("slide.gpkg", [slide], "EPSG:4326")
    return site


def test_layers_water_and_displacement(shaken):
    ground = [[0, 100], [25, 100], [45, 110], [90, 110]]
    soil = SOIL | {"cohesion": 25, "friction_deg": 25, "top": ground}
    clay = soil | {"name": "clay", "cohesion": 20, "top": [[x, z - 4] for x, z in ground]}
    typed = {
        "units": "si",
        "base_elevation": 95,
        "layer": [soil, clay],
        "surface": {"search": "circular"},
    }
    typed = hm.section(typed | {"water": {"piezometric_line": [[0, 99], [90, 99]]}})
    first = shaken.found[0]
    for key in ("factor_of_safety", "yield_coefficient"):
        assert first[key] == pytest.approx(typed[key], rel=0.015)
    critical = first["critical_acceleration_g"]
    assert first["displacement_cm"] == pytest.approx(
        equation_8(critical, 3) + equation_8(critical, 5), rel=1e-4
    )
    band = gpd.read_file(shaken.out / "transects.gpkg", layer="band")
    assert band.area[0] == pytest.approx(
        20 * (first["slide"]["head_m"] - first["slide"]["toe_m"]), rel=0.02
    )


def test_validate_and_a_study_take_the_result(shaken, site):
    assert (
        succeed("validate", shaken.out, shaken.folder / "slide.gpkg", "-o", site.out)["auc"] > 0.85
    )
    given = {"result": str(shaken.out), "inventory": str(shaken.folder / "slide.gpkg")}
    sites = [given | {"name": "slid"}, given | {"name": "stood", "stood": True}]
    found = succeed(*study(site, sites, source={"cell_size_km": 5}))
    assert [each["slopes"] for each in found["sites"]] == [1, 2]
    assert (
        found["sites"][0]["critical_acceleration_g"] == shaken.found[2]["critical_acceleration_g"]
    )
    assert found["magnitude"]["method"] == "slopes"


def test_a_layer_that_is_absent_takes_its_seepage_gradient_with_it(site):
    layers = [
        SOIL | {"conductivity": 1, "cohesion": 30},
        SOIL | {"conductivity": 1, "cohesion": 30, "name": "absent", "top_depth_m": 4},
        SOIL | {"conductivity": 1, "cohesion": 30, "name": "deep", "top_depth_m": 4},
    ]
    water = {"name": "wet", "seepage": {"right_gradient": [0.1, 0.2, 0.3], "cell_size": 3}}
    found = succeed(*prepare(site, layer=layers, water=[water]))["transects"]
    section = tomllib.loads((site.out / found[0]["section"]).read_text("utf-8"))
    assert [each["name"] for each in section["layer"]] == ["soil", "deep"]
    assert section["water"][0]["seepage"]["right_gradient"] == [0.1, 0.3]


def test_drawn_lines_without_an_earthquake_are_scored_by_strength(site):
    arguments = prepare(site, transects={"lines": "lines.gpkg"}, layer=[SOIL | {"cohesion": 10}])
    line = shapely.LineString([FLAT(x, 0, inverse=True) for x in (40, -50)])
    site.vector("lines.gpkg", [line], "EPSG:4326", fields={"Name": ["../<b>A"]})
    (found,) = succeed(*arguments)["transects"]
    assert (found["name"], round(found["slide"]["toe_m"] / 3)) == ("../<b>A", 20)
    assert "<b>" not in (site.out / "report.html").read_text("utf-8")
    site.vector("slide.gpkg", [shapely.Point(FLAT(-10, 0, inverse=True))], "EPSG:4326")
    assert succeed("validate", site.out, site.folder / "slide.gpkg")["auc"] > 0.8


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"layer": [SOIL, SOIL | {"name": "b"}]}, "b needs top_depth_m or top_elevation_m"),
        ({"transects": {"along": "crest.gpkg"}}, "needs spacing_m and length_m"),
        (
            {"transects": {"along": "crest.gpkg", "spacing_m": 20, "length_m": 900}},
            "edge of dem.tif",
        ),
        ({"surface": {"points": [[0, 1], [2, 3]]}}, "Give a search"),
        ({"strength": "undrained"}, "no layer gives undrained_strength"),
    ],
)
def test_refusals(site, more, words):
    assert words in refuse(*prepare(site, **more))


def test_a_flexible_mass_and_a_crack_in_transects_and_sections(site):
    times = np.arange(0, 4, 0.01)
    rows = "".join(f"{t:.2f},{0.5 * math.sin(12 * t):.5f}\n" for t in times)
    record = site.folder / site.text("r.csv", f"Time (s),Acceleration (g)\n{rows}")
    mass = {"method": "coupled", "vs_m_s": 200, "vs_base_m_s": 600, "damping": 0.05}
    arguments = prepare(
        site,
        layer=[SOIL | {"cohesion": 20}],
        earthquake={"records": "r.csv"},
        flexible=mass,
        tension_crack={"depth": 2},
        displacement_from="yield_coefficient",
    )
    found = succeed(*arguments)["transects"][0]
    given = {
        "critical_acceleration_g": found["yield_coefficient"],
        "height_m": found["slide"]["depth_m"],
    }
    (alone,) = hm.record(record, **mass, **given)["displacements"]
    expected = max(alone["normal_cm"], alone["inverse_cm"])
    assert found["displacement_cm"] == pytest.approx(expected, rel=1e-3)
    keys = tomllib.loads((site.out / found["section"]).read_text("utf-8"))
    assert keys["tension_crack"]["depth"] == 2
    (moved,) = hm.section(keys | {"records": record, "flexible": mass})["displacements"]
    assert moved["displacement_cm"] == pytest.approx(expected, rel=0.01)
