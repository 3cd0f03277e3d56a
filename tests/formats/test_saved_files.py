"""A calibration.json or fit.json that has been through an editor."""

import json

import numpy as np
import pytest
from support import equation_8, safety

FIT = {
    "format": 1,
    "a": 1.46,
    "b": -6.642,
    "c": 1.546,
    "sigma": 0.409,
    "records": ["séisme.csv"],
    "fitted_ranges": {"arias_m_s": [0.2, 10]},
}
LEVEL = {
    "inventory": "glissés.gpkg",
    "level": -3,
    "cell_size_m": 10,
    "shaking": [],
    "landslides_per_cell": None,
} | {key: {} for key in ("material", "geology_units", "unit_offsets_g")}
CALIBRATION = {
    "format": 1,
    "coefficients": {"shaking": 0, "critical_acceleration_g": -5, "position": 0},
    "inventories": [LEVEL],
}
FILES = {"displacement": FIT, "calibration": CALIBRATION}


def saved(site, key, old="", new="", encoding="utf-8"):
    text = json.dumps(FILES[key], indent=1, ensure_ascii=False).replace(old, new)
    return {key: site.text(f"{key}.json", text, encoding)}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_windows_saves_them(site, encoding):
    fit, calibration = (saved(site, key, "\n", "\r\n", encoding) for key in FILES)
    summary = site.run(model=fit | calibration)
    critical_g = (safety() - 1) / 2
    np.testing.assert_allclose(site.layer("displacement"), equation_8(critical_g, 2), rtol=1e-3)
    chance = 1 / (1 + np.exp(5 * critical_g + 3))
    np.testing.assert_allclose(site.layer("landslide_probability"), chance, rtol=1e-3)
    assert summary["expected_landslides"]["inventory"] == "glissés.gpkg"


@pytest.mark.parametrize(
    ("key", "old", "new", "words"),
    [
        ("displacement", "1.46", "1,46", "line 3, '\"a\": 1,46,'"),
        ("displacement", '"a": 1.46', '"a": 1.46, "a": 2', "'a' is there twice"),
        ("displacement", "0.2", "20", "20 to 10 is no range"),
        ("displacement", '"sigma"', '"s"', "has no 'sigma'. Give the fit.json"),
        ("calibration", "-5", "5", "critical_acceleration_g: '5' does not fit"),
        ("calibration", '1,\n "coefficients"', '2,\n "terms"', "Upgrade"),
    ],
)
def test_a_slip_is_named(site, key, old, new, words):
    assert words in site.refused(model=saved(site, key, old, new))


def test_the_names_in_one_are_never_guessed_at(site):
    model = saved(site, "calibration", encoding="cp1252")
    assert "not valid utf-8, as in line 10" in site.refused(model=model)
