"""The forecast against its equation worked by hand, and against brute force."""

import math
import re
import zipfile

import numpy as np
import pytest
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod, Transformer
from scipy import integrate, stats
from scipy.ndimage import gaussian_filter
from support import (
    MATERIAL,
    NO_STRENGTH,
    NORTH,
    POINT_SOURCE,
    UTM,
    WEST,
    cells_box,
    cli,
    hills,
    plane,
    refuse,
    shakemap_xml,
    succeed,
    warned,
)

import hazardmap as hm
from hazardmap._physics import forecast
from hazardmap._physics.landslide_sizes import USUAL_SIZES
from hazardmap._physics.unknown_rupture import UnknownRupture

NAME = "landslide_forecast"
STRONG = {"pga_g": 0.6, "magnitude": 7}
LON, LAT = Transformer.from_crs(UTM, 4326, always_xy=True).transform(WEST + 150, NORTH - 100)


def by_hand(pga_g, slope_deg=30, magnitude=7):
    """The equation of docs/forecast-method.md on a plane, where position is 0."""
    arias, levelling = (
        0.9 * 10 ** (0.432 * size - 1.83) * np.square(peak)
        for size, peak in ((min(magnitude, 6.5), pga_g), (6.5, 1))
    )
    slope = math.radians(slope_deg)
    critical_g = 30 / 18.8 / 2.4 + math.cos(slope) * math.tan(math.radians(38)) - math.sin(slope)
    logit = 2.02 * np.log(arias / (1 + arias / levelling)) - 5.25 * critical_g - 1.14
    return 1 / (1 + np.exp(-logit))


def boore_g(distance_km, magnitude=7):
    """Boore and others (2014) on rock, above their hinge, for an unknown mechanism."""
    r = np.hypot(distance_km, 4.5)
    path = (-1.134 + 0.1917 * (magnitude - 4.5)) * np.log(r) - 0.008088 * (r - 1)
    return np.exp(0.4473 - 0.1662 * (magnitude - 5.5) + path)


def alone(site, *earthquakes, **more):
    return site.run(material=NO_STRENGTH, earthquake=list(earthquakes or [STRONG]), **more)


def square(cell_m):
    return Affine(cell_m, 0, WEST, 0, -cell_m, NORTH)


def away(km):
    lon, lat, _ = Geod(ellps="WGS84").fwd(LON, LAT, 0, 1000 * km)
    return {"longitude": lon, "latitude": lat}


def fault(site, km, top_km=0):
    """An upright one that runs east, so far north of the plane."""
    lat = away(km)["latitude"]
    ends = [
        (LON - 0.02, top_km),
        (LON + 0.02, top_km),
        (LON + 0.02, top_km + 9),
        (LON - 0.02, top_km + 9),
    ]
    ring = [[lon, lat, depth] for lon, depth in [*ends, ends[0]]]
    geometry = f'{{"type": "MultiPolygon", "coordinates": [[{ring}]]}}'
    return site.text(
        "rupture.json",
        '{"type": "FeatureCollection", "metadata": {"mag": 7}, '
        f'"features": [{{"type": "Feature", "properties": {{}}, "geometry": {geometry}}}]}}',
    )


@pytest.mark.lowest
@pytest.mark.parametrize(
    ("slope", "pga_g", "magnitude"), [(30, 0.6, 7), (45, 1.2, 7.9), (12, 0.3, 5.5)]
)
def test_on_a_plane(site, slope, pga_g, magnitude):
    site.raster("dem.tif", plane(slope))
    found = alone(site, {"pga_g": pga_g, "magnitude": magnitude})["forecast"]
    share = by_hand(pga_g, slope, magnitude)
    np.testing.assert_allclose(site.layer(NAME), share, rtol=3e-3)
    assert found["terrain_km2"] == pytest.approx(0.06)
    assert found["area_km2"] == pytest.approx(0.06 * share, rel=3e-3)
    assert found["landslides"] * USUAL_SIZES.mean_area_m2 == pytest.approx(6e4 * share, rel=3e-3)
    # A shift of the logit: Student's for the level, and the shaking's by a finite difference.
    logit = stats.logistic.ppf([by_hand(pga_g * f, slope, magnitude) for f in (1, 1.001)])
    half = math.hypot(2.59, 1.645 * 0.25 * np.diff(logit)[0] / math.log(1.001))
    expected = 0.06 * stats.logistic.cdf(logit[0] + np.array([-half, half]))
    assert found["interval_km2"] == pytest.approx(expected, rel=0.02)


