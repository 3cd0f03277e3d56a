"""Regressions for Newmark displacement. One entry holds all that is known of a model.

D is in cm, ac and PGA in g, Ia in m/s, PGV in cm/s, and r = ac / PGA. Arrays keep their precision.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._physics.shaking import PAPER, Ranges, outside

LN10 = math.log(10)
AC, ARIAS, PGA, PGV, M = "critical_acceleration_g", "arias_m_s", "pga_g", "pgv_cm_s", "magnitude"
RATIO = "critical_acceleration_ratio"
_SECOND_HAND = "; coefficients as in SLAMMER and other programs, not read in the paper"

# Arrays by the names in a model's `inputs`.
Predictors = Mapping[str, Array]
Relation = Callable[[Predictors], Any]


class Scatter(NamedTuple):
    """With probability `moving`, D is lognormal; otherwise it is zero."""

    ln_median_cm: Array
    sigma_ln: Array | float
    moving: Array | float

    @property
    def median_cm(self) -> Array:
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(self.ln_median_cm))

    def exceedance(self, critical_cm: Array | float) -> Array:
        """P(D ≥ critical)."""
        from scipy.special import ndtr

        return np.asarray(
            self.moving * ndtr((self.ln_median_cm - np.log(critical_cm)) / self.sigma_ln)
        )


@dataclass(frozen=True)
class DisplacementModel:
    name: str
    equation: str
    inputs: tuple[str, ...]
    source: str
    ln_median_cm: Relation
    sigma: str
    sigma_ln: Relation
    fitted_ranges: Ranges = field(default_factory=dict)
    moving: Relation | None = None
    # If D is a power of Arias intensity and depends on no other shaking, that power.
    arias_exponent: float | None = None
    # Our own limits, where no source was found.
    assumed_ranges: Ranges = field(default_factory=dict)

    def scatter(self, predictors: Predictors) -> Scatter:
        # No shaking gives log 0 or r = ∞, and so no displacement.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ln_median = np.asarray(self.ln_median_cm(predictors))
            if PGA in self.inputs and not (shaken := predictors[PGA] != 0).all():
                ln_median = np.where(shaken | np.isnan(predictors[AC]), ln_median, -np.inf)
            moving = self.moving(predictors) if self.moving else 1.0
            return Scatter(ln_median, self.sigma_ln(predictors), moving)

    def outside_range(self, predictors: Predictors) -> Array:
        ranges = {**self.assumed_ranges, **self.fitted_ranges}
        if RATIO in ranges and {AC, PGA} <= predictors.keys():
            with np.errstate(divide="ignore", invalid="ignore"):
                predictors = {**predictors, RATIO: _ratio(predictors)}
        return outside(ranges, predictors)


def failure_probability(displacement_cm: Array, m: float, a: float, b: float) -> Array:
    """The share of cells that fail, P = m [1 − exp(−a D^b)] (Jibson, Harp and Michael 2000)."""
    with np.errstate(over="ignore"):
        return np.asarray(-m * np.expm1(-a * displacement_cm**b))


FAILURE_CURVES = {
    "northridge": {
        "m": 0.335,
        "a": 0.048,
        "b": 1.565,
        "displacement": "jibson-2000",
        "cell_size_m": 10,
    }
}


def _ratio(p: Predictors) -> Any:
    return np.minimum(p[AC] / p[PGA], 1)


def _still_from_one(r: Any) -> Any:
    """−∞ where PGA does not exceed ac, and 0 elsewhere."""
    return np.where(r >= 1, r.dtype.type(-np.inf), r.dtype.type(0))


def _signed(coefficient: float) -> str:
    return f"{'−' if coefficient < 0 else '+'} {abs(coefficient):.3f}"


def _log_model(name: str, equation: str, sigma: float, **more: Any) -> DisplacementModel:
    return DisplacementModel(
        name, equation, sigma=f"{sigma:g} in log D", sigma_ln=lambda _: sigma * LN10, **more
    )


def jibson_keefer_form(
    name: str, a: float, b: float, c: float, sigma: float, ranges: Ranges, source: str
) -> DisplacementModel:
    """log D = A log Ia + B ac + C."""
    return _log_model(
        name,
        f"log D = {a:.3f} log Ia {_signed(b)} ac {_signed(c)}",
        sigma,
        inputs=(AC, ARIAS),
        source=source,
        ln_median_cm=lambda p: b * LN10 * p[AC] + (a * np.log(p[ARIAS]) + c * LN10),
        fitted_ranges=ranges,
        arias_exponent=a,
    )


def _power_form(
    name: str, a: float, b: float, c: float, sigma: float, **more: Any
) -> DisplacementModel:
    return _log_model(
        name,
        f"log D = {a:.3f} log Ia {_signed(b)} log ac {_signed(c)}",
        sigma,
        inputs=(AC, ARIAS),
        ln_median_cm=lambda p: a * np.log(p[ARIAS]) + c * LN10 + b * np.log(p[AC]),
        arias_exponent=a,
        **more,
    )


def _ratio_form(
    name: str, c: float, a: float, b: float, per_magnitude: float, sigma: float, **more: Any
) -> DisplacementModel:
    def ln_median(p: Predictors) -> Any:
        r, constant = _ratio(p), c + (per_magnitude * p[M] if per_magnitude else 0)
        return a * np.log(1 - r) + b * np.log(r) + LN10 * constant

    equation = f"log D = {c:.3f} {_signed(a)} log(1 − r) {_signed(b)} log r".replace("-", "−")
    return _log_model(
        name,
        equation + (f" {_signed(per_magnitude)} M" if per_magnitude else ""),
        sigma,
        inputs=(AC, PGA, M) if per_magnitude else (AC, PGA),
        ln_median_cm=ln_median,
        **more,
    )


def _polynomial(r: Any, *coefficients: float) -> Any:
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * r + coefficient
    return total


def _quartic(p: Predictors, *coefficients: float) -> Any:
    r = _ratio(p)
    return _polynomial(r, *coefficients) + _still_from_one(r)


def _arias_and_ratio(p: Predictors) -> Any:
    r = _ratio(p)
    return 0.561 * np.log(p[ARIAS]) - 3.833 * np.log(r) - 1.474 * LN10 + _still_from_one(r)


def _bray_travasarou(p: Predictors) -> Any:
    ac, pga = np.log(p[AC]), np.log(p[PGA])
    shaking = pga * (3.04 - 0.244 * pga) + 0.278 * (p[M] - 7) - 0.22
    return shaking + ac * (-2.83 - 0.333 * ac + 0.566 * pga)


def _bray_travasarou_moving(p: Predictors) -> Any:
    from scipy.special import ndtr

    return ndtr(-1.76 - 3.22 * np.log(p[AC]) + 3.52 * np.log(p[PGA]))


def _bray_form(
    name: str, median: Sequence[float], moving: Sequence[float], sigma: float, **more: Any
) -> DisplacementModel:
    """Bray and Macedo's form at a period of zero. Coefficients are in the equation's order."""

    def ln_median(p: Predictors) -> Any:
        constant, a, aa, ap, b, bb, m = median
        ac, pga = np.log(p[AC]), np.log(p[PGA])
        return constant + m * p[M] + pga * (b + bb * pga) + ac * (a + aa * ac + ap * pga)

    def probability(p: Predictors) -> Any:
        from scipy.special import ndtr

        return ndtr(_polynomial(np.log(p[AC]), *moving[:3]) + moving[3] * np.log(p[PGA]))

    def written(coefficients: Sequence[float], digits: int, *terms: str) -> str:
        rest = (f"{c:+.{digits}f} {term}" for c, term in zip(coefficients[1:], terms, strict=True))
        signed = " ".join(f"{each[0]} {each[1:]}" for each in rest)
        return f"{coefficients[0]:.{digits}f} {signed}".replace("-", "−")

    ln_d = written(median, 3, "ln ac", "ln² ac", "ln ac ln PGA", "ln PGA", "ln² PGA", "M")
    z = written(moving, 2, "ln ac", "ln² ac", "ln PGA")
    return DisplacementModel(
        name,
        f"ln D = {ln_d}, given movement; P(movement) = Φ({z})",
        (AC, PGA, M),
        ln_median_cm=ln_median,
        sigma=f"{sigma:g} in ln D",
        sigma_ln=lambda _: sigma,
        moving=probability,
        **more,
    )


JIBSON_KEEFER = (1.460, -6.642, 1.546, 0.409)
_JIBSON_2007 = f"Jibson (2007){_SECOND_HAND}"
_JIBSON_2007_RANGES = {AC: (0.05, 0.40), M: (5.3, 7.6)}
_RATHJE_RANGES = {AC: (0.05, 0.30)}
# Assumed where no range was found: generous bounds on what crustal earthquakes have recorded.
_ANY_AC = {AC: (0.02, 0.40)}
_ANY_ARIAS, _ANY_PGA, _ANY_PGV = {ARIAS: (0, 25)}, {PGA: (0, 2)}, {PGV: (0, 300)}
_ANY_M = {M: (5, 7.9)}
DEFAULT_DISPLACEMENT_MODEL = "jibson-keefer-1994"
_MODELS = (
    jibson_keefer_form(
        DEFAULT_DISPLACEMENT_MODEL,
        *JIBSON_KEEFER,
        {AC: (0.02, 0.40), ARIAS: (0.2, 10.0), M: (5.8, 7.5)},  # M from its Table 4.
        f"Equation 8 of {PAPER}",
    ),
    _power_form(
        "jibson-2000",
        *(1.521, -1.993, -1.546, 0.375),
        fitted_ranges={AC: (0.02, 0.40)},
        assumed_ranges={M: (5, 7.6), **_ANY_ARIAS},
        source=f"Jibson, Harp and Michael (2000){_SECOND_HAND}",
    ),
    _ratio_form(
        "jibson-2007-pga",
        *(0.215, 2.341, -1.438, 0, 0.510),
        fitted_ranges=_JIBSON_2007_RANGES,
        assumed_ranges=_ANY_PGA,
        source=f"Equation 6 of {_JIBSON_2007}",
    ),
    _ratio_form(
        "jibson-2007-pga-m",
        *(-2.710, 2.335, -1.478, 0.424, 0.454),
        fitted_ranges=_JIBSON_2007_RANGES,
        assumed_ranges=_ANY_PGA,
        source=f"Equation 7 of {_JIBSON_2007}",
    ),
    _power_form(
        "jibson-2007-arias",
        *(2.401, -3.481, -3.230, 0.656),
        assumed_ranges=_JIBSON_2007_RANGES | _ANY_ARIAS,
        source=f"Equation 9 of {_JIBSON_2007}",
    ),
    _log_model(
        "jibson-2007-arias-pga",
        "log D = 0.561 log Ia − 3.833 log r − 1.474",
        0.616,
        inputs=(AC, ARIAS, PGA),
        source=f"Equation 10 of {_JIBSON_2007}",
        ln_median_cm=_arias_and_ratio,
        assumed_ranges=_JIBSON_2007_RANGES | _ANY_ARIAS | _ANY_PGA,
    ),
    _ratio_form(
        "ambraseys-menu-1988",
        *(0.90, 2.53, -1.09, 0, 0.30),
        fitted_ranges={RATIO: (0.1, 1), M: (6.6, 7.3)},
        assumed_ranges=_ANY_AC | _ANY_PGA,
        source=f"Ambraseys and Menu (1988){_SECOND_HAND}",
    ),
    DisplacementModel(
        "bray-travasarou-2007",
        "ln D = −0.22 − 2.83 ln ac − 0.333 ln² ac + 0.566 ln ac ln PGA + 3.04 ln PGA "
        "− 0.244 ln² PGA + 0.278 (M − 7), given movement; "
        "P(movement) = Φ(−1.76 − 3.22 ln ac + 3.52 ln PGA)",
        (AC, PGA, M),
        f"Bray and Travasarou (2007), for a rigid mass{_SECOND_HAND}",
        _bray_travasarou,
        "0.66 in ln D",
        lambda _: 0.66,
        moving=_bray_travasarou_moving,
        assumed_ranges={**_ANY_AC, M: (5, 7.6), **_ANY_PGA},
    ),
    _bray_form(
        "bray-macedo-2019",
        (-4.684, -2.482, -0.244, 0.344, 2.649, -0.090, 0.603),
        (-2.48, -2.97, -0.12, 2.78),
        0.72,
        assumed_ranges={**_ANY_AC, **_ANY_M, **_ANY_PGA},
        source="Bray and Macedo (2019), for a rigid mass and ordinary crustal motions; "
        "coefficients as in OpenSRA and the R package newmark, not read in the paper",
    ),
    _bray_form(
        "bray-macedo-travasarou-2018",
        # pyGEEMs has −3.535 for −3.353, which puts one of the paper's examples 50 % too high.
        (-5.864, -3.353, -0.390, 0.538, 3.060, -0.225, 0.550),
        (-2.64, -3.20, -0.17, 2.91),
        0.73,
        assumed_ranges={**_ANY_AC, M: (7, 9), **_ANY_PGA},
        source="Bray, Macedo and Travasarou (2018), for a rigid mass and subduction interface "
        "earthquakes; coefficients as in the R package newmark and pyGEEMs, not read in the paper",
    ),
    DisplacementModel(
        "saygili-rathje-2008-pga",
        "ln D = 5.52 − 4.43 r − 20.39 r² + 42.61 r³ − 28.74 r⁴ + 0.72 ln PGA",
        (AC, PGA),
        f"Saygili and Rathje (2008){_SECOND_HAND}",
        lambda p: _quartic(p, 5.52, -4.43, -20.39, 42.61, -28.74) + 0.72 * np.log(p[PGA]),
        "1.13 in ln D",
        lambda _: 1.13,
        _RATHJE_RANGES,
        assumed_ranges={**_ANY_M, **_ANY_PGA},
    ),
    DisplacementModel(
        "saygili-rathje-2008-pga-pgv",
        "ln D = −1.56 − 4.58 r − 20.84 r² + 44.75 r³ − 30.50 r⁴ − 0.64 ln PGA + 1.55 ln PGV",
        (AC, PGA, PGV),
        f"Saygili and Rathje (2008){_SECOND_HAND}",
        lambda p: (
            _quartic(p, -1.56, -4.58, -20.84, 44.75, -30.50)
            - 0.64 * np.log(p[PGA])
            + 1.55 * np.log(p[PGV])
        ),
        "0.405 + 0.524 r in ln D",
        lambda p: _polynomial(_ratio(p), 0.405, 0.524),
        _RATHJE_RANGES,
        assumed_ranges={**_ANY_M, **_ANY_PGA, **_ANY_PGV},
    ),
    DisplacementModel(
        "rathje-saygili-2009",
        "ln D = 4.89 − 4.85 r − 19.64 r² + 42.49 r³ − 29.06 r⁴ + 0.72 ln PGA + 0.89 (M − 6)",
        (AC, PGA, M),
        f"Rathje and Saygili (2009){_SECOND_HAND}",
        lambda p: (
            _quartic(p, 4.89, -4.85, -19.64, 42.49, -29.06)
            + 0.72 * np.log(p[PGA])
            + 0.89 * (p[M] - 6)
        ),
        "0.732 + 0.789 r − 0.539 r² in ln D",
        lambda p: _polynomial(_ratio(p), 0.732, 0.789, -0.539),
        _RATHJE_RANGES,
        assumed_ranges={**_ANY_M, **_ANY_PGA},
    ),
)
DISPLACEMENT_MODELS = {model.name: model for model in _MODELS}
