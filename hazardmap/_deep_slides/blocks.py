"""How the search is divided: into bands of volume, and each band into blocks of ground.

Lengths go by the cube root of a band's least volume. So a block takes about the same work and memory
whatever the volumes and the DEM's cells.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review
from hazardmap._core.wording import amount, rounded
from hazardmap._geo.geodesy import Geodesy
from hazardmap._geo.grid import Tile

_WIDEST_BAND = 8.0
# Bands overlap, so that a sphere can cross from one to the next.
_OVERLAP = 1.3
# In those lengths: a block's side, the ground that is read about it, and how much of that lies beyond
# the DEM's edge.
_BLOCK, _MARGIN, _BEYOND = 32.0, 10.0, 5.0
# Cells are merged as long as one length still holds this many.
_CELLS = 12
# A slide with a length of this many cells covers only about 30.
_AMPLE_CELLS = 2


class Band(NamedTuple):
    least_m3: float
    most_m3: float
    length_m: float
    step: int
    # The rows and the columns of merged cells to one length.
    cells: tuple[float, float]

    def span(self, lengths: float) -> tuple[int, int]:
        """In rows and columns, and at least one."""
        return max(round(lengths * self.cells[0]), 1), max(round(lengths * self.cells[1]), 1)

    def widened(self, tile: Tile, lengths: float) -> Tile:
        rows, cols = self.span(lengths)
        return Tile(tile.row - rows, tile.col - cols, tile.height + 2 * rows, tile.width + 2 * cols)


class Block(NamedTuple):
    """Its tiles are in merged cells. A given sphere has one to itself, with no band."""

    name: str
    step: int
    core: Tile
    window: Tile
    band: Band | None = None

    @property
    def on_dem(self) -> Tile:
        return self.window.scaled(self.step)


def searched_range_m3(
    volumes_m3: list[float], geodesy: Geodesy, review: Review
) -> tuple[float, float]:
    (least, most), cell_m = volumes_m3, max(geodesy.cell_size_m)
    finest = float(f"{cell_m**3:.2g}")
    if most < 1.1 * finest:
        raise InputError(
            f"slides of up to {amount(most)} m³ are too small for cells of {amount(cell_m)} m. Search "
            f"from {rounded((_AMPLE_CELLS * cell_m) ** 3, 1)} m³ up, or use a finer DEM."
        )
    if least < finest:
        review.warn(
            f"slides under {amount(finest)} m³ are smaller than a cell can show, and are not searched. "
            "Use a finer DEM for them.",
            Kind.NOT_EXAMINED,
        )
    elif least < (ample := (_AMPLE_CELLS * cell_m) ** 3):
        review.warn(
            f"slides under {rounded(ample, 1)} m³ span only a few cells of {amount(cell_m)} m, which "
            "smooth their slopes and so overstate their safety.",
            Kind.METHOD,
        )
    return max(least, finest), most


def bands_of(least_m3: float, most_m3: float, geodesy: Geodesy) -> list[Band]:
    count = max(math.ceil(math.log(most_m3 / least_m3, _WIDEST_BAND) - 0.15), 1)
    width_m, height_m = geodesy.cell_size_m
    bands = []
    for low, high in pairwise(np.geomspace(least_m3, most_m3, count + 1).tolist()):
        length_m = low ** (1 / 3)
        step = max(int(length_m / (_CELLS * max(width_m, height_m))), 1)
        cells = length_m / (step * height_m), length_m / (step * width_m)
        limits = max(low / _OVERLAP, least_m3), min(high * _OVERLAP, most_m3)
        bands.append(Band(*limits, length_m, step, cells))
    return bands


def blocks_of(bands: list[Band], dem: Tile) -> Iterator[Block]:
    for number, band in enumerate(bands):
        whole = Tile(0, 0, -(-dem.height // band.step), -(-dem.width // band.step))
        rows, cols = (
            np.linspace(0, size, math.ceil(size / most) + 1).round().astype(int).tolist()
            for size, most in zip(whole.shape, band.span(_BLOCK), strict=True)
        )
        for top, bottom in pairwise(rows):
            for left, right in pairwise(cols):
                core = Tile(top, left, bottom - top, right - left)
                window = band.widened(core, _MARGIN).overlap(band.widened(whole, _BEYOND))
                yield Block(f"{number}-{top}-{left}", band.step, core, window or core, band)
