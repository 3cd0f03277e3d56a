"""The chain from slope to hazard class, for one tile. Every way of running uses this."""

from collections.abc import Collection

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._engine.geotiff import as_stored
from hazardmap._engine.tally import Key, Tally
from hazardmap._engine.tiles import blank, stored
from hazardmap._geo.grid import Tile
from hazardmap._maps.displacement import displace, shaking_layers
from hazardmap._maps.plan import Plan
from hazardmap._maps.products.base import Cells, Shaken
from hazardmap._physics.slope import hillshade
from hazardmap._physics.stability import (
    LEVEL_FACTOR_OF_SAFETY,
    Stability,
    Strength,
    infinite_slope,
    regression_input_g,
)
from hazardmap._report.hazard_classes import Hazard, classify
from hazardmap._report.layers import LAYERS, Flag
from hazardmap._scenario.terrain.schema import USUAL_MIN_SLOPE_DEG
from hazardmap._scenario.terrain.source import Ground

# Beyond this, single precision keeps four digits of the critical acceleration.
_NEAR_FAILURE_G = 0.003
# Ground that is too flat to be examined draws a warning below this factor of safety.
WEAK_FLAT_SAFETY = 2
VALID = Key("valid")
ABOVE_CRITICAL = Key("above_critical")
IN_CLASS = Key("class")
FLAGGED = Key("flag")
FLAGGED_ABOVE_CRITICAL = Key("above_critical with flag")
FLAT_AND_WEAK = Key("flat and weak")
FLAT_BY_CHOICE = Key("flat by choice")


def compute_tile(plan: Plan, tile: Tile, names: Collection[str]) -> tuple[dict[str, Array], Tally]:
    """The named layers, in their stored types, and the tile's counts."""
    tally = Tally()
    if not (cells := compute_cells(plan, tile, tally, names)):
        return {name: blank(plan.layers[name], tile) for name in names}, tally
    has_terrain = None if cells.patch.is_full else cells.patch.has_terrain
    return {
        name: stored(plan.layers[name], cells.layers[name], tile, has_terrain) for name in names
    }, tally


def compute_cells(plan: Plan, tile: Tile, tally: Tally, names: Collection[str]) -> Shaken | None:
    """None for a tile with no terrain, and `Cells` if the scenario has strengths."""
    if not (terrain := plan.terrain.read(tile, tally)):
        return None
    ground, patch = terrain
    shakings = [earthquake.shaking(patch) for earthquake in plan.earthquakes]
    layers = {"slope": ground.incline.degrees} | shaking_layers(plan, shakings)
    cells = Shaken(patch, ground, plan.hillslopes, plan.earthquakes, shakings, layers)
    if plan.method:
        cells = _with_strengths(plan, cells, names)
    else:
        shaking = layers["arias_intensity" if "arias_intensity" in layers else "pga"]
        tally.count(VALID, patch.has_terrain & ~np.isnan(shaking))
    for product in plan.shaking_products:
        layers |= product.compute(cells, plan.own_layers(product, names))
    if "hillshade" in names:
        layers["hillshade"] = hillshade(ground.incline, *ground.rises)
    return cells


def _with_strengths(plan: Plan, shaken: Shaken, names: Collection[str]) -> Cells:
    ground, patch, layers = shaken.ground, shaken.patch, shaken.layers
    incline = ground.incline
    if plan.material.is_ready_made:
        critical_g = plan.material.critical_acceleration_g(patch)
    else:
        safety, critical_g = _stability(ground, plan.material.strength(patch, incline))
        layers["factor_of_safety"] = np.minimum(safety, LEVEL_FACTOR_OF_SAFETY, out=safety)
    layers["critical_acceleration"] = critical_g = critical_g.astype(np.float32, copy=False)
    flat = incline.degrees < plan.scenario.terrain.min_slope_deg
    fed_g = regression_input_g(critical_g, incline)
    cells = Cells(
        **vars(shaken), material=plan.material, flat=flat, critical_g=critical_g, fed_g=fed_g
    )
    moved, extrapolated = displace(plan, cells, names)
    layers |= moved
    flags = {
        Flag.FLAT: flat,
        Flag.STATICALLY_UNSTABLE: critical_g < 0,
        Flag.OUTSIDE_FITTED_RANGE: extrapolated,
        Flag.PGA_NOT_ABOVE_CRITICAL: np.asarray("pga" in layers and layers["pga"] <= critical_g),
    }
    layers |= _classify(plan, layers["displacement"], flags, ground.cell_area_m2, patch.tally)
    _count_doubtful_flats(plan, cells)
    for product in plan.products:
        layers |= product.compute(cells, plan.own_layers(product, names))
    return cells


def _count_doubtful_flats(plan: Plan, cells: Cells) -> None:
    incline, tally = cells.ground.incline, cells.patch.tally
    skipped = cells.flat & (cells.layers["hazard_class"] == Hazard.LOW.value)
    weak = cells.critical_g < (WEAK_FLAT_SAFETY - 1) * incline.sine
    tally.count(FLAT_AND_WEAK, skipped & weak)
    if plan.scenario.terrain.min_slope_deg > USUAL_MIN_SLOPE_DEG:
        tally.count(FLAT_BY_CHOICE, skipped & (incline.degrees >= USUAL_MIN_SLOPE_DEG))


def _stability(ground: Ground, strength: Strength) -> Stability:
    """Single precision is ample and faster, except where ac is a very small difference."""
    precision, shape = ground.incline.sine.dtype, ground.incline.sine.shape
    rounded = Strength(*(np.asarray(part, precision) for part in strength))
    safety, critical_g = infinite_slope(ground.incline, rounded)
    if (near := np.flatnonzero(np.abs(critical_g) < _NEAR_FAILURE_G)).size:
        at = np.unravel_index(near, shape)
        own = Strength(*(np.broadcast_to(part, shape)[at] for part in strength))
        safety[at], critical_g[at] = infinite_slope(ground.precise_incline(at), own)
    return Stability(safety, critical_g)


def _classify(
    plan: Plan, displacement_cm: Array, flags: dict[Flag, Array], cell_area_m2: Array, tally: Tally
) -> dict[str, Array]:
    settings = plan.scenario.model
    # As it is stored, so that a user's own query of the raster finds the same cells.
    displacement_cm = as_stored(displacement_cm.astype(np.float32))
    valid = ~np.isnan(displacement_cm)
    fails = flags[Flag.STATICALLY_UNSTABLE] & valid
    hazard = classify(displacement_cm, fails, settings.class_limits_cm)
    for each in Hazard:
        tally.measure(IN_CLASS.of(each.key), hazard == each.value, cell_area_m2)
    above = displacement_cm >= settings.critical_displacement_cm
    tally.measure(ABOVE_CRITICAL, above, cell_area_m2)
    tally.count(VALID, valid)

    bits = np.zeros(hazard.shape, dtype=np.uint8)
    for flag, cells in flags.items():
        if not cells.any():
            continue
        cells = cells & valid
        bits += cells.view(np.uint8) * np.uint8(flag)
        tally.count(FLAGGED.of(flag.name), cells)
        tally.count(FLAGGED_ABOVE_CRITICAL.of(flag.name), cells & above)
    if not valid.all():
        bits[~valid] = LAYERS["flags"].nodata
    return {"hazard_class": hazard, "flags": bits}
