"""The report of a run, and the page of a comparison."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path

from matplotlib.ticker import NullFormatter

from hazardmap._core.wording import MOST_MEANINGFUL_CM
from hazardmap._geo.grid import Grid
from hazardmap._maps import wording
from hazardmap._maps.plan import Plan
from hazardmap._maps.products.landslide_index import INDEX
from hazardmap._maps.products.return_periods import HazardFindings
from hazardmap._maps.summary import Comparison, Summary
from hazardmap._physics.shaking import ARIAS_FROM_PGA_EQUATIONS
from hazardmap._report import forecast as forecast_wording
from hazardmap._report.canvas import Canvas, figure_style
from hazardmap._report.charts import LINES, chart, chart_axes
from hazardmap._report.earthquakes import describe_earthquakes
from hazardmap._report.forecast import forecast_layer
from hazardmap._report.layers import LAYERS
from hazardmap._report.pages import write_page
from hazardmap._report.pictures import Picture, layer_picture
from hazardmap._report.result import Result, classes_of
from hazardmap._report.saved_layers import MAIN_LAYERS
from hazardmap._report.shown import Shown
from hazardmap._report.web.marks import of_earthquakes
from hazardmap._report.web.page import write_map_page
from hazardmap._validation import wording as validation_wording
from hazardmap._validation.figures import landslide_marks, validation_figures
from hazardmap._validation.score import Validation


def write_report(
    path: Path, plan: Plan, summary: Summary, shown: Shown, validation: Validation | None
) -> None:
    result, large = Result(path.parent, summary), Canvas(shown)
    earthquakes, forecast = summary["earthquakes"], summary.get("forecast")
    forecast_map = hazard_map = None
    with figure_style():
        if forecast and forecast["classes"][0]["terrain_km2"] > 0:
            areas = [
                forecast["terrain_km2"],
                *(each["terrain_km2"] for each in forecast["classes"]),
            ]
            if {*areas} - {0, forecast["terrain_km2"]}:
                forecast_map = layer_picture(
                    large, forecast_layer(summary), earthquakes=earthquakes
                )
        if sum(map(bool, summary["area_km2"].values())) > 1:
            classes = replace(plan.layers["hazard_class"], title=wording.describe_classes(summary))
            hazard_map = layer_picture(large, classes, earthquakes=earthquakes)
        curves = _point_curves(summary["hazard"]) if "hazard" in summary else None
        figures = validation_figures(validation, result, shown) if validation else None
    write_page(
        path,
        "_maps/templates/report.html",
        summary=summary,
        classes=classes_of(result),
        forecast_map=forecast_map,
        hazard_map=hazard_map,
        layers=[plan.layers[name] for name in summary["layers"] if name == plan.layers[name].name],
        curves=curves,
        figures=figures,
        arias_from_pga=ARIAS_FROM_PGA_EQUATIONS,
        wording=wording,
        of_forecast=forecast_wording,
        in_words=validation_wording,
    )


def write_map_of_run(
    folder: Path, plan: Plan, summary: Summary, shown: Shown, validation: Validation | None
) -> None:
    result, forecast = Result(folder, summary), summary.get("forecast")
    own = {
        name: result.styled(plan.layers[name], name) for name in plan.layers if name in shown.names
    }
    if "hazard" in summary:  # It repeats that of the first return period.
        own.pop("displacement", None)
    quakes = {f"earthquakes/{each.folder}": f", {each.name}" for each in plan.earthquakes}
    layers = [
        replace(
            own[name], name=name, title=own[name].title + quakes.get(name.rpartition("/")[0], "")
        )
        for name in sorted(own, key=lambda name: (name not in MAIN_LAYERS[:4], "/" in name))
    ]
    marks = [*landslide_marks(validation, plan.grid), *of_earthquakes(summary["earthquakes"])]
    about, finding = [f"{describe_earthquakes(summary)}."], None
    if forecast:
        finding = f"Forecast: {forecast_wording.headline(forecast)}."
        about = [
            *forecast_wording.how_bad(forecast),
            *forecast["basis"],
            forecast_wording.LIMITS,
            *about,
        ]
    write_map_page(folder, summary, shown, layers, marks, finding=finding, about=about)


def _point_curves(hazard: HazardFindings) -> Picture | None:
    if not hazard["points"]:
        return None
    figure, axes = chart_axes(7, 4)
    lines, periods = [], hazard["return_periods_years"]
    for point, (colour, dash) in zip(hazard["points"], cycle(LINES), strict=False):
        rates = [max(each, 1e-12) for each in point["annual_rate"]]
        lines += axes.loglog(point["displacement_cm"], rates, c=colour, ls=dash, lw=1.6)
    for years in periods:
        axes.axhline(1 / years, c="#999999", lw=0.8)
        axes.annotate(
            f"{years:,.0f} years", (0.95 * MOST_MEANINGFUL_CM, 1.1 / years), ha="right", fontsize=8
        )
    top = max(10 / min(periods), *(2 * each["annual_rate"][0] for each in hazard["points"]))
    axes.set(xlabel="Displacement (cm)", ylabel="Yearly rate of exceeding it")
    axes.set(xlim=(0.1, MOST_MEANINGFUL_CM), ylim=(0.02 / max(periods), top))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    names = [wording.describe_point(each, periods[0]) for each in hazard["points"]]
    axes.legend(lines, names, frameon=False, loc="upper right")
    return chart("Displacement hazard curves", figure)


def write_comparison(
    path: Path, comparison: Comparison, results: Sequence[Result], grid: Grid
) -> None:
    shown = [Shown.of_folder(result.folder, grid) for result in results]
    layers = [
        (own, replace(LAYERS["displacement"], title=run["name"]))
        for run, own in zip(comparison["runs"], shown, strict=True)
    ]
    # The index is the same under every displacement model.
    by_shaking = {
        result.settings["shaking"]: (own, result.styled(INDEX))
        for own, result in zip(shown, results, strict=True)
        if result.layer(INDEX.name)
    }
    layers += [
        (own, replace(layer, title=layer.title + f", {shaking}" * (len(by_shaking) > 1)))
        for shaking, (own, layer) in by_shaking.items()
    ]
    with figure_style():
        maps = [layer_picture(Canvas(own, 500), layer) for own, layer in layers]
    titled = [
        (own, replace(layer, title=f"Displacement, {layer.title}") if layer.unit == "cm" else layer)
        for own, layer in layers
    ]
    marks = of_earthquakes(results[0].summary["earthquakes"])
    about = wording.describe_comparison(comparison)
    write_map_page(path.parent, comparison, shown[0], titled, marks, about=[about])
    write_page(
        path,
        "_maps/templates/comparison.html",
        it=comparison,
        maps=maps,
        classes=classes_of(results[0]),
        summary=results[0].summary,
        wording=wording,
    )
