"""Probabilities against closed forms and a plain Monte Carlo of 300,000 draws."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import norm
from support import (
    MATERIAL,
    POINT_SOURCE,
    cells_box,
    equation_8,
    hills,
    safety,
    shakemap_xml,
    value_at,
    warned,
)

import hazardmap as hm
from hazardmap._physics.displacement import Scatter
from hazardmap._physics.mixture import Mixture

SLOPES = np.array([[8, 15, 22, 26, 30, 33, 36, 39, 42, 46, 52, 60.0]])
PGA = np.array([[0.9, 0.7, 0.3, 0.6, 0.15, 0.45, 0.8, 0.1, 0.25, 0.5, 0.05, 0.3]])
STRENGTH = {"cohesion_cov": 0.4, "friction_sd_deg": 3, "thickness_cov": 0.3, "saturation_sd": 0.2}
MIXED = {"jibson-keefer-1994": 0.4, "jibson-2007-pga-m": 0.3, "rathje-saygili-2009": 0.3}
DRAWS = 300_000


DAMP = {"saturation": 0.3}
# From no strength of one kind to rock, and from dry to artesian.
VARIED = {
    "cohesion_kpa": [0, 13.3, 1.7, 7.1, 0, 4.4, 61, 11.9, 23, 37, 140, 19],
    "friction_deg": [13.1, 0, 27.3, 33.3, 31.7, 36.1, 21.2, 41.9, 24.6, 18.8, 45.2, 38.5],
    "saturation": [0.5, 0, 0.13, 1.004, 0, 0.37, 1.6, 0.21, 1, 0.77, 0.05, 2.2],
}
VARIED_SPREADS = {
    key: np.roll(np.linspace(0, 2 * STRENGTH[key], 12), 3 * n) for n, key in enumerate(STRENGTH)
}
# A trace of cohesion decides, so the spread is narrow and its middle must be exact.
NEAR_FAILURE = {"cohesion_kpa": 0.5, "friction_deg": SLOPES[0] - np.linspace(0.7, 0.25, 12)}
# Each fails at a saturation of 0.96, so that it matters just where the draws are held at 1.
NEARLY_FULL = {
    "cohesion_kpa": 0,
    "unit_weight_kn_m3": 19.62,
    "friction_deg": np.degrees(np.arctan(np.tan(np.radians(SLOPES[0])) / 0.52)),
    "saturation": np.linspace(0.85, 0.999, 12),
}
# The water all but lifts the slab, and cohesion alone just holds it.
LIFTED = {
    "unit_weight_kn_m3": np.linspace(17.8, 18.2, 12),
    "saturation": 1.83,
    "thickness_m": 2,
    "cohesion_kpa": 1.01 * 2 * np.linspace(17.8, 18.2, 12) * np.sin(np.radians(SLOPES[0])),
}
LAYERS = (
    "exceedance_probability",
    "static_failure_probability",
    "displacement_p16",
    "displacement_p84",
)


@cache
def normal_draws():
    return np.random.default_rng(1).standard_normal((7, DRAWS), np.float32)


def lognormal(mean, cov, draws):
    variance = np.log(1 + cov**2)
    return mean * np.exp(variance**0.5 * draws - variance / 2)


def ln_displacement(model, ac, pga, z, other_z):
    """Written out apart from the package's own, with each model's scatter drawn too."""
    r, ln10, arias = np.minimum(ac / pga, 1), np.log(10), 0.9 * 10 ** (0.432 * 7 - 1.83) * pga**2
    with np.errstate(divide="ignore"):
        if model == "jibson-keefer-1994":
            return np.log(equation_8(ac, arias)) + 0.409 * ln10 * z
        if model == "jibson-2000":
            return 1.521 * np.log(arias) - 1.993 * np.log(ac) + ln10 * (0.375 * z - 1.546)
        if model == "jibson-2007-pga-m":
            return (
                ln10 * (-2.710 + 0.424 * 7 + 0.454 * z) + 2.335 * np.log(1 - r) - 1.478 * np.log(r)
            )
        a, p = np.log(ac), np.log(pga)
        if model == "rathje-saygili-2009":
            mean = np.polyval([-29.06, 42.49, -19.64, -4.85, 4.89 + 0.89], r) + 0.72 * p
            return np.where(r < 1, mean + np.polyval([-0.539, 0.789, 0.732], r) * z, -np.inf)
        mean = -0.22 - 2.83 * a - 0.333 * a * a + 0.566 * a * p + 3.04 * p - 0.244 * p * p
        moves = other_z < -1.76 - 3.22 * a + 3.52 * p
        return np.where(moves, mean + 0.66 * z, -np.inf)


def errors_against_monte_carlo(site, material, spreads, sigma, models):
    """Each value of `material` and `spreads` is a number, or one for each of the slopes."""

    def given(values):
        return {
            key: site.raster(f"{key}.tif", [value]) if np.ndim(value) else value
            for key, value in values.items()
        }

    site.run(
        terrain={"slope": site.raster("slope.tif", SLOPES), "slope_units": "degrees"},
        material=given(material),
        earthquake=[{"pga_g": site.raster("pga.tif", PGA), "magnitude": 7}],
        uncertainty=given(spreads) | {"pga_sigma_ln": sigma, "models": models},
    )
    cohesion, thickness, friction, water, shaking, *scatter = normal_draws()
    layers = [site.layer(name)[0] for name in LAYERS]
    for cell, (slope, pga) in enumerate(zip(SLOPES[0], PGA[0], strict=True)):
        own = dict.fromkeys(STRENGTH, 0) | MATERIAL | material | spreads
        own = {key: np.broadcast_to(value, SLOPES.size)[cell] for key, value in own.items()}
        wet = own["saturation"] + own["saturation_sd"] * water
        fs = safety(
            slope,
            lognormal(own["cohesion_kpa"], own["cohesion_cov"], cohesion),
            (own["friction_deg"] + own["friction_sd_deg"] * friction).clip(0, 89),
            own["unit_weight_kn_m3"],
            lognormal(own["thickness_m"], own["thickness_cov"], thickness),
            wet.clip(0, 1 if own["saturation"] <= 1 else own["unit_weight_kn_m3"] / 9.81),
        )
        ac = np.maximum(fs - 1, 0.01) * np.sin(np.radians(slope))
        shaken = pga * np.exp(sigma * shaking)
        draws = {model: ln_displacement(model, ac, shaken, *scatter) for model in models}

        def reaches(cm, draws=draws):
            return sum(models[model] * (draws[model] > np.log(cm)).mean() for model in models)

        exceedance, static, low, high = (layer[cell] for layer in layers)
        yield exceedance - reaches(10)
        yield static - (fs < 1).mean()
        for found, share in ((low, 0.84), (high, 0.16)):
            yield reaches(found) - share if found else max(reaches(1e-30) - share, 0)


@pytest.mark.parametrize(
    ("material", "spreads", "sigma", "models"),
    [
        (DAMP, STRENGTH, 0.55, MIXED),
        (DAMP, STRENGTH, 0.55, {"jibson-keefer-1994": 1}),
        (DAMP, {"friction_sd_deg": 4}, 0, {"rathje-saygili-2009": 1}),
        (DAMP, {}, 0.7, {"bray-travasarou-2007": 0.5, "jibson-2007-pga-m": 0.5}),
        (VARIED, {"cohesion_cov": 0.6, "friction_sd_deg": 5}, 0, {"jibson-keefer-1994": 1}),
        (VARIED, VARIED_SPREADS, 0.3, {"jibson-2000": 1}),
        (VARIED, STRENGTH, 0, {"jibson-keefer-1994": 1}),
        (NEARLY_FULL, {"saturation_sd": 0.05}, 0, {"jibson-2000": 1}),
        (LIFTED, {"saturation_sd": 0.2, "friction_sd_deg": 2}, 0, {"jibson-keefer-1994": 1}),
        (NEAR_FAILURE, {"cohesion_cov": 0.1}, 0, {"jibson-2000": 1}),
    ],
)
def test_agrees_with_monte_carlo(site, material, spreads, sigma, models):
    errors = list(errors_against_monte_carlo(site, material, spreads, sigma, models))
    assert np.abs(errors).max() < 0.01


def test_a_tile_with_too_many_kinds_of_ground_to_hold(site, monkeypatch):
    site.raster("dem.tif", hills((20, 30)))
    friction = site.raster("friction.tif", np.random.default_rng(0).uniform(20, 40, (20, 30)))
    settings = {"material": {"friction_deg": friction}, "uncertainty": STRENGTH}
    site.run(**settings)
    expected = [site.layer(name) for name in LAYERS]
    monkeypatch.setattr("hazardmap._maps.products.strength_samples._MOST_KEPT_BYTES", 0)
    site.run(**settings)
    np.testing.assert_array_equal([site.layer(name) for name in LAYERS], expected)


@pytest.mark.parametrize("components", [1, 5, 40])
def test_any_mixture_against_its_definition(components):
    random, shape = np.random.default_rng(components), (components, 300)
    ln_median = random.normal(0, np.geomspace(0.1, 12, shape[1]), shape)
    ln_median[random.random(shape) < 0.2] = -np.inf
    sigma, moving = random.uniform(0.4, 1.5, shape), random.uniform(0.5, 1, shape)
    mixture = Mixture([(1, Scatter(ln_median, sigma, moving))], shape[1])

    def reaches(cm):
        return (moving * norm.sf(np.log(cm), np.maximum(ln_median, -1e9), sigma)).mean(axis=0)

    np.testing.assert_allclose(mixture.exceedance(10), reaches(10), atol=1e-5)
    for chance in (0.84, 0.5, 0.16, 1e-3):
        found_cm, moves = mixture.exceeded_cm(chance), reaches(1e-300) > chance
        np.testing.assert_array_equal(found_cm > 0, moves)
        np.testing.assert_allclose(reaches(np.where(moves, found_cm, 1))[moves], chance, rtol=0.01)


def test_lognormal_shaking_has_a_closed_form(site):
    site.run(uncertainty={"arias_sigma_ln": 0.8})
    median = equation_8((safety() - 1) / 2, 2)
    sigma = np.hypot(0.409 * np.log(10), 1.46 * 0.8)
    expected = {
        "exceedance_probability": norm.sf(np.log(10), np.log(median), sigma),
        "displacement_p16": median * np.exp(sigma * norm.ppf(0.16)),
        "displacement_p84": median * np.exp(sigma * norm.ppf(0.84)),
        "static_failure_probability": 0,
    }
    for name, value in expected.items():
        np.testing.assert_allclose(site.layer(name), value, rtol=1e-3)


def test_an_empty_table_gives_the_plain_probability_and_says_what_is_left_out(site):
    site.raster("dem.tif", hills())
    earthquakes = [POINT_SOURCE, {"arias_m_s": 1}]
    site.run(earthquake=earthquakes)
    plain = site.layer("exceedance_probability")
    assert warned(site.run(earthquake=earthquakes, uncertainty={}), "no arias_sigma_ln")
    np.testing.assert_allclose(site.layer("exceedance_probability"), plain, rtol=2e-3, atol=1e-9)


def test_spread_by_geologic_unit(site):
    site.vector(
        "g.gpkg", [cells_box(0, 0, 10, 20), cells_box(10, 0, 20, 20)], fields={"unit": ["a", "b"]}
    )
    site.text("t.csv", "unit,friction_sd_deg\na,1\nb,\n")
    material = {
        "cohesion_kpa": 0,
        "friction_deg": 32,
        "geology": {"map": "g.gpkg", "table": "t.csv"},
    }
    site.run(material=material, uncertainty={"friction_sd_deg": 4})
    expected = np.repeat([norm.cdf(-2), norm.cdf(-0.5), np.nan], 10)
    np.testing.assert_allclose(site.layer("static_failure_probability")[0], expected, atol=0.001)
    assert np.isnan(site.layer("displacement_p84")[:, 20:]).all()
    assert warned(site.run(material=material), "only if", "[uncertainty]")


@pytest.mark.parametrize("rasters", [(), ("saturation",), ("water_table_depth_m", "cohesion_kpa")])
def test_tiles_and_workers_change_nothing(site, rasters):
    random = np.random.default_rng(0)
    material = {key: site.raster(f"{key}.tif", random.random((50, 60))) for key in rasters}
    material |= {"saturation": None} if "water_table_depth_m" in rasters else {}
    site.raster("dem.tif", hills((50, 60)))
    site.text("grid.xml", shakemap_xml(20 + np.arange(16).reshape(4, 4)))
    uncertainty = STRENGTH | {"pga_sigma_ln": 0.5, "models": MIXED}
    earthquake = [{"shakemap": "grid.xml"}]
    path = site.scenario(material=material, earthquake=earthquake, uncertainty=uncertainty)
    summary = hm.run(path, site.out, report=False, workers=1)
    maps = hm.compute(path, tile_size=13).compute(num_workers=3)
    for name in summary["layers"]:
        np.testing.assert_array_equal(maps[name], site.layer(name))
    assert (site.layer("displacement_p16") <= site.layer("displacement_p84")).all()


def test_sigma_from_a_real_shakemap_uncertainty(real_data, site):
    grid, sigmas = (
        real_data / "shakemaps" / f"loma_prieta_cropped_{name}.xml"
        for name in ("grid", "uncertainty")
    )
    summary = site.run(
        earthquake=[{"shakemap": grid, "shakemap_uncertainty": sigmas}], uncertainty={}
    )
    sigma = summary["ranges"]["earthquake.shakemap (pga_sigma_ln)"]["maximum"]
    assert 0.1 < sigma < 0.6
    ratio = value_at(site.out / "displacement_p84.tif", 600_100, 4_099_900) / value_at(
        site.out / "displacement.tif", 600_100, 4_099_900
    )
    assert np.log(ratio) == pytest.approx(np.hypot(0.409 * np.log(10), 2 * 1.46 * sigma), rel=0.03)
    other = {
        "shakemap": grid,
        "shakemap_uncertainty": real_data / "shakemaps" / "v4_uncertainty.xml",
    }
    site.out = site.folder / "other"
    assert "two files of one event" in site.refused(earthquake=[other], uncertainty={})


def test_weights_must_add_up(site):
    assert "add up to 0.9" in site.refused(uncertainty={"models": {"jibson-2000": 0.9}})
    assert "needs pga_g" in site.refused(uncertainty={"models": MIXED})
