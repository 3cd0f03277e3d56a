"""Maps for a page. Their legends stay text, so that they can be read on a phone."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hazardmap._engine.layer import Layer
from hazardmap._report.canvas import Canvas
from hazardmap._report.earthquakes import Epicentre

_DPI = 170


@dataclass(frozen=True)
class Picture:
    title: str
    address: str
    legend: Sequence[tuple[str, str]] = ()  # Colour and label.
    remark: str = ""


def data_address(figure: Figure, kind: str, **options: Any) -> str:
    """The figure as a data: URL, so that a page needs no other file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, **options)
    media = {"svg": "svg+xml"}.get(kind, kind)
    return f"data:image/{media};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def map_axes(canvas: Canvas, width_in: float) -> tuple[Figure, Axes]:
    figure = Figure((width_in, width_in * min(max(canvas.height_to_width, 0.2), 1.15)))
    return figure, figure.add_axes((0, 0, 1, 1))


def finish(title: str, figure: Figure, handles: Sequence[Patch], remark: str = "") -> Picture:
    # Left to savefig, finding the margins would resample the map a second time.
    figure.set_dpi(_DPI)
    drawn = figure.get_tightbbox().padded(0.03)
    options = {"quality": 88, "subsampling": 0}
    address = data_address(figure, "jpeg", dpi=_DPI, bbox_inches=drawn, pil_kwargs=options)
    legend = [(to_hex(each.get_facecolor()), str(each.get_label())) for each in handles]
    return Picture(title, address, legend, remark)


def layer_picture(
    canvas: Canvas, layer: Layer, *, earthquakes: Sequence[Epicentre] | None = None
) -> Picture:
    """A small map; or, given the earthquakes, a large one with axes and epicentres."""
    figure, axes = map_axes(canvas, 4 if earthquakes is None else 7.5)
    handles = canvas.draw(axes, layer)
    canvas.draw_scale_bar(axes)
    if earthquakes is None:
        axes.set(xticks=[], yticks=[])
    else:
        canvas.draw_epicentres(axes, earthquakes)
    return finish(layer.title, figure, handles, canvas.merging)
