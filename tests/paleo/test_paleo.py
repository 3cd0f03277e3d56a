"""The chain run backward, against the paper and against earthquakes that we generate."""

import csv
import json

import numpy as np
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st
from pyproj import Geod
from studies import slope, study
from support import (
    POINT_SOURCE,
    ROOT,
    cells_box,
    cli,
    equation_8,
    hills,
    plane,
    read,
    refuse,
    safety,
    succeed,
    value_at,
    warned,
)
from test_sections import GROUND, SOIL
from test_sections import write as write_section

import hazardmap as hm
from hazardmap._physics.triggering import ranked_magnitudes

# For tests that are not about the epicentre.
COARSE = {"cell_size_km": 10}
MODELS = {each["name"]: each["inputs"] for each in hm.models() if each["kind"] == "displacement"}
PAIRS = [(name, "boore-2014") for name in MODELS]
PAIRS += [
    (name, shaking)
    for name, inputs in MODELS.items()
    if inputs[1:] == ["arias_m_s"]
    for shaking in ("wilson-keefer-1985", "travasarou-2003")
]
PAIRS += [(name, "nuttli-herrmann-1984") for name in ("jibson-keefer-1994", "jibson-2007-pga")]


@pytest.mark.parametrize(
    ("critical", "expected"), [(0.175, (2.64, 5.92, 5.80)), (0.04, (0.64, 5.31, 5.37))]
)
def test_the_papers_thresholds(critical, expected):
    found = succeed("threshold", "--critical-acceleration", critical)
    assert [
        found[key] for key in ("arias_m_s", "magnitude", "body_wave_magnitude")
    ] == pytest.approx(expected, abs=0.006)
    assert found["ranges"]["magnitude"] == pytest.approx(
        [found["magnitude"] + sign * 0.409 / 1.46 for sign in (-1, 1)]
    )


def test_threshold_flags():
    found = succeed(
        "threshold",
        "--factor-of-safety",
        1.2,
        "--thrust-angle",
        30,
        "--critical-displacement",
        5,
        "--distance",
        50,
    )
    assert equation_8(0.1, found["arias_m_s"]) == pytest.approx(5)
    assert found["magnitude"] == pytest.approx(np.log10(found["arias_m_s"] * 50**2) + 4.1)
    assert equation_8(
        succeed("threshold", "--arias", 2)["critical_acceleration_g"], 2
    ) == pytest.approx(10, rel=1e-5)
    assert succeed("threshold", "--arias", 0.01)["critical_acceleration_g"] is None
    assert "Moment magnitude" in cli("threshold", "--magnitude", 7, "--distance", 20).stdout
    assert "fails without any" in refuse(
        "threshold", "--factor-of-safety", 0.9, "--thrust-angle", 30
    )
    assert "thrust_angle_deg" in refuse("threshold", "--factor-of-safety", 1.5)
    assert "that it is in g" in refuse("threshold", "--critical-acceleration", 150)
    assert "give one of these" in refuse("threshold")
    assert "boore-2014" in refuse(
        "threshold", "--critical-acceleration", 0.1, "--model", "jibson-2007-pga"
    )


@given(
    pair=st.sampled_from(PAIRS),
    critical=st.floats(0.02, 0.15),
    limit=st.floats(2, 15),
    km=st.floats(5, 30),
)
def test_forward_after_inverse_returns_the_critical_displacement(pair, critical, limit, km):
    model, shaking = pair
    common = {
        "critical_displacement_cm": limit,
        "distance_km": km,
        "model": model,
        "shaking": shaking,
        "vs30_m_s": 400,
    }
    key = "body_wave_magnitude" if shaking.startswith("nuttli") else "magnitude"
    size = hm.threshold(critical_acceleration_g=critical, **common)[key]
    assume(size)
    on_ground = shaking.startswith(("nuttli", "boore"))
    source = {
        key: size,
        "distance_km": (km**2 - 25) ** 0.5 if on_ground else km,
        "vs30_m_s": 400,
        "model": shaking,
    }
    motion = {"arias_m_s": hm.arias_intensity(depth_km=5, **source), "magnitude": size}
    if on_ground:
        motion["pga_g"] = hm.peak_acceleration(depth_km=5, **source)
    if shaking == "boore-2014":
        motion["pgv_cm_s"] = hm.peak_velocity(**source)
    assert hm.newmark_displacement(
        critical_acceleration_g=critical, model=model, **motion
    ) == pytest.approx(limit, rel=1e-4)
    assert hm.threshold(**motion, **common)["critical_acceleration_g"] == pytest.approx(
        critical, rel=1e-3
    )


