"""Layers as Cloud Optimized GeoTIFF sheets under a VRT."""

import json
import os
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import rasterio
import shapely
from support import NORTH, POINT_SOURCE, ROOT, WEST, cells_box, hills, qgis_python, read, succeed

import hazardmap as hm
from hazardmap._geo.grid import Grid
from hazardmap._report import shown
from hazardmap._report.forecast import FORECAST
from hazardmap._report.hazard_classes import hazard_legend
from hazardmap._report.layers import LAYERS

pytestmark = pytest.mark.filterwarnings("ignore::hazardmap.HazardmapWarning")


def both(site, size, shape=(90, 110), **settings):
    """The summaries of a run into "whole", and of one in sheets into "out"."""
    heights = 1.5 * hills(shape)
    heights[:45, :45] = np.nan
    site.raster("dem.tif", heights)
    scenario = site.scenario(**{"earthquake": [POINT_SOURCE]} | settings)
    return hm.run(scenario, site.folder / "whole"), hm.run(scenario, site.out, sheet_size=size)


@pytest.mark.lowest
def test_sheets_hold_what_one_file_does(site):
    whole, found = both(site, 40, earthquake=[POINT_SOURCE, POINT_SOURCE | {"name": "a & b"}])
    assert (found["layers"], found["cells"]) == (whole["layers"], whole["cells"])
    for name in whole["layers"]:
        with (
            rasterio.open(site.out / f"{name}.vrt") as one,
            rasterio.open(site.folder / "whole" / f"{name}.tif") as other,
        ):
            np.testing.assert_array_equal(one.read(1), other.read(1))
            for key in ("transform", "crs", "units", "descriptions", "dtypes"):
                assert getattr(one, key) == getattr(other, key)
            np.testing.assert_equal(one.nodata, other.nodata)
    assert not list(site.out.glob("*.tif"))
    # Of nine, the first has no terrain.
    assert len(list((site.out / "sheets" / "slope").iterdir())) == 8
    assert (site.out / "map.png").read_bytes() == (site.folder / "whole" / "map.png").read_bytes()

    hm.run(
        site.folder / "scenario.toml", site.out, overwrite=True, layers=["slope"], sheet_size=200
    )
    assert [each.name for each in (site.out / "sheets").iterdir()] == ["slope"]
    hm.run(site.folder / "scenario.toml", site.out, overwrite=True, layers=["slope"])
    assert not (site.out / "sheets").exists()


def test_a_sheet_is_cloud_optimized_with_overviews_of_its_own_cells(site):
    site.raster("dem.tif", hills((1100, 1301)))
    site.run("--layers", "slope,hazard_class", "--sheet-size", 2000)
    for name in ("slope", "hazard_class"):
        path = site.out / "sheets" / name / f"{name}_000_000.tif"
        with rasterio.open(path) as file:
            assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
            assert file.overviews(1) == [2, 4]
            values = file.read(1)
        with rasterio.open(path, overview_level=1) as file:
            np.testing.assert_array_equal(file.read(1)[:, :-1], values[2::4, 2::4])
        check = [
            "-m",
            "osgeo_utils.samples.validate_cloud_optimized_geotiff",
            "--full-check=yes",
            path,
        ]
        printed = subprocess.run(
            [qgis_python(), *check], capture_output=True, text=True, check=True
        )
        assert "is a valid cloud optimized GeoTIFF" in printed.stdout


@pytest.mark.parametrize("size", [None, 37, 50])
def test_sketches_are_the_same_however_the_grid_is_cut(site, monkeypatch, size):
    monkeypatch.setattr(shown, "MOST_CELLS", 300)
    both(site, size)
    with rasterio.open(site.folder / "whole" / "slope.tif") as file:
        grid = Grid(*file.shape, file.transform, None)
    kept = []
    monkeypatch.setattr("hazardmap._maps.map_sheet.write_map", lambda _, it, __: kept.append(it))
    hm.run(site.folder / "scenario.toml", site.out, overwrite=True, sheet_size=size)
    read_back = shown.Shown.of_folder(site.folder / "whole", grid)
    assert kept[0].step == 8
    legend = hazard_legend([1, 5, 15])
    for layer in (*(LAYERS[name] for name in LAYERS if name in read_back.names), FORECAST):
        layer = replace(layer, legend=legend) if layer.name == "hazard_class" else layer
        np.testing.assert_array_equal(kept[0].values(layer), read_back.values(layer))


