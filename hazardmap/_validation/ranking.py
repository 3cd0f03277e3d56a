"""How well scores rank landslide cells above the rest, from counts by block and score."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array

# Scores are counted on and between the landslide cells' own values. With no more distinct values
# than this, AUC is exact. With more, each bin holds about 1/2,048 of them, and the error is at
# most about as much.
MOST_EDGES = 2048
RESAMPLES = 2000
_CURVE_POINTS = 200


class Sketch(NamedTuple):
    """Evenly spaced order statistics that stand for some scores."""

    values: Array
    weight: float

    @classmethod
    def of(cls, scores: Array) -> "Sketch":
        step = max(1, math.ceil(scores.size / MOST_EDGES))
        values = np.sort(scores)[step // 2 :: step].copy()
        return cls(values, scores.size / max(values.size, 1))


class Bins:
    """Even bins lie between the edges, and odd ones hold the scores that equal an edge."""

    def __init__(self, sketches: Sequence[Sketch]) -> None:
        values = np.concatenate([sketch.values for sketch in sketches])
        self._edges = np.unique(values)
        if self._edges.size > MOST_EDGES:
            weights = np.concatenate([np.full(each.values.size, each.weight) for each in sketches])
            shares = np.linspace(0, 1, MOST_EDGES)
            edges = np.quantile(values, shares, weights=weights, method="inverted_cdf")
            self._edges = np.unique(edges)
        self.count = 2 * self._edges.size + 1

    def index(self, scores: Array) -> Array:
        below = np.searchsorted(self._edges, scores)
        return np.asarray(2 * below + (self._edges.take(below, mode="clip") == scores))


@lru_cache(maxsize=2)
def block_weights(blocks: int) -> Array:
    """How often each block is drawn in each bootstrap resample. The same for every map."""
    random = np.random.default_rng(0)
    weights = random.multinomial(blocks, np.full(blocks, 1 / blocks), RESAMPLES).astype(np.float64)
    weights.flags.writeable = False
    return weights


class Ranking:
    def __init__(self, counts: Array) -> None:
        """`counts` is indexed by block, by stable or failed, and by bin of rising score."""
        self._stable, self._failed = counts[:, 0].astype(float), counts[:, 1].astype(float)
        beaten = np.cumsum(self._stable, axis=1) - self._stable / 2  # A tie counts half.
        # Pairs that the landslide cells of one block win against the stable cells of another.
        self._wins = self._failed @ beaten.T
        self.auc = float(self.resampled_auc(np.ones((1, len(counts))))[0])

    def resampled_auc(self, weights: Array) -> Array:
        """NaN for a resample that lacks one of the two kinds of cell."""
        wins = ((weights @ self._wins) * weights).sum(axis=1)
        pairs = (weights @ self._failed.sum(axis=1)) * (weights @ self._stable.sum(axis=1))
        with np.errstate(invalid="ignore"):
            return np.asarray(wins / pairs)

    def curves(self) -> dict[str, list[float]]:
        """Shares of the stable, the failed and all cells that score at least a falling level."""
        stable, failed = (
            np.concatenate([[0], np.cumsum(counts.sum(axis=0)[::-1])])
            for counts in (self._stable, self._failed)
        )
        shares = {
            "false_alarm_rate": stable / stable[-1],
            "hit_rate": failed / failed[-1],
            "area_share": (stable + failed) / (stable[-1] + failed[-1]),
        }
        along = shares["false_alarm_rate"] + shares["hit_rate"]
        kept = np.unique(np.searchsorted(along, np.linspace(0, 2, _CURVE_POINTS)))
        kept = np.unique(np.concatenate([kept, np.maximum(kept - 1, 0)]))  # Both ends of a jump.
        return {name: np.round(share[kept], 5).tolist() for name, share in shares.items()}


def interval(resampled: Array) -> list[float]:
    """The central 95 %."""
    return [round(float(end), 6) for end in np.nanpercentile(resampled, (2.5, 97.5))]
