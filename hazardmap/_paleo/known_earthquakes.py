"""Which of a catalogue's earthquakes could have moved a site?"""

from collections import defaultdict

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review
from hazardmap._core.wording import finite
from hazardmap._formats.catalogue import Catalogue
from hazardmap._geo.geodesy import ELLIPSOID
from hazardmap._paleo.bounds import bounding
from hazardmap._paleo.chain import Chain
from hazardmap._paleo.findings import EarthquakeFindings, Movement, SiteFindings
from hazardmap._paleo.fragility import SHAKING_ERRORS, failure_chance, normal_weights
from hazardmap._paleo.sites.slopes import Slopes
from hazardmap._physics.descriptions import describe_limits
from hazardmap._physics.displacement import AC
from hazardmap._physics.inverse import shaking_at
from hazardmap._physics.shaking import SHAKING_MODELS, Shaking, ShakingModel

_WHOLE = "the whole catalogue"
_MOST_PAIRS, _MOST_SHOWN = 50_000, 20
# The mean chance over a map's slides is taken on this many, spaced by strength.
_MOST_SLOPES = 64


class KnownEarthquakes:
    def __init__(self, catalogue: Catalogue, chain: Chain, review: Review) -> None:
        self._chain = chain
        self._screen: ShakingModel | None = SHAKING_MODELS[chain.settings.pga or chain.shaking.name]
        if "pga_g" not in self._screen.gives:
            if chain.settings.pga:
                raise InputError(f"{self._screen.name} gives no PGA. Choose another for model.pga.")
            self._screen = None
            review.warn(
                f"{chain.shaking.name} gives no PGA to hold against the critical acceleration, so "
                "weak shaking adds displacement that a rigid block would not have. Give model.pga.",
                Kind.METHOD,
            )
        for model in filter(None, (chain.shaking, self._screen)):
            if model.magnitude_key == "body_wave_magnitude":
                catalogue = catalogue.with_body_wave_magnitudes(model.name, review)
            catalogue.require(model.magnitude_key, model.name)
            if chain.uses_depth(model):
                catalogue.require("depth_km", model.name)
        self._catalogue = catalogue
        self._judge(review)

    def _judge(self, review: Review) -> None:
        chain, catalogue = self._chain, self._catalogue
        values = {**chain.site(0, 0), **catalogue.values}
        for model in (chain.failure.model, chain.shaking, self._screen or chain.shaking):
            beyond = np.broadcast_to(model.outside_range(values), len(catalogue.names))
            if beyond.any():
                review.warn(
                    f"{beyond.sum():,} of its {beyond.size:,} earthquakes are extrapolated: "
                    f"{describe_limits(model)}.",
                    Kind.EXTRAPOLATED,
                )

    def _shaking(self, model: ShakingModel, events: slice, surface_km: Array) -> Shaking:
        values = {key: each[events, None] for key, each in self._catalogue.values.items()}
        site = self._chain.site(surface_km, values["depth_km"], model)
        return shaking_at(np.maximum(values[model.magnitude_key], 0.1), model, site)

    def add_to(self, found: SiteFindings, slopes: Slopes) -> list[EarthquakeFindings]:
        """The site's findings get the strongest earthquakes. Returns a row for every one."""
        rows, found["sequences"] = self._test(slopes, bounding(slopes, self._chain))
        strongest = sorted(
            range(len(rows)),
            key=lambda i: (-(rows[i]["displacement_cm"] or 0), -(rows[i]["arias_m_s"] or 0)),
        )
        found["earthquakes"] = [rows[index] for index in sorted(strongest[:_MOST_SHOWN])]
        many = found["slopes"] > 1
        found["verdict"] += [
            _likeliest(rows, many=many),
            _verdict(rows, found["sequences"], many=many),
        ]
        return rows

    def _test(self, slopes: Slopes, used: Array) -> tuple[list[EarthquakeFindings], list[Movement]]:
        """A row for each earthquake and for each sequence. Many slopes give their medians."""
        catalogue = self._catalogue
        failure = self._chain.failure
        critical_g = slopes.critical_g[used]
        totals: defaultdict[str, Array] = defaultdict(lambda: np.zeros(critical_g.size))
        rows: list[EarthquakeFindings] = []
        count = min(critical_g.size, _MOST_SLOPES)
        few = np.argsort(critical_g)[(2 * np.arange(count) + 1) * critical_g.size // (2 * count)]
        step = max(1, _MOST_PAIRS // critical_g.size)
        for first in range(0, len(catalogue.names), step):
            events = slice(first, first + step)
            places = (catalogue.values[key][events, None] for key in ("longitude", "latitude"))
            x, y, lon, lat = np.broadcast_arrays(
                *places, slopes.longitude[used], slopes.latitude[used]
            )
            surface_km = ELLIPSOID.inv(x, y, lon, lat)[2] / 1000
            shaking = self._shaking(self._chain.shaking, events, surface_km)
            pga_g = np.full(surface_km.shape, np.nan)
            if self._screen:
                pga_g = self._shaking(self._screen, events, surface_km)["pga_g"]
            moved_cm = failure.model.scatter({**shaking, AC: critical_g}).median_cm * ~(
                pga_g <= critical_g
            )
            distance_km, typical_g, arias_m_s, typical_cm = (
                np.median(each, axis=1)
                for each in (surface_km, pga_g, shaking["arias_m_s"], moved_cm)
            )
            share_above = (pga_g > critical_g).mean(axis=1) + 0 * pga_g[:, 0]
            share_moved = (moved_cm >= failure.critical_cm).mean(axis=1)
            on_few = {
                key: np.broadcast_to(each, pga_g.shape)[:, few] for key, each in shaking.items()
            }
            chance = failure_chance(
                self._chain, on_few, critical_g[few], slopes.thrust_sine[used][few], pga_g[:, few]
            )
            chance = (chance @ normal_weights(SHAKING_ERRORS)).mean(axis=1)
            for index, (name, sequence) in enumerate(
                zip(catalogue.names[events], catalogue.sequences[events], strict=True)
            ):
                size = catalogue.values[self._chain.shaking.magnitude_key][first + index]
                rows.append(
                    {
                        "name": name,
                        "sequence": sequence,
                        "magnitude": finite(size),
                        "distance_km": finite(distance_km[index]),
                        "pga_g": finite(typical_g[index]),
                        "share_above_critical": finite(share_above[index]),
                        "arias_m_s": finite(arias_m_s[index]),
                        "displacement_cm": finite(typical_cm[index]),
                        "share_moved": finite(share_moved[index]),
                        "probability_moved": round(float(chance[index]), 4),
                    }
                )
                if sequence:
                    totals[sequence] += moved_cm[index]
            totals[_WHOLE] += moved_cm.sum(axis=0)
        sums: list[Movement] = [
            {
                "name": name,
                "displacement_cm": finite(np.median(total)),
                "share_moved": finite((total >= failure.critical_cm).mean()),
            }
            for name, total in sorted(totals.items(), key=lambda item: item[0] == _WHOLE)
        ]
        return rows, sums


def _verdict(rows: list[EarthquakeFindings], sums: list[Movement], *, many: bool) -> str:
    able = [row["name"] for row in rows if (row["share_moved"] or 0) >= 0.5]
    together = [row["name"] for row in sums if (row["share_moved"] or 0) >= 0.5]
    what = "half of them" if many else "it"
    if able:
        listed = ", ".join(able[:5]) + (f" and {len(able) - 5:,} more" if able[5:] else "")
        return f"Of {len(rows):,} known earthquakes, these could have moved {what} alone: {listed}."
    alone = f"None of the {len(rows):,} known earthquakes could have moved {what} alone"
    return (
        f"{alone}, but {together[0]} could." if together else f"{alone}, nor all of them together."
    )


def _likeliest(rows: list[EarthquakeFindings], *, many: bool) -> str:
    best = max(rows, key=lambda row: row["probability_moved"] or 0)
    return (
        f"With all the scatter, the known earthquake likeliest to move {'each' if many else 'it'} is "
        f"{best['name']}, with a probability of {best['probability_moved']:.2f}."
    )
