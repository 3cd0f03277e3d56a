"""Text as editors and spreadsheets save it."""

import codecs
import json
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, quote
from hazardmap._formats.archives import Entry, one_entry
from hazardmap._formats.encodings import encoding_doubt, guess_encoding
from hazardmap._formats.signatures import refuse_other_format

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit_mb: int, kind: str) -> bytes:
    """Of the file, or of the one file that an archive holds."""
    return read_entry(one_entry(path, kind, limit_mb), limit_mb, kind)


def read_entry(entry: Entry, limit_mb: int, kind: str) -> bytes:
    if entry.size <= limit_mb * 2**20:
        with entry.open() as file:
            data = file.read(limit_mb * 2**20 + 1)  # A pipe states no size.
        if len(data) <= limit_mb * 2**20:
            return data
    raise too_large(entry.path, f"{limit_mb} MB", kind)


def too_large(path: Path, limit: str, kind: str) -> InputError:
    return InputError(
        f"{path.name} is past the limit of {limit} for {kind}. Check that it is the right file."
    )


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes give away."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if len(start) >= 4 and start[:4].count(0) == 2:  # UTF-16 without a mark.
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return None


def first_text(entry: Entry, count: int = 4096) -> str:
    """Enough to tell its format by. Only ASCII in it is sure to be right."""
    start = entry.start(count)
    return start.decode(marked_encoding(start) or "latin-1", "replace")


def xml_text(data: bytes) -> str:
    """Without its declaration, which an editor may have left untrue."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", data)
    # Shift_JIS as Windows writes it has more characters than the standard.
    stated = re.sub(r"(?i)shift.jis|windows-31j", "cp932", declared[1].decode()) if declared else ""
    for encoding in filter(None, (marked_encoding(data), "utf-8", stated, "cp932", "latin-1")):
        with suppress(UnicodeError, LookupError):
            text = data.decode(encoding)
            break
    return re.sub(r"\A\s*(<\?xml[^>]*>)?", "", text).rstrip().removesuffix("\x1a")


def parse_xml(name: str, text: str, remedy: str) -> ElementTree.Element:
    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise InputError(f"{name} declares a DOCTYPE or entities. Remove that declaration.")
    try:
        return ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{name} is cut short, or is not XML ({error}). {remedy}") from error


def read_text(
    path: Path,
    review: Review,
    *,
    limit_mb: int,
    kind: str,
    encoding: str | None = None,
    expected: Iterable[str] = (),
) -> str:
    """The file's text, with plain newlines. `expected` names help to find its encoding."""
    entry = one_entry(path, kind, limit_mb)
    data = read_entry(entry, limit_mb, kind)
    refuse_other_format(entry, kind)
    if (marked := marked_encoding(data)) and encoding and not encoding.lower().startswith("utf"):
        review.warn(
            f"{path.name} is marked as {marked}, so the encoding key has no effect.", Kind.NO_EFFECT
        )
    stated = marked or encoding
    encoding = stated or guess_encoding(data, expected)
    try:
        text = data.decode(encoding, errors="strict" if stated else "replace")
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InputError(
            f"{path.name} is not valid {encoding}, as in line {line}. Save it as UTF-8."
        ) from error
    if not stated and encoding != "utf-8":
        review.warn(encoding_doubt(path.name, encoding), Kind.ASSUMED)
    if "\0" in text:
        raise InputError(f"{path.name} is not text, so it cannot be {kind}. Check the path.")
    # A final Ctrl-Z is the end-of-file mark of DOS programs.
    return re.sub(r"\r+\n?", "\n", text).removesuffix("\x1a")


def read_json(path: Path, review: Review, wanted: str) -> Any:
    """For our own small files. `wanted` names the right one."""
    review.files.append(path)
    # No guessing: one stray byte would garble every name, and JSON is always Unicode.
    text = read_text(path, review, limit_mb=20, kind="JSON", encoding="utf-8")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        line = text.split("\n")[error.lineno - 1].strip()
        cause = (
            f"line {error.lineno}, {quote(line)}: {error.msg}" if text.strip() else "it is empty"
        )
    except (ValueError, RecursionError) as error:
        cause = str(error)[:200]
    raise InputError(f"{path.name} is not JSON ({cause}). Give {wanted}.")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).most_common(1):
        if count > 1:
            raise ValueError(f"the key {quote(key)} is there twice")
    return dict(pairs)


def printable(text: str) -> str:
    """Text without the control characters that XML and terminals cannot take."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)
