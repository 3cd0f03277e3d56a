"""Inventories and tables in the forms that people keep them in."""

import json
import zipfile

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
import xlwt
from pyproj import Transformer
from support import UTM, Site, cells_box, plane, refuse, safety, succeed, warned

from hazardmap._core.errors import InputError, Review
from hazardmap._formats.vectors.features import POINTS, VectorOptions, read_features

LAYERS = "factor_of_safety"
# The centre of cell (row 7, column 7) is at 37°02′24.75″ N, 121°52′28.87″ W.
X, Y = 600_075, 4_099_925
LON, LAT = Transformer.from_crs(UTM, 4326, always_xy=True).transform(X, Y)


def cells_hit(site, inventory, *flags):
    """The number of each landslide's cell, counted along the rows."""
    numbered = site.folder / site.raster("map.tif", np.arange(600).reshape(20, 30))
    succeed("validate", numbered, site.folder / inventory, "-o", site.out, "--overwrite", *flags)
    return pyogrio.read_dataframe(f"/vsisubfile/0,{site.out}/landslides.gpkg")["score"].tolist()


@pytest.mark.parametrize(
    ("text", "crs"),
    [
        (f"Easting (m),Northing (m)\n{X},{Y}", UTM),
        (f"UTM_X_km,UTM_Y_km\n{X / 1000},{Y / 1000}", UTM),
        (f"POINT_X,POINT_Y\n{X},{Y}", UTM),
        (f"POINT_X,POINT_Y\n{LON},{LAT}", "EPSG:4326"),
        (f"LAT_DD,LON_DD\n{LAT},{LON}", None),
        (f"Latitude (WGS84),Longitude (°W)\n{LAT},{-LON}", None),
        (f"decimal latitude,decimal longitude\n{LAT}N,{-LON}W", None),
        ("lat,lon\n37°02'24.75\"N,121°52'28.87\"W", None),
        ("lat;lon\n37° 2′ 24,75″;−121° 52′ 28,87″", None),
        ("lat,lon\nN 37 02.4125,W 121 52.4812", None),
        ("lat,lon\n37d02m24.75s,-121:52:28.87", None),
        ("lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n37,2,24.75,-121,52,28.87", None),
        ("lat_d,lat_m,lat_s,lon_d,lon_m,lon_s\n37,2,24.75,-121,52,28.87", None),
        ("lat_deg,lat_m,lat_s,lon_deg,lon_m,lon_s\n37,2,24.75,-121,52,28.87", None),
        (f"id,WKT\n1,POINT Z ({X} {Y} 5)", UTM),
        (f'geometry\n"SRID=32610;{cells_box(7, 7, 8, 8).wkt}"', None),
    ],
)
def test_tables_of_places(site, text, crs):
    assert cells_hit(site, site.text("p.csv", text), *(["--crs", crs] if crs else [])) == [217]


def test_the_bounds_beside_whole_degrees_are_no_minutes(site):
    text = "lon,lat,lon_min,lon_max,lat_min,lat_max\n21,37,20.5,21.5,36.5,37.5"
    options = VectorOptions(site.folder / site.text("p.csv", text))
    assert read_features(options, Review(), kinds=[POINTS]).geometry[1] == shapely.Point(21, 37)


@pytest.mark.parametrize("cell", ["37°75'N", "121°52'W", "-37°02'N"])
def test_a_latitude_that_is_none(site, cell):
    site.text("p.csv", f"lat,lon\n{cell},{LON}")
    assert "line 2, column 'lat'" in site.refused(inventory={"path": "p.csv"})


@pytest.mark.parametrize("name", ["a.kml", "a.kmz"])
@pytest.mark.lowest
def test_the_folders_of_a_kml_are_one_inventory(site, name):
    mark = "<Folder><name>{}</name><Placemark><Point><coordinates>{},{}</coordinates></Point>"
    folders = (mark.format(day, LON + day / 8894, LAT) + "</Placemark></Folder>" for day in (0, 1))
    text = (
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(folders)}</Document></kml>'
    )
    site.text("a.kml", text)
    with zipfile.ZipFile(site.folder / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", text)
    assert cells_hit(site, name) == [217, 218]
    assert cells_hit(site, name, "--layer", "1") == [218]


@pytest.mark.parametrize("name", ["s.gdb", "s.zip"])
@pytest.mark.lowest
def test_a_geodatabase(site, name):
    site.vector("s.gdb", [shapely.Point(X, Y)], geometry_type="Point", driver="OpenFileGDB")
    with zipfile.ZipFile(site.folder / "s.zip", "w") as archive:
        archive.writestr("readme.txt", "Landslides")
        for part in (site.folder / "s.gdb").iterdir():
            archive.write(part, f"data/s.gdb/{part.name}")
    assert cells_hit(site, name) == [217]


@pytest.mark.parametrize("name", ["s.shp", "s.gpkg", "s.geojson", "s.zip"])
def test_a_folder_with_an_exclamation_mark(tmp_path, name):
    (tmp_path / "a").mkdir()
    written = Site(tmp_path / "a").vector(
        name.replace("zip", "shp"), [shapely.Point(X, Y)], geometry_type="Point"
    )
    parts = list((tmp_path / "a").iterdir())
    with zipfile.ZipFile(tmp_path / "a" / "s.zip", "w") as archive:
        for part in parts:
            archive.write(part, part.name)
    assert (tmp_path / "a" / written).exists()
    assert cells_hit(Site((tmp_path / "a").rename(tmp_path / "final!; v2")), name) == [217]


@pytest.mark.parametrize("name", ["s.gpkg", "s.csv"])
@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("Year_obs IN (2005, 2006)", [1, 2]),
        ("\"year_obs\" = '2014' OR kind ILIKE 'F%'", [0, 3]),
        ("Year_obs < 2006 AND kind IS NULL", [1]),
    ],
)
@pytest.mark.lowest
def test_where(site, name, where, expected):
    fields = {"Year_obs": [2000, 2005, 2006, 2014], "kind": ["fall", "", "slide", "slide"]}
    points = [cells_box(col, 0, col + 1, 1).centroid for col in range(4)]
    site.vector("s.gpkg", points, fields=fields)
    pd.DataFrame(fields | {"wkt": points}).to_csv(site.folder / "s.csv", index=False)
    assert cells_hit(site, name, "--crs", UTM, "--where", where) == expected
    numbers = pyogrio.read_dataframe(site.out / "landslides.gpkg")["number"]
    assert (numbers - 1).tolist() == expected


