"""Earthquake catalogues: a table of one's own, or a USGS ComCat CSV."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review
from hazardmap._core.quantities import QUANTITIES
from hazardmap._formats.tables.read import TableOptions, read_table
from hazardmap._formats.tables.table import Table
from hazardmap._formats.text import printable
from hazardmap._formats.vectors.places import has_degrees, longitudes_and_latitudes

_HEADINGS = {
    "depth_km": ("depth", "focal_depth", "hypocentral_depth", "dep"),
    "magnitude": ("magnitude", "moment_magnitude", "mw", "mag", "m"),
    "body_wave_magnitude": ("body_wave_magnitude", "mb"),
}
_SCALE_HEADINGS = ("magtype", "mag_type", "magnitude_type", "magnitudetype")
_TYPE_HEADINGS = ("event_type", "eventtype", "etype", "type")
# QuakeML's event types, and the networks' codes. In a table of one's own, a type may be anything.
_NO_EARTHQUAKE = re.compile(
    r"blast|explo|quarry|nuclear|collapse|burst|boom|sonic|slide|avalanche|debris|eruption|mining"
    r"|(ice|frost)[ _]?quake|meteor|crash|noise|thunder|road[ _]cut|anthropogenic|not[ _]existing"
    r"|other[ _]event|^(qb|ex|nt|sn|sh|ls|th)$"
)


@dataclass(frozen=True)
class Catalogue:
    file: str
    names: list[str]
    sequences: list[str]
    values: dict[str, Array]  # By the keys of an earthquake in a scenario; NaN where blank.
    lines: list[int]
    scales: list[str]  # Of each one's magnitude, in a catalogue that mixes them. Else empty.

    def with_body_wave_magnitudes(self, why: str, review: Review) -> "Catalogue":
        """Where scales are mixed, a row's one magnitude stands in for its mb."""
        own, other = self.values["body_wave_magnitude"], self.values["magnitude"]
        lacking = np.isnan(own) & ~np.isnan(other)
        if not (self.scales and lacking.any()):
            return self
        review.warn(
            f"{self.file}: {why} needs mb, and magnitudes on other scales stand in for it "
            f"unconverted: {_counted(np.array(self.scales)[lacking])}. That overstates the shaking "
            "of large earthquakes. Give their mb in a column headed body_wave_magnitude.",
            Kind.ASSUMED,
        )
        filled = {"body_wave_magnitude": np.where(lacking, other, own)}
        return replace(self, values=self.values | filled)

    def require(self, key: str, why: str) -> Array:
        if (blank := np.isnan(self.values[key])).any():
            raise InputError(
                f"{self.file}, line {self.lines[int(blank.argmax())]} gives no {key}, which {why} "
                f"needs (rows without it: {blank.sum():,}). Fill it in, under the heading {key}."
            )
        return self.values[key]


def read_catalogue(options: TableOptions, review: Review) -> Catalogue:
    table = read_table(
        options, review, is_header=has_degrees, wanted="longitude, latitude and magnitude"
    )
    path, table = table.path, _earthquakes_only(table, review)
    values = {key: _numbers(table, key) for key in _HEADINGS}
    values["longitude"], values["latitude"] = longitudes_and_latitudes(table, checked=True)
    scales = []
    if table.column(*_SCALE_HEADINGS) is not None:  # ComCat gives one magnitude, on any scale.
        scales = [scale.lower() or "unnamed" for scale in _texts(table, *_SCALE_HEADINGS)]
        is_mb = np.char.startswith(scales, "mb") & np.isnan(values["body_wave_magnitude"])
        values["body_wave_magnitude"][is_mb] = values["magnitude"][is_mb]
        if others := [scale for scale in scales if not scale.startswith("mw")]:
            review.warn(
                f"{path.name}: magnitudes on other scales stand in for moment magnitude "
                f"unconverted: {_counted(others)}.",
                Kind.ASSUMED,
            )
    described = (
        f"{time[:10]} {place}".strip()
        for time, place in zip(
            _texts(table, "time", "date", "year"), _texts(table, "place"), strict=True
        )
    )
    names = [
        name or about or f"line {row.line}"
        for name, about, row in zip(
            _texts(table, "name", "event"), described, table.rows, strict=True
        )
    ]
    catalogue = Catalogue(
        path.name,
        names,
        _texts(table, "sequence"),
        values,
        [row.line for row in table.rows],
        scales,
    )
    for key in ("longitude", "latitude"):
        catalogue.require(key, "an epicentre")
    return catalogue


def _earthquakes_only(table: Table, review: Review) -> Table:
    kinds = [kind.lower() for kind in _texts(table, *_TYPE_HEADINGS)]
    others = {kind for kind in set(kinds) if _NO_EARTHQUAKE.search(kind)}
    if not others:
        return table
    left_out = _counted(kind for kind in kinds if kind in others)
    rows = [n for n, kind in enumerate(kinds) if kind not in others]
    if not rows:
        raise InputError(f"{table.path.name} holds no earthquake, only {left_out}. Give another.")
    review.warn(
        f"{table.path.name}: rows that are not earthquakes are left out: {left_out}.", Kind.LEFT_OUT
    )
    return table.only(rows)


def _counted(names: Iterable[str]) -> str:
    counts = Counter(names).most_common()
    listed = ", ".join(f"{count:,} {name[:40]}" for name, count in counts[:10])
    return listed + (f" and {sum(count for _, count in counts[10:]):,} more" if counts[10:] else "")


def _texts(table: Table, *keys: str) -> list[str]:
    column = table.column(*keys)
    return ["" if column is None else printable(row.cells[column]) for row in table.rows]


def _numbers(table: Table, key: str) -> Array:
    units, column, unit = QUANTITIES[key].units, table.column(*_HEADINGS[key]), ""
    if units:
        column, unit = table.measured_column(_HEADINGS[key], units) or (None, "")
    if column is None:
        return np.full(len(table.rows), np.nan)
    values = table.numbers(column, units, unit)
    # Catalogues hold microearthquakes below magnitude 0, and sources above sea level.
    least = -9 if key == "depth_km" else -3
    checked = np.where((values <= 0) & (values > least), 1, values)
    table.refuse_impossible(column, checked, QUANTITIES[key])
    return values
