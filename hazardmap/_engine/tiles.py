"""Computing every tile of some layers, in threads or on a cluster, and writing their files."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.version import __version__
from hazardmap._engine.gdal import gdal_session
from hazardmap._engine.geotiff import as_stored, encode_tile, spread_of
from hazardmap._engine.layer import Layer
from hazardmap._engine.runner import Item, Runner, T
from hazardmap._engine.sheets import Compute, Sheets
from hazardmap._engine.sketch import Sketch
from hazardmap._engine.store import LAYER_VALUES, SKETCHES, Blocks, TileStore, open_journal
from hazardmap._engine.tally import Tally
from hazardmap._geo.grid import Grid, Tile


def blank(layer: Layer, tile: Tile) -> Array:
    return np.full(tile.shape, layer.nodata, layer.dtype)


def stored(layer: Layer, values: Array, tile: Tile, known: Array | None) -> Array:
    """As its file holds them. `known` is None if every cell has a value."""
    found = np.empty(tile.shape, dtype=layer.dtype)
    with np.errstate(over="ignore"):
        np.copyto(found, values, casting="unsafe")
    if known is not None:
        found[~known] = layer.nodata
    return found if layer.holds_codes else as_stored(found)


def make_tile(
    compute: Compute, layers: Mapping[str, Layer], sketch: Sketch, tile: Tile
) -> tuple[Blocks, Tally]:
    """All the work on one tile, in a thread or on a cluster."""
    found, tally = compute(tile)
    for name, values in found.items():
        tally.spreads[LAYER_VALUES.of(name)] = spread_of(layers[name], values)
    blocks = {name: encode_tile(values) for name, values in found.items()}
    return blocks | {SKETCHES: sketch.blocks(tile, found)}, tally


def _on_worker(work: Callable[[Item], T], item: Item) -> T:
    with gdal_session():
        return work(item)


def do_each(
    what: str, work: Callable[[Item], None], items: Sequence[Item], folder: Path, runner: Runner
) -> None:
    """Work that leaves files in `folder`, for the tiles to read."""
    if runner.scheduler:
        from hazardmap._engine.cluster import each_on_cluster

        each_on_cluster(runner, what, partial(_on_worker, work), items, folder)
    else:
        runner.map(what, work, items)


def write_tiles(
    compute: Compute,
    grid: Grid,
    layers: Mapping[str, Layer],
    folder: Path,
    journal: Path,
    identity: Mapping[str, Any],
    tags: Mapping[str, str | None],
    runner: Runner,
    sketch: Sketch,
    prepare: Callable[[], None] = lambda: None,
) -> Tally:
    """Tiles that `journal` already records are kept, if it is for the same `identity`.

    `prepare` is called once that is settled, and before any tile.
    """
    identity = {
        "the version of hazardmap": __version__,
        "the set of layers": list(layers),
        "--sheet-size": runner.sheet_size,
        **identity,
    }
    given = {key: value for key, value in tags.items() if value}
    given = {"SOFTWARE": f"hazardmap {__version__}", **given}
    if size := runner.sheet_size:
        open_journal(journal, identity)
        prepare()
        records = journal.with_name("finished")
        return _write_sheets(
            Sheets(compute, grid, layers, size, given, sketch, folder, records), journal, runner
        )
    store = TileStore(folder, journal, layers, identity)
    prepare()
    tiles = [tile for tile in grid.tiles() if not store.has(tile)]
    work = partial(make_tile, compute, layers, sketch)
    if runner.scheduler:
        from hazardmap._engine.cluster import run_on_cluster

        run_on_cluster(runner, partial(_on_worker, work), tiles, store, journal.with_name("spool"))
    else:
        runner.map("Mapping", lambda tile: store.add(tile, *work(tile)), tiles)
    sketch.gather(grid, store.sketches(grid))
    return store.finish(grid, given)


def _write_sheets(sheets: Sheets, journal: Path, runner: Runner) -> Tally:
    def progress(what: str, done: int, total: int) -> None:
        if done == 1:  # So that the work is known to be worth keeping.
            with journal.open("ab") as lines:
                lines.write(b"{}\n")
        if runner.progress:
            runner.progress(what, done, total)

    sheets.prepare()
    every = list(sheets.grid.tiles(sheets.size))
    do_each("Mapping", sheets.make, every, sheets.records, replace(runner, progress=progress))
    return sheets.finish(every)
