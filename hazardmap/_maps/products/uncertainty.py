"""The layers of an [uncertainty] table."""

from collections.abc import Collection, Sequence

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._engine.layer import Layer
from hazardmap._maps.products.base import Cells, Method, Product, Setup
from hazardmap._maps.products.blended_samples import sampler_of
from hazardmap._maps.products.sampling import ask_for_sigmas, weighted_models
from hazardmap._maps.products.strength_samples import Sampler, StrengthSamples, in_steps
from hazardmap._physics.descriptions import describe_model
from hazardmap._physics.displacement import Scatter
from hazardmap._physics.sequences import has_varying_sigma, outcomes
from hazardmap._physics.shaking import any_of
from hazardmap._physics.uncertainty import (
    MERGED_WEIGHTS,
    has_wide_gaps,
    is_closed_form,
    scatter_under_shaking,
)
from hazardmap._report.layers import EXCEEDANCE, PERCENTILES, exceedance_layer
from hazardmap._report.legends import PROBABILITY_LEGEND
from hazardmap._scenario.schema import Scenario

_STATIC = Layer(
    "static_failure_probability",
    "Probability of static failure",
    "probability",
    "Probability that the factor of safety is below 1 without shaking",
    PROBABILITY_LEGEND,
)


class Percentiles(Product):
    @classmethod
    def is_asked_for(cls, scenario: Scenario) -> bool:
        return scenario.uncertainty is not None and not scenario._has_rates

    def __init__(self, setup: Setup, method: Method) -> None:
        super().__init__(setup, method)
        critical_cm = setup.scenario.model.critical_displacement_cm
        self.layers = [*PERCENTILES.values(), exceedance_layer(critical_cm), _STATIC]
        self._models = weighted_models(setup, method.regression) if method.regression else []
        self.models = [describe_model(each) for _, each in self._models if each.name != method.name]
        earthquakes = len(setup.scenario.earthquake)
        self._is_closed_form = all(is_closed_form(each, earthquakes) for _, each in self._models)
        # Half as many nodes will do where they need not stand for the shaking as well.
        self._samples = StrengthSamples(
            setup.scenario.uncertainty, 16 if self._is_closed_form else 8
        )
        ask_for_sigmas(setup)

    def compute(self, cells: Cells, wanted: Collection[str]) -> dict[str, Array]:
        # In any case, for the spreads' range and coverage.
        sampler = sampler_of(cells, self._samples)
        if not wanted:
            return {}
        names = [_STATIC.name, EXCEEDANCE, *(layer.name for layer in PERCENTILES.values())]
        found = np.full((len(names), cells.flat.size), np.nan, np.float32)
        known = np.flatnonzero(np.broadcast_to(~np.isnan(cells.critical_g), cells.flat.shape))
        shakings = (values for each in cells.shakings for values in each.values())
        gaps = np.abs(0 * sum(shakings, np.zeros(cells.flat.shape, np.float32))).ravel()
        sloping = (cells.ground.incline.degrees >= self.scenario.terrain.min_slope_deg).ravel()
        merged = self._is_closed_form and bool(sampler.spreads)
        # Both in one step, while that step's samples are still kept.
        for chosen in in_steps(known, self._samples.nodes // (2 if merged else 1)):
            found[0, chosen] = static = sampler.unstable_share(chosen)
            found[1:, chosen] = gaps[chosen] + 0 * static  # Flat ground does not move.
            if set(wanted) != {_STATIC.name} and (moving := chosen[sloping[chosen]]).size:
                found[1:, moving] = self._displace(cells, sampler, moving, merged=merged)
        return dict(zip(names, found.reshape(-1, *cells.flat.shape), strict=True))

    def _displace(self, cells: Cells, sampler: Sampler, chosen: Array, *, merged: bool) -> Array:
        how, nodes = self.scenario.model.combine, self._samples.nodes
        fed_g = sampler.fed_g(chosen, merged=merged)
        shakings = [sampler.shaking_at(each, chosen) for each in cells.shakings]
        by_model = [
            (
                weight * (MERGED_WEIGHTS if merged else 1),
                scatter_under_shaking(model, fed_g, shakings, nodes),
            )
            for weight, model in self._models
        ]
        together = [(weight, it) for weight, each in by_model for it in outcomes(each, how)]
        found = self._layers_of(together, chosen.size)
        if any(has_varying_sigma(each) for _, each in by_model):
            # The sum has one earthquake's σ, and must not fall below another that scatters more.
            for number in range(len(shakings)):
                alone = [(weight, each[number]) for weight, each in by_model]
                found = np.maximum(found, self._layers_of(alone, chosen.size))
        if merged and (rough := any_of(has_wide_gaps(each) for _, each in together)).any():
            found[:, rough] = self._displace(cells, sampler, chosen[rough], merged=False)
        return found

    def _layers_of(self, scatters: Sequence[tuple[Array | float, Scatter]], cells: int) -> Array:
        from hazardmap._physics.mixture import Mixture

        mixture = Mixture(scatters, cells)
        critical_cm = self.scenario.model.critical_displacement_cm
        percentiles = (mixture.exceeded_cm(1 - share) for share in PERCENTILES)
        return np.array([mixture.exceedance(critical_cm), *percentiles])
