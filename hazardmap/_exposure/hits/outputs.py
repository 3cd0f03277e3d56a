"""The GeoPackage, tables, QGIS project and page of what a runout hits."""

from pathlib import Path

from hazardmap._exposure.hits.findings import Hits
from hazardmap._exposure.hits.impact_map import ImpactMap
from hazardmap._exposure.hits.measure import WORDS
from hazardmap._exposure.hits.survey import STRETCH_M, chance_classes
from hazardmap._exposure.outputs import (
    Styled,
    write_assets,
)
from hazardmap._exposure.tables import AssetTables
from hazardmap._formats.tables.delimited import write_table
from hazardmap._report.pages import write_page
from hazardmap._report.publish import REPORT_FILE

_LAYERS: Styled = {
    "points": ("Points, by the chance of being hit", "Point", "marker", {"size": 2}),
    "worst_stretches": ("Stretches, by the chance of being cut", "Line", "line", {"line_width": 1}),
    "lines": ("Whole lines, by the chance of being cut", "Line", "line", {"line_width": 0.7}),
    "polygons": ("Polygons, by the chance of being hit", "Polygon", "fill", {"outline_width": 0.1}),
}


def write_hits(folder: Path, findings: Hits, tables: AssetTables, impact: ImpactMap) -> None:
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
    what = "yearly rate" if findings["per_year"] else "chance"
    title = f"The assets by their {what} of being hit, with the worst numbered"
    classes = chance_classes(findings["per_year"])
    picture = write_assets(folder, findings, tables, impact.chances, _LAYERS, classes, title)
    template = "_exposure/templates/hits.html"
    write_page(
        folder / REPORT_FILE,
        template,
        it=findings,
        picture=picture,
        words=WORDS,
        stretch_m=STRETCH_M,
    )
