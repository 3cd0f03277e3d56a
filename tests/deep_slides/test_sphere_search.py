"""The search, its map, and what is made from it."""

import itertools
import math

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from pyproj import Proj
from scipy.ndimage import map_coordinates
from spheres import ACADS_FS, ACADS_VOLUMES, SOIL, bank, column_sum, run, uniform, write_ground
from support import NORTH, UTM, WEST, cli, read, refuse, succeed, value_at, warned

SEARCH = {"volume_m3": ACADS_VOLUMES}
SHAKEN = {"search": SEARCH, "layer": [SOIL | {"cohesion": 10}], "earthquake": [{"arias_m_s": 4}]}


def at(site, layer, x, y=0):
    return value_at(site.out / f"{layer}.tif", WEST + x, NORTH + y)


@pytest.mark.lowest
def test_acads_as_scoops3d_finds_it(site):
    write_ground(site, half_m=(35, 100))
    found = run(site, search=SEARCH)
    assert found["factor_of_safety"] == pytest.approx(ACADS_FS, rel=0.005)
    assert found["slides"][0] == found["least_safe"]
    assert found["slides"][0]["bearing_deg"] == pytest.approx(270, abs=0.5)
    assert np.nanmin(site.layer("factor_of_safety")) == pytest.approx(
        found["factor_of_safety"], rel=1e-4
    )
    assert not found["search"]["bounded_by"]
    # Level ground is reached too, and nothing drives it.
    assert (site.layer("critical_acceleration")[10:-10, 10:15] == 10).all()


@pytest.mark.parametrize("kind", ["turned ground", "turned grid", "degrees", "feet", "fine cells"])
def test_the_grid_does_not_matter(site, kind):
    row, col = np.indices((90, 110)) - np.array([44.5, 54.5])[:, None, None]
    terrain, bearing = {"dem": "dem.tif"}, 270
    if kind == "turned ground":
        write_ground(site, lambda x, y: bank(0.8 * x + 0.6 * y), half_m=(50, 50))
        bearing = 270 - math.degrees(math.atan2(0.6, 0.8))
    elif kind == "turned grid":
        grid = Affine.translation(WEST, NORTH) * Affine.rotation(30) * Affine(1, 0, -55, 0, 1, -45)
        site.raster("dem.tif", bank((grid * (col + 55, row + 45))[0] - WEST), grid)
    elif kind == "degrees":  # Across 180°, with cells half as wide as they are high.
        grid = Affine(1.2e-5, 0, 180 - 55 * 1.2e-5, 0, -1.2e-5, 60 + 45 * 1.2e-5)
        x, _ = Proj(proj="aeqd", lon_0=180, lat_0=60, ellps="WGS84")(*grid * (col + 55, row + 45))
        site.raster("dem.tif", bank(x + 5), grid, "EPSG:4326")
    elif kind == "feet":
        grid = Affine(3, 0, 6_000_000, 0, -3, 2_100_000)
        site.raster("dem.tif", bank(col * 3 * 0.3048) / 0.3048, grid, "EPSG:2227")
        terrain["vertical_units"] = "ft"
    else:
        write_ground(site, cell=0.1)
    found = run(site, terrain=terrain, search=SEARCH)
    assert found["factor_of_safety"] == pytest.approx(ACADS_FS, rel=0.005)
    worst = found["slides"][0]
    assert worst["bearing_deg"] == pytest.approx(bearing, abs=2)
    again = run(
        site, terrain=terrain, sphere=[{key: worst[key] for key in ("center", "radius", "point")}]
    )
    assert again["factor_of_safety"] == pytest.approx(found["factor_of_safety"], rel=0.003)
    plane = succeed("section", site.out / again["slides"][0]["section"])
    assert plane["factor_of_safety"] == pytest.approx(0.99, abs=0.015)  # ACADS' referee gives 1.00.


def test_no_cell_is_safer_than_by_brute_force(site):
    def spur(x, y):
        return bank(x - np.abs(y) / 2)

    write_ground(site, spur, half_m=(50, 60))
    run(site, layer=[SOIL | {"cohesion": 10}], search=SEARCH)
    mapped, tried = site.layer("factor_of_safety"), 0
    y, x = np.meshgrid(np.arange(49.5, -50, -1), np.arange(-59.5, 60), indexing="ij")
    for cx, cy, z, floor in itertools.product(
        (4, 10, 16, 22), (-20, 16), (115, 125), (96, 99, 101)
    ):
        depth = spur(x, y) - z + np.sqrt(((z - floor) ** 2 - (x - cx) ** 2 - (y - cy) ** 2).clip(0))
        if not 600 < depth.clip(0).sum() < 4500:
            continue
        fall = [each[depth > 0].sum() for each in np.gradient(spur(x, y))]
        bearing = math.degrees(math.atan2(-fall[1], fall[0]))
        safety = column_sum(
            spur, (cx, cy, z), z - floor, bearing, uniform(20, 10, 19.6), count=150
        )[0]
        assert mapped[depth > 0.5].max() < 1.03 * safety
        tried += 1
    assert tried > 15


