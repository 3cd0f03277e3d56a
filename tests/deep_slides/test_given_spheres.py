"""Given spheres, against a closed form, Scoops3D and a plain sum over columns."""

import csv
import math

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from spheres import SOIL, bank, column_sum, refused, run, sphere, uniform, write_ground
from support import NORTH, WEST, equation_8, succeed, value_at, warned

import hazardmap as hm

CENTRE, RADIUS = (5, 0, 122), 25


def safety(strength, **loading):
    return column_sum(bank, CENTRE, RADIUS, 270, strength, **loading)[0]


@pytest.mark.lowest
def test_the_closed_form_of_hungr(site):
    write_ground(site, lambda x, y: 100 + x / 2, half_m=(120, 120), cell=4)
    centre = -50 / math.sqrt(5), 0, 100 + 100 / math.sqrt(5)
    clay = {"unit_weight": 20, "undrained_strength": 200}
    found = run(site, layer=[clay], sphere=[sphere(*centre, 100)])
    (slide,) = found["slides"]
    assert found["factor_of_safety"] == pytest.approx(1.4016, rel=1e-3)
    assert slide["volume_m3"] == pytest.approx(math.pi * 50**2 * (100 - 50 / 3), rel=1e-3)
    assert slide["bearing_deg"] == pytest.approx(270, abs=0.05)
    # A cap's centre of mass lies on the normal. Without friction, ky = (FS − 1) tan α.
    assert slide["yield_coefficient"] == pytest.approx(0.4016 / 2, rel=3e-3)
    assert slide["critical_acceleration_g"] == pytest.approx(0.4016 / math.sqrt(5), rel=3e-3)
    area_m2 = math.pi * 7500 * 2 / math.sqrt(5)
    assert np.isfinite(site.layer("factor_of_safety")).sum() * 16 == pytest.approx(
        area_m2, rel=0.01
    )
    outline = geopandas.read_file(site.out / "slides.gpkg", layer="slides").geometry[0]
    assert outline.area == pytest.approx(area_m2, rel=0.01)
    assert outline.centroid.distance(shapely.Point(WEST, NORTH)) < 0.3


def test_the_spheres_of_scoops3d(site, real_data):
    folder = real_data.parent / "reference" / "spheres"
    with (folder / "single_spheres.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["dem"].endswith(".tif")]
    assert len(rows) == 12
    for row in rows:
        with rasterio.open(folder / row.pop("dem")) as dem:
            cell = dem.res[0]
            site.raster(
                "dem.tif", dem.read(1), Affine(cell, 0, WEST, 0, -cell, NORTH + cell * dem.height)
            )
        it = {key: float(value) for key, value in row.items() if key != "case"}
        place = it["x_from_left_m"], it["y_from_bottom_m"], it["z_m"], it["radius_m"]
        found = run(
            site,
            layer=[
                {
                    "unit_weight": it["gamma_kn_m3"],
                    "cohesion": it["c_kpa"],
                    "friction_deg": it["phi_deg"],
                }
            ],
            water=[{"ru": it["ru"]}],
            seismic={"kh": it["kh"]},
            sphere=[sphere(*place, bearing_deg=90 - it["direction_deg"])],
        )
        assert found["factor_of_safety"] == pytest.approx(it["bishop"], rel=0.005)
        assert found["slides"][0]["volume_m3"] == pytest.approx(it["volume_m3"], rel=0.01)


@pytest.mark.parametrize(
    ("keys", "strength", "loading"),
    [
        ({"water": [{"ru": 0.3}]}, {"ru": 0.3}, {}),
        ({"water": [{"depth_m": 2}]}, {"table": lambda x, z: z - 2}, {}),
        ({"water": [{"elevation_m": 99}]}, {"table": lambda x, z: 99}, {}),
        ({"water": [{"elevation_m": 102, "ponded": False}]}, {"table": lambda x, z: 102}, {}),
        ({"seismic": {"kh": 0.1, "kv": -0.05}}, {}, {"kh": 0.1, "kv": -0.05}),
    ],
)
def test_water_and_shaking_against_a_plain_sum(site, keys, strength, loading):
    expected = safety(uniform(20, 3, 19.6, **strength), **loading)
    assert run(site, sphere=[sphere()], **keys)["factor_of_safety"] == pytest.approx(
        expected, rel=4e-3
    )


@pytest.mark.parametrize("level_m", [104, 111, 400])
def test_standing_water_is_buoyancy(site, level_m):
    def buoyant(x, y, ground, base):
        wet = np.clip(level_m - base, 0, ground - base)
        return 20 * (ground - base) - 9.81 * wet, base, 3, math.tan(math.radians(19.6)), 0

    found = run(site, sphere=[sphere()], water=[{"elevation_m": level_m}])
    assert found["factor_of_safety"] == pytest.approx(safety(buoyant), rel=3e-3)


def test_layers_that_crop_out_with_perched_water(site):
    def layered(x, y, ground, base):
        contact = np.clip(101 + 0.1 * y, base, ground)
        upper, lower = 17 * (ground - contact), 21 * (contact - base)
        middle = (upper * (ground + contact) + lower * (contact + base)) / (2 * (upper + lower))
        is_low = contact > base
        tan = np.tan(np.radians(np.where(is_low, 15, 33)))
        return (
            upper + lower,
            middle,
            np.where(is_low, 25, 2),
            tan,
            9.81 * (ground - 1 - base).clip(0) * ~is_low,
        )

    write_ground(site, lambda x, y: 101 + 0.1 * y, "contact.tif", (40, 50), cell=5)
    layers = [
        {"name": "sand", "unit_weight": 17, "cohesion": 2, "friction_deg": 33},
        {"top_elevation_m": "contact.tif", "unit_weight": 21, "cohesion": 25, "friction_deg": 15},
    ]
    water = [{"perched": {"sand": {"depth_m": 1}}}]
    found = run(site, layer=layers, water=water, seismic={"kh": 0.15}, sphere=[sphere()])
    assert found["factor_of_safety"] == pytest.approx(safety(layered, kh=0.15), rel=4e-3)


def write_geology(site, table):
    halves = [shapely.box(WEST - 99, NORTH + y, WEST + 99, NORTH + y + 99) for y in (-99, 0)]
    site.vector("geology.gpkg", halves, fields={"unit": ["south", "north"]})
    return {"map": "geology.gpkg", "table": site.text("units.csv", table)}


def test_strength_by_a_geological_map(site):
    def mapped(x, y, ground, base):
        tan = np.tan(np.radians(np.where(y > 0, 35, 19.6)))
        return 20 * (ground - base), base, np.where(y > 0, 12, 1), tan, 0

    geology = write_geology(site, "unit,cohesion_kpa,friction_deg\nsouth,1,\nnorth,12,35\n")
    layer = {"unit_weight": 20, "friction_deg": 19.6, "geology": geology}
    found = run(site, layer=[layer], sphere=[sphere(y=-4)])
    expected = column_sum(bank, (5, -4, 122), RADIUS, 270, mapped)[0]
    assert found["factor_of_safety"] == pytest.approx(expected, rel=4e-3)
    assert "cohesion = 1.0" in (site.out / found["slides"][0]["section"]).read_text("utf-8")


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("south,1,20\n", "not in units.csv: 'north'"),
        ("south,1,20\nnorth,,30\n", "no cohesion_kpa for 'north'"),
    ],
)
def test_a_unit_without_strength_is_refused(site, table, words):
    geology = write_geology(site, "unit,cohesion_kpa,friction_deg\n" + table)
    assert words in refused(
        site, layer=[{"unit_weight": 20, "geology": geology}], sphere=[sphere()]
    )


