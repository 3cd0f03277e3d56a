"""Any file gives a result or our own error, and one past a limit is refused cheaply."""

import io
import json
import shutil
import subprocess
import sys
import tomllib
import zipfile
from contextlib import suppress

import openpyxl
import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st
from support import POINT_SOURCE, Site, cells_box, shakemap_xml

import hazardmap as hm
from hazardmap._core.errors import Review
from hazardmap._formats.shakemaps import read_shakemap

TABLE = "unit;cohesion_kpa;depth_m;note\na;12,5;3;x\nb;7;;y\n"
GRID = shakemap_xml([[30, 40, 50]] * 3)
FAULT = [[-122, 37, 1], [-121.8, 37, 1], [-121.8, 36.9, 15], [-122, 36.9, 15], [-122, 37, 1]]
FAULT_TEXT = "# Generated\n" + "".join(f"{lat} {lon} {depth}\n" for lon, lat, depth in FAULT)
FAULT_JSON = json.dumps(
    {
        "metadata": {"mag": 7},
        "features": [{"geometry": {"type": "MultiPolygon", "coordinates": [[FAULT]]}}],
    }
)
PIECES = st.sampled_from(
    [b"", b"\0", b"\xff\xfe", b'"', b"'", b"\\", b"\n", b";", b",", b"[", b"{", b"<", b"&", b"-",
     b"0", b"1e999", b"1e-320", b"nan", b"9" * 30, b".", b"=", b" ", b"\xe2\x80\xae"]
) | st.binary(max_size=6)  # fmt: skip
VALUES = st.recursive(
    st.floats() | st.integers(-(2**63), 2**63 - 1) | st.booleans() | st.text(max_size=5)
    | st.sampled_from(["dem.tif", "t.csv", "g.gpkg", "grid.xml", ".", 0, 1e-300, 1e300]),
    lambda inner: st.lists(inner, max_size=3)
    | st.dictionaries(st.sampled_from(["path", "crs", "band", "scale", "layer", "nodata"]), inner),
    max_leaves=3,
)  # fmt: skip


@st.composite
def damaged(draw, original):
    data = bytearray(original)
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.randoms(use_true_random=True)).randint(0, len(data))
        data[start : start + draw(st.sampled_from([0, 1, 2, 5, 40]))] = draw(PIECES)
    return bytes(data)


def zipped(name, text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def workbook():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in (["unit", "cohesion_kpa"], ["a", 3], ["b", 4]):
        book.active.append(row)
    book.save(buffer)
    return buffer.getvalue()


def prepare(folder):
    site = Site(folder)
    site.vector(
        "g.gpkg", [cells_box(0, 0, 9, 20), cells_box(9, 0, 30, 20)], fields={"unit": ["a", "b"]}
    )
    site.text("t.csv", TABLE)
    site.text("grid.xml", GRID)
    site.text("fault", FAULT_TEXT)
    material = {"geology": {"map": "g.gpkg", "table": "t.csv"}}
    rupture, shakemap = POINT_SOURCE | {"rupture": "fault"}, {"shakemap": "grid.xml"}
    site.scenario(material=material).rename(folder / "table-scenario.toml")
    site.scenario(earthquake=[rupture]).rename(folder / "rupture-scenario.toml")
    site.scenario(earthquake=[shakemap]).rename(folder / "shakemap-scenario.toml")
    site.path = site.scenario(material=material, earthquake=[rupture, shakemap])
    return site


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    return prepare(tmp_path_factory.mktemp("parsers"))


def result_or_own_error(site, name, data, scenario=None):
    """A `scenario` that has only the one file spares the reading of the others."""
    path = site.folder / name
    original = path.read_bytes()
    path.write_bytes(data)
    try:
        ranges = hm.check(scenario or site.path)["ranges"]
        assert all(0 < each["coverage"] <= 1 for each in ranges.values())
    except hm.InputError as error:
        assert error.problems  # noqa: PT017
        assert all("scenario.toml" in problem for problem in error.problems)  # noqa: PT017
    finally:
        path.write_bytes(original)


@given(damaged(GRID.encode()) | damaged(zipped("grid.xml", GRID)) | st.binary())
def test_any_shakemap(shared, data):
    result_or_own_error(shared, "grid.xml", data, shared.folder / "shakemap-scenario.toml")


@given(damaged(TABLE.encode()) | damaged(workbook()) | st.binary())
def test_any_table(shared, data):
    result_or_own_error(shared, "t.csv", data, shared.folder / "table-scenario.toml")


@given(damaged(FAULT_TEXT.encode()) | damaged(FAULT_JSON.encode()) | st.binary())
def test_any_rupture(shared, data):
    result_or_own_error(shared, "fault", data, shared.folder / "rupture-scenario.toml")


@given(st.data())
def test_any_scenario_text(shared, data):
    result_or_own_error(shared, "scenario.toml", data.draw(damaged(shared.path.read_bytes())))


@given(st.data(), VALUES)
def test_any_value_under_any_key(shared, data, value):
    settings = hm.load_scenario(shared.path).model_dump(mode="json")
    table = data.draw(st.sampled_from(["terrain", "material", "earthquake", "model"]))
    first = settings[table][0] if table == "earthquake" else settings[table]
    key = data.draw(st.sampled_from(sorted(first)))
    edited = tomllib.loads(shared.path.read_text())
    (edited[table][0] if table == "earthquake" else edited.setdefault(table, {}))[key] = value
    result_or_own_error(shared, "scenario.toml", tomli_w.dumps(edited).encode())


@given(st.integers(0, len(GRID) - 2))
def test_no_part_of_a_shakemap_passes_for_the_whole(shared, length):
    path, found = shared.folder / shared.text("part.xml", GRID[:length]), None
    with suppress(hm.InputError):
        found = read_shakemap(path, Review())
    assert found is None


@given(
    damaged(b"# Time (s),Acceleration (g)\n0,0.1\n0.01,-0.2\n0.02,0.3\n0.03,0\n")
    | damaged(b"PEER\nx\nIN UNITS OF G\nNPTS= 4, DT= .01 SEC\n .1E-01-.2E+00 .3\n 0\n")
    | st.binary()
)
def test_any_record(shared, data):
    (shared.folder / "record").write_bytes(data)
    with suppress(hm.InputError):
        found = hm.record(shared.folder / "record", critical_acceleration_g=0.1)
        assert json.loads(json.dumps(found, allow_nan=False))["pga_g"] > 0


def zip_bomb(path, member, size_mb):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open(member, "w") as file,
    ):
        for _ in range(size_mb):
            file.write(b" " * 2**20)