def test_the_interval_shifts_the_level_of_every_cell(site):
    site.raster("dem.tif", hills((300, 400)))
    found = alone(site, {"pga_g": 1, "magnitude": 7})["forecast"]
    # At 1 g the logit rises by 2.02 for each 1 in ln PGA.
    half = math.hypot(2.59, 1.645 * 0.25 * 2.02)
    logits = stats.logistic.ppf(site.layer(NAME).astype(float))
    expected = [1e-4 * stats.logistic.cdf(logits + shift).sum() for shift in (-half, half)]
    assert found["interval_km2"] == pytest.approx(expected, rel=0.02)


def test_sizes_are_those_of_the_inverse_gamma():
    areas = stats.invgamma(1.4, -132, 1280)
    count, area, volume = (
        integrate.quad(
            lambda x, p=power: areas.pdf(math.exp(x)) * math.exp(x * (p + 1)), 0, math.log(1e6)
        )[0]
        for power in (0, 1, 1.262)
    )
    assert pytest.approx((area / count, 10**-0.649 * volume / area), rel=2e-3) == USUAL_SIZES


@pytest.mark.parametrize(
    "more",
    [
        {"material": {"cohesion_kpa": 0, "saturation": 1}},
        {"material": NO_STRENGTH | {"critical_acceleration_g": 0.1}},
        {"model": {"shaking": "travasarou-2003", "vs30_m_s": 300, "displacement": "jibson-2000"}},
        {"model": {"shaking": "boore-2014", "vs30_m_s": 300}, "uncertainty": {"cohesion_cov": 0.3}},
    ],
)
def test_strengths_and_models_change_nothing(site, more):
    site.raster("dem.tif", hills())
    summary, expected = alone(site, POINT_SOURCE), site.layer(NAME)
    assert set(summary["layers"]) == {NAME, "pga", "arias_intensity", "slope", "hillshade"}
    assert (summary["displacement_model"], summary["above_critical_km2"]) == (None, None)
    found = site.run(earthquake=[POINT_SOURCE], **more)["forecast"]
    np.testing.assert_array_equal(site.layer(NAME), expected)
    assert found["interval_km2"] == summary["forecast"]["interval_km2"]


def test_ground_without_strengths_has_a_forecast(site):
    cohesion = np.where(np.arange(30) < 10, np.nan, np.full((20, 30), 10.0))
    found = site.run(material={"cohesion_kpa": site.raster("c.tif", cohesion)})["forecast"]
    assert np.isfinite(site.layer(NAME)).all()
    assert found["area_with_strengths_km2"] == pytest.approx(found["area_km2"] * 2 / 3, rel=1e-3)


def test_each_kind_of_shaking(site):
    seconds = 0.9 * 10 ** (0.432 * 7.6 - 1.83)
    shakemap = site.text("grid.xml", shakemap_xml(np.full((4, 4), 60.0)))
    for earthquake, pga_g in (
        ({"shakemap": shakemap}, 0.6),
        ({"arias_m_s": seconds * 0.36, "magnitude": 7.6}, 0.6),
        ({"arias_m_s": 99, "pga_g": 0.6}, 0.6),
        ({"arias_m_s": 0.5, "pga_g": 0.6, "magnitude": 7.9}, 0.6),
        ({"rupture": fault(site, 10)}, boore_g(10)),
    ):
        alone(site, earthquake)
        assert site.layer(NAME)[10, 15] == pytest.approx(by_hand(pga_g), rel=0.01)
    assert "M 7 is assumed" in alone(site, {"arias_m_s": 2})["forecast"]["basis"][-1]


