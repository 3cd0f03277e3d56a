"""What exposure and zones must not call safe, and what they say of the result that they are made from."""

import html
import json
import shutil
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from pyproj import Geod
from support import (
    NO_STRENGTH,
    NORTH,
    ROOT,
    TEN_METRES,
    UTM,
    WEST,
    Site,
    cells_box,
    cli,
    succeed,
    warned,
)

RELEASED = ROOT / "tests" / "released"
THIRTY_METRES = Affine(30, 0, 500_000, 0, -30, 4_100_000)
GEOD = Geod(ellps="WGS84")


def run(site, critical, transform=TEN_METRES, crs=UTM, arias=2.0):
    site.raster("slope.tif", np.full(np.shape(critical), 30), transform, crs)
    site.raster("ac.tif", critical, transform, crs, nodata=np.nan)
    return site.run(
        terrain={"slope": "slope.tif", "slope_units": "degrees"},
        material=NO_STRENGTH | {"critical_acceleration_g": "ac.tif"},
        earthquake=[{"arias_m_s": arias}],
    )


def exposure_of(site, shapes, *flags, crs=UTM, **fields):
    assets = site.folder / site.vector("assets.gpkg", shapes, crs, fields)
    return ("exposure", site.out, assets, "-o", site.folder / "e", "--overwrite", *flags)


def expose(*arguments, **keys):
    return succeed(*exposure_of(*arguments, **keys))


def nonzero(amounts):
    return {key: amount for key, amount in amounts.items() if amount}


def repaint(site, name, where, value):
    with rasterio.open(site.out / f"{name}.tif") as file:
        values, profile = file.read(1), file.profile
    values[where] = value
    with rasterio.open(site.out / f"{name}.tif", "w", **profile) as file:
        file.write(values, 1)


def strong_but(where, critical_g, shape=(40, 40)):
    critical = np.full(shape, 0.6)
    critical[where] = critical_g
    return critical


@pytest.mark.parametrize(
    ("shape", "buffer_m", "expected"),
    [
        (shapely.box(500_200, 4_099_402, 501_000, 4_099_412), 0, "statically_unstable"),
        (shapely.Point(500_569, 4_099_415), 50, "statically_unstable"),
        # 31 m on the map are 31.012 m on the ground.
        (shapely.Point(500_569, 4_099_415), 31.005, "low"),
        (shapely.Point(500_569, 4_099_415), 31.02, "statically_unstable"),
        (shapely.Point(500_630, 4_099_415), 0, "statically_unstable"),
        (shapely.Point(500_010, 4_099_415), 11, "no_result"),
        (shapely.Point(500_615, 4_100_020), 21, "statically_unstable"),
        (shapely.box(499_990, 4_099_402, 500_100, 4_099_412), 0, "no_result"),
    ],
)
def test_beside_a_column_of_unstable_cells(site, shape, buffer_m, expected):
    run(site, strong_but(np.s_[:, 20], -0.05), THIRTY_METRES)
    found = expose(site, [shape], "--buffer-m", buffer_m)
    assert nonzero(found["count"]) == {expected: 1}
    assert warned(found, "lie partly off the map") == (
        expected == "no_result" or shape.bounds[3] > NORTH
    )


def test_a_line_along_an_edge_is_on_both_cells(site):
    run(site, strong_but(np.s_[:, 20], -0.05))
    lines = [
        shapely.LineString([(x, NORTH - 10), (x, NORTH - 90)]) for x in (WEST + 200, WEST + 210)
    ]
    assert list(nonzero(expose(site, lines)["length_km"])) == ["statically_unstable"]


