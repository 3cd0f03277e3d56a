"""Reading a result folder back."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NotRequired, TypedDict, cast

import rasterio

from hazardmap._core.doubts import Doubt, Kind, carried
from hazardmap._core.errors import InputError, Review, blame, quote
from hazardmap._core.memory import InMemory
from hazardmap._core.wording import tidy
from hazardmap._engine.folder import Manifest
from hazardmap._engine.layer import SHEETS_FOLDER, Layer, LegendEntry, layer_file
from hazardmap._engine.tally import Spread
from hazardmap._formats.archives import stored_files
from hazardmap._formats.dem import Dem
from hazardmap._formats.provenance import checksums
from hazardmap._formats.rasters.downloads import find_tiles, is_raster
from hazardmap._formats.settings.base import FORMAT
from hazardmap._formats.settings.load import S, SettingsSource, parse
from hazardmap._formats.text import read_bytes
from hazardmap._report.earthquakes import EarthquakeDescription, describe_earthquakes
from hazardmap._report.forecast import Forecast
from hazardmap._report.hazard_classes import Hazard, hazard_legend
from hazardmap._report.impact import Impact
from hazardmap._report.legends import adapted, rank_legend

SUMMARY_FILE, TRANSECTS_FILE, RUNOUT_FILE = "summary.json", "transects.json", "runout.json"
DEEP_SLIDES_FILE = "deep_slides.json"
WITH_THAT_LAYER = "Compute it again with that layer."
# Statistics and pyramids, which QGIS writes beside a raster that it only shows.
_LEFT_BY_A_GIS = (".aux.xml", ".ovr")


class Range(TypedDict):
    unit: str | None
    minimum: float | None
    maximum: float | None


class MapSummary(Manifest):
    """The part of a run's summary that other features read."""

    format: int
    title: str
    note: str | None
    displacement_model: str | None
    forecast: NotRequired[Forecast]
    impact: NotRequired[Impact]
    earthquakes: list[EarthquakeDescription]
    layers: dict[str, Range]
    scenario: dict[str, Any]  # The keys of its file, which the schema checks.
    scenario_file: NotRequired[str]
    index_coefficients: NotRequired[dict[str, float]]


