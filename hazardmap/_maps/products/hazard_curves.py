"""Return periods from hazard curves of PGA."""

from collections.abc import Iterator
from functools import cache, cached_property, lru_cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, percent
from hazardmap._engine.tally import Key, Tally
from hazardmap._maps.products.base import Cells, Displacements, Setup
from hazardmap._maps.products.return_periods import CURVE_STEPS, ReturnPeriods
from hazardmap._maps.products.strength_samples import in_steps
from hazardmap._maps.products.unit_spreads import UnitSpread
from hazardmap._maps.products.weak_ground import WeakGround
from hazardmap._physics import return_periods as tables
from hazardmap._physics.displacement import AC, ARIAS, PGA, PGV, M
from hazardmap._physics.shaking import SIGMA_OF
from hazardmap._scenario.earthquakes.seismic_hazard import (
    CurveShaking,
    NodeCurves,
)
from hazardmap._scenario.earthquakes.source import EarthquakeSource
from hazardmap._scenario.schema import Scenario
from hazardmap._scenario.terrain.source import TERRAIN

# A curve should reach ten times rarer and ten times more frequent than a return period.
_MARGIN = 10
_STRENGTH_NODES = 28
_CURVE_TOO_SHORT = Key("curve")


class _Mixed(NamedTuple):
    """Cells between the same four nodes of the lattice."""

    rates: Array  # By displacement, critical acceleration and node.
    weights: Array
    places: Array
    chances: Array


