"""A row for each curve. Its headings are levels of PGA, or else say how often its PGA is exceeded.

OpenQuake, nshmp-haz and New Zealand's NSHM write the first kind.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, listing, quote
from hazardmap._core.units import ACCELERATION, SHARE, is_unit
from hazardmap._formats.hazard_curves.curves import (
    HazardCurves,
    Label,
    Request,
    refuse_repeats,
    shared_ground,
    short_of_certain,
)
from hazardmap._formats.hazard_curves.headings import (
    MEASURE,
    NUMBER,
    YEARS,
    Frequency,
    frequency_in,
    measure_in,
    number,
    plain,
)
from hazardmap._formats.hazard_curves.labels import (
    KINDS_IN_WORDS,
    LABEL_KEYS,
    Title,
    chosen_rows,
    filled,
    places,
    refuse_sites_without_places,
    row_labels,
    say_reading,
    stated_unit,
)
from hazardmap._formats.tables.table import Table

_BESIDE = re.compile(r"(lon|long|longitude|lat|latitude|depth)(_.*)?")
_WORD = r"(?:annual|yearly|poe|aep|afe|rate|prob[a-z]*|freq[a-z]*|of|exceed[ae]nce|iml|at)"
_LEVEL = re.compile(rf"((?:{_WORD}[ :=>(-]*)*)({NUMBER}) ?\(?([^\d()][^()]*)?\)?")
_PERIOD = re.compile(
    rf"(?:rp|tr?|ari|return period|1 ?/|1 in)[ =-]*(\d+) ?(?:{YEARS})?|(\d+)[ -]?(?:{YEARS}|rp)(?: rp)?"
)
_CHANCE = re.compile(rf"({NUMBER}) ?(?:%|pc|pct)?(?: poe| pe)? ?(?:in|/) ?(\d+) ?(?:{YEARS})?")
# The headings of a curve in yearly rates reach below this. Those of a map in 50 years do not.
_RARE = 0.001
# No curve of PGA stops below this.
_LEAST_TOP_G = 0.05


class Point(NamedTuple):
    """A heading that holds a number."""

    value: float
    measure: str | None = None
    # If it is surely a level: its unit. If it is surely none: what it is.
    unit: str | None = None
    meaning: Frequency | None = None
    # What its words say of the cells below.
    cells: Frequency | None = None


def points(table: Table) -> dict[int, Point]:
    headed = ((n, _point(each)) for n, each in enumerate(table.headings))
    return {n: point for n, point in headed if point and table.keys[n] not in LABEL_KEYS}


def _point(heading: str) -> Point | None:
    text, measure = plain(heading), None
    if found := MEASURE.search(text):
        measure, text = measure_in(heading), text[: found.start()] + text[found.end() :]
    unit = re.search(r"\(([^()]+)\)", text)
    unit = unit if unit and ACCELERATION.find(unit[1]) else None
    bare = " ".join((text.replace(unit[0], " ") if unit else text).split()).strip(" -~@:,()=>")
    stated = unit[1] if unit else None
    if found := _PERIOD.fullmatch(bare):
        return Point(float(found[1] or found[2]), measure, stated, Frequency("return period"))
    if found := _CHANCE.fullmatch(bare):
        chance = Frequency("probability", float(found[2]))
        return Point(number(found[1]) / 100, measure, stated, chance)
    if not (found := _LEVEL.fullmatch(bare)):
        return None
    value, words, after = number(found[2]), found[1], (found[3] or "").strip()
    if after in ("%", "% aep", "% poe"):
        chance = frequency_in(f"{words} {after}") or Frequency("probability")
        return Point(value / 100, measure, stated, chance)
    if after and not ACCELERATION.find(after):
        return Point(value, measure or f"a measure in {after}") if is_unit(after) else None
    if stated and measure and not after:  # As in PGA 475 (g).
        return Point(value, measure, None if value >= 30 and stated == "g" else stated)
    return Point(value, measure, after or stated, None, frequency_in(words))


def read(table: Table, found: Mapping[int, Point], request: Request) -> HazardCurves:
    name, title = request.name, Title.of(table)
    labels, used = row_labels(table, title)
    if idle := [
        heading
        for n, heading in enumerate(table.headings)
        if heading and n not in {*found, *used} and not _BESIDE.fullmatch(table.keys[n])
    ]:
        request.review.warn(
            f"{name}: {listing(idle)} is no level of PGA, and is left out.", Kind.LEFT_OUT
        )
    measures = [each.measure for each in found.values()]
    if any(measures):
        columns = list(found)
        kept = replace(request, file=request.file.model_copy(update={"site": None})).choose(
            list(map(Label, measures))
        )
        found = {columns[n]: found[columns[n]] for n in kept}
    else:
        labels = [each._replace(measure=each.measure or title.measure) for each in labels]
    chosen = chosen_rows(table, labels, request)
    table, labels = table.only(chosen), [labels[n] for n in chosen]
    place = places(table)
    if request.file.site and chosen[1:]:
        raise InputError(
            f"{name} has several sites named {quote(request.file.site)}. Rename all but one."
        )
    if np.isnan(place).any() and chosen[1:]:
        refuse_sites_without_places(request, labels)
        raise InputError(f"{name} has several curves, but not their lon and lat. Add those.")
    is_named = bool(any(measures) or labels[0].measure)
    pga_g, rates = _Rows(table, found, title, request, is_named).curves()
    return HazardCurves(place[:, 0], place[:, 1], pga_g, rates, shared_ground(labels))


class _Rows(NamedTuple):
    table: Table
    found: Mapping[int, Point]
    title: Title
    request: Request
    names_measure: bool

    @property
    def headed(self) -> Array:
        return np.array([each.value for each in self.found.values()])

    def curves(self) -> tuple[Array, Array]:
        """Levels and yearly rates."""
        if self.headed.size < 2:
            refuse_repeats(self.request.name, self.headed)
        meanings = [each.meaning for each in self.found.values()]
        if all(meanings):
            return self._by_frequency([each for each in meanings if each])
        if any(meanings):
            raise InputError(
                f"{self.request.name} has both levels and return periods or probabilities among "
                "its headings. Keep one kind."
            )
        cells = self._cells()
        is_stated = self.title.is_formal or all(each.unit for each in self.found.values())
        if is_stated or self._are_levels(cells):
            return self._by_level(cells)
        return self._by_frequency([self._meaning(cells)] * self.headed.size)

    def _cells(self) -> Array:
        values = np.column_stack([self.table.numbers(column, SHARE) for column in self.found])
        if self.table.keys[next(iter(self.found))].startswith("annual_poe_"):
            # New Zealand's export leaves out the zeros at the end of a row.
            ended = np.logical_and.accumulate(np.isnan(values[:, ::-1]), axis=1)[:, ::-1]
            values[ended & ~ended[:, :1]] = 0
        for column, part in zip(self.found, values.T, strict=True):
            filled(self.table, column, part)
        return values

    def _are_levels(self, cells: Array) -> bool:
        """Either axis falls as the other rises, so only their sizes tell bare headings apart."""
        low, high = self.headed.min(), self.headed.max()
        if high < _LEAST_TOP_G or (self._is_by_frequency and high < 1):
            return False
        is_openquake = self.table.headings[next(iter(self.found))].startswith("poe-")
        least, most = np.median(cells.min(axis=1)), np.median(cells.max(axis=1))
        if is_openquake or _RARE <= low < 1 <= high or least < _RARE or 0.95 < most <= 1 > high:
            return True
        # Over a whole curve, rates span more than PGA does.
        return bool(high > 2 * _LEAST_TOP_G and most * low >= high * least)

    @property
    def _is_by_frequency(self) -> bool:
        """As the title `PGA (g) by annual probability` says."""
        found = re.search(
            r"(?:pga|acceleration)\b.* (?:by|at|for) (.*)", plain(self.table.preamble)
        )
        return bool(found and frequency_in(found[1]))

    def _meaning(self, cells: Array) -> Frequency:
        """Of headings that are bare numbers, and no levels."""
        request, headed = self.request, self.headed
        said = next(iter(self.found.values())).cells or self.title.frequency
        rises = (cells[:, headed.argmax()] >= cells[:, headed.argmin()]).all()
        if rises and headed.min() >= 1:
            meaning = Frequency("return period")
        elif said and said.kind != "return period":
            meaning = said
        elif request.file.investigation_time_years:
            meaning = Frequency("probability")
        elif headed.min() < _RARE:
            meaning = Frequency("rate")
        else:
            raise InputError(
                f"{request.name}: its headings, from {headed.min():g} to {headed.max():g}, may be "
                'levels of PGA or probabilities. Write levels as "0.1 g" and return periods as '
                f'"475 years", or give the span of probabilities: {request.with_years}.'
            )
        if not self._is_by_frequency:
            request.review.warn(
                f"{request.name}: its headings cannot be levels of PGA. They are read as "
                f"{KINDS_IN_WORDS[meaning.kind]}, and its cells as PGA.",
                Kind.ASSUMED,
            )
        return meaning

    def _by_level(self, cells: Array) -> tuple[Array, Array]:
        request, unit, headed = self.request, stated_unit(self.table), self.headed
        pga_g = np.array(
            [ACCELERATION.conversion(e.unit or unit or "g")(e.value) for e in self.found.values()]
        )
        refuse_repeats(request.name, pga_g)
        said = {each.cells for each in self.found.values()} - {None}
        if len(said) > 1:
            raise InputError(f"{request.name} mixes rates and probabilities. Keep one kind.")
        own, above = next(iter(said), None), self.title.frequency
        rises = (cells[:, headed.argmax()] > cells[:, headed.argmin()]).all()
        if above and above.kind == "return period" and not rises:
            above = None  # A title may name the return period of a design.
        if own and above and own.kind == above.kind and not own.years:
            own = above
        given = Frequency("probability") if request.file.investigation_time_years else None
        if given and above and above.kind != given.kind:
            above = None
        frequency = own or above or given or Frequency("rate")
        if not self.names_measure:
            say_reading(request, "names no measure", frequency, unit)
        elif not (own or given or self.title.is_formal):
            say_reading(request, "does not say in its headings what it holds", frequency, unit)
        is_bare = not any("%" in cell for cell in self.table.rows[0].cells)
        shares = cells / 100 if frequency.in_percent and is_bare else cells
        if frequency.kind == "probability":
            shares = short_of_certain(pga_g, shares)
        return pga_g, request.annual_rates(shares, frequency)

    def _by_frequency(self, meanings: list[Frequency]) -> tuple[Array, Array]:
        table, unit, above = self.table, stated_unit(self.table), self.title.frequency
        rates, levels = [], []
        for (column, point), meaning in zip(self.found.items(), meanings, strict=True):
            if above and above.kind == meaning.kind and not meaning.years:
                meaning = meaning._replace(years=above.years)
            value = point.value / (100 if meaning.in_percent and not point.meaning else 1)
            rates.append(self.request.annual_rates(np.array(value), meaning))
            values = table.numbers(column, ACCELERATION, point.unit or unit or "")
            levels.append(filled(table, column, values))
        if point.meaning and not self.names_measure:
            say_reading(self.request, "names no measure", meanings[0], unit)
        return np.column_stack(levels), np.tile(rates, (len(table.rows), 1))
