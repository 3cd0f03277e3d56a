"""Terrain and other rasters as users bring them, through the command line."""

import subprocess

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from affine import Affine
from pyproj import Geod, Transformer
from rasterio.enums import ColorInterp
from support import (
    NO_STRENGTH,
    NORTH,
    STORED,
    TAN_30,
    TEN_METRES,
    UTM,
    WEST,
    hills,
    plane,
    program,
    read,
    safety,
    warned,
)

LAYERS = "slope,factor_of_safety"
STATE_PLANE = "EPSG:2227"
THIRTY_FEET = Affine(30, 0, 6_150_000, 0, -30, 1_840_000)


def assert_30_degrees(site, void=False):
    slope = site.layer("slope")
    np.testing.assert_allclose(slope, np.where(void, np.nan, np.full(slope.shape, 30)), atol=0.01)


def true_plane(transform, crs, facing_deg):
    """Heights that fall at 30° toward an azimuth, by geodesics from the grid's centre."""
    row, col = np.indices((21, 21)) + 0.5
    a, b, c, d, e, f = transform[:6]
    to_degrees = Transformer.from_crs(crs, 4326, always_xy=True)
    lon, lat = to_degrees.transform(a * col + b * row + c, d * col + e * row + f)
    azimuth, _, metres = Geod(ellps="WGS84").inv(
        lon * 0 + lon[10, 10], lat * 0 + lat[10, 10], lon, lat
    )
    return 1000 - TAN_30 * metres * np.cos(np.radians(azimuth - facing_deg))


@pytest.mark.parametrize("facing", [0, 90, 215])
@pytest.mark.parametrize(
    ("transform", "crs"),
    [
        (Affine(3e-4, 0, 10, 0, -3e-4, 0.003), "EPSG:4326"),
        (Affine(3e-4, 0, 10, 0, -3e-4, 60), "EPSG:4326"),
        (Affine(3e-4, 0, 179.997, 0, -3e-4, -40), "EPSG:4326"),
        (Affine(3e-4, 1e-4, 10, 1e-4, -3e-4, 60), "EPSG:4326"),
        (Affine(3e-4, 0, 1, 0, -3e-4, 50), "EPSG:4807"),
        (Affine(30, 0, 1e6, 0, -30, 8.4e6), "EPSG:3857"),
        (Affine(30, 0, 9e6, 0, -30, 5e6), "ESRI:54008"),
        (Affine(30, 0, -2e6, 0, -30, 2e6), "EPSG:5070"),
        (THIRTY_FEET, STATE_PLANE),
        (Affine(10, 0, 680_000, 0, -25, NORTH), UTM),
        (Affine(10, 0, 680_000, 0, 10, NORTH), UTM),
        (Affine(8, 6, 680_000, 6, -8, NORTH), UTM),
    ],
    ids=[
        *("equator", "60 north", "across 180", "rotated degrees", "grads", "web mercator"),
        *("sheared", "albers", "feet", "oblong cells", "south up", "rotated"),
    ],
)
def test_a_plane_keeps_its_slope_on_any_grid(site, transform, crs, facing):
    site.raster("dem.tif", true_plane(transform, crs, facing), transform, crs)
    site.run("--layers", "slope", terrain={"dem": "dem.tif", "vertical_units": "m"})
    assert_30_degrees(site)
    with rasterio.open(site.out / "slope.tif") as file:
        assert file.transform.almost_equals(transform, 1e-9)


def test_heights_in_feet(site):
    site.raster("dem.tif", plane(cell=30), THIRTY_FEET, STATE_PLANE)
    assert "vertical_units" in site.refused()
    site.run(terrain={"dem": "dem.tif", "vertical_units": "ft"})
    assert_30_degrees(site)
    site.raster("dem.tif", plane(cell=30), THIRTY_FEET, f"{STATE_PLANE}+6360")  # NAVD88 in feet.
    site.run()
    assert_30_degrees(site)
    with rasterio.open(site.folder / site.raster("dem.tif", plane() / 0.3048), "r+") as file:
        file.set_band_unit(1, "ft")
    site.run()
    assert_30_degrees(site)
    assert warned(site.run(terrain={"dem": "dem.tif", "vertical_units": "m"}), "says its heights")


VOID = np.zeros((20, 30), dtype=bool)
VOID[5:8, 5:9] = VOID[12, 20] = VOID[0, 0] = VOID[14, 10] = VOID[15, 11] = True


