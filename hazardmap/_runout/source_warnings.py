"""Sources that cannot run, or whose size does not suit their kind."""

import numpy as np
import shapely

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import Review
from hazardmap._geo.geodesy import to_map
from hazardmap._geo.grid import TILE_SIZE, Tile
from hazardmap._physics.reach_angles import LARGE_M3
from hazardmap._physics.runout.paths import LEAST_SCAR_GRADIENT
from hazardmap._runout.slides import Slides
from hazardmap._scenario.terrain.source import TerrainSource
from hazardmap._validation.marked_cells import Mask, Shapes


def judge_mask(mask: Mask, name: str, terrain: TerrainSource, review: Review) -> None:
    """Only marks that have a height are followed."""
    grid, own, off = terrain.geodesy.grid, mask.grid, 0
    for piece in own.whole.split(2 * TILE_SIZE):
        rows, cols = np.nonzero(mask.stored(piece) > 0)
        x, y = own.to_map(cols + piece.col + 0.5, rows + piece.row + 0.5)
        places = np.column_stack(grid.to_cell(*to_map(grid, x, y, own.crs)))
        off += int(np.isnan(_gradients_at(places, terrain)).sum())
    if off:
        review.warn(
            f"{off:,} of its marked cells lie beyond the DEM, or on its voids. What they would hit is "
            "not mapped.",
            Kind.NOT_EXAMINED,
            about=name,
        )


def judge_places(shapes: Shapes, terrain: TerrainSource, review: Review) -> None:
    grid, count = terrain.geodesy.grid, len(shapes.on_grid)
    own = shapely.intersection(shapes.on_grid, shapely.box(*grid.whole.bounds))
    places, owner = shapely.get_coordinates(
        np.r_[shapely.point_on_surface(own), shapely.segmentize(own, 1)], return_index=True
    )
    gradients = _gradients_at(np.minimum(places, (grid.width - 0.5, grid.height - 0.5)), terrain)
    on_void, is_level = (
        np.bincount(owner % count, each, count) > 0
        for each in (np.isnan(gradients), gradients < LEAST_SCAR_GRADIENT)
    )
    is_level &= shapely.area(shapes.on_grid) == 0
    for marked, text in (
        (
            on_void,
            "wholly or partly on a void of the DEM, or at sea. Nothing starts from that part",
        ),
        (is_level, "on level ground or a crest, and may not run. Put each on the slope that fails"),
    ):
        if marked.any():
            review.warn(
                f"{marked.sum():,} of the {marked.size:,} sources lie {text}.",
                Kind.UNDERSTATED,
                about=shapes.features.attrs["name"],
            )


def _gradients_at(places: Array, terrain: TerrainSource) -> Array:
    """For columns and rows. NaN where there is no land."""
    grid, found = terrain.geodesy.grid, np.full(len(places), np.nan)
    on = np.flatnonzero(((places >= 0) & (places < (grid.width, grid.height))).all(axis=1))
    col, row = places[on].astype(int).T
    tiles = row // TILE_SIZE * grid.width + col // TILE_SIZE
    for number in np.flatnonzero(np.bincount(tiles)):
        own = tiles == number
        tile = Tile.about(places[on[own]])
        heights_m, east, north = terrain.surroundings(tile)
        gradients = np.nan_to_num(np.hypot(east, north), nan=np.inf) + 0 * heights_m
        found[on[own]] = gradients[row[own] - tile.row, col[own] - tile.col]
    return found


def judge_volumes(own_m3: Array, slides: Slides, review: Review) -> None:
    volumes_m3 = np.array([slides.volume_m3]) if slides.volume_m3 else own_m3
    if slides.reach_angle_deg is not None:
        return
    what = "the slides are" if slides.volume_m3 else "{:,} of the slides are"
    if slides.kind == "dry" and (count := int((volumes_m3 > LARGE_M3).sum())):
        review.warn(
            f"The reach of dry slides was fitted below {LARGE_M3:,.0f} m³, and {what.format(count)} "
            "larger. They may run farther: try --type rock-avalanche.",
            Kind.UNDERSTATED,
        )
    if slides.are_large and (count := int((volumes_m3 < LARGE_M3).sum())):
        review.warn(
            f"The reach of rock avalanches was fitted above {LARGE_M3:,.0f} m³, and "
            f"{what.format(count)} smaller. They get too short a reach: use --type dry.",
            Kind.UNDERSTATED,
        )
