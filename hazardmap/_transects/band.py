"""The ground that each transect stands for."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from hazardmap._core.arrays import Array
from hazardmap._transects.findings import Transect
from hazardmap._transects.layout import Trace


class Band(NamedTuple):
    """A polygon on the plane for each transect, or None where it has no result."""

    moving: Array
    searched: Array

    @classmethod
    def of(
        cls, found: Sequence[Transect], traces: Sequence[Trace], spacing_m: float | None
    ) -> "Band":
        slides = (each["slide"] for each in found)
        spans = [slide and (slide["toe_m"], slide["head_m"]) for slide in slides]
        wholes = [
            span and (0.0, each.line.length) for span, each in zip(spans, traces, strict=True)
        ]
        return cls(_strips(traces, spans, spacing_m), _strips(traces, wholes, spacing_m))


def _strips(
    traces: Sequence[Trace], spans: Sequence[tuple[float, float] | None], spacing_m: float | None
) -> Array:
    """The ground of each span, halfway to its neighbours along the bluff."""
    ends = [
        span and shapely.get_coordinates(shapely.line_interpolate_point(trace.line, sorted(span)))
        for trace, span in zip(traces, spans, strict=True)
    ]
    strips = np.full(len(traces), None, object)
    for n, (trace, own) in enumerate(zip(traces, ends, strict=True)):
        if own is None:
            continue
        (east, north), corners = own[1] - own[0], [own]
        ahead = np.array([-north, east]) * (
            spacing_m / 2 / math.hypot(east, north) if spacing_m else 0.25
        )
        for way in (-1, 1):
            beside = (
                trace.bluff and 0 <= n + way < len(traces) and traces[n + way].bluff == trace.bluff
            )
            other = ends[n + way] if beside else None
            corners.append(own + way * ahead if other is None else (own + other) / 2)
        halves = (shapely.MultiPoint(np.vstack([own, each])).convex_hull for each in corners[1:])
        strips[n] = shapely.union_all([each.buffer(0.01, 1) for each in halves])
    return strips