@pytest.mark.parametrize(
    ("mark", "tag", "warns"),
    [
        (-9999, -9999, False),
        (-32768, -32768, False),
        (-3.4e38, -3.4e38, False),
        (np.nan, None, False),
        (0, 0, False),
        (-9999, None, True),
        (-32768, None, True),
        (-9999, -32768, True),
        (np.finfo("float32").min, -3.4e38, True),
        (np.inf, None, True),
    ],
)
def test_voids(site, mark, tag, warns):
    site.layers = "slope,displacement"
    site.raster("dem.tif", np.where(VOID, mark, plane()), nodata=tag)
    summary = site.run()
    assert_30_degrees(site, VOID)
    assert np.isnan(site.layer("displacement")[VOID]).all()
    assert warned(summary, "no nodata tag") == warns


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
@pytest.mark.parametrize("kind", ["internal", "sidecar", "alpha", "band"])
def test_voids_by_mask(site, kind):
    heights, name = np.where(VOID, 0, plane()), "dem.tif"
    site.raster(name, [heights, 255 * ~VOID] if kind == "alpha" else heights)
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=kind == "internal"),
        rasterio.open(site.folder / name, "r+") as file,
    ):
        if kind == "alpha":
            file.colorinterp = [ColorInterp.gray, ColorInterp.alpha]
        else:
            file.write_mask(~VOID)
    if kind == "band":
        with rasterio.open(site.folder / "dem.tif.msk", "r+") as file:
            file.update_tags(INTERNAL_MASK_FLAGS_1=0)
    site.run()
    assert_30_degrees(site, VOID)


@pytest.mark.parametrize(("mark", "question"), [(0, "exactly 0"), (-999, "sea floor")])
def test_other_marks_raise_a_question_that_nodata_settles(site, mark, question):
    site.raster("dem.tif", np.where(VOID, mark, plane()))
    assert warned(site.run(), question, "nodata")
    site.run(terrain={"dem": {"path": "dem.tif", "nodata": mark}})
    assert_30_degrees(site, VOID)


def test_scale_and_offset_apply_after_nodata(site):
    stored = np.where(VOID, 65535, np.round((plane() - 90) / 0.004))
    with rasterio.open(
        site.folder / site.raster("dem.tif", stored, dtype="uint16", nodata=65535), "r+"
    ) as file:
        file.scales, file.offsets = [0.004], [90]
    assert site.run()["ranges"]["terrain.dem"]["minimum"] == pytest.approx(100)
    assert np.nanmax(np.abs(site.layer("slope") - 30)) < 0.02
    assert np.isnan(site.layer("slope")[VOID]).all()


def test_pixel_is_point(site):
    with rasterio.open(
        site.folder / "dem.tif", "w", "GTiff", 30, 20, 1, UTM, TEN_METRES, "float32"
    ) as file:
        file.update_tags(AREA_OR_POINT="Point")
        file.write(plane(), 1)
    # The tie point in the file is now the first cell's centre.
    assert np.float64(WEST + 5).tobytes() in (site.folder / "dem.tif").read_bytes()
    site.run()
    with rasterio.open(site.out / "slope.tif") as file:
        assert file.xy(0, 0) == (WEST + 5, NORTH - 5)


FORMATS = {"COG": "a.tif", "VRT": "a.vrt", "AAIGrid": "a.asc", "EHdr": "a.bil", "netCDF": "a.nc"}


