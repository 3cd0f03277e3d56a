"""References to files in settings, each with the keys that say how to read it."""

import codecs
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    PrivateAttr,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, nearest, quote
from hazardmap._core.memory import InMemory, ObjectKind
from hazardmap._core.units import ACCELERATION
from hazardmap._formats.archives import stored_files
from hazardmap._formats.rasters.band import RasterOptions
from hazardmap._formats.rasters.downloads import is_raster
from hazardmap._formats.records.record import Record, read_record
from hazardmap._formats.settings.base import Crs, Number, Settings, Text
from hazardmap._formats.settings.load import SettingsSource
from hazardmap._formats.tables.read import TableOptions
from hazardmap._formats.vectors.features import VectorOptions


def _known_encoding(value: str) -> str:
    try:
        b"\0\0\0\0".decode(codecs.lookup(value).name, errors="ignore")
    except (LookupError, ValueError) as error:
        raise InputError(
            f'{quote(value)} is not a known encoding. Try "cp1252" or "cp932" (Shift-JIS).'
        ) from error
    return value


def _number_or_file(value: Any) -> str:
    return "<file>" if isinstance(value, str | dict | InMemory | File) else "<plain>"


class File(Settings):
    """A path, or a table with a path and how to read it. Paths start at the settings file."""

    path: str
    _folder: Path = PrivateAttr(default=Path())
    _memory: InMemory | None = PrivateAttr(default=None)
    # The kinds of object that can stand for it.
    _TAKES: ClassVar[tuple[ObjectKind, ...]] = ()

    @classmethod
    def _as_table(cls, value: Any) -> Any:
        value = str(value) if isinstance(value, Path) else value
        return {"path": value} if isinstance(value, str | InMemory) else value

    @model_validator(mode="wrap")
    @classmethod
    def _locate(cls, value: Any, handler: Callable[[Any], Self], info: ValidationInfo) -> Self:
        table, memory = cls._as_table(value), None
        if isinstance(table, dict) and isinstance(table.get("path"), InMemory):
            memory = table["path"]
            table = table | {"path": memory.name}
            if memory.kind not in cls._TAKES:
                takes = " or ".join(["path", *cls._TAKES])
                raise InputError(f"a {memory.kind} cannot stand here. Give a {takes}.")
        file = handler(table)
        if info.context:
            file._folder = info.context["folder"]
        file._memory = memory or file._memory
        return file if file._memory else file._if_found()

    @property
    def memory(self) -> InMemory | None:
        return self._memory

    @property
    def written(self) -> str:
        """The path as a remedy should repeat it, between double quotes."""
        return self.path.replace("\\", "/")

    @property
    def file(self) -> Path:
        if self._memory:
            return Path(self.path)
        as_written = self._folder / self.path
        if "\\" in self.path and not as_written.exists():
            return self._folder / self.path.replace("\\", "/")
        return as_written

    def _if_found(self) -> Self:
        if re.fullmatch(r"<\w+ .+>", self.path):
            raise InputError(f"{self.path} was an object in memory. Save it, and give its path.")
        if re.search(r"[\x00-\x1f\x7f]", self.path):
            raise InputError(
                f"the path {quote(self.path)} holds a control character, which is what \\t or "
                "\\n means between double quotes. Write it with / or in single quotes."
            )
        try:
            if self.path.strip() and (self.file.exists() or stored_files(self.file)):
                return self
            beside = [path.name for path in self.file.parent.glob("*")]
        except (OSError, ValueError):
            beside = []
        if re.fullmatch(r"\s*[+-]?[\d.,]+\s*", self.path):
            remedy = "If you mean the number, write it without quotes and with a decimal point."
        elif re.search(r"[*?]", self.path):
            remedy = f"Nothing matches it; relative paths start at {self._folder}."
        elif re.match(r"(https?|ftp|s3|gs)://", self.path):
            remedy = "Download it first."
        elif match := nearest(self.path.replace("\\", "/").rpartition("/")[2], beside, 0.8):
            remedy = f"Did you mean {quote(match)}?"
        else:
            remedy = f"Check the path; relative paths start at {self._folder}."
        raise InputError(f"there is no file {self.path[:300]!r}. {remedy}")


class TableFile(File):
    _TAKES: ClassVar[tuple[ObjectKind, ...]] = ("DataFrame", "GeoDataFrame")

    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    sheet: Text | None = None

    def table_options(self, expected: Iterable[str] = ()) -> TableOptions:
        return TableOptions(self.file, self.encoding, self.sheet, tuple(expected), self._memory)


class CurveFile(TableFile):
    # Chooses one row by its name.
    site: Text | None = None
    # For probabilities, where the file has lost its first line.
    investigation_time_years: Number | None = None


class VectorFile(TableFile):
    layer: Text | None = None
    crs: Crs | None = None
    where: Annotated[str, Field(min_length=1, max_length=10_000)] | None = None

    def vector_options(self, expected: Iterable[str] = ()) -> VectorOptions:
        table = vars(self.table_options(expected))
        return VectorOptions(**table, layer=self.layer, crs=self.crs, where=self.where)


