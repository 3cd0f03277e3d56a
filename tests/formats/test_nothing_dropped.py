"""What a file holds or a library remarks is used, or else said."""

import shutil

import numpy as np
import pytest
import rasterio.shutil
import shapely
import xarray as xr
from affine import Affine
from pyproj import CRS, Transformer
from support import UTM, cells_box, hills, plane, safety, shakemap_xml, succeed, warned

LAYERS = "slope"
ESRI = "ncols 20\nnrows 20\nxllcorner 600000\nyllcorner 4099800\ncellsize 10\nNODATA_value {}\n"
GRASS = "north: 4100000\nsouth: 4099800\neast: 600200\nwest: 600000\nrows: 20\ncols: 20\n"


def text_grid(site, header, mark, row=10, start=1000):
    cells = [[str(start + 5 * col) for col in range(20)] for _ in range(20)]
    cells[row][:3] = [mark] * 3
    site.text("a.asc", header + "\n".join(map(" ".join, cells)))
    return {"dem": "a.asc", "crs": UTM}


@pytest.mark.parametrize("row", [0, 10])
@pytest.mark.parametrize(
    ("header", "mark"),
    [
        (GRASS, "*"),
        (GRASS + "null: *\n", "*"),
        (ESRI.format(-9999), "nan"),
        (ESRI.format(-9999), "NA"),
        (ESRI.format(-9999), "-"),
        (ESRI.format(-9999), "-1.#IND"),
        (ESRI.format("NaN"), "NaN"),
        (ESRI.format(-9999), "-99"),
        (ESRI.format(-9999), "-999"),
    ],
)
def test_voids_in_a_text_grid(site, header, mark, row):
    summary = site.run(terrain=text_grid(site, header, mark, row, start=0))
    slope = site.layer("slope")
    assert np.isnan(slope).sum() == 3
    np.testing.assert_allclose(slope[~np.isnan(slope)], 26.565, atol=0.001)
    assert warned(summary, "voids")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("mark", ["-9999", "*"])
def test_a_text_grid_that_an_editor_has_saved(site, encoding, mark):
    path = site.folder / text_grid(site, ESRI.format(-9999), mark)["dem"]
    site.text("a.asc", path.read_text(), encoding)
    site.text("a.prj", CRS(UTM).to_wkt("WKT1_ESRI"))
    assert site.run(terrain={"dem": "a.asc"})["cells"]["valid"] == 397
    assert site.layer("slope")[5, 5] == pytest.approx(26.565, abs=0.001)


def test_other_faults_of_a_text_grid(site):
    assert "line 17: 'sea' is not a number" in site.refused(terrain=text_grid(site, GRASS, "sea"))
    assert "403 values" in site.refused(terrain=text_grid(site, GRASS, "1 2"))
    site.run(terrain=text_grid(site, GRASS + "multiplier: 2\n", "*"))
    assert site.layer("slope")[5, 5] == pytest.approx(45, abs=0.002)


def test_ground_that_passes_through_minus_99_is_kept(site):
    summary = site.run(terrain=text_grid(site, GRASS, "-149", start=-149))
    assert summary["cells"]["valid"] == 400


def test_lone_pits_and_spikes(site):
    heights = hills()
    assert not warned(site.run(terrain={"dem": site.raster("a.tif", heights)}), "spikes")
    heights[20, 20], heights[50, 30:33] = 888, 1
    heights[:, 80:] += 200  # A cliff is neither.
    assert warned(
        site.run(terrain={"dem": site.raster("a.tif", heights)}), "4 lone pits", "1 to 888"
    )


def test_the_sea_is_left_out_by_one_key(site):
    site.raster("dem.tif", np.maximum(plane() - 155, 0))
    assert warned(site.run(), "level at a height of 0", "sea_level_m = 0")
    summary = site.run(terrain={"dem": "dem.tif", "sea_level_m": 0})
    assert sum(summary["area_km2"].values()) == pytest.approx(20 * 20 * 1e-4)
    assert not warned(summary, "dem.tif")
    assert np.isnan(site.layer("slope")[:, :10]).all()


