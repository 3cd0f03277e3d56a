"""What the forms hand to the command. One QGIS process fills them in, and the test runs the rest."""

import json
import sys
import tomllib

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from affine import Affine
from driving import drive, load
from support import NORTH, ROOT, UTM, WEST, Site, cells_box, plane, read, safety, succeed

from hazardmap._core.errors import Review
from hazardmap._formats.dem import Dem, settle_heights
from hazardmap._formats.rasters.attribute_table import attribute_table
from hazardmap._formats.rasters.raster import Raster
from hazardmap._formats.settings.load import parse

WAYS = ("file", "zip", "tar", "netcdf", "gpkg1", "gpkg2", "temporary", "memory")
METRES = {"m": 1, "ft": 0.3048, "cm": 0.01}
FEET = plane(12) / 0.3048
# Notes the arguments, and keeps the copies that the form will delete.
RECORDER = """#!/bin/sh
for each; do case $each in --output=*) out=${each#--output=};; esac; done
mkdir -p "$out"
printf '%s\\n' "$@" >"$out.arguments"
[ "$1" != exposure ] || cp "$3" "$out.gpkg"
"""
REAL = f"""#!{sys.executable}
import sys
sys.path.insert(0, {str(ROOT)!r})
from hazardmap._cli import main
main()
"""


def write_raster(site, name, values, unit, scale=1, offset=0, **options):
    with rasterio.open(site.folder / site.raster(name, values, **options), "r+") as file:
        file.units, file.scales, file.offsets = [unit], [scale], [offset]


def write_rasters(site):
    """A 12° plane in feet, kept in every way, and then seeded mixes. Returns their heights in metres."""
    cases, heights_m, random = {}, {}, np.random.default_rng(0)
    for way in WAYS:
        write_raster(site, f"feet-{way}.tif", FEET, "ft")
        cases[f"feet-{way}"], heights_m[f"feet-{way}"] = {"way": way, "voids": []}, plane(12)
    for number in range(48):
        name, way, unit = f"mix-{number}", WAYS[number % 8], str(random.choice(list(METRES)))
        # GDAL's GeoPackage driver has a scale and an offset of its own.
        is_packed = random.random() < 0.5 and not way.startswith("gpkg")
        scale, offset = (0.25, 100) if is_packed else (1, 0)
        cells = random.integers(1, 40, (6, 7))
        values = cells * scale + offset
        one, other = (float(each) for each in random.choice(values.ravel(), 2))
        voids = [[], [[one, one]], [[one, one], [other, other]], [[one, one + 2]]][
            random.integers(4)
        ]
        dtype = "float32" if way.startswith("gpkg") else "int16"
        write_raster(site, f"{name}.tif", cells, unit, scale, offset, dtype=dtype, nodata=5)
        is_void = np.any([cells == 5, *((values >= a) & (values <= b) for a, b in voids)], axis=0)
        cases[name] = {"way": way, "voids": voids}
        heights_m[name] = np.where(is_void, np.nan, values * METRES[unit])
    site.text("cases.json", json.dumps(cases))
    site.raster("tagged.tif", plane(12), nodata=100)
    site.raster("bands.tif", [plane(40), plane(12), plane(5)])
    write_raster(site, "cubits.tif", FEET, "cubits")
    return heights_m | {
        name: plane(12)
        for name in (
            *("tag unticked", "band chosen", "band shown", "virtual"),
            *("vertical", "vertical overridden", "vertical copied", "vertical copied overridden"),
        )
    }


def write_the_rest(site):
    site.run()
    site.raster("sources.tif", np.eye(20, 30))
    houses = [shapely.Point(WEST + 20 * n, NORTH - 50) for n in range(1, 5)]
    fields = {"geom": ["東", "西", "南", "北"], "people": [1, 2, 3, 500]}
    site.vector("houses.shp", houses, "EPSG:32611", fields, geometry_type="Point", encoding="cp932")
    (site.folder / "houses.cpg").unlink(missing_ok=True)
    point = {"type": "Point", "coordinates": [-121.875, 37.04]}
    odd = {"lanes": [1, 2], "names": ["a", "b"], "tags": {"k": "v"}}
    site.text(
        "lists.geojson", json.dumps({"type": "Feature", "geometry": point, "properties": odd})
    )
    fields = {"c_psf": [200], "phi": [35], "w": [2.0]}
    site.vector("geology.gpkg", [cells_box(0, 0, 30, 20)], fields=fields, geometry_type="Polygon")
    # ACADS 1(a): 10 m high, at 1 in 2.
    profile = np.interp(np.arange(100) + 0.5, [40, 60], [100, 110])
    site.raster("acads.tif", np.tile(profile, (40, 1)), Affine(1, 0, WEST, 0, -1, NORTH))
    crest = shapely.LineString([(WEST + 50, NORTH - 15), (WEST + 50, NORTH - 25)])
    site.vector("crest.gpkg", [crest], geometry_type="LineString")
    for name, text in (("recorder", RECORDER), ("real", REAL)):
        (site.folder / site.text(name, text)).chmod(0o755)


