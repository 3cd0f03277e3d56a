"""Hazard curves of PGA at any place on the terrain, from sites or from rasters by return period."""

from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError
from hazardmap._engine.tally import Tally
from hazardmap._formats.hazard_curves import read_hazard_curves
from hazardmap._formats.site_values import extent_of_sites
from hazardmap._formats.spatial_inputs import Inputs, Patch, RasterField
from hazardmap._geo.geodesy import Geodesy
from hazardmap._geo.grid import Tile
from hazardmap._geo.scattered import Lattice, Sites, lattice_step
from hazardmap._physics.displacement import ARIAS, PGA, M
from hazardmap._physics.return_periods import LN_PGA_EDGES, ln_level_at, rates_at_edges
from hazardmap._physics.shaking import SHAKING_MODELS, Shaking, arias_from_pga
from hazardmap._report.earthquakes import EarthquakeDescription
from hazardmap._scenario.earthquakes.hazard_schema import SeismicHazard
from hazardmap._scenario.earthquakes.source import EarthquakeSource, open_motion
from hazardmap._scenario.model_schema import Model

_NODES_PER_SPACING, _LEAST_STEP = 6, 8
# A curve that starts above this leaves out shaking that moves slopes.
_HARMLESS_PGA_G = 0.02


class NodeCurves(NamedTuple):
    lattice: Lattice
    # For each node: the rate at each edge of the bins of PGA, and at the curve's own two ends.
    rates: Array
    first_rate: Array
    last_rate: Array
    # For each cell.
    known: Array


def _ends(pga_g: Array, rates: Array) -> tuple[Array, Array]:
    """The first rate is infinite where the curve starts at harmless shaking.

    A rate of 0 may only mean that nothing so rare was sampled, so a curve ends before it.
    """
    first = np.isfinite(rates).argmax(axis=1)[:, None]
    start_g = np.take_along_axis(np.broadcast_to(pga_g, rates.shape), first, axis=1)
    first_rate = np.where(start_g > _HARMLESS_PGA_G, np.take_along_axis(rates, first, axis=1), 1e9)
    return first_rate[:, 0], np.min(rates, axis=1, initial=1e9, where=rates > 0)


class SiteCurves:
    """Rates are interpolated between the sites."""

    def __init__(self, settings: SeismicHazard, inputs: Inputs) -> None:
        assert settings.curves
        name = settings.curves.file.name
        curves = read_hazard_curves(settings.curves, inputs.review, settings.ground)
        self.ground, self._geodesy = curves.ground, inputs.need_geodesy()
        if np.isnan(curves.longitude).any():
            grid = self._geodesy.grid
            middle = self._geodesy.lonlat(np.array([grid.width / 2]), np.array([grid.height / 2]))
            curves = curves._replace(longitude=np.array(middle[0]), latitude=np.array(middle[1]))
            inputs.review.warn(f"{name} names no place, and stands for all the map.", Kind.NOTICE)
        self._curves = curves
        self._sites = Sites(name, curves.longitude, curves.latitude, self._geodesy, inputs.review)
        self._step = lattice_step(
            self._geodesy, self._sites.spacing_m / _NODES_PER_SPACING, _LEAST_STEP
        )
        inputs.register(
            "hazard.curves", name, extent_of_sites(curves.longitude, curves.latitude), None
        )

    def values(self, patch: Patch) -> NodeCurves:
        lattice = Lattice.of(patch.tile, self._geodesy.grid, self._step)
        sites, weights, enclosed = self._sites.weights(lattice)
        used, sites = np.unique(sites, return_inverse=True)
        pga_g = np.broadcast_to(self._curves.pga_g, self._curves.annual_rate.shape)[used]
        rates = self._curves.annual_rate[used]
        sites = sites.reshape(weights.shape)
        covered = np.broadcast_to(enclosed, patch.tile.shape)
        patch.observe("hazard.curves", np.where(covered, 0, np.nan))
        first, last = _ends(pga_g, rates)
        at_nodes = np.einsum("ns,nse->ne", weights, rates_at_edges(pga_g, rates)[sites])
        return NodeCurves(
            lattice, at_nodes, first[sites].min(1), (last[sites] * weights).sum(1), enclosed
        )


