"""miniSEED and SAC, through ObsPy. Counts become acceleration by a StationXML file."""

import io
import re
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, listing, quote
from hazardmap._core.units import ACCELERATION
from hazardmap._formats.records.channel import LIMIT_MB, Channel, Request, not_acceleration
from hazardmap._formats.records.header_values import AS_TEXT, CUT_SHORT, quantity_of
from hazardmap._formats.text import read_bytes

_GIVE_STATIONS = "with --stations, or the stations key"
_SAC_OTHER = {6: "displacement", 7: "velocity"}
_SAC_ACCELERATION = 8
_NANOMETRE_M = 1e-9


def _obspy() -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            import obspy
    except ImportError as error:
        raise InputError(
            "miniSEED and SAC need ObsPy. Install the extra: "
            'pip install --only-binary=:all: ".[seismic]".'
        ) from error
    return obspy


def read(data: bytes, request: Request, obspy_format: str) -> list[Channel]:
    obspy = _obspy()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            # Given a name, ObsPy would expand wildcards and fetch addresses.
            stream = obspy.read(io.BytesIO(data), format=obspy_format).merge(-1)
        except Exception as error:  # ObsPy raises bare ones.
            raise InputError(
                f"ObsPy cannot read it ({quote(error)}). Download it again, or {AS_TEXT}."
            ) from error
    for each in caught:
        if issubclass(each.category, UserWarning) and "Sample spacing" not in str(each.message):
            request.warn(f"ObsPy says {quote(each.message)}.", Kind.NOTICE)
    if obspy_format == "MSEED" and len(data) % min(t.stats.mseed.record_length for t in stream):
        raise InputError(CUT_SHORT)
    pieces = Counter(trace.id for trace in stream)
    channels = []
    for name, trace in {trace.id: trace for trace in stream}.items():
        try:
            if pieces[name] > 1:
                raise InputError(f"{name} has gaps or overlaps. Cut out one unbroken stretch.")
            channels.append(_channel(trace, request))
        except InputError as error:
            channels.append(Channel(name, np.empty(0), None, None, refusal=str(error)))
    return channels


def _channel(trace: Any, request: Request) -> Channel:
    sac, code = trace.stats.get("sac", {}), trace.stats.channel
    if sac.get("iftype", 1) != 1 or not sac.get("leven", 1) or trace.data.dtype.kind not in "iuf":
        raise InputError("it is not an evenly sampled time series. Give the accelerogram.")
    if holds := _SAC_OTHER.get(sac.get("idep")):
        raise not_acceleration(holds)
    values = np.asarray(trace.data, dtype=np.float64)
    if not (values.size and np.isfinite(values).all()):
        raise InputError(f"{trace.id} has samples that are not numbers. Fill them in.")
    vertical = code.upper().endswith("Z") or sac.get("cmpinc") in (0, 180)
    step_s = float(f"{trace.stats.delta:.7g}")
    channel = Channel(trace.id, values, step_s, None, vertical=vertical)
    if sac.get("idep") == _SAC_ACCELERATION:
        # SAC defines nm/s², which many writers ignore. No other unit gives numbers this large.
        if np.abs(values).max() > 1e5:
            return replace(channel, values=values * _NANOMETRE_M, units="m/s2")
        return channel
    if (values == np.round(values)).all() or request.stations:
        return _from_counts(channel, trace, request)
    if code[1:2] == "H":
        doubt = f"{code} is a seismometer's code. Check that its velocity was made acceleration."
        return replace(channel, doubts=(doubt,))
    return channel


def _from_counts(channel: Channel, trace: Any, request: Request) -> Channel:
    path, sensor = _sensor(trace, request)
    if path not in request.review.files:
        request.review.files.append(path)
    sensitivity = sensor.response.instrument_sensitivity
    stated = str(sensitivity.input_units)
    unit, in_nanometres = re.subn(r"(?i)^nm", "m", stated)
    if quantity_of(unit) != "acceleration":
        raise InputError(
            f"{trace.id} is not an accelerometer: {path.name} says that it senses "
            f"{quantity_of(unit) or 'something else'}, in {quote(stated)}. "
            "Give an accelerometer's channel, such as HNE."
        )
    per_count = (_NANOMETRE_M if in_nanometres else 1) / float(sensitivity.value)
    doubts = []
    if (channel.values != np.round(channel.values)).any():
        doubts.append("its values are not whole counts. If they are converted, give --units alone.")
    return replace(
        channel,
        # An accelerometer's response is flat over the frequencies that move a slope.
        values=(channel.values - channel.values.mean()) * per_count,
        units=ACCELERATION.name(unit),
        vertical=channel.vertical or abs(sensor.dip or 0) > 45,
        doubts=tuple(doubts),
        was_counts=True,
    )


def _sensor(trace: Any, request: Request) -> tuple[Path, Any]:
    """The station file, and its entry for this channel on the day."""
    if request.stations:
        found = [(request.stations, each) for each in _entries(request.stations, trace)]
    else:
        found = []
        beside = sorted(request.path.parent.glob("*.[xX][mM][lL]"))
        named = [path for path in beside if trace.stats.station.lower() in path.name.lower()]
        for path in named or beside:
            with suppress(InputError):  # It is some other XML.
                found += [(path, each) for each in _entries(path, trace)]
    if not found:
        lack = f"{request.stations.name} has no" if request.stations else "no file beside it has a"
        raise InputError(
            f"it holds counts, and {lack} sensitivity for {trace.id} on "
            f"{trace.stats.starttime.date}. Give a StationXML file that does {_GIVE_STATIONS}."
        )
    gains = [sensor.response.instrument_sensitivity for _, sensor in found]
    if len({(gain.value, str(gain.input_units).lower()) for gain in gains}) > 1:
        names = listing(dict.fromkeys(path.name for path, _ in found))
        raise InputError(
            f"{trace.id} has several sensitivities in {names}. "
            f"Give a file with only the right one {_GIVE_STATIONS}."
        )
    return found[0]


def _entries(path: Path, trace: Any) -> list[Any]:
    data = read_bytes(path, LIMIT_MB, "a station file")
    fault = InputError(f"{path.name} cannot be read as StationXML. Give one {_GIVE_STATIONS}.")
    if b"FDSNStationXML" not in data[:4000] or b"<!DOCTYPE" in data:
        raise fault
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of schema versions, and of stages that we do not use.
            inventory = _obspy().read_inventory(io.BytesIO(data), format="STATIONXML")
    except Exception as error:
        raise fault from error
    return [
        sensor
        for network in inventory
        for station in network
        for sensor in station
        if f"{network.code}.{station.code}.{sensor.location_code}.{sensor.code}".replace("--", "")
        == trace.id.replace("--", "")
        and sensor.is_active(time=trace.stats.starttime)
        and sensor.response
        and sensor.response.instrument_sensitivity
        and sensor.response.instrument_sensitivity.value
    ]
