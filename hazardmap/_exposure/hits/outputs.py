"""The GeoPackage, tables, QGIS project and page of what a runout hits."""

from pathlib import Path

from hazardmap._exposure.hits.findings import Hit, Hits
from hazardmap._exposure.hits.impact_map import ImpactMap
from hazardmap._exposure.hits.measure import WORDS
from hazardmap._exposure.hits.survey import STRETCH_M, chance_classes
from hazardmap._exposure.outputs import (
    Styled,
    write_assets,
    write_totals,
)
from hazardmap._exposure.tables import AssetTables
from hazardmap._report.pages import write_page
from hazardmap._report.publish import REPORT_FILE

_LAYERS: Styled = {
    "points": ("Points, by the chance of being hit", "Point", "marker", {"size": 2}),
    "worst_stretches": ("Stretches, by the chance of being cut", "Line", "line", {"line_width": 1}),
    "lines": ("Whole lines, by the chance of being cut", "Line", "line", {"line_width": 0.7}),
    "polygons": ("Polygons, by the chance of being hit", "Polygon", "fill", {"outline_width": 0.1}),
}


def _columns(hit: Hit) -> dict[str, float | None]:
    low, high = hit["interval"] or (None, None)
    return {
        "total": hit["total"],
        "expected_hit": hit["expected"],
        "low": low,
        "high": high,
        "no_result": hit["no_result"],
    }


def write_hits(folder: Path, findings: Hits, tables: AssetTables, impact: ImpactMap) -> None:
    write_totals(folder, findings, findings["hit"], _columns)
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
