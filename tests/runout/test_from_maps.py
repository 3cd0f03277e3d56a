"""Slides that start as a result says."""

import math

import numpy as np
import pytest
import shapely
from support import (
    NORTH,
    POINT_SOURCE,
    TAN_30,
    WEST,
    cells_box,
    hills,
    read,
    refuse,
    succeed,
    warned,
)
from valleys import grid, places, ramp, reach_on_ramp, runout

import hazardmap as hm
from hazardmap._runout.tiles import Tiles

QUAKE = [POINT_SOURCE | {"depth_km": 8}]


def bluff(cells=101, fall=200):
    """A level top that ends at the middle, a face and an apron."""
    along, _ = places(cells)
    return along, np.minimum(ramp(along, fall), 1000)


def mapped(site, heights, **settings):
    site.raster("dem.tif", heights)
    scenario = site.scenario(**{"earthquake": QUAKE} | settings)
    return succeed("run", scenario, "-o", site.out, "--overwrite", "--no-report")


def test_the_area_that_is_hit_is_the_forecasts_and_has_its_interval(site):
    fading = np.hanning(150) ** 0.5  # No slide leaves the map, but they overlap in its hollows.
    forecast = mapped(site, 3 * (hills((150, 150)) - 500) * np.outer(fading, fading))["forecast"]
    found, chance = runout(site, site.out)
    impact = found["impact"]
    assert impact["hit_km2"] == pytest.approx(forecast["area_km2"], rel=0.12)
    assert impact["hit_km2"] == pytest.approx(chance.sum() * 1e-4, rel=0.01)
    assert impact["interval_km2"] == pytest.approx(forecast["interval_km2"], rel=0.12)
    wet, _ = runout(site, site.out, "--type", "debris-flow")
    assert wet["impact"]["hit_km2"] > 1.3 * impact["hit_km2"]


def test_the_floor_below_a_face_is_hit_as_far_as_the_energy_line(site):
    along, heights = bluff()
    mapped(site, heights)
    _, chance = runout(site, site.out, "--reach-angle", 30)
    forecast, floor = site.layer("landslide_forecast"), along == 300
    assert chance[floor].mean() > 5 * forecast[floor].mean()
    gained = chance > forecast + 1e-4
    assert along[gained].max() == pytest.approx(reach_on_ramp(TAN_30), abs=25)


def test_from_displacement_all_ground_that_reaches_it_fails(site):
    along, heights = bluff()
    mapped(site, heights, earthquake=[{"arias_m_s": 3}], material={"cohesion_kpa": 16})
    found, chance = runout(site, site.out, "--from", "displacement", "--reach-angle", 30)
    fails = site.layer("displacement") >= 10
    assert fails.any()
    assert (chance[fails] == 1).all()
    assert along[chance > 0.01].max() == pytest.approx(reach_on_ramp(TAN_30), abs=25)
    assert "10 cm is taken to fail" in found["verdict"][0]


@pytest.mark.parametrize("start", ["forecast", "displacement"])
def test_sources_beyond_the_area_count(site, start):
    _, heights = bluff()
    mapped(site, heights)
    _, whole = runout(site, site.out, "--from", start, "--reach-angle", 30)
    area = site.vector("area.gpkg", [cells_box(74, 20, 95, 80)])
    mapped(site, heights, terrain={"dem": "dem.tif", "area": area})
    _, part = runout(site, site.out, "--from", start, "--reach-angle", 30)
    assert np.nansum(part) == pytest.approx(whole[20:80, 74:95].sum(), rel=0.05)
    assert np.nanmax(part) > 0.001


def test_ground_below_the_dems_edge_is_flagged(site):
    along, _ = places(101)
    mapped(site, ramp(along + 400, 100))  # The face goes on upward beyond the western edge.
    found, _ = runout(site, site.out)
    flags = read(site.folder / "hit" / "flags.tif")[20:80]
    assert flags[:, :22].all()
    assert not flags[:, 85:].any()
    assert warned(found, "beyond the DEM")
    zones = succeed("zones", site.folder / "hit", "--probability", 0.9, "-o", site.folder / "z")
    assert zones["no_result_km2"] == pytest.approx(found["impact"]["flagged_km2"], rel=0.01)


@pytest.mark.parametrize("start", ["forecast", "displacement"])
def test_a_yearly_rate_keeps_that_of_its_sources(site, start):
    _, heights = bluff(61, 100)
    mapped(site, heights, earthquake=[QUAKE[0] | {"annual_rate": 0.002}])
    found, rate = runout(site, site.out, "--from", start)
    own = site.layer("landslide_forecast" if start == "forecast" else "annual_rate")
    assert found["impact"]["per_year"]
    assert "a year" in " ".join(found["verdict"])
    assert 0 < rate.max() <= 0.002
    if start == "forecast":
        assert rate.sum() == pytest.approx(own.sum(), rel=0.03)
    else:
        assert (rate >= 0.999 * own)[own > 1e-7].all()


