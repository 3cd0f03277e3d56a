"""The GeoPackage, tables, QGIS project and page of what a runout hits."""

from pathlib import Path

import numpy as np

from hazardmap._exposure.hits.findings import Hits
from hazardmap._exposure.hits.impact_map import ImpactMap
from hazardmap._exposure.hits.measure import WORDS
from hazardmap._exposure.hits.survey import STRETCH_M, Surveyed
from hazardmap._exposure.outputs import (
    LOW_COLOUR,
    NO_RESULT_ENTRY,
    Styled,
    assets_picture,
    write_assets,
    write_assets_map,
)
from hazardmap._formats.tables.delimited import write_table
from hazardmap._report.canvas import figure_style
from hazardmap._report.impact import IMPACT, YEARLY_IMPACT
from hazardmap._report.pages import write_page
from hazardmap._report.publish import REPORT_FILE

_FIELD = "chance_class"
_LAYERS: Styled = {
    "points": ("Points, by the chance of being hit", "Point", "marker", {"size": 2}),
    "worst_stretches": ("Stretches, by the chance of being cut", "Line", "line", {"line_width": 1}),
    "lines": ("Whole lines, by the chance of being cut", "Line", "line", {"line_width": 0.7}),
    "polygons": ("Polygons, by the chance of being hit", "Polygon", "fill", {"outline_width": 0.1}),
}


def write_hits(folder: Path, findings: Hits, found: Surveyed, impact: ImpactMap) -> None:
    legend = (YEARLY_IMPACT if findings["per_year"] else IMPACT).legend
    entries = [NO_RESULT_ENTRY, legend[0]._replace(colour=LOW_COLOUR), *legend[1:]]
    classes, labels = (
        {each.label: each for each in entries},
        np.array([each.label for each in entries], object),
    )
    for name, table in found.layers.items():
        key = "chance_hit" if name in ("points", "polygons") else "chance_cut"
        chance = table[key].to_numpy()
        index = 1 + np.searchsorted([each.value for each in legend[:-1]], chance, "right")
        if _FIELD in table:
            table.rename(columns={_FIELD: f"{_FIELD}_given"}, inplace=True)
        table.insert(table.columns.get_loc(key) + 1, _FIELD, labels[index * ~np.isnan(chance)])
    groups = {"all": findings["hit"]} | {
        f"{findings['field']}: {k}": v for k, v in findings["by"].items()
    }
    rows = [
        {
            "assets": group,
            "measure": f"sum: {findings['sum_field']}" if measure == "sum" else measure,
            "total": hit["total"],
            "expected_hit": hit["expected"],
            **dict(zip(("low", "high"), hit["interval"] or (None, None), strict=True)),
            "no_result": hit["no_result"],
        }
        for group, measures in groups.items()
        for measure, hit in measures.items()
    ]
    write_table(folder / "exposure.csv", rows)
    drawn = {name: table for name, table in found.layers.items() if name != "lines"}
    write_assets_map(folder, findings, drawn, impact.chances, _LAYERS, _FIELD, classes)
    picture = None
    if found.layers:
        write_assets(folder, findings, found.layers, impact.chances, _LAYERS, _FIELD, classes)
        what = "yearly rate" if findings["per_year"] else "chance"
        with figure_style():
            picture = assets_picture(
                f"The assets by their {what} of being hit, with the worst numbered",
                findings,
                drawn,
                impact.chances,
                _FIELD,
                classes,
            )
    template = "_exposure/templates/hits.html"
    write_page(
        folder / REPORT_FILE,
        template,
        it=findings,
        picture=picture,
        words=WORDS,
        stretch_m=STRETCH_M,
    )
