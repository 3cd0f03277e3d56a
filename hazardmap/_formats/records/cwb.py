"""The files of Taiwan's CWB, now CWA: time and three components."""

import re

import numpy as np

from hazardmap._core.errors import InputError
from hazardmap._formats.records import header_values
from hazardmap._formats.records.channel import Channel, Request, component_is_vertical
from hazardmap._formats.records.header_values import CUT_SHORT, NUMBER, find, search


def read(lines: list[str], request: Request) -> list[Channel]:
    first = next(i for i, line in enumerate(lines) if line.strip() and line.lstrip()[0] != "#")
    header = "\n".join(lines[:first])
    step_s = 1 / float(find(rf"SampleRate\(Hz\): *({NUMBER})", header)[1])
    units = header_values.acceleration_unit(find(r"AmplitudeUnit:(.*)", header)[1])
    names = re.findall(r"\b(\w+) *\([+-]\)", find(r"DataSequence: *Time(.*)", header)[1])
    values = header_values.fixed_width(lines[first:], first + 1, 10)
    rows = values.size // (len(names) + 1)
    length = search(rf"RecordLength\(sec\): *({NUMBER})", header)
    # The length is rounded to a second.
    if values.size % (len(names) + 1) or (length and rows * step_s < float(length[1]) - 1):
        raise InputError(CUT_SHORT)
    times_s, *columns = values.reshape(rows, -1).T
    if np.abs(np.diff(times_s) / step_s - 1).max() > 0.5:
        raise InputError(f"its times do not keep to its step of {step_s:g} s. Download it again.")
    station = find(r"StationCode: *(\S*)", header)[1]
    channels = []
    for name, column in zip(names, columns, strict=True):
        limits = search(rf"AmplitudeMAX\. *{name}: *({NUMBER}) *~ *({NUMBER})", header)
        peak = max(abs(float(limit)) for limit in limits.groups()) if limits else None
        vertical = component_is_vertical(name)
        channels.append(Channel(f"{station} {name}", column, step_s, units, peak, vertical))
    return channels
