"""The stability of one transect."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Doubt
from hazardmap._core.errors import InputError, Review
from hazardmap._core.wording import finite
from hazardmap._formats.settings.load import parse
from hazardmap._physics.equilibrium import Loading
from hazardmap._physics.stability import WEAK_G
from hazardmap._physics.trials import NEWMARK, STABLE_G, YIELD, searched_critical_g
from hazardmap._sections.cases import (
    Case,
    analyse,
    describe_surface,
    edge_doubt,
    estimate_doubt,
    unanswered,
)
from hazardmap._sections.findings import solved
from hazardmap._sections.profile import Profile
from hazardmap._sections.schema import Section
from hazardmap._sections.search import loading_of
from hazardmap._sections.survey import STRONG_G, stretches
from hazardmap._transects.blind_spots import BlindSpots, blind_spots
from hazardmap._transects.findings import CaseSummary, Slide, Transect
from hazardmap._transects.ground import Ground
from hazardmap._transects.layout import Trace
from hazardmap._transects.places import (
    Mass,
    Places,
    Unseen,
    Weakest,
    is_limited,
    masses_of,
    place_edges_m,
)
from hazardmap._transects.plane import Plane
from hazardmap._transects.schema import Transects
from hazardmap._transects.voids import Voids

# A critical acceleration that is lower than another by less than this is the same, to a search.
_ALIKE_G = 0.02


@dataclass
class Analysed:
    findings: Transect
    # The keys of its section file.
    section: dict[str, Any] | None
    doubts: list[Doubt] = field(default_factory=list)
    places: Places | None = None
    # The middle and the yield coefficient of each surface that may yield first.
    yielding: list[tuple[float, float]] = field(default_factory=list)


def analyse_section(keys: Mapping[str, Any], review: Review) -> tuple[Profile, list[Case]]:
    section = parse(Section, dict(keys), Path())
    profile = Profile(section, review)
    return profile, analyse(profile, section.method, review)


def analyse_transect(settings: Transects, trace: Trace, plane: Plane, ground: Ground) -> Analysed:
    """What goes wrong is put into the findings."""
    review, keys, by_yield = Review(), None, settings.moves_by_yield
    longitude, latitude = plane.lonlat(trace.middle)
    found: Transect = {
        "name": trace.name,
        "line": trace.bluff,
        "along_m": trace.along_m,
        "longitude": longitude,
        "latitude": latitude,
        "problem": None,
        "factor_of_safety": None,
        "static_factor_of_safety": None,
        "yield_coefficient": None,
        "critical_acceleration_g": None,
        "thrust_angle_deg": None,
        "trimmed_m": None,
        "bridged_m": None,
        "slide": None,
        "slides": [],
        "cases": [],
        "section": None,
        "warnings": [],
    }
    try:
        x, lines, voids = ground.profile(trace, plane)
        keys = ground.section(settings, trace.name, x, lines)
        profile, cases = analyse_section(keys, review)
        if unanswered(cases):
            raise InputError("it has no admissible slip surface")
        edges_m = place_edges_m(trace.line.length, min(ground.geodesy.cell_size_m))
        edges_m = np.unique(edges_m.round(3).clip(profile.x[0], profile.x[-1]))
        answered = [case for case in cases if case.findings["static_factor_of_safety"] is not None]
        masses = [each for case in answered for each in masses_of(profile, case, NEWMARK, edges_m)]
        critical = Weakest.of(_deciding(masses, answered), edges_m)
        moving = _yielding(profile, answered, critical) if by_yield else critical
        if not ((weakest := critical.slides()) and (slides := moving.slides())):
            raise InputError("its ground is level")
    except InputError as error:
        return Analysed({**found, "problem": " ".join(error.problems).rstrip(".")}, keys)
    section = profile.section
    loading = loading_of(section.method, section.seismic)
    found["cases"] = [_summary(case, masses, loading) for case in answered]
    found["slides"] = [_slide(each, loading, profile, trace, plane) for each in slides]
    found["slide"] = found["slides"][0]
    found["critical_acceleration_g"] = finite(weakest[0].slip.value)
    found["thrust_angle_deg"] = finite(weakest[0].thrust_angle_deg)
    static = min(each["static_factor_of_safety"] for each in found["cases"])
    found["static_factor_of_safety"] = static
    found["factor_of_safety"] = min(solved(case.findings["factor_of_safety"]) for case in answered)
    if not section.seismic.is_applied:
        found["factor_of_safety"] = static
    yielding = [
        (float(np.mean(each.outline[[0, -1], 0])), value)
        for each, value in (
            *((mass.slip, mass.slip.estimated(loading, True)) for mass in slides),
            *((c.yielding, c.yielding.value) for c in _shaken(answered) if c.yielding),
        )
        if math.isfinite(value)
    ]
    least_yield = min((value for _, value in yielding), default=math.nan)
    # Where ground fails at rest, the yield coefficient of other ground is not the transect's.
    found["yield_coefficient"] = finite(least_yield) if static >= 1 or least_yield < 0 else None
    found["trimmed_m"], found["bridged_m"] = round(voids.trimmed_m, 1), round(voids.bridged_m, 1)
    review.add(*voids.doubts())
    _judge(slides, loading, review)
    unseen = _unseen(blind_spots(trace, edges_m, ground, plane), voids, edges_m)
    unseen[_cut_short(profile, cases, critical)] |= Unseen.CUT_SHORT
    places = Places.of(critical, moving, unseen)
    return Analysed(found, keys, review.doubts, places, yielding)


def _unseen(blind: BlindSpots, voids: Voids, edges_m: Array) -> Array:
    unseen = np.zeros(edges_m.size - 1, int)
    unseen[blind.by_an_end] |= Unseen.BEYOND_AN_END
    unseen[blind.by_a_void] |= Unseen.INTO_A_VOID
    unseen[blind.sideways] |= Unseen.MISSED if blind.misses_the_slope else Unseen.SIDEWAYS
    for first, stop in zip(*stretches(edges_m, *voids.bridges_m.T), strict=True):
        unseen[first:stop] |= Unseen.BRIDGED
    return unseen


def _shaken(cases: Sequence[Case]) -> Sequence[Case]:
    """Shaking is too quick for clay to drain."""
    return [case for case in cases if case.findings["strength"] == "undrained"] or cases


def _deciding(masses: Sequence[Mass], cases: Sequence[Case]) -> list[Mass]:
    """A mass that fails at rest needs no shaking, and so counts with any strength."""
    shaken = set(map(id, _shaken(cases)))
    return [each for each in masses if id(each.case) in shaken or each.slip.value < 0]


def _yielding(profile: Profile, cases: Sequence[Case], critical: Weakest) -> Weakest:
    """A mass that fails at rest may have no yield coefficient, so its own figure stands in."""
    masses = [each for each in critical.masses if each.slip.value < 0]
    still = loading_of(profile.section.method, profile.section.seismic).still
    for case in _shaken(cases):
        found = masses_of(profile, case, YIELD, critical.edges_m)
        # One that nothing drives at rest has no FS to report, and is level ground.
        masses += [
            each
            for each in found
            if each.slip.value >= STABLE_G or math.isfinite(each.slip.estimated(still))
        ]
    return Weakest.of(masses, critical.edges_m)


def _cut_short(profile: Profile, cases: Sequence[Case], critical: Weakest) -> Array:
    """Where a direction, a range or wedges alone keep the search from a weaker surface."""
    if not is_limited(profile.section.surface):
        return np.zeros(critical.owners.size, bool)
    edges_m = critical.edges_m
    masses = [each for case in cases for each in masses_of(profile, case, NEWMARK, edges_m, True)]
    free_g = Weakest.of(_deciding(masses, cases), edges_m).least_g
    return np.asarray((free_g + _ALIKE_G < critical.least_g) & (free_g < STRONG_G))


def _summary(case: Case, masses: Sequence[Mass], loading: Loading) -> CaseSummary:
    own, named = [each.slip for each in masses if each.case is case], case.findings
    static = solved(named["static_factor_of_safety"])
    weakest = min(own, key=lambda slip: slip.value, default=None)
    if weakest and weakest.value < STABLE_G:
        # The section's figure stands, unless this search found more than a rounding below it.
        other = weakest.estimated(loading.still)
        static = other if other < 0.995 * static or other < 1 <= static else static
    return {
        "name": named["name"],
        "water": named["water"],
        "strength": named["strength"],
        "static_factor_of_safety": solved(finite(static)),
        "critical_acceleration_g": solved(finite(weakest.value if weakest else STABLE_G)),
    }


def _judge(slides: Sequence[Mass], loading: Loading, review: Review) -> None:
    """The section's own warnings are of its least FS, which may be on another slope."""
    for mass in (slides[0], *(each for each in slides[1:] if each.slip.value < WEAK_G)):
        name = mass.case.findings["name"]
        if mass.slip.edges:
            review.add(edge_doubt("critical", mass.slip, name))
        if math.isnan(mass.slip.measure(loading.still)):
            review.add(estimate_doubt(mass.slip, name))


def _slide(mass: Mass, loading: Loading, profile: Profile, trace: Trace, plane: Plane) -> Slide:
    slip, static = mass.slip, mass.slip.estimated(loading.still)
    toe_m, head_m = slip.outline[[0, -1], 0].tolist()
    return {
        "case": mass.case.findings["name"],
        "static_factor_of_safety": solved(finite(static)),
        "critical_acceleration_g": solved(
            finite(searched_critical_g(slip.table, slip.axis, mass.settings.turns, static))
        ),
        "toe_m": round(toe_m, 2),
        "head_m": round(head_m, 2),
        "toe": plane.lonlat(trace.point(toe_m)),
        "head": plane.lonlat(trace.point(head_m)),
        "depth_m": round(slip.depth, 2),
        "height_m": round(float(np.ptp(np.interp([toe_m, head_m], profile.x, profile.tops[0]))), 2),
        "surface": describe_surface(slip),
    }
