"""The share of the ground that landslides cover, by the USGS's operational model."""

import math
from collections.abc import Collection, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, percent
from hazardmap._engine.layer import Layer
from hazardmap._engine.tally import Key, Tally
from hazardmap._formats.spatial_inputs import Constant, Field, Inputs, Patch
from hazardmap._formats.vectors.features import POLYGONS, field_of, read_features
from hazardmap._geo.blocks import Nodes, Shape, Summaries, block_shape
from hazardmap._geo.grid import Tile
from hazardmap._geo.polygon_cells import Polygons
from hazardmap._maps.products.base import Setup, Shaken, ShakingProduct
from hazardmap._physics import coverage
from hazardmap._physics.descriptions import ModelDescription
from hazardmap._report.legends import WARM, ranges
from hazardmap._scenario.material.strength_table import unit_name
from hazardmap._scenario.schema import ClassMap, Scenario
from hazardmap._scenario.terrain.hillslopes import mean_gradients
from hazardmap._scenario.terrain.source import TERRAIN, TerrainSource

_LAYER = Layer(
    "landslide_coverage",
    "Landslide coverage (USGS model)",
    "fraction",
    "Share of the ground that landslides cover, by Nowicki Jessee and others (2018)",
    ranges((0.002, 0.01, 0.02, 0.05, 0.1), WARM, ""),
)
_MODEL = ModelDescription(
    name="nowicki-jessee-2018",
    kind="coverage",
    equations=list(coverage.EQUATIONS),
    inputs=["pgv_cm_s", "pga_g", "slope_deg", "lithology", "land_cover", "wetness"],
    gives=[_LAYER.name],
    fitted_ranges={},
    assumed_ranges={},
    applies_to="cells of about 250 m, anywhere",
    sigma=None,
    source="Nowicki Jessee and others (2018), as the USGS runs it; terms as in groundfailure and "
    "OpenQuake, not read in the paper",
)

_STOOD_IN_FOR = Key("coverage without")


class _Input(NamedTuple):
    stand_in: float  # A middling value, for where none is given.
    described: str
    # Values within these are the model's own, and others are the numbers of classes.
    term_limits: tuple[float, float]
    terms: Mapping[int, float]


_BY_CODE = {
    n: coverage.LITHOLOGY_TERMS.get(c, math.nan) for n, c in enumerate(coverage.LITHOLOGY_CODES, 1)
}
_COVER_BY_CODE = dict.fromkeys((11, 170, 210), math.nan) | coverage.LAND_COVER_TERMS
_INPUTS = {
    "lithology": _Input(_BY_CODE[5], "mixed sedimentary rock (sm)", (-3.3, 0), _BY_CODE),
    "land_cover": _Input(_COVER_BY_CODE[130], "shrubland (130)", (-1.3, 2.4), _COVER_BY_CODE),
    "wetness": _Input(5.0, "a wetness index of 5", (-math.inf, math.inf), {}),
}


def _as_terms(key: str, values: Array) -> Array:
    """NaN for a class that has no term."""
    (low, high), terms = _INPUTS[key].term_limits, _INPUTS[key].terms
    found = np.array(values, dtype=np.float32)
    for code in np.unique(values[(values < low) | (values > high)]).tolist():
        if code not in terms:
            legend = "the Global Lithological Map" if key == "lithology" else "GlobCover 2009"
            raise InputError(
                f"{key} {code:g} is neither a term of the model nor a class of {legend}. "
                "Reclassify it."
            )
        found[values == code] = terms[code]
    return found


class _ClassPolygons:
    def __init__(self, key: str, file: ClassMap, inputs: Inputs) -> None:
        features = read_features(file.vector_options(), inputs.review, kinds=[POLYGONS])
        self._polygons = Polygons(features, inputs.need_geodesy(), inputs.review)
        names = map(unit_name, field_of(features, file.field or "xx")[self._polygons.near])
        codes = {name: str(n) for n, name in enumerate(coverage.LITHOLOGY_CODES, start=1)}
        try:
            numbers = [float(codes.get(name.lower(), name or "nan")) for name in names]
        except ValueError as error:
            raise InputError(
                f"{file.file.name} holds a class that is not known ({error})."
            ) from error
        self._values = _as_terms(key, np.array([*numbers, math.nan]))  # The last is for no polygon.

    def values(self, patch: Patch) -> Array:
        return np.asarray(self._values[self._polygons.owners(patch.tile)])


