"""One set of features that comes in several files."""

from collections.abc import Mapping
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import shapely

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import Review, listing, quote
from hazardmap._formats.vectors.fields import end_to_end, make_plain
from hazardmap._geo.grid import same_crs
from hazardmap._geo.polygon_cells import geometries_of, the_short_way

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

FILE_FIELD = "source_file"


def in_one_crs(sheets: Mapping[str, "GeoDataFrame"]) -> dict[str, "GeoDataFrame"]:
    """That of the first. Each must have its own."""
    crs, found = next(iter(sheets.values())).crs, dict(sheets)
    for name, each in sheets.items():
        if not same_crs(each.crs, crs):
            shapes = the_short_way(geometries_of(each), each.crs)
            found[name] = each.set_geometry(shapes, crs=each.crs).to_crs(crs)
    return {name: each.set_crs(crs, allow_override=True) for name, each in found.items()}


def _fields(sheet: "GeoDataFrame") -> frozenset[str]:
    return frozenset(str(each).casefold() for each in sheet.columns)


def _on_same_ground(sheets: Mapping[str, "GeoDataFrame"]) -> list[tuple[str, str]]:
    boxes = {name: shapely.box(*each.total_bounds) for name, each in sheets.items()}
    return [
        (one, other)
        for (one, first), (other, second) in combinations(boxes.items(), 2)
        if first and second and (shared := first & second)
        if shared.area >= 0.8 * min(first.area, second.area)
    ]


def are_alike(sheets: Mapping[str, "GeoDataFrame"]) -> bool:
    """The same fields and kind of shape, on other ground. Else they are layers of one place."""
    kinds = {
        (_fields(each), shapely.get_dimensions(geometries_of(each)).max())
        for each in sheets.values()
    }
    return len(kinds) == 1 and not _on_same_ground(sheets)


def joined(
    name: str, sheets: Mapping[str, "GeoDataFrame"], review: Review, *, keep_repeats: bool
) -> "GeoDataFrame":
    """Sheets in one CRS, end to end. A field names each feature's file."""
    review.warn(f"{name}: {listing(sheets, 5)} are read together.", Kind.NOTICE)
    for one, other in _on_same_ground(sheets):
        if _fields(sheets[one]) != _fields(sheets[other]):
            review.warn(
                f"{quote(one)} and {quote(other)} cover the same ground and have other fields. If "
                "they are not sheets of one set, name only those that are.",
                Kind.SUSPECT_INPUT,
            )
            break
    spelt: dict[str, str] = {}
    frames = []
    for sheet in sheets.values():
        names = {each: spelt.setdefault(each.casefold(), each) for each in sheet.columns}
        own = sheet.rename(columns=names) if len(set(names.values())) == len(names) else sheet
        # Or a whole number would lose digits beside another sheet's blanks.
        frames.append(own.astype({k: "Int64" for k in own if own[k].dtype == "int64"}))
    make_plain(frame := end_to_end(frames))
    sheet_of = np.repeat(np.arange(len(frames)), [*map(len, frames)])
    if FILE_FIELD not in spelt:
        frame[FILE_FIELD] = np.array(list(sheets), object)[sheet_of]
    frame.index = np.arange(1, len(frame) + 1)
    frame.attrs = {}
    if keep_repeats:
        return frame
    if (repeats := sheet_of != sheet_of[_first_alike(geometries_of(frame))]).any():
        review.warn(
            f"{name}: {repeats.sum():,} features repeat a shape of an earlier sheet, and were skipped.",
            Kind.LEFT_OUT,
        )
    return frame[~repeats]


def _first_alike(shapes: Array) -> Array:
    """For each shape, the first that has the same corners, in whichever order they were drawn."""
    import pandas as pd

    first = np.arange(len(shapes))
    with np.errstate(invalid="ignore"):
        sums = (shapely.bounds(shapes) * np.sqrt([2, 3, 5, 7])).sum(axis=1)
    # Comparing whole shapes is slow, so only those are compared whose bounds may be equal.
    close = np.flatnonzero(pd.Series(sums).duplicated(keep=False) & np.isfinite(sums))
    codes, _ = pd.factorize(canonical(shapes[close]))
    first[close] = close[np.unique(codes, return_index=True)[1]][codes]
    return first


def canonical(shapes: Array) -> Array:
    """Bytes that are the same in whichever order a shape was drawn."""
    is_multi = shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT
    parts, single = shapes.copy(), is_multi & (shapely.get_num_geometries(shapes) == 1)
    parts[single] = shapely.get_geometry(parts[single], 0)
    # A few at a time, since a normal form is a whole copy.
    batches = np.array_split(parts, len(parts) // 10_000 + 1)
    return np.concatenate([shapely.to_wkb(shapely.normalize(each)) for each in batches])
