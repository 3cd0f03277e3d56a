"""The least magnitude from each epicentre, with every relation at its median."""

import math
from dataclasses import dataclass

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import Review
from hazardmap._core.wording import amount, finite
from hazardmap._engine.runner import Runner
from hazardmap._geo.grid import Grid, Tile
from hazardmap._paleo.bounds import bounding, variations
from hazardmap._paleo.chain import Chain
from hazardmap._paleo.epicentres import Epicentres, in_space
from hazardmap._paleo.findings import SourceBounds, SourceFindings
from hazardmap._paleo.schema import Source
from hazardmap._paleo.sites.slopes import Slopes
from hazardmap._physics.inverse import MOST_MAGNITUDE

_TABLE_LEVELS, _TABLE_DISTANCES = 256, 512


@dataclass(frozen=True)
class SourceMap:
    grid: Grid
    layers: dict[str, Array]
    findings: SourceFindings


class _Group:
    """All the bounding slopes that failed, or all that stood."""

    def __init__(self, sites: list[Slopes], chain: Chain, settings: Source, *, stood: bool) -> None:
        chosen = [(each, bounding(each, chain)) for each in sites if each.settings.stood == stood]
        self._settings, self.count = settings, sum(int(used.sum()) for _, used in chosen)
        if not self.count:
            return
        self.longitude = np.concatenate([each.longitude[used] for each, used in chosen])
        self.latitude = np.concatenate([each.latitude[used] for each, used in chosen])
        self._places = in_space(self.longitude, self.latitude)
        self.variations = [
            own[0]._replace(
                critical_g=np.concatenate(
                    [v.critical_g[used] for v, (_, used) in zip(own, chosen, strict=True)]
                )
            )
            for own in zip(*(variations(each, chain) for each, _ in chosen), strict=True)
        ]
        # The share must fail; or, of those that stood, the share must be able to stand.
        enough = max(1, math.ceil(settings.share * self.count - 1e-9))
        self._rank = self.count - enough if stood else enough - 1

    def at(self, place: Array, chain: Chain, critical_g: Array) -> float:
        """From one epicentre, exactly. A slope that needs no shaking needs magnitude 0."""
        site = chain.site(np.linalg.norm(self._places - place, axis=1), self._settings.depth_km)
        needed = chain.magnitude(np.maximum(critical_g, 1e-6), site) * (critical_g > 0)
        return float(np.sort(needed)[self._rank])

    def over(self, epicentres: Epicentres, runner: Runner) -> Array:
        from hazardmap._physics.triggering import ranked_magnitudes

        _, chain, critical_g = self.variations[0]
        levels = np.unique(critical_g)
        if levels.size > _TABLE_LEVELS:
            levels = np.geomspace(levels[0], levels[-1], _TABLE_LEVELS)
        grid, roots = epicentres.grid, epicentres.distance_roots(self._places, _TABLE_DISTANCES)
        site = chain.site(roots**2, self._settings.depth_km)
        table = chain.magnitude(np.r_[levels, levels[-1]][:, None], site).astype(np.float32)
        order = np.argsort(critical_g)  # Neighbours then read the same rows of the table.
        rows = np.interp(critical_g[order], levels, np.arange(levels.size))
        places = self._places[order]
        found = np.empty((grid.height, grid.width), dtype=np.float32)

        def fill(tile: Tile) -> None:
            here = tile.within(grid.whole)
            points = np.ascontiguousarray(epicentres.places[here].reshape(-1, 3))
            found[here] = ranked_magnitudes(
                points, places, rows, table, 1 / roots[1], self._rank
            ).reshape(tile.shape)

        runner.map("Epicentres", fill, list(grid.tiles(50)))
        return found


