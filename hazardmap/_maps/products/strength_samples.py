"""The spread of critical acceleration in each cell, sampled once for each kind of ground.

A cell keeps its own critical acceleration. The departures from that are those of a level slab with
about the same properties, scaled. So slopes, units and rasters all share a few thousand samplings.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._maps.products.base import Cells
from hazardmap._maps.schema import Uncertainty
from hazardmap._physics import uncertainty
from hazardmap._physics.shaking import Shaking
from hazardmap._physics.slope import Incline
from hazardmap._physics.stability import Slab, regression_input_g

# Cells times samples in one step. So memory does not grow with the samples.
_MOST_VALUES = 2**19
# Nothing smooths the step at FS = 1, so its probability takes this many times the samples.
_DRAWS_PER_SAMPLE = 4
_TAIL_RANKS = 6
_MOST_KEPT_BYTES = 64 * 2**20
_DROPPED_BITS = 17


def in_steps(chosen: Array, samples: int) -> Iterator[Array]:
    step = max(1, _MOST_VALUES // samples)
    return (chosen[start : start + step] for start in range(0, chosen.size, step))


class StrengthSamples:
    """The samples of each kind of ground that a run has met, for all its tiles to share."""

    def __init__(self, settings: Uncertainty | None, samples_per_node: int) -> None:
        """Equally likely nodes stand for the samples."""
        samples = (settings or Uncertainty()).samples
        self.nodes = nodes = samples // samples_per_node
        self._count = _DRAWS_PER_SAMPLE * samples
        step = self._count // nodes
        tail = np.unique(np.geomspace(1, step // 2, _TAIL_RANKS, endpoint=False).astype(int)) - 1
        middles = np.arange(step // 2, self._count, step)
        self._ranks = np.r_[tail, middles, self._count - 1 - tail[::-1]]
        self.shares = (self._ranks + 0.5) / self._count
        self.middles = slice(tail.size, tail.size + nodes)
        self.merged = slice(self._ranks.size, None)
        self._rows: dict[bytes, Array] = {}

    def quantiles(self, kinds: Array, spread_keys: Sequence[str]) -> Array:
        """For each kind, the quantiles of `shares` and then the merged nodes.

        A kind is a row of a level slab's fields, and then of its spreads.
        """
        rows, keys = self._rows, kinds.view(f"V{kinds[0].nbytes}").ravel().tolist()
        new = np.flatnonzero([key not in rows for key in keys])
        if new.size and len(rows) * (self._ranks.size * 4 + 250) > _MOST_KEPT_BYTES:
            rows = self._rows = {}  # Replaced whole, as other threads may be reading it.
            new = np.arange(len(keys))
        for part in in_steps(new, 4 * self._count):
            # One value for all is sampled only once.
            columns = [c[:1] if (c == c[0]).all() else c for c in kinds[part].T[..., None]]
            fields = len(Slab._fields)
            spreads = dict(zip(spread_keys, columns[fields:], strict=True))
            found = uncertainty.sorted_departures(Slab(*columns[:fields]), spreads, self._count)
            found = np.hstack([found[:, self._ranks], uncertainty.merged_nodes(found)])
            found = np.broadcast_to(found, (part.size, found.shape[1]))
            rows.update(zip((keys[index] for index in part), found.copy(), strict=True))
        return np.array([rows[key] for key in keys])


def _rounded(values: Array) -> Array:
    """To seven significant bits. Only the width of a spread feels it, never its middle."""
    bits = np.abs(values, dtype=np.float32).view(np.uint32)
    return np.asarray(
        (bits + np.uint32(1 << _DROPPED_BITS - 1)) >> _DROPPED_BITS << _DROPPED_BITS
    ).view(np.float32)


def _number_distinct(columns: Iterable[Array], cells: int) -> Array:
    """The same number for cells that agree in every rounded column."""
    numbers = np.zeros(cells, np.intp)
    for column in columns:
        codes = column.view(np.uint32) >> _DROPPED_BITS
        numbers = numbers * (int(np.ptp(codes)) + 1) + (codes - codes.min())
        if numbers.max() < 8 * cells:
            numbers = (np.cumsum(np.bincount(numbers) > 0) - 1)[numbers]
        else:
            numbers = np.unique(numbers, return_inverse=True)[1]
    return numbers


class Sampler:
    """`chosen` are places in the flat tile. Results have a column for each, or one for them all."""

    def __init__(self, cells: Cells, samples: StrengthSamples) -> None:
        self._cells, self._samples = cells, samples
        self.spreads = cells.material.spreads(cells.patch)

    @cached_property
    def _ground(self) -> tuple[list[Array], Array, Array]:
        """The columns that make up a kind of ground; and each cell's kind and scale."""
        cells, shape = self._cells, self._cells.patch.tile.shape
        slab = cells.material.slab(cells.patch, cells.ground.incline)
        level, scale = uncertainty.level_equivalent(slab, cells.ground.incline, self.spreads)
        # Artesian water is spread differently, and must not be rounded down to 1.
        wet = level.saturation
        level = level._replace(saturation=np.where(wet > 1, np.maximum(wet, 1.01), wet))
        columns = [
            _rounded(np.broadcast_to(each, shape)).ravel()
            if np.ndim(each)
            else np.asarray(each, np.float32)
            for each in (*level, *self.spreads.values())
        ]
        varying = (each for each in columns if each.ndim)
        return columns, _number_distinct(varying, cells.flat.size), scale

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
        return self._samples.quantiles(kinds, list(self.spreads))

    @cached_property
    def _whole_table(self) -> Array | None:
        """None if the tile has too many kinds to hold at once."""
        kind = self._ground[1]
        if 4 * (count := kind.max() + 1) * self._samples.shares.size > _MOST_KEPT_BYTES // 2:
            return None
        one_of_each = np.empty(count, np.intp)
        one_of_each[kind] = np.arange(kind.size)
        return self._table_of(one_of_each)

    def _quantiles(self, chosen: Array) -> tuple[Array, Array, Array, Array]:
        """A table by kind; and each cell's row in it, scale and own critical acceleration."""
        _, kind, scale = self._ground
        table, rows = self._whole_table, kind[chosen]
        if table is None:
            _, first, rows = np.unique(rows, return_index=True, return_inverse=True)
            table = self._table_of(chosen[first])
        scale, critical_g = (self.at(each, chosen) for each in (scale, self._cells.critical_g))
        return table, rows.astype(np.uint32), scale, critical_g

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
