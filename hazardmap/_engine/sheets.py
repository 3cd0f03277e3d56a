"""Layers as sheets under a VRT. Whoever computes a sheet writes it, so no one process holds all up."""

import itertools
import json
import math
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree
from xml.etree.ElementTree import SubElement

import numpy as np
from isal import isal_zlib

from hazardmap._core.arrays import Array
from hazardmap._engine.cog import overviews_of, write_cog
from hazardmap._engine.geotiff import compress, halved, spread_of, statistics_of
from hazardmap._engine.layer import SHEETS_FOLDER, Layer
from hazardmap._engine.scratch import scratch_folder
from hazardmap._engine.sketch import Sketch
from hazardmap._engine.store import LAYER_VALUES
from hazardmap._engine.tally import Tally
from hazardmap._geo.grid import TILE_SIZE, Grid, Tile

# A tile's layers, in their stored types, and its counts. It may read as far around it as it needs.
Compute = Callable[[Tile], tuple[dict[str, Array], Tally]]
_SIDECAR = ".aux.xml"


@dataclass(frozen=True)
class Sheets:
    compute: Compute
    grid: Grid
    layers: Mapping[str, Layer]
    size: int
    tags: Mapping[str, str]
    sketch: Sketch
    folder: Path
    # Where each finished sheet leaves its counts, its sketch and the checksums of its files.
    records: Path

    def file_of(self, name: str, sheet: Tile) -> str:
        place = f"{sheet.row // self.size:03}_{sheet.col // self.size:03}"
        return f"{SHEETS_FOLDER}/{name}/{name.rpartition('/')[2]}_{place}.tif"

    def prepare(self) -> None:
        """Workers make no folder, so that one that was given up for dead cannot bring any back."""
        for path in list(self.folder.rglob("*")):  # What an interrupted run wrote after its sheets.
            if path.is_file() and self.folder / SHEETS_FOLDER not in path.parents:
                path.unlink()
        for folder in (self.records, *(self.folder / SHEETS_FOLDER / name for name in self.layers)):
            folder.mkdir(parents=True, exist_ok=True)

    def _record_of(self, sheet: Tile) -> Path:
        return self.records / f"{sheet.row}-{sheet.col}"

    def _read_record(self, sheet: Tile) -> tuple[dict[str, Any], list[bytes]]:
        with self._record_of(sheet).open("rb") as file:
            record = json.loads(file.readline())
            return record, [file.read(size) for size in record["sketches"]]

    def _is_whole(self, sheet: Tile) -> bool:
        with suppress(FileNotFoundError, ValueError):
            checksums = self._read_record(sheet)[0]["files"]
            return all(_checksum(self.folder / name) == crc for name, crc in checksums.items())
        return False

    def make(self, sheet: Tile) -> None:
        """Unless it is there already. A layer with no value on it gets no file."""
        if self._is_whole(sheet):
            return
        checksums = {}
        with scratch_folder(self.records) as scratch, (scratch / "blocks").open("w+b") as spool:
            pyramid = _Pyramid(self, sheet, spool)
            pyramid.build(overviews_of(sheet.shape), 0, 0)
            for name, layer in self.layers.items():
                if (spread := pyramid.tally.spreads[LAYER_VALUES.of(name)]).count:
                    made, file = scratch / "sheet.tif", self.file_of(name, sheet)
                    write_cog(
                        made,
                        self.grid.window(sheet),
                        layer,
                        spool,
                        pyramid.blocks(name),
                        spread,
                        self.tags,
                    )
                    checksums[file] = _checksum(made)
                    with suppress(FileNotFoundError):
                        Path(f"{made}{_SIDECAR}").replace(self.folder / f"{file}{_SIDECAR}")
                    made.replace(self.folder / file)
            sketches = [each.tobytes() for each in pyramid.sketches.values()]
            record = {
                "files": checksums,
                "tally": pyramid.tally.as_json(),
                "sketches": list(map(len, sketches)),
            }
            with (scratch / "record").open("wb") as written:
                written.writelines([json.dumps(record).encode(), b"\n", *sketches])
                written.flush()
                os.fsync(written.fileno())
            (scratch / "record").replace(self._record_of(sheet))

    def finish(self, sheets: Sequence[Tile]) -> Tally:
        """Write the VRTs, and return the sum of the sheets' tallies."""
        total, has_file = Tally(), {name: np.zeros(len(sheets), bool) for name in self.layers}

        def sketches() -> Iterator[tuple[Tile, list[bytes]]]:
            nonlocal total
            for number, sheet in enumerate(sheets):
                record, blocks = self._read_record(sheet)
                total = Tally.total([total, Tally.from_json(record["tally"])])
                for name, found in has_file.items():
                    found[number] = self.file_of(name, sheet) in record["files"]
                yield sheet, blocks

        self.sketch.gather(self.grid, sketches())
        for name, found in has_file.items():
            self._write_vrt(name, itertools.compress(sheets, found), total)
        return total

    def _write_vrt(self, name: str, sheets: Iterable[Tile], total: Tally) -> None:
        grid, layer, path = self.grid, self.layers[name], self.folder / f"{name}.vrt"
        kind = "Byte" if layer.holds_codes else "Float32"
        root = ElementTree.Element(
            "VRTDataset", rasterXSize=str(grid.width), rasterYSize=str(grid.height)
        )
        SubElement(root, "SRS").text = grid.crs.to_2d().to_wkt()
        SubElement(root, "GeoTransform").text = ", ".join(map(repr, grid.transform.to_gdal()))
        band = ElementTree.Element(
            "VRTRasterBand", dataType=kind, band="1", blockXSize="512", blockYSize="512"
        )
        statistics = statistics_of(total.spreads[LAYER_VALUES.of(name)], grid)
        for parent, tags in ((root, self.tags), (band, statistics)):
            metadata = SubElement(parent, "Metadata")
            for key, value in tags.items():
                SubElement(metadata, "MDI", key=key).text = str(value)
        root.append(band)
        for tag, text in (
            ("Description", layer.description),
            ("UnitType", layer.unit),
            ("NoDataValue", layer.nodata),
        ):
            SubElement(band, tag).text = str(text)
        for sheet in sheets:
            source = SubElement(band, "SimpleSource")
            width = str(sheet.width)
            height = str(sheet.height)
            # Threads that read side by side must not share an open sheet.
            file = SubElement(source, "SourceFilename", relativeToVRT="1", shared="0")
            file.text = "../" * name.count("/") + self.file_of(name, sheet)
            SubElement(source, "SourceBand").text = "1"
            sizes = {
                "RasterXSize": width,
                "RasterYSize": height,
                "BlockXSize": "512",
                "BlockYSize": "512",
            }
            SubElement(source, "SourceProperties", sizes, DataType=kind)
            SubElement(source, "SrcRect", xOff="0", yOff="0", xSize=width, ySize=height)
            SubElement(
                source,
                "DstRect",
                xOff=str(sheet.col),
                yOff=str(sheet.row),
                xSize=width,
                ySize=height,
            )
        ElementTree.indent(root)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=False))


