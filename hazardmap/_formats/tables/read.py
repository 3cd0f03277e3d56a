"""Finding a table in a file: its row of headings, and the rows below."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, listing, quote, suggest
from hazardmap._core.memory import InMemory
from hazardmap._core.units import is_unit
from hazardmap._formats.archives import one_entry
from hazardmap._formats.signatures import TABLE, refuse_other_format
from hazardmap._formats.tables.delimited import DELIMITERS, delimited_rows
from hazardmap._formats.tables.table import Row, Table, column_key
from hazardmap._formats.tables.workbook import is_workbook, sheets
from hazardmap._formats.text import read_entry, read_text, too_large

LIMIT_MB = 50
MOST_ROWS = 500_000
MOST_COLUMNS = 1_000
MOST_CELLS = 10_000_000
MOST_LINE_LENGTH = 100_000
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
TABLE_NAME = "|".join(f"{re.escape(suffix)}$" for suffix in TABLE_SUFFIXES)
_MOST_LINES_ABOVE_HEADER = 50
# One road or coast in WKT can be longer than any line of numbers.
_COORDINATES = re.compile(r"(?:LINESTRING|POLYGON)[ZM\d\s(),.e+-]+", re.IGNORECASE)

HeaderTest = Callable[[Sequence[str]], bool]


@dataclass(frozen=True)
class TableOptions:
    path: Path
    encoding: str | None = None
    sheet: str | None = None
    # Names that the file may hold, which help to find its encoding.
    expected: tuple[str, ...] = ()
    memory: InMemory | None = None


def read_table(
    options: TableOptions, review: Review, *, is_header: HeaderTest, wanted: str
) -> Table:
    """The table under the first row whose column keys pass `is_header`.

    `wanted` describes that row, for the message if there is none.
    """
    if memory := options.memory:
        review.files.append(memory)
        found = _of_frame(options.path, memory.data, is_header)
    else:
        found = _find_in_file(options, review, is_header)
    if found is None:
        raise InputError(f"{options.path.name} has no row of headings with {wanted}. Add one.")
    if not found.rows:
        raise InputError(f"{options.path.name} has headings but no rows. Fill it in.")
    return found


def with_key(path: Path, key: str, value: str) -> str:
    """What can stand in place of a file's name, in a scenario or as an argument."""
    file, value = (
        json.dumps(each, ensure_ascii=False) for each in (path.absolute().as_posix(), value)
    )
    return f"{{ path = {file}, {key} = {value} }}"


def _of_frame(path: Path, frame: Any, is_header: HeaderTest) -> Table | None:
    """Its lines are numbered as in the CSV that it would give."""
    has_names = any(frame.index.names) or frame.index.dtype.kind == "O"
    if has_names and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    # As text straight from each column's own type, so that a float32 gains no digits.
    cells = frame.astype(str).where(frame.notna(), "").to_numpy().tolist()
    rows = (Row.of(line, row) for line, row in enumerate([list(frame.columns), *cells], start=1))
    top = _down_to_header(rows, is_header)
    return _table(path, top, rows, point_is_decimal=True) if top else None


def _find_in_file(options: TableOptions, review: Review, is_header: HeaderTest) -> Table | None:
    entry = one_entry(options.path, TABLE, LIMIT_MB, TABLE_NAME)
    path = entry.path
    review.files.append(entry.file)
    refuse_other_format(entry, TABLE)
    if is_workbook(entry):
        if options.encoding:
            review.warn(
                f"{path.name} is a workbook, so the encoding key has no effect.", Kind.NO_EFFECT
            )
        return _find_in_workbook(path, read_entry(entry, LIMIT_MB, TABLE), options.sheet, is_header)
    if options.sheet:
        raise InputError(f"{path.name} is text, and has no sheets. Remove the sheet key.")
    encoding, expected = options.encoding, options.expected
    text = read_text(
        path, review, limit_mb=LIMIT_MB, kind=TABLE, encoding=encoding, expected=expected
    )
    return _find_in_text(path, text, is_header)


