"""map.html, in Chromium."""

import io
import re

import numpy as np
import pytest
import shapely
from grids import GRIDS, SPECKS, cell_of, lonlat, patches, run_on, run_with_specks
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageColor
from pyproj import Geod
from support import NO_STRENGTH, NORTH, WEST, cells_box, hills, visit

import hazardmap as hm
from hazardmap._report.layers import LAYERS
from hazardmap._report.shown import merged
from hazardmap._report.web.packing import coded

pytestmark = pytest.mark.filterwarnings("ignore::hazardmap.HazardmapWarning")
TITLES = {
    "displacement": ("Newmark displacement", " cm"),
    "factor_of_safety": ("Static factor of safety", ""),
    "critical_acceleration": ("Critical acceleration", " g"),
    "slope": ("Slope", "°"),
}
CLASSES = ["Low", "Moderate", "High", "Very high", "Statically unstable"]
VERY_HIGH = "#bd0026"


def told(page):
    rows = page.locator("#place tr")
    return dict(
        zip(rows.locator("th").all_inner_texts(), rows.locator("td").all_inner_texts(), strict=True)
    )


def place(page):
    return [float(each) for each in re.findall(r"-?[\d.]+", page.inner_text("#place h2"))]


def picture(page):
    return Image.open(io.BytesIO(page.locator("#map").screenshot()))


def assert_tells(site, page, row, col):
    found = told(page)
    assert found["Hazard class"].startswith(CLASSES[site.layer("hazard_class")[row, col] - 1])
    for name, (title, unit) in TITLES.items():
        text, value = found[title], site.layer(name)[row, col]
        assert text.partition(" (")[0].endswith(unit)
        number = float(re.search(r"-?[\d.,]+", text)[0].replace(",", ""))
        assert (
            value < number
            if text.startswith("under")
            else number == pytest.approx(value, rel=0.051)
        )


@pytest.mark.parametrize("name", GRIDS)
def test_places_read_as_the_rasters_do(site, browser, name):
    run_on(site, name)
    path = site.out / "map.html"
    page = visit(browser, path, at="#at={},{}".format(*lonlat(name, 100.5, 3.5)))
    assert_tells(site, page, 3, 100)
    for row, col in [(0, 0), (89, 109), (45, 49), (45, 50)]:
        page.fill("#at", "{} {}".format(*lonlat(name, col + 0.1, row + 0.9)))
        page.press("#at", "Enter")
        assert_tells(site, page, row, col)

    page = visit(browser, path)
    page.select_option("#layer", label="Slope")
    drawn, box, places = picture(page).convert("RGB"), page.locator("#map").bounding_box(), []
    for across, down in np.random.default_rng(0).integers(-130, 130, (12, 2)).tolist():
        x, y = across + int(box["width"]) // 2, down + 400
        page.mouse.click(box["x"] + x, y)
        lon, lat = map(float, page.evaluate("location.hash")[4:].split(","))
        assert place(page) == pytest.approx([lon, lat], abs=1e-5)
        col, row = cell_of(name, lon, lat)
        if 0.02 < col % 1 < 0.98 and 0.02 < row % 1 < 0.98:
            assert_tells(site, page, int(row), int(col))
        places.append((x, y, lon, lat))
        if 0.25 < col % 1 < 0.75 and 0.25 < row % 1 < 0.75:  # The pixel is that colour, shaded.
            colour = page.locator("#place .swatch").first.evaluate("it => it.style.background")
            wanted, seen = np.array(ImageColor.getrgb(colour)), np.array(drawn.getpixel((x, y)))
            np.testing.assert_allclose(seen, wanted * seen[0] / wanted[0], atol=2)

    # North is up, nothing is mirrored or squeezed, and the bar is true.
    bar = page.locator(".leaflet-control-scale-line")
    per_pixel_m = float(bar.inner_text().removesuffix(" m")) / bar.bounding_box()["width"]
    for x, y, *where in places[1:]:
        azimuth, _, length_m = Geod(ellps="WGS84").inv(*places[0][2:], *where)
        on_screen = complex(places[0][1] - y, x - places[0][0]) * per_pixel_m
        assert abs(on_screen / (length_m * np.exp(1j * np.radians(azimuth))) - 1) < 0.04


