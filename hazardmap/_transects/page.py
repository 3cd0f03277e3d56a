"""The report of the transects: a strip chart, a map and the worst sections."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Literal

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from hazardmap._core.errors import Review
from hazardmap._core.wording import MOST_MEANINGFUL_CM, displacement_words
from hazardmap._report.canvas import HALO, Canvas, figure_style
from hazardmap._report.charts import LINES, chart
from hazardmap._report.pages import write_page
from hazardmap._report.pictures import Picture, finish, map_axes
from hazardmap._report.result import Result
from hazardmap._report.saved_layers import MAIN_LAYERS, saved_layers
from hazardmap._report.shown import Shown
from hazardmap._report.web.marks import Marks, of_earthquakes
from hazardmap._report.web.page import write_map_page
from hazardmap._sections.figure import section_picture
from hazardmap._transects.findings import Transect, TransectsResult
from hazardmap._transects.gis import Drawn
from hazardmap._transects.stability import Analysed, analyse_section

_MOST_DRAWN = 5
_Charted = Literal["factor_of_safety", "critical_acceleration_g", "displacement_cm"]


def write_transects_report(
    path: Path, result: TransectsResult, analysed: Sequence[Analysed], drawn: Drawn
) -> None:
    worst = _worst(analysed)
    shown, tables = Shown.of_folder(path.parent, drawn.grid), drawn.tables
    facts = {
        "static_factor_of_safety": "FS",
        "critical_acceleration_g": "ac {} g",
        "displacement_cm": "{} cm",
    }
    marks = [
        Marks.of("Transects", tables["transects"], facts | {"problem": "no result:"}, "#666666"),
        Marks.of("Slides", tables["band"], facts | {"slide_depth_m": "{} m deep"}),
        *of_earthquakes(result["earthquakes"]),
    ]
    layers = saved_layers(Result(path.parent, result), [*MAIN_LAYERS, *result["layers"]])
    write_map_page(path.parent, result, shown, layers, marks, about=result["verdict"])
    with figure_style():
        pictures = [
            _strip_chart(result),
            _map(shown, drawn, [each.findings for each in worst]),
        ]
        sections = [_section(each) for each in worst]
    write_page(
        path,
        "_transects/templates/transects.html",
        it=result,
        pictures=pictures,
        worst=worst,
        sections=sections,
        is_pseudo_static=_is_pseudo_static(result),
        displacement_words=displacement_words,
    )


def _is_pseudo_static(result: TransectsResult) -> bool:
    return any(result["scenario"]["seismic"].values())


def _worst(analysed: Sequence[Analysed]) -> list[Analysed]:
    """Without next neighbours, which would show the same slide again."""
    solved = [n for n, each in enumerate(analysed) if each.findings["slide"]]
    chosen: list[int] = []
    for n in sorted(solved, key=lambda n: analysed[n].findings["critical_acceleration_g"] or 0):
        if len(chosen) < _MOST_DRAWN and not (
            analysed[n].findings["line"] and {n - 1, n + 1} & {*chosen}
        ):
            chosen.append(n)
    return [analysed[n] for n in chosen]


def _section(transect: Analysed) -> Picture:
    assert transect.section
    slide = transect.findings["slide"]
    assert slide
    profile, cases = analyse_section(transect.section, Review())
    slides = [
        (
            f"Slide: ac {each['critical_acceleration_g']:.3f} g, "
            f"static FS {each['static_factor_of_safety']:.2f}",
            each["surface"],
        )
        for each in transect.findings["slides"][:_MOST_DRAWN]
    ]
    return section_picture(transect.section["title"], profile, cases, slide["case"], slides)


def _strip_chart(result: TransectsResult) -> Picture:
    """Several lines stand end to end."""
    found = result["transects"]
    panels: dict[_Charted, str] = {
        "factor_of_safety": "Pseudo-static FS" if _is_pseudo_static(result) else "Factor of safety",
        "critical_acceleration_g": "Critical acceleration (g)",
    }
    if result["earthquakes"]:
        panels["displacement_cm"] = "Displacement (cm)"
    figure = Figure((8, 1.8 * len(panels) + 0.4), layout="constrained")
    all_axes, start_km = figure.subplots(len(panels), sharex=True), 0.0
    for line, group in groupby(found, lambda each: each["line"]):
        own = list(group)
        x = (
            start_km + np.array([each["along_m"] for each in own], float) / 1000
            if line
            else np.arange(len(own)) + 1
        )
        start_km = x[-1] + (x[1] - x[0] if x.size > 1 else 0.1)
        for axes, key in zip(all_axes, panels, strict=True):
            values = np.array([each[key] for each in own], float)
            values = np.minimum(values, MOST_MEANINGFUL_CM) if key == "displacement_cm" else values
            axes.plot(x, values, ".-" if line else "o", c=LINES[0][0], lw=0.9, ms=3)
            if key == "factor_of_safety":
                axes.plot(
                    x[np.isnan(values)],
                    0 * x[np.isnan(values)] + 0.04,
                    "x",
                    c="#777777",
                    transform=axes.get_xaxis_transform(),
                )
    limits = (1, 0, result["scenario"]["model"]["critical_displacement_cm"])
    for axes, label, limit in zip(all_axes, panels.values(), limits, strict=False):
        axes.axhline(limit, c="#bd0026", lw=0.8)
        axes.set(ylabel=label)
        axes.grid(color="#e4e4e4", lw=0.6)
    safeties = [each["factor_of_safety"] for each in found if each["factor_of_safety"]]
    # Level ground gives values that would flatten the rest.
    if max(safeties) > (most := max(3.0, 2 * float(np.median(safeties)))):
        all_axes[0].set_ylim(min(0.8, min(safeties) - 0.1), most)
    if result["earthquakes"]:
        all_axes[2].set_yscale("symlog", linthresh=1)
        all_axes[2].set_ylim(bottom=0)
        all_axes[2].yaxis.set_major_formatter(
            FuncFormatter(
                lambda value, _: f"{value:g}" + " or more" * bool(value >= MOST_MEANINGFUL_CM)
            )
        )
    all_axes[-1].set_xlabel(
        "Distance along the line (km)" if found[0]["line"] else "Transect, in the file's order"
    )
    return chart(
        "Along the bluff" + " (a cross is no result)" * (len(safeties) < len(found)), figure
    )


def _map(shown: Shown, drawn: Drawn, worst: Sequence[Transect]) -> Picture:
    canvas, lines = Canvas(shown), drawn.tables["transects"]
    figure, axes = map_axes(canvas, 7.5)
    handles = canvas.draw(axes, drawn.layer)
    traces = [shapely.get_coordinates(each) for each in lines.geometry]
    axes.add_collection(LineCollection(traces, colors="#666666", lw=0.2, zorder=2), autolim=False)
    slides = shapely.get_rings(shapely.get_parts(drawn.tables["band"].geometry.array))
    outlines = [shapely.get_coordinates(each) for each in slides]
    axes.add_collection(LineCollection(outlines, colors="k", lw=0.5, zorder=3), autolim=False)
    handles.append(
        Patch(fc="w", ec="k", lw=0.8, label="Outlined: the likeliest slide of each slope")
    )
    for each in worst:
        end = traces[list(lines["name"]).index(each["name"])][-1]
        axes.annotate(
            each["name"][:30], (end[0], end[1]), weight="bold", fontsize=8, path_effects=HALO
        )
    canvas.draw_scale_bar(axes)
    return finish(
        "Each place by the weakest surface beneath it",
        figure,
        handles,
        canvas.merging,
    )
