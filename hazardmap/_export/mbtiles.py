"""Tiles in Web Mercator in one SQLite file, by version 1.3 of the MBTiles specification."""

import math
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError
from hazardmap._engine.runner import Runner
from hazardmap._export.colours import Painter
from hazardmap._geo.grid import Tile
from hazardmap._report.shown import merged

_SIDE = 256
_EQUATOR_M, _MOST_LATITUDE = 40_075_017, 85.051128
_MOST_ZOOM = 24
# Threads share out a tile that is so many zooms above the finest.
_ZOOMS_AT_ONCE = 3
_SCHEMA = """
PRAGMA application_id = 0x4d504258;
PRAGMA journal_mode = OFF;
CREATE TABLE metadata (name text, value text);
CREATE TABLE tiles (zoom_level integer, tile_column integer, tile_row integer, tile_data blob);
CREATE UNIQUE INDEX tile_index ON tiles (zoom_level, tile_column, tile_row);
"""


def _row_share(latitude: float) -> float:
    return 0.5 - math.asinh(math.tan(math.radians(latitude))) / math.tau


class _Pyramid:
    """Each zoom keeps the worst of four pixels of the next, and only one branch is in memory."""

    def __init__(self, painter: Painter, database: sqlite3.Connection, runner: Runner) -> None:
        self._painter, self._database, self._runner = painter, database, runner
        corners = ((painter.west, painter.north), (painter.east, painter.south))
        self._shares = np.array([((lon + 180) / 360, _row_share(lat)) for lon, lat in corners])
        needed = _EQUATOR_M * painter.widest_cosine() / (_SIDE * painter.pixel_m)
        self.finest = min(max(math.ceil(math.log2(needed)), 0), _MOST_ZOOM)
        whole = math.floor(-math.log2(np.ptp(self._shares, axis=0).max()))
        self.coarsest = min(max(whole - 1, 0), self.finest)
        self._shared_out = self.finest - _ZOOMS_AT_ONCE
        self._made: list[tuple[int, int, int, bytes]] = []
        self._done = 0

    def _span(self, zoom: int) -> Tile:
        """Its columns go on beyond 180°."""
        found = Tile.about(self._shares * 2**zoom)
        return found._replace(width=min(found.width, 2**zoom))

    def write(self) -> None:
        for tile in self._span(self.coarsest).split(1):
            self._build(self.coarsest, tile.col % 2**self.coarsest, tile.row)
            self._save()

    def _build(self, zoom: int, col: int, row: int) -> Array:
        """The tile at half its size."""
        span = self._span(zoom)
        if not (0 <= row - span.row < span.height and (col - span.col) % 2**zoom < span.width):
            return np.zeros((_SIDE // 2, _SIDE // 2), np.uint8)
        if zoom == self.finest:
            pixels = _SIDE * 2**zoom
            ranks = self._painter.ranks(
                Tile(row * _SIDE, col * _SIDE, _SIDE, _SIDE),
                lambda x: 360 * x / pixels - 180,
                lambda y: np.degrees(np.arctan(np.sinh(math.tau * (0.5 - y / pixels)))),
            )
        else:
            quarters = [(zoom + 1, 2 * col + x, 2 * row + y) for y in (0, 1) for x in (0, 1)]
            if zoom == self._shared_out:
                parts = Runner(self._runner.workers).map(
                    "Tiles", lambda it: self._build(*it), quarters
                )
                self._save()
                self._done += 1
                if self._runner.progress:
                    self._runner.progress("Tiles", self._done, span.height * span.width)
            else:
                parts = [self._build(*each) for each in quarters]
            ranks = np.block([parts[:2], parts[2:]])
        if self._painter.shows(ranks):  # Rows count from the south.
            self._made.append((zoom, col, 2**zoom - 1 - row, self._painter.png(ranks)))
        return merged(ranks, 2, 1)

    def _save(self) -> None:
        self._database.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", sorted(self._made))
        self._made.clear()


def write_mbtiles(
    path: Path, painter: Painter, title: str, about: Sequence[str], runner: Runner
) -> None:
    south, north = painter.south, painter.north
    if max(-south, north) > _MOST_LATITUDE:
        raise InputError("MBTiles end at latitude 85°, and this map goes beyond. Export a .kmz.")
    with closing(sqlite3.connect(path)) as database:
        database.executescript(_SCHEMA)
        pyramid = _Pyramid(painter, database, runner)
        pyramid.write()
        middle = ((painter.west + painter.east) / 2 + 180) % 360 - 180
        # Bounds cannot cross 180°.
        west, east = (-180, 180) if painter.east > 180 else (painter.west, painter.east)
        metadata = {
            "name": title,
            "format": "png",
            "type": "overlay",
            "version": "1",
            "description": "\n".join(about),
            "bounds": f"{west},{south},{east},{north}",
            "center": f"{middle},{(south + north) / 2},{min(pyramid.coarsest + 2, pyramid.finest)}",
            "minzoom": str(pyramid.coarsest),
            "maxzoom": str(pyramid.finest),
        }
        database.executemany("INSERT INTO metadata VALUES (?, ?)", metadata.items())
        database.commit()
