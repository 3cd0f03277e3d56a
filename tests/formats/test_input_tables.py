"""Vectors, tables and settings as users bring them, through the command line."""

import zipfile

import numpy as np
import openpyxl
import pytest
import shapely
from pyproj import Transformer
from support import (
    POINT_SOURCE,
    UTM,
    Site,
    cells_box,
    plane,
    refuse,
    safety,
    succeed,
    warned,
)

LAYERS = "factor_of_safety"
HALVES = [cells_box(0, 0, 15, 20), cells_box(15, 0, 30, 20)]
CLEAN = "unit,cohesion_kpa,friction_deg\nGrès,12.5,31\nNA,7,28.5\n"
EXPECTED = np.repeat([safety(cohesion=12.5, friction=31), safety(cohesion=7, friction=28.5)], 15)


def geology(site, table="t.csv", units=("Grès", "NA"), **settings):
    if "map" not in settings:
        settings["map"] = site.vector("g.gpkg", HALVES, fields={"unit": units})
    return {"geology": {"field": "unit", "table": table} | settings}


def assert_clean_result(site):
    np.testing.assert_allclose(site.layer("factor_of_safety")[3], EXPECTED, rtol=1e-4)


def in_degrees(shapes):
    to_degrees = Transformer.from_crs(UTM, 4326, always_xy=True).transform
    return shapely.transform(shapes, to_degrees, interleaved=False)


@pytest.mark.parametrize("name", ["g.gpkg", "g.shp", "g.geojson", "g.fgb", "g.kml", "g.zip"])
@pytest.mark.lowest
def test_vector_formats(site, name):
    written = name.replace(".zip", ".shp")
    options = {"driver": "KML"} if name == "g.kml" else {}
    site.vector(
        written,
        in_degrees(HALVES),
        "EPSG:4326",
        {"Name": ["Grès", "NA"]},
        geometry_type="Polygon",
        **options,
    )
    if name == "g.zip":
        parts = list(site.folder.glob("g.*"))
        with zipfile.ZipFile(site.folder / name, "w") as archive:
            for part in parts:
                archive.write(part, f"in a folder/{part.name}")
                archive.writestr(f"__MACOSX/._{part.name}", "resource fork")
    site.text("t.csv", CLEAN)
    site.run(material=geology(site, map=name, field="name"))
    assert_clean_result(site)


def test_shift_jis(site):
    site.vector(
        "g.shp",
        HALVES,
        fields={"地質": ["砂岩", "泥岩"]},
        encoding="cp932",
        geometry_type="Polygon",
    )
    (site.folder / "g.cpg").unlink()
    site.text("t.csv", CLEAN.replace("Grès", "砂岩").replace("NA", "泥岩"), "cp932")
    table, shapes = ({"path": name, "encoding": "cp932"} for name in ("t.csv", "g.shp"))
    assert warned(site.run(material=geology(site, "t.csv", map="g.shp", field="地質")), "cp932")
    assert_clean_result(site)
    site.run(material=geology(site, table, map=shapes, field="地質"))
    assert_clean_result(site)


def test_several_layers_need_a_choice(site):
    site.vector("g.gpkg", HALVES, fields={"unit": ["NA", "NA"]}, layer="old")
    site.vector("g.gpkg", HALVES, fields={"unit": ["Grès", "NA"]}, layer="new")
    site.text("t.csv", CLEAN)
    assert "'old', 'new'. Choose one with the layer key" in site.refused(
        material=geology(site, map="g.gpkg")
    )
    site.run(material=geology(site, map={"path": "g.gpkg", "layer": "new"}))
    assert_clean_result(site)


