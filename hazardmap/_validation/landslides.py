"""What the map says at each landslide."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._formats.vectors.geopackage import with_fields_before
from hazardmap._validation.scored_maps import LANDSLIDE_FIELDS, MAP, ScoredMaps

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

LANDSLIDES_FILE = "landslides.gpkg"


@dataclass(frozen=True)
class Peaks:
    """Cells of landslides. Once reduced, one row a landslide, with the values of its worst cell."""

    landslide: Array
    score: Array
    cells: Array
    alarm_cells: Array
    values: dict[str, Array]

    def reduced(self) -> "Peaks":
        order = np.lexsort((-self.score, self.landslide))
        landslides, starts = np.unique(self.landslide[order], return_index=True)
        worst = order[starts]
        return Peaks(
            landslides,
            self.score[worst],
            np.add.reduceat(self.cells[order], starts),
            np.add.reduceat(self.alarm_cells[order], starts),
            {key: values[worst] for key, values in self.values.items()},
        )

    @classmethod
    def merge(cls, parts: Sequence["Peaks"]) -> "Peaks | None":
        if not parts:
            return None
        return cls(
            np.concatenate([part.landslide for part in parts]),
            np.concatenate([part.score for part in parts]),
            np.concatenate([part.cells for part in parts]),
            np.concatenate([part.alarm_cells for part in parts]),
            {key: np.concatenate([part.values[key] for part in parts]) for key in parts[0].values},
        ).reduced()


def annotate(features: "GeoDataFrame", peaks: Peaks, maps: ScoredMaps) -> "GeoDataFrame":
    """The inventory with our fields before its own. Landslides that were not scored keep a row."""
    import pandas as pd

    def column(values: Array, blank: object = np.nan) -> Array:
        full = np.full(len(features), blank)
        full[peaks.landslide] = values
        return full

    fields: dict[str, Any] = {"number": features.index, "cells": column(peaks.cells, 0)}
    for key, name in {MAP: "score", **LANDSLIDE_FIELDS}.items():
        if key in peaks.values:
            fields[name] = column(peaks.values[key])
    if maps.threshold is not None:
        caught = peaks.alarm_cells > 0
        fields["caught"] = pd.arrays.BooleanArray(column(caught, False), fields["cells"] == 0)
        fields["share_caught"] = column(peaks.alarm_cells / peaks.cells)
    return with_fields_before(fields, features, "inventory_{}".format)
