"""Writing map.html."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine

from hazardmap._core.doubts import gravest
from hazardmap._core.wording import amount
from hazardmap._engine.layer import Layer
from hazardmap._engine.runner import Runner
from hazardmap._geo.geodesy import Geodesy
from hazardmap._report.layers import LAYERS
from hazardmap._report.legends import NO_DATA_COLOUR, SHADE_BLACK, SHADE_WHITE
from hazardmap._report.pages import write_page
from hazardmap._report.publish import MAP_PAGE_FILE
from hazardmap._report.shown import Shown, class_order
from hazardmap._report.web.marks import Marks, pack
from hazardmap._report.web.packing import coded, packed, packed_codes, shade_codes, shades

# With the page itself, under what mail servers commonly take.
_MOST_BYTES = 19_000_000
# Longitude and latitude are interpolated between nodes this far apart, or between this many a side.
_NODE_SPACING_M, _MOST_NODES = 1000, 100
# These say nothing after a number.
_NO_UNIT = ("ratio", "probability", "fraction", "rank", "class", "bits", "code", "magnitude")
_UNITS = {"degree": "°", "m3": "m³", "1/year": "a year", "1/km": "a km"}
_TOGETHER = 8


def write_map_page(
    folder: Path,
    result: Mapping[str, Any],
    shown: Shown,
    layers: Sequence[Layer | tuple[Shown, Layer]],
    marks: Sequence[Marks] = (),
    *,
    finding: str | None = None,
    about: Sequence[str] = (),
    has_report: bool = True,
    opens_bare: bool = False,
) -> None:
    """It opens on the first layer; or bare, for marks whose colours would be lost on that.

    A layer on another grid of the same CRS comes with its own `Shown`.
    """
    grid, geodesy = shown.grid, Geodesy(shown.grid)
    per_cell = min(10 * max(geodesy.cell_size_m), 2**29 / max(grid.whole.shape))
    drawn = [found for each in marks if (found := pack(each, grid, per_cell))]
    shade = None
    if "hillshade" in shown.names:
        greys = [min((each - SHADE_BLACK) / (SHADE_WHITE - SHADE_BLACK), 1) for each in shades()]
        codes = shade_codes(shown.values(LAYERS["hillshade"]))
        shade = _placed(shown, shown) | {"codes": packed_codes(codes), "greys": greys, "way": 0}
    room = _MOST_BYTES - sum(map(_size, filter(None, [*drawn, shade])))
    wanted = [(shown, each) if isinstance(each, Layer) else each for each in layers]
    wanted = [(own, layer) for own, layer in wanted if layer.legend]
    rasters: list[dict[str, Any]] = []
    while room > 0 and (some := wanted[len(rasters) : len(rasters) + _TOGETHER]):
        for each in Runner().map("Map", lambda pair: _raster(shown, *pair), some):
            room -= _size(each)
            rasters += [each] * (room > 0)
    remarks = []
    if shown.step > 1:
        size_m = shown.step * geodesy.mean_cell_size_m
        remarks.append(
            f"Coarsened: each square of {amount(size_m)} m shows the worst of its {shown.step} × "
            f"{shown.step} cells. The GeoTIFFs have every cell."
        )
    left_out = [layer.title for _, layer in wanted[len(rasters) :]]
    data = {
        "rows": grid.height,
        "cols": grid.width,
        "perCell": per_cell,
        "cellM": min(geodesy.cell_size_m),
        "plane": _plane(geodesy),
        "globe": _globe(geodesy),
        "noResult": NO_DATA_COLOUR,
        "shade": shade,
        "rasters": rasters,
        "marks": drawn,
    }
    write_page(
        folder / MAP_PAGE_FILE,
        "_report/web/map.html",
        it=result,
        data=data,
        finding=finding,
        gravest=gravest(result),
        about=about,
        remarks=remarks,
        left_out=left_out,
        has_report=has_report,
        opens_bare=opens_bare and shade is not None,
        leaflet=_leaflet(),
    )


def _size(entry: Mapping[str, Any]) -> int:
    return sum(len(each) if isinstance(each, str) else len(str(each)) for each in entry.values())


def _placed(base: Shown, own: Shown) -> dict[str, Any]:
    """Its size, and the way from the page's columns and rows to its own."""
    to_own = Affine.scale(1 / own.step)
    if own is not base:
        to_own = to_own * ~own.grid.transform * base.grid.transform
    rows, cols = (size / own.step for size in own.grid.whole.shape)
    return {"rows": rows, "cols": cols, "toOwn": to_own[:6], "step": own.step}


def _raster(base: Shown, own: Shown, layer: Layer) -> dict[str, Any]:
    codes, words = coded(layer, own.values(layer))
    return _placed(base, own) | {
        "title": layer.title,
        "about": layer.description,
        "unit": "" if layer.unit in _NO_UNIT else _UNITS.get(layer.unit, layer.unit),
        "legend": [(each.colour, each.label) for each in layer.legend],
        "way": own.way(layer.name),
        "order": class_order(layer, own.way(layer.name)),
        "words": words,
        "codes": packed_codes(codes),
    }


def _plane(geodesy: Geodesy) -> list[float]:
    """From columns and rows to metres along the CRS's axes, so that a turned grid is drawn upright."""
    a, b, _, d, e, _ = geodesy.grid.transform[:6]
    x_m, y_m = geodesy.metres_per_unit()
    return [a * x_m, b * x_m, 0, d * y_m, e * y_m, 0]


def _globe(geodesy: Geodesy) -> dict[str, Any]:
    """Places as unit vectors, which run smoothly over the poles and across 180°."""
    grid = geodesy.grid
    cols, rows = (
        min(math.ceil(cells * size_m / _NODE_SPACING_M), _MOST_NODES) + 1
        for cells, size_m in zip((grid.width, grid.height), geodesy.cell_size_m, strict=True)
    )
    places = np.meshgrid(np.linspace(0, grid.width, cols), np.linspace(0, grid.height, rows))
    with np.errstate(invalid="ignore"):
        lon, lat = np.radians(geodesy.lonlat(*places))
        nodes = np.stack(
            [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1
        )
    return {"rows": rows, "cols": cols, "nodes": packed(nodes.astype("<f8").tobytes())}


@cache
def _leaflet() -> dict[str, str]:
    """Without what would send a browser looking for other files."""
    folder = files("xstatic.pkg.leaflet") / "data"
    script, style = ((folder / f"leaflet.{each}").read_text("utf-8") for each in ("js", "css"))
    return {
        "script": re.sub(r"//# sourceMappingURL=.*", "", script),
        "style": re.sub(r".*url\(.*", "", style),
    }
