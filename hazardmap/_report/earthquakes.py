"""What a result says of its earthquakes, and that in words."""

import re
from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict


class Epicentre(TypedDict):
    """What a map shows of an earthquake."""

    name: str
    longitude: NotRequired[float]
    latitude: NotRequired[float]
    rupture: NotRequired[list[list[list[float]]]]


class EarthquakeDescription(Epicentre):
    magnitude: NotRequired[float]
    body_wave_magnitude: NotRequired[float]
    depth_km: NotRequired[float]
    rake_deg: NotRequired[float]
    shaking: str
    arias_from_pga: bool
    annual_rate: NotRequired[float]
    records: NotRequired[list[str]]
    records_scaled_to: NotRequired[str | None]
    folder: NotRequired[str]


def describe_earthquake(earthquake: EarthquakeDescription, *, with_shaking: bool = True) -> str:
    facts = [
        template.format(earthquake.get(key))
        for key, template in (
            ("magnitude", "M {:g}"),
            ("body_wave_magnitude", "mb {:g}"),
            ("depth_km", "{:g} km deep"),
            ("annual_rate", "{:g} a year"),
        )
        if key in earthquake
    ]
    facts += ["finite rupture"] if "rupture" in earthquake else []
    origins = {
        "shakemap": "shaking from a ShakeMap",
        "given": "shaking as given",
        "records": "shaking as recorded",
        "curves": "shaking from hazard curves",
    }
    if with_shaking:
        facts.append(origins.get(earthquake["shaking"], f"shaking by {earthquake['shaking']}"))
    return f"{earthquake['name']} ({', '.join(facts)})" if facts else earthquake["name"]


def describe_earthquakes(summary: Mapping[str, Any]) -> str:
    """Of a map's summary, or of transects'."""
    if not summary["earthquakes"]:
        return "No earthquake"
    if summary.get("displacement_model", "") is None:
        return describe_causes(summary)
    earthquakes = "; ".join(describe_earthquake(each) for each in summary["earthquakes"])
    if hazard := summary.get("hazard"):
        source = f"the rates of {earthquakes}"
        if summary["earthquakes"][0]["shaking"] == "curves":
            source = f"hazard curves for {hazard['ground'] or 'ground that is not stated'}"
        return f"Exceeded once in {hazard['return_periods_years'][0]:,.0f} years, from {source}"
    return _together(summary, earthquakes)


def describe_causes(summary: Mapping[str, Any]) -> str:
    """The earthquakes of a forecast, whose shaking is not that of the displacement."""
    if summary["earthquakes"][0]["shaking"] == "curves":
        return "From hazard curves"
    each = "; ".join(describe_earthquake(it, with_shaking=False) for it in summary["earthquakes"])
    if "annual_rate" in summary["earthquakes"][0]:
        return f"From the rates of {each}"
    return _together(summary, each)


def _together(summary: Mapping[str, Any], earthquakes: str) -> str:
    if not summary["earthquakes"][1:]:  # One with no name of its own needs no number.
        return "Earthquake: " + re.sub(r"^1 \((.*)\)$", r"\1", earthquakes)
    is_sequence = summary["scenario"]["model"]["combine"] == "sum"
    return f"{'Sum over' if is_sequence else 'Largest of'} {earthquakes}"
