"""A file that is read in parts gives what it gives whole."""

import json
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from arro3.core import Array, DataType, Table
from arro3.io import write_parquet
from support import NORTH, UTM, WEST, Site, cells_box, hills

import hazardmap as hm

pytestmark = pytest.mark.filterwarnings("ignore::hazardmap.HazardmapWarning")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("parts"))
    site.raster("dem.tif", hills((40, 60)))
    site.run(material={"cohesion_kpa": 2})
    hm.runout(site.out, site.folder / "runout", report=False)
    return {"map": site.out, "runout": site.folder / "runout"}


def assets(mixed):
    """The first rows lie off the map, are of another use, and have no value."""
    random = np.random.default_rng(0)
    x, y = WEST + random.uniform(0, 600, 60), NORTH - random.uniform(0, 400, 60)
    x[:8] += 5000
    shapes = shapely.box(x, y, x + 14, y + 9)
    shapes[9], shapes[21] = None, shapes[21] | shapes[40]
    shapes[50:54] = shapely.reverse(shapes[10:14])
    if mixed:
        shapes[30:40] = shapely.points(x[[30, 31, 32, 33, 34] * 2], y[[30, 31, 32, 33, 34] * 2])
        shapes[[15, 45]] = [shapely.LineString([(x[n], y[n]), (x[16], y[16])]) for n in (15, 45)]
    use = ["shed"] * 8 + [*random.choice(["school", "home"], 48), *["barn"] * 4]
    people = pd.array([None] * 8 + [*range(52)], "Int64")
    people[35:38], use[35:38] = people[30:33], use[30:33]
    people[38] = None
    return gpd.GeoDataFrame({"use": use, "people": people}, geometry=shapes, crs=UTM)


def save(frame, path):
    if path.suffix != ".parquet":
        return pyogrio.write_dataframe(
            frame[frame.geometry.notna() | (path.suffix != ".fgb")], path
        )
    columns = {
        "use": Array(frame.use.tolist(), DataType.string()),
        "people": Array(frame.people.to_numpy(object, na_value=None).tolist(), DataType.int64()),
        "geometry": Array(
            frame.to_wkb().geometry.where(frame.geometry.notna(), None).tolist(), DataType.binary()
        ),
    }
    about = {"geometry": {"encoding": "WKB", "crs": frame.crs.to_json_dict()}}
    geo = json.dumps({"primary_column": "geometry", "columns": about})
    return write_parquet(Table.from_pydict(columns), path, key_value_metadata={"geo": geo})


@pytest.fixture
def in_parts(monkeypatch):
    def start():
        monkeypatch.setattr("hazardmap._formats.vectors.files.PART_ROWS", 7)
        monkeypatch.setattr("hazardmap._exposure.tables.MOST_ROWS", 3)

    return start


@pytest.mark.parametrize(
    ("kind", "ending", "where"),
    [
        ("map", "gpkg", None),
        ("map", "shp", "use <> 'shed'"),
        ("map", "fgb", None),
        ("map", "parquet", None),
        ("runout", "gpkg", None),
    ],
)
def test_parts_change_nothing(results, tmp_path, in_parts, kind, ending, where):
    copies = 20 if ending == "parquet" else 1  # Its reader takes a thousand rows at once.
    frame = pd.concat([assets(mixed=ending != "shp")] * copies, ignore_index=True)
    save(frame, path := tmp_path / f"a.{ending}")
    options = {"by": "use", "sum_field": "people", "where": where}
    whole = hm.exposure(results[kind], path, tmp_path / "whole", **options)
    in_parts()
    parted = hm.exposure(results[kind], path, tmp_path / "parted", **options)
    for key in whole.keys() - {"files", "warnings", "doubts", "qgis_sha256"}:
        assert parted[key] == whole[key], key
    said, meant = (
        sorted(
            each["message"]
            for each in found["doubts"]
            if "overlap" not in each["message"] and ".csv" not in each["message"]
        )
        for found in (parted, whole)
    )
    assert said == meant
    repeats = next(each for each in said if "repeat the outline" in each)
    assert repeats.startswith("4 of" if copies == 1 else f"{20 * 47 - 43} of {20 * 47}")
    for name, _ in pyogrio.list_layers(tmp_path / "whole" / "exposure.gpkg")[:-1]:
        one, other = (
            gpd.read_file(tmp_path / each / "exposure.gpkg", layer=name)
            for each in ("whole", "parted")
        )
        pd.testing.assert_frame_equal(
            one.drop(columns="geometry"), other.drop(columns="geometry"), check_dtype=False
        )
        assert one.geom_equals(other).all()


def test_long_ids_keep_their_digits_after_parts_that_have_none(results, tmp_path, in_parts):
    ids = [None] * 7 + [1, None] * 4 + [2**60 + 1, None, 2**60 + 3]
    boxes = [cells_box(n, 5, n + 1, 6) for n in range(len(ids))]
    gpd.GeoDataFrame({"code": pd.array(ids, "Int64")}, geometry=boxes, crs=UTM).to_file(
        tmp_path / "a.gpkg"
    )
    in_parts()
    hm.exposure(results["map"], tmp_path / "a.gpkg", tmp_path / "out")
    with closing(sqlite3.connect(tmp_path / "out" / "exposure.gpkg")) as package:
        assert [each for (each,) in package.execute("SELECT code FROM polygons")] == ids


