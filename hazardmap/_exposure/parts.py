"""A file of assets, placed on a map a part at a time, so that millions need little memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import Review
from hazardmap._exposure.hazard_map import HazardMap
from hazardmap._exposure.values import SummedField, suggest_a_sum
from hazardmap._formats.vectors.features import (
    LINES,
    POINTS,
    POLYGONS,
    VectorOptions,
    field_of,
    geometries_of,
    read_in_parts,
)
from hazardmap._formats.vectors.fields import as_text, end_to_end, make_plain
from hazardmap._formats.vectors.files import name_of_sheets
from hazardmap._geo.grid import describe_extent
from hazardmap._geo.polygon_cells import no_overlap, on_grid, the_short_way
from hazardmap._geo.segments import count_from


@dataclass
class Assets:
    features: GeoDataFrame
    # In column and row coordinates.
    shapes: Array
    groups: Array
    values: Array

    def chosen(self, which: Array) -> "Assets":
        if which.dtype == bool and which.all():
            return self
        arrays = (each[which] for each in (self.shapes, self.groups, self.values))
        return Assets(self.features.iloc[which], *arrays)

    def point_by_point(self) -> "Assets":
        counts = shapely.get_num_geometries(own := geometries_of(self.features))
        if (counts == 1).all():
            return self
        row = np.arange(counts.size).repeat(counts)
        each, nth = self.chosen(row), count_from(np.zeros_like(counts), counts)
        points = each.features.set_geometry(
            shapely.get_geometry(own[row], nth), crs=self.features.crs
        )
        shapes = shapely.get_geometry(each.shapes, nth)
        return Assets(points, shapes, each.groups, each.values / counts[row])

    @classmethod
    def joined(cls, parts: list["Assets"]) -> "Assets":
        if not parts[1:]:
            return parts[0]
        arrays = zip(*((each.shapes, each.groups, each.values) for each in parts), strict=True)
        return cls(joined_tables([each.features for each in parts]), *map(np.concatenate, arrays))


def joined_tables(tables: list[GeoDataFrame]) -> GeoDataFrame:
    if not tables[1:]:
        return tables[0]
    found = end_to_end(tables, renumber=False)
    make_plain(found)
    found.attrs = tables[0].attrs
    return found


class Surveyor(Protocol):
    def polygons(self, assets: Assets) -> None: ...
    def points(self, assets: Assets) -> None: ...
    def lines(self, assets: Assets) -> None: ...


class AssetFile:
    def __init__(
        self, options: VectorOptions, review: Review, *, by: str | None, sum_field: str | None
    ) -> None:
        self._options, self.review, self.by, self.sum_field = options, review, by, sum_field
        self.name = name_of_sheets(options.path, len(options.other_sheets))
        # Each group's number, in the order that they were met.
        self.groups: dict[str, int] = {}

    def survey(self, hazard: HazardMap, surveyor: Surveyor) -> None:
        """Lines come last and all at once, since they are joined into roads."""
        lines: list[Assets] = []
        for assets in self._parts(hazard):
            kinds = shapely.get_dimensions(geometries_of(assets.features))
            adders = {POLYGONS: surveyor.polygons, POINTS: surveyor.points, LINES: lines.append}
            for kind, add in adders.items():
                if (kinds == kind).any():
                    add(assets.chosen(kinds == kind))
            del assets  # Or two parts would be held while the next is read.
        if lines:
            surveyor.lines(Assets.joined(lines))

    def by_group(self, totals: Array | None, groups: Array, columns: Array) -> Array:
        """`totals` with a row for every group so far, and with each column summed by group."""
        found = np.column_stack([np.bincount(groups, each, len(self.groups)) for each in columns])
        if totals is not None:
            found[: len(totals)] += totals
        return found

    def _parts(self, hazard: HazardMap) -> Iterator[Assets]:
        review, grid, bounds, reaches = self.review, hazard.grid, list[Array](), False
        summed = None if self.sum_field is None else SummedField(self.sum_field, self.name, review)
        kinds = [POINTS, LINES, POLYGONS]
        for features in read_in_parts(self._options, review, kinds=kinds, numbers=self.sum_field):
            groups, crs = self._groups_of(features), features.crs
            if not (summed or bounds):
                suggest_a_sum(features, review)
            values = summed.values_of(features) if summed else np.zeros(len(features))
            shapes = on_grid(geometries_of(features), crs, grid)
            reaches = reaches or shapely.intersects(shapes, shapely.box(*hazard.reach.bounds)).any()
            bounds.append(features.total_bounds)
            review.warn_of_some(
                shapely.is_missing(shapes),
                "features lie where the map's CRS does not reach. They have no result, and their "
                "length and area are in no total.",
                Kind.NOT_EXAMINED,
                about=self.name,
            )
            features.set_geometry(
                the_short_way(geometries_of(features), crs), crs=crs, inplace=True
            )
            yield Assets(features, shapes, groups, values)
            del features, shapes
        if summed:
            summed.judge()
        if not reaches:
            extent = (*np.min(bounds, axis=0)[:2], *np.max(bounds, axis=0)[2:])
            raise no_overlap(self.name, describe_extent(extent, crs), grid)
        hazard.geodesy.judge_datum(self.name, crs, review)

    def _groups_of(self, features: GeoDataFrame) -> Array:
        labels = np.full(len(features), "", object)
        codes, names = pd.factorize(
            labels if self.by is None else as_text(field_of(features, self.by))
        )
        return np.asarray(
            np.take([self.groups.setdefault(each, len(self.groups)) for each in names], codes)
        )