def test_stewart_campbell_reproduces_the_paper(tmp_path):
    found = succeed("paleo", hm.write_example("stewart-campbell", tmp_path), "-o", tmp_path / "out")
    for site, printed in zip(found["sites"], ((2.6, 5.9, 5.8), (0.6, 5.3, 5.4)), strict=True):
        assert (
            tuple(round(site[key], 1) for key in ("arias_m_s", "magnitude", "body_wave_magnitude"))
            == printed
        )
        assert "stable without shaking" in site["verdict"][0]
        assert 10 < site["water_for_failure_m"] < 100  # "Tens of meters above ground level."
        assert site["sequences"][0]["name"] == "1811-12"
        assert site["sequences"][0]["share_moved"] == 1
        assert [each["share_moved"] for each in site["earthquakes"][3:]] == [0, 0, 0]
    stewart, campbell = (site["earthquakes"] for site in found["sites"])
    assert [each["distance_km"] for each in stewart + campbell] == pytest.approx(
        [68, 24, 44, 96, 86, 75, 59, 27, 49, 103, 94, 82], abs=5
    )
    assert not any(each["share_above_critical"] for each in stewart[3:])
    assert 0.1 < campbell[3]["displacement_cm"] < 0.5
    assert "assumed" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize(("seed", "centre"), [(1, (179.95, -41))])
def test_a_known_earthquake_lies_within_the_bounds(site, seed, centre):
    random = np.random.default_rng(seed)
    km, critical = random.uniform(3, 60, 300), random.uniform(0.05, 0.3, 300)
    lon, lat, _ = Geod(ellps="WGS84").fwd(
        *np.tile(centre, (300, 1)).T, random.uniform(0, 360, 300), km * 1000
    )
    failed = equation_8(critical, 10 ** (7.2 - 4.1) / (km**2 + 100)) >= 10
    sites = [slope(str(i), lon[i], lat[i], critical[i], stood=not failed[i]) for i in range(300)]
    found = succeed(
        *study(
            site,
            sites,
            source={"margin_km": 5, "cell_size_km": 0.25, "magnitude_range": [6.7, 7.7]},
        )
    )["source"]
    first = lon[failed][0]
    place = centre[0] + 360 * round((first - centre[0]) / 360), centre[1]
    least, greatest = (
        value_at(site.folder / "study" / f"{name}_magnitude.tif", *place)
        for name in ("least", "greatest")
    )
    # The truth is not at a cell's centre, which is worth up to 0.01.
    assert 7.1 < least < 7.21
    assert 7.19 < greatest < 7.3
    assert found["least_magnitude"] < 7.21
    assert Geod(ellps="WGS84").inv(*centre, found["longitude"], found["latitude"])[2] < 3000


def test_a_share_of_the_slides(site):
    critical = np.linspace(0.05, 0.3, 10)
    sites = [slope(str(i), 10, 45, each) for i, each in enumerate(critical)]
    found = succeed(*study(site, sites, source={"share": 0.7, "margin_km": 10}))["source"]
    expected = hm.threshold(critical_acceleration_g=critical[6], distance_km=10)["magnitude"]
    assert found["least_magnitude"] == pytest.approx(expected, abs=0.002)
    assert found["sensitivity"][0]["least_magnitude"] == pytest.approx(expected, abs=0.002)


def test_the_ranked_magnitude_is_that_of_a_sort():
    """With one distance and a table that returns the level. Crowded and equal values share bins."""
    random = np.random.default_rng(0)
    levels = np.r_[0, 0.999, random.uniform(0.5, 0.502, 60), [0.501] * 5]
    table, places = np.array([[0, 0], [1, 1]], np.float32), np.zeros((levels.size, 3))
    found = [
        ranked_magnitudes(places[:1], places, levels, table, 1.0, n)[0] for n in range(levels.size)
    ]
    assert found == np.sort(levels.astype(np.float32)).tolist()