@pytest.mark.parametrize("buffer_m", [0, 10])
@pytest.mark.parametrize("size_m", [10, 1000])
def test_people_on_one_weak_column(site, size_m, buffer_m):
    run(site, strong_but(np.s_[:, 31], -0.05, (100, 200)))
    people = np.full((1000 // size_m,) * 2, size_m**2 / 100)
    site.raster("people.tif", people, Affine(size_m, 0, WEST, 0, -size_m, NORTH))
    flags = "-o", site.folder / "e", "--buffer-m", 0.99 * buffer_m
    found = succeed("exposure", site.out, site.folder / "people.tif", *flags)
    assert found["population"]["statically_unstable"] == pytest.approx(
        100 + 20 * buffer_m, rel=1e-4
    )
    assert sum(found["population"].values()) == pytest.approx(10_000)
    assert warned(found, "About 50.0 % of the map lies beyond people.tif")


def test_ranking_is_by_what_the_page_says_and_then_by_length(site):
    run(site, strong_but(np.s_[6:8, 0], -0.05))
    # By row: how many cells, and their displacement.
    rows = {
        "spike": (0, 2, 36_803.9),
        "long": (2, 9, 120),
        "longest": (4, 30, 60),
        "falls": (6, 1, 5),
    }
    for row, count, displacement_cm in rows.values():
        repaint(site, "displacement", np.s_[row, :count], displacement_cm)
    boxes = [cells_box(0, row + 0.2, 35, row + 0.8) for row, _, _ in rows.values()]
    lines = [shapely.LineString(box.exterior.coords[1:3]) for box in boxes]
    command = exposure_of(site, lines + boxes, name=[*rows, *rows])
    terminal = cli(*command).stdout
    found = json.loads((site.folder / "e" / "exposure.json").read_bytes())
    for key in ("worst_stretches", "worst_assets"):
        assert [each["name"] for each in found[key]] == ["falls", "long", "spike", "longest"]
        assert found[key][2]["worst_displacement_cm"] == pytest.approx(36_803.9)
    for text in (terminal, (site.folder / "e" / "report.html").read_text("utf-8")):
        assert all(words in text for words in ("fails at rest", "over 100 cm", "60.0 cm"))
        assert "36,80" not in text


def test_ground_that_fails_at_rest_and_has_no_displacement(site):
    """As transects give it, where the chosen critical acceleration was not found."""
    run(site, strong_but(np.s_[:, 20], -0.05))
    repaint(site, "displacement", np.s_[:, 20], np.nan)
    found = expose(site, [cells_box(20, 1, 21, 2), cells_box(19, 1.5, 22, 2.5).exterior])
    for worst in (*found["worst_assets"], *found["worst_stretches"]):
        assert (worst["hazard_class"], worst["worst_displacement_cm"]) == (
            "statically_unstable",
            None,
        )
    assert (len(found["worst_assets"]), len(found["worst_stretches"])) == (1, 2)
    for limit in (["--class", "high"], ["--displacement", 5]):
        found = succeed("zones", site.out, "-o", site.folder / "z", "--overwrite", *limit)
        assert (found["area_km2"], found["no_result_km2"]) == pytest.approx((0.004, 0), rel=1e-3)


def test_zones_show_the_ground_outside_them_that_is_not_known_to_be_safe(site):
    critical = strong_but(np.s_[:, 20], -0.05)
    critical[:3, :2] = np.nan
    run(site, critical, arias=0.05)  # Too weak to move anything by 10 cm.
    found = succeed("zones", site.out, "-o", site.folder / "z")
    assert found["count"] == 0
    for layer, ground in (
        ("fails_at_rest", cells_box(20, 0, 21, 40)),
        ("no_result", cells_box(0, 0, 2, 3)),
    ):
        (drawn,) = gpd.read_file(site.folder / "z" / "zones.gpkg", layer=layer).geometry
        assert drawn.equals(ground)
        assert found[f"{layer}_km2"] == pytest.approx(ground.area / 1e6, rel=1e-3)
        assert warned(found, f"the layer {layer}")
    flags = "--class", "high", "--min-area-m2", 5000
    assert warned(
        succeed("zones", site.out, "-o", site.folder / "y", *flags), "left out", "0.004 km²"
    )
    (site.out / "hazard_class.tif").unlink()
    found = succeed("zones", site.out, "-o", site.folder / "x", "--probability", 0.1)
    assert found["fails_at_rest_km2"] is None
    assert warned(found, "no layer hazard_class")


@pytest.mark.parametrize(
    ("folder", "flags", "words"),
    [
        ("format-1/result", [], "M 6.9"),
        ("version-0.2/bluff", [], "Earthquake: "),
        ("version-0.2/periods", [], "once in 475 years"),
        ("version-0.2/periods", ["--map", "displacement_2475y"], "once in 2,475 years"),
    ],
)
def test_the_source_is_named_and_its_warnings_are_carried(site, folder, flags, words):
    shutil.copytree(RELEASED / folder, site.out)
    path = site.out / ("transects.json" if "bluff" in folder else "summary.json")
    path.write_text(
        json.dumps(json.loads(path.read_bytes()) | {"warnings": ["A doubt of the run."]})
    )
    with rasterio.open(site.out / "displacement.tif") as file:
        outline, crs = shapely.box(*file.bounds), file.crs.to_wkt()
    commands = {
        site.folder / "e" / "exposure.json": exposure_of(site, [outline], *flags, crs=crs),
        site.folder / "z" / "zones.json": ("zones", site.out, "-o", site.folder / "z", *flags),
    }
    for manifest, command in commands.items():
        terminal, found = cli(*command).output, json.loads(manifest.read_bytes())
        with zipfile.ZipFile(manifest.parent / "map.qgz") as archive:
            texts = [terminal, archive.read("map.qgs").decode()]
        texts += [html.unescape(each.read_text("utf-8")) for each in manifest.parent.glob("*.html")]
        assert words in found["made_from"]
        assert warned(found, "A doubt of the run.")
        assert all(found["made_from"] in text and "A doubt of the run." in text for text in texts)


def test_a_layer_is_named_by_its_own_earthquake_or_period(site):
    earthquakes = [{"name": "near", "arias_m_s": 2.0}, {"name": "far", "arias_m_s": 0.5}]
    site.run(earthquake=earthquakes)
    flags = "-o", site.folder / "z", "--overwrite"
    basis = succeed("zones", site.out, *flags, "--map", "earthquakes/far/displacement")["made_from"]
    assert "Earthquake: far" in basis
    assert "near" not in basis
    basis = succeed("zones", RELEASED / "version-0.2/periods", *flags, "--probability", 0.1)[
        "made_from"
    ]
    assert "Probability in 50 years, from hazard curves" in basis


# Each holds 179.99° E to 179.99° W, and 16.81° to 16.82° S.
ACROSS_180 = {
    "utm": (Affine(30, 0, 817_800, 0, -30, 8_140_000), "EPSG:32760"),
    "0 to 360": (Affine(3e-4, 0, 179.982, 0, -3e-4, -16.8), "EPSG:4326"),
    "beyond -180": (Affine(3e-4, 0, -180.018, 0, -3e-4, -16.8), "EPSG:4326"),
    "web mercator": (Affine(30, 0, 20_035_700, 0, -30, -1_897_800), "EPSG:3857"),
}


@pytest.fixture(scope="module", params=ACROSS_180)
def fiji(request, tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("fiji"))
    run(site, np.full((120, 120), 0.05), *ACROSS_180[request.param])
    return site


@pytest.mark.parametrize(("crs", "buffer_m"), [(4326, 0), (4326, 40), (3857, 0), (32701, 40)])
def test_shapes_across_180(fiji, crs, buffer_m):
    box = shapely.box(179.995, -16.818, 180.005, -16.812)
    halves = [box & shapely.box(west, -90, west + 180, 0) for west in (0, 180)]
    line = shapely.LineString([(179.995, -16.815), (180.005, -16.815)])
    shapes = shapely.transform(
        [line, box], lambda x, y: ((x + 180) % 360 - 180, y), interleaved=False
    ).tolist()
    shapes.append(shapely.MultiPolygon([halves[0], shapely.affinity.translate(halves[1], -360)]))
    shapes = gpd.GeoSeries(shapes[: 2 if crs == 32701 else 3], crs=4326).to_crs(crs)
    found = expose(fiji, shapes, "--buffer-m", buffer_m, crs=f"EPSG:{crs}")
    area_km2 = (len(shapes) - 1) * GEOD.geometry_area_perimeter(box)[0] / 1e6
    assert nonzero(found["length_km"]) == pytest.approx({"very_high": 1.066}, rel=1e-3)
    assert nonzero(found["area_km2"]) == pytest.approx({"very_high": area_km2}, rel=1e-3)
    for worst in found["worst_stretches"] + found["worst_assets"]:
        assert 179.99 < abs(worst["longitude"]) <= 180


def test_zones_people_and_validation_across_180(fiji):
    summary = json.loads((fiji.out / "summary.json").read_bytes())
    found = succeed("zones", fiji.out, "-o", fiji.folder / "z")
    assert found["count"] == 1
    assert found["area_km2"] == pytest.approx(summary["area_km2"]["very_high"], rel=2e-3)

    fiji.raster("people.tif", [[3, 4]], Affine(0.005, 0, 179.995, 0, -0.005, -16.812), "EPSG:4326")
    found = succeed("exposure", fiji.out, fiji.folder / "people.tif", "-o", fiji.folder / "p")
    assert nonzero(found["population"]) == pytest.approx({"very_high": 7})

    files, areas_km2 = [], []
    for half in (0.0045, 0.009):
        south, north = -16.8165 - half, -16.8165 + half
        box = shapely.box(180 - half, south, half - 180, north)
        files.append(fiji.folder / fiji.vector(f"{half}.gpkg", [box], "EPSG:4326"))
        areas_km2.append(abs(GEOD.geometry_area_perimeter(box)[0]) / 1e6)
    found = succeed("validate", fiji.out, files[0], "--mapped-area", files[1])
    assert [found["landslide_area_km2"], found["scored_km2"]] == pytest.approx(areas_km2, rel=0.03)


def test_a_map_of_the_whole_globe_has_no_edge_at_180(site):
    critical = strong_but(np.s_[:, 0], 0.05, (4, 720))
    run(site, critical, Affine(0.5, 0, -180, 0, -0.5, 1), "EPSG:4326")
    line, band = shapely.LineString([(179.75, 0.1), (-179.5, 0.1)]), shapely.box(-180, 0, 180, 0.5)
    found = expose(site, [line, band], crs="EPSG:4326")
    assert nonzero(found["length_km"]) == pytest.approx(
        {"low": 27.83, "very_high": 55.66}, rel=1e-3
    )
    cell_km2 = 55.66 * 55.287
    expected = {"low": 719 * cell_km2, "very_high": cell_km2}
    assert nonzero(found["area_km2"]) == pytest.approx(expected, rel=1e-3)


def test_a_round_polygon_with_a_hole_across_180(fiji):
    """Taken as flat longitudes it crosses itself, and must not be repaired as such."""
    middle = shapely.Point(180.001, -16.815)
    ring = middle.buffer(0.005) - shapely.Point(179.998, -16.815).buffer(0.001)
    given = shapely.transform(ring, lambda x, y: ((x + 180) % 360 - 180, y), interleaved=False)
    found = expose(fiji, [given], crs="EPSG:4326")
    area_km2 = abs(GEOD.geometry_area_perimeter(ring)[0]) / 1e6
    assert nonzero(found["area_km2"]) == pytest.approx({"very_high": area_km2}, rel=1e-3)
    assert not warned(found, "repaired")
