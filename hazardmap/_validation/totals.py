"""A forecast's total against that of the mapped landslides, on the ground that is scored."""

from hazardmap._core.wording import amount, rounded, tidy
from hazardmap._engine.tally import Key, Tally
from hazardmap._report.forecast import Forecast, describe_area, describe_interval
from hazardmap._validation.findings import ForecastTotal
from hazardmap._validation.inventory import COVERED, MappedLandslides

FORECAST_ON_SCORED = Key("forecast on scored ground")


def compare_totals(
    whole: Forecast, tally: Tally, inventory: MappedLandslides, landslides: int | None
) -> ForecastTotal:
    """Only polygons measure an area: a point has none, and a mask seldom keeps it."""
    area_km2 = tally.areas_m2[FORECAST_ON_SCORED] / 1e6
    part = area_km2 / whole["area_km2"] if whole["area_km2"] else 0.0
    low, high = (tidy(part * end) for end in whole["interval_km2"])
    observed_km2 = tidy(tally.areas_m2[COVERED] / 1e6) if inventory.is_of_polygons else None
    return {
        "area_km2": tidy(area_km2),
        "interval_km2": [low, high],
        "observed_km2": observed_km2,
        "ratio": tidy(area_km2 / observed_km2) if observed_km2 else None,
        "within_interval": None if observed_km2 is None else low <= observed_km2 <= high,
        "landslides": tidy(part * whole["landslides"]),
        "observed_landslides": landslides,
    }


def describe_totals(total: ForecastTotal) -> str:
    said = (
        f"On the scored ground the forecast is {describe_area(total['area_km2'])} of landslides "
        f"(90 %: {describe_interval(total['interval_km2'])})"
    )
    if total["observed_km2"] and total["ratio"] is not None:
        where = "inside" if total["within_interval"] else "outside"
        ratio = rounded(total["ratio"]) if total["ratio"] >= 0.001 else "under 0.001"
        return (
            f"{said}, and {amount(total['observed_km2'])} km² are mapped. It is "
            f"{ratio} times the mapped area, which lies {where} the interval."
        )
    if count := total["observed_landslides"]:
        said += f", or roughly {rounded(total['landslides'])} of them, and {count:,} are mapped"
    return f"{said}. Only an inventory of polygons can test that area."