def test_keys_touch_and_a_phone(site, browser):
    run_on(site, "projected")
    page = visit(browser, site.out / "map.html")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    assert cell_of("projected", *place(page)) == pytest.approx((55, 45), abs=0.3)
    for key in ("+", "ArrowRight"):
        page.keyboard.press(key)
        page.wait_for_timeout(600)
    page.keyboard.press("Enter")
    assert cell_of("projected", *place(page)) == pytest.approx((55 + 80 / 2 / 6.7, 45), abs=1)

    page = visit(browser, site.out / "map.html", 360, has_touch=True, is_mobile=True)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator("#map").bounding_box()["height"] > 360
    page.locator("#map").tap()
    assert_tells(
        site,
        page,
        *map(
            int,
            cell_of("projected", *map(float, page.evaluate("location.hash")[4:].split(",")))[::-1],
        ),
    )
    assert page.locator("#place tr").first.bounding_box()["y"] < 760


@pytest.mark.parametrize(
    ("at", "words"),
    [("58.1,-37", "is off this map"), ("<b>1</b>", "not a place"), ("1,", "not a place")],
)
def test_a_place_that_is_not_on_it(site, browser, at, words):
    run_on(site, "projected")
    page = visit(browser, site.out / "map.html", at=f"#at={at}")
    assert words in page.inner_text("#place")
    assert not page.locator("#place tr, #place b").count()


def test_a_speck_of_hazard_shows_in_every_picture(site, browser):
    run_with_specks(site)
    page = visit(browser, site.out / "map.html", 500)
    assert "worst of its 2 × 2 cells" in page.inner_text("header")
    for layer, colour in (("Hazard class", VERY_HIGH), ("Critical acceleration", "#225ea8")):
        page.select_option("#layer", label=layer)
        page.add_style_tag(content=".leaflet-control { display: none }")
        assert patches(picture(page), colour) == len(SPECKS)
    # The frame covers the last one. The legend has one more.
    assert patches(Image.open(site.out / "map.png"), VERY_HIGH) >= len(SPECKS)
    assert "worst of 2 × 2 cells" in (site.out / "report.html").read_text("utf-8")

    scar = site.vector("scar.gpkg", [cells_box(1200, 802, 1203, 805)])
    hm.validate(
        site.out / "critical_acceleration.tif",
        site.folder / scar,
        site.folder / "v",
        lower_is_worse=True,
    )
    page = visit(
        browser,
        site.folder / "v" / "map.html",
        at="#at={},{}".format(*lonlat("projected", 1201.5, 803.5)),
    )
    assert list(told(page).values()) == ["0.01", "number 1"]


def test_merging_hides_neither_a_gap_nor_unstable_ground(site, browser, monkeypatch):
    monkeypatch.setattr("hazardmap._report.shown.MOST_CELLS", 300)
    critical_g = np.full((20, 30), 0.9)
    critical_g[4, 4] = critical_g[10, 10] = np.nan
    critical_g[11, 11] = -0.1
    material = NO_STRENGTH | {"critical_acceleration_g": site.raster("ac.tif", critical_g)}
    hm.run(site.scenario(material=material, earthquake=[{"arias_m_s": 2, "pga_g": 0.3}]), site.out)
    gap, low, unstable = (
        told(
            visit(browser, site.out / "map.html", at="#at={},{}".format(*lonlat("projected", n, n)))
        )
        for n in (5.5, 6.5, 10.5)
    )
    for title in ("Hazard class", "Newmark displacement", "Critical acceleration"):
        assert gap[title] == "no result" != low[title]
    assert unstable["Hazard class"].startswith("Statically unstable")
    assert "unstable" in unstable["Flags"]


def test_a_ranked_polygon_is_placed_on_its_worst_ground(site):
    critical_g = np.full((20, 30), 0.9)
    critical_g[3, 28] = 0.01
    site.run(material=NO_STRENGTH | {"critical_acceleration_g": site.raster("ac.tif", critical_g)})
    half_off = site.folder / site.vector("farm.gpkg", [cells_box(20, 2, 60, 18)])
    (row,) = hm.exposure(site.out, half_off, site.folder / "e")["worst_assets"]
    assert cell_of("projected", row["longitude"], row["latitude"]) == pytest.approx(
        (28.5, 3.5), abs=0.02
    )


