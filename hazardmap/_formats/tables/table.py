"""A table's cells as text, and its columns as numbers in our units."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError, blame, quote
from hazardmap._core.quantities import Quantity
from hazardmap._core.units import Units

_NO_VALUE = ("", "-", "–", "—", "na", "n/a", "nan", "null")
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @classmethod
    def of(cls, line: int, cells: Iterable[object]) -> "Row":
        texts = ("" if cell is None else str(cell) for cell in cells)
        return cls(
            line, [text.replace("\u200b", "").replace("\ufeff", "").strip() for text in texts]
        )


def column_key(heading: str) -> str:
    """`Unit weight (kN/m³)` becomes `unit_weight_kn_m3`."""
    text = unicodedata.normalize("NFKC", re.sub("[°º˚]", " deg ", heading)).casefold()
    return re.sub(r"[\W_]+", "_", text.replace("%", " pct ")).strip("_")


def unit_after(key: str, names: Collection[str], units: Units) -> str | None:
    """The unit that follows one of the names in a key. Empty if none does; None for another key."""
    words = key.split("_")
    for cut in range(min(len(words), 8), 0, -1):
        if "_".join(words[:cut]) in names:
            unit = "_".join(words[cut:])
            for spelling in (unit, unit.removeprefix("in_")):
                if not spelling or units.find(spelling):
                    return spelling
    return None


def split_cell(cell: str) -> tuple[str, str]:
    """`2.5 kPa` gives its number and what follows. Text has no number."""
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", cell)).replace("−", "-")
    number = _NUMBER.match(text)
    return (number[0], text[number.end() :].strip()) if number else ("", text)


def is_blank(cell: str) -> bool:
    return cell.casefold() in _NO_VALUE


@dataclass(frozen=True)
class Table:
    path: Path
    headings: list[str]
    rows: list[Row]
    # In comma-separated text and in spreadsheet cells, a point is surely a decimal point.
    point_is_decimal: bool
    preamble: str = ""  # The text above the headings.

    @cached_property
    def keys(self) -> list[str]:
        return [column_key(heading) for heading in self.headings]

    def only(self, rows: Iterable[int]) -> "Table":
        return replace(self, rows=[self.rows[n] for n in rows])

    def column(self, *keys: str) -> int | None:
        """The place of the first of these columns that the table has."""
        for key in keys:
            if self.keys.count(key) > 1:
                raise InputError(f"{self.path.name} has two columns named '{key}'. Remove one.")
            if key in self.keys:
                return self.keys.index(key)
        return None

    def measured_column(self, names: Collection[str], units: Units) -> tuple[int, str] | None:
        """The place of the column with one of these names, and the unit that its heading gives."""
        found = [
            (column, unit)
            for column, key in enumerate(self.keys)
            if (unit := unit_after(key, names, units)) is not None
        ]
        if len(found) > 1:
            first, second = (quote(self.headings[column]) for column, _ in found[:2])
            raise InputError(f"{self.path.name} has both {first} and {second}. Remove one.")
        return next(iter(found), None)

    def refuse_impossible(self, column: int, values: Array, quantity: Quantity) -> None:
        """Names the first such cell. `values` has one for each row."""
        if quantity.fault(values):
            for row, value in zip(self.rows, values, strict=True):
                if fault := quantity.fault(value):
                    raise InputError(f"{self.place(row, column)}: {fault}")

    def numbers(self, column: int, units: Units | None = None, unit: str = "") -> Array:
        """A column's numbers in our unit, with NaN for blanks.

        A cell's own unit counts before `unit`, the heading's. With neither it is in ours.
        """
        values, find = np.full(len(self.rows), np.nan), cache(units.find) if units else None
        for index, row in enumerate(self.rows):
            if is_blank(row.cells[column]):
                continue
            number, own = split_cell(row.cells[column])
            if not number or (own and not (find and re.match(r"[^\W\d]|[°%]", own))):
                raise self._not_a_number(row, column)
            value = self._number(number, row, column)
            if find and units and (own or unit):
                if (conversion := find(own or unit)) is None:
                    if re.search(r"(?<![a-z^])\d", own, re.IGNORECASE):  # As in "20 to 24".
                        raise self._not_a_number(row, column)
                    with blame(self.place(row, column)):
                        conversion = units.conversion(own or unit)
                value = conversion(value)
            values[index] = value
        return values

    def _not_a_number(self, row: Row, column: int) -> InputError:
        return InputError(
            f"{self.place(row, column)}: {quote(row.cells[column])} is not a number. "
            "Write one number, with no range and no thousands separator."
        )

    def place(self, row: Row, column: int) -> str:
        return f"{self.path.name}, line {row.line}, column {quote(self.headings[column])}"

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that some cell uses in a way that cannot be a thousands separator."""
        cells = (split_cell(cell) for row in self.rows for cell in row.cells)
        return {
            mark
            for number, rest in cells
            if not re.match(r"[\d.,]", rest) and not _MAYBE_THOUSANDS.fullmatch(number)
            for mark in ".,"
            if mark in number
        }

    def _number(self, text: str, row: Row, column: int) -> float:
        if math.isinf(float(text.replace(",", "."))):
            raise self._not_a_number(row, column)
        if _MAYBE_THOUSANDS.fullmatch(text):
            if "," in text:
                is_decimal = self._decimal_marks == {","}
            else:
                is_decimal = self.point_is_decimal or "," not in self._decimal_marks
            if not is_decimal:
                raise InputError(
                    f"{self.place(row, column)}: {quote(text)} may be a decimal or thousands. "
                    f"Write {text}0 for the one, or {re.sub('[.,]', '', text)} for the other."
                )
        return float(text.replace(",", "."))
