"""Numbers and results in words, the same on the terminal, on maps and on pages."""

import math
from typing import SupportsFloat

# Regressions were not fitted beyond this, and a slope that has moved so far is no longer a block.
MOST_MEANINGFUL_CM = 100.0


def finite(value: SupportsFloat | None) -> float | None:
    """For JSON, which has no NaN or infinity, and without digits that mean nothing."""
    return None if value is None or not math.isfinite(value) else float(f"{float(value):.7g}")


def amount(value: float, digits: int = 3) -> str:
    """A number to about `digits` significant digits, without an exponent unless it is tiny."""
    if value == 0 or abs(value) < 1e-9:
        return f"{value:.{digits - 1}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def rounded(value: float, digits: int = 2) -> str:
    """As `amount`, but a large number too has only those digits. Two are more than a forecast knows."""
    return amount(float(f"{value:.{digits}g}"), digits)


def displacement_words(displacement_cm: float | None, fails_at_rest: bool = False) -> str:
    """For pages and the terminal. Files keep the number."""
    if fails_at_rest:
        return "fails at rest"
    if displacement_cm is None or math.isnan(displacement_cm):
        return "no result"
    if displacement_cm > MOST_MEANINGFUL_CM:
        return f"over {MOST_MEANINGFUL_CM:g} cm"
    return f"{displacement_cm:.1f} cm"


def tidy(value: float) -> float:
    """Without the last digits, which depend on the order of a sum."""
    return float(f"{value:.9g}")


def five_figures(value: float) -> float:
    """For a total that a model expects."""
    return float(f"{value:.5g}")
