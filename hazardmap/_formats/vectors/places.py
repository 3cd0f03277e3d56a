"""Tables that say where things are: by two columns of coordinates, or by one of WKT."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, quote
from hazardmap._core.quantities import QUANTITIES
from hazardmap._core.units import ANGLE, LENGTH
from hazardmap._formats.tables.table import Table, is_blank, unit_after
from hazardmap._formats.vectors.repair import POINTS

_LONGITUDE = (
    *("longitude", "lon", "long", "lng", "longitud", "longitudine"),
    *("経度", "经度", "долгота"),
)
_LATITUDE = ("latitude", "lat", "latitud", "latitudine", "緯度", "纬度", "широта")
_X, _Y = ("x", "easting", "east", "eastings"), ("y", "northing", "north", "northings")
GEOMETRY_KEYS = ("wkt", "wkt_geom", "geometry", "geom", "the_geom", "shape", "geo", "wkb_geometry")
_WKT = re.compile(
    r"(SRID=\d+;)?\s*(MULTI)?(POINT|LINESTRING|POLYGON|GEOMETRYCOLLECTION)\s*[ZM]*\s*(\(|EMPTY)",
    re.I,
)
_HEX_WKB = re.compile(r"(\\x)?(0[01][0-9a-f]{40,})", re.I)
_GEOJSON = re.compile(r'\{.*"(coordinates|geometries)"', re.S)
_MOST_IN_A_CELL = 32_767  # In Excel.
# Words that headings put before or after a coordinate's name.
_BESIDE = re.compile(
    r"point|centroid|cent(er|re)|coord(inate)?|gps|utm|wgs|84|wgs84|dd|dms|ddm|dec(imal)?|site"
    r"|deg(rees?)?"
)
_SEXAGESIMAL = re.compile(
    r"""(?P<before>[NSEW])?\s*(?P<sign>[+-])?(?P<degrees>\d+(?:[.,]\d+)?)\s*(?:[°d:]|deg)?\s*
    (?:(?<![\d])(?P<minutes>\d+(?:[.,]\d+)?)\s*['m:]?\s*
    (?:(?<![\d])(?P<seconds>\d+(?:[.,]\d+)?)\s*(?:"|''|(?-i:s))?)?)?\s*(?P<after>[NSEW])?""",
    re.VERBOSE | re.IGNORECASE,
)


class _Axis(NamedTuple):
    column: int
    # What the heading adds: a unit of length, or a hemisphere.
    qualifier: str


def _axes(keys: Sequence[str], names: Sequence[str]) -> list[_Axis]:
    exact = [_Axis(keys.index(name), "") for name in names if name in keys]
    found = []
    for column, key in enumerate(keys):
        key = re.sub(r"^([xy]|lat|lon|long)(coord|dd)", r"\1_\2", key)
        core = "_".join(word for word in key.split("_") if not _BESIDE.fullmatch(word))
        name, _, rest = core.partition("_")
        if names in (_X, _Y):
            if (unit := unit_after(core, names, LENGTH)) is not None:
                found.append(_Axis(column, unit))
        elif name in names:
            # Beside lat_m, lat_d is degrees, and lat_s is seconds and not south.
            letters = "dnew" if f"{name}_m" in keys and key == core else "nsew"
            if rest in ("", "x", "y", *letters, "north", "south", "east", "west"):
                found.append(_Axis(column, rest[:1]))
    return exact[:1] or found


def has_degrees(keys: Sequence[str]) -> bool:
    return bool(_axes(keys, _LONGITUDE) and _axes(keys, _LATITUDE))


def has_coordinates(keys: Sequence[str]) -> bool:
    return has_degrees(keys) or bool(_axes(keys, _X) and _axes(keys, _Y))


def has_wkt(keys: Sequence[str]) -> bool:
    return any(key in GEOMETRY_KEYS or {"wkt", "wkb"} & set(key.split("_")) for key in keys)


def _axis(table: Table, names: Sequence[str]) -> _Axis:
    """Of several, such as LAT_DD and LAT_DMS, those that spell one coordinate in two ways agree."""
    first, *others = _axes(table.keys, names)
    table.column(table.keys[first.column])  # Refuses a column that is there twice.
    for other in others:
        if names in (_X, _Y) or not np.allclose(
            _degrees(table, first), _degrees(table, other), rtol=0, atol=1e-3, equal_nan=True
        ):
            headings = " and ".join(quote(table.headings[each.column]) for each in (first, other))
            raise InputError(f"{table.path.name} has both {headings}. Rename one.")
    return first


def longitudes_and_latitudes(table: Table, *, checked: bool = False) -> list[Array]:
    """`checked` refuses what cannot be degrees."""
    found = []
    for key, names, sides in (("longitude", _LONGITUDE, "EW"), ("latitude", _LATITUDE, "NS")):
        axis = _axis(table, names)
        found.append(_degrees(table, axis, sides))
        if checked:
            table.refuse_impossible(axis.column, found[-1], QUANTITIES[key])
    return found


def _degrees(table: Table, axis: _Axis, hemispheres: str = "NSEW") -> Array:
    """Decimal, or with minutes and seconds: in one cell, or in columns of their own."""
    cells = [row.cells[axis.column] for row in table.rows]
    if not any(re.search(r"\d[^\d.,eE+-]+\d|[NSWnsw]|^E|E$", c) for c in cells if not is_blank(c)):
        values = table.numbers(axis.column, ANGLE)
    else:
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            if is_blank(cell):
                continue
            if (value := _from_sexagesimal(cell, hemispheres)) is None:
                raise InputError(
                    f"{table.place(table.rows[index], axis.column)}: {quote(cell)} is not such a "
                    f"coordinate. Write decimal degrees, or as in 37°02'27\"{hemispheres[0]}."
                )
            values[index] = value
    stem = table.keys[axis.column].partition("_")[0]
    if not (np.nansum(values % 1) or f"{stem}_max" in table.keys):  # Beside that, min is a bound.
        whole = values
        for names, per_degree in ((("min", "minutes", "m"), 60), (("sec", "seconds", "s"), 3600)):
            if (column := table.column(*(f"{stem}_{name}" for name in names))) is not None:
                values = values + np.copysign(table.numbers(column), whole) / per_degree
    return -np.abs(values) if axis.qualifier in ("s", "w") else values


def _from_sexagesimal(cell: str, hemispheres: str) -> float | None:
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", cell.replace("´", "'")))
    text = re.sub("[”“]", '"', re.sub("[′’‘`]", "'", text)).replace("−", "-")
    if not (found := _SEXAGESIMAL.fullmatch(text[:100])):
        return None
    degrees, minutes, seconds = (
        float((found[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
    )
    side = (found["before"] or found["after"] or "").upper()
    contradicts = found["sign"] == "-" and side in ("N", "E")
    if max(minutes, seconds) > 60 or side not in hemispheres or contradicts:
        return None
    negative = found["sign"] == "-" or side in ("S", "W")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if negative else 1)


def points(table: Table, stated: CRS | None) -> tuple[Array, str | None]:
    """The rows' points, and the CRS that the headings imply."""
    has_xy = _axes(table.keys, _X) and _axes(table.keys, _Y)
    is_projected = stated is not None and not stated.is_geographic
    if has_degrees(table.keys) and not (has_xy and is_projected):
        x, y = longitudes_and_latitudes(table)
        implied = None if stated else "EPSG:4326"
    else:
        x, y = (_on_map(table, _axis(table, names), stated) for names in (_X, _Y))
        implied = None
    geometries: Array = shapely.points(x, y)
    geometries[np.isnan(x + y)] = None
    return geometries, implied


def _on_map(table: Table, axis: _Axis, crs: CRS | None) -> Array:
    if crs is None or crs.is_geographic:
        return table.numbers(axis.column, LENGTH) if axis.qualifier else _degrees(table, axis)
    metres = crs.axis_info[0].unit_conversion_factor
    factor = LENGTH.conversion(axis.qualifier).factor / metres if axis.qualifier else 1
    # "ft" over a State Plane grid means its own foot: the other would move a point by metres.
    return np.asarray(table.numbers(axis.column) * (1 if abs(factor - 1) < 1e-5 else factor))


def located(
    table: Table, stated: CRS | None, kinds: Sequence[int], review: Review
) -> tuple[Array, str | None]:
    """Each row's geometry, or else its point; and the CRS that the table implies."""
    name, column = table.path.name, _geometry_column(table)
    has_points = POINTS in kinds and has_coordinates(table.keys)
    if column is None and has_points:
        return points(table, stated)
    if column is None:
        column = next(n for n, key in enumerate(table.keys) if has_wkt([key]))
    shapes, crs = _shapes(table, column)
    if not has_coordinates(table.keys):
        return shapes, crs
    missing, heading = shapely.is_missing(shapes), quote(table.headings[column])
    try:
        spots, implied = points(table, stated)
    except InputError:  # They are only fields, then.
        return shapes, crs
    both = ~missing & ~shapely.is_missing(spots)
    # Within a degree, or a kilometre, the two are in one CRS.
    near = 1 if implied or (stated and stated.is_geographic) else 1000
    agree = both.any() and np.nanmedian(shapely.distance(shapes[both], spots[both])) < near
    dimensions = shapely.get_dimensions(shapes)
    is_unplaced = implied and not (agree or crs) and dimensions.max() < 1
    if has_points and (is_unplaced or not np.isin(dimensions, kinds).any()):
        review.warn(f"{name}: its coordinates are used, and not its WKT.", Kind.LEFT_OUT)
        return spots, implied
    if has_points and agree and (filled := missing & ~shapely.is_missing(spots)).any():
        shapes[filled] = spots[filled]
        review.warn(
            f"{name}: {filled.sum():,} of {filled.size:,} rows have no {heading}, and are taken as "
            "points at their coordinates.",
            Kind.ASSUMED,
        )
    if both.any() and not agree:
        review.warn(
            f"{name}: {heading} is used, and not its coordinates, which differ.", Kind.LEFT_OUT
        )
    return shapes, crs or (implied if agree else None)


def _geometry_column(table: Table) -> int | None:
    """By what it holds. A column headed shape may well hold words."""
    named = [n for n, key in enumerate(table.keys) if has_wkt([key])]
    found = []
    for column in dict.fromkeys([*named, *range(len(table.keys))]):
        cells = (row.cells[column] for row in table.rows[: None if column in named else 100])
        first = next((cell for cell in cells if not is_blank(cell)), "")
        if (
            _WKT.match(first)
            or _GEOJSON.match(first)
            or (column in named and _HEX_WKB.match(first))
        ):
            found.append(column)
    # An outline says more than the centroid beside it.
    outlines = (n for n in found if "point" not in table.rows[0].cells[n][:30].casefold())
    return next(outlines, next(iter(found), None))


def _shapes(table: Table, column: int) -> tuple[Array, str | None]:
    """From WKT, PostGIS's WKB or GeoJSON, with the CRS that they name."""
    table.column(table.keys[column])  # Refuses a column that is there twice.
    cells = np.array([row.cells[column] for row in table.rows], object)
    codes = {found[1] for cell in cells if (found := re.match(r"SRID=(\d{4,6});", cell))}
    texts = [None if is_blank(cell) else re.sub(r"^SRID=\d+;", "", cell) for cell in cells]
    with np.errstate(over="ignore"):  # WKB can look like a huge number.
        geometries: Array = shapely.from_wkt(np.array(texts, dtype=object), on_invalid="fix")
    for index in np.flatnonzero(shapely.is_missing(geometries)):
        if (text := texts[index]) and (binary := _HEX_WKB.fullmatch(text)):
            geometries[index] = shapely.from_wkb(binary[2], on_invalid="fix")
            codes |= {str(max(0, shapely.get_srid(geometries[index])))} - {"0"}
        elif text and _GEOJSON.match(text):
            geometries[index] = shapely.from_geojson(text, on_invalid="ignore")
        if text and geometries[index] is None:
            place = table.place(table.rows[index], column)
            if len(text) == _MOST_IN_A_CELL:
                raise InputError(
                    f"{place}: a spreadsheet cut it short. Export a GeoPackage instead."
                )
            raise InputError(f"{place}: {quote(text)} is not WKT. Mend it.")
    if len(codes) > 1:
        raise InputError(f"{table.path.name} mixes several SRIDs. Export it in one CRS.")
    return shapely.force_2d(geometries), f"EPSG:{codes.pop()}" if codes else None
