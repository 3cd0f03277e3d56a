"""The generated bluffs, with a water table."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from hazardmap._examples import bluffs


def write(folder: Path) -> None:
    heights_m = bluffs.write_heights(folder)
    # It rises from the plain into the upland, and never stands above the ground.
    water_m = np.minimum(0.45 * ndimage.gaussian_filter(heights_m, 6), heights_m) - 1
    bluffs.write_elevations(
        folder / "water-table.tif", water_m, "A generated water table. Not measured"
    )
