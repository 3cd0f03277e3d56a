"""The spread of critical acceleration in each cell, sampled once for each kind of ground.

A cell keeps its own critical acceleration. The departures from that are those of a level slab with
about the same properties, scaled. So slopes, units and rasters all share a few thousand samplings.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, repeat

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.caching import tile_property
from hazardmap._maps.products.base import Cells
from hazardmap._physics import uncertainty
from hazardmap._physics.shaking import Shaking
from hazardmap._physics.slope import Incline
from hazardmap._physics.stability import Slab, regression_input_g
from hazardmap._scenario.material.schema import Uncertainty

# Cells times samples in one step. So memory does not grow with the samples.
_MOST_VALUES = 2**19
_TAIL_RANKS = 6
_MOST_KEPT_BYTES = 64 * 2**20


def in_steps(chosen: Array, samples: int) -> Iterator[Array]:
    step = max(1, _MOST_VALUES // samples)
    return (chosen[start : start + step] for start in range(0, chosen.size, step))


class Samples(ABC):
    """What is kept of each kind of ground that a run has met, for all its tiles to share."""

    # The significant bits of a kind's cohesion and friction, and of its water and spreads. Only the
    # width of a spread feels the rounding, never its middle.
    strength_bits: int
    other_bits: int
    draws_per_sample: int
    row_size: int

    def __init__(self, settings: Uncertainty | None) -> None:
        self.samples = (settings or Uncertainty()).samples
        self._count = self.draws_per_sample * self.samples
        self._rows: dict[bytes, Array] = {}

    @abstractmethod
    def _sample(self, slab: Slab, spreads: Mapping[str, Array]) -> Array: ...

    def rows_of(self, kinds: Array, spread_keys: Sequence[str]) -> Array:
        """A kind is a row of a level slab's fields, and then of its spreads."""
        rows, keys = self._rows, kinds.view(f"V{kinds[0].nbytes}").ravel().tolist()
        new = np.flatnonzero([key not in rows for key in keys])
        if new.size and len(rows) * (self.row_size * 4 + 250) > _MOST_KEPT_BYTES:
            rows = self._rows = {}  # Replaced whole, as other threads may be reading it.
            new = np.arange(len(keys))
        for part in in_steps(new, 4 * self._count):
            # One value for all is sampled only once.
            columns = [c[:1] if (c == c[0]).all() else c for c in kinds[part].T[..., None]]
            found = self._sample(*_slab_and_spreads(columns, spread_keys))
            found = np.broadcast_to(found, (part.size, found.shape[1]))
            rows.update(zip((keys[index] for index in part), found.copy(), strict=True))
        return np.array([rows[key] for key in keys])


