"""Where the source lay, from where slides are and are not under the landslide index.

Slides are a Poisson process with intensity exp(index). Its level is left free, since it depends on
what the inventory counts. So a map tells where the source was, and nothing of its size.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._engine.runner import Runner
from hazardmap._engine.tally import Tally
from hazardmap._formats.rasters.band import RasterOptions
from hazardmap._formats.spatial_inputs import Inputs
from hazardmap._geo.geodesy import Geodesy, to_map
from hazardmap._geo.grid import Tile
from hazardmap._paleo.chain import Chain
from hazardmap._paleo.epicentres import Epicentres, in_space
from hazardmap._paleo.reach import Reach
from hazardmap._paleo.schema import Source
from hazardmap._paleo.sites.slopes import Slopes
from hazardmap._physics.inverse import shaking_at
from hazardmap._physics.landslide_index import shaking_term
from hazardmap._physics.landslide_reach import rupture_length_km
from hazardmap._validation.marked_cells import MappedArea

# Unless a depth is given. The deeper ones also stand for a rupture's size.
_DEPTHS_KM = (5.0, 10.0, 20.0, 40.0)
# Bins are a twelfth of the reach wide among the slides, and grow with distance.
_BINS_PER_E_FOLD = 6
_TABLE_DISTANCES, _FEWEST_SLIDES = 2048, 10


class _Ground(NamedTuple):
    """One map in bins: each one's place, its slides, and its exp(index) without the shaking."""

    places: Array
    slides: Array
    proneness: Array
    block: Array
    shaking_coefficient: float


def source_probability(
    sites: Sequence[Slopes],
    reach: Reach,
    epicentres: Epicentres,
    chain: Chain,
    settings: Source,
    inputs: Inputs,
    runner: Runner,
) -> Array | None:
    """Of the epicentre, in each cell. None if no site has a map with the index."""
    depths_km = (settings.depth_km,) if "depth_km" in settings.model_fields_set else _DEPTHS_KM
    magnitude, parts = reach.findings["estimate"], []
    for site in sites:
        with inputs.review.reading(f"site {site.settings.name}"):
            if ground := None if site.settings.stood else _read_ground(site, reach, inputs, runner):
                roots = epicentres.distance_roots(ground.places, _TABLE_DISTANCES)
                place = chain.site(roots**2, np.array(depths_km)[:, None])
                arias = shaking_at(np.asarray(magnitude), chain.shaking, place)["arias_m_s"]
                terms = ground.shaking_coefficient * shaking_term(np.atleast_2d(arias))
                parts.append(_log_likelihood(ground, terms, roots[1], epicentres, runner))
    if not parts:
        return None
    total = np.sum(parts, axis=0)
    probability = np.exp(logsumexp(total - total.max(), axis=0)) * epicentres.area_km2
    if epicentres.is_on_edge(int(probability.argmax())):
        inputs.review.warn(
            "the likeliest source lies at the edge of the search, so the map gives little more than "
            "its direction. Raise margin_km, or map more ground.",
            Kind.WEAK_EVIDENCE,
        )
    # The slides show the middle of the rupture. It may start anywhere along it, on any bearing.
    sigma_km = rupture_length_km(magnitude) / np.sqrt(24)
    probability = gaussian_filter(probability, sigma_km / epicentres.cell_size_km, mode="constant")
    return np.asarray(probability / probability.sum())


