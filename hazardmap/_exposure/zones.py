"""Polygons of the ground at or above a displacement, class or probability."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Doubt, Kind, add_doubts, emit
from hazardmap._core.errors import InputError, blame, choose
from hazardmap._core.wording import amount, tidy
from hazardmap._engine.folder import refuse_taken_folder
from hazardmap._engine.runner import Progress, Runner
from hazardmap._exposure.findings import Zones
from hazardmap._formats.settings.base import FORMAT
from hazardmap._formats.settings.load import PathLike
from hazardmap._formats.spatial_inputs import open_inputs
from hazardmap._formats.vectors.geopackage import write_layers
from hazardmap._geo.grid import Grid, Tile
from hazardmap._report.forecast import FORECAST
from hazardmap._report.hazard_classes import Hazard
from hazardmap._report.impact import FLAGS, IMPACT
from hazardmap._report.publish import published
from hazardmap._report.qgis import Project, style_text, vector_style
from hazardmap._report.result import WITH_THAT_LAYER, Result

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from hazardmap._exposure.hazard_map import HazardMap
    from hazardmap._report.web.marks import Marks

_FILE = "zones.gpkg"
# Title, fill and outline. The zones' title is their rule.
_LAYERS = {
    "zones": (None, "189,0,38,110", "120,0,24,255"),
    "fails_at_rest": ("Below the limit, but fails at rest", "84,39,143,110", "63,0,125,255"),
    "no_result": ("No result", "153,153,153,110", "99,99,99,255"),
}
_PROBABILITIES = (
    "probability_50y",
    "landslide_probability",
    "exceedance_probability",
    IMPACT.name,
    FORECAST.name,
)
# A share of the ground and a small yearly rate are chances too.
_UNITS = {"cm": {"cm"}, "probability": {"probability", "fraction", "1/year"}}
# For a runout with no limit given: in one earthquake, and in a year.
_USUAL_CHANCE, _USUAL_RATE = 0.01, 1e-4
_KINDS = {"cm": "displacement", "probability": "probability"}


def zones(
    result: PathLike,
    folder: PathLike,
    *,
    displacement_cm: float | None = None,
    hazard_class: str | None = None,
    probability: float | None = None,
    hazard_map: str | None = None,
    min_area_m2: float = 0,
    overwrite: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Zones:
    """Write zones.gpkg with the ground at or above one limit, and return zones.json.

    With no limit, that is the critical displacement, or on a runout a chance of 0.01.
    `hazard_map` names another layer of the result,
    and zones below `min_area_m2` are left out and counted.
    """
    from geopandas import GeoDataFrame

    from hazardmap._exposure.hazard_map import HazardMap

    runner, opened = Runner(workers, progress), Result.open(Path(result))
    limit, unit, words = _limit(opened, displacement_cm, hazard_class, probability)
    if not 0 <= min_area_m2 < math.inf:
        raise InputError(f"--min-area-m2 is {min_area_m2:g}. Give square metres, 0 or more.")
    usual = next((each for each in _PROBABILITIES if opened.layer(each)), "exceedance_probability")
    refuse_taken_folder(Path(folder), overwrite)
    with open_inputs() as inputs:
        hazard = HazardMap(
            opened, hazard_map or ("displacement" if unit == "cm" else usual), inputs
        )
        if hazard.unit not in _UNITS[unit]:
            raise InputError(
                f"--map: the limit of {words} is for a layer of {_KINDS[unit]}, and {hazard.name} is "
                "none. Name one, or give another kind of limit."
            )

        # Ground that could be hit from beyond the DEM is not known to be below the limit.
        flags = HazardMap(opened, FLAGS.name, inputs) if opened.is_of_runout else None
        outlines, unzoned = _trace_all(
            hazard, limit, by_class=bool(hazard_class), flags=flags, runner=runner
        )
    crs, review = hazard.grid.crs, inputs.review
    polygons, area_m2 = hazard.on_map(outlines), hazard.area_m2(outlines)
    order, rule = np.argsort(-area_m2, kind="stable"), f"{hazard.name}: {words} or more"
    kept = order[area_m2[order] >= min_area_m2 * (1 - 1e-9)]
    unzoned_m2 = {name: hazard.area_m2(each) for name, each in unzoned.items()}
    found: Zones = {
        "format": FORMAT,
        "title": f"Zones: {opened.summary['title']}",
        "note": opened.summary["note"],
        "made_from": hazard.basis,
        "rule": rule,
        "min_area_m2": min_area_m2,
        "count": kept.size,
        "area_km2": tidy(area_m2[kept].sum() / 1e6),
        "left_out_count": order.size - kept.size,
        "left_out_km2": tidy(area_m2[order[kept.size :]].sum() / 1e6),
        "no_result_km2": tidy(unzoned_m2["no_result"].sum() / 1e6),
        "fails_at_rest_km2": tidy(unzoned_m2["fails_at_rest"].sum() / 1e6)
        if hazard.knows_unstable_ground
        else None,
        "warnings": [],
    }
    add_doubts(found, *review.doubts, *_doubts(found), *opened.doubts)
    fields = {
        "zone": np.arange(1, kept.size + 1),
        "area_m2": area_m2[kept],
        "rule": rule,
        "note": found["note"] or "",
        "made_from": found["made_from"],
    }
    tables = {"zones": GeoDataFrame(fields, geometry=polygons[kept], crs=crs)} | {
        name: GeoDataFrame({"area_m2": unzoned_m2[name]}, geometry=hazard.on_map(each), crs=crs)
        for name, each in unzoned.items()
        if each.size
    }
    with published(folder, "zones.json", found, review, overwrite) as staging:
        _write(staging, found, tables, hazard.grid)
        hazard.write_map_page(staging, found, _marks(found, tables), has_report=False)
    emit(found)
    return found


def _trace_all(
    hazard: "HazardMap", limit: float, *, by_class: bool, flags: "HazardMap | None", runner: Runner
) -> tuple[Array, dict[str, Array]]:
    """The zones, and the ground outside them that is not known to be safe."""
    from hazardmap._exposure.tracing import trace

    def marks(tile: Tile) -> dict[str, Array]:
        values, fails = hazard.values(tile), hazard.fails_at_rest(tile)
        unknown = np.isnan(values)
        zoned = (hazard.classes(values, fails) if by_class else values) >= limit
        zoned |= fails & unknown
        if flags:
            unknown |= (flags.values(tile) > 0) & ~zoned
        return {"zones": zoned, "fails_at_rest": fails & ~zoned, "no_result": unknown & ~fails}

    found = trace(marks, hazard.grid, runner)
    return found.pop("zones"), found


def _doubts(found: Zones) -> Iterator[Doubt]:
    if not found["count"]:
        of_that_area = ", and of that area" * bool(found["left_out_count"])
        yield Doubt(f"There is no zone of {found['rule']}{of_that_area}.", Kind.NOTICE)
    if count := found["left_out_count"]:
        yield Doubt(
            f"Zones below {amount(found['min_area_m2'])} m² are left out, though they reach the "
            f"limit: {count:,}, with {amount(found['left_out_km2'])} km².",
            Kind.LEFT_OUT,
        )
    if area_km2 := found["no_result_km2"]:
        yield Doubt(
            f"{amount(area_km2)} km² has no result. It is in no zone, and is not known to be safe. "
            "See the layer no_result.",
            Kind.NOT_EXAMINED,
        )
    if found["fails_at_rest_km2"] is None:
        yield Doubt(
            "The result has no layer hazard_class, so ground that fails at rest may lie outside the "
            f"zones. {WITH_THAT_LAYER}",
            Kind.NOT_EXAMINED,
        )
    elif area_km2 := found["fails_at_rest_km2"]:
        yield Doubt(
            f"{amount(area_km2)} km² fails at rest, but is below the limit and so in no zone. See "
            "the layer fails_at_rest. Zones by --class take it in.",
            Kind.UNDERSTATED,
        )


def _write(folder: Path, found: Zones, tables: dict[str, "GeoDataFrame"], grid: Grid) -> None:
    about, styles = [found["made_from"], *found["warnings"]], {}
    project = Project(folder, grid, found["title"], found["note"], about)
    for name in tables:
        title, fill, outline = _LAYERS[name]
        style = vector_style("fill", color=fill, outline_color=outline, outline_width=0.15)
        project.add_layer_of(_FILE, name, title or found["rule"], "Polygon", grid.crs, style)
        styles[name] = style_text(style)
    write_layers(folder / _FILE, tables, styles)
    project.write()


def _marks(found: Zones, tables: dict[str, "GeoDataFrame"]) -> list["Marks"]:
    from hazardmap._report.web.marks import Marks

    marks = []
    for name in reversed(tables):
        title, fill, _ = _LAYERS[name]
        colour = "#" + bytes(map(int, fill.split(",")[:3])).hex()
        facts = {"zone": "zone", "area_m2": "{} m²"}
        marks.append(Marks.of(title or found["rule"], tables[name], facts, colour, is_filled=True))
    return marks


def _limit(
    result: Result,
    displacement_cm: float | None,
    hazard_class: str | None,
    probability: float | None,
) -> tuple[float, str, str]:
    """Also the unit of the layers that it suits, and the limit in words."""
    if [displacement_cm, hazard_class, probability].count(None) < 2:
        raise InputError("give only one of --displacement, --class and --probability.")
    if result.is_of_runout and [displacement_cm, hazard_class, probability] == [None] * 3:
        probability = _USUAL_RATE if result.summary["impact"]["per_year"] else _USUAL_CHANCE
    if probability is None:
        result.require_strengths("displacement", "Or give a --probability.")
    if hazard_class is not None:
        with blame("--class"):
            key = hazard_class.lower().replace(" ", "_").replace("-", "_")
            code = choose(key, {each.key: each for each in Hazard})
        return code.value, "cm", f"class {code.label.lower()}"
    if probability is not None:
        if not 0 < probability <= 1:
            raise InputError(
                f"--probability is {probability:g}. Give a share above 0, and at most 1."
            )
        return probability, "probability", f"{probability:g}"
    if displacement_cm is None:
        displacement_cm = float(result.settings["critical_displacement_cm"])
    if not 0 < displacement_cm < math.inf:
        raise InputError(f"--displacement is {displacement_cm:g}. Give centimetres above 0.")
    return displacement_cm, "cm", f"{displacement_cm:g} cm"