def sparse(path):
    with path.open("wb") as file:
        file.truncate(4 * 2**30)


ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
PAST_A_LIMIT = {
    "entities": ("grid.xml", f'<!DOCTYPE a [<!ENTITY e0 "x">{ENTITIES}]><shakemap_grid>&e9;'),
    "nodes": (
        "grid.xml",
        GRID.replace('="3"', '="999999999"').replace('index="999999999', 'index="3'),
    ),
    "nested xml": ("grid.xml", "<shakemap_grid>" + "<a>" * 10**6),
    "long tag": ("grid.xml", lambda path: path.write_text('<shakemap_grid a="' + "x" * 10**7)),
    "zip bomb": ("grid.xml", lambda path: zip_bomb(path, "grid.xml", 501)),
    "large xml": ("grid.xml", sparse),
    "large table": ("t.csv", sparse),
    "wide table": ("t.csv", lambda path: path.write_text("unit,cohesion_kpa" + "," * 4 * 10**7)),
    "long table": ("t.csv", lambda path: path.write_text("unit,cohesion_kpa\n" + "a,1\n" * 10**7)),
    "xlsx bomb": ("t.csv", lambda path: zip_bomb(path, "xl/workbook.xml", 101)),
    "large rupture": ("fault", sparse),
    "long rupture": ("fault", "1 2 3\n" * 10**5),
    "large toml": ("scenario.toml", sparse),
    "nested toml": ("scenario.toml", "a = " + "[" * 10**5),
    "dotted toml": ("scenario.toml", "a" + ".a" * 10**5 + " = 1"),
}


# Checks each scenario in turn within 1 GB and 30 s of CPU.
ON_A_BUDGET = """
import json, resource, sys, time
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
from click.testing import CliRunner
from hazardmap._cli import commands
for path in sys.argv[1:]:
    resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 30, resource.RLIM_INFINITY))
    done = CliRunner().invoke(commands, ["check", path], catch_exceptions=False)
    print(json.dumps([done.exit_code, done.stderr]), flush=True)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits on a process")
def test_past_a_limit_the_refusal_fits_a_small_budget(shared, tmp_path):
    """As one test, since starting a process takes longer than any of the refusals."""
    for number, (name, content) in enumerate(PAST_A_LIMIT.values()):
        site = Site(shutil.copytree(shared.folder, tmp_path / str(number)))
        content(site.folder / name) if callable(content) else site.text(name, content)
    paths = [tmp_path / str(number) / "scenario.toml" for number in range(len(PAST_A_LIMIT))]
    done = subprocess.run(
        [sys.executable, "-c", ON_A_BUDGET, *paths], capture_output=True, text=True
    )
    shutil.rmtree(tmp_path)
    answers = dict(zip(PAST_A_LIMIT, map(json.loads, done.stdout.splitlines()), strict=False))
    for case, (name, _) in PAST_A_LIMIT.items():
        assert case in answers, done.stderr
        status, message = answers[case]
        message = message.replace(str(tmp_path), "")  # It has this test's name in it.
        assert status == 2, case
        assert name in message, case
        assert "limit" in message or "entities" in message, case
