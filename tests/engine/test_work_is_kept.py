"""Only a known bad input discards finished tiles."""

import time

import pytest
from processes import leftovers
from support import hills
from test_long_runs import TILES, assert_same, cluster, resume, run, undisturbed  # noqa: F401

import hazardmap as hm
from hazardmap._engine import gdal
from hazardmap._engine.store import TileStore


@pytest.fixture
def expected(undisturbed):  # noqa: F811
    return undisturbed


def at_tile(number, action):
    return lambda stage, done, _: action() if (stage, done) == ("Mapping", number) else None


def fail_after(monkeypatch, tiles, error):
    add, added = TileStore.add, []

    def add_or_fail(*arguments):
        if len(added) == tiles:
            raise error
        added.append(add(*arguments))

    monkeypatch.setattr(TileStore, "add", add_or_fail)


@pytest.mark.parametrize(
    ("kind", "tiles"),
    [(AttributeError, 1), (ValueError, 5), (MemoryError, 8), (hm.HazardmapError, 11)],
)
def test_an_error_that_nobody_foresaw(site, expected, monkeypatch, kind, tiles):
    with monkeypatch.context() as patch:
        fail_after(patch, tiles, kind("unforeseen"))
        with pytest.raises(hm.OutputError if kind is MemoryError else kind, match="--resume"):
            run(site, workers=1)
    summary, computed = resume(site)
    assert computed == TILES - tiles
    assert_same(site, summary, expected)


def test_a_known_bad_input_discards_the_tiles(site, monkeypatch):
    site.raster("dem.tif", hills((60, 1600)))
    site.scenario()
    fail_after(monkeypatch, 2, hm.InputError("a cohesion is negative."))
    with pytest.raises(hm.InputError, match=r"negative\.$"):
        run(site, workers=1)
    assert not leftovers(site)


def test_storage_that_drops_out_and_comes_back(site, expected, monkeypatch):
    dem, add = site.folder / "dem.tif", TileStore.add
    whole = dem.read_bytes()

    def add_and_drop_out(*arguments):
        add(*arguments)
        dem.write_bytes(b"")
        while gdal._idle:
            gdal._idle.pop()[1].close()

    with monkeypatch.context() as patch:
        patch.setattr(TileStore, "add", add_and_drop_out)
        with pytest.raises(hm.InputError, match=r"damaged or cut short.*--resume"):
            run(site, workers=1)
    dem.write_bytes(whole)
    summary, computed = resume(site)
    assert computed == TILES - 1
    assert_same(site, summary, expected)


def test_a_file_that_appears_in_the_way(site, expected):
    site.out.mkdir()
    with pytest.raises(hm.InputError, match=r"no record of writing.*--resume"):
        run(site, progress=at_tile(3, (site.out / "slope.tif").touch))
    (site.out / "slope.tif").unlink()
    summary, computed = resume(site)
    assert computed == 0
    assert_same(site, summary, expected)


@pytest.fixture
def _workers_with_anothers_proj(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("PROJ_LIB", str(tmp_path_factory.mktemp("postgis")))


def test_a_cluster_with_anothers_proj_that_then_loses_its_scheduler(
    site,
    expected,
    _workers_with_anothers_proj,  # noqa: PT019, since it must come between these two.
    cluster,  # noqa: F811
    monkeypatch,
):
    from distributed import Client

    monkeypatch.delenv("PROJ_LIB")
    address, _ = cluster
    assert_same(site, run(site, scheduler=address), expected)

    def lose_the_scheduler():
        client = Client.current()
        with Client(address, set_as_default=False, timeout=1) as other:
            other.shutdown()
        deadline = time.monotonic() + 60
        while client.status != "closed":  # As when slow storage keeps the command busy.
            assert time.monotonic() < deadline
            time.sleep(0.1)

    with pytest.raises(hm.OutputError, match=r"scheduler no longer answers.*--resume"):
        run(site, scheduler=address, overwrite=True, progress=at_tile(3, lose_the_scheduler))
    steps = []
    summary = run(site, overwrite=True, resume=True, progress=lambda *step: steps.append(step))
    assert len(steps) == TILES - 3
    assert_same(site, summary, expected)
