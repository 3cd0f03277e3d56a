"""The later models against other programs, alone and in maps."""

import csv

import numpy as np
import pytest
from scipy.stats import norm
from studies import leave_undrawn
from support import (
    NO_STRENGTH,
    POINT_SOURCE,
    cli,
    hills,
    plane,
    refuse,
    shakemap_xml,
    succeed,
    warned,
)

import hazardmap as hm
from hazardmap._physics.displacement import DISPLACEMENT_MODELS, FAILURE_CURVES, failure_probability
from hazardmap._physics.shaking import SHAKING_MODELS

TABLES = {
    "jibson-keefer-1994": "jibson1993",
    "jibson-2000": "jibson2000",
    "jibson-2007-pga": "jibson2007_eq6",
    "jibson-2007-pga-m": "jibson2007_eq7",
    "jibson-2007-arias": "jibson2007_eq9",
    "jibson-2007-arias-pga": "jibson2007_eq10",
    "ambraseys-menu-1988": "ambraseys_menu1988",
    "bray-travasarou-2007": "bray_travasarou2007_rigid",
    "saygili-rathje-2008-pga": "saygili_rathje2008_pga",
    "saygili-rathje-2008-pga-pgv": "saygili_rathje2008_pga_pgv",
    "rathje-saygili-2009": "rathje_saygili2009_pga_m",
}
NAMES = {
    "ac_g": "critical_acceleration_g",
    "ia_m_s": "arias_m_s",
    "mw": "magnitude",
    "pga_g": "pga_g",
    "pgv_cm_s": "pgv_cm_s",
}


@pytest.fixture
def rows(real_data):
    def read(name):
        path = real_data.parent / "reference" / "models" / f"{name}.csv"
        if not path.exists():
            pytest.skip("needs the tables in reference/models, beside the real data")
        with path.open() as file:
            return [
                {key: number(text) for key, text in row.items()} for row in csv.DictReader(file)
            ]

    def number(text):
        try:
            return np.float64(text)
        except ValueError:
            return text

    return read


def to_its_precision(value, peer):
    return (
        pytest.approx(value, abs=5.1e-4)
        if "pynewmarkdisp" in peer
        else pytest.approx(value, rel=2e-8)
    )


@pytest.mark.parametrize("model", TABLES)
def test_displacement_tables(rows, model):
    for row in rows(f"disp_{TABLES[model]}"):
        given = {name: row[column] for column, name in NAMES.items() if column in row}
        assert hm.newmark_displacement(model=model, **given) == to_its_precision(
            row["dn_cm"], row["peer"]
        )
        if row["sigma"] != "":
            # One program labels Bray and Travasarou's σ as base 10, though their model is in ln.
            base_10 = row["sigma_log_base"] == "log10" and not model.startswith("bray")
            per_ln = np.log(10) if base_10 else 1
            assert DISPLACEMENT_MODELS[model].scatter(given).sigma_ln == pytest.approx(
                row["sigma"] * per_ln
            ), row


def test_probability_tables(rows):
    for row in rows("pzero_bray_travasarou2007"):
        given = {"critical_acceleration_g": row["ac_g"], "pga_g": row["pga_g"], "magnitude": 7}
        moving = hm.exceedance_probability(
            model="bray-travasarou-2007", critical_displacement_cm=1e-20, **given
        )
        assert 1 - moving == pytest.approx(row["p_zero_same_formula_scipy"], abs=1e-9)
    for row in rows("pf_jibson2000"):
        found = failure_probability(
            row["dn_cm"], *(FAILURE_CURVES["northridge"][key] for key in "mab")
        )
        assert found == to_its_precision(row["p_failure"], row["peer"])


def test_stability_table(rows):
    for row in rows("fs_ac_infinite_slope"):
        given = {key: row[key] for key in row if key.endswith(("_deg", "_kpa", "_m3"))}
        given |= {"thickness_m": row["thickness_normal_m"], "saturation": row["saturated_fraction"]}
        assert hm.factor_of_safety(**given) == to_its_precision(row["fs"], row["peer"])
        if row["ac_definition"].startswith("(FS-1)"):
            assert hm.critical_acceleration(**given) == to_its_precision(row["ac_g"], row["peer"])


@pytest.mark.parametrize(
    ("model", "table", "distance", "columns"),
    [
        (
            "travasarou-2003",
            "ia_travasarou2003",
            ("source_km", "rrup_km"),
            {"arias_m_s": "ia_median_m_s", "arias_sigma_ln": "sigma_ln"},
        ),
        (
            "boore-2014",
            "gmm_bssa2014",
            ("surface_km", "rjb_km"),
            {
                "pga_g": "pga_g",
                "pgv_cm_s": "pgv_cm_s",
                "pga_sigma_ln": "sigma_ln_pga",
                "pgv_sigma_ln": "sigma_ln_pgv",
            },
        ),
    ],
)
def test_shaking_tables(rows, model, table, distance, columns):
    for row in rows(table):
        found = SHAKING_MODELS[model].predict(
            row | {"magnitude": row["mw"], distance[0]: row[distance[1]]}
        )
        for name, column in columns.items():
            assert found[name] == to_its_precision(row[column], row["peer"]), row


