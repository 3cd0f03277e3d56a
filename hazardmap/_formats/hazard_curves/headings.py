"""What the words of a heading or a title say: the measure, how often, the statistic and the unit."""

import re
import unicodedata
from typing import Literal, NamedTuple

from hazardmap._core.errors import InputError, quote
from hazardmap._core.units import ACCELERATION, is_unit

PGA, MEAN = "PGA", "mean"
NUMBER = r"\d*[.,]?\d+(?:e[+-]?\d+)?"
YEARS = r"(?:years?|yrs?|y|a)\b"
_PGA = (
    r"pga|peak (?:ground |horizontal )*acc[a-z]*|a ?max|ag|p?sa ?\(?(?:t ?= ?)?0(?:\.0+)?(?: ?s)?\)"
)
_OTHER = (
    r"(?:avg ?|p)?s[adv] ?(?:\([^)]*\)|\d+p\d+|\d*\.?\d+(?: ?s\b)?)?|pg[vd]|mmi|cav|arias|ia"
    r"|spectral(?: acc[a-z]*)?|velocity|displacement|vertical"
    r"|t ?= ?(?=[\d.]*[1-9])\d\.\d+(?: ?s)?|(?=[\d.]*[1-9])[\d.]+ ?(?:s|sec|hz)"
)
MEASURE = re.compile(rf"(?<![a-z\d./])(?:(?P<pga>{_PGA})|{_OTHER})(?![a-z])")
_Kind = Literal["return period", "probability", "rate"]
_KINDS: dict[_Kind, str] = {
    "return period": r"return|recurrence|\b1 in [xny]\b|\b(m?rp|tr|ari|mri)\b",
    "probability": r"\b(annual)?prob(abilit(y|ies)|s)?\b|\b(a?poes?|pe|aep|ape|chance)(?![a-z])"
    r"|(%|\bpct) in \d",
    "rate": r"\b((annual)?(rates?|freq(uency|uencies)?)|m?af(o?e)?|mar|lambda|λ)\b",
}
_YEARLY = rf"annual|yearly|(per |/ ?){YEARS}|\b(aep|ape|apoes?)\b"
_STATISTIC = re.compile(
    r"\b(median|(?:quantile|fractile|percentile|rlz|branch|[pq]) ?-?\d[\d.]*|std|sigma|lower|upper"
    r"|\d[\d.]* ?(?:th|st|nd|rd|%)(?: ?(?:percentile|fractile|ile))?)(?![a-z])"
)
_DAMPING = re.compile(r"\d+ ?%[ -]?damp\w*")
_MULTIPLE = re.compile(
    r"10 ?(\^|\*\*|-) ?[-(]?\d|\de[+-]?\d|[x×*] ?10|\b(k(yrs?|a|y)|thousands?|permille)\b|‰"
    r"|\b(log ?(10)?|ln)\b"
)


class Frequency(NamedTuple):
    kind: _Kind
    # The span that a probability or a rate is for.
    years: float | None = None
    in_percent: bool = False


def plain(text: str) -> str:
    """`ReturnPeriod_yr` becomes `return period yr`, and `2,475 years` loses its comma."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text))
    text = re.sub(r"(?i)(?<![\d.,])([1-9]\d{0,2})[, ](\d{3})(?=[ -]?y(?:ea)?r)", r"\1\2", text)
    text = re.sub(r"(?i)\bper century\b", "per 100 years", text)
    text = re.sub(r"(?i)(?<![a-z])(c?m)ps2\b", r"\1/s2", text)
    return " ".join(text.casefold().replace("_", " ").replace("−", "-").split())


def number(text: str) -> float:
    return float(text.replace(",", "."))


def measures_in(text: str) -> list[str]:
    found = MEASURE.finditer(plain(text))
    return list(dict.fromkeys(PGA if each["pga"] else each[0].upper() for each in found))


def measure_in(text: str) -> str | None:
    """Another measure outweighs PGA, as in `SA (PGA-scaled)`."""
    found = measures_in(text)
    return next((each for each in found if each != PGA), next(iter(found), None))


def frequency_in(text: str) -> Frequency | None:
    text = plain(text)
    kind = next((kind for kind, words in _KINDS.items() if re.search(words, text)), None)
    if kind == "return period" or re.fullmatch(r"((period|t) )?[(\[]?(years?|yrs?)[)\]]?", text):
        return Frequency("return period")
    span = re.search(rf"(?<![\d.])({NUMBER})[ -]?{YEARS}", text)
    span = span or re.search(r"\b(?:poe|pe|in) ?([1-9]\d*)\b(?![.,]\d)", text)
    years = number(span[1]) if span else 1.0 if re.search(_YEARLY, text) else None
    unlabelled = _STATISTIC.sub(" ", _DAMPING.sub(" ", text))
    in_percent = bool(re.search(r"(%|\bpct\b|\bper ?cent\b)(?! ?g\b|ile)", unlabelled))
    if not kind and "exceed" in text:
        kind = "rate" if years == 1 and not in_percent else "probability"
    return Frequency(kind, years, in_percent) if kind else None


def refuse_multiple(heading: str, frequency: Frequency) -> None:
    """As in `Rate (10^-3)`, where it is anyone's guess whether to multiply or to divide."""
    text = plain(heading)
    in_spans = frequency.kind == "return period" and re.search(rf"\d ?{YEARS}", text)
    if in_spans or _MULTIPLE.search(text):
        raise InputError(
            f"{quote(heading)} seems to hold multiples. Write the numbers out, and take the factor "
            "out of the heading."
        )


def statistic_in(text: str) -> str | None:
    text = MEASURE.sub(" ", _DAMPING.sub(" ", plain(text)))
    if found := _STATISTIC.search(text):
        return found[0]
    return MEAN if re.search(r"\b(mean|average|total|all sources|combined)\b", text) else None


def names_shaking(text: str) -> bool:
    """Whether it heads levels of shaking, of whatever measure."""
    words = r"\b(ground motions?|gm|imls?|levels?|acc(el[a-z]*)?|intensity|amplitude|shaking)\b"
    return bool(measure_in(text) or re.search(words, plain(text)) or ACCELERATION.find(plain(text)))


def unit_in(text: str) -> str | None:
    """The unit of acceleration that it states. One of another kind is refused."""
    text = plain(text)
    bracketed = [each.strip() for each in re.findall(r"[(\[]((?:[^()\[\]]|\(\w+\))+)[)\]]", text)]
    words = re.sub(r"[(),;\[\]]", " ", text).split()
    runs = (" ".join(words[n : n + size]) for size in (3, 2, 1) for n in range(len(words)))
    for each in bracketed:
        is_multiple = re.fullmatch(r"[x×]? ?\d[\d.e^-]* ?g", each)
        if is_multiple or is_unit(each) or each == "%":
            ACCELERATION.conversion(each)  # Refuses any but an acceleration.
    return next(filter(ACCELERATION.find, [*bracketed, *runs]), None)
