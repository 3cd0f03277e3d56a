"""Reads a DEM and writes layers through hazardmap's writer, with no computing.

The values are real tiles of the same layers, used over and over, so that they compress alike.
"""

import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import rasterio
from pyproj import CRS

from hazardmap._engine.gdal import gdal_session
from hazardmap._engine.geotiff import encode_tile
from hazardmap._engine.runner import keep_freed_memory
from hazardmap._engine.store import SKETCHES, TileStore
from hazardmap._engine.tally import Spread, Tally
from hazardmap._geo.grid import Grid
from hazardmap._report.layers import LAYERS


def main(dem, samples, folder):
    layers, local = dict(np.load(samples)), threading.local()
    tally = Tally()
    tally.spreads |= {f"layer {name}": Spread.of(tiles[0]) for name, tiles in layers.items()}
    with rasterio.open(dem) as file:
        grid = Grid(
            crs=CRS(file.crs), transform=file.transform, height=file.height, width=file.width
        )

    def copy(number, tile):
        if not hasattr(local, "file"):
            local.file = rasterio.open(dem)
        rows, cols = tile.within(grid.whole)
        height, width = local.file.read(
            1, window=((rows.start, rows.stop), (cols.start, cols.stop))
        ).shape
        blocks = {
            name: encode_tile(tiles[number % len(tiles), :height, :width])
            for name, tiles in layers.items()
        }
        store.add(tile, blocks | {SKETCHES: []}, tally)

    keep_freed_memory()
    folder.mkdir()
    store = TileStore(folder, folder / "journal", {name: LAYERS[name] for name in layers}, {})
    with gdal_session():
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(copy, range(grid.cells), grid.tiles()))
        store.finish(grid, {})
    for path in filter(Path.is_file, folder.iterdir()):
        with path.open("rb+") as file:
            os.fsync(file.fileno())


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