@pytest.mark.parametrize(
    ("where", "words"),
    [('"yaer" != 1', "Its fields are 'year'"), ("year = 1", "year holds '2005'")],
)
def test_a_where_that_cannot_be_meant(site, where, words):
    site.vector("s.gpkg", [cells_box(0, 0, 2, 2)], fields={"year": [2005]})
    site.raster("map.tif", plane())
    assert words in refuse(
        "validate", site.folder / "map.tif", site.folder / "s.gpkg", "--where", where
    )


def with_table(site, table, names=("a", "b")):
    halves = [cells_box(0, 0, 15, 20), cells_box(15, 0, 30, 20)]
    return {
        "geology": {"map": site.vector("g.gpkg", halves, fields={"unit": names}), "table": table}
    }


def assert_cohesions(site, *cohesions):
    found = site.layer("factor_of_safety")[5, [5, 25]]
    np.testing.assert_allclose(found, safety(cohesion=np.array(cohesions)), rtol=1e-4)


@pytest.mark.parametrize("name", ["t.xlsx", "t.xls", "t.ods"])
def test_workbooks_with_several_sheets(site, name):
    sheets = {
        title: [["unit", "Cohesion (kPa)"], ["a", first], ["b", 7]]
        for title, first in (("Wet", 3.125), ("Dry", 12.5))
    }
    if name == "t.xls":
        book = xlwt.Workbook()
        for title, rows in sheets.items():
            sheet = book.add_sheet(title)
            for row, col in np.ndindex(3, 2):
                sheet.write(row, col, rows[row][col])
        book.save(site.folder / name)
    else:
        with pd.ExcelWriter(site.folder / name) as book:
            for title, rows in sheets.items():
                pd.DataFrame(rows).to_excel(book, sheet_name=title, header=False, index=False)
    assert "'Wet', 'Dry'. Choose one with the sheet key" in site.refused(
        material=with_table(site, name)
    )
    assert "Did you mean 'Wet'" in site.refused(
        material=with_table(site, {"path": name, "sheet": "wett"})
    )
    site.run(material=with_table(site, {"path": name, "sheet": "wet"}))
    assert_cohesions(site, 3.125, 7)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ("Глина", "Песчаник")),
        ("koi8_r", ("глина", "песок")),
        ("cp932", ("砂岩", "泥岩")),
        ("gb18030", ("花岗岩", "页岩")),
        ("cp950", ("花崗岩", "頁岩")),
        ("cp949", ("화강암", "사암")),
        ("cp1250", ("Jíl", "Břidlice")),
    ],
)
def test_code_pages(site, encoding, names):
    table = site.text("t.csv", "unit,cohesion_kpa\n{},3\n{},7\n".format(*names), encoding)
    summary = site.run(material=with_table(site, table, names))
    assert tuple(summary["geology_units"]) == names
    assert warned(summary, f'taken to be "{encoding}"')
    assert_cohesions(site, 3, 7)


@pytest.mark.parametrize(
    ("encoding", "place"),
    [
        ("cp1251", "Оползень на левом берегу реки"),
        ("cp932", "厚真町の吉野地区で発生した斜面崩壊"),
        ("cp1252", "Crête de l'Épine"),
    ],
)
def test_a_code_page_with_no_names_to_go_by(site, encoding, place):
    cells_hit(site, site.text("p.csv", f"lat,lon,place\n{LAT},{LON},{place}", encoding))
    assert pyogrio.read_dataframe(site.out / "landslides.gpkg")["place"].tolist() == [place]


def test_the_shared_inventories(real_data):
    folder = real_data.parent / "faults" / "inventories"
    expected = succeed("validate", folder / "map.tif", folder / "clean.csv")
    assert expected["landslide_cells"] == 2
    for name, *flags in (
        ["dd.csv"],
        ["folders.kml"],
        ["Inventory.zip"],
        ["metres.csv", "--crs", UTM],
    ):
        assert (
            succeed("validate", folder / "map.tif", folder / name, *flags)["auc"] == expected["auc"]
        )


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("old != 'True'", [2]),
        ("old = 'true'", [1]),
        ("'False' <> \"old\"", [1]),
        ("old NOT IN ('FALSE')", [1]),
        ("old = false OR told = 'old = x'", [2, 3]),
        ("told = 'True'", [1, 2]),
        ("old <> 'yes'", None),
    ],
)
def test_truth_values_are_compared_with_their_names(site, where, rows):
    fields = {"old": [True, False, None], "told": ["True", "True", "old = x"]}
    features = [
        {
            "type": "Feature",
            "properties": {key: values[n] for key, values in fields.items()},
            "geometry": {"type": "Point", "coordinates": [n, 0]},
        }
        for n in range(3)
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    options = VectorOptions(site.folder / site.text("p.geojson", text), where=where)
    if rows:
        assert read_features(options, Review(), kinds=[POINTS]).index.tolist() == rows
    else:
        with pytest.raises(InputError, match="is true or false, and never 'yes'"):
            read_features(options, Review(), kinds=[POINTS])
