"""An allowance for the rupture of an earthquake that is given as a point.

Ruptures of the usual size are laid through the hypocentre at every strike and offset. A place then
gets the one distance at which the forecast equals its mean over them, so totals keep their size.
"""

from functools import cached_property

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics import forecast
from hazardmap._physics.landslide_index import FITTED
from hazardmap._physics.landslide_reach import rupture_length_km

_DISTANCES_KM = np.r_[0, np.geomspace(0.3, 2000, 200)]
_STRIKES, _OFFSETS_ALONG, _OFFSETS_ACROSS = 24, 64, 6
_DIP_SLIP_DIP_DEG = 45.0
# Assumed: the σ of a total's logarithm for the longest ruptures, and the length that has half of it.
_MOST_SIGMA_LN, _HALF_LENGTH_KM = 1.2, 30.0


def plan_widths_km(magnitude: float, rake_deg: float | None) -> list[float]:
    """Seen from above: of an upright fault, of a dipping one, or of each if the rake is unknown."""
    # Wells and Coppersmith (1994), all mechanisms, as ZMAP has it.
    dipping_km = 10 ** (0.32 * magnitude - 1.01) * float(np.cos(np.radians(_DIP_SLIP_DIP_DEG)))
    if rake_deg is None:
        return [0.0, dipping_km]
    return [dipping_km if 30 < abs(rake_deg) < 150 else 0.0]


def total_sigma_ln(magnitude: float) -> float:
    """What not knowing the rupture adds to the doubt of a total."""
    length_km = rupture_length_km(magnitude)
    return _MOST_SIGMA_LN * length_km / (length_km + _HALF_LENGTH_KM)


def _beyond_km(place_km: Array, size_km: float, offsets: int) -> Array:
    """How far places lie past the end of a span through the origin, for each of its offsets."""
    count = offsets if size_km else 1
    middles_km = size_km * ((np.arange(count) + 0.5) / count - 0.5)
    return np.asarray(np.maximum(np.abs(place_km[..., None] - middles_km) - size_km / 2, 0))


class UnknownRupture:
    def __init__(self, magnitude: float, rake_deg: float | None) -> None:
        self._magnitude, self._rake_deg = magnitude, rake_deg

    @cached_property
    def _equivalent_km(self) -> Array:
        magnitude, rake_deg = self._magnitude, self._rake_deg
        pga_g = forecast.on_rock(magnitude, _DISTANCES_KM)["pga_g"]
        # Far away the term is held at its least. The small part keeps the distances apart there.
        odds = np.exp(FITTED.shaking * forecast.shaking_term(pga_g, magnitude)) + 1e-12 * pga_g
        ln_odds, means = np.log(odds), []
        # Far off, only ruptures that point at a place matter, so those bearings lie closer.
        edges = np.linspace(0, 1, _STRIKES + 1) ** 2 * np.pi / 2
        bearings = (edges[1:] + edges[:-1]) / 2
        along_km, across_km = (np.outer(_DISTANCES_KM, way(bearings)) for way in (np.cos, np.sin))
        along_km = _beyond_km(along_km, rupture_length_km(magnitude), _OFFSETS_ALONG)[..., None]
        for width_km in plan_widths_km(magnitude, rake_deg):
            gaps_km = np.hypot(
                along_km, _beyond_km(across_km, width_km, _OFFSETS_ACROSS)[:, :, None]
            )
            by_bearing = np.exp(np.interp(gaps_km, _DISTANCES_KM, ln_odds)).mean(axis=(2, 3))
            means.append(np.average(by_bearing, 1, np.diff(edges)))
        return np.asarray(np.interp(-np.log(np.mean(means, 0)), -ln_odds, _DISTANCES_KM))

    def distance_km(self, epicentral_km: Array) -> Array:
        beyond_km = np.maximum(epicentral_km - _DISTANCES_KM[-1], 0)
        return np.asarray(np.interp(epicentral_km, _DISTANCES_KM, self._equivalent_km) + beyond_km)
