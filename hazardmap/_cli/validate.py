from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import hazardmap
from hazardmap._cli import common

if TYPE_CHECKING:
    from hazardmap._validation.findings import ValidationResult


@click.command("validate")
@click.argument("hazard_map", metavar="MAP")
@click.argument("inventory", nargs=-1, required=True)
@click.option("--mapped-area", metavar="FILE", help="Where landslides were looked for.")
@common.output_option(required=False)
@click.option("--beside", metavar="RASTER", multiple=True, help="Score this on the same cells too.")
@click.option(
    "--source-area",
    type=click.Choice(["whole", "upper"]),
    help="The part of each polygon that counts as failed.  [default: whole]",
)
@click.option(
    "--upper-share", type=float, metavar="SHARE", help="The share that is upper.  [default: 0.5]"
)
@click.option("--dem", metavar="FILE", help="Heights for the upper part.  [default: the result's]")
@click.option(
    "--threshold",
    type=float,
    metavar="VALUE",
    help="Count hits and misses at this map value.  [default: the critical displacement]",
)
@click.option("--lower-is-worse", is_flag=True, help="For a raster such as a factor of safety.")
@click.option(
    "--block-size-km",
    type=float,
    metavar="KM",
    help="For the bootstrap.  [default: about 100 blocks]",
)
@common.vector_options("landslides")
@common.overwrite_option
@common.workers_option
@common.json_option
def command(
    hazard_map: str, inventory: tuple[str, ...], output: Path | None, as_json: bool, **options: Any
) -> None:
    """Score a result folder, or any raster, against mapped landslides.

    INVENTORY may be several sheets. Any file can also be given with the keys that it takes in a
    scenario, as in "{ path = 'map.asc', crs = 'EPSG:4326' }".
    """
    file = common.vector_file(inventory, "inventory", options)
    with common.progress_bar() as progress:
        findings = hazardmap.validate(hazard_map, file, output, progress=progress, **options)
    common.show(findings, as_json, _print, output)


def _print(findings: "ValidationResult") -> None:
    from hazardmap._validation.wording import failure_curve_setting, other_layers, own_name

    title = f"{findings['map']} against {findings['inventory']}"
    common.print_heading({"title": title, "note": findings["note"]})
    if findings["made_from"]:
        click.echo(findings["made_from"])
    click.echo(f"{findings['cells']:,} cells, {findings['landslide_cells']:,} with a landslide.")
    others = {f"{name} alone".capitalize(): auc for name, auc in findings["baselines"].items()}
    scores = {name: each["auc"] for name, each in other_layers(findings).items()}
    scores[own_name(findings)] = findings["auc"]
    scores |= others | findings["beside"]
    common.print_table(("Map", "AUC"), [(name, f"{auc:.3f}") for name, auc in scores.items()], "<>")
    for sentence in findings["verdict"]:
        click.echo(sentence)
    if curve := findings["failure_curve"]:
        click.echo(f"For a scenario's [model]: {failure_curve_setting(curve)}")
