"""The scenario and the table of strengths that a user is left to fill in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from hazardmap._core.errors import percent
from hazardmap._formats.settings.base import FORMAT
from hazardmap._formats.tables.delimited import write_table
from hazardmap._formats.tables.table import column_key
from hazardmap._formats.text import printable

SCENARIO_FILE = "scenario.toml"
STRENGTHS_FILE = "strengths.csv"
Keys = Mapping[str, Any]

_BY_UNIT = ("cohesion_kpa", "friction_deg", "unit_weight_kn_m3")
SOURCE_KEYS = ("magnitude", "longitude", "latitude", "depth_km")


@dataclass
class Draft:
    """What is known of a scenario. A table with no keys is left to the user."""

    title: str
    dem: Sequence[Keys]
    geology: Keys
    earthquake: Keys
    inventory: Keys
    credits: Sequence[str] = ()


def write_strengths(path: Path, shares: Mapping[str, float], field: str | None) -> None:
    # A column named like the field would be read as the unit.
    clashes = column_key(field or "") in ("source", "note")
    source, note = ("origin", "remark") if clashes else ("source", "note")
    blanks = dict.fromkeys((*_BY_UNIT, source), "")
    rows = [
        {"unit": unit, **blanks, note: f"{percent(share, 1)} of the terrain"}
        for unit, share in shares.items()
    ]
    write_table(path, rows)


def left_to_fill_in(draft: Draft) -> list[str]:
    strengths = [
        f"{', '.join(_BY_UNIT)} for each unit in {STRENGTHS_FILE}",
        "thickness_m and saturation under [material]",
    ]
    return [
        *([] if draft.dem else ["dem under [terrain]"]),
        *(strengths if draft.geology else []),
        *([] if draft.earthquake else [f"{', '.join(SOURCE_KEYS)} under [[earthquake]]"]),
    ]


def scenario_text(draft: Draft) -> str:
    credits = " ".join(draft.credits)
    head = [
        "# To fill in a key, remove the # before it and type its value after the =.",
        "# `hazardmap check` on this file lists what is still missing. Paths start at this folder.",
        *_lines({"format": FORMAT, "title": printable(draft.title)}),
        "# The note goes on the map. Say there what is assumed.",
        *(_lines({"note": printable(credits)}) if credits else ['# note = ""']),
    ]
    tables = [head, _terrain(draft.dem), _material(bool(draft.geology)), _geology(draft.geology)]
    tables += [_earthquake(draft.earthquake), _inventory(draft.inventory)]
    return "\n\n".join("\n".join(table) for table in tables if table) + "\n"


def _terrain(dem: Sequence[Keys]) -> list[str]:
    return [
        "[terrain]",
        "# Heights: a raster, or a folder of tiles. The results take its grid.",
        *(_lines({"dem": dem if dem[1:] else dem[0]}) if dem else ['# dem = ""']),
        "# On a coast, this leaves out the sea, and any land as low.",
        "# sea_level_m = 0",
    ]


def _material(has_geology: bool) -> list[str]:
    if has_geology:
        lead = "FILL IN"
        strengths = [f"# FILL IN: cohesion, friction and unit weight, in {STRENGTHS_FILE}."]
    else:
        lead = "For displacement"
        strengths = [
            "# The forecast needs none. Fill in all of these to map displacement as well.",
            f"# {lead}: effective strength, and total unit weight. Each is a number or a raster.",
            *_blanks(*_BY_UNIT),
        ]
    return [
        "[material]",
        '# There are no default strengths. See "Choose strengths" in the manual.',
        *strengths,
        f"# {lead}: the thickness of what slides, normal to the slope.",
        *_blanks("thickness_m"),
        f"# {lead}: the saturated share of that thickness, from 0 (dry) to 1.",
        *_blanks("saturation"),
    ]


def _geology(keys: Keys) -> list[str]:
    if not keys:
        return []
    return [
        "[material.geology]",
        *_lines({**keys, "table": STRENGTHS_FILE}),
        "# Units that need no strengths and get no result, such as lakes.",
        '# exclude = ["water"]',
    ]


def _earthquake(keys: Keys) -> list[str]:
    if keys:
        about = "# A grid.xml supplies the magnitude and the epicentre. For a raster.zip, add magnitude."
        return ["[[earthquake]]", about, *_lines(keys)]
    return [
        "[[earthquake]]",
        "# FILL IN: the moment magnitude, the epicentre in degrees east and north, and the depth.",
        *_blanks(*SOURCE_KEYS),
        "# Or, instead of those four, a ShakeMap.",
        '# shakemap = "grid.xml"',
    ]


def _inventory(keys: Keys) -> list[str]:
    if not keys:
        return []
    lines = [
        "[inventory]",
        "# Mapped landslides. A run scores its map against them.",
        *_lines(keys),
    ]
    if "mapped_area" not in keys:
        lines += ["# Where they were looked for. The score depends on it.", '# mapped_area = ""']
    return lines


def _blanks(*keys: str) -> list[str]:
    return [f"# {key} =" for key in keys]


def _lines(keys: Keys) -> list[str]:
    return [f"{key} = {_value(value)}" for key, value in keys.items() if value is not None]


def _value(value: object) -> str:
    """TOML on one line. A file with no keys but its path is just that path."""
    if isinstance(value, Mapping):
        is_plain = value.keys() == {"path"}
        return _value(value["path"]) if is_plain else "{ " + ", ".join(_lines(value)) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").removesuffix("\n")
