"""The layers' files while a run fills them, with a journal that lets another run carry on."""

import json
import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from isal import isal_zlib

from hazardmap._core.errors import InputError
from hazardmap._engine import geotiff
from hazardmap._engine.geotiff import HEADER_BYTES, Placed
from hazardmap._engine.layer import Layer
from hazardmap._engine.tally import Key, Tally
from hazardmap._geo.grid import Grid, Tile

# For each layer, a tile's compressed blocks.
Blocks = Mapping[str, Sequence[bytes]]
LAYER_VALUES = Key("layer")
# Among a tile's blocks, those that are of no layer, and stay in the work folder.
SKETCHES = "/sketches"


class TileStore:
    """The journal's first line says what is being computed, and each later one records a tile.

    Files are opened one at a time, since a run may have more layers than it may have open files.
    """

    def __init__(
        self, folder: Path, journal: Path, layers: Mapping[str, Layer], identity: Mapping[str, Any]
    ) -> None:
        self._lock, self._journal, self._layers = threading.Lock(), journal, layers
        self._entries: dict[tuple[int, int], dict[str, Any]] = {}
        later = open_journal(journal, identity)
        self._paths = {name: folder / f"{name}.tif" for name in layers}
        self._paths[SKETCHES] = journal.with_name("sketches") / "blocks"
        for path in set(folder.rglob("*")) - set(self._paths.values()):
            if path.is_file():  # What an interrupted run wrote after its tiles.
                path.unlink()
        for path in self._paths.values():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
            with path.open("r+b") as file:
                file.write(bytes(HEADER_BYTES))
        for line in later:
            with suppress(ValueError):  # A kill may have cut the line short.
                self._take_if_whole(json.loads(line))
        for name, path in self._paths.items():
            ends = (each[name][0] + sum(each[name][1]) for each in self._places())
            os.truncate(path, max(ends, default=HEADER_BYTES))

    def _places(self) -> list[dict[str, Any]]:
        return [entry["places"] for entry in self._entries.values()]

    def _take_if_whole(self, entry: dict[str, Any]) -> None:
        """After a power cut the journal may be ahead of the files."""
        for name, (offset, sizes, checksum) in entry["places"].items():
            with self._paths[name].open("rb") as file:
                file.seek(offset)
                if isal_zlib.crc32(file.read(sum(sizes))) != checksum:
                    return
        self._entries[entry["row"], entry["col"]] = entry

    def has(self, tile: Tile) -> bool:
        return (tile.row, tile.col) in self._entries

    def add(self, tile: Tile, blocks: Blocks, tally: Tally) -> None:
        """From any thread."""
        data = {name: b"".join(parts) for name, parts in blocks.items()}
        checksums = {name: isal_zlib.crc32(joined) for name, joined in data.items()}
        entry: dict[str, Any] = {
            "row": tile.row,
            "col": tile.col,
            "tally": tally.as_json(),
            "places": {},
        }
        with self._lock:
            for name, path in self._paths.items():
                with path.open("ab") as file:
                    sizes = list(map(len, blocks[name]))
                    entry["places"][name] = file.tell(), sizes, checksums[name]
                    file.write(data[name])
            with self._journal.open("ab") as lines:
                lines.write(json.dumps(entry).encode() + b"\n")
            self._entries[tile.row, tile.col] = entry
        if hasattr(os, "posix_fadvise"):  # Sends the bytes to disk now, so the last sync is short.
            for name, (offset, sizes, _) in entry["places"].items():
                with self._paths[name].open("rb", buffering=0) as written:
                    os.posix_fadvise(written.fileno(), offset, sum(sizes), os.POSIX_FADV_DONTNEED)

    def sketches(self, grid: Grid) -> Iterator[tuple[Tile, list[bytes]]]:
        with self._paths[SKETCHES].open("rb") as file:
            for tile in grid.tiles():
                offset, sizes, _ = self._entries[tile.row, tile.col]["places"][SKETCHES]
                file.seek(offset)
                yield tile, [file.read(size) for size in sizes]

    def finish(self, grid: Grid, tags: Mapping[str, str]) -> Tally:
        """Make the files whole, and return the sum of the tiles' tallies."""
        entries = [self._entries[tile.row, tile.col] for tile in grid.tiles()]
        total = Tally.total(Tally.from_json(entry["tally"]) for entry in entries)
        for name, layer in self._layers.items():
            placed = [Placed(*entry["places"][name][:2]) for entry in entries]
            spread = total.spreads[LAYER_VALUES.of(name)]
            with self._paths[name].open("r+b") as file:
                geotiff.finish(file, grid, layer, placed, spread, tags)
        return total


def open_journal(journal: Path, identity: Mapping[str, Any]) -> list[bytes]:
    """Begin it; or carry on one that is for the same work, and return its later lines."""
    first, *later = journal.read_bytes().split(b"\n") if journal.exists() else [b""]
    if later:  # Else the first line was never finished.
        _refuse_if_changed(first, identity)
    with journal.open("ab" if later else "wb") as lines:
        lines.write(b"\n" if later else json.dumps(identity).encode() + b"\n")
    return later


def _refuse_if_changed(line: bytes, identity: Mapping[str, Any]) -> None:
    try:
        earlier = json.loads(line)
    except ValueError:
        earlier = {}
    changed = [key for key in {**identity, **earlier} if earlier.get(key) != identity.get(key)]
    if changed:
        raise InputError(
            f"--resume: {', '.join(changed[:10])} changed since the run was interrupted, so its "
            "tiles would not match. Put that back, or leave out --resume to start again."
        )
