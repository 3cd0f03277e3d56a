"""A site whose slopes are the landslides of an inventory, on a map of strengths."""

from functools import partial

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind, trivial_if_slight
from hazardmap._core.errors import InputError, blame
from hazardmap._engine.runner import Runner
from hazardmap._engine.tally import Tally
from hazardmap._formats.rasters.band import RasterOptions
from hazardmap._formats.rasters.raster import Raster
from hazardmap._formats.spatial_inputs import Inputs, Patch
from hazardmap._geo.geodesy import Geodesy
from hazardmap._geo.grid import Tile
from hazardmap._paleo.inventory import read_landslides
from hazardmap._paleo.schema import Site
from hazardmap._paleo.sites.slopes import Slopes, warn_if_one_case
from hazardmap._physics.slope import Incline
from hazardmap._physics.stability import Slab, Strength, infinite_slope
from hazardmap._report.result import Result
from hazardmap._scenario.material.schema import Material
from hazardmap._scenario.material.source import MaterialSource
from hazardmap._validation.landslides import Peaks
from hazardmap._validation.marked_cells import Shapes


def from_map(site: Site, result: Result, inputs: Inputs, runner: Runner) -> Slopes:
    """Each landslide is as strong as its weakest cell."""
    assert site.result
    review = inputs.review
    if not site.inventory or site.transect:
        raise InputError(f"{site.result.path} is a map. Give it an inventory, and no transect.")
    result.require_strengths("strengths")
    if not (path := result.layer("slope")):
        raise InputError(f"{site.result.path} has no slope.tif. Run the scenario with that layer.")
    slope = inputs.open_raster([RasterOptions(path)])
    inputs.geodesy = geodesy = Geodesy(slope.grid)
    known, problems, doubts = len(review.files), len(review.problems), len(review.doubts)
    with blame(site.result.path):
        material = MaterialSource(result.settings_of(Material, "material"), None, inputs)
        if len(review.problems) > problems or not result.was_made_from(review.files[known:]):
            raise InputError("its strength files have changed. Run the scenario again.")
    del review.doubts[doubts:]  # The map's own warnings have said it.
    slides = read_landslides(site.inventory, inputs)
    features = slides.features
    shapes = Shapes(features, geodesy, review)

    parts = runner.map(
        "Landslides", partial(_weakest, shapes, slope, material), list(slope.grid.tiles())
    )
    if not (peaks := Peaks.merge([part for part in parts if part])):
        raise InputError(
            f"no landslide of {features.attrs['name']} lies where the map has a value. Check it."
        )
    name = features.attrs["name"]
    if lost := len(features) - peaks.landslide.size:
        review.warn(
            f"{lost:,} landslides of {name} lie where the map has no value, and are left out.",
            Kind.LEFT_OUT,
            weight=trivial_if_slight(lost, len(features)),
            size=lost,
        )
    incline, critical_g = Incline.from_degrees(peaks.values["slope"]), peaks.values["critical"]
    by_water, needed = {"as mapped": critical_g}, np.full(critical_g.size, np.nan)
    if not material.is_ready_made:
        slab = Slab(*(peaks.values[key] for key in Slab._fields))
        shares = [0.0, 1.0] if site.saturations is None else site.saturations
        by_water |= {f"saturation {share:g}": _critical_g(incline, slab, share) for share in shares}
        needed = _saturation_for_failure(incline, slab)
    warn_if_one_case(len(by_water), review)
    safety = {name: 1 + each / np.maximum(incline.sine, 1e-6) for name, each in by_water.items()}
    return Slopes(
        site,
        "map",
        features.index.to_numpy()[peaks.landslide],
        slides.longitude[peaks.landslide],
        slides.latitude[peaks.landslide],
        critical_g,
        incline.sine,
        safety,
        by_water,
        needed,
        result.summary["note"],
        slides,
        result,
    )


def _weakest(shapes: Shapes, slope: Raster, material: MaterialSource, tile: Tile) -> Peaks | None:
    landslide, cell = shapes.hits(tile, tally := Tally())
    if not cell.size:
        return None
    incline = Incline.from_degrees(slope.read(tile, set()).astype(np.float64))
    patch, values = Patch(tile, tally, ~np.isnan(incline.degrees)), {"slope": incline.degrees}
    if material.is_ready_made:
        values["critical"] = material.critical_acceleration_g(patch) + 0 * incline.sine
    else:
        slab = material.slab(patch, incline)
        values |= {"critical": infinite_slope(incline, Strength.of(slab))[1], **slab._asdict()}
    values = {key: np.broadcast_to(each, tile.shape).flat[cell] for key, each in values.items()}
    has = ~np.isnan(values["critical"])
    values, ones = {key: each[has] for key, each in values.items()}, np.ones(has.sum(), int)
    return (
        Peaks(landslide[has], -values["critical"], ones, ones, values).reduced()
        if has.any()
        else None
    )


def _critical_g(incline: Incline, slab: Slab, saturation: float) -> Array:
    return infinite_slope(incline, Strength.of(slab._replace(saturation=np.asarray(saturation))))[1]


def _saturation_for_failure(incline: Incline, slab: Slab) -> Array:
    """Strength falls in a straight line with it. Infinite where cohesion alone holds the slope."""
    dry, damp, afloat = (_critical_g(incline, slab, share) for share in (0, 0.1, 100))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(afloat < 0, (0.1 * dry / (dry - damp)).clip(0), np.inf)