def test_a_thin_weak_bed_is_found(site):
    strong = {"unit_weight": 20, "cohesion": 30, "friction_deg": 30}
    weak = strong | {"top_elevation_m": 98, "cohesion": 0, "friction_deg": 5}

    def bedded(x, y, ground, base):
        tan = np.tan(np.radians(np.where(base < 98, 5, 30)))
        return 20 * (ground - base), base, 30 * (base >= 98), tan, 0

    found = run(site, layer=[strong, weak, strong | {"top_elevation_m": 97}], search=SEARCH)
    grazing = min(
        column_sum(bank, (x, 0, z), z - 97, 270, bedded, count=200)[0]
        for x in (5, 8, 11)
        for z in (115, 120)
    )
    assert 0.9 * grazing < found["factor_of_safety"] < 1.005 * grazing
    assert found["least_safe"]["center"][2] - found["least_safe"]["radius"] == pytest.approx(
        97, abs=0.2
    )


@pytest.mark.parametrize(
    ("soil", "bound", "volume_m3"),
    [
        ({"cohesion": 0, "friction_deg": 35}, "least_volume", 500),
        ({"cohesion": 40, "friction_deg": 0}, "greatest_volume", 5000),
    ],
)
def test_it_says_when_the_range_holds_it(site, soil, bound, volume_m3):
    found = run(site, layer=[SOIL | soil], search=SEARCH)
    assert bound in found["search"]["bounded_by"]
    assert found["least_safe"]["volume_m3"] == pytest.approx(volume_m3, rel=0.02)
    assert warned(found, "bounded by", bound.removesuffix("_volume"))
    assert all(500 <= each["volume_m3"] <= 5000 for each in found["slides"])


@pytest.mark.parametrize("is_void", [False, True])
def test_a_slope_that_runs_off_the_data_is_never_low(site, is_void):
    def foot(x, y):
        return np.where(x < 45, bank(x - 37), np.nan)

    write_ground(site, foot, half_m=(35, 70 if is_void else 45))
    found = run(site, **SHAKEN)
    assert at(site, "hazard_class", -20) == 1
    assert all(at(site, "hazard_class", x) != 1 for x in range(37, 44))
    assert warned(found, "runs off the data")


@pytest.mark.parametrize("cohesion", [2e3, 1e5])
def test_a_mantle_over_rigid_rock_fails_as_the_infinite_slope_does(site, cohesion):
    slope = math.radians(25)
    write_ground(site, lambda x, y: 500 + x * math.tan(slope), half_m=(200, 200), cell=10)
    soil = {"unit_weight": 20, "cohesion": 5, "friction_deg": 24}
    rock = soil | {"top_depth_m": 4, "cohesion": cohesion}
    run(site, layer=[soil, rock], search={"volume_m3": [1e4, 1e5]})
    # A thin cap is on average half as deep as its middle.
    infinite = (5 / (20 * 2 * math.cos(slope) ** 2) + math.tan(math.radians(24))) / math.tan(slope)
    np.testing.assert_allclose(site.layer("factor_of_safety")[8:-8, 8:-8], infinite, rtol=0.025)


def test_a_slope_is_not_low_because_no_sphere_fits_in_its_soil(site):
    write_ground(site, lambda x, y: 500 + x / 2 + 2 * np.sin(y / 5), half_m=(100, 100), cell=5)
    rock = SOIL | {"top_depth_m": 1, "cohesion": 1e6}
    found = run(site, **SHAKEN | {"layer": [SOIL, rock], "search": {"volume_m3": [2e4, 1e5]}})
    assert not (site.layer("hazard_class") == 1).any()
    assert warned(found, "no sphere of those volumes fits")


