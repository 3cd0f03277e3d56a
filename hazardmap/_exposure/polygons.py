"""The area of polygons in each hazard class, and every cell that they or their buffers touch."""

import math

import numpy as np
import shapely

from hazardmap._core.arrays import Array
from hazardmap._engine.runner import Runner
from hazardmap._exposure.ground import LONGEST_CELLS, NO_RESULT, RISING, Ground
from hazardmap._exposure.hazard_map import HazardMap
from hazardmap._exposure.overlay import Overlay
from hazardmap._geo.grid import TILE_SIZE, Tile
from hazardmap._geo.segments import (
    ON_EDGE_CELLS,
    Segments,
    batches,
    count_from,
    covered,
    outlines_of,
)
from hazardmap._report.hazard_classes import Hazard

_BATCH_PIECES = 100_000
# Up to a buffer of so many cells, area is measured in parts of cells: so many across.
_PARTS_ACROSS = {3: 4, 32: 2, math.inf: 1}


def overlay_polygons(shapes: Array, hazard: HazardMap, runner: Runner) -> Overlay:
    """In km². Shapes are in column and row coordinates."""
    bounds, found = shapely.bounds(shapes), Overlay.blank(len(shapes))

    def overlay(members: tuple[Tile, Array]) -> tuple[Array, Overlay]:
        tile, assets = members
        about = Tile.about(bounds[assets].reshape(-1, 2))
        window = about.overlap(tile) or tile
        return assets, _overlay_window(shapes[assets], hazard.ground(window), hazard)

    for part in runner.map("Polygons", overlay, _by_tile(bounds, hazard.reach)):
        found.take_in(*part)
    _add_ground_off_the_map(found, shapes, bounds, hazard)
    if hazard.buffer_m:
        _hold_to_what_was_seen(found)
    return found


def _by_tile(bounds: Array, reach: Tile) -> list[tuple[Tile, Array]]:
    """The shapes whose bounds meet each tile."""
    low, high = np.reshape(reach.bounds, (2, 2))
    near = np.flatnonzero(((bounds[:, 2:] > low) & (bounds[:, :2] < high)).all(axis=1))
    first, last = (
        (corner.clip(low, high - 1) // TILE_SIZE).astype(np.int32)
        for corner in (bounds[near, :2], bounds[near, 2:])
    )
    across, down = (last - first + 1).T
    shape = np.repeat(np.arange(near.size), across * down)
    row, col = np.divmod(count_from(np.zeros_like(across), across * down), across[shape])
    row, col = row + first[shape, 1], col + first[shape, 0]
    order = np.lexsort((col, row))
    starts = np.flatnonzero(np.diff(row[order]) | np.diff(col[order])) + 1
    found = []
    for part in np.split(order, starts) if order.size else ():
        tile = Tile(int(row[part[0]]) * TILE_SIZE, int(col[part[0]]) * TILE_SIZE, *[TILE_SIZE] * 2)
        found.append((tile.overlap(reach) or tile, near[shape[part]]))
    return found


def _overlay_window(shapes: Array, ground: Ground, hazard: HazardMap) -> Overlay:
    window, found = ground.window, Overlay.blank(len(shapes))
    across, near_parts = 1, None
    if hazard.buffer_m:
        buffer_cells = hazard.buffer_m / min(hazard.geodesy.cell_size_m)
        across = next(count for most, count in _PARTS_ACROSS.items() if buffer_cells <= most)
        corners = shapely.get_coordinates(shapely.box(*window.bounds))[:4]
        near_parts = ground.near_parts(across, hazard.discs(corners))
    fine = window.scaled(across)
    part_km2 = hazard.cell_areas_m2(window) / (1e6 * across**2)
    pieces = shapely.get_num_coordinates(shapes) + across * shapely.length(shapes)
    for batch in batches(pieces, _BATCH_PIECES):
        outlines = outlines_of(shapes[batch])
        outlines = outlines._replace(owner=batch[outlines.owner])
        for asset, part, share in covered(outlines.scaled(across), fine):
            part_row, part_col = np.divmod(part, fine.width)
            row, col = part_row // across, part_col // across
            beneath = ground.at(col + window.col, row + window.row)
            found.seen.take_in_at(asset, beneath)
            nearby = near_parts(part_col, part_row) if near_parts else beneath
            found.measure(asset, share * part_km2[row, col], nearby)
        if hazard.buffer_m and (edges := _short_edges(outlines, window)).owner.size:
            found.seen.take_in_at(edges.owner, ground.near(edges, hazard.discs(edges.middle)))
    return found


def _short_edges(outlines: Segments, window: Tile) -> Segments:
    """What lies in the window, in pieces that are short enough for one disc."""
    pieces = outlines.cut(window, LONGEST_CELLS)
    return pieces.chosen(window.holds(*pieces.middle.T))


def _add_ground_off_the_map(
    found: Overlay, shapes: Array, bounds: Array, hazard: HazardMap
) -> None:
    low, high = np.reshape(hazard.reach.bounds, (2, 2))
    beyond = (bounds[:, :2] < low - ON_EDGE_CELLS) | (bounds[:, 2:] > high + ON_EDGE_CELLS)
    off = np.flatnonzero(beyond.any(axis=1))
    rest, crosses = shapes[off], found.by_class[off].any(axis=1)
    # Reprojection can make a valid polygon touch itself.
    valid = shapely.make_valid(rest[crosses], method="structure")
    rest[crosses] = shapely.difference(valid, shapely.box(*low, *high))
    found.by_class[off, NO_RESULT] += hazard.area_m2(rest) / 1e6
    found.seen.classes[off] |= 1 << NO_RESULT


def _hold_to_what_was_seen(found: Overlay) -> None:
    """A part of a cell reaches a little farther than the polygon in it does."""
    by_class, worst = found.by_class, found.seen.worst_class
    whole = ~found.seen.has_gap
    by_class[whole, Hazard.LOW] += by_class[whole, NO_RESULT]
    by_class[whole, NO_RESULT] = 0
    for place, code in enumerate(RISING):
        rows = np.flatnonzero(worst == code)
        for worse in RISING[place + 1 :]:
            by_class[rows, code] += by_class[rows, worse]
            by_class[rows, worse] = 0
