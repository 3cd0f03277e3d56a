"""A site whose slopes are transects."""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, blame, choose, listing, quote
from hazardmap._deep_slides.findings import DeepSlide
from hazardmap._formats.spatial_inputs import Inputs
from hazardmap._formats.vectors.features import POLYGONS, VectorOptions, read_features
from hazardmap._paleo.inventory import Landslides, read_landslides
from hazardmap._paleo.schema import Site
from hazardmap._paleo.sites.slopes import Slopes, warn_if_one_case
from hazardmap._report.result import TRANSECTS_FILE, Result
from hazardmap._transects.findings import VECTORS_FILE, CaseSummary, Transect, TransectsResult


def from_transects(site: Site, result: Result, inputs: Inputs) -> Slopes:
    """One by its name; those whose slides meet the inventory or, if they stood, do not; or all."""
    found = cast(TransectsResult, result.summary)["transects"]
    inputs.review.files.append(result.folder / TRANSECTS_FILE)
    chosen, slides = _solved(found, site.transect, inputs.review), None
    if site.inventory:
        slides = read_landslides(site.inventory, inputs)
        options = VectorOptions(result.folder / VECTORS_FILE, layer="band")
        band = read_features(options, inputs.review, kinds=[POLYGONS]).to_crs(slides.features.crs)
        met = set(band["name"].iloc[slides.features.sindex.query(band.geometry, "intersects")[0]])
        if not (chosen := [each for each in chosen if (each["name"] in met) != site.stood]):
            raise InputError(
                f"no transect {'misses' if site.stood else 'meets'} the inventory. Check it."
            )
    numbers = {each["name"]: number for number, each in enumerate(found, start=1)}
    return of_cases(site, "transects", numbers, chosen, result, slides, inputs.review)


def of_cases(
    site: Site,
    origin: str,
    numbers: Mapping[str, int],
    chosen: Sequence[Transect] | Sequence[DeepSlide],
    result: Result,
    slides: Landslides | None,
    review: Review,
) -> Slopes:
    waters = dict.fromkeys(case["water"] for case in chosen[0]["cases"])
    warn_if_one_case(len(waters), review)
    return Slopes(
        site,
        origin,
        np.array([numbers[each["name"]] for each in chosen]),
        np.array([each["longitude"] for each in chosen]),
        np.array([each["latitude"] for each in chosen]),
        np.array([each["critical_acceleration_g"] for each in chosen], float),
        np.sin(np.radians(np.array([each["thrust_angle_deg"] for each in chosen], float))),
        {
            water: np.array([_least_safety(each["cases"], water) for each in chosen])
            for water in waters
        },
        {
            water: np.array([_critical_g(each["cases"], water) for each in chosen])
            for water in waters
        },
        np.full(len(chosen), np.nan),
        result.summary["note"],
        slides,
    )


def _solved(found: list[Transect], name: str | None, review: Review) -> list[Transect]:
    if name:
        with blame("transect"):
            named = choose(name, {each["name"]: each for each in found})
        if not named["slide"]:
            raise InputError(
                f"transect {quote(name)} has no result, since {named['problem']}. Choose another."
            )
        return [named]
    if lost := [each["name"] for each in found if not each["slide"]]:
        review.warn(
            f"these transects have no result, and are left out: {listing(lost, 12)}.",
            Kind.NOT_EXAMINED,
        )
    return [each for each in found if each["slide"]]


def _least_safety(cases: Sequence[CaseSummary], water: str) -> float:
    return min(case["static_factor_of_safety"] for case in cases if case["water"] == water)


def _critical_g(every: Sequence[CaseSummary], water: str) -> float:
    cases = [case for case in every if case["water"] == water]
    shaken = [case for case in cases if case["strength"] == "undrained"] or cases
    return min(case["critical_acceleration_g"] for case in shaken)
