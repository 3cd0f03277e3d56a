"""The work on one block: its spheres, the cells beneath them, how far they move, and its slides."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError, blame
from hazardmap._core.wording import finite
from hazardmap._deep_slides import spheres as finding
from hazardmap._deep_slides.blocks import Block
from hazardmap._deep_slides.findings import Bound, DeepSlide, figure
from hazardmap._deep_slides.kept import (
    ARIAS,
    AT_GREATEST,
    AT_LEAST,
    DISPLACEMENT,
    KEPT_FIELDS,
    SEEMS_SAFE,
    Candidate,
    Cover,
    Findings,
    save,
)
from hazardmap._deep_slides.schema import DeepSlides
from hazardmap._deep_slides.strata import Strata, Window
from hazardmap._engine.tally import Key, Spread, Tally
from hazardmap._geo.geodesy import Geodesy, wrap_longitude
from hazardmap._physics.spheres import bishop as b
from hazardmap._physics.spheres import columns as c
from hazardmap._physics.spheres.footprints import apart, examine, paint, rings
from hazardmap._physics.spheres.search import TRIED, Trials, is_driven
from hazardmap._physics.stability import WEAK_G
from hazardmap._physics.trials import STABLE_G
from hazardmap._report.hazard_classes import class_key, classify
from hazardmap._transects.shaken import Shaken, fed

SPHERES, LEAST, OTHER_MASSES = Key("spheres"), Key("least"), Key("other masses")
ASKEW, HAS_GROUND = Key("askew"), Key("has ground")
# A given bearing is doubted this far from the fall, and refused this far.
_ASKEW_DEG, _UPHILL_DEG = 30, 80
# So many of the worst slides are listed even if they are safe.
ALWAYS_LISTED = 10
# A volume this near a limit is held by it.
_AT_LIMIT = 0.03
# A slide is held by the edge if it would cross it on being this much deeper.
_AT_EDGE = 0.05


@dataclass(frozen=True)
class Survey:
    settings: DeepSlides
    strata: Strata
    shaken: Shaken | None
    range_m3: tuple[float, float] | None
    folder: Path

    @property
    def geodesy(self) -> Geodesy:
        return self.strata.terrain.geodesy

    def do(self, block: Block) -> None:
        """Leaves what it finds in the folder."""
        tally = Tally()
        if not (window := self.strata.window(block.window, block.step, tally)):
            if not block.band:
                raise InputError(f"{block.name}: no ground is given beneath it. Check its center.")
            save(self.folder, block, None, Findings([], None, tally))
            return
        cases, tally.counts[HAS_GROUND] = self.strata.materials.cases(), 1
        columns = finding.KEPT_COLUMNS if block.band else finding.GIVEN_COLUMNS
        trials = finding.trials_of(window.land, cases, columns, block.band)
        if block.band:
            rough = finding.trials_of(window.land, cases, finding.TRIED_COLUMNS, block.band)
            spheres = finding.searched(block, rough, trials)
            tally.counts[SPHERES] += int(rough.counts[TRIED] + trials.counts[TRIED])
        else:
            spheres = self._given(block, window, trials, tally)
        aims = finding.aims_of(cases)
        owners = paint(trials, spheres, np.array(aims)).reshape(len(aims), *block.window.shape)
        spheres = self._with_movement(spheres, window)
        whole = spheres[np.isfinite(spheres[:, b.MOVING])]
        if not (block.band or whole.size):
            raise InputError(f"{block.name}: {finding.RUNS_OFF}")
        for field in (b.SAFETY, b.STATIC, b.YIELD, b.CRITICAL):
            tally.spreads[LEAST.of(field)] += Spread.range_of(whole[:, field])
        found = Findings([], None, tally)
        if whole.size:
            slides = self._slides(whole, trials) if block.band else whole
            found = Findings(
                [self._describe(each, window, trials) for each in slides],
                self._describe(whole[whole[:, b.SAFETY].argmin()], window, trials),
                tally,
            )
        save(self.folder, block, Cover.of(block.window, owners, spheres), found)

    def _given(self, block: Block, window: Window, trials: Trials, tally: Tally) -> Array:
        sphere = self.settings.sphere[int(block.name.removeprefix("sphere[").rstrip("]")) - 1]
        with blame(block.name):
            spheres, has_others = finding.given(sphere, window, trials, self.geodesy)
            east, north = spheres[0, [c.FALL_X, c.FALL_Y]]
            fall_deg = math.degrees(math.atan2(east, north)) % 360
            off_deg = abs((math.degrees(spheres[0, b.SLIP_BEARING]) - fall_deg + 180) % 360 - 180)
            if off_deg > _UPHILL_DEG and is_driven(spheres[0]):
                raise InputError(
                    f"bearing_deg is {sphere.bearing_deg:g}, and its ground falls toward {fall_deg:.0f}°. "
                    "Give the way that it would move, clockwise from north, or leave the key out."
                )
        if has_others:
            tally.seen[OTHER_MASSES].add(block.name)
        if off_deg > _ASKEW_DEG and is_driven(spheres[0]):
            tally.seen[ASKEW].add(block.name)
        return spheres

    def _with_movement(self, found: Array, window: Window) -> Array:
        spheres = np.full((len(found), KEPT_FIELDS), np.nan)
        spheres[:, : b.FIELDS] = found
        moved_by_g = np.minimum(found[:, b.MOVING], found[:, b.BEYOND])
        least, most = self.range_m3 or (0, math.inf)
        spheres[:, AT_LEAST] = found[:, c.VOLUME] < least * (1 + _AT_LIMIT)
        spheres[:, AT_GREATEST] = found[:, c.VOLUME] > most * (1 - _AT_LIMIT)
        spheres[:, SEEMS_SAFE] = moved_by_g >= WEAK_G
        if self.shaken and (own := np.flatnonzero(np.isfinite(moved_by_g))).size:
            col, row = window.on_dem(found[own, c.MIDDLE_X], found[own, c.MIDDLE_Y])
            grid = self.geodesy.grid
            shaking = self.shaken.shaking(col.clip(0, grid.width - 1), row.clip(0, grid.height - 1))
            fed_g = fed(moved_by_g[own], np.degrees(found[own, b.THRUST]))
            moved_cm = self.shaken.displacement_cm(shaking, fed_g, found[own, c.DEPTH])
            spheres[own, DISPLACEMENT] = moved_cm
            spheres[own, ARIAS] = self.shaken.arias_m_s(shaking)
            is_low = moved_cm < self.settings.model.class_limits_cm[0]
            spheres[own, SEEMS_SAFE] = is_low & (moved_by_g[own] >= 0)
        return spheres

    def _slides(self, spheres: Array, trials: Trials) -> Array:
        order = np.argsort(spheres[:, b.MOVING if self.shaken else b.SAFETY], kind="stable")
        spheres = spheres[order]
        spheres = spheres[(spheres[:, b.MOVING] < STABLE_G) | (np.arange(len(spheres)) == 0)]
        rough = finding.trials_of(trials.land, trials.cases, finding.TRIED_COLUMNS, None)
        slides = spheres[apart(rough, np.ascontiguousarray(spheres[:, : b.FIELDS]))]
        return np.asarray(
            slides[(slides[:, SEEMS_SAFE] == 0) | (np.arange(len(slides)) < ALWAYS_LISTED)]
        )

    def _bounds(self, sphere: Array, trials: Trials) -> list[Bound]:
        if not self.range_m3:
            return []
        deeper = sphere[: b.FIELDS].copy()
        deeper[c.RADIUS] += _AT_EDGE * sphere[c.DEPTH]
        held: dict[Bound, bool] = {
            "least_volume": sphere[AT_LEAST],
            "greatest_volume": sphere[AT_GREATEST],
            "edge": examine(trials, deeper) > 0 and deeper[c.IS_CUT],
        }
        return [bound for bound, holds in held.items() if holds]

    def _describe(self, sphere: Array, window: Window, trials: Trials) -> Candidate:
        bounds, grid = self._bounds(sphere, trials), self.geodesy.grid
        examine(trials, sphere[: b.FIELDS].copy())
        lines = [np.column_stack(window.on_dem(*each.T)) for each in rings(trials.lattice, sphere)]
        middle = window.on_dem(sphere[c.MIDDLE_X], sphere[c.MIDDLE_Y])
        longitude, latitude = self.geodesy.lonlat(*middle)
        # The centre, and where the mass is thickest.
        places = sphere[[c.X, c.Y]] + np.outer([0, sphere[c.RADIUS]], sphere[[c.SEED_X, c.SEED_Y]])
        on_map = np.column_stack(grid.to_map(*window.on_dem(*places.T)))
        centre, point = on_map.round(9 if grid.crs.is_geographic else 3).tolist()
        names = self.strata.materials.names
        labels = [
            f"{water}, {strength}" if len(self.settings.strength) > 1 else water
            for water, strength in names
        ]
        limits_cm = self.settings.model.class_limits_cm
        code = int(classify(sphere[[DISPLACEMENT]], sphere[[b.CRITICAL]] < 0, limits_cm)[0])

        slide: DeepSlide = {
            "name": "",
            "factor_of_safety": figure(sphere[b.SAFETY]),
            "static_factor_of_safety": figure(sphere[b.STATIC]),
            "yield_coefficient": figure(sphere[b.YIELD]),
            "critical_acceleration_g": figure(sphere[b.CRITICAL]),
            "thrust_angle_deg": round(math.degrees(sphere[b.THRUST]), 2),
            "arias_m_s": finite(sphere[ARIAS]),
            "displacement_cm": finite(sphere[DISPLACEMENT]),
            "hazard_class": class_key(code) if self.shaken else None,
            "volume_m3": figure(sphere[c.VOLUME]),
            "area_m2": figure(sphere[c.AREA]),
            "depth_m": round(float(sphere[c.DEPTH]), 2),
            "bearing_deg": round(math.degrees(sphere[b.SLIP_BEARING]), 2) % 360,
            "longitude": round(float(wrap_longitude(np.asarray(longitude), 0)), 7),
            "latitude": round(float(latitude), 7),
            "center": [*centre, round(float(sphere[c.Z]), 3)],
            "point": point,
            "radius": round(float(sphere[c.RADIUS]), 3),
            "case": labels[int(sphere[b.CASE])],
            "cases": [
                {
                    "name": label,
                    "water": water,
                    "strength": strength,
                    "static_factor_of_safety": figure(own[b.STATIC]),
                    "critical_acceleration_g": figure(own[b.CRITICAL]),
                }
                for label, (water, strength), own in zip(
                    labels, names, trials.forces.by_case, strict=True
                )
            ],
            "bounded_by": bounds,
            "section": None,
        }
        ahead = (
            0.5
            * math.sqrt(sphere[c.AREA])
            * np.array([np.sin(sphere[b.SLIP_BEARING]), np.cos(sphere[b.SLIP_BEARING])])
        )
        return Candidate(
            slide,
            _outline(lines),
            (float(middle[0]), float(middle[1])),
            tuple(map(float, window.on_dem(*sphere[[c.MIDDLE_X, c.MIDDLE_Y]] + ahead))),
            float(sphere[b.MOVING]),
            bool(sphere[SEEMS_SAFE]),
        )


def _outline(lines: list[Array]) -> shapely.Geometry:
    polygons = [
        shapely.make_valid(shapely.Polygon(each), method="structure")
        for each in lines
        if len(each) > 3
    ]
    outer = max(polygons, key=shapely.area)
    # The rest are holes, where the base comes out of the ground.
    for hole in polygons:
        if hole is not outer and outer.contains(hole):
            outer = outer.difference(hole)
    return shapely.simplify(outer, 0.003 * math.sqrt(outer.area))
