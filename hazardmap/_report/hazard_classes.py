"""The hazard classes and their legend."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._engine.layer import LegendEntry
from hazardmap._report.legends import UNSTABLE_COLOUR


class Hazard(IntEnum):
    LOW = 1
    MODERATE = 2
    HIGH = 3
    VERY_HIGH = 4
    STATICALLY_UNSTABLE = 5

    @property
    def key(self) -> str:
        return self.name.lower()

    @property
    def label(self) -> str:
        return self.key.replace("_", " ").capitalize()


HAZARD_COLOURS = dict(
    zip(Hazard, ("#ffffd9", "#fed976", "#fd8d3c", "#bd0026", UNSTABLE_COLOUR), strict=True)
)


def classify(displacement_cm: Array, fails: Array, class_limits_cm: Sequence[float]) -> Array:
    """Zero where there is no displacement, unless the ground fails at rest."""
    classes = (~np.isnan(displacement_cm)).astype(np.uint8)
    for limit_cm in class_limits_cm:
        classes += displacement_cm >= limit_cm
    return np.maximum(classes, fails * np.uint8(Hazard.STATICALLY_UNSTABLE), out=classes)


def class_key(code: int) -> str | None:
    return Hazard(code).key if code else None


def hazard_legend(class_limits_cm: Sequence[float]) -> tuple[LegendEntry, ...]:
    low, middle, high = (f"{limit:g}" for limit in class_limits_cm)
    meanings = (
        f"below {low} cm",
        f"{low} to {middle} cm",
        f"{middle} to {high} cm",
        f"{high} cm or more",
        "FS below 1",
    )
    return tuple(
        LegendEntry(hazard.value, HAZARD_COLOURS[hazard], f"{hazard.label} ({meaning})")
        for hazard, meaning in zip(Hazard, meanings, strict=True)
    )
