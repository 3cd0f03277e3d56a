"""Reading valid, flat geometry from any vector file or table of places.

Features are a GeoDataFrame. Its index is each one's place in the file, from 1, and
`attrs["name"]` is the file's name.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from hazardmap._core.errors import InputError, NoFeaturesError, Review
from hazardmap._core.memory import InMemory
from hazardmap._formats.crs import parse_crs
from hazardmap._formats.vectors.fields import PartRows, choose_field, field_of, make_plain
from hazardmap._formats.vectors.files import (
    VectorOptions,
    name_of_sheets,
    part_rows_with,
    read_files,
    read_places,
    with_crs,
)
from hazardmap._formats.vectors.repair import LINES, POINTS, POLYGONS, repaired
from hazardmap._formats.vectors.where import chosen_rows, looks_beyond_a_row
from hazardmap._geo.polygon_cells import geometries_of

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

__all__ = [
    "LINES",
    "POINTS",
    "POLYGONS",
    "VectorOptions",
    "choose_field",
    "field_of",
    "geometries_of",
    "read_features",
    "read_in_parts",
]


def read_features(
    options: VectorOptions, review: Review, *, kinds: Sequence[int], every_part: bool = False
) -> "GeoDataFrame":
    """The features of the given kinds. What is repaired or skipped is counted in warnings.

    With `every_part`, a collection gives a row for each kind in it, all under one index, and
    what two sheets both hold comes twice.
    """
    (features,) = _read(options, review, kinds, every_part, None)
    return features


def read_in_parts(
    options: VectorOptions, review: Review, *, kinds: Sequence[int], numbers: str | None
) -> Iterator["GeoDataFrame"]:
    """As `read_features` with `every_part`. A large file comes in several, if its format allows.

    It comes whole if the field of `numbers` is text, or if `where` looks at other rows.
    """
    if looks_beyond_a_row(options.where or ""):
        return _read(options, review, kinds, True, None)
    return _read(options, review, kinds, True, partial(part_rows_with, numbers))


def _read(
    options: VectorOptions,
    review: Review,
    kinds: Sequence[int],
    every_part: bool,
    part_rows: PartRows | None,
) -> Iterator["GeoDataFrame"]:
    if memory := options.memory:
        if memory.kind == "GeoDataFrame":
            frame = _own_copy(memory, bool(options.crs), review)
        else:
            frame = read_places(options, kinds, review)
        frame.index = np.arange(1, len(frame) + 1)
        make_plain(frame)
        frames = iter([frame])
    else:
        frames, crs = read_files(
            options, kinds, review, keep_repeats=every_part, part_rows=part_rows
        )
        options = replace(options, crs=crs)
    review.forget_counts()  # The same file may be read again, for another purpose.
    refusals, is_used = [], False
    for frame in frames:
        try:
            yield _usable(frame, options, review, kinds, every_part)
            is_used = True
        except NoFeaturesError as error:
            refusals.append(str(error))
        del frame
    if not is_used:
        raise NoFeaturesError(refusals[0])


def _usable(
    frame: "GeoDataFrame",
    options: VectorOptions,
    review: Review,
    kinds: Sequence[int],
    every_part: bool,
) -> "GeoDataFrame":
    name = name_of_sheets(options.path, len(options.other_sheets))
    if options.where:
        frame = frame[chosen_rows(name, frame.drop(columns="geometry"), options.where, review)]
    stated = parse_crs(options.crs) if options.crs else frame.crs
    rows, shapes = repaired(
        name, geometries_of(frame), stated, kinds, review, every_part=every_part
    )
    frame = with_crs(options.path, frame.iloc[rows], shapes, options.crs, review)
    frame.attrs["name"] = name
    return frame


def _own_copy(memory: InMemory, has_crs_key: bool, review: Review) -> "GeoDataFrame":
    from geopandas import GeoDataFrame

    given = memory.data.to_frame("geometry") if memory.data.ndim == 1 else memory.data
    if given.active_geometry_name is None:
        raise InputError(f"{memory.name} has no geometry. Choose its column with .set_geometry().")
    if given.crs is None and not has_crs_key:
        raise InputError(f'{memory.name} has no CRS. Give it one with .set_crs("EPSG:...").')
    review.files.append(memory)
    fields = {
        str(name): values.to_wkt().array if values.dtype == "geometry" else values.array
        for name, values in given.items()
        if name not in (given.active_geometry_name, "geometry")
    }
    return GeoDataFrame(fields, geometry=given.geometry.force_2d().array)
