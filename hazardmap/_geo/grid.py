"""A raster's shape and place as one value, and its division into tiles."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from affine import Affine
from pyproj import CRS

from hazardmap._core.arrays import Array

TILE_SIZE = 512
# Grids whose cells lie closer than this share of a cell are the same grid. It absorbs
# origins and cell sizes that were rounded in a text header.
SNAP_CELLS = 1e-3


class Tile(NamedTuple):
    """A block of cells. It may reach beyond its grid."""

    row: int
    col: int
    height: int
    width: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def rows(self) -> Array:
        return np.arange(self.row, self.row + self.height)

    @property
    def cols(self) -> Array:
        return np.arange(self.col, self.col + self.width)

    @property
    def bounds(self) -> tuple[int, int, int, int]:
        return self.col, self.row, self.col + self.width, self.row + self.height

    @classmethod
    def about(cls, places: Array) -> "Tile":
        """The cells that span some columns and rows."""
        (left, top), (right, bottom) = (
            map(math.floor, corner) for corner in (places.min(axis=0), places.max(axis=0))
        )
        return cls(top, left, bottom - top + 1, right - left + 1)

    def holds(self, col: Array, row: Array) -> Array:
        """Its edges too."""
        left, top, right, bottom = self.bounds
        return np.asarray((col >= left) & (col <= right) & (row >= top) & (row <= bottom))

    def padded(self, cells: int) -> "Tile":
        return Tile(
            self.row - cells, self.col - cells, self.height + 2 * cells, self.width + 2 * cells
        )

    def scaled(self, factor: int) -> "Tile":
        """The same ground, in cells that are so many times finer."""
        return Tile(*(factor * each for each in self))

    def split(self, size: int) -> Iterator["Tile"]:
        for row in range(0, self.height, size):
            for col in range(0, self.width, size):
                shape = min(size, self.height - row), min(size, self.width - col)
                yield Tile(self.row + row, self.col + col, *shape)

    def overlap(self, other: "Tile") -> "Tile | None":
        row, col = max(self.row, other.row), max(self.col, other.col)
        height = min(self.row + self.height, other.row + other.height) - row
        width = min(self.col + self.width, other.col + other.width) - col
        return Tile(row, col, height, width) if height > 0 and width > 0 else None

    def within(self, outer: "Tile") -> tuple[slice, slice]:
        """Where this tile lies in an array that holds `outer`."""
        row, col = self.row - outer.row, self.col - outer.col
        return slice(row, row + self.height), slice(col, col + self.width)


@dataclass(frozen=True)
class Grid:
    """Column and row coordinates count from the outer corner of the first cell."""

    height: int
    width: int
    transform: Affine
    crs: CRS

    @property
    def cells(self) -> int:
        return self.height * self.width

    @property
    def whole(self) -> Tile:
        return Tile(0, 0, self.height, self.width)

    @property
    def is_rotated(self) -> bool:
        return bool(self.transform.b or self.transform.d)

    @property
    def centre(self) -> tuple[float, float]:
        x, y = self.to_map(self.width / 2, self.height / 2)
        return float(x), float(y)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        x, y = self.to_map(*self.corners)
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())

    @property
    def corners(self) -> tuple[Array, Array]:
        return np.array([0, 1, 1, 0]) * self.width, np.array([0, 0, 1, 1]) * self.height

    def to_map(self, col: Array | float, row: Array | float) -> tuple[Array, Array]:
        return _apply(self.transform, col, row)

    def to_cell(self, x: Array | float, y: Array | float) -> tuple[Array, Array]:
        return _apply(~self.transform, x, y)

    def tiles(self, size: int = TILE_SIZE) -> Iterator[Tile]:
        return self.whole.split(size)

    def window(self, tile: Tile) -> "Grid":
        """The grid of one tile."""
        x, y = self.to_map(tile.col, tile.row)
        a, b, _, d, e, _ = self.transform[:6]
        return Grid(tile.height, tile.width, Affine(a, b, float(x), d, e, float(y)), self.crs)

    def locate(self, other: "Grid") -> Tile | None:
        """The cells of this grid that `other` is made of, or None if the two do not line up."""
        if not same_crs(self.crs, other.crs):
            return None
        cols, rows = other.corners
        my_cols, my_rows = self.to_cell(*other.to_map(cols, rows))
        col, row = round(float(my_cols[0])), round(float(my_rows[0]))
        misfit = max(np.abs(my_cols - cols - col).max(), np.abs(my_rows - rows - row).max())
        return Tile(row, col, other.height, other.width) if misfit <= SNAP_CELLS else None

    def describe_extent(self) -> str:
        return describe_extent(self.bounds, self.crs)


def _apply(transform: Affine, u: Array | float, v: Array | float) -> tuple[Array, Array]:
    a, b, c, d, e, f = transform[:6]
    if b == d == 0:  # A row of u and a column of v stay a row and a column.
        return np.asarray(a * u + c), np.asarray(e * v + f)
    return np.asarray(a * u + b * v + c), np.asarray(d * u + e * v + f)


def same_crs(first: CRS, second: CRS) -> bool:
    return first.to_2d().equals(second.to_2d(), ignore_axis_order=True)


def crs_label(crs: CRS) -> str:
    authority = crs.to_authority(min_confidence=90)
    return f"{crs.name} ({':'.join(authority)})" if authority else crs.name


def describe_extent(bounds: tuple[float, float, float, float], crs: CRS) -> str:
    west, south, east, north = (f"{value:.{4 if crs.is_geographic else 0}f}" for value in bounds)
    return f"x {west} to {east}, y {south} to {north} in {crs_label(crs)}"


def full_turn(crs: CRS) -> float:
    """360°, in the angular unit of a geographic CRS."""
    return round(math.tau / crs.axis_info[0].unit_conversion_factor, 6)
