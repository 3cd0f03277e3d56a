"""One generated hazard curve, rate = (PGA / 0.24 g) ** -2.5 / 475, in each publisher's layout."""

import gzip
import json
import re
import tomllib
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import warned

import hazardmap as hm
from hazardmap._core.errors import InputError, Review
from hazardmap._formats.hazard_curves import read_hazard_curves
from hazardmap._formats.settings.files import CurveFile

PGA = np.array([0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 3])
LON, LAT = -121.874, 37.04


def rate(pga_g):
    return (np.asarray(pga_g) / 0.24) ** -2.5 / 475


def pga_at(annual_rate):
    return 0.24 * (475 * np.asarray(annual_rate)) ** -0.4


def chance(years):
    return -np.expm1(-years * RATE)


RATE = rate(PGA)


def joined(values, form="{:.12g}", by=","):
    return by.join(form.format(each) for each in values)


def columns(headings, *values, by=","):
    return "\n".join([headings, *(joined(row, by=by) for row in zip(*values, strict=True))])


def row(headings, values, title="", labels=("", "")):
    return f"{title}\nlon,lat,{labels[0]}{headings}\n{LON},{LAT},{labels[1]}{joined(values)}"


def read(site, text, name="c.csv", ground=None, **keys):
    (site.folder / name).parent.mkdir(exist_ok=True)
    file = CurveFile(path=str(site.folder / site.text(name, text)), **keys)
    return read_hazard_curves(file, review := Review(), ground), review.warnings


def assert_is_the_curve(curves):
    assert curves.annual_rate.shape[0] == 1
    assert (np.diff(curves.pga_g) > 0).all()
    np.testing.assert_allclose(curves.annual_rate[0], rate(curves.pga_g), rtol=1e-5)


def dynamic(measures=("PGV", "PGA", "SA1P0")):
    def parts(imt):
        shares = {"Fault": 0.7, "Total": 1, "Grid": 0.3}
        return [
            {"component": k, "values": {"xs": [*PGA], "ys": [*RATE * v * (1 + (imt != "PGA"))]}}
            for k, v in shares.items()
        ]

    curves = [{"imt": {"display": e, "value": e}, "data": parts(e)} for e in measures]
    about = {"xlabel": "Ground Motion (g)", "ylabel": "Annual Frequency of Exceedence"}
    request = {"longitude": LON, "latitude": LAT, "vs30": 760.0, "imts": measures}
    response = {"metadata": about, "hazardCurves": curves}
    return json.dumps({"status": "success", "request": request, "response": response})


def static(*classes):
    def one(kind, imt):
        values = RATE * (1 if (kind, imt) == ("BC", "PGA") else 2)
        return {
            "metadata": {"imt": imt, "siteClass": kind},
            "data": {"xs": [*PGA], "ys": [*values]},
        }

    lists = [[one(kind, imt) for imt in ("SA0P2", "PGA")] for kind in classes]
    request = {"longitude": LON, "latitude": LAT}
    return json.dumps({"request": request, "response": lists or one("BC", "PGA")})


def nrml(*groups):
    body = "".join(
        f'<hazardCurves {about} investigationTime="5.0E+01"><IMLs>{joined(PGA, by=" ")}</IMLs>'
        f"<hazardCurve><gml:Point><gml:pos>{LON} {LAT}</gml:pos></gml:Point>"
        f"<poEs>{joined(chance(years), by=' ')}</poEs></hazardCurve></hazardCurves>"
        for about, years in groups
    )
    spaces = 'xmlns="http://openquake.org/xmlns/nrml/0.4" xmlns:gml="http://www.opengis.net/gml"'
    return f'<?xml version="1.0" encoding="utf-8"?>\n<nrml {spaces}>{body}</nrml>'


def new_zealand(*speeds):
    lines = [
        '"date-time: 01/03/2024, 02:10:11, (UTC)","NSHM model version: NSHM_v1.0.4"',
        "lat,lon,vs30,period,statistic," + joined(PGA, "annual poe - {:g} g"),
    ]
    for vs30 in speeds:
        for imt in ("SA(0.5)", "PGA"):
            for statistic in ("0.1", "mean", "0.9"):
                years = 1 if (vs30, imt, statistic) == (400, "PGA", "mean") else 3
                lines.append(f"{LAT},{LON},{vs30},{imt},{statistic},{joined(chance(years))}")
    return "\n".join(lines)


