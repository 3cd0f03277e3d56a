"""Return periods with spreads, against brute force. Terrain is generated and strengths are assumed."""

import numpy as np
import pytest
from brute_force import (
    DENSITY,
    SCORES,
    critical_draws,
    exceeded_cm,
    fed_histogram,
    rate_curve,
    shaking_of,
)
from hypothesis import given
from hypothesis import strategies as st
from support import NO_STRENGTH, Site, cells_box, hills

import hazardmap as hm
from hazardmap._physics.displacement import DISPLACEMENT_MODELS

SLOPES = np.array([9, 15, 22, 28, 36.0])
GROUND = {"cohesion_kpa": 10, "friction_deg": 30, "unit_weight_kn_m3": 18.8}
DAMP = GROUND | {"thickness_m": 2.4, "saturation": 0.3}
SPREADS = {"cohesion_cov": 0.4, "friction_sd_deg": 3, "thickness_cov": 0.3, "saturation_sd": 0.2}
# Magnitude, median PGA and yearly rate.
OFTEN, SELDOM = [(5.5, 0.05, 0.5), (6.5, 0.2, 0.02)], [(6, 0.1, 0.05), (7, 0.25, 0.005)]
CURVE = {years: 0.2 * (years / 475) ** 0.25 for years in (1, 100, 10_000, 10**8)}


def mapped(site, material, spreads, slopes=SLOPES, **more):
    """Values are numbers, or one for each slope."""

    def as_files(values):
        return {
            key: site.folder / site.raster(f"{key}.tif", [value]) if np.ndim(value) else value
            for key, value in values.items()
        }

    terrain = {"slope_units": "degrees"} | as_files({"slope": slopes})
    keys = {"terrain": terrain, "material": as_files(material), "uncertainty": as_files(spreads)}
    return hm.compute(keys | more).compute(scheduler="synchronous").isel(y=0)


def with_rates(events, sigma):
    """The scenario's keys, its spreads, and the shaking for the brute force."""
    earthquakes = [
        {"magnitude": size, "pga_g": pga_g, "pgv_cm_s": 90 * pga_g, "annual_rate": rate}
        for size, pga_g, rate in events
    ]
    shakings = [
        (rate * DENSITY, shaking_of(size, pga_g * np.exp(sigma * SCORES)))
        for size, pga_g, rate in events
    ]
    return {"earthquake": earthquakes}, {"pga_sigma_ln": sigma, "pgv_sigma_ln": sigma}, shakings


def with_curve():
    edges = np.geomspace(CURVE[1], CURVE[10**8], 200)
    rates = (edges / 0.2) ** -4 / 475
    shakings = [(-np.diff(rates), shaking_of(7, np.sqrt(edges[1:] * edges[:-1])))]
    return {"hazard": {"pga_g": CURVE, "magnitude": 7}}, {}, shakings


def compared(found, model, given, shakings, slopes=SLOPES, power=17):
    """Asserts, and returns the rates and displacements that were large enough to be compared."""
    checked = []
    for cell, slope in enumerate(slopes):
        own = {key: np.broadcast_to(value, len(slopes))[cell] for key, value in given.items()}
        rate = rate_curve(model, fed_histogram(slope, own, power), shakings)
        assert float(found.annual_rate[cell]) == pytest.approx(rate(10), rel=0.1, abs=1e-6)
        checked += [rate(10)] * bool(rate(10) > 1e-5)
        for years in (475, 2475):
            right_cm, found_cm = (
                exceeded_cm(rate, years),
                found[f"displacement_{years}y"].values[cell],
            )
            assert found_cm == pytest.approx(right_cm, rel=0.05) if right_cm else found_cm < 1.05
            checked += [right_cm] * bool(right_cm)
    return checked


@pytest.mark.parametrize("samples", [512, 1024, 4096])
def test_weak_ground_under_strong_shaking(site, samples):
    keys, sigmas, _ = with_rates(OFTEN, 0.6)
    keys["model"] = {"displacement": "rathje-saygili-2009"}
    found = mapped(site, DAMP, SPREADS | sigmas | {"samples": samples}, **keys)
    # By a plain Monte Carlo of a million draws, with the regression written out.
    assert found.displacement_475y[2] == pytest.approx(4.35, rel=0.03)


