"""Options and output that mean the same in every command."""

import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import reduce
from pathlib import Path
from typing import Any, TypeVar

import click

from hazardmap._core.doubts import worth_saying

R = TypeVar("R", bound=Mapping[str, Any])
P = TypeVar("P", str, Path)

# Whether a path exists is for the readers to say, in their own words.
PATH = click.Path(path_type=Path, readable=False)

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."
)
overwrite_option = click.option(
    "--overwrite", is_flag=True, help="Replace the files that hazardmap wrote there before."
)
workers_option = click.option(
    "--workers",
    type=click.IntRange(min=1),
    metavar="N",
    help="Threads to use.  [default: one a core, at most 8]",
)


def output_option(*, required: bool) -> Callable[[Any], Any]:
    return click.option(
        "-o", "--output", type=PATH, required=required, metavar="DIR", help="Folder to write."
    )


def _stacked(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda command: reduce(lambda it, option: option(it), reversed(options), command)


def long_run_options(report_files: str) -> Callable[[Any], Any]:
    """Those of a command that maps tile by tile."""
    return _stacked(
        click.option("--layers", metavar="A,B", help="Write only these rasters."),
        click.option(
            "--no-report",
            "report",
            is_flag=True,
            callback=lambda _, __, is_given: not is_given,
            help=f"Leave out {report_files}.",
        ),
        overwrite_option,
        workers_option,
        click.option("--scheduler", metavar="ADDRESS", help="Compute on this Dask cluster."),
        click.option("--resume", is_flag=True, help="Carry on a run that was interrupted."),
        click.option(
            "--sheet-size",
            type=int,
            metavar="CELLS",
            help="Write each layer as Cloud Optimized GeoTIFF sheets under a VRT.",
        ),
    )


def vector_options(what: str) -> Callable[[Any], Any]:
    return _stacked(
        click.option("--layer", metavar="NAME", help=f"Of the {what}, if their file has several."),
        click.option("--crs", metavar="CRS", help=f"Of the {what}, if their file has none."),
        click.option("--where", metavar="SQL", help=f"A condition that chooses {what}."),
    )


def vector_file(sheets: Sequence[str], what: str, options: dict[str, Any]) -> dict[str, Any]:
    """One file or several sheets, with --layer and --crs, which it takes out of the `options`."""
    from hazardmap._formats.settings.load import file_argument

    given = list(sheets) if sheets[1:] else sheets[0]
    return file_argument(given, what, layer=options.pop("layer"), crs=options.pop("crs"))


def expand_wildcards(_: click.Context, __: click.Parameter, given: Sequence[P]) -> tuple[P, ...]:
    """For an argument that takes many files, since the shells of Windows expand nothing."""
    return tuple(file for each in given for file in _matches(each) or [each])


def _matches(pattern: P) -> list[P]:
    from hazardmap._formats.archives import stored_files

    path = Path(pattern)
    if not re.search(r"[*?\[]", str(path)) or os.path.lexists(path):
        return []
    try:  # A wildcard inside an archive is the reader's, and so is saying that nothing matches.
        return [type(pattern)(file) for file in stored_files(path) if file not in path.parents]
    except (OSError, ValueError):
        return []


record_options = _stacked(
    click.argument("files", nargs=-1, required=True, callback=expand_wildcards),
    click.option(
        "--critical-acceleration",
        "critical_acceleration_g",
        type=float,
        multiple=True,
        metavar="G",
        help="Of a block to slide. Repeat it for several.",
    ),
    click.option(
        "--units",
        metavar="UNIT",
        help="Such as g, m/s2 or cm/s2, for a file that does not say.",
    ),
    click.option("--dt", "dt_s", type=float, metavar="S", help="For a file with no times."),
    click.option("--channel", metavar="NAME", help="A number or name, for a file with several."),
    click.option(
        "--stations",
        type=PATH,
        metavar="XML",
        help="StationXML, for miniSEED or SAC in counts.",
    ),
)


def show(
    result: R,
    as_json: bool,
    for_people: Callable[[R], None],
    output: Path | None = None,
) -> None:
    for warning in worth_saying(result):
        click.echo(f"Warning: {warning}", err=True)
    if as_json:
        click.echo(json.dumps(result, indent=2, allow_nan=False))
    else:
        for_people(result)
        if output:
            click.echo(_what_to_open(output, result["files"]))


def _what_to_open(folder: Path, files: Sequence[str]) -> str:
    uses = {
        "report.html": "Read {}.",
        "map.html": "Open {} in a browser.",
        "map.qgz": "Open {} in QGIS.",
    }
    said = [use.format(folder / name) for name, use in uses.items() if name in files]
    return "\n".join([f"Wrote {folder}."] * ("report.html" not in files) + said)


def print_heading(result: Mapping[str, Any]) -> None:
    click.secho(result["title"], bold=True)
    if result.get("note"):
        click.echo(result["note"])


def print_verdict(result: Mapping[str, Any]) -> None:
    print_heading(result)
    for sentence in filter(None, [result.get("made_from"), *result["verdict"]]):
        click.echo(sentence)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], align: str) -> None:
    """`align` has < or > for each column. Nothing is ever cut to fit."""
    lines = [list(headings), *rows]
    widths = [max(len(line[column]) for line in lines) for column in range(len(headings))]
    click.echo()
    for number, line in enumerate(lines):
        cells = (f"{cell:{a}{width}}" for cell, a, width in zip(line, align, widths, strict=True))
        click.secho("  ".join(cells).rstrip(), bold=number == 0)
    click.echo()


def _progress_line(stage: str, done: int, total: int) -> None:
    click.echo(f"Progress: {done}/{total} {stage}", err=True)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    if os.environ.get("_HAZARDMAP_PROGRESS_LINES"):  # Private: the QGIS plugin reads these.
        yield _progress_line
        return

    from rich.console import Console
    from rich.progress import Progress, TaskID

    bars = Progress(console=Console(stderr=True), redirect_stdout=False)
    tasks: dict[str, TaskID] = {}

    def update(stage: str, done: int, total: int) -> None:
        if stage not in tasks:
            bars.start()
            tasks[stage] = bars.add_task(stage)
        bars.update(tasks[stage], completed=done, total=total)

    try:
        yield update
    finally:
        if tasks:
            bars.stop()
