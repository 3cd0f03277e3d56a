"""Figures of records, after figures 15 and 20 of Jibson and Keefer (1994)."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator

from hazardmap._core.arrays import Array
from hazardmap._core.wording import amount
from hazardmap._formats.records.record import Record
from hazardmap._physics.displacement import (
    AC,
    ARIAS,
    DEFAULT_DISPLACEMENT_MODEL,
    DISPLACEMENT_MODELS,
    jibson_keefer_form,
)
from hazardmap._records.block import Block
from hazardmap._records.findings import Fit
from hazardmap._report.canvas import figure_style
from hazardmap._report.charts import chart_axes


def _colours(count: int) -> Array:
    return matplotlib.colormaps["viridis"](np.linspace(0.1, 0.85, count))


def write_slide_figure(
    path: Path,
    record: Record,
    factor: float,
    critical_g: Sequence[float],
    block: Block,
    method: str,
) -> None:
    values = record.acceleration_g
    times_s = np.arange(values.size) * record.dt_s
    with figure_style():
        figure = Figure((9, 7.5 if critical_g else 3), layout="constrained")
        panels = figure.subplots(3 if critical_g else 1, sharex=True, squeeze=False)[:, 0]
        if block.mass:
            panels[0].plot(times_s, values, c="#aaaaaa", lw=0.6, label="Ground")
        mean = "Mean of the mass, with no slip" if block.mass else None
        panels[0].plot(times_s, block.mean_acceleration_g(record), "k", lw=0.6, label=mean)
        if block.mass:
            panels[0].legend(loc="upper right", ncols=2, frameon=False)
        for each, colour in zip(critical_g, _colours(len(critical_g)), strict=True):
            for sign, dash, name in ((1, "-", "normal"), (-1, "--", "inverse")):
                found = block.slide(sign * values, record.dt_s, each)
                look: dict[str, Any] = {"c": colour, "ls": dash, "lw": 1.1}
                panels[0].plot(times_s, sign * found.critical_g, **look)
                panels[1].plot(times_s, found.velocity_cm_s, **look)
                label = f"ac {each:g} g, {name}: {amount(found.total_cm)} cm"
                panels[2].plot(times_s, found.displacement_cm, label=label, **look)
        shaking = "Acceleration (g)" if block.mass else "Ground acceleration (g)"
        labels = (shaking, "Block velocity (cm/s)", "Block displacement (cm)")
        for axes, label in zip(panels, labels, strict=False):
            axes.set(ylabel=label, xlim=(0, times_s[-1]))
            axes.grid(color="#e4e4e4", lw=0.6)
        panels[-1].set_xlabel("Time (s)")
        if critical_g:
            panels[1].set_title(method, loc="left", fontsize="medium")
            lines, columns = panels[2].get_lines(), min(len(critical_g), 4)
            figure.legend(handles=lines, loc="outside lower center", ncols=columns, frameon=False)
        scaled = f", scaled by {factor:.3g}" if factor != 1 else ""
        panels[0].set_title(f"{record.name}{scaled}\n{record.about[:110]}".strip(), loc="left")
        figure.savefig(path, dpi=140)


def write_fit_figure(path: Path, fit: Fit) -> None:
    model = jibson_keefer_form("", fit["a"], fit["b"], fit["c"], fit["sigma"], {}, "")
    paper = DISPLACEMENT_MODELS[DEFAULT_DISPLACEMENT_MODEL]
    levels = sorted({point["critical_acceleration_g"] for point in fit["points"]})
    along = np.array(fit["fitted_ranges"]["arias_m_s"])
    with figure_style():
        figure, axes = chart_axes(7.5, 6)
        for number, (level, colour) in enumerate(zip(levels, _colours(len(levels)), strict=True)):
            points = [point for point in fit["points"] if point["critical_acceleration_g"] == level]
            x, y = ([point[key] for point in points] for key in ("arias_m_s", "displacement_cm"))
            axes.plot(x, y, "os^Dv<>P"[number % 8], c=colour, ms=5, label=f"ac {level:g} g")
            for each, dash in ((model, "-"), (paper, ":")):
                median_cm = each.scatter({ARIAS: along, AC: np.asarray(level)}).median_cm
                axes.plot(along, median_cm, dash, c=colour, lw=1.2)
        axes.plot([], [], "k-", lw=1.2, label="This fit")
        axes.plot([], [], "k:", lw=1.2, label="Equation 8")
        axes.set(xscale="log", yscale="log", xlabel="Arias intensity (m/s)")
        axes.set_ylabel("Newmark displacement (cm)")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(FuncFormatter(lambda *_: ""))
        figure.legend(loc="outside right center", frameon=False)
        axes.set_title(
            f"{model.equation}\nσ {fit['sigma']:.2f}, R² {fit['r_squared']:.2f}; "
            f"{len(fit['points'])} points from {len(fit['records'])} records",
            loc="left",
        )
        figure.savefig(path, dpi=140)