@pytest.mark.parametrize(
    ("model", "source"),
    [
        (model, source)
        for model in DISPLACEMENT_MODELS
        for source in ("rates", "curve")
        if source == "rates" or "pgv" not in model
    ],
)
def test_every_model(site, model, source):
    keys, sigmas, shakings = with_rates(OFTEN, 0.6) if source == "rates" else with_curve()
    found = mapped(site, DAMP, SPREADS | sigmas, model={"displacement": model}, **keys)
    assert len(compared(found, model, DAMP | SPREADS, shakings)) >= 7


@pytest.mark.parametrize("sigma", [0, 0.2, 0.8])
@pytest.mark.parametrize("spreads", [{}, {"cohesion_cov": 0.05}, {"friction_sd_deg": 4}])
def test_narrow_and_wide_spreads(site, spreads, sigma):
    keys, sigmas, shakings = with_rates(SELDOM, sigma)
    model = "saygili-rathje-2008-pga-pgv"
    found = mapped(site, DAMP, spreads | sigmas, model={"displacement": model}, **keys)
    assert compared(found, model, DAMP | spreads, shakings, power=14)


@pytest.mark.parametrize("source", [with_rates(SELDOM, 0.5), with_curve()])
def test_spreads_as_rasters_and_by_unit(site, source):
    (keys, sigmas, shakings), model = source, "jibson-2007-pga-m"
    keys = keys | {"model": {"displacement": model}}
    spreads = {key: value * np.linspace(1.5, 0.4, 5) for key, value in SPREADS.items()}
    ground = GROUND | {"cohesion_kpa": [1.3, 5.1, 7.7, 13.3, 21], "depth_m": 2.7}
    ground["water_table_depth_m"] = [0.4, 2.6, 1.5, 3.4, 2.1]
    assert compared(
        mapped(site, ground, spreads | sigmas, **keys), model, ground | spreads, shakings
    )

    boxes = [cells_box(col, 0, col + 1, 1) for col in range(5)]
    site.vector("g.gpkg", boxes, fields={"unit": list("abcde")})
    columns = {"unit": "abcde"} | spreads | {k: v for k, v in ground.items() if np.ndim(v)}
    rows = (columns, *zip(*columns.values(), strict=True))
    site.text("t.csv", "\n".join(",".join(map(str, row)) for row in rows))
    geology = {"map": site.folder / "g.gpkg", "table": site.folder / "t.csv"}
    by_unit = GROUND | {"depth_m": 2.7, "geology": geology}
    assert compared(mapped(site, by_unit, sigmas, **keys), model, ground | spreads, shakings)


@given(seed=st.integers(0, 10**6))
def test_rare_events_get_their_tails(tmp_path_factory, seed):
    random = np.random.default_rng(seed)
    model, slopes = str(random.choice(list(DISPLACEMENT_MODELS))), random.uniform(8, 40, 1)
    ground = {key: value * random.uniform(0.6, 1.3) for key, value in DAMP.items()}
    spreads = {k: v * random.uniform(0, 1.5) for k, v in SPREADS.items() if random.random() < 0.6}
    events = [(7, random.uniform(0.05, 0.5), 10 ** random.uniform(-2.3, -0.5))]
    keys, sigmas, shakings = with_rates(events, random.uniform(0, 0.8))
    site = Site(tmp_path_factory.mktemp("tails"))
    found = mapped(site, ground, spreads | sigmas, slopes, model={"displacement": model}, **keys)
    compared(found, model, ground | spreads, shakings, slopes)
    assert found.displacement_2475y >= found.displacement_475y


@pytest.mark.parametrize("source", [with_rates(SELDOM, 0.5), with_curve()])
def test_a_void_in_a_spread_has_no_result_and_tiles_change_nothing(site, source):
    keys, sigmas, _ = source
    cov = np.where(np.indices((12, 14))[1] == 3, np.nan, 0.4)
    keys = keys | {
        "terrain": {
            "dem": site.folder / site.raster("dem.tif", hills((12, 14))),
            "min_slope_deg": 0,
        },
        "material": DAMP,
        "model": {"displacement": "bray-macedo-2019"},
        "uncertainty": sigmas | {"cohesion_cov": site.folder / site.raster("cov.tif", cov)},
    }
    whole, tiled = (hm.compute(keys, tile_size=size).compute() for size in (512, 5))
    for name in ("displacement_475y", "annual_rate"):
        np.testing.assert_array_equal(np.isnan(whole[name]), np.isnan(cov))
        np.testing.assert_array_equal(whole[name], tiled[name])


