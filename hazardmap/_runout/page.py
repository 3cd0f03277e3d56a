"""The report of a runout."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from hazardmap._engine.layer import Layer
from hazardmap._formats.vectors.features import geometries_of
from hazardmap._geo.polygon_cells import on_grid
from hazardmap._report.canvas import Canvas, figure_style
from hazardmap._report.impact import FLAGS
from hazardmap._report.pages import write_page
from hazardmap._report.pictures import Picture, finish, map_axes
from hazardmap._report.shown import Shown
from hazardmap._runout.findings import Runout

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_MOST_DRAWN = 3000


def write_report(
    path: Path, summary: Runout, layer: Layer, shown: Shown, sources: "GeoDataFrame | None"
) -> None:
    picture = None
    if summary["impact"]["classes"][0]["terrain_km2"]:
        with figure_style():
            picture = _picture(Canvas(shown), summary, layer, sources)
    write_page(
        path, "_runout/templates/runout.html", it=summary, picture=picture, legend=layer.legend
    )


def _picture(
    canvas: Canvas, summary: Runout, layer: Layer, sources: "GeoDataFrame | None"
) -> Picture:
    (figure, axes), grid = map_axes(canvas, 7.5), canvas.grid
    handles = canvas.draw(axes, layer)
    if (flagged := canvas.read(FLAGS) == 1).any():
        _, colour, label = FLAGS.legend[1]
        canvas.overlay(
            axes, np.dstack([np.broadcast_to(to_rgb(colour), (*flagged.shape, 3)), 0.55 * flagged])
        )
        handles.append(Patch(fc=colour, label=label))
    if sources is not None and len(sources) <= _MOST_DRAWN:
        shapes = on_grid(geometries_of(sources), sources.crs, grid)
        is_point = shapely.get_dimensions(shapes) == 0
        x, y = grid.to_map(*shapely.get_coordinates(shapes[is_point]).T)
        axes.plot(x, y, "o", ms=2, mfc="black", mew=0, scalex=False, scaley=False)
        rings = shapely.get_rings(shapely.get_parts(shapes[~is_point]))
        lines = [np.column_stack(grid.to_map(*shapely.get_coordinates(ring).T)) for ring in rings]
        axes.add_collection(LineCollection(lines, colors="black", lw=0.5), autolim=False)
        handles.append(Patch(fc="black", label="Source"))
    canvas.draw_epicentres(axes, summary["earthquakes"])
    canvas.draw_scale_bar(axes)
    return finish(layer.title, figure, handles, canvas.merging)
