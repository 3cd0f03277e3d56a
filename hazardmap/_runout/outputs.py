"""The summary, QGIS project and report of a runout."""

import re
from dataclasses import replace
from pathlib import Path

from hazardmap._core.doubts import Doubt, Kind, Weight, add_doubts, gravest
from hazardmap._core.errors import InputError, Review, percent
from hazardmap._core.wording import amount, tidy
from hazardmap._engine.sketch import Sketch
from hazardmap._engine.store import LAYER_VALUES
from hazardmap._engine.tally import Tally
from hazardmap._formats.settings.base import FORMAT
from hazardmap._formats.spatial_inputs import Inputs
from hazardmap._formats.vectors.geopackage import with_fields_before, write_features
from hazardmap._geo.geodesy import describe_grid
from hazardmap._physics import reach_angles
from hazardmap._physics.descriptions import ModelDescription
from hazardmap._physics.runout.paths import WIDEST_VOID_M
from hazardmap._report.earthquakes import describe_causes
from hazardmap._report.forecast import LIMITS as FORECAST_LIMITS
from hazardmap._report.forecast import describe_area, describe_interval
from hazardmap._report.impact import FLAGS, IMPACT, Impact
from hazardmap._report.publish import REPORT_FILE
from hazardmap._report.qgis import Project, vector_style
from hazardmap._report.result import Result, range_of
from hazardmap._report.shown import Shown
from hazardmap._report.web.marks import Marks, of_earthquakes
from hazardmap._report.web.page import write_map_page
from hazardmap._runout.findings import Runout
from hazardmap._runout.slides import MOST_CELLS, Slides
from hazardmap._runout.sources import Sources
from hazardmap._runout.starts import EXPECTED_COVER, SOURCE_CELLS, FailingCells
from hazardmap._runout.tiles import CUT_SHORT, FLAGGED, HIT, LOST, MAPPED, Tiles

_SOURCES_FILE = "sources.gpkg"
_COARSE_M = 45
# A saved result has only the kinds and the words of its warnings to tell them by.
_OF_STRENGTHS = re.compile(
    r"^material\b|^Displacement is extrapolated|the critical displacement|are classed as low"
    r"|smooth away short steep slopes"
)
_NAMES = {
    "dry": "dry slides",
    "wet": "wet slides",
    "debris-flow": "debris flows",
    "rock-avalanche": "rock avalanches",
}


def summarise(
    tiles: Tiles,
    tally: Tally,
    sources: Sources,
    slides: Slides,
    start: str,
    result: Result | None,
    inputs: Inputs,
) -> Runout:
    review, terrain = inputs.review, tiles.land.terrain
    if not tally.counts[MAPPED]:
        raise InputError(f"{terrain.about.name} gives no slope for any cell. Check the file.")
    if not result:
        terrain.judge(tally, review, for_displacement=False)
    impact = _impact(tiles, tally, sources, slides, start, result)
    _judge(tiles, tally, impact, review)
    made_from = f"Made from {terrain.about.name}."
    if result:
        made_from = result.basis
        if start == "forecast":
            made_from = f"Made from “{result.summary['title']}”. {describe_causes(result.summary)}."
        elif start == "sources":
            made_from = f"Made from the terrain of “{result.summary['title']}”."
    shown = result.summary["earthquakes"] if result and start != "sources" else []
    summary: Runout = {
        "format": FORMAT,
        "title": f"{result.summary['title']}, with runout"
        if result
        else f"Runout on {terrain.about.name}",
        "note": result.summary["note"] if result else None,
        "made_from": made_from,
        "verdict": _verdict(impact),
        "impact": impact,
        "warnings": [],
        "displacement_model": None,
        "grid": describe_grid(terrain.geodesy),
        "earthquakes": shown,
        "layers": {
            name: range_of(tally.spreads[LAYER_VALUES.of(name)], layer.unit)
            for name, layer in tiles.layers.items()
        },
        "models": [_model(slides)],
        "scenario": {},
    }
    add_doubts(summary, *review.doubts, *(_carried(result, start) if result else ()))
    return summary


