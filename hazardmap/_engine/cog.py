"""Writing a Cloud Optimized GeoTIFF from blocks that are compressed already.

Its directories come first and then its blocks, from the coarsest overview to the image, each between
its size and a repeat of its last bytes. That is the layout of GDAL's COG driver.
"""

import io
import math
import struct
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

from hazardmap._engine.geotiff import Level, geo_tags, write_directories
from hazardmap._engine.layer import Layer
from hazardmap._engine.tally import Spread
from hazardmap._geo.grid import TILE_SIZE, Grid

_LAYOUT = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_GHOST = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n" % len(_LAYOUT) + _LAYOUT


def overviews_of(shape: tuple[int, int]) -> int:
    """Until one block holds it all."""
    return max(math.ceil(math.log2(max(shape) / TILE_SIZE)), 0)


def write_cog(
    path: Path,
    grid: Grid,
    layer: Layer,
    source: BinaryIO,
    blocks: Sequence[Sequence[tuple[int, int]]],
    spread: Spread,
    tags: Mapping[str, str],
) -> None:
    """`blocks` are by level, the image first, and row by row: each one's place in `source`, and size."""
    described = geo_tags(path, grid, layer, spread, tags)
    total = sum(size + 8 for level in blocks for _, size in level)

    def head(start: int) -> bytes:
        levels: list[Level] = []
        for level in reversed(blocks):
            starts = []
            for _, size in level:
                starts.append(start + 4)
                start += size + 8
            levels.insert(0, Level(TILE_SIZE, starts, [size for _, size in level]))
        buffer = io.BytesIO()
        write_directories(buffer, grid, layer, levels, described, total, _GHOST)
        return buffer.getvalue()

    with path.open("wb") as file:
        file.write(head(len(head(0))))
        for offset, size in (each for level in reversed(blocks) for each in level):
            source.seek(offset)
            data = source.read(size)
            file.writelines([struct.pack("<I", size), data, data[-4:]])
