from pathlib import Path
from typing import Any

import click

import hazardmap
from hazardmap._cli import common


@click.command("runout")
@click.argument("result")
@common.output_option(required=True)
@click.option(
    "--from",
    "start",
    type=click.Choice(["forecast", "displacement"]),
    help="Where slides start.  [default: forecast; for deep slides, displacement]",
)
@click.option(
    "--sources", metavar="FILE", help="Points, polygons or a mask that are taken to fail."
)
@common.vector_options("sources")
@click.option(
    "--type",
    "slide_type",
    type=click.Choice(["dry", "wet", "debris-flow", "rock-avalanche"]),
    default="dry",
    show_default=True,
    help="The kind of slide.",
)
@click.option("--volume-m3", type=float, metavar="M3", help="One size for every slide.")
@click.option(
    "--reach-angle",
    "reach_angle_deg",
    type=float,
    metavar="DEG",
    help="One angle from crown to toe, with no scatter.",
)
@click.option("--dem", metavar="FILE", help="Heights to run over.  [default: the result's]")
@common.long_run_options("report.html and map.html")
@common.json_option
def command(result: str, output: Path, sources: str | None, as_json: bool, **options: Any) -> None:
    """Map the chance that ground is hit by a slide.

    RESULT is the folder of a map, transects or deep slides. With --sources it may be a DEM.
    """
    file = None
    if sources is not None:
        file = common.vector_file([sources], "sources", options)
    elif any([options.pop("layer"), options.pop("crs")]):
        raise hazardmap.InputError(
            "--layer and --crs are for the --sources. Add them, or leave those out."
        )
    with common.progress_bar() as progress:
        found = hazardmap.runout(result, output, sources=file, progress=progress, **options)
    common.show(found, as_json, common.print_verdict, output)
