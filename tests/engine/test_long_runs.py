"""Carrying on an interrupted run, and running on a real Dask cluster on the loopback address."""

import json
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from processes import FINISHING, STOP_AT, WRITING, finish, leftovers, posix, start
from support import POINT_SOURCE, cells_box, hills, read, refuse

import hazardmap as hm

TILES = 12


@pytest.fixture
def undisturbed(site):
    """The summary of a local run of twelve tiles, whose files are in the folder "local"."""
    site.raster("dem.tif", hills((60, 6000)))
    units = [cells_box(0, 0, 700, 60), cells_box(700, 0, 6000, 60)]
    site.vector("geology.gpkg", units, fields={"unit": ["a", "b"]})
    site.text("table.csv", "unit,friction_deg\na,28\nb,35\n")
    geology = {"map": "geology.gpkg", "field": "unit", "table": "table.csv"}
    site.scenario(material={"geology": geology}, earthquake=[POINT_SOURCE])
    return hm.run(site.folder / "scenario.toml", site.folder / "local", report=False, workers=1)


def run(site, **options):
    return hm.run(site.folder / "scenario.toml", site.out, report=False, **options)


def assert_same(site, found, expected):
    assert found == expected
    for name in expected["layers"]:
        np.testing.assert_array_equal(site.layer(name), read(site.folder / "local" / f"{name}.tif"))
    assert not leftovers(site)


def interrupt(site, moment=WRITING, number=9):
    return finish(start(site, "-c", STOP_AT, *moment, number, flags=["--workers", 1]))


def resume(site):
    """The summary, and how many tiles had to be computed."""
    steps = []
    return run(site, resume=True, progress=lambda *step: steps.append(step)), len(steps)


@posix
@pytest.mark.parametrize(("moment", "left"), [(WRITING, TILES - 2), (FINISHING, 0)])
def test_resume_computes_only_what_is_missing(site, undisturbed, moment, left):
    interrupt(site, moment)
    summary, computed = resume(site)
    assert computed == left
    assert_same(site, summary, undisturbed)


@posix
def test_resume_after_ctrl_c_and_a_damaged_tail(site, undisturbed):
    assert "--resume" in interrupt(site, FINISHING, signal.SIGINT.value)[1]
    (journal,) = site.folder.glob(".*/progress.jsonl")
    journal.write_bytes(journal.read_bytes()[:-30])
    with (journal.parent / "new" / "displacement.tif").open("r+b") as file:
        file.seek(5000)
        file.write(bytes(100))
    summary, computed = resume(site)
    assert computed == 2
    assert_same(site, summary, undisturbed)


@posix
@pytest.mark.parametrize("name", ["table.csv", "scenario.toml"])
def test_resume_refuses_a_changed_input_and_keeps_the_work(site, undisturbed, name):
    interrupt(site)
    before = (site.folder / name).read_text("utf-8")
    site.text(name, before.replace("28", "29").replace("6.9", "7.0"))
    assert f"{name} changed" in refuse(
        "run", site.folder / "scenario.toml", "-o", site.out, "--resume"
    )
    site.text(name, before)
    assert resume(site) == (undisturbed, TILES - 2)


@posix
def test_resume_refuses_a_scenario_changed_in_python(site, undisturbed):
    interrupt(site)
    scenario = hm.load_scenario(site.folder / "scenario.toml")
    wetter = scenario.material.model_copy(update={"saturation": 1.0})
    with pytest.raises(hm.InputError, match="changed"):
        hm.run(scenario.model_copy(update={"material": wetter}), site.out, resume=True)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.fixture
def cluster(tmp_path_factory):
    """The scheduler's address, and the two workers' processes."""
    from distributed import Client

    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:

        def dask(*arguments):
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [Path(sys.executable).with_name("dask"), *arguments, *local]
            process = stack.enter_context(
                subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=folder)
            )
            stack.callback(process.kill)
            return process

        file = folder / "scheduler.json"
        dask("scheduler", "--port", "0", "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, workers


def test_a_cluster_gives_the_local_result_even_if_a_worker_dies(site, undisturbed, cluster):
    address, workers = cluster
    assert_same(site, run(site, scheduler=address), undisturbed)

    def kill_halfway(_, done, __):
        if done == TILES // 3:
            workers[0].kill()

    assert_same(
        site, run(site, scheduler=address, overwrite=True, progress=kill_halfway), undisturbed
    )
    assert workers[0].poll() is not None

    dem = site.folder / "dem.tif"
    dem.write_bytes(dem.read_bytes()[:-20_000])
    with pytest.raises(hm.InputError, match="damaged or cut short"):
        run(site, scheduler=address, overwrite=True)


def test_an_unreachable_scheduler(site):
    with socket.socket() as deaf:  # Bound and not listening, so the port is ours and refuses.
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert f"no Dask scheduler answers at {address}" in site.refused("--scheduler", address)


@posix
def test_more_layers_than_open_files(site):
    import resource

    earthquakes = [{"pga_g": 0.3, "arias_m_s": n / 100} for n in range(1, 91)]
    site.scenario(earthquake=earthquakes)
    process = start(site, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256)))
    assert finish(process)[0] == 0
    assert len(list(site.out.rglob("*.tif"))) > 256
    np.testing.assert_allclose(site.layer("arias_intensity"), 90 * 91 / 200, rtol=1e-3)


def test_a_runout_is_the_same_resumed_and_on_a_cluster(site, cluster):
    def runout(name, **options):
        found = hm.runout(site.out, site.folder / name, report=False, **options)
        return found, read(site.folder / name / "impact_probability.tif")

    def stop(_, done, total):
        if done == 2:
            raise KeyboardInterrupt

    site.raster("dem.tif", 3 * hills((30, 2600)))
    site.run(earthquake=[POINT_SOURCE])
    expected, chance = runout("local")
    with pytest.raises(KeyboardInterrupt):
        runout("resumed", progress=stop, workers=1)
    for found, again in (runout("resumed", resume=True), runout("far", scheduler=cluster[0])):
        assert found["impact"] == expected["impact"]
        np.testing.assert_array_equal(again, chance)


def test_deep_slides_are_the_same_resumed_and_on_a_cluster(site, cluster):
    def search(name, **options):
        found = hm.deep_slides(settings, site.folder / name, report=False, **options)
        return found["slides"], read(site.folder / name / "displacement.tif")

    def stop(*step):
        if step[:2] == ("Searching", 2):
            raise KeyboardInterrupt

    site.raster("dem.tif", 2 * hills((16, 600)))
    settings = {
        "format": 1,
        "terrain": {"dem": site.folder / "dem.tif"},
        "layer": {"unit_weight": 20, "cohesion": 20, "friction_deg": 30},
        "search": {"volume_m3": [2e4, 5e4]},
        "earthquake": POINT_SOURCE,
    }
    whole, rest = [], []
    expected, moved_cm = search("local", progress=lambda *step: whole.append(step))
    with pytest.raises(KeyboardInterrupt):
        search("resumed", progress=stop, workers=1)
    resumed = search("resumed", resume=True, progress=lambda *step: rest.append(step))
    assert len(rest) <= len(whole) - 2
    for found, again in (resumed, search("far", scheduler=cluster[0])):
        assert found == expected
        np.testing.assert_array_equal(again, moved_cm)
