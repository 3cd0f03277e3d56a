"""The map and charts of a validation."""

from dataclasses import replace
from itertools import cycle
from typing import TypedDict

import numpy as np
import shapely
from affine import Affine
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter
from rasterio.features import shapes

from hazardmap._engine.layer import Layer, LegendEntry
from hazardmap._geo.grid import Grid
from hazardmap._physics.displacement import failure_probability
from hazardmap._report.canvas import Canvas
from hazardmap._report.charts import LINES, chart, chart_axes
from hazardmap._report.forecast import FORECAST, forecast_layer
from hazardmap._report.impact import IMPACT, YEARLY_IMPACT
from hazardmap._report.layers import LAYERS
from hazardmap._report.legends import WARM, ranges
from hazardmap._report.pictures import Picture, finish, map_axes
from hazardmap._report.result import Result, classes_of
from hazardmap._report.shown import Shown
from hazardmap._report.web.marks import Marks
from hazardmap._validation.cell_counts import Overview
from hazardmap._validation.findings import Findings, FittedCurve
from hazardmap._validation.score import Validation
from hazardmap._validation.scored_maps import MAP
from hazardmap._validation.wording import own_name


def ranking_charts(findings: Findings) -> list[Picture]:
    ours = {"landslide_index": "Landslide index", "landslide_forecast": "Forecast"}
    names = {"map": own_name(findings), **ours} | {
        name: f"{name} alone".capitalize() for name in findings["baselines"]
    }
    pictures = []
    for title, across, label in (
        ("ROC curve", "false_alarm_rate", "Stable cells marked as hazardous"),
        ("Success-rate curve", "area_share", "Share of the map, most hazardous first"),
    ):
        figure, axes = chart_axes()
        lines, others = [], cycle(LINES)
        for name, curve in findings["curves"].items():
            colour, dash = ("black", "-") if name == "map" else next(others)
            width = 2 if name == "map" else 1.3
            lines += axes.plot(curve[across], curve["hit_rate"], c=colour, ls=dash, lw=width)
        lines += axes.plot([0, 1], [0, 1], c="#aaaaaa", lw=0.8)
        axes.set(xlim=(0, 1), ylim=(0, 1.005), xlabel=label, ylabel="Landslide cells caught")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(PercentFormatter(1, symbol=" %"))
        labels = [*(names.get(name, name)[:32] for name in findings["curves"]), "Chance"]
        axes.legend(lines, labels, loc="lower right", fontsize=8, framealpha=0.9, edgecolor="none")
        pictures.append(chart(title, figure))
    return pictures


def failure_chart(curve: FittedCurve) -> Picture:
    points = [point for point in curve["points"] if point["displacement_cm"] > 0]
    displacement_cm, cells, failed = (
        np.array([point.get(key) for point in points], dtype=float)
        for key in ("displacement_cm", "cells", "landslide_cells")
    )
    # Far below the least displacement at which a cell failed there is nothing to see.
    shown = displacement_cm >= displacement_cm[failed > 0].min() / 3
    displacement_cm, cells, share = displacement_cm[shown], cells[shown], (failed / cells)[shown]
    figure, axes = chart_axes(height_in=3.6)
    along_cm = np.geomspace(displacement_cm.min() / 1.3, displacement_cm.max() * 1.3, 200)
    fitted = failure_probability(along_cm, curve["m"], curve["a"], curve["b"])
    axes.plot(along_cm, fitted, "k", lw=1.6, label="Fitted curve")
    for chosen, fill, label in (
        (cells >= 100, LINES[0][0], "Observed"),
        (cells < 100, "white", "Observed, in under 100 cells"),
    ):
        if chosen.any():
            x, y = displacement_cm[chosen], share[chosen]
            axes.plot(x, y, "o", ms=4.5, mfc=fill, mec=LINES[0][0], label=label, clip_on=False)
    axes.set(xscale="log", xlabel="Newmark displacement (cm)", ylabel="Cells with a landslide")
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter(PercentFormatter(1, symbol=" %"))
    axes.legend(loc="upper left", fontsize=8, framealpha=0.9, edgecolor="none")
    return chart("Failure curve", figure)