@pytest.mark.parametrize(
    ("driver", "name"), [*FORMATS.items(), ("EHdr", "a.flt"), ("GTiff", "misnamed.asc")]
)
def test_formats(site, driver, name):
    site.layers = "displacement"
    site.raster("dem.tif", hills((30, 40)))
    site.run()
    expected = site.layer("displacement")
    rasterio.shutil.copy(site.folder / "dem.tif", site.folder / name, driver=driver)
    site.run(terrain={"dem": name})
    np.testing.assert_allclose(site.layer("displacement"), expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("driver", "name"), [*FORMATS.items(), ("ENVI", "a.dat"), ("GTiff", "a.tif")]
)
def test_a_file_that_is_cut_short(site, driver, name):
    site.raster("dem.tif", hills((600, 600)))
    rasterio.shutil.copy(site.folder / "dem.tif", site.folder / name, driver=driver)
    path = site.folder / ("dem.tif" if driver == "VRT" else name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 9 // 10])
    assert name in site.refused(terrain={"dem": name})


def test_tiles_have_no_seam(site):
    heights = hills()
    site.raster("dem.tif", heights)
    site.run()
    expected = site.layer("slope")
    tiles = [
        site.raster("se.tif", heights[40:, 50:], Affine(10, 0, WEST + 500, 0, -10, NORTH - 400)),
        site.raster("west.tif", heights[:, :51]),
        site.raster("ne.tif", heights[:40, 50:], Affine(10, 0, WEST + 500, 0, -10, NORTH)),
    ]
    site.run(terrain={"dem": tiles})
    np.testing.assert_array_equal(site.layer("slope"), expected)


def test_no_crs_or_the_wrong_one(site):
    site.raster("dem.tif", plane(), crs=None)
    assert "dem.tif has no CRS. State it with the crs key" in site.refused()
    assert "cannot be in degrees" in site.refused(terrain={"dem": "dem.tif", "crs": "EPSG:4326"})
    site.raster("deg.tif", plane(), Affine(1e-4, 0, 10, 0, -1e-4, 50), crs=None)
    assert "does not fit that CRS" in site.refused(terrain={"dem": "deg.tif", "crs": UTM})
    site.run(terrain={"dem": "dem.tif", "crs": 32610})
    assert_30_degrees(site)


def test_several_bands_or_variables_are_a_question(site):
    site.raster("dem.tif", [plane(10), plane(30)])
    assert "band = 1" in site.refused()
    rasterio.shutil.copy(site.folder / "dem.tif", site.folder / "a.nc", driver="netCDF")
    assert "'Band1', 'Band2'" in site.refused(terrain={"dem": "a.nc"})
    for dem in ({"path": "dem.tif", "band": 2}, {"path": "a.nc", "variable": "Band2"}):
        site.run(terrain={"dem": dem})
        assert_30_degrees(site)


def cohesion_at(x, y):
    return 20 + (x - WEST) / 30 + (y - NORTH) / 50


@pytest.mark.parametrize("kind", ["coarser", "finer", "degrees", "nudged"])
def test_strengths_are_aligned(site, kind):
    transform, shape, crs = {
        "coarser": (Affine(30, 0, WEST - 47, 0, -30, NORTH + 47), (12, 15), UTM),
        "finer": (Affine(0.15, 0, WEST, 0, -0.15, NORTH), (1400, 2000), UTM),
        "degrees": (Affine(4e-4, 0, -121.88, 0, -4e-4, 37.045), (25, 25), "EPSG:4326"),
        "nudged": (Affine(10, 0, WEST + 1e-9, 0, -10, NORTH - 1e-9), (20, 30), UTM),
    }[kind]
    row, col = np.indices(shape) + 0.5
    x, y = transform.c + transform.a * col, transform.f + transform.e * row
    x, y = Transformer.from_crs(crs, UTM, always_xy=True).transform(x, y)
    site.raster("c.tif", cohesion_at(x, y).clip(0), transform, crs)
    assert site.run(material={"cohesion_kpa": "c.tif"})["warnings"][1:] == []
    row, col = np.indices((20, 30)) + 0.5
    expected = safety(cohesion=cohesion_at(WEST + 10 * col, NORTH - 10 * row))
    np.testing.assert_allclose(site.layer("factor_of_safety"), expected, rtol=1e-4)


def test_codes_are_never_interpolated(site):
    site.raster("g.tif", [[1, 3]], Affine(150, 0, WEST, 0, -200, NORTH))
    site.text("t.csv", "unit,cohesion_kpa\n1,5\n2,99\n3,15\n")
    site.run(material={"geology": {"map": "g.tif", "table": "t.csv"}})
    expected = safety(cohesion=np.repeat([5, 15], 15))
    np.testing.assert_allclose(site.layer("factor_of_safety")[7], expected, rtol=1e-4)


def test_a_layer_that_covers_part_or_none(site):
    site.layers = "factor_of_safety,hazard_class"
    site.raster("c.tif", np.full((2, 3), 10), Affine(100, 0, WEST + 1e5, 0, -100, NORTH))
    message = site.refused(material={"cohesion_kpa": "c.tif"})
    assert "x 700000 to 700300" in message
    assert "x 600000 to 600300" in message
    site.raster("c.tif", [[10, np.nan], [10, 10]], Affine(100, 0, WEST, 0, -100, NORTH))
    assert warned(site.run(material={"cohesion_kpa": "c.tif"}), "c.tif covers 50.0 %")
    known = np.kron([[1, np.nan, np.nan], [1, 1, np.nan]], np.ones((10, 10)))
    np.testing.assert_allclose(site.layer("factor_of_safety"), safety() * known, rtol=1e-4)
    assert (site.layer("hazard_class")[np.isnan(known)] == 0).all()


def test_slope_units(site):
    site.raster("s.tif", [[10, 60]])
    assert "slope_units" in site.refused(terrain={"slope": "s.tif"})
    assert warned(site.run(terrain={"slope": "s.tif", "slope_units": "gradient"}), "60", "degrees")


@pytest.mark.parametrize("as_raster", [False, True])
def test_doubtful_and_impossible_strengths(site, as_raster):
    def material(key, value):
        return {key: site.raster("m.tif", np.full((20, 30), value)) if as_raster else value}

    for key, value in (("cohesion_kpa", -1), ("friction_deg", 95), ("thickness_m", 0)):
        message = site.refused(material=material(key, value))
        assert f"material.{key}" in message
        assert "impossible" in message
    assert warned(site.run(material=material("cohesion_kpa", 20_000)), "in Pa")
    assert warned(site.run(material=material("friction_deg", 0.6)), "radians")


@pytest.mark.parametrize("strength", [{}, {"cohesion_kpa": 0, "friction_deg": 0}])
def test_level_ground_at_1_g(site, strength):
    site.layers = "factor_of_safety,displacement,exceedance_probability,hazard_class"
    site.raster("dem.tif", np.full((20, 30), 12))
    summary = site.run(material=strength, earthquake=[{"pga_g": 1, "magnitude": 8}])
    assert summary["cells"]["flat"] == 600
    assert (site.layer("hazard_class") == 1).all()
    assert not site.layer("displacement").any()
    assert not site.layer("exceedance_probability").any()
    assert np.isfinite(site.layer("factor_of_safety")).all()
    assert "Infinity" not in (site.out / "summary.json").read_text("utf-8")


def test_statically_unstable_ground(site):
    site.layers = "factor_of_safety,critical_acceleration,flags"
    site.raster("dem.tif", plane(45))
    summary = site.run(material={"cohesion_kpa": 0})
    np.testing.assert_allclose(site.layer("factor_of_safety"), TAN_30, rtol=1e-4)
    assert (site.layer("critical_acceleration") < 0).all()
    assert (site.layer("flags") & 2).all()
    assert summary["cells"]["statically_unstable"] == 600


def test_a_deep_water_table_is_dry(site):
    site.run(material={"saturation": None, "water_table_depth_m": 30})
    np.testing.assert_allclose(site.layer("factor_of_safety"), safety(), rtol=1e-4)


def test_real_hgt_tiles_equal_the_mosaic(real_data, site):
    folder = real_data / "loma_prieta"
    site.run("--layers", "slope", terrain={"dem": folder / "dem.tif"})
    mosaic = site.layer("slope")
    site.run("--layers", "slope", terrain={"dem": sorted((folder / "tiles").iterdir())})
    assert site.layer("slope").shape == (1201, 2401)
    # The mosaic's corner is 0.6° south and 0.55° east of the tiles'. The seam is at 122° W.
    np.testing.assert_allclose(
        site.layer("slope")[721:1199, 661:1860], mosaic[1:479, 1:1200], STORED, 1e-4
    )


def test_real_files_without_a_crs(real_data, site):
    gradient = real_data / "loma_prieta" / "global_grad.tif"
    assert "crs key" in site.refused(terrain={"dem": real_data / "gorkha" / "srtmgl1_west.asc"})
    cohesion = real_data / "loma_prieta" / "global_cohesion_10i_kPa.flt"
    assert "EPSG:4326" in site.refused(material={"cohesion_kpa": cohesion})
    site.run(terrain={"slope": gradient, "slope_units": "gradient", "crs": "EPSG:4326"})
    np.testing.assert_allclose(
        site.layer("slope"), np.degrees(np.arctan(read(gradient))), rtol=STORED
    )
    mistaken = site.run(terrain={"slope": gradient, "slope_units": "degrees", "crs": "EPSG:4326"})
    assert warned(mistaken, "tangent")


def test_a_dem_clipped_by_gdalwarp_with_an_alpha_band(site):
    site.layers = "slope"
    site.raster("in.tif", plane())
    bounds = map(str, (WEST - 50, NORTH - 200, WEST + 300, NORTH))
    command = [program("gdalwarp"), "-q", "-dstalpha", "-te", *bounds, "in.tif", "dem.tif"]
    subprocess.run(command, cwd=site.folder, check=True)
    site.run(material=NO_STRENGTH | {"critical_acceleration_g": 0.2})
    assert_30_degrees(site, np.arange(35) < 5)
