"""Bringing a raster onto another grid, one tile at a time.

GDAL's warper approximates the projection anew for each window, so its values depend on the
tiling. These do not.
"""

from collections.abc import Callable

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._geo.geodesy import Geodesy, Locator
from hazardmap._geo.grid import Grid, Tile

# A source much finer than the target is read in pieces of at most this many cells.
_MOST_SOURCE_CELLS = 2**21
# A cell centre on the edge between two source cells goes to the same one whatever the rounding.
_EDGE_NUDGE_CELLS = 1e-6

Reader = Callable[[Tile], Array]


class Resampler:
    """Takes the source's value at each target cell's centre.

    A cell is missing exactly when its centre lies in a void of the source, or beyond it.
    """

    def __init__(self, target: Geodesy, source: Grid, *, interpolate: bool) -> None:
        self._source, self._interpolate = source, interpolate
        self._aligned = source.locate(target.grid)
        if self._aligned and not self._aligned.overlap(source.whole):
            self._aligned = None  # It may be the same ground, numbered 360° on.
        self._locator = Locator(target, source)

    def may_overlap(self) -> bool:
        return self._aligned is not None or self._locator.may_overlap()

    def sample(self, tile: Tile, read: Reader, precision: type) -> Array:
        """`precision` is that of any interpolation."""
        if self._aligned is not None:
            top, left = tile.row + self._aligned.row, tile.col + self._aligned.col
            return read(Tile(top, left, *tile.shape))
        col, row = self._places(tile)
        if not self._interpolate:
            return self._sample(col, row, read)
        return self._sample(col, row, lambda window: read(window).astype(precision, copy=False))

    def sample_heights(self, tile: Tile, read: Reader) -> Array:
        """By cubic convolution, whose slope has no steps at the source's cell edges."""
        col, row = np.broadcast_arrays(*self._places(tile))
        # Two cells for the kernel, and those from which a border is extended.
        window = _window(col, row).padded(8)
        heights = read(window).astype(np.float64)
        if not (known := _nearest(~np.isnan(heights), window, col, row)).any():
            return np.full(tile.shape, np.nan)
        smooth = _cubic(_extended(heights), window, col, row)
        smooth = np.where(np.isnan(smooth), _nearest(heights, window, col, row), smooth)
        return np.where(known, smooth, np.nan)

    def _places(self, tile: Tile) -> tuple[Array, Array]:
        col, row = self._locator.cells(tile)
        return _near(col, self._source.width), _near(row, self._source.height)

    def _sample(self, col: Array, row: Array, read: Reader) -> Array:
        window = _window(col, row).padded(2)
        if window.height * window.width > _MOST_SOURCE_CELLS:
            col, row = np.broadcast_arrays(col, row)
            axis = int(np.argmax(col.shape))
            halves = zip(np.array_split(col, 2, axis), np.array_split(row, 2, axis), strict=True)
            return np.concatenate([self._sample(*half, read) for half in halves], axis)
        values = read(window)
        if not self._interpolate:
            return _nearest(values, window, col, row)
        known = ~np.isnan(values)
        if known.all():
            return _bilinear(values, window, col, row)
        with np.errstate(invalid="ignore"):
            mean = _bilinear(np.where(known, values, 0), window, col, row)
            mean /= _bilinear(known.astype(values.dtype), window, col, row)
        mean[~_nearest(known, window, col, row)] = np.nan
        return mean


def _window(col: Array, row: Array) -> Tile:
    top, left = int(row.min()), int(col.min())
    return Tile(top, left, int(row.max()) + 1 - top, int(col.max()) + 1 - left)


def _near(cells: Array, size: int) -> Array:
    """Whatever lies beyond the source, or nowhere, is moved to just outside it."""
    inside = cells.min() >= -1 and cells.max() <= size + 1
    return cells if inside else np.fmin(np.fmax(cells, -1), size + 1)


def _nearest(values: Array, window: Tile, col: Array, row: Array) -> Array:
    rows = np.floor(row + _EDGE_NUDGE_CELLS).astype(np.intp) - window.row
    cols = np.floor(col + _EDGE_NUDGE_CELLS).astype(np.intp) - window.col
    return np.asarray(values.take(rows * window.width + cols))


def _extended(heights: Array) -> Array:
    """Carried on for two cells into each void along straight lines, so that a border keeps its slope."""
    for line in (heights.T, heights.T, heights, heights):
        forward, back = 2 * line[1:-1] - line[:-2], 2 * line[1:-1] - line[2:]
        np.copyto(line[2:], forward, where=np.isnan(line[2:]))
        np.copyto(line[:-2], back, where=np.isnan(line[:-2]))
    return heights


def _cubic(values: Array, window: Tile, col: Array, row: Array) -> Array:
    """Keys's kernel with a = −1/2."""

    def weights(t: Array) -> list[Array]:
        return [
            -0.5 * t * (1 - t) ** 2,
            1 + t * t * (1.5 * t - 2.5),
            t * (0.5 + t * (2 - 1.5 * t)),
            -0.5 * t * t * (1 - t),
        ]

    (above, down), (left, across) = np.divmod(row - 0.5, 1), np.divmod(col - 0.5, 1)
    first = ((above - 1 - window.row) * window.width + left - 1 - window.col).astype(np.intp)
    along = weights(across)
    lines = (
        weight * sum(w * values.take(first + (r * window.width + c)) for c, w in enumerate(along))
        for r, weight in enumerate(weights(down))
    )
    return np.asarray(sum(lines))


def _bilinear(values: Array, window: Tile, col: Array, row: Array) -> Array:
    row, col = row - 0.5, col - 0.5
    above, left = np.floor(row), np.floor(col)
    down, across = (row - above).astype(values.dtype), (col - left).astype(values.dtype)
    steps = np.diff(values, axis=1, append=values[:, -1:])
    if row.shape[1] == col.shape[0] == 1:  # The grids are parallel: across first, then down.
        lefts = left[0].astype(np.intp) - window.col
        aboves = above[:, 0].astype(np.intp) - window.row
        lines = values[:, lefts] + steps[:, lefts] * across
        upper, lower = lines[aboves], lines[aboves + 1]
    else:
        index = (above * window.width + (left - (window.row * window.width + window.col))).astype(
            np.intp
        )
        upper, lower = (
            values[below:].take(index, mode="clip")
            + steps[below:].take(index, mode="clip") * across
            for below in (0, 1)
        )
    return np.asarray(upper + (lower - upper) * down)
