"""From a result, or from the user's own file, to the ground and the slides that start on it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import shapely

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, blame
from hazardmap._deep_slides.findings import SLIDES_FILE
from hazardmap._engine.tally import Tally
from hazardmap._formats.finer_cells import FinerCells
from hazardmap._formats.rasters.band import RasterOptions
from hazardmap._formats.spatial_inputs import Inputs, RasterField
from hazardmap._formats.vectors.features import POINTS, POLYGONS, read_features
from hazardmap._formats.vectors.files import VectorOptions
from hazardmap._geo.grid import TILE_SIZE, Grid, Tile
from hazardmap._maps.chain import compute_tile
from hazardmap._maps.plan import Plan
from hazardmap._physics import landslide_sizes
from hazardmap._report.forecast import FORECAST
from hazardmap._report.result import WITH_THAT_LAYER, Result
from hazardmap._runout.slides import MOST_CELLS, Slides
from hazardmap._runout.source_warnings import judge_mask, judge_places
from hazardmap._runout.starts import DeepSlides, Expected, FailingCells, Masses, Starts
from hazardmap._scenario.inventory_schema import Inventory
from hazardmap._scenario.schema import Scenario
from hazardmap._scenario.terrain.source import TerrainSource
from hazardmap._transects.findings import VECTORS_FILE
from hazardmap._validation.marked_cells import Mask, Shapes

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

Reader = Callable[[Tile], Array]
# The mean depth of a slide, as a share of its greatest: that of a shallow arc.
_MEAN_DEPTH_SHARE = 2 / 3


@dataclass
class Sources:
    starts: Starts
    # In words, for the result.
    basis: str
    # Points and polygons, for the map.
    features: "GeoDataFrame | None" = None
    is_yearly: bool = False
    sized_by: str = "the volume that suits each outline"
    volumes_m3: Array = field(default_factory=lambda: np.empty(0))


def _by_tiles(grid: Grid, read: Reader, window: Tile) -> Array:
    """Of any window, in pieces that keep the memory small."""
    found = np.full(window.shape, np.nan, np.float32)
    for tile in (window.overlap(grid.whole) or window).split(2 * TILE_SIZE):
        found[tile.within(window)] = read(tile)
    return found


def _sampled(raster: RasterField, finer: FinerCells | None, tile: Tile) -> Array:
    values = raster.sample(tile, Tally())
    if finer:
        finer.raise_to_greatest(tile, values, Tally())
    return values


def _computed(plan: Plan, name: str, tile: Tile) -> Array:
    return compute_tile(plan, tile, [name])[0][name]


def _reaching(read: Reader, least: float, tile: Tile) -> Array:
    values = read(tile)
    return np.where(np.isnan(values), np.nan, values >= np.float32(least))


def _marked(mask: Mask, tile: Tile) -> Array:
    return np.asarray(mask.read(tile, Tally()) > 0, np.float32)


def _layer_of(result: Result, name: str, inputs: Inputs, *, may_compute: bool) -> Reader:
    """A result has no values beyond its area, so there the layer is computed again."""
    path, keys = result.layer(name), result.summary["scenario"]
    if may_compute and ("area" in keys["terrain"] or not path):
        with blame(f"the scenario of {result.folder}"):
            plan = _plan_without_area(result, name, inputs)
        if name in plan.layers:
            return partial(_computed, plan, name)
    remedy = "Run the scenario with a DEM and a magnitude, or add --from displacement."
    path = result.need_layer(name, remedy if name == FORECAST.name else WITH_THAT_LAYER)
    raster = inputs.open_raster([RasterOptions(path)])
    layer = inputs.resampled(name, raster.name, raster, None, interpolate=False, required=False)
    # The forecast is a share, and smooth. Failing ground may be a strip between a coarser DEM's centres.
    finer = None if name == FORECAST.name else FinerCells.if_any(layer, inputs.need_geodesy())
    return partial(_sampled, layer, finer)


def _plan_without_area(result: Result, name: str, inputs: Inputs) -> Plan:
    keys = {k: v for k, v in result.source.data.items() if k not in ("inventory", "coverage")}
    keys["terrain"] = {key: value for key, value in keys["terrain"].items() if key != "area"}
    if name == FORECAST.name and not any("records" in each for each in keys["earthquake"]):
        keys = {key: value for key, value in keys.items() if key not in ("material", "uncertainty")}
        keys["model"] = {k: v for k, v in keys["model"].items() if k in ("combine", "calibration")}
        keys |= {"hazard": {**keys["hazard"], "point": []}} if "hazard" in keys else {}
    source = replace(result.source, data=keys)
    scenario = source.parse(Scenario)
    scenario._source = source
    own = inputs.beside(Review())
    plan = Plan(scenario, own)
    own.review.raise_problems()
    if not result.was_made_from(own.review.files[1:]):
        raise InputError("its files have changed. Run it again.")
    inputs.review.files += own.review.files[1:]
    return plan


def of_result(
    result: Result, start: str, slides: Slides, inputs: Inputs, *, may_compute: bool
) -> Sources:
    geodesy, summary = inputs.need_geodesy(), result.summary
    grid = geodesy.grid
    is_yearly = "hazard" in summary or bool(summary.get("forecast", {}).get("per_year"))
    if result.is_of_deep_slides:
        return _of_deep_slides(result, slides, inputs)
    if start == "forecast":
        read = _layer_of(result, FORECAST.name, inputs, may_compute=may_compute)
        starts = Expected(slides, partial(_by_tiles, grid, read), grid.cells, yearly=is_yearly)
        return Sources(starts, "Slides start as the forecast expects.", is_yearly=is_yearly)
    result.require_strengths("displacement")
    critical_cm = result.settings["critical_displacement_cm"]
    read = _layer_of(
        result, "annual_rate" if is_yearly else "displacement", inputs, may_compute=may_compute
    )
    said = f"All ground that reaches {critical_cm:g} cm is taken to fail."
    if not is_yearly:
        read = partial(_reaching, read, critical_cm)
    cells = FailingCells(slides, geodesy, partial(_by_tiles, grid, read), are_given=False)
    return Sources(cells, said, is_yearly=is_yearly)


def _of_deep_slides(result: Result, slides: Slides, inputs: Inputs) -> Sources:
    if not result.summary["earthquakes"]:
        raise InputError(f"{result.folder} has no displacement. Give its file an earthquake.")
    critical_cm, geodesy = result.settings["critical_displacement_cm"], inputs.need_geodesy()
    file, layer = (VECTORS_FILE, "band") if result.is_of_transects else (SLIDES_FILE, "slides")
    band = read_features(
        VectorOptions(result.folder / file, layer=layer), inputs.review, kinds=[POLYGONS]
    )
    moves = (band.displacement_cm.astype(float) >= critical_cm) | (
        band.critical_acceleration_g.astype(float) < 0
    )
    if not moves.any():
        raise InputError(
            f"no slide of {result.folder} reaches {critical_cm:g} cm, so none runs out. To follow "
            f"them all the same, give the layer {layer} of its {file} as --sources."
        )
    band = band[moves]
    shapes = Shapes(band, geodesy, inputs.review)
    if result.is_of_transects:
        # A strip is only a slice of a slide, which is taken to be as wide as it is long.
        lengths_m = 2 * shapely.minimum_bounding_radius(shapes.on_grid) * geodesy.mean_cell_size_m
        volumes_m3 = _MEAN_DEPTH_SHARE * band.slide_depth_m.to_numpy(float) * lengths_m**2
    else:
        volumes_m3 = band.volume_m3.to_numpy(float)
    said = f"The {len(band):,} deep slides that reach {critical_cm:g} cm are taken to fail and break up."
    searched = _layer_of(result, "displacement", inputs, may_compute=False)
    make = partial(DeepSlides, searched=partial(_by_tiles, geodesy.grid, searched))
    found = _of_masses(shapes, volumes_m3, slides, inputs, said, make)
    return replace(found, sized_by="their own volumes")


def of_file(file: Inventory, slides: Slides, terrain: TerrainSource, inputs: Inputs) -> Sources:
    geodesy, review = inputs.need_geodesy(), inputs.review
    if file.holds_raster(review):
        mask = Mask(file, inputs, "sources")
        read = partial(_by_tiles, geodesy.grid, partial(_marked, mask))
        judge_mask(mask, file.name, terrain, review)
        said = f"All ground that {file.name} marks is taken to fail."
        return Sources(FailingCells(slides, geodesy, read, are_given=True), said)
    features = read_features(file.vector_options(), review, kinds=[POINTS, POLYGONS])
    name = features.attrs["name"]
    features = features.explode(ignore_index=True)
    features.attrs["name"] = name
    shapes = Shapes(features, geodesy, review)
    judge_places(shapes, terrain, review)
    areas_m2 = shapely.area(shapes.on_grid) * geodesy.mean_cell_size_m**2
    volumes_m3 = np.where(areas_m2 > 0, landslide_sizes.volume_m3(areas_m2), np.nan)
    said = f"The source in {name} is taken to fail."
    if len(features) > 1:
        said = f"All {len(features):,} sources in {name} are taken to fail."
    return _of_masses(shapes, volumes_m3, slides, inputs, said)


def _of_masses(
    shapes: Shapes,
    volumes_m3: Array,
    slides: Slides,
    inputs: Inputs,
    said: str,
    make: Callable[..., Masses] = Masses,
) -> Sources:
    geodesy, review, name = inputs.need_geodesy(), inputs.review, shapes.features.attrs["name"]
    whole = geodesy.grid.whole
    is_on = shapely.intersects(shapes.on_grid, shapely.box(*whole.bounds))
    if off := int((~shapely.covers(shapely.box(*whole.bounds), shapes.on_grid)).sum()):
        review.warn(
            f"{off:,} of the {is_on.size:,} sources lie wholly or partly beyond the DEM. What they "
            "would hit from there is not mapped.",
            Kind.NOT_EXAMINED,
            about=name,
        )
    bounds = shapely.bounds(shapes.on_grid).clip(0, [whole.width, whole.height] * 2)
    bounds[~is_on], volumes_m3 = np.nan, np.where(is_on, volumes_m3, np.nan)
    if (np.nan_to_num(bounds[:, 2:] - bounds[:, :2]) > MOST_CELLS).any():
        raise InputError(
            f"{name} has a polygon over {MOST_CELLS:,} cells across, and each is taken as one slide. "
            "Split it; or, for a zone in which many may start, give a raster mask."
        )
    if slides.volume_m3:
        volumes_m3 = np.where(np.isnan(volumes_m3), np.nan, slides.volume_m3)
    starts = make(slides, shapes, bounds, volumes_m3, geodesy)
    return Sources(starts, said, shapes.features, volumes_m3=volumes_m3[~np.isnan(volumes_m3)])
