"""How likely the measured slopes were to fail or stand as they did, by magnitude and epicentre."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from hazardmap._core.arrays import Array
from hazardmap._engine.runner import Runner
from hazardmap._geo.grid import Tile
from hazardmap._paleo.chain import Chain
from hazardmap._paleo.epicentres import Epicentres, in_space
from hazardmap._paleo.fragility import SHAKING_ERRORS, failure_chance, normal_weights
from hazardmap._paleo.sites.slopes import Slopes
from hazardmap._physics.inverse import shaking_at

# The earthquake's own error of shaking in σ, which all its sites share.
_SHARED_ERRORS = np.linspace(-3, 3, 13)
_TABLE_DISTANCES = 32
# No single slope may rule a source out, since its strength or its age may be wrong.
_LEAST_CHANCE = 1e-4


def slope_log_likelihood(
    slopes: Sequence[Slopes],
    magnitudes: Array,
    epicentres: Epicentres,
    depth_km: float,
    chain: Chain,
    runner: Runner,
) -> Array:
    """By row, column and magnitude. Each of the sites is a single slope."""
    places = in_space(*np.array([(each.longitude[0], each.latitude[0]) for each in slopes]).T)
    roots = epicentres.distance_roots(places, _TABLE_DISTANCES)
    shared = chain.settings.shared_variance
    shaking = shaking_at(magnitudes, chain.shaking, chain.site(roots[:, None] ** 2, depth_km))
    given_shared = normal_weights(
        SHAKING_ERRORS, math.sqrt(shared) * _SHARED_ERRORS[:, None], math.sqrt(1 - shared)
    )

    def log_chances(slope: Slopes) -> Array:
        fails = failure_chance(chain, shaking, slope.critical_g, slope.thrust_sine) @ given_shared.T
        chance = np.maximum(1 - fails if slope.settings.stood else fails, 0) + _LEAST_CHANCE
        return np.asarray(np.log(chance, dtype=np.float32).reshape(roots.size, -1))

    table = np.vstack(runner.map("Slopes", log_chances, slopes))
    found = np.empty((*epicentres.shape, magnitudes.size), np.float32)

    weights_of_shared = normal_weights(_SHARED_ERRORS).astype(np.float32)

    def fill(tile: Tile) -> None:
        here = tile.within(epicentres.grid.whole)
        along = np.sqrt(cdist(epicentres.places[here].reshape(-1, 3), places)) / roots[1]
        beyond, nearer = np.modf(along)
        rows = nearer.astype(int) + roots.size * np.arange(len(slopes))
        # Interpolates each slope's table at its distance, and sums over the slopes.
        weights = np.hstack([1 - beyond, beyond]).astype(np.float32)
        starts = np.arange(0, weights.size + 1, weights.shape[1])
        layout = weights.ravel(), np.hstack([rows, rows + 1]).ravel(), starts
        sums = sparse.csr_array(layout, (len(rows), len(table))) @ table
        sums = sums.reshape(*tile.shape, magnitudes.size, -1)
        most = sums.max(axis=-1, keepdims=True)
        found[here] = (
            np.log(np.exp(np.maximum(sums - most, -60)) @ weights_of_shared) + most[..., 0]
        )

    runner.map("Magnitudes", fill, list(epicentres.grid.tiles(50)))
    return found
