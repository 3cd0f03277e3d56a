"""Redraws docs/pictures/ by running each guide's own task. The two screenshots of QGIS are not made here.

Run it with the folder of real data (see data/README.md): make_pictures.py FOLDER
It needs Chromium. Loma Prieta's files stand in for the reader's own.
"""

import contextlib
import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import rasterio
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import sync_playwright

DOCS = Path(__file__).resolve().parents[1] / "docs"
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
# Each guide's picture, and the file that it comes from. After a # is the caption of a page's figure.
PICTURES = {
    "forecast": ("forecast.jpg", "tennessee/result/map.png"),
    "runout": ("runout.jpg", "valley/roads/report.html#The assets"),
    "sharing": ("map-page.jpg", "shared/result/map.html"),
    "strengths": ("strengths.png", "strengths.png"),
    "after-an-earthquake": ("shakemap.jpg", "quake/result/map.png"),
    "landslide-index": ("calibration.png", "calibration/report.html#Reliability"),
    "decisions": ("return-periods.jpg", "periods/result/report.html#Hazard class"),
    "large-regions": ("sheets.jpg", "region/result/sheets/hillshade"),
    "records": ("record.png", "motions/block/generated-1.csv.png"),
    "sections": ("section.png", "stewart/result/section.png"),
    "transects": ("transects.jpg", "bluff/result/report.html#Each place"),
    "deep-slides": ("deep-slides.jpg", "bluffs/result/report.html#Hazard class"),
    "back-analysis": ("back-analysis.png", "slides/result/report.html#How large"),
    "python": ("cohesion.png", "cohesion.png"),
}


def lay_out_the_readers_files(source):
    for name in ("dem.tif", "grid.xml"):
        shutil.copy(source / name, name)
    gpd.read_file(source / "landslides.geojson").to_file("landslides.gpkg")
    gpd.read_file(source / "study_area.geojson").to_file("searched.gpkg")


def follow(guide):
    for language, name, text in BLOCK.findall((DOCS / f"{guide}.md").read_text("utf-8")):
        if name:
            Path(name).write_text(text, "utf-8")
        elif language == "python":
            exec(text, {})
        elif language in ("sh", "console") and not re.search("--event|--scheduler|AT2", text):
            for line in text.splitlines():
                subprocess.run([sys.executable, "-m", *shlex.split(line)], check=True)


def photograph(path, caption):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        size = {"width": 760 if caption else 1100, "height": 700}
        page = browser.new_context(offline=True, viewport=size, device_scale_factor=1.5).new_page()
        page.goto(path.resolve().as_uri())
        if caption:
            return page.locator("figure", has_text=caption).first.screenshot()
        page.wait_for_selector("body[data-ready]")
        page.mouse.click(620, 400)
        page.wait_for_timeout(500)
        return page.screenshot()


def sheets_apart(folder):
    figure = Figure((7, 7), layout="constrained")
    axes = figure.add_subplot()
    for path in folder.glob("*.tif"):
        with rasterio.open(path) as sheet:
            row, col = map(int, path.stem.split("_")[-2:])
            left, top = 140 * col, 145 * row
            place = left, left + sheet.width, top + sheet.height, top
            axes.imshow(sheet.read(1), cmap="gray", vmin=0, vmax=255, extent=place)
            axes.text(left, top - 3, path.name, size=7.5)
    axes.set(xlim=(0, 510), ylim=(385, -12), aspect=1.24)
    axes.set_axis_off()
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=140, bbox_inches="tight")
    return buffer.getvalue()


def picture_of(source):
    name, _, caption = source.partition("#")
    if (path := Path(name)).is_dir():
        return sheets_apart(path)
    return photograph(path, caption) if path.suffix == ".html" else path.read_bytes()


def main(data, guides):
    for guide in guides or PICTURES:
        name, source = PICTURES[guide]
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            lay_out_the_readers_files(data / "loma_prieta")
            follow(guide)
            image = Image.open(io.BytesIO(picture_of(source))).convert("RGB")
        image.thumbnail((1200, 1100))
        image = image.quantize(128) if name.endswith(".png") else image
        image.save(DOCS / "pictures" / name, quality=80, optimize=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), sys.argv[2:])
