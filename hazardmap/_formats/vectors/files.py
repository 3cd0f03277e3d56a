"""Choosing among the files that a path stands for, and reading each by its content."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, listing
from hazardmap._core.memory import InMemory
from hazardmap._formats.archives import NOTES, Entry, entries, shown
from hazardmap._formats.crs import parse_crs, settle_crs
from hazardmap._formats.tables.read import TABLE_SUFFIXES, TableOptions, read_table
from hazardmap._formats.tables.totals import without_total
from hazardmap._formats.vectors import places, sheets
from hazardmap._formats.vectors.contents import endings_by_content, features_listed, is_cut_short
from hazardmap._formats.vectors.fields import PartRows, make_plain
from hazardmap._formats.vectors.layers import (
    UnreadableError,
    layer_names,
    read_layer,
    vector_entries,
)
from hazardmap._formats.vectors.parquet import read_parquet
from hazardmap._formats.vectors.repair import POINTS
from hazardmap._geo.polygon_cells import geometries_of

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

PART_ROWS = 200_000


@dataclass(frozen=True)
class VectorOptions(TableOptions):
    layer: str | None = None
    crs: str | None = None
    where: str | None = None
    other_sheets: tuple[Path, ...] = ()


def name_of_sheets(first: Path, others: int) -> str:
    name = f"{first.parent.name}/{first.name}" if first.name.startswith("*") else first.name
    return f"{name} and {others} more" if others else name


def with_crs(
    path: Path, frame: "GeoDataFrame", shapes: Array, stated: str | None, review: Review
) -> "GeoDataFrame":
    bounds = tuple(shapely.total_bounds(shapes))
    own = frame.crs and frame.crs.to_wkt()
    crs = settle_crs(path, own, stated, bounds, review, path.absolute().as_posix())
    return frame.set_crs(crs, allow_override=True).set_geometry(shapes, crs=crs)


def _sources(path: Path, found: Sequence[Entry]) -> list[Entry]:
    """The files that may hold features, without their sidecars and the notes that come along."""
    if not found[1:]:
        return list(found)
    tables = [each for each in found if each.suffix in TABLE_SUFFIXES]
    sources = (
        vector_entries(found)
        or [each for each in tables if not re.match(NOTES, each.name, re.IGNORECASE)]
        or [each for each in found if endings_by_content(each)]
    )
    if not sources:
        names = listing(each.name for each in found)
        raise InputError(f"{path.name} holds no vector file, only {names}. Give the right file.")
    return sources


def part_rows_with(numbers: str | None, types: Mapping[str, object]) -> int | None:
    """All of them if the field of `numbers` is text, since any row may show what 1.200 means."""
    if numbers is None:
        return PART_ROWS
    own = [str(kind) for name, kind in types.items() if name.casefold() == numbers.casefold()]
    is_hidden = not (own or numbers.isascii())  # A Shapefile's encoding may not be settled yet.
    is_text = not all(re.match("(?i)u?int|float|bool", each) for each in own)
    return None if is_text or is_hidden else PART_ROWS


def read_files(
    options: VectorOptions,
    kinds: Sequence[int],
    review: Review,
    *,
    keep_repeats: bool,
    part_rows: PartRows | None,
) -> tuple[Iterator["GeoDataFrame"], str | None]:
    """The features, in parts if the format allows; and the CRS key, unless it has been applied."""
    path, paths = options.path, (options.path, *options.other_sheets)
    names = {each: shown(each, own) for own in paths for each in entries(own)}
    found, sources = list(names), _sources(path, list(names))
    if options.other_sheets or _has_wildcard(path):
        sources = _with_other_formats(sources, found)
    elif options.layer and sources[1:] and vector_entries(sources):
        sources, options = _with_layer(options, sources, names)
    if not sources[1:]:
        frames = _read_file(options, sources[0], found, kinds, review, part_rows)
        return _numbered(frames, sources, review), options.crs
    if len({names[each] for each in sources}) < len(sources):
        names = {each: each.path.as_posix() for each in sources}
    read = _read_sheets(options, {names[each]: each for each in sources}, found, kinds, review)
    name = name_of_sheets(path, len(options.other_sheets))
    frame = sheets.joined(name, read, review, keep_repeats=keep_repeats)
    _judge_replies(sources, sum(map(len, read.values())), review)
    return iter([frame]), None


def _numbered(
    frames: Iterable["GeoDataFrame"], sources: Sequence[Entry], review: Review
) -> Iterator["GeoDataFrame"]:
    count = 0
    for frame in frames:
        frame.index = np.arange(count + 1, (count := count + len(frame)) + 1)
        yield frame
        del frame  # Or two parts would be held while the next is read.
    _judge_replies(sources, count, review)


def _judge_replies(sources: Sequence[Entry], count: int, review: Review) -> None:
    for entry in sources:
        if is_cut_short(entry, count):
            review.warn(
                "the file says that the server cut it short, so features may be missing. Download "
                "it in smaller parts, and name them all with a wildcard.",
                Kind.NOT_EXAMINED,
                about=entry.name,
            )


def _has_wildcard(path: Path) -> bool:
    return not path.exists() and bool(re.search(r"[*?\[]", str(path)))


def _with_other_formats(sources: list[Entry], found: Sequence[Entry]) -> list[Entry]:
    """Of files that were named, tables and JSON are sheets too, unless they go with another."""
    stems = {each.path.with_suffix("") for each in sources}
    others = (".json", *(each for each in TABLE_SUFFIXES if each != ".txt"))
    return [
        each
        for each in found
        if each in sources or (each.suffix in others and each.path.with_suffix("") not in stems)
    ]


def _with_layer(
    options: VectorOptions, sources: list[Entry], names: dict[Entry, str]
) -> tuple[list[Entry], VectorOptions]:
    """In a folder or an archive, the layer key also chooses among files."""
    if named := [each for each in sources if names[each].partition("/")[2] == options.layer]:
        return named, replace(options, layer=None)
    layers = {each: layer_names(each) for each in sources}
    if having := [each for each in sources if options.layer in layers[each]]:
        return having, options
    raise _several(options.path, {names[each]: each for each in sources})


def _read_sheets(
    options: VectorOptions,
    sources: dict[str, Entry],
    found: Sequence[Entry],
    kinds: Sequence[int],
    review: Review,
) -> dict[str, "GeoDataFrame"]:
    """In one CRS. What a folder or an archive holds must be alike, since nobody chose it."""
    is_chosen, read = bool(options.other_sheets) or _has_wildcard(options.path), {}
    for name, entry in sources.items():
        try:
            own = replace(options, path=entry.path)
            (frame,) = _read_file(own, entry, found, kinds, review, None)
            if len(frame):
                read[name] = with_crs(own.path, frame, geometries_of(frame), options.crs, review)
        except InputError as error:
            if is_chosen:
                raise
            raise _several(options.path, sources) from error
    if not read:
        raise InputError(f"{options.path.name} holds no features. Check that it is the right one.")
    read = sheets.in_one_crs(read)
    if not (is_chosen or sheets.are_alike(read)):
        raise _several(options.path, sources)
    return read


def _several(path: Path, sources: dict[str, Entry]) -> InputError:
    first = next(iter(sources.values())).path
    sheets = f"{first.absolute().parent.as_posix()}/*{first.suffix}"
    if not vector_entries(list(sources.values())):
        return InputError(
            f"{path.name} holds several files that could be a table: {listing(sources)}. Name one "
            f'in that way, or all as sheets of one set: "{sheets}".'
        )
    layers: dict[str, None] = {}
    for name, entry in sources.items():
        own = layer_names(entry)
        layers |= dict.fromkeys(
            own if own and not layers.keys() & own else [name.partition("/")[2]]
        )
    return InputError(
        f"{path.name} has these layers: {listing(layers)}. Choose one with the layer key, or "
        f'--layer. If its files are sheets of one set, name them all: "{sheets}".'
    )


def _read_file(
    options: VectorOptions,
    entry: Entry,
    found: Sequence[Entry],
    kinds: Sequence[int],
    review: Review,
    part_rows: PartRows | None,
) -> Iterator["GeoDataFrame"]:
    endings, as_table = endings_by_content(entry), replace(options, path=entry.path)
    if not endings and entry.suffix in TABLE_SUFFIXES:
        yield read_places(as_table, kinds, review)
        return
    if options.sheet:
        raise InputError(f"{entry.name} is no workbook. Remove the sheet key, or give layer.")
    if ".parquet" in endings:
        located = partial(_of_parquet, as_table, entry, kinds, review)
        yield from map(located, read_parquet(entry, part_rows))
        return
    keys = options.layer, options.encoding, options.expected
    try:
        frames = read_layer(options.path, entry, found, review, *keys, part_rows)
        yield from map(partial(_of_layer, entry, review), frames)
    except UnreadableError:
        if not endings:
            with suppress(InputError):  # A table under another ending.
                yield read_places(as_table, kinds, review)
                return
        raise


def _of_layer(entry: Entry, review: Review, frame: "GeoDataFrame") -> "GeoDataFrame":
    if ".json" in endings_by_content(entry) and (listed := features_listed(entry)) > len(frame):
        review.warn(
            f"{entry.name}: {listed - len(frame):,} of {listed:,} features were skipped. Check that "
            'the file is whole, and that each has "type": "Feature", spelt just so.',
            Kind.NOT_EXAMINED,
        )
    make_plain(frame)
    return frame


def _of_parquet(
    options: VectorOptions,
    entry: Entry,
    kinds: Sequence[int],
    review: Review,
    frame: "GeoDataFrame",
) -> "GeoDataFrame":
    review.files.append(entry.file)
    if not hasattr(frame, "crs"):
        table = replace(options, memory=InMemory(frame, "DataFrame", entry.name))
        frame = read_places(table, kinds, own := Review())
        review.add(*own.doubts)
    elif options.layer:
        review.warn(f"{entry.name} has no layers, so the layer key has no effect.", Kind.NO_EFFECT)
    make_plain(frame)
    return frame


def read_places(options: VectorOptions, kinds: Sequence[int], review: Review) -> "GeoDataFrame":
    from geopandas import GeoDataFrame

    def has_points(keys: Sequence[str]) -> bool:
        return POINTS in kinds and places.has_coordinates(keys)

    try:
        table = read_table(
            options,
            review,
            is_header=lambda keys: has_points(keys) or places.has_wkt(keys),
            wanted="longitude and latitude, x and y, or WKT" if POINTS in kinds else "a WKT column",
        )
    except InputError as error:
        if "is past the limit of" in str(error):
            raise InputError(f"{error} If it is, export it as a GeoPackage.") from error
        raise
    if options.layer:
        review.warn(
            f"{table.path.name} is a table, so the layer key has no effect.", Kind.NO_EFFECT
        )
    table, stated = without_total(table, review), parse_crs(options.crs) if options.crs else None
    geometries, crs = places.located(table, stated, kinds, review)
    fields: dict[str, list[str]] = {}
    for column, heading in enumerate(table.headings):
        while heading in ("geometry", *fields):
            heading += "_"
        if heading:
            fields[heading] = [row.cells[column] for row in table.rows]
    return GeoDataFrame(fields, geometry=geometries, crs=crs and parse_crs(crs))