class GridFile(File):
    _TAKES: ClassVar[tuple[ObjectKind, ...]] = ("DataArray",)

    crs: Crs | None = None
    band: Annotated[int, Field(strict=True, ge=1)] | None = None
    variable: str | None = None
    nodata: Number | None = None

    def raster_options(self, crs: str | None = None) -> RasterOptions:
        scale, unit = getattr(self, "scale", 1.0), getattr(self, "unit", None)
        return RasterOptions(
            self.file,
            self.crs or crs,
            self.band,
            self.variable,
            scale,
            self.nodata,
            unit,
            self._memory,
            self.written,
        )


class ScaledFile(GridFile):
    scale: Number = 1.0
    unit: Text | None = None

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, value: float) -> float:
        if value == 0:
            raise InputError("a scale of 0 would erase the values. Give the factor to our unit.")
        return value


class RasterFile(ScaledFile):
    resampling: Literal["bilinear", "nearest"] = "bilinear"


class MapFile(GridFile, VectorFile):
    """Vector features or a raster of codes, whichever the file turns out to hold."""

    _TAKES = ("DataArray", "GeoDataFrame", "DataFrame")

    def holds_raster(self, review: Review) -> bool:
        """Also speaks up for the keys that do not apply to what it holds."""
        name = self.file.name
        if self._memory:
            raster = self._memory.kind == "DataArray"
        else:  # A GeoPackage may hold both kinds, and then the layer key chooses vectors.
            raster = is_raster(self.file) and not (
                self.layer and self.file.suffix.lower() == ".gpkg"
            )
        if raster and (keys := self._given("where", "sheet")):
            raise InputError(f"{name} is a raster, and has no rows to choose. Remove {keys[0]}.")
        others = ("layer", "encoding") if raster else ("band", "variable", "nodata")
        for key in self._given(*others):
            review.warn(
                f"{name} is {'a' if raster else 'no'} raster, so the {key} key has no effect.",
                Kind.NO_EFFECT,
            )
        return raster


NumberOrRaster = Annotated[
    Annotated[Number, Tag("<plain>")] | Annotated[RasterFile, Tag("<file>")],
    Discriminator(_number_or_file),
]


class ShakingFile(RasterFile, TableFile):
    """A raster or, with `column`, a table of sites."""

    _TAKES = ("DataArray", "DataFrame")

    column: Text | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        others = ("band", "variable") if self.column else ("sheet", "encoding")
        if keys := self._given(*others):
            remedy = "Remove it" if self.column else "For a table of sites, add column"
            raise InputError(f"{keys[0]} does not apply to this kind of file. {remedy}.")
        return self


NumberOrShaking = Annotated[
    Annotated[Number, Tag("<plain>")] | Annotated[ShakingFile, Tag("<file>")],
    Discriminator(_number_or_file),
]


def _plain_units(value: Any) -> Any:
    if name := ACCELERATION.name(str(value)):
        return name
    raise InputError(
        f"{quote(value)} is not a known unit of acceleration. Use {ACCELERATION.choices}."
    )


class RuptureFile(VectorFile):
    order: Literal["lon-lat", "lat-lon"] | None = None
    trim_share: Annotated[Number, Field(ge=0, lt=1)] | None = None
    dip_deg: Annotated[Number, Field(ge=1, le=90)] | None = None
    dip_direction_deg: Annotated[Number, Field(ge=0, le=360)] | None = None
    top_depth_km: Annotated[Number, Field(ge=0)] | None = None
    bottom_depth_km: Annotated[Number, Field(gt=0, le=300)] | None = None

    @model_validator(mode="after")
    def _whole_plane(self) -> Self:
        if not self._given("dip_deg", "dip_direction_deg", "top_depth_km", "bottom_depth_km"):
            return self
        if self.dip_deg is None or self.bottom_depth_km is None:
            raise InputError("a fault trace needs both dip_deg and bottom_depth_km. Add them.")
        if self.dip_deg < 90 and self.dip_direction_deg is None:
            raise InputError("a dipping fault needs dip_direction_deg, its azimuth. Add it.")
        if (self.top_depth_km or 0) >= self.bottom_depth_km:
            raise InputError("bottom_depth_km is not below top_depth_km. Depth is positive down.")
        return self


class RecordFile(File):
    _TAKES = ("DataFrame",)

    channel: Text | None = None
    units: Annotated[str, BeforeValidator(_plain_units)] | None = None
    unit: Annotated[str, BeforeValidator(_plain_units)] | None = None  # As other files spell it.
    dt_s: Annotated[Number, Field(gt=0)] | None = None
    stations: File | None = None

    @model_validator(mode="after")
    def _one_unit(self) -> Self:
        self._refuse_together("units", "unit")
        return self

    def read(self, review: Review) -> Record:
        return read_record(
            self.file,
            review,
            channel=self.channel,
            units=self.units or self.unit,
            dt_s=self.dt_s,
            stations=self.stations.file if self.stations else None,
            memory=self._memory,
        )


class SettingsFile(File):
    """Another settings file, or a mapping with its keys."""

    _TAKES = ("mapping",)

    @classmethod
    def _as_table(cls, value: Any) -> Any:
        if isinstance(value, dict) and "path" not in value:
            value = InMemory.of_settings(value, "section")
        return super()._as_table(value)

    def read(self, review: Review) -> SettingsSource:
        if self._memory:
            return SettingsSource.of(self._memory.data, "section", review, self._folder)
        return SettingsSource.of(self.file, "section", review)
