"""A runout's layers, and the chance that something larger than a point is hit.

A slide covers many cells, so their chances are not multiplied. What counts is the number of slides
that meet a shape: those that cover a point of it, and those that cross its length or its outline.
"""

from typing import NamedTuple

import numpy as np
import shapely

from hazardmap._core.arrays import Array
from hazardmap._engine.runner import Runner
from hazardmap._exposure.hazard_map import HazardMap
from hazardmap._exposure.overlay import Overlay, seen_from
from hazardmap._exposure.polygons import overlay_polygons
from hazardmap._formats.spatial_inputs import Inputs
from hazardmap._geo.geodesy import CellMetric
from hazardmap._report.impact import ACROSS, ALONG, BEARING, FLAGS, IMPACT, SOURCE_RATE
from hazardmap._report.result import Result

# Hardly any slide lies wholly within a polygon so small.
_SMALL_KM2 = 4e-4
_PARTS_AT_ONCE = 100_000


class Crossings(NamedTuple):
    """By piece of line. Bearings are in radians."""

    slides: Array
    length_km: Array
    heading: Array
    travel: Array
    along_per_km: Array


class ImpactMap:
    def __init__(self, result: Result, inputs: Inputs, runner: Runner) -> None:
        self._result, self._inputs, self._runner = result, inputs, runner
        self._opened: dict[str, HazardMap] = {}
        self.chances, self.impact = self._layer(IMPACT.name), result.summary["impact"]
        self.geodesy = self.chances.geodesy

    def _layer(self, name: str) -> HazardMap:
        if name not in self._opened:
            self._opened[name] = HazardMap(self._result, name, self._inputs)
        return self._opened[name]

    def _at(self, name: str, places: Array) -> Array:
        return np.maximum(seen_from(places, self._layer(name), self._runner).worst_cm, 0)

    def _over(self, name: str, shapes: Array) -> Overlay:
        return overlay_polygons(shapes, self._layer(name), self._runner)

    def _metric(self, places: Array) -> CellMetric:
        """It changes so slowly that one in 64 cells will do."""
        nodes, node = np.unique(np.nan_to_num(places // 64) @ (1, 1j), return_inverse=True)
        grid = self.geodesy.grid
        col, row = (
            np.clip(64 * each + 32, 0, size)
            for each, size in ((nodes.real, grid.width), (nodes.imag, grid.height))
        )
        return CellMetric(*(part[node] for part in self.geodesy.metric_at(col, row)))

    def is_flagged(self, places: Array) -> Array:
        return self._at(FLAGS.name, places) > 0

    def flagged_polygons(self, shapes: Array) -> Array:
        return self._over(FLAGS.name, shapes).seen.worst_cm > 0

    def crossings(self, start: Array, end: Array) -> Crossings:
        """Of straight pieces that are no longer than about a cell."""
        middles = (start + end) / 2
        metric, (cols, rows) = self._metric(middles), (end - start).T
        east = cols * metric.east_per_col + rows * metric.east_per_row
        north = cols * metric.north_per_col + rows * metric.north_per_row
        heading, travel = np.arctan2(east, north), np.radians(self._at(BEARING.name, middles))
        across, along = (self._at(each.name, middles) for each in (ACROSS, ALONG))
        per_km = np.hypot(across * np.sin(heading - travel), along * np.cos(heading - travel))
        length_km = np.hypot(east, north) / 1000
        return Crossings(per_km * length_km, length_km, heading, travel, along)

    def slides_on_polygons(self, shapes: Array) -> tuple[Array, Array]:
        """For each: the sum of its parts' worst chances, and the further slides that meet them."""
        parts, owner = shapely.get_parts(shapes, return_index=True)
        found, order = np.zeros((2, len(parts))), np.argsort(shapely.bounds(parts)[:, 1])
        for first in range(0, len(parts), _PARTS_AT_ONCE):
            band = order[first : first + _PARTS_AT_ONCE]
            found[:, band] = self._slides_on_parts(parts[band])
        worst, further = (np.bincount(owner, each, len(shapes)) for each in found)
        return worst, further

    def _slides_on_parts(self, parts: Array) -> tuple[Array, Array]:
        overlay = self._over(IMPACT.name, parts)
        # Every ring then has the inside on the same hand.
        rings, owner = shapely.get_rings(shapely.normalize(parts), return_index=True)
        places, ring = shapely.get_coordinates(shapely.segmentize(rings, 1), return_index=True)
        is_piece = ring[1:] == ring[:-1]
        start, end, part = places[:-1][is_piece], places[1:][is_piece], owner[ring[1:][is_piece]]
        found = self.crossings(start, end)

        def total(values: Array) -> Array:
            return np.bincount(part, values, len(parts))

        # Slides come in on one side, and leave on the other if they get so far.
        turns = (total(found.slides * each(2 * found.travel)) for each in (np.sin, np.cos))
        side = np.sin(found.heading - (np.arctan2(*turns) / 2)[part])
        fewer, more = np.sort(
            [total(found.slides * (1 + way * side) / 2) for way in (1, -1)], axis=0
        )
        covered = total(self._at(IMPACT.name, (start + end) / 2) * found.length_km)
        depth_km = 2 * overlay.measured / np.maximum(total(found.length_km), 1e-30)
        lengths = (
            depth_km * total(found.along_per_km * found.length_km) / np.maximum(covered, 1e-30)
        )
        inside = np.zeros(len(parts))
        if (is_large := overlay.measured > _SMALL_KM2).any():
            across, along = (
                self._over(each.name, parts[is_large]).mean_cm for each in (ACROSS, ALONG)
            )
            per_km2 = across * along / np.maximum(overlay.mean_cm[is_large], 1e-30)
            inside[is_large] = np.nan_to_num(overlay.measured[is_large] * per_km2)
        further = more + np.maximum(inside, -fewer * np.expm1(-lengths))
        return np.maximum(overlay.seen.worst_cm, 0), further

    def most_at(self, places: Array) -> Array | None:
        """The yearly rate that no line through them can exceed, where failures come together."""
        return self._at(SOURCE_RATE.name, places) if self._has_source_rate else None

    def most_over(self, shapes: Array) -> Array | None:
        return self._over(SOURCE_RATE.name, shapes).seen.worst_cm if self._has_source_rate else None

    @property
    def _has_source_rate(self) -> bool:
        return self.impact["per_year"] and self.impact["starts"] == "displacement"

    def chance(self, covered: Array, crossings: Array, worst: Array, most: Array | None) -> Array:
        """From the chance at its ends, its further slides, and its worst cell. NaN with no result."""
        found = covered + crossings
        if self.impact["starts"] == "forecast" and not self.impact["per_year"]:
            # The worst cell's chance is of one slide or more. The rest is taken as a number of slides.
            first = np.fmin(covered, worst)
            found = 1 - (1 - first) * np.exp(first - found)
        elif not self.impact["per_year"]:
            # Right for one slide that crosses once. Otherwise it is an upper bound.
            found = np.minimum(found, 1)
        return np.asarray(np.maximum(found if most is None else np.minimum(found, most), worst))

    def interval(self, expected: float, most: float) -> list[float] | None:
        """In proportion to that of the area that is hit."""
        ends, hit_km2 = self.impact["interval_km2"], self.impact["hit_km2"]
        return ends and [min(expected * end / hit_km2, most) if hit_km2 else 0.0 for end in ends]
