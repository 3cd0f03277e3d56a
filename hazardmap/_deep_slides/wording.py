"""What a run of deep slides comes to, in words: its warnings and its verdict."""

from dataclasses import replace

import numpy as np

from hazardmap._core.doubts import Doubt, Kind, Weight, trivial_if_slight
from hazardmap._core.errors import Review, percent
from hazardmap._core.wording import amount, displacement_words, rounded
from hazardmap._deep_slides import tiles as t
from hazardmap._deep_slides.findings import Bound, DeepSlidesResult
from hazardmap._deep_slides.kept import Candidate
from hazardmap._deep_slides.plan import Plan
from hazardmap._deep_slides.slides import Gathered
from hazardmap._deep_slides.strata import BRIDGED_M
from hazardmap._deep_slides.survey import ASKEW, OTHER_MASSES
from hazardmap._engine.tally import Key, Tally
from hazardmap._physics.stability import LEVEL_FACTOR_OF_SAFETY
from hazardmap._physics.trials import STABLE_G
from hazardmap._report.forecast import describe_area
from hazardmap._transects.shaken import Shaken, fed, rows_of
from hazardmap._transects.wording import describe_failing, describe_least_safety, describe_reaching

_BOUNDS: dict[Bound, tuple[int, str, str]] = {
    "least_volume": (
        t.BY_LEAST,
        "the least of volume_m3",
        "Smaller slides may be weaker. Lower it, or map those with hazardmap run.",
    ),
    "greatest_volume": (
        t.BY_GREATEST,
        "the greatest of volume_m3",
        "Larger slides may be weaker. Raise it, unless they cannot happen.",
    ),
    "edge": (
        t.BY_EDGE,
        "the edge of the DEM or of another input",
        "Slides across it may be weaker. Widen the data, or fill its voids.",
    ),
}
_MOST_JUDGED = 20


def bounds_of(found: Gathered) -> list[Bound]:
    assert found.least_safe
    held = {*found.least_safe.slide["bounded_by"], *found.slides[0].slide["bounded_by"]}
    return [each for each in _BOUNDS if each in held]


def _share(tally: Tally, key: Key, whole: Key = t.MAPPED) -> str:
    return percent(tally.areas_m2[key], tally.areas_m2[whole])


def judge(plan: Plan, found: Gathered, review: Review) -> None:
    tally, areas_m2 = found.tally, found.tally.areas_m2
    plan.strata.terrain.judge(tally, review, for_displacement=False)
    if areas_m2[t.LACKING]:
        review.warn(
            f"{_share(tally, t.LACKING)} of the terrain has no result, since a raster of layers or water, "
            "or the geology, gives nothing there. Where a layer is absent, give the next the same top.",
            Kind.NOT_EXAMINED,
            weight=trivial_if_slight(areas_m2[t.LACKING], areas_m2[t.MAPPED]),
        )
    if (bridged := tally.spreads[BRIDGED_M]).count:
        review.warn(
            f"Voids up to {rounded(bridged.maximum)} m wide are bridged from the ground beside them.",
            Kind.ASSUMED,
        )
    if areas_m2[t.UNSHAKEN]:
        review.warn(
            f"{_share(tally, t.UNSHAKEN)} of the terrain has no displacement, since no shaking is "
            "given at the middle of its slide.",
            Kind.NOT_EXAMINED,
        )
    for name in sorted(tally.seen[OTHER_MASSES]):
        review.warn(
            "it cuts several masses, and the weakest whole one is taken. Give point to choose.",
            Kind.LEFT_OUT,
            about=name,
        )
    for name in sorted(tally.seen[ASKEW]):
        text = "its bearing is far from the way its ground falls, which overstates its safety."
        review.warn(text, Kind.UNDERSTATED, about=name)
    if failing := sum(each.slide["static_factor_of_safety"] < 1 for each in found.slides):
        review.warn(describe_failing(failing, "slides listed"), Kind.UNSTABLE)
    if plan.settings.search:
        _judge_search(found, review)
    if plan.shaken:
        review.add(*_doubts_of_movement(plan, plan.shaken, found.slides))