_MOST_DOTS = 20_000


def landslide_picture(canvas: Canvas, overview: Overview, layer: Layer) -> Picture:
    figure, axes = map_axes(canvas, 7.5)
    handles = canvas.draw(axes, layer)
    if (unscored := ~overview.scored & ~np.isnan(overview.values)).any():
        veil = np.full((*unscored.shape, 4), 0.72, dtype=np.float32)
        veil[..., 3] = 0.8 * unscored
        canvas.overlay(axes, veil, overview.step)
        handles.append(Patch(fc="#c0c0bc", label="Not scored"))
    rows, cols = np.nonzero(overview.failed)
    if rows.size <= _MOST_DOTS:
        x, y = canvas.grid.to_map((cols + 0.5) * overview.step, (rows + 0.5) * overview.step)
        axes.plot(x, y, "o", ms=2 if rows.size < 3000 else 1, mfc="black", mew=0)
    else:
        ink = np.zeros((*unscored.shape, 4), dtype=np.float32)
        ink[..., 3] = 0.75 * overview.failed
        canvas.overlay(axes, ink, overview.step)
    handles.append(Patch(fc="black", label="Landslide"))
    canvas.draw_scale_bar(axes)
    return finish(
        f"The mapped landslides on the {'forecast' if layer.name == FORECAST.name else 'map'}",
        figure,
        handles,
        canvas.merging,
    )


def _quantile_legend(overview: Overview, lower_is_worse: bool) -> tuple[LegendEntry, ...]:
    values = overview.values[~np.isnan(overview.values)]
    shares = np.array([0.4, 0.6, 0.8, 0.9, 0.97])
    found = np.quantile(values, 1 - shares if lower_is_worse else shares) if values.size else [0]
    limits = sorted({float(f"{limit:.4g}") for limit in found})
    colours = WARM[: len(limits) + 1]
    return ranges(limits, colours[::-1] if lower_is_worse else colours, "")


class Figures(TypedDict):
    map: Picture
    ranking: list[Picture]
    failure: Picture | None


def scored_layer(validation: Validation, result: Result | None) -> Layer:
    """The result's own, or else the scored values in classes of their own."""
    findings = validation.findings
    if result and findings["landslide_forecast"]:
        return forecast_layer(result.summary)
    if findings["by_class"]:
        return replace(LAYERS["hazard_class"], legend=tuple(classes_of(result).values()))
    if result and result.is_of_runout:
        return YEARLY_IMPACT if result.summary["impact"]["per_year"] else IMPACT
    if result:
        return LAYERS["displacement"]
    legend = _quantile_legend(validation.overview, findings["lower_is_worse"])
    return Layer(MAP, findings["map"], "", "The map that was scored", legend)


def landslide_marks(validation: Validation | None, grid: Grid) -> list[Marks]:
    if not validation:
        return []
    if validation.landslides is not None:
        return [Marks.of("Mapped landslides", validation.landslides, {"number": "number"})]
    failed, step = validation.overview.failed, validation.overview.step
    traced = shapes(failed.astype(np.uint8), failed, transform=grid.transform * Affine.scale(step))
    outlines = np.array([shapely.geometry.shape(each) for each, _ in traced], object)
    title = (
        "Cells with a landslide"
        if step == 1
        else f"Blocks of {step} × {step} cells with a landslide"
    )
    return [Marks.plain(title, outlines, grid.crs)]


def validation_figures(validation: Validation, result: Result | None, shown: Shown) -> Figures:
    findings, curve = validation.findings, validation.findings["failure_curve"]
    return {
        "map": landslide_picture(
            Canvas(shown), validation.overview, scored_layer(validation, result)
        ),
        "ranking": ranking_charts(findings),
        "failure": failure_chart(curve) if curve else None,
    }
