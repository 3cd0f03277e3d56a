"""A run with [uncertainty] against the same run without it.

`python benchmarks/uncertainty.py SIDE` takes a DEM of another size.
"""

import os
import re
import sys
from pathlib import Path

import numpy as np
import rasterio
from common import (
    HAZARDMAP,
    SCENARIO,
    SPREADS,
    STRENGTHS,
    measure,
    scratch,
    write_geology,
    write_rough_dem,
)

EVERYTHING = """thickness_cov = 0.3
saturation_sd = 0.2
models = { jibson-keefer-1994 = 0.4, jibson-2007-pga-m = 0.3, rathje-saygili-2009 = 0.3 }
"""


def write_noise(path, low, high, seed):
    """Another value in every cell of the DEM, which is the hardest case."""
    with rasterio.open("dem.tif") as dem, rasterio.open(path, "w", **dem.profile) as file:
        file.write(np.random.default_rng(seed).uniform(low, high, dem.shape).astype("float32"), 1)


def run(text):
    Path("s.toml").write_text(text)
    return measure(*HAZARDMAP, "run", "s.toml", "-o", "out", "--overwrite")


def time_noisy_water(side):
    """Nearly every cell is a kind of ground of its own."""
    write_rough_dem(Path("dem.tif"), side)
    ranges = {
        "cohesion_kpa": (2, 30),
        "friction_deg": (22, 40),
        "unit_weight_kn_m3": (16, 22),
        "saturation": (0, 1),
    }
    text = SCENARIO.format(dem="dem.tif")
    for seed, (key, (low, high)) in enumerate(ranges.items()):
        write_noise(f"{key}.tif", low, high, seed)
        text = re.sub(f"{key} = .*", f'{key} = "{key}.tif"', text)
    without, cost = run(text), run(f"{text}{SPREADS}saturation_sd = 0.2\n")
    print(
        f"saturation_sd and four noisy rasters, on {side**2:,} cells: {cost.seconds / side**2 * 1e6:.1f} "
        f"µs a cell and {cost.peak_mb:.0f} MB, {cost.seconds / without.seconds:.1f} times the run without"
    )


def main(side=6000):
    time_noisy_water(1000)
    time_noisy_water(side // 2)
    write_rough_dem(Path("dem.tif"), side)
    write_noise("cohesion.tif", 2, 30, 1)
    write_noise("friction.tif", 22, 40, 2)
    plain = SCENARIO.format(dem="dem.tif")
    rasters = 'cohesion_kpa = "cohesion.tif"\nfriction_deg = "friction.tif"\n'
    by_pga = f'{plain}rake_deg = 90\n[model]\nshaking = "boore-2014"\nvs30_m_s = 500\n'
    by_rate = by_pga.replace("[model]", "annual_rate = 0.01\n[model]")
    cases = {
        "Strengths as numbers": (plain, SPREADS),
        "By unit": (plain.replace(STRENGTHS, write_geology(Path(), side)), SPREADS),
        "As rasters": (plain.replace(STRENGTHS, rasters), SPREADS),
        "An earthquake with a rate": (by_rate, SPREADS),
        "The same by a model in PGA": (f'{by_rate}displacement = "rathje-saygili-2009"\n', SPREADS),
        "Every spread and three models": (by_pga, SPREADS + EVERYTHING),
    }
    for name, (scenario, table) in cases.items():
        if EVERYTHING in table:  # It is slow, so it gets a quarter of the cells.
            write_rough_dem(Path("dem.tif"), side // 2)
        without, cost = run(scenario), run(scenario + table)
        print(
            f"{name}: {cost.seconds:.0f} s and {cost.peak_mb:.0f} MB, "
            f"{cost.seconds / without.seconds:.1f} times the {without.seconds:.0f} s without",
            flush=True,
        )


if __name__ == "__main__":
    with scratch() as folder:
        os.chdir(folder)
        main(*map(int, sys.argv[1:]))
