"""The distinct worst slides of all the blocks."""

from collections.abc import Sequence
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from hazardmap._deep_slides.blocks import Block
from hazardmap._deep_slides.kept import Candidate, findings_of
from hazardmap._deep_slides.schema import DeepSlides
from hazardmap._deep_slides.survey import ALWAYS_LISTED
from hazardmap._engine.tally import Tally
from hazardmap._physics.spheres.footprints import MOST_OVERLAP
from hazardmap._sections.names import distinct

_MOST_CANDIDATES = 30_000


class Gathered(NamedTuple):
    slides: list[Candidate]
    least_safe: Candidate | None
    is_complete: bool
    tally: Tally


def gather(settings: DeepSlides, blocks: Sequence[Block], folder: Path) -> Gathered:
    """Given spheres stay in their order."""

    def mildness(each: Candidate) -> tuple[float, ...]:
        if not settings.earthquake:
            return (each.slide["factor_of_safety"],)
        return min(each.moved_by_g, 0), -(each.slide["displacement_cm"] or 0), each.moved_by_g

    slides: list[Candidate] = []
    least_safe: Candidate | None = None
    tally, is_complete = Tally(), True
    for block in blocks:
        found = findings_of(folder, block)
        slides, tally = slides + found.slides, Tally.total([tally, found.tally])
        both = filter(None, (least_safe, found.least_safe))
        least_safe = min(both, key=lambda each: each.slide["factor_of_safety"], default=None)
        if len(slides) > 1.1 * _MOST_CANDIDATES:
            slides.sort(key=mildness)
            is_complete &= all(each.seems_safe for each in slides[_MOST_CANDIDATES:])
            del slides[_MOST_CANDIDATES:]
    if settings.search:
        slides = _apart(sorted(slides, key=mildness))
        slides = [each for n, each in enumerate(slides) if n < ALWAYS_LISTED or not each.seems_safe]
        names = [str(n + 1) for n in range(len(slides))]
    else:
        names = distinct([each.name or str(n) for n, each in enumerate(settings.sphere, start=1)])
    for each, name in zip(slides, names, strict=True):
        each.slide["name"] = name
    if least_safe:
        least_safe.slide["name"] = "least FS"
        sphere = itemgetter("center", "factor_of_safety")
        listed = (each for each in slides if sphere(each.slide) == sphere(least_safe.slide))
        least_safe = next(listed, least_safe)
    return Gathered(slides, least_safe, is_complete, tally)


def _apart(slides: list[Candidate]) -> list[Candidate]:
    """They come from the worst down."""
    outlines = np.array([each.outline for each in slides], object)
    tree, is_kept = shapely.STRtree(outlines), np.zeros(len(slides), bool)
    for n, outline in enumerate(outlines):
        near = tree.query(outline)
        shared = shapely.area(shapely.intersection(outline, outlines[near[is_kept[near]]])).sum()
        is_kept[n] = shared < MOST_OVERLAP * outline.area
    return [each for each, kept in zip(slides, is_kept, strict=True) if kept]
