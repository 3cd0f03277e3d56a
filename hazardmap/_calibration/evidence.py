"""One pass over a scenario, which keeps a weighted sample of its mapped cells."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Doubt
from hazardmap._core.errors import InputError
from hazardmap._engine.runner import Runner
from hazardmap._engine.tally import Tally
from hazardmap._geo.grid import Tile
from hazardmap._maps.chain import compute_cells
from hazardmap._maps.plan import Plan
from hazardmap._maps.products.base import Cells, Shaken
from hazardmap._maps.products.landslide_index import index_terms
from hazardmap._maps.run_warnings import judge_inputs
from hazardmap._physics.landslide_index import FITTED, Scales, Terms
from hazardmap._physics.landslide_sizes import USUAL_SIZES, Sizes
from hazardmap._physics.slope import Incline
from hazardmap._scenario.terrain.hillslopes import Hillslopes
from hazardmap._validation.inventory import FAILED, MARKED, SCORED, MappedLandslides
from hazardmap._validation.marked_cells import Mask

_MOST_CELLS = {True: 100_000, False: 350_000}  # With a landslide, and without.
# No round number: an inventory generated from the same seed would bias the sample.
_SEED = 19_891_017


class Sample(NamedTuple):
    """Each cell stands for `weight` cells."""

    shaking: Array
    critical_g: Array
    position: Array
    # The rise of the hillslope's ac for a rise of 1 in the strength that is shifted.
    sensitivity: Array
    displacement_cm: Array
    table_row: Array
    row: Array
    col: Array
    failed: Array
    weight: Array
    # What the index loses on level ground.
    drop: Array
    # The fall of the shifted strength at which the cell fails at rest. Negative if it does already.
    margin: Array
    # The general forecast's logit less its level, its σ from shaking, and its shaking term.
    forecast_index: Array
    shaking_sigma: Array
    forecast_shaking: Array
    area_m2: Array

    @property
    def terms(self) -> Terms:
        return Terms(self.shaking, self.critical_g, self.position)

    @property
    def published_index(self) -> Array:
        return np.asarray(FITTED.index_of(self.terms) - self.drop)

    def where(self, chosen: Array) -> "Sample":
        return Sample(*(part[chosen] for part in self))

    @classmethod
    def joined(cls, parts: Sequence["Sample"]) -> "Sample":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class _Reservoir:
    """Priority sampling: a bounded sample whose sums are unbiased.

    A cell's priority is its importance over a random number. What is kept does not depend on the
    order of the tiles.
    """

    def __init__(self, size: int) -> None:
        self._size, self.least, self._lock = size, 0.0, threading.Lock()
        self._parts: list[tuple[Sample, Array]] = []

    def add(self, cells: Sample, priority: Array) -> None:
        """`cells.weight` holds their importance."""
        with self._lock:
            self._parts.append((cells, priority))
            if sum(len(each) for _, each in self._parts) > 2 * self._size:
                self._thin()

    def _thin(self) -> None:
        samples, priorities = zip(*self._parts, strict=True)
        priority = np.concatenate(priorities)
        if priority.size > self._size:
            self.least = max(
                self.least, float(np.partition(priority, -self._size - 1)[-self._size - 1])
            )
        kept = priority > self.least
        self._parts = [(Sample.joined(samples).where(kept), priority[kept])]

    def sample(self) -> Sample:
        self._thin()
        cells = self._parts[0][0]
        cells = cells.where(np.lexsort((cells.col, cells.row)))
        return cells._replace(weight=np.maximum(1, self.least / cells.weight.astype(np.float64)))


@dataclass(frozen=True)
class Evidence:
    plan: Plan
    sample: Sample
    tally: Tally
    # None for a mask, which has no single landslides.
    landslides: int | None
    # Whether the inventory says where landslides were looked for.
    states_its_area: bool
    doubts: list[Doubt]
    sizes: Sizes
    # Then the area that the landslides cover is partly assumed.
    has_points: bool


def gather(plan: Plan, inventory: MappedLandslides, runner: Runner, scales: Scales) -> Evidence:
    hillslopes, geology = Hillslopes(plan.terrain, scales), plan.material.geology
    reservoirs = {failed: _Reservoir(size) for failed, size in _MOST_CELLS.items()}
    tiles = list(plan.grid.tiles())
    inventory.prepare(runner, tiles)

    def read(tile: Tile) -> tuple[Tally, Array]:
        slides = np.empty(0, int)
        if not (cells := compute_cells(plan, tile, tally := Tally(), ())):
            return tally, slides
        table_row = cells.patch.once(geology) if geology else np.zeros(tile.shape, int)
        scored, failed, hits = inventory.marks(tile, tally)
        tally.count(MARKED, failed)
        columns = _columns(plan, cells, hillslopes)
        needed = columns["displacement_cm" if plan.method else "forecast_index"]
        scored &= cells.patch.has_terrain & ~np.isnan(needed)
        inventory.add_up_area(tile, scored, cells.ground.cell_area_m2, tally)
        if hits:
            slides = np.unique(hits.landslide[scored.take(hits.cell)])
        if scored.any():
            _keep(cells, columns, table_row, scored, failed, reservoirs)
        return tally, slides

    tallies, slides = zip(*runner.map("Reading", read, tiles), strict=True)
    tally = Tally.total(tallies)
    warnings = judge_inputs(plan, tally, whole=True)
    if not tally.counts[SCORED]:
        raise InputError("the mapped area holds no ground with a result. Check its CRS.")
    found = np.unique(np.concatenate(slides))
    source, settings = inventory.source, inventory.settings
    return Evidence(
        plan,
        Sample.joined([each.sample() for each in reservoirs.values()]),
        tally,
        None if isinstance(source, Mask) else found.size,
        bool(settings.mapped_area) or (isinstance(source, Mask) and not source.voids_are_stable),
        warnings + inventory.doubts(tally, found.size),
        USUAL_SIZES if isinstance(source, Mask) else source.sizes(found),
        not isinstance(source, Mask) and source.has_points,
    )


def _sensitivity(cells: Cells, incline: Incline) -> Array:
    if cells.material.is_ready_made or not cells.material.geology:
        return np.asarray(1.0)
    slab = cells.material.slab(cells.patch, incline)
    return np.asarray(1 / (slab.unit_weight_kn_m3 * slab.thickness_m))


def _columns(plan: Plan, cells: Shaken, hillslopes: Hillslopes) -> dict[str, Array]:
    """The fields of a sample that vary smoothly. Without strengths, the terms are the forecast's."""
    assert cells.ground.heights_m is not None
    hillside = hillslopes.about(cells.patch.tile, cells.ground.heights_m)
    unknown = np.asarray(np.nan)
    found = dict.fromkeys(
        ("displacement_cm", "margin", "forecast_index", "shaking_sigma", "forecast_shaking"),
        unknown,
    )
    found |= {"sensitivity": np.asarray(1.0), "area_m2": cells.ground.cell_area_m2}
    if forecast := plan.forecast:
        terms, drop, found["shaking_sigma"] = forecast.terms(cells, hillside)
        found["forecast_index"] = FITTED.index_of(terms) - drop
        found["forecast_shaking"] = terms.shaking
    if isinstance(cells, Cells):
        terms, drop = index_terms(cells, hillside)
        found["displacement_cm"] = cells.layers["displacement"]
        found["sensitivity"] = _sensitivity(cells, hillside.incline)
        found["margin"] = cells.critical_g / _sensitivity(cells, cells.ground.incline)
    found |= dict(zip(Sample._fields, terms, strict=False), drop=drop)
    # Steep, strongly shaken ground says the most, so more of it is kept.
    return found | {"weight": np.exp(terms.shaking / 2) * (hillside.incline.sine + 0.05)}


def _keep(
    cells: Shaken,
    columns: dict[str, Array],
    table_row: Array,
    scored: Array,
    failed: Array,
    reservoirs: Mapping[bool, _Reservoir],
) -> None:
    tile, tally = cells.patch.tile, cells.patch.tally
    tally.count(SCORED, scored)
    tally.count(FAILED, scored & failed)
    columns = columns | {"weight": np.where(failed, 1, columns["weight"])}
    chance = 1 - np.random.default_rng([tile.row, tile.col, _SEED]).random(tile.shape)
    priority = columns["weight"] / chance
    for has_failed, reservoir in reservoirs.items():
        at = rows, cols = np.nonzero(scored & (failed == has_failed) & (priority > reservoir.least))
        values = {
            name: np.broadcast_to(each, tile.shape)[at].astype(np.float32)
            for name, each in columns.items()
        }
        places = {"table_row": table_row[at], "row": rows + tile.row, "col": cols + tile.col}
        values |= {name: each.astype(np.int32) for name, each in places.items()}
        reservoir.add(Sample(failed=failed[at], **values), priority[at])
