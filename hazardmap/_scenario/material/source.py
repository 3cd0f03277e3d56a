"""The ground's strength, from numbers, rasters and geology, and its stability."""

from collections.abc import Callable, Sequence

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, listing
from hazardmap._engine.tally import Tally
from hazardmap._formats.spatial_inputs import Constant, Field, Inputs, Patch, RasterField
from hazardmap._geo.grid import Tile
from hazardmap._physics.slope import Incline
from hazardmap._physics.stability import (
    Slab,
    Strength,
    dry_share,
    saturation_from_water_table,
    thickness_from_depth,
)
from hazardmap._physics.uncertainty import DRY_SHARE
from hazardmap._scenario.material.geology import LISTED_UNITS, NO_ROW, GeologyMap
from hazardmap._scenario.material.schema import (
    MATERIAL_KEYS,
    SPREAD_KEYS,
    STRENGTH_GROUPS,
    STRENGTH_KEYS,
    Material,
    Uncertainty,
)
from hazardmap._scenario.material.strength_table import StrengthTable, unit_name

_READY = "critical_acceleration_g"
Conversion = Callable[[Array], Array] | None


class MaterialSource:
    """Gives a slab for each cell or, if `is_ready_made`, a critical acceleration."""

    def __init__(self, settings: Material, uncertainty: Uncertainty | None, inputs: Inputs) -> None:
        self._fields: dict[str, Field] = {
            key: inputs.number_or_raster(f"material.{key}", getattr(settings, key))
            for key in settings._given(*MATERIAL_KEYS, "water_unit_weight_kn_m3")
        }
        self.geology = GeologyMap(settings.geology, inputs) if settings.geology else None
        table = self.geology.table if self.geology else None
        self._columns = table.columns if table else {}
        for key in uncertainty._given(*SPREAD_KEYS) if uncertainty else ():
            self._fields[key] = inputs.number_or_raster(
                f"uncertainty.{key}", getattr(uncertainty, key)
            )
        self._spread_keys = [key for key in SPREAD_KEYS if key in {*self._fields, *self._columns}]
        if table and self._spread_keys and not uncertainty:
            inputs.review.warn(
                f"{table.name} gives {', '.join(self._spread_keys)}, which is used only if the "
                "scenario has an [uncertainty] table.",
                Kind.LEFT_OUT,
            )
        self._has_spreads = uncertainty is not None
        self.is_ready_made = _READY in self._fields or _READY in self._columns
        self.is_dry_by_default = False
        if not settings.is_given:
            return
        if self.geology and not table:
            return  # What is missing cannot be told without the table.
        excluded = (
            {unit_name(unit) for unit in settings.geology.exclude} if settings.geology else ()
        )
        groups: list[Sequence[str]] = [(_READY,)] if self.is_ready_made else [*STRENGTH_GROUPS]
        for group in groups + [(key,) for key in self._spread_keys if uncertainty]:
            with inputs.review.reading("material"):
                self._require(group, table, {"", *excluded}, inputs.review)
        with inputs.review.reading("material"):
            given = [key for key in STRENGTH_KEYS if key in self._fields or key in self._columns]
            given += self._spread_keys
            if self.is_ready_made and given:
                raise InputError(
                    f"{_READY} stands instead of {', '.join(given)}. Remove one or the other, "
                    "here or in the geology table."
                )

    def _require(
        self, group: Sequence[str], table: StrengthTable | None, ignored: set[str], review: Review
    ) -> None:
        names, units = " or ".join(group), []
        in_table = any(key in self._columns for key in group)
        if table and in_table:
            blank = np.flatnonzero(table.blank_rows(group))
            units = [table.units[row] for row in blank if table.units[row] not in ignored]
        if any(key in self._fields for key in group):
            if table and units:
                review.warn(
                    f"{table.name} gives no {names} for {listing(units)}, so the scenario's is used.",
                    Kind.ASSUMED,
                )
        elif table and units:
            raise InputError(
                f"{table.name} gives no {names} for {listing(units)}. Fill that in, or give a "
                "value for all units in the scenario."
            )
        elif not in_table and "saturation" in group:
            self._fields["saturation"], self.is_dry_by_default = Constant(0.0), True
            review.warn(
                "no water is given, so the slopes are taken as dry, which is the most stable "
                "case. Give saturation or water_table_depth_m.",
                Kind.UNDERSTATED,
            )
        elif not in_table:
            where = f"[material] or as a column of {table.name}" if table else "[material]"
            raise InputError(f"{names} is missing. Add it under {where}.")

    def describe_units(self, tally: Tally) -> dict[str, dict[str, float]]:
        """The table's values for the units that are on the map."""
        if not (self.geology and (table := self.geology.table)):
            return {}
        return {
            unit: {key: float(v[row]) for key, v in self._columns.items() if not np.isnan(v[row])}
            for row, unit in enumerate(table.units)
            if unit in tally.seen[LISTED_UNITS]
        }

    def describe_fields(self) -> dict[str, float | str]:
        """[material]'s numbers, and the names of its rasters."""
        return {
            key: field.reader.about.name if isinstance(field, RasterField) else field.value
            for key, field in self._fields.items()
            if isinstance(field, RasterField | Constant) and key not in SPREAD_KEYS
        }

    @property
    def kinds_at_one_slope(self) -> float:
        """The most different grounds that there can be."""
        if any(isinstance(field, RasterField) for field in self._fields.values()):
            return np.inf
        return max(map(len, self._columns.values()), default=1)

    @property
    def has_spread_of_water(self) -> bool:
        keys = self._spread_keys if self._has_spreads else ()
        return "saturation_sd" in keys or ("thickness_cov" in keys and self._has_water_table)

    @property
    def _has_water_table(self) -> bool:
        return "water_table_depth_m" in {*self._fields, *self._columns}

    def units(self, patch: Patch) -> Array:
        """Each cell's row of the geology table, or 0 if there is none."""
        rows = self._rows(patch)
        return np.broadcast_to(0 if rows is None else rows, patch.tile.shape)

    def patch_of_unit(self, unit: int, cells: int) -> Patch:
        """A row of cells that is on no map, and so only for a material without rasters."""
        read = {id(self.geology): np.full((1, cells), unit)}
        return Patch(Tile(0, 0, 1, cells), Tally(), np.ones((1, cells), bool), read)

    def critical_acceleration_g(self, patch: Patch) -> Array:
        return self._values(patch, self._rows(patch), {_READY: None})

    def spreads(self, patch: Patch, incline: Incline) -> dict[str, Array]:
        rows, keys = self._rows(patch), self._spread_keys if self._has_spreads else ()
        found = {key: self._values(patch, rows, {key: None}) for key in keys}
        if "thickness_cov" in found and self._has_water_table:
            thickness_m = self._thickness_m(patch, incline, rows)
            ways: dict[str, Conversion] = {
                "saturation": lambda share: 0 * share,
                "water_table_depth_m": lambda depth: dry_share(depth, thickness_m, incline),
            }
            found[DRY_SHARE] = self._values(patch, rows, ways)
        return found

    def strength(self, patch: Patch, incline: Incline) -> Strength:
        rows, keys = self._rows(patch), {*self._fields, *self._columns}
        by_unit_alone = all(
            isinstance(self._fields[key], Constant) for key in self._fields.keys() & STRENGTH_KEYS
        )
        if rows is None or not by_unit_alone or keys & {"depth_m", "water_table_depth_m"}:
            return Strength.of(self._slab(patch, incline, rows))
        # Then it is worked out once for each row of the table, and once for no row.
        each_row = np.r_[np.arange(len(next(iter(self._columns.values())))), NO_ROW]
        by_row = Strength.of(self._slab(patch, incline, each_row))
        return Strength(*(part.take(rows, mode="wrap") for part in by_row))

    def slab(self, patch: Patch, incline: Incline) -> Slab:
        return self._slab(patch, incline, self._rows(patch))

    def _slab(self, patch: Patch, incline: Incline, rows: Array | None) -> Slab:
        def plain(key: str) -> Array:
            return self._values(patch, rows, {key: None})

        thickness_m = self._thickness_m(patch, incline, rows)
        saturation = self._values(
            patch,
            rows,
            {
                "saturation": None,
                "water_table_depth_m": lambda depth: saturation_from_water_table(
                    depth, thickness_m, incline
                ),
            },
        )
        return Slab(
            plain("cohesion_kpa"),
            plain("friction_deg"),
            plain("unit_weight_kn_m3"),
            thickness_m,
            saturation,
            plain("water_unit_weight_kn_m3"),
        )

    def _thickness_m(self, patch: Patch, incline: Incline, rows: Array | None) -> Array:
        return self._values(
            patch,
            rows,
            {"thickness_m": None, "depth_m": lambda depth: thickness_from_depth(depth, incline)},
        )

    def _rows(self, patch: Patch) -> Array | None:
        return patch.once(self.geology) if self.geology else None

    def _values(self, patch: Patch, rows: Array | None, ways: dict[str, Conversion]) -> Array:
        """One property from the keys that can give it: the table's value, or else the field's."""
        values = np.asarray(np.nan)
        for key, convert in ways.items():
            if key in self._fields:
                values = patch.once(self._fields[key])
                values = convert(values) if convert else values
        if rows is None:
            return values
        for key, convert in ways.items():
            if key in self._columns:
                by_unit = self._columns[key][rows]
                by_unit = convert(by_unit) if convert else by_unit
                values = np.where(np.isnan(by_unit), values, by_unit)
        return np.where(rows == NO_ROW, np.nan, values)
