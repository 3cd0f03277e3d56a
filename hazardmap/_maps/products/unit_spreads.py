"""Ground without rasters, whose spread of critical acceleration depends only on its unit and slope."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._maps.products.base import Cells
from hazardmap._maps.products.weak_ground import TailSamples, WeakGround
from hazardmap._physics.return_periods import LN_CRITICAL, critical_places
from hazardmap._physics.slope import Incline
from hazardmap._physics.stability import infinite_slope, regression_input_g

_FINE_STEP_DEG = 0.02
_FINE_SLOPES_DEG = np.arange(0.5, 90 / _FINE_STEP_DEG) * _FINE_STEP_DEG
_WIDEST_STEP_DEG = 1.0


class UnitSpread(NamedTuple):
    """A table whose rows are slopes. They crowd where the critical acceleration changes fast."""

    # The row of each fine slope.
    rows: Array
    # By row, the chance of each step of LN_CRITICAL.
    chances: Array

    @classmethod
    def of(cls, like: Cells, unit: int, samples: TailSamples, count: int) -> "UnitSpread":
        def nodes(slopes_deg: Array) -> tuple[Array, Array]:
            ground = WeakGround(_cells_of(like, unit, slopes_deg), samples)
            return ground.nodes(np.arange(slopes_deg.size), count)

        fed_g, chances = nodes(_FINE_SLOPES_DEG)
        steps = np.abs(np.diff(critical_places((fed_g * chances).sum(axis=0))))
        rows = np.r_[0, np.cumsum(steps + _FINE_STEP_DEG / _WIDEST_STEP_DEG, dtype=float)]
        rows *= (last := np.ceil(rows[-1])) / rows[-1]
        fed_g, chances = nodes(np.interp(np.arange(last + 1), rows, _FINE_SLOPES_DEG))
        before, along = np.divmod(critical_places(fed_g), 1)
        table = np.zeros((fed_g.shape[1], LN_CRITICAL.size), np.float32)
        for step, share in enumerate((1 - along, along)):
            np.add.at(table, (np.arange(len(table)), before.astype(int) + step), chances * share)
        table[table < 1e-12] = 0  # Subnormal numbers would slow the products.
        return cls(rows.clip(0, last - 1e-3).astype(np.float32), table)

    def places(self, slopes_deg: Array) -> Array:
        fine = (np.nan_to_num(slopes_deg) / _FINE_STEP_DEG - 0.5).clip(0, self.rows.size - 1.001)
        before = fine.astype(np.intp)
        along = fine - before.astype(fine.dtype)
        return np.asarray(self.rows[before] + along * np.diff(self.rows)[before], np.float32)


def _cells_of(like: Cells, unit: int, slopes_deg: Array) -> Cells:
    incline = Incline.from_degrees(slopes_deg[None])
    patch = like.material.patch_of_unit(unit, slopes_deg.size)
    critical_g = infinite_slope(incline, like.material.strength(patch, incline))[1]
    return replace(
        like,
        patch=patch,
        ground=replace(like.ground, incline=incline),
        flat=~patch.has_terrain,
        critical_g=critical_g,
        fed_g=regression_input_g(critical_g, incline),
    )
