"""Shaking that a table gives at scattered sites."""

import re

import numpy as np
import shapely

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, quote, suggest
from hazardmap._core.quantities import QUANTITIES
from hazardmap._core.units import Units, is_unit
from hazardmap._formats.crs import parse_crs
from hazardmap._formats.rasters.units import StatedUnits
from hazardmap._formats.settings.files import ShakingFile
from hazardmap._formats.spatial_inputs import Inputs, Patch
from hazardmap._formats.tables.read import read_table
from hazardmap._formats.tables.table import Table, column_key, split_cell
from hazardmap._formats.vectors import places
from hazardmap._geo.geodesy import WGS84, transformer
from hazardmap._geo.grid import describe_extent
from hazardmap._geo.scattered import Lattice, Sites, lattice_step

_NODES_PER_SPACING = 32
# Of the largest value. The logarithm of less would drag its whole triangles down.
_NEGLIGIBLE = 1e-5


def site_places(table: Table, crs: str | None) -> tuple[Array, Array]:
    """The longitude and latitude of each row."""
    if crs or not places.has_degrees(table.keys):
        if not crs:
            raise InputError(f"{table.path.name} has x and y, but no CRS. Give the crs key.")
        points = places.points(table, stated := parse_crs(crs))[0]
        x, y = shapely.get_x(points).tolist(), shapely.get_y(points).tolist()
        longitude, latitude = np.array(transformer(stated, WGS84).transform(x, y))
    else:
        longitude, latitude = places.longitudes_and_latitudes(table, checked=True)
    for index in np.flatnonzero(~np.isfinite(longitude + latitude))[:1]:
        raise InputError(
            f"{table.path.name}, line {table.rows[index].line} has no place. Give it one."
        )
    return longitude, latitude


class SiteValues:
    """Its logarithm is interpolated, since shaking falls off as a power of distance.

    A site of 0 has none, and takes away only its own share.
    """

    def __init__(self, key: str, file: ShakingFile, inputs: Inputs) -> None:
        review, quantity, name = inputs.review, key.rpartition(".")[2], file.file.name
        about, wanted = QUANTITIES[quantity], "longitude and latitude, or x and y"
        table = read_table(
            file.table_options(), review, is_header=places.has_coordinates, wanted=wanted
        )
        if (column := table.column(column_key(file.column or ""))) is None:
            others = suggest(file.column or "", table.headings)
            raise InputError(f"{name} has no column {quote(file.column)}. {others}")
        values = _in_our_unit(table, column, quantity, file, review)
        table.refuse_impossible(column, values, about)
        longitude, latitude = site_places(table, file.crs)
        if not (known := ~np.isnan(values)).any():
            raise InputError(f"{name}: column {quote(file.column)} is empty. Choose another.")
        if not known.all():
            review.warn(
                f"{name}: {(~known).sum():,} sites have no value, and are left out.", Kind.LEFT_OUT
            )
        self._key, self._geodesy = key, inputs.need_geodesy()
        self._sites = Sites(name, longitude[known], latitude[known], self._geodesy, review)
        self._step = lattice_step(self._geodesy, self._sites.spacing_m / _NODES_PER_SPACING, 2)
        values = values[known]
        self._shaken = values > _NEGLIGIBLE * values.max()
        self._logs = np.log(np.where(self._shaken, values, 1))
        if count := (self._sites.bear_on_map & ~self._shaken).sum():
            review.warn(
                f"{name} gives 0, or next to it, at {count:,} of the sites around the map, and "
                "shaking falls in a straight line toward them. If 0 marks a site that was not "
                f'computed, say so: {{ path = "{file.written}", column = "{file.column}", nodata = 0 }}.',
                Kind.UNDERSTATED,
            )
        inputs.register(key, name, extent_of_sites(longitude, latitude), quantity)

    def values(self, patch: Patch) -> Array:
        lattice = Lattice.of(patch.tile, self._geodesy.grid, self._step)
        sites, weights, enclosed = self._sites.weights(lattice)
        weights = weights * self._shaken[sites]
        share = weights.sum(axis=1)
        logs = (self._logs[sites] * weights).sum(axis=1) / np.maximum(share, 1e-300)
        if self._shaken.all():
            values = np.exp(lattice.at_cells(logs))
        else:  # A node with no share has no logarithm, so the share weighs the logarithms too.
            at_cells = lattice.at_cells(share).clip(0)
            mean = lattice.at_cells(logs * share) / np.maximum(at_cells, np.float32(1e-6))
            values = np.exp(mean) * at_cells
        values = np.where(enclosed, values, np.float32(np.nan))
        patch.observe(self._key, values)
        return values


def _in_our_unit(
    table: Table, column: int, quantity: str, file: ShakingFile, review: Review
) -> Array:
    """The heading and the keys count as they do for a raster. A cell's own unit comes first."""
    units = QUANTITIES[quantity].units
    assert units
    stated = StatedUnits(table.path.name, _units_in(table.headings[column], units))
    conversion = stated.conversion(quantity, file.unit, file.scale, review, written=file.written)
    values = table.numbers(column, units)
    is_bare = np.array([not split_cell(row.cells[column])[1] for row in table.rows])
    values[is_bare & (values == file.nodata)] = np.nan
    with np.errstate(over="ignore"):
        return np.where(is_bare, conversion(values * file.scale), values)


def _units_in(heading: str, units: Units) -> tuple[str, ...]:
    """A unit in brackets counts even if it is of another kind, or a multiple such as 0.01 g."""
    words = column_key(heading).split("_")
    endings = ("_".join(words[cut:]) for cut in range(1, len(words)))
    ending = next(filter(units.find, endings), None)
    if bracketed := re.search(r"[(\[](.+)[)\]]\s*$", heading):
        is_multiple = ending and re.fullmatch(r"[x×]? ?\d[^,;]*", bracketed[1])
        if is_unit(bracketed[1]) or is_multiple:
            return (bracketed[1],)
    return (ending,) if ending else ()


def extent_of_sites(longitude: Array, latitude: Array) -> str:
    return describe_extent(
        (longitude.min(), latitude.min(), longitude.max(), latitude.max()), WGS84
    )
