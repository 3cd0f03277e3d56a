"""Curves in a table, which run along its rows or down its columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, quote
from hazardmap._formats.hazard_curves import along_rows, down_columns
from hazardmap._formats.hazard_curves.curves import AS_COLUMNS, HazardCurves, Request
from hazardmap._formats.hazard_curves.headings import frequency_in, names_shaking, statistic_in
from hazardmap._formats.hazard_curves.labels import LABEL_KEYS
from hazardmap._formats.tables.read import TABLE_NAME, read_table
from hazardmap._formats.tables.table import Row, Table
from hazardmap._formats.vectors.places import has_degrees

USUAL = rf"{TABLE_NAME}|\.json$|\.xml$"
_WANTED = "lon, lat and the levels of PGA, or with two such as 'PGA (g)' and 'Annual rate'"
_NOT_READ = (
    "The USGS's gridded text and binary files, J-SHIS's curves, and headings in other languages "
    "than English are not read."
)
_TITLE_WORDS = re.compile(r"(^|_)(curves?|by|versus|vs|against|from|generated|investigation)(_|$)")


def read(request: Request) -> HazardCurves:
    table = _without_footnotes(_find(request), request)
    if any(re.match(r"(PGA|SA\().*[-~]0\.\d+$", each) for each in table.headings):
        raise InputError(
            f"{request.name} is a hazard map, not curves. Export OpenQuake's hazard curves."
        )
    if _starts_with_an_axis(table.keys):
        return down_columns.read(_turned(table), request)
    if len(points := along_rows.points(table)) > 1 and not _runs_down(table):
        return along_rows.read(table, points, request)
    if any(map(_is_axis, table.keys)):
        return down_columns.read(_with_units(table), request)
    raise InputError(f"{request.name} has no levels of PGA among its headings. {AS_COLUMNS}")


def _find(request: Request) -> Table:
    """Coordinates mark the headings more surely than words, which a title may have too."""
    for is_header in (_has_places, _is_header):
        try:
            options = request.file.table_options()
            return read_table(options, request.review, is_header=is_header, wanted=_WANTED)
        except InputError as error:
            if _WANTED not in (lack := str(error)):
                raise
    raise InputError(f"{lack} {_NOT_READ}")


def _has_places(keys: Sequence[str]) -> bool:
    return sum(map(bool, keys)) > 3 and any(
        has_degrees(keys[n : n + 2]) for n in range(len(keys) - 1)
    )


def _is_axis(key: str) -> bool:
    return key not in LABEL_KEYS and bool(frequency_in(key) or names_shaking(key))


def _is_number(key: str) -> bool:
    return bool(re.fullmatch(r"\d+(_\d+)?(e_?\d+)?", key))


def _without_footnotes(table: Table, request: Request) -> Table:
    rows = list(table.rows)
    while (
        len(rows) > 2 and not any(rows[-1].cells[1:]) and re.match(r"[^\W\d]|\*", rows[-1].cells[0])
    ):
        note = quote(rows.pop().cells[0])
        request.review.warn(f"{request.name}: its last words, {note}, are not read.", Kind.NOTICE)
    return replace(table, rows=rows)


def _runs_down(table: Table) -> bool:
    """Levels in the first column leave headings such as `5%, Mean, 95%` to be fractiles."""
    is_level = not re.search(r"\d", table.keys[0]) and names_shaking(table.headings[0])
    has_numbers = all(re.match(r"\.?\d", row.cells[0]) for row in table.rows)
    return _has_both_axes(table.keys) or (is_level and has_numbers and len(table.rows) > 2)


def _has_both_axes(keys: Sequence[str]) -> bool:
    axes = [key for key in keys if _is_axis(key)]
    return {True, False} == {bool(frequency_in(key)) for key in axes}


def _starts_with_an_axis(keys: Sequence[str]) -> bool:
    """As in `PGA (g), 0.1, 0.2`, above `Annual rate, 0.01, 0.002`."""
    rest = list(filter(None, keys[1:]))
    return len(rest) > 1 and all(map(_is_number, rest)) and _is_axis(keys[0])


def _is_header(keys: Sequence[str]) -> bool:
    if has_degrees(keys) and sum(map(bool, keys)) > 3:
        return True
    if not keys or any(map(_TITLE_WORDS.search, keys)):
        return False
    if keys[0] in LABEL_KEYS and sum(bool(re.search(r"(^|_)\d", key)) for key in keys) > 2:
        return True
    axes = [key for key in keys if _is_axis(key)]
    beside = [key for key in keys if key not in axes and statistic_in(key)]
    return _starts_with_an_axis(keys) or bool(axes and len(axes + beside) > 1)


def _with_units(table: Table) -> Table:
    """A row such as `g, 1/yr` belongs to the headings above it."""
    first, *rest = table.rows
    if not rest or any(re.match(r"[+-]?[.,]?\d(?! ?/)", cell) for cell in first.cells):
        return table
    units = [cell.strip("()[]-") for cell in first.cells]
    headings = [f"{a} ({b})" if b else a for a, b in zip(table.headings, units, strict=True)]
    return replace(table, headings=headings, rows=rest)


def _turned(table: Table) -> Table:
    headings, *rows = zip(table.headings, *(row.cells for row in table.rows), strict=True)
    body = [Row(table.rows[0].line, list(cells)) for cells in rows if any(cells)]
    return Table(table.path, list(headings), body, table.point_is_decimal, table.preamble)
