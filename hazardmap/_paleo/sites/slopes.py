"""What a back-analysis knows of a site, wherever that came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import Review
from hazardmap._paleo.inventory import Landslides
from hazardmap._paleo.schema import Site
from hazardmap._report.result import Result


@dataclass(frozen=True)
class Slopes:
    """One site: a single slope, or many. Every array has a value for each."""

    settings: Site
    origin: str
    numbers: Array
    longitude: Array
    latitude: Array
    critical_g: Array
    thrust_sine: Array
    # By water case.
    static_safety: dict[str, Array]
    critical_by_water: dict[str, Array]
    # For static failure: metres above the ground or, from a map, the saturated share of the slab.
    water_for_failure: Array
    note: str | None = None
    # The whole inventory, also where a map has no value.
    landslides: Landslides | None = None
    result: Result | None = None
    made_from: str | None = None

    @property
    def is_measured(self) -> bool:
        return self.origin not in ("map", "inventory")

    def median(self, among: Array) -> "Slopes":
        """The one of middling strength. Neighbours on a bluff share their errors, and count as one."""
        index = np.flatnonzero(among)[np.argsort(self.critical_g[among])[[among.sum() // 2]]]
        return self.where(index)

    def where(self, chosen: Array) -> "Slopes":
        changes: dict[str, Any] = {}
        for key, value in vars(self).items():
            if isinstance(value, np.ndarray):
                changes[key] = value[chosen]
            elif isinstance(value, dict):
                changes[key] = {water: each[chosen] for water, each in value.items()}
        return replace(self, **changes)

    @property
    def least_safety(self) -> Array:
        if not self.static_safety:
            return np.full(self.numbers.shape, np.nan)
        return np.asarray(np.min(list(self.static_safety.values()), axis=0))


def warn_if_one_case(cases: int, review: Review) -> None:
    if cases == 1:
        review.warn(
            "it has one water case. Static failure is ruled out only if that is the worst.",
            Kind.ASSUMED,
        )


def by_water(cases: Sequence[Mapping[str, Any]]) -> dict[str, tuple[float, float]]:
    """The least static factor of safety and critical acceleration of each water case."""
    found = {}
    for water in dict.fromkeys(case["water"] for case in cases):
        own = [case for case in cases if case["water"] == water]
        shaken = [case for case in own if case["strength"] == "undrained"] or own
        found[water] = (
            min(case["static_factor_of_safety"] for case in own),
            min(case["critical_acceleration_g"] for case in shaken),
        )
    return found
