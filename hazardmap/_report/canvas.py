"""The parts that every map figure shares: shaded colours, axes, scale bar and epicentres."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
import rasterio
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Affine2D

from hazardmap._core.arrays import Array
from hazardmap._engine.layer import LegendEntry
from hazardmap._geo.geodesy import Geodesy, to_map
from hazardmap._geo.grid import Grid, Tile
from hazardmap._report.earthquakes import Epicentre
from hazardmap._report.legends import SHADE_BLACK, SHADE_WHITE, round_step

NO_DATA_COLOUR = "#c9d3dc"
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
    """Draws maps on one grid, from every nth cell if it is large."""

    def __init__(
        self, folder: Path | None, grid: Grid, most_pixels: int = 1600, window: Tile | None = None
    ) -> None:
        """`folder` is a result folder on that grid, if there is one. `window` is the part to draw."""
        self._folder, self._window = folder, window or grid.whole
        self.grid = grid = grid.window(self._window)
        self._geodesy = Geodesy(grid)
        step = math.ceil(max(grid.height, grid.width) / most_pixels)
        self._shape = math.ceil(grid.height / step), math.ceil(grid.width / step)
        self._shade = np.ones(self._shape, dtype=np.float32)
        if folder and (folder / "hillshade.tif").is_file():
            self._shade = np.fmin(
                (self.read("hillshade") - SHADE_BLACK) / (SHADE_WHITE - SHADE_BLACK), 1
            )
        # Ground metres in one map unit, along x and along y, at the centre.
        middle = Tile(grid.height // 2, grid.width // 2, 1, 1)
        per_cell = np.array([float(part.item()) for part in self._geodesy.metric(middle)])
        a, b, _, d, e, _ = grid.transform[:6]
        per_unit = np.linalg.inv([[a, d], [b, e]]) @ per_cell.reshape(2, 2)
        self._metres_x, self._metres_y = np.hypot(*per_unit.T)

    @property
    def height_to_width(self) -> float:
        west, south, east, north = self.grid.bounds
        return float((north - south) * self._metres_y / ((east - west) * self._metres_x))

    def read(self, name: str) -> Array:
        assert self._folder
        with rasterio.open(self._folder / f"{name}.tif") as file:
            left, top, right, bottom = self._window.bounds
            window = (top, bottom), (left, right)
            values = file.read(1, window=window, out_shape=self._shape, masked=True)
        return np.asarray(values.astype(np.float32).filled(np.nan))

    def draw(
        self, axes: Axes, name: str, legend: Sequence[LegendEntry], *, codes: bool
    ) -> list[Patch]:
        """Draw a layer over the hillshade, and return its legend."""
        return self.paint(axes, self.read(name), legend, codes=codes)

    def paint(
        self, axes: Axes, values: Array, legend: Sequence[LegendEntry], *, codes: bool = False
    ) -> list[Patch]:
        limits = [entry.value for entry in legend]
        index = np.searchsorted(limits, values, "left" if codes else "right")
        colours = np.array([to_rgb(entry.colour) for entry in legend], dtype=np.float32)
        image = colours[np.minimum(index, len(legend) - 1)]
        image[np.isnan(values)] = to_rgb(NO_DATA_COLOUR)
        image *= self._shade[..., None]
        self.overlay(axes, image)
        handles = [Patch(fc=each.colour, ec="#555555", lw=0.5, label=each.label) for each in legend]
        if np.isnan(values).any():
            handles.append(Patch(fc=NO_DATA_COLOUR, ec="#555555", lw=0.5, label="No data"))
        return handles

    def draw_relief(self, axes: Axes) -> None:
        self.overlay(axes, np.repeat(0.35 + 0.65 * self._shade[..., None], 3, axis=2))

    def overlay(self, axes: Axes, image: Array) -> None:
        """Draw an RGB or RGBA image, with channels from 0 to 1, that spans the grid."""
        a, b, c, d, e, f = self.grid.transform[:6]
        axes.imshow(
            (255 * image).astype(np.uint8),
            extent=(0, self.grid.width, self.grid.height, 0),
            transform=Affine2D.from_values(a, d, b, e, c, f) + axes.transData,
            interpolation="nearest" if max(self._shape) < 500 else "antialiased",
        )
        self._frame(axes)

    def _frame(self, axes: Axes) -> None:
        west, south, east, north = self.grid.bounds
        axes.set(xlim=(west, east), ylim=(south, north), aspect=self._metres_y / self._metres_x)
        for axis, signs in ((axes.xaxis, "WE"), (axes.yaxis, "SN")):
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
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