def test_every_command_takes_sheets(site):
    both(site, 64)
    road = shapely.LineString([(WEST + 5, NORTH - 655), (WEST + 1095, NORTH - 355)])
    assets = site.folder / site.vector("assets.gpkg", [road, cells_box(60, 60, 70, 70)])
    scars = site.folder / site.vector(
        "scars.gpkg", [cells_box(n, 60, n + 2, 66) for n in range(5, 100, 9)]
    )

    def results(name):
        folder, out = site.folder / name, site.folder / f"from {name}"
        study = site.text(
            "study.toml",
            f'format = 1\nsite = {{ name = "a", result = "{name}", inventory = "scars.gpkg" }}',
        )
        hit = succeed("runout", folder, "-o", out / "r", *["--sheet-size", 50] * (name == "out"))
        succeed("export", folder, "-o", out / "map.mbtiles", "--map", "displacement.vrt")
        return [
            succeed("validate", folder, scars, "-o", out / "v")["auc"],
            *succeed("exposure", folder, assets, "-o", out / "e")["length_km"].values(),
            succeed("zones", folder, "-o", out / "z", "--class", "moderate")["area_km2"],
            succeed("paleo", site.folder / study, "-o", out / "p")["sites"][0][
                "critical_acceleration_g"
            ],
            hit["impact"]["hit_km2"],
            succeed("exposure", out / "r", assets, "-o", out / "h")["hit"]["count"]["expected"],
            float(hm.open_result(folder)["displacement"].mean()),
        ]

    assert results("out") == pytest.approx(results("whole"), rel=1e-6)
    assert len({each.read_bytes() for each in site.folder.glob("from */map.mbtiles")}) == 1


def test_qgis_opens_moved_sheets_styled(site):
    _, summary = both(site, 64)
    moved = shutil.move(site.out, site.folder / "séisme & co")
    printed = subprocess.run(
        [qgis_python(), ROOT / "tests" / "qgis_probe.py", moved / "map.qgz", site.folder],
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(site.folder)},
        capture_output=True,
        check=True,
        timeout=120,
    )
    layers = json.loads(printed.stdout)["layers"]
    for name in set(summary["layers"]) - {"hillshade"}:
        assert layers[name]["valid"]
        assert layers[name]["legend"] == layers[name]["legend_alone"] != []


def test_resume_keeps_finished_sheets_and_mends_a_damaged_one(site):
    def stop(_, done, __):
        if done == 5:
            raise KeyboardInterrupt

    whole, _ = both(site, 30)
    scenario, out = site.folder / "scenario.toml", site.folder / "again"
    with pytest.raises(KeyboardInterrupt):
        hm.run(scenario, out, sheet_size=30, workers=1, progress=stop)
    damaged, sound, *_ = sorted(site.folder.glob(".again*/new/sheets/slope/*"))
    damaged.write_bytes(damaged.read_bytes()[:-9] + bytes(9))
    made = sound.stat().st_mtime_ns
    with pytest.raises(hm.InputError, match="--sheet-size changed"):
        hm.run(scenario, out, sheet_size=40, resume=True)
    assert hm.run(scenario, out, sheet_size=30, resume=True)["cells"] == whole["cells"]
    assert (out / "sheets" / "slope" / sound.name).stat().st_mtime_ns == made
    np.testing.assert_array_equal(
        read(out / "slope.vrt"), read(site.folder / "whole" / "slope.tif")
    )


def test_a_sheet_that_is_too_small_is_refused(site):
    assert "Give 16 cells or more" in site.refused("--sheet-size", 0)
