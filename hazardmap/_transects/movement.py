"""How far each transect's slide moves in the earthquakes."""

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Doubt, Kind
from hazardmap._core.wording import finite
from hazardmap._formats.spatial_inputs import Inputs
from hazardmap._physics.shaking import Shaking
from hazardmap._report.hazard_classes import Hazard, class_key, classify
from hazardmap._transects.layout import Trace
from hazardmap._transects.plane import Plane
from hazardmap._transects.schema import Transects
from hazardmap._transects.shaken import Shaken, fed, rows_of
from hazardmap._transects.stability import Analysed


class Movement(Shaken):
    def __init__(self, settings: Transects, inputs: Inputs) -> None:
        super().__init__(settings, inputs)
        self._inputs = inputs

    def add_to(self, analysed: Analysed, trace: Trace, plane: Plane) -> None:
        """Each mass is shaken as its middle is, and the transect takes the worst of its places."""
        found, places = analysed.findings, analysed.places
        found.update({"arias_m_s": None, "displacement_cm": None, "hazard_class": None})
        if places is None:
            return
        known = np.flatnonzero(np.isfinite(places.moved_by_g))
        shaking = self._along(places.middle_m[known], trace, plane)
        fed_g = fed(places.moved_by_g[known], places.thrust_angle_deg[known])
        places.displacement_cm[known] = self.displacement_cm(shaking, fed_g, places.depth_m[known])
        places.arias_m_s[known] = self.arias_m_s(shaking)
        places.hazard_class[:] = classify(
            places.displacement_cm, places.critical_g < 0, self._settings.model.class_limits_cm
        )
        is_whole = bool(np.isfinite(places.displacement_cm[np.isfinite(places.critical_g)]).all())
        if not is_whole:
            text = "no shaking is given for some or all of it, which has no displacement."
            analysed.doubts.append(Doubt(text, Kind.NOT_EXAMINED))
        worst_class = int(places.hazard_class.max())
        if is_whole or worst_class > Hazard.LOW:
            found["hazard_class"] = class_key(worst_class)
        for slide, own in zip(found["slides"], places.of_slides, strict=True):
            slide["displacement_cm"] = finite(places.displacement_cm[own])
            slide["hazard_class"] = class_key(int(places.hazard_class[own]))
        if found["hazard_class"] and np.isfinite(places.displacement_cm).any():
            worst = int(np.nanargmax(places.displacement_cm))
            found["arias_m_s"] = finite(places.arias_m_s[worst])
            found["displacement_cm"] = finite(places.displacement_cm[worst])
            n = np.flatnonzero(known == worst)
            analysed.doubts += self.doubts([rows_of(each, n) for each in shaking], fed_g[n])
        if self._settings.displacement_from != "yield_coefficient":
            analysed.doubts += self._doubts_of_the_rule(analysed, trace, plane)

    def _along(self, along_m: Array, trace: Trace, plane: Plane) -> list[Shaking]:
        return self.shaking(*plane.cells(trace.points(along_m), self._inputs.need_geodesy().grid))

    def _doubts_of_the_rule(self, analysed: Analysed, trace: Trace, plane: Plane) -> list[Doubt]:
        """Where the yield coefficient would move the same ground much farther."""
        places = analysed.places
        assert places
        pairs = [(x, g) for x, g in analysed.yielding if 0 < g < places.critical_g[places.at(x)]]
        if not pairs:
            return []
        middle_m, yield_g = np.transpose(pairs)
        own = [places.at(each) for each in middle_m]
        return self.doubts_of_the_rule(
            self._along(middle_m, trace, plane),
            yield_g,
            places.depth_m[own],
            places.displacement_cm[own],
        )
