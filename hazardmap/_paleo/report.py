"""The page of a back-analysis."""

from collections.abc import Sequence
from itertools import cycle, product
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from hazardmap._core.wording import displacement_words
from hazardmap._geo.geodesy import to_map
from hazardmap._geo.grid import Grid, Tile
from hazardmap._paleo.bounds import bounding
from hazardmap._paleo.chain import Chain
from hazardmap._paleo.epicentres import Epicentres, credible_region
from hazardmap._paleo.estimate import Estimate
from hazardmap._paleo.findings import StudyResult
from hazardmap._paleo.gis import SOURCE_LAYERS, probability_layer
from hazardmap._paleo.reach import Reach
from hazardmap._paleo.sites.slopes import Slopes
from hazardmap._paleo.source import SourceMap
from hazardmap._report.canvas import HALO, Canvas, figure_style
from hazardmap._report.charts import LINES, chart, chart_axes
from hazardmap._report.pages import write_page
from hazardmap._report.pictures import Picture, finish, map_axes
from hazardmap._report.shown import Shown

_EVIDENCE = {"reach": "Reach of the slides", "slopes": "Measured slopes", "combined": "Together"}
_MOST_CURVES = 12


def write_study_report(
    path: Path,
    result: StudyResult,
    sites: Sequence[Slopes],
    chain: Chain,
    source: SourceMap | None,
    estimate: Estimate | None,
) -> None:
    with figure_style():
        curves = _curves(result, chain)
        leading = [_magnitude_chart(estimate), _place_picture(estimate, sites)] if estimate else []
        maps = (
            [_source_picture(source, name, sites, chain) for name in source.layers]
            if source
            else []
        )
    write_page(
        path,
        "_paleo/templates/study.html",
        it=result,
        curves=curves,
        maps=maps,
        leading=leading,
        shaking=chain.shaking,
        displacement_words=displacement_words,
    )


def _magnitude_chart(estimate: Estimate) -> Picture:
    figure, axes = chart_axes(7, 2.6)
    found, step = estimate.magnitude, estimate.magnitudes[1] - estimate.magnitudes[0]
    for (name, curve), (colour, dash) in zip(estimate.curves.items(), LINES, strict=False):
        look: dict[str, Any] = (
            {"c": "black"} if name == found["method"] else {"c": colour, "ls": dash}
        )
        axes.plot(estimate.magnitudes, curve / step, label=_EVIDENCE[name], **look)
    span = "Above the lower bound" if found["is_lower_bound"] else "90 % interval"
    axes.axvspan(*found["interval"], fc="#dddddd", alpha=0.6, zorder=0, label=span)
    axes.set(xlabel=found["scale"], ylabel="Probability density", ylim=(0, None))
    axes.legend(frameon=False, fontsize=8)
    return chart("How large the earthquake was", figure)


