"""A spreadsheet's curve: a column of shaking, and one of how often it is exceeded."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, blame, listing, quote
from hazardmap._core.units import ACCELERATION, SHARE
from hazardmap._formats.hazard_curves.curves import (
    AS_COLUMNS,
    HazardCurves,
    Label,
    Request,
    shared_ground,
    short_of_certain,
    stacked,
)
from hazardmap._formats.hazard_curves.headings import (
    MEAN,
    YEARS,
    Frequency,
    frequency_in,
    measure_in,
    names_shaking,
    plain,
    refuse_multiple,
    statistic_in,
    unit_in,
)
from hazardmap._formats.hazard_curves.labels import (
    Title,
    chosen_rows,
    filled,
    places,
    refuse_sites_without_places,
    row_labels,
    say_reading,
    stated_unit,
)
from hazardmap._formats.tables.table import Row, Table, is_blank

_USUAL_TOP_G = 3
_BARE = re.compile(r"(mean|average|total|all_sources|combined)(_hazard|_curve)?")


class _Column(NamedTuple):
    place: int
    measure: str | None
    statistic: str | None
    # None for a column of shaking.
    frequency: Frequency | None


def read(table: Table, request: Request) -> HazardCurves:
    title = Title.of(table)
    labels, used = row_labels(table, title)
    pairs = _pairs(table, used, title, request)
    fallback = None if labels[0].measure else title.measure
    paired = [
        Label(_measure(x, y) or fallback, _statistic(x, y), None, request.file.site)
        for x, y in pairs
    ]
    kept = request.choose(paired)
    level, often = _best(table, [pairs[n] for n in kept], request)
    assert often.frequency
    chosen = [
        n
        for n in chosen_rows(table, labels, request)
        if not all(is_blank(table.rows[n].cells[each.place]) for each in (level, often))
    ]
    if not chosen:
        raise InputError(f"{request.name} has no numbers in its columns of PGA. Fill them in.")
    table, labels = table.only(chosen), [labels[n] for n in chosen]
    with blame(request.name):
        unit = unit_in(table.headings[level.place])
        refuse_multiple(table.headings[often.place], often.frequency)
    unit = unit or stated_unit(table)
    pga_g = filled(table, level.place, table.numbers(level.place, ACCELERATION, unit or ""))
    frequency = _with_title(often.frequency, table, title)
    if frequency.kind == "return period":
        table = _without_years(table, often.place)
    values = filled(
        table, often.place, table.numbers(often.place, SHARE, "%" * frequency.in_percent)
    )
    _judge_unused(table, used | {each.place for pair in pairs for each in pair}, request)
    if not (paired[kept[0]].measure or labels[0].measure):
        say_reading(request, "names no measure", often.frequency, unit)
    elif not frequency_in(table.headings[often.place]):
        say_reading(request, "does not say in its headings what it holds", frequency, unit)
    elif frequency != often.frequency:
        said = f"{frequency.years or 1:g} years{', in per cent' * frequency.in_percent}"
        request.review.warn(f"{request.name} is read as for {said}, by its title.", Kind.ASSUMED)
    elif not unit and pga_g.max() > _USUAL_TOP_G:
        say_reading(request, "names no unit", frequency, unit)
    place = places(table)
    if np.isnan(place).any():
        refuse_sites_without_places(request, labels)
    _, first, site = np.unique(np.nan_to_num(place), axis=0, return_index=True, return_inverse=True)
    rows = np.split(
        np.argsort(site.ravel(), kind="stable"), np.bincount(site.ravel()).cumsum()[:-1]
    )
    # All shaking exceeds 0 g, so such a row says nothing.
    rows = [each[pga_g[each] != 0] for each in rows]
    for each in rows if frequency.kind == "probability" else ():
        values[each] = short_of_certain(pga_g[each], values[each])[0]
    rates = request.annual_rates(values, frequency)
    curves = [(pga_g[each], rates[each]) for each in rows]
    return stacked(request.name, place[first], curves, shared_ground(labels))


def _with_title(own: Frequency, table: Table, title: Title) -> Frequency:
    """A heading may leave its span, or its per cent, to the title."""
    above, words = title.frequency, plain(table.preamble)
    if not above or above.kind != own.kind or own.kind == "return period":
        return own
    has_span = title.is_formal or re.search(rf"\b(in|per) [\d.]+[ -]?{YEARS}", words)
    return own._replace(
        years=own.years or (above.years if has_span else None),
        in_percent=own.in_percent or bool(re.search(r"\bin (%|per ?cent)|\(%\)", words)),
    )


def _without_years(table: Table, column: int) -> Table:
    def bare(cells: list[str]) -> list[str]:
        return [
            *cells[:column],
            re.sub(rf"(?i)[ -]?{YEARS}$", "", cells[column]),
            *cells[column + 1 :],
        ]

    return replace(table, rows=[Row(row.line, bare(row.cells)) for row in table.rows])


def _judge_unused(table: Table, used: set[int], request: Request) -> None:
    """A column of numbers that changes down the table may be the curve that was meant."""
    unused = [
        heading
        for n, (heading, key) in enumerate(zip(table.headings, table.keys, strict=True))
        if n not in used
        and heading
        and not re.match(r"(lon|lng|lat|id|no|n|index|row)(gitude|itude|g)?(_|$)", key)
        and len({row.cells[n] for row in table.rows if re.match(r"[\d.]", row.cells[n])}) > 1
    ]
    if unused:
        request.review.warn(
            f"{request.name}: these columns are not used: {listing(unused, 8)}.", Kind.LEFT_OUT
        )


def _measure(level: _Column, often: _Column) -> str | None:
    return level.measure or often.measure


def _statistic(level: _Column, often: _Column) -> str | None:
    """A mean annual rate may stand beside the 84th percentile of PGA."""
    return level.statistic or often.statistic


def _pairs(
    table: Table, used: set[int], title: Title, request: Request
) -> list[tuple[_Column, _Column]]:
    """Each column of shaking with each of frequency that may belong to it."""
    columns = [
        _Column(n, measure_in(heading), statistic_in(heading), frequency_in(heading))
        for n, heading in enumerate(table.headings)
        if n not in used
    ]
    oftens = [each for each in columns if each.frequency]
    levels = [e for e in columns if not e.frequency and names_shaking(table.headings[e.place])]
    others = [e for e in columns if e.statistic and e not in oftens + levels]
    if not oftens and levels:  # One column of levels, then a curve for each measure or statistic.
        general = [each for each in levels if not each.measure]
        axis = general[0] if general else levels[0]
        said = Frequency("probability") if request.file.investigation_time_years else None
        curves = others + [each for each in levels if general and each.measure]
        if curves and not (title.frequency or said):
            raise InputError(
                f"{request.name} does not say what {quote(table.headings[curves[0].place])} holds. "
                'Add "annual rate", "return period" or "probability in 50 years" to that heading.'
            )
        levels, oftens = [axis], [e._replace(frequency=title.frequency or said) for e in curves]
    elif oftens and levels:  # A bare "Total" or "Mean" is of the kind of the columns before it.
        known = sorted(oftens + levels)
        for each in (
            e for e in others if _BARE.fullmatch(table.keys[e.place]) and e.place > known[0].place
        ):
            before = [e for e in known if e.place < each.place][-1]
            (oftens if before.frequency else levels).append(
                before._replace(place=each.place, statistic=MEAN)
            )
    levels = levels or others
    if not (levels and oftens):
        raise InputError(
            f"{request.name} has no column of {'rates' if levels else 'PGA'} among "
            f"{listing(table.headings, 8)}. {AS_COLUMNS}"
        )
    pairs = [(x, y) for x in levels for y in oftens]
    # Curves side by side: each has a run of columns of either kind.
    axes = sorted(levels + oftens)
    turns = np.cumsum([0, *np.diff([each.frequency is None for each in axes])])
    if turns[-1] > 2:
        block = {each.place: turn // 2 for each, turn in zip(axes, turns, strict=True)}
        pairs = [(x, y) for x, y in pairs if block[x.place] == block[y.place]]
    if agreed := [
        (x, y) for x, y in pairs if not (x.measure and y.measure != x.measure and y.measure)
    ]:
        return agreed
    raise InputError(
        f"{request.name} has levels of one measure, and rates of another. {AS_COLUMNS}"
    )


def _best(
    table: Table, pairs: list[tuple[_Column, _Column]], request: Request
) -> tuple[_Column, _Column]:
    """One curve may be given in several ways, of which rates need the fewest assumptions."""

    def rank(pair: tuple[_Column, _Column]) -> tuple[bool, int, float, bool]:
        frequency = pair[1].frequency
        assert frequency
        is_chance = frequency.kind == "probability"
        wants_chance = bool(request.file.investigation_time_years)
        with blame(request.name):
            in_g = unit_in(table.headings[pair[0].place]) in ("g", None)
        order = ("rate", "return period", "probability").index(frequency.kind)
        return is_chance != wants_chance, order, frequency.years or np.inf, not in_g

    first, *others = sorted(pairs, key=rank)
    if others and rank(others[0]) == rank(first):
        differing = {each.place for each in first} ^ {each.place for each in others[0]}
        raise InputError(
            f"{request.name} has more than one curve of PGA: "
            f"{listing(table.headings[n] for n in sorted(differing))}. Keep one."
        )
    return first
