"""Sheets on a cluster whose machines are network namespaces: one worker is killed, and one is cut off.

It needs root and iproute2. The namespaces have no route to anything but each other.
"""

import hashlib
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

from common import HAZARDMAP, SCENARIO, measure, scratch, write_rough_dem

SIDE, SHEET = 8000, 1024
HOSTS = ("scheduler", "command", "killed", "cut-off", "survivor")
ADDRESS = "tcp://10.213.0.1:8786"
DASK = Path(sys.executable).with_name("dask")


def ip(*words):
    subprocess.run(["ip", *words], check=True)


def space(host):
    return f"hazardmap-{os.getpid()}-{host}"


def connect(stack):
    """Each host has a cable to a bridge, which has a namespace too."""
    for host in ("switch", *HOSTS):
        ip("netns", "add", space(host))
        stack.callback(ip, "netns", "delete", space(host))
    switch = ("-n", space("switch"), "link")
    ip(*switch, "add", "bridge0", "up", "type", "bridge")
    for number, host in enumerate(HOSTS, start=1):
        ip(*switch, "add", host, "type", "veth", "peer", "name", "eth0", "netns", space(host))
        ip(*switch, "set", host, "master", "bridge0", "up")
        ip("-n", space(host), "address", "add", f"10.213.0.{number}/24", "dev", "eth0")
        for device in ("eth0", "lo"):
            ip("-n", space(host), "link", "set", device, "up")


def start(stack, host, *command, **options):
    process = stack.enter_context(
        subprocess.Popen(["ip", "netns", "exec", space(host), *command], **options)
    )
    stack.callback(process.kill)
    return process


def sheets_in(folder):
    return {path.relative_to(folder): path for path in folder.glob("sheets/*/*.tif")}


def main(folder):
    write_rough_dem(folder / "dem.tif", SIDE)
    (folder / "s.toml").write_text(SCENARIO.format(dem="dem.tif"))
    run = [*HAZARDMAP, "run", folder / "s.toml", "--sheet-size", str(SHEET), "-o"]
    local = measure(*run, folder / "local")
    records, total = folder / ".far.hazardmap-unfinished" / "finished", (-(-SIDE // SHEET)) ** 2
    with ExitStack() as stack:
        connect(stack)
        quiet = {"stderr": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "cwd": folder}
        flags = ("--interface", "eth0", "--no-dashboard")
        start(stack, "scheduler", DASK, "scheduler", *flags, **quiet)
        workers = {
            host: start(
                stack,
                host,
                DASK,
                "worker",
                ADDRESS,
                "--nthreads",
                "1",
                "--no-nanny",
                *flags,
                **quiet,
            )
            for host in HOSTS[2:]
        }
        time.sleep(8)
        began = time.perf_counter()
        command = start(
            stack,
            "command",
            *run,
            folder / "far",
            "--scheduler",
            ADDRESS,
            stdout=subprocess.DEVNULL,
        )

        def finished_by(share):
            while len(found := list(records.glob("[0-9]*"))) < share * total:
                assert command.poll() is None, "the run ended early"
                time.sleep(0.05)
            print(
                f"{len(found)} of {total} sheets after {time.perf_counter() - began:.0f} s",
                flush=True,
            )
            return found

        finished_by(0.25)
        workers["killed"].kill()
        finished_by(0.5)
        ip("-n", space("switch"), "link", "set", "cut-off", "down")
        done = {tuple(int(n) // SHEET for n in each.name.split("-")) for each in finished_by(0.5)}
        made = {
            name: path.stat().st_mtime_ns
            for name, path in sheets_in(records.with_name("new")).items()
            if tuple(map(int, name.stem.split("_")[-2:])) in done
        }
        assert command.wait() == 0
        seconds = time.perf_counter() - began
    ours, theirs = sheets_in(folder / "far"), sheets_in(folder / "local")
    assert ours.keys() == theirs.keys()
    for name, path in ours.items():
        assert (
            len({hashlib.sha256(each.read_bytes()).digest() for each in (path, theirs[name])}) == 1
        ), name
    assert all(ours[name].stat().st_mtime_ns == when for name, when in made.items())
    for name in ("summary.json", "map.html"):
        assert (folder / "far" / name).read_bytes() == (folder / "local" / name).read_bytes(), name
    print(
        f"All {len(ours):,} files equal a local run's, and none of the {len(made):,} that were finished "
        f"was made again. {seconds:.0f} s, against {local.seconds:.0f} s with no cluster"
    )


if __name__ == "__main__":
    with scratch() as name:
        main(Path(name))