def saved(path):
    return tomllib.loads(path.read_text("utf-8"))


def arguments(folder, name):
    return (folder / f"{name}.arguments").read_text("utf-8").splitlines()


def dem_of(folder):
    """As the command reads it."""
    settings = parse(Dem, saved(folder / "scenario.toml")["terrain"], folder)
    raster = Raster([tile.raster_options(settings.crs) for tile in settings.dem], Review())
    settle_heights(raster, settings, Review())
    return raster


def test_what_the_forms_hand_over(tmp_path_factory):
    """As one test, so that parallel workers do not each start QGIS."""
    site = Site(tmp_path_factory.mktemp("my layers é"))
    folder, heights_m = site.folder, write_rasters(site)
    write_the_rest(site)
    drive("layers_in_qgis.py", folder)
    found = load(folder / "found.json")
    if "vertical set" in found:  # QGIS 3.38 or later.
        heights_m["vertical set"] = plane(12)
        assert "Choose 'Unit of the DEM's heights'" in found["elevation scale"]["errors"][0]
    check_the_rasters(folder, found, heights_m)
    check_the_vectors(folder, found)
    check_the_transects(folder, found)
    check_the_spheres(folder, found)
    check_the_zones(folder, found)
    check_the_runout(folder, found)
    check_the_errors(found)
    check_other_systems(found)


def check_the_rasters(folder, found, heights_m):
    for name, expected_m in heights_m.items():
        assert found[name]["ok"], (name, found[name]["errors"])
        dem = dem_of(folder / name)
        np.testing.assert_allclose(dem.read(dem.grid.whole, set()), expected_m, 1e-6, err_msg=name)
        if name.endswith("overridden"):
            assert dem.grid.crs.to_2d().equals(UTM)
        dem.close()
    for way in ("zip", "gpkg2", "netcdf", "memory"):
        succeed(*arguments(folder, f"feet-{way}"), "--no-report")
        assert read(folder / f"feet-{way}/slope.tif")[10, 10] == pytest.approx(12, abs=0.02)
        assert (folder / f"feet-{way}/inputs").exists() == (way == "memory")
    assert "band 2 is read" in found["band shown"]["warnings"][0]
    assert "does not tell the unit" in found["virtual"]["warnings"][0]
    coded = dem_of(folder / "attribute table")
    assert attribute_table(coded.bands[0], None) == {"rock": {0: "shale"}}
    coded.close()


def check_the_vectors(folder, found):
    for name in ("houses", "lists", "field units"):
        assert found[name]["ok"], found[name]["errors"]
    houses = pyogrio.read_dataframe(folder / "houses.gpkg")
    assert houses.crs == UTM
    rows = houses[["geom", "people", "twice"]].to_numpy().tolist()
    assert sorted(rows) == [["南", 3, 6], ["東", 7, 14]]
    assert {"--by=geom", "--sum=people", "--map=displacement_475y"} < {*arguments(folder, "houses")}
    (odd,) = pyogrio.read_dataframe(folder / "lists.gpkg").itertuples()
    assert all(word in f"{odd.lanes} {odd.names} {odd.tags}" for word in "12abkv"), odd
    succeed(*arguments(folder, "field units"), "--no-report")
    expected = safety(cohesion=200 * 0.04788026, friction=35, weight=2 * 9.80665)
    mapped = read(folder / "field units/factor_of_safety.tif")[10, 10]
    assert mapped == pytest.approx(expected, rel=2e-3)
    assert "(c_psf) is read as psf" in found["field units"]["warnings"][0]


