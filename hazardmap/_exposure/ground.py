"""A window of a hazard map, and the worst of it near a place."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.caching import tile_property
from hazardmap._geo.buffers import Disc, Swept, runs_about_parts
from hazardmap._geo.grid import Tile
from hazardmap._geo.segments import Segments
from hazardmap._report.hazard_classes import Hazard

NO_RESULT, NO_CM = 0, -1
# Ground that has no result may be worse than low, and takes nothing from a hazard that was found.
RISING = (Hazard.LOW.value, NO_RESULT, *range(Hazard.MODERATE, len(Hazard) + 1))
_WORST_CLASS = np.array(
    [
        next((code for code in RISING[::-1] if met >> code & 1), NO_RESULT)
        for met in range(1 << len(RISING))
    ],
    np.int8,
)
# Segments are no longer than this.
LONGEST_CELLS = 8
_BATCH_SEGMENTS = 16_000


class Seen(NamedTuple):
    """What each of some places or shapes has met."""

    worst_cm: Array
    # A bit for each class, by its code.
    classes: Array

    @classmethod
    def nothing(cls, shape: int | tuple[int, ...]) -> "Seen":
        return cls(np.full(shape, NO_CM, np.float32), np.zeros(shape, np.uint8))

    @classmethod
    def no_result(cls, count: int) -> "Seen":
        return cls(np.full(count, NO_CM, np.float32), np.full(count, 1 << NO_RESULT, np.uint8))

    @property
    def worst_class(self) -> Array:
        return _WORST_CLASS.take(self.classes)

    @property
    def displacement_cm(self) -> Array:
        return np.where(self.worst_cm < 0, np.nan, self.worst_cm)

    @property
    def has_gap(self) -> Array:
        return np.asarray(self.classes & 1 << NO_RESULT > 0)

    def take(self, flat_index: Array) -> "Seen":
        return Seen(*(each.take(flat_index) for each in self))

    def part(self, where: tuple[slice | int, ...]) -> "Seen":
        """A view."""
        return Seen(*(each[where] for each in self))

    def take_in(self, other: "Seen") -> None:
        np.maximum(self.worst_cm, other.worst_cm, out=self.worst_cm)
        np.bitwise_or(self.classes, other.classes, out=self.classes)

    def take_in_at(self, owner: Array, other: "Seen") -> None:
        """`owner` is sorted, and may repeat."""
        first = np.flatnonzero(np.diff(owner, prepend=-1))
        for own, more, join in zip(self, other, (np.maximum, np.bitwise_or), strict=True):
            own[owner[first]] = join(own[owner[first]], join.reduceat(more, first))


class Ground:
    """It holds `margin` cells more on each side than the places that it is asked about."""

    def __init__(self, window: Tile, margin: int, cells: Seen) -> None:
        self.window, self._margin, self._cells = window, margin, cells
        self._held = window.padded(margin)

    def at(self, col: Array, row: Array) -> Seen:
        return self._cells.take(self._flat(col, row))

    def near(self, segments: Segments, disc: Disc) -> Seen:
        """Every cell within the disc of some point of a segment."""
        found = Seen.nothing(segments.owner.size)
        for first in range(0, segments.owner.size, _BATCH_SEGMENTS):
            batch = slice(first, first + _BATCH_SEGMENTS)
            own = Disc(*(each[batch] for each in disc))
            swept = Swept(segments.start[batch], segments.end[batch], own)
            for row in swept.rows():
                found.part((batch,)).take_in(self._along(row, *swept.cols(row)))
        return found

    def near_throughout(self, segments: Segments, disc: Disc) -> Seen:
        """The cells within the disc of both ends of a segment, and so of all its points."""
        found = Seen.nothing(segments.owner.size)
        first, second = (Swept(end, end, disc) for end in (segments.start, segments.end))
        for row in first.rows():
            (left, right), (other_left, other_right) = first.cols(row), second.cols(row)
            left, right = np.maximum(left, other_left), np.minimum(right, other_right)
            shared = (left <= right) & (row >= second.first_row) & (row <= second.last_row)
            runs = self._along(row[shared], left[shared], right[shared])
            found.take_in_at(np.flatnonzero(shared), runs)
        return found

    def near_parts(self, across: int, discs: Disc) -> Callable[[Array, Array], Seen]:
        """All within any of the discs of a part of a cell, by its column and row in the window.

        Each cell has `across` × `across` parts.
        """
        width, size = self._held.width, self._cells.classes.size
        corner = self._margin * (width + 1)
        count = size - 2 * corner  # From the window's first cell to its last.
        found, runs = Seen.nothing((across**2, count)), Seen(*map(np.ravel, self._runs))
        rows, firsts, lasts = runs_about_parts(across, discs)
        for part, at in zip(*np.nonzero(firsts <= lasts), strict=True):
            first, stop = int(firsts[part, at]), int(lasts[part, at]) + 1
            level = (stop - first).bit_length() - 1
            for col in {first, stop - (1 << level)}:
                start = level * size + corner + rows[at] * width + col
                found.part((part,)).take_in(runs.part((slice(start, start + count),)))

        def at_parts(col: Array, row: Array) -> Seen:
            (col, right), (row, down) = np.divmod(col, across), np.divmod(row, across)
            return found.take((down * across + right) * count + row * width + col)

        return at_parts

    def _flat(self, col: Array, row: Array) -> Array:
        held = self._held
        return np.asarray((row - held.row) * held.width + col - held.col, np.intp)

    def _along(self, row: Array, first: Array, last: Array) -> Seen:
        """Any run of cells is two runs whose length is a power of two."""
        count = (last - first + 1).astype(np.intp)
        level = np.frexp(count)[1] - 1
        start = self._flat(first, row) + level * self._cells.classes.size
        found = self._runs.take(start)
        found.take_in(self._runs.take(start + count - (1 << level)))
        return found

    @tile_property
    def _runs(self) -> Seen:
        """By level, row and column: the 2 ** level cells from there to the right."""
        levels = (2 * self._margin + LONGEST_CELLS).bit_length()
        runs = Seen(*(np.repeat(each[None], levels, axis=0) for each in self._cells))
        for level in range(1, levels):
            half, rows = 1 << level - 1, slice(None)
            runs.part((level,)).take_in(runs.part((level - 1,)))
            runs.part((level, rows, slice(-half))).take_in(
                runs.part((level - 1, rows, slice(half, None)))
            )
        return runs
