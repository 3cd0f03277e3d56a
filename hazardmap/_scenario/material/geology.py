"""A geology map and its table: which row of strengths each cell takes."""

from contextlib import suppress

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, listing, percent
from hazardmap._engine.tally import Key, Spread, Tally
from hazardmap._formats.rasters.attribute_table import attribute_table
from hazardmap._formats.spatial_inputs import INPUT_VALUES, Inputs, Patch, RasterField
from hazardmap._formats.vectors.features import POLYGONS, choose_field, field_of, read_features
from hazardmap._geo.polygon_cells import Polygons, extent_of
from hazardmap._scenario.material.schema import Geology
from hazardmap._scenario.material.strength_table import StrengthTable, unit_name

KEY = "material.geology.map"
NO_ROW = -1
LISTED_UNITS = Key("listed units")
_UNLISTED_UNITS = Key("unlisted units")


class GeologyMap:
    def __init__(self, settings: Geology, inputs: Inputs, key: str = "material.geology") -> None:
        review, self._key = inputs.review, f"{key}.map"
        self._name = settings.map.file.name
        self._excluded = {unit_name(unit) for unit in settings.exclude} | {""}
        self._source: Polygons | RasterField | None = None
        self._names: dict[float, str] = {}  # A raster's codes, by its attribute table.
        self._units = np.array([], dtype=str)
        self.table: StrengthTable | None = None
        # Where either file is not Unicode, the other's names show which code page it is in.
        expected = [settings.field or ""]
        if expected[0].isascii():
            with suppress(InputError):
                expected = StrengthTable(settings, Review()).units
        with review.reading(self._key):
            if settings.map.holds_raster(review):
                self._source = self._open_raster(settings, inputs)
            else:
                self._source = self._read_polygons(settings, inputs, expected)
        with review.reading(f"{key}.table"):
            self.table = StrengthTable(settings, review, [*self._units, *self._names.values()])

    def _open_raster(self, settings: Geology, inputs: Inputs) -> RasterField:
        raster = inputs.open_raster([settings.map.raster_options()])
        if settings.field:
            for band in raster.bands:
                self._take_names(
                    attribute_table(band, settings.map.encoding), settings, inputs.review
                )
        return inputs.resampled(self._key, self._name, raster, None, interpolate=False)

    def _take_names(
        self, fields: dict[str, dict[float, str]], settings: Geology, review: Review
    ) -> None:
        try:
            names = fields[choose_field(self._name, settings.field or "", list(fields))]
        except InputError as error:  # The field may still name the table's column of codes.
            cause = str(error) if fields else f"{self._name} has no attribute table for field."
            review.warn(f"{cause} Its units are taken to be its codes.", Kind.ASSUMED)
            return
        for code, name in names.items():
            if self._names.setdefault(code, unit_name(name)) != unit_name(name):
                raise InputError(
                    f"the tiles of {self._name} name code {code:g} in two ways. Mend that."
                )

    def _read_polygons(self, settings: Geology, inputs: Inputs, expected: list[str]) -> Polygons:
        review = inputs.review
        features = read_features(settings.map.vector_options(expected), review, kinds=[POLYGONS])
        names = field_of(features, settings.field or "unit")
        polygons = Polygons(features, geodesy := inputs.need_geodesy(), review)
        grid = geodesy.grid
        inputs.register(self._key, self._name, extent_of(features), None)
        self._units, self._unit_of_polygon = np.unique(
            [unit_name(value) for value in names[polygons.near]], return_inverse=True
        )
        if unnamed := np.count_nonzero(self._units[self._unit_of_polygon] == ""):
            review.warn(
                f"{self._name}: {unnamed:,} polygons name no unit, and give no data.",
                Kind.NOT_EXAMINED,
            )
        if (share := polygons.disputed_share(self._unit_of_polygon, grid)) > 0.002:
            review.warn(
                f"{self._name}: polygons of different units overlap on about {percent(share, 1)} "
                "of the ground. The one that comes later in the file is used.",
                Kind.ASSUMED,
            )
        return polygons

    def values(self, patch: Patch) -> Array:
        """Each cell's row in the table, or NO_ROW."""
        if isinstance(self._source, Polygons):
            return self._rows_of_polygons(self._source, patch)
        if self._source is None:  # It is unreadable, and that is on record.
            return np.full(patch.tile.shape, NO_ROW)
        values = self._source.values(patch)
        covered = patch.has_terrain & ~np.isnan(values)
        codes = np.unique(values[covered])
        rows = np.array([*(self._row(self._unit_of(code), patch.tally) for code in codes), NO_ROW])
        return np.where(covered, rows[np.searchsorted(codes, values)], NO_ROW)

    def _unit_of(self, code: float) -> str:
        """Its name, unless only the code itself is in the table or excluded."""
        name, number = self._names.get(float(code)), unit_name(code)
        has_number, has_name = (
            bool(
                self.table
                and each
                and (each in self._excluded or self.table.row_of(each) is not None)
            )
            for each in (number, name)
        )
        return (
            name
            if name and (has_name or not has_number) and number not in self._excluded
            else number
        )

    def _rows_of_polygons(self, polygons: Polygons, patch: Patch) -> Array:
        owners = polygons.owners(patch.tile)
        if not patch.is_full:
            owners[~patch.has_terrain] = -1
        patch.tally.spreads[INPUT_VALUES.of(self._key)] += Spread(
            int(np.count_nonzero(owners >= 0)), 0, 0
        )
        cells = owners.ravel()
        present = np.unique(np.r_[cells[0], cells[1:][cells[1:] != cells[:-1]]])
        rows = np.full(self._unit_of_polygon.size + 1, NO_ROW)  # The last is for no polygon.
        for polygon in present[present >= 0]:
            rows[polygon] = self._row(str(self._units[self._unit_of_polygon[polygon]]), patch.tally)
        return np.asarray(rows.take(owners, mode="wrap"))

    def _row(self, unit: str, tally: Tally) -> int:
        if unit in self._excluded or self.table is None:
            return NO_ROW
        row = self.table.row_of(unit)
        if row is None and len(tally.seen[_UNLISTED_UNITS.of(self._key)]) < 1000:
            tally.seen[_UNLISTED_UNITS.of(self._key)].add(unit)
        if row is None:
            return NO_ROW
        tally.seen[LISTED_UNITS].add(self.table.units[row])
        return row

    def refuse_unlisted_units(self, tally: Tally) -> None:
        if self.table and (unlisted := sorted(tally.seen[_UNLISTED_UNITS.of(self._key)])):
            has_names = not all(map(str.isdigit, self.table.units))
            remedy = " If it has an attribute table, give field." * (
                has_names and isinstance(self._source, RasterField) and not self._names
            )
            if not "".join([*unlisted, *self.table.units]).isascii():
                remedy += " If names look wrong, give that file's encoding key."
            raise InputError(
                f"these units of {self._name} are not in {self.table.name}: "
                f"{listing(unlisted, most=100)}. Add a row for each, or leave one unmapped "
                'with exclude = ["..."].' + remedy
            )
