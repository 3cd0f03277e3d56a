"""Vector assets on a hazard map: their tables, their totals and the worst of them."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain
from operator import itemgetter

import numpy as np
from geopandas import GeoDataFrame

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind, trivial_if_slight
from hazardmap._core.errors import quote
from hazardmap._core.wording import amount, tidy
from hazardmap._engine.runner import Runner
from hazardmap._exposure.findings import MEASURES, Amounts, Worst
from hazardmap._exposure.ground import NO_RESULT
from hazardmap._exposure.hazard_map import CLASS_KEYS, HazardMap
from hazardmap._exposure.lines import Pieces, Stretches, by_class_along, cut_lines
from hazardmap._exposure.overlay import Overlay, overlay_points
from hazardmap._exposure.parts import AssetFile, Assets
from hazardmap._exposure.polygons import overlay_polygons
from hazardmap._exposure.ranking import MOST_RANKED, ranking_keys, worst_rows
from hazardmap._exposure.repeats import Repeats
from hazardmap._exposure.stretches import rank_stretches
from hazardmap._exposure.tables import AssetTables
from hazardmap._exposure.tags import STRUCTURES, labels_of, names_of, structures_of
from hazardmap._exposure.values import judge_spread, shared_out
from hazardmap._formats.vectors.geopackage import with_fields_before
from hazardmap._report.hazard_classes import Hazard


@dataclass
class Assessed:
    totals: Amounts = field(default_factory=dict)
    by: defaultdict[str, Amounts] = field(default_factory=lambda: defaultdict(dict))
    worst_stretches: list[Worst] = field(default_factory=list)
    worst_assets: list[Worst] = field(default_factory=list)


def assess(file: AssetFile, hazard: HazardMap, tables: AssetTables, runner: Runner) -> Assessed:
    survey = _Survey(file, hazard, tables, runner)
    file.survey(hazard, survey)
    return survey.finish()


class _Survey:
    """Gathers each kind of asset in turn."""

    def __init__(
        self, file: AssetFile, hazard: HazardMap, tables: AssetTables, runner: Runner
    ) -> None:
        self._file, self._hazard, self._tables, self._runner = file, hazard, tables, runner
        self._review, self._by, self._sum_field = file.review, file.by, file.sum_field
        self._found, self._repeats = Assessed(), Repeats(file.name, file.review)
        self._totals: dict[str, Array] = {}
        # By measure: for each group, its amount in each class, and last its number of assets.
        self._by_group: dict[str, Array] = {}
        self._sum_by_worst_class = np.zeros(len(CLASS_KEYS))
        self._worst: dict[str, list[tuple[list[float], Worst]]] = {"polygons": [], "points": []}
        self._rows = self._partly_seen = 0
        self._has_repeats = False

    def polygons(self, assets: Assets) -> None:
        groups = assets.groups if self._by else None
        repeats = self._repeats.polygons(assets.features, assets.shapes, groups)
        overlay = overlay_polygons(assets.shapes, self._hazard, self._runner)
        table = self._add_layer("polygons", assets, overlay, _class_columns(overlay, "km2"))
        self._add_once("area_km2", assets, overlay.by_class, repeats)
        size = overlay.by_class[:, Hazard.MODERATE :].sum(axis=1)
        self._count_and_rank("polygons", table, assets, overlay, repeats, size)

    def points(self, assets: Assets) -> None:
        assets = assets.point_by_point()
        repeats = self._repeats.points(assets.features, assets.groups if self._by else None)
        overlay = overlay_points(assets.shapes, self._hazard, self._runner)
        table = self._add_layer("points", assets, overlay, {})
        self._count_and_rank("points", table, assets, overlay, repeats, np.zeros(len(table)))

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

        self._tables.add("lines_by_class", table(by_class_along(pieces), {}))
        if not (ranked := rank_stretches(pieces, names_of(lines), hazard.geodesy.cell_size_m)):
            return
        labels = labels_of(lines.iloc[ranked.stretches.asset], self._by)
        names = np.where(ranked.names == "", labels, ranked.names)
        inside = {
            f"{word}_km": (length_m / 1000).round(5)
            for word, length_m in ranked.structure_m.items()
            if f"{word}_km" in self._totals
        }
        layer = table(
            ranked.stretches, {"rank": np.arange(names.size) + 1}, **inside, stretch_name=names
        )
        self._tables.add("worst_stretches", layer)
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
    ) -> GeoDataFrame:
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
        self._tables.add(layer, table := with_fields_before(columns, own))
        if self._sum_field is not None:
            self._add("sum", assets, shared_out(assets.values, overlay.by_class, classes))
            self._sum_by_worst_class += np.bincount(classes, assets.values, len(CLASS_KEYS))
        return table

    def _count_and_rank(
        self,
        layer: str,
        table: GeoDataFrame,
        assets: Assets,
        overlay: Overlay,
        repeats: tuple[Array, Array],
        size: Array,
    ) -> None:
        classes = overlay.seen.worst_class
        self._has_repeats |= bool(repeats[0].any())
        self._add_once("count", assets, np.eye(len(CLASS_KEYS), dtype=bool)[classes], repeats)
        bad = np.flatnonzero((classes > Hazard.LOW) & ~repeats[0])
        keys = ranking_keys(classes[bad], overlay.seen.worst_cm[bad], size[bad])
        top = np.lexsort(keys[::-1])[:MOST_RANKED]
        labels = labels_of(assets.features.iloc[bad[top]], self._by)
        rows = zip(
            keys.T[top].tolist(),
            worst_rows(table.iloc[bad[top]], labels, self._hazard),
            strict=True,
        )
        self._worst[layer] = sorted([*self._worst[layer], *rows], key=itemgetter(0))[:MOST_RANKED]

    def _add_once(
        self, measure: str, assets: Assets, table: Array, repeats: tuple[Array, Array]
    ) -> None:
        """A repeat is left out of the total, and out of its group if the group has it already."""
        self._add(measure, assets, *(table * ~each[:, None] for each in repeats))

    def _add(
        self, measure: str, assets: Assets, table: Array, for_groups: Array | None = None
    ) -> None:
        """Tables have a row for each asset, and a column for each class."""
        self._totals[measure] = self._totals.get(measure, 0) + table.sum(axis=0)
        columns = np.vstack([(table if for_groups is None else for_groups).T, np.ones(len(table))])
        earlier = self._by_group.get(measure)
        self._by_group[measure] = self._file.by_group(earlier, assets.groups, columns)

    def finish(self) -> Assessed:
        found, review, name = self._found, self._review, self._file.name
        groups = sorted(self._file.groups.items()) if self._by else []
        for measure in sorted(self._totals, key=MEASURES.index):
            total, rows = self._totals[measure], self._by_group[measure]
            found.totals[measure] = by_class(total)
            for label, n in groups:
                if n < len(rows) and rows[n, -1]:
                    found.by[label][measure] = by_class(rows[n, :-1].astype(total.dtype))
        ranked = sorted(chain(*self._worst.values()), key=itemgetter(0))
        found.worst_assets = [row for _, row in ranked]
        self._repeats.judge_overlaps()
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
