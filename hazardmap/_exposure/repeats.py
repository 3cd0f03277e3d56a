"""Points and polygons that a file holds more than once. It may be read a part at a time."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import Review
from hazardmap._core.wording import amount
from hazardmap._formats.vectors.features import field_of, geometries_of
from hazardmap._formats.vectors.fields import as_text
from hazardmap._formats.vectors.sheets import FILE_FIELD, canonical

_PROBES, _MOST_TRIES = 4000, 100
# Neighbours that were drawn one by one overlap by less.
_LEAST_OVERLAP = 0.005
_EXACT_IN_A_FLOAT = 2**53


class _Seen:
    """Hashes of 64 bits. Among ten million, two meet by chance in one file of 400,000."""

    def __init__(self) -> None:
        self._parts: list[Array] = []

    def repeats(self, hashes: Array) -> Array:
        distinct, first = np.unique(hashes, return_index=True)
        is_new = np.ones(distinct.size, bool)
        for earlier in self._parts:
            is_new &= earlier.take(np.searchsorted(earlier, distinct), mode="clip") != distinct
        self._parts += [distinct[is_new]] * bool(is_new.any())
        found = np.ones(hashes.size, bool)
        found[first[is_new]] = False
        return found


def _hashes(values: Array) -> Array:
    return np.asarray(pd.util.hash_array(values, categorize=False))


def _mixed(hashes: Array, values: Array) -> Array:
    return _hashes(hashes) ^ _hashes(values)


def _comparable(features: GeoDataFrame, name: str) -> Array:
    """A value has one hash, whatever the rest of its part holds."""
    values = features[name]
    found, is_text = np.zeros(len(values), np.uint64), np.ones(len(values), bool)
    if values.dtype.kind in "biuf":
        numbers = values.astype("Float64").to_numpy(float, na_value=np.nan)
        found, is_text = _hashes(numbers), np.abs(numbers) >= _EXACT_IN_A_FLOAT
    if is_text.any():
        found[is_text] = _hashes(as_text(field_of(features, name))[is_text])
    return np.where(values.isna(), np.uint64(0), found)


class Repeats:
    """Each method gives those that repeat an earlier one, and those that do so within their group."""

    def __init__(self, name: str, review: Review) -> None:
        self._name, self._review = name, review
        self._shapes, self._points, self._grouped = _Seen(), _Seen(), _Seen()
        self._overlaps = _Overlaps()

    def points(self, points: GeoDataFrame, groups: Array | None) -> tuple[Array, Array]:
        """Those that equal an earlier one in every field. Others may well share an address."""
        places = whole = _hashes(canonical(geometries_of(points)))
        for name in points.columns.drop(["geometry", FILE_FIELD], errors="ignore"):
            whole = _mixed(whole, _comparable(points, name))
        repeats = self._points.repeats(whole)
        self._warn_of(repeats, "points repeat another in place and in every field")
        self._review.warn_of_some(
            self._shapes.repeats(places) & ~repeats,
            "points coincide with another that has other values. Each is counted.",
            Kind.NOTICE,
            about=self._name,
        )
        return repeats, self._in_groups(repeats, places, groups)

    def polygons(
        self, polygons: GeoDataFrame, on_grid: Array, groups: Array | None
    ) -> tuple[Array, Array]:
        """Those with the outline of an earlier one."""
        repeats = self._shapes.repeats(outlines := _hashes(canonical(geometries_of(polygons))))
        self._warn_of(repeats, "polygons repeat the outline of another")
        self._overlaps.add(on_grid[~repeats])
        return repeats, self._in_groups(repeats, outlines, groups)

    def judge_overlaps(self) -> None:
        if (share := self._overlaps.share) >= _LEAST_OVERLAP:
            self._review.warn(
                f"polygons overlap, so about {amount(100 * share, 2)} % of their area is ground that is "
                "counted already. To count it once, dissolve them in a GIS.",
                Kind.METHOD,
                about=self._name,
            )

    def _in_groups(self, repeats: Array, shapes: Array, groups: Array | None) -> Array:
        return (
            repeats if groups is None else repeats & self._grouped.repeats(_mixed(shapes, groups))
        )

    def _warn_of(self, repeats: Array, what: str) -> None:
        text = f"{what}, and are counted once."
        self._review.warn_of_some(repeats, text, Kind.LEFT_OUT, about=self._name)


class _Overlaps:
    """Of the summed area, about what share lies under a later polygon, by places at random."""

    def __init__(self) -> None:
        self._places = np.zeros((0, 2))
        self._areas = np.zeros(0)
        self._is_covered = np.zeros(0, bool)

    @property
    def share(self) -> float:
        return float(np.average(self._is_covered, weights=self._areas)) if self._areas.size else 0

    def add(self, shapes: Array) -> None:
        areas, earlier = np.nan_to_num(shapely.area(shapes)).cumsum(), self._areas.size
        if not (areas.size and areas[-1]):
            return
        owner = np.searchsorted(areas, (np.arange(_PROBES) + 0.5) * areas[-1] / _PROBES)
        places, is_inside = _places_in(shapes[owner])
        owner = np.r_[np.full(earlier, -1), owner[is_inside]]
        self._places = np.r_[self._places, places[is_inside]]
        self._areas = np.r_[self._areas, np.full(is_inside.sum(), areas[-1] / _PROBES)]
        self._is_covered = np.r_[self._is_covered, np.zeros(is_inside.sum(), bool)]
        other, probe = shapely.STRtree(shapely.points(self._places)).query(shapes, "contains")
        self._is_covered[probe[other > owner[probe]]] = True


def _places_in(shapes: Array) -> tuple[Array, Array]:
    """One for each shape, and whether it was found."""
    random, (low, high) = np.random.default_rng(0), np.split(shapely.bounds(shapes), 2, axis=1)
    places, wanted = low.copy(), np.ones(len(shapes), bool)
    shapely.prepare(shapes)
    for _ in range(_MOST_TRIES):
        places[wanted] = random.uniform(low[wanted], high[wanted])
        wanted[wanted] = ~shapely.contains_xy(shapes[wanted], *places[wanted].T)
    shapely.destroy_prepared(shapes)
    return places, ~wanted