def _read_ground(site: Slopes, reach: Reach, inputs: Inputs, runner: Runner) -> _Ground | None:
    if not (site.result and site.landslides):
        return None
    review, coefficients = inputs.review, site.result.summary.get("index_coefficients")
    paths = [site.result.layer(name) for name in ("landslide_index", "arias_intensity")]
    if not (coefficients and all(paths)):
        review.warn(
            "its result lacks the landslide index or Arias intensity, and cannot place the source. "
            "Run the scenario again from a DEM, with those layers.",
            Kind.WEAK_EVIDENCE,
        )
        return None
    index, arias = (inputs.open_raster([RasterOptions(path)]) for path in paths if path)
    grid, geodesy, area = index.grid, Geodesy(index.grid), None
    if file := site.settings.mapped_area:
        area = MappedArea(file, replace(inputs, geodesy=geodesy))
    else:
        review.warn(
            "it has no mapped_area, so all of the map counts as searched for landslides.",
            Kind.ASSUMED,
        )
    (row_bin, col_bin), shape = _bins(geodesy, reach)
    col, row = np.floor(
        grid.to_cell(*to_map(grid, site.landslides.longitude, site.landslides.latitude))
    )

    def read(tile: Tile) -> Array:
        shaking = coefficients["shaking"] * shaking_term(arias.read(tile, set()))
        proneness = np.exp((index.read(tile, set()) - shaking).astype(np.float64))
        void, area_km2 = np.isnan(proneness), geodesy.metric(tile).area_m2 / 1e6
        seen = ~void & (area.covers(tile, Tally()) if area else True)
        here = (row >= tile.row) & (row < tile.row + tile.height)
        here &= (col >= tile.col) & (col < tile.col + tile.width)
        slides = np.zeros(tile.shape)
        np.add.at(
            slides, ((row[here] - tile.row).astype(int), (col[here] - tile.col).astype(int)), 1
        )
        weight, slides = np.where(seen, proneness * area_km2, 0), slides * seen
        parts = [weight, slides, void * area_km2, seen * area_km2]
        parts += [parts[3] * tile.cols, parts[3] * tile.rows[:, None]]
        bins = (row_bin[tile.rows, None] * shape[1] + col_bin[tile.cols]).ravel()
        return np.array([np.bincount(bins, part.ravel(), shape[0] * shape[1]) for part in parts])

    weight, slides, void_km2, *moments = _summed(runner, read, grid.tiles())
    kept = np.flatnonzero(weight > 0)
    if unseen := row.size - round(slides.sum()):
        review.warn(
            f"{unseen:,} of its {row.size:,} slides lie outside its mapped ground, and do not count "
            "in placing the source.",
            Kind.LEFT_OUT,
        )
    if slides.sum() < _FEWEST_SLIDES:
        review.warn(
            f"under {_FEWEST_SLIDES} slides lie on its mapped ground, too few to place a source.",
            Kind.WEAK_EVIDENCE,
        )
        return None
    if not area:
        middles = [np.bincount(b, np.arange(b.size)) / np.bincount(b) for b in (col_bin, row_bin)]
        all_places = in_space(*geodesy.lonlat(*(each.ravel() for each in np.meshgrid(*middles))))
        reach_km = reach.findings["reach_km"]
        share = void_km2[reach.distance_km(all_places) <= reach_km].sum() / (np.pi * reach_km**2)
        reach.judge_unseen(float(share), "sea, or has no result", review)
    places = in_space(
        *geodesy.lonlat(*(each[kept] / moments[0][kept] + 0.5 for each in moments[1:]))
    )
    block = (kept // shape[1] // 3) * shape[1] + kept % shape[1] // 3
    return _Ground(places, slides[kept], weight[kept], block, coefficients["shaking"])


def _summed(runner: Runner, read: Callable[[Tile], Array], tiles: Iterable[Tile]) -> Array:
    """In batches, since each tile's sums are as large as the total."""
    listed = list(tiles)
    batches = (listed[first : first + 256] for first in range(0, len(listed), 256))
    return np.asarray(sum(np.sum(runner.map("Map", read, each), axis=0) for each in batches))


def _bins(geodesy: Geodesy, reach: Reach) -> tuple[list[Array], tuple[int, int]]:
    """The bin of each row and of each column, and how many there are."""
    grid, found = geodesy.grid, reach.findings
    col, row = grid.to_cell(
        *to_map(grid, np.array(found["longitude"]), np.array(found["latitude"]))
    )
    bins = []
    for count, middle, size_m in zip(
        (grid.height, grid.width), (row, col), geodesy.cell_size_m[::-1], strict=True
    ):
        away = (np.arange(count) - np.clip(middle, 0, count)) * size_m / (500 * found["reach_km"])
        bins.append(
            np.unique(np.floor(_BINS_PER_E_FOLD * np.arcsinh(away)), return_inverse=True)[1]
        )
    return bins, (int(bins[0].max()) + 1, int(bins[1].max()) + 1)


def _log_likelihood(
    ground: _Ground, terms: Array, root_step: float, epicentres: Epicentres, runner: Runner
) -> Array:
    """By depth, row and column. `terms` is the shaking's part of the index, by depth and √distance."""
    found, slid = np.empty((len(terms), *epicentres.shape)), ground.slides > 0
    rates = np.exp(terms)

    def columns(places: Array) -> Array:
        roots = np.sqrt(cdist(places.reshape(-1, 3), ground.places))
        return np.asarray((roots / root_step + 0.5).astype(np.intp))

    def fill(tile: Tile) -> None:
        here = tile.within(epicentres.grid.whole)
        at = columns(epicentres.places[here])
        for depth, (term, rate) in enumerate(zip(terms, rates, strict=True)):
            total = np.log(rate[at] @ ground.proneness)
            each = term[at[:, slid]] @ ground.slides[slid] - ground.slides.sum() * total
            found[depth][here] = each.reshape(tile.shape)

    runner.map("Sources", fill, list(epicentres.grid.tiles(24)))
    depth, row, col = np.unravel_index(found.argmax(), found.shape)
    expected = rates[depth][columns(epicentres.places[row, col])[0]] * ground.proneness
    expected *= ground.slides.sum() / expected.sum()
    # Slides cluster, so each counts for less, by the misfit of blocks over that of Poisson counts.
    misfit = np.bincount(ground.block, ground.slides - expected)
    return np.asarray(found / max(1, (misfit**2).sum() / expected.sum()))
