"""A site of one slope, with its stability as given or from a section."""

import numpy as np

from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review
from hazardmap._paleo.schema import Site, WaterCase
from hazardmap._paleo.sites.slopes import Slopes, by_water, warn_if_one_case
from hazardmap._physics.stability import newmark_critical_g
from hazardmap._sections.findings import solved
from hazardmap._sections.schema import Section, Seismic


def _single(
    site: Site,
    origin: str,
    critical_g: float,
    angle_deg: float,
    cases: dict[str, tuple[float, float]],
    level_m: float | None,
    note: str | None = None,
) -> Slopes:
    """`cases` has the static factor of safety and the critical acceleration of each water case."""
    safety, critical = ({name: np.array([pair[i]]) for name, pair in cases.items()} for i in (0, 1))
    values = (1, site.longitude, site.latitude, critical_g, np.sin(np.radians(angle_deg)), level_m)
    number, longitude, latitude, own, sine, level = np.array(values, dtype=float)[:, None]
    return Slopes(
        site,
        origin,
        number.astype(int),
        longitude,
        latitude,
        own,
        sine,
        safety,
        critical,
        level,
        note,
    )


def as_given(site: Site, review: Review) -> Slopes:
    waters = site.water or [WaterCase(name="as given", factor_of_safety=site.factor_of_safety or 0)]
    angle_deg = site.thrust_angle_deg or 0
    cases = {
        each.name or f"water {number}": (
            each.factor_of_safety,
            float(
                newmark_critical_g(
                    each.undrained_factor_of_safety or each.factor_of_safety, angle_deg
                )
            ),
        )
        for number, each in enumerate(waters, start=1)
    }
    if len(cases) < len(waters):
        raise InputError("two water cases have the same name. Give each its own.")
    warn_if_one_case(len(cases), review)
    # As in the paper, the two highest water tables are extrapolated to FS = 1.
    levels = sorted(
        (w.water_depth_m, w.factor_of_safety) for w in waters if w.water_depth_m is not None
    )
    level_m = None
    if len(levels) > 1 and levels[0][0] < levels[1][0] and levels[0][1] < levels[1][1]:
        (depth, safety), (deeper, safer) = levels[:2]
        level_m = (safety - 1) * (deeper - depth) / (safer - safety) - depth
    critical_g = site.critical_acceleration_g or min(critical for _, critical in cases.values())
    return _single(site, "given", critical_g, angle_deg, cases, level_m)


def from_section(site: Site, review: Review) -> Slopes:
    # These import the compiler, which other sites do not need.
    from hazardmap._sections.back_analysis import water_level_for_failure
    from hazardmap._sections.cases import analyse
    from hazardmap._sections.profile import Profile

    assert site.section
    section = site.section.read(review).parse(Section)
    if not section.layer:
        raise InputError("it has no layers. Give the site its factor of safety instead.")
    if "residual" in section.strength:
        review.warn(
            "its residual cases are not used, since a slope first fails at its peak strength. If it "
            "had slid before, give the residual strength as cohesion and friction_deg.",
            Kind.LEFT_OUT,
        )
    shaken = "undrained" if "undrained" in section.strength else "drained"
    changes = {
        "layer": [
            each.model_copy(update={"residual_friction_deg": None}) for each in section.layer
        ],
        "strength": list(dict.fromkeys(["drained", shaken])),
        "seismic": Seismic(),
        "back_analysis": None,
    }
    profile = Profile(section.model_copy(update=changes), review)
    found = [case.findings for case in analyse(profile, section.method, review)]
    if unsolved := [case["name"] for case in found if case["static_factor_of_safety"] is None]:
        raise InputError(
            f"{unsolved[0]} has no solution, so its stability is unknown. Mend the section."
        )
    dynamic = [case for case in found if case["strength"] == shaken]
    cases = by_water(found)
    warn_if_one_case(len(cases), review)
    weakest = min(dynamic, key=lambda case: solved(case["critical_acceleration_g"]))
    level = water_level_for_failure(profile, section.method)
    level_m = level and profile.units.in_metres(level)
    critical_g = solved(weakest["critical_acceleration_g"])
    angle_deg = solved(weakest["thrust_angle_deg"])
    return _single(site, "section", critical_g, angle_deg, cases, level_m, section.note)
