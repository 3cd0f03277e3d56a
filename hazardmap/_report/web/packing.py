"""Rasters and shapes as compact text, which map.js unpacks."""

import base64
import math
from functools import cache
from typing import Any

import numpy as np
import shapely
from isal import isal_zlib

from hazardmap._core.arrays import Array
from hazardmap._engine.layer import Layer
from hazardmap._report.legends import class_numbers, plain

# A float32 is looked up by its first bits, which settle three figures.
_DROPPED_BITS = 13
# Values this far below a legend's first limit are all alike.
_NEGLIGIBLE = 1e-3
_SHADE_STEP = 6


def packed(data: bytes) -> str:
    return base64.b64encode(isal_zlib.compress(data, 2)).decode()


def packed_codes(codes: Array) -> str:
    """Each as its change from the one before, with the low bytes first and then the high ones."""
    line = codes.ravel().view(np.int16)
    steps = np.empty_like(line)
    steps[0] = line[0]
    np.subtract(line[1:], line[:-1], out=steps[1:])
    steps += 128  # So that a small step either way has no high byte.
    return packed(steps.astype(np.uint8).tobytes() + (steps >> 8).astype(np.uint8).tobytes())


@cache
def _two_figures() -> tuple[Array, Array]:
    """Every number of two figures, rising; and by a float's first bits, which of them is nearest."""
    bits = np.arange(2 ** (32 - _DROPPED_BITS), dtype=np.uint32) << _DROPPED_BITS
    positive = np.outer(10.0 ** np.arange(-21, 14), np.arange(10, 100)).ravel()
    numbers = np.r_[-positive[::-1], 0, positive]
    with np.errstate(invalid="ignore"):
        middles = (bits | 1 << (_DROPPED_BITS - 1)).view(np.float32).astype(float)
    nearest = 1 + np.searchsorted((numbers[1:] + numbers[:-1]) / 2, middles)
    return numbers, np.where(np.isnan(middles), 0, nearest).astype(np.uint16)


def coded(layer: Layer, values: Array) -> tuple[Array, dict[int, tuple[int, str]]]:
    """Codes that rise with the values, or 0 for none; and each code's class and value in words.

    A class is always that of the value itself, and never of its rounding.
    """
    values, legend = np.ascontiguousarray(values, np.float32), layer.legend
    if layer.holds_codes:
        known = [(int(each.value) + 1, n) for n, each in enumerate(legend)]
        return np.nan_to_num(values + 1).astype(np.uint16), {code: (n, "") for code, n in known}
    numbers, nearest = _two_figures()
    first = next((abs(each.value) for each in legend if each.value), math.inf)
    least = 10.0 ** math.floor(math.log10(_NEGLIGIBLE * min(first, 1)))
    zero = numbers.size // 2 + 1
    tiny = int(np.searchsorted(numbers, least * 0.999)) + 1 - zero
    # The many numbers on each side of zero that are negligible share one code.
    ranks = np.arange(numbers.size + 1) - zero
    ranks = np.sign(ranks) * np.maximum(np.abs(ranks) - tiny + 2, 1) + zero
    ranks[0] = 0
    rank = ranks.astype(np.uint16)[nearest].take(values.view(np.uint32) >> _DROPPED_BITS)
    classes = class_numbers(legend, values)
    codes = rank + classes
    class_of = np.full(2 * zero + len(legend), -1, np.int16)
    class_of[codes.ravel()] = classes.ravel()
    words = {}
    for code in np.flatnonzero(class_of[1:] >= 0) + 1:
        n = int(class_of[code])
        away = code - n - zero
        number = float(f"{numbers[zero - 1 + np.sign(away) * (abs(away) + tiny - 2)]:.2g}")
        if abs(away) == 1:
            text = f"under {plain(least)}" if away > 0 else "just under 0"
        elif n + 1 < len(legend) and number >= legend[n].value and not layer.is_ranking:
            text = f"just under {_spelt(number)}"
        elif n and number < legend[n - 1].value * (1 - 1e-6) and not layer.is_ranking:
            text = f"{_spelt(legend[n - 1].value)} or a little more"
        else:
            text = _spelt(number)
        words[int(code)] = n, text
    return codes, words


def _spelt(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 1e4 else plain(number)


def shade_codes(values: Array) -> Array:
    return np.nan_to_num(1 + values / _SHADE_STEP).astype(np.uint16)


def shades() -> list[int]:
    """The grey level of each code."""
    return [255, *range(_SHADE_STEP // 2, 256 + _SHADE_STEP, _SHADE_STEP)]


def packed_shapes(shapes: Array, per_cell: float) -> dict[str, Any]:
    """As paths, each with its shape and its dimension. Places are steps from the one before."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, again = shapely.get_parts(parts, return_index=True)
        owners = owners[again]
    is_area = shapely.get_dimensions(parts) == 2
    rings, of_part = shapely.get_rings(parts[is_area], return_index=True)
    paths, owners = np.r_[parts[~is_area], rings], np.r_[owners[~is_area], owners[is_area][of_part]]
    dimensions = np.r_[shapely.get_dimensions(parts[~is_area]), np.full(rings.size, 2)]
    order = np.argsort(owners, kind="stable")
    order = order[~shapely.is_empty(paths[order])]
    places = np.rint(shapely.get_coordinates(paths[order]) * per_cell)
    heads = [owners[order], dimensions[order], shapely.get_num_coordinates(paths[order])]
    numbers = np.concatenate([*heads, np.diff(places, axis=0, prepend=0).ravel()]).astype("<i4")
    return {"paths": int(order.size), "numbers": packed(numbers.tobytes())}