def test_a_slide_that_could_be_static_bounds_nothing(site):
    wet = {
        "water": [{"name": "dry", "factor_of_safety": 2}, {"name": "wet", "factor_of_safety": 1.1}]
    }
    doubtful = {"name": "<b>a", "longitude": 10, "latitude": 45, "thrust_angle_deg": 20} | wet
    found = succeed(*study(site, [doubtful], source=COARSE))
    assert "cannot be ruled out" in found["sites"][0]["verdict"][0]
    assert found["sites"][0]["magnitude"] is found["source"] is None
    assert "<b>" not in (site.folder / "study" / "report.html").read_text("utf-8")
    assert (
        succeed(*study(site, [doubtful, slope("b", 10, 45, 0.1)], source=COARSE))["source"][
            "slides"
        ]
        == 1
    )
    soft = {"water": [{"factor_of_safety": 2, "undrained_factor_of_safety": 0.9}]}
    assert (
        "Undrained, it fails"
        in succeed(*study(site, [doubtful | soft], source=COARSE))["sites"][0]["verdict"][0]
    )
    contradiction = [slope("fell", 10, 45, 0.2), slope("stood", 10, 45, 0.1, stood=True)]
    assert warned(succeed(*study(site, contradiction, source=COARSE)), "no one earthquake")


def test_a_site_from_a_section(site):
    path = write_section(site, water=[{"name": "dry"}, {"name": "damp", "ru": 0.05}])
    found = succeed(
        *study(
            site,
            [{"name": "a", "longitude": 10, "latitude": 45, "section": path.name}],
            source=COARSE,
        )
    )["sites"][0]
    assert found["critical_acceleration_g"] == hm.section(path)["critical_acceleration_g"]
    line = [[x, z + found["water_for_failure_m"]] for x, z in GROUND]
    at_failure = hm.section(
        write_section(site, water=[{"piezometric_line": line, "ponded": False}])
    )
    assert at_failure["factor_of_safety"] == pytest.approx(1, abs=0.002)


def test_a_section_is_taken_at_its_peak_strength_and_says_so(site):
    at_peak = hm.section(write_section(site))["critical_acceleration_g"]
    layer = [SOIL | {"residual_friction_deg": 12}]
    path = write_section(site, layer=layer, strength=["drained", "residual"])
    given = [{"name": "a", "longitude": 10, "latitude": 45, "section": path.name}]
    found = succeed(*study(site, given, source=COARSE))
    assert found["sites"][0]["critical_acceleration_g"] == at_peak
    assert warned(found, "peak strength")
    assert not warned(found, 'Add "residual"')


def test_sites_from_a_map(site):
    site.raster("dem.tif", plane(20))
    cohesion = np.tile(np.arange(1, 31), (20, 1))
    site.run(material={"cohesion_kpa": site.raster("c.tif", cohesion)})
    site.vector("slides.gpkg", [cells_box(0, 0, 3, 3), cells_box(14, 0, 20, 3)])
    arguments = study(
        site, [{"name": "a", "result": "out", "inventory": "slides.gpkg"}], source=COARSE
    )
    found = succeed(*arguments)
    (each,) = found["sites"]
    assert (each["slopes"], each["bounding"]) == (2, 1)
    for row, changes in zip(each["sensitivity"][::3], ({}, {"saturation": 1}), strict=False):
        expected = (safety(20, 15, **changes) - 1) * np.sin(np.radians(20))
        assert row["critical_acceleration_g"] == pytest.approx(expected, rel=1e-3)
    assert "far from certain" in each["verdict"][-1]
    assert "far from certain" in found["source"]["verdict"][-1]
    site.raster("c.tif", cohesion + 1)
    assert "have changed" in refuse(*arguments)


def test_a_wetter_case_does_not_lower_the_bound_of_a_slope_that_stood(site):
    def greatest(*safeties):
        water = [{"factor_of_safety": each} for each in safeties]
        stood = {"name": "b", "longitude": 10, "latitude": 45, "thrust_angle_deg": 10}
        sites = [slope("a", 10, 45, 0.05), stood | {"water": water, "stood": True}]
        return succeed(*study(site, sites, source=COARSE))["source"]["greatest_magnitude"]

    assert greatest(2.5, 1.5) == greatest(2.5) > greatest(1.5)


