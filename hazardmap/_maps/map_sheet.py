"""map.png: the forecast, or else the hazard classes, on one sheet that can stand by itself."""

import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hazardmap._core.errors import percent
from hazardmap._core.wording import amount
from hazardmap._maps.summary import Summary
from hazardmap._maps.wording import describe_classes
from hazardmap._report.canvas import Canvas, figure_style
from hazardmap._report.earthquakes import describe_causes, describe_earthquakes
from hazardmap._report.forecast import forecast_layer, how_bad
from hazardmap._report.hazard_classes import Hazard, hazard_legend
from hazardmap._report.layers import LAYERS
from hazardmap._report.shown import Shown

_WIDTH_IN = 9.0


def write_map(path: Path, shown: Shown, summary: Summary) -> None:
    canvas = Canvas(shown)
    with figure_style():
        height_in = min(max(_WIDTH_IN * canvas.height_to_width, 2), 9.5)
        figure = Figure((_WIDTH_IN, height_in))
        axes = figure.add_axes((0, 0, 1, 1))
        title, handles = _draw(canvas, axes, summary)
        handles += canvas.draw_epicentres(axes, summary["earthquakes"])
        canvas.draw_scale_bar(axes)
        axes.legend(
            handles=handles,
            title=title,
            title_fontproperties={"weight": "bold"},
            alignment="left",
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            frameon=False,
            labelspacing=0.9,
            handleheight=1.8,
        )
        axes.set_title(_wrap(summary["title"], 70), loc="left", fontsize=14, weight="bold", pad=10)
        axes.annotate(
            "\n".join(
                _wrap(line, 150) for line in filter(None, [*_caption(summary), canvas.merging])
            ),
            (0, 0),
            (0, -24),
            xycoords="axes fraction",
            textcoords="offset points",
            va="top",
            fontsize=8.5,
            linespacing=1.5,
        )
        figure.savefig(
            path, dpi=150, bbox_inches="tight", pad_inches=0.25, pil_kwargs={"compress_level": 3}
        )


def _draw(canvas: Canvas, axes: Axes, summary: Summary) -> tuple[str, list[Any]]:
    """Returns the legend's title and entries."""
    if "forecast" in summary:
        layer = forecast_layer(summary)
        return layer.title, canvas.draw(axes, layer)
    legend = hazard_legend(summary["scenario"]["model"]["class_limits_cm"])
    handles = canvas.draw(axes, replace(LAYERS["hazard_class"], legend=legend))
    for handle, hazard in zip(handles, Hazard, strict=False):
        handle.set_label(f"{handle.get_label()}\n{amount(summary['area_km2'][hazard.key])} km²")
    return describe_classes(summary).replace(" Newmark", "\nNewmark"), handles


def _wrap(text: str, width: int) -> str:
    return textwrap.fill(text, width, max_lines=8)


def _caption(summary: Summary) -> list[str]:
    cells, grid = summary["cells"], summary["grid"]
    version = summary["versions"]["hazardmap"]
    earthquakes = describe_earthquakes(summary)
    if forecast := summary.get("forecast"):
        return [
            " ".join(how_bad(forecast)),
            *filter(None, [summary["note"]]),
            " ".join([f"{describe_causes(summary)}.", *forecast["basis"]]),
            f"Cells of {amount(max(grid['cell_size_m']))} m in {grid['crs']}. The forecast takes no "
            f"strengths, and knows nothing of the rock or the weather. hazardmap {version}.",
        ]
    return [
        *filter(None, [summary["note"]]),
        f"{earthquakes}. Displacement by {summary['displacement_model']}, extrapolated on "
        f"{percent(cells['outside_fitted_range'], cells['valid'])} of the map.",
        f"Cells of {amount(max(grid['cell_size_m']))} m in {grid['crs']}. Displacement is an index "
        f"of where slides start, not of how far they run. hazardmap {version}.",
    ]
