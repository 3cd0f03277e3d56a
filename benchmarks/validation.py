"""Time and memory of `validate` on 10 and 100 million cells, with 500 polygons a million."""

import numpy as np
import pyogrio
import shapely
from common import HAZARDMAP, TEN_METRES, UTM, measure, print_growth, write_map

SIDES = (3162, 10_000)


def write_slides(path, side):
    random = np.random.default_rng(0)
    count = side * side // 2000
    centres = random.uniform(0, side * 10, (count, 2)) * (1, -1) + (TEN_METRES.c, TEN_METRES.f)
    discs = shapely.buffer(shapely.points(centres), random.lognormal(3.7, 0.7, count))
    pyogrio.raw.write(path, shapely.to_wkb(discs), [], [], geometry_type="Polygon", crs=UTM)


def validations(folder, side):
    write_slides(folder / "slides.gpkg", side)
    command = [*HAZARDMAP, "validate", write_map(folder, side), folder / "slides.gpkg"]
    for part in ("whole", "upper"):
        yield f"validate, {part}", measure(*command, "-o", folder / part, "--source-area", part)


if __name__ == "__main__":
    print_growth(validations, SIDES)
