"""Names that tell layers, cases and slides apart."""

from collections import Counter
from collections.abc import Iterable, Sequence


def distinct(names: Sequence[str]) -> list[str]:
    """Each repeat gets a number that no other name has.

    >>> distinct(["a", "a", "a (2)"])
    ['a', 'a (3)', 'a (2)']
    """
    given, found = set(names), []
    numbers: Counter[str] = Counter()
    for name in names:
        numbers[name] += 1
        while numbers[name] > 1 and f"{name} ({numbers[name]})" in given:
            numbers[name] += 1
        found.append(name if numbers[name] == 1 else f"{name} ({numbers[name]})")
    return found


def numbered(kind: str, names: Iterable[str | None]) -> list[str]:
    """One that has no name goes by its place, as in "layer 2"."""
    return [name or f"{kind} {number}" for number, name in enumerate(names, start=1)]
