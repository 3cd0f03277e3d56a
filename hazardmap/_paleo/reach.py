"""What the places of the landslides say by themselves: a magnitude, and a source zone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.special import stdtr, stdtrit

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import Review
from hazardmap._formats.spatial_inputs import Inputs
from hazardmap._geo.geodesy import WGS84, plane_about, transformer, wrap_longitude
from hazardmap._paleo.epicentres import in_space, on_globe
from hazardmap._paleo.field_edge import MappedGround, sign_of_a_bound
from hazardmap._paleo.findings import ReachFindings
from hazardmap._paleo.sites.slopes import Slopes
from hazardmap._physics import landslide_reach as model

_FEWEST_SLIDES, _LEAST_REACH_KM = 10, 1.0
_FITTED_KM = (8, 260)
# The magnitudes that are believed possible before any slide is seen.
WIDE_RANGE = [4.5, 9.8]
# Signs of a field that is cut short. All are our own judgement.
_MOST_UNSEEN_SHARE, _LEAST_WIDTH_TO_LENGTH = 0.15, 0.25
_LEAST_FADING, _SLIDES_TO_SEE_FADING = 0.25, 300


@dataclass(frozen=True)
class Reach:
    # Without the strays.
    longitude: Array
    latitude: Array
    zone: shapely.Geometry
    # The scale of a Student's t about the estimate.
    error: float
    findings: ReachFindings

    def log_likelihood(self, magnitudes: Array) -> Array:
        misfit = (magnitudes - self.findings["estimate"]) / self.error
        freedom = model.EARTHQUAKES - 1
        if self.findings["is_lower_bound"]:  # Any larger earthquake fills the mapped ground too.
            return np.asarray(np.log(stdtr(freedom, misfit)))
        return np.asarray(-(freedom + 1) / 2 * np.log1p(misfit**2 / freedom))

    def distance_km(self, places: Array) -> Array:
        centre = in_space(*np.array([[self.findings["longitude"]], [self.findings["latitude"]]]))
        return np.asarray(np.linalg.norm(places - centre[0], axis=-1))

    def cut_short(self, cause: str, review: Review) -> None:
        self.findings["cut_short"].append(cause)
        review.warn(
            f"{cause}. The slides may have reached farther, and the earthquake been larger.",
            Kind.UNDERSTATED,
        )

    def judge_unseen(self, share: float, what: str, review: Review) -> None:
        if share > _MOST_UNSEEN_SHARE:
            self.cut_short(
                f"{100 * share:.0f} % of the ground within their reach is {what}", review
            )


def measure_reach(sites: Sequence[Slopes], inputs: Inputs) -> Reach | None:
    """All the inventories are taken together, as one earthquake's."""
    sites = [each for each in sites if each.landslides and not each.settings.stood]
    if not (slides := [each.landslides for each in sites if each.landslides]):
        return None
    longitude = np.concatenate([each.longitude for each in slides])
    latitude, review = np.concatenate([each.latitude for each in slides]), inputs.review
    places = in_space(longitude, latitude)
    stray = model.are_strays(np.linalg.norm(places - model.median_place(places), axis=1))
    longitude, latitude, places = longitude[~stray], latitude[~stray], places[~stray]
    centre = model.median_place(places)
    distance_km = np.linalg.norm(places - centre, axis=1)
    reach_km = float(np.quantile(distance_km, model.SHARE))
    if distance_km.size < _FEWEST_SLIDES or reach_km < _LEAST_REACH_KM:
        review.warn(
            f"{distance_km.size:,} slides within {reach_km:.2g} km give no magnitude. That takes "
            f"{_FEWEST_SLIDES} or more, which reach {_LEAST_REACH_KM:g} km from their middle.",
            Kind.WEAK_EVIDENCE,
        )
        return None
    if stray.any():
        review.warn(
            f"{stray.sum():,} of the {stray.size:,} slides lie far from the rest, and are left out "
            "as strays. They may be misplaced, or of another earthquake.",
            Kind.LEFT_OUT,
        )
    if not _FITTED_KM[0] <= reach_km <= _FITTED_KM[1]:
        review.warn(
            f"a reach of {reach_km:.3g} km is extrapolated: the real inventories reach "
            f"{_FITTED_KM[0]} to {_FITTED_KM[1]} km. Check that this one covers all the slides.",
            Kind.EXTRAPOLATED,
        )
    middle = on_globe(centre)
    flat = transformer(WGS84, plane_about(*middle, "area"))
    xy_km = np.column_stack(flat.transform(longitude, latitude)) / 1000
    # One line through them all has the same hull, and is made faster than a point for each.
    hull = shapely.linestrings(xy_km[distance_km <= reach_km]).convex_hull.buffer(reach_km / 100, 2)
    x_m, y_m = 1000 * shapely.get_coordinates(hull).T
    outline = flat.transform(x_m, y_m, direction="INVERSE")
    estimate = model.magnitude_of(reach_km)
    error = math.hypot(model.ERROR, _sampling_error(distance_km))
    half = float(stdtrit(model.EARTHQUAKES - 1, 0.95)) * error
    files = [each.settings.mapped_area for each in sites if each.settings.mapped_area]
    mapped = MappedGround(files, longitude, latitude, reach_km, inputs) if files else None
    bound = sign_of_a_bound(xy_km, reach_km, mapped)
    highest = max(estimate + half, WIDE_RANGE[1]) if bound else estimate + half
    findings: ReachFindings = {
        "estimate": round(estimate, 2),
        "interval": [round(estimate - half, 2), round(highest, 2)],
        "is_lower_bound": bool(bound),
        "slides": distance_km.size,
        "strays": int(stray.sum()),
        "reach_km": round(reach_km, 2),
        "zone_km2": round(hull.area, 1),
        "longitude": round(middle[0], 4),
        "latitude": round(middle[1], 4),
        "cut_short": [],
    }
    zone = shapely.Polygon(np.column_stack([wrap_longitude(outline[0], longitude[0]), outline[1]]))
    reach = Reach(longitude, latitude, zone, error, findings)
    if mapped:
        seen = mapped.covered[reach.distance_km(mapped.cells.places) <= reach_km].mean()
        reach.judge_unseen(1 - float(seen), "outside the mapped area", review)
    _judge_shape(reach, xy_km, review)
    if bound:
        findings["cut_short"].append(bound)
        review.warn(
            f"{bound}. Their reach is then that of the mapping, and the magnitude from it only a lower "
            "bound. Map farther out, or give a mapped_area that shows the empty ground beyond them.",
            Kind.UNDERSTATED,
        )
    return reach


