"""Records in each format and spelling give the motion that was written, or a reason why not."""

import shutil
import sys

import numpy as np
import pytest
from support import NO_STRENGTH, refuse, succeed, warned

import hazardmap as hm

G = 980.665
COUNT = 1001
TIMES = np.arange(COUNT) / 100
# Four whole cycles of 0.2 g, and their integrals.
OMEGA = 2 * np.pi * 0.4
ACC = 0.2 * np.sin(OMEGA * TIMES)
VEL = -0.2 * G / OMEGA * np.cos(OMEGA * TIMES)
ARIAS_M_S = np.pi / 2 * 9.80665 * 0.2**2 * 5
IN_G, STEP = ["--units", "g"], ["--dt", 0.01]


def rows(form, *columns):
    return "".join(form % row + "\n" for row in zip(*columns, strict=True))


def wrapped(values, per_line, form):
    return "".join(
        "".join(form % v for v in values[i : i + per_line]) + "\n"
        for i in range(0, len(values), per_line)
    )


def timed(factor=1, gap=","):
    return rows(f"%.2f{gap}%.6f", TIMES, ACC * factor)


def single(factor=1):
    return rows("%.6f", ACC * factor)


def record(site, text, *flags, name="r.txt"):
    return succeed("record", site.folder / site.text(name, text), *flags)


def refusal(site, text, *flags):
    return refuse("record", site.folder / site.text("r.txt", text), *flags)


def assert_is_the_motion(found, count=COUNT):
    assert (found["samples"], found["dt_s"]) == (count, pytest.approx(0.01))
    assert (found["pga_g"], found["arias_m_s"]) == pytest.approx((0.2, ARIAS_M_S), rel=2e-4)


def peer(title="KOBE, NISHI-AKASHI, 090 (CUE)", units="G", factor=1):
    return (
        f"PEER NGA STRONG MOTION DATABASE RECORD\n{title}\n"
        f"ACCELERATION TIME HISTORY IN UNITS OF {units}\n{COUNT}    0.0100    NPTS, DT\n"
    ) + wrapped(ACC * factor, 5, "%15.6E")


def esm(kind="ACCELERATION", units="cm/s^2", stream="HNE"):
    return (
        f"EVENT_NAME: TEST\nSAMPLING_INTERVAL_S: 0.010000\nNDATA: {COUNT}\nSTREAM: {stream}\n"
        f"UNITS: {units}\nFULL_SCALE_G: \nPGA_CM/S^2: 196.133\nDATA_TYPE: {kind}\nUSER1: \n"
    ) + single(G)


def cosmos(kind="Corrected acceleration", azimuth=90, label=" 90 deg"):
    integers, reals = np.full(100, -999), np.full(100, -999.0)
    # Recorded at 200 a second, and resampled to 100.
    integers[53], reals[33], reals[61], reals[63] = azimuth, 0.005, 10, 0.2 * G
    return (
        f"{kind:26}(Format v01.20 with 13 text lines)\n"
        + "Text\n" * 7
        + f"Sta Chan   1:{label} (Rcrdr Chan  1) Location:\n"
        + "Text\n" * 3
        + "Values used when parameter or data value is unknown/unspecified:   -999, -999.0\n"
        + " 100 Integer-header values follow on  10 lines, Format= (10I8)\n"
        + wrapped(integers, 10, "%8d")
        + " 100 Real-header values follow on  17 lines, Format= (6F13.6)\n"
        + wrapped(reals, 6, "%13.6f")
        + '   1 Comment line(s) follow, each starting with a "|":\n| Generated\n'
        + f"{COUNT:8} acceleration pts, approx  10 secs, units=cm/sec2(04),Format=(8F10.5)\n"
        + wrapped(ACC * G, 8, "%10.5f")
        + "End-of-data for Chan  1 acceleration\n"
    )


def geonet(kind="Corrected", component="S16W"):
    numbers = np.zeros(100)
    numbers[33:36], numbers[65] = COUNT, 0.01
    return (
        f"{kind} accelerogram 1 GNS Science\nSite TEST\n"
        + "Text\n" * 10
        + f"Component {component}\nAcceleration:  peak   1961.3 mm/s/s at  0.62 sec\nText\nText\n"
        + wrapped(numbers, 10, "%8.2f")
        + wrapped(ACC * G * 10, 10, "%8.2f")
        + wrapped(VEL * 10, 10, "%8.2f") * 2
    )


