"""Warnings: their kinds and weights, and how like ones merge, rank and travel in a result."""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import Any, NamedTuple, NotRequired, TypedDict

# A number that is no part of a name, a file name or a quotation.
_FIGURE = re.compile(
    r"((?<!\w)'[^']*'(?!\w))|(?<![\w.\[-])(?:under |over )?-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?(?!\.?\w)"
)
_MOST_NAMED = 8
_TRIVIAL_SHARE = 0.001


class HazardmapWarning(UserWarning):
    """Input or results that are usable but doubtful."""


class Weight(IntEnum):
    TRIVIAL = 0  # In the JSON and the report, and not on the terminal.
    MINOR = 1
    CAUTION = 2
    SERIOUS = 3


class Kind(Enum):
    """With its usual weight. Within one weight, they rank in this order."""

    SUSPECT_INPUT = Weight.SERIOUS, "An input is probably wrong"
    UNSTABLE = Weight.SERIOUS, "Ground fails without shaking"
    UNDERSTATED = Weight.SERIOUS, "The hazard may be greater than shown"
    NOT_EXAMINED = Weight.SERIOUS, "Some ground or case has no result"
    WEAK_EVIDENCE = Weight.CAUTION, "The data say less than the figures suggest"
    EXTRAPOLATED = Weight.CAUTION, "A model or a fit is used beyond its range"
    ASSUMED = Weight.CAUTION, "Something that was not stated is assumed"
    LEFT_OUT = Weight.CAUTION, "Part of an input is not used"
    METHOD = Weight.CAUTION, "A limit of the method"
    NO_EFFECT = Weight.MINOR, "A key or flag changes nothing"
    NOTICE = Weight.MINOR, "Something was done that you may not expect"

    @property
    def usual_weight(self) -> Weight:
        return self.value[0]


@dataclass(frozen=True)
class Doubt:
    """`about` is the key, case or record that it concerns. Of like ones, the worst has most `size`."""

    text: str
    kind: Kind
    about: str | None = None
    weight: Weight | None = None
    size: float = 0.0

    @property
    def weighs(self) -> Weight:
        return self.kind.usual_weight if self.weight is None else self.weight

    def __str__(self) -> str:
        return f"{self.about}: {self.text}" if self.about else self.text


class Line(NamedTuple):
    """Like doubts as one warning."""

    text: str
    kind: Kind
    weight: Weight
    # Each of them in full, if their figures differ.
    cases: tuple[str, ...] = ()


class DoubtRecord(TypedDict):
    kind: str
    weight: str
    about: str | None
    message: str


class Warned(TypedDict):
    warnings: list[str]
    # Each by itself. Results of 0.2 lack it.
    doubts: NotRequired[list[DoubtRecord]]


def trivial_if_slight(part: float, whole: float) -> Weight | None:
    return Weight.TRIVIAL if part < _TRIVIAL_SHARE * whole else None


def _ranked(doubts: Iterable[Doubt]) -> list[Doubt]:
    kinds = list(Kind)
    ranked = sorted(doubts, key=lambda each: (-each.weighs, kinds.index(each.kind), -each.size))
    once: dict[str, Doubt] = {}
    for each in ranked:
        once.setdefault(str(each), each)
    return list(once.values())


def likeness(doubt: Doubt) -> tuple[Kind, str]:
    """Equal for doubts that differ only in their figures and in what they are about."""
    return doubt.kind, _FIGURE.sub(lambda found: found[1] or "#", doubt.text)


def merged(doubts: Iterable[Doubt]) -> list[Line]:
    """One line for what is said alike of several things, the weightiest first."""
    groups: defaultdict[object, list[Doubt]] = defaultdict(list)
    said: Counter[object] = Counter()
    for each in _ranked(doubts):
        key = likeness(each), each.about is None
        said[key, each.about] += 1  # Two remarks on one thing are two facts.
        groups[key, said[key, each.about]].append(each)
    return [_line(*group) for group in groups.values()]


def _line(worst: Doubt, *others: Doubt) -> Line:
    if not others:
        return Line(str(worst), worst.kind, worst.weighs)
    if all(each.text == worst.text for each in others):
        text = f"{_names([worst, *others])}: {worst.text}"
    else:
        text = f"{worst} Likewise {_names(others)}."
    spelt_out = len(others) >= _MOST_NAMED or any(each.text != worst.text for each in others)
    return Line(text, worst.kind, worst.weighs, tuple(map(str, (worst, *others))) * spelt_out)


def _names(doubts: Iterable[Doubt]) -> str:
    names = [str(each.about) for each in doubts]
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return ("; " if any("," in each for each in names) else ", ").join(names[:_MOST_NAMED]) + more


def stated(doubts: Iterable[Doubt]) -> Warned:
    """The keys of a result."""
    ranked = _ranked(doubts)
    return {
        "warnings": [line.text for line in merged(ranked)],
        "doubts": [
            {
                "kind": each.kind.name.lower(),
                "weight": each.weighs.name.lower(),
                "about": each.about,
                "message": each.text,
            }
            for each in ranked
        ],
    }


def doubts_of(result: Mapping[str, Any]) -> list[Doubt]:
    """Kinds and weights that are missing, or are of a later release, count as a caution."""
    if "doubts" not in result:
        return [Doubt(str(text), Kind.METHOD) for text in result.get("warnings", ())]
    return [
        Doubt(
            str(each["message"]),
            Kind.__members__.get(str(each["kind"]).upper(), Kind.METHOD),
            each["about"],
            Weight.__members__.get(str(each["weight"]).upper(), Weight.CAUTION),
        )
        for each in result["doubts"]
    ]


def add_doubts(result: Warned, *doubts: Doubt) -> None:
    both = stated([*doubts_of(result), *doubts])
    result["warnings"], result["doubts"] = both["warnings"], both["doubts"]


def carried(result: Mapping[str, Any], about: str) -> list[Doubt]:
    """Its warnings, for a result that is made from it."""
    return [Doubt(line.text, line.kind, about, line.weight) for line in lines_of(result)]


def lines_of(result: Mapping[str, Any]) -> list[Line]:
    return merged(doubts_of(result))


def worth_saying(result: Mapping[str, Any]) -> list[str]:
    return [line.text for line in lines_of(result) if line.weight > Weight.TRIVIAL]


def gravest(result: Mapping[str, Any]) -> str | None:
    """For a page or a sheet with room for one serious warning."""
    serious = [line.text for line in lines_of(result) if line.weight is Weight.SERIOUS]
    if not serious:
        return None
    return f"Serious warning{f' (1 of {len(serious)})' * bool(serious[1:])}: {serious[0]}"


def emit(result: Mapping[str, Any]) -> None:
    """Warn the caller of a public function."""
    for text in worth_saying(result):
        warnings.warn(text, HazardmapWarning, stacklevel=3)