def test_a_soft_seam_under_nearly_level_ground(site):
    write_ground(site, lambda x, y: 100 + 0.014 * x, half_m=(500, 500), cell=20)
    crust = {"unit_weight": 18, "cohesion": 5, "friction_deg": 30}
    seam = {"unit_weight": 18, "undrained_strength": 4, "top_depth_m": 5}
    layers = [crust, seam, crust | {"top_depth_m": 9, "cohesion": 200}]

    def bedded(x, y, ground, base):
        is_soft = ground - base > 5
        return 18 * (ground - base), base, 5 - is_soft, ~is_soft * math.tan(math.radians(30)), 0

    # It grazes the floor of the seam, and holds about 250,000 m³.
    centre = -0.014 * 1000, 0, 1091.1
    safety, volume_m3 = column_sum(
        lambda x, y: 100 + 0.014 * x, centre, 1000, 270, bedded, count=1500
    )
    assert volume_m3 > 2e5
    run(site, layer=layers, search={"volume_m3": [2e5, 2e6]})
    assert site.layer("critical_acceleration")[15:-15, 15:-15].max() < 1.03 * (safety - 1) * 0.014


def test_a_bridge_over_a_void_makes_no_cliff(site):
    def face(x, y):
        return 100 + np.clip(x, 0, 20)

    write_ground(site, face)
    expected = run(site, search=SEARCH)["factor_of_safety"]
    write_ground(site, lambda x, y: np.where((abs(x - 10) < 2) & (abs(y) < 30), np.nan, face(x, y)))
    assert run(site, search=SEARCH)["factor_of_safety"] == pytest.approx(expected, rel=0.005)


def test_a_pinhole_is_bridged_and_has_no_result(site):
    write_ground(site, lambda x, y: np.where((abs(x - 10.5) < 0.1) & (y % 10 < 1), np.nan, bank(x)))
    found = run(site, search=SEARCH)
    assert found["factor_of_safety"] == pytest.approx(ACADS_FS, rel=0.005)
    assert np.isnan(at(site, "factor_of_safety", 10.5, 0.5))
    assert warned(found, "bridged")


def test_an_even_bank_is_even_across_blocks_and_tiles(site):
    write_ground(site, half_m=(280, 35))
    found = run(site, **SHAKEN)
    along = site.layer("critical_acceleration")[40:-40, 45]
    assert along.max() < found["critical_acceleration_g"] + 0.003
    outlines = geopandas.read_file(site.out / "slides.gpkg", layer="slides").geometry
    for n, outline in enumerate(outlines):
        assert outline.intersection(outlines[:n].union_all()).area < 0.26 * outline.area
    face = shapely.LineString([(WEST + 10, NORTH - 270), (WEST + 10, NORTH + 270)])
    assert face.intersection(outlines.union_all()).length > 0.85 * face.length
    moved_cm = [each["displacement_cm"] for each in found["slides"]]
    assert moved_cm == sorted(moved_cm, reverse=True)
    assert found["critical_acceleration_g"] < found["least_safe"]["critical_acceleration_g"]


def test_other_commands_take_the_folder(site):
    found = run(site, "--workers", 1, title="<b>Bank</b>", **SHAKEN)
    page = (site.out / "report.html").read_text("utf-8")
    assert page.count("<img") == 7
    assert "<b>Bank" not in page
    assert page.count('href="map.html#at=') == len(found["slides"])
    road = site.folder / site.vector(
        "road.gpkg", [shapely.LineString([(WEST + 10, NORTH - 10), (WEST + 10, NORTH + 10)])]
    )
    assert succeed("exposure", site.out, road, "-o", site.folder / "e")["length_km"][
        "high"
    ] == pytest.approx(0.02, rel=0.01)
    zones = succeed("zones", site.out, "--class", "high", "-o", site.folder / "z")
    assert zones["area_km2"] == pytest.approx(
        (site.layer("hazard_class") >= 3).sum() / 1e6, rel=0.01
    )
    scar = site.vector("scar.gpkg", [shapely.box(WEST + 2, NORTH - 8, WEST + 18, NORTH + 8)])
    assert succeed("validate", site.out, site.folder / scar)["auc"] > 0.8
    hit = succeed("runout", site.out, "-o", site.folder / "r", "--no-report")
    moving = sum(each["displacement_cm"] >= 10 for each in found["slides"])
    assert f"The {moving} deep slides" in hit["verdict"][0]
    assert value_at(site.folder / "r" / "impact_probability.tif", WEST + 10, NORTH) > 0.5
    study = """format = 1
site = [
    { name = "a", result = "out", slide = "2" },
    { name = "b", result = "out", inventory = "scar.gpkg" },
]
"""
    named, met = succeed(
        "paleo", site.folder / site.text("study.toml", study), "-o", site.folder / "s"
    )["sites"]
    assert named["critical_acceleration_g"] == pytest.approx(
        found["slides"][1]["critical_acceleration_g"], rel=1e-4
    )
    assert met["critical_acceleration_g"] == pytest.approx(
        found["critical_acceleration_g"], abs=0.01
    )
    run(site, search=SEARCH)
    assert "an earthquake" in refuse("zones", site.out, "--class", "high", "-o", site.folder / "z2")


