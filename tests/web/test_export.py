"""Exports, read back by GDAL and by QGIS."""

import io
import json
import os
import shutil
import sqlite3
import subprocess
import zipfile
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
from grids import GRIDS, SPECKS, lonlat, patches, run_on, run_with_specks
from PIL import Image, ImageColor
from pyproj import Transformer
from support import ROOT, qgis_python, refuse, succeed, warned

pytestmark = pytest.mark.filterwarnings("ignore::hazardmap.HazardmapWarning")
COLOURS = ["#ffffd9", "#fed976", "#fd8d3c", "#bd0026", "#2d004b"]
IN_QGIS = """
import json, sys
from qgis.core import *
application = QgsApplication([], False)
application.initQgis()
found = []
for path in sys.argv[2:]:
    layer = QgsRasterLayer(path, "layer")
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    to_own = QgsCoordinateTransform(degrees, layer.crs(), QgsProject.instance())
    found.append([
        [layer.dataProvider().sample(to_own.transform(QgsPointXY(*place)), band)[0] for band in (1, 2, 3)]
        for place in json.loads(sys.argv[1])
    ])
print(json.dumps(found))
"""


def colours_at(path, lon, lat):
    with rasterio.open(path) as file:
        x, y = Transformer.from_crs(4326, file.crs, always_xy=True).transform(lon, lat)
        x = np.where(x < file.bounds.left, x + 360, x) if file.crs.is_geographic else x
        return np.array(list(file.sample(zip(x, y, strict=True))))


def expected(site, row, col):
    return [
        (*ImageColor.getrgb(COLOURS[each - 1]), 255)
        for each in site.layer("hazard_class")[row, col]
    ]


@pytest.mark.parametrize(
    "name", [pytest.param(each, marks=[pytest.mark.lowest] * (each == "turned")) for each in GRIDS]
)
def test_every_cell_has_its_colour_in_its_place(site, name):
    run_on(site, name, report=False)
    row, col = np.random.default_rng(0).integers((0, 0), (90, 110), (400, 2)).T
    for ending in ("kmz", "mbtiles"):
        path = site.folder / f"map.{ending}"
        assert (
            succeed("export", site.out, "-o", path, "--map", "hazard_class")["map"]
            == "hazard_class"
        )
        np.testing.assert_array_equal(
            colours_at(path, *lonlat(name, col + 0.5, row + 0.5)), expected(site, row, col)
        )
        if name == "turned":
            assert colours_at(path, *lonlat(name, np.array([55]), np.array([-5])))[0, 3] == 0


def test_qgis_reads_both(site):
    run_on(site, "projected", report=False)
    paths = [site.folder / f"map.{ending}" for ending in ("kmz", "mbtiles")]
    for path in paths:
        succeed("export", site.out, "-o", path, "--map", "hazard_class")
    row, col = np.random.default_rng(0).integers((0, 0), (90, 110), (60, 2)).T
    places = json.dumps(np.transpose(lonlat("projected", col + 0.5, row + 0.5)).tolist())
    printed = subprocess.run(
        [qgis_python(), "-c", IN_QGIS, places, *paths],
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(site.folder)},
        capture_output=True,
        check=False,
        timeout=120,
    )
    for found in json.loads(printed.stdout):
        np.testing.assert_array_equal(found, np.array(expected(site, row, col))[:, :3])


def test_a_speck_shows_at_every_zoom(site):
    run_with_specks(site, (810, 4400), report=False)
    path = site.folder / "map.kmz"
    assert warned(
        succeed("export", site.out, "-o", path, "--map", "critical_acceleration"),
        "the worst of its cells",
    )
    with zipfile.ZipFile(path) as archive:
        assert patches(Image.open(archive.open("map.png")), "#225ea8") == len(SPECKS) - 1
    succeed("export", site.out, "-o", path := site.folder / "map.mbtiles")
    with closing(sqlite3.connect(path)) as database:
        about = dict(database.execute("SELECT * FROM metadata"))
        counts = dict.fromkeys(range(int(about["minzoom"]), int(about["maxzoom"]) + 1), 0)
        for zoom, data in database.execute("SELECT zoom_level, tile_data FROM tiles"):
            counts[zoom] += patches(Image.open(io.BytesIO(data)), COLOURS[3])
    assert len(counts) > 5
    assert set(counts.values()) == {len(SPECKS) - 1}


def test_it_carries_the_note_and_warnings_as_text(site):
    note = "<b>Assumed</b> & ]]> generated"
    summary = site.run(earthquake=[{"arias_m_s": 15}], note=note, title="a <i> b")
    succeed("export", site.out, "-o", path := site.folder / "new" / "MAP.KMZ", "--map", "slope.tif")
    with zipfile.ZipFile(path) as archive:
        name, description = (
            each.text for each in ElementTree.fromstring(archive.read("doc.kml"))[0][:2]
        )
    assert name == "a &lt;i&gt; b: Slope"
    said = ["".join(each.itertext()) for each in ElementTree.fromstring(f"<r>{description}</r>")]
    assert said[0] == note
    assert any(summary["warnings"][0] in each for each in said)


@pytest.mark.parametrize(
    "folder", ["format-1/result", "version-0.2/bluff", "version-0.2/periods", "version-0.2/study"]
)
def test_released_results_export(site, folder):
    found = succeed("export", ROOT / "tests" / "released" / folder, "-o", site.folder / "map.kmz")
    with rasterio.open(found["path"]) as file:
        red, green, blue, alpha = file.read().reshape(4, -1)[:, ::97].astype(int)
    drawn = {f"#{each:06x}" for each in np.unique((red << 16 | green << 8 | blue)[alpha > 0])}
    assert drawn
    assert drawn <= {each["colour"] for each in found["legend"]}


def test_it_names_the_return_period_of_its_layer(site):
    folder, path = ROOT / "tests/released/version-0.2/periods", site.folder / "map.kmz"
    succeed("export", folder, "-o", path, "--map", "displacement_2475y")
    with zipfile.ZipFile(path) as archive:
        assert b"Exceeded once in 2,475 years" in archive.read("doc.kml")


@pytest.mark.parametrize(("layer", "mark"), [("hazard_class", "Entry "), ("displacement", '"inf"')])
def test_a_style_that_leaves_values_out_is_refused(site, layer, mark):
    site.run()
    lines = (style := site.out / f"{layer}.qml").read_text("utf-8").splitlines()
    style.write_text("".join(each for each in lines if mark not in each or "Low" in each), "utf-8")
    assert "has no colour" in refuse(
        "export", site.out, "-o", site.folder / "a.kmz", "--map", layer
    )
    assert not list(site.folder.glob("*.kmz"))


def test_what_is_refused(site):
    site.run()
    path = site.folder / site.text("mine.kmz", "mine")
    assert "add --overwrite" in refuse("export", site.out, "-o", path)
    assert "Name it .kmz or .mbtiles" in refuse("export", site.out, "-o", site.folder / "map.png")
    assert "'slope'" in refuse("export", site.out, "-o", path, "--overwrite", "--map", "slop")
    succeed("zones", site.out, "-o", site.folder / "z")
    assert "the map that it was made from" in refuse("export", site.folder / "z", "-o", path)
    shutil.copyfile(site.out / "hillshade.qml", site.out / "slope.qml")
    assert "slope.qml holds no classes" in refuse(
        "export", site.out, "-o", path, "--overwrite", "--map", "slope"
    )
    assert path.read_text("utf-8") == "mine"
    succeed("export", site.out, "-o", path, "--overwrite")
    assert zipfile.is_zipfile(path)
