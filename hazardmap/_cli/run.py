from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import hazardmap
from hazardmap._cli import common
from hazardmap._core.errors import percent
from hazardmap._core.wording import amount

if TYPE_CHECKING:
    from hazardmap._maps.summary import Summary


@click.command("run")
@click.argument("scenario", type=common.PATH)
@common.output_option(required=True)
@common.long_run_options("report.html, map.html and map.png")
@common.json_option
def command(scenario: Path, output: Path, as_json: bool, **options: Any) -> None:
    """Make the maps of a scenario."""
    with common.progress_bar() as progress:
        summary = hazardmap.run(scenario, output, progress=progress, **options)
    common.show(summary, as_json, _print, output)


def _print(summary: "Summary") -> None:
    from hazardmap._maps import wording
    from hazardmap._report.forecast import how_bad

    common.print_heading(summary)
    if forecast := summary.get("forecast"):
        _print_answer(wording.HOW_BAD, [*how_bad(forecast), *forecast["basis"]])
        _print_answer(wording.WHERE, [wording.describe_where(forecast)])
    if summary["above_critical_km2"] is not None:
        _print_displacement(summary, summary["above_critical_km2"])
    if "validation" in summary:
        _print_answer("Against the mapped landslides", summary["validation"]["verdict"])
    click.echo()


def _print_answer(question: str, sentences: Iterable[str]) -> None:
    click.secho(f"\n{question}", bold=True)
    for sentence in sentences:
        click.echo(sentence)


def _print_displacement(summary: "Summary", above_km2: float) -> None:
    from hazardmap._maps import wording
    from hazardmap._report.forecast import against_displacement
    from hazardmap._report.hazard_classes import Hazard, hazard_legend

    settings, areas = summary["scenario"]["model"], summary["area_km2"]
    total = sum(areas.values())
    sentences = [
        f"{amount(above_km2)} km² of {amount(total)} km² reach the critical displacement of "
        f"{settings['critical_displacement_cm']:g} cm.",
        *wording.describe_fit(summary),
    ]
    if apart := against_displacement(summary):
        sentences.append(apart.text)
    if periods := wording.describe_periods(summary):
        sentences.append(" ".join(["The classes are those of the first return period.", *periods]))
    if "expected_landslides" in summary:
        sentences.append(wording.describe_expected(summary["expected_landslides"]))
    _print_answer(wording.HOW_FAR, sentences)
    legend = hazard_legend(settings["class_limits_cm"])
    rows = [
        (entry.label, amount(areas[hazard.key]), percent(areas[hazard.key], total))
        for hazard, entry in zip(Hazard, legend, strict=True)
    ]
    common.print_table(("Hazard class", "km²", "Share"), rows, "<>>")
