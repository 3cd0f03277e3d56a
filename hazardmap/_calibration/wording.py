"""A calibration in words."""

from collections.abc import Sequence

from hazardmap._calibration.findings import (
    CalibratedForecast,
    CalibratedInventory,
    Calibration,
    UnitShift,
)
from hazardmap._core.doubts import Doubt, Kind
from hazardmap._core.errors import listing
from hazardmap._core.wording import amount, rounded
from hazardmap._report.forecast import describe_area
from hazardmap._scenario.schema import Scenario

_AREA_DOUBTS = {
    "points": "Points have no area, so the forecast takes each as a landslide of {} m². Its count is "
    "fitted, and its area assumed.",
    "mask": "The forecast takes every cell of the mask as wholly covered. If the mask marks each cell "
    "that a landslide touches, its area, volume and alert are several times too high. Give polygons.",
}
_TERMS = {
    "shaking": "shaking",
    "critical_acceleration_g": "critical acceleration",
    "position": "position",
}


def verdict(inventory: CalibratedInventory, named: bool) -> list[str]:
    scores = inventory["held_out"]
    before, after, (low, high) = (
        scores["before"]["auc"],
        scores["after"]["auc"],
        scores["gain_interval"],
    )
    change = f"the gain's 95 % interval is {low:+.3f} to {high:+.3f}".replace("-", "−")
    if scores["helped"]:
        outcome = f"Calibration helped the ranking: {change}."
    elif after > before:
        outcome = f"Calibration did not clearly help the ranking: {change}."
    else:
        outcome = (
            f"Calibration did not help the ranking{', but made it worse' * (high < 0)}: {change}."
        )
        if inventory["has_strengths"]:
            outcome += " Keep the given strengths."
        elif high < 0:
            outcome += " Take the total from it, and where to look from the uncalibrated forecast."
    ratios = " to ".join(amount(ratio, 2) for ratio in scores["fold_ratios"])
    return [
        f"{inventory['title']}: "
        * named
        + f"On held-out blocks of {scores['block_size_km']:g} km, the AUC is {before:.3f} before and "
        f"{after:.3f} after.",
        outcome,
        f"It expects {scores['total_ratio']:.2f} times the landslide cells seen there, and {ratios} "
        "times in the single folds.",
        *map(_forecast_in_words, filter(None, [inventory["forecast"]])),
    ]


def _forecast_in_words(forecast: CalibratedForecast) -> str:
    what = {
        None: "the landslides cover",
        "mask": "the mask marks",
        "points": f"the landslides cover at an assumed {rounded(forecast['mean_area_m2'])} m² each",
    }
    return (
        f"The forecast is set to the {amount(forecast['observed_km2'])} km² that "
        f"{what[forecast['area_from']]}; the general one gives {describe_area(forecast['general_km2'])}."
    )


def shifts_in_words(shifts: Sequence[UnitShift]) -> list[str]:
    weaker, stronger = (sum(sign * each["shift"] > 0 for each in shifts) for sign in (-1, 1))
    return [
        f"It weakens {weaker} of the {len(shifts)} units and strengthens {stronger}. Those scores are "
        "the index's: the size of the displacement is not tested, and a strengthened unit is only "
        "stronger than the others."
    ] * bool(weaker or stronger)


def fit_doubts(result: Calibration) -> list[Doubt]:
    """What a map that is made with it must say too."""
    doubts = [
        Doubt(
            "the landslides cannot fix it, so it stays as published.",
            Kind.WEAK_EVIDENCE,
            f"the term for {_TERMS[name]}",
        )
        for name in result["held_coefficients"]
    ]
    if stronger := [each["name"] for each in result["units"] if each["shift"] > 0]:
        doubts.append(
            Doubt(
                f"It strengthens {listing(stronger, 8)}, which the landslides show only to be stronger "
                "than the rest. If the rest are weaker than given instead, displacement is too small "
                "in every unit. Compare it with that of the given strengths.",
                Kind.UNDERSTATED,
            )
        )
    for each in result["inventories"]:
        if (forecast := each["forecast"]) and (source := forecast["area_from"]):
            text = _AREA_DOUBTS[source].format(rounded(forecast["mean_area_m2"]))
            about = each["scenario"] if result["inventories"][1:] else None
            doubts.append(Doubt(text, Kind.ASSUMED, about))
        if stronger and not each["held_out"]["helped"]:
            doubts.append(
                Doubt(
                    f"It strengthens {listing(stronger, 8)} without a clear gain on held-out ground. "
                    "Take displacement there from the given strengths.",
                    Kind.UNDERSTATED,
                    each["scenario"] if result["inventories"][1:] else None,
                )
            )
    return doubts


def limits(
    shifts: Sequence[UnitShift], held_terms: Sequence[str], has_strengths: bool
) -> list[str]:
    """What the landslides cannot tell."""
    said = [
        "Landslides show only how units differ. A change of all strengths together is the same as "
        "a change of level, so their mean over the slopes is not raised, and the size of the "
        "displacement is not calibrated.",
        "Cohesion cannot be told from friction, thickness or water, nor from vegetation, shaking or "
        "mapping that differ between units. The whole difference is put into one strength, which is "
        "no measured property.",
        "The probability counts landslides as the inventory does, with its least size and any runout.",
    ]
    if not shifts:
        said[:2] = [
            "No strength is shifted: that takes a geology table whose cohesion is a number."
        ]
    if not has_strengths:
        said = [
            "The forecast counts landslides as the inventory does, with its least size and any runout."
        ]
    if "shaking" in held_terms:
        said.append(
            "The landslides are too few or lie in nearly even shaking, so they say little of how a "
            "stronger or weaker earthquake would differ. That coefficient stays as published."
        )
    if spent := [each["name"] for each in shifts if each["withheld"] < 0]:
        said.append(
            f"{listing(spent)} can be no weaker without a strength below zero. The rest of the "
            "difference goes into the index and the probability alone."
        )
    if curbed := [each["name"] for each in shifts if each["withheld"] > 0]:
        said.append(
            f"Strengthening {listing(curbed)} in full would make the map as a whole safer, which no "
            "inventory can show. The rest goes into the index and the probability alone."
        )
    if silent := [each["name"] for each in shifts if not each["has_evidence"]]:
        said.append(f"There is no evidence on {listing(silent)}, and the given strengths are kept.")
    return said


def calibrated_note(scenario: Scenario, inventory: str) -> str:
    what = "The index and the units' strengths are" if scenario.material.geology else "The index is"
    what = what if scenario._has_strengths else "The forecast is"
    return f"{what} calibrated to {inventory}." + f" Before that: {scenario.note}" * bool(
        scenario.note
    )
