from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

import hazardmap
from hazardmap._cli import common
from hazardmap._core.wording import amount

if TYPE_CHECKING:
    from hazardmap._records.findings import RecordResult

_Key = Literal[
    "pga_g", "pgv_cm_s", "arias_m_s", "duration_5_95_s", "bracketed_duration_s", "scale_factor"
]
_MEASURES: dict[_Key, str] = {
    "pga_g": "PGA g",
    "pgv_cm_s": "PGV cm/s",
    "arias_m_s": "Arias m/s",
    "duration_5_95_s": "5–95 % s",
    "bracketed_duration_s": "Bracketed s",
    "scale_factor": "Scaled by",
}
_RESPONSE: dict[Literal["kmax_g", "period_s", "final_vs_m_s", "final_damping"], str] = {
    "kmax_g": "kmax g",
    "period_s": "Period s",
    "final_vs_m_s": "Final Vs m/s",
    "final_damping": "Total damping",
}


@click.command("record")
@common.record_options
@click.option(
    "--scale-to-pga", "scale_to_pga_g", type=float, metavar="G", help="Scale to this PGA."
)
@click.option(
    "--scale-to-arias",
    "scale_to_arias_m_s",
    type=float,
    metavar="M/S",
    help="Or to this Arias intensity.",
)
@click.option(
    "--residual-acceleration",
    "residual_acceleration_g",
    type=float,
    metavar="G",
    help="The critical acceleration at residual strength.",
)
@click.option(
    "--softening-cm",
    type=(float, float),
    metavar="CM CM",
    help="The displacements between which strength falls to the residual.",
)
@click.option(
    "--method",
    default="rigid",
    metavar="NAME",
    help="rigid (the default), or decoupled or coupled for a mass that deforms.",
)
@click.option("--height", "height_m", type=float, metavar="M", help="The mass's thickness.")
@click.option("--vs", "vs_m_s", type=float, metavar="M/S", help="Its shear-wave velocity.")
@click.option(
    "--vs-base", "vs_base_m_s", type=float, metavar="M/S", help="That of the ground below."
)
@click.option("--damping", type=float, metavar="RATIO", help="Its damping, such as 0.05.")
@click.option(
    "--reference-strain",
    "reference_strain_percent",
    type=float,
    metavar="PERCENT",
    help="Make its soil equivalent-linear, with half the stiffness at this strain.",
)
@common.output_option(required=False)
@common.overwrite_option
@common.json_option
def command(files: tuple[str, ...], output: Path | None, as_json: bool, **options: Any) -> None:
    """Intensity measures and sliding-block displacement of strong-motion records.

    With -o, it also writes a table and a figure of each record.
    """
    common.show(hazardmap.record(files, output, **options), as_json, _print, output)


def _print(result: "RecordResult") -> None:
    from hazardmap._records.mass import in_words

    records = result["records"]
    if len(records) == 1 and records[0]["about"]:
        click.echo(records[0]["about"])
    rows = [[each["name"], *(amount(each[key]) for key in _MEASURES)] for each in records]
    common.print_table(["Record", *_MEASURES.values()], rows, "<>>>>>>")
    if result["mass"]:
        click.echo(in_words(result["method"], result["mass"]))
        rows = [
            [each["name"], *(amount(response[key]) for key in _RESPONSE)]
            for each in records
            if (response := each["response"])
        ]
        common.print_table(["Record", *_RESPONSE.values()], rows, "<>>>>")
    rows = [
        [
            each["name"],
            *(amount(moved[key]) for key in ("critical_acceleration_g", "normal_cm", "inverse_cm")),
        ]
        for each in records
        for moved in each["displacements"]
    ]
    if rows:
        common.print_table(["Record", "ac g", "Normal cm", "Inverse cm"], rows, "<>>>")
