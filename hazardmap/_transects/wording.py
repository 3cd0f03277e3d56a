"""What all the transects come to, in words: their warnings and their verdict."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import Literal

from hazardmap._core.doubts import Doubt, Kind, likeness, merged
from hazardmap._core.errors import InputError, Review, listing
from hazardmap._core.wording import amount
from hazardmap._sections.schema import Seismic
from hazardmap._transects.findings import Transect
from hazardmap._transects.schema import Transects
from hazardmap._transects.stability import Analysed

DRY = Doubt("No water is given, so the ground is dry. Add a [[water]] case.", Kind.UNDERSTATED)
# A section's edges, in the keys of a transects file.
_EDGES = {
    "the limit for its": Doubt(
        "a surface reaches an end of the search, and a longer one may be weaker. Lengthen the "
        "transects, or widen toe_range or head_range.",
        Kind.UNDERSTATED,
    ),
    "base_elevation": Doubt(
        "a surface reaches the rigid base. Unless that is real, raise base_depth_m.", Kind.ASSUMED
    ),
    "min_depth": Doubt(
        "a surface is as shallow as min_depth allows. Shallower ones are for a map.", Kind.METHOD
    ),
    "tension_crack.depth": Doubt(
        "a surface is as shallow as the crack allows. Lessen tension_crack.depth.", Kind.METHOD
    ),
}


def _in_our_keys(doubt: Doubt) -> list[Doubt]:
    edges = doubt.text.partition("edge of the search")[2]
    return [each for edge, each in _EDGES.items() if edge in edges] or [doubt]


def judge(analysed: Sequence[Analysed], cell_size_m: float, review: Review) -> None:
    """Each kind of problem and warning once, with the transects that have it."""
    problems: defaultdict[str, list[str]] = defaultdict(list)
    alike: defaultdict[object, list[tuple[str, Doubt]]] = defaultdict(list)
    found = [each.findings for each in analysed]
    for each, transect in zip(found, analysed, strict=True):
        each["warnings"] = [line.text for line in merged(transect.doubts)]
        if each["problem"]:
            problems[each["problem"]].append(each["name"])
        for doubt in chain.from_iterable(map(_in_our_keys, transect.doubts)):
            alike[likeness(doubt)].append((each["name"], doubt))
    said = [f"{listing(names, 12)}: no result, since {why}." for why, names in problems.items()]
    if not (heights_m := [each["slide"]["height_m"] for each in found if each["slide"]]):
        raise InputError(*(f"transects: {each} Check the lines and length_m." for each in said))
    for sentence in said:
        review.warn(sentence, Kind.NOT_EXAMINED)
    for cases in alike.values():
        name, worst = max(cases, key=lambda case: (case[1].weighs, case[1].size))
        count = len({name for name, doubt in cases if doubt.weighs == worst.weighs})
        where = f"{name}, {worst.about}" if worst.about else name
        text = f"{count:,} of {len(found):,} transects, such as {where}: {worst.text}"
        review.warn(text, worst.kind, weight=worst.weighs)
    if cell_size_m > sorted(heights_m)[len(heights_m) // 2] / 2:
        review.warn(
            f"The DEM's cells of {amount(cell_size_m)} m are coarse for these slides. They flatten "
            "the slopes, and so overstate their safety.",
            Kind.UNDERSTATED,
        )


def describe_least_safety(seismic: Seismic, least: str, least_static: str) -> list[str]:
    if not seismic.is_applied:
        return [f"The least factor of safety is {least}."]
    return [
        f"The least pseudo-static factor of safety, {seismic.describe()}, is {least}.",
        f"The least static one is {least_static}.",
    ]


def describe_failing(count: int, among: str) -> str:
    return (
        f"{count:,} of the {among} {'fail' if count > 1 else 'fails'} without shaking. If that "
        "ground stands, it is stronger or drier than given."
    )


def describe_reaching(count: int, what: str, limit_cm: float) -> str:
    """Without a full stop."""
    subject = f"{count:,} {what}s reach" if count > 1 else f"{count or 'No'} {what} reaches"
    return f"{subject} the critical displacement of {limit_cm:g} cm"


def verdict(found: Sequence[Transect], settings: Transects) -> list[str]:
    solved = [each for each in found if each["slide"]]

    def least(key: Literal["factor_of_safety", "static_factor_of_safety"]) -> str:
        worst = min(solved, key=lambda each: each[key] or 0)
        return f"{worst[key]:.2f}, at {worst['name']}"

    safety = describe_least_safety(
        settings.seismic, least("factor_of_safety"), least("static_factor_of_safety")
    )
    said = [" ".join([f"{len(solved):,} of {len(found):,} transects have a result.", *safety])]
    if failing := sum((each["static_factor_of_safety"] or 0) < 1 for each in solved):
        said.append(describe_failing(failing, "transects"))
    if settings.earthquake:
        limit_cm = settings.model.critical_displacement_cm
        moved = sum((each["displacement_cm"] or 0) >= limit_cm for each in solved)
        said.append(f"{describe_reaching(moved, 'transect', limit_cm)}.")
        if unknown := sum(each["displacement_cm"] is None for each in solved):
            said.append(
                f"{unknown:,} have no displacement, and are not known to be safe."
                if unknown > 1
                else "1 has no displacement, and is not known to be safe."
            )
    return said
