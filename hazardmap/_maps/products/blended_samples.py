"""Spreads of ground whose rasters make nearly every cell a kind of its own.

Only the nodes of a coarse lattice of properties are sampled. A cell blends the quantiles of the
corners of the simplex that it lies in, so the error is of second order in the lattice's steps.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.caching import tile_property
from hazardmap._maps.products.base import Cells
from hazardmap._maps.products.strength_samples import Sampler, StrengthSamples, number_distinct
from hazardmap._physics.stability import Slab
from hazardmap._physics.uncertainty import DRY_SHARE

# The significant bits of each property's nodes, and what is added to it to keep them few near zero.
_LATTICE = {
    "cohesion_kpa": (3, 1 / 16),
    "friction_deg": (3, 1 / 16),  # Of its tangent, in which resistance is straight.
    "water_unit_weight_kn_m3": (4, 0.0),
    DRY_SHARE: (6, 0.0),
}
_OF_A_SPREAD = (4, 0.0)
_SATURATION_STEPS = 128
# Saturation is held at 0 and 1, which puts a kink in its quantiles.
_STEPS_IN_A_DEVIATION = 5
# Artesian water is taken as of this weight, and as standing so much higher. Effective stress then
# ends at a saturation of 4, which is a node, so no cell is blended across that kink.
_ARTESIAN_WATER = 0.25


class _Axis(NamedTuple):
    """Each cell's value, and the numbers of the nodes on each side of it."""

    values: Array
    low: Array
    high: Array
    value_of: Callable[[Array], Array]

    @property
    def along(self) -> Array:
        low, high = self.value_of(self.low), self.value_of(self.high)
        return np.asarray((self.values - low) / (high - low))


def _by_bits(values: Array, bits: int, offset: float) -> _Axis:
    dropped, shift = 24 - bits, np.float32(offset)
    low = (np.nan_to_num(values) + shift).view(np.int32) >> dropped
    return _Axis(values, low, low + 1, lambda node: (node << dropped).view(np.float32) - shift)


def _of_saturation(values: Array, deviation: Array) -> _Axis:
    wanted = np.nan_to_num(deviation) * (_SATURATION_STEPS / _STEPS_IN_A_DEVIATION)
    step = (2 ** np.log2(wanted.clip(1, 8)).astype(np.int32)).astype(np.int32)
    # Artesian water is spread differently, and must not be blended with that at 1.
    values = np.where(values > 1, np.maximum(values, 1 + 1 / _SATURATION_STEPS), values)
    low = (np.nan_to_num(values) * _SATURATION_STEPS).astype(np.int32) // step * step
    first = np.where(values > 1, np.maximum(low, _SATURATION_STEPS + 1), low)
    return _Axis(
        values, first, low + step, lambda node: node.astype(np.float32) / _SATURATION_STEPS
    )


class _BlendedSampler(Sampler):
    def _columns(self) -> dict[str, Array]:
        level = self._level[0]
        columns = {**level._asdict(), **self.spreads}
        columns["friction_deg"] = np.tan(np.radians(level.friction_deg, dtype=float))
        if DRY_SHARE in columns:  # Where there is a water table, that alone says how wet it is.
            is_idle = (columns[DRY_SHARE] != 0) & (level.saturation <= 1)
            columns["saturation"] = np.where(is_idle, 0, level.saturation)
        return columns

    def _axes(self) -> list[_Axis | Array]:
        """In the order of a kind's columns. What all cells share needs no axis."""
        columns, shape = self._columns(), self._cells.flat.shape

        def flat(values: Array) -> Array:
            return np.broadcast_to(np.asarray(values, np.float32), shape).ravel()

        def axis(name: str, values: Array) -> _Axis:
            if name == "saturation":
                return _of_saturation(values, flat(columns.get("saturation_sd", np.ones(()))))
            return _by_bits(values, *_LATTICE.get(name, _OF_A_SPREAD))

        return [
            axis(name, flat(values)) if np.ndim(values) else np.asarray(values, np.float32)
            for name, values in columns.items()
        ]

    @tile_property
    def _corners(self) -> tuple[list[Array], Array, Array]:
        """A kind's columns and its number, for each corner of each cell; and the corners' weights."""
        every, cells = self._axes(), self._cells.flat.size
        axes = [each for each in every if isinstance(each, _Axis)]
        along = np.array([each.along for each in axes], np.float32).reshape(-1, cells)
        # From the lowest corner, step along the axes in the order of how far along them the cell is.
        order = np.argsort(-along, axis=0, kind="stable")
        falling = np.take_along_axis(along, order, axis=0)
        weights = -np.diff(falling, axis=0, prepend=np.float32(1), append=np.float32(0))
        corner = np.arange(len(axes) + 1)[:, None]
        nodes = [
            np.where(corner > turn, each.high, each.low).ravel()
            for each, turn in zip(axes, np.argsort(order, axis=0), strict=True)
        ]
        values = (each.value_of(own) for each, own in zip(axes, nodes, strict=True))
        columns = [next(values) if isinstance(each, _Axis) else each for each in every]
        friction = Slab._fields.index("friction_deg")
        columns[friction] = np.degrees(np.arctan(columns[friction]))
        return columns, number_distinct(nodes, weights.size), weights

    @tile_property
    def _ground(self) -> tuple[list[Array], Array]:
        return self._corners[:2]

    def _blended(self, chosen: Array) -> Array:
        from hazardmap._physics.table_lookup import blended_rows

        weights = self._corners[2]
        places = chosen + weights.shape[1] * np.arange(len(weights))[:, None]
        table, rows = super()._rows(places.ravel())
        return blended_rows(table, rows.reshape(places.shape), weights.take(chosen, axis=1))

    @tile_property
    def _is_artesian(self) -> Array:
        level = self._level[0]
        raised = level.saturation * level.water_unit_weight_kn_m3 / _ARTESIAN_WATER
        return np.broadcast_to((level.saturation > 1) & (raised > 1.01), self._cells.flat.shape)

    @tile_property
    def _of_artesian_ground(self) -> "_BlendedSampler":
        return _ArtesianSampler(self._cells, self._samples)

    def _rows(self, chosen: Array) -> tuple[Array, Array]:
        if not (is_artesian := self._is_artesian.flat[chosen]).any():
            return self._blended(chosen), np.arange(chosen.size, dtype=np.uint32)
        found = np.empty((chosen.size, self._samples.row_size), np.float32)
        for sampler, own in ((self._of_artesian_ground, is_artesian), (self, ~is_artesian)):
            if own.any():
                found[own] = sampler._blended(chosen[own])
        return found, np.arange(chosen.size, dtype=np.uint32)


class _ArtesianSampler(_BlendedSampler):
    def _columns(self) -> dict[str, Array]:
        columns = super()._columns()
        ratio = columns["water_unit_weight_kn_m3"] / _ARTESIAN_WATER
        for key in columns.keys() & {"saturation", "saturation_sd"}:
            columns[key] = np.where(self._is_artesian, ratio * columns[key], 0)
        return columns | {"water_unit_weight_kn_m3": np.asarray(_ARTESIAN_WATER)}


def sampler_of(cells: Cells, samples: StrengthSamples) -> Sampler:
    """Chosen by the scenario and not by the tile, so that tiling changes no value."""
    material = cells.material
    blends = material.kinds_at_one_slope == np.inf and material.has_spread_of_water
    return (_BlendedSampler if blends else Sampler)(cells, samples)