class FromCurves(ReturnPeriods):
    @classmethod
    def is_asked_for(cls, scenario: Scenario) -> bool:
        return scenario._has_curves

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        review, spread = setup.inputs.review, setup.scenario.uncertainty
        self._shaking = CurveShaking(self.hazard, self.settings, setup.inputs)
        self.ground, self._spreads = self._shaking.ground, dict[int, UnitSpread]()
        for _, model in self.weighted:
            with review.reading("hazard"):
                if PGV in model.inputs:
                    raise InputError(
                        f"{model.name} needs PGV, which curves do not give. Choose another."
                    )
                if {M, ARIAS} & set(model.inputs) and not self.hazard.magnitude:
                    raise InputError(
                        f"{model.name} needs a magnitude. Add magnitude, such as the mean of a "
                        'disaggregation; or set displacement = "jibson-2007-pga" under [model].'
                    )
        for key in spread._given(*SIGMA_OF.values()) if spread else ():
            review.warn(
                "it is not used, since hazard curves hold the scatter of shaking.",
                Kind.NO_EFFECT,
                about=f"uncertainty.{key}",
            )

    def open_earthquakes(self, setup: Setup) -> list[EarthquakeSource]:
        return [self._shaking]

    @cached_property
    def _chances(self) -> Array:
        critical_cm = self.settings.critical_displacement_cm
        return tables.chance_table(self.weighted, self.hazard.weighted_magnitudes, critical_cm)

    def _rates_at(self, curves: NodeCurves, row: int) -> Array:
        """For one row of nodes: by column, critical acceleration and displacement."""
        rates = curves.rates.reshape(*curves.lattice.shape, -1)[row]
        in_bins = np.maximum(-np.diff(rates), 0).astype(np.float32)
        in_bins[in_bins < tables.LEAST_RATE] = 0
        return np.tensordot(in_bins, self._chances, 1)

    def _logs_of_layers(self, rates: Array) -> Array:
        """From curves of displacement along the last axis, to the layers along it."""
        levels = (
            tables.ln_level_at(rates[..., :-1], tables.LN_DISPLACEMENT, each) for each in self.years
        )
        return np.stack(
            [*levels, np.log(rates[..., -1] + tables.LEAST_RATE)], axis=-1, dtype=np.float32
        )

    def _logs_of_mixed(self, mixed: _Mixed) -> Array:
        from hazardmap._physics.table_lookup import mixed_crossings, mixed_entries

        (rates, weights, places, chances), years = mixed, np.array(self.years)
        before, high, low = mixed_crossings(rates[:-1], weights, places, chances, 1 / years)
        levels = tables.ln_level_between(before, high, low, tables.LN_DISPLACEMENT, years)
        critical = mixed_entries(*mixed, np.array([len(rates) - 1]))
        return np.hstack([levels, np.log(critical + tables.LEAST_RATE)])

    def integrate(self, cells: Cells, points: Array) -> tuple[Array, Array, Displacements]:
        from hazardmap._physics.table_lookup import between_nodes, mixed_entries

        curves = cells.patch.once(self._shaking.curves)
        sampler = WeakGround(cells, self.samples)
        shaking, (rows, cols) = cells.shakings[0], curves.lattice
        gaps = 0 * shaking[PGA] + 0 * cells.fed_g
        if sampler.spreads and cells.material.kinds_at_one_slope < np.inf:
            found = self._by_unit(curves, cells, ~np.isnan(gaps))
        elif sampler.spreads:
            found = np.zeros((gaps.size, len(self.years) + 1), np.float32)
            sloping = np.flatnonzero(~cells.flat & ~np.isnan(gaps))
            for chosen, mixed in self._over_strengths(curves, sampler, sloping):
                found[chosen] = self._logs_of_mixed(mixed)
            found = found.T.reshape(-1, *gaps.shape)
        else:
            table = np.array(
                [self._logs_of_layers(self._rates_at(curves, n)) for n in range(rows.nodes.size)]
            )
            places = tables.critical_places(cells.fed_g + gaps)
            found = between_nodes(table, rows.before, rows.along, cols.before, cols.along, places)
        least = np.r_[[tables.LN_DISPLACEMENT[0]] * len(self.years), np.log(10 * tables.LEAST_RATE)]
        found = np.exp(found) * (found > least[:, None, None]) + gaps
        at_points = [
            mixed_entries(*mixed, np.r_[CURVE_STEPS])[0] + gaps.flat[each]
            for each in points
            for _, mixed in self._over_strengths(curves, sampler, np.array([each]))
        ]
        outside = self.regression.outside_range({**shaking, AC: cells.fed_g}) | self._too_short(
            curves, cells
        )
        return found, np.array(at_points), Displacements([found[0]], [outside], {})

    def _spread_of(self, cells: Cells, unit: int) -> UnitSpread:
        if unit not in self._spreads:
            count = self.samples.nodes(_STRENGTH_NODES)
            self._spreads[unit] = UnitSpread.of(cells, unit, self.samples, count)
        return self._spreads[unit]

    def _by_unit(self, curves: NodeCurves, cells: Cells, known: Array) -> Array:
        """The logarithms of the layers, from a table by slope at each node that a unit lies beside."""
        from hazardmap._physics.table_lookup import between_nodes

        (rows, cols), units = curves.lattice, cells.material.units(cells.patch)
        found = np.zeros((len(self.years) + 1, *known.shape), np.float32)
        rates_at = lru_cache(2)(partial(self._rates_at, curves))

        @cache
        def logs_at(unit: int, row: int, col: int) -> Array:
            return self._logs_of_layers(self._spread_of(cells, unit).chances @ rates_at(row)[col])

        for i in range(rows.nodes.size - 1):
            strip = slice(*np.searchsorted(rows.before, [i, i + 1]))
            own_units = units[strip][known[strip]]
            for unit in np.flatnonzero(np.bincount(own_units)).tolist():
                spread, own = self._spread_of(cells, unit), known[strip] & (units[strip] == unit)
                shape = (2, cols.nodes.size, len(spread.chances), len(found))
                table, beside = np.zeros(shape, np.float32), cols.before[own.any(axis=0)]
                for n, j in product((0, 1), np.union1d(beside, beside + 1).tolist()):
                    table[n, j] = logs_at(unit, i + n, j)
                places = spread.places(cells.ground.incline.degrees[strip])
                axes = 0 * rows.before[strip], rows.along[strip], cols.before, cols.along
                np.copyto(found[:, strip], between_nodes(table, *axes, places), where=own)
        return found

    def _over_strengths(
        self, curves: NodeCurves, sampler: WeakGround, chosen: Array
    ) -> Iterator[tuple[Array, _Mixed]]:
        """Some of the chosen cells at a time."""
        (rows, cols), count = curves.lattice, self.samples.nodes(_STRENGTH_NODES)
        row, col = np.divmod(chosen, cols.before.size)
        for i in np.unique(rows.before[row]):
            two_rows = np.array([self._rates_at(curves, i + n) for n in (0, 1)])
            in_row = np.flatnonzero(rows.before[row] == i)
            for j in np.unique(cols.before[col[in_row]]):
                corners = two_rows[:, j : j + 2].reshape(4, *two_rows.shape[2:]).T.copy()
                between = in_row[cols.before[col[in_row]] == j]
                # Like cells in a row have like answers, which shortens the search for them.
                between = between[np.argsort(sampler.critical_g(chosen[between]))]
                for part in in_steps(between, 4 * count):
                    fed_g, chances = sampler.nodes(chosen[part], count)
                    y, x = rows.along[row[part]], cols.along[col[part]]
                    weights = np.array([(1 - y) * (1 - x), (1 - y) * x, y * (1 - x), y * x])
                    places = tables.critical_places(fed_g)
                    yield chosen[part], _Mixed(corners, weights, places, chances)

    def _too_short(self, curves: NodeCurves, cells: Cells) -> Array:
        short = np.asarray(False)
        for years in self.years:
            ends = {
                "ends": curves.last_rate * years * _MARGIN > 1.001,
                "starts": curves.first_rate * years * 1.001 < _MARGIN,
            }
            for end, nodes in ends.items():
                if nodes.any():
                    here = (
                        (curves.lattice.at_cells(nodes) > 0)
                        & curves.known
                        & cells.patch.has_terrain
                    )
                    cells.patch.tally.count(_CURVE_TOO_SHORT.of(end, years), here)
                    short = short | here
        return short

    def judge(self, tally: Tally, review: Review) -> None:
        for years in self.years:
            for end, fault, needed, size in (
                ("ends", "reach 0 or end too early", years * _MARGIN, years),
                ("starts", "start too late", years / _MARGIN, -years),
            ):
                if count := tally.counts[_CURVE_TOO_SHORT.of(end, years)]:
                    review.warn(
                        f"on {percent(count, tally.counts[TERRAIN])} of the terrain the hazard curves "
                        f"{fault} for {years:,.0f} years. They are not extended, so displacement may be "
                        f"understated there, and has flag 4. Give curves that reach {needed:,.0f} years.",
                        Kind.UNDERSTATED,
                        about=f"displacement_{years:.0f}y",
                        size=size,
                    )
