"""A map from five records against the regression, and against pyNewmarkDisp if that is installed.

Also how record and refit grow.
"""

import time
from functools import partial
from pathlib import Path

import numpy as np
from common import HAZARDMAP, SCENARIO, measure, print_tenfold, scratch, write_rough_dem

import hazardmap as hm

SIDE = 6000
FLAGS = ("--layers", "displacement", "--no-report", "--overwrite")


def peer_cells_per_second(record):
    try:
        from pynewmarkdisp.spatial import spatial_newmark
    except ImportError:
        return None
    times, motion = np.loadtxt(record, delimiter=",", unpack=True)
    critical = np.random.default_rng(0).uniform(0.02, 0.4, (100, 100))
    spatial_newmark(times, motion, critical[:2, :2], 1.0)  # Compiles it.
    start = time.perf_counter()
    spatial_newmark(times, motion, critical, 1.0)
    return critical.size / (time.perf_counter() - start)


def write_motion(path, samples, seed=0):
    noise = np.convolve(np.random.default_rng(seed).normal(size=samples), np.hanning(15), "same")
    motion = noise * np.hanning(samples) * (0.05 + 0.01 * (seed % 10))
    header = "Time (s),Acceleration (g)"
    np.savetxt(path, np.c_[np.arange(samples) * 0.005, motion], "%.5f", ",", header=header)
    return path


def print_growths(folder):
    def one(options, samples):
        path = write_motion(folder / "one.csv", samples)
        return partial(hm.record, path, critical_acceleration_g=[0.05, 0.1, 0.2], **options)

    def several(count):
        return partial(hm.refit, [write_motion(folder / f"{n}.csv", 4000, n) for n in range(count)])

    mass = {"height_m": 30, "vs_m_s": 400, "vs_base_m_s": 900, "damping": 0.05}
    for name, options in {
        "rigid": {},
        "softening": {"residual_acceleration_g": 0.02, "softening_cm": (1, 100)},
        "coupled": {"method": "coupled", "reference_strain_percent": 0.05, **mass},
    }.items():
        print_tenfold(f"record, {name}, by samples", 20_000, partial(one, options))
    print_tenfold("refit, by records", 10, several)


def main():
    with scratch() as name:
        folder = Path(name)
        print_growths(folder)
        hm.write_example("generated-records", folder)
        write_rough_dem(folder / "rough.tif", SIDE)
        text = SCENARIO.format(dem="rough.tif")
        records = [f"generated-{number}.csv" for number in range(1, 6)]
        (folder / "plain.toml").write_text(text)
        (folder / "records.toml").write_text(f"{text}records = {records}\n")
        times = [
            measure(
                *HAZARDMAP, "run", folder / f"{kind}.toml", "-o", folder / "out", *FLAGS
            ).seconds
            for _ in range(2)
            for kind in ("plain", "records")
        ]
        plain, rigorous = min(times[::2]), min(times[1::2])
        rate = SIDE**2 / rigorous
        print(f"Five records: {rigorous:.1f} s, {rigorous / plain:.2f} times the regression's")
        if peer := peer_cells_per_second(folder / records[0]):
            print(
                f"{rate:,.0f} cells/s; pyNewmarkDisp with one record {peer:,.0f}: {rate / peer:,.0f} times"
            )
        else:
            print(f"{rate:,.0f} cells/s. Install pynewmarkdisp to set it beside that.")


if __name__ == "__main__":
    main()