def knet(direction):
    return (
        "Origin Time       2011/06/30 23:45:00\nLat.              36.213\n"
        + "Text\n" * 3
        + "Station Code      TEST\n"
        + "Text\n" * 4
        + f"Sampling Freq(Hz) 100Hz\nDuration Time(s)  10\nDir.              {direction}\n"
        + "Scale Factor      1(gal)/1000\nMax. Acc. (gal)   196.133\nText\nMemo.\n"
        + wrapped(np.round(ACC[:-1] * G * 1000) + 4000, 8, "%8d ")
    )


CWB = (
    "#StationCode: TST\n#RecordLength(sec): 10\n#SampleRate(Hz): 100\n"
    "#AmplitudeUnit:  gal. DCoffset(corr)\n#DataSequence: Time U(+); N(+); E(+)\n#Data: 4F10.3\n"
) + rows("%10.3f" * 4, TIMES, ACC * G, ACC * G, ACC * G / 2)
TVA = rows("%.2f,%.6f,%.6f", TIMES, VEL, ACC)
REMARKS = ["start"] + ["P wave, 2nd" if n == 300 else "" for n in range(1, COUNT)]
STAMPS = np.datetime64("2019-07-06T23:59:55.000") + np.arange(COUNT) * 10

CLEAN = {
    "peer": (peer(), []),
    "peer in gal": (peer(units="CM/SEC/SEC. FILTER POINTS: HP=0.1 Hz", factor=G), []),
    "peer without its title": ("x\n" + peer().partition("\n")[2], []),
    "esm": (esm(), []),
    "cosmos": (cosmos(), []),
    "cosmos with velocity": (cosmos("Velocity data") + cosmos(), []),
    "geonet": (geonet(), []),
    "cwb": (CWB, ["--channel", "N"]),
    "count": (f"{COUNT}\n" + single(), IN_G + STEP),
    "count above times": (f"{COUNT}\n" + timed(), IN_G),
    "count above a heading": (f"{COUNT}\nAcceleration (g)\n" + single(), STEP),
    "count and step": (f"{COUNT} 0.01\n" + single(), IN_G),
    "step and count": (f"0.01,{COUNT}\n" + single(), IN_G),
    "count and step above times": (f"{COUNT} 0.01\n" + timed(gap=" "), IN_G),
    "count and step above rows": (f"Kobe\n{COUNT} 0.01\n" + wrapped(ACC, 7, " %f"), IN_G),
    "npts dt above": (f"npts dt\n{COUNT} 0.01\n" + single(), IN_G),
    "npts dt after": (f"{COUNT} 0.01 npts dt\n" + timed(gap=" "), IN_G),
    "npts=, dt=": (f"# npts={COUNT}, dt=0.01 s, units=gal\n" + single(G), []),
    "step in ms": ("Time step (ms): 10\nUnits: mm/s²\n" + single(10 * G), []),
    "rate": ("Sampling rate,100 Hz\nUnit,%g\n" + single(100), []),
    "step with a comma": ("dt = 0,01 s\nAcceleration in g\n" + single().replace(".", ","), []),
    "title with a year": ("1940 El Centro\nAll values are in ft/s/s\n" + single(G / 30.48), STEP),
    "time in ms": ("Time (ms),Acc (mg)\n" + rows("%d,%f", np.arange(COUNT) * 10, ACC * 1e3), []),
    "unmarked ms": (rows("%d,%f", np.arange(COUNT) * 10, ACC), IN_G + STEP),
    "time_ms": ("time_ms;acc_cm_s2\n" + rows("%d;%f", np.arange(COUNT) * 10, ACC * G), []),
    "time second": ("Acc [g]\tTime [s]\n" + rows("%f\t%.2f", ACC, TIMES), []),
    "time second, no headings": (rows("%f %.2f", ACC, TIMES), IN_G),
    "clock times": ("UTC,a (g)\n" + rows("%s,%f", STAMPS, ACC), []),
    "pairs": (wrapped(np.column_stack([TIMES, ACC]).ravel(), 8, " %f"), IN_G),
    "row of units": ("Time,Acc\ns,m/s^2\n" + timed(G / 100), []),
    "spaced headings": ("Time (s) Ground motion (gal)\n-----\n" + timed(G, " "), []),
    "column of units": ("t,a,unit\n" + rows("%.2f,%f,cm/s2", TIMES, ACC * G), []),
    "empty columns": (",t,a (g),\n" + rows(",%.2f,%f,", TIMES, ACC), []),
    "remark and heading": ("PGA (g): 0.2\nVs30 (m/s): 300\nt,a (gal)\n" + timed(G), []),
}


