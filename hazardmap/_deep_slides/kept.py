"""What the search of a block leaves in the work folder, for the tiles and for a resumed run."""

import json
import os
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

import numpy as np
import shapely

from hazardmap._core.arrays import Array
from hazardmap._deep_slides.blocks import Block
from hazardmap._deep_slides.findings import DeepSlide
from hazardmap._engine.tally import Tally
from hazardmap._geo.grid import Tile
from hazardmap._physics.spheres.bishop import FIELDS

# A kept sphere's row goes on with these.
DISPLACEMENT, ARIAS, SEEMS_SAFE, AT_LEAST, AT_GREATEST = range(FIELDS, FIELDS + 5)
KEPT_FIELDS = AT_GREATEST + 1


class Cover(NamedTuple):
    """By aim, the number of the weakest sphere beneath each merged cell of a tile, or −1."""

    tile: Tile
    owners: Array
    spheres: Array

    @classmethod
    def of(cls, window: Tile, owners: Array, spheres: Array) -> "Cover | None":
        if not (cells := np.argwhere((owners >= 0).any(axis=0))).size:
            return None
        tile = Tile.about(cells[:, ::-1] + (window.col, window.row))
        return cls(tile, owners[(slice(None), *tile.within(window))], spheres.astype(np.float32))


class Candidate(NamedTuple):
    """A slide of a block. Its shapes are in the DEM's columns and rows."""

    slide: DeepSlide
    outline: shapely.Geometry
    middle: tuple[float, ...]
    # A place that its middle moves toward.
    ahead: tuple[float, ...]
    moved_by_g: float
    seems_safe: bool


class Findings(NamedTuple):
    slides: list[Candidate]
    least_safe: Candidate | None
    tally: Tally


def _path(folder: Path, block: Block) -> Path:
    return folder / f"{block.name}.npz"


def is_done(folder: Path, block: Block) -> bool:
    return _path(folder, block).exists()


def save(folder: Path, block: Block, cover: Cover | None, found: Findings) -> None:
    """Whole or not at all."""
    listed = [
        each and each._replace(outline=each.outline.wkb_hex)
        for each in (found.least_safe, *found.slides)
    ]
    text = json.dumps([listed, found.tally.as_json()]).encode()
    with (scratch := folder / uuid4().hex).open("wb") as file:
        np.savez_compressed(
            file, findings=np.frombuffer(text, np.uint8), **(cover._asdict() if cover else {})
        )
        file.flush()
        os.fsync(file.fileno())
    scratch.replace(_path(folder, block))


def cover_of(folder: Path, block: Block) -> Cover | None:
    with np.load(_path(folder, block)) as file:
        if "tile" not in file:
            return None
        return Cover(Tile(*file["tile"].tolist()), file["owners"], file["spheres"])


def findings_of(folder: Path, block: Block) -> Findings:
    with np.load(_path(folder, block)) as file:
        listed, tally = json.loads(file["findings"].tobytes())
    least_safe, *slides = (
        each and Candidate(each[0], shapely.from_wkb(each[1]), *each[2:]) for each in listed
    )
    return Findings(slides, least_safe, Tally.from_json(tally))
