"""The values of fields: whatever a file holds as a number or text, and text as numbers."""

import datetime
import json
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError, quote, suggest
from hazardmap._formats.tables.table import Row, Table

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

# From each field's type: how many rows to read at a time. None is all.
PartRows = Callable[[Mapping[str, object]], int | None]
LIST_SEPARATOR = "; "
# How GDAL spells a list or an object that it hands over as text.
_GDAL_JSON = ("[ ", "{ ")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<mark>[,.'’\s])\d{3}(?P<more>(?:\1\d{3})*(?:(?!\1)[.,]\d+)?)"
)


def make_plain(frame: "GeoDataFrame") -> None:
    """In place. Afterwards a field holds numbers, truth values, moments or text, and one kind only."""
    import pandas as pd

    for name, values in frame.items():
        if name == "geometry" or values.dtype.kind in "biufM":
            continue
        cells = values.to_numpy(object)
        kind = pd.api.types.infer_dtype(cells)
        if kind == "string" and not any(
            isinstance(each, str) and each.startswith(_GDAL_JSON) for each in cells
        ):
            continue
        cells = np.where(pd.isna(cells), np.array(None), cells)
        dtype = {"boolean": "boolean", "integer": "Int64"}.get(kind)
        if kind in ("floating", "mixed-integer-float", "decimal"):
            dtype = "float64"
        if dtype:
            with suppress(OverflowError, TypeError):  # Past 64 bits only text keeps the digits.
                frame[name] = pd.array(cells, dtype)
                continue
        frame[name] = pd.Series([text_of(each) for each in cells], frame.index, object)


def end_to_end(frames: Sequence["GeoDataFrame"], *, renumber: bool = True) -> "GeoDataFrame":
    import pandas as pd

    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # On empty columns.
        return pd.concat(frames, ignore_index=renumber)


def text_of(value: Any) -> str | None:
    """A list is its items with semicolons between, and anything more nested is JSON."""
    if isinstance(value, str) and value.startswith(_GDAL_JSON):
        with suppress(ValueError, RecursionError):
            value = json.loads(value)
    if isinstance(value, str):
        return value
    value = _simple(value)
    if isinstance(value, list) and not any(isinstance(each, list | dict) for each in value):
        return LIST_SEPARATOR.join(filter(None, map(text_of, value))) or None
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False) if value else None
    return None if value is None else str(value)


def _simple(value: Any) -> Any:
    """What JSON can hold."""
    if isinstance(value, np.ndarray | np.number | np.bool_):
        value = value.tolist()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float | Decimal):
        return None if value != value else int(value) if float(value).is_integer() else float(value)
    if isinstance(value, Mapping):
        return {str(key): _simple(each) for key, each in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        items = value if isinstance(value, list | tuple) else sorted(value, key=str)
        return [_simple(each) for each in items]
    if isinstance(value, bytes | bytearray | memoryview):
        return value.hex()
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value)


def field_of(features: "GeoDataFrame", field: str) -> Array:
    """A field's values, whatever the case of its name. None is missing, and dates are text."""
    fields = [str(name) for name in features.columns if name != "geometry"]
    values = features[choose_field(features.attrs["name"], field, fields)]
    found = np.asarray(values.astype(object).where(values.notna(), None))
    return as_text(found, None) if values.dtype.kind == "M" else found


def as_text(values: Array, missing: str | None = "") -> Array:
    """Of a field's values. A whole number has no decimals."""
    import pandas as pd

    codes, distinct = pd.factorize(values)
    return np.asarray(np.array([*map(text_of, distinct), missing], dtype=object)[codes])


def choose_field(file: str, field: str, fields: Sequence[str]) -> str:
    alike = [name for name in fields if name.casefold() == field.casefold()]
    if field in fields or len(alike) == 1:
        return field if field in fields else alike[0]
    remedy = suggest(field, fields) if fields else "It has no fields at all."
    if not "".join(fields).isascii():
        remedy += " If those names look wrong, give the encoding key."
    raise InputError(f"{file} has no field {quote(field)}. {remedy}")


class _Fields(Table):
    def place(self, row: Row, column: int) -> str:
        return f"{self.path}, feature {row.line}, field {quote(self.headings[column])}"


def numbers_of(features: "GeoDataFrame", field: str) -> Array:
    """NaN for blanks. Text that is no number is an error."""
    name, fields = features.attrs["name"], features.drop(columns="geometry")
    field = choose_field(name, field, list(fields))
    if fields[field].dtype.kind in "biuf":
        values: Array = fields[field].to_numpy(float, na_value=np.nan)
        if not np.isinf(values).any():
            return values
    columns = [_without_thousands([each.strip() for each in as_text(field_of(features, field))])]
    if any(_GROUPED.fullmatch(each) for each in columns[0]):  # Other fields show the decimal mark.
        texts = (each for each in fields if each != field and fields[each].dtype.kind == "O")
        columns += [as_text(field_of(features, each)).tolist() for each in texts]
    rows = [Row(number, cells) for number, *cells in zip(features.index, *columns, strict=True)]
    return _Fields(Path(name), [field], rows, point_is_decimal=False).numbers(0)


def _without_thousands(cells: list[str]) -> list[str]:
    """`1,200` is left alone, unless such a cell as `1,200,000` shows what the comma is."""
    found = list(map(_GROUPED.fullmatch, cells))
    sure = {each["mark"] for each in found if each and (each["more"] or each["mark"] not in ".,")}
    return [
        cell.replace(each["mark"], "") if each and each["mark"] in sure else cell
        for cell, each in zip(cells, found, strict=True)
    ]