def _carried(result: Result, start: str) -> list[Doubt]:
    """What concerns the strengths alone matters little unless slides start by them."""
    return [
        replace(each, weight=Weight.TRIVIAL)
        if start != "displacement"
        and (each.kind is Kind.UNSTABLE or _OF_STRENGTHS.search(each.text))
        else each
        for each in result.doubts
    ]


def _impact(
    tiles: Tiles, tally: Tally, sources: Sources, slides: Slides, start: str, result: Result | None
) -> Impact:
    hit_km2, mapped_km2 = (tally.areas_m2[key] / 1e6 for key in (HIT, MAPPED))
    forecast, interval_km2 = result.summary.get("forecast") if result else None, None
    if start == "forecast" and forecast:
        factor = hit_km2 / forecast["area_km2"] if forecast["area_km2"] else 0
        interval_km2 = [tidy(min(factor * end, mapped_km2)) for end in forecast["interval_km2"]]
    return {
        "starts": start,
        "type": slides.kind,
        "volume_m3": slides.volume_m3,
        "reach_angle_deg": slides.reach_angle_deg,
        "per_year": sources.is_yearly,
        "hit_km2": tidy(hit_km2),
        "interval_km2": interval_km2,
        "forecast_km2": tidy(tally.areas_m2[EXPECTED_COVER] / 1e6) if start == "forecast" else None,
        "terrain_km2": tidy(mapped_km2),
        "flagged_km2": tidy(tally.areas_m2[FLAGGED] / 1e6),
        "classes": [
            {"least": each.value, "terrain_km2": tidy(tally.areas_m2[HIT.of(each.value)] / 1e6)}
            for each in tiles.layers[IMPACT.name].legend[:-1]
        ],
        "basis": [sources.basis, _describe(slides, sources)],
    }


def _describe(slides: Slides, sources: Sources) -> str:
    size = "the usual spread of sizes" + " above 100,000 m³" * slides.are_large
    if slides.volume_m3:
        size = f"{amount(slides.volume_m3)} m³"
    elif sources.volumes_m3.size:
        size = sources.sized_by
    reach = "stop by the scatter of real reach angles"
    if slides.reach_angle_deg is not None:
        reach = f"all stop at a reach angle of {slides.reach_angle_deg:g}°"
    return f"They are {_NAMES[slides.kind]} of {size}, and {reach}."


def _verdict(impact: Impact) -> list[str]:
    when = " a year" * impact["per_year"]
    total = (
        f"expected to hit {describe_area(impact['hit_km2'])}{when} of the "
        f"{amount(impact['terrain_km2'])} km² mapped."
    )
    if impact["starts"] == "forecast":
        sentences = [f"Slides are {total}"]
        if impact["interval_km2"]:
            sentences.append(f"The 90 % interval is {describe_interval(impact['interval_km2'])}.")
        sentences += impact["basis"]
    else:
        sentences = [impact["basis"][0], f"Slides are then {total}", *impact["basis"][1:]]
    if reached := [each for each in impact["classes"][:2] if each["terrain_km2"]]:
        least, km2 = reached[-1]["least"], reached[-1]["terrain_km2"]
        odds = (
            f"once in {amount(1 / least)} years or more often"
            if when
            else f"with a chance of {least:g} or more"
        )
        sentences.append(f"{amount(km2)} km² are hit {odds}.")
    return sentences