MEAN_PGA = ('IMT="PGA" statistics="mean"', 50)
SA = ('IMT="SA" saPeriod="1.0" statistics="mean"', 20)
QUANTILE = ('IMT="PGA" statistics="quantile" quantileValue="0.15"', 10)
PERIODS = np.array([50, 100, 475, 975, 2475])
YEARLY = np.array([0.0001, 0.000404, 0.001, 0.0021, 0.01, 0.02])
IN_50 = np.array([0.81, 0.63, 0.39, 0.1, 0.05, 0.02])
AT_50 = pga_at(-np.log1p(-IN_50) / 50)
STATED = {
    "dynamic": dynamic(),
    "static": static(),
    "static, all measures": static("BC"),
    "NRML": nrml(SA, QUANTILE, MEAN_PGA),
    "New Zealand": new_zealand(400),
    "a span with an exponent": row(
        joined(PGA[3:], "poe-{}"), chance(1e4)[3:], "# investigation_time=1e+04, imt='PGA'"
    ),
    "rates": columns("PGA (g),Annual rate", PGA, RATE),
    "falling, rates first": columns("AFE;pga_g", RATE[::-1], PGA[::-1], by=";"),
    "a row of units": columns("PGA,Annual rate\ngal,1/yr", PGA * 980.665, RATE),
    "by source": "PGA,rate,source,note\n" + "\n".join(
        f"{x},{y * k},{kind},"
        for kind, k in (("Faults", 0.4), ("Total", 1)) for x, y in zip(PGA, RATE, strict=True)
    ),
    "a place in the title": "Site at lat 37.0 lon -121.9\n" + columns("PGA,Rate", PGA, RATE),
    "a title like headings": row(joined(PGA, "rate-{}"), RATE, "# mean, imt='PGA'"),
    "words run together": columns("PGA(g),AnnualRate", PGA, RATE),
    "Eurocode's letters": columns("Tr (years),ag (g)", 1 / RATE, PGA),
    "damping": columns("PGA (g) 5% damping,% in 50 years", PGA, 100 * chance(50)),
    "spaces": columns("pga_g annual_rate", PGA, RATE, by=" "),
    "return periods": columns("ReturnPeriod_yr,PGA", 1 / RATE, PGA),
    "years": columns("Years\tPeak ground acceleration [%g]", 1 / RATE, 100 * PGA, by="\t"),
    "gal": columns("PGA (cm/s²),Mean annual frequency of exceedance (1/yr)", PGA * 980.665, RATE),
    "yearly probability": columns("PGA (g),Annual probability of exceedance", PGA, chance(1)),
    "percent": columns("PGA_m_s2,PoE in 50 years (%)", PGA * 9.80665, 100 * chance(50)),
    "poe_50": columns("pga,poe_50", PGA, chance(50)),
    "AEP": columns("AEP (%),PGA (g)", 100 * chance(1), PGA),
    "a title": "PGA hazard curve, annual rate\n" + columns("PGA (g),Rate", PGA, RATE),
    "three ways": columns("PGA,Probability in 50 yr,Return period,Rate", PGA, chance(50), 1 / RATE, RATE),
    "spectra": columns("Return period (years),SA(0.2) (g),PGA (g),PGV (cm/s)", 1 / RATE, 2 * PGA, PGA, PGA),
    "side by side": columns("SA(1.0),Annual rate,PGA,Annual rate", PGA, RATE / 2, PGA, RATE),
    "by measure": columns("IML (g),SA1P0 rate,PGA rate", PGA, 2 * RATE, RATE),
    "fractiles": columns("PGA (g),Rate 16%,Rate mean,Rate 84th percentile", PGA, RATE / 2, RATE, 2 * RATE),
    "stacked": "imt,statistic,iml,annual_rate\n" + "\n".join(
        f"{imt},{kind},{x},{y * k}"
        for imt, kind, k in (("SA(1.0)", "mean", 2), ("PGA", "median", 0.5), ("PGA", "Mean", 1))
        for x, y in zip(PGA, RATE, strict=True)
    ),
    "two rows": f"PGA (g),{joined(PGA)}\nAnnual rate,{joined(RATE)}",
    "two rows by period": f"Return period,{joined(PERIODS)}\nPGA (g),{joined(pga_at(1 / PERIODS))}",
    "probabilities as headings": row(
        joined(YEARLY), pga_at(-np.log1p(-YEARLY)), "PGA (g) by annual probability"
    ),
    "periods as headings": row(joined(PERIODS, "PGA_{}yr"), pga_at(1 / PERIODS)),
    "periods with a unit": row(joined(PERIODS, "PGA RP{} (gal)"), 980.665 * pga_at(1 / PERIODS)),
    "chances as headings": row(joined(100 * IN_50, "PGA {:g}% in 50 years"), AT_50),
}  # fmt: skip
ASSUMED = {
    "exponents": row(joined(PGA, "{:.2E}"), RATE),
    "levels in gal": row(joined(PGA * 980.665, "{:.9g} gal"), RATE),
    "rates as headings": row(joined(RATE), PGA, labels=("Parameter,", "PGA,")),
    "bare periods": row(joined(PERIODS), pga_at(1 / PERIODS)),
    "periods of a measure": row(joined(PERIODS, "PGA_{}"), pga_at(1 / PERIODS)),
    "a span in the title": row(joined(IN_50), AT_50, "Probability of exceedance in 50 years"),
    "periods in the cells": row(joined(PGA), 1 / RATE, "Return period of PGA"),
    "no measure": columns("Ground Motion (g),Annual Frequency of Exceedence", PGA, RATE),
    "kind in the title": "Annual rates\n" + columns("Level (g),SA(0.2),PGA", PGA, 2 * RATE, RATE),
    "statistics": "Annual rates\n" + columns("PGA (g),p16,mean,p84", PGA, RATE / 2, RATE, 2 * RATE),
    "periods of a spectrum": row(joined(PGA), RATE, labels=("Period (s),", "0,"))
    + f"\n{LON},{LAT},1.0,{joined(RATE / 2)}",
}


