"""The stability of one transect."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hazardmap._core.errors import InputError, Review
from hazardmap._formats.settings.load import parse
from hazardmap._sections.cases import Case, analyse, unanswered
from hazardmap._sections.findings import fails_statically, solved
from hazardmap._sections.profile import Profile
from hazardmap._sections.schema import Section
from hazardmap._transects.findings import Slide, Transect
from hazardmap._transects.ground import Ground
from hazardmap._transects.layout import Trace
from hazardmap._transects.plane import Plane


class Analysed(NamedTuple):
    findings: Transect
    # The keys of its section file.
    section: dict[str, Any] | None


def analyse_section(keys: Mapping[str, Any], review: Review) -> tuple[Profile, list[Case]]:
    section = parse(Section, dict(keys), Path())
    profile = Profile(section, review)
    return profile, analyse(profile, section.method, review)


def analyse_transect(trace: Trace, plane: Plane, ground: Ground) -> Analysed:
    """What goes wrong is put into the findings."""
    review, keys = Review(), None
    longitude, latitude = plane.lonlat(trace.middle)
    found: Transect = {
        "name": trace.name,
        "line": trace.bluff,
        "along_m": trace.along_m,
        "longitude": longitude,
        "latitude": latitude,
        "problem": None,
        "factor_of_safety": None,
        "yield_coefficient": None,
        "critical_acceleration_g": None,
        "thrust_angle_deg": None,
        "slide": None,
        "cases": [],
        "section": None,
        "warnings": review.warnings,
    }
    try:
        keys = ground.section(trace, plane)
        profile, cases = analyse_section(keys, review)
        if unanswered(cases):
            raise InputError("it has no admissible slip surface")
    except InputError as error:
        return Analysed({**found, "problem": " ".join(error.problems).rstrip(".")}, keys)
    answered = [case for case in cases if case.findings["static_factor_of_safety"] is not None]
    deciding = _deciding(answered)
    weakest = min(deciding, key=lambda case: solved(case.findings["critical_acceleration_g"]))
    yields = (case.findings["yield_coefficient"] for case in deciding)
    found["factor_of_safety"] = min(solved(case.findings["factor_of_safety"]) for case in answered)
    found["yield_coefficient"] = min((each for each in yields if each is not None), default=None)
    found["critical_acceleration_g"] = weakest.findings["critical_acceleration_g"]
    found["thrust_angle_deg"] = weakest.findings["thrust_angle_deg"]
    found["slide"] = _slide(weakest, profile, trace, plane)
    found["cases"] = [
        {
            "name": each["name"],
            "water": each["water"],
            "strength": each["strength"],
            "static_factor_of_safety": solved(each["static_factor_of_safety"]),
            "critical_acceleration_g": solved(each["critical_acceleration_g"]),
        }
        for each in (case.findings for case in answered)
    ]
    return Analysed(found, keys)


def _deciding(cases: list[Case]) -> list[Case]:
    """Shaking is too quick for clay to drain, but a slope that fails at rest needs no shaking."""
    failing = [case for case in cases if fails_statically(case.findings)]
    return failing or [case for case in cases if case.findings["strength"] == "undrained"] or cases


def _slide(case: Case, profile: Profile, trace: Trace, plane: Plane) -> Slide:
    assert case.slip
    toe_m, head_m = case.slip.outline[[0, -1], 0].tolist()
    # Shapely counts a distance below zero, however slightly, from the far end.
    return {
        "case": case.findings["name"],
        "toe_m": round(toe_m, 2),
        "head_m": round(head_m, 2),
        "toe": plane.lonlat(trace.line.interpolate(max(toe_m, 0))),
        "head": plane.lonlat(trace.line.interpolate(max(head_m, 0))),
        "depth_m": round(case.slip.depth, 2),
        "height_m": round(float(np.ptp(np.interp([toe_m, head_m], profile.x, profile.tops[0]))), 2),
    }
