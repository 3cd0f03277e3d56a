"""The assets with their results. Those of a large file go to the GeoPackage as they come."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from hazardmap._core.arrays import Array
from hazardmap._exposure.parts import joined_tables
from hazardmap._formats.vectors.geopackage import GeoPackage
from hazardmap._report.web.marks import MOST_SHAPES

MOST_ROWS = 200_000
# Of a milder class, once worse ones have filled map.html. They are only for the report's picture.
_FEWER = 20_000
# From the bottom of a picture up.
_ORDER = ("polygons", "lines", "lines_by_class", "worst_stretches", "points")
# They come whole, and so are in memory in any case.
_OF_LINES = _ORDER[1:4]


class AssetTables:
    """`field` holds each row's class."""

    def __init__(self, package: GeoPackage, field: str) -> None:
        self._package, self.field, self.rows = package, field, Counter[str]()
        self._held: defaultdict[str, list[GeoDataFrame]] = defaultdict(list)
        self._classes: defaultdict[str, list[pd.Categorical]] = defaultdict(list)

    def add(self, name: str, table: GeoDataFrame) -> None:
        self.rows[name] += len(table)
        self._held[name].append(table)
        if self.rows[name] > MOST_ROWS and name not in _OF_LINES:
            table = joined_tables(self._held.pop(name))
            self._package.append(name, table)
            self._classes[name].append(pd.Categorical(table[self.field]))

    def shown(self, rising: Iterable[str]) -> dict[str, GeoDataFrame]:
        """Each whole; or enough of each class to draw, spread evenly through the file."""
        for parts in self._held.values():
            parts[:] = [joined_tables(parts)]
        return {
            name: self._held[name][0] if name in self._held else self._sample(name, [*rising])
            for name in sorted(self.rows, key=_ORDER.index)
        }

    def _sample(self, name: str, rising: list[str]) -> GeoDataFrame:
        chosen: list[Array] = []
        for key in reversed(rising):
            rows = np.flatnonzero(np.concatenate([each == key for each in self._classes[name]]))
            count = min(rows.size, MOST_SHAPES if sum(map(len, chosen)) < MOST_SHAPES else _FEWER)
            chosen.append(rows[np.linspace(0, rows.size - 1, count).astype(int)])
        return self._package.rows_of(name, np.sort(np.concatenate(chosen)))

    def save(self, path: Path, styles: Mapping[str, str]) -> None:
        for name in sorted(self._held, key=_ORDER.index):
            self._package.write(name, joined_tables(self._held[name]))
        self._package.save(path, styles)
