"""Exposure and zones, on maps whose classes are known, against shapely's own overlay."""

import csv
import json

import geopandas as gpd
import numpy as np
import pytest
import shapely
from affine import Affine
from pyproj import CRS
from rasterio.features import rasterize
from scipy import ndimage
from support import NORTH, TEN_METRES, UTM, WEST, Site, cells_box, plane, refuse, succeed, warned

import hazardmap as hm
from hazardmap._engine.runner import Runner
from hazardmap._exposure.tracing import trace
from hazardmap._geo.grid import TILE_SIZE, Grid

# Stripes of 150 columns, across the edge of a tile. These give 0.1, 2.9, 9.8 and 45 cm.
STRIPES = {
    "low": 0.45,
    "moderate": 0.23,
    "high": 0.15,
    "very_high": 0.05,
    "statically_unstable": -0.1,
}
AREAS = {key: cells_box(150 * n, 0, 150 * n + 150, 60) for n, key in enumerate(STRIPES)}
# Ground metres in a map metre, near the middle of a UTM zone.
SCALE = 1 / 0.9997


def make_map(folder, critical):
    site = Site(folder)
    site.raster("dem.tif", plane(10, shape=critical.shape))
    material = {"critical_acceleration_g": folder / site.raster("ac.tif", critical)}
    keys = {
        "terrain": {"dem": folder / "dem.tif"},
        "material": material,
        "earthquake": {"arias_m_s": 2},
    }
    hm.run(keys, site.out, report=False)
    return site


@pytest.fixture(scope="module")
def striped(tmp_path_factory):
    return make_map(
        tmp_path_factory.mktemp("stripes"), np.tile(np.repeat([*STRIPES.values()], 150), (60, 1))
    )


def expose(striped, site, shapes, *flags, crs=UTM, **fields):
    assets = gpd.GeoDataFrame(fields, geometry=shapes, crs=UTM)
    assets = assets if crs == UTM else assets.set_geometry(assets.segmentize(200)).to_crs(crs)
    assets.to_file(site.folder / "assets.gpkg")
    return succeed(
        "exposure", striped.out, site.folder / "assets.gpkg", "-o", site.out, "--overwrite", *flags
    )


def on_map(cols_and_rows):
    return np.column_stack(TEN_METRES * np.transpose(cols_and_rows))


@pytest.mark.lowest
@pytest.mark.parametrize("crs", [UTM, 4326, 3857])
def test_lengths(striped, site, crs):
    random = np.random.default_rng(0)
    lines = [
        shapely.LineString(on_map(random.uniform((-50, -10), (800, 70), (5, 2)))) for _ in range(6)
    ]
    lines.append(shapely.MultiLineString([shapely.affinity.translate(n, 0, 30) for n in lines[:2]]))
    found = expose(striped, site, lines, "--by", "kind", crs=crs, kind=["=a"] * 3 + ["b"] * 4)
    exact = {key: shapely.length(shapely.intersection(lines, area)) for key, area in AREAS.items()}
    exact["no_result"] = shapely.length(lines) - sum(exact.values())
    for amounts, part in (
        (found["length_km"], slice(None)),
        (found["by"]["=a"]["length_km"], slice(3)),
    ):
        assert amounts == pytest.approx(
            {k: v[part].sum() * SCALE / 1000 for k, v in exact.items()}, rel=1e-3
        )
    cut = gpd.read_file(site.out / "exposure.gpkg", layer="lines_by_class")
    drawn = cut.length.groupby(cut.hazard_class).sum()
    assert drawn.to_dict() == pytest.approx(
        {key: each.sum() for key, each in exact.items()}, rel=1e-3
    )
    with (site.out / "lines.csv").open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["kind"] == "'=a"


def test_the_worst_stretch(striped, site):
    lines = [
        shapely.LineString(on_map([(0, end / 20), (end, end / 20)])) for end in (320, 100, 590)
    ]
    found = expose(striped, site, lines, name=["short", "safe", "<b>long"])
    assert [each["name"] for each in found["worst_stretches"]] == ["<b>long", "short"]
    first = found["worst_stretches"][0]
    assert (first["from_km"], first["length_km"]) == pytest.approx((3, 2.9), rel=1e-3)
    high, very_high = striped.layer("displacement")[0, [300, 450]]
    assert first["mean_displacement_cm"] == pytest.approx(
        (150 * high + 140 * very_high) / 290, rel=1e-3
    )
    assert "<b>" not in (site.out / "report.html").read_text("utf-8")


def test_the_users_fields_come_through_beside_ours(striped, site):
    lines = [shapely.LineString(on_map([(0, end / 20), (end, end / 20)])) for end in (320, 590)]
    expose(striped, site, lines, Rank=[7, 9], offset=["-12.5", "-1+1"])
    with (site.out / "worst_stretches.csv").open(encoding="utf-8-sig") as file:
        rows = [(row["rank"], row["Rank_given"], row["offset"]) for row in csv.DictReader(file)]
    assert rows == [("1", "9", "'-1+1"), ("2", "7", "-12.5")]


def test_a_polygon_between_centres_is_shared_out_by_its_corners(striped, site):
    found = expose(striped, site, [cells_box(149.8, 1, 150.2, 2)])["area_km2"]
    assert (found["low"], found["moderate"]) == pytest.approx([20e-6 * SCALE**2] * 2, rel=1e-3)


