"""One picture in degrees, with its legend, for Google Earth."""

import html
import io
import math
import zipfile
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hazardmap._engine.layer import Layer
from hazardmap._engine.runner import Runner
from hazardmap._export.colours import Painter
from hazardmap._geo.grid import Tile
from hazardmap._report.canvas import figure_style
from hazardmap._report.qgis_xml import add
from hazardmap._report.shown import merged

_M_PER_DEGREE = 111_700
# The longer side. Viewers blur a small picture, and many cannot draw a larger one.
_LEAST_PIXELS, _MOST_PIXELS = 2048, 4096
_PART_PIXELS = 1024


def write_kmz(
    path: Path, painter: Painter, title: str, about: Sequence[str], runner: Runner
) -> float:
    """Returns the size of its pixels in metres."""
    west, north = painter.west, painter.north
    across, down = painter.east - west, north - painter.south
    sides_m = _M_PER_DEGREE * np.array([down, across * painter.widest_cosine()])
    pixel_m = float(
        np.clip(painter.pixel_m, sides_m.max() / _MOST_PIXELS, sides_m.max() / _LEAST_PIXELS)
    )
    rows, cols = np.maximum(np.ceil(sides_m / pixel_m - 1e-6), 1).astype(int).tolist()
    # A pixel that is larger than a cell keeps the worst of several samples.
    step, ranks = math.ceil(pixel_m / painter.pixel_m - 1e-6), np.zeros((rows, cols), np.uint8)
    whole = Tile(0, 0, rows, cols)

    def fill(part: Tile) -> None:
        found = painter.ranks(
            part.scaled(step),
            lambda col: west + across * col / (step * cols),
            lambda row: np.clip(north - down * row / (step * rows), -90, 90),
        )
        ranks[part.within(whole)] = merged(found, step, 1)

    runner.map("Drawing", fill, list(whole.split(max(_PART_PIXELS // step, 1))))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", _document(painter, title, about))
        archive.writestr("map.png", painter.png(ranks))
        archive.writestr("legend.png", _legend(painter.layer))
    return pixel_m


def _document(painter: Painter, title: str, about: Sequence[str]) -> bytes:
    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = add(root, "Document")
    # Viewers read names and descriptions as HTML.
    add(document, "name", html.escape(title, quote=False))
    add(document, "description", "".join(f"<p>{html.escape(each)}</p>" for each in about))
    overlay = add(document, "GroundOverlay")
    add(overlay, "name", html.escape(painter.layer.title, quote=False))
    add(overlay, "color", "bfffffff")
    add(add(overlay, "Icon"), "href", "map.png")
    box = add(overlay, "LatLonBox")
    for side in ("north", "south", "east", "west"):
        add(box, side, getattr(painter, side))
    legend = add(document, "ScreenOverlay")
    add(legend, "name", "Legend")
    add(add(legend, "Icon"), "href", "legend.png")
    add(legend, "overlayXY", x=0, y=1, xunits="fraction", yunits="fraction")
    add(legend, "screenXY", x=0.01, y=0.98, xunits="fraction", yunits="fraction")
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))


def _legend(layer: Layer) -> bytes:
    with figure_style():
        figure = Figure((1, 1))
        handles = [Patch(fc=each.colour, ec="#555555", label=each.label) for each in layer.legend]
        handles.append(Patch(fc="none", ec="#555555", label="Uncoloured: no result"))
        figure.legend(handles=handles, title=layer.title, alignment="left", frameon=False)
        figure.savefig(buffer := io.BytesIO(), format="png", dpi=110, bbox_inches="tight")
    return buffer.getvalue()