@dataclass(frozen=True)
class Result:
    folder: Path
    summary: MapSummary

    @classmethod
    def open(cls, folder: Path) -> "Result":
        others = (folder / name for name in (TRANSECTS_FILE, DEEP_SLIDES_FILE, RUNOUT_FILE))
        path = next(filter(Path.is_file, others), folder / SUMMARY_FILE)
        if not folder.is_dir():
            cause = "is a file" if folder.exists() else "does not exist"
            raise InputError(f"{folder} {cause}. Give a folder that hazardmap run wrote.")
        if not path.is_file():
            raise InputError(
                f"{folder} has no {SUMMARY_FILE}, so it is not a finished result. "
                "Give a folder that hazardmap run wrote."
            )
        try:
            summary = json.loads(read_bytes(path, 200, "a summary"))
            if summary["format"] > FORMAT:
                raise InputError(f"{path} has format {summary['format']}. Upgrade hazardmap.")
            result = cls(folder, summary)
            if result.is_of_runout:
                _ = [summary["impact"][key] for key in Impact.__annotations__]
            else:
                float(result.settings["critical_displacement_cm"])
            classes_of(result)
            _ = result.basis, result.doubts
            if lacking := {"title", "note", "displacement_model", "layers"} - summary.keys():
                raise KeyError(*lacking)
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, RecursionError) as error:
            raise InputError(f"{path} is damaged. Run the scenario again.") from error
        return result

    @property
    def is_of_transects(self) -> bool:
        return "transects" in self.summary

    @property
    def is_of_spheres(self) -> bool:
        return "least_safe" in self.summary

    @property
    def is_of_deep_slides(self) -> bool:
        return self.is_of_transects or self.is_of_spheres

    @property
    def is_of_runout(self) -> bool:
        return "impact" in self.summary

    @property
    def has_strengths(self) -> bool:
        return self.is_of_deep_slides or self.summary["displacement_model"] is not None

    def require_strengths(self, layer: str, otherwise: str = "") -> None:
        if self.is_of_runout:
            raise InputError(
                f"{self.folder} is a runout, and has no {layer}. Give the map that it was made from."
            )
        if not self.has_strengths:
            raise InputError(
                f"{self.folder} holds a forecast alone, and no {layer}. Add [material] to its "
                f"scenario, and run it again. {otherwise}".rstrip()
            )

    @property
    def settings(self) -> Mapping[str, Any]:
        """The scenario's [model]."""
        return dict(self.summary["scenario"]["model"])

    @property
    def basis(self) -> str:
        """Its title, and its earthquake or return period, for a result that is made from it."""
        if self.is_of_runout:
            said: Mapping[str, Any] = self.summary
            return " ".join([said["made_from"], *self.summary["impact"]["basis"]])
        return f"Made from “{self.summary['title']}”. {describe_earthquakes(self.summary)}."

    def basis_of(self, name: str) -> str:
        """With the earthquake or return period of one layer."""
        summary: dict[str, Any] = dict(self.summary)
        if (hazard := summary.get("hazard")) and name == "probability_50y":
            usual = describe_earthquakes(summary)
            own = f"Probability in 50 years, from {usual.partition(', from ')[2]}"
            return self.basis.replace(usual, own)
        if hazard and (years := re.fullmatch(r"displacement_(\d+)y", name)):
            summary["hazard"] = hazard | {"return_periods_years": [int(years[1])]}
        for each in summary["earthquakes"]:
            if name.startswith(f"{each.get('folder')}/"):
                summary |= {"earthquakes": [each], "hazard": None}
        return replace(self, summary=cast(MapSummary, summary)).basis

    @property
    def doubts(self) -> list[Doubt]:
        about = "the transects" if self.is_of_transects else "the map"
        about = "the runout" if self.is_of_runout else about
        found = carried(self.summary, about)
        if "doubts" not in self.summary and (fault := self._fault_of_0_2):
            text = f"version 0.2 made this result, and {fault}. Compute it again."
            found.append(Doubt(text, Kind.UNDERSTATED, about))
        return found

    @property
    def _fault_of_0_2(self) -> str | None:
        if self.is_of_transects:
            return "mapped only one slide on each, and called the rest of its ground low"
        if "hazard" in self.summary and "uncertainty" in self.summary["scenario"]:
            return "missed weak ground under rare, strong shaking"
        return None

    def layer(self, name: str) -> Path | None:
        path = layer_file(self.folder, name)
        return path if path.is_file() else None

    def need_layer(self, name: str, remedy: str = WITH_THAT_LAYER) -> Path:
        if not (path := self.layer(name)):
            if (self.folder / f"{name}.vrt").is_file():
                remedy = f"Its folder {SHEETS_FOLDER} is missing. Copy the whole result."
            raise InputError(f"{self.folder} has no layer {quote(name)}. {remedy}")
        return path

    def styled(self, layer: Layer, name: str | None = None) -> Layer:
        """With a legend that suits a sample of its cells. `name` is its file's, if that differs."""
        if not ((layer.is_ranking or layer.adapts) and (path := self.layer(name or layer.name))):
            return layer
        with rasterio.open(path) as file:
            most = 1000 if layer.is_ranking else 300
            values = file.read(1, out_shape=tuple(min(size, most) for size in file.shape))
        legend = rank_legend(values) if layer.is_ranking else adapted(layer.legend, values)
        return replace(layer, legend=legend)

    @property
    def source(self) -> SettingsSource:
        """Its scenario, as the summary has it. Its files must still be where they were."""
        if "scenario_file" not in self.summary:
            raise InputError(f"{self.folder.name} does not say where its inputs are.")
        path = self.folder.resolve() / self.summary["scenario_file"]
        path = path.parent.resolve() / path.name
        return SettingsSource(self.summary["scenario"], path, path)

    def settings_of(self, schema: type[S], table: str) -> S:
        """The schema's keys in a table of the scenario."""
        folder = self.source.path.parent
        with blame(f"its scenario's {table}"):
            keys = self.summary["scenario"][table].items()
            return parse(schema, {k: v for k, v in keys if k in schema.model_fields}, folder)

    def was_made_from(self, files: Iterable[Path | InMemory]) -> bool:
        recorded = {entry["sha256"] for entry in self.summary["inputs"]}
        return all(
            entry["sha256"] in recorded or entry["path"].lower().endswith(_LEFT_BY_A_GIS)
            for entry in checksums(files, self.folder)
        )

    def terrain(self) -> Dem | None:
        """The terrain's settings, if its files are still where and what they were."""
        try:
            terrain = self.settings_of(Dem, "terrain")
            review = Review()
            for tile in terrain.dem or ():
                find_tiles(tile.raster_options(terrain.crs), review)
            return terrain if self.was_made_from(review.files) else None
        except InputError:
            return None


def classes_of(result: Result | None) -> dict[str, LegendEntry]:
    legend = (
        hazard_legend(result.settings["class_limits_cm"])
        if result and not result.is_of_runout
        else ()
    )
    return {hazard.key: entry for hazard, entry in zip(Hazard, legend, strict=False)}


def is_result(path: Path) -> bool:
    """Any other folder holds the tiles of a raster."""
    marks = (SUMMARY_FILE, "displacement.tif", "landslide_forecast.tif", "map.qgz", RUNOUT_FILE)
    return path.is_dir() and (
        any((path / mark).exists() for mark in marks)
        or not (stored_files(path) and is_raster(path))
    )


def range_of(spread: Spread, unit: str | None) -> Range:
    if not spread.count:
        return {"unit": unit, "minimum": None, "maximum": None}
    return {"unit": unit, "minimum": tidy(spread.minimum), "maximum": tidy(spread.maximum)}
