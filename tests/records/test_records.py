"""The sliding block against closed forms and SLAMMER, and records as users bring them."""

import csv

import numpy as np
import pytest
from scipy.optimize import brentq
from support import NO_STRENGTH, POINT_SOURCE, cli, plane, refuse, succeed, warned

import hazardmap as hm
from hazardmap._physics.sliding import Softening, larger_displacement_cm, slide

G = 980.665


def pulse(dt, height=0.5, length=0.4133, total=4):
    times = np.arange(0, total, dt)
    return np.where((times > 0.2 - dt / 2) & (times < 0.2 + length - dt / 2), height, 0)


def motion(seed=0, count=1500):
    noise = np.convolve(np.random.default_rng(seed).normal(size=count), np.hanning(12), "same")
    return np.round(0.07 * (noise - noise.mean()) * np.hanning(count), 6)


def write(site, name, values, dt=0.01):
    rows = "".join(f"{index * dt:.4f},{value}\n" for index, value in enumerate(values))
    return site.folder / site.text(name, f"# Generated\n# Time (s),Acceleration (g)\n{rows}")


def test_a_pulse_and_a_sine_converge_to_their_closed_forms():
    height, critical, omega = 0.5, 0.2, 2 * np.pi
    start = np.arcsin(critical / height)

    def speed(phase):
        return height * (np.cos(start) - np.cos(phase)) - critical * (phase - start)

    stop = brentq(speed, np.pi - start, 2 * np.pi)
    span = stop - start
    of_sine = (
        height * (np.cos(start) * span - np.sin(stop) + np.sin(start)) - critical * span**2 / 2
    )
    for record, expected in (
        (pulse, G * height * (height - critical) * 0.4133**2 / (2 * critical)),
        (lambda dt: height * np.sin(omega * np.arange(0, 1 + dt / 2, dt)), G * of_sine / omega**2),
    ):
        errors = [
            abs(slide(record(dt), dt, critical).total_cm / expected - 1)
            for dt in (0.02, 0.002, 0.0002)
        ]
        assert errors[0] > 3 * errors[1] > 9 * errors[2]
        assert errors[2] < 1e-3


def test_a_block_runs_on_after_the_record_and_never_moves_uphill():
    cut = slide(pulse(0.001, total=0.7), 0.001, 0.2).total_cm
    assert cut == pytest.approx(slide(pulse(0.001), 0.001, 0.2).total_cm, rel=1e-4)
    assert slide(-pulse(0.001), 0.001, 0.2).total_cm == 0


def test_softening_follows_the_energy_balance():
    # A kick, after which strength alone stops the block: v²/2 = ∫ ac dD.
    kick = np.zeros(40_000)
    kick[1] = 100 / G / 1e-4
    found = slide(kick, 1e-4, 0.3, Softening(0.1, 2, 10)).total_cm
    assert G * (0.3 * 2 + 0.2 * 8 + 0.1 * (found - 10)) == pytest.approx(100**2 / 2, rel=0.002)


def test_measures_of_a_sine(site):
    path = write(site, "sine.csv", 0.1 * np.sin(2 * np.pi * np.arange(10_001) / 1000), 0.001)
    found = succeed("record", path)
    assert found["pgv_cm_s"] == pytest.approx(2 * 0.1 * G / (2 * np.pi), rel=1e-4)
    assert found["arias_m_s"] == pytest.approx(np.pi / 2 * 9.80665 * 0.01 * 5)
    assert found["duration_5_95_s"] == pytest.approx(9, abs=0.05)
    assert found["bracketed_duration_s"] == pytest.approx(10 - 2 / 12, abs=0.003)
    assert succeed("record", path, "--scale-to-arias", 2)["arias_m_s"] == pytest.approx(2)


def test_slammer_results(real_data):
    folder = real_data / "records" / "slammer"
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        (found,) = hm.record(
            folder / row["file"],
            critical_acceleration_g=float(row["critical_acceleration_g"]),
            scale_to_pga_g=float(row["scaled_to_pga_g"]),
        )["displacements"]
        for key in ("normal_cm", "inverse_cm"):
            assert found[key] == pytest.approx(float(row[key]), rel=0.02, abs=0.05), row


def test_the_records_behind_equation_8(real_data, site):
    folder = real_data / "records" / "jibson_keefer"
    index = list(csv.DictReader((folder / "index.csv").read_text().splitlines()))
    files = [{"path": folder / row["file"], "dt_s": float(row["dt_s"])} for row in index]
    for row, found in zip(index, hm.record(files, units="g")["records"], strict=True):
        for key in ("arias_m_s", "duration_5_95_s", "pga_g", "pgv_cm_s"):
            assert found[key] == pytest.approx(float(row[key]), rel=0.02)
    fit = hm.refit(files, site.folder / "fit", units="g")
    assert len(fit["points"]) == 48
    found = [fit[key] for key in ("a", "b", "c", "sigma", "r_squared")]
    assert found == pytest.approx([1.44, -6.70, 1.565, 0.39, 0.86], abs=0.006)


