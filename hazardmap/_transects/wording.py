"""What all the transects come to, in words: their warnings and their verdict."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import Literal

from hazardmap._core.doubts import Doubt, Kind, likeness, merged
from hazardmap._core.errors import InputError, Review, listing
from hazardmap._core.wording import amount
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


def verdict(found: Sequence[Transect], settings: Transects) -> list[str]:
    solved = [each for each in found if each["slide"]]
    said, seismic = (
        [f"{len(solved):,} of {len(found):,} transects have a result."],
        settings.seismic,
    )

    def least(key: Literal["factor_of_safety", "static_factor_of_safety"]) -> str:
        worst = min(solved, key=lambda each: each[key] or 0)
        return f"{worst[key]:.2f}, at {worst['name']}"

    if seismic.kh or seismic.kv:
        said[0] += (
            f" The least pseudo-static factor of safety, at kh {seismic.kh:g} and kv {seismic.kv:g}, "
            f"is {least('factor_of_safety')}. The least static one is {least('static_factor_of_safety')}."
        )
    else:
        said[0] += f" The least factor of safety is {least('factor_of_safety')}."
    unstable = sum((each["static_factor_of_safety"] or 0) < 1 for each in solved)
    if unstable:
        said.append(
            f"{unstable:,} fail without shaking: if they stand, they are stronger or drier than given."
        )
    if settings.earthquake:
        limit_cm = settings.model.critical_displacement_cm
        moved = sum((each["displacement_cm"] or 0) >= limit_cm for each in solved)
        said.append(f"{moved:,} reach the critical displacement of {limit_cm:g} cm.")
        if unknown := sum(each["displacement_cm"] is None for each in solved):
            said.append(f"{unknown:,} have no displacement, and are not known to be safe.")
    return said
