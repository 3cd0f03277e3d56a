"""Valid geometry of the kinds that are wanted, with a count of all that is mended or left out."""

from collections.abc import Sequence

import numpy as np
import shapely
from pyproj import CRS

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import NoFeaturesError, Review
from hazardmap._geo.polygon_cells import the_short_way

POINTS, LINES, POLYGONS = 0, 1, 2
KIND_NAMES = {POINTS: "points", LINES: "lines", POLYGONS: "polygons"}
_COLLECTION = shapely.GeometryType.GEOMETRYCOLLECTION


def repaired(
    name: str,
    geometries: Array,
    crs: CRS | None,
    kinds: Sequence[int],
    review: Review,
    *,
    every_part: bool,
) -> tuple[Array, Array]:
    """The rows that are usable, and their shapes. With `every_part` a row comes once for each kind."""

    def note(affected: Array, what: str) -> None:
        review.warn_of_some(affected, f"features {what}.", Kind.LEFT_OUT, lead=f"{name}: ")

    geometries = geometries.copy()
    with np.errstate(invalid="ignore"):
        empty = ~np.isfinite(shapely.bounds(geometries)).all(axis=1)
        invalid = ~empty & ~shapely.is_valid(geometries)
    if crs and invalid.any():  # A polygon across 180° only seems to cross itself.
        geometries[invalid] = the_short_way(geometries[invalid], crs)
        invalid[invalid] = ~shapely.is_valid(geometries[invalid])
    # "structure" keeps ground that a ring covers twice; the default would make it a hole.
    geometries[invalid] = shapely.make_valid(geometries[invalid], method="structure")
    in_part, more_rows, more_shapes = np.zeros_like(empty), [], []
    for index in np.flatnonzero(~empty & (shapely.get_type_id(geometries) == _COLLECTION)):
        parts = _by_kind(geometries[index])
        if wanted := [shape for kind, shape in parts.items() if kind in kinds]:
            geometries[index], *others = wanted if every_part else wanted[:1]
            in_part[index] = len(others) + 1 < len(parts)
            more_rows += [index] * len(others)
            more_shapes += others
    kept = ~empty & np.isin(shapely.get_dimensions(geometries), kinds)
    kept &= ~shapely.is_empty(geometries)
    names = " or ".join(KIND_NAMES[kind] for kind in kinds)
    note(empty, "have no geometry and were skipped")
    note(invalid & kept, "cross themselves or were otherwise invalid, and were repaired")
    note(~empty & ~kept, f"are not {names} and were skipped")
    used = " or else ".join(KIND_NAMES[kind] for kind in sorted(kinds, reverse=True))
    note(in_part, f"mix kinds of geometry, and only their {used} are used")
    if not kept.any():
        raise NoFeaturesError(f"{name} holds no {names}. Check the file and its layer.")
    rows, shapes = np.flatnonzero(kept), geometries[kept]
    if not more_rows:
        return rows, shapes
    places = np.searchsorted(rows, more_rows, "right")
    return np.insert(rows, places, more_rows), np.insert(shapes, places, more_shapes)


def _by_kind(collection: shapely.Geometry) -> dict[int, shapely.Geometry]:
    """From polygons down. A point on the rest is where a label goes, and adds no ground."""
    parts = shapely.get_parts(collection)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    parts = parts[~shapely.is_empty(parts)]
    points, lines, polygons = (parts[shapely.get_dimensions(parts) == kind] for kind in KIND_NAMES)
    labels = shapely.intersects(points[:, None], np.r_[lines, polygons]).any(axis=1)
    found = {
        POLYGONS: shapely.union_all(polygons),
        LINES: shapely.MultiLineString(list(lines)),
        POINTS: shapely.MultiPoint(list(points[~labels])),
    }
    return {kind: shape for kind, shape in found.items() if not shape.is_empty}
