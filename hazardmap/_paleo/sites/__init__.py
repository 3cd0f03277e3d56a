"""Each site's stability: as given, from a section, from a map under an inventory, or unknown."""

from dataclasses import replace

import numpy as np

from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, blame
from hazardmap._engine.runner import Runner
from hazardmap._formats.spatial_inputs import Inputs
from hazardmap._paleo.field_edge import MappedGround
from hazardmap._paleo.inventory import read_landslides
from hazardmap._paleo.schema import Site
from hazardmap._paleo.sites.of_map import from_map
from hazardmap._paleo.sites.of_spheres import from_spheres
from hazardmap._paleo.sites.of_transects import from_transects
from hazardmap._paleo.sites.single import as_given, from_section
from hazardmap._paleo.sites.slopes import Slopes
from hazardmap._report.result import Result

__all__ = ["Slopes", "open_site"]


def open_site(site: Site, inputs: Inputs, runner: Runner) -> Slopes:
    slopes = _read(site, inputs, runner)
    if not site.stood or site.critical_acceleration_g:
        return slopes
    # It may have stood because it was dry, so a wetter case must not make the earthquake smaller.
    best_g = np.max([slopes.critical_g, *slopes.critical_by_water.values()], axis=0)
    return replace(slopes, critical_g=best_g)


def _read(site: Site, inputs: Inputs, runner: Runner) -> Slopes:
    if site.result:
        result = Result.open(site.result.file)
        inputs.review.add(*result.doubts)
        _refuse_keys_of_other_results(site, result)
        if not result.is_of_deep_slides:
            slopes = from_map(site, result, inputs, runner)
        else:
            read = from_transects if result.is_of_transects else from_spheres
            slopes = read(site, result, inputs)
            if site.stood and site.inventory:
                what = "transect" if result.is_of_transects else "slide"
                slopes = _searched(slopes, what, inputs)
        return replace(slopes, made_from=result.basis)
    if site.inventory:
        slides = read_landslides(site.inventory, inputs)
        places = slides.features.index.to_numpy(), slides.longitude, slides.latitude
        unknown = np.full(slides.longitude.shape, np.nan)
        return Slopes(site, "inventory", *places, unknown, unknown, {}, {}, unknown, None, slides)
    if site.section:
        with blame(site.section.file.name):
            return from_section(site, inputs.review)
    return as_given(site, inputs.review)


def _refuse_keys_of_other_results(site: Site, result: Result) -> None:
    if site.saturations is not None and result.is_of_deep_slides:
        raise InputError(
            "saturations is for a map. Give the result's file its water cases instead."
        )
    if site.slide and not result.is_of_spheres:
        raise InputError("slide is for a result of hazardmap deep-slides. Remove it.")
    if site.transect and result.is_of_spheres:
        raise InputError("transect is for a result of transects. Name a slide instead.")


def _searched(slopes: Slopes, what: str, inputs: Inputs) -> Slopes:
    """One that misses the inventory has stood only if somebody looked there."""
    if not (area := slopes.settings.mapped_area):
        inputs.review.warn(
            f"it has no mapped_area, so every {what} that misses the inventory counts as having "
            "stood. Any that nobody looked at make the earthquake seem smaller.",
            Kind.UNDERSTATED,
        )
        return slopes
    seen = MappedGround([area], slopes.longitude, slopes.latitude, 0.1, inputs).depth_km() > 0
    if not seen.any():
        raise InputError(f"no {what} that misses the inventory lies in the mapped area. Check it.")
    if not seen.all():
        inputs.review.warn(
            f"{(~seen).sum():,} of its {seen.size:,} {what}s lie outside the mapped area, and do "
            "not count as having stood.",
            Kind.LEFT_OUT,
        )
    return slopes.where(seen)
