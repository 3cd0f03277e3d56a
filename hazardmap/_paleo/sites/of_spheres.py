"""A site whose slopes are the slides of a search in three dimensions."""

from typing import cast

import numpy as np

from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, blame, choose
from hazardmap._deep_slides.findings import SLIDES_FILE, DeepSlidesResult
from hazardmap._formats.spatial_inputs import Inputs
from hazardmap._formats.vectors.features import POLYGONS, VectorOptions, read_features
from hazardmap._paleo.inventory import read_landslides
from hazardmap._paleo.schema import Site
from hazardmap._paleo.sites.of_transects import of_cases
from hazardmap._paleo.sites.slopes import Slopes
from hazardmap._report.result import DEEP_SLIDES_FILE, Result


def from_spheres(site: Site, result: Result, inputs: Inputs) -> Slopes:
    """One by name; the weakest under each landslide or, if they stood, those under none; or all."""
    found, review = cast(DeepSlidesResult, result.summary)["slides"], inputs.review
    review.files.append(result.folder / DEEP_SLIDES_FILE)
    chosen, landslides = {each["name"]: each for each in found}, None
    if site.slide:
        with blame("slide"):
            named = choose(site.slide, chosen)
        chosen = {named["name"]: named}
    if site.inventory:
        landslides = read_landslides(site.inventory, inputs)
        mapped = landslides.features
        options = VectorOptions(result.folder / SLIDES_FILE, layer="slides")
        outlines = read_features(options, review, kinds=[POLYGONS]).to_crs(mapped.crs)
        outlines = outlines[outlines["name"].isin(chosen)].sort_values("critical_acceleration_g")
        ours, theirs = mapped.sindex.query(outlines.geometry, "intersects", sort=True)
        if not site.stood:
            ours = ours[np.unique(theirs, return_index=True)[1]]
        met = set(outlines["name"].iloc[ours])
        if not (
            chosen := {name: each for name, each in chosen.items() if (name in met) != site.stood}
        ):
            raise InputError(
                f"no slide of {result.folder.name} {'misses' if site.stood else 'meets'} the inventory. "
                "Check it, or give the mapped slides as [[sphere]] tables."
            )
        if not (site.stood or site.slide) and (left := len(mapped) - ours.size):
            review.warn(
                f"{left:,} of its {len(mapped):,} landslides meet no listed slide, and are left out.",
                Kind.LEFT_OUT,
            )
    return of_cases(site, "deep slides", found, list(chosen.values()), result, landslides, review)