def test_broken_geometry_is_repaired_or_skipped_with_counts(site):
    corners = shapely.get_coordinates(cells_box(0, 0, 10, 10.2))
    slides = [
        shapely.Polygon(corners[[0, 2, 1, 3]]),  # A bow tie: half of its square.
        shapely.Polygon(),
        None,
        shapely.MultiPolygon([cells_box(12, 0, 14, 2), cells_box(16, 0, 18, 2)]),
        shapely.force_3d(cells_box(20, 0, 23, 1), 99),
        cells_box(25, 5, 26, 6).centroid,
        cells_box(0, 15, 5, 16).exterior,
        shapely.GeometryCollection([cells_box(0, 18, 2, 19), cells_box(9, 18, 12, 19).exterior]),
        cells_box(28.1, 18.1, 28.2, 18.2),
    ]
    summary = site.run(inventory={"path": site.vector("slides.gpkg", slides)})
    assert summary["validation"]["landslides"]["scored"] == 6
    assert summary["validation"]["landslide_cells"] == pytest.approx(51 + 8 + 3 + 1 + 2 + 1, abs=2)
    assert warned(summary, "2 of 9 features have no geometry")
    assert warned(summary, "1 of 9", "repaired")
    assert warned(summary, "1 of 9", "not points or polygons")


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("id,Latitude,Longitude\na,{lat},{lon}\n", []),
        ("Landslides\n\nLON;LAT\n{lon_comma};{lat_comma}\n;\n", []),
        ("x\ty\n600295\t4099995\n", ["--crs", UTM]),
    ],
)
def test_a_csv_of_points(site, text, flags):
    point = in_degrees(cells_box(29, 0, 30, 1).centroid)
    commas = {
        "lon_comma": str(point.x).replace(".", ","),
        "lat_comma": str(point.y).replace(".", ","),
    }
    site.text("p.csv", text.format(lon=point.x, lat=point.y, **commas))
    arguments = ["validate", site.folder / site.raster("map.tif", plane()), site.folder / "p.csv"]
    assert succeed(*arguments, *flags)["auc"] == pytest.approx((580 + 9.5) / 599)
    if flags:
        assert "has no CRS" in refuse(*arguments)
        assert "not a known CRS" in refuse(*arguments, "--crs", "UTM")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN, "utf-16-le"),
        (CLEAN.replace("\n", "\r\n"), "cp1252"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        (CLEAN.replace(",", ";").replace(".", ","), "cp1252"),
        ("sep=;\n" + CLEAN.replace(",", ";"), "utf-8"),
        ("Strengths, assumed,,\n\n" + CLEAN.replace("\n", "\n,,\n\n"), "utf-8"),
        (
            ' Unit , Cohesion (kPa) ,FRICTION [°],notes\n grès ,"12,5", 31 ,"a, b"\nNA,7,28.5',
            "utf-8",
        ),
        (CLEAN + "Grès,12.50,31\n", "utf-8"),
        (CLEAN.replace("è", "e\u0300"), "utf-8"),
    ],
)
def test_table_dialects(site, text, encoding):
    site.run(material=geology(site, site.text("t.csv", text, encoding)))
    assert_clean_result(site)


def test_xlsx(site):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet()
    for row in (["Strengths"], [], ["Unit", "cohesion_kpa", "friction_deg"], ["Grès", 12.5, "31"]):
        sheet.append(row)
    sheet.append(["NA", "=3+4", 28.5])
    book.save(site.folder / "t.xlsx")
    assert "'=3+4' is not a number" in site.refused(material=geology(site, "t.xlsx"))
    sheet["B5"] = 7
    book.save(site.folder / "t.xlsx")
    site.run(material=geology(site, "t.xlsx"))
    assert_clean_result(site)


