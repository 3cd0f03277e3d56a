"""QGIS styles, and a project that opens a result folder wherever it is moved to."""

import math
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from pyproj import CRS

from hazardmap._engine.folder import write_json
from hazardmap._engine.layer import Layer, layer_file, layer_name
from hazardmap._geo.geodesy import WGS84
from hazardmap._geo.grid import Grid
from hazardmap._report.legends import SHADE_BLACK, SHADE_WHITE
from hazardmap._report.qgis_layout import Listed, print_layout
from hazardmap._report.qgis_xml import add, add_crs, add_symbol

PROJECT_FILE = "map.qgz"
# The oldest QGIS that the files are tested with. Later ones read them too.
_VERSION = "3.22.0"
_MULTIPLY = "6"
_WGS84_ELLIPSOID = "EPSG:7030"


def _document(root: Element) -> bytes:
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))


def style_text(style: Element) -> str:
    return ElementTree.tostring(style, encoding="unicode")


def _raster_style(layer: Layer) -> Element:
    style, legend = Element("qgis", version=_VERSION), layer.legend
    renderer = add(add(style, "pipe"), "rasterrenderer", opacity=1, alphaBand=-1)
    if layer.name == "hillshade":
        renderer.attrib |= {"type": "singlebandgray", "grayBand": "1", "gradient": "BlackToWhite"}
        contrast = add(renderer, "contrastEnhancement")
        add(contrast, "minValue", SHADE_BLACK)
        add(contrast, "maxValue", SHADE_WHITE)
        add(contrast, "algorithm", "StretchToMinimumMaximum")
        add(style, "blendMode", _MULTIPLY)
    elif layer.holds_codes:
        renderer.attrib |= {"type": "paletted", "band": "1"}
        palette = add(renderer, "colorPalette")
        for value, colour, label in legend:
            add(palette, "paletteEntry", value=int(value), color=colour, alpha=255, label=label)
    else:
        renderer.attrib |= {
            "type": "singlebandpseudocolor",
            "band": "1",
            "classificationMin": str(min(0, legend[0].value)),
            "classificationMax": str(legend[-2].value),
        }
        shader = add(add(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE")
        for value, colour, label in legend:
            limit = "inf" if math.isinf(value) else value
            add(shader, "item", value=limit, color=colour, alpha=255, label=label)
    return style


def vector_style(kind: str, **look: object) -> Element:
    """One symbol with a black outline, for a "marker", a "line" or a "fill"."""
    style = Element("qgis", version=_VERSION)
    add_symbol(add(add(style, "renderer-v2", type="singleSymbol"), "symbols"), kind, 0, look)
    return style


def category_style(
    kind: str, field: str, categories: Mapping[str, tuple[str, str]], **look: object
) -> Element:
    """`categories` gives the label and the colour for each value of the field."""
    style = Element("qgis", version=_VERSION)
    renderer = add(style, "renderer-v2", type="categorizedSymbol", attr=field)
    listed, symbols = add(renderer, "categories"), add(renderer, "symbols")
    for number, (value, (label, colour)) in enumerate(categories.items()):
        add(listed, "category", value=value, label=label, symbol=number, render="true")
        add_symbol(
            symbols, kind, number, look | {"line_color" if kind == "line" else "color": colour}
        )
    return style


def _add_extent(parent: Element, grid: Grid) -> None:
    extent = add(parent, "extent")
    for name, value in zip(("xmin", "ymin", "xmax", "ymax"), grid.bounds, strict=True):
        add(extent, name, value)


class Project:
    """Layers are added from the top down, and each gets its .qml."""

    def __init__(
        self, folder: Path, grid: Grid, title: str, note: str | None, warnings: Sequence[str]
    ) -> None:
        self._folder, self._grid, self._note = folder, grid, note
        self._root = root = Element("qgis", projectname=title, version=_VERSION)
        add(root, "title", title)
        add_crs(add(root, "projectCrs"), grid.crs)
        self._groups = {"": add(root, "layer-tree-group")}
        canvas = add(root, "mapcanvas", name="theMapCanvas")
        _add_extent(canvas, grid)
        add_crs(add(canvas, "destinationsrs"), grid.crs)
        self._layers = add(root, "projectlayers")
        properties = add(root, "properties")
        add(add(properties, "Paths"), "Absolute", "false", type="bool")
        add(add(properties, "SpatialRefSys"), "ProjectionsEnabled", 1, type="int")
        # Without an ellipsoid QGIS measures in map units, which few projections keep true.
        add(add(properties, "Measure"), "Ellipsoid", _WGS84_ELLIPSOID, type="QString")
        units = add(properties, "Measurement")
        add(units, "DistanceUnits", "meters", type="QString")
        add(units, "AreaUnits", "m2", type="QString")
        metadata = add(root, "projectMetadata")
        add(metadata, "title", title)
        add(metadata, "abstract", "\n".join([note or "", *warnings]).strip())

    def add_geojson(
        self, file: str, title: str, geometry: str, features: Sequence[object], style: Element
    ) -> None:
        """Also writes the file, if there are any features."""
        if features:
            write_json(self._folder / file, {"type": "FeatureCollection", "features": features})
            self.add_vector(file, title, geometry, WGS84, style)

    def add_vector(
        self, file: str, title: str, geometry: str, crs: CRS, style: Element, part: str = ""
    ) -> None:
        (self._folder / file).with_suffix(".qml").write_bytes(_document(style))
        layer = self._add_layer(file, title, "ogr", crs, style, True, part=part)
        layer.attrib |= {"type": "vector", "geometry": geometry}

    def add_layer_of(
        self,
        file: str,
        name: str,
        title: str,
        geometry: str,
        crs: CRS,
        style: Element,
        *,
        visible: bool = True,
    ) -> None:
        """A layer of a GeoPackage, which holds its own styles."""
        layer = self._add_layer(file, title, "ogr", crs, style, visible, part=f"|layername={name}")
        layer.attrib |= {"type": "vector", "geometry": geometry}

    def add_raster(self, name: str, layer: Layer, *, visible: bool, group: str = "") -> None:
        style = _raster_style(layer)
        (self._folder / f"{name}.qml").write_bytes(_document(style))
        crs = self._grid.crs
        added = self._add_layer(
            layer_file(self._folder, name).relative_to(self._folder).as_posix(),
            layer.title,
            "gdal",
            crs,
            style,
            visible,
            group,
            about=f"{layer.description}.",
        )
        added.set("type", "raster")
        add(add(added, "noData"), "noDataList", bandNo=1, useSrcNoData=1)

    def add_layout(self, finding: str | None = None, remarks: Sequence[str | None] = ()) -> None:
        """After the layers, which its legend lists."""
        classes = {
            layer.findtext("id"): len(layer.findall("pipe//*[@label]")) for layer in self._layers
        }
        listed = [
            Listed(each.attrib, classes[each.get("id")])
            for each in self._groups[""].iter("layer-tree-layer")
            if layer_name(each.attrib["source"]) != "./hillshade"
        ]
        title = self._root.attrib["projectname"]
        said = " ".join(filter(None, remarks))
        add(self._root, "Layouts").append(
            print_layout(self._grid, title, self._note, listed, finding, said)
        )

    def write(self) -> None:
        member = zipfile.ZipInfo("map.qgs")  # Undated, so that a run's checksums repeat.
        member.external_attr = 0o644 << 16
        with zipfile.ZipFile(self._folder / PROJECT_FILE, "w") as archive:
            archive.writestr(member, _document(self._root), zipfile.ZIP_DEFLATED)

    def _add_layer(
        self,
        file: str,
        title: str,
        provider: str,
        crs: CRS,
        style: Element,
        visible: bool,
        group: str = "",
        part: str = "",
        about: str = "",
    ) -> Element:
        identifier = f"hazardmap_{len(self._layers):04}_{Path(file).stem}"
        add(
            self.add_group(group),
            "layer-tree-layer",
            id=identifier,
            name=title,
            source=f"./{file}{part}",
            providerKey=provider,
            checked="Qt::Checked" if visible else "Qt::Unchecked",
            expanded=int(visible and layer_name(file) != "hillshade"),
        )
        layer = add(self._layers, "maplayer")
        add(layer, "id", identifier)
        add(layer, "datasource", f"./{file}{part}")
        add(layer, "layername", title)
        add(layer, "abstract", " ".join(filter(None, [about, self._note])) or None)
        add_crs(add(layer, "srs"), crs)
        add(layer, "provider", provider)
        layer.extend(style)
        return layer

    def add_group(self, name: str, *, expanded: bool = False) -> Element:
        """Unless it is there already. One that stays empty serves as a heading."""
        if name not in self._groups:
            self._groups[name] = add(
                self._groups[""],
                "layer-tree-group",
                name=name,
                checked="Qt::Checked",
                expanded=int(expanded),
            )
        return self._groups[name]
