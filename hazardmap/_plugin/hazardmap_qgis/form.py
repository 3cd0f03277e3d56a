"""What every form shares: its fields, its output folder, the run and the loading."""

from __future__ import annotations

import re
import shutil
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, Iterable, Mapping

from qgis import core
from qgis.PyQt.QtCore import QThread

from . import process
from .answers import Answers
from .exports import Exports
from .installation import find_command
from .loading import load_project
from .rewording import in_own_words

POINTS = core.QgsProcessing.SourceType.TypeVectorPoint
LINES = core.QgsProcessing.SourceType.TypeVectorLine
POLYGONS = core.QgsProcessing.SourceType.TypeVectorPolygon
SHAPES = core.QgsProcessing.SourceType.TypeVectorAnyGeometry
TABLES = core.QgsProcessing.SourceType.TypeVector
TOML = "TOML files (*.toml)"
# What a file browser leaves in a folder, and what a run leaves when Windows ends it at once.
_LITTER = re.compile(
    r"\.DS_Store|\._.*|\.localized|Icon\r|(eh)?Thumbs\.db|desktop\.ini|\.directory"
    r"|\.hazardmap-unfinished",
    re.IGNORECASE,
)


class Job:
    """One run. `cleanup` closes when it ends, and sees any error."""

    def __init__(self, answers: Answers, feedback: Any, cleanup: ExitStack) -> None:
        self.answers, self.feedback, self.cleanup = answers, feedback, cleanup
        self.output = Path(answers.read("FileOutput", "OUTPUT")).absolute()
        self.results = {"OUTPUT": str(self.output)}

    def passing_exports(self) -> Exports:
        folder = tempfile.mkdtemp(prefix="hazardmap-")
        # Windows cannot delete a file that a virus scanner has open, and that must not fail the run.
        self.cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        return Exports(self.answers, Path(folder), self.feedback)


class Form(core.QgsProcessingAlgorithm):
    key: str
    title: str
    paragraphs: tuple[str, ...]
    has_layers = True
    has_report = True

    def add_fields(self) -> None:
        raise NotImplementedError

    def arguments(self, job: Job) -> list[object]:
        """The command's own. Paths are absolute and flags hold their values, so none is misread."""
        raise NotImplementedError

    def own_words(self, job: Job) -> Mapping[str, str]:
        """Patterns of the command's keys and flags, each with the form's words. {NAME} is a label."""
        return {}

    def load(self, folder: Path, project: Any) -> None:
        load_project(folder, project)

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:
        return self.title

    def shortHelpString(self) -> str:
        return "\n".join(self.paragraphs)

    def tags(self) -> list[str]:
        return ["earthquake", "landslide", "newmark", "slope"]

    def createInstance(self) -> Form:
        return type(self)()

    def add(self, field: Any, hint: str = "", *, advanced: bool = False) -> None:
        field.setHelp(hint)
        if advanced:
            field.setFlags(field.flags() | core.QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(field)

    def add_number(
        self,
        name: str,
        label: str,
        hint: str = "",
        *,
        least: float = 0,
        decimals: int = 2,
        advanced: bool = False,
    ) -> None:
        """It starts blank, so that no value is used that the user did not choose."""
        kind = core.QgsProcessingParameterNumber.Type.Double
        field = core.QgsProcessingParameterNumber(name, label, kind, None, True, least)
        field.setMetadata({"widget_wrapper": {"decimals": decimals}})
        self.add(field, hint, advanced=advanced)

    def add_text(self, name: str, label: str, hint: str = "", *, advanced: bool = False) -> None:
        field = core.QgsProcessingParameterString(name, label, optional=True)
        self.add(field, hint, advanced=advanced)

    def add_tick(self, name: str, label: str, hint: str = "", *, ticked: bool = False) -> None:
        self.add(core.QgsProcessingParameterBoolean(name, label, ticked), hint)

    def add_choice(self, name: str, label: str, options: Iterable[str]) -> None:
        field = core.QgsProcessingParameterEnum(name, label, list(options), False, 0)
        self.add(field, advanced=True)

    def add_raster(
        self, name: str, label: str, hint: str, *, optional: bool = True, advanced: bool = False
    ) -> None:
        field = core.QgsProcessingParameterRasterLayer(name, label, None, optional)
        self.add(field, hint, advanced=advanced)
        band = core.QgsProcessingParameterBand(f"{name}_BAND", f"{label}: band", None, name, True)
        self.add(band, "Blank for the band that the layer shows.", advanced=True)

    def add_features(
        self, name: str, label: str, kinds: list[Any], hint: str, *, optional: bool = True
    ) -> None:
        self.add(core.QgsProcessingParameterFeatureSource(name, label, kinds, None, optional), hint)

    def add_field_of(self, layer: str, name: str, label: str, *, advanced: bool = False) -> None:
        field = core.QgsProcessingParameterField(name, label, None, layer, optional=True)
        self.add(field, advanced=advanced)

    def initAlgorithm(self, config: object = None) -> None:
        self.add_fields()
        hint = "Only files that hazardmap wrote are replaced. Remove their layers from QGIS first."
        self.add_tick("OVERWRITE", "Replace an earlier result", hint)
        if self.has_layers:
            self.add_tick("LOAD", "Load the layers", ticked=True)
        self.add(core.QgsProcessingParameterFolderDestination("OUTPUT", "Output folder"))
        if self.has_report:
            self.addOutput(core.QgsProcessingOutputHtml("REPORT", "Report"))

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, str]:
        command, answers = find_command(), Answers(self, parameters, context)
        try:
            with ExitStack() as cleanup:
                job = Job(answers, feedback, cleanup)
                _refuse_taken_folder(job)
                arguments = [*self.arguments(job), f"--output={job.output}", "--overwrite"]
                reword = partial(in_own_words, words=self.own_words(job), answers=answers)
                process.run([*command, *map(str, arguments)], feedback, reword)
        except OSError as error:
            raise core.QgsProcessingException(
                f"{error.filename or 'A file'} could not be used ({error.strerror}). Check for free "
                "space and permission, or choose another folder."
            ) from None
        if self.has_report:
            job.results["REPORT"] = str(job.output / "report.html")
        self._results = job.results
        self._is_to_load = self.has_layers and answers.read("Boolean", "LOAD")
        return job.results

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, str]:
        project = context.project()
        # Inside a model this may be a worker's thread, which must leave the project alone.
        if self._is_to_load and project is not None and project.thread() == QThread.currentThread():
            self.load(Path(self._results["OUTPUT"]), project)
        return self._results


def _refuse_taken_folder(job: Job) -> None:
    """Here and not by the command, whose remedy is a flag."""
    is_taken = any(not _LITTER.fullmatch(path.name) for path in job.output.glob("*"))
    if is_taken and not job.answers.read("Boolean", "OVERWRITE"):
        raise core.QgsProcessingException(
            f"{job.output} already holds files. Choose another folder, or tick "
            f"{job.answers.label('OVERWRITE')}."
        )
