from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import hazardmap
from hazardmap._cli import common

if TYPE_CHECKING:
    from hazardmap._records.findings import RefitResult


@click.command("refit")
@common.record_options
@common.output_option(required=False)
@common.overwrite_option
@common.json_option
def command(files: tuple[str, ...], output: Path | None, as_json: bool, **options: Any) -> None:
    """Fit log D = A log Ia + B ac + C to a set of records.

    The critical accelerations are by default the paper's, 0.02 to 0.4 g. With -o, it writes a
    figure and a fit.json that a scenario can name as its displacement model.
    """
    common.show(hazardmap.refit(files, output, **options), as_json, _print, output)


def _print(fit: "RefitResult") -> None:
    rows = [
        [name, *(f"{values[key]:.3f}" for key in ("a", "b", "c", "sigma"))]
        for name, values in (("This fit", fit), ("Jibson and Keefer (1994)", fit["paper"]))
    ]
    common.print_table(["log D = A log Ia + B ac + C", "A", "B", "C", "σ"], rows, "<>>>>")
    click.echo(
        f"R² {fit['r_squared']:.2f}, on {len(fit['points'])} points from {len(fit['records'])} "
        f"records. Blocks that did not move are left out: {fit['zeros_left_out']}."
    )
