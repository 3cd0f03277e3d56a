"""A print layout for a QGIS project: one A4 sheet, on its side."""

import base64
import math
import uuid
from collections.abc import Mapping, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from pyproj import CRS

from hazardmap._geo.geodesy import WGS84, plane_about, transformer
from hazardmap._geo.grid import Grid, crs_label
from hazardmap._report.legends import round_step
from hazardmap._report.qgis_xml import add, add_crs, add_symbol

Box = tuple[float, float, float, float]

# QGIS's numbers for the kinds of item.
_PAGE, _MAP, _PICTURE, _LABEL, _LEGEND, _SCALE_BAR = 65638, 65639, 65640, 65641, 65642, 65646
# Left, top, width and height, in mm.
_FRAME: Box = (16, 28, 196, 150)
_SIDE_MM = 222
# A line across the sheet holds this over the size of type in letters, in a wide font.
_POINTS_OF_A_LINE, _LINE_MM_PER_POINT = 1400, 0.45
_ARROW = (
    b'<svg xmlns="http://www.w3.org/2000/svg" width="20" height="40" viewBox="0 0 20 40">'
    b'<path d="M10 14 17 39 10 33 3 39Z"/>'
    b'<path d="M6 11V2L14 11V2" fill="none" stroke="black" stroke-width="1.4"/></svg>'
)


class Listed(NamedTuple):
    """A layer for the legend: its node in the layer tree, and a raster's number of classes."""

    node: Mapping[str, str]
    classes: int


def print_layout(
    grid: Grid,
    title: str,
    note: str | None,
    layers: Sequence[Listed],
    finding: str | None,
    remarks: str,
) -> Element:
    layout = Element("Layout", name="Map sheet", units="mm", printResolution="300")
    pages = add(layout, "PageCollection")
    add_symbol(pages, "fill", 0, {"color": "255,255,255,255", "outline_style": "no"})
    _add_item(pages, _PAGE, "Page", (0, 0, 297, 210))
    width_m = _add_map(layout, grid)
    _add_label(layout, "Title", title, (16, 7, 271, 17), _fitting(title, 18, 75), valign=128)
    top = 186
    if finding:
        _add_label(layout, "Finding", finding, (16, top - 2, 271, 8), 11)
        top += 5
    _add_small_print(layout, {"Note": note or "", "Remarks": remarks}, top)
    _add_legend(layout, layers)
    _add_item(
        layout,
        _PICTURE,
        "North arrow",
        (_SIDE_MM + 1, 138, 8, 16),
        file=f"base64:{base64.b64encode(_ARROW).decode()}",
        mode=0,
        pictureWidth=8,
        pictureHeight=16,
        mapUuid=_identifier("Map"),
        northMode=1,  # True north, which is not the grid's.
    )
    _add_scale_bar(layout, width_m)
    _add_label(layout, "Grid", f"Grid: {crs_label(grid.crs)}", (_SIDE_MM + 1, 171, 64, 12), 7)
    return layout


def _add_small_print(layout: Element, texts: Mapping[str, str], top: float) -> None:
    """One below the other, in one size of type."""
    points = _fitting("\n".join(filter(None, texts.values())), 10, 400)
    for name, text in texts.items():
        lines = sum(math.ceil(len(line) * points / _POINTS_OF_A_LINE) for line in text.splitlines())
        # Down to the edge, since QGIS cuts off what a box does not hold.
        _add_label(layout, name, text, (16, top, 271, max(209 - top, 5)), points)
        top += lines * points * _LINE_MM_PER_POINT


def _identifier(name: str) -> str:
    """The same in every run, so that the project's bytes repeat."""
    return f"{{{uuid.uuid5(uuid.NAMESPACE_OID, name)}}}"


def _add_item(parent: Element, kind: int, name: str, box: Box, /, **attributes: object) -> Element:
    left, top, width, height = box
    common = {
        "type": kind,
        "id": name,
        "uuid": _identifier(name),
        "position": f"{left},{top},mm",
        "size": f"{width},{height},mm",
        "zValue": 0 if kind == _PAGE else len(parent),
        "visibility": 1,
        "background": "false",
    }
    item = add(parent, "LayoutItem", **common | attributes)
    add(add(item, "LayoutObject"), "customproperties")
    return item


def _font(points: float, weight: int = 50) -> dict[str, str]:
    return {"description": f"Arial,{points:g},-1,5,{weight},0,0,0,0,0", "style": ""}


def _fitting(text: str, points: int, characters: int) -> int:
    """A size of type at which the text fills no more room than so many characters would."""
    length = len(text) + text.count("\n") * characters // 4
    return max(5, min(points, int(points * math.sqrt(characters / max(length, 1)))))


def _add_label(
    layout: Element, name: str, text: str, box: Box, points: int, valign: int = 32
) -> None:
    plain = text.replace("[%", "[% '[' %]%")  # QGIS would evaluate what follows.
    label = _add_item(layout, _LABEL, name, box, labelText=plain, halign=1, valign=valign)
    add(label, "LabelFont", **_font(points))


