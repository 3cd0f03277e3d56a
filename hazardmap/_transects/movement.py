"""How far each transect's slide moves in the earthquakes."""

import math
from functools import reduce

import numpy as np

from hazardmap._core.errors import InputError
from hazardmap._core.wording import finite
from hazardmap._engine.tally import Tally
from hazardmap._formats.saved_fit import displacement_model
from hazardmap._formats.spatial_inputs import Inputs, Patch
from hazardmap._geo.grid import Tile
from hazardmap._maps.earthquake import EXTRAPOLATED, EarthquakeSource, Needs, open_earthquakes
from hazardmap._maps.products import records
from hazardmap._physics.descriptions import describe_limits, describe_model
from hazardmap._physics.displacement import AC, DEFAULT_DISPLACEMENT_MODEL
from hazardmap._physics.shaking import Shaking
from hazardmap._physics.slope import Incline
from hazardmap._physics.stability import regression_input_g
from hazardmap._report.hazard_classes import Hazard
from hazardmap._sections.displacement import displacement_cm
from hazardmap._sections.findings import solved
from hazardmap._transects.findings import Transect
from hazardmap._transects.layout import Trace
from hazardmap._transects.plane import Plane
from hazardmap._transects.schema import Transects


class Movement:
    def __init__(self, settings: Transects, inputs: Inputs) -> None:
        self._settings, self._inputs, needs = settings, inputs, Needs(settings.model, inputs)
        recorded, choice = (
            [bool(each.records) for each in settings.earthquake],
            settings.model.displacement,
        )
        self._model = None if any(recorded) else displacement_model(choice, inputs.review)
        if self._model:
            needs.feed(self._model)
        elif not all(recorded) or choice != DEFAULT_DISPLACEMENT_MODEL:
            raise InputError(
                "records stand instead of model.displacement. Give them to every earthquake or to none."
            )
        kind = EarthquakeSource if self._model else records.RecordedEarthquake
        self.earthquakes = open_earthquakes(settings.earthquake, needs, inputs, kind)
        by_records = records.DESCRIPTION.copy()
        if settings.flexible:
            by_records["equations"] = [f"A {settings.flexible.method} flexible mass, as in SLAMMER"]
            by_records["applies_to"] = "a flexible mass"
        self.name = self._model.name if self._model else records.NAME
        self.models = [
            *[describe_model(each.model) for each in self.earthquakes if each.is_modelled][:1],
            describe_model(self._model) if self._model else by_records,
        ]

    def add_to(self, found: Transect, trace: Trace, plane: Plane) -> None:
        """The shaking is that at the transect's middle."""
        found.update({"arias_m_s": None, "displacement_cm": None, "hazard_class": None})
        if found["slide"] is None:
            return
        settings, key = self._settings.model, self._settings.displacement_from
        if fails := solved(found["critical_acceleration_g"]) < 0:
            found["hazard_class"] = Hazard.STATICALLY_UNSTABLE.key
        if (critical_g := found[key]) is None:
            found["warnings"].append(f"It has no {key}, and so no displacement.")
            return
        col, row = plane.cells(np.array(trace.middle.coords), self._inputs.need_geodesy().grid)
        patch = Patch(Tile(int(row[0]), int(col[0]), 1, 1), Tally(), np.full((1, 1), True))
        thrust = Incline.from_degrees(np.asarray(max(found["thrust_angle_deg"] or 0, 1.0)))
        fed_g, moved, arias = regression_input_g(np.asarray(critical_g), thrust), [], []
        for earthquake in self.earthquakes:
            shaking = {name: np.ravel(each)[:1] for name, each in earthquake.shaking(patch).items()}
            moved.append(self._displacement_cm(earthquake, shaking, float(fed_g), found))
            arias.append(shaking["arias_m_s"][0])
            if np.any(shaking.get(EXTRAPOLATED)):
                found["warnings"].append(
                    f"Shaking is extrapolated: {describe_limits(earthquake.model)}."
                )
        if math.isnan(total_cm := reduce(settings.join, moved)):
            found["warnings"].append("No shaking is given there, so it has no displacement.")
            return
        found["arias_m_s"] = finite(reduce(settings.join, arias))
        found["displacement_cm"] = finite(total_cm)
        if not fails:
            passed = sum(total_cm >= limit_cm for limit_cm in settings.class_limits_cm)
            found["hazard_class"] = Hazard(Hazard.LOW.value + int(passed)).key

    def _displacement_cm(
        self, earthquake: EarthquakeSource, shaking: Shaking, critical_g: float, found: Transect
    ) -> float:
        if model := self._model:
            predictors = {**shaking, AC: np.array([critical_g])}
            if model.outside_range(predictors).any():
                found["warnings"].append(f"Displacement is extrapolated: {describe_limits(model)}.")
            return float(model.scatter(predictors).median_cm[0])
        assert isinstance(earthquake, records.RecordedEarthquake)
        if earthquake.curves.overscaled(shaking, self._settings.model.record_scale_limits).any():
            found["warnings"].append("A record is scaled beyond record_scale_limits.")
        assert found["slide"]
        flexible, depth_m, curves = (
            self._settings.flexible,
            found["slide"]["depth_m"],
            earthquake.curves,
        )
        moved = (
            displacement_cm(factor * each.acceleration_g, each.dt_s, critical_g, flexible, depth_m)
            for factor, each in zip(curves.factors(shaking), curves.records, strict=True)
        )
        return (
            float(np.median(list(moved))) if np.isfinite(curves.size(shaking)).all() else math.nan
        )
