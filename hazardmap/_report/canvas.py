"""The parts that every map figure shares: shaded colours, axes, scale bar and epicentres."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Affine2D

from hazardmap._core.arrays import Array
from hazardmap._engine.layer import Layer
from hazardmap._geo.geodesy import Geodesy, to_map
from hazardmap._geo.grid import Tile
from hazardmap._report.earthquakes import Epicentre
from hazardmap._report.layers import LAYERS
from hazardmap._report.legends import (
    NO_DATA_COLOUR,
    SHADE_BLACK,
    SHADE_WHITE,
    class_numbers,
    round_step,
)
from hazardmap._report.shown import Shown

HALO = [withStroke(linewidth=2.5, foreground="white")]
_STAR: dict[str, Any] = {"marker": "*", "ms": 16, "mfc": "white", "mec": "black", "ls": "none"}


@contextmanager
def figure_style() -> Iterator[None]:
    """Our look whatever the user's own settings, with text taken as text and never as TeX."""
    settings = {"text.parse_math": False, "font.size": 9, "axes.linewidth": 0.6}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


class Canvas:
    """Draws maps on one grid. A large one is merged, so that no cell is smaller than a pixel."""

    def __init__(self, shown: Shown, most_cells: int = 1000) -> None:
        """`most_cells` fit along the picture's longer side."""
        self._shown, self.grid, self._geodesy = shown, shown.grid, Geodesy(shown.grid)
        self._metres_x, self._metres_y = self._geodesy.metres_per_unit()
        west, south, east, north = self.grid.bounds
        side_m = max((east - west) * self._metres_x, (north - south) * self._metres_y)
        cells = side_m / min(self._geodesy.cell_size_m) * (1.4 if self.grid.is_rotated else 1)
        self.step = shown.step * math.ceil(cells / (most_cells * shown.step))
        self._shade: Array = np.ones((1, 1), dtype=np.float32)
        if "hillshade" in shown.names:
            self._shade = np.fmin(
                (self.read(LAYERS["hillshade"]) - SHADE_BLACK) / (SHADE_WHITE - SHADE_BLACK), 1
            )

    @property
    def merging(self) -> str:
        """For a caption."""
        if self.step == 1:
            return ""
        cells = f"{self.step} × {self.step} cells"
        return f"Each spot shows the worst of {cells}, so hazard looks wider than it is."

    @property
    def height_to_width(self) -> float:
        west, south, east, north = self.grid.bounds
        return float((north - south) * self._metres_y / ((east - west) * self._metres_x))

    def read(self, layer: Layer) -> Array:
        return self._shown.values(layer, self.step)

    def draw(self, axes: Axes, layer: Layer) -> list[Patch]:
        """Draw a layer over the hillshade, and return its legend."""
        values, legend = self.read(layer), layer.legend
        colours = np.array([to_rgb(entry.colour) for entry in legend], dtype=np.float32)
        image = colours[class_numbers(legend, values, codes=layer.holds_codes)]
        image[np.isnan(values)] = to_rgb(NO_DATA_COLOUR)
        image *= self._shade[..., None]
        self.overlay(axes, image)
        handles = [Patch(fc=each.colour, ec="#555555", lw=0.5, label=each.label) for each in legend]
        if np.isnan(values).any():
            handles.append(Patch(fc=NO_DATA_COLOUR, ec="#555555", lw=0.5, label="No result"))
        return handles

    def draw_relief(self, axes: Axes) -> None:
        self.overlay(axes, np.repeat(0.35 + 0.65 * self._shade[..., None], 3, axis=2))

    def overlay(self, axes: Axes, image: Array, step: int = 0) -> None:
        """Draw an RGB or RGBA image, with channels from 0 to 1, whose pixels are `step` cells wide."""
        a, b, c, d, e, f = self.grid.transform[:6]
        rows, cols = np.maximum(
            np.multiply(image.shape[:2], step or self.step), self.grid.whole.shape
        )
        axes.imshow(
            (255 * image).astype(np.uint8),
            extent=(0, cols, rows, 0),
            transform=Affine2D.from_values(a, d, b, e, c, f) + axes.transData,
            interpolation="nearest",
        )
        self._frame(axes)

    def _frame(self, axes: Axes) -> None:
        # The last merged cells are drawn whole, and the frame stands clear of them.
        rows, cols = (self.step * math.ceil(size / self.step) for size in self.grid.whole.shape)
        west, south, east, north = self.grid.window(Tile(0, 0, rows, cols)).bounds
        axes.spines[:].set_position(("outward", 1))
        axes.set(xlim=(west, east), ylim=(south, north), aspect=self._metres_y / self._metres_x)
        shape = self.height_to_width
        for axis, signs, share in ((axes.xaxis, "WE", 1 / shape), (axes.yaxis, "SN", shape)):
            # Fewer along a short side, or their labels would run together.
            count = min(max(round(6 * share), 1), 5)
            axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 2.5, 5, 10], min_n_ticks=1))
            if self.grid.crs.is_geographic:
                axis.set_major_formatter(FuncFormatter(lambda v, _, s=signs: _degrees(v, s)))
            else:
                axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
        axes.tick_params(labelsize=8, length=3)
        axes.tick_params(axis="y", labelrotation=90)
        for label in axes.get_yticklabels():
            label.set(verticalalignment="center", rotation_mode="default")

    def draw_scale_bar(self, axes: Axes) -> None:
        west, _, east, _ = self.grid.bounds
        width_m = (east - west) * self._metres_x
        length_m = round_step(width_m / 4)
        ends = [0.04, 0.04 + length_m / width_m]
        outline = [withStroke(linewidth=5.5, foreground="white")]
        place: dict[str, Any] = {"transform": axes.transAxes}
        axes.plot(ends, [0.04] * 2, "k", lw=3, solid_capstyle="butt", path_effects=outline, **place)
        axes.annotate(
            f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m",
            (sum(ends) / 2, 0.04),
            xycoords="axes fraction",
            xytext=(0, 5),
            textcoords="offset points",
            ha="center",
            fontsize=9,
            path_effects=HALO,
        )

    def draw_epicentres(self, axes: Axes, earthquakes: Sequence[Epicentre]) -> list[Line2D]:
        """A star for each epicentre on the map, and an arrow at the edge for each one off it.

        Ruptures are outlined as seen from above.
        """
        west, south, east, north = self.grid.bounds
        handles = []
        for ring in (np.array(ring) for each in earthquakes for ring in each.get("rupture", ())):
            x, y = to_map(self.grid, *ring.T)
            axes.plot(x, y, "k--", lw=1.2, path_effects=HALO, scalex=False, scaley=False)
            if shapely.LineString(np.column_stack([x, y])).intersects(
                shapely.box(*self.grid.bounds)
            ):
                handles = [Line2D([], [], c="k", ls="--", lw=1.2, label="Rupture outline")]
        stars = []
        for each in earthquakes:
            if "longitude" not in each or "latitude" not in each:
                continue
            x, y = to_map(self.grid, np.array(each["longitude"]), np.array(each["latitude"]))
            offset = np.array([(x - west) / (east - west), (y - south) / (north - south)]) - 0.5
            if not np.isfinite(offset).all():
                continue
            reach = np.abs(offset).max()
            text: dict[str, Any] = {"fontsize": 9, "path_effects": HALO}
            name = each["name"][:40] if len(earthquakes) > 1 else "Epicentre"
            if reach <= 0.5:
                axes.plot(x, y, **_STAR)
                stars = [Line2D([], [], label="Epicentre", **_STAR)]
                if len(earthquakes) > 1:
                    at = float(x), float(y)
                    axes.annotate(name, at, (9, 5), textcoords="offset points", **text)
                continue
            centre = np.array(self.grid.width / 2), np.array(self.grid.height / 2)
            away_km = self._geodesy.bearing_from(each["longitude"], each["latitude"], *centre)[1]
            axes.annotate(
                f"{name}\n{away_km:,.0f} km from centre",
                tuple(0.5 + offset * 0.495 / reach),
                tuple(0.5 + offset * 0.36 / reach),
                xycoords="axes fraction",
                ha="center",
                va="center",
                arrowprops={"arrowstyle": "-|>", "color": "black", "path_effects": HALO},
                **text,
            )
        return stars + handles


def _degrees(value: float, signs: str) -> str:
    value = round((value + 180) % 360 - 180, 6)
    return f"{abs(value):.9g}°{signs[int(value > 0)] if 0 < abs(value) < 180 else ''}"
