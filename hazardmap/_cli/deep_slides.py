from pathlib import Path
from typing import Any

import click

import hazardmap
from hazardmap._cli import common


@click.command("deep-slides")
@click.argument("file", type=common.PATH)
@common.output_option(required=True)
@common.long_run_options("report.html and map.html")
@common.json_option
def command(file: Path, output: Path, as_json: bool, **options: Any) -> None:
    """Find the deep slides of a whole DEM, in three dimensions."""
    with common.progress_bar() as progress:
        result = hazardmap.deep_slides(file, output, progress=progress, **options)
    common.show(result, as_json, common.print_verdict, output)