@pytest.mark.parametrize("case", CLEAN)
def test_an_ordinary_file_gives_its_motion_without_a_word(site, case):
    text, flags = CLEAN[case]
    found = record(site, text, *flags)
    assert_is_the_motion(found)
    assert found["warnings"] == []


WARNED = {
    "velocity column": ("Time [s],Velocity [cm/s],Acceleration [g]\n" + TVA, [], "Velocity"),
    "velocity by unit": ("t,x (cm/s),y (g)\n" + TVA, [], "x (cm/s)"),
    "velocity by name": ("time,vel,acc\n" + TVA, IN_G, "'vel'"),
    "velocity by letter": ("t,v,a\n" + TVA, IN_G, "'v'"),
    "remarks": ("t,a (g),Note\n" + rows('%.2f,%f,"%s"', TIMES, ACC, REMARKS), [], "'Note'"),
    "spaced remarks": ("t a(g) Note\n" + rows("%.2f %f %s", TIMES, ACC, REMARKS), [], "not used"),
    "remarks between": (rows("%.2f\t%s\t%f", TIMES, REMARKS, ACC), IN_G, "column 2"),
    "station column": ("Site;t;a (g)\n" + rows("A 1;%.2f;%f", TIMES, ACC), [], "'Site'"),
    "sample numbers": ("No,t,a (g)\n" + rows("%d,%.2f,%f", range(COUNT), TIMES, ACC), [], "'No'"),
    "count, then step": (f"{COUNT}\n0.01\n" + single(), IN_G, "line 2 is read as the time step"),
    "a first remark": (
        "Acc (g),Note\n" + rows("%f,%s", ACC, ["start"] + [""] * 1000),
        STEP,
        "Note",
    ),
    "talk of velocity": ("Low velocity site\nt,a\n" + timed(), IN_G, "Low velocity"),
    "vague units": ("Units: metric\n" + timed(), IN_G, "metric"),
    "footer": (timed() + "END\n", IN_G, "END"),
    "two steps": ("# dt = 0.02\n" + timed(), IN_G, "step of 0.02"),
    "scale factor": ("# Scale factor: 2\n" + timed(), IN_G, "Scale factor"),
    "strange unit": ("t,a (furlongs)\n" + timed(), IN_G, "furlongs"),
    "idle channel": (timed(), [*IN_G, "--channel", "EW"], "'EW'"),
    "idle channel of a format": (peer(), ["--channel", 2], "'2'"),
    "idle stations": (peer(), ["--stations", __file__], "station file is not used"),
}


@pytest.mark.parametrize("case", WARNED)
def test_what_is_left_out_is_named(site, case):
    text, flags, words = WARNED[case]
    found = record(site, text, *flags)
    assert_is_the_motion(found)
    assert warned(found, words), found["warnings"]


@pytest.mark.parametrize(
    "remark",
    [
        "Station X; PGA (g): 0.2",
        "PGA (g),0.2",
        "# Peak acceleration in g = 0.2",
        "# max = 0.2 (g)",
        "Scaled to 0.2 g",
        "PGA units: g",
        "# Acceleration (g): 0.2",
        "Full scale 2 g, in g",
        "Station G",
        "pga_g = 0.2",
    ],
)
@pytest.mark.parametrize("body", ["Time (s),Acc\n" + timed(G), timed(G), single(G)], ids=range(3))
def test_a_remark_states_no_units(site, remark, body):
    text = f"{remark}\n{body}"
    assert "--units" in refusal(site, text, *STEP)
    assert_is_the_motion(record(site, text, "--units", "cm/s2", *STEP))


