"""These tests are about what is read, so a command writes little else than what they look at."""

from unittest.mock import patch

import pytest
from support import Site


class SparingSite(Site):
    """With `layers`, a run that has no flags of its own writes only those, and no QGIS project."""

    def __init__(self, folder, layers):
        super().__init__(folder)
        self.layers = layers

    def run(self, *flags, **settings):
        if flags or not self.layers:
            return super().run(*flags, **settings)
        with patch("hazardmap._maps.run.write_project"):
            return super().run("--layers", self.layers, **settings)


@pytest.fixture
def site(tmp_path, request):
    return SparingSite(tmp_path, getattr(request.module, "LAYERS", None))


@pytest.fixture(autouse=True)
def _no_page_of_a_validation(monkeypatch):
    monkeypatch.setattr("hazardmap._validation.page.write_validation_report", lambda *_: None)
