"""Examples that need no download."""

import os
import shutil
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from hazardmap._core.errors import InputError, OutputError, listing, quote, suggest
from hazardmap._engine.scratch import is_system_file, scratch_folder


class _Example(NamedTuple):
    about: str
    # The module here whose `write(folder)` makes the data.
    module: str | None = None
    tables: tuple[str, ...] = ()
    file: str = "scenario.toml"


_EXAMPLES = {
    "east-tennessee": _Example(
        "Real terrain in Tennessee; a hypothetical earthquake, assumed strengths, generated roads",
        "roads",
    ),
    "new-madrid": _Example(
        "The three 1811–12 shocks on generated, idealised bluffs with a geology map",
        "bluffs",
        ("new-madrid-strengths.csv",),
    ),
    "new-madrid-deep": _Example(
        "Deep slides along those generated bluffs; assumed layers and water",
        "deep_bluffs",
        file="transects.toml",
    ),
    "new-madrid-spheres": _Example(
        "The same bluffs searched in three dimensions, with no line drawn",
        "wet_bluffs",
        file="deep-slides.toml",
    ),
    "generated-records": _Example(
        "The Tennessee map from five generated records instead of a regression", "motions"
    ),
    "return-periods": _Example(
        "The Tennessee map by return period, and its roads; generated curves and roads", "curves"
    ),
    "stewart-campbell": _Example(
        "The paper's back-analysis of two New Madrid slides; assumed positions",
        tables=("new-madrid-catalogue.csv",),
        file="study.toml",
    ),
    "stewart-bluff": _Example(
        "A New Madrid bluff in five water cases; assumed layers and strengths", file="section.toml"
    ),
    "government-hill": _Example(
        "Varnes's two surfaces in an Anchorage bluff, in US units; an assumed profile",
        file="section.toml",
    ),
    "delhi-pike": _Example(
        "Baum's thin slide with seepage from limestone beds; idealised", file="section.toml"
    ),
}


def _bundled(name: str) -> Path:
    """A file of scenarios/ or data/, which the wheel carries inside the package."""
    package = Path(__file__).parents[1]
    return (package / "_bundled" if (package / "_bundled").is_dir() else package.parent) / name


def _write_data(module: str, folder: Path) -> None:
    from hazardmap._engine.gdal import gdal_session

    with gdal_session():
        import_module(f"{__name__}.{module}").write(folder)


def examples() -> dict[str, str]:
    """The examples' names, and what each shows."""
    return {name: example.about for name, example in _EXAMPLES.items()}


def write_example(name: str, folder: str | os.PathLike[str]) -> Path:
    """Write an example with its data into `folder`, and return the path of its settings file.

    No file is ever replaced.
    """
    if name not in _EXAMPLES:
        raise InputError(f"there is no example {quote(name)}. {suggest(name, _EXAMPLES)}")
    example, folder = _EXAMPLES[name], Path(folder)
    if folder.is_file():
        raise InputError(f"{folder} is a file, not a folder. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with scratch_folder(folder) as scratch:
            if example.module:
                _write_data(example.module, scratch)
            shutil.copyfile(_bundled(f"scenarios/{name}.toml"), scratch / example.file)
            for table in example.tables:
                shutil.copyfile(_bundled(f"data/{table}"), scratch / table)
            files = sorted(file for file in scratch.iterdir() if not is_system_file(file))
            if taken := [file.name for file in files if os.path.lexists(folder / file.name)]:
                raise InputError(f"{folder} already holds {listing(taken)}. Choose another folder.")
            for file in files:
                file.rename(folder / file.name)
    except OSError as error:
        raise OutputError(
            f"{folder} could not be written ({error}). Check for free space and permission."
        ) from error
    return folder / example.file