def test_points_and_polygons_together(striped, site):
    points = list(shapely.points(on_map([(10, 10), (460, 3), (-5, 3)])))
    polygons = [
        cells_box(140, -10, 170, 10),
        cells_box(500.1, 1.1, 500.3, 1.3),
        cells_box(0, 0, 150, 5),
    ]
    found = expose(striped, site, points + polygons, hazard_class=list("abcdef"))
    assert {key: n for key, n in found["count"].items() if n} == {
        "low": 2,
        "moderate": 1,
        "very_high": 2,
        "no_result": 1,
    }
    cells = {
        "low": 850,
        "moderate": 200,
        "high": 0,
        "very_high": 0.04,
        "statically_unstable": 0,
        "no_result": 300,
    }
    assert found["area_km2"] == pytest.approx(
        {key: n * SCALE**2 / 1e4 for key, n in cells.items()}, rel=1e-3
    )
    assert list(
        gpd.read_file(site.out / "exposure.gpkg", layer="points").hazard_class_given
    ) == list("abc")


def test_a_line_that_the_crs_cannot_hold_is_counted(striped, site):
    lines = [
        shapely.LineString([(west, y), (west + 0.001, y)])
        for west, y in ((-121.87, 37.038), (-33, 0))
    ]
    roads = site.folder / site.vector("roads.gpkg", lines, "EPSG:4326")
    assert warned(
        succeed("exposure", striped.out, roads, "-o", site.out), "1 of 2 features", "no total"
    )


def test_a_buffer_takes_in_the_slopes_nearby(striped, site):
    points = list(shapely.points(on_map([(445.5, 30.5), (444.5, 30.5)])))
    found = expose(striped, site, points, "--buffer-m", 51)
    assert (found["count"]["very_high"], found["count"]["high"]) == (1, 1)
    assert warned(found, "not runout")


@pytest.mark.parametrize("size_m", [5, 400])
def test_people_are_neither_made_nor_lost(striped, site, size_m):
    site.raster(
        "people.tif",
        np.full((800 // size_m, 8000 // size_m), size_m**2 / 100),
        Affine(size_m, 0, WEST, 0, -size_m, NORTH),
    )
    found = succeed("exposure", striped.out, site.folder / "people.tif", "-o", site.out)[
        "population"
    ]
    assert found == pytest.approx(dict.fromkeys(STRIPES, 9000) | {"no_result": 19_000})


def test_an_untagged_void_among_people_is_named(striped, site):
    people = site.folder / site.raster("people.tif", [[5, -9999]])
    found = succeed("exposure", striped.out, people, "-o", site.out)
    assert sum(found["population"].values()) == pytest.approx(5)
    assert warned(found, "people.tif holds -9999")


def test_zones_have_no_seams(tmp_path):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(560, 600)), 2)
    site = make_map(tmp_path, np.where(noise > 0.02, 0.05, 0.4))
    found = succeed(
        "zones", site.out, "-o", tmp_path / "z", "--class", "high", "--min-area-m2", 1950
    )
    sizes = np.bincount(ndimage.label(noise > 0.02)[0].ravel())[1:]
    zones = gpd.read_file(tmp_path / "z" / "zones.gpkg", layer="zones")
    assert zones.is_valid.all()
    np.testing.assert_allclose(zones.area, 100 * np.sort(sizes[sizes >= 20])[::-1])
    assert found["left_out_count"] == (sizes < 20).sum()
    assert found["area_km2"] == pytest.approx(zones.area.sum() * SCALE**2 / 1e6, rel=1e-3)


@pytest.mark.lowest
def test_zones_whose_holes_and_corners_touch_across_four_tiles():
    marked = np.zeros((TILE_SIZE + 40,) * 2, bool)
    marked[-80:, -80:] = np.random.default_rng(0).random((80, 80)) < 0.62
    grid = Grid(*marked.shape, Affine.identity(), CRS(UTM))
    zones = trace(lambda tile: {"a": marked[tile.within(grid.whole)].copy()}, grid, Runner(1))["a"]
    assert shapely.is_valid(zones).all()
    assert sorted(shapely.area(zones)) == sorted(np.bincount(ndimage.label(marked)[0].ravel())[1:])
    np.testing.assert_array_equal(rasterize(zones, marked.shape), marked)


def test_zones_by_other_limits(striped, site):
    def stripes(*flags):
        return round(
            succeed("zones", striped.out, "-o", site.out, "--overwrite", *flags)["area_km2"] / 0.9,
            2,
        )

    assert [stripes(), stripes("--displacement", 2), stripes("--probability", 0.3)] == [2, 4, 3]
    assert stripes("--displacement", 1e6) == 0
    assert "only one" in refuse(
        "zones", striped.out, "-o", site.folder / "z", "--class", "high", "--probability", 0.1
    )


def test_what_is_no_whole_result(striped, site):
    def refused(result, *flags):
        return refuse("zones", result, "-o", site.out, *flags)

    assert "is a file. Give a folder" in refused(striped.out / "displacement.tif")
    assert "layer of displacement" in refused(striped.out, "--map", "slope")
    summary = json.loads((striped.out / "summary.json").read_bytes())
    site.text("summary.json", json.dumps(summary | {"layers": {"slope": {}}}))
    assert "Compute it again with that layer" in refused(site.folder)
    del summary["layers"]
    site.text("summary.json", json.dumps(summary))
    assert "is damaged" in refused(site.folder)
