"""Choosing rows by an SQL condition, in the same way for every format."""

import re
import sqlite3
from contextlib import closing
from typing import TYPE_CHECKING

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, NoFeaturesError, Review, listing, quote
from hazardmap._formats.vectors.fields import LIST_SEPARATOR

if TYPE_CHECKING:
    import pandas as pd

_TRUTHS = {"true": "1", "1": "1", "false": "0", "0": "0"}


def looks_beyond_a_row(where: str) -> bool:
    return bool(re.search(r"(?i)\b(select|_?rowid_?|oid|in\s+features)\b", where))


def chosen_rows(name: str, fields: "pd.DataFrame", where: str, review: Review) -> Array:
    # SQLite takes a misspelt "name" for text, which would choose all rows or none.
    condition = re.sub(
        r"""('[^']*')|"([^"`]*)"|\b(ilike)\b""",
        lambda part: part[1] or ("LIKE" if part[3] else f"`{part[2]}`"),
        re.sub("[“”]", '"', re.sub("[‘’]", "'", where)),
        flags=re.IGNORECASE,
    )
    used = {
        str(field).casefold(): field
        for field in fields
        if str(field).casefold() in where.casefold()
    }
    for field in used.values():
        if fields[field].dtype.kind == "b":
            condition = _with_truths(condition, str(field), name)
    columns = [
        [None if missing or value == "" else _plain(value) for value, missing in pairs]
        for pairs in (zip(fields[f], fields[f].isna(), strict=True) for f in used.values())
    ]
    # NUMERIC lets 2005 equal '2005', as a year does whichever way the file keeps it.
    declared = "".join(
        f", `{field.replace('`', '``')}` NUMERIC" for field in map(str, used.values())
    )
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.execute(f"CREATE TABLE features (` row`{declared})")
            rows = zip(range(len(fields)), *columns, strict=True)
            database.executemany(f"INSERT INTO features VALUES (?{', ?' * len(used)})", rows)
            found = database.execute(
                f"SELECT ` row` FROM features WHERE ({condition}\n)"
            ).fetchall()
    except (sqlite3.Error, ValueError, OverflowError) as error:
        raise InputError(
            f"where = {quote(where)} does not work on {name} ({error}). Its fields are "
            f"{listing(fields) or 'none'}. Write SQL, with text in single quotes: kind = 'fall'."
        ) from error
    chosen = np.isin(np.arange(len(fields)), found)
    for field in used.values():
        _judge_lists(name, fields[field], chosen, where, review)
    if not found:
        held = "; ".join(f"{f} holds {listing(fields[f].unique(), 10)}" for f in used.values())
        raise NoFeaturesError(f"where = {quote(where)} chooses no row of {name}. {held}.")
    return chosen


def _with_truths(condition: str, field: str, name: str) -> str:
    """SQLite keeps them as 1 and 0, which no text equals, so `!= 'True'` would choose every row."""

    def as_number(text: re.Match[str]) -> str:
        if (word := text[1].strip().lower()) not in _TRUTHS:
            raise InputError(
                f"where: {quote(field)} of {name} is true or false, and never {quote(text[1])}. "
                f"Write {field} = true, or {field} = false."
            )
        return _TRUTHS[word]

    own, text = rf"[`\[]?(?<!\w){re.escape(field)}(?!\w)[`\]]?", "'[^']*'"
    sign = r"\s*(?:==?|!=|<>|\b(?:is(?:\s+not)?|(?:not\s+)?(?:like|in))\b)\s*"
    compared = rf"({own}{sign}(?:{text}|\([^()]*\))|{text}{sign}{own})|{text}"
    return re.sub(
        compared,
        lambda found: re.sub("'([^']*)'", as_number, found[0]) if found[1] else found[0],
        condition,
        flags=re.IGNORECASE,
    )


def _judge_lists(name: str, values: "pd.Series", chosen: Array, where: str, review: Review) -> None:
    """A list is text, so it does not equal one of its items."""
    if values.dtype.kind != "O" or re.search(r"(?i)!=|<>|\b(not|like)\b", where):
        return
    mark = LIST_SEPARATOR.strip()
    lists = {
        text: [*map(str.strip, text.split(mark))]
        for text in values.dropna().unique()
        if mark in text
    }
    for item in dict.fromkeys(re.findall("'([^']+)'", where)):
        review.warn_of_some(
            values.isin([text for text, items in lists.items() if item in items]).to_numpy()
            & ~chosen,
            f"rows whose {values.name} lists {quote(item)} among other values. To take them in, write "
            f"{values.name} LIKE '%{item}%'.",
            Kind.LEFT_OUT,
            lead=f"{name}: where leaves out ",
        )


def _plain(value: object) -> object:
    if isinstance(value, np.generic):
        value = value.item()
    return value if isinstance(value, int | float) else str(value).removesuffix(" 00:00:00")
