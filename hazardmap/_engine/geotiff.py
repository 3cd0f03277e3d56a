"""Writing a layer as a tiled, compressed GeoTIFF with overviews and exact statistics.

GDAL compresses under one lock a file, builds overviews by reading it all back, and cannot take up a
half-written file. So each tile is compressed here, with its own share of the overviews, wherever it
is computed. The file is those blocks in any order, and an index that is written last. GDAL still
encodes the CRS and the metadata.
"""

import math
import struct
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import rasterio
from isal import isal_zlib

from hazardmap._core.arrays import Array
from hazardmap._engine.layer import Layer
from hazardmap._engine.scratch import scratch_folder
from hazardmap._engine.tally import Spread
from hazardmap._geo.grid import TILE_SIZE, Grid, Tile

# Room for either kind of header. It stays blank until the end, so nothing opens a part of a file.
HEADER_BYTES = 16
# Each tile brings its own block of the image and of five overviews. The last is left raw, and
# the coarser overviews are made from it.
_TILE_LEVELS = 6
_COARSE_BLOCK = 256
_MOST_CLASSIC_BYTES = 2**32 - 2**27
_SHORT, _LONG, _LONG8 = 3, 4, 16
_TYPE_BYTES = {2: 1, _SHORT: 2, _LONG: 4, 12: 8}
_GDAL_NODATA = 42113
_GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 42112, _GDAL_NODATA)


class Placed(NamedTuple):
    """Where a tile's blocks lie in the file, one after another."""

    offset: int
    sizes: Sequence[int]


class Level(NamedTuple):
    """The image or an overview: the side of its blocks, and where they lie, row by row."""

    block: int
    starts: Sequence[int]
    sizes: Sequence[int]
    is_raw: bool = False


class _Tag(NamedTuple):
    kind: int
    number: int
    data: bytes

    @classmethod
    def of(cls, kind: int, *values: int) -> "_Tag":
        return cls(
            kind,
            len(values),
            np.array(values, {_SHORT: "<u2", _LONG: "<u4", _LONG8: "<u8"}[kind]).tobytes(),
        )


def as_stored(values: Array) -> Array:
    """Float32 cut to 16 significant bits, in place. The rest is noise that would not compress."""
    bits = values.view(np.uint32)
    bits &= np.uint32(0xFFFFFF00)
    return values


def compress(values: Array, size: int = 0) -> bytes:
    """As a block that is `size` a side, or as it is."""
    block = np.ascontiguousarray(_padded(values, size) if size else values)
    if block.dtype == np.float32:
        # TIFF's floating-point predictor: each row's bytes by rank, then differenced.
        bits, planes = block.view(np.uint32), np.empty((len(block), 4, block.shape[1]), np.uint8)
        for rank in range(3):
            np.right_shift(bits, 24 - 8 * rank, out=planes[:, rank], casting="unsafe")
        planes[:, 3] = bits
        line, block = planes.ravel(), np.empty_like(planes)
        np.subtract(line[1:], line[:-1], out=block.ravel()[1:])
        block[:, 0, 0] = planes[:, 0, 0]
    return isal_zlib.compress(block.data.cast("B"), 1)


def _padded(values: Array, size: int) -> Array:
    missing = [(0, size - length) for length in values.shape]
    return values if values.shape == (size, size) else np.pad(values, missing, "edge")


