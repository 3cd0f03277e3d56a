"""Writing a small result folder with its provenance."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hazardmap._core.doubts import Doubt, Kind, add_doubts
from hazardmap._core.errors import Review
from hazardmap._engine.folder import Manifest, files_in, result_folder, write_manifest
from hazardmap._formats.provenance import checksums, versions
from hazardmap._formats.settings.load import PathLike

REPORT_FILE, MAP_PAGE_FILE = "report.html", "map.html"


@contextmanager
def published(
    folder: PathLike, manifest: str, result: Manifest, review: Review, overwrite: bool
) -> Iterator[Path]:
    """Yields a folder to fill. Then `result`, with its provenance, becomes the manifest."""
    with result_folder(
        Path(folder),
        manifest=manifest,
        names=(),
        inputs=review.paths,
        overwrite=overwrite,
        warn=lambda message: add_doubts(result, Doubt(message, Kind.NOTICE)),
    ) as staging:
        result["inputs"], result["versions"] = checksums(review.files, Path.cwd()), versions()
        yield staging
        write_manifest(staging / manifest, result, files_in(staging))
