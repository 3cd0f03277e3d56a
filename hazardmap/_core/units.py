"""The units that files state, in the spellings that they use.

A general library of units would take g for grams, gal for gallons and cms for centimetres, and would
not turn a density into a unit weight. So each kind of quantity lists its own.
"""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hazardmap._core.errors import InputError, quote

GRAVITY_M_S2 = 9.80665
GRAVITY_CM_S2 = 100 * GRAVITY_M_S2
_FOOT_M, _INCH_M, _POUND_KN = 0.3048, 0.0254, 0.45359237 * GRAVITY_M_S2 / 1000

_WORDS = (
    (r"\bus[ _-]*(survey[ _-]*)?f(oo|ee)?t\b|\bf(oo|ee)?t[ _-]*\(?us\b\)?", "usft"),
    (r"(international )?f(oo|ee)t", "ft"),
    (r"%|per ?cent(age)?( of)?", "pct"),
    (r"°|º|˚|degrees?|degs\b", "deg"),
    (r" squared", "2"),
    (r"\bper\b", "/"),
    (r"met(re|er)s?", "m"),
    (r"sec(ond)?s?", "s"),
    (r"inch(es)?", "in"),
    (r"radians?", "rad"),
    (r"pascals?", "pa"),
    (r"newtons?", "n"),
    (r"pounds?|lb[sf]", "lb"),
    (r"kilo", "k"),
    (r"mega|milli", "m"),
    (r"centi", "c"),
    (r"deci(?=m\b)", "d"),
    (r"\bsq(uare)?\.? ?(ft|in|c?m)\b", r"\g<2>2"),
    (r"\bcu(bic)?\.? ?(ft|c?m)\b", r"\g<2>3"),
    (r"\bgals\b", "gal"),
    (r"\bg's\b", "g"),
    (r"\bcc\b", "cm3"),
    (r"/ ?s ?/ ?s", "/s2"),
    (r"(?<=[a-z])(\^|\*\*)?[-− ]1\b", ""),
)
_CYRILLIC = {"кпа": "kpa", "мпа": "mpa", "кн": "kn", "град": "deg", "см": "cm", "м": "m", "с": "s"}
_LOGARITHM = re.compile(r"(ln|log_?10)\s*[( _]\s*(.+?)\s*\)?")


def _squeezed(unit: str) -> str:
    """One spelling for `m/s²`, `m s-2`, `M/SEC/SEC` and `m_s2`."""
    text = unicodedata.normalize("NFKC", unit.replace("º", "°").replace("˚", "°")).casefold()
    text = text.replace("_", " ")
    text = re.sub(r"[а-я]+", lambda word: _CYRILLIC.get(word[0], word[0]), text)
    for pattern, word in _WORDS:
        text = re.sub(pattern, word, text)
    return re.sub(r"[\s_/^*·.()\[\]−-]+", "", text)


@dataclass(frozen=True)
class Conversion:
    """From a stated unit to ours."""

    factor: float = 1.0
    log_base: float | None = None

    def __call__(self, values: Any) -> Any:
        return (self.log_base**values if self.log_base else values) * self.factor

    def agrees_with(self, other: "Conversion") -> bool:
        """The two kinds of foot differ by 2 in a million, and count as one."""
        same_size = math.isclose(self.factor, other.factor, rel_tol=1e-5)
        return same_size and self.log_base == other.log_base


@dataclass(frozen=True, eq=False)
class Units:
    """The units of one kind of quantity, with the size of each in ours."""

    kind: str
    sizes: Mapping[str, float]
    # Other names for those in `sizes`, which messages leave out.
    aliases: Mapping[str, str]

    @cached_property
    def _names(self) -> dict[str, str]:
        names = {**self.aliases, **{name: name for name in self.sizes}}
        return {_squeezed(spelling): name for spelling, name in names.items()}

    def name(self, unit: str) -> str | None:
        """Our spelling of a unit of this kind."""
        return self._names.get(_squeezed(unit[:80]))

    def find(self, unit: str) -> Conversion | None:
        """None if it is no unit of this kind. `ln(g)` and `log10(g)` are units too."""
        base = None
        if logarithm := _LOGARITHM.fullmatch(unit.strip().lower()[:80]):
            base, unit = math.e if logarithm[1] == "ln" else 10.0, logarithm[2]
        name = self.name(unit)
        return None if name is None else Conversion(self.sizes[name], base)

    def conversion(self, unit: str) -> Conversion:
        if (found := self.find(unit)) is None:
            raise InputError(
                f"{quote(unit)} is not a known unit of {self.kind}. Use {self.choices}."
            )
        return found

    def counted_in(self, unit: str) -> "Units":
        sizes = {name: size / self.sizes[unit] for name, size in self.sizes.items()}
        return Units(self.kind, sizes, self.aliases)

    @property
    def choices(self) -> str:
        *others, last = self.sizes
        return f"{', '.join(others)} or {last}" if others else last