@pytest.mark.parametrize(
    ("name", "channel", "peak_cm_s2"),
    [
        ("0111a.smc", None, 104.4078),
        ("AOM0011801241951.EW", None, 4.078),
        ("CE58667.V2", "H1", 27.114),
        ("CE58667.V2", 3, 26.411),
        ("ce36456p_CE36456.V2", "90", 267.957),
        ("ce36456p_CE36456.V2", "up", 94.805),
    ],
)
def test_real_formats_give_their_stated_peak(real_data, site, name, channel, peak_cm_s2):
    path = real_data / "records" / "formats" / name
    found = hm.record(path, channel=channel)
    assert found["pga_g"] * G == pytest.approx(peak_cm_s2, rel=2e-4)
    assert bool(found["warnings"]) == (channel == "up")
    if channel:
        assert "--channel" in refuse("record", path)
    cut = site.text("cut", "\n".join(path.read_text().splitlines()[:300]))
    assert "cut short" in refuse("record", site.folder / cut)


def test_real_peer_headers(real_data):
    paths = sorted((real_data / "records" / "formats").glob("*.[aA][tT]2"))
    for path, found in zip(paths, hm.record(paths)["records"], strict=True):
        values = np.array(
            " ".join(path.read_text().partition("NPTS")[2].splitlines()[1:]).split(), dtype=float
        )
        assert (found["samples"], found["pga_g"]) == (values.size, np.abs(values).max())
    assert [each["dt_s"] for each in hm.record(paths)["records"]] == [0.02, 0.01, 0.005, 0.005]


def lines(values, per_line, form):
    return "\n".join(
        "".join(form % v for v in values[i : i + per_line]) for i in range(0, len(values), per_line)
    )


def timed(form, factor=1):
    return "".join(form % (index / 100, value * factor) for index, value in enumerate(motion()))


BARE = ["--units", "g", "--dt", 0.01]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (lines(motion(), 1, "%f"), BARE),
        (lines(motion() * G, 5, " %f"), ["--units", "cm/s²", "--dt", 0.01]),
        (lines(motion(), 8, "% .6E"), BARE),
        (lines(motion(), 7, "%+.6E").replace("E", "D"), BARE),
        (lines(motion(), 1, "%f").replace(".", ","), BARE),
        (timed("%.2f %f\n"), ["--units", "g"]),
        ("\ufefft;a (m/s^2)\r\n" + timed("%.2f;%f\r\n", 9.80665).replace(".", ","), []),
        ("time,NS (gal),UD (gal)\n" + timed("%.2f,%f,0.5\n", G), ["--channel", "ns"]),
        (lines(np.column_stack([motion(1), motion()]).ravel(), 2, " %f"), [*BARE, "--channel", 2]),
        (
            "PEER\nGenerated\nIN UNITS OF G\nNPTS= 1500, DT= .0100 SEC\n"
            + lines(motion(), 5, "% .6E"),
            [],
        ),
    ],
    ids=range(10),
)
def test_text_forms_equal_the_clean_file(site, text, flags):
    path = site.folder / site.text("r.txt", text)
    found = succeed("record", path, *flags, "--critical-acceleration", 0.1)
    expected = slide(motion(), 0.01, 0.1).total_cm
    assert found["displacements"][0]["normal_cm"] == pytest.approx(expected, rel=1e-5)
    if flags:
        assert flags[-2] in refuse("record", path, *flags[:-2])


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (timed("%.2f,%f\n").replace("\n7.00,", "\n7.00,x"), BARE, "line 701"),
        (timed("%.2f,%f\n").replace("\n7.00,", "\n7.01,"), BARE, "not evenly spaced"),
        (timed("%.2f,%f\n"), ["--units", "g", "--dt", 0.02], "time step is 0.01"),
        ("t,a (g)\n" + timed("%.2f,%f\n"), ["--units", "gal"], "says it is in g"),
        ("0.1\nnan\n0.2\n0.1\n", BARE, "line 2"),
        ("t,a\nabout 0,0.1\n0.01,0.2\n0.02,0.1\n0.03,0\n", BARE, "line 2"),
        ("0\n0\n0\n0\n", BARE, "no motion"),
        ("PEER\nx\nVELOCITY TIME SERIES IN UNITS OF CM/S\nNPTS= 3, DT= .01\n1 2 3", [], ".AT2"),
    ],
    ids=range(8),
)
def test_faulty_records(site, text, flags, words):
    message = refuse("record", site.folder / site.text("r.txt", text), *flags)
    assert "r.txt" in message
    assert words in message


