"""A site whose slopes are transects."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, blame, choose, listing, quote
from hazardmap._deep_slides.findings import DeepSlide
from hazardmap._formats.spatial_inputs import Inputs
from hazardmap._formats.vectors.features import POLYGONS, VectorOptions, read_features
from hazardmap._paleo.inventory import Landslides, read_landslides
from hazardmap._paleo.schema import Site
from hazardmap._paleo.sites.slopes import Slopes, by_water, warn_if_one_case
from hazardmap._report.result import TRANSECTS_FILE, Result
from hazardmap._transects.findings import VECTORS_FILE, Transect, TransectsResult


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
    return of_cases(site, "transects", found, chosen, result, slides, inputs.review)


def of_cases(
    site: Site,
    origin: str,
    every: Sequence[Transect] | Sequence[DeepSlide],
    chosen: Sequence[Transect] | Sequence[DeepSlide],
    result: Result,
    slides: Landslides | None,
    review: Review,
) -> Slopes:
    numbers = {each["name"]: number for number, each in enumerate(every, start=1)}
    cases = [by_water(each["cases"]) for each in chosen]
    safety, critical_g = (
        {water: np.array([each[water][n] for each in cases]) for water in cases[0]} for n in (0, 1)
    )
    warn_if_one_case(len(safety), review)
    return Slopes(
        site,
        origin,
        np.array([numbers[each["name"]] for each in chosen]),
        np.array([each["longitude"] for each in chosen]),
        np.array([each["latitude"] for each in chosen]),
        np.array([each["critical_acceleration_g"] for each in chosen], float),
        np.sin(np.radians(np.array([each["thrust_angle_deg"] for each in chosen], float))),
        safety,
        critical_g,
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