class LandslideCoverage(ShakingProduct):
    layers, models = (_LAYER,), (_MODEL,)

    @classmethod
    def is_asked_for(cls, scenario: Scenario) -> bool:
        return scenario.coverage is not None

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._fields: dict[str, Field] = {}
        for key in _INPUTS:
            with setup.inputs.review.reading(f"coverage.{key}"):
                self._fields[key] = self._open(
                    key, getattr(setup.scenario.coverage, key), setup.inputs
                )
        for motion in ("pgv_cm_s", "pga_g"):
            setup.needs.take(motion, "[coverage]")
        self._gradients: Summaries | None = None
        if setup.terrain and (geodesy := setup.inputs.geodesy):
            self._block = block_shape(geodesy, coverage.CELL_SIZE_M, most=1024)
            if self._block != (1, 1) and setup.scenario.terrain.dem:
                summarise = partial(_gradients, setup.terrain, self._block)
                self._gradients = Summaries(geodesy.grid, [self._block], summarise)
            elif self._block != (1, 1):
                setup.inputs.review.warn(
                    "coverage: the model is for slopes on cells of 250 m, and the finer slopes given "
                    "overstate it. Give terrain.dem, from which it takes its own.",
                    Kind.EXTRAPOLATED,
                )

    def _open(self, key: str, given: Any, inputs: Inputs) -> Field:
        if given is None:
            return Constant(math.nan)
        if isinstance(given, float):
            return Constant(float(_as_terms(key, np.array([given]))[0]))
        if isinstance(given, ClassMap) and not given.holds_raster(inputs.review):
            return _ClassPolygons(key, given, inputs)
        if getattr(given, "field", None):
            inputs.review.warn(
                f"{given.file.name} is a raster, so field has no effect.", Kind.NO_EFFECT
            )
        raster, is_class = inputs.open_raster([given.raster_options()]), isinstance(given, ClassMap)
        smooth = not is_class and given.resampling == "bilinear"
        quantity = None if is_class else key
        return inputs.resampled(
            f"coverage.{key}", raster.name, raster, quantity, interpolate=smooth, required=False
        )

    def compute(self, cells: Shaken, wanted: Collection[str]) -> dict[str, Array]:
        patch, given = cells.patch, {}
        for key, field in self._fields.items():
            terms = _as_terms(key, np.atleast_1d(field.values(patch)))
            patch.tally.count(_STOOD_IN_FOR.of(key), np.isnan(terms) & patch.has_terrain)
            given[key] = np.where(np.isnan(terms), _INPUTS[key].stand_in, terms)
        if not wanted:
            return {}
        slope_deg = self._slope_deg(cells)
        pga_g = cells.layers["pga"]
        pgv_cm_s = cells.layers["pgv"]
        found = coverage.landslide_coverage(
            slope_deg=slope_deg, pga_g=pga_g, pgv_cm_s=pgv_cm_s, **given
        )
        return {_LAYER.name: found}

    def _slope_deg(self, cells: Shaken) -> Array:
        """About what Horn's method gives on the heights averaged to the model's cells."""
        if self._gradients is None:
            return cells.ground.incline.degrees
        nodes = Nodes(cells.patch.tile, self._block)
        sums = self._gradients.window(0, nodes.blocks.padded(1))
        sums = sums[:, :-2] + 2 * sums[:, 1:-1] + sums[:, 2:]
        share, east, north = sums[..., :-2] + 2 * sums[..., 1:-1] + sums[..., 2:]
        return nodes.at_cells(np.degrees(np.arctan2(np.hypot(east, north), share)))

    def judge(self, tally: Tally, review: Review) -> None:
        for key, about in _INPUTS.items():
            if missing := tally.counts[_STOOD_IN_FOR.of(key)]:
                review.warn(
                    f"coverage.{key} has no value on {percent(missing, tally.counts[TERRAIN])} of "
                    f"the terrain, where {about.described} is assumed.",
                    Kind.ASSUMED,
                )


def _gradients(terrain: TerrainSource, block: Shape, chunk: Tile) -> list[Array]:
    return [mean_gradients(terrain, block, chunk)[1]]
