from pathlib import Path
from typing import Any

import click

import hazardmap
from hazardmap._cli import common


@click.command("export")
@click.argument("result", type=common.PATH)
@click.option(
    "-o",
    "--output",
    type=common.PATH,
    required=True,
    metavar="FILE",
    help="A .kmz or .mbtiles to write.",
)
@click.option(
    "--map", "hazard_map", metavar="LAYER", help="[default: the one that the result opens on]"
)
@click.option("--overwrite", is_flag=True, help="Replace that file.")
@common.workers_option
@common.json_option
def command(result: Path, output: Path, as_json: bool, **options: Any) -> None:
    """Write one layer for Google Earth or for a field app."""
    with common.progress_bar() as progress:
        found = hazardmap.export(result, output, progress=progress, **options)
    common.show(found, as_json, common.print_heading)
    if not as_json:
        click.echo(f"Wrote {output}.")
