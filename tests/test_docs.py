"""The manual's commands and Python run as printed, its files load, and its links lead somewhere."""

import re
import shlex
import tomllib

import pytest
from support import ROOT, cells_box, cli, hills

PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
RUNNABLE = [page for page in PAGES if re.search("```(sh|python)", page.read_text("utf-8"))]


def write_the_readers_files(site):
    site.raster("dem.tif", hills())
    units = [cells_box(0, 0, 50, 90), cells_box(50, 0, 110, 90)]
    site.vector("geology.gpkg", units, fields={"unit": ["sandstone", "shale"]})
    site.vector(
        "landslides.gpkg",
        [cells_box(x, y, x + 3, y + 2) for x in range(5, 95, 12) for y in range(5, 85, 12)],
    )
    site.vector("searched.gpkg", [cells_box(2, 2, 100, 88)])


@pytest.mark.filterwarnings("ignore::hazardmap.HazardmapWarning")
@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_a_page_runs_from_top_to_bottom(page, site, monkeypatch):
    write_the_readers_files(site)
    monkeypatch.chdir(site.folder)
    for language, name, text in BLOCK.findall(page.read_text("utf-8")):
        if name:
            site.text(name, text)
        elif language == "python":
            exec(text, {})
        elif language == "sh":
            for program, *arguments in (
                shlex.split(line, comments=True) for line in text.splitlines()
            ):
                if program not in ("make", "pip"):  # CI itself installs and tests.
                    assert program == "hazardmap"
                    result = cli(*arguments)
                    assert result.exit_code == 0, result.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_toml(page):
    text = page.read_text("utf-8")
    for language, _, block in BLOCK.findall(text):
        assert language != "toml" or tomllib.loads(block)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = (page.parent / path if path else page).read_text("utf-8")
        headings = re.findall(r"^#+ (.+)", target, re.MULTILINE)
        anchors = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
        assert not anchor or anchor in anchors, path


def test_every_picture_is_there_and_is_shown():
    shown = {
        (page.parent / path).resolve()
        for page in PAGES
        for path in re.findall(r'<img src="(.+?)"', page.read_text("utf-8"))
    }
    assert shown == set((ROOT / "docs" / "pictures").iterdir())


def test_the_guides_can_be_followed_in_one_folder():
    """Or a reader's command could succeed on another guide's result."""
    written = [
        folder
        for page in PAGES
        if page.name not in ("validation.md", "commands.md") and page.parent.name != "data"
        for _, _, block in BLOCK.findall(page.read_text("utf-8"))
        for folder in re.findall(r"(?:hazardmap example \S+|hazardmap init| -o) (\S+)", block)
    ]
    assert len(written) > 20
    assert sorted(written) == sorted(set(written))