def _place_picture(estimate: Estimate, sites: Sequence[Slopes]) -> Picture:
    """Cropped to the slides and the likely epicentres."""
    grid, reach, probability = estimate.epicentres.grid, estimate.reach, estimate.probability
    if probability is None:
        assert reach
        grid = Epicentres(reach.longitude, reach.latitude, reach.findings["reach_km"] / 2).grid
        shown = grid.whole
    else:
        rows, cols = np.nonzero(credible_region(probability, 0.99))
        about: Sequence[Reach | Slopes] = [reach] if reach else sites
        places = np.hstack([(each.longitude, each.latitude) for each in about])
        col, row = grid.to_cell(*to_map(grid, *places))
        box = Tile.about(np.column_stack([np.r_[cols, col], np.r_[rows, row]]).astype(int))
        shown = box.padded(3 + max(box.shape) // 8).overlap(grid.whole) or grid.whole
    arrays = (
        {} if probability is None else {"source_probability": probability[shown.within(grid.whole)]}
    )
    canvas = Canvas(Shown.of_arrays(grid.window(shown), arrays), 800)
    figure, axes = map_axes(canvas, 6.5)
    if probability is None:
        canvas.overlay(axes, np.ones((1, 1, 3)))
        is_partial = estimate.magnitude["is_lower_bound"]
        title = "The mapped part of the source zone" if is_partial else "The source zone"
        handles = []
    else:
        layer = probability_layer(probability)
        title = layer.title
        handles = canvas.draw(axes, layer)[:0:-1]
    _draw_sites(axes, canvas.grid, sites, None)
    if reach:
        x, y = to_map(canvas.grid, *shapely.get_coordinates(reach.zone).T)
        axes.plot(x, y, c=LINES[5][0], lw=1.6, scalex=False, scaley=False)
        handles.append(
            Patch(fc=LINES[5][0], label="Outline of the source zone: 95 % of the slides")
        )
    if probability is not None:
        at = estimate.position
        canvas.draw_epicentres(
            axes, [{"name": "", "longitude": at["longitude"], "latitude": at["latitude"]}]
        )
    canvas.draw_scale_bar(axes)
    return finish(title, figure, handles)


def _curves(result: StudyResult, chain: Chain) -> Picture | None:
    curves = [(site["name"], site["curve"]) for site in result["sites"] if site["curve"]]
    if not (shown := curves[:_MOST_CURVES]):
        return None
    figure, axes = chart_axes(7, 4.2)
    lines = []
    for (_, found), (colour, dash) in zip(shown, cycle(LINES), strict=False):
        curve = {key: np.array(values, dtype=float) for key, values in found.items()}
        lines += axes.plot(curve["distance_km"], curve["magnitude"], c=colour, ls=dash, lw=1.6)
        axes.fill_between(curve["distance_km"], curve["low"], curve["high"], fc=colour, alpha=0.13)
    axes.set(
        xscale="log", xlabel="Distance to the source (km)", ylabel=f"Least {chain.shaking.scale}"
    )
    axes.set_xticks([5, 10, 20, 50, 100, 200])
    axes.xaxis.set_major_formatter("{x:g}")
    axes.legend(lines, [name[:40] for name, _ in shown], frameon=False)
    some = f", at the first {len(shown)} of {len(curves)} sites" * (len(shown) < len(curves))
    return chart(f"Least magnitude against distance, with ±1 σ of the regression{some}", figure)


def _source_picture(source: SourceMap, name: str, sites: Sequence[Slopes], chain: Chain) -> Picture:
    canvas = Canvas(Shown.of_arrays(source.grid, source.layers), 800)
    layer = SOURCE_LAYERS[name]
    figure, axes = map_axes(canvas, 6)
    handles = canvas.draw(axes, layer)
    if name == "possible_magnitude" and len(handles) > len(layer.legend):
        handles[-1].set_label("Ruled out")
    _draw_sites(axes, source.grid, sites, chain)
    canvas.draw_scale_bar(axes)
    return finish(layer.title, figure, handles)


def _draw_sites(axes: Axes, grid: Grid, sites: Sequence[Slopes], chain: Chain | None) -> None:
    """With a chain, only those that bound the shaking."""
    used = [bounding(each, chain) if chain else np.full(each.numbers.shape, True) for each in sites]
    number = np.repeat(np.arange(len(sites)), [each.sum() for each in used])
    places = [
        np.array([s.longitude, s.latitude])[:, own] for s, own in zip(sites, used, strict=True)
    ]
    x, y = to_map(grid, *np.hstack(places))
    stood = np.array([each.settings.stood for each in sites])[number]
    crowded = np.array([each.numbers.size >= 30 for each in sites])[number]
    for is_crowded, has_stood in product((True, False), (False, True)):
        if (alike := (crowded == is_crowded) & (stood == has_stood)).any():
            look: dict[str, Any] = {
                "mfc": "white" if has_stood else "black",
                "ms": 1.5 if is_crowded else 5,
            }
            axes.plot(
                x[alike], y[alike], "o", mec="black", mew=0.4, scalex=False, scaley=False, **look
            )
    for n, each in enumerate(sites if len(sites) < 15 else ()):
        if (own := number == n).sum() == 1:
            place, name = (x[own].item(), y[own].item()), each.settings.name[:30]
            axes.annotate(name, place, (6, 3), textcoords="offset points", path_effects=HALO)