def check_the_transects(folder, found):
    assert found["acads"]["ok"], found["acads"]["errors"]
    (transect,) = succeed(*arguments(folder, "acads"))["transects"]
    assert transect["factor_of_safety"] == pytest.approx(1.0, abs=0.025)  # The referees' answer.
    assert found["layered"]["ok"], found["layered"]["errors"]
    file = saved(folder / "littered/transects.toml")
    assert file["layer"][1:] == [
        {
            "name": "clay",
            "top_depth_m": 4.5,
            "cohesion": 20,
            "friction_deg": 18,
            "unit_weight": 19,
            "undrained_strength": 40,
        }
    ]
    assert (file["method"], file["strength"]) == ("bishop", ["drained", "undrained"])
    assert (file["water"], file["surface"]) == ([{"depth_m": 3}], [{"min_depth": 3}])
    assert (file["seismic"], file["tension_crack"]) == ({"kh": 0.1}, {"depth": 1})
    assert succeed(*arguments(folder, "littered"))["transects"][0]["displacement_cm"] is not None


def check_the_runout(folder, found):
    for name in ("runout", "runout of a map"):
        assert found[name]["ok"], found[name]["errors"]
        assert found[name]["layers"]["Chance of being hit"] == [True, "singlebandpseudocolor", True]
    impact = load(folder / "runout/runout.json")["impact"]
    assert (impact["type"], impact["reach_angle_deg"]) == ("debris-flow", 12)
    assert impact["hit_km2"] > 0
    assert load(folder / "hit/runout.json")["impact"]["starts"] == "displacement"
    assert "'Reach angle (°)' is 95" in found["bad angle"]["errors"][0]


def check_the_spheres(folder, found):
    assert found["spheres"]["ok"], found["spheres"]["errors"]
    safety = load(folder / "spheres/deep_slides.json")["factor_of_safety"]
    assert safety == pytest.approx(1.04, rel=0.02)  # Scoops3D's, on ACADS 1(a).
    assert saved(folder / "spheres/deep-slides.toml")["search"] == {"volume_m3": [500, 5000]}
    assert found["spheres"]["layers"]["Slides"][0]


def check_the_zones(folder, found):
    assert found["zones"]["ok"], found["zones"]["errors"]
    classed_km2 = np.count_nonzero(read(folder / "out/hazard_class.tif")) * 100 / 1e6
    assert load(folder / "zones/zones.json")["area_km2"] == pytest.approx(classed_km2, rel=2e-3)
    assert found["zones"]["layers"]["displacement: class low or more"][0]
    assert "REPORT" not in found["zones"]["results"]


def check_the_errors(found):
    for name, phrases in {
        "no band": ["'DEM' (my dem) has 3 bands", "'DEM: band'"],
        "sum of a raster": ["Fill in 'Assets'"],
        "no such field": ["no field 'cost'. Choose another 'Field to sum"],
        "both": ["'Horizontal seismic coefficient (g)' would not be used"],
        "no spacing": ["Fill in 'Spacing of the transects (m)'"],
        "thousands": ["'Deeper layers', row 1, 'Depth of top (m)': '1,250'"],
        "bad transects": [
            "'Friction angle (°)': '95.0'",
            "'Spacing of the transects (m)': '0.0'",
            "'Pore-pressure ratio': '2.0'",
            "'Depth of the rigid base (m)': '9000.0'",
            "'Deeper layers', row 1, 'Cohesion (kPa)': '-1.0'",
        ],
        "bad volumes": ["'Least volume of a slide (m³)' and 'Greatest volume"],
        "two limits": ["only one of 'Least displacement (cm)', 'Least class' and"],
        "bad people": ["'my dem' holds -", "enter it as an additional no data value"],
        "unknown unit": ["'DEM': 'my dem' says", "Choose 'Unit of the DEM's heights'"],
    }.items():
        (error,) = found[name]["errors"]
        assert all(phrase in error for phrase in phrases), error
        assert not any(mark in error for mark in ("_", "--", "{", ".toml", ".tif")), error


def check_other_systems(found):
    assert not {"PYTHONHOME", "VSI_CACHE"} & {*found["apart"]}
    assert "PYTHONHOME" in found["within"]
    assert found["x86_64 arm64"] == ["/usr/bin/arch", "-arm64"]
    assert found["x86_64 x86_64"] == found["arm64 arm64"] == []