@pytest.mark.parametrize("on_map", [[7, 8], [7.0, 8.0], ["07", "8"]])
@pytest.mark.parametrize("in_table", ["7", "7.0", '"07"'])
def test_unit_codes(site, on_map, in_table):
    site.text("t.csv", CLEAN.replace("Grès", in_table).replace("NA", "8"))
    site.run(material=geology(site, units=on_map))
    assert_clean_result(site)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("unit,cohesion_kpa\nother,3\n", "not in t.csv: 'Grès', 'NA'"),
        (CLEAN + "NA,8,28.5\n", "twice with different values: 'NA'"),
        (CLEAN.replace("cohesion_kpa", "cohesion"), "Name it 'cohesion_kpa'"),
        (CLEAN.replace("cohesion_kpa", "Cohesion (kip)"), "Name it 'cohesion_kpa'"),
        (CLEAN.replace("friction_deg", "phi"), "'phi' looks like a strength"),
        (CLEAN.replace("12.5", "12,5"), "line 2 has more cells"),
        (CLEAN.replace("12.5", '"1,250"'), "decimal or thousands"),
        (CLEAN.replace("12.5", "10-15"), "line 2, column 'cohesion_kpa': '10-15' is not a number"),
        (CLEAN.replace("28.5", "-28.5"), "line 3, column 'friction_deg': -28.5 is impossible"),
        ("", "no row of headings"),
    ],
)
def test_faulty_tables(site, text, words):
    assert words in site.refused(material=geology(site, site.text("t.csv", text)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_from_windows(tmp_path, encoding):
    (tmp_path / "mes données" / "sub dir").mkdir(parents=True)
    site = Site(tmp_path / "mes données")
    site.raster("sub dir/dém.tif", plane())
    text = site.scenario(terrain={"dem": "DEM"}).read_text().replace('"DEM"', r"'sub dir\dém.tif'")
    site.text("scenario.toml", text.replace("\n", "\r\n"), encoding)
    assert (
        succeed("run", site.folder / "scenario.toml", "-o", site.out, "--no-report")["cells"][
            "valid"
        ]
        == 600
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"dem.tif"', r'"C:\data\dem.tif"', "line 2"),
        ('"dem.tif"', r'"C:\data\dem.tif"', "single quotes"),
        ('"dem.tif"', r'"data\new.tif"', "single quotes"),
        ('"dem.tif"', '"dem.tiff"', "Did you mean 'dem.tif'"),
        ("cohesion_kpa", "cohesion", "material.cohesion: unknown key. Did you mean 'cohesion_kpa'"),
        ("18.8", '"18.8"', "without quotes"),
        ("18.8", "true", "Write a number"),
        ("18.8", "nan", "finite"),
        ("format = 1", "format = 2\nnew_key = 1", "Upgrade hazardmap"),
        ("format = 1", "", "Add format = 1"),
        ("format = 1", "format = 1\nmin_slope_deg = 3", "belongs under [terrain]"),
        ('"thickness_m"', '"depth_m" = 2, "thickness_m"', "exclude each other"),
    ],
)
def test_faulty_toml(site, old, new, words):
    path = site.scenario()
    path.write_text(path.read_text().replace(old, new))
    message = refuse("check", path)
    assert "scenario.toml" in message
    assert words in message


def test_earthquake_names_stay_inside_the_result(site):
    site.layers = None
    names = ["../x", "..", "/tmp/x", "X", "a\\b", "CON", "=1+1", "é" * 300]
    before = set(site.scenario().parent.iterdir())
    summary = site.run(earthquake=[{"name": name, "arias_m_s": 1} for name in names])
    assert [each["name"] for each in summary["earthquakes"]] == names
    assert set(site.folder.iterdir()) == before | {site.out}
    assert len(list(site.out.glob("earthquakes/*/displacement.tif"))) == len(names)
    assert len({each["folder"].casefold() for each in summary["earthquakes"]}) == len(names)


def test_check_reports_every_problem_at_once(site):
    site.raster("weight.tif", np.full((20, 30), -1))
    site.raster("depth.tif", np.full((20, 30), -2))
    site.raster("wet.tif", np.zeros((20, 30)), crs=None)
    material = geology(site, site.text("t.csv", "unit,cohesion_kpa\nGrès,3\n")) | {
        "friction_deg": 120,
        "unit_weight_kn_m3": "weight.tif",
        "thickness_m": "depth.tif",
        "saturation": "wet.tif",
    }
    scenario = site.scenario(
        terrain={"dem": "dem.tif", "min_slope": 3} if site.raster("dem.tif", plane()) else None,
        material=material,
        earthquake=[POINT_SOURCE | {"longitude": 121.88}, {"shakemap": "absent.xml"}],
        model={"displacement": "jibson-kefer-1994"},
        inventory={"path": site.text("slides.geojson", "{")},
    )
    keys = [line.split(": ")[1] for line in refuse("check", scenario).splitlines()[1:]]
    assert sorted(keys) == [
        "earthquake[1]",
        "earthquake[2].shakemap",
        "inventory",
        "material.friction_deg",
        "material.geology.map",
        "material.saturation",
        "material.thickness_m",
        "material.unit_weight_kn_m3",
        "model.displacement",
        "terrain.min_slope",
    ]


def test_check_samples_a_huge_dem(site):
    site.raster("small.tif", plane(shape=(200, 200)))
    site.text(
        "huge.vrt",
        f'<VRTDataset rasterXSize="200000" rasterYSize="200000"><SRS>{UTM}</SRS>'
        "<GeoTransform>500000, 1, 0, 4200000, 0, -1</GeoTransform>"
        '<VRTRasterBand dataType="Float32" band="1"><SimpleSource>'
        '<SourceFilename relativeToVRT="1">small.tif</SourceFilename>'
        '<SrcRect xOff="0" yOff="0" xSize="200" ySize="200"/>'
        '<DstRect xOff="0" yOff="0" xSize="200000" ySize="200000"/>'
        "</SimpleSource></VRTRasterBand></VRTDataset>",
    )
    found = succeed("check", site.scenario(terrain={"dem": "huge.vrt"}))
    assert found["share_read"] < 1e-4
    assert found["ranges"]["terrain.dem"]["maximum"] == pytest.approx(100 + 1990 * 3**-0.5)