@pytest.mark.parametrize("layout", [*STATED, *ASSUMED])
def test_every_layout_gives_the_same_curve(site, layout):
    curves, warnings = read(site, (STATED | ASSUMED)[layout], "download")
    assert_is_the_curve(curves)
    assert len(warnings) == (layout in ASSUMED), warnings


@pytest.mark.parametrize(
    "layout", ["dynamic", "NRML", "New Zealand", "rates", "periods as headings"]
)
def test_a_map_has_the_pga_of_475_years(site, layout):
    site.text("curve.csv", STATED[layout])
    (site.folder / "c.bin").write_bytes(gzip.compress(STATED[layout].encode("utf-16")))
    for name in ("curve.csv", "c.bin"):
        summary = run(site, name)
        np.testing.assert_allclose(site.layer("pga")[2:-2, 2:-2], 0.24, rtol=0.005)
        assert warned(summary, "stands for all the map") == (layout == "rates")


def run(site, curves, **hazard):
    keys = tomllib.loads(site.scenario().read_text())
    keys |= {"hazard": {"curves": site.folder / curves, "magnitude": 7} | hazard}
    keys |= {"terrain": {"dem": site.folder / "dem.tif"}, "earthquake": None}
    keys["model"] = {"displacement": "jibson-2007-pga"}
    return hm.run(keys, site.out, report=False, overwrite=True)


