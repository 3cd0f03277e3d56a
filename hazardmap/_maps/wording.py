"""Maps in words, the same on the terminal, on the map sheet and on pages."""

import numpy as np

from hazardmap._core.errors import percent
from hazardmap._core.wording import amount, displacement_words
from hazardmap._maps.products.expected_landslides import ExpectedLandslides
from hazardmap._maps.products.return_periods import PointCurve
from hazardmap._maps.summary import Comparison, Summary
from hazardmap._report.forecast import Forecast
from hazardmap._report.result import Range


def describe_classes(summary: Summary) -> str:
    years = summary["hazard"]["return_periods_years"][0] if "hazard" in summary else None
    return f"Hazard class, by {f'{years:,.0f}-year' if years else 'median'} Newmark displacement"


HOW_BAD, WHERE, HOW_FAR = "How bad", "Where", "How far slopes of these strengths move"


def describe_where(forecast: Forecast) -> str:
    """By the highest class that holds half of the forecast, or else the lowest."""
    classes, when = forecast["classes"], " a year" * forecast["per_year"]
    holding = [each for each in classes if each["area_km2"] >= forecast["area_km2"] / 2]
    chosen = holding[-1] if holding and forecast["area_km2"] else classes[0]
    least = f"{100 * chosen['least_share']:g} % or more{when}"
    if not chosen["terrain_km2"]:
        return f"No ground is forecast to be covered by {least}, so the map is empty."
    return (
        f"Ground that is forecast to be covered by {least} is {amount(chosen['terrain_km2'])} km², "
        f"{percent(chosen['terrain_km2'], forecast['terrain_km2'])} of the map. It holds "
        f"{percent(chosen['area_km2'], forecast['area_km2'])} of the landslides."
    )


def describe_periods(summary: Summary) -> list[str]:
    areas = summary["hazard"]["above_critical_km2"] if "hazard" in summary else {}
    return [
        f"Once in {int(years):,} years, {amount(km2)} km² reach it." for years, km2 in areas.items()
    ]


def describe_point(point: PointCurve, years: float) -> str:
    """With its displacement for that return period."""
    name, limits_cm = point["name"][:40], point["displacement_cm"]
    if point["fails_at_rest"]:
        return f"{name}: {displacement_words(None, fails_at_rest=True)}"
    if point["annual_rate"][0] * years < 1:
        return f"{name}: under {limits_cm[0]:g} cm, once in {years:,.0f} years"
    periods = -np.log(np.maximum(point["annual_rate"], 1e-30))
    found_cm = np.exp(np.interp(np.log(years), periods, np.log(limits_cm)))
    return f"{name}: {displacement_words(found_cm)}, once in {years:,.0f} years"


def describe_fit(summary: Summary) -> list[str]:
    """The saved refit that gives the displacement, if one does."""
    return [
        f"Displacement is by {model['name']}. {model['source']}."
        for model in summary["models"]
        if model["name"] == summary["displacement_model"]
        and model["name"].lower().endswith(".json")
    ]


def describe_range(values: Range) -> str:
    if values["minimum"] is None or values["maximum"] is None:
        return ""
    return f"{amount(values['minimum'])} to {amount(values['maximum'])} {values['unit']}"


def describe_comparison(comparison: Comparison) -> str:
    runs, ending = comparison["runs"], ""
    areas = [run["above_critical_km2"] for run in runs]
    text = (
        f"Over {len(runs)} model{'s' * (len(runs) > 1)}, {amount(min(areas))} to "
        f"{amount(max(areas))} km² reach {comparison['critical_displacement_cm']:g} cm."
    )
    if scores := {run["name"]: run["validation"] for run in runs if run["validation"]}:
        best = max(scores, key=lambda name: scores[name]["auc"])
        text += f" On this inventory {best} ranks best (AUC {scores[best]['auc']:.3f})."
        if index := scores[best]["landslide_index"]:
            ending = f" The landslide index scores {index['auc']:.3f}."
        for baseline in scores[best]["baselines"]:
            if not any(each["advantage_intervals"][baseline][0] > 0 for each in scores.values()):
                text += f" None is clearly better than {baseline} alone."
    return text + ending


def describe_expected(expected: ExpectedLandslides) -> str:
    count = f"{amount(number, 2)} landslides on " if (number := expected["landslides"]) else ""
    spread = "It gives no interval."
    if ends := expected["landslides_interval"] or expected["cells_interval"]:
        low, high = (amount(end, 2) for end in ends)
        spread = f"The 90 % interval is {low} to {high} {'landslides' if number else 'cells'}."
    return (
        f"The calibration expects {count}{amount(expected['cells'], 2)} cells, or "
        f"{amount(expected['area_km2'], 2)} km², counted as in {expected['inventory']}. "
        f"{spread} {expected['made_from']}"
    )