def test_missing_shaking_is_no_forecast(site):
    pga = np.where(np.arange(30) < 10, np.nan, np.full((20, 30), 0.6))
    file = {"path": site.raster("pga.tif", pga), "resampling": "nearest"}
    summary = alone(site, {"pga_g": file, "magnitude": 7})
    np.testing.assert_array_equal(np.isnan(site.layer(NAME)), np.isnan(pga))
    assert summary["forecast"]["area_km2"] == pytest.approx(0.04 * by_hand(0.6), rel=3e-3)
    assert warned(summary, "has no result")


@pytest.mark.parametrize("km", [0, 12, 40, 150])
@pytest.mark.parametrize(("magnitude", "rake"), [(7.8, 0), (7.2, 90)])
def test_a_point_gets_the_mean_over_ruptures_drawn_at_random(magnitude, rake, km):
    along, across, turn = np.random.default_rng(0).random((3, 1_000_000))
    length = 10 ** ((magnitude - 4.38) / 1.49)
    width = 10 ** (0.32 * magnitude - 1.01) * math.sqrt(0.5) * bool(rake)
    gaps = (
        np.maximum(np.abs(km * way(2 * np.pi * turn) - (share - 0.5) * size) - size / 2, 0)
        for way, share, size in ((np.cos, along, length), (np.sin, across, width))
    )
    expected = by_hand(boore_g(np.hypot(*gaps), magnitude), 10).mean()
    distance_km = UnknownRupture(magnitude, rake).distance_km(np.array(km))
    assert by_hand(boore_g(distance_km, magnitude), 10) == pytest.approx(expected, rel=0.05)


def test_a_point_has_the_wider_interval(site):
    point = alone(site, away(10) | {"magnitude": 7})["forecast"]
    known = alone(site, {"rupture": fault(site, 10)})["forecast"]
    assert point["area_km2"] > known["area_km2"]
    assert np.divide(*point["interval_km2"]) < 0.9 * np.divide(*known["interval_km2"])
    assert "stable continents" in point["basis"][0]
    assert "unknown rupture" in point["basis"][1]


def test_where_the_model_does_not_hold(site):
    assert warned(alone(site, {"rupture": fault(site, 0, top_km=110)}), "110 km deep", "subduction")
    assert site.layer(NAME)[10, 15] == pytest.approx(by_hand(boore_g(80)), rel=0.01)
    assert warned(alone(site, away(50) | {"magnitude": 9}), "M 9", "subduction")
    central = {"model": {"shaking": "nuttli-herrmann-1984"}}
    source = POINT_SOURCE | {"body_wave_magnitude": 6}
    assert warned(site.run(earthquake=[source], **central), "stable continent")
    summary = site.run(earthquake=[source | {"magnitude": None}], **central)
    assert "forecast" not in summary
    assert warned(summary, "no landslide forecast", "moment magnitude")


def test_a_small_earthquake_gives_an_empty_map(site):
    site.raster("dem.tif", hills())
    scenario = site.scenario(material=NO_STRENGTH, earthquake=[away(0) | {"magnitude": 5}])
    printed = cli("run", scenario, "-o", site.out).stdout
    assert 0 < site.layer(NAME).max() < 0.002
    assert "the map is empty" in printed
    assert "alert is green" in printed


def test_level_ground_far_from_a_slope_gets_nothing(site):
    heights = np.broadcast_to(np.clip(np.arange(200.0) - 150, 0, None) * 20, (60, 200))
    site.raster("dem.tif", heights + np.random.default_rng(0).normal(0, 1, (60, 200)), square(30))
    alone(site, {"pga_g": 1.5, "magnitude": 8})
    assert not site.layer(NAME)[:, :135].any()
    assert site.layer(NAME)[:, 160:].min() > 0.01


