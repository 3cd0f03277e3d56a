"""How large landslides are. Both relations are quoted at second hand; see docs/forecast-method.md."""

from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array

# The inverse gamma of Malamud and others (2004).
_RHO, _A_M2, _S_M2 = 1.40, 1280.0, -132.0
# Its tail is so heavy that a few giants would make up the volume. They are no shallow slides.
LARGEST_M2 = 1e6
_DEPTH_FACTOR, _EXPONENT = 10**-0.649, 1.262


class Sizes(NamedTuple):
    mean_area_m2: float
    # All the volume over all the area.
    depth_m: float

    @classmethod
    def of(cls, areas_m2: Array, weights: Array | None = None) -> "Sizes":
        area, volume = (
            float(np.average(each, weights=weights)) for each in (areas_m2, volume_m3(areas_m2))
        )
        return cls(area, volume / area)


def volume_m3(area_m2: Array) -> Array:
    """Larsen and others (2010), for slides in soil."""
    return np.asarray(_DEPTH_FACTOR * area_m2**_EXPONENT)


def area_m2(volume_m3: Array) -> Array:
    return np.asarray((volume_m3 / _DEPTH_FACTOR) ** (1 / _EXPONENT))


def usual_areas(count: int = 400) -> tuple[Array, Array]:
    """Areas in m², and the share of the landslides that each stands for."""
    edges = np.geomspace(1, LARGEST_M2, count + 1)
    areas_m2 = np.sqrt(edges[1:] * edges[:-1])
    ratio = _A_M2 / (areas_m2 - _S_M2)
    shares = ratio ** (_RHO + 1) * np.exp(-ratio) * np.diff(edges)
    return areas_m2, shares / shares.sum()


USUAL_SIZES = Sizes.of(*usual_areas())
