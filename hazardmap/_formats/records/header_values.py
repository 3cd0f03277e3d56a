"""Numbers, header fields and units, as the formats write them."""

import re

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError, quote
from hazardmap._core.units import ACCELERATION, LENGTH, SPEED, TIME
from hazardmap._formats.records.channel import not_acceleration

NUMBER = r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?"
# A sign straight after a digit starts the next number.
TOUCHING = re.compile(r"(?<=[\d.])(?=[+-]\d*+\.)")
CUT_SHORT = "it is cut short. Download it again."
AS_TEXT = "save its times and accelerations as two columns of text"


def as_python(numbers: str) -> str:
    """With the minus signs of typesetters and the exponents of Fortran replaced."""
    return numbers.replace("−", "-").replace("D", "e").replace("d", "e")


def _words(line: str) -> list[str]:
    return TOUCHING.sub(" ", as_python(line)).split()


def numbers_in(lines: list[str], first_line: int) -> Array:
    try:
        values = np.array(_words(" ".join(lines)), dtype=np.float64)
        if np.abs(values).max(initial=0) < 1e100:
            return values
    except ValueError:
        pass
    for number, line in enumerate(lines, start=first_line):
        if not all(
            re.fullmatch(NUMBER, word) and abs(float(word)) < 1e100 for word in _words(line)
        ):
            raise InputError(f"line {number}: {quote(line.strip())} is not numbers. Mend it.")
    raise InputError("its values are not all numbers. Mend it.")


def fixed_width(lines: list[str], first_line: int, width: int) -> Array:
    """Fortran's numbers may touch with no sign between them."""
    spaced = [
        line  # Someone has spaced it anew.
        if len(line.rstrip()) % width or "\t" in line
        else " ".join(line[i : i + width] for i in range(0, len(line), width))
        for line in lines
    ]
    return numbers_in(spaced, first_line)


def fortran_width(line: str, usual: int) -> int:
    """The 10 of (8F10.5)."""
    found = re.search(r"\(\s*\d*[efgi]([1-9]\d?)[.)]", line, re.IGNORECASE)
    return int(found[1]) if found else usual


def counted(values: Array, count: int) -> Array:
    if values.size != count:
        cause = "It is cut short" if values.size < count else "Values were added to it"
        raise InputError(
            f"it has {values.size:,} values where its header promises {count:,}. {cause}: "
            "download it again, or correct the count if that was meant."
        )
    return values


def search(pattern: str, text: str) -> re.Match[str] | None:
    return re.search(pattern, text, re.IGNORECASE | re.MULTILINE)


def find(pattern: str, text: str) -> re.Match[str]:
    if not (found := search(pattern, text)):
        raise ValueError(pattern)
    return found


def blocks(lines: list[str], mark: str) -> list[tuple[int, list[str]]]:
    """The parts that start at each `mark`, with the number of the line that they start on."""
    pattern = re.compile(mark, re.IGNORECASE)
    starts = [index for index, line in enumerate(lines) if pattern.search(line[:200])]
    return [(a + 1, lines[a:b]) for a, b in zip(starts, [*starts[1:], len(lines)], strict=True)]


def quantity_of(unit: str) -> str | None:
    if ACCELERATION.name(unit):
        return "acceleration"
    # The tables ignore strokes, so they cannot tell ms from m/s.
    if TIME.name(unit) and not search(r"[a-z] ?[/_] ?s|-1|−1|\bper\b", unit):
        return "time"
    return "velocity" if SPEED.name(unit) else "displacement" if LENGTH.name(unit) else None


def leading_unit(text: str) -> str:
    """The unit that a phrase starts with, as in `G. FILTER POINTS`, or else the whole phrase."""
    text = re.split(r"[,;|\t]", text.strip()[:80])[0].strip()
    ends = [found.start() for found in re.finditer(r"[\s(]|$", text)]
    for end in reversed(ends):
        is_scaled = re.match(r"[\s(]*([x×*/]\s*\d|10\b|1e)", text[end:], re.IGNORECASE)
        if quantity_of(text[:end]) and not is_scaled:
            return text[:end]
    return text


def acceleration_unit(stated: str) -> str | None:
    """Our name for what a format's field of units holds. None if it is blank."""
    unit = leading_unit(stated)
    if (quantity := quantity_of(unit)) in ("velocity", "displacement"):
        raise not_acceleration(f"{quantity} ({unit})")
    if unit and quantity != "acceleration":
        raise InputError(
            f"{quote(unit)} is not a known unit of acceleration. Put the values in "
            f"{ACCELERATION.choices}, and write that in its place."
        )
    return ACCELERATION.name(unit)
