"""Names that tell cases, and transects, apart."""

from collections import Counter
from collections.abc import Sequence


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
