"""Vector assets on a runout: each one's chance, the totals, and the worst."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import cast

import numpy as np
import shapely
from geopandas import GeoDataFrame

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.wording import amount
from hazardmap._engine.layer import LegendEntry
from hazardmap._engine.runner import Runner
from hazardmap._exposure.ground import NO_RESULT
from hazardmap._exposure.hazard_map import HazardMap
from hazardmap._exposure.hits.findings import WorstHit
from hazardmap._exposure.hits.impact_map import ImpactMap
from hazardmap._exposure.lines import Pieces, cut_lines, join_pieces
from hazardmap._exposure.outputs import LOW_COLOUR, NO_RESULT_ENTRY
from hazardmap._exposure.overlay import Overlay, overlay_points
from hazardmap._exposure.parts import AssetFile, Assets
from hazardmap._exposure.polygons import overlay_polygons
from hazardmap._exposure.ranking import MOST_RANKED, spots_of
from hazardmap._exposure.repeats import Repeats
from hazardmap._exposure.stretches import along_roads, names_along
from hazardmap._exposure.tables import AssetTables
from hazardmap._exposure.tags import TUNNEL, labels_of, names_of, structures_of
from hazardmap._formats.vectors.geopackage import with_fields_before
from hazardmap._report.impact import IMPACT, YEARLY_IMPACT

STRETCH_M = 500
CLASS_FIELD = "chance_class"


def chance_classes(per_year: bool) -> dict[str, LegendEntry]:
    """By label: no result first, and then from the lowest up."""
    legend = (YEARLY_IMPACT if per_year else IMPACT).legend
    entries = [NO_RESULT_ENTRY, legend[0]._replace(colour=LOW_COLOUR), *legend[1:]]
    return {each.label: each for each in entries}


@dataclass
class Surveyed:
    # By measure: for each group, the total, what is expected to be hit, and what has no result.
    amounts: dict[str, Array] = field(default_factory=dict)
    worst_stretches: list[WorstHit] = field(default_factory=list)
    worst_assets: list[WorstHit] = field(default_factory=list)


class Survey:
    """Gathers each kind of asset in turn. A repeat counts once, in the group of its first."""

    def __init__(
        self, file: AssetFile, impact: ImpactMap, tables: AssetTables, runner: Runner
    ) -> None:
        self._file, self._impact, self._tables, self._runner = file, impact, tables, runner
        self._review, self._by, self._has_sum = file.review, file.by, file.sum_field is not None
        self.found, self.repeats = Surveyed(), Repeats(file.name, file.review)

    def points(self, assets: Assets) -> None:
        assets = assets.point_by_point()
        overlay = overlay_points(assets.shapes, self._impact.chances, self._runner)
        places, asset = shapely.get_coordinates(assets.shapes, return_index=True)
        flagged = np.bincount(asset, self._impact.is_flagged(places), len(assets.shapes)) > 0
        repeats, _ = self.repeats.points(assets.features, None)
        self._add_objects(
            "points", assets, overlay, overlay.seen.displacement_cm, flagged, repeats, {}
        )

    def polygons(self, assets: Assets) -> None:
        impact, shapes = self._impact, assets.shapes
        overlay = overlay_polygons(shapes, impact.chances, self._runner)
        worst, most = overlay.seen.displacement_cm, impact.most_over(shapes)
        chance = impact.chance(*impact.slides_on_polygons(shapes), worst, most)
        repeats, _ = self.repeats.polygons(assets.features, shapes, None)
        self._add("area_km2", assets.groups, _amounts(overlay) * ~repeats)
        columns = {
            "expected_hit_m2": _rounded(np.where(np.isnan(chance), np.nan, 1e6 * overlay.total))
        }
        self._add_objects(
            "polygons", assets, overlay, chance, impact.flagged_polygons(shapes), repeats, columns
        )

    def _add_objects(
        self,
        layer: str,
        assets: Assets,
        overlay: Overlay,
        chance: Array,
        flagged: Array,
        repeats: Array,
        more: Mapping[str, Array],
    ) -> None:
        counts = np.array([np.ones(chance.size), np.nan_to_num(chance), np.isnan(chance)])
        self._add("count", assets.groups, counts * ~repeats)
        table = self._add_layer(
            layer, assets, overlay, {"chance_hit": _rounded(chance), **more}, flagged
        )
        top = np.flatnonzero((chance > 0) & ~repeats)
        top = top[np.argsort(-chance[top], kind="stable")[:MOST_RANKED]]
        rows = _rows(
            table.iloc[top],
            labels_of(assets.features.iloc[top], self._by),
            ["chance_hit"],
            self._impact.chances,
        )
        both = sorted([*self.found.worst_assets, *rows], key=lambda row: -row["chance_hit"])
        self.found.worst_assets = both[:MOST_RANKED]

    def lines(self, assets: Assets) -> None:
        impact, lines, count = self._impact, assets.features, len(assets.features)
        pieces = cut_lines(
            assets.shapes, impact.chances, self._runner, structures_of(lines)[0], assets.groups
        )
        in_tunnel = pieces.structure == TUNNEL
        pieces.seen.worst_cm[in_tunnel], pieces.seen.classes[in_tunnel] = 0, 1 << (NO_RESULT + 1)
        if in_tunnel.any():
            self._review.warn(
                f"{amount(pieces.length_m[in_tunnel].sum() / 1000)} km of tunnels count as not hit. "
                "Their portals lie at the surface: check them.",
                Kind.ASSUMED,
                about=lines.attrs["name"],
            )
        crossings = impact.crossings(pieces.start, pieces.end).slides * ~in_tunnel
        flagged = impact.is_flagged((pieces.start + pieces.end) / 2) & ~in_tunnel
        length_km = pieces.length_m / 1000
        once = Overlay.of(count, pieces.asset, length_km * ~pieces.is_repeat, pieces.seen)
        self._add("length_km", assets.groups, _amounts(once))
        overlay = Overlay.of(count, pieces.asset, length_km, pieces.seen)
        columns, is_flagged = self._along(pieces, pieces.asset, count, crossings, flagged)
        self._add_layer("lines", assets, overlay, columns, is_flagged)
        if (~pieces.is_repeat).any():
            self._add_stretches(lines, pieces, crossings, flagged)

    def _along(
        self, pieces: Pieces, owner: Array, count: int, crossings: Array, flagged: Array
    ) -> tuple[dict[str, Array], Array]:
        """The fields of lines, whose pieces are in order, and whether each is flagged."""
        overlay = Overlay.of(count, owner, pieces.length_m, pieces.seen)
        # Crossings count a slide over an end by the part of it that is on the line: half, on average.
        changes = (np.diff(owner) != 0) | (np.hypot(*(pieces.start[1:] - pieces.end[:-1]).T) > 1)
        ends = np.r_[True, changes].astype(float) + np.r_[changes, True]
        covered = np.bincount(
            owner, ends[: owner.size] * np.maximum(pieces.seen.worst_cm, 0) / 2, count
        )
        most = None
        if (rates := self._impact.most_at((pieces.start + pieces.end) / 2)) is not None:
            np.maximum.at(most := np.zeros(count), owner, rates)
        chance = self._impact.chance(
            covered, np.bincount(owner, crossings, count), overlay.seen.displacement_cm, most
        )
        return {
            "length_km": (overlay.by_class.sum(axis=1) / 1000).round(5),
            "chance_cut": _rounded(chance),
            "expected_buried_m": _rounded(np.where(np.isnan(chance), np.nan, overlay.total)),
            "partly_no_result": overlay.seen.has_gap & (overlay.measured > 0),
        }, np.bincount(owner, flagged, count) > 0

    def _add_stretches(
        self, lines: GeoDataFrame, pieces: Pieces, crossings: Array, flagged: Array
    ) -> None:
        hazard, names = self._impact.chances, names_of(lines)
        roads, own = along_roads(pieces, names, hazard.geodesy.cell_size_m)
        # Distances start anew with each name, and so does a stretch.
        step = (own.from_m + own.length_m / 2) // STRETCH_M
        breaks = (np.diff(roads.road) != 0) | (np.diff(step) != 0) | (np.diff(own.from_m) < 0)
        stretch = np.r_[0, breaks.cumsum()]
        joined = join_pieces(own, stretch)
        columns, is_flagged = self._along(
            own, stretch, stretch[-1] + 1, crossings[roads.piece], flagged[roads.piece]
        )
        order = np.lexsort(
            [-np.nan_to_num(columns[key], nan=-1) for key in ("expected_buried_m", "chance_cut")]
        )
        first = lines.iloc[joined.asset]
        named = names_along(own, stretch, names)
        columns = {
            "number": first.index.to_numpy(),
            "stretch_name": np.where(named == "", labels_of(first, self._by), named),
            "from_km": (joined.from_m / 1000).round(5),
            **columns,
            "flagged": is_flagged,
        }
        shapes = first.set_crs(hazard.grid.crs, allow_override=True)
        shapes = shapes.set_geometry(hazard.on_map(joined.shapes), crs=shapes.crs).iloc[order]
        ranked = {"rank": np.arange(order.size) + 1} | {k: v[order] for k, v in columns.items()}
        table = self._add_table("worst_stretches", ranked, shapes)
        top = table[:MOST_RANKED][table.chance_cut[:MOST_RANKED] > 0]
        keys = ["from_km", "length_km", "chance_cut", "expected_buried_m"]
        self.found.worst_stretches = _rows(
            top, top.stretch_name.to_numpy(), keys, self._impact.chances
        )

    def _add_layer(
        self,
        layer: str,
        assets: Assets,
        overlay: Overlay,
        columns: Mapping[str, Array],
        flagged: Array,
    ) -> GeoDataFrame:
        own, partly = assets.features, overlay.seen.has_gap & (overlay.seen.worst_cm >= 0)
        fields = {
            "number": own.index.to_numpy(),
            **columns,
            "partly_no_result": partly,
            "flagged": flagged,
        }
        table = self._add_table(layer, fields, own)
        if self._has_sum:
            whole, hit, unknown = _amounts(overlay)
            shares = np.array([whole, hit, unknown]) / np.where(whole > 0, whole, 1)
            shares[:, whole <= 0] = [[1], [0], [1]]
            self._add("sum", assets.groups, shares * assets.values)
        for name, marked, text in (
            ("partly_no_result", partly, "lie partly where there is no result"),
            ("flagged", flagged, "could also be hit from beyond the DEM or from unknown ground"),
        ):
            self._review.warn_of_some(
                marked,
                f"{layer} {text}, and may be hit more than shown. The field {name} marks them.",
                Kind.NOT_EXAMINED,
                about=own.attrs["name"],
            )
        return table

    def _add_table(
        self, layer: str, fields: Mapping[str, Array], features: GeoDataFrame
    ) -> GeoDataFrame:
        """The class of its chance follows that field."""
        classes, columns = chance_classes(self._impact.impact["per_year"]), {}
        limits = [each.value for each in classes.values()][1:-1]
        for name, values in fields.items():
            columns[name] = values
            if name in ("chance_hit", "chance_cut"):
                index = (1 + np.searchsorted(limits, values, "right")) * ~np.isnan(values)
                columns[CLASS_FIELD] = np.array(list(classes), object)[index]
        self._tables.add(layer, table := with_fields_before(columns, features))
        return table

    def _add(self, measure: str, groups: Array, amounts: Array) -> None:
        earlier = self.found.amounts.get(measure)
        self.found.amounts[measure] = self._file.by_group(earlier, groups, amounts)


def _amounts(overlay: Overlay) -> Array:
    return np.array([overlay.by_class.sum(axis=1), overlay.total, overlay.by_class[:, NO_RESULT]])


def _rounded(values: Array) -> Array:
    """To four figures."""
    scale = 10.0 ** (3 - np.floor(np.log10(np.where(values > 1e-30, values, 1), dtype=float)))
    return np.asarray(np.round(values * scale) / scale)


def _rows(table: GeoDataFrame, names: Array, keys: list[str], hazard: HazardMap) -> list[WorstHit]:
    rows = [
        {
            "number": row["number"],
            "name": name,
            **{key: row[key] for key in keys},
            "flagged": row["flagged"],
            "longitude": longitude,
            "latitude": latitude,
        }
        for row, name, (longitude, latitude) in zip(
            table.to_dict("records"), names, spots_of(table, hazard), strict=True
        )
    ]
    return cast(list[WorstHit], rows)
