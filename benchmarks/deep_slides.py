"""Spheres a processor second, and the search at ten times the cells.

With HAZARDMAP_TEST_DATA, also Scoops3D's window of Kashmir, and the whole of that DEM.
"""

import os
import time
import tomllib
import warnings
from pathlib import Path

from common import HAZARDMAP, measure, print_growth, scratch, write_rough_dem

import hazardmap

SETTINGS = """format = 1
note = "Assumed strengths."
terrain = {{ dem = "{dem}" }}
layer = {{ unit_weight = 24, cohesion = 100, friction_deg = 35 }}
search = {{ volume_m3 = [{least_m3}, 3e7] }}
seismic = {{ kh = 0.2 }}
"""


def cost(folder, dem, least_m3):
    (folder / "deep.toml").write_text(SETTINGS.format(dem=dem.as_posix(), least_m3=least_m3))
    return measure(*HAZARDMAP, "deep-slides", folder / "deep.toml", "-o", folder / "out")


def generated(folder, side):
    write_rough_dem(folder / "dem.tif", side)
    yield "deep-slides", cost(folder, folder / "dem.tif", 4e6)


def print_rate(folder, dem):
    settings = tomllib.loads(SETTINGS.format(dem=dem.as_posix(), least_m3=1e6))
    for _ in range(2):  # The first compiles.
        start = time.process_time()
        found = hazardmap.deep_slides(settings, folder / "rate", report=False, overwrite=True)
    spheres, seconds = found["search"]["spheres"], time.process_time() - start
    print(
        f"{dem.name}: {spheres:,} spheres in {seconds:.1f} CPU s, {spheres / seconds:,.0f} a second"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with scratch() as name:
        write_rough_dem(Path(name, "generated.tif"), 280)
        print_rate(Path(name), Path(name, "generated.tif"))
        if data := os.environ.get("HAZARDMAP_TEST_DATA"):
            print_rate(Path(name), Path(data, "../reference/spheres/kashmir_window.tif").resolve())
            whole = cost(Path(name), Path(data, "kashmir/dem.tif").resolve(), 1e6)
            print(f"All Kashmir: {whole.seconds:.0f} s and {whole.peak_mb:.0f} MB")
    print_growth(generated, (1000, 3162))
