"""A scenario with its inputs open: all that is needed to compute any tile."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

from hazardmap._core.errors import InputError, quote, suggest
from hazardmap._engine.layer import Layer, layer_name
from hazardmap._formats.spatial_inputs import Inputs
from hazardmap._geo.geodesy import Geodesy
from hazardmap._geo.grid import Grid
from hazardmap._maps.products import open_products
from hazardmap._maps.products.base import Setup, Unit
from hazardmap._maps.products.forecast import LandslideForecast
from hazardmap._physics.landslide_index import Scales
from hazardmap._report.forecast import FORECAST
from hazardmap._report.hazard_classes import hazard_legend
from hazardmap._report.layers import LAYERS, SHAKING_LAYERS
from hazardmap._scenario.earthquakes.for_forecast import ForecastEarthquake
from hazardmap._scenario.earthquakes.seismic_hazard import CurveShaking
from hazardmap._scenario.earthquakes.source import EarthquakeSource, open_earthquakes
from hazardmap._scenario.material.source import MaterialSource
from hazardmap._scenario.schema import Scenario
from hazardmap._scenario.terrain.hillslopes import Hillslopes
from hazardmap._scenario.terrain.source import TerrainSource

_OF_STRENGTHS = {
    "hazard_class",
    "displacement",
    "flags",
    "critical_acceleration",
    "factor_of_safety",
}


class Plan:
    def __init__(self, scenario: Scenario, inputs: Inputs) -> None:
        """Reads headers, tables and vectors. It is usable only if the review has no problems."""
        self.scenario, self.inputs, self.review = scenario, inputs, inputs.review
        self.review.files.append(scenario._source.origin)
        self.review.doubts += scenario._doubts
        self.terrain = TerrainSource(scenario.terrain, inputs)
        self.material = MaterialSource(scenario.material, scenario.uncertainty, inputs)
        setup = Setup.of(scenario, inputs, self.terrain, self.material)
        self.needs, self.calibration = setup.needs, setup.calibration
        self.method, self.products, self.shaking_products = open_products(setup)
        self.earthquakes = self._open_earthquakes(setup)
        for product in self.shaking_products:
            product.meet(self.earthquakes)
        self.hillslopes: Hillslopes | None = None
        if scenario.terrain.dem and inputs.geodesy:
            self.hillslopes = Hillslopes(self.terrain, Scales())
        self.units: list[Unit] = [self.method] if self.method else []
        self.units += [*self.products, *self.shaking_products]
        self._owners = {layer.name: unit for unit in self.units for layer in unit.layers}

    def _open_earthquakes(self, setup: Setup) -> list[EarthquakeSource]:
        scenario = self.scenario
        if self.method:
            return self.method.open_earthquakes(setup)
        if scenario.hazard and scenario._has_curves:
            return [CurveShaking(scenario.hazard, scenario.model, self.inputs)]
        return open_earthquakes(scenario.earthquake, self.needs, self.inputs, ForecastEarthquake)

    @property
    def geodesy(self) -> Geodesy:
        return self.terrain.geodesy

    @property
    def grid(self) -> Grid:
        return self.geodesy.grid

    @property
    def forecast(self) -> LandslideForecast | None:
        """If the terrain and the shaking allow one."""
        owner = self._owners.get(FORECAST.name)
        return owner if isinstance(owner, LandslideForecast) else None

    def _shaking_layers(self, earthquake: EarthquakeSource) -> list[str]:
        shown = earthquake.gives & (self.needs.quantities | {"arias_m_s", "pga_g"})
        return [name for name, quantity in SHAKING_LAYERS.items() if quantity in shown]

    def own_layers(self, unit: Unit, names: Iterable[str]) -> list[str]:
        return [name for name in names if self._owners.get(name) is unit]

    @cached_property
    def layers(self) -> dict[str, Layer]:
        """All that this scenario gives, named like their files, from the top of a legend down."""
        legend = hazard_legend(self.scenario.model.class_limits_cm)
        layers = {"hazard_class": replace(LAYERS["hazard_class"], legend=legend)}
        layers["displacement"] = LAYERS["displacement"]
        declared = {layer.name: layer for unit in self.units for layer in unit.layers}
        layers = {name: declared[name] for name in {FORECAST.name} & declared.keys()} | layers
        layers |= dict(sorted(declared.items(), key=lambda item: not item[1].is_ranking))
        shaking = [self._shaking_layers(each) for each in self.earthquakes]
        absent = {name for name in SHAKING_LAYERS for given in shaking if name not in given}
        absent |= {"factor_of_safety"} if self.material.is_ready_made else set()
        absent |= set() if self.method else _OF_STRENGTHS
        layers |= {name: LAYERS[name] for name in LAYERS if name not in layers}
        layers = {name: layer for name, layer in layers.items() if name not in absent}
        if len(self.earthquakes) > 1:
            layers |= {
                f"earthquakes/{earthquake.folder}/{name}": LAYERS[name]
                for earthquake, given in zip(self.earthquakes, shaking, strict=True)
                for name in (*given, *["displacement"] * bool(self.method))
            }
        return layers

    def layer_names(self, wanted: Iterable[str] | None = None) -> list[str]:
        names = list(self.layers)
        if wanted is None:
            return names
        kinds = dict.fromkeys(name.rpartition("/")[2] for name in names)
        chosen = [layer_name(name) for name in wanted] or [""]
        for name in chosen:
            if name in _OF_STRENGTHS and not self.method:
                raise InputError(
                    f"--layers: {name} needs strengths. Add [material] to the scenario."
                )
            if name not in kinds:
                raise InputError(
                    f"--layers: this scenario gives no layer {quote(name)}. {suggest(name, kinds)}"
                )
        return [name for name in names if name.rpartition("/")[2] in chosen]
