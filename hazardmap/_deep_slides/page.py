"""The report of deep slides: a map, and the worst in plan and section."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch

from hazardmap._core.errors import InputError, Review
from hazardmap._core.wording import displacement_words
from hazardmap._deep_slides.findings import DeepSlidesResult
from hazardmap._deep_slides.kept import Candidate
from hazardmap._deep_slides.wording import describe_safety
from hazardmap._engine.layer import Layer
from hazardmap._geo.grid import Grid, Tile
from hazardmap._report.canvas import HALO, Canvas, figure_style
from hazardmap._report.hazard_classes import Hazard
from hazardmap._report.pages import write_page
from hazardmap._report.pictures import Picture, finish, map_axes
from hazardmap._report.shown import Shown
from hazardmap._scenario.terrain.source import TerrainSource
from hazardmap._sections.figure import section_picture
from hazardmap._transects.stability import analyse_section

_MOST_DRAWN, _MOST_LISTED, _MOST_OUTLINED = 3, 10, 300


def write_report(
    path: Path,
    result: DeepSlidesResult,
    terrain: TerrainSource,
    shown: Shown,
    layer: Layer,
    slides: Sequence[Candidate],
    sections: Mapping[str, Mapping[str, Any]],
) -> None:
    with figure_style():
        picture = _map(Canvas(shown), layer, slides, result)
        drawn = [
            (
                each.slide,
                _plan(path.parent, terrain, each),
                _section(sections.get(each.slide["name"])),
            )
            for each in slides[:_MOST_DRAWN]
        ]
    write_page(
        path,
        "_deep_slides/templates/deep_slides.html",
        it=result,
        picture=picture,
        listed=result["slides"][:_MOST_LISTED],
        drawn=drawn,
        classes=list(zip(Hazard, layer.legend, strict=True)) if result["earthquakes"] else [],
        is_pseudo_static=any(result["scenario"]["seismic"].values()),
        displacement_words=displacement_words,
        describe_safety=describe_safety,
    )


def _outline(
    axes: Axes, grid: Grid, slides: Sequence[Candidate], width: float, colour: str
) -> None:
    rings = shapely.get_rings(shapely.get_parts([each.outline for each in slides]))
    lines = [np.column_stack(grid.to_map(*shapely.get_coordinates(each).T)) for each in rings]
    axes.add_collection(LineCollection(lines, colors="w", lw=width + 0.6, alpha=0.4), autolim=False)
    axes.add_collection(LineCollection(lines, colors=colour, lw=width), autolim=False)


def _map(
    canvas: Canvas, layer: Layer, slides: Sequence[Candidate], result: DeepSlidesResult
) -> Picture:
    figure, axes = map_axes(canvas, 7.5)
    handles = canvas.draw(axes, layer)
    _outline(axes, canvas.grid, slides[:_MOST_OUTLINED], 0.7, "k")
    which = f"the worst {_MOST_OUTLINED}" if len(slides) > _MOST_OUTLINED else "the"
    handles.append(Patch(fc="w", ec="k", label=f"Outlined: {which} slides"))
    for each in slides[:_MOST_LISTED]:
        x, y = map(float, canvas.grid.to_map(*each.middle))
        axes.text(
            x,
            y,
            each.slide["name"][:30],
            ha="center",
            va="center",
            weight="bold",
            path_effects=HALO,
        )
    canvas.draw_epicentres(axes, result["earthquakes"])
    canvas.draw_scale_bar(axes)
    return finish(
        f"{layer.title}, by the weakest sphere beneath each cell", figure, handles, canvas.merging
    )


def _plan(folder: Path, terrain: TerrainSource, found: Candidate) -> Picture:
    grid, about = terrain.geodesy.grid, Tile.about(np.reshape(found.outline.bounds, (2, 2)))
    window = about.padded(2 + max(about.shape) // 3).overlap(grid.whole) or grid.whole
    canvas = Canvas(Shown.of_folder(folder, grid, window=window), 500)
    figure, axes = map_axes(canvas, 4)
    canvas.draw_relief(axes)
    step = 1 + max(window.shape) // 300
    places = np.meshgrid(window.cols[::step] + 0.5, window.rows[::step] + 0.5)
    heights_m = terrain.land(window)[0][::step, ::step]
    if min(heights_m.shape) > 1 and np.nanmax(heights_m) > np.nanmin(heights_m):
        lines = axes.contour(*grid.to_map(*places), heights_m, 12, colors="#8c510a", linewidths=0.5)
        axes.clabel(lines, list(lines.levels)[::2], fmt="%g", fontsize=7)
    _outline(axes, grid, [found], 1.5, "#bd0026")
    start, end = (tuple(map(float, grid.to_map(*each))) for each in (found.middle, found.ahead))
    arrow = {"arrowstyle": "-|>", "color": "k", "lw": 1.5, "path_effects": HALO}
    axes.annotate("", (end[0], end[1]), (start[0], start[1]), arrowprops=arrow)
    canvas.draw_scale_bar(axes)
    axes.set(xticks=[], yticks=[])
    return finish("In plan, with its direction of slip and contours in metres", figure, [])


def _section(keys: Mapping[str, Any] | None) -> Picture | None:
    try:
        profile, cases = analyse_section(keys or {}, Review())
    except InputError:
        return None
    if not (solved := [each.findings for each in cases if each.findings["factor_of_safety"]]):
        return None
    name = min(solved, key=lambda each: each["factor_of_safety"] or 0)["name"]
    title = "Its middle as a plane section, whose FS is its own: no sides hold it"
    return section_picture(title, profile, cases, name)