class _Pyramid:
    """One sheet's blocks. Four make one of the next overview, so only a few are in memory at a time."""

    def __init__(self, sheets: Sheets, sheet: Tile, spool: BinaryIO) -> None:
        self._sheets, self._sheet, self._spool, self.tally = sheets, sheet, spool, Tally()
        self._placed: defaultdict[str, dict[tuple[int, int, int], tuple[int, int]]] = defaultdict(
            dict
        )
        self.sketches = sheets.sketch.blank(sheet)

    def build(self, level: int, row: int, col: int) -> dict[str, Array] | None:
        """Writes that block of every layer and all beneath it. Returns it at half its size."""
        sheet, span = self._sheet, TILE_SIZE << level
        if not (
            tile := sheet.overlap(Tile(sheet.row + row * span, sheet.col + col * span, span, span))
        ):
            return None
        if level:
            half = TILE_SIZE // 2
            found = {
                name: np.full((TILE_SIZE,) * 2, layer.nodata, layer.dtype)
                for name, layer in self._sheets.layers.items()
            }
            for down, across in ((0, 0), (0, 1), (1, 0), (1, 1)):
                for name, values in (
                    self.build(level - 1, 2 * row + down, 2 * col + across) or {}
                ).items():
                    found[name][down * half :, across * half :][
                        : len(values), : values.shape[1]
                    ] = values
            found = {
                name: each[: math.ceil(tile.height / 2**level), : math.ceil(tile.width / 2**level)]
                for name, each in found.items()
            }
        else:
            found = self._computed(tile)
        for name, values in found.items():
            data = compress(values, TILE_SIZE)
            self._placed[name][level, row, col] = self._spool.tell(), len(data)
            self._spool.write(data)
        return {name: halved(each, level) for name, each in found.items()}

    def _computed(self, tile: Tile) -> dict[str, Array]:
        sheets = self._sheets
        found, tally = sheets.compute(tile)
        for name, values in found.items():
            tally.spreads[LAYER_VALUES.of(name)] = spread_of(sheets.layers[name], values)
        self.tally = Tally.total([self.tally, tally])
        sheets.sketch.add(self.sketches, self._sheet, tile, sheets.sketch.blocks(tile, found))
        return found

    def blocks(self, name: str) -> list[list[tuple[int, int]]]:
        levels: list[list[tuple[int, int]]] = [
            [] for _ in range(overviews_of(self._sheet.shape) + 1)
        ]
        for (level, *_), place in sorted(self._placed[name].items()):
            levels[level].append(place)
        return levels


def _checksum(path: Path) -> int:
    found = 0
    with path.open("rb") as file:
        while part := file.read(2**20):
            found = isal_zlib.crc32(part, found)
    return found
