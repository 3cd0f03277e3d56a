"""Where the command is, how it is started, and what the zip remembers of its maker."""

from __future__ import annotations

import json
import os
import platform
import shutil
from pathlib import Path
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException

SETTING = "HAZARDMAP_COMMAND"
SETTING_PLACE = "Settings > Options > Processing > Providers > hazardmap"
# These point at QGIS's own Python and libraries, which are not the command's, or change what GDAL reads.
_OF_QGIS = (
    *("PYTHON", "__PYVENV", "QT_", "DYLD_", "MPLBACKEND"),
    *("PROJ_", "GDAL_", "OGR_", "OSR_", "CPL_", "VSI_", "GEOTIFF_", "GTIFF_", "HDF5_PLUGIN"),
)


def remembered(key: str) -> Any:
    return json.loads(Path(__file__).with_name("installation.json").read_bytes())[key]


def find_command() -> list[str]:
    chosen = str(ProcessingConfig.getSetting(SETTING) or "").strip()
    program, *arguments = [chosen] if chosen else remembered("command")
    if found := shutil.which(program):
        return [found, *arguments]
    raise QgsProcessingException(
        f"The hazardmap command is not at {program}. Install it outside QGIS, with Python 3.11 or "
        "later: run 'pip install --only-binary=:all: .' in hazardmap's source folder. Then "
        f"give the command's path under {SETTING_PLACE}."
    )


def environment_for(program: str) -> dict[str, str]:
    """A command that was installed into OSGeo4W's own Python needs QGIS's settings. No other does."""
    root = os.environ.get("OSGEO4W_ROOT")
    is_of_qgis = root and Path(root).resolve() in Path(program).resolve().parents
    kept = {k: v for k, v in os.environ.items() if is_of_qgis or not k.upper().startswith(_OF_QGIS)}
    return {
        **kept,
        "PYTHONIOENCODING": "utf-8",
        "PYTHONSAFEPATH": "1",  # Or `python -m` would import from the folder that QGIS stands in.
        "_HAZARDMAP_PROGRESS_LINES": "1",
    }


def architecture_prefix() -> list[str]:
    """Under an Intel QGIS, a Mac starts a universal Python as Intel too, whatever its packages are."""
    is_translated = (platform.system(), platform.machine()) == ("Darwin", "x86_64")
    return ["/usr/bin/arch", "-arm64"] if is_translated and remembered("machine") == "arm64" else []
