"""How far deep masses move in the earthquakes."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Doubt, Kind
from hazardmap._core.errors import InputError
from hazardmap._core.wording import MOST_MEANINGFUL_CM, displacement_words
from hazardmap._engine.tally import Tally
from hazardmap._formats.saved_fit import displacement_model
from hazardmap._formats.spatial_inputs import Inputs, Patch
from hazardmap._geo.grid import Tile
from hazardmap._physics.descriptions import describe_limits, describe_model
from hazardmap._physics.displacement import AC, DEFAULT_DISPLACEMENT_MODEL
from hazardmap._physics.shaking import Shaking
from hazardmap._physics.slope import Incline
from hazardmap._physics.stability import regression_input_g
from hazardmap._physics.trials import STABLE_G
from hazardmap._scenario.earthquakes import recorded
from hazardmap._scenario.earthquakes.source import (
    EXTRAPOLATED,
    EarthquakeSource,
    Needs,
    open_earthquakes,
)
from hazardmap._sections.displacement import displacement_cm as under_record_cm
from hazardmap._transects.schema import LayeredGround

_TILE_CELLS = 64
_MUCH_FARTHER = 2.0


class Shaken:
    def __init__(self, settings: LayeredGround, inputs: Inputs) -> None:
        self._settings, needs = settings, Needs(settings.model, inputs)
        self._join = settings.model.join
        with_records = [bool(each.records) for each in settings.earthquake]
        choice = settings.model.displacement
        self._model = None if any(with_records) else displacement_model(choice, inputs.review)
        if self._model:
            needs.feed(self._model)
        elif not all(with_records) or choice != DEFAULT_DISPLACEMENT_MODEL:
            raise InputError(
                "records stand instead of model.displacement. Give them to every earthquake or to none."
            )
        kind = EarthquakeSource if self._model else recorded.RecordedEarthquake
        self.earthquakes = open_earthquakes(settings.earthquake, needs, inputs, kind)
        by_records = recorded.DESCRIPTION.copy()
        if settings.flexible:
            by_records["equations"] = [f"A {settings.flexible.method} flexible mass, as in SLAMMER"]
            by_records["applies_to"] = "a flexible mass"
        self.name = self._model.name if self._model else recorded.NAME
        self.models = [
            *[describe_model(each.model) for each in self.earthquakes if each.is_modelled][:1],
            describe_model(self._model) if self._model else by_records,
        ]

    def shaking(self, col: Array, row: Array) -> list[Shaking]:
        """Of each earthquake. It is read in small tiles, since the places may lie far apart."""
        col, row = np.floor([col, row]).astype(int)
        _, groups = np.unique([row // _TILE_CELLS, col // _TILE_CELLS], axis=1, return_inverse=True)
        found: list[Shaking] = [{} for _ in self.earthquakes]
        for group in range(groups.max(initial=-1) + 1):
            own = np.flatnonzero(groups == group)
            tile = Tile.about(np.column_stack([col[own], row[own]]))
            down, across = row[own] - tile.row, col[own] - tile.col
            patch = Patch(tile, Tally(), np.full(tile.shape, True))
            for shaking, earthquake in zip(found, self.earthquakes, strict=True):
                for name, values in earthquake.shaking(patch).items():
                    sampled = np.broadcast_to(values, tile.shape)[down, across]
                    shaking.setdefault(name, np.zeros(col.size))[own] = sampled
        return found

    def displacement_cm(
        self, shaking: Sequence[Shaking], critical_g: Array, depth_m: Array
    ) -> Array:
        moved = (
            model.scatter({**own, AC: critical_g}).median_cm
            if (model := self._model)
            else self._under_records(earthquake, own, critical_g, depth_m)
            for earthquake, own in zip(self.earthquakes, shaking, strict=True)
        )
        total_cm = reduce(self._join, moved)
        return np.where(critical_g >= STABLE_G, 0 * total_cm, total_cm)

    def _under_records(
        self, earthquake: EarthquakeSource, shaking: Shaking, critical_g: Array, depth_m: Array
    ) -> Array:
        assert isinstance(earthquake, recorded.RecordedEarthquake)
        curves, flexible = earthquake.curves, self._settings.flexible
        moved = np.full((critical_g.size, len(curves.records)), np.nan)
        for n, (own_g, own_m) in enumerate(zip(critical_g, depth_m, strict=True)):
            if np.isfinite(factors := curves.factors(rows_of(shaking, np.array([n])))).all():
                moved[n] = [
                    under_record_cm(factor * each.acceleration_g, each.dt_s, own_g, flexible, own_m)
                    for factor, each in zip(factors, curves.records, strict=True)
                ]
        return np.asarray(np.median(moved, axis=1))

    def doubts(self, shaking: Sequence[Shaking], critical_g: Array) -> list[Doubt]:
        said = []
        for earthquake, own in zip(self.earthquakes, shaking, strict=True):
            if np.any(own.get(EXTRAPOLATED)):
                said.append(f"Shaking is extrapolated: {describe_limits(earthquake.model)}.")
            if self._model and self._model.outside_range({**own, AC: critical_g}).any():
                said.append(f"Displacement is extrapolated: {describe_limits(self._model)}.")
            if isinstance(earthquake, recorded.RecordedEarthquake) and np.any(
                earthquake.curves.overscaled(own, self._settings.model.record_scale_limits)
            ):
                said.append("A record is scaled beyond record_scale_limits.")
        return [Doubt(text, Kind.EXTRAPOLATED) for text in said]

    def arias_m_s(self, shaking: Sequence[Shaking]) -> Array:
        return np.asarray(reduce(self._join, (each["arias_m_s"] for each in shaking)))

    def doubts_of_the_rule(
        self, shaking: Sequence[Shaking], yield_g: Array, depth_m: Array, mapped: Array
    ) -> list[Doubt]:
        """Where the yield coefficient would move a mass much farther than is mapped."""
        other_cm = self.displacement_cm(shaking, yield_g, depth_m)
        return [
            Doubt(
                f"its yield coefficient gives a displacement of {displacement_words(more_cm)}, where "
                f"(FS − 1) sin α gives {displacement_words(mapped_cm)}. To map the former, set "
                'displacement_from = "yield_coefficient".',
                Kind.UNDERSTATED,
                size=more_cm - mapped_cm,
            )
            for more_cm, mapped_cm in zip(other_cm, mapped, strict=True)
            if more_cm >= max(_MUCH_FARTHER * mapped_cm, self._settings.model.class_limits_cm[0])
            and mapped_cm < MOST_MEANINGFUL_CM
        ]


def rows_of(shaking: Shaking, rows: Array) -> Shaking:
    return {name: values[rows] for name, values in shaking.items()}


def fed(moved_by_g: Array, thrust_angle_deg: Array) -> Array:
    """The acceleration to give a model, which knows no mass that fails at rest."""
    return regression_input_g(moved_by_g, Incline.from_degrees(np.maximum(thrust_angle_deg, 1.0)))
