"""The layers as a lazy xarray Dataset: to be computed, or from a result folder."""

from pathlib import Path
from typing import Any
from uuid import uuid4

import dask.array
import rioxarray
import xarray as xr
from dask.highlevelgraph import HighLevelGraph

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError
from hazardmap._engine.gdal import require_proj_data
from hazardmap._formats.settings.load import PathLike
from hazardmap._geo.grid import TILE_SIZE, Tile
from hazardmap._maps.chain import compute_tile
from hazardmap._maps.plan import Plan
from hazardmap._report.result import Result


class _TileTask:
    def __init__(self, plan: Plan, tile: Tile) -> None:
        self._plan, self._tile = plan, tile

    def __call__(self) -> dict[str, Array]:
        layers, tally = compute_tile(self._plan, self._tile, self._plan.layer_names())
        if self._plan.material.geology:  # A sample of a large grid may have missed one.
            self._plan.material.geology.refuse_unlisted_units(tally)
        return layers


def lazy_dataset(plan: Plan, tile_size: int) -> xr.Dataset:
    grid, token = plan.grid, uuid4().hex
    tiles = {(tile.row // tile_size, tile.col // tile_size): tile for tile in grid.tiles(tile_size)}
    # One task computes all the layers of a tile, and each variable picks its own from that.
    shared = f"tile-{token}"
    tasks: dict[Any, Any] = {(shared, *at): (_TileTask(plan, tile),) for at, tile in tiles.items()}
    chunks = dask.array.core.normalize_chunks(tile_size, (grid.height, grid.width))
    variables, note = {}, plan.scenario.note or ""
    for name in plan.layer_names():
        layer, own = plan.layers[name], f"{name}-{token}"
        picks: dict[Any, Any] = {(own, *at): (dict.get, (shared, *at), name) for at in tiles}
        graph = HighLevelGraph({shared: tasks, own: picks}, {shared: set(), own: {shared}})
        variable = xr.DataArray(
            dask.array.Array(graph, own, chunks, dtype=layer.dtype),
            dims=("y", "x"),
            attrs={"long_name": layer.description, "units": layer.unit, "note": note},
        )
        variables[name] = variable.rio.write_nodata(layer.nodata)
    attrs = {"title": plan.scenario.title, "note": note}
    coords = {}
    if not grid.is_rotated:
        coords["x"], coords["y"] = grid.to_map(grid.whole.cols + 0.5, grid.whole.rows + 0.5)
    maps = xr.Dataset(variables, coords=coords, attrs=attrs)
    maps.rio.write_crs(grid.crs.to_2d().to_wkt(), inplace=True)
    maps.rio.write_transform(grid.transform, inplace=True)
    return maps


def open_result(folder: PathLike) -> xr.Dataset:
    """A result folder's rasters as a lazy Dataset, like that of `compute`.

    The contents of its summary.json are in `attrs["summary"]`.
    """
    require_proj_data()
    result, variables = Result.open(Path(folder)), {}
    summary, note = result.summary, result.summary["note"] or ""
    for name in summary["layers"]:
        path = result.need_layer(name)
        try:
            # Without a lock each chunk opens the file anew, so none stays open.
            raster = rioxarray.open_rasterio(path, chunks=TILE_SIZE, lock=False)
        except OSError as error:
            raise InputError(f"{path} is damaged ({error}). Run the scenario again.") from error
        assert isinstance(raster, xr.DataArray)
        kept = {key: raster.attrs[key] for key in ("long_name", "units", "_FillValue")}
        variables[name] = raster.squeeze("band", drop=True)
        variables[name].attrs = kept | {"note": note}
    return xr.Dataset(
        variables, attrs={"title": summary["title"], "note": note, "summary": summary}
    )
