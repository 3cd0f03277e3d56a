"""The terrain: the output grid, and the slope of each of its cells."""

from dataclasses import dataclass

import numpy as np

from hazardmap._core.arrays import Array, Places
from hazardmap._core.caching import tile_property
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, blame, percent
from hazardmap._core.quantities import QUANTITIES
from hazardmap._core.units import ANGLE, GRADIENT
from hazardmap._engine.tally import Key, Spread, Tally
from hazardmap._formats.dem import settle_heights
from hazardmap._formats.rasters.raster import Raster
from hazardmap._formats.spatial_inputs import INPUT_VALUES, CheckedReader, Inputs, Patch
from hazardmap._formats.vectors.features import POLYGONS, read_features
from hazardmap._geo.geodesy import CellMetric, Geodesy
from hazardmap._geo.grid import Tile
from hazardmap._geo.polygon_cells import Polygons
from hazardmap._physics.slope import Incline, precise_rise_at, rise_per_cell
from hazardmap._scenario.terrain.schema import Terrain

_STEEPEST_USUAL_DEG = 65
# No ground stands this far above or below both of two opposite neighbours: in cells, and at least.
_SPIKE_CELLS, _LEAST_SPIKE_M = 3, 30
TERRAIN = Key("terrain")
_WANTED = Key("wanted")
_VERY_STEEP = Key("very_steep")
_SPIKES = Key("spikes")
_CLIFFS_TO_ZERO = Key("cliffs to zero")
_LEVEL_AT_ZERO = Key("level at zero")


@dataclass(frozen=True)
class Ground:
    """The terrain of one tile. Its slope is NaN where there is nothing to compute."""

    incline: Incline
    rises: tuple[Array | float, Array | float]  # To the east and to the north.
    metric: CellMetric
    # With a border of one cell. None where the slope is given.
    padded_heights_m: Array | None

    @tile_property
    def cell_area_m2(self) -> Array:
        return self.metric.area_m2

    @property
    def heights_m(self) -> Array | None:
        return None if self.padded_heights_m is None else self.padded_heights_m[1:-1, 1:-1]

    def precise_incline(self, at: Places) -> Incline:
        """Of some cells, in double precision."""
        if self.padded_heights_m is None:
            return Incline(*(part[at] for part in self.incline))
        shape = self.incline.degrees.shape
        metric = CellMetric(*(np.broadcast_to(part, shape)[at] for part in self.metric))
        return Incline.from_rises(*metric.on_ground(*precise_rise_at(self.padded_heights_m, at)))


