import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads spin, and starve the others.

import pytest
from hypothesis import HealthCheck, settings
from support import Site, program

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("HAZARDMAP_TEST_EXAMPLES", 100)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
UNDRAWN = ("paleo", "calibration", "ranges", "real_earthquakes", "objects", "released_files")


@pytest.fixture(autouse=True, scope="session")
def _no_waiting_for_the_disk():
    """Syncing takes most of a small run's time. Tests of a power cut use real processes."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: None)
        yield


@pytest.fixture(autouse=True)
def _pictures_only_where_they_are_tested(request, monkeypatch):
    """Drawing takes most of a small report's time. Other files' tests draw every kind."""
    if request.path.parent.name == "formats" or request.path.stem.removeprefix("test_") in UNDRAWN:
        for module in ("pictures", "charts"):
            monkeypatch.setattr(f"hazardmap._report.{module}.data_address", lambda *_, **__: "")


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program("chromium"), args=["--disable-quic"]
        )


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("HAZARDMAP_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the real data: set HAZARDMAP_TEST_DATA (see data/README.md)")
    return Path(folder).resolve()