def _sampling_error(distance_km: Array) -> float:
    """In magnitude, from the ranks that lie one binomial σ about the reach."""
    step = math.sqrt(model.SHARE * (1 - model.SHARE) / distance_km.size)
    near, reach = np.quantile(distance_km, (model.SHARE - step, model.SHARE))
    return model.magnitude_of(reach) - model.magnitude_of(max(near, reach / 3))


def _judge_shape(reach: Reach, xy_km: Array, review: Review) -> None:
    across, along = np.sqrt(np.linalg.eigvalsh(np.cov(xy_km.T)).clip(0))
    if across < _LEAST_WIDTH_TO_LENGTH * along:
        reach.cut_short("the slides lie along a line, as on a single bluff, coast or road", review)
    elif len(xy_km) >= _SLIDES_TO_SEE_FADING and not reach.findings["is_lower_bound"]:
        angles = np.radians(np.arange(0, 360, 5))
        outward = xy_km[:: len(xy_km) // 20_000 + 1] @ np.array([np.cos(angles), np.sin(angles)])
        middle, outer, last = np.quantile(outward, (0.5, 0.9, 0.99), axis=0)
        if (last - outer < _LEAST_FADING * (outer - middle)).any():
            reach.cut_short(
                "the slides end abruptly on one side, as at a coast, a plain or the edge of mapping",
                review,
            )
