"""Errors, and the means to gather them and warnings so that a user sees all at once."""

import difflib
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from hazardmap._core.doubts import Doubt, Kind, Weight, merged
from hazardmap._core.memory import InMemory

if TYPE_CHECKING:
    from hazardmap._core.arrays import Array

T = TypeVar("T")
TILES_KEPT = "Finished tiles are kept: add --resume to carry on."


class HazardmapError(Exception):
    """Base of every error that hazardmap raises on purpose."""


class InputError(HazardmapError, ValueError):
    """Bad input. Each of `problems` names the file, the cause and the remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n- ".join([f"{len(self.problems)} problems:", *self.problems])


class NoFeaturesError(InputError):
    """Nothing is left to use. Of one part of a file, that is no fault."""


class WorkerInputError(InputError):
    """An input failed on one machine of a cluster, whose own set-up may be at fault."""


def is_known_bad_input(error: BaseException) -> bool:
    """A file that could not be read is not one: a drive that drops out looks just like damage."""
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, OSError | WorkerInputError):
        cause = cause.__cause__
    return isinstance(error, InputError) and cause is None


class OutputError(HazardmapError):
    """A result could not be written. Any earlier result is untouched."""


class InterruptedRunError(OutputError):
    """A run stopped for a reason that may pass, and its finished tiles are kept."""

    def __str__(self) -> str:
        return f"{super().__str__()} {TILES_KEPT}"


@contextmanager
def blame(place: object) -> Iterator[None]:
    """Put `place`, a file or a key, before the message of any input error raised inside."""
    try:
        yield
    except InputError as error:
        if place is None:
            raise
        raise InputError(*(f"{place}: {problem}" for problem in error.problems)) from error


class Review:
    """What reading the inputs turned up: problems, warnings and the files that were read."""

    def __init__(self) -> None:
        self.problems: list[str] = []
        self.doubts: list[Doubt] = []
        self.files: list[Path | InMemory] = []
        self._key: str | None = None
        self._counts: dict[tuple[str | None, ...], tuple[int, int, int | None]] = {}

    @property
    def paths(self) -> list[Path]:
        return [file for file in self.files if isinstance(file, Path)]

    @property
    def warnings(self) -> list[str]:
        return [line.text for line in merged(self.doubts)]

    @contextmanager
    def reading(self, key: str | None) -> Iterator[None]:
        """Note an input error under `key` and carry on after the block."""
        outer, self._key = self._key, key
        try:
            with blame(key):
                yield
        except InputError as error:
            self.problems.extend(error.problems)
        finally:
            self._key = outer

    def warn(
        self,
        message: str,
        kind: Kind,
        *,
        about: str | None = None,
        weight: Weight | None = None,
        size: float = 0.0,
    ) -> None:
        self.add(Doubt(message, kind, about, weight, size))

    def warn_of_some(
        self, affected: "Array", what: str, kind: Kind, *, about: str | None = None, lead: str = ""
    ) -> None:
        """Says "3 of 50 `what`". Where a file is read in parts, each adds to the same warning."""
        key = self._key, about, lead, what
        count, total, place = self._counts.get(key, (0, 0, None))
        if count := count + int(affected.sum()):
            self.warn(f"{lead}{count:,} of {total + affected.size:,} {what}", kind, about=about)
            place = len(self.doubts) - 1 if place is None else place
            self.doubts[place : place + 1] = [self.doubts.pop()]
        self._counts[key] = count, total + affected.size, place

    def forget_counts(self) -> None:
        self._counts.clear()

    def add(self, *doubts: Doubt) -> None:
        for doubt in doubts:
            about = ": ".join(filter(None, (self._key, doubt.about))) or None
            self.doubts.append(replace(doubt, about=about))

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*dict.fromkeys(self.problems))


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `word` most likely stands for."""
    word, names = word.lower(), list(known)
    # The commonest slip is to leave the unit off a key.
    longer = [name for name in names if name.lower().startswith(word + "_")]
    spelt = {name.lower(): name for name in names}
    close = [spelt[name] for name in difflib.get_close_matches(word, spelt, 1, cutoff)]
    return next(iter(longer or close), None)


def suggest(word: str, known: Iterable[str]) -> str:
    names = list(known)
    match = nearest(word, names)
    return f"Did you mean '{match}'?" if match else f"Choose from {listing(names, most=20)}."


def choose(name: str, known: Mapping[str, T]) -> T:
    if name not in known:
        raise InputError(f"{quote(name)} is not known. {suggest(name, known)}")
    return known[name]


def listing(names: Iterable[object], most: int = 30) -> str:
    quoted = [quote(name) for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


def quote(value: object) -> str:
    """A user's value, short and printable enough for a message."""
    text = str(value)
    return repr(text if len(text) <= 80 else text[:77] + "...")


def percent(part: float, whole: float) -> str:
    """A share in words that never rounds some to none, or most to all."""
    share = 100 * part / whole if whole else 0.0
    if 0 < share < 0.1:
        return "under 0.1 %"
    if 99.9 < share < 100:
        return "over 99.9 %"
    return f"{share:.1f} %"


def positive(flag: str, value: float) -> float:
    if not 0 < value < math.inf:
        raise InputError(f"{flag} is {value:g}. Give a number above 0.")
    return value
