from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import click

import hazardmap
from hazardmap._cli import common
from hazardmap._core.wording import amount

if TYPE_CHECKING:
    from hazardmap._paleo.findings import ThresholdResult

_Key = Literal[
    "critical_acceleration_g", "arias_m_s", "pga_g", "pgv_cm_s", "magnitude", "body_wave_magnitude"
]
_LABELS: dict[_Key, str] = {
    "critical_acceleration_g": "Critical acceleration, g",
    "arias_m_s": "Arias intensity, m/s",
    "pga_g": "PGA, g",
    "pgv_cm_s": "PGV, cm/s",
    "magnitude": "Moment magnitude",
    "body_wave_magnitude": "Body-wave magnitude",
}


def _number(flag: str, name: str, metavar: str, text: str) -> Callable[[Any], Any]:
    return click.option(flag, name, type=float, metavar=metavar, help=text)


@click.command("threshold")
@_number("--critical-acceleration", "critical_acceleration_g", "G", "Of the slope.")
@_number("--factor-of-safety", "factor_of_safety", "FS", "Or this, with --thrust-angle.")
@_number("--thrust-angle", "thrust_angle_deg", "DEG", "The direction in which the slide starts.")
@_number(
    "--critical-displacement",
    "critical_displacement_cm",
    "CM",
    "For failure.  [default: 10]",
)
@_number("--distance", "distance_km", "KM", "To the source.  [default: 5]")
@_number("--arias", "arias_m_s", "M/S", "Instead of a slope: the Arias intensity.")
@_number("--pga", "pga_g", "G", "Instead of a slope: the peak acceleration.")
@_number("--pgv", "pgv_cm_s", "CM/S", "Instead of a slope: the peak velocity.")
@_number("--magnitude", "magnitude", "M", "Alone, it gives the shaking at --distance.")
@click.option("--model", metavar="NAME", help="Displacement model.  [default: jibson-keefer-1994]")
@click.option("--shaking", metavar="NAME", help="Shaking model.  [default: wilson-keefer-1985]")
@_number("--vs30", "vs30_m_s", "M/S", "Of the ground, for shaking models that take it.")
@_number("--rake", "rake_deg", "DEG", "Of the fault, for shaking models that take it.")
@common.json_option
def command(as_json: bool, **options: Any) -> None:
    """The least shaking and magnitude that fail one slope.

    Given the shaking instead, it finds the critical acceleration below which slopes fail.
    """
    given = {name: value for name, value in options.items() if value is not None}
    common.show(hazardmap.threshold(**given), as_json, _print)


def _print(result: "ThresholdResult") -> None:
    def shown(value: float | None) -> str:
        return "none" if value is None else amount(value)

    click.echo(
        f"For {result['critical_displacement_cm']:g} cm of displacement, "
        f"{result['distance_km']:g} km from the source:"
    )
    rows = [
        [label, shown(result[key]), " to ".join(map(shown, result["ranges"].get(key, ())))]
        for key, label in _LABELS.items()
        if result.get(key) is not None or key in result["ranges"]
    ]
    common.print_table(["", "Threshold", "±1 σ of the regression"], rows, "<>>")
