"""The V2 files of California's CSMIP."""

import re

from hazardmap._core.errors import InputError
from hazardmap._formats.records import header_values
from hazardmap._formats.records.channel import Channel, Request, component_is_vertical
from hazardmap._formats.records.header_values import CUT_SHORT, NUMBER, find, search


def read(lines: list[str], request: Request) -> list[Channel]:
    channels = [
        _channel(*each) for each in header_values.blocks(lines, r"^\s*corrected accelerogram")
    ]
    stated = search(r"\(\s*(\d+) chns of", "\n".join(lines[:30]))
    if stated and len(channels) < int(stated[1]) and "/&" not in "".join(lines[-3:]):
        raise InputError(CUT_SHORT)
    return channels


def _channel(first_line: int, lines: list[str]) -> Channel:
    header = "\n".join(lines[:30])
    starts = [
        i for i, line in enumerate(lines) if re.match(r"\s*\d+ points of \w+ data", line, re.I)
    ]
    at, stop = (*starts, len(lines))[:2]
    found = find(rf"(\d+) points of accel data equally spaced at\s*({NUMBER})", lines[at])
    body = [line for line in lines[at + 1 : stop] if not line.startswith("/&")]
    values = header_values.fixed_width(
        body, first_line + at + 1, header_values.fortran_width(lines[at], 10)
    )
    label = " ".join(find(r"^chan\s+\d+:(.{1,20})", header)[1].split())
    units = search(r"(?:\bin |units:)([^()]*)", lines[at])
    return Channel(
        label,
        header_values.counted(values, int(found[1])),
        float(found[2]),
        header_values.acceleration_unit(units[1]) if units else None,
        float(find(rf"peak acceleration\s*=\s*({NUMBER})", header)[1]),
        component_is_vertical(label),
    )
