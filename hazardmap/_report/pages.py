"""Self-contained HTML pages."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import tomli_w

from hazardmap._core.doubts import lines_of
from hazardmap._core.errors import percent
from hazardmap._core.wording import amount, rounded
from hazardmap._formats.text import printable
from hazardmap._report.earthquakes import describe_causes, describe_earthquake, describe_earthquakes
from hazardmap._report.legends import plain


def write_page(path: Path, template: str, **context: Any) -> None:
    """`template` is a path in the package, such as `_maps/templates/report.html`."""
    page = _environment().get_template(template).render(context)
    path.write_text(printable(page), encoding="utf-8")


@cache
def _environment() -> jinja2.Environment:
    """It keeps the templates that it has compiled."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(
            [Path(__file__).parents[1], Path(__file__).parent / "templates"]
        ),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "amount": amount,
        "rounded": rounded,
        "plain": plain,
        "count": "{:,}".format,
        "toml": tomli_w.dumps,
    }
    environment.globals |= {
        "percent": percent,
        "lines_of": lines_of,
        "describe_causes": describe_causes,
        "describe_earthquake": describe_earthquake,
        "describe_earthquakes": describe_earthquakes,
    }
    return environment
