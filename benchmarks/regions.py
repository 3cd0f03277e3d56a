"""Four layers of a large DEM, against GDAL's programs and against writing with no computing.

`python benchmarks/regions.py SIDE [FLAGS]` times only hazardmap, once, on a DEM of that many cells a side.
"""

import os
import shutil
import sys
from pathlib import Path
from statistics import median

import numpy as np
import rasterio
from affine import Affine
from common import (
    HAZARDMAP,
    SCENARIO,
    STRENGTHS,
    Cost,
    measure,
    scratch,
    write_geology,
    write_rough_dem,
)

SIDE, ROUNDS = 6000, 3
LAYERS = ("slope", "factor_of_safety", "critical_acceleration", "displacement")
ONE_THIRD_SECOND = Affine(1 / 10_800, 0, -122.2, 0, -1 / 10_800, 37.3)
# GDAL is spared the distances: it gets one intensity for the whole map.
GDAL_CHAIN = """set -e; mkdir out; cd out
export GDAL_NUM_THREADS=ALL_CPUS COMPRESS_OVERVIEW=DEFLATE PREDICTOR_OVERVIEW=3 ZLEVEL_OVERVIEW=1
O="TILED=YES BLOCKXSIZE=512 BLOCKYSIZE=512 COMPRESS=DEFLATE PREDICTOR=3 ZLEVEL=1 NUM_THREADS=ALL_CPUS"
gdaldem slope ../dem.tif slope.tif -compute_edges $(printf -- '-co %s ' $O)
calc() { gdal_calc.py --quiet $(printf -- '--co=%s ' $O) "$@"; }
calc -A slope.tif --outfile fs.tif --calc '10/(45.12*sin(radians(A)))+0.57735/tan(radians(A))'
calc -A slope.tif -B fs.tif --outfile ac.tif --calc '(B-1)*sin(radians(A))'
calc -A ac.tif --outfile dn.tif --calc '10**(1.46*0.3-6.642*A+1.546)'
for each in *.tif; do gdaladdo -r nearest $each 2 4 8 16 32; done
"""


def write_shakemap(path):
    lon, lat = (
        each.ravel() for each in np.meshgrid(np.linspace(-124, -120, 481), np.linspace(39, 35, 481))
    )
    pga = 60 / (1 + 5 * np.hypot(lon + 121.88, lat - 37.04))
    header = (
        '<shakemap_grid><event magnitude="6.9" depth="18" lat="37.04" lon="-121.88"/>'
        '<grid_specification lon_min="-124" lon_max="-120" lat_min="35" lat_max="39" '
        'nlon="481" nlat="481"/>'
        '<grid_field index="1" name="LON" units="dd"/><grid_field index="2" name="LAT" units="dd"/>'
        '<grid_field index="3" name="PGA" units="pctg"/><grid_data>'
    )
    table = np.column_stack([lon, lat, pga])
    np.savetxt(
        path, table, "%.4f", header=header, footer="</grid_data></shakemap_grid>", comments=""
    )


def ours(name, scenario):
    Path(f"{name}.toml").write_text(scenario)
    return [
        *HAZARDMAP,
        "run",
        f"{name}.toml",
        "-o",
        "out",
        "--no-report",
        "--layers",
        ",".join(LAYERS),
    ]


def timed(command):
    shutil.rmtree("out", ignore_errors=True)
    os.sync()
    return measure(*command)


def one_size(side, *flags):
    write_rough_dem(Path("large.tif"), side)
    cost = timed([*ours("large", SCENARIO.format(dem="large.tif")), *flags])
    written = sum(path.stat().st_size for path in Path("out").rglob("*"))
    print(
        f"{side**2:,} cells: {cost.seconds:.1f} s, {cost.peak_mb:.0f} MB, {written / 1e9:.1f} GB written"
    )
    return cost


def keep_sample_tiles():
    samples = {}
    for name in LAYERS:
        with rasterio.open(f"out/{name}.tif") as file:
            corners = (0, 1536, 3072, 4608)
            samples[name] = [file.read(1, window=((n, n + 512), (n, n + 512))) for n in corners]
    np.savez("samples.npz", **samples)


def compare(floor):
    write_rough_dem(Path("dem.tif"), SIDE)
    write_rough_dem(Path("degrees.tif"), SIDE, ONE_THIRD_SECOND, "EPSG:4326")
    write_shakemap("grid.xml")
    plain = SCENARIO.format(dem="dem.tif")
    geology = write_geology(Path(), SIDE)
    cases = {
        "plain": ours("plain", plain),
        "GDAL's programs": ["sh", "-c", GDAL_CHAIN],
        "floor": [sys.executable, floor, "dem.tif", "samples.npz", "out"],
        "geographic DEM": ours("geographic", SCENARIO.format(dem="degrees.tif")),
        "geology polygons": ours("geology", plain.replace(STRENGTHS, geology)),
        "ShakeMap": ours("shakemap", plain[: plain.index("magnitude")] + 'shakemap = "grid.xml"\n'),
        "sheets": [*ours("plain", plain), "--sheet-size", "2048"],
        "--help": [*HAZARDMAP, "--help"],
    }
    timed(cases["plain"])
    keep_sample_tiles()
    rounds = [{name: timed(command) for name, command in cases.items()} for _ in range(ROUNDS)]
    costs = {
        name: Cost(*map(median, zip(*(each[name] for each in rounds), strict=True)))
        for name in cases
    }
    for name, cost in costs.items():
        ratio = cost.seconds / costs["plain"].seconds
        print(
            f"{name:18}{cost.seconds:6.2f} s {cost.peak_mb:5.0f} MB {ratio:5.2f} times the plain case, "
            f"cores {cost.cpu_seconds / cost.seconds / os.cpu_count():.0%} busy"
        )
    default = [*HAZARDMAP, "run", "plain.toml", "-o", "out"]
    pairs = [(timed(default), timed([*default, "--no-report"])) for _ in range(ROUNDS + 2)]
    print(
        f"A default run: {median(each.seconds for each, _ in pairs):.1f} s and "
        f"{pairs[0][0].peak_mb:.0f} MB, "
        f"{median(each.seconds / bare.seconds for each, bare in pairs):.2f} times one with no report"
    )
    larger = one_size(round(SIDE * 10**0.5))
    print(f"Ten times the cells take {larger.seconds / costs['plain'].seconds:.1f} times as long")


if __name__ == "__main__":
    floor_script = Path(__file__).resolve().with_name("floor.py")
    with scratch() as folder:
        os.chdir(folder)
        if sys.argv[1:]:
            one_size(int(sys.argv[1]), *sys.argv[2:])
        else:
            compare(floor_script)
