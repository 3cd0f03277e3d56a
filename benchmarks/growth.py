"""The commands that read a scenario, on a usual map and on ten times the cells and polygons."""

import os
from pathlib import Path

from common import HAZARDMAP, SCENARIO, measure, scratch, write_geology, write_rough_dem

SIZES = ((1900, 200), (6000, 2000))
COMMANDS = {
    "check": (),
    "run": ("-o", "out", "--overwrite"),
    "compare": ("-o", "models", "--overwrite", "--models", "jibson-keefer-1994,jibson-2000"),
}


def costs(side, polygons):
    write_rough_dem(Path("dem.tif"), side)
    Path("geology.gpkg").unlink(missing_ok=True)
    geology = write_geology(Path(), side, polygons)
    scenario = SCENARIO.format(dem="dem.tif")
    Path("s.toml").write_text(scenario.replace("cohesion_kpa = 10\nfriction_deg = 30\n", geology))
    return [measure(*HAZARDMAP, name, "s.toml", *flags) for name, flags in COMMANDS.items()]


if __name__ == "__main__":
    with scratch() as folder:
        os.chdir(folder)
        for name, usual, large in zip(COMMANDS, *(costs(*size) for size in SIZES), strict=True):
            print(
                f"{name}: {usual.seconds:.1f} s and {usual.peak_mb:.0f} MB, then "
                f"{large.seconds:.1f} s and {large.peak_mb:.0f} MB: "
                f"{large.seconds / usual.seconds:.1f} times"
            )
