"""The form that finds deep slides, from layers or from a transects file."""

from __future__ import annotations

from typing import Any, Mapping

from . import ground, shared_fields
from .answers import Answers
from .exports import Exports
from .form import LINES, Job
from .installation import remembered
from .layered_form import GROUND, LayeredForm


class Transects(LayeredForm):
    key, title = "transects", "Find deep slides along a bluff"
    paragraphs = (
        "Cuts sections from a DEM, and finds the deep slides of each. The transects and the ground "
        "that would move load in a group.",
        "<b>Where.</b> Give a line that follows the bluff, with the spacing and length of the "
        "transects that cross it. Or give transects that you drew, straight down the slope.",
        *GROUND,
        "<b>The output folder</b> gets transects.toml, which can be edited to hold more: water "
        "cases, seepage, records and other shapes of surface. To run one, give it as the "
        "<b>transects file</b>, and leave the rest blank.",
    )

    def add_fields(self) -> None:
        self.add_raster("DEM", "DEM", "")
        self.add_features("ALONG", "Line along the bluff", [LINES], "Transects are centred on it.")
        self.add_number("SPACING_M", "Spacing of the transects (m)")
        self.add_number("LENGTH_M", "Length of the transects (m)", "Well past the toe and crest.")
        self.add_features("LINES", "Drawn transects", [LINES], "Instead of a line along the bluff.")
        hint = "No slide goes deeper than this below each transect's lowest ground."
        self.add_number("BASE_DEPTH_M", "Depth of the rigid base (m)", hint)
        self.add_ground()
        shared_fields.add_earthquake(self)
        shared_fields.add_title_and_choices(self)
        self.add_choice("METHOD", "Method of slices", remembered("methods"))
        self.add_kh()
        self.add_number("MIN_DEPTH_M", "Least depth of a slide (m)", "Blank is 2.", advanced=True)
        self.add_number("CRACK_DEPTH_M", "Depth of a dry tension crack (m)", advanced=True)
        self.add_file("Transects file")

    def words(self, answers: Answers) -> Mapping[str, str]:
        lines = "{LINES}" if answers.given("LINES") else "{ALONG}"
        return {
            **ground.words(answers),
            r"transects(\.along|\.lines|(?=:))": lines,
            r"the lines and length_m": lines + " and {LENGTH_M}" * bool(answers.given("ALONG")),
            "Lengthen the transects, or widen toe_range or head_range": "Lengthen the transects",
            "as along": "as {ALONG}",
            r"(transects\.)?spacing_m": "{SPACING_M}",
            r"(transects\.)?length_m": "{LENGTH_M}",
            "base_depth_m": "{BASE_DEPTH_M}",
            r"(surface(\[1\])?\.)?min_depth": "{MIN_DEPTH_M}",
            r"Add a \[tension_crack\], with a depth of": "Give a {CRACK_DEPTH_M} of",
            r"tension_crack\.depth": "{CRACK_DEPTH_M}",
        }

    def refuse_gaps(self, answers: Answers) -> None:
        answers.need(["DEM", "BASE_DEPTH_M"], f"Or give only a {answers.label('FILE')}.")
        answers.need_one("ALONG", "LINES")
        answers.refuse_together("LINES", "LENGTH_M")
        if answers.given("ALONG"):
            answers.need(["SPACING_M", "LENGTH_M"], "They lay the transects across the line.")
        ground.refuse_gaps(answers)

    def tables(self, job: Job, exports: Exports) -> dict[str, Any]:
        answers, shared = job.answers, ground.tables(job, exports)
        return {
            **shared,
            "": {
                "base_depth_m": answers.number("BASE_DEPTH_M"),
                "method": answers.choice("METHOD", remembered("methods")),
                **shared[""],
            },
            "[transects]": {
                **{name.lower(): exports.vector(name) for name in answers.given("ALONG", "LINES")},
                **{name.lower(): answers.number(name) for name in ("SPACING_M", "LENGTH_M")},
            },
            "[[surface]]": {"min_depth": answers.number("MIN_DEPTH_M")},
            "[tension_crack]": {"depth": answers.number("CRACK_DEPTH_M")},
        }
