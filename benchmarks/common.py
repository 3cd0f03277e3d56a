"""Generated inputs, and the timing of whole processes."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyogrio
import rasterio
import shapely
from affine import Affine
from rasterio.windows import Window

HAZARDMAP = [sys.executable, "-m", "hazardmap"]
UTM = "EPSG:32610"
TEN_METRES = Affine(10, 0, 570_000, 0, -10, 4_130_000)
SCENARIO = """format = 1
note = "Generated terrain and assumed strengths."
[terrain]
dem = "{dem}"
[material]
cohesion_kpa = 10
friction_deg = 30
unit_weight_kn_m3 = 18.8
thickness_m = 2.4
saturation = 0
[[earthquake]]
magnitude = 6.9
longitude = -121.88
latitude = 37.04
depth_km = 18
"""
# The lines of SCENARIO that a geology table or rasters stand instead of.
STRENGTHS = "cohesion_kpa = 10\nfriction_deg = 30\n"
SPREADS = "[uncertainty]\ncohesion_cov = 0.3\nfriction_sd_deg = 3\n"


class Cost(NamedTuple):
    seconds: float
    peak_mb: float
    cpu_seconds: float


# A child's peak memory starts at its parent's, so a small process stands between.
_METER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_maxrss, used.ru_utime + used.ru_stime)
sys.exit(status)
"""


def measure(*command, status=0):
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-S", "-c", _METER, *map(os.fspath, command)],
        capture_output=True,
        text=True,
    )
    if done.returncode != status:
        raise SystemExit(f"{command} ended with status {done.returncode}:\n{done.stderr}")
    peak_kb, cpu_seconds = map(float, done.stdout.split())
    return Cost(time.perf_counter() - start, peak_kb / 1024, cpu_seconds)


def scratch():
    return tempfile.TemporaryDirectory(prefix="hazardmap-benchmark-")


def write_rough_dem(path: Path, side: int, transform=TEN_METRES, crs=UTM):
    """Hills with noise on every cell, so that nothing compresses well. Slopes average about 20°."""
    random = np.random.default_rng(0)
    lengths = np.geomspace(12, 1500, 12)
    angles = random.uniform(0, np.pi, lengths.size)
    across, down = 2 * np.pi / lengths * np.array([np.cos(angles), np.sin(angles)])
    heights = (0.26 * lengths)[None, :]
    cols = np.arange(side)[None, :] * across[:, None]
    options = {
        "tiled": True,
        "compress": "deflate",
        "predictor": 3,
        "zlevel": 1,
        "bigtiff": "if_safer",
    }
    with rasterio.open(
        path, "w", "GTiff", side, side, 1, crs, transform, "float32", num_threads=2, **options
    ) as file:
        for top in range(0, side, 256):
            rows = np.arange(top, min(top + 256, side))[:, None] * down
            band = (heights * np.sin(rows)) @ np.cos(cols) + (heights * np.cos(rows)) @ np.sin(cols)
            band += 1500 + random.standard_normal(band.shape, dtype=np.float32) * 0.5
            file.write(band.astype(np.float32), 1, window=Window(0, top, side, len(band)))


def write_geology(folder, side, polygons=2000):
    """Returns the line of a scenario that names it."""
    random = np.random.default_rng(0)
    west, north = TEN_METRES.c, TEN_METRES.f
    seeds = random.uniform(0, 10 * side, (polygons, 2)) * [1, -1] + [west, north]
    frame = shapely.box(west - 500, north - 10 * side - 500, west + 10 * side + 500, north + 500)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(seeds), extend_to=frame))
    outlines = shapely.segmentize(shapely.intersection(cells, frame), 50)
    units = np.array([f"unit {n}" for n in random.integers(40, size=len(cells))], dtype=object)
    pyogrio.raw.write(
        folder / "geology.gpkg",
        shapely.to_wkb(outlines),
        [units],
        ["unit"],
        geometry_type="Polygon",
        crs=UTM,
    )
    rows = (f"unit {n},{8 + n / 4},{25 + n / 4}\n" for n in range(40))
    (folder / "units.csv").write_text("unit,cohesion_kpa,friction_deg\n" + "".join(rows))
    return 'geology = { map = "geology.gpkg", field = "unit", table = "units.csv" }\n'


def write_map(folder, side, scenario=SCENARIO):
    write_rough_dem(folder / "dem.tif", side)
    (folder / "s.toml").write_text(scenario.format(dem="dem.tif"))
    measure(*HAZARDMAP, "run", folder / "s.toml", "-o", folder / "map", "--no-report")
    return folder / "map"


def print_growth(costs_of, sides):
    """`costs_of` times some commands by name, in a folder, on a map with so many cells a side."""
    found = []
    for side in sides:
        with scratch() as name:
            found.append(dict(costs_of(Path(name), side)))
    for name, large in found[1].items():
        seconds, memory, _ = np.divide(large, found[0][name])
        print(
            f"{name}, on {sides[1] ** 2 / 1e6:.0f} million cells: {large.seconds:.1f} s and "
            f"{large.peak_mb:.0f} MB; against a tenth of it, {seconds:.1f} times the time and "
            f"{memory:.1f} times the memory"
        )


def _cpu_seconds(work):
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        work()
    return time.process_time() - start


def print_tenfold(what, usual, prepare):
    """`prepare(size)` makes the input and returns the work. Imports and compiling are left out."""
    _cpu_seconds(prepare(usual))
    few, many = (_cpu_seconds(prepare(size)) for size in (usual, 10 * usual))
    print(
        f"{what}: {usual:,} in {few:.2f} CPU s, {10 * usual:,} in {many:.2f}: {many / few:.1f} times"
    )