@pytest.mark.parametrize(
    ("model", "expected"),
    [  # From SLAMMER, and for Bray and Travasarou from pyNewmarkDisp 0.1.0.
        ("jibson-2000", 1.776029092),
        ("jibson-2007-pga", 21.27403391),
        ("jibson-2007-pga-m", 5.891490545),
        ("jibson-2007-arias", 1.490221587),
        ("jibson-2007-arias-pga", 19.65349852),
        ("ambraseys-menu-1988", 49.72589093),
        ("bray-travasarou-2007", 18.04763377),
        ("saygili-rathje-2008-pga", 26.91910554),
        ("saygili-rathje-2008-pga-pgv", 8.803363792),
        ("rathje-saygili-2009", 8.800284325),
    ],
)
def test_each_model_in_a_map(site, model, expected):
    site.raster("dem.tif", plane(shape=(2, 4)))
    site.raster("ac.tif", [[0.02, 0.2, -0.1, np.nan]] * 2)
    shaking = {"arias_m_s": 0.09, "pga_g": 0.15, "pgv_cm_s": 9, "magnitude": 5.5}
    summary = site.run(
        material=NO_STRENGTH | {"critical_acceleration_g": "ac.tif"},
        earthquake=[shaking],
        model={"displacement": model},
    )
    moved, stronger, unstable, missing = site.layer("displacement")[0]
    assert moved == pytest.approx(expected, rel=1e-3)
    assert (stronger == 0) == ("pga" in model or model.startswith(("ambraseys", "rathje")))
    assert np.isfinite(unstable)
    assert site.layer("flags")[0, 2] & 4
    assert np.isnan(missing)
    assert ("pgv" in summary["layers"]) == model.endswith("pgv")


def test_bray_and_travasarou_allow_for_no_movement():
    ac, pga = np.log(0.2), np.log(0.4)
    ln_d = -0.22 - 2.83 * ac - 0.333 * ac**2 + 0.566 * ac * pga + 3.04 * pga - 0.244 * pga**2
    expected = norm.cdf(-1.76 - 3.22 * ac + 3.52 * pga) * norm.sf(np.log(2), ln_d, 0.66)
    given = {
        "critical_acceleration_g": 0.2,
        "pga_g": 0.4,
        "magnitude": 7,
        "critical_displacement_cm": 2,
    }
    assert hm.exceedance_probability(model="bray-travasarou-2007", **given) == pytest.approx(
        expected
    )


def test_bray_and_macedo_follow_opensra():
    ac, pga = np.log([[0.03, 0.1, 0.3], [0.2, 0.9, 0.35]])
    ln_d = -4.684 - 2.482 * ac - 0.244 * ac**2 + 0.344 * ac * pga + 2.649 * pga - 0.090 * pga**2
    ln_d += 0.603 * 6.5
    moving = norm.cdf(-2.48 - 2.97 * ac - 0.12 * ac**2 + 2.78 * pga)
    given = {"critical_acceleration_g": np.exp(ac), "pga_g": np.exp(pga), "magnitude": 6.5}
    given["model"] = "bray-macedo-2019"
    assert hm.newmark_displacement(**given) == pytest.approx(np.exp(ln_d))
    assert hm.exceedance_probability(critical_displacement_cm=2, **given) == pytest.approx(
        moving * norm.sf(np.log(2), ln_d, 0.72)
    )


def test_the_subduction_model_gives_its_papers_examples():
    # Its Table 2, as pyGEEMs' tests quote it. Those slopes are flexible, so the terms in the
    # period are added here, and their spectral acceleration stands in for PGA.
    def scatter(ac, sa, magnitude):
        given = {"critical_acceleration_g": ac, "pga_g": sa, "magnitude": magnitude}
        model = DISPLACEMENT_MODELS["bray-macedo-travasarou-2018"]
        return model.scatter({key: np.asarray(value) for key, value in given.items()})

    for ac, period, sa, magnitude, range_cm in (
        (0.10, 0.6, 0.25, 8, [3, 12]),
        (0.26, 0.15, 1.51, 9, [14, 58]),
    ):
        found = scatter(ac, sa, magnitude)
        ln_d = found.ln_median_cm + 5.864 - 6.896 + 3.081 * period - 0.803 * period**2
        spread = np.exp(ln_d + found.sigma_ln * np.array([-1, 1]))
        assert spread == pytest.approx(range_cm, rel=0.15)
    z = norm.ppf(scatter(0.39, 0.75, 8).moving) + 0.15 * (2.09 - 0.49 * np.log(0.39))
    assert norm.sf(z) == pytest.approx(0.60, abs=0.02)