@pytest.mark.parametrize(
    "flags",
    [(), ("--type", "debris-flow"), ("--from", "displacement"), ("--sources", "scars.gpkg")],
)
def test_the_size_of_tiles_changes_no_cell(site, monkeypatch, flags):
    def in_pieces(self, tile):
        found, tally = whole(self, tile)
        for piece in tile.split(48):
            for name, values in whole(self, piece)[0].items():
                np.testing.assert_array_equal(values, found[name][piece.within(tile)], name)
        compared.append(tile)
        return found, tally

    whole, compared = Tiles.compute, []
    monkeypatch.setattr(Tiles, "compute", in_pieces)
    monkeypatch.setattr("hazardmap._runout.starts._MOST_PATHS", 2)
    monkeypatch.setattr("hazardmap._runout.tiles._FIRST_MARGIN", 1)
    mapped(site, 3 * hills((130, 150)), material={"cohesion_kpa": 20})
    monkeypatch.chdir(site.folder)
    boxes = [cells_box(x, y, x + 9, y + 14) for x in (10, 44, 90) for y in (20, 40, 88)]
    site.vector("scars.gpkg", [*boxes, cells_box(96, 70, 97, 71).centroid])
    assert runout(site, site.out, *flags)[1].max() > 0
    assert compared


def test_warnings_about_strengths_weigh_only_if_slides_start_by_them(site):
    mapped(site, bluff()[1], material={"cohesion_kpa": 1})
    for start, weight in (("forecast", "trivial"), ("displacement", "serious")):
        doubts = runout(site, site.out, "--from", start)[0]["doubts"]
        assert [each["weight"] for each in doubts if each["kind"] == "unstable"] == [weight]


def test_only_runouts_own_warning_of_coarse_cells_weighs_on_a_forecast(site):
    scenario = hm.write_example("east-tennessee", site.folder / "coarse")
    succeed("run", scenario, "-o", site.out, "--no-report")
    doubts = runout(site, site.out)[0]["doubts"]
    weights = [each["weight"] for each in doubts if "smooth away" in each["message"]]
    assert weights == ["caution", "trivial"]


def test_a_result_whose_dem_has_changed_is_refused(site):
    mapped(site, hills())
    site.text("dem.tif.aux.xml", "<PAMDataset></PAMDataset>")  # As QGIS leaves one.
    runout(site, site.out, out="first")
    site.raster("dem.tif", hills(seed=1))
    assert "--dem" in refuse("runout", site.out, "-o", site.folder / "hit")


def deep_runout(site):
    line = shapely.LineString([(WEST + 250, NORTH - 405), (WEST + 650, NORTH - 405)])
    site.vector("line.gpkg", [line])
    site.text(
        "t.toml",
        'format = 1\nbase_depth_m = 20\nterrain = { dem = "dem.tif" }\n'
        'transects = { lines = "line.gpkg" }\nearthquake = { arias_m_s = 3 }\n'
        "layer = { unit_weight = 20, cohesion = 50, friction_deg = 28 }\n",
    )
    succeed("transects", site.folder / "t.toml", "-o", site.out)
    return runout(site, site.out, "--reach-angle", 20)


def test_deep_slides_run_out_from_transects(site):
    along, heights = bluff(81, 60)
    site.raster("dem.tif", heights)
    found, chance = deep_runout(site)
    assert found["impact"]["starts"] == "displacement"
    assert chance[40, 42] == 1
    reach = reach_on_ramp(math.tan(math.radians(20)), 60)
    assert reach - 50 < along[chance > 0.01].max() < reach + 20


def test_slopes_that_no_transect_searched_flag_the_ground_below(site):
    along, heights = bluff(81, 60)
    site.raster("dem.tif", heights)
    found, chance = deep_runout(site)
    flags, foot = read(site.folder / "hit" / "flags.tif"), np.abs(along - 70) < 1
    assert chance[10, 47] == 0
    assert flags[foot][5:25].all()
    assert not flags[:, :35].any()
    assert warned(found, "ground with no result")


def test_a_steeper_apron_is_hit_no_less(site):
    along, _ = places(81)
    found = []
    for apron in (0.09, 0.2):
        mapped(site, np.minimum(ramp(along, apron=apron), 1000))
        found.append(runout(site, site.out, "--volume-m3", 5e4)[1][along == 230].mean())
    assert found[1] > found[0]


def test_a_coarser_dem_keeps_a_thin_strip_of_failing_ground(site):
    along, _ = places(101, 2)
    site.raster("fine.tif", 500 - np.clip(along - 17, 0, 6), grid(2))
    site.run(terrain={"dem": "fine.tif"}, material={"cohesion_kpa": 5})
    dem = site.raster("coarse.tif", ramp(places(11, 20)[0]), grid(20))
    assert (site.layer("displacement")[5::10, 5::10] < 10).all()
    found, _ = runout(site, site.out, "--from", "displacement", "--dem", site.folder / dem)
    assert found["impact"]["hit_km2"] > 0.004


def test_resume_refuses_the_tiles_of_another_earthquake(site):
    def stop(*_):
        raise KeyboardInterrupt

    terrain = {"dem": "dem.tif", "area": site.vector("area.gpkg", [cells_box(5, 2, 1095, 18)])}
    mapped(site, hills((20, 1100)), terrain=terrain)
    with pytest.raises(KeyboardInterrupt):
        hm.runout(site.out, site.folder / "hit", progress=stop, workers=1)
    mapped(site, hills((20, 1100)), terrain=terrain, earthquake=[QUAKE[0] | {"magnitude": 7.5}])
    assert "the result changed" in refuse("runout", site.out, "-o", site.folder / "hit", "--resume")
