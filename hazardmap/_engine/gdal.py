"""Working with GDAL: its settings, its open files, and what it says."""

import logging
import os
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import rasterio
from rasterio.crs import CRS
from rasterio.errors import CRSError, NotGeoreferencedWarning

from hazardmap._core.environment import PROJ_PLACES, READING_DEFAULTS
from hazardmap._core.errors import HazardmapError

# Of all rasters together, so that a hundred earthquakes stay within a limit of 256 open files.
_MOST_IDLE_FILES = 48
_CACHE_BYTES = 128 * 2**20
# Remarks on tags and on speed, which change no value and no position.
_HARMLESS = re.compile(
    r"Unknown field with tag|Sum of Photometric|tags are not sorted|contain null byte|ASCII value"
    r"|Bogus .StripByteCounts|Wrong .StripByteCounts|has optimizations in its layout"
    r"|No UNIDATA NC_GLOBAL:Conventions|is not a (Longitude/X|Latitude/Y|Time or Vertical) dim"
    r"|non conformant file extension|may only be partially supported|Recode from"
)


class _Listener(logging.Handler):
    """rasterio only logs GDAL's warnings, where nobody sees them."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.thread = threading.local()

    def emit(self, record: logging.LogRecord) -> None:
        heard, said = getattr(self.thread, "heard", None), record.getMessage()
        if heard is not None and len(heard) < 3 and not _HARMLESS.search(said):
            heard.append(re.sub(r"^CPLE_\w+( in |:)", "", said)[:300].strip())


_listener = _Listener()
logging.getLogger("rasterio").addHandler(_listener)
_idle: list[tuple[tuple[str, str], Any]] = []
_lock = threading.Lock()


@cache
def require_proj_data() -> None:
    """Without its database GDAL still opens a raster, but loses the CRS."""
    try:
        with rasterio.Env():
            CRS.from_epsg(4326)
    except CRSError as error:
        if found := [name for name in PROJ_PLACES if name in os.environ]:
            places = " and ".join(f"{name} is '{os.environ[name]}'" for name in found)
            removals = "; ".join(f'del os.environ["{name}"]' for name in found)
            remedy = (
                f"{places}, which another program, such as PostGIS or QGIS, may have set. Start "
                f"Python again without that, or run {removals} before rasterio is imported."
            )
        else:
            remedy = (
                "If PROJ_DATA or PROJ_LIB was set when rasterio was imported, start Python again "
                "without it. If not, install rasterio again."
            )
        raise HazardmapError(
            f"rasterio finds no PROJ database that it can use. {remedy}"
        ) from error


@contextmanager
def gdal_session() -> Iterator[None]:
    """Bound GDAL's cache, which by default grows to 5 % of the machine's memory."""
    require_proj_data()
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, **READING_DEFAULTS):
        yield


@contextmanager
def listening() -> Iterator[list[str]]:
    """Gathers GDAL's warnings in this thread, and keeps them off the terminal."""
    require_proj_data()
    outer, _listener.thread.heard = getattr(_listener.thread, "heard", None), []
    try:
        # Nothing is written beside a user's file.
        with rasterio.Env(CPL_VSIL_GZIP_WRITE_PROPERTIES=False, **READING_DEFAULTS):
            yield _listener.thread.heard
    finally:
        _listener.thread.heard = outer


def open_dataset(address: str) -> Any:
    with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
        return rasterio.open(address)


def gdal_reason(error: BaseException) -> str:
    """GDAL's own words, which rasterio chains behind its own."""
    while error.__cause__ is not None:
        error = error.__cause__
    return str(error).strip().rstrip(".")


@contextmanager
def borrow(owner: str, address: str) -> Iterator[Any]:
    """An open dataset, lent to one thread at a time because GDAL's are not thread-safe."""
    with _lock:
        found = next((entry for entry in _idle if entry[0] == (owner, address)), None)
        if found:
            _idle.remove(found)
    dataset = found[1] if found else rasterio.open(address)
    try:
        yield dataset
    finally:
        with _lock:
            _idle.append(((owner, address), dataset))
            if len(_idle) > _MOST_IDLE_FILES:
                _idle.pop(0)[1].close()


def close_files(owner: str) -> None:
    with _lock, listening():
        for entry in [entry for entry in _idle if entry[0][0] == owner]:
            _idle.remove(entry)
            entry[1].close()
