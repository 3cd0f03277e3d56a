"""A raster that is finer than the map, where sampling at the map's centres would miss small things."""

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._engine.tally import Tally
from hazardmap._formats.spatial_inputs import RasterField
from hazardmap._geo.geodesy import Geodesy, Locator, to_map
from hazardmap._geo.grid import Tile

_PIECE = 1024


class FinerCells:
    def __init__(self, field: RasterField, geodesy: Geodesy) -> None:
        self._reader, self._map, self._own = field.reader, geodesy.grid, field.reader.source.grid
        self._locator = Locator(geodesy, self._own)

    @classmethod
    def if_any(cls, field: RasterField, geodesy: Geodesy) -> "FinerCells | None":
        """Finer either way, as cells in degrees often are from east to west."""
        shares = np.divide(Geodesy(field.reader.source.grid).cell_size_m, geodesy.cell_size_m)
        return cls(field, geodesy) if shares.min() < 0.95 else None

    def raise_to_greatest(self, tile: Tile, values: Array, tally: Tally) -> None:
        """Each cell takes the greatest value above 0 that lies in it."""
        own, grid = self._own, self._map
        col, row = (
            np.clip(np.nan_to_num(cells), 0, size).astype(int)
            for cells, size in zip(
                self._locator.cells(tile.padded(1)), (own.width, own.height), strict=True
            )
        )
        window = Tile.about(np.array([(col.min(), row.min()), (col.max(), row.max())]))
        for piece in window.split(_PIECE):
            found = self._reader.read(piece, tally)
            rows, cols = np.nonzero(found > 0)
            x, y = own.to_map(cols + piece.col + 0.5, rows + piece.row + 0.5)
            cols, rows = grid.to_cell(*to_map(grid, x, y, own.crs))
            cols, rows = cols - tile.col, rows - tile.row
            here = (cols >= 0) & (cols < tile.width) & (rows >= 0) & (rows < tile.height)
            cells = rows[here].astype(int), cols[here].astype(int)
            np.fmax.at(values, cells, found[found > 0][here])
