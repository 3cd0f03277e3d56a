"""What is scored: a result folder or any raster, and the maps that stand beside it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hazardmap._core.doubts import Kind
from hazardmap._core.errors import blame
from hazardmap._formats.rasters.band import RasterOptions
from hazardmap._formats.rasters.raster import Raster
from hazardmap._formats.settings.files import ScaledFile
from hazardmap._formats.spatial_inputs import Inputs, RasterField
from hazardmap._geo.geodesy import Geodesy
from hazardmap._report.forecast import Forecast
from hazardmap._report.impact import IMPACT
from hazardmap._report.result import WITH_THAT_LAYER, Result

MAP, INDEX, FORECAST = "map", "landslide_index", "landslide_forecast"
BASELINES = {"slope": "slope", "shaking": "arias_intensity"}
# The layers that are read at each landslide, and their fields in the GeoPackage.
LANDSLIDE_FIELDS = {
    "slope": "slope_deg",
    "critical_acceleration": "critical_acceleration_g",
    "arias_intensity": "arias_m_s",
    "pga": "pga_g",
    "displacement": "displacement_cm",
    "hazard_class": "hazard_class",
    INDEX: "landslide_index",
    FORECAST: "landslide_forecast",
}


@dataclass
class ScoredMaps:
    name: str
    # Every raster that is read, by a key of its own.
    fields: dict[str, RasterField]
    # The key of each ranking: the map's, and those of the baselines and of the maps beside it.
    map_key: str
    baselines: dict[str, str] = field(default_factory=dict)
    beside: dict[str, str] = field(default_factory=dict)
    lower_is_worse: bool = False
    threshold: float | None = None
    result: Result | None = None
    note: str | None = None
    # Also where `result` is None, because only its critical acceleration is scored.
    made_from: Result | None = None

    @property
    def ranked(self) -> list[str]:
        ours = [key for key in (INDEX, FORECAST) if key in self.fields and key != self.map_key]
        return [self.map_key, *ours, *self.baselines.values(), *self.beside.values()]

    @property
    def displacement_model(self) -> str | None:
        """If displacement is what is scored."""
        is_scored = self.result and self.map_key == "displacement"
        return self.result.summary["displacement_model"] if self.result and is_scored else None

    @property
    def forecast(self) -> Forecast | None:
        """Of an earthquake. No inventory tests a year's."""
        found = self.result.summary.get("forecast") if self.result else None
        return found if found and FORECAST in self.fields and not found["per_year"] else None

    @classmethod
    def of_result(cls, result: Result, inputs: Inputs) -> "ScoredMaps":
        paths = {name: path for name in LANDSLIDE_FIELDS if (path := result.layer(name))}
        if result.is_of_runout:
            path = result.need_layer(IMPACT.name)
            field_of = {MAP: _open(RasterOptions(path), inputs)}
            return cls(
                result.summary["title"],
                field_of,
                MAP,
                note=result.summary["note"],
                made_from=result,
            )
        if result.is_of_deep_slides and "displacement" not in result.summary["layers"]:
            # With no earthquake, weaker ground is all that there is to score.
            raster = inputs.open_raster([RasterOptions(result.need_layer("critical_acceleration"))])
            return cls(
                raster.name,
                {MAP: _on_grid(raster, inputs)},
                MAP,
                lower_is_worse=True,
                note=raster.note,
                made_from=result,
            )
        usual = "displacement" if result.has_strengths else FORECAST
        map_key = next((key for key in ("displacement", FORECAST) if key in paths), usual)
        result.need_layer(map_key)
        fields = {name: _open(RasterOptions(path), inputs) for name, path in paths.items()}
        for baseline, name in BASELINES.items():
            if name not in paths:
                inputs.review.warn(
                    f"The result has no layer {name}, so {baseline} alone is not scored. {WITH_THAT_LAYER}",
                    Kind.WEAK_EVIDENCE,
                )
        return cls(
            result.summary["title"],
            fields,
            map_key,
            {baseline: name for baseline, name in BASELINES.items() if name in paths},
            threshold=result.settings["critical_displacement_cm"] if map_key != FORECAST else None,
            result=result,
            note=result.summary["note"],
            made_from=result,
        )

    @classmethod
    def of_raster(cls, file: ScaledFile, inputs: Inputs) -> "ScoredMaps":
        raster = inputs.open_raster([file.raster_options()])
        return cls(raster.name, {MAP: _on_grid(raster, inputs)}, MAP, note=raster.note)

    def add_beside(self, files: Sequence[ScaledFile], inputs: Inputs) -> None:
        names = [file.file.name for file in files]
        for number, file in enumerate(files):
            label = (
                file.file.name if names.count(file.file.name) == 1 else Path(file.path).as_posix()
            )
            with inputs.review.reading("--beside"):
                self.fields[f"beside {number}"] = _open(file.raster_options(), inputs)
                self.beside[label] = f"beside {number}"


def _open(options: RasterOptions, inputs: Inputs) -> RasterField:
    return _on_grid(inputs.open_raster([options]), inputs)


def _on_grid(raster: Raster, inputs: Inputs) -> RasterField:
    """The first raster sets the grid. Others keep their own values, uninterpolated."""
    if raster.bands[0].options.unit:
        inputs.review.warn(
            f"{raster.name} is scored as it stands, so the unit key has no effect.", Kind.NO_EFFECT
        )
    if inputs.geodesy is None:
        with blame(raster.name):
            inputs.geodesy = Geodesy(raster.grid)
    return inputs.resampled("map", raster.name, raster, None, interpolate=False, required=False)