@pytest.mark.parametrize("step", [0.001, 0.05])
@pytest.mark.parametrize("is_even", [True, False])
@pytest.mark.lowest
def test_a_netcdf_with_uneven_latitudes(site, step, is_even):
    site.layers = "pga"
    along = np.arange(21.0) + (0 if is_even else 0.6 * np.sin(np.arange(21) * np.pi / 10) ** 2)
    coords = {
        "lat": ("lat", 37.04 + step * (along - 10), {"units": "degrees_north"}),
        "lon": ("lon", -121.874 + step * np.arange(-10.0, 11), {"units": "degrees_east"}),
    }
    pga = xr.Variable(("lat", "lon"), np.full((21, 21), 2.0), {"units": "m s-2"})
    xr.Dataset({"pga": pga}, coords).to_netcdf(site.folder / "a.nc", engine="scipy")
    earthquake = [{"pga_g": {"path": "a.nc", "crs": 4326}, "magnitude": 7}]
    if is_even:
        assert not warned(site.run(earthquake=earthquake), "GDAL")
        assert site.layer("pga")[5, 5] == pytest.approx(2 / 9.80665, rel=1e-4)
    else:
        assert "not evenly spaced" in site.refused(earthquake=earthquake)


@pytest.mark.lowest
def test_a_warning_from_gdal_is_passed_on(site):
    site.text(
        "a.vrt",
        f'<VRTDataset rasterXSize="30" rasterYSize="20"><SRS>{UTM}</SRS>'
        "<GeoTransform>600000, 10, 0, 4100000, 0, -10</GeoTransform>"
        '<VRTRasterBand dataType="Float32" band="3"><SimpleSource><SourceFilename relativeToVRT="1">'
        f"{site.raster('p.tif', plane())}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>",
    )
    assert warned(site.run(terrain={"dem": "a.vrt"}), "a.vrt: GDAL warns", "band number")


@pytest.mark.parametrize(
    ("code", "place", "datum", "kind"),
    [
        (3828, (121, 24), "Taiwan Datum 1967", "polygon"),
        (2383, (114, 30), "Xian 1980", "shakemap"),
        (21418, (103.4, 31), "Beijing 1954", "epicentre"),
    ],
)
@pytest.mark.filterwarnings("ignore:You will likely lose")
def test_a_missing_datum_shift(site, code, place, datum, kind):
    x, y = Transformer.from_crs(4326, code, always_xy=True).transform(*place)
    site.raster("dem.tif", plane(), Affine(10, 0, x, 0, -10, y), f"EPSG:{code}")
    area = site.vector("a.gpkg", [shapely.Point(place).buffer(0.1)], "EPSG:4326")
    grid = site.text("g.xml", shakemap_xml([[40] * 4] * 4, place[0] - 0.1, place[1] + 0.1))
    source = {"longitude": place[0], "latitude": place[1], "magnitude": 7, "depth_km": 10}
    terrain = {"dem": "dem.tif", "area": area if kind == "polygon" else None}
    earthquake = {"shakemap": [{"shakemap": grid}], "epicentre": [source]}.get(kind)
    assert warned(site.run(terrain=terrain, earthquake=earthquake), datum, "World Geodetic System")
    definition = CRS(code).to_dict() | {"towgs84": "-752,-358,-179"}
    terrain["crs"] = " ".join(f"+{key}={v}" for key, v in definition.items() if v is not None)
    assert not warned(site.run(terrain=terrain, earthquake=earthquake), "is on the datum")


@pytest.mark.parametrize(("cell", "warns"), [(1, True), (30, False)])
@pytest.mark.lowest
def test_a_shift_whose_error_passes_a_cell(site, cell, warns):
    site.raster("dem.tif", plane(cell=cell), Affine(cell, 0, 6e5, 0, -cell, 41e5), "EPSG:26710")
    area = site.vector("a.gpkg", [shapely.Point(-121.87, 37.04).buffer(0.1)], "EPSG:4326")
    summary = site.run(terrain={"dem": "dem.tif", "area": area})
    assert warned(summary, "North American Datum 1927", "good only to") == warns


