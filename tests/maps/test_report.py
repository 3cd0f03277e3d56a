"""The pages, in a real browser."""

import tomllib

import numpy as np
import pytest
import shapely
from support import POINT_SOURCE, Site, cells_box, hills, succeed, visit

import hazardmap as hm

TITLE = '<b>&" $x^$ </title><script>document.title = "run"</script>'
UNIT = "<img src=x>=1+1"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("report"))
    site.raster("dem.tif", hills())
    corners = np.random.default_rng(0).uniform(0, 85, (40, 2))
    site.vector("slides.gpkg", [cells_box(x, y, x + 3, y + 2) for x, y in corners])
    site.vector("g.gpkg", [shapely.box(0, 0, 1e6, 5e6)], fields={"unit": [UNIT]})
    site.text("t.csv", f"unit,cohesion_kpa\n{UNIT},12\n")
    scenario = site.scenario(
        title=TITLE,
        note="Generated terrain and landslides; assumed strengths.",
        material={"geology": {"map": "g.gpkg", "table": "t.csv"}},
        earthquake=[POINT_SOURCE | {"name": "<i>"}, {"name": "../x", "pga_g": 0.3, "magnitude": 6}],
        inventory={"path": "slides.gpkg"},
    )
    site.summary = hm.run(scenario, site.out)
    hm.validate(site.out / "slope.tif", site.folder / "slides.gpkg", site.folder / "raster")
    return site


@pytest.mark.parametrize("width", [1100, 360])
@pytest.mark.parametrize("folder", ["out", "raster"])
def test_a_page_stands_alone_and_fits_the_screen(made, browser, folder, width):
    page = visit(browser, made.folder / folder / "report.html", width)
    assert page.evaluate("document.documentElement.scrollWidth") == width
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) >= 3
    assert min(widths) > 200


def test_the_report_leads_with_the_finding_and_keeps_text_as_text(made, browser):
    page = visit(browser, made.out / "report.html")
    assert page.title() == page.inner_text("h1") == TITLE
    assert page.locator("script, b, i, img[src=x]").count() == 0
    assert page.locator("h2").all_inner_texts() == [
        "How bad",
        "Where",
        "How far slopes of these strengths move",
        "Warnings and limits",
        "Validation",
        "The validation in full",
        "The layers",
        "Inputs, equations and sources",
    ]
    assert page.locator("img").first.bounding_box()["y"] < 800
    assert "SHA-256" not in page.inner_text("main")
    printed = page.pdf()
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    text = page.inner_text("main")
    assert (
        text.index("assumed strengths")
        < text.index("forecast to cover")
        < text.index("reach a Newmark")
    )
    assert text.index("reach a Newmark") < text.index("AUC")
    checksums = [each["sha256"] for each in made.summary["inputs"]]
    assert all(part in text for part in [UNIT, *made.summary["warnings"], *checksums])
    assert printed.count(b"/Type /Page\n") in range(4, 12)


def test_the_scenario_in_the_report_repeats_the_run(made, browser):
    text = visit(browser, made.out / "report.html").locator("pre").last.text_content()
    assert tomllib.loads(text)["title"] == TITLE
    again = made.folder / made.text("again.toml", text)
    summary = succeed("run", again, "-o", made.folder / "again", "--no-report")
    assert summary["area_km2"] == made.summary["area_km2"]
    assert summary["validation"] == made.summary["validation"]