@pytest.mark.parametrize("ratio", [0, -0.5])
def test_the_yield_coefficient_brings_it_to_failure(site, ratio):
    layer = [SOIL | {"cohesion": 15}]
    ky = run(site, layer=layer, seismic={"kh": 0.1, "kv": 0.1 * ratio}, sphere=[sphere()])[
        "yield_coefficient"
    ]
    assert safety(uniform(20, 15, 19.6), kh=ky, kv=ratio * ky) == pytest.approx(1, abs=3e-3)


def test_undrained_cases_decide_unless_a_drained_one_fails(site):
    keys = {
        "strength": ["drained", "undrained"],
        "earthquake": [{"arias_m_s": 2}],
        "sphere": [sphere()],
    }
    layer = [SOIL | {"undrained_strength": 60}]
    (slide,) = run(site, layer=layer, **keys)["slides"]
    assert slide["factor_of_safety"] == pytest.approx(safety(uniform(20, 3, 19.6)), rel=3e-3)
    sine = math.sin(math.radians(slide["thrust_angle_deg"]))
    assert slide["critical_acceleration_g"] == pytest.approx(
        (safety(uniform(20, 60, 0)) - 1) * sine, rel=6e-3
    )
    (slide,) = run(site, layer=layer, water=[{"ru": 0.6}], **keys)["slides"]
    assert slide["hazard_class"] == "statically_unstable"


@pytest.mark.parametrize("rule", ["critical_acceleration_g", "yield_coefficient"])
def test_a_mass_is_shaken_as_its_middle_is(site, rule):
    write_ground(site, lambda x, y: 2 + y / 20, "arias.tif")
    shaken = {"earthquake": [{"arias_m_s": "arias.tif"}], "displacement_from": rule}
    (slide,) = run(site, sphere=[sphere(y=10.5)], **shaken)["slides"]
    expected = equation_8(slide[rule], 2.525)
    for y in (2, 18):
        moved_cm = value_at(site.out / "displacement.tif", WEST + 10, NORTH + y)
        assert moved_cm == pytest.approx(expected, rel=1e-3)
    assert np.isnan(value_at(site.out / "displacement.tif", WEST + 10, NORTH - 20))


