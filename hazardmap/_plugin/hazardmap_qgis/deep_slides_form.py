"""The form that searches a whole DEM for deep slides."""

from __future__ import annotations

from typing import Any, Mapping

from . import ground, shared_fields
from .answers import Answers
from .exports import Exports
from .form import Job
from .layered_form import GROUND, LayeredForm

_VOLUMES = ("LEAST_VOLUME_M3", "GREATEST_VOLUME_M3")


class DeepSlides(LayeredForm):
    key, title = "deep_slides", "Find deep slides over a whole DEM"
    paragraphs = (
        "Tries spheres under the whole DEM, by Bishop's method in three dimensions. It needs no line. "
        "Each cell is mapped by the weakest sphere beneath it, and the worst slides are outlined.",
        "<b>Volumes.</b> Give the smallest and the largest slide that matter. The smaller the first, "
        "the longer the search takes.",
        *GROUND,
        "<b>The output folder</b> gets deep-slides.toml, which can be edited to hold more: a geological "
        "map, water cases, records and given spheres. To run one, give it as the <b>deep-slides "
        "file</b>, and leave the rest blank.",
    )

    def add_fields(self) -> None:
        self.add_raster("DEM", "DEM", "")
        self.add_number(_VOLUMES[0], "Least volume of a slide (m³)", decimals=0)
        self.add_number(_VOLUMES[1], "Greatest volume of a slide (m³)", decimals=0)
        self.add_ground()
        shared_fields.add_earthquake(self)
        shared_fields.add_title_and_choices(self)
        self.add_kh()
        self.add_file("Deep-slides file")

    def words(self, answers: Answers) -> Mapping[str, str]:
        return {
            **ground.words(answers),
            r"the least of volume_m3|search\.volume_m3\[1\]": "{LEAST_VOLUME_M3}",
            r"the greatest of volume_m3|search\.volume_m3\[2\]": "{GREATEST_VOLUME_M3}",
            r"search\.volume_m3(?!\[)": "{LEAST_VOLUME_M3} and {GREATEST_VOLUME_M3}",
        }

    def refuse_gaps(self, answers: Answers) -> None:
        answers.need(["DEM", *_VOLUMES], f"Or give only a {answers.label('FILE')}.")
        ground.refuse_gaps(answers)

    def tables(self, job: Job, exports: Exports) -> dict[str, Any]:
        search = {"volume_m3": [job.answers.number(name) for name in _VOLUMES]}
        return {**ground.tables(job, exports), "[search]": search}
