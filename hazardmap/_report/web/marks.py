"""The shapes that map.html draws over a layer: landslides, assets, zones, slides and sources."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from hazardmap._core.arrays import Array
from hazardmap._core.wording import amount
from hazardmap._engine.layer import LegendEntry
from hazardmap._formats.text import printable
from hazardmap._formats.vectors.features import geometries_of
from hazardmap._geo.geodesy import WGS84
from hazardmap._geo.grid import Grid
from hazardmap._geo.polygon_cells import on_grid
from hazardmap._report.earthquakes import Epicentre
from hazardmap._report.web.packing import packed, packed_shapes

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

MOST_SHAPES, _MOST_POINTS = 50_000, 400_000
_MOST_LETTERS = 80
_BLACK = "#000000"


class Marks(NamedTuple):
    title: str
    shapes: Array
    crs: CRS
    # What a click tells of each, by heading.
    facts: Mapping[str, Array]
    # From the least to the worst, which is drawn on top; and each shape's number among them.
    legend: Sequence[LegendEntry]
    classes: Array
    is_filled: bool = False
    # How many there are, if the shapes are only the worst of them.
    total: int = 0

    @classmethod
    def plain(
        cls, title: str, shapes: Sequence[shapely.Geometry] | Array, crs: CRS, colour: str = _BLACK
    ) -> "Marks":
        legend = [LegendEntry(0, colour, "")]
        return cls(title, np.array(shapes, object), crs, {}, legend, np.zeros(len(shapes), int))

    @classmethod
    def of(
        cls,
        title: str,
        table: "GeoDataFrame",
        facts: Mapping[str, str],
        classes: tuple[str, Mapping[Any, LegendEntry]] | str = _BLACK,
        *,
        is_filled: bool = False,
    ) -> "Marks":
        """`facts` are headings by field. `classes` is a field and its values' entries, or one colour."""
        if isinstance(classes, str):
            legend, numbers = [LegendEntry(0, classes, "")], np.zeros(len(table), int)
        else:
            field, entries = classes
            legend = list(entries.values())
            numbers = table[field].map({key: n for n, key in enumerate(entries)}).to_numpy(int)
        told = {
            heading: table[field].to_numpy() for field, heading in facts.items() if field in table
        }
        named = next((each for each in table.columns if str(each).casefold() == "name"), None)
        if named and named not in facts and "" not in told:
            told = {"": table[named].to_numpy()} | told
        return cls(title, geometries_of(table), table.crs, told, legend, numbers, is_filled)


def of_earthquakes(earthquakes: Sequence[Epicentre]) -> list[Marks]:
    points = [
        (each["name"], shapely.Point(each["longitude"], each["latitude"]))
        for each in earthquakes
        if "longitude" in each and "latitude" in each
    ]
    ruptures = [
        (each["name"], shapely.MultiLineString(each["rupture"]))
        for each in earthquakes
        if "rupture" in each
    ]
    marks = []
    for title, found, colour in (
        ("Rupture outline", ruptures, _BLACK),
        ("Epicentre", points, "#ffffff"),
    ):
        if found:
            names, shapes = zip(*found, strict=True)
            facts = {"": np.array(names, object)} if earthquakes[1:] else {}
            marks.append(Marks.plain(title, shapes, WGS84, colour)._replace(facts=facts))
    return marks


def pack(marks: Marks, grid: Grid, per_cell: float) -> dict[str, Any] | None:
    """None if nothing of it is near the map. Of too many, the worst are kept, and then the first."""
    frame = grid.whole.padded(max(grid.whole.shape) // 2 + 1).bounds
    order = np.argsort(-marks.classes, kind="stable")
    kept = [np.zeros(0, int)]
    found = [np.zeros(0, object)]
    for start in range(0, order.size, MOST_SHAPES):
        if sum(map(len, kept)) >= MOST_SHAPES:
            break
        own = order[start : start + MOST_SHAPES]
        shapes = on_grid(marks.shapes[own], marks.crs, grid)
        bounds = shapely.bounds(shapes)
        is_near = ((bounds[:, 2:] >= frame[:2]) & (bounds[:, :2] <= frame[2:])).all(axis=1)
        reaches_out = is_near & ((bounds[:, :2] < frame[:2]) | (bounds[:, 2:] > frame[2:])).any(
            axis=1
        )
        shapes[reaches_out] = shapely.intersection(
            shapely.make_valid(shapes[reaches_out]), shapely.box(*frame)
        )
        kept, found = [*kept, own[is_near]], [*found, shapes[is_near]]
    left = order.size - min(MOST_SHAPES * (len(kept) - 1), order.size)
    chosen, shapes = np.concatenate(kept), np.concatenate(found)
    if not chosen.size:
        return None
    remarks = []
    if shapely.get_num_coordinates(shapes).sum() > _MOST_POINTS:
        shapes = shapely.simplify(shapes, 0.25)
        remarks.append("Outlines are simplified by a quarter of a cell.")
    fitting = int(
        np.searchsorted(shapely.get_num_coordinates(shapes).cumsum(), _MOST_POINTS, "right")
    )
    if (
        (count := min(max(fitting, 1), MOST_SHAPES)) < chosen.size
        or left
        or marks.total > order.size
    ):
        which = "worst" if len(marks.legend) > 1 else "first"
        remarks.append(
            f"Only the {which} {count:,} of {max(marks.total, order.size):,} are drawn. "
            "The GeoPackage has them all."
        )
    chosen, shapes = chosen[:count][::-1], shapes[:count][::-1]
    columns = [
        [_fact(heading, each) for each in values[chosen].tolist()]
        for heading, values in marks.facts.items()
    ]
    texts = [", ".join(filter(None, row)) for row in zip(*columns, strict=True)] or [
        ""
    ] * chosen.size
    return {
        "title": marks.title,
        "legend": [(each.colour, each.label) for each in marks.legend],
        "isFilled": marks.is_filled,
        "remark": " ".join(remarks),
        "facts": packed(json.dumps([marks.classes[chosen].tolist(), texts]).encode()),
        **packed_shapes(shapes, per_cell),
    }


def _fact(heading: str, value: object) -> str:
    if isinstance(value, float):
        text = amount(value) if math.isfinite(value) else ""
    else:
        text = printable(str(value))[:_MOST_LETTERS] if isinstance(value, str | int) else ""
    return text and (heading.format(text) if "{}" in heading else f"{heading} {text}".strip())
