"""Each site's stability: as given, from a section, from a map under an inventory, or unknown."""

import numpy as np

from hazardmap._core.errors import blame
from hazardmap._engine.runner import Runner
from hazardmap._formats.spatial_inputs import Inputs
from hazardmap._paleo.inventory import read_landslides
from hazardmap._paleo.schema import Site
from hazardmap._paleo.sites.of_map import from_map
from hazardmap._paleo.sites.of_transects import from_transects
from hazardmap._paleo.sites.single import as_given, from_section
from hazardmap._paleo.sites.slopes import Slopes
from hazardmap._report.result import Result

__all__ = ["Slopes", "open_site"]


def open_site(site: Site, inputs: Inputs, runner: Runner) -> Slopes:
    if site.result:
        result = Result.open(site.result.file)
        if result.is_of_transects:
            return from_transects(site, result, inputs)
        return from_map(site, result, inputs, runner)
    if site.inventory:
        slides = read_landslides(site.inventory, inputs)
        places = slides.features.index.to_numpy(), slides.longitude, slides.latitude
        unknown = np.full(slides.longitude.shape, np.nan)
        return Slopes(site, "inventory", *places, unknown, unknown, {}, {}, unknown, None, slides)
    if site.section:
        with blame(site.section.file.name):
            return from_section(site, inputs.review)
    return as_given(site, inputs.review)