class RasterCurves:
    """Each return period's PGA is one point of the curve."""

    ground = None

    def __init__(self, settings: SeismicHazard, inputs: Inputs) -> None:
        assert settings.pga_g
        self._years = np.array(list(map(float, settings.pga_g)))
        self._fields = [
            open_motion(f"hazard.{years}.pga_g", given, inputs)
            for years, given in settings.pga_g.items()
        ]
        self._geodesy = inputs.need_geodesy()
        grids = [each.reader.source.grid for each in self._fields if isinstance(each, RasterField)]
        spacing_m = min((Geodesy(each).mean_cell_size_m for each in grids), default=3000)
        self._step = lattice_step(self._geodesy, spacing_m / 2, _LEAST_STEP)

    def values(self, patch: Patch) -> NodeCurves:
        from scipy.ndimage import distance_transform_edt

        lattice = Lattice.of(patch.tile, self._geodesy.grid, self._step)
        rows, cols = lattice.rows.nodes, lattice.cols.nodes
        window = Tile(
            int(rows[0]), int(cols[0]), int(rows[-1] - rows[0]) + 1, int(cols[-1] - cols[0]) + 1
        )
        wide, here = Patch(window, Tally(), np.full(window.shape, True)), patch.tile.within(window)
        maps = np.array([np.broadcast_to(each.values(wide), window.shape) for each in self._fields])
        for years, values in zip(self._years, maps, strict=True):
            patch.observe(f"hazard.{years:.0f}.pga_g", values[here])
        patch.tally.seen.update(wide.tally.seen)
        for index in np.flatnonzero((maps[1:] < maps[:-1] * 0.999).any(axis=(1, 2)))[:1]:
            raise InputError(
                f"hazard.pga_g: PGA for {self._years[index + 1]:g} years is below that for "
                f"{self._years[index]:g} years, so the curve rises. Check which file is which."
            )
        missing, at = np.isnan(maps).any(axis=0), np.ix_(rows - window.row, cols - window.col)
        if missing.any() and not missing.all():  # A node in a void takes the nearest cell's curve.
            at = tuple(each[at] for each in distance_transform_edt(missing, None, False, True))
        pga_g = np.fmax(maps[:, at[0], at[1]].reshape(len(maps), -1).T.astype(float), 1e-6)
        rates = np.broadcast_to(1 / self._years, pga_g.shape)
        return NodeCurves(
            lattice, rates_at_edges(pga_g, rates), *_ends(pga_g, rates), ~missing[here]
        )


class CurveShaking(EarthquakeSource):
    """The first return period's PGA, for the maps of shaking, the flags and the landslide index."""

    def __init__(self, settings: SeismicHazard, model: Model, inputs: Inputs) -> None:
        self.settings, pairs, review = settings, settings.weighted_magnitudes, inputs.review
        self._years, self.ground = settings.return_periods_years[0], settings.ground
        self.key, self.name, self.folder = "hazard", f"{self._years:,.0f} years", ""
        self.source = {M: round(sum(w * m for w, m in pairs), 2)} if pairs else {}
        self.gives, self.arias_is_from_pga = {PGA, *((ARIAS, M) if pairs else ())}, bool(pairs)
        self.model, self.is_modelled = SHAKING_MODELS[model.shaking], False
        self.origin, self.rupture = "curves", None
        self.curves: SiteCurves | RasterCurves
        with review.reading("hazard.curves" if settings.curves else "hazard"):
            self.curves = (SiteCurves if settings.curves else RasterCurves)(settings, inputs)
            self.ground = self.ground or self.curves.ground
            if not self.ground:
                review.warn(
                    "it is not known which ground the curves are for. They are used as they are, with "
                    'no amplification. Say it under [hazard], as in ground = "rock, Vs30 760 m/s".',
                    Kind.ASSUMED,
                )

    def shaking(self, patch: Patch) -> Shaking:
        curves = patch.once(self.curves)
        ln_pga = ln_level_at(curves.rates, LN_PGA_EDGES, self._years)
        pga_g = np.where(curves.known, np.exp(curves.lattice.at_cells(ln_pga)), np.float32(np.nan))
        if M not in self.source:
            return {PGA: pga_g}
        return {
            PGA: pga_g,
            M: np.asarray(self.source[M]),
            ARIAS: arias_from_pga(pga_g, self.source[M]),
        }

    def describe(self) -> EarthquakeDescription:
        return {"name": self.name, "shaking": self.origin, "arias_from_pga": M in self.source}