def _sheet_crs(grid: Grid) -> CRS:
    """Degrees drawn as squares would stretch the ground, and no scale bar would hold."""
    if not grid.crs.is_geographic:
        return grid.crs
    longitude, latitude = transformer(grid.crs, WGS84).transform(*grid.centre)
    return plane_about(round(longitude, 4), round(latitude, 4), "area")


def _add_map(layout: Element, grid: Grid) -> float:
    """Gives the map's rough width in metres."""
    crs, bounds = _sheet_crs(grid), grid.bounds
    if crs is not grid.crs:
        x, y = np.meshgrid(np.linspace(*bounds[::2], 9), np.linspace(*bounds[1::2], 9))
        x, y = np.round(transformer(grid.crs, crs).transform(x, y), 2)
        bounds = x.min(), y.min(), x.max(), y.max()
    west, south, east, north = map(float, bounds)
    _, _, width_mm, height_mm = _FRAME
    per_mm = max((east - west) / width_mm, (north - south) / height_mm)
    item = _add_item(layout, _MAP, "Map", _FRAME, frame="true", outlineWidthM="0.3,mm")
    add(
        item,
        "Extent",
        xmin=(west + east - per_mm * width_mm) / 2,
        xmax=(west + east + per_mm * width_mm) / 2,
        ymin=(south + north - per_mm * height_mm) / 2,
        ymax=(south + north + per_mm * height_mm) / 2,
    )
    add_crs(add(item, "crs"), crs)
    _add_grid(item, grid)
    return per_mm * width_mm * float(crs.axis_info[0].unit_conversion_factor)


def _add_grid(item: Element, grid: Grid) -> None:
    west, south, east, north = grid.bounds
    step = round_step(max(east - west, north - south) / 3)
    lines = add(
        item,
        "ComposerMapGrid",
        name="Grid",
        uuid=_identifier("Grid lines"),
        show=1,
        gridStyle=0,
        intervalX=step,
        intervalY=step,
        showAnnotation=1,
        annotationFormat=3 if grid.crs.is_geographic else 0,  # With N and E, or bare.
        annotationPrecision=max(0, -math.floor(math.log10(step))),
        frameAnnotationDistance=1,
        # Northings up the left side and eastings along the bottom.
        leftAnnotationDisplay=1,
        bottomAnnotationDisplay=2,
        rightAnnotationDisplay=3,
        topAnnotationDisplay=3,
        leftAnnotationPosition=1,
        bottomAnnotationPosition=1,
        leftAnnotationDirection=1,
        bottomAnnotationDirection=0,
    )
    add_symbol(add(lines, "lineStyle"), "line", 0, {"line_color": "0,0,0,90", "line_width": 0.1})
    add(lines, "annotationFontProperties", **_font(8))
    add_crs(lines, grid.crs)


def _add_legend(layout: Element, layers: Sequence[Listed]) -> None:
    legend = _add_item(
        layout,
        _LEGEND,
        "Legend",
        (_SIDE_MM, _FRAME[1], 66, 105),
        map_uuid=_identifier("Map"),
        legendFilterByMap=1,  # It lists whichever layers are ticked.
        resizeToContents=1,
        boxSpace=1,
        symbolWidth=7,
        symbolHeight=4,
        rasterBorder=1,
        rasterBorderWidth=0.1,
    )
    styles = add(legend, "styles")
    for name, font, margins in (
        ("subgroup", _font(10, 75), {"marginTop": 3}),
        ("symbol", _font(9), {"marginTop": 2}),
        ("symbolLabel", _font(9), {"marginTop": 2, "marginLeft": 2}),
    ):
        add(add(styles, "style", name=name, **margins), "styleFont", **font)
    tree = add(legend, "layer-tree-group")
    for node, classes in layers:
        entry = add(tree, "layer-tree-layer", **{**node, "checked": "Qt::Checked"})
        if classes:  # Row 0 is the band's description, which would run off the page.
            options = add(add(entry, "customproperties"), "Option", type="Map")
            rows = ",".join(str(row + 1) for row in range(classes))
            add(options, "Option", type="QString", name="legend/node-order", value=rows)


def _add_scale_bar(layout: Element, width_m: float) -> None:
    unit, label = ("km", "km") if width_m > 8000 else ("meters", "m")
    bar = _add_item(
        layout,
        _SCALE_BAR,
        "Scale bar",
        (_SIDE_MM, 158, 64, 12),
        mapUuid=_identifier("Map"),
        style="Single Box",
        unitType=unit,
        unitLabel=label,
        numMapUnitsPerScaleBarUnit=1,
        numSegments=2,
        numSegmentsLeft=0,
        segmentSizeMode=1,  # QGIS picks a round length between these widths.
        minBarWidth=20,
        maxBarWidth=52,
        height=2,
        labelBarSpace=1.5,
        boxContentSpace=1,
    )
    add(bar, "scaleBarFont", **_font(8))