class TerrainSource:
    def __init__(self, settings: Terrain, inputs: Inputs) -> None:
        self.key = "terrain.dem" if settings.dem else "terrain.slope"
        self._sea_level_m = settings.sea_level_m
        self._area: Polygons | None = None
        review = inputs.review
        with review.reading(self.key):
            tiles = settings.dem or settings.slope or []
            raster = inputs.open_raster([tile.raster_options(settings.crs) for tile in tiles])
            with blame(raster.name):
                inputs.geodesy = self.geodesy = Geodesy(raster.grid)
            self.slope_units = self.vertical_units = None
            if settings.dem:
                quantity = "elevation_m"
                self.vertical_units = settle_heights(raster, settings, review)
            else:
                self.slope_units = _slope_units(raster, settings)
                quantity = f"slope_{self.slope_units}"
                raster.convert_to(quantity, review, settings.slope_units, "slope_units")
            self.about = inputs.register(
                self.key, raster.name, raster.grid.describe_extent(), quantity
            )
            self.reader = CheckedReader(self.about, raster)
            inputs.samplers.append(self.reader.read)
        if settings.area:
            with review.reading("terrain.area"):
                area = read_features(settings.area.vector_options(), review, kinds=[POLYGONS])
                self._area = Polygons(area, inputs.need_geodesy(), review)

    def read(self, tile: Tile, tally: Tally) -> tuple[Ground, Patch] | None:
        """None for a tile with no terrain."""
        wanted = None if self._area is None else self._area.owners(tile) >= 0
        tally.counts[_WANTED] += tile.height * tile.width if wanted is None else int(wanted.sum())
        if wanted is not None and not wanted.any():
            return None
        metric, rises, heights = self.geodesy.metric(tile), None, None
        if self.slope_units is None:
            heights = self.reader.read(tile.padded(1), tally)
            values, (per_col, per_row) = heights[1:-1, 1:-1], rise_per_cell(heights)
            self._count_spikes(heights, tally)
            if self._sea_level_m is not None:  # After the slope, so that sea cliffs keep theirs.
                sea = values <= self._sea_level_m
                tally.counts[_WANTED] -= int((sea if wanted is None else sea & wanted).sum())
                wanted = ~sea if wanted is None else wanted & ~sea
            if wanted is not None:
                per_col[~wanted] = np.nan
            rises = metric.on_ground(per_col, per_row)
            incline = Incline.from_rises(*rises)
        else:
            values = self.reader.read(tile, tally).astype(np.float64)
            values = values if wanted is None else np.where(wanted, values, np.nan)
            if self.slope_units == "degrees":
                incline = Incline.from_degrees(values)
            else:
                incline = Incline.from_gradient(values * GRADIENT.sizes[self.slope_units])
        patch = Patch(tile, tally, ~np.isnan(incline.degrees))
        tally.count(TERRAIN, patch.has_terrain)
        tally.count(_VERY_STEEP, incline.degrees > _STEEPEST_USUAL_DEG)
        if self.slope_units is None and (at_zero := values == 0).any():
            tally.count(_CLIFFS_TO_ZERO, at_zero & (incline.degrees > 45))
            tally.count(_LEVEL_AT_ZERO, at_zero & (incline.degrees == 0))
        patch.observe(self.key, values)
        if not patch.has_terrain.any():
            return None
        return Ground(incline, rises or (0.0, 0.0), metric, heights), patch

    def _possible_heights_m(self, tile: Tile) -> Array:
        heights = self.reader.source.read(tile, set())
        if (possible := QUANTITIES["elevation_m"]).fault(heights):  # On the map it is an error.
            heights[(heights < possible.least) | (heights > possible.most)] = np.nan
        return heights

    def land(self, tile: Tile) -> tuple[Array, Array]:
        """The heights of any window, also outside terrain.area, and where they are unknown.

        They are NaN there, and at sea. This is how a tile reads the ground about it.
        """
        heights = self._possible_heights_m(tile)
        unknown = np.isnan(heights)
        if self._sea_level_m is not None:
            heights[heights <= self._sea_level_m] = np.nan
        return heights, unknown

    def surroundings(self, tile: Tile) -> tuple[Array, Array, Array]:
        """Heights and the rise east and north of all the land, also outside terrain.area."""
        heights = self._possible_heights_m(tile.padded(1))
        values, (per_col, per_row) = heights[1:-1, 1:-1], rise_per_cell(heights)
        if self._sea_level_m is not None:
            sea = values <= self._sea_level_m
            values[sea] = per_col[sea] = per_row[sea] = np.nan
        east, north = self.geodesy.metric(tile).on_ground(per_col, per_row)
        east[np.isnan(north)] = np.nan
        north[np.isnan(east)] = np.nan
        return values, east, north

    def _count_spikes(self, heights: Array, tally: Tally) -> None:
        limit_m = max(_SPIKE_CELLS * max(self.geodesy.cell_size_m), _LEAST_SPIKE_M)
        spikes = np.asarray(False)
        for lines, turn in ((heights[:, 1:-1], False), (heights[1:-1].T, True)):
            steps = np.diff(lines, axis=0)
            if np.fmax.reduce(steps, axis=None) > limit_m:
                up, down = steps > limit_m, steps < -limit_m
                lone = (up[:-1] & down[1:]) | (down[:-1] & up[1:])
                spikes = spikes | (lone.T if turn else lone)
        if spikes.any():
            tally.count(_SPIKES, spikes)
            tally.spreads[_SPIKES] += Spread.range_of(heights[1:-1, 1:-1][spikes])

    def cells_to_cover(self, key: str, tally: Tally) -> int:
        """The terrain should cover the wanted area, and any other input the terrain."""
        return tally.counts[_WANTED if key == self.key else TERRAIN]

    def judge(self, tally: Tally, review: Review, *, for_displacement: bool) -> None:
        """Warn of terrain that looks misread, or that is too coarse for the method."""
        if (
            self.slope_units is None
            and (lowest := tally.spreads[INPUT_VALUES.of(self.key)].minimum) < -450
        ):
            review.warn(
                f"{self.about.name} goes down to {lowest:g} m. Is that sea floor, or a mark for "
                'missing data? Name a mark with { path = "...", nodata = ... }. Leave out the sea '
                "with sea_level_m = 0 under [terrain].",
                Kind.SUSPECT_INPUT,
            )
        if count := tally.counts[_SPIKES]:
            low, high = tally.spreads[_SPIKES].minimum, tally.spreads[_SPIKES].maximum
            review.warn(
                f"{self.about.name} has {count:,} lone pits or spikes that no ground has, at "
                f"{low:g}{f' to {high:g}' * (high > low)} m. The slopes around them are false. "
                'Mend them; or, if that marks missing data, name it: { path = "...", nodata = ... }.',
                Kind.SUSPECT_INPUT,
            )
        if (level := tally.counts[_LEVEL_AT_ZERO]) > 0.005 * tally.counts[TERRAIN]:
            review.warn(
                f"{percent(level, tally.counts[TERRAIN])} of {self.about.name} is level at a "
                "height of 0, and counts as ground of low hazard. If that is the sea, leave it out "
                "with sea_level_m = 0 under [terrain].",
                Kind.ASSUMED,
            )
        if tally.counts[_CLIFFS_TO_ZERO] >= 10:
            review.warn(
                f"{self.about.name} has cliffs that end at a height of exactly 0. If 0 fills "
                'missing ground, say so: { path = "...", nodata = 0 }.',
                Kind.SUSPECT_INPUT,
            )
        if tally.counts[_VERY_STEEP] > 0.05 * tally.counts[TERRAIN]:
            review.warn(
                f"over 5 % of {self.about.name} is steeper than {_STEEPEST_USUAL_DEG}°. "
                "Check its units and its CRS.",
                Kind.SUSPECT_INPUT,
            )
        if for_displacement and (size_m := max(self.geodesy.cell_size_m)) > 35:
            review.warn(
                f"cells of {size_m:.0f} m smooth away short steep slopes, so the map "
                "understates their hazard. Use finer terrain if there is any.",
                Kind.UNDERSTATED,
            )


def _slope_units(raster: Raster, settings: Terrain) -> str:
    first = raster.bands[0]
    unit = settings.slope_units or first.options.unit or next(iter(first.units.of_values), None)
    if found := unit and ("degrees" if ANGLE.find(unit) else GRADIENT.name(unit)):
        return found
    cause = f"is in {unit!r}, which is no known unit of slope" if unit else "could be in any unit"
    raise InputError(
        f'{raster.name} {cause}. Add slope_units = "degrees", "percent" or "gradient".'
    )