def locate(
    sites: list[Slopes], chain: Chain, settings: Source, review: Review, runner: Runner
) -> SourceMap | None:
    failed, stood = (_Group(sites, chain, settings, stood=each) for each in (False, True))
    if not failed.count:
        return None
    epicentres = Epicentres(
        failed.longitude, failed.latitude, settings.margin_km, settings.cell_size_km
    )
    from_map = any(each.origin == "map" and bounding(each, chain).any() for each in sites)
    layers = {"least_magnitude": failed.over(epicentres, runner)}
    least = layers["least_magnitude"]
    possible = least < MOST_MAGNITUDE - 1e-3
    if stood.count:
        layers["greatest_magnitude"] = greatest = stood.over(epicentres, runner)
        possible &= least <= greatest
        layers["possible_magnitude"] = np.where(possible, least, np.nan)
    if not possible.any() and not from_map:  # A map's weakest cells are expected to be too strong.
        review.warn(
            "no one earthquake explains all of this. The slides may be of several, or the strengths "
            "may be wrong. A lower source.share allows for exceptions.",
            Kind.WEAK_EVIDENCE,
        )
    flat = int(np.where(possible | ~possible.any(), least, np.inf).argmin())
    best, (longitude, latitude) = np.unravel_index(flat, least.shape), epicentres.lonlat(flat)
    if possible.any() and epicentres.is_on_edge(flat):
        review.warn(
            "the least magnitude lies at the edge of the search. Raise margin_km.",
            Kind.WEAK_EVIDENCE,
        )
    if possible.any() and not from_map:
        # Distances differ from slide to slide, so only the magnitude is judged.
        chain.judge(
            review, {chain.shaking.magnitude_key: least[best], "source_km": 0, "surface_km": 0}
        )
    findings: SourceBounds = {
        "slides": failed.count,
        "slopes_that_stood": stood.count,
        "share": settings.share,
        "depth_km": settings.depth_km,
        "is_consistent": bool(possible.any()),
        "longitude": longitude,
        "latitude": latitude,
        "least_magnitude": finite(least[best]),
        "greatest_magnitude": finite(greatest[best]) if stood.count else None,
        "possible_km2": finite(epicentres.area_km2[possible].sum()),
        "sensitivity": [
            {
                "name": name,
                "least_magnitude": finite(failed.at(epicentres.places[best], varied, critical_g))
                or None,
            }
            for name, varied, critical_g in failed.variations
        ],
    }
    return SourceMap(
        epicentres.grid, layers, {**findings, "verdict": _verdict(findings, chain, from_map)}
    )


def _verdict(found: SourceBounds, chain: Chain, from_map: bool) -> list[str]:
    scale = chain.shaking.scale
    slides = {1: "the slide", 2: "both slides"}.get(
        found["slides"], f"all {found['slides']:,} slides"
    )
    if found["share"] < 1:
        slides = f"{100 * found['share']:g} % of the {found['slides']:,} slides"
    deep = f" {found['depth_km']:g} km deep" if chain.uses_depth() else ""
    doubt = ["It rests on a map's strengths, overstates the magnitude, and is far from certain."]
    if not found["is_consistent"]:
        return [
            "No one earthquake triggers "
            f"{slides}{' and spares the slopes that stood' * bool(found['slopes_that_stood'])}.",
            *doubt * from_map,
        ]
    varied = [each["least_magnitude"] or 0 for each in found["sensitivity"]]
    low = f"{scale} {min(varied):.1f}" if all(varied) else "none"
    sentences = [
        f"One earthquake{deep} that triggers {slides} is at least {scale} "
        f"{found['least_magnitude']:.1f}, at latitude {found['latitude']:.2f} and longitude "
        f"{found['longitude']:.2f}, and no smaller anywhere else.",
        f"Other strengths, water and displacements move that bound from {low} to {scale} "
        f"{max(varied):.1f}.",
    ]
    if found["slopes_that_stood"]:
        sentences.append(
            f"The slopes that stood hold it below {scale} {found['greatest_magnitude']:.1f} there, "
            f"and leave {amount(found['possible_km2'] or 0)} km² of the search for the epicentre."
        )
    return sentences + doubt * from_map
