"""Whether a field of slides fades out, or ends where the mapping does.

The limits are our own judgement. scripts/fit_back_analysis.py tries them on real inventories, and on
sheets that are cut from those.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import distance_transform_edt

from hazardmap._core.arrays import Array
from hazardmap._engine.tally import Tally
from hazardmap._formats.settings.files import MapFile
from hazardmap._formats.spatial_inputs import Inputs
from hazardmap._geo.geodesy import to_map
from hazardmap._paleo.epicentres import Epicentres
from hazardmap._validation.marked_cells import MappedArea

# The rim is the outermost slides in one direction, after a few that may lie astray.
_RIM_SHARE, _FEWEST_IN_RIM, _ASTRAY_SHARE = 0.03, 7, 0.002
# Its depth over its distance from the middle is 0.06 on an evenly filled sheet, and 0.5 in a
# normal cloud. The first limit is for a rim as long as the reach.
_STRAIGHT_DEPTH, _ALL_ROUND_DEPTH = 0.09, 0.19
_FEWEST_TO_SEE_A_RIM, _MOST_SLIDES = 40, 20_000
# The border of a mapped area in reaches, and the shares of the slides that leave it clear or crowd it.
_BORDER, _CLEAR_SHARE, _CROWDED_SHARE = 0.1, 0.01, 0.05
# A narrower clear border may be only a generous outline of the sheet.
_WIDE_BORDER = 0.4


class MappedGround:
    """Mapped areas on a grid about some places."""

    def __init__(
        self,
        files: Sequence[MapFile],
        longitude: Array,
        latitude: Array,
        margin_km: float,
        inputs: Inputs,
    ) -> None:
        self.cells = Epicentres(longitude, latitude, margin_km)
        grid, there = self.cells.grid, replace(inputs, geodesy=self.cells.geodesy)
        self.covered = np.any([MappedArea(f, there).covers(grid.whole, Tally()) for f in files], 0)
        col, row = np.floor(grid.to_cell(*to_map(grid, longitude, latitude))).astype(int)
        self._places = row, col

    def depth_km(self) -> Array:
        """How far inside each place lies, and 0 for one outside."""
        # Beyond the grid nothing is known.
        cells = distance_transform_edt(np.pad(self.covered, 1))[1:-1, 1:-1]
        return np.asarray(cells[self._places] * self.cells.cell_size_km)


def sign_of_a_bound(xy_km: Array, reach_km: float, mapped: MappedGround | None) -> str | None:
    """Why the mapping seems to bound the field, if it does."""
    if mapped:
        depth_km = mapped.depth_km()
        near = depth_km < _BORDER * reach_km
        if np.mean(depth_km < _WIDE_BORDER * reach_km) < _CLEAR_SHARE:
            return None  # The ground beyond was searched, so an abrupt end is nature's.
        # With many slides outside it, the mapping did not end there.
        if (share := near.mean()) > _CROWDED_SHARE > np.mean(depth_km == 0):
            return f"{100 * share:.0f} % of the slides lie at the edge of the mapped area"
    if len(xy_km) < _FEWEST_TO_SEE_A_RIM:
        return f"{len(xy_km)} slides are too few to show that they fade out before the mapping ends"
    depth, length = _rims(xy_km[:: len(xy_km) // _MOST_SLIDES + 1] / reach_km)
    if (depth < _STRAIGHT_DEPTH * length).any():
        return "the slides end abruptly along a straight line, as at the edge of a map sheet"
    if np.median(depth) < _ALL_ROUND_DEPTH:
        return "the slides end abruptly on most sides, as at the edge of a study area"
    return None


def _rims(xy: Array) -> tuple[Array, Array]:
    """The depth and the length of the rim in each direction."""
    angles = np.radians(np.arange(0, 360, 2))
    outward = xy @ np.array([np.cos(angles), np.sin(angles)])
    along = xy @ np.array([-np.sin(angles), np.cos(angles)])
    first, count = int(_ASTRAY_SHARE * len(xy)), max(_FEWEST_IN_RIM, round(_RIM_SHARE * len(xy)))
    outermost = np.argsort(-outward, axis=0)[: first + count + 1]
    outer, inner = np.take_along_axis(outward, outermost[[first, -1]], 0)
    depth = (outer - inner) / np.maximum(inner - np.median(outward, axis=0), 1e-9)
    ends = np.quantile(np.take_along_axis(along, outermost, 0), (0.1, 0.9), axis=0)
    return depth * _RIM_SHARE * len(xy) / count, ends[1] - ends[0]
