"""Anything spatial is a number or a file. Here either becomes values on a tile."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar, cast

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.caching import tile_property
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, blame
from hazardmap._core.quantities import QUANTITIES
from hazardmap._engine.gdal import gdal_session
from hazardmap._engine.tally import Key, Spread, Tally
from hazardmap._formats.rasters.band import RasterOptions
from hazardmap._formats.rasters.raster import Gridded, Raster
from hazardmap._formats.settings.files import RasterFile
from hazardmap._geo.geodesy import Geodesy
from hazardmap._geo.grid import Tile
from hazardmap._geo.polygon_cells import no_overlap
from hazardmap._geo.resample import Resampler
from hazardmap._physics.shaking import SIGMA_OF

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)
# Each of an input's key: its range and coverage, and what its reader has noticed.
INPUT_VALUES = Key("input")
REMARKS = Key("remarks on")


@dataclass(frozen=True)
class Patch:
    """A tile that is being worked on."""

    tile: Tile
    tally: Tally
    has_terrain: Array
    _read: dict[int, Any] = field(default_factory=dict)

    @tile_property
    def is_full(self) -> bool:
        return bool(self.has_terrain.all())

    def once(self, source: "Source[T]") -> T:
        """The values that several steps may ask for."""
        if id(source) not in self._read:
            self._read[id(source)] = source.values(self)
        return cast(T, self._read[id(source)])

    def observe(self, key: str, values: Array) -> None:
        """Record an input's range and coverage over the terrain."""
        self.tally.spreads[INPUT_VALUES.of(key)] += Spread.range_of(
            values if self.is_full else values[self.has_terrain]
        )


class Source(Protocol[T_co]):
    def values(self, patch: Patch) -> T_co: ...


# It gives an array that broadcasts to the tile.
Field = Source[Array]


@dataclass(frozen=True)
class FileInput:
    """An input whose range and coverage are tallied under `key`."""

    key: str
    name: str
    extent: str
    quantity: str | None


@dataclass(frozen=True)
class Constant:
    value: float

    def values(self, patch: Patch) -> Array:
        return np.asarray(self.value)


@dataclass(frozen=True)
class CheckedReader:
    """Reads a source's own cells, so that an impossible one cannot hide in an interpolation."""

    about: FileInput
    source: Gridded

    def read(self, tile: Tile, tally: Tally) -> Array:
        with blame(self.about.key):
            values = self.source.read(tile, tally.seen[REMARKS.of(self.about.key)])
            if self.about.quantity and (fault := QUANTITIES[self.about.quantity].fault(values)):
                raise InputError(
                    f"{self.about.name}: {fault} If it marks missing data, name it: "
                    '{ path = "...", nodata = ... }.'
                )
        return values


@dataclass(frozen=True)
class RasterField:
    reader: CheckedReader
    resampler: Resampler

    @property
    def precision(self) -> type:
        """Critical acceleration is a small difference, so strengths need all their digits."""
        return np.float32 if self.reader.about.quantity in SIGMA_OF else np.float64

    def sample(self, tile: Tile, tally: Tally) -> Array:
        return self.resampler.sample(
            tile, lambda window: self.reader.read(window, tally), self.precision
        )

    def values(self, patch: Patch) -> Array:
        values: Array = self.sample(patch.tile, patch.tally).astype(self.precision, copy=False)
        patch.observe(self.reader.about.key, values)
        return values


@dataclass
class Inputs:
    """Opens a scenario's inputs and keeps account of them."""

    review: Review
    # None while the terrain is unreadable. Other inputs are then still checked by themselves.
    geodesy: Geodesy | None = None
    files: list[FileInput] = field(default_factory=list)
    # Each reads one raster by itself, on a tile of the terrain.
    samplers: list[Callable[[Tile, Tally], Array]] = field(default_factory=list)
    _rasters: list[Raster] = field(default_factory=list)

    def open_raster(self, parts: Sequence[RasterOptions]) -> Raster:
        self._rasters.append(Raster(parts, self.review))
        return self._rasters[-1]

    def beside(self, review: Review) -> "Inputs":
        """With an account of its own. Its files close with these."""
        return Inputs(review, _rasters=self._rasters)

    def register(self, key: str, name: str, extent: str, quantity: str | None) -> FileInput:
        self.files.append(FileInput(key, name, extent, quantity))
        return self.files[-1]

    def need_geodesy(self) -> Geodesy:
        if self.geodesy is None:
            raise InputError()  # The terrain's own problem is on record.
        return self.geodesy

    def number_or_raster(self, key: str, setting: float | RasterFile) -> Field:
        """The key's last part names the quantity. A problem is left in the review."""
        quantity = key.rpartition(".")[2]
        with self.review.reading(key):
            if isinstance(setting, RasterFile):
                raster = self.open_raster([setting.raster_options()])
                raster.convert_to(quantity, self.review)
                interpolate = setting.resampling == "bilinear"
                return self.resampled(key, raster.name, raster, quantity, interpolate=interpolate)
            if doubt := QUANTITIES[quantity].doubt(setting):
                self.review.warn(doubt, Kind.SUSPECT_INPUT)
            return Constant(setting)
        return Constant(np.nan)

    def resampled(
        self,
        key: str,
        name: str,
        source: Gridded,
        quantity: str | None,
        *,
        interpolate: bool,
        required: bool = True,
    ) -> RasterField:
        """A `required` input is one that the map needs, and whose coverage is reported."""
        geodesy, extent = self.need_geodesy(), source.grid.describe_extent()
        resampler = Resampler(geodesy, source.grid, interpolate=interpolate)
        if not resampler.may_overlap():
            raise no_overlap(name, extent, geodesy.grid)
        geodesy.judge_datum(name, source.grid.crs, self.review)
        about = FileInput(key, name, extent, quantity)
        self.files += [about] if required else []
        resampled = RasterField(CheckedReader(about, source), resampler)
        self.samplers.append(resampled.sample)
        return resampled

    def close(self) -> None:
        for raster in self._rasters:
            raster.close()


@contextmanager
def open_inputs() -> Iterator[Inputs]:
    with gdal_session(), closing(Inputs(Review())) as inputs:
        yield inputs