def test_keys_that_do_not_apply_to_their_file(site):
    mask = site.raster("m.tif", np.eye(20, 30))
    assert "Remove where" in site.refused(inventory={"path": mask, "where": "a = 1"})
    assert warned(site.run(inventory={"path": mask, "layer": "a"}), "layer key has no effect")
    slides = site.vector("s.gpkg", [cells_box(1, 1, 3, 3)])
    summary = site.run(inventory={"path": slides, "nodata": 0, "encoding": "cp932"})
    assert warned(summary, "nodata key has no effect")
    assert warned(summary, "encoding key has no effect")
    assert warned(site.run(earthquake=[{"arias_m_s": 1, "pgv_cm_s": 30}]), "pgv_cm_s is not used")


def test_the_parts_of_a_shapefile_in_capitals_have_checksums(site):
    site.vector("g.shp", [cells_box(0, 0, 9, 9)], geometry_type="Polygon")
    for part in list(site.folder.glob("g.*")):
        part.rename(part.with_name(part.name.upper()))
    summary = site.run(terrain={"dem": site.raster("dem.tif", plane()), "area": "G.SHP"})
    assert {"G.SHP", "G.SHX", "G.DBF", "G.PRJ"} <= {each["path"] for each in summary["inputs"]}


@pytest.mark.parametrize("kept_in", ["aux.xml", "vat.dbf", "img"])
@pytest.mark.lowest
def test_an_attribute_table_names_the_units(site, kept_in):
    site.layers = "factor_of_safety"
    name = site.raster("g.tif", np.tile(np.repeat([4, 9], 15), (20, 1)), dtype="uint8")
    if kept_in == "vat.dbf":
        fields = {"Value": [4, 9], "Formation": ["Murree", "Panjal"]}
        site.vector("v.shp", [cells_box(0, 0, 1, 1)] * 2, fields=fields, geometry_type="Polygon")
        shutil.copy(site.folder / "v.dbf", site.folder / "g.tif.vat.dbf")
    else:
        definition = (
            '<FieldDefn index="{}"><Name>{}</Name><Type>{}</Type><Usage>5</Usage></FieldDefn>'
        )
        columns = enumerate([("OID", 0), ("VALUE", 0), ("Formation", 2)])
        site.text(
            "g.tif.aux.xml",
            '<PAMDataset><PAMRasterBand band="1"><GDALRasterAttributeTable>'
            + "".join(definition.format(index, *column) for index, column in columns)
            + '<Row index="0"><F>0</F><F>4</F><F>Murree</F></Row>'
            + '<Row index="1"><F>1</F><F>9</F><F>Panjal</F></Row>'
            + "</GDALRasterAttributeTable></PAMRasterBand></PAMDataset>",
        )
    if kept_in == "img":
        rasterio.shutil.copy(site.folder / name, site.folder / (name := "g.img"), "HFA")
    for rows in ("Murree,12\nPanjal,20", "4,12\n9,20"):
        table = site.text("t.csv", f"Formation,cohesion_kpa\n{rows}")
        site.run(material={"geology": {"map": name, "field": "formation", "table": table}})
        found = site.layer("factor_of_safety")[5, [5, 25]]
        np.testing.assert_allclose(found, safety(cohesion=np.array([12, 20])), rtol=1e-4)


def test_the_shared_grids_and_attribute_table(real_data, site):
    faults, flags = real_data.parent / "faults", ("-o", site.out, "--no-report", "--overwrite")
    for name in ("grass", "nan", "minus99"):
        succeed("run", faults / "text-grid-void" / f"{name}.toml", *flags)
        assert np.isnan(site.layer("slope")).sum() == 3
        assert np.nanmax(site.layer("slope")) == pytest.approx(26.565, abs=0.001)
    summary = succeed("run", faults / "attribute-table" / "s.toml", *flags)
    assert summary["geology_units"] == {"Murree": {"cohesion_kpa": 12, "friction_deg": 27}}
