"""OpenQuake's NRML ruptures: planes, simple and complex faults, and kite surfaces."""

import math
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError, Review, quote
from hazardmap._formats.ruptures import shape
from hazardmap._formats.ruptures.shape import Rupture
from hazardmap._formats.text import parse_xml, too_large

MOST_TAGS = 50_000
_AXES = ("lon", "lat", "depth")
_CORNERS = (("topLeft", "topRight"), ("bottomLeft", "bottomRight"))


def read(path: Path, text: str, _: Review) -> Rupture:
    ruptures = [each for each in _parse(path, text).iter() if each.tag.endswith("Rupture")]
    if len(ruptures) != 1:
        raise InputError(
            f"{path.name} is OpenQuake XML with {len(ruptures)} ruptures. Give a file with one."
        )
    (rupture,), segments, vertices = ruptures, [], 0
    for surface in rupture.iter():
        if surface.tag in _SURFACES:
            segments.append(_SURFACES[surface.tag](path, surface))
            shape.refuse_too_many(path, vertices := vertices + segments[-1].size // 3)
        elif surface.tag.endswith(("Surface", "Geometry")) and surface.tag != "multiSurface":
            raise InputError(
                f"{path.name} holds a {quote(surface.tag)}, which is not read. "
                f"Give it as one of {', '.join(_SURFACES)}."
            )
    if not segments:
        raise InputError(f"{path.name} holds no surface. Add one of {', '.join(_SURFACES)}.")
    event = {
        key: _value(path, rupture, tag)
        for key, tag in (("magnitude", "magnitude"), ("rake_deg", "rake"))
        if rupture.find(tag) is not None
    }
    if rupture.find("hypocenter") is not None:
        place = _point(path, rupture, "hypocenter")
        event |= dict(zip(("longitude", "latitude", "depth_km"), place, strict=True))
    return Rupture(segments, shape.event_of(event))


def _parse(path: Path, text: str) -> Element:
    if text.count("<") > MOST_TAGS:
        raise too_large(path, f"{MOST_TAGS:,} XML tags", shape.KIND)
    root = parse_xml(path.name, text, "Mend it, or download it again.")
    for element in root.iter():  # The namespace changes with the version.
        element.tag = element.tag.rpartition("}")[2]
    return root


def _number(path: Path, text: str | None, name: str) -> float:
    try:
        if math.isfinite(value := float((text or "").replace("−", "-"))):
            return value
    except ValueError:
        pass
    raise InputError(f"{path.name}: {name} is {quote(text or '')}. Give a number there.")


def _child(path: Path, parent: Element, tag: str) -> Element:
    if (found := parent.find(f".//{tag}")) is None:
        raise InputError(f"{path.name}: a {parent.tag} has no {tag}. Add it.")
    return found


def _value(path: Path, parent: Element, tag: str) -> float:
    return _number(path, _child(path, parent, tag).text, tag)


def _point(path: Path, parent: Element, tag: str) -> list[float]:
    point = _child(path, parent, tag)
    return [_number(path, point.get(axis), f"the {axis} of {tag}") for axis in _AXES]


def _line(path: Path, parent: Element, axes: int = 3) -> Array:
    words = (_child(path, parent, "posList").text or "").replace(",", " ").split()
    shape.refuse_too_many(path, len(words) // axes)
    if len(words) % axes or len(words) < 2 * axes:
        raise InputError(
            f"{path.name}: a {parent.tag} has {len(words)} numbers. "
            f"Give {', '.join(_AXES[:axes])} for each of two or more vertices."
        )
    line = np.reshape([_number(path, word, "a coordinate") for word in words], (-1, axes))
    shape.refuse_impossible(path.name, np.pad(line, ((0, 0), (0, 3 - axes))))
    return line


def _plane(path: Path, surface: Element) -> Array:
    corners = np.array([[_point(path, surface, tag) for tag in edge] for edge in _CORNERS])
    shape.refuse_impossible(path.name, corners)
    return np.stack(shape.run_alike(list(corners)))


def _simple_fault(path: Path, surface: Element) -> Array:
    """It dips to the right of its trace."""
    trace, dip_deg = _line(path, surface, axes=2), _value(path, surface, "dip")
    depths_km = [_value(path, surface, f"{end}SeismoDepth") for end in ("upper", "lower")]
    if not (0.1 <= dip_deg <= 90 and -9 < depths_km[0] < depths_km[1] <= 800):
        raise InputError(
            f"{path.name}: a dip of {dip_deg:g}° from {depths_km[0]:g} to {depths_km[1]:g} km is "
            "no fault. Give a dip above 0° and up to 90°, and depths in km with the upper first."
        )
    return shape.plane_under(trace, dip_deg, shape.strike_of(trace) + 90, depths_km)


def _complex_fault(path: Path, surface: Element) -> Array:
    top, bottom = (_child(path, surface, f"fault{end}Edge") for end in ("Top", "Bottom"))
    edges = [top, *surface.findall("intermediateEdge"), bottom]
    return _mesh(path, [_line(path, edge) for edge in edges])


def _kite(path: Path, surface: Element) -> Array:
    profiles = [_line(path, profile) for profile in surface.findall("profile")]
    if len(profiles) < 2:
        raise InputError(f"{path.name}: a kiteSurface needs two profiles or more. Add them.")
    downward = [each if each[0, 2] <= each[-1, 2] else each[::-1] for each in profiles]
    return _mesh(path, downward, align=False).swapaxes(0, 1)


def _mesh(path: Path, lines: list[Array], *, align: bool = True) -> Array:
    """Joins the lines at equal shares of their lengths, and keeps each one's bends."""
    lines, shares = shape.run_alike(lines) if align else lines, []
    for line in lines:
        run_km = np.cumsum([0, *np.linalg.norm(shape.step_km(line[:-1], line[1:]), axis=1)])
        shares.append(run_km / max(run_km[-1], 1e-9))
    joints = np.unique(np.concatenate([[0, 1], *shares]).round(4))
    shape.refuse_too_many(path, joints.size * len(lines))
    mesh = np.empty((len(lines), joints.size, 3))
    for row, line, share in zip(mesh, lines, shares, strict=True):
        axes = np.unwrap(line[:, 0], period=360), line[:, 1], line[:, 2]
        row[:] = np.column_stack([np.interp(joints, share, values) for values in axes])
    mesh[..., 0] = (mesh[..., 0] + 180) % 360 - 180
    return mesh


_SURFACES = {
    "planarSurface": _plane,
    "simpleFaultGeometry": _simple_fault,
    "complexFaultGeometry": _complex_fault,
    "kiteSurface": _kite,
}