def _down_to_header(rows: Iterator[Row], is_header: HeaderTest) -> list[Row] | None:
    top = []
    for row in islice(rows, _MOST_LINES_ABOVE_HEADER):
        top.append(row)
        if is_header([column_key(cell) for cell in row.cells[:MOST_COLUMNS]]):
            return top
    return None


def _body(path: Path, headings: list[str], rows: Iterable[Row]) -> list[Row]:
    if len(headings) > MOST_COLUMNS:
        raise too_large(path, f"{MOST_COLUMNS:,} columns", TABLE)
    body: list[Row] = []
    for line, cells in rows:
        if not any(cells) or cells == headings:
            continue
        if cells[0].startswith("#") and not any(cells[1:]):
            continue
        if any(cells[len(headings) :]):
            raise InputError(
                f"{path.name}, line {line} has more cells than there are headings. Put quotes "
                "around text that holds the separator, and write decimals with a point."
            )
        body.append(Row(line, (cells + [""] * (len(headings) - len(cells)))[: len(headings)]))
        if len(body) > MOST_ROWS or len(body) * len(headings) > MOST_CELLS:
            raise too_large(path, f"{MOST_ROWS:,} rows or {MOST_CELLS:,} cells", TABLE)
    return body


def _table(path: Path, top: list[Row], rows: Iterable[Row], *, point_is_decimal: bool) -> Table:
    """`top` ends with the headings. A row of units under them becomes part of them."""
    *above, headings = (row.cells for row in top)
    body = _body(path, headings, rows)
    units = [cell.strip("()[]") for cell in body[0].cells] if body else []
    if any(map(is_unit, units[1:])) and not any(re.match(r"[+-]?\.?\d", cell) for cell in units):
        headings = [
            f"{heading} ({unit})"
            if is_unit(unit) and not column_key(heading).endswith(f"_{column_key(unit)}")
            else heading
            for heading, unit in zip(headings, units, strict=True)
        ]
        del body[0]
    return Table(path, headings, body, point_is_decimal, "\n".join(map(" ".join, above)))


def _find_in_text(path: Path, text: str, is_header: HeaderTest) -> Table | None:
    if text.count("\n") > MOST_ROWS:
        raise too_large(path, f"{MOST_ROWS:,} lines", TABLE)
    long_lines = (line for line in text.split("\n") if len(line) > MOST_LINE_LENGTH)
    if any(len(_COORDINATES.sub("", line)) > MOST_LINE_LENGTH for line in long_lines):
        raise too_large(path, f"{MOST_LINE_LENGTH:,} characters a line", TABLE)
    candidates = []
    for delimiter in DELIMITERS:
        rows = delimited_rows(path, text, delimiter)
        if top := _down_to_header(rows, is_header):
            candidates.append((delimiter, top, rows))
    if not candidates:
        return None
    # Headings hold spaces, so spaces separate columns only where nothing else does.
    delimiter, top, rows = max(candidates, key=lambda c: (c[0] != " ", len(c[1][-1].cells)))
    return _table(path, top, rows, point_is_decimal=delimiter == ",")


def _find_in_workbook(
    path: Path, data: bytes, wanted: str | None, is_header: HeaderTest
) -> Table | None:
    tables, names = {}, []
    with sheets(path, data, 2 * LIMIT_MB) as found:
        for name, rows in found:
            names.append(name)
            chosen = wanted is None or name.strip().casefold() == wanted.strip().casefold()
            if chosen and (top := _down_to_header(rows, is_header)):
                tables[name] = _table(path, top, rows, point_is_decimal=True)
    if wanted and wanted.strip().casefold() not in (name.strip().casefold() for name in names):
        raise InputError(f"{path.name} has no sheet {quote(wanted)}. {suggest(wanted, names)}")
    if len(tables) > 1:
        raise InputError(
            f"{path.name} has such a table on several sheets: {listing(tables)}. "
            f"Choose one with the sheet key: {with_key(path, 'sheet', next(iter(tables)))}."
        )
    return next(iter(tables.values()), None)
