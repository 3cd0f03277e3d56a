from pathlib import Path
from typing import Any

import click

import hazardmap
from hazardmap._cli import common


@click.command("transects")
@click.argument("file", type=common.PATH)
@common.output_option(required=True)
@common.overwrite_option
@common.workers_option
@common.json_option
def command(file: Path, output: Path, as_json: bool, **options: Any) -> None:
    """Find the deep slides along a bluff, on sections cut from a DEM."""
    with common.progress_bar() as progress:
        result = hazardmap.transects(file, output, progress=progress, **options)
    common.show(result, as_json, common.print_verdict, output)
