"""The command line. Each command parses, calls the public API and prints."""

import gc
import os
import re
import signal
import sys
import warnings
from itertools import chain
from typing import Any

import click

from hazardmap._cli import (
    calibrate,
    check,
    compare,
    deep_slides,
    example,
    export,
    exposure,
    init,
    models,
    paleo,
    qgis_plugin,
    record,
    refit,
    run,
    runout,
    section,
    threshold,
    transects,
    validate,
    zones,
)
from hazardmap._core.doubts import HazardmapWarning
from hazardmap._core.environment import drop_foreign_settings
from hazardmap._core.errors import HazardmapError, InputError
from hazardmap._core.version import __version__

_JOBS = {
    "Start": (example, init, qgis_plugin),
    "Make a map": (check, run, compare, models),
    "Test it against real landslides": (validate, calibrate),
    "Use it": (runout, exposure, zones, export),
    "Study deep slides and records": (section, transects, deep_slides, record, refit),
    "Work back to a past earthquake": (threshold, paleo),
}


class _Commands(click.Group):
    def main(self, *arguments: Any, **options: Any) -> Any:
        # On Windows click expands even quoted wildcards, and the %words% of a --where.
        return super().main(*arguments, **options | {"windows_expand_args": False})

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if sys.platform == "win32":  # Its shells leave ~ to the program.
            home = os.path.expanduser("~")  # noqa: PTH111, since Path's fails without a home.
            args = [home + each[1:] if re.match(r"~[/\\]", each) else each for each in args]
        return super().parse_args(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for job, modules in _JOBS.items():
            listed = (module.command for module in modules)
            with formatter.section(job):
                formatter.write_dl(
                    [(each.name.ljust(width), each.get_short_help_str(100)) for each in listed]
                )

    def invoke(self, ctx: click.Context) -> Any:
        try:
            # Commands print the warnings of their results themselves.
            with warnings.catch_warnings(action="ignore", category=HazardmapWarning):
                return super().invoke(ctx)
        except HazardmapError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)
        except KeyboardInterrupt:
            resume = " It carries on with --resume." * (
                ctx.invoked_subcommand in ("run", "runout", "deep-slides")
            )
            click.echo(f"Stopped. Any earlier result is whole.{resume}", err=True)
            ctx.exit(130)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="hazardmap")
def commands() -> None:
    """Map where an earthquake will set off landslides.

    \b
    To start:
      hazardmap example east-tennessee demo
      hazardmap run demo/scenario.toml -o demo/result
    """


for _module in chain(*_JOBS.values()):
    commands.add_command(_module.command)


def main() -> None:
    drop_foreign_settings()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Clean up as for Ctrl-C.
    for stream in (sys.stdout, sys.stderr):  # A Windows pipe may not take σ or ≥.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # Our own threads fill the cores, and starting BLAS's costs time in every process.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        commands(prog_name="hazardmap")
    finally:
        gc.freeze()  # Or Python would take a while to collect what is about to vanish.