class StrengthSamples(Samples):
    """A row holds the quantiles of `shares`, and then the merged nodes."""

    strength_bits = other_bits = 7
    draws_per_sample = 4  # Nothing smooths the step at FS = 1, so its probability takes more.

    def __init__(self, settings: Uncertainty | None, samples_per_node: int) -> None:
        """Equally likely nodes stand for the samples."""
        super().__init__(settings)
        self.nodes = nodes = self.samples // samples_per_node
        step = self._count // nodes
        tail = np.unique(np.geomspace(1, step // 2, _TAIL_RANKS, endpoint=False).astype(int)) - 1
        middles = np.arange(step // 2, self._count, step)
        self._ranks = np.r_[tail, middles, self._count - 1 - tail[::-1]]
        self.shares = (self._ranks + 0.5) / self._count
        self.middles = slice(tail.size, tail.size + nodes)
        self.merged = slice(self._ranks.size, None)
        self.row_size = self._ranks.size + uncertainty.MERGED_WEIGHTS.size

    def _sample(self, slab: Slab, spreads: Mapping[str, Array]) -> Array:
        found = uncertainty.sorted_departures(slab, spreads, self._count)
        return np.hstack([found[:, self._ranks], uncertainty.merged_nodes(found)])


def _slab_and_spreads(
    columns: Sequence[Array], spread_keys: Iterable[str]
) -> tuple[Slab, dict[str, Array]]:
    fields = len(Slab._fields)
    return Slab(*columns[:fields]), dict(zip(spread_keys, columns[fields:], strict=True))


def _rounded(values: Array, dropped_bits: int) -> Array:
    bits = np.asarray(values + np.float32(0), np.float32).view(np.uint32)  # The sum clears −0.
    return np.asarray(
        (bits + np.uint32(1 << dropped_bits - 1)) >> dropped_bits << dropped_bits
    ).view(np.float32)


def number_distinct(columns: Iterable[Array], cells: int) -> Array:
    """The same number for cells that agree in every column of whole numbers."""
    numbers = np.zeros(cells, np.intp)
    for codes in columns:
        numbers = numbers * (int(np.ptp(codes)) + 1) + (codes - codes.min())
        if numbers.max() < 8 * cells:
            numbers = (np.cumsum(np.bincount(numbers) > 0) - 1)[numbers]
        else:
            numbers = np.unique(numbers, return_inverse=True)[1]
    return numbers


class Kinds:
    """A tile's kinds of ground.

    `chosen` are places in the flat tile. Results have a column for each, or one for them all.
    """

    def __init__(self, cells: Cells, samples: Samples) -> None:
        self._cells, self._samples = cells, samples
        self.spreads = cells.material.spreads(cells.patch, cells.ground.incline)

    @tile_property
    def _level(self) -> tuple[Slab, Array]:
        cells = self._cells
        slab = cells.material.slab(cells.patch, cells.ground.incline)
        return uncertainty.level_equivalent(slab, cells.ground.incline, self.spreads)

    @tile_property
    def _ground(self) -> tuple[list[Array], Array]:
        """The columns that make up a kind of ground, and each cell's kind."""
        level, shape = self._level[0], self._cells.patch.tile.shape
        samples = self._samples
        # Artesian water is spread differently, and must not be rounded down to 1.
        wet = level.saturation
        level = level._replace(saturation=np.where(wet > 1, np.maximum(wet, 1.01), wet))
        bits = chain([samples.strength_bits] * 2, repeat(samples.other_bits))
        columns = [
            _rounded(np.broadcast_to(each, shape), 24 - kept).ravel()
            if np.ndim(each)
            else np.asarray(each, np.float32)
            for each, kept in zip((*level, *self.spreads.values()), bits, strict=False)
        ]
        codes = (each.view(np.uint32) >> 24 - samples.other_bits for each in columns if each.ndim)
        return columns, number_distinct(codes, self._cells.flat.size)

    def at(self, values: Array | float, chosen: Array) -> Array:
        if np.size(values) > 1:
            shape = self._cells.patch.tile.shape
            is_whole = np.shape(values) == shape
            values = (
                np.take(values, chosen) if is_whole else np.broadcast_to(values, shape).flat[chosen]
            )
        return np.asarray(values, dtype=np.float32).reshape(-1)

    def shaking_at(self, shaking: Shaking, chosen: Array) -> Shaking:
        return {key: self.at(values, chosen) for key, values in shaking.items()}

    def _table_of(self, places: Array) -> Array:
        kinds = np.empty((places.size, len(self._ground[0])), np.float32)
        for index, column in enumerate(self._ground[0]):
            kinds[:, index] = column[places] if column.ndim else column
        return self._samples.rows_of(kinds, list(self.spreads))

    @tile_property
    def _whole_table(self) -> Array | None:
        """None if the tile has too many kinds to hold at once."""
        kind = self._ground[1]
        if 4 * (count := kind.max() + 1) * self._samples.row_size > _MOST_KEPT_BYTES // 2:
            return None
        one_of_each = np.empty(count, np.intp)
        one_of_each[kind] = np.arange(kind.size)
        return self._table_of(one_of_each)

    def _rows(self, chosen: Array) -> tuple[Array, Array]:
        table, rows = self._whole_table, self._ground[1][chosen]
        if table is None:
            _, first, rows = np.unique(rows, return_index=True, return_inverse=True)
            table = self._table_of(chosen[first])
        return table, rows.astype(np.uint32)

    def _quantiles(self, chosen: Array) -> tuple[Array, Array, Array, Array]:
        """A table by kind; and each cell's row in it, scale and own critical acceleration."""
        scale, critical_g = self._level[1], self._cells.critical_g
        return *self._rows(chosen), self.at(scale, chosen), self.at(critical_g, chosen)


class Sampler(Kinds):
    _samples: StrengthSamples

    def fed_g(self, chosen: Array, *, merged: bool = False) -> Array:
        """Rows of rising critical accelerations, as a regression is fed them.

        They are equally likely or, if `merged`, have the `MERGED_WEIGHTS`.
        """
        from hazardmap._physics.table_lookup import scaled_rows

        if not self.spreads:
            return np.broadcast_to(self.at(self._cells.fed_g, chosen), (1, chosen.size))
        table, *by_cell = self._quantiles(chosen)
        incline = Incline(*(self.at(part, chosen) for part in self._cells.ground.incline))
        nodes = table[:, self._samples.merged if merged else self._samples.middles]
        return regression_input_g(scaled_rows(nodes, *by_cell), incline)

    def unstable_share(self, chosen: Array) -> Array:
        from hazardmap._physics.table_lookup import share_below

        if not self.spreads:
            return np.asarray(np.heaviside(-self.at(self._cells.critical_g, chosen), 0))
        table, rows, scale, critical_g = self._quantiles(chosen)
        share = share_below(table, self._samples.shares, rows, -critical_g / scale)
        return np.asarray(share * (self.at(self._cells.ground.incline.sine, chosen) > 0))