def encode_tile(values: Array) -> list[bytes]:
    """Overviews take every nth cell, so that a zoomed-out map shows values that cells really have."""
    full = _padded(values, TILE_SIZE)
    *finer, last = (full[2**n // 2 :: 2**n, 2**n // 2 :: 2**n] for n in range(_TILE_LEVELS))
    return [*map(compress, finer), last.astype(last.dtype.newbyteorder("<")).tobytes()]


def halved(values: Array, level: int) -> Array:
    """Even and odd cells in turn, so that the chosen ones stay near the middle of their pixel."""
    odd = level % 2
    rows, cols = (np.minimum(np.arange(odd, n + odd, 2), n - 1) for n in values.shape)
    return np.asarray(values.take(rows, 0).take(cols, 1))


def spread_of(layer: Layer, values: Array) -> Spread:
    return Spread.of_codes(values, layer.nodata) if layer.holds_codes else Spread.of(values)


def write_whole(
    path: Path, grid: Grid, layer: Layer, values: Array, tags: Mapping[str, str]
) -> None:
    """For a small layer that is in memory."""
    with path.open("w+b") as file:
        file.write(bytes(HEADER_BYTES))
        placed = []
        for tile in grid.tiles():
            blocks = encode_tile(values[tile.within(grid.whole)])
            placed.append(Placed(file.tell(), list(map(len, blocks))))
            file.writelines(blocks)
        finish(file, grid, layer, placed, spread_of(layer, values), tags)


def finish(
    file: BinaryIO,
    grid: Grid,
    layer: Layer,
    placed: Sequence[Placed],
    spread: Spread,
    tags: Mapping[str, str],
) -> None:
    """Append the coarse overviews and the index. `placed` is in the order of the grid's tiles."""
    count = max(2, 1 + math.ceil(math.log2(max(grid.height, grid.width) / _COARSE_BLOCK)))
    sizes = np.array([each.sizes for each in placed], dtype=np.int64)
    offsets = np.array([each.offset for each in placed])[:, None] + np.cumsum(sizes, axis=1) - sizes
    levels = [
        (TILE_SIZE >> n, offsets[:, n].tolist(), sizes[:, n].tolist())
        for n in range(min(count, _TILE_LEVELS))
    ]
    if count > _TILE_LEVELS:
        levels += _coarse_levels(file, grid, layer, *levels[-1][1:], count - _TILE_LEVELS)
    described = geo_tags(Path(file.name), grid, layer, spread, tags)
    listed = [Level(*each, is_raw=n == _TILE_LEVELS - 1) for n, each in enumerate(levels)]
    write_directories(file, grid, layer, listed, described, file.seek(0, 2))
    file.flush()


def write_directories(
    file: BinaryIO,
    grid: Grid,
    layer: Layer,
    levels: Sequence[Level],
    described: Mapping[int, _Tag],
    data_bytes: int,
    ghost: bytes = b"",
) -> None:
    """At the end of the file, and the header at its start. A `ghost` follows the header of a new file."""
    big = data_bytes > _MOST_CLASSIC_BYTES
    if ghost:
        file.write(bytes(HEADER_BYTES if big else 8) + ghost)
    directories = []
    for number, level in enumerate(levels):
        floats = not layer.holds_codes
        entries = {
            254: _Tag.of(_LONG, int(number > 0)),  # Whether it is an overview.
            256: _Tag.of(_LONG, math.ceil(grid.width / 2**number)),
            257: _Tag.of(_LONG, math.ceil(grid.height / 2**number)),
            258: _Tag.of(_SHORT, 32 if floats else 8),
            259: _Tag.of(_SHORT, 1 if level.is_raw else 8),  # Deflate.
            262: _Tag.of(_SHORT, 1),  # Zero is black.
            277: _Tag.of(_SHORT, 1),  # One band.
            284: _Tag.of(_SHORT, 1),
            322: _Tag.of(_SHORT, level.block),
            323: _Tag.of(_SHORT, level.block),
            324: _Tag.of(_LONG8 if big else _LONG, *level.starts),
            325: _Tag.of(_LONG, *level.sizes),
            339: _Tag.of(_SHORT, 3 if floats else 1),
        }
        entries |= {317: _Tag.of(_SHORT, 3)} if floats and not level.is_raw else {}
        directories.append(
            entries | ({_GDAL_NODATA: described[_GDAL_NODATA]} if number else {**described})
        )
    file.write(bytes(file.tell() % 2))
    first = file.tell()
    for entries in directories:
        file.write(_directory(entries, file.tell(), big, is_last=entries is directories[-1]))
    file.seek(0)
    file.write(
        struct.pack("<2sHHHQ", b"II", 43, 8, 0, first)
        if big
        else struct.pack("<2sHI", b"II", 42, first)
    )


def _coarse_levels(
    file: BinaryIO, grid: Grid, layer: Layer, offsets: list[int], sizes: list[int], count: int
) -> Iterator[tuple[int, list[int], list[int]]]:
    factor = 2 ** (_TILE_LEVELS - 1)
    side, dtype = TILE_SIZE // factor, np.dtype(layer.dtype).newbyteorder("<")
    image = np.empty([math.ceil(cells / TILE_SIZE) * side for cells in grid.whole.shape], dtype)
    for tile, offset, size in zip(grid.tiles(), offsets, sizes, strict=True):
        file.seek(offset)
        row, col = tile.row // factor, tile.col // factor
        image[row : row + side, col : col + side] = np.frombuffer(file.read(size), dtype).reshape(
            side, side
        )
    image = image[: math.ceil(grid.height / factor), : math.ceil(grid.width / factor)]
    file.seek(0, 2)
    for level in range(count):
        image, starts, lengths = halved(image, level), [], []
        whole = Tile(0, 0, *image.shape)
        for block in whole.split(_COARSE_BLOCK):
            starts.append(file.tell())
            lengths.append(file.write(compress(image[block.within(whole)], _COARSE_BLOCK)))
        yield _COARSE_BLOCK, starts, lengths


def _directory(entries: Mapping[int, _Tag], start: int, big: bool, *, is_last: bool) -> bytes:
    """With the values that are too long for it. The next follows at once."""
    pointer, width, count = ("Q", 8, "<Q") if big else ("I", 4, "<H")
    end = start + struct.calcsize(count) + len(entries) * (4 + 2 * width) + width
    packed, long = [struct.pack(count, len(entries))], []
    for number, (kind, values, data) in sorted(entries.items()):
        if len(data) > width:
            long.append(data + bytes(len(data) % 2))
            data, end = struct.pack(f"<{pointer}", end), end + len(long[-1])
        packed.append(struct.pack(f"<HH{pointer}{width}s", number, kind, values, data))
    return b"".join([*packed, struct.pack(f"<{pointer}", 0 if is_last else end), *long])


def statistics_of(spread: Spread, grid: Grid) -> dict[str, float]:
    if not spread.count:
        return {}
    return {
        "STATISTICS_MINIMUM": spread.minimum,
        "STATISTICS_MAXIMUM": spread.maximum,
        "STATISTICS_MEAN": spread.mean,
        "STATISTICS_STDDEV": spread.standard_deviation,
        "STATISTICS_VALID_PERCENT": 100 * spread.count / grid.cells,
    }


def geo_tags(
    path: Path, grid: Grid, layer: Layer, spread: Spread, tags: Mapping[str, str]
) -> dict[int, _Tag]:
    """The tags that GDAL writes for a raster of one cell with this place and metadata."""
    with scratch_folder(path.parent) as folder:
        model, crs = folder / "model.tif", grid.crs.to_2d().to_wkt()
        with rasterio.open(
            model,
            "w",
            "GTiff",
            1,
            1,
            1,
            crs,
            grid.transform,
            layer.dtype,
            layer.nodata,
            endianness="little",
        ) as dataset:
            dataset.set_band_description(1, layer.description)
            dataset.set_band_unit(1, layer.unit)
            dataset.update_tags(**tags)
            dataset.update_tags(1, **statistics_of(spread, grid))
        data = model.read_bytes()
        if (sidecar := Path(f"{model}.aux.xml")).exists():  # A CRS that GeoTIFF cannot hold.
            sidecar.replace(f"{path}.aux.xml")
    found = {}
    try:
        (start,) = struct.unpack_from("<I", data, 4)
        for index in range(struct.unpack_from("<H", data, start)[0]):
            place = start + 2 + 12 * index
            number, kind, count, offset = struct.unpack_from("<HHII", data, place)
            if number in _GEO_TAGS:
                size = count * _TYPE_BYTES[kind]
                found[number] = _Tag(kind, count, data[offset if size > 4 else place + 8 :][:size])
        if len(found[_GDAL_NODATA].data) < 2 or len(found[42112].data) < found[42112].number:
            raise KeyError
    except (struct.error, KeyError) as error:  # GDAL only logs a failed write.
        raise OSError("its metadata was cut short") from error
    return found
