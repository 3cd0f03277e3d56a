"""Where the transects lie."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, listing
from hazardmap._formats.vectors.features import LINES, field_of, read_features
from hazardmap._geo.geodesy import WGS84, Geodesy
from hazardmap._geo.polygon_cells import reaching
from hazardmap._sections.names import distinct
from hazardmap._transects.plane import Plane
from hazardmap._transects.schema import Layout

_MOST_TRANSECTS = 50_000
# A drawn line whose ends lie closer than this share of its length counts as bent.
_STRAIGHT_SHARE = 0.98
# Ends this close meet, and one line runs on from another if the cosine of its turn is above this.
_MEETING_M, _STRAIGHT_ON = 1.0, 0.85


class Trace(NamedTuple):
    name: str
    line: shapely.LineString
    # The number of the line that it crosses, and how far along that. None if it was drawn.
    bluff: int | None = None
    along_m: float | None = None

    @property
    def middle(self) -> shapely.Point:
        return self.line.interpolate(0.5, normalized=True)

    def point(self, along_m: float) -> shapely.Point:
        # Shapely counts a distance below zero, however slightly, from the far end.
        return self.line.interpolate(max(along_m, 0))

    def points(self, along_m: Array) -> Array:
        return _points(self.line, along_m)


def _points(line: shapely.LineString, along_m: Array) -> Array:
    return np.asarray(shapely.get_coordinates(shapely.line_interpolate_point(line, along_m)))


def lay_out(settings: Layout, geodesy: Geodesy, review: Review) -> tuple[list[Trace], Plane]:
    file = settings.along or settings.lines
    assert file
    features = read_features(file.vector_options(), review, kinds=[LINES])
    reaching(features, geodesy, review)
    middle = (
        features.geometry.iloc[[len(features) // 2]].representative_point().to_crs(WGS84).iloc[0]
    )
    plane = Plane(middle.x, middle.y)
    field = settings.field or next(
        (f for f in features.columns if str(f).casefold() == "name"), None
    )
    given = field_of(features, field) if field else np.full(len(features), None)
    labels = [
        str(n if name in (None, "") else name)
        for n, name in zip(features.index, given, strict=True)
    ]
    drawn: defaultdict[object, list[shapely.Geometry]] = defaultdict(list)
    firsts: dict[object, int] = {}
    for n, shape in enumerate(features.geometry.to_crs(plane.crs)):
        key = labels[n] if settings.lines and given[n] not in (None, "") else n
        drawn[key].append(shape)
        firsts.setdefault(key, n)
    parts, group = shapely.get_parts([_joined(each) for each in drawn.values()], return_index=True)
    names = distinct([labels[n] for n in np.array([*firsts.values()])[group]])
    if settings.lines:
        is_split = np.bincount(group) > [len(each) for each in drawn.values()]
        _judge_pieces(names, parts, is_split[group], file.file.name, review)
        _judge_bends(names, parts, file.file.name, review)
        return [Trace(*each) for each in zip(names, parts, strict=True)], plane
    assert settings.spacing_m
    assert settings.length_m
    if shapely.length(parts).sum() / settings.spacing_m > _MOST_TRANSECTS:
        raise InputError(
            f"that is past the limit of {_MOST_TRANSECTS:,} transects. Raise spacing_m."
        )
    traces = []
    for number, (name, line) in enumerate(zip(names, parts, strict=True), start=1):
        prefix = f"{name} " * (len(parts) > 1)
        for along_m, across in _across(line, settings.spacing_m, settings.length_m):
            km, metres = divmod(round(along_m, 1), 1000)
            station = f"{prefix}{km:.0f}+{metres:05.1f}".removesuffix(".0")
            traces.append(Trace(station, across, number, along_m))
    return traces, plane


def _joined(shapes: Sequence[shapely.Geometry]) -> shapely.Geometry:
    """Parts that meet end to end, whichever way they were drawn. They run as the first one does."""
    drawn = shapely.get_parts(shapes)
    if drawn.size == 1:
        return drawn[0]
    corners, owner = shapely.get_coordinates(drawn, return_index=True)
    firsts = np.flatnonzero(np.diff(owner, prepend=-1))
    ends = np.sort(np.r_[firsts, firsts[1:] - 1, owner.size - 1])
    for one, other in sorted(KDTree(corners[ends]).query_pairs(_MEETING_M)):
        if one // 2 != other // 2:
            corners[ends[other]] = corners[ends[one]]
    drawn = shapely.linestrings(corners, indices=owner)
    joined, middles = [], shapely.line_interpolate_point(drawn, 0.5, normalized=True)
    for part in shapely.get_parts(shapely.line_merge(shapely.multilinestrings(drawn))):
        first = drawn[np.argmax(shapely.dwithin(part, middles, 1e-3))]
        before, after = part.project(first.interpolate([0.4, 0.6], normalized=True))
        joined.append(part if before < after else part.reverse())
    return shapely.multilinestrings(joined)


def _judge_pieces(
    names: Sequence[str], lines: Array, is_split: Array, file: str, review: Review
) -> None:
    risk = "A slope that they share will seem safer than it is."
    if split := list(compress(names, is_split)):
        review.warn(
            f"these are parts of lines of {file} that do not meet end to end, and each is a section "
            f"by itself: {listing(split, 12)}. {risk} Snap their ends together.",
            Kind.UNDERSTATED,
        )
    ends = np.stack([shapely.get_coordinates(shapely.get_point(lines, n)) for n in (0, -1)], axis=1)
    inward = (ends[:, ::-1] - ends).reshape(-1, 2)
    one, other = KDTree(ends.reshape(-1, 2)).query_pairs(_MEETING_M, output_type="ndarray").T
    straight = -_STRAIGHT_ON * np.hypot(*inward[one].T) * np.hypot(*inward[other].T)
    runs_on = ((inward[one] * inward[other]).sum(axis=1) < straight) & (one // 2 != other // 2)
    if pieces := [names[n] for n in np.unique(np.r_[one[runs_on], other[runs_on]] // 2)]:
        review.warn(
            f"these lines of {file} run on from each other, and each is a section by itself: "
            f"{listing(pieces, 12)}. {risk} To join them, give them one name.",
            Kind.UNDERSTATED,
        )


def _judge_bends(names: Sequence[str], lines: Array, file: str, review: Review) -> None:
    chords_m = shapely.distance(shapely.get_point(lines, 0), shapely.get_point(lines, -1))
    if (bent := np.flatnonzero(chords_m < _STRAIGHT_SHARE * shapely.length(lines))).size:
        listed = listing((names[n] for n in bent.tolist()), 12)
        review.warn(
            f"these lines of {file} bend, and are unrolled into plane sections: {listed}. That "
            "flattens their slopes and overstates their safety. Draw them straight down the slope, "
            "or give a line that follows the bluff as along.",
            Kind.UNDERSTATED,
        )


def _across(
    line: shapely.LineString, spacing_m: float, length_m: float
) -> list[tuple[float, shapely.LineString]]:
    """From its left to its right, and square to its trend, not to each of its kinks."""

    def at(along_m: Array) -> Array:
        return _points(line, along_m.clip(0, line.length))

    # The slack is for a line that was measured on a map's grid, and not on the ground.
    stations = np.arange(0, line.length + min(0.001 * line.length, spacing_m / 2), spacing_m)
    reach_m = min(max(spacing_m / 2, length_m / 8), line.length / 4)
    east, north = (at(stations + reach_m) - at(stations - reach_m)).T
    half = np.column_stack([north, -east]) * (length_m / 2 / np.hypot(east, north))[:, None]
    lines = shapely.linestrings(np.stack([at(stations) - half, at(stations) + half], axis=1))
    return list(zip(stations.tolist(), lines, strict=True))
