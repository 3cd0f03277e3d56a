"""MkDocs hooks that add the two READMEs, which stand outside docs/, to the site."""

from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
PAGES = {"index.md": "README.md", "data.md": "data/README.md"}


def on_files(files, config):
    for page, source in PAGES.items():
        files.append(File.generated(config, page, abs_src_path=str(ROOT / source)))
    return files


def on_page_markdown(markdown, **_):
    markdown = markdown.replace("](../", "](").replace("](docs/", "](").replace('"docs/', '"')
    for page, source in PAGES.items():
        markdown = markdown.replace(f"]({source}", f"]({page}")
    return markdown
