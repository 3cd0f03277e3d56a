"""What a result says of its landslide forecast: the layer, the totals, and those in words."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypedDict

from hazardmap._core.doubts import Doubt, Kind, Weight
from hazardmap._core.errors import percent
from hazardmap._core.wording import amount, rounded
from hazardmap._engine.layer import Layer, LegendEntry
from hazardmap._report.legends import WARM, ranges

# Below this, both areas are those of a few slides, and their ratio says nothing.
_LEAST_COMPARED_KM2 = 0.01
_LEAST_WARNED_KM2 = 1.0
_MUCH_MORE = 10


LIMITS = (
    "The forecast knows nothing of the rock, the soil or the weather. In gentle hills of weak rock or "
    "volcanic ash, real totals have been 30 times as large. It says nothing of liquefaction or of "
    "single deep slides."
)


def _legend(percents: Sequence[float], unit: str) -> tuple[LegendEntry, ...]:
    return tuple(each._replace(value=each.value / 100) for each in ranges(percents, WARM, unit))


FORECAST = Layer(
    "landslide_forecast",
    "Landslide forecast",
    "fraction",
    "Expected share of the cell that landslides cover. It does not use the scenario's strengths",
    _legend((0.2, 1, 2, 5, 10), "% covered"),
)
YEARLY_FORECAST = replace(
    FORECAST,
    title="Yearly landslide forecast",
    unit="1/year",
    description="Expected share of the cell that landslides cover in a year, over all earthquakes. "
    "It does not use the scenario's strengths",
    legend=_legend((0.0003, 0.001, 0.003, 0.01, 0.03), "% covered"),
)


class ForecastClass(TypedDict):
    """The ground at or above a limit of the legend, and the forecast on it."""

    least_share: float
    terrain_km2: float
    area_km2: float


class Forecast(TypedDict):
    area_km2: float
    interval_km2: list[float]
    landslides: float
    volume_m3: float
    # None for a year's forecast.
    alert: str | None
    alert_area_km2: float | None
    per_year: bool
    # The ground that has a forecast.
    terrain_km2: float
    # The forecast on the ground that also has a displacement.
    area_with_strengths_km2: float | None
    classes: list[ForecastClass]
    basis: list[str]


def forecast_layer(summary: Mapping[str, Any]) -> Layer:
    return YEARLY_FORECAST if summary.get("forecast", {}).get("per_year") else FORECAST


def _km2(value: float) -> str:
    return "under 0.0001" if 0 < value < 1e-4 else rounded(value)


def describe_interval(interval_km2: Sequence[float]) -> str:
    low, high = interval_km2
    if low < 1e-4:
        return f"{'at most ' * (high >= 1e-4)}{_km2(high)} km²"
    return f"{rounded(low)} to {rounded(high)} km²"


def describe_area(area_km2: float) -> str:
    return f"{'about ' * (area_km2 >= 1e-4)}{_km2(area_km2)} km²"


def headline(forecast: Forecast) -> str:
    """Short enough for a legend or a layer's group."""
    ending = " a year" if forecast["per_year"] else f", {forecast['alert']} alert"
    return (
        f"{describe_area(forecast['area_km2'])} of landslides{ending} "
        f"(90 %: {describe_interval(forecast['interval_km2'])})"
    )


def how_bad(forecast: Forecast) -> list[str]:
    area_km2, count, yearly = forecast["area_km2"], forecast["landslides"], forecast["per_year"]
    if not area_km2:
        return ["No landslides are forecast on this map."]
    when, terrain_km2 = " a year" * yearly, forecast["terrain_km2"]
    sentences = [
        f"Landslides are forecast to cover {describe_area(area_km2)}{when}, "
        f"{'' if yearly else percent(area_km2, terrain_km2) + ' '}of the {amount(terrain_km2)} km² mapped.",
        f"The 90 % interval is {describe_interval(forecast['interval_km2'])}.",
    ]
    if count >= 1 or (yearly and count >= 1e-3):
        slides = rounded(count if yearly else round(count))
        sentences.append(
            f"That is roughly {slides} landslide{'s' * (slides != '1')} and "
            f"{rounded(forecast['volume_m3'])} m³{when}."
        )
    else:
        sentences.append(f"That is less than one landslide{' in 1,000 years' * yearly}.")
    if not yearly:
        sentences.append(f"On the USGS's scale this map's alert is {forecast['alert']}.")
    return sentences


def against_displacement(summary: Mapping[str, Any]) -> Doubt | None:
    """If the two differ tenfold. Only over a square kilometre does that weigh as a warning."""
    forecast_km2 = summary.get("forecast", {}).get("area_with_strengths_km2")
    above_km2 = summary["above_critical_km2"]
    if forecast_km2 is None or max(above_km2, forecast_km2) < _LEAST_COMPARED_KM2:
        return None
    if max(above_km2, forecast_km2) < _MUCH_MORE * min(above_km2, forecast_km2):
        return None
    is_part = forecast_km2 < 0.95 * summary["forecast"]["area_km2"]
    where = " on the ground that has strengths" * is_part
    if is_less := above_km2 < forecast_km2:
        ratio, change = "under a tenth of", "lower, or the slopes wetter"
        lesson = "do not take the class “low” for safe"
    else:
        ratio, change = "over ten times", "higher, or the slopes drier"
        lesson = "take the total from the forecast"
    text = (
        f"The ground that reaches the critical displacement, {amount(above_km2)} km², is {ratio} "
        f"the forecast of {describe_area(forecast_km2)}{where}. To agree, the strengths would have to be "
        f"{change}. Unless they were measured, {lesson}."
    )
    weight = Weight.TRIVIAL if max(above_km2, forecast_km2) < _LEAST_WARNED_KM2 else None
    return Doubt(text, Kind.UNDERSTATED if is_less else Kind.WEAK_EVIDENCE, weight=weight)
