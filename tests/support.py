"""Generated terrain and assumed strengths for tests, and closed forms to hold results against."""

import json
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from affine import Affine
from click.testing import CliRunner

from hazardmap._cli import commands

ROOT = Path(__file__).parents[1]
UTM = "EPSG:32610"
WEST, NORTH = 600_000, 4_100_000  # Near 37.04 N, 121.88 W.
TEN_METRES = Affine(10, 0, WEST, 0, -10, NORTH)
TAN_30 = math.tan(math.radians(30))
STORED = 4e-5  # The relative error of a raster value, which keeps 16 significant bits.
MATERIAL = {
    "cohesion_kpa": 10,
    "friction_deg": 30,
    "unit_weight_kn_m3": 18.8,
    "thickness_m": 2.4,
    "saturation": 0,
}
POINT_SOURCE = {"magnitude": 6.9, "longitude": -121.88, "latitude": 37.04, "depth_km": 18}


def safety(slope=30, cohesion=10, friction=30, weight=18.8, thickness=2.4, saturation=0):
    """Baum's footnote 2, written out apart from the package's own."""
    alpha = np.radians(slope)
    normal = (weight - saturation * 9.81) * thickness * np.cos(alpha)
    return (cohesion + normal * np.tan(np.radians(friction))) / (weight * thickness * np.sin(alpha))


def equation_8(critical_g, arias):
    return 10 ** (1.460 * np.log10(arias) - 6.642 * critical_g + 1.546)


def plane(degrees=30, shape=(20, 30), cell=10):
    """Rises to the east."""
    rise = np.arange(shape[1]) * cell * math.tan(math.radians(degrees))
    return np.tile(100 + rise, (shape[0], 1))


def hills(shape=(90, 110), seed=0):
    from scipy.ndimage import gaussian_filter

    noise = gaussian_filter(np.random.default_rng(seed).normal(size=shape), 4)
    return 500 + 22 * noise / noise.std()


def cells_box(col0, row0, col1, row1):
    """A rectangle on the ten-metre grid."""
    return shapely.box(WEST + 10 * col0, NORTH - 10 * row1, WEST + 10 * col1, NORTH - 10 * row0)


def need(found, what):
    """Skip where a program is missing, except where CI has promised to install it."""
    if not found:
        (pytest.fail if os.environ.get("HAZARDMAP_TEST_ALL") else pytest.skip)(f"needs {what}")
    return found


def program(name):
    return need(shutil.which(name), f"{name} on the PATH")


def qgis_python():
    for python in (sys.executable, "/usr/bin/python3"):
        probe = [python, "-c", "import qgis.core"]
        if shutil.which(python) and not subprocess.run(probe, capture_output=True).returncode:
            return python
    return need(None, "QGIS for Python (Debian: python3-qgis)")


def visit(browser, path, width=1100, at="", **options):
    """A page that asks for no other file, and logs no error."""
    size = {"width": width, "height": 800}
    page = browser.new_context(offline=True, viewport=size, **options).new_page()
    requests, messages = [], []
    page.on("request", lambda request: requests.append(request.url.partition("#")[0]))
    page.on("console", lambda message: messages.append(message.text))
    page.on("pageerror", lambda error: messages.append(str(error)))
    page.goto(path.as_uri() + at)
    if path.name == "map.html":
        page.wait_for_selector("body[data-ready]")
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert messages == []
    return page


def cli(*arguments):
    return CliRunner().invoke(commands, [str(each) for each in arguments], catch_exceptions=False)


