"""Writing a result folder with its provenance."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from hazardmap._core.doubts import Doubt, Kind, add_doubts
from hazardmap._core.errors import Review
from hazardmap._engine.folder import Manifest, files_in, journal_of, result_folder, write_manifest
from hazardmap._formats.provenance import checksums, versions
from hazardmap._formats.settings.load import PathLike

REPORT_FILE, MAP_PAGE_FILE = "report.html", "map.html"


class Staging:
    """The hidden folder that a result is written in, and the checksums of its inputs."""

    def __init__(self, path: Path, review: Review) -> None:
        self.path, self.journal = path, journal_of(path)
        self.inputs = checksums(review.files, Path.cwd())
        self.result: Manifest

    def adopt(self, result: Manifest) -> None:
        """It gets its provenance now, for the pages, and becomes the manifest at the end."""
        result["inputs"], result["versions"] = self.inputs, versions()
        self.result = result


@contextmanager
def staged(
    folder: PathLike,
    manifest: str,
    review: Review,
    overwrite: bool,
    *,
    names: Iterable[str] = (),
    resume: bool | None = None,
) -> Iterator[Staging]:
    """For work that gives its result only once it has written tiles. The block must `adopt` that."""
    with result_folder(
        Path(folder),
        manifest=manifest,
        names=names,
        inputs=review.paths,
        overwrite=overwrite,
        warn=lambda message: add_doubts(staging.result, Doubt(message, Kind.NOTICE)),
        resume=resume,
    ) as path:
        staging: Staging = Staging(path, review)
        yield staging
        write_manifest(path / manifest, staging.result, files_in(path))


@contextmanager
def published(
    folder: PathLike, manifest: str, result: Manifest, review: Review, overwrite: bool
) -> Iterator[Path]:
    """Yields a folder to fill. Then `result`, with its provenance, becomes the manifest."""
    with staged(folder, manifest, review, overwrite) as staging:
        staging.adopt(result)
        yield staging.path