@pytest.mark.parametrize("cov", [0.01, 0.4])
def test_units_give_what_rasters_of_them_do_on_any_tiles(site, cov):
    dem = site.folder / site.raster("dem.tif", hills((30, 40)))
    unit = np.random.default_rng(0).integers(1, 4, (30, 40))
    site.text("t.csv", "unit,cohesion_kpa\n1,2\n2,4\n3,6\n")
    geology = {"map": site.folder / site.raster("g.tif", unit), "table": site.folder / "t.csv"}
    keys = with_curve()[0] | {"terrain": {"dem": dem}, "uncertainty": {"cohesion_cov": cov}}
    by_unit = keys | {"material": DAMP | {"geology": geology}}
    whole, tiled = (hm.compute(by_unit, tile_size=size).compute() for size in (512, 7))
    cohesion = site.folder / site.raster("c.tif", 2 * unit)
    by_cell = hm.compute(keys | {"material": DAMP | {"cohesion_kpa": cohesion}}).compute()
    for name, least in (("displacement_475y", 0.05), ("annual_rate", 1e-7)):
        np.testing.assert_array_equal(whole[name], tiled[name])
        np.testing.assert_allclose(whole[name], by_cell[name], rtol=0.02, atol=least)
        assert (whole[name] > 20 * least).mean() > 0.05


def test_spreads_in_a_table_wait_for_an_uncertainty_table(site):
    site.vector("g.gpkg", [cells_box(0, 0, 30, 20)], fields={"unit": ["a"]})
    site.text("t.csv", "unit,cohesion_cov\na,0.6\n")
    earthquake = [{"arias_m_s": 2, "annual_rate": 0.01}]
    site.run(earthquake=earthquake)
    plain = site.layer("displacement_475y")
    site.run(earthquake=earthquake, material={"geology": {"map": "g.gpkg", "table": "t.csv"}})
    np.testing.assert_allclose(site.layer("displacement_475y"), plain, rtol=1e-3)


def test_a_water_table_stays_where_it_is(site):
    ground = {"cohesion_kpa": 4, "friction_deg": 28, "unit_weight_kn_m3": 19, "depth_m": 3}
    ground["water_table_depth_m"] = 3
    found = mapped(site, ground, {"thickness_cov": 0.3}, [28], earthquake={"arias_m_s": 0.5})
    assert found.static_failure_probability == pytest.approx(0.133, abs=0.002)


@pytest.mark.parametrize("size", ["depth_m", "thickness_m"])
@pytest.mark.parametrize("others", [{}, {"saturation_sd": 0.15, "cohesion_cov": 0.3}])
@pytest.mark.parametrize("cohesion", [0, 4])
def test_probabilities_under_a_water_table(site, size, others, cohesion):
    ground = GROUND | {"cohesion_kpa": cohesion, size: 3, "water_table_depth_m": [0, 0.5, 2, 3, 5]}
    spreads, slopes = others | {"thickness_cov": 0.4}, [17, 19, 26, 28.5, 29.5]
    found = mapped(site, ground, spreads, slopes, earthquake={"arias_m_s": 0.5})
    for cell, slope in enumerate(slopes):
        own = ground | spreads | {"water_table_depth_m": ground["water_table_depth_m"][cell]}
        critical, weights = critical_draws(slope, own, 17)
        rate = rate_curve(
            "jibson-keefer-1994", fed_histogram(slope, own, 17), [(1, {"arias_m_s": 0.5})]
        )
        static = weights[critical < 0].sum()
        assert found.static_failure_probability[cell] == pytest.approx(static, abs=0.01)
        assert found.exceedance_probability[cell] == pytest.approx(rate(10), abs=0.01)


def test_one_unit_has_a_water_table_and_another_a_saturated_share(site):
    site.vector(
        "g.gpkg", [cells_box(0, 0, 15, 20), cells_box(15, 0, 30, 20)], fields={"unit": ["a", "b"]}
    )
    site.text("t.csv", "unit,water_table_depth_m,saturation\na,3,\nb,,0\n")
    ground = {"cohesion_kpa": 0, "friction_deg": 32, "unit_weight_kn_m3": 19, "depth_m": 3}
    geology = {"geology": {"map": "g.gpkg", "table": "t.csv"}}
    site.run(material=NO_STRENGTH | ground | geology, uncertainty={"thickness_cov": 0.3})
    critical, weights = critical_draws(
        30, ground | {"water_table_depth_m": 3, "thickness_cov": 0.3}
    )
    expected = np.repeat([weights[critical < 0].sum(), 0], 15)
    np.testing.assert_allclose(site.layer("static_failure_probability")[0], expected, atol=0.005)
