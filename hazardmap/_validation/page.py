"""The page of a validation."""

from pathlib import Path

from hazardmap._geo.grid import Grid
from hazardmap._report.canvas import figure_style
from hazardmap._report.pages import write_page
from hazardmap._report.result import Result, classes_of
from hazardmap._validation import wording
from hazardmap._validation.figures import validation_figures
from hazardmap._validation.findings import ValidationResult
from hazardmap._validation.score import Validation


def write_validation_report(
    path: Path,
    findings: ValidationResult,
    validation: Validation,
    result: Result | None,
    grid: Grid,
) -> None:
    with figure_style():
        figures = validation_figures(validation, result, grid)
    write_page(
        path,
        "_validation/templates/validation.html",
        findings=findings,
        figures=figures,
        classes=classes_of(result),
        in_words=wording,
    )