@pytest.mark.parametrize("width_cells", [7, 14, 30])
def test_totals_agree_between_cell_sizes(site, width_cells):
    """On the narrowest of these generated hills, plain slopes of 90 m cells give under half."""
    heights = gaussian_filter(np.random.default_rng(0).normal(size=(360, 360)), width_cells)
    heights *= math.tan(math.radians(28)) / np.hypot(*np.gradient(heights, 10)).mean()
    totals = []
    for n in (1, 3, 9):
        site.raster("dem.tif", heights.reshape(360 // n, n, -1, n).mean((1, 3)), square(10 * n))
        totals.append(alone(site)["forecast"]["area_km2"])
    assert max(totals) < 1.35 * min(totals)


def test_the_alert(site):
    site.raster("dem.tif", plane(30, (100, 100), 90), square(90))
    found = alone(site)["forecast"]
    assert found["alert_area_km2"] == pytest.approx(81 * by_hand(0.6), rel=0.01)
    assert found["alert"] == "yellow"
    colours = [forecast.alert(km2) for km2 in (0.99, 1, 9.9, 10, 99, 100)]
    assert colours == ["green", "yellow", "yellow", "orange", "orange", "red"]


def test_the_alert_leaves_out_thinly_covered_ground(site):
    found = alone(site, {"pga_g": 0.25, "magnitude": 7})["forecast"]
    assert by_hand(0.25) < 0.002
    assert (found["alert_area_km2"], found["alert"]) == (0, "green")


def test_several_earthquakes(site):
    two = STRONG | {"name": "a"}, {"pga_g": 0.9, "magnitude": 6, "name": "b"}
    shares = np.array([by_hand(0.6), by_hand(0.9, magnitude=6)])
    odds = (shares / (1 - shares)).sum()
    for combine, expected in (("sum", odds / (1 + odds)), ("max", shares.max())):
        alone(site, *two, model={"combine": combine})
        np.testing.assert_allclose(site.layer(NAME), expected, rtol=3e-3)
    found = alone(site, two[0] | {"annual_rate": 0.01}, two[1] | {"annual_rate": 0.002})["forecast"]
    np.testing.assert_allclose(site.layer(NAME), shares @ (0.01, 0.002), rtol=3e-3)
    assert (found["per_year"], found["alert"]) == (True, None)


def curve(site, levels):
    rows = (f"{pga:.6g},{1e-3 * (pga / 0.3) ** -2.5:.6g}\n" for pga in levels)
    return {
        "curves": site.text("curve.csv", "pga_g,annual_rate\n" + "".join(rows)),
        "ground": "rock",
    }


@pytest.mark.parametrize("material", [NO_STRENGTH, MATERIAL])
def test_a_year_takes_in_the_whole_curve(site, material):
    hazard = curve(site, np.geomspace(0.005, 10, 30)) | {
        "magnitude": [6, 7.5],
        "magnitude_weights": [0.7, 0.3],
    }
    scenario = site.scenario(material=material, hazard=hazard)
    scenario.write_text(re.sub("earthquake = .*\n", "", scenario.read_text()))
    summary = succeed("run", scenario, "-o", site.out)
    expected = integrate.quad(
        lambda x: (
            (0.7 * by_hand(math.exp(x), magnitude=6) + 0.3 * by_hand(math.exp(x)))
            * (2.5e-3 * (math.exp(x) / 0.3) ** -2.5)
        ),
        math.log(0.005),
        math.log(1000),
    )[0]
    np.testing.assert_allclose(site.layer(NAME), expected, rtol=0.01)
    assert summary["layers"][NAME]["unit"] == "1/year"
    assert summary["forecast"]["area_km2"] == pytest.approx(0.06 * expected, rel=0.01)
    assert not warned(summary, "yearly forecast")
    low, high = np.divide(summary["forecast"]["interval_km2"], 0.06 * expected)
    assert low < 1 / 8 < 8 < high


@pytest.mark.parametrize(
    ("ends_g", "words"), [((0.3, 10), "more frequent"), ((0.005, 0.5), "stronger")]
)
def test_a_short_curve_draws_a_warning(site, ends_g, words):
    keys = {"format": 1, "terrain": {"dem": site.folder / site.raster("dem.tif", plane())}}
    hazard = curve(site, np.geomspace(*ends_g, 12))
    keys["hazard"] = hazard | {"curves": site.folder / hazard["curves"]}
    assert warned(hm.run(keys, site.out, report=False), "yearly forecast", words)


@given(st.floats(0.01, 3), st.floats(1.001, 3), st.floats(4, 9), st.floats(0, 2))
def test_more_shaking_or_a_larger_earthquake_never_gives_less(pga_g, factor, magnitude, more):
    weaker = forecast.shaking_term(np.array(pga_g), magnitude)
    assert forecast.shaking_term(np.array(pga_g * factor), magnitude + more) >= weaker


def test_tiling_changes_nothing(site):
    site.raster("dem.tif", 9 * hills(), square(90))
    scenario = site.scenario(material=NO_STRENGTH, earthquake=[POINT_SOURCE])
    whole, tiled = (hm.compute(scenario, tile_size=size)[NAME].values for size in (512, 17))
    np.testing.assert_allclose(tiled, whole, rtol=1e-4)


@pytest.mark.parametrize(("cohesion", "words"), [(1, "higher"), (200, "lower")])
def test_strengths_that_differ_tenfold_are_named(site, cohesion, words):
    site.raster("dem.tif", plane(28, (300, 300), 30), square(30))
    scenario = site.scenario(material={"cohesion_kpa": cohesion}, earthquake=[STRONG])
    said = cli("run", scenario, "-o", site.out)
    page = (site.out / "report.html").read_text("utf-8")
    assert all(f"would have to be {words}" in text for text in (said.stdout, said.stderr, page))
    assert "<img" not in page  # On a plane every picture would be one colour.
    with zipfile.ZipFile(site.out / "map.qgz") as archive:
        groups = re.findall('layer-tree-group name="(.*?)[:"]', archive.read("map.qgs").decode())
    questions = ["How bad", "Where", "How far slopes of these strengths move"]
    assert groups == [*questions, "More layers"]
    assert [line for line in said.stdout.splitlines() if line in questions] == questions


def test_shaking_in_one_class_gets_a_legend_of_its_own(site):
    arias = site.raster("ia.tif", np.broadcast_to(np.linspace(20, 120, 30), (20, 30)))
    site.run(earthquake=[{"arias_m_s": arias}])
    limits = re.findall(r'value="([\d.]+)"', (site.out / "arias_intensity.qml").read_text("utf-8"))
    assert (
        np.histogram(site.layer("arias_intensity"), [0, *map(float, limits), 999])[0].max()
        <= 600 / 4
    )


def test_what_needs_strengths_says_so(site):
    for more in ({"model": {"thresholds": True}}, {"uncertainty": {"cohesion_cov": 0.3}}):
        assert "Add [material]" in site.refused(material=NO_STRENGTH, **more)
    assert "needs strengths" in site.refused("--layers", "displacement", material=NO_STRENGTH)
    assert warned(
        alone(site, model={"displacement": "jibson-2000"}), "model.displacement", "not used"
    )
    houses = site.folder / site.vector("houses.gpkg", [cells_box(1, 1, 3, 3)])
    for arguments in (
        ("exposure", site.out, houses),
        ("zones", site.out, "--class", "high"),
        ("compare", site.folder / "scenario.toml"),
    ):
        assert "Add [material]" in refuse(*arguments, "-o", site.folder / "more")


def test_a_ravine_in_a_plateau_counts_as_no_lower_than_the_fitted_valleys(site):
    across = np.abs(np.arange(901) - 450) * 10.0
    site.raster(
        "dem.tif", np.tile(500 + np.minimum(across, 500) * math.tan(math.radians(30)), (20, 1))
    )
    site.run(earthquake=[STRONG])
    on_a_plane = by_hand(0.6)
    odds = on_a_plane / (1 - on_a_plane) * math.exp(0.96 * 2)
    assert site.layer(NAME)[10, 468] == pytest.approx(odds / (1 + odds), rel=0.05)
