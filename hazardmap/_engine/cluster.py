"""Running tiles on Dask distributed.

Workers read the inputs from shared storage, and leave each tile's compressed blocks there. They send
back only sizes and a tally. This process appends the blocks to the layers' files.
"""

import errno
import pickle
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any
from uuid import uuid4

import cloudpickle

from hazardmap._core.environment import drop_foreign_settings
from hazardmap._core.errors import InputError, InterruptedRunError, WorkerInputError
from hazardmap._core.version import __version__
from hazardmap._engine.runner import Item, Runner, T, keep_freed_memory
from hazardmap._engine.store import Blocks, TileStore
from hazardmap._engine.tally import Tally
from hazardmap._geo.grid import Tile

Work = Callable[[Tile], tuple[Blocks, Tally]]
_CONNECT_S = 4
_WAIT_FOR_WORKERS_S = 30
_TILES_PER_THREAD = 4


def _unpack(packed: bytes, version: str, spool: Path) -> Any:
    if version != __version__:
        raise InputError(
            f"--scheduler: a worker has hazardmap {__version__}, not {version}. Install the same."
        )
    if not spool.is_dir():
        raise InputError(
            f"--scheduler: a worker cannot see {spool.parent}. Put the inputs and the result on "
            "storage that has the same path on every machine."
        )
    drop_foreign_settings()
    return pickle.loads(packed)


def _call(work: Callable[[Item], T], item: Item) -> T:
    drop_foreign_settings()  # Only one worker unpacks the work.
    keep_freed_memory()
    try:
        return work(item)
    except InputError as error:
        error.__cause__ = error.__context__ = None  # GDAL's errors do not survive pickling.
        raise


def _spool_tile(work: Work, spool: Path, tile: Tile) -> tuple[str, dict[str, list[int]], Tally]:
    blocks, tally = work(tile)
    name = uuid4().hex  # A worker that was given up for dead may still be writing this tile.
    with (spool / name).open("wb") as file:
        file.writelines(block for parts in blocks.values() for block in parts)
    return name, {layer: list(map(len, parts)) for layer, parts in blocks.items()}, tally


@contextmanager
def _connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask distributed. Install the extra: "
            'pip install --only-binary=:all: ".[cluster]".'
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address}. Start one with dask scheduler, "
            "and give the address that it prints."
        ) from error
    with client, client.as_current():
        yield client


def run_on_cluster(
    runner: Runner, work: Work, tiles: Sequence[Tile], store: TileStore, spool: Path
) -> None:
    spool.mkdir(exist_ok=True)
    try:
        with _connect(runner.scheduler or "") as client:
            packed = cloudpickle.dumps(partial(_spool_tile, work, spool))
            finished = _as_finished(client, packed, spool, tiles)
            for done, (tile, (name, sizes, tally)) in enumerate(finished, start=1):
                with (spool / name).open("rb") as file:
                    store.add(
                        tile,
                        {layer: [file.read(n) for n in sizes[layer]] for layer in sizes},
                        tally,
                    )
                (spool / name).unlink()
                if runner.progress:
                    runner.progress("Mapping", done, len(tiles))
    finally:
        shutil.rmtree(spool, ignore_errors=True)


def each_on_cluster(
    runner: Runner, what: str, work: Callable[[Item], None], items: Sequence[Item], folder: Path
) -> None:
    """For work that leaves its own files in `folder`."""
    with _connect(runner.scheduler or "") as client:
        for done, _ in enumerate(_as_finished(client, cloudpickle.dumps(work), folder, items), 1):
            if runner.progress:
                runner.progress(what, done, len(items))


def _as_finished(
    client: Any, packed: bytes, spool: Path, items: Sequence[Item]
) -> Iterator[tuple[Item, Any]]:
    """Keeps only a few tiles a thread under way, so that the spool stays small."""
    from distributed import wait

    waiting, under_way = iter(items), dict[Any, Item]()
    threads, asked, last_seen = 0, -1e9, time.monotonic()
    try:
        # As a task, so that the scheduler can make it again when its worker dies.
        work = client.submit(_unpack, packed, __version__, spool, pure=False)
        while True:
            if time.monotonic() - asked > 1:
                threads, asked = sum(client.nthreads().values()), time.monotonic()
                last_seen = asked if threads else last_seen
            if asked - last_seen > _WAIT_FOR_WORKERS_S:
                raise InterruptedRunError(
                    "The scheduler has no workers. Start some with dask worker."
                )
            room = max(threads, 1) * _TILES_PER_THREAD - len(under_way)
            for item in islice(waiting, max(room, 0)):
                under_way[client.submit(_call, work, item, pure=False)] = item
            if not under_way:
                return
            try:
                for future in wait(list(under_way), 1, "FIRST_COMPLETED").done:
                    result = future.result(timeout=5)
                    yield under_way.pop(future), result
            except TimeoutError:
                continue
    except InterruptedRunError:
        raise
    except InputError as error:
        raise WorkerInputError(*error.problems) from error
    except Exception as error:  # A client that has lost its scheduler fails in many ways.
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise  # The disk is at fault, not the cluster.
        cause = repr(error) if client.status == "running" else "its scheduler no longer answers"
        raise InterruptedRunError(f"The cluster failed ({cause}).") from error
