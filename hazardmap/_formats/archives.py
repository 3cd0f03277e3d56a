"""Files as they are downloaded: in a folder, under a wildcard, or inside zip, tar and gzip.

Nothing is unpacked to disk. GDAL reads a member in place, so a cluster's workers can too.
"""

import gzip
import io
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from hazardmap._core.errors import InputError, listing
from hazardmap._engine.scratch import is_system_file

LIMIT_MB = 2048
MOST_MEMBERS = 10_000
MOST_LEVELS = 3
# How the names of the notes that come with a download start.
NOTES = "read_?me|licen[cs]e"
_HELD_MB = 256
_PACKINGS = {".zip": "zip", ".kmz": "zip", ".tar": "tar", ".gz": "gzip", ".tgz": "gzip"}
# Workbooks and other documents are zips too.
_DOCUMENT_PARTS = ("[Content_Types].xml", "mimetype", "xl/workbook.xml")
_BROKEN = (zipfile.BadZipFile, gzip.BadGzipFile, tarfile.TarError, zlib.error, EOFError, ValueError)


class _Step(NamedTuple):
    packing: str
    member: str


@dataclass(frozen=True)
class Entry:
    """A file on disk, or one inside it."""

    file: Path
    size: int
    steps: tuple[_Step, ...] = ()

    @property
    def path(self) -> Path:
        """As a user names it, such as `tiles.zip/north.tif`."""
        return self.file.joinpath(*(s.member for s in self.steps if s.packing != "gzip"))

    @property
    def name(self) -> str:
        """Without the `.gz`."""
        return PurePosixPath(self.steps[-1].member).name if self.steps else self.file.name

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @property
    def address(self) -> str:
        """GDAL's name for it."""
        address = str(self.file.absolute())
        for packing, member in self.steps:
            if packing == "gzip":
                address = f"/vsigzip/{address}"
            else:
                address = f"/vsi{packing}/{{{address}}}/{member.removeprefix('./')}"
        return address

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with ExitStack() as stack:
                file: Any = stack.enter_context(self.file.open("rb"))
                steps = self.steps
                if [step.packing for step in steps[:2]] == ["zip", "zip"]:
                    state = self.file.stat()
                    stamp = state.st_mtime_ns, state.st_size
                    if inner := _inner_zip(self.file.absolute(), stamp, steps[0].member):
                        file, steps = io.BytesIO(inner), steps[1:]
                for packing, member in steps:
                    if packing == "zip":
                        file = stack.enter_context(zipfile.ZipFile(file)).open(member)
                    elif packing == "tar":
                        file = stack.enter_context(tarfile.TarFile(fileobj=file)).extractfile(
                            member
                        )
                    else:
                        file = gzip.GzipFile(fileobj=file)
                    stack.enter_context(file)
                yield file
        except InputError:
            raise
        except RuntimeError as error:  # A password, or a method that Python lacks.
            raise InputError(
                f"{self.file.name} cannot be unpacked here ({str(error)[-100:]}). Unpack it "
                "yourself, and name the file inside."
            ) from error
        except _BROKEN as error:
            raise InputError(
                f"{self.file.name} is damaged or cut short ({str(error)[:100]}). Download it again."
            ) from error
        except OSError as error:
            raise unreadable(self.file, error) from error

    def start(self, count: int = 4096) -> bytes:
        with self.open() as file:
            return file.read(count)


@lru_cache(maxsize=2)
def _inner_zip(file: Path, stamp: tuple[int, int], member: str) -> bytes | None:
    """Each seek in a zip within a zip would unpack it anew. `stamp` tells a file that changed."""
    with zipfile.ZipFile(file) as archive:
        is_small = archive.getinfo(member).file_size <= _HELD_MB * 2**20
        return archive.read(member) if is_small else None


def unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path} cannot be read ({error.strerror or error}). Check the path.")


def stored_files(path: Path) -> list[Path]:
    """The files on disk that a path stands for: itself, those it matches, or its archive."""
    base = next((each for each in (path, *path.parents) if each.exists()), None)
    if base is None or not base.is_dir():
        return [base] if base else []
    pattern = path.relative_to(base).as_posix()
    if base != path and not re.search(r"[*?\[]", pattern):
        return []
    matches = (
        [base] if base == path else base.glob(re.sub(r"(?<=[^/*])\*\*|\*\*(?=[^/])", "*", pattern))
    )
    found = (file for each in matches for file in (each.rglob("*") if each.is_dir() else [each]))
    return sorted(
        f for f in found if f.is_file() and not _is_clutter(f.relative_to(base).as_posix())
    )


