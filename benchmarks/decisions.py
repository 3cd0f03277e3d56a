"""Return periods against a plain run on 36 million cells, and how exposure and zones grow."""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from common import (
    HAZARDMAP,
    SCENARIO,
    SPREADS,
    TEN_METRES,
    UTM,
    measure,
    print_growth,
    scratch,
    write_map,
    write_rough_dem,
)
from pyproj import Transformer

SIDE = 6000


def write_curves(path):
    """At sites 6 km apart."""
    levels, steps = np.geomspace(0.005, 5, 20), np.arange(-1, 12) * 6000
    x, y = (each.ravel() for each in np.meshgrid(TEN_METRES.c + steps, TEN_METRES.f - steps))
    places = Transformer.from_crs(UTM, 4326, always_xy=True).transform(x, y)
    rates = (levels / np.linspace(0.2, 0.5, x.size)[:, None]) ** -3 / 475
    header = ",".join(["lon", "lat", *map(str, levels)])
    np.savetxt(path, np.column_stack([*places, rates]), delimiter=",", header=header, comments="")


def time_return_periods(folder):
    write_rough_dem(folder / "dem.tif", SIDE)
    write_curves(folder / "curves.csv")
    plain = SCENARIO.format(dem="dem.tif")
    texts = {
        "plain": plain,
        "curves": plain.partition("[[earthquake]]")[0]
        + '[hazard]\ncurves = "curves.csv"\nmagnitude = 7',
        "one earthquake with a rate": plain + "annual_rate = 0.01",
    }
    texts["curves and a spread of strength"] = f"{texts['curves']}\n{SPREADS}"
    seconds = {}
    for name, text in texts.items():
        (folder / "s.toml").write_text(text)
        cost = measure(*HAZARDMAP, "run", folder / "s.toml", "-o", folder / "out", "--overwrite")
        seconds[name] = cost.seconds
        print(
            f"{name}: {cost.seconds:.1f} s, {cost.peak_mb:.0f} MB, "
            f"{cost.seconds / seconds['plain']:.1f} times"
        )


def assets(side):
    """At the full size: a million buildings, 200,000 points, and 10,000 roads of about a kilometre."""
    random, count = np.random.default_rng(0), round((side / SIDE) ** 2 * 10) * 1000
    x, y = TEN_METRES * random.uniform(0, side, (2, 100 * count))
    yield "buildings", shapely.box(x, y, x + 12, y + 9)
    yield "points", shapely.points(x[: 20 * count], y[: 20 * count])
    walks = random.uniform(0, side, (2, count, 1)) + random.normal(0, 4, (2, count, 20)).cumsum(2)
    yield "roads", shapely.linestrings(*TEN_METRES * walks)
    # As a routing network has them: 190,000 pieces at the full size, each drawn both ways.
    ends = np.stack([walks[..., :-1], walks[..., 1:]], axis=-1).reshape(2, -1, 2)
    pieces = shapely.linestrings(*TEN_METRES * ends)
    yield "two-way pieces of road", np.r_[pieces, shapely.reverse(pieces)]


def decisions(folder, side):
    result = write_map(folder, side, SCENARIO.replace("cohesion_kpa = 10", "cohesion_kpa = 5"))
    for name, shapes in assets(side):
        table = gpd.GeoDataFrame({"use": np.arange(shapes.size) % 5}, geometry=shapes, crs=UTM)
        table.to_crs(4326).to_file(path := folder / f"{name}.gpkg")
        command = ["exposure", result, path, "--by", "use", "-o", folder / name]
        yield f"exposure of {name}", measure(*HAZARDMAP, *command)
        if name in ("buildings", "roads"):
            buffered = measure(*HAZARDMAP, *command, "--buffer-m", "50", "--overwrite")
            yield f"exposure of {name} with a buffer of 50 m", buffered
    yield "zones", measure(*HAZARDMAP, "zones", result, "--class", "moderate", "-o", folder / "z")


def time_millions(folder):
    """Buildings in no order, which is the hardest case."""
    result = write_map(folder, SIDE, SCENARIO.replace("cohesion_kpa = 10", "cohesion_kpa = 5"))
    random, path = np.random.default_rng(0), folder / "buildings.gpkg"
    for millions in range(1, 11):
        x, y = TEN_METRES * random.uniform(0, SIDE, (2, 1_000_000))
        shapes = shapely.box(x, y, x + 12, y + 9)
        table = gpd.GeoDataFrame({"use": np.arange(x.size) % 5}, geometry=shapes, crs=UTM)
        table.to_crs(4326).to_file(path, mode="a" if millions > 1 else "w", SPATIAL_INDEX="NO")
        if millions in (1, 10):
            command = ["exposure", result, path, "--by", "use", "-o", folder / "out", "--overwrite"]
            cost = measure(*HAZARDMAP, *command)
            print(
                f"{millions} million buildings: {cost.seconds:.0f} s, {cost.peak_mb:.0f} MB",
                flush=True,
            )


if __name__ == "__main__":
    chosen = sys.argv[1:] or ["periods", "exposure", "millions"]
    if "millions" in chosen:
        with scratch() as name:
            time_millions(Path(name))
    if "periods" in chosen:
        with scratch() as name:
            time_return_periods(Path(name))
    if "exposure" in chosen:
        print_growth(decisions, (round(SIDE / 10**0.5), SIDE))
