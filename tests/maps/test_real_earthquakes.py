"""The shipped scenarios on the real data, against values that were computed independently."""

import shutil

import numpy as np
import pyogrio
import pytest
import shapely
from affine import Affine
from pyproj import Geod
from support import ROOT, read, safety, succeed, value_at, warned

import hazardmap as hm

# lon, lat, slope, FS, ac, PGA, then Ia and D by ShakeMap, then Ia and D by equation 4.
CELLS = [
    (-121.90, 37.05, 12.67, 3.579, 0.5656, 0.6895, 6.056, 0.0853, 1.921, 0.01596),
    (-121.85, 37.11, 28.19, 1.547, 0.2582, 0.6698, 5.713, 8.636, 1.612, 1.361),
    (-122.00, 37.12, 20.54, 2.172, 0.4114, 0.7094, 6.409, 0.9806, 1.221, 0.08715),
    (-121.90, 37.30, 0.6051, 75.65, 0.7884, 0.2892, 1.065, 0, 0.544, 0),
]
STATIC = ["slope", "factor_of_safety", "critical_acceleration"]


def run_shipped(real_data, site, *changes, name="loma-prieta"):
    text = (ROOT / "scenarios" / f"{name}.toml").read_text("utf-8")
    for old, new in (("../data", real_data.as_posix()), *changes):
        assert old in text
        text = text.replace(old, new)
    shutil.copy(ROOT / "scenarios" / "kashmir-strengths.csv", site.folder)
    return succeed("run", site.folder / site.text("s.toml", text), "-o", site.out, "--no-report")


def values(site, names, cell):
    return [value_at(site.out / f"{name}.tif", *cell[:2]) for name in names]


def test_by_shakemap(real_data, site):
    validation = run_shipped(real_data, site)["validation"]
    assert (validation["cells"], validation["landslide_cells"]) == (366_317, 1_426)
    assert validation["auc"] == pytest.approx(0.761, abs=0.003)
    assert validation["landslide_index"]["auc"] > 0.825  # Shaking alone, which beats the USGS maps.
    assert validation["baselines"] == pytest.approx({"slope": 0.701, "shaking": 0.825}, abs=0.003)
    assert (
        "The displacement map does no better than shaking alone (AUC 0.825)."
        in validation["verdict"]
    )
    for cell in CELLS:
        found = values(site, [*STATIC, "pga", "arias_intensity", "displacement"], cell)
        assert found == pytest.approx(cell[2:8], rel=0.005)


def test_by_point_source(real_data, site):
    run_shipped(real_data, site, ("shakemap =", "# shakemap ="))
    folder = real_data / "loma_prieta"
    usgs = {
        "usgs_godt_2008.tif": 0.797,
        "usgs_nowicki_2014.tif": 0.812,
        "usgs_jessee_2018.tif": 0.741,
    }
    validation = hm.validate(
        site.out,
        folder / "landslides.geojson",
        mapped_area=folder / "study_area.geojson",
        beside=[folder / name for name in usgs],
    )
    assert validation["auc"] == pytest.approx(0.760, abs=0.003)
    assert validation["baselines"]["shaking"] == pytest.approx(0.854, abs=0.003)
    assert validation["beside"] == pytest.approx(usgs, abs=0.003)
    for cell in CELLS:
        found = values(site, [*STATIC, "arias_intensity", "displacement"], cell)
        assert found == pytest.approx(cell[2:5] + cell[8:], rel=0.005)


def test_with_the_usgs_strength_rasters(real_data, site):
    summary = run_shipped(
        real_data,
        site,
        ("cohesion_kpa = 10\nfriction_deg = 30\n", ""),
        ("# cohesion_kpa", "cohesion_kpa"),
        ("# friction_deg", "friction_deg"),
    )
    assert warned(summary, "global_cohesion_10i_kPa.flt covers")
    lon, lat, slope = CELLS[1][:3]
    cohesion, friction = (
        value_at(real_data / "loma_prieta" / f"global_{name}.flt", lon, lat)
        for name in ("cohesion_10i_kPa", "friction_deg")
    )
    found = value_at(site.out / "factor_of_safety.tif", lon, lat)
    assert found == pytest.approx(safety(slope, cohesion / 10, friction), rel=0.005)
    assert np.isnan(read(site.out / "displacement.tif")[:60]).all()  # North of the USGS grids.


def test_gorkha_against_a_raster_mask(real_data, site):
    validation = run_shipped(real_data, site, ("rupture =", "# rupture ="), name="gorkha")[
        "validation"
    ]
    assert validation["auc"] == pytest.approx(0.683, abs=0.003)
    assert validation["landslide_index"]["auc"] > 0.683 + 0.05
    assert validation["baselines"] == pytest.approx({"slope": 0.660, "shaking": 0.650}, abs=0.003)


def test_kashmir_with_uniform_strengths(real_data, site):
    keys = ("[material.geology]", "map =", "field =", "table =")
    uniform = [(f"\n{key}", f"\n# {key}") for key in keys]
    validation = run_shipped(real_data, site, *uniform, name="kashmir")["validation"]
    assert validation["landslides"]["total"] == 2_682
    assert validation["auc"] == pytest.approx(0.744, abs=0.003)
    assert validation["landslide_index"]["auc"] > 0.744 + 0.05
    assert validation["baselines"] == pytest.approx({"slope": 0.706, "shaking": 0.706}, abs=0.003)


def test_kashmir_by_polygons_and_by_the_raster_s_attribute_table(real_data, site):
    summary = run_shipped(real_data, site, name="kashmir")
    assert len(summary["geology_units"]) == 9
    assert "assumed" in summary["note"]
    by_polygons = site.layer("critical_acceleration")
    shutil.rmtree(site.out)
    table = (ROOT / "scenarios" / "kashmir-strengths.csv").read_text("utf-8")
    changes = ("geology.shp", "geology.tif"), ("kashmir-strengths", "short")
    site.text("short.csv", table.replace(" Fm", ""))
    run_shipped(real_data, site, *changes, name="kashmir")
    assert (
        np.isclose(site.layer("critical_acceleration"), by_polygons, equal_nan=True).mean() > 0.98
    )


def test_iburi_polygons_keep_their_area_on_a_5_m_grid(real_data, site):
    scars = real_data / "inventories" / "iburi_scars.zip"
    generated = np.broadcast_to(np.arange(5300) // 100, (6700, 5300))
    corner = Affine(5, 0, 567_500, 0, -5, 4_748_500)
    site.raster("map.tif", generated, corner, "EPSG:32654", "uint8", tiled=True, compress="deflate")
    inventory = {"path": scars, "encoding": "cp932"}
    findings = hm.validate(site.folder / "map.tif", inventory, site.out)
    polygons = shapely.from_wkb(pyogrio.raw.read(scars, columns=[])[2])
    geod = Geod(ellps="WGS84")
    area_m2 = sum(abs(geod.geometry_area_perimeter(each)[0]) for each in polygons if each)
    assert findings["landslides"]["scored"] > 6110
    assert findings["landslide_cells"] * 25 == pytest.approx(area_m2, rel=0.05)
    assert "出典" in pyogrio.read_info(site.out / "landslides.gpkg")["fields"]