def test_each_site_may_have_its_own_levels(site):
    corners = [(LON - 0.1, LAT - 0.1, 1), (LON + 0.1, LAT - 0.1, 1), (LON, LAT + 0.1, 1)]
    sites = [(LON + 3, LAT, 3), *corners]
    wide = "".join(f"\n{x},{y},{joined(k * pga_at(1 / PERIODS))}" for x, y, k in sites)
    long = "".join(f"\n{x},{y},{k * g},{rate(g)}" for x, y, k in sites for g in PGA[k - 1 :])
    for text in ("lon,lat," + joined(PERIODS, "{} years") + wide, "lon,lat,PGA,rate" + long):
        run(site, site.text("c.csv", text))
        np.testing.assert_allclose(site.layer("pga")[2:-2, 2:-2], 0.24, rtol=0.005)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (dynamic(["SA1P0", "PGV"]), "holds curves of SA1P0, PGV"),
        (nrml(SA), "holds curves of SA(1.0)"),
        (new_zealand(400).replace(",PGA,", ",SA(1.0),"), "holds curves of SA(0.5), SA(1.0)"),
        (columns("SA(1.0) (g),Annual rate", PGA, RATE), "curves of SA(1.0)"),
        (columns("Sa_0.2s,Annual rate", PGA, RATE), "curves of SA"),
        (columns("Spectral acceleration (g),Annual rate", PGA, RATE), "curves of SPECTRAL"),
        (columns("Acceleration at T=1.0 s (g),Annual rate", PGA, RATE), "holds curves of"),
        (columns("Return period,PGV (m/s)", 1 / RATE, PGA), "curves of PGV"),
        (columns("Ground motion (cm/s),Annual rate", PGA, RATE), "not a known unit"),
        (columns("PGA (0.01 g),Annual rate", PGA, RATE), "not a known unit"),
        ("SA(1.0) hazard\n" + columns("IML,Annual rate", PGA, RATE), "curves of SA(1.0)"),
        (row(joined(PGA), RATE, "PGV hazard"), "curves of PGV"),
        (row(joined(PGA), RATE, labels=("Whatever,", "SA(1.0),")), "curves of SA(1.0)"),
        (row(joined(PGA), RATE, labels=("period,", "0.2,")), "curves of SA(0.2)"),
        (row(joined(PGA, "SA(1.0) {} g"), RATE), "curves of SA(1.0)"),
        (row(joined(PGA, "{} cm/s"), RATE), "curves of a measure in cm/s"),
        (row(joined(PERIODS, "PGV_{}yr"), PERIODS / 1000), "curves of PGV"),
        (columns("PGA,Annual rate", PGA * 981, RATE), "State any other unit"),
        (columns("PGA,Annual rate", PGA, 1 / RATE), "rises from 0.05 to 0.1 g"),
        (columns("PGA,Rate A,Rate B", PGA, RATE, RATE), "more than one curve"),
        (columns("PGA,Annual rate", [*PGA, *PGA], [*RATE, *RATE / 2]), "0.05 g twice"),
        (columns("PGA,Rate p16,Rate p84", PGA, RATE, RATE), "no mean curve"),
        (columns("PGA,Rate (10^-3/yr)", PGA, RATE), "multiples"),
        (columns("PGA,Return period (kyr)", PGA, 1 / RATE), "multiples"),
        ("Period,1.0\n" + columns("IML,Rate", PGA, RATE), "curves of SA(1.0)"),
        (columns("PGA,mean,p84", PGA, RATE, RATE), "does not say what"),
        (columns("0.01,1", PGA, RATE), "'PGA (g)' and 'Annual rate'"),
        (nrml(MEAN_PGA)[:-30], "cut short"),
        (nrml(MEAN_PGA).replace("<IMLs>0.05 ", "<IMLs>"), "is not 6 numbers"),
        (nrml(MEAN_PGA).replace("hazardCurves", "hazardMap"), "a hazard map in NRML"),
        (nrml(MEAN_PGA).replace("hazardCurves", "hazardCurveField"), "NRML 0.3"),
        ('{"features": [], "oqtype": "HazardCurve"}', "is GeoJSON, which is not read"),
        ('{"status": "error", "response": "Longitude is out of range"}', "out of range"),
        ('{"response": {"data": {"pga": 0.5}}}', "design values"),
        ("ncols 3\nnrows 3", "pga_g = {"),
    ],
    ids=lambda value: re.sub(r"\W+", " ", value)[:25],
)
def test_what_is_no_curve_of_pga_is_named(site, text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(site, text)


@pytest.mark.parametrize("name", ["SA1P0/curves.csv", "hazard_curve-mean-SA(1.0)_3.csv"])
def test_a_measure_that_only_the_name_gives(site, name):
    with pytest.raises(InputError, match="holds curves of SA"):
        read(site, ASSUMED["exponents"], name)


@pytest.mark.parametrize(
    "text", [new_zealand(750, 400), static("B", "BC", "C")], ids=["NZ", "USGS"]
)
def test_the_ground_key_chooses(site, text):
    with pytest.raises(InputError, match="several kinds of ground") as refusal:
        read(site, text)
    offered = re.search('ground = "(.*)"', str(refusal.value))[1]
    assert read(site, text, ground=offered)[0].ground == offered
    assert_is_the_curve(read(site, text, ground="Vs30 = 400 m/s, or BC")[0])


@pytest.mark.parametrize(
    "text",
    [
        row(joined(IN_50), AT_50),
        row("0.1,0.02", AT_50[[3, 5]]),
        row(joined(100 * IN_50, "{:g}%"), AT_50),
        columns("PGA (g),Probability of exceedance", PGA, chance(50)),
        "site,PGA,rate\n"
        + "".join(f"{s},{x},{rate(x) * k}\n" for s, k in [("A", 1), ("B", 2)] for x in PGA),
    ],
    ids=range(5),
)
def test_the_keys_that_a_refusal_offers_settle_it(site, text):
    with pytest.raises(InputError) as refusal:
        read(site, text)
    keys = tomllib.loads("c = " + re.search("{ path.*}", str(refusal.value))[0])["c"]
    assert_is_the_curve(read_hazard_curves(CurveFile(**keys), Review()))


def test_a_curve_that_is_not_the_mean_says_so(site):
    assert "'quantile 0.15' and not the mean" in read(site, nrml(QUANTILE))[1][0]
    text = STATED["a span with an exponent"].replace("imt=", "kind='rlz-003', imt=")
    assert "'rlz-003' and not the mean" in read(site, text)[1][0]


def test_new_zealand_leaves_out_the_zeros_that_end_a_row(site):
    top = "\n".join(new_zealand().splitlines()[:2])
    curves, _ = read(site, f"{top}\n-41.3,174.78,400,PGA,mean,0.100000,0.010000,0.000000")
    assert curves.annual_rate[0] == pytest.approx([0.1053605, 0.0100503, 0, 0, 0, 0, 0], rel=1e-5)
    assert (curves.longitude[0], curves.ground) == (174.78, "Vs30 400 m/s")


def test_a_probability_that_rounds_to_one_bounds_the_rate(site):
    title = "# investigation_time=1e+04, imt='PGA'"
    curves, _ = read(site, row(joined(PGA, "poe-{}"), chance(1e4), title))
    # Twelve digits hide a chance of under 5e-13 that nothing happens.
    assert curves.annual_rate[0, 2] == pytest.approx(28.32e-4, rel=1e-3)
    assert curves.annual_rate[0, 2] < RATE[2]
    assert np.isinf(curves.annual_rate[0, :2]).all()


def test_a_site_without_pga_is_counted(site):
    text = new_zealand(400) + f"\n-41.3,174.78,400,SA(1.0),mean,{joined(RATE)}"
    assert "1 of its sites lack" in read(site, text)[1][0]


def test_a_workbook_and_a_zip(site):
    book = openpyxl.Workbook()
    for cells in [["Site 3"], [], [None, "Return period", "PGA"], [None, "(years)", "(g)"]]:
        book.active.append(cells)
    for x, y in zip(PGA, RATE, strict=True):
        book.active.append([None, 1 / y, x])
    book.save(site.folder / "c.xlsx")
    with zipfile.ZipFile(site.folder / "c.zip", "w") as archive:
        archive.writestr("readme.txt", "Curves")
        archive.writestr("curves.xml", STATED["NRML"])
    for name in ("c.xlsx", "c.zip"):
        assert_is_the_curve(read_hazard_curves(CurveFile(path=str(site.folder / name)), Review()))


@given(
    slope=st.floats(1.2, 4),
    at_475=st.floats(0.05, 0.9),
    order=st.permutations(range(6)),
    form=st.sampled_from(["{:.9g}", "{:.8E}", "{:.8e}"]),
    by_rate=st.booleans(),
)
def test_bare_headings_are_never_taken_for_the_other_axis(
    tmp_path_factory, slope, at_475, order, form, by_rate
):
    if by_rate:
        rates = YEARLY
        pga_g = at_475 * (475 * rates) ** (-1 / slope)
    else:
        pga_g = PGA[:6]
        rates = (pga_g / at_475) ** -slope / 475
    headed, cells = (rates, pga_g) if by_rate else (pga_g, rates)
    path = tmp_path_factory.getbasetemp() / "bare.csv"
    path.write_text(row(joined(headed[order], form), cells[order]))
    curves = read_hazard_curves(CurveFile(path=str(path)), Review())
    np.testing.assert_allclose(curves.pga_g, np.sort(pga_g), rtol=1e-6)
    np.testing.assert_allclose(curves.annual_rate[0], np.sort(rates)[::-1], rtol=1e-6)


@pytest.mark.parametrize("nothing", [0, 1e-10])
def test_a_site_of_no_shaking_takes_only_its_share(site, nothing):
    x, y = 600_150, 4_099_900  # The map's middle, a tenth of the way from the base to the apex.
    text = f"x,y,pga\n{x - 9e3},{y - 5e3},0.3\n{x + 9e3},{y - 5e3},0.3\n{x},{y + 45e3},{nothing}"
    table = {"path": site.text("s.csv", text), "column": "pga", "crs": "EPSG:32610"}
    summary = site.run(earthquake=[{"pga_g": table, "magnitude": 7}])
    np.testing.assert_allclose(site.layer("pga")[2:-2, 2:-2], 0.27, rtol=0.003)
    assert warned(summary, "at 1 of the sites", "nodata = 0")
    site.text("s.csv", f"{text}\n{x},{y + 2e3},0.3\n{x - 2e3},{y},0.3\n{x + 2e3},{y},0.3")
    assert not warned(site.run(earthquake=[{"pga_g": table, "magnitude": 7}]), "of the sites")
    np.testing.assert_allclose(site.layer("pga")[2:-2, 2:-2], 0.3, rtol=0.001)


def test_ground_among_sites_of_zero_is_not_shaken(site):
    text = "x,y,pga\n590000,4090000,0\n610000,4090000,0\n600000,4110000,0\n700000,4100000,0.3"
    table = {"path": site.text("s.csv", text), "column": "pga", "crs": "EPSG:32610"}
    site.run(earthquake=[{"pga_g": table, "magnitude": 7}])
    assert not site.layer("displacement")[2:-2, 2:-2].any()


@pytest.mark.parametrize(
    "text",
    [
        columns("PGA (g),Fault annual rate,Total", PGA, RATE / 3, RATE),
        columns(
            "PGA (g),Annual rate (crustal),Subduction,All sources", PGA, RATE / 3, RATE / 2, RATE
        ),
        columns("Annual rate of exceedance\nPGA (g),5%,Mean,95%", PGA, RATE / 2, RATE, RATE * 2),
        columns('PGA (g),"Rate per 1,000 years"', PGA, 1000 * RATE),
        columns("PGA (g),Rate per century", PGA, 100 * RATE),
        columns("Rates in 50 years\nPGA (g),Rate", PGA, 50 * RATE),
        columns("Annual probability of exceedance in %\nPGA (g),AEP", PGA, 100 * chance(1)),
        columns("All accelerations are in m/s2\nPGA,Return period", 9.80665 * PGA, 1 / RATE),
        columns("pga_mps2,rate", 9.80665 * PGA, RATE),
        columns("Return period,PGA (g),Mean magnitude", 1 / RATE, PGA, 6 + PGA / 3),
        columns("PGA (g),Annual rate", PGA, RATE) + "\nSource: generated",
    ],
)
def test_what_a_title_or_a_bare_heading_says_counts(site, text):
    assert_is_the_curve(read(site, text)[0])


@pytest.mark.parametrize(
    ("title", "headings", "words"),
    [
        ("", "PGA (g),log10 Return period", "multiples"),
        ("", "PGA vertical (g),Return period", "VERTICAL"),
        ("PGA and SA curves\nSA(1.0)\n", "Acceleration (g),Return period", "SA"),
    ],
)
def test_what_is_no_curve_of_pga_as_it_stands(site, title, headings, words):
    with pytest.raises(InputError, match=words):
        read(site, title + columns(headings, PGA, 1 / RATE))


@pytest.mark.parametrize("form", ["0.00%", "General"])
def test_a_workbook_in_per_cent_is_divided_once_or_doubted(site, form):
    book = openpyxl.Workbook()
    book.active.append(["PGA (g)", "PoE in 50 years (%)"])
    for number, cells in enumerate(zip(PGA, chance(50), strict=True), start=2):
        book.active.append(cells)
        book.active.cell(number, 2).number_format = form
    book.save(path := site.folder / "c.xlsx")
    curves = read_hazard_curves(CurveFile(path=str(path)), review := Review(), None)
    if form == "General":
        assert warned({"warnings": review.warnings}, "take % out of the heading")
    else:
        assert_is_the_curve(curves)


def test_a_probability_of_one_down_a_column_is_the_least_that_rounds_to_it(site):
    text = columns("PGA (g),Probability in 50 years", [0.01, 0.05, 0.1, 0.2], [1, 1, 0.87, 0.25])
    (rates,) = read(site, text)[0].annual_rate
    np.testing.assert_allclose(rates, [np.inf, *-np.log([0.005, 0.13, 0.75]) / 50])