def test_several_records_as_one_table(site):
    paths = [write(site, name, motion(seed)) for seed, name in enumerate(("=1+1.csv", "b.csv"))]
    softening = ["--residual-acceleration", 0.05, "--softening-cm", 1, 5]
    levels = ["--critical-acceleration", 0.1, "--critical-acceleration", 0.2]
    assert cli("record", *paths, *levels, *softening, "-o", site.out).exit_code == 0
    rows = list(csv.DictReader((site.out / "records.csv").read_text("utf-8-sig").splitlines()))
    assert [row["name"] for row in rows] == ["'=1+1.csv"] * 2 + ["b.csv"] * 2
    peak, residual = (slide(motion(), 0.01, each).total_cm for each in (0.1, 0.05))
    assert peak < float(rows[0]["normal_cm"]) < residual
    assert len(list(site.out.glob("*.png"))) == 2


def test_a_saved_fit_as_the_displacement_model(site):
    paths = [write(site, f"{seed}.csv", motion(seed) * (1 + seed / 2)) for seed in range(4)]
    fit = succeed("refit", *paths, "-o", site.folder / "fit")
    material = NO_STRENGTH | {"critical_acceleration_g": 0.1}
    summary = site.run(material=material, model={"displacement": "fit/fit.json"})
    expected = 10 ** (fit["a"] * np.log10(2) + fit["b"] * 0.1 + fit["c"])
    np.testing.assert_allclose(site.layer("displacement"), expected, rtol=1e-3)
    assert summary["displacement_model"] == "fit.json"
    assert "more or stronger records" in refuse("refit", paths[0])
    assert "one Arias intensity" in refuse("refit", *[paths[0]] * 6)
    assert "one critical acceleration" in refuse(
        "refit", *paths * 5, "--critical-acceleration", 0.02
    )


@pytest.mark.parametrize("given", ["pga_g", "arias_m_s", None])
def test_a_map_from_records_equals_integrating_each_cell(site, given):
    random = np.random.default_rng(0)
    critical = np.float32(np.exp(random.uniform(-6, -0.5, (8, 12))))
    level = np.float32(np.exp(random.uniform(-2.5, 0.5, critical.shape)))
    critical[0, 0], level[0, 1] = np.nan, 0
    site.raster("dem.tif", plane(shape=critical.shape))
    records = [motion(seed) * (1 + seed / 5) for seed in range(4)]
    earthquake = {"records": [write(site, f"{n}.csv", each).name for n, each in enumerate(records)]}
    summary = site.run(
        material=NO_STRENGTH | {"critical_acceleration_g": site.raster("ac.tif", critical)},
        earthquake=[earthquake | ({given: site.raster("level.tif", level)} if given else {})],
    )
    expected, factors = np.full((2, 4, *critical.shape), np.nan)
    for number, each in enumerate(records):
        arias = np.pi / 2 * 9.80665 * np.trapezoid(each**2, dx=0.01)
        factors[number] = {
            "pga_g": level / np.abs(each).max(),
            "arias_m_s": np.sqrt(level / arias),
            None: 1,
        }[given]
        for cell in list(np.ndindex(critical.shape))[1:]:
            fed = max(critical[cell], 0.005)
            expected[number][cell] = larger_displacement_cm(each * factors[number][cell], 0.01, fed)
    for name, share in (
        ("displacement", 0.5),
        ("displacement_p16", 0.16),
        ("displacement_p84", 0.84),
    ):
        wanted = np.quantile(expected, share, axis=0)
        assert site.layer(name) == pytest.approx(wanted, rel=0.01, abs=0.01, nan_ok=True)
    assert (site.layer("exceedance_probability") == (expected >= 10).mean(axis=0)).sum() >= 94
    beyond = ((factors < 0.5) | (factors > 2)).any(axis=0)
    np.testing.assert_array_equal((site.layer("flags") & 4 > 0).flat[1:], beyond.flat[1:])
    assert warned(summary, "may be scaled by 0.5 to 2") == bool(given)


def test_records_in_a_sequence_and_what_they_exclude(site):
    with_records = {"records": [write(site, "a.csv", 2 * motion()).name]}
    assert "all or none" in site.refused(earthquake=[with_records, POINT_SOURCE])
    assert "instead of" in site.refused(earthquake=[with_records], uncertainty={})
    site.run(earthquake=[with_records] * 2, material=NO_STRENGTH | {"critical_acceleration_g": 0.2})
    once = larger_displacement_cm(2 * motion(), 0.01, 0.2)
    np.testing.assert_allclose(site.layer("displacement"), 2 * once, rtol=0.01)
    scenario = site.scenario(earthquake=[with_records | POINT_SOURCE])
    runs = succeed("compare", scenario, "-o", site.folder / "c", "--models", "records,jibson-2000")[
        "runs"
    ]
    assert [run["displacement"] for run in runs] == ["records", "jibson-2000"]