def test_shaking_models_in_a_map(site):
    from pyproj import Geod, Transformer

    corner = Transformer.from_crs(32610, 4326, always_xy=True).transform(600_005, 4_099_995)
    lon, lat, _ = Geod(ellps="WGS84").fwd(*corner, 0, 30_000)
    source = {"magnitude": 7, "longitude": lon, "latitude": lat, "depth_km": 0, "rake_deg": 0}
    vs30 = site.raster("vs30.tif", np.where(np.arange(600).reshape(20, 30) == 1, np.nan, 900))
    # Both from the OpenQuake engine 3.26.2.
    for model, layer, expected in (
        ("boore-2014", "pga", 0.09665275),
        ("travasarou-2003", "arias_intensity", 0.1573606),
    ):
        site.run(earthquake=[source], model={"shaking": model, "vs30_m_s": vs30})
        assert site.layer(layer)[0, 0] == pytest.approx(expected, rel=1e-3)
        assert np.isnan(site.layer("displacement")[0, 1])
    summary = site.run(
        earthquake=[source | {"magnitude": 8}], model={"shaking": model, "vs30_m_s": 500}
    )
    assert warned(summary, "travasarou-2003 holds for M 4.7–7.6")
    assert summary["cells"]["outside_fitted_range"] == 600


@pytest.mark.parametrize(
    ("earthquake", "model", "words"),
    [
        (POINT_SOURCE, {"displacement": "jibson-2007-pga"}, "needs pga_g"),
        (POINT_SOURCE, {"displacement": "jibson-2007-pga"}, "shakemap"),
        ({"shakemap": "grid.xml"}, {"displacement": "saygili-rathje-2008-pga-pgv"}, "boore-2014"),
        (
            {"pga_g": 0.3, "arias_m_s": 1},
            {"displacement": "rathje-saygili-2009"},
            "needs magnitude",
        ),
        (POINT_SOURCE, {"shaking": "boore-2014"}, "vs30_m_s"),
        (POINT_SOURCE, {"failure_curve": "northrige"}, "Did you mean 'northridge'"),
    ],
)
def test_a_model_that_cannot_be_fed_is_refused(site, earthquake, model, words):
    site.text("grid.xml", shakemap_xml(np.full((4, 4), 40), columns=["LON", "LAT", "PGA"]))
    assert words in site.refused(earthquake=[earthquake], model=model)


def test_the_northridge_curve(site):
    summary = site.run(model={"failure_curve": "northridge", "displacement": "jibson-2000"})
    assert summary["warnings"] == []
    expected = 0.335 * (1 - np.exp(-0.048 * site.layer("displacement") ** 1.565))
    np.testing.assert_allclose(site.layer("failure_probability"), expected, rtol=1e-3)
    assert warned(site.run(model={"failure_curve": "northridge"}), "fitted with jibson-2000")


def test_compare(site, monkeypatch):
    site.raster("dem.tif", hills())
    mask = site.raster("mask.tif", np.abs(np.gradient(hills())[0]) > 6, dtype="uint8")
    settings = {"earthquake": [POINT_SOURCE], "inventory": {"path": mask}}
    alone = site.run(model={"displacement": "jibson-2000"}, **settings)
    folder = site.folder / "compared"
    found = succeed("compare", site.scenario(**settings), "-o", folder)
    runs = {run["name"]: run for run in found["runs"]}
    assert list(runs) == ["jibson-keefer-1994", "jibson-2000", "jibson-2007-arias"]
    assert len(found["skipped"]) == 10
    assert runs["jibson-2000"]["area_km2"] == alone["area_km2"]
    again = succeed("validate", folder / "jibson-2000", site.folder / mask)
    assert runs["jibson-2000"]["validation"]["auc"] == alone["validation"]["auc"] == again["auc"]
    assert (folder / "report.html").read_text("utf-8").count("<img") == 4

    leave_undrawn(monkeypatch)
    arguments = [
        "compare",
        site.scenario(model={"vs30_m_s": 760}, **settings),
        "-o",
        folder,
        "--overwrite",
    ]
    assert "needs pga_g" in refuse(*arguments, "--models", "jibson-2007-pga")
    printed = cli(
        *arguments, "--models", "jibson-2000", "--shaking", "boore-2014,travasarou-2003"
    ).stdout
    assert "jibson-2000+boore-2014" in printed
    assert len([path for path in folder.iterdir() if path.is_dir()]) == 2