@pytest.mark.parametrize(("sum_field", "total"), [("worth", 7 * 1200 + 1_200_000), ("one", 8)])
def test_a_last_row_shows_thousands_and_dates_may_be_blank(
    results, tmp_path, in_parts, sum_field, total
):
    fields = {
        "worth": ["1.200"] * 7 + ["1.200.000"],
        "one": 1,
        "built": pd.to_datetime([None] * 7 + ["2020-01-02"]),
    }
    points = [cells_box(n, 5, n + 1, 6).centroid for n in range(8)]
    gpd.GeoDataFrame(fields, geometry=points, crs=UTM).to_file(tmp_path / "a.gpkg")
    in_parts()
    found = hm.exposure(results["map"], tmp_path / "a.gpkg", tmp_path / "out", sum_field=sum_field)
    assert sum(found["sum"].values()) == pytest.approx(total)


def test_overlaps_between_parts_are_found(results, tmp_path, in_parts):
    boxes = [cells_box(4 * n, top, 4 * n + 2, top + 2) for top in (5, 6) for n in range(7)]
    gpd.GeoSeries(boxes, crs=UTM).to_file(tmp_path / "a.gpkg")
    in_parts()
    found = hm.exposure(results["map"], tmp_path / "a.gpkg", tmp_path / "out")
    assert any(f"about {share} %" in " ".join(found["warnings"]) for share in (24, 25, 26))


def test_deleted_records_of_a_shapefile_are_skipped_and_none_is_read_twice(
    results, tmp_path, in_parts
):
    gpd.GeoSeries([cells_box(n, 5, n + 1, 6) for n in range(20)], crs=UTM).to_file(
        tmp_path / "a.shp"
    )
    table = bytearray((tmp_path / "a.dbf").read_bytes())
    start, size = np.frombuffer(table, "<u2", 2, 8).tolist()
    table[start + 2 * size] = table[start + 7 * size] = ord("*")
    (tmp_path / "a.dbf").write_bytes(table)
    in_parts()
    hm.exposure(results["map"], tmp_path / "a.shp", tmp_path / "out")
    found = gpd.read_file(tmp_path / "out" / "exposure.gpkg", layer="polygons")
    assert ((found.bounds.minx - WEST) / 10).tolist() == [n for n in range(20) if n not in (2, 7)]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"where": "use = 'mill'"}, "chooses no row"),
        ({"where": "use = 'shed'"}, "covers none of the map"),
        ({"where": "people IS NULL", "sum_field": "people"}, "blank in all"),
    ],
)
def test_what_no_part_has_is_refused(results, tmp_path, in_parts, options, words):
    save(assets(mixed=True), tmp_path / "a.gpkg")
    in_parts()
    with pytest.raises(hm.InputError, match=words):
        hm.exposure(results["map"], tmp_path / "a.gpkg", tmp_path / "out", **options)


def points(count, **fields):
    places = shapely.points(WEST + 5 + np.arange(count) / count * 500, NORTH - 105)
    return gpd.GeoDataFrame(fields, geometry=places, crs=UTM)


def counted(found):
    return sum(found["count"].values())


@pytest.mark.parametrize(
    ("where", "count"), [("v > (SELECT avg(v) FROM features)", 15), ("rowid <= 3", 3)]
)
def test_a_condition_sees_every_row(results, tmp_path, in_parts, where, count):
    save(points(30, v=range(30)), path := tmp_path / "a.gpkg")
    in_parts()
    assert counted(hm.exposure(results["map"], path, tmp_path / "out", where=where)) == count


@pytest.mark.parametrize("ending", ["gpkg", "parquet"])
def test_a_field_that_starts_blank_keeps_its_type(results, tmp_path, in_parts, ending):
    frame = points(1100, use="home", people=pd.array([None] * 1090 + [3] * 10, "Int64"))
    if ending == "gpkg":
        frame = frame[-20:].assign(safe=pd.array([None] * 10 + [True] * 10, "boolean"))
    save(frame, path := tmp_path / f"a.{ending}")
    in_parts()
    hm.exposure(results["map"], path, tmp_path / "out")
    info = pyogrio.read_info(tmp_path / "out" / "exposure.gpkg", layer="points")
    types = dict(zip(info["fields"], info["dtypes"], strict=True))
    assert (types["people"], types.get("safe", "bool")) == ("int64", "bool")


def test_all_parts_have_one_encoding(results, tmp_path, in_parts):
    names = ["Я"] * 7 + ["Москва", "Сочи", "Уфа"] * 7
    points(28, town=names).to_file(path := tmp_path / "a.shp", encoding="cp1251")
    path.with_suffix(".cpg").unlink()
    in_parts()
    assert set(hm.exposure(results["map"], path, tmp_path / "out", by="town")["by"]) == set(names)


def test_a_repeat_is_found_beside_long_numbers(results, tmp_path, in_parts):
    frame = points(10, code=[*range(9), 2**60])
    save(pd.concat([frame, frame[:1]]), path := tmp_path / "a.gpkg")
    in_parts()
    assert counted(hm.exposure(results["map"], path, tmp_path / "out")) == 10


def test_a_stale_count_is_refused_and_its_remedy_works(results, tmp_path):
    def execute(sql):
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(sql)

    save(points(10), path := tmp_path / "a.gpkg")
    execute("UPDATE gpkg_ogr_contents SET feature_count = 4")
    with pytest.raises(hm.InputError, match="has 4 features, but holds 10") as refusal:
        hm.exposure(results["map"], path, tmp_path / "out")
    execute(str(refusal.value).rpartition(": ")[2])
    assert counted(hm.exposure(results["map"], path, tmp_path / "out")) == 10


def test_zones_keep_a_crs_that_old_wkt_cannot_hold(site):
    crs = "+proj=eqearth +lon_0=11 +datum=WGS84"
    site.raster("dem.tif", hills((20, 30)), crs=crs)
    site.run(material={"cohesion_kpa": 2}, earthquake={"arias_m_s": 3})
    hm.zones(site.out, site.folder / "zones", displacement_cm=0.1)
    assert gpd.read_file(site.folder / "zones" / "zones.gpkg", layer="zones").crs.equals(crs)