LENGTH = Units(
    "length",
    {"m": 1, "dm": 0.1, "cm": 0.01, "mm": 0.001, "km": 1000}
    | {"ft": _FOOT_M, "us-ft": 1200 / 3937, "in": _INCH_M, "mi": 5280 * _FOOT_M},
    dict.fromkeys(("masl", "m amsl", "m above sea level", "m above mean sea level"), "m")
    | {"mile": "mi", "miles": "mi"},
)
ANGLE = Units(
    "angle",
    {"deg": 1, "rad": 180 / math.pi},
    dict.fromkeys(("dd", "decimal degrees", "arc degree"), "deg"),
)
STRESS = Units(
    "stress",
    {"kPa": 1, "Pa": 1e-3, "MPa": 1e3, "bar": 100}
    | {"psf": _POUND_KN / _FOOT_M**2, "ksf": 1000 * _POUND_KN / _FOOT_M**2}
    | {"tsf": 2000 * _POUND_KN / _FOOT_M**2, "psi": _POUND_KN / _INCH_M**2}
    | {"kg/cm2": 10 * GRAVITY_M_S2, "t/m2": GRAVITY_M_S2},
    {"kN/m2": "kPa", "N/m2": "Pa", "MN/m2": "MPa", "N/mm2": "MPa", "lb/ft2": "psf"}
    | {"lb/in2": "psi", "kip/ft2": "ksf", "kgf/cm2": "kg/cm2", "tf/m2": "t/m2"},
)
UNIT_WEIGHT = Units(
    "unit weight",
    {"kN/m3": 1, "N/m3": 1e-3, "MN/m3": 1e3}
    | {"pcf": _POUND_KN / _FOOT_M**3, "kcf": 1000 * _POUND_KN / _FOOT_M**3}
    | {"kg/m3": GRAVITY_M_S2 / 1000, "g/cm3": GRAVITY_M_S2},
    {"lb/ft3": "pcf", "t/m3": "g/cm3", "tf/m3": "g/cm3", "Mg/m3": "g/cm3", "kg/dm3": "g/cm3"},
)
# The weight of a slice is that of a unit length along the slope, whether its heading says so or not.
LINE_LOAD = Units(
    "weight",
    {"kN/m": 1, "N/m": 1e-3, "MN/m": 1e3}
    | {"lb/ft": _POUND_KN / _FOOT_M, "kip/ft": 1000 * _POUND_KN / _FOOT_M},
    {"kN": "kN/m", "lb": "lb/ft", "kip": "kip/ft", "kips": "kip/ft", "kips/ft": "kip/ft"},
)
ACCELERATION = Units(
    "acceleration",
    {"g": 1, "%g": 0.01, "mg": 0.001}
    | {
        f"{length}/s2": LENGTH.sizes[length] / GRAVITY_M_S2
        for length in ("m", "cm", "mm", "ft", "in")
    },
    {"gal": "cm/s2", "gn": "g", "fraction of g": "g"},
)
SPEED = Units(
    "speed",
    {f"{length}/s": LENGTH.sizes[length] for length in ("m", "cm", "mm", "km", "ft", "in")},
    {"kine": "cm/s", "fps": "ft/s"},
)
TIME = Units("time", {"s": 1, "ms": 0.001}, {})
_PLAIN = ("1", "-", "ratio", "share", "m/m", "none", "unitless", "dimensionless", "0-1")
SHARE = Units("share", {"fraction": 1, "%": 0.01}, dict.fromkeys(_PLAIN, "fraction"))
# A slope is an angle or a rise over run, and the one is no multiple of the other.
GRADIENT = Units(
    "gradient",
    {"gradient": 1, "percent": 0.01},
    dict.fromkeys((*_PLAIN, "ft/ft", "rise/run", "tangent"), "gradient")
    | {"percent rise": "percent"},
)


def is_unit(text: str) -> bool:
    """Whether it plainly is one, of whatever kind."""
    kinds = (LENGTH, ANGLE, STRESS, UNIT_WEIGHT, LINE_LOAD, ACCELERATION, SPEED)
    return text == "%" or any(units.find(text) for units in kinds)