def succeed(*arguments):
    result = cli(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def refuse(*arguments):
    result = cli(*arguments)
    assert result.exit_code == 2, result.output
    assert result.stdout == ""
    assert result.stderr.count("Error: ") == 1
    return result.stderr


def warned(result, *words):
    return any(all(word in warning for word in words) for warning in result["warnings"])


def toml_value(value):
    if isinstance(value, dict):
        pairs = (f"{json.dumps(k)} = {toml_value(v)}" for k, v in value.items() if v is not None)
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return json.dumps(str(value) if isinstance(value, Path) else value, ensure_ascii=False)


def read(path):
    with rasterio.open(path) as file:
        return file.read(1)


def value_at(path, x, y):
    with rasterio.open(path) as file:
        return float(next(file.sample([(x, y)]))[0])


def shakemap_xml(pga, west=-122.0, north=37.2, step=0.1, columns=None, units="pctg", pgv=20.0):
    """A grid.xml whose first node is at the north-west."""
    pga = np.asarray(pga, dtype=float)
    row, col = np.indices(pga.shape)
    values = {"LON": west + col * step, "LAT": north - row * step, "PGA": pga}
    values |= {"PGV": np.broadcast_to(pgv, pga.shape), "MMI": np.full(pga.shape, 7.0)}
    columns = columns or list(values)
    unit = {"LON": "dd", "LAT": "dd", "PGA": units, "PGV": "cms", "MMI": "intensity"}
    fields = "".join(
        f'<grid_field index="{number}" name="{name}" units="{unit[name]}" />\n'
        for number, name in enumerate(columns, start=1)
    )
    table = np.column_stack([values[name].ravel() for name in columns])
    data = "\n".join(" ".join(f"{number:.4f}" for number in line) for line in table)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<shakemap_grid xmlns="http://earthquake.usgs.gov/eqcenter/shakemap">\n'
        f'<event magnitude="6.9" depth="18" lat="{north - step}" lon="{west + step}" />\n'
        f'<grid_specification lon_min="{west}" lon_max="{values["LON"].max()}" '
        f'lat_min="{values["LAT"].min()}" lat_max="{north}" '
        f'nlon="{pga.shape[1]}" nlat="{pga.shape[0]}" />\n'
        f"{fields}<grid_data>\n{data}\n</grid_data>\n</shakemap_grid>\n"
    )


class Site:
    """A folder of inputs. By default: a 30° plane, one strength, and 2 m/s of shaking."""

    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"

    def raster(self, name, values, transform=TEN_METRES, crs=UTM, dtype="float32", **options):
        values = np.asarray(values).astype(dtype)
        values = values.reshape(-1, *values.shape[-2:])
        count, height, width = values.shape
        driver = options.pop("driver", "GTiff")
        with rasterio.open(
            self.folder / name, "w", driver, width, height, count, crs, transform, dtype, **options
        ) as file:
            file.write(values)
        return name

    def vector(self, name, geometries, crs=UTM, fields=None, **options):
        fields = {key: np.asarray(values) for key, values in (fields or {}).items()}
        columns = [v.astype(object) if v.dtype.kind == "U" else v for v in fields.values()]
        options.setdefault("geometry_type", "Unknown")
        shapes = shapely.to_wkb(np.array(geometries, dtype=object))
        pyogrio.raw.write(self.folder / name, shapes, columns, list(fields), crs=crs, **options)
        return name

    def text(self, name, text, encoding="utf-8"):
        (self.folder / name).write_bytes(text.encode(encoding))
        return name

    def scenario(self, terrain=None, material=None, earthquake=None, **more):
        """`material` changes the default one, where None removes a key."""
        if terrain is None and not (self.folder / "dem.tif").exists():
            self.raster("dem.tif", plane())
        settings = {
            "format": 1,
            "terrain": terrain or {"dem": "dem.tif"},
            "material": MATERIAL | (material or {}),
            "earthquake": earthquake or [{"arias_m_s": 2.0}],
        } | more
        lines = (f"{key} = {toml_value(value)}\n" for key, value in settings.items())
        return self.folder / self.text("scenario.toml", "".join(lines))

    def run(self, *flags, **settings):
        scenario = self.scenario(**settings)
        return succeed("run", scenario, "-o", self.out, "--overwrite", "--no-report", *flags)

    def refused(self, *flags, **settings):
        message = refuse("run", self.scenario(**settings), "-o", self.out, "--no-report", *flags)
        assert not self.out.exists()
        return message

    def layer(self, name):
        return read(self.out / f"{name}.tif")


NO_STRENGTH = dict.fromkeys(MATERIAL)


def key_paths(value, path=""):
    if isinstance(value, list):
        return {each for item in value for each in key_paths(item, path)}
    if isinstance(value, dict):
        below = (key_paths(item, f"{path}{key}.") for key, item in value.items())
        return {f"{path}{key}" for key in value}.union(*below)
    return set()
