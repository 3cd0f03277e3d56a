"""Vector assets on a hazard map: their tables, their totals and the worst of them."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind, trivial_if_slight
from hazardmap._core.errors import Review, quote
from hazardmap._core.wording import amount, tidy
from hazardmap._engine.runner import Runner
from hazardmap._exposure.findings import MEASURES, Amounts, Worst
from hazardmap._exposure.ground import NO_RESULT
from hazardmap._exposure.hazard_map import CLASS_KEYS, HazardMap
from hazardmap._exposure.lines import Pieces, Stretches, by_class_along, cut_lines
from hazardmap._exposure.overlay import Overlay, overlay_points
from hazardmap._exposure.polygons import overlay_polygons
from hazardmap._exposure.ranking import MOST_RANKED, ranking_keys, worst_rows
from hazardmap._exposure.repeats import repeated_in_groups, repeated_points, repeated_polygons
from hazardmap._exposure.stretches import rank_stretches
from hazardmap._exposure.tags import STRUCTURES, labels_of, names_of, structures_of
from hazardmap._exposure.values import judge_spread, shared_out, suggest_a_sum, values_of
from hazardmap._formats.vectors.features import LINES, POINTS, POLYGONS, field_of, geometries_of
from hazardmap._formats.vectors.fields import as_text
from hazardmap._formats.vectors.geopackage import with_fields_before
from hazardmap._geo.polygon_cells import reaching, the_short_way
from hazardmap._geo.segments import count_from
from hazardmap._report.hazard_classes import Hazard


@dataclass
class Assessed:
    layers: dict[str, GeoDataFrame] = field(default_factory=dict)
    totals: Amounts = field(default_factory=dict)
    by: defaultdict[str, Amounts] = field(default_factory=lambda: defaultdict(dict))
    worst_stretches: list[Worst] = field(default_factory=list)
    worst_assets: list[Worst] = field(default_factory=list)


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


def assess(
    features: GeoDataFrame,
    hazard: HazardMap,
    review: Review,
    runner: Runner,
    *,
    by: str | None,
    sum_field: str | None,
) -> Assessed:
    by_kind, group_names = prepare(features, hazard, review, by=by, sum_field=sum_field)
    survey = _Survey(hazard, review, runner, by, sum_field, len(group_names))
    adders = {POLYGONS: survey.polygons, LINES: survey.lines, POINTS: survey.points}
    for kind, assets in by_kind.items():
        adders[kind](assets)
    return survey.finish(features.attrs["name"], group_names)


def prepare(
    features: GeoDataFrame,
    hazard: HazardMap,
    review: Review,
    *,
    by: str | None,
    sum_field: str | None,
) -> tuple[dict[int, Assets], Array]:
    """The assets of each kind that there is, and the names of their groups."""
    name, count = features.attrs["name"], len(features)
    labels = np.full(count, "", object) if by is None else as_text(field_of(features, by))
    groups, group_names = pd.factorize(labels, sort=True)
    if sum_field is None:
        suggest_a_sum(features, review)
    values = np.zeros(count) if sum_field is None else values_of(features, sum_field, review)
    shapes, _ = reaching(features, hazard.geodesy, review, hazard.margin_cells)
    if lost := int(shapely.is_missing(shapes).sum()):
        review.warn(
            f"{lost:,} of {count:,} features lie where the map's CRS does not reach. "
            "They have no result, and their length and area are in no total.",
            Kind.NOT_EXAMINED,
            about=name,
        )
    short = the_short_way(geometries_of(features), features.crs)
    features.set_geometry(short, crs=features.crs, inplace=True)
    assets, dimensions = Assets(features, shapes, groups, values), shapely.get_dimensions(short)
    kinds = {kind: dimensions == kind for kind in (POLYGONS, LINES, POINTS)}
    return {kind: assets.chosen(own) for kind, own in kinds.items() if own.any()}, group_names


class _Survey:
    """Gathers each kind of asset in turn."""

    def __init__(
        self,
        hazard: HazardMap,
        review: Review,
        runner: Runner,
        by: str | None,
        sum_field: str | None,
        groups: int,
    ) -> None:
        self._hazard, self._review, self._runner = hazard, review, runner
        self._by, self._sum_field, self._groups = by, sum_field, groups
        self._found = Assessed()
        self._totals: dict[str, Array] = {}
        self._by_group: dict[str, Array] = {}
        self._has_measure: defaultdict[str, Array] = defaultdict(lambda: np.zeros(groups, bool))
        self._sum_by_worst_class = np.zeros(len(CLASS_KEYS))
        self._worst: list[tuple[list[float], Worst]] = []
        self._rows = self._partly_seen = 0
        self._has_repeats = False

    def polygons(self, assets: Assets) -> None:
        repeats = repeated_polygons(assets.features, assets.shapes, self._review)
        overlay = overlay_polygons(assets.shapes, self._hazard, self._runner)
        self._add_layer("polygons", assets, overlay, _class_columns(overlay, "km2"))
        self._add_once("area_km2", assets, overlay.by_class, repeats)
        size = overlay.by_class[:, Hazard.MODERATE :].sum(axis=1)
        self._count_and_rank("polygons", assets, overlay, repeats, size)

    def points(self, assets: Assets) -> None:
        assets = assets.point_by_point()
        repeats = repeated_points(assets.features, self._review)
        overlay = overlay_points(assets.shapes, self._hazard, self._runner)
        self._add_layer("points", assets, overlay, {})
        self._count_and_rank("points", assets, overlay, repeats, np.zeros(repeats.size))

    def lines(self, assets: Assets) -> None:
        lines, count = assets.features, len(assets.features)
        structures, vague = structures_of(lines)
        pieces = cut_lines(assets.shapes, self._hazard, self._runner, structures, assets.groups)
        length_km = pieces.length_m / 1000
        overlay = Overlay.of(count, pieces.asset, length_km, pieces.seen)
        columns = _class_columns(overlay, "km")

        def measure(name: str, part_km: Array) -> None:
            once = (part_km * ~each for each in (pieces.is_repeat, pieces.is_repeat_in_group))
            tables = (Overlay.of(count, pieces.asset, each, pieces.seen).by_class for each in once)
            self._add(name, assets, *tables)

        measure("length_km", length_km)
        for kind, word in STRUCTURES.items():
            if (inside := pieces.structure == kind).any():
                measure(f"{word}_km", length_km * inside)
                columns[f"{word}_km"] = np.bincount(pieces.asset, length_km * inside, count)
        self._add_layer("lines", assets, overlay, columns)
        self._judge_lines(lines.attrs["name"], pieces, vague)
        if pieces.asset.size:
            self._add_stretches(lines, pieces)

    def _judge_lines(self, name: str, pieces: Pieces, vague_tunnels: int) -> None:
        repeated_m, whole_m = pieces.length_m[pieces.is_repeat].sum(), pieces.length_m.sum()
        if repeated_m >= 1:  # Less is where ends overshoot.
            self._has_repeats = True
            groups = " It is in each group that has it, so the groups add up to more."
            self._review.warn(
                f"{amount(repeated_m / 1000)} of {amount(whole_m / 1000)} km of lines coincide with "
                "others, as the two ways of a street do. That ground is counted and ranked once."
                + groups
                * bool((pieces.is_repeat != pieces.is_repeat_in_group).any()),
                Kind.NOTICE,
                about=name,
                weight=trivial_if_slight(repeated_m, whole_m),
            )
        if held := [
            f"{amount(self._totals[f'{word}_km'].sum())} km of {word}s"
            for word in STRUCTURES.values()
            if f"{word}_km" in self._totals
        ]:
            last = " Tunnels rank last, but their portals lie at the surface: check them."
            self._review.warn(
                f"the lengths include {' and '.join(held)}, with the class of the ground above or "
                "below them." + last * ("tunnel_km" in self._totals),
                Kind.METHOD,
                about=name,
            )
        if vague_tunnels:
            self._review.warn(
                f"{vague_tunnels:,} lines may be in a tunnel for only part of their length, and are "
                "taken as on the ground. Split them at the portals.",
                Kind.ASSUMED,
                about=name,
            )

    def _add_stretches(self, lines: GeoDataFrame, pieces: Pieces) -> None:
        hazard, found = self._hazard, self._found

        def table(stretches: Stretches, first: dict[str, Array], **last: Array) -> GeoDataFrame:
            columns = {
                **first,
                "number": lines.index.to_numpy()[stretches.asset],
                **_columns(stretches.worst_class, stretches.worst_cm, stretches.mean_cm),
                "from_km": (stretches.from_m / 1000).round(5),
                "length_km": stretches.length_m / 1000,
                **last,
            }
            own = lines.iloc[stretches.asset].set_crs(hazard.grid.crs, allow_override=True)
            return with_fields_before(
                columns, own.set_geometry(hazard.on_map(stretches.shapes), crs=own.crs)
            )

        found.layers["lines_by_class"] = table(by_class_along(pieces), {})
        if not (ranked := rank_stretches(pieces, names_of(lines), hazard.geodesy.cell_size_m)):
            return
        labels = labels_of(lines.iloc[ranked.stretches.asset], self._by)
        names = np.where(ranked.names == "", labels, ranked.names)
        inside = {
            f"{word}_km": (length_m / 1000).round(5)
            for word, length_m in ranked.structure_m.items()
            if f"{word}_km" in self._totals
        }
        found.layers["worst_stretches"] = layer = table(
            ranked.stretches, {"rank": np.arange(names.size) + 1}, **inside, stretch_name=names
        )
        found.worst_stretches = worst_rows(
            layer[:MOST_RANKED], names[:MOST_RANKED], hazard, along=True
        )
        for index, row in enumerate(found.worst_stretches):
            if "tunnel_km" in inside:
                row["tunnel_km"] = float(inside["tunnel_km"][index])
            if "bridge_km" in inside:
                row["bridge_km"] = float(inside["bridge_km"][index])

    def _add_layer(
        self, layer: str, assets: Assets, overlay: Overlay, more: Mapping[str, Array]
    ) -> None:
        seen, own = overlay.seen, assets.features
        classes, is_partial = seen.worst_class, seen.has_gap & (seen.classes != 1 << NO_RESULT)
        self._rows += len(own)
        self._partly_seen += int(is_partial.sum())
        columns = {
            "number": own.index.to_numpy(),
            **_columns(classes, seen.displacement_cm, overlay.mean_cm),
            **more,
            "partly_no_result": is_partial,
        }
        self._found.layers[layer] = with_fields_before(columns, own)
        if self._sum_field is not None:
            self._add("sum", assets, shared_out(assets.values, overlay.by_class, classes))
            self._sum_by_worst_class += np.bincount(classes, assets.values, len(CLASS_KEYS))

    def _count_and_rank(
        self, layer: str, assets: Assets, overlay: Overlay, repeats: Array, size: Array
    ) -> None:
        classes = overlay.seen.worst_class
        self._has_repeats |= bool(repeats.any())
        self._add_once("count", assets, np.eye(len(CLASS_KEYS), dtype=bool)[classes], repeats)
        bad = np.flatnonzero((classes > Hazard.LOW) & ~repeats)
        keys = ranking_keys(classes[bad], overlay.seen.worst_cm[bad], size[bad])
        top = np.lexsort(keys[::-1])[:MOST_RANKED]
        labels = labels_of(assets.features.iloc[bad[top]], self._by)
        rows = worst_rows(self._found.layers[layer].iloc[bad[top]], labels, self._hazard)
        self._worst += zip(keys.T[top].tolist(), rows, strict=True)

    def _add_once(self, measure: str, assets: Assets, table: Array, repeats: Array) -> None:
        """A repeat is left out of the total, and out of its group if the group has it already."""
        if not repeats.any():
            self._add(measure, assets, table)
            return
        in_group = repeats
        if self._by:
            in_group = repeats & repeated_in_groups(geometries_of(assets.features), assets.groups)
        self._add(measure, assets, table * ~repeats[:, None], table * ~in_group[:, None])

    def _add(
        self, measure: str, assets: Assets, table: Array, for_groups: Array | None = None
    ) -> None:
        """Tables have a row for each asset, and a column for each class."""
        total, columns = table.sum(axis=0), (table if for_groups is None else for_groups).T
        grouped = np.column_stack(
            [np.bincount(assets.groups, each, self._groups) for each in columns]
        )
        self._totals[measure] = self._totals.get(measure, 0) + total
        self._by_group[measure] = self._by_group.get(measure, 0) + grouped.astype(total.dtype)
        self._has_measure[measure][assets.groups] = True

    def finish(self, name: str, group_names: Array) -> Assessed:
        found, review = self._found, self._review
        for measure in sorted(self._totals, key=MEASURES.index):
            found.totals[measure] = by_class(self._totals[measure])
            for group in np.flatnonzero(self._has_measure[measure]) if self._by else ():
                found.by[group_names[group]][measure] = by_class(self._by_group[measure][group])
        found.worst_assets = [row for _, row in sorted(self._worst, key=lambda each: each[0])]
        if self._sum_field is not None:
            judge_spread(self._sum_field, self._totals["sum"], self._sum_by_worst_class, review)
            if self._has_repeats:
                review.warn(
                    f"the sum of {quote(self._sum_field)} takes in every feature, also those that "
                    "repeat another. Remove any that are there by mistake.",
                    Kind.ASSUMED,
                    about=name,
                )
        if self._partly_seen:
            buffers = ", or their buffers," * bool(self._hazard.buffer_m)
            review.warn(
                f"{self._partly_seen:,} of {self._rows:,} features{buffers} lie partly off the map "
                "or on cells with no result. None of them is called low, and each may be worse than "
                "shown. The field partly_no_result marks them.",
                Kind.NOT_EXAMINED,
                about=name,
            )
        return found


def by_class(amounts: Array) -> dict[str, float]:
    """With the ground that has no result last."""
    values = amounts.tolist() if amounts.dtype.kind == "i" else list(map(tidy, amounts))
    return dict(zip([*CLASS_KEYS[1:], CLASS_KEYS[0]], [*values[1:], values[0]], strict=True))


def _columns(classes: Array, worst_cm: Array, mean_cm: Array) -> dict[str, Array]:
    return {
        "hazard_class": np.array(CLASS_KEYS, dtype=object)[classes],
        "worst_displacement_cm": worst_cm.astype(float).round(3),
        "mean_displacement_cm": mean_cm.round(3),
    }


def _class_columns(overlay: Overlay, unit: str) -> dict[str, Array]:
    return {f"{key}_{unit}": overlay.by_class[:, n] for n, key in enumerate(CLASS_KEYS)}