@pytest.mark.parametrize("method", ["rigid", "decoupled", "coupled"])
@pytest.mark.parametrize("pga_g", [None, 0.7])
def test_records_move_it_as_they_move_a_block(site, method, pga_g):
    rows = "".join(f"{t:.2f},{0.5 * math.sin(12 * t):.5f}\n" for t in np.arange(0, 4, 0.01))
    record = site.folder / site.text("r.csv", f"Time (s),Acceleration (g)\n{rows}")
    keys = {"earthquake": [{"records": record.name, "pga_g": pga_g}]}
    if method != "rigid":
        keys["flexible"] = {"method": method, "vs_m_s": 200, "vs_base_m_s": 600, "damping": 0.05}
    (slide,) = run(site, sphere=[sphere()], **keys)["slides"]
    mass = keys["flexible"] | {"height_m": slide["depth_m"]} if "flexible" in keys else {}
    (alone,) = hm.record(
        record,
        critical_acceleration_g=slide["critical_acceleration_g"],
        scale_to_pga_g=pga_g,
        **mass,
    )["displacements"]
    expected = max(alone["normal_cm"], alone["inverse_cm"])
    assert expected > 1
    assert slide["displacement_cm"] == pytest.approx(expected, rel=2e-3)
    mapped_cm = value_at(site.out / "displacement.tif", WEST + 10, NORTH)
    assert mapped_cm == pytest.approx(expected, rel=2e-3)


def test_its_section_file_is_the_circle_through_its_middle(site):
    (slide,) = run(site, sphere=[sphere(name="../bank")])["slides"]
    assert slide["section"] == "sections/bank.toml"
    drawn = site.text(
        "drawn.toml",
        """format = 1
units = "si"
method = "bishop"
base_elevation = 90
surface = { circle = { center = [5, 122], radius = 25 } }
[layer]
unit_weight = 20
cohesion = 3
friction_deg = 19.6
top = [[-30, 100], [0, 100], [20, 110], [45, 110]]
""",
    )
    saved, expected = (
        succeed("section", each) for each in (site.out / slide["section"], site.folder / drawn)
    )
    assert saved["factor_of_safety"] == pytest.approx(expected["factor_of_safety"], rel=5e-3)


def test_the_weakest_of_several_masses_or_the_one_at_its_point(site):
    def two_mounds(x, y):
        return 100 + np.maximum(9 - np.hypot(x - 12, y), 6 - np.hypot(x + 12, y)).clip(0)

    write_ground(site, two_mounds, cell=0.25)
    found = run(site, sphere=[sphere(0, 0, 200, 99)])
    expected = column_sum(two_mounds, (0, 0, 200), 99, 270, uniform(20, 3, 19.6), count=1500)
    assert (found["factor_of_safety"], found["slides"][0]["volume_m3"]) == pytest.approx(
        expected, rel=0.01
    )
    assert warned(found, "several masses")
    other = run(site, sphere=[sphere(0, 0, 200, 99, point=[WEST - 12, NORTH])])
    assert other["slides"][0]["bearing_deg"] == pytest.approx(90, abs=1)
    assert other["factor_of_safety"] > found["factor_of_safety"]


def test_a_bearing_askew_is_doubted(site):
    assert warned(run(site, sphere=[sphere(bearing_deg=320)]), "sphere[1]", "overstates its safety")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"sphere": [sphere(z=200)]}, "does not go below the ground"),
        ({"sphere": [sphere(y=30)]}, "runs off the DEM"),
        ({"sphere": [sphere(x=9000)]}, "lies off the DEM"),
        ({"sphere": [sphere(z=104, radius=20)]}, "overhangs"),
        ({"sphere": [sphere(bearing_deg=90)]}, "falls toward 270°"),
        ({"sphere": [sphere(point=[WEST - 30, NORTH])]}, "not on any mass"),
        ({"sphere": [sphere()], "water": [{"depth_m": -2}]}, "give elevation_m"),
        ({}, "Add [search]"),
        ({"search": {"volume_m3": 1000}}, "the least volume and then the greatest"),
        ({"search": {"volume_m3": [5000, 500]}}, "the least volume and then the greatest"),
        ({"search": {"volume_m3": [0.01, 0.5]}}, "too small for cells of 1 m"),
        ({"search": {"volume_m3": [1e7, 1e8]}}, "no sphere of those volumes fits"),
        ({"search": {"volume_m3": [500, 5000]}, "sphere": [sphere()]}, "Keep one"),
        ({"sphere": [sphere()], "water": [{"seepage": {}}]}, "plane sections only"),
        ({"sphere": [sphere()], "base_depth_m": 5}, "base_depth_m is for transects"),
        ({"sphere": [sphere()], "layer": [{"cohesion": 1, "friction_deg": 30}]}, "no unit_weight"),
    ],
)
def test_what_is_refused(site, keys, words):
    message = refused(site, **keys)
    assert words in message
    assert "deep.toml" in message