def entries(path: Path, limit_mb: int = LIMIT_MB) -> list[Entry]:
    """Every file that a path stands for, with archives opened. Each may hold `limit_mb`."""
    try:
        files = stored_files(path) or [path]
        found = [
            entry
            for file in files
            for entry in _Unpacker(file, limit_mb).unpack(Entry(file, file.stat().st_size))
        ]
    except OSError as error:
        raise unreadable(path, error) from error
    if files[0] in path.parents:
        names = [each.path.relative_to(files[0]).as_posix() for each in found]
        wanted = path.relative_to(files[0]).as_posix()
        found = [
            entry
            for entry, name in zip(found, names, strict=True)
            if name == wanted or fnmatch(name, wanted) or name.startswith(f"{wanted}/")
        ]
        if not found:
            raise InputError(f"{files[0].name} holds no {wanted!r}. It has {listing(names)}.")
    if not found or (path.is_dir() and files == [path]):
        raise InputError(f"{path.name} holds no files. Check that it is the right one.")
    return found


def one_entry(path: Path, kind: str, limit_mb: int, usual: str = "") -> Entry:
    """The one file that is meant. Among several, that whose name matches `usual`."""
    found = entries(path, limit_mb)
    for wanted in (usual, rf"^(?!{NOTES})(?!.*\.(pdf|png|jpe?g|html?|docx?|md)$)"):
        chosen = [each for each in found if wanted and re.search(wanted, each.name, re.IGNORECASE)]
        found = chosen or found
    if len(found) > 1:
        raise InputError(
            f"{path.name} holds several files that could be {kind}: "
            f"{listing(shown(each, path) for each in found)}. Name one in that way."
        )
    return found[0]


def shown(entry: Entry, path: Path) -> str:
    """Its name, from the last folder that holds `path`."""
    base = next(each for each in path.parents if each in entry.path.parents and each.is_dir())
    return entry.path.relative_to(base).as_posix()


def _is_clutter(name: str) -> bool:
    parts = PurePosixPath(name).parts
    return any(
        part.startswith((".", "~$")) or part == "__MACOSX" or is_system_file(Path(part))
        for part in parts
    )


class _Unpacker:
    """Lists one archive. Archives inside it count toward the same limits."""

    def __init__(self, file: Path, limit_mb: int) -> None:
        self._file, self._limit_mb = file, limit_mb
        self._bytes = self._members = 0

    def _past(self, limit: str) -> InputError:
        return InputError(
            f"{self._file.name} is past the limit of {limit} for such an archive. If it is the "
            "right one, unpack it and name the files."
        )

    def unpack(self, entry: Entry) -> Iterator[Entry]:
        packing = _packing(entry)
        if packing and len(entry.steps) >= MOST_LEVELS:
            raise self._past(f"{MOST_LEVELS} levels")
        members = self._list(entry, packing) if packing else []
        if not packing or any(name in _DOCUMENT_PARTS for name, _ in members):
            yield entry
            return
        self._bytes -= entry.size if entry.steps else 0
        self._bytes += sum(size for _, size in members)
        self._members += len(members)
        if self._bytes > self._limit_mb * 2**20:
            raise self._past(f"{self._limit_mb:,} MB unpacked")
        if self._members > MOST_MEMBERS:
            raise self._past(f"{MOST_MEMBERS:,} files")
        for name, size in members:
            if not _is_clutter(name):
                yield from self.unpack(
                    Entry(entry.file, size, (*entry.steps, _Step(packing, name)))
                )

    def _list(self, entry: Entry, packing: str) -> list[tuple[str, int]]:
        with entry.open() as file:
            if packing == "zip":  # zipfile hands out no more than the size that a member declares.
                with zipfile.ZipFile(file) as archive:
                    return [(m.filename, m.file_size) for m in archive.infolist() if not m.is_dir()]
            if packing == "tar":
                with tarfile.TarFile(fileobj=file) as tar:
                    members = zip(tar, range(2 * MOST_MEMBERS), strict=False)
                    return [(m.name, m.size) for m, _ in members if m.isfile()]
            size = 0  # gzip states its size only modulo 4 GB.
            with gzip.GzipFile(fileobj=file) as stream:
                while size <= self._limit_mb * 2**20 and (chunk := stream.read(2**22)):
                    size += len(chunk)
            is_named = _PACKINGS.get(entry.suffix) == "gzip"
            stem = entry.name[: -len(entry.suffix)] if is_named else entry.name
            return [(stem + ".tar" * (entry.suffix == ".tgz"), size)]


def _packing(entry: Entry) -> str:
    """By its first bytes, since browsers unpack and rename files."""
    named = _PACKINGS.get(entry.suffix)
    if entry.steps and entry.steps[-1].packing != "gzip" and entry.suffix and not named:
        return ""
    start = entry.start(262)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    if start[257:] == b"ustar":
        return "tar"
    if not start.startswith(b"\x1f\x8b\x08"):
        return ""
    # GDAL itself unpacks the cells of an ENVI raster, and looks for its header beside them.
    headers = entry.file.with_suffix(".hdr"), Path(f"{entry.file}.hdr")
    return "gzip" if named == "gzip" or not any(map(Path.exists, headers)) else ""