def test_the_searches_of_scoops3d(site, real_data):
    folder = real_data.parent / "reference" / "spheres"
    site.raster("dem.tif", read(folder / "cone.tif"), Affine(43.3014, 0, WEST, 0, -43.3014, NORTH))
    cone = {"unit_weight": 20, "cohesion": 1444, "friction_deg": 30}
    found = run(site, layer=[cone], search={"volume_m3": [1e7, 1e9]})
    assert found["factor_of_safety"] == pytest.approx(2.2981, rel=0.005)

    z = read(folder / "donald_giam_1a.tif")
    first, second = (read(folder / f"donald_giam_layer{n}_bottom.tif") for n in (1, 2))
    first = np.where(first < 0, z, first)
    for name, values in (
        ("dem", z),
        ("first", first),
        ("second", np.where(second < 0, first, second)),
    ):
        site.raster(f"{name}.tif", values, Affine(0.5, 0, WEST, 0, -0.5, NORTH), UTM)
    layers = [
        {"unit_weight": 19.5, "cohesion": 0, "friction_deg": 38},
        {"unit_weight": 19.5, "cohesion": 5.3, "friction_deg": 23, "top_elevation_m": "first.tif"},
        {"unit_weight": 19.5, "cohesion": 7.2, "friction_deg": 20, "top_elevation_m": "second.tif"},
    ]
    found = run(site, layer=layers, search=SEARCH, seismic={"kh": 0.15})
    assert found["factor_of_safety"] == pytest.approx(1.089, rel=0.005)
    assert found["static_factor_of_safety"] == pytest.approx(1.514, rel=0.005)


def test_kashmir_is_no_safer_than_by_scoops3d(site, real_data):
    folder = real_data.parent / "reference" / "spheres"
    rock = {"unit_weight": 24, "cohesion": 100, "friction_deg": 35}
    terrain = {"dem": folder / "kashmir_window.tif"}
    found = run(
        site, terrain=terrain, layer=[rock], seismic={"kh": 0.2}, search={"volume_m3": [1e6, 3e7]}
    )
    assert found["factor_of_safety"] < 0.7904
    with rasterio.open(terrain["dem"]) as dem:
        z, to_cell = dem.read(1), ~dem.transform

    def height(x, y):
        return map_coordinates(z, np.array(to_cell * (x, y))[::-1] - 0.5, float, 1, cval=-1e4)

    least = found["least_safe"]
    summed = column_sum(
        height, least["center"], least["radius"], least["bearing_deg"], uniform(24, 100, 35), kh=0.2
    )
    assert (found["factor_of_safety"], least["volume_m3"]) == pytest.approx(summed, rel=0.004)
    ratios = (site.layer("factor_of_safety") / read(folder / "kashmir_search_fos3d.tif"))[
        15:-15, 15:-15
    ]
    assert 0.97 < np.median(ratios) < 1
    assert np.mean(ratios > 1.02) < 0.05


def test_the_example_against_transects_along_a_straight_reach(site):
    for name in ("new-madrid-spheres", "new-madrid-deep"):
        assert cli("example", name, site.folder / name).exit_code == 0
    file = site.folder / "new-madrid-deep" / "transects.toml"
    keys = file.read_text("utf-8").replace("depth = 3", "").replace("[tension_crack]", "")
    keys = keys.replace('"bluff.gpkg"', """{ path = "bluff.gpkg", where = "name = 'B'" }""")
    file.write_text(
        'method = "bishop"\n' + keys.replace("spacing_m = 75", "spacing_m = 150"), "utf-8"
    )
    plane = succeed("transects", file, "-o", site.folder / "plane")
    example = site.folder / "new-madrid-spheres"
    with rasterio.open(example / "dem.tif") as dem:  # Only that reach, to be quick.
        reach = dem.read(1)[370:540, 90:250], dem.transform * Affine.translation(90, 370), dem.crs
    site.raster("new-madrid-spheres/dem.tif", *reach)
    succeed("deep-slides", example / "deep-slides.toml", "-o", site.out, "--no-report")
    ratios = []
    for each in plane["transects"]:
        middle = Proj(reach[2])(*np.mean([each["slide"]["toe"], each["slide"]["head"]], axis=0))
        ratios.append(
            value_at(site.out / "factor_of_safety.tif", *middle) / each["factor_of_safety"]
        )
    # Its sides hold a sphere: by 5 % on ACADS 1(a), in Scoops3D.
    assert 1.03 < np.median(ratios) < 1.15
