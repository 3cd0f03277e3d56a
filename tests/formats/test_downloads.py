"""Files as they are downloaded: archives, folders, wildcards and tiles that do not line up."""

import gzip
import math
import re
import shlex
import shutil
import subprocess
import tarfile
import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from affine import Affine
from pyproj import Geod, Transformer
from support import NORTH, STORED, WEST, hills, plane, program, shakemap_xml, warned

import hazardmap as hm

LAYERS = "slope"


def pack(site, name, *files):
    if name.endswith(".zip"):
        with zipfile.ZipFile(site.folder / name, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in files:
                archive.write(site.folder / file, file)
    elif name.endswith((".tar.gz", ".tgz", ".tar")):
        with tarfile.open(site.folder / name, "w" if name.endswith("r") else "w:gz") as archive:
            for file in files:
                archive.add(site.folder / file, f"./{file}")
    else:
        (site.folder / name).write_bytes(gzip.compress((site.folder / files[0]).read_bytes()))
    return name


@pytest.fixture
def tiles(site):
    """Two tiles with what comes beside them. Returns the slope of the whole."""
    site.raster("dem.tif", hills())
    site.run("--layers", "slope")
    expected = site.layer("slope")
    shutil.rmtree(site.out)
    (site.folder / "tiles").mkdir()
    site.raster("tiles/w.tif", hills()[:, :50])
    site.raster("tiles/e.TIF", hills()[:, 50:], Affine(10, 0, WEST + 500, 0, -10, NORTH))
    site.raster("tiles/w_num.tif", np.ones((90, 50)))
    site.text("tiles/README.txt", "Heights in metres.")
    site.text("tiles/meta.xml", "<metadata/>")
    return expected


PARTS = [f"tiles/{name}" for name in ("w.tif", "e.TIF", "w_num.tif", "README.txt", "meta.xml")]


@pytest.mark.parametrize(
    "name",
    [
        "tiles",
        "tiles/*",
        "tiles/?.[tT]*",
        "ti*/**/*",
        "a.zip",
        "a.tar",
        "a.tgz",
        "a.tar.gz",
        "dem.tif.gz",
    ],
)
@pytest.mark.lowest
def test_a_dem_as_downloaded(site, tiles, name):
    if name.startswith(("a.", "dem")):
        pack(site, name, *(["dem.tif"] if name.startswith("dem") else PARTS))
    before = set(site.folder.rglob("*"))
    summary = site.run(terrain={"dem": name})
    np.testing.assert_array_equal(site.layer("slope"), tiles)
    assert {each["path"] for each in summary["inputs"]} & {name, "tiles/e.TIF"}
    assert warned(summary, "w_num.tif", "not used") == (name[:3] != "dem" and "?" not in name)
    assert {path for path in site.folder.rglob("*") if site.out not in path.parents} == {
        *before,
        site.out,
    }


def test_archives_in_a_folder_and_in_an_archive(site, tiles):
    (site.folder / "zips").mkdir()
    inner = [pack(site, "zips/w.zip", PARTS[0], PARTS[3]), pack(site, "zips/e.tif.gz", PARTS[1])]
    for name in ("zips", pack(site, "all.zip", *inner)):
        site.run(terrain={"dem": name})
        np.testing.assert_array_equal(site.layer("slope"), tiles)


def test_layers_of_the_same_ground_are_a_question_whose_remedy_works(site):
    site.raster("dtm.tif", plane(30))
    site.raster("dsm.tif", plane(10))
    message = site.refused(terrain={"dem": pack(site, "a.zip", "dtm.tif", "dsm.tif")})
    assert "'a.zip/dtm.tif' and 'a.zip/dsm.tif' cover the same ground" in message
    assert "holds no 'x.tif'" in site.refused(terrain={"dem": "a.zip/x.tif"})
    site.run(terrain={"dem": "a.zip/dtm.tif"})
    assert site.layer("slope")[5, 5] == pytest.approx(30, abs=0.002)


@pytest.mark.parametrize(
    ("driver", "name"), [("AAIGrid", "a.asc"), ("EHdr", "a.bil"), ("netCDF", "a.nc")]
)
@pytest.mark.lowest
def test_zipped_formats_with_parts(site, driver, name):
    rasterio.shutil.copy(site.folder / site.raster("p.tif", plane()), site.folder / name, driver)
    parts = [path.name for path in site.folder.glob("a.*")]
    site.run(terrain={"dem": pack(site, "b.zip", *parts)})
    assert site.layer("slope")[5, 5] == pytest.approx(30, abs=0.002)


def test_no_tile_is_passed_over(site, tiles):
    assert "Nothing matches it" in site.refused(terrain={"dem": "tiles/*.tiff"})
    site.text("tiles/n.tif", "<!DOCTYPE html><title>Log in</title>")
    assert "n.tif is a web page" in site.refused(terrain={"dem": "tiles"})


@pytest.mark.parametrize("name", ["a.zip", "a.tif.gz"])
def test_an_archive_that_is_cut_short(site, name):
    path = site.folder / pack(site, name, site.raster("p.tif", hills()))
    path.write_bytes(path.read_bytes()[:9000])
    assert f"{name} is damaged or cut short" in site.refused(terrain={"dem": name})


@pytest.mark.parametrize(("limit", "value"), [("MOST_MEMBERS", 3), ("MOST_LEVELS", 1)])
def test_archives_have_limits(site, tiles, monkeypatch, limit, value):
    monkeypatch.setattr(f"hazardmap._formats.archives.{limit}", value)
    name = pack(site, "b.zip", pack(site, "a.zip", *PARTS))
    assert "past the limit" in site.refused(terrain={"dem": name})


def test_an_archive_that_declares_too_much_is_not_read(site):
    with zipfile.ZipFile(site.folder / "a.zip", "w") as archive:
        archive.writestr("dem.tif", "x")
        archive.infolist()[0].file_size = 3 * 2**30
    assert "2,048 MB unpacked" in site.refused(terrain={"dem": "a.zip"})


@pytest.mark.parametrize(
    ("start", "words"),
    [
        (b"7z\xbc\xaf\x27\x1c", "7-Zip archive"),
        (b"LASF", "lidar point cloud"),
        (b"%PDF-1.4", "PDF document"),
        (b"version https://git-lfs.github.com/spec/v1", "Git LFS pointer"),
    ],
)
def test_a_format_that_is_not_read_is_named(site, start, words):
    (site.folder / "x.bin").write_bytes(start + bytes(500))
    for settings in (
        {"terrain": {"dem": "x.bin"}},
        {"inventory": {"path": "x.bin"}},
        {"earthquake": [{"shakemap": "x.bin"}]},
        {"material": {"geology": {"map": "dem.tif", "table": "x.bin"}}},
    ):
        message = site.refused(**settings)
        assert words in message
        assert "damaged" not in message


def waves(east_m, north_m):
    """Heights of generated ground, and its slope in degrees."""
    k = math.tau / 1500
    height = 900 + 0.2 * north_m + 100 * np.sin(k * east_m) + 60 * np.sin(k * north_m)
    gradient = np.hypot(100 * k * np.cos(k * east_m), 0.2 + 60 * k * np.cos(k * north_m))
    return height, np.degrees(np.arctan(gradient))


def ground_at(transform, shape, crs, origin):
    row, col = np.indices(shape) + 0.5
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(*transform * (col, row))
    azimuth, _, metres = Geod(ellps="WGS84").inv(0 * lon + origin[0], 0 * lat + origin[1], lon, lat)
    return waves(metres * np.sin(np.radians(azimuth)), metres * np.cos(np.radians(azimuth)))


SECOND = 1 / 3600
MOSAICS = {
    # Copernicus has 1.5″ of longitude north of 50°, and cell centres on the whole degrees.
    "widths": (
        (10.03, 50),
        (
            Affine(1.5 * SECOND, 0, 10 - 0.75 * SECOND, 0, -SECOND, 50 + 80.5 * SECOND),
            (80, 140),
            4326,
        ),
        (Affine(SECOND, 0, 10 - 0.5 * SECOND, 0, -SECOND, 50 + 0.5 * SECOND), (80, 210), 4326),
    ),
    "zones": (
        (-120, 37),
        (Affine(30, 0, 764_100, 0, -30, 4_100_400), (100, 100), 32610),
        (Affine(30, 0, 232_900, 0, -30, 4_100_400), (100, 100), 32611),
    ),
}


@pytest.mark.parametrize("case", MOSAICS)
@pytest.mark.lowest
def test_tiles_on_different_grids_have_no_stripes_or_seams(site, case):
    origin, *grids = MOSAICS[case]
    names = [
        site.raster(f"{n}.tif", ground_at(at, shape, crs, origin)[0], at, f"EPSG:{crs}")
        for n, (at, shape, crs) in enumerate(grids)
    ]
    assert warned(site.run(terrain={"dem": names}), "resampled")
    with rasterio.open(site.out / "slope.tif") as file:
        slope, expected = file.read(1), ground_at(file.transform, file.shape, file.crs, origin)[1]
    from scipy.ndimage import binary_erosion, binary_fill_holes

    known = ~np.isnan(slope)
    assert known.sum() > 1.8 * max(math.prod(shape) for _, shape, _ in grids)
    assert (binary_fill_holes(known) == known).all()
    assert np.abs(slope - expected)[binary_erosion(known, np.ones((3, 3)), 2)].max() < 0.35
    maps = hm.compute(site.folder / "scenario.toml", tile_size=37)
    np.testing.assert_array_equal(maps.slope.values, slope)


def test_tiles_of_very_different_cells_get_a_remedy_that_works(site):
    site.raster("fine.tif", plane(shape=(30, 30)))
    coarse = plane(cell=30, shape=(10, 20))[:, 10:] + 10 * math.tan(math.pi / 6)
    site.raster("coarse.tif", coarse, Affine(30, 0, WEST + 300, 0, -30, NORTH))
    command = re.search("gdalwarp .*", site.refused(terrain={"dem": "*.tif"}))[0]
    subprocess.run([program("gdalwarp"), *shlex.split(command)[1:]], cwd=site.folder, check=True)
    site.run(terrain={"dem": "merged.tif"})
    assert np.nanmedian(site.layer("slope")) == pytest.approx(30, abs=0.5)


def shakemap_rasters(site):
    """With the header that ShakeMap's mapio writes."""
    header = "BYTEORDER  LSBFIRST\nLAYOUT  BIL\nNROWS  4\nNCOLS  4\nNBANDS  1\nNBITS  32\n"
    header += "PIXELTYPE  FLOAT\nBANDROWBYTES  16.0\nTOTALROWBYTES  16.0\nULXMAP  -122.0\n"
    header += "ULYMAP  37.2\nXDIM  0.1\nYDIM  0.1\nNODATA  999.0\n"
    values = {"pga_mean": math.log(0.5), "pgv_mean": math.log(60), "mmi_mean": 8}
    values |= {"pga_std": 0.4, "pgv_std": 0.45, "psa0p3_mean": 0.1}
    for name, value in values.items():
        np.full((4, 4), value, "<f4").tofile(site.folder / f"{name}.flt")
        site.text(f"{name}.hdr", header)
    return [f"{name}.{suffix}" for name in values for suffix in ("flt", "hdr")]


WITH_PGV = {"displacement": "saygili-rathje-2008-pga-pgv"}


@pytest.mark.lowest
def test_raster_zip_is_a_shakemap_with_its_sigma(site):
    site.layers = "pgv,displacement,displacement_p84"
    name = pack(site, "raster.zip", *shakemap_rasters(site))
    assert "Add magnitude" in site.refused(earthquake=[{"shakemap": name}])
    assert "is a ShakeMap" in site.refused(earthquake=[{"pga_g": name, "magnitude": 6.9}])
    given = {"pga_g": 0.5, "pgv_cm_s": 60, "magnitude": 6.9}
    site.run(
        earthquake=[given], model=WITH_PGV, uncertainty={"pga_sigma_ln": 0.4, "pgv_sigma_ln": 0.45}
    )
    layers = ("displacement", "displacement_p84")
    expected = [site.layer(layer) for layer in layers]
    for path in (name, "pga_mean.flt"):
        site.run(earthquake=[{"shakemap": path, "magnitude": 6.9}], model=WITH_PGV, uncertainty={})
        assert site.layer("pgv")[5, 5] == pytest.approx(60, rel=STORED)
        np.testing.assert_allclose([site.layer(layer) for layer in layers], expected, rtol=1e-3)


def test_a_lone_shakemap_raster_is_converted_or_refused(site):
    site.layers = "pga,pgv"
    shakemap_rasters(site)
    files = {"pga_g": "pga_mean.flt", "pgv_cm_s": "pgv_mean.flt"}
    earthquake = {key: {"path": path, "crs": 4326} for key, path in files.items()} | {
        "magnitude": 7
    }
    spectral = earthquake | {"pga_g": {"path": "psa0p3_mean.flt", "crs": 4326}}
    assert "spectral acceleration" in site.refused(earthquake=[spectral])
    assert warned(site.run(earthquake=[earthquake], model=WITH_PGV), "pgv_mean.flt", "ln(cm/s)")
    found = site.layer("pga")[5, 5], site.layer("pgv")[5, 5]
    assert found == pytest.approx((0.5, 60), rel=STORED)


@pytest.mark.parametrize("name", ["grid.xml.gz", "a.tgz"])
def test_a_packed_grid(site, name):
    site.layers = "pga"
    pack(site, name, site.text("grid.xml", shakemap_xml([[40] * 4] * 4)))
    site.run(earthquake=[{"shakemap": name}])
    assert site.layer("pga")[5, 5] == pytest.approx(0.4, rel=STORED)
