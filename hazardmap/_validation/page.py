"""The page of a validation."""

from pathlib import Path

from hazardmap._engine.tally import Tally
from hazardmap._geo.grid import Grid
from hazardmap._report.canvas import figure_style
from hazardmap._report.pages import write_page
from hazardmap._report.result import classes_of
from hazardmap._report.saved_layers import MAIN_LAYERS, saved_layers
from hazardmap._report.shown import Shown
from hazardmap._report.web.page import write_map_page
from hazardmap._validation import wording
from hazardmap._validation.figures import landslide_marks, scored_layer, validation_figures
from hazardmap._validation.findings import ValidationResult
from hazardmap._validation.score import Validation
from hazardmap._validation.scored_maps import MAP, ScoredMaps


def write_validation_report(
    path: Path,
    findings: ValidationResult,
    validation: Validation,
    maps: ScoredMaps,
    grid: Grid,
) -> None:
    result = maps.result or (
        maps.made_from if maps.made_from and maps.made_from.is_of_runout else None
    )
    layer = scored_layer(validation, result)
    if result:
        shown = Shown.of_folder(result.folder, grid)
        others = [name for name in MAIN_LAYERS if name != layer.name]
        layers = [layer, *saved_layers(result, others)]
    else:
        field, way = maps.fields[MAP], -1 if maps.lower_is_worse else 1
        shown = Shown(grid, lambda _, tile: field.sample(tile, Tally()), [MAP], {MAP: way})
        layers = [layer]
    with figure_style():
        figures = validation_figures(validation, result, shown)
    titled = {**findings, "title": f"{findings['map']} against mapped landslides"}
    about = [findings["made_from"] or "", *findings["verdict"]]
    write_map_page(
        path.parent, titled, shown, layers, landslide_marks(validation, grid), about=about
    )
    write_page(
        path,
        "_validation/templates/validation.html",
        findings=findings,
        figures=figures,
        classes=classes_of(maps.result),
        in_words=wording,
    )