def test_eight_sections_warn_once_for_each_kind(site):
    sections = [site.folder / f"{n}.toml" for n in range(8)]
    for n, path in enumerate(sections):
        write_section(site, water=[{"name": "damp", "ru": 0.005 * n}]).rename(path)
    sites = [
        {"name": f"s{n}", "longitude": 10 + n / 20, "latitude": 45, "section": path.name}
        for n, path in enumerate(sections)
    ]
    found = succeed(*study(site, sites, source=COARSE))
    assert sum("one water case" in each for each in found["warnings"]) == 1
    # The others are of tension, and of the ranges of the two models.
    assert len(found["warnings"]) <= 4 < 8 <= len(found["doubts"])


def test_a_study_names_its_map_and_carries_its_warnings(site):
    site.raster("dem.tif", hills())
    summary = site.run(title="Weak hills", earthquake=[POINT_SOURCE], material={"cohesion_kpa": 1})
    assert summary["warnings"]
    site.vector("slides.gpkg", [cells_box(0, 0, 3, 3)])
    given = [{"name": "a", "result": "out", "inventory": "slides.gpkg"}]
    found = succeed(*study(site, given, source=COARSE))
    assert all(warned(found, f"site a: the map: {each}") for each in summary["warnings"])
    page = (site.folder / "study" / "report.html").read_text("utf-8")
    for words in ("Weak hills", "M 6.9"):
        assert words in found["sites"][0]["made_from"]
        assert words in page


def test_transects_stood_only_where_somebody_looked(site):
    bluff = ROOT / "tests" / "released" / "version-0.2" / "bluff"
    transects = [
        each
        for each in json.loads((bluff / "transects.json").read_text("utf-8"))["transects"]
        if each["slide"]
    ]
    first = shapely.Point(transects[0]["longitude"], transects[0]["latitude"])
    site.vector("slides.gpkg", [shapely.Point(first.x + 0.1, first.y)], crs="EPSG:4326")
    area = {"mapped_area": site.vector("a.gpkg", [first.buffer(1e-4)], crs="EPSG:4326")}
    given = {"name": "a", "result": str(bluff), "inventory": "slides.gpkg", "stood": True}
    unsure, sure = (succeed(*study(site, [given | more], source=COARSE)) for more in ({}, area))
    assert unsure["sites"][0]["slopes"] == len(transects) > sure["sites"][0]["slopes"] == 1
    assert warned(unsure, "counts as having stood")
    assert warned(sure, "outside the mapped area")
    assert sure["sites"][0]["made_from"].startswith("Made from")


def test_the_page_gives_no_figure_for_metres_of_displacement(site):
    catalogue = site.text("c.csv", "latitude,longitude,depth_km,magnitude\n45,10,5,7.5\n")
    found = succeed(*study(site, [slope("a", 10, 45, 0.05)], catalogue=catalogue, source=COARSE))
    assert found["sites"][0]["earthquakes"][0]["displacement_cm"] > 1000
    assert "over 100 cm" in (site.folder / "study" / "report.html").read_text("utf-8")


COMCAT = (
    "time,latitude,longitude,depth,mag,magType,id,place\n"
    '2001-02-03T04:05:06.000Z,45.1,10,8,6.1,mww,a,"9 km N of A, B"\n'
    "2002-02-03T04:05:06.000Z,45.1,10,8,6.1,ml,b,=1+1\n"
    "2003-02-03T04:05:06.000Z,45.1,10,-1,-0.3,md,c,C\n"
)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (COMCAT, "utf-8"),
        ("Séismes\r\n\r\nName;Lat;Lon;Depth (km);Mw\r\n" + "=a;45,1;10;8;6,1\r\n" * 2, "cp1252"),
        ("latitude\tlongitude\tdepth_km\tmagnitude\n" + "45.1\t10\t8\t6.1\n" * 2, "utf-16"),
    ],
)
def test_catalogues(site, text, encoding):
    found = succeed(
        *study(
            site,
            [slope("a", 10, 45, 0.05)],
            catalogue=site.text("c.csv", text, encoding),
            source=COARSE,
        )
    )
    each = equation_8(0.05, 100 / (11.113**2 + 64))
    assert 5 < each < 10
    assert found["sites"][0]["sequences"][0]["displacement_cm"] == pytest.approx(2 * each, rel=1e-3)
    assert found["sites"][0]["verdict"][-1].endswith("but the whole catalogue could.")
    assert warned(found, "other scales") == (text == COMCAT)
    rows = csv.DictReader(
        (site.folder / "study" / "earthquakes.csv").read_text("utf-8-sig").splitlines()
    )
    assert not any(row["name"].startswith("=") for row in rows)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (",8,6.1,mww", ",8000,6.1,mww", "metres"),
        (",8,6.1,mww", ",8,,mww", "line 2 gives no magnitude"),
        ("45.1,10,-1", "145.1,10,-1", "swapped"),
    ],
)
def test_faulty_catalogues(site, old, new, words):
    catalogue = site.text("c.csv", COMCAT.replace(old, new))
    assert words in refuse(*study(site, [slope("a", 10, 45, 0.1)], catalogue=catalogue))