REFUSED = {
    "velocity": ("Time (s),Velocity\n" + timed(), "holds velocity"),
    "speed": ("t,x (m/s)\n" + timed(), "holds velocity"),
    "displacement": ("disp_cm\n" + single(), "holds displacement"),
    "velocity title": ("# Velocity time series\n# Kobe, 1995, Japan\n" + timed(), "holds velocity"),
    "dated velocity": ("Kobe 1995 velocity time history\n" + timed(), "holds velocity"),
    "only times": (rows("%.2f,", TIMES), "like times"),
    "a count one short": ("1000\n0.003\n" + rows("%f", ACC[1:]), "looks like a count"),
    "units in cells": (rows("%.2f,%f g", TIMES, ACC), "line 1:"),
    "speed line": ("Units: cm/sec\n" + single(), "holds velocity"),
    "esm velocity": (esm("VELOCITY", "cm/s"), "ACC file"),
    "esm spectrum": (esm("ACCELERATION RESPONSE SPECTRUM"), "ACC file"),
    "cosmos velocity": (cosmos("Velocity data"), "holds velocity"),
    "cosmos v0": (cosmos("Raw acceleration counts"), "V0"),
    "cosmos v1": (cosmos("Uncorrected acceleration"), "V1"),
    "cosmos v3": (cosmos("Response spectra"), "response spectra"),
    "csmip v1": ("Uncorrected Accelerogram Data\n1 2 3\n", "V1"),
    "csmip v3": ("Response and Fourier amplitude spectra\n1 2 3\n", "response spectra"),
    "geonet v1a": (geonet("Uncorrected"), "V2A"),
    "spectrum": ("Period (s),Sa (g)\n" + timed(), "spectrum"),
    "gse2": ("WID2 2005/08/31 02:33:49.850 RJOB\nDAT2\n", "GSE"),
    "counts": ("t,a (counts)\n" + timed(), "'counts' is not a known unit"),
    "tenths of g": ("Units: g/10\n" + timed(), "'g/10' is not a known unit"),
    "thousandths of g": ("t,Acc (g) x10^-3\n" + timed(), "not a known unit"),
    "two units": ("Units: gal\nt,a (g)\n" + timed(), "several units"),
    "misnamed unit": ("t,Acceleration (cm/s)\n" + timed(), "Correct it"),
    "short of its count": ("1200\n" + single(), "looks like a count"),
    "short of its npts": ("1200 0.01\n" + single(), "'1200'"),
    "short of its stated npts": ("NPTS=1200, DT=0.01\n" + single(), "cut short"),
    "two series": (single() + "# Velocity (cm/s)\n" + single(), "another series"),
    "backwards": (rows("%.2f,%f", TIMES[::-1], ACC), "backwards"),
    "on its side": (wrapped(np.r_[TIMES, ACC], COUNT, "%f "), "along a row"),
    "gap": (timed().replace("\n5.00,-0.000000", "\n5.00,"), "line 501"),
    "stray cell": (timed().replace("\n5.00,", "\n5.00,0,"), "line 501"),
    "stray words": (single().replace("\n", "\nlost\n", 1), "line 2"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_is_not_acceleration_is_refused_whatever_the_flags(site, case):
    text, words = REFUSED[case]
    message = refusal(site, text, *IN_G, *STEP)
    assert words in message
    assert "damaged" not in message


@pytest.mark.parametrize(
    ("start", "name"), [(b"\x89HDF\r\n\x1a\n", "ASDF"), (b"K\x01\x01\x14", "EVT")]
)
def test_binary_formats_that_are_not_read_are_named(site, start, name):
    (site.folder / "r").write_bytes(start + bytes(1000))
    assert name in refuse("record", site.folder / "r")


def test_a_velocity_column_cannot_be_chosen(site):
    for channel in (1, "velocity"):
        text = "Time [s],Velocity [cm/s],Acceleration [g]\n" + TVA
        assert "holds velocity" in refusal(site, text, "--channel", channel)
    assert warned(record(site, TVA, *IN_G, "--channel", 1), "looks like velocity")


def test_the_remedy_for_unmarked_milliseconds_works(site):
    text = rows("%d,%f", np.arange(COUNT) * 10, ACC)
    assert "--dt 0.01," in refusal(site, text, *IN_G)


@pytest.mark.parametrize(
    ("text", "flags", "vertical"),
    [
        *((knet(each), [], each in ("3", "6", "U-D")) for each in (*"123456", "U-D", "N-S")),
        *((peer(f"KOBE, X, {each}"), [], True) for each in ("UP (CUE)", "DWN", "V", "HNZ", "UD")),
        (peer("KOBE, UP CREEK, 090 (V)"), [], False),
        (CWB, ["--channel", "U"], True),
        (esm(stream="HNZ"), [], True),
        (cosmos(azimuth=400, label=""), [], True),
        (geonet(component="Up"), [], True),
        ("# Component: Z\n" + timed(), IN_G, True),
        ("t,acc_z\n" + timed(), IN_G, True),
        ("t,H1,V\n" + rows("%.2f,%f,%f", TIMES, ACC, ACC), [*IN_G, "--channel", "V"], True),
    ],
    ids=range(21),
)
def test_vertical_records_get_a_warning(site, text, flags, vertical):
    found = record(site, text, *flags)
    assert found["pga_g"] == pytest.approx(0.2, rel=2e-4)
    assert warned(found, "is vertical") == vertical


def test_unit_is_another_name_for_units(site):
    path = site.folder / site.text("r.csv", timed(G))
    assert_is_the_motion(hm.record({"path": path, "unit": "Gal"}, units="g"))
    assert "Keep one" in refuse("record", f"{{ path = '{path}', unit = 'g', units = 'g' }}")
    assert "not a known unit of acceleration" in refuse("record", path, "--units", "cm/s")


@pytest.mark.parametrize(
    ("name", "channel", "peak_cm_s2", "dt_s", "vertical"),
    [
        ("20180212_211557_WPWS_20.V2A", "S16W", 4.16, 0.02, False),
        ("20180212_211557_WPWS_20.V2A", 2, 19.40, 0.02, False),
        ("20180212_211557_WPWS_20.V2A", "up", 2.73, 0.02, True),
        ("HL.DLFA..HNN.D.20190728.160908.C.ACC.ASC", None, 0.190172, 0.005, False),
        ("2-ECU.dat", "U", 1.196, 0.02, True),
        ("2-ECU.dat", "N", 2.931, 0.02, False),
        ("2-ECU.dat", "E", 2.811, 0.02, False),
        ("NGNH311106302345.UD2", None, 0.672, 0.01, True),
    ],
)
def test_real_files_give_their_stated_peak(
    real_data, site, name, channel, peak_cm_s2, dt_s, vertical
):
    path = real_data / "records" / "formats" / name
    found = hm.record(path, channel=channel)
    assert found["pga_g"] * G == pytest.approx(peak_cm_s2, rel=1e-3)
    assert found["dt_s"] == dt_s
    assert len(found["warnings"]) == warned(found, "is vertical") == vertical
    assert "cut short" in refusal(site, "\n".join(path.read_text().splitlines()[:300]))


@pytest.fixture
def obspy():
    return pytest.importorskip("obspy")


def waveform(obspy, site, values, form="MSEED", code="HNE", **more):
    header = {"network": "XX", "station": "TST", "channel": code, "delta": 0.01, **more}
    trace = obspy.Trace(values, header | {"starttime": obspy.UTCDateTime(2020, 1, 1)})
    trace.write(str(site.folder / "wave"), format=form)
    return site.folder / "wave"


def station_file(obspy, path, units="M/S**2", gain=1e5, code="HNE"):
    kit = obspy.core.inventory
    channels = [
        kit.Channel(
            *(code, "", 0, 0, 0, 0),
            start_date=obspy.UTCDateTime(year, 1, 1),
            end_date=obspy.UTCDateTime(year + 9, 1, 1),
            response=kit.Response(
                instrument_sensitivity=kit.InstrumentSensitivity(each, 1, units, "COUNTS")
            ),
        )
        for year, each in ((2005, 7.0), (2015, gain))
    ]
    stations = [kit.Station("TST", 0, 0, 0, channels=channels)]
    kit.Inventory([kit.Network("XX", stations)]).write(str(path), format="STATIONXML")
    return path


COUNTS = np.int32(np.round(ACC * 9.80665e5) + 3000)


@pytest.mark.parametrize("form", ["MSEED", "SAC", "SACXY"])
def test_counts_take_the_sensitivity_of_their_day(obspy, site, form):
    path = waveform(obspy, site, COUNTS[:-1], form)
    assert "--stations" in refuse("record", path, *IN_G)
    site.text("grid.xml", "<shakemap_grid/>")
    stations = station_file(obspy, site.folder / "a.xml")
    found = succeed("record", path, "-o", site.out)
    assert_is_the_motion(found, COUNT - 1)
    assert found["warnings"] == []
    assert "a.xml" in (site.out / "records.json").read_text("utf-8")
    station_file(obspy, site.folder / "b.xml", gain=2e5)
    assert "several sensitivities" in refuse("record", path)
    assert_is_the_motion(succeed("record", path, "--stations", stations), COUNT - 1)


def test_stations_in_a_scenario(obspy, site):
    waveform(obspy, site, COUNTS)
    (site.folder / "meta").mkdir()
    station_file(obspy, site.folder / "meta" / "s.xml", "nm/s**2", 1e-4)
    earthquake = [{"records": [{"path": "wave", "stations": "meta/s.xml"}]}]
    for critical_g in (0.19, 0.21):
        material = NO_STRENGTH | {"critical_acceleration_g": critical_g}
        site.run("--overwrite", material=material, earthquake=earthquake)
        assert (np.nanmax(site.layer("displacement")) > 0) == (critical_g < 0.2)


def test_a_seismometer_a_gap_and_half_a_file_are_refused(obspy, site):
    path = waveform(obspy, site, COUNTS, code="HHE")
    station_file(obspy, site.folder / "s.xml", "M/S", code="HHE")
    assert "not an accelerometer" in refuse("record", path)
    whole = path.read_bytes()
    path.write_bytes(whole + whole[:1024])
    assert "cut short" in refuse("record", path)
    path.write_bytes(whole)
    stream = obspy.read(path)
    stream.cutout(stream[0].stats.starttime + 3, stream[0].stats.starttime + 4).write(path, "MSEED")
    assert "gaps" in refuse("record", path)


def test_converted_waveforms_are_not_converted_again(obspy, site):
    station_file(obspy, site.folder / "s.xml")
    path = waveform(obspy, site, ACC * G)
    assert "--units" in refuse("record", path)
    assert_is_the_motion(succeed("record", path, "--units", "gal"))
    assert_is_the_motion(
        succeed("record", waveform(obspy, site, ACC * G * 1e7, "SAC", sac={"idep": 8}))
    )
    assert "--units" in refuse("record", waveform(obspy, site, ACC, "SAC", sac={"idep": 8}))
    assert "velocity" in refuse("record", waveform(obspy, site, VEL, "SAC", sac={"idep": 7}), *IN_G)


def test_real_miniseed_agrees_with_obspy(obspy, real_data, site):
    folder = real_data / "records" / "formats"
    path, stations = folder / "CI.CLC..HNE.mseed", folder / "CI.CLC.xml"
    stream, inventory = obspy.read(path).detrend("demean"), obspy.read_inventory(stations)
    (scaled,) = stream.copy().remove_sensitivity(inventory)
    (deconvolved,) = stream.remove_response(inventory, output="ACC", taper=False)
    found = hm.record(path)
    assert found["pga_g"] * 9.80665 == pytest.approx(np.abs(scaled.data).max())
    arias_m_s = np.pi / 2 / 9.80665 * np.trapezoid(deconvolved.data**2, dx=0.01)
    assert found["arias_m_s"] == pytest.approx(arias_m_s, rel=0.02)
    assert found["warnings"] == []
    assert "--stations" in refuse("record", shutil.copy(path, site.folder))


def test_without_obspy_the_extra_is_named(site, monkeypatch):
    monkeypatch.setitem(sys.modules, "obspy", None)
    (site.folder / "r").write_bytes(b"000001D TST    HNEXX\x07\xe4" + bytes(490))
    assert '".[seismic]"' in refuse("record", site.folder / "r")
