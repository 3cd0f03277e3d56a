"""Time and memory of `validate` on 10 and 100 million cells, with 500 polygons a million."""

from pathlib import Path

import numpy as np
import pyogrio
import shapely
from common import HAZARDMAP, SCENARIO, TEN_METRES, UTM, measure, scratch, write_rough_dem

SIDES = (3162, 10_000)


def write_slides(path, side):
    random = np.random.default_rng(0)
    count = side * side // 2000
    centres = random.uniform(0, side * 10, (count, 2)) * (1, -1) + (TEN_METRES.c, TEN_METRES.f)
    discs = shapely.buffer(shapely.points(centres), random.lognormal(3.7, 0.7, count))
    pyogrio.raw.write(path, shapely.to_wkb(discs), [], [], geometry_type="Polygon", crs=UTM)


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
        time, memory = np.divide(large, found[0][name])
        print(
            f"{name}, on {sides[1] ** 2 / 1e6:.0f} million cells: {large.seconds:.1f} s and "
            f"{large.peak_mb:.0f} MB; against a tenth of it, {time:.1f} times the time and "
            f"{memory:.1f} times the memory"
        )


def validations(folder, side):
    write_slides(folder / "slides.gpkg", side)
    command = [*HAZARDMAP, "validate", write_map(folder, side), folder / "slides.gpkg"]
    for part in ("whole", "upper"):
        yield f"validate, {part}", measure(*command, "-o", folder / part, "--source-area", part)


if __name__ == "__main__":
    print_growth(validations, SIDES)