def test_assets_zones_and_sources_are_drawn_and_text_stays_text(site, browser):
    evil = '</script><b id="x">&amp;'
    site.raster("dem.tif", 2 * hills())
    hm.run(site.scenario(title=evil, note=evil), site.out, report=False)
    road = shapely.LineString([(WEST + 5, NORTH - 455), (WEST + 1095, NORTH - 455)])
    assets = site.vector(
        "assets.gpkg", [road, cells_box(20, 20, 24, 24)], fields={"name": ["road", evil]}
    )
    found = hm.exposure(site.out, site.folder / assets, site.folder / "e")
    report = visit(browser, site.folder / "e" / "report.html")
    links = report.locator('a[href^="map.html#at="]')
    assert links.count() == len(found["worst_stretches"]) + 1
    links.last.click()
    report.wait_for_selector("body[data-ready]")
    assert told(report)["Polygons, by their worst class"].startswith(evil)
    assert report.title() == f"Exposure: {evil}"
    assert report.inner_text(".note") == evil
    assert not report.locator("#x").count()
    before = picture(report)
    report.get_by_label("Polygons").uncheck()
    assert picture(report) != before

    hm.zones(site.out, site.folder / "z", hazard_class="high")
    row, col = np.argwhere(site.layer("hazard_class") >= 3)[500]
    at = "#at={},{}".format(*lonlat("projected", col + 0.5, row + 0.5))
    assert told(visit(browser, site.folder / "z" / "map.html", at=at))[
        "displacement: class high or more"
    ].startswith("zone")

    source = site.vector("source.gpkg", [cells_box(col, row, col + 1, row + 1)])
    hm.runout(site.out, site.folder / "r", sources=site.folder / source)
    found = told(visit(browser, site.folder / "r" / "map.html", at=at))
    assert (found["Sources"], found["Chance of being hit"]) == ("here", "1")


@given(
    st.lists(st.floats(width=32, min_value=-(2.0**20), max_value=2.0**20), min_size=1, max_size=30)
)
def test_rounding_keeps_the_order_and_the_class(numbers):
    layer = LAYERS["critical_acceleration"]
    values = np.sort(np.array([*numbers, 0.0499, 0.05, -1e-9, 0], np.float32))
    codes, words = coded(layer, np.r_[values, np.nan][None])
    assert codes[0, -1] == 0
    assert (np.diff(codes[0, :-1].astype(int))[np.diff(values) > 0] >= 0).all()
    for value, code in zip(values, codes[0], strict=False):
        number, text = words[code]
        assert number == sum(value >= np.float32(each.value) for each in layer.legend)
        shown = float(text.split()[-1].replace(",", ""))
        assert shown == pytest.approx(value, rel=0.051, abs=1.1e-5)


@given(st.integers(1, 20), st.integers(1, 20), st.integers(1, 7), st.sampled_from([1, -1]))
def test_merging_keeps_the_worst_that_is_known(rows, cols, step, way):
    values = np.random.default_rng(rows * cols).choice([np.nan, np.nan, 1, 2, 3, 4], (rows, cols))
    found = merged(values, step, way)
    for (row, col), value in np.ndenumerate(found):
        block = values[row * step :, col * step :][:step, :step]
        known = way * block[~np.isnan(block)]
        assert value == way * known.max() if known.size else np.isnan(value)
    assert found.shape == (-(-rows // step), -(-cols // step))


def test_the_total_and_a_serious_warning_are_not_folded_away(site):
    site.raster("dem.tif", hills((20, 30)))
    far = {"magnitude": 7, "longitude": 30, "latitude": 5}
    hm.run({"terrain": {"dem": site.folder / "dem.tif"}, "earthquake": far}, site.out)
    page = (site.out / "map.html").read_text("utf-8")
    unfolded = page[page.index("<aside>") : page.index("<details>")]
    assert "of landslides, green alert" in unfolded
    assert "Serious warning" in unfolded
    assert "km from the terrain" in unfolded
    assert "30 times as large" in page
