"""A slide as a section file: the plane through its middle, along its bearing."""

import math
from typing import Any

import numpy as np
import shapely

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError, Review
from hazardmap._deep_slides.kept import Candidate
from hazardmap._deep_slides.schema import DeepSlides
from hazardmap._deep_slides.strata import Strata
from hazardmap._engine.tally import Tally
from hazardmap._formats.spatial_inputs import Inputs, Patch
from hazardmap._geo.grid import Tile
from hazardmap._scenario.material.geology import NO_ROW
from hazardmap._sections.schema import Surface
from hazardmap._transects.ground import Ground
from hazardmap._transects.layout import Trace
from hazardmap._transects.plane import Plane
from hazardmap._transects.schema import LayeredGround, Transects

# The ground that is shown beyond each end of the slide, as a share of its length.
_BEYOND = 0.4


class Sections:
    def __init__(self, settings: DeepSlides, strata: Strata, inputs: Inputs) -> None:
        self._settings, self._strata = settings, strata
        # The search has said all there is to say of these files.
        self._ground = Ground(settings, inputs.beside(Review()))

    def keys(self, found: Candidate) -> dict[str, Any] | None:
        """None if the plane meets a void, or level ground."""
        slide, geodesy = found.slide, self._ground.geodesy
        plane = Plane(slide["longitude"], slide["latitude"])
        cells = np.array([found.middle, found.ahead, geodesy.grid.to_cell(*slide["center"][:2])])
        (middle, ahead, centre), outline = (
            plane.places(each, geodesy.grid)
            for each in (cells, shapely.get_coordinates(found.outline))
        )
        # The plane is true to scale, where the search may have taken the map's distances.
        per_cell = np.reshape(geodesy.metric_at(cells[:1, 0], cells[:1, 1]), (2, 2))
        scale = math.dist(ahead, middle) / float(np.hypot(*(cells[1] - cells[0]) @ per_cell))
        uphill = (middle - ahead) / math.dist(ahead, middle)
        along = (outline - middle) @ uphill
        first, last = along.min() - _BEYOND * np.ptp(along), along.max() + _BEYOND * np.ptp(along)
        trace = Trace(slide["name"], shapely.LineString(middle + np.outer([first, last], uphill)))
        forward = float((centre - middle) @ uphill)
        aside = math.sqrt(max(math.dist(centre, middle) ** 2 - forward**2, 0))
        # The circle keeps the sphere's depth beneath the middle.
        drop = math.sqrt(max(slide["radius"] ** 2 - (forward**2 + aside**2) / scale**2, 0))
        circle = forward - first, slide["center"][2], math.hypot(forward, drop)
        try:
            x, lines, _ = self._ground.profile(trace, plane)
            # A mass may end within the DEM's last half cell, and a section needs ground beyond it.
            x = np.r_[x[0] - (cell_m := max(geodesy.cell_size_m)), x, x[-1] + cell_m]
            lines = {name: np.pad(line, 1, "edge") for name, line in lines.items()}
            kept = _about_one_mass(x, lines["layer", 0], circle, -first)
            x, lines = x[kept], {name: line[kept] for name, line in lines.items()}
            below_m = max(float(lines["layer", 0].min()) - circle[1] + circle[2], 0)
            settings = self._as_transects(
                found, min(below_m, slide["depth_m"]) + 0.3 * slide["depth_m"]
            )
            keys = self._ground.section(settings, slide["name"], x, lines)
        except InputError:
            return None
        given = {"center": np.round(circle[:2], 3).tolist(), "radius": round(circle[2], 3)}
        keys["title"] = f"Slide {slide['name']}, toward {slide['bearing_deg']:.0f}°"
        keys["surface"] = [{"name": "the sphere's circle", "circle": given, "direction": "left"}]
        return keys

    def _as_transects(self, found: Candidate, base_depth_m: float) -> Transects:
        """A section's layers are alike from end to end, so they take the map units of the middle."""
        shared = {key: getattr(self._settings, key) for key in LayeredGround.model_fields}
        if any(each.geology for each in self._settings.layer):
            materials, tile = self._strata.materials, Tile.about(np.array([found.middle]))
            numbers = materials.read(Patch(tile, Tally(), np.full(tile.shape, True)))[0, 0]
            if (numbers == NO_ROW).any():
                raise InputError("its middle has no map unit")
            shared["layer"] = [materials.soils[each] for each in numbers]
            said = "Mapped layers take the strength of the unit at the slide's middle."
            shared["note"] = f"{shared['note'] or ''} {said}".strip()
        return Transects.model_construct(
            **shared,
            base_depth_m=base_depth_m,
            method="bishop",
            surface=[Surface(search="circular")],
        )


def _about_one_mass(
    x: Array, z: Array, circle: tuple[float, float, float], middle_m: float
) -> Array:
    """The stations short of any other mass that the circle cuts, since a section takes one."""
    across, up, radius = circle
    is_inside = (np.abs(x - across) < radius) & (
        z > up - np.sqrt(np.maximum(radius**2 - (x - across) ** 2, 0))
    )
    if not is_inside.any():
        raise InputError("the plane misses the mass")
    mass = np.cumsum(np.diff(is_inside, prepend=False)) * is_inside
    own = mass[np.abs(np.where(is_inside, x - middle_m, np.inf)).argmin()]
    before, after = x[is_inside & (mass < own)], x[mass > own]
    return np.asarray((x > before.max(initial=-np.inf)) & (x < after.min(initial=np.inf)))
