"""The transects on the DEM's cells, so that validate, exposure and zones can take them for a map."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from affine import Affine
from rasterio.features import rasterize

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import Review
from hazardmap._core.wording import amount
from hazardmap._engine.layer import Layer
from hazardmap._geo.geodesy import Geodesy
from hazardmap._geo.grid import Grid, Tile
from hazardmap._physics.slope import Incline, hillshade, rise_per_cell
from hazardmap._physics.stability import WEAK_G
from hazardmap._report.hazard_classes import Hazard, hazard_legend
from hazardmap._report.layers import LAYERS
from hazardmap._transects.band import Pieces
from hazardmap._transects.findings import TransectsResult
from hazardmap._transects.ground import Ground
from hazardmap._transects.layout import Trace
from hazardmap._transects.plane import Plane

_MOST_CELLS = 6_000_000


def rasters(
    result: TransectsResult,
    traces: Sequence[Trace],
    pieces: Pieces,
    plane: Plane,
    ground: Ground,
    review: Review,
) -> tuple[Grid, list[tuple[Layer, Array]]]:
    dem = ground.geodesy.grid
    window = _window(traces, plane, dem)
    step = math.ceil(math.sqrt(window.height * window.width / _MOST_CELLS))
    rows, cols = (math.ceil(size / step) for size in window.shape)
    geodesy = Geodesy(Grid(rows, cols, dem.window(window).transform * Affine.scale(step), dem.crs))
    if step > 1:
        review.warn(
            f"The rasters have cells of {amount(geodesy.mean_cell_size_m)} m, {step} times the DEM's, "
            f"to stay within {_MOST_CELLS:,} cells. The sections and the vectors are not coarsened.",
            Kind.NOTICE,
        )
    layers, styles = _terrain(geodesy, window, step, ground), dict(LAYERS)
    painter = _Painter(pieces, plane, geodesy.grid)
    # A piece with no result hides ground that seems safe, and not ground that is known to be weak.
    weakness = -np.nan_to_num(pieces.critical_g, nan=WEAK_G)
    layers["critical_acceleration"] = painter.paint(pieces.critical_g, painter.worst(weakness))
    if result["earthquakes"]:
        low_cm = np.nextafter(result["scenario"]["model"]["class_limits_cm"][0], 0)
        severity = np.nan_to_num(pieces.displacement_cm, nan=low_cm)
        owners = painter.worst(severity, pieces.hazard_class == Hazard.STATICALLY_UNSTABLE)
        layers["displacement"] = painter.paint(pieces.displacement_cm, owners)
        layers["arias_intensity"] = painter.paint(pieces.arias_m_s, owners)
        classes = painter.paint(pieces.hazard_class, owners)
        layers["hazard_class"] = np.nan_to_num(classes).astype(np.uint8)
        legend = hazard_legend(result["scenario"]["model"]["class_limits_cm"])
        styles["hazard_class"] = replace(styles["hazard_class"], legend=legend)
    return geodesy.grid, [(styles[name], values) for name, values in layers.items()]


def _window(traces: Sequence[Trace], plane: Plane, dem: Grid) -> Tile:
    """The DEM's cells about the transects."""
    cells = np.array(plane.cells(shapely.get_coordinates([each.line for each in traces]), dem))
    about = Tile.about(cells[:, np.isfinite(cells).all(axis=0)].astype(int).T)
    return about.padded(2 + max(about.shape) // 12).overlap(dem.whole) or dem.whole


class _Painter:
    """A cell has a result if a transect crosses it or stands for its centre.

    It then takes the worst piece that touches it, so that a narrow bank is not lost in a wide cell.
    """

    def __init__(self, pieces: Pieces, plane: Plane, grid: Grid) -> None:
        self._shape = grid.whole.shape
        rings = np.column_stack(plane.cells(pieces.rings.reshape(-1, 2), grid)).reshape(-1, 6, 2)
        self._rings = rings[:, [*range(6), 0]]
        lines = (
            ({"type": "LineString", "coordinates": each[[5, 2]].tolist()}, 1) for each in rings
        )
        self._is_known = (self._burn(np.arange(len(rings)), False) >= 0) | (
            rasterize(lines, self._shape, all_touched=True, dtype="uint8") > 0
        )

    def _burn(self, order: Array, all_touched: bool) -> Array:
        shapes = (({"type": "Polygon", "coordinates": [self._rings[n].tolist()]}, n) for n in order)
        return np.asarray(
            rasterize(shapes, self._shape, -1, all_touched=all_touched, dtype="int32")
        )

    def worst(self, *keys: Array) -> Array:
        """Each cell's piece, or −1. The last key counts most."""
        return np.where(self._is_known, self._burn(np.lexsort(keys), True), -1)

    @staticmethod
    def paint(values: Array, owners: Array) -> Array:
        return np.asarray(np.r_[values, np.nan].astype(np.float32)[owners])


def _terrain(geodesy: Geodesy, window: Tile, step: int, ground: Ground) -> dict[str, Array]:
    """Slope as on a map, for the baseline of a validation, and a hillshade."""
    whole = geodesy.grid.whole
    slope_deg, shade = np.empty(whole.shape, np.float32), np.empty(whole.shape, np.uint8)
    for tile in geodesy.grid.tiles(max(8, 512 // step)):
        padded = tile.padded(1)
        corner = window.row + step * padded.row, window.col + step * padded.col
        heights = ground.read_heights(Tile(*corner, step * padded.height, step * padded.width))
        rises = rise_per_cell(heights[step // 2 :: step, step // 2 :: step])
        east, north = geodesy.metric(tile).on_ground(*rises)
        incline, here = Incline.from_rises(east, north), tile.within(whole)
        slope_deg[here] = incline.degrees
        shade[here] = hillshade(incline, east, north)
    return {"hillshade": shade, "slope": slope_deg}