def test_threshold_layers(site):
    site.raster("dem.tif", hills())
    site.run(earthquake=[POINT_SOURCE], model={"thresholds": True})
    plain = site.layer("flags") & 3 == 0
    critical, arias = (
        site.layer(name)[plain].astype(float)
        for name in ("critical_acceleration", "threshold_arias")
    )
    np.testing.assert_allclose(equation_8(critical, arias)[critical > 0.01], 10, rtol=0.01)
    expected = 6.9 + np.log10(arias / site.layer("arias_intensity")[plain])
    np.testing.assert_allclose(
        site.layer("threshold_magnitude")[plain], np.minimum(expected, 10), atol=0.005
    )
    assert np.isnan(site.layer("threshold_magnitude")[site.layer("flags") & 1 > 0]).all()


def test_loma_prieta_is_recovered_though_its_weakest_cells_need_more(real_data, site):
    text = (ROOT / "scenarios" / "loma-prieta.toml").read_text("utf-8").partition("[inventory]")[0]
    scenario = site.text(
        "s.toml", text.replace("../data", real_data.as_posix()) + "[model]\nthresholds = true"
    )
    hm.run(site.folder / scenario, site.out, report=False)
    slides = real_data / "loma_prieta" / "landslides.geojson"
    assert (
        hm.validate(site.out / "threshold_magnitude.tif", slides, threshold=7)["landslides"][
            "caught"
        ]
        > 0.98 * 1680
    )
    found = succeed(
        *study(
            site,
            [{"name": "1989", "result": "out", "inventory": str(slides)}],
            source={"depth_km": 18, "share": 0.5},
        )
    )
    assert found["source"]["least_magnitude"] > 7.5
    low, high = found["magnitude"]["interval"]
    assert low < 6.9 < high < found["source"]["least_magnitude"]
    at = found["position"]
    assert Geod(ellps="WGS84").inv(-121.88, 37.04, at["longitude"], at["latitude"])[2] < 10_000
    assert read(site.folder / "study" / "least_magnitude.tif").min() == pytest.approx(
        found["source"]["least_magnitude"]
    )


MIXED = (
    "time,latitude,longitude,depth,mag,magType,type,body_wave_magnitude\n"
    "1811,45,10,20,7.2,mw,earthquake,{mb}\n"
    "1990,45,10,20,5.0,mb_lg,induced or triggered event,\n"
    "2010,45,10,0,2.5,md,Quarry Blast,\n"
    "2011,45,10,0,,,nuclear explosion,\n"
)


@pytest.mark.parametrize(("mb", "used"), [("", 7.2), (6.5, 6.5)])
def test_comcat_with_blasts_and_mixed_magnitudes(site, mb, used):
    settings = {"model": {"pga": "nuttli-herrmann-1984", "distance": "epicentral"}}
    catalogue = site.text("c.csv", MIXED.format(mb=mb))
    found = succeed(
        *study(site, [slope("a", 10, 45, 0.1)], catalogue=catalogue, source=COARSE, **settings)
    )
    assert warned(found, "left out: 1 quarry blast, 1 nuclear explosion")
    assert warned(found, "for moment magnitude", "1 mb_lg")
    assert warned(found, "needs mb", "1 mw") == (not mb)
    # Equation 2, straight above the source.
    expected = [10 ** (0.57 + 0.5 * each) / 20**0.83 / 980.665 for each in (used, 5.0)]
    assert [each["pga_g"] for each in found["sites"][0]["earthquakes"]] == pytest.approx(expected)
