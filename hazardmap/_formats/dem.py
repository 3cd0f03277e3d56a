"""Opening a DEM, with its heights in metres."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from hazardmap._core.errors import InputError, Review
from hazardmap._core.units import LENGTH
from hazardmap._formats.rasters.raster import Raster
from hazardmap._formats.settings.base import Crs, Settings, as_list
from hazardmap._formats.settings.files import ScaledFile
from hazardmap._formats.spatial_inputs import Inputs, RasterField

Tiles = Annotated[list[ScaledFile], BeforeValidator(as_list), Field(min_length=1)]


class Dem(Settings):
    dem: Tiles | None = None
    crs: Crs | None = None
    vertical_units: Literal["m", "ft", "us-ft"] | None = None


def open_heights(settings: Dem, inputs: Inputs) -> RasterField:
    """The DEM on the grid of `inputs`, good for telling higher from lower."""
    raster = inputs.open_raster([tile.raster_options(settings.crs) for tile in settings.dem or ()])
    raster.convert_to("elevation_m", Review(), settings.vertical_units)
    return inputs.resampled("dem", raster.name, raster, None, interpolate=True, required=False)


def settle_heights(raster: Raster, settings: Dem, review: Review) -> str | None:
    """Returns the tiles' unit, if they share one that vertical_units can name."""
    raster.convert_to("elevation_m", review, settings.vertical_units, "vertical_units")
    axis = raster.grid.crs.axis_info[0]
    in_feet = raster.grid.crs.is_projected and axis.unit_conversion_factor != 1
    for band in raster.bands:
        is_known = band.options.unit or band.units.of_values or band.units.of_heights
        if in_feet and not (is_known or settings.vertical_units):
            raise InputError(
                f"{raster.name} has map units of {axis.unit_name} and does not say whether its "
                'heights are in feet or metres. Add vertical_units = "m" or "ft" under [terrain].'
            )
    factors = {band.conversion.factor for band in raster.bands}
    return next((unit for unit in ("m", "ft", "us-ft") if factors == {LENGTH.sizes[unit]}), None)
