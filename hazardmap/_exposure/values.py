"""A field of people or value, shared out among the hazard classes."""

import re

import numpy as np
from geopandas import GeoDataFrame

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, blame, quote
from hazardmap._core.wording import amount
from hazardmap._exposure.hazard_map import CLASS_KEYS
from hazardmap._formats.tables.table import column_key
from hazardmap._formats.vectors.fields import numbers_of
from hazardmap._report.hazard_classes import Hazard

# OpenQuake's exposure tables, and the like.
_COUNTS = re.compile(r"buildings|dwellings|population|people|occupants|(num|n|no)_(of_)?buildings")


class SummedField:
    def __init__(self, field: str, file: str, review: Review) -> None:
        self._field, self._file, self._review, self._least = field, file, review, np.nan

    def values_of(self, features: GeoDataFrame) -> Array:
        """Blanks are 0. The rows of one feature share its value equally."""
        is_first = ~features.index.duplicated()
        with blame("--sum"):
            values = numbers_of(features, self._field)
        self._least = np.fmin.reduce(values, initial=self._least)
        self._review.warn_of_some(
            np.isnan(values[is_first]),
            f"features have no {quote(self._field)}, and add nothing to its sum.",
            Kind.NOT_EXAMINED,
            about=self._file,
        )
        feature = is_first.cumsum() - 1
        return np.asarray(np.nan_to_num(values) / np.bincount(feature)[feature])

    def judge(self) -> None:
        field = quote(self._field)
        if np.isnan(self._least):
            raise InputError(
                f"--sum: {field} is blank in all of {self._file}. Name a field of numbers."
            )
        if self._least < 0:
            self._review.warn(
                f"{field} is as low as {self._least:g}, and that is summed too. If it marks "
                "missing data, make it blank.",
                Kind.SUSPECT_INPUT,
                about=self._file,
            )


def suggest_a_sum(features: GeoDataFrame, review: Review) -> None:
    keys = {column_key(name): name for name in features.columns}
    for key, name in keys.items():
        if _COUNTS.fullmatch(key) or (key == "number" and "taxonomy" in keys):
            review.warn(
                f"each feature counts as one, whatever its field {quote(name)} holds. For that "
                f'field by class, add --sum "{name}".',
                Kind.ASSUMED,
                about=features.attrs["name"],
            )
            return


def shared_out(values: Array, extents: Array, worst_class: Array) -> Array:
    """By each asset's length, area or count in each class. One that has none goes by its class."""
    whole = extents.sum(axis=1)
    found = extents * (values / np.where(whole > 0, whole, 1))[:, None]
    none = np.flatnonzero(whole <= 0)
    found[none, worst_class[none]] = values[none]
    return np.asarray(found)


def judge_spread(field: str, spread: Array, by_worst_class: Array, review: Review) -> None:
    """Both are totals by the class's code."""
    if np.allclose(spread, by_worst_class, rtol=1e-6, atol=0):
        return
    least = Hazard.HIGH if by_worst_class[Hazard.HIGH :].any() else Hazard.MODERATE
    ours, most = (amount(each[least:].sum()) for each in (spread, by_worst_class))
    effect = (
        f" If each counted whole in its worst class, {most} would be on {CLASS_KEYS[least]} hazard "
        f"or worse, and not {ours}."
    )
    review.warn(
        f"{quote(field)} is spread evenly along each line and over each polygon that spans classes."
        + effect * (ours != most),
        Kind.ASSUMED,
    )