def _judge(tiles: Tiles, tally: Tally, impact: Impact, review: Review) -> None:
    size_m = tiles.land.geodesy.cell_size_m
    if (
        isinstance(tiles.starts, FailingCells)
        and not impact["hit_km2"]
        and not tally.counts[SOURCE_CELLS]
    ):
        review.warn("No cell of the map is a source, so nothing is hit.", Kind.NOTICE)
    if flagged_km2 := impact["flagged_km2"]:
        share = flagged_km2 / impact["terrain_km2"]
        review.warn(
            f"{amount(flagged_km2)} km², {percent(share, 1)} of the map, could also be hit from beyond "
            f"the DEM or from ground with no result, so its chance is too low. The layer {FLAGS.name} "
            "marks it. Use a DEM that reaches the ridges, and an area within it.",
            Kind.NOT_EXAMINED,
            weight=None if share > 0.2 else Weight.CAUTION,
        )
    if tally.counts[CUT_SHORT]:
        review.warn(
            f"Some slides are still moving after {MOST_CELLS:,} cells, or "
            f"{amount(MOST_CELLS * min(size_m))} m, and are followed no farther. Use a coarser DEM.",
            Kind.UNDERSTATED,
        )
    if tally.counts[LOST] and impact["starts"] == "sources":  # Otherwise the flags say so.
        review.warn(
            f"Some slides run into a void of the DEM, or the sea, and find no land within "
            f"{WIDEST_VOID_M:g} m. They are followed no farther. Fill the voids.",
            Kind.UNDERSTATED,
        )
    if impact["starts"] == "forecast" and not impact["interval_km2"]:
        review.warn(
            "The map has no total of its forecast, so these totals have no interval. They can be "
            "wrong twentyfold. Run the scenario with the layer landslide_forecast.",
            Kind.WEAK_EVIDENCE,
        )
    if max(size_m) > _COARSE_M:
        review.warn(
            f"Cells of {max(size_m):.0f} m are wider than most slides, and smooth away the steep "
            "slopes and gullies that carry them. Reach is too short, and good only to a cell or two.",
            Kind.METHOD,
        )


def _model(slides: Slides) -> ModelDescription:
    return ModelDescription(
        name="energy-line",
        kind="runout",
        equations=[slides.mobility.equation()],
        inputs=["elevation_m", "volume_m3"],
        gives=[IMPACT.name],
        fitted_ranges={},
        assumed_ranges={},
        applies_to=_NAMES[slides.kind],
        sigma=None,
        source=reach_angles.SOURCE if slides.reach_angle_deg is None else "As given",
    )


def write_outputs(
    folder: Path, summary: Runout, tiles: Tiles, sources: Sources, sketch: Sketch, *, report: bool
) -> None:
    grid, result = tiles.land.grid, Result(folder, summary)
    project = Project(
        folder, grid, summary["title"], summary["note"], [*summary["verdict"], *summary["warnings"]]
    )
    if (features := sources.features) is not None:
        write_features(folder / _SOURCES_FILE, with_fields_before({}, features))
        kinds = sorted({kind.removeprefix("Multi") for kind in features.geom_type})
        for kind in kinds:
            look = (
                {"style": "no"}
                if kind == "Polygon"
                else {"name": "circle", "size": 1.4, "color": "0,0,0,255"}
            )
            style = vector_style("fill" if kind == "Polygon" else "marker", **look)
            part = f"|geometrytype={kind}" * (len(kinds) > 1)
            project.add_vector(_SOURCES_FILE, "Sources", kind, features.crs, style, part)
    for name in sorted(tiles.layers, key=lambda name: name != "hillshade"):
        is_main = name in ("hillshade", IMPACT.name, FLAGS.name)
        visible, group = name in ("hillshade", IMPACT.name), "" if is_main else "More layers"
        project.add_raster(name, result.styled(tiles.layers[name]), visible=visible, group=group)
    project.add_layout(remarks=[summary["made_from"], gravest(summary)])
    project.write()
    if report:
        from hazardmap._runout.page import write_report

        shown = Shown.of_folder(folder, grid, sketch)
        marks = [] if features is None else [Marks.of("Sources", features, {})]
        layers = [result.styled(each) for each in tiles.layers.values()]
        about = [*summary["verdict"], summary["made_from"]]
        about += [FORECAST_LIMITS] * (summary["impact"]["starts"] == "forecast")
        write_map_page(
            folder,
            summary,
            shown,
            layers,
            [*marks, *of_earthquakes(summary["earthquakes"])],
            about=about,
        )
        write_report(folder / REPORT_FILE, summary, tiles.layers[IMPACT.name], shown, features)
