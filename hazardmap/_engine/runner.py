"""Running one function over many tiles, or other pieces of work, in threads."""

import ctypes
import os
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

from hazardmap._core.errors import InputError

Item = TypeVar("Item")
T = TypeVar("T")
# Called with what is being done, the steps finished, and the steps in all.
Progress = Callable[[str, int, int], None]

# Each worker holds a tile's arrays, and beyond this they mostly wait for the disk.
_MOST_DEFAULT_WORKERS = 8
_AHEAD = 16
_LEAST_SHEET = 16
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # From malloc.h.


def keep_freed_memory() -> None:
    """Halves the time of NumPy's temporaries.

    glibc then reuses freed blocks, instead of handing them back and faulting them in again. Dask
    starts its workers with the opposite setting.
    """
    with suppress(AttributeError, OSError, TypeError):  # Another C library.
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 30 * 2**20)
        ctypes.CDLL(None).mallopt(_M_TRIM_THRESHOLD, 60 * 2**20)


def _return_freed_memory() -> None:
    """What glibc kept for the threads is of no use to the next stage."""
    with suppress(AttributeError, OSError, TypeError):  # Another C library.
        ctypes.CDLL(None).malloc_trim(0)


@dataclass(frozen=True)
class Runner:
    workers: int | None = None
    progress: Progress | None = None
    scheduler: str | None = None
    # The cells along a side of each file that tiles are written to. None is one file a layer.
    sheet_size: int | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"workers is {self.workers}. Give 1 or more.")
        if (size := self.sheet_size) is not None and not (
            type(size) is int and size >= _LEAST_SHEET
        ):
            raise InputError(
                f"--sheet-size is {size}. Give {_LEAST_SHEET} cells or more, such as 8192."
            )

    def layer_files(self, names: Iterable[str]) -> list[str]:
        """Those of the layers, and their styles."""
        return [
            f"{name}.{ending}"
            for name in names
            for ending in ("vrt" if self.sheet_size else "tif", "qml")
        ]

    def map(self, what: str, function: Callable[[Item], T], items: Sequence[Item]) -> list[T]:
        """The results, in the order of the items."""
        keep_freed_memory()
        workers = self.workers or min(os.cpu_count() or 1, _MOST_DEFAULT_WORKERS)
        pool, waiting, results = ThreadPoolExecutor(workers), iter(items), list[T]()
        try:
            # In their order, which suits files that are stored by rows, and only a few ahead.
            started = deque(
                pool.submit(function, item) for item in islice(waiting, _AHEAD * workers)
            )
            while started:
                results.append(started.popleft().result())
                started.extend(pool.submit(function, item) for item in islice(waiting, 1))
                if self.progress:
                    self.progress(what, len(results), len(items))
            return results
        finally:
            # After an error, no task may still be using files that the caller will close.
            pool.shutdown(wait=True, cancel_futures=True)
            _return_freed_memory()
