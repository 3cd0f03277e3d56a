"""The pieces of XML that QGIS's styles, projects and layouts share."""

from functools import lru_cache
from xml.etree.ElementTree import Element, SubElement

from pyproj import CRS


def add(parent: Element, tag: str, text: object = None, /, **attributes: object) -> Element:
    child = SubElement(parent, tag, {key: str(v) for key, v in attributes.items()})
    child.text = None if text is None else str(text)
    return child


def add_symbol(symbols: Element, kind: str, number: int, look: dict[str, object]) -> None:
    symbol = add(symbols, "symbol", type=kind, name=number, alpha=1)
    options = add(add(symbol, "layer", **{"class": f"Simple{kind.title()}"}), "Option", type="Map")
    for name, value in ({"outline_color": "0,0,0,255", "outline_width": 0.3} | look).items():
        add(options, "Option", type="QString", name=name, value=value)


def add_crs(parent: Element, crs: CRS) -> None:
    system, (wkt, authority) = add(parent, "spatialrefsys"), _names(crs.srs)
    add(system, "wkt", wkt)
    if authority:
        add(system, "authid", ":".join(authority))


@lru_cache(maxsize=16)
def _names(definition: str) -> tuple[str, tuple[str, str] | None]:
    """Every layer asks again, and a CRS without a code takes a search of PROJ's database."""
    flat = CRS(definition).to_2d()
    return flat.to_wkt(), flat.to_authority(min_confidence=100)
