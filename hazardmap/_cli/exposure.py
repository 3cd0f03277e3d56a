from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import hazardmap
from hazardmap._cli import common
from hazardmap._core.wording import amount, displacement_words, rounded

if TYPE_CHECKING:
    from hazardmap._exposure.findings import Exposure, Worst
    from hazardmap._exposure.hits.findings import Hits


@click.command("exposure")
@click.argument("result", type=common.PATH)
@click.argument("assets", nargs=-1, required=True)
@common.output_option(required=True)
@click.option("--by", metavar="FIELD", help="Also give the totals for each value of this field.")
@click.option(
    "--sum",
    "sum_field",
    metavar="FIELD",
    help="Add up this field by class, such as people or value.",
)
@click.option(
    "--buffer-m",
    type=float,
    default=0,
    metavar="M",
    help="Take the worst ground within this distance. Not runout.",
)
@click.option(
    "--map",
    "hazard_map",
    default="displacement",
    metavar="LAYER",
    help="Such as displacement_2475y.  [default: displacement]",
)
@common.vector_options("assets")
@common.overwrite_option
@common.workers_option
@common.json_option
def command(
    result: Path, assets: tuple[str, ...], output: Path, as_json: bool, **options: Any
) -> None:
    """Measure roads, buildings or people by hazard class, or by what hits them.

    ASSETS holds lines, points or polygons, or is a raster of people in each cell. It may be
    several sheets.
    """
    file = common.vector_file(assets, "assets", options)
    with common.progress_bar() as progress:
        found = hazardmap.exposure(result, file, output, progress=progress, **options)
    common.show(found, as_json, _print_either, output)


def _print_either(found: Any) -> None:
    common.print_heading(found)
    click.echo(found["made_from"])
    (_print_hits if "hit" in found else _print)(found)


def _print_hits(found: "Hits") -> None:
    click.echo("\n".join(["", *found["verdict"][-len(found["hit"]) :], ""]))
    chance = "yearly rate" if found["per_year"] else "chance"
    for rank, each in enumerate(found["worst_stretches"][:5], start=1):
        click.echo(
            f"{rank}. {each['name']}: {amount(1000 * each['length_km'])} m from km {each['from_km']:.2f}, "
            f"cut with a {chance} of {rounded(each['chance_cut'])}"
        )
    for rank, each in enumerate(found["worst_assets"][:5], start=1):
        click.echo(f"{rank}. {each['name']}: hit with a {chance} of {rounded(each['chance_hit'])}")


def _print(found: "Exposure") -> None:
    from hazardmap._exposure.findings import MEASURES, structure_words

    totals = {key: found[key] for key in MEASURES if key in found}
    rows = [
        [key.replace("_", " ").capitalize(), *(amount(each[key]) for each in totals.values())]
        for key in next(iter(totals.values()))
    ]
    headings = (f"sum of {found['sum_field']}" if key == "sum" else key for key in totals)
    common.print_table(("Hazard class", *headings), rows, "<" + ">" * len(totals))
    for rank, each in enumerate(found["worst_stretches"][:5], start=1):
        click.echo(
            f"{rank}. {each['name']}{structure_words(each)}: "
            f"{amount(1000 * each['length_km'])} m from km {each['from_km']:.2f}, {_worst_ground(each)}"
        )
    for rank, each in enumerate(found["worst_assets"][:5], start=1):
        click.echo(f"{rank}. {each['name']}: {_worst_ground(each)}")


def _worst_ground(row: "Worst") -> str:
    fails_at_rest = row["hazard_class"] == "statically_unstable"
    words = displacement_words(row["worst_displacement_cm"], fails_at_rest)
    return f"up to {words}" if words[0].isdigit() else words
