"""How a calibration knows its own earthquake again."""

import hashlib
from pathlib import Path

from hazardmap._formats.provenance import checksums
from hazardmap._formats.settings.files import File
from hazardmap._scenario.schema import Scenario

_SHAKING_KEYS = {"shaking", "distance", "vs30_m_s", "combine"}


def shaking_fingerprint(scenario: Scenario, *, with_model: bool = True) -> str:
    """Equal for the same shaking, wherever its files lie. The forecast has its own model."""
    settings = [pair for each in scenario.earthquake for pair in each if pair[0] != "name"]
    keys = _SHAKING_KEYS if with_model else {"combine"}
    settings += [pair for pair in scenario.model if pair[0] in keys]
    digest = hashlib.sha256()
    for key, given in settings:
        for value in given if isinstance(given, list) else [given] * (given is not None):
            stated = value
            if isinstance(value, File):
                file = value.memory or value.file
                is_read = value.memory or value.file.is_file()  # And not a pattern of names.
                sums = (
                    [each["sha256"] for each in checksums([file], Path())]
                    if is_read
                    else value.file.name
                )
                stated = sums, value.model_dump(exclude={"path"}, exclude_defaults=True)
            digest.update(repr((key, stated)).encode())
    return digest.hexdigest()[:16]