def _judge_search(found: Gathered, review: Review) -> None:
    tally, areas_m2, held = found.tally, found.tally.areas_m2, bounds_of(found)
    for bound, (code, what, remedy) in _BOUNDS.items():
        key = t.BOUNDED.of(code)
        where = ["at the worst slide"] * (bound in held)
        if areas_m2[key] > 0.05 * areas_m2[t.UNSAFE]:
            where.append(f"under {_share(tally, key, t.UNSAFE)} of the weak ground")
        if where:
            review.warn(
                f"The search is bounded by {what}, {' and '.join(where)}. {remedy}",
                Kind.UNDERSTATED,
                weight=None if bound in held else Weight.CAUTION,
            )
    causes = {
        t.UNREACHED: "no sphere of those volumes fits beneath it",
        t.WITHHELD: "it would seem safe, but lies beside a weak slope that runs off the data",
    }
    for key, cause in causes.items():
        if areas_m2[key]:
            is_much = areas_m2[key] > 0.1 * areas_m2[t.MAPPED]
            slight = trivial_if_slight(areas_m2[key], areas_m2[t.MAPPED])
            review.warn(
                f"{_share(tally, key)} of the terrain has no result, since {cause}.",
                Kind.NOT_EXAMINED,
                weight=None if is_much else Weight.CAUTION if slight is None else slight,
            )
    if not found.is_complete:
        review.warn(
            f"Only the worst {len(found.slides):,} slides are listed, and runout follows no others. "
            "The rasters hold them all.",
            Kind.LEFT_OUT,
        )


def _doubts_of_movement(plan: Plan, shaken: Shaken, slides: list[Candidate]) -> list[Doubt]:
    slides = [
        each
        for each in slides
        if each.moved_by_g < STABLE_G and each.slide["displacement_cm"] is not None
    ]
    slides = [each for each in slides if each.moved_by_g > 0][:_MOST_JUDGED] or slides[:1]
    if not slides:
        return []
    col, row, moved_by_g = np.transpose([(*each.middle, each.moved_by_g) for each in slides])
    thrust_deg, yield_g, depth_m, moved_cm = (
        np.array([each.slide[key] for each in slides])
        for key in ("thrust_angle_deg", "yield_coefficient", "depth_m", "displacement_cm")
    )
    shaking = shaken.shaking(col, row)
    doubts = shaken.doubts(shaking, fed(moved_by_g, thrust_deg))
    own = np.flatnonzero((yield_g > 0) & (yield_g < moved_by_g))
    if own.size and not plan.settings.moves_by_yield:
        shaking = [rows_of(each, own) for each in shaking]
        if more := shaken.doubts_of_the_rule(shaking, yield_g[own], depth_m[own], moved_cm[own]):
            doubts.append(replace(max(more, key=lambda each: each.size), about="a slide"))
    return doubts


def describe_safety(safety: float) -> str:
    return "unbounded" if safety >= LEVEL_FACTOR_OF_SAFETY else f"{safety:.2f}"


def verdict(plan: Plan, result: DeepSlidesResult, tally: Tally) -> list[str]:
    slide = result["least_safe"]
    said = describe_least_safety(
        plan.settings.seismic,
        f"{describe_safety(result['factor_of_safety'])}, on a slide of "
        f"{rounded(slide['volume_m3'])} m³ toward {slide['bearing_deg']:.0f}°",
        describe_safety(result["static_factor_of_safety"]),
    )
    if 0 <= result["critical_acceleration_g"] < STABLE_G:
        said.append(
            f"The least critical acceleration is {result['critical_acceleration_g']:.3f} g."
        )
    moved_cm = [
        each["displacement_cm"] for each in result["slides"] if each["displacement_cm"] is not None
    ]
    if moved_cm:
        limit_cm = plan.settings.model.critical_displacement_cm
        count = sum(each >= limit_cm for each in moved_cm)
        reaching = describe_reaching(count, "slide", limit_cm)
        said.append(
            f"{reaching}. Spheres that do lie under {describe_area(tally.areas_m2[t.REACHING] / 1e6)} "
            f"of the {amount(result['areas_km2']['terrain'])} km² of terrain."
            if count
            else f"{reaching}: the greatest is {displacement_words(max(moved_cm))}."
        )
    return said
