"""section.png: layers, water, head contours and the critical surfaces."""

import textwrap
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hazardmap._core.arrays import Array
from hazardmap._report.canvas import figure_style
from hazardmap._report.pictures import Picture, data_address
from hazardmap._sections.cases import Case
from hazardmap._sections.findings import SlipSurface, solved
from hazardmap._sections.profile import Profile
from hazardmap._sections.schema import Seismic
from hazardmap._sections.units import UnitSystem

_EARTH = ("#efe2c0", "#d8bd8f", "#c5ccb4", "#dcc8c0", "#b9c2c9", "#e6d39a", "#c9b8a4", "#d5dbc8")
_WATER, _CRITICAL = "#1f78b4", "#bd0026"
_SLIDES = ("#000000", "#6a3d9a", "#00806b", "#b15928", "#e7298a")
_WIDTH_IN = 10
_SAVING: dict[str, Any] = {"dpi": 140, "bbox_inches": "tight", "pad_inches": 0.2}


def _figure(
    profile: Profile,
    cases: Sequence[Case],
    title: str,
    name: str,
    more: Sequence[tuple[str, SlipSurface]] = (),
) -> Figure:
    """`name` is that of the case to show, and `more` are labelled surfaces to add."""
    governing = next(case for case in cases if case.findings["name"] == name)
    shape = min(max(1.15 * np.ptp(profile.tops) / np.ptp(profile.x), 0.08), 0.7)
    height_in = _WIDTH_IN * shape + 2.0
    figure = Figure((_WIDTH_IN, height_in))
    axes = figure.add_axes((0, 2.0 / height_in, 1, 1 - 2.0 / height_in))
    _draw_layers(axes, profile)
    _draw_water(axes, profile, governing)
    _draw_surfaces(axes, cases, governing, profile.section.seismic)
    for (label, surface), colour in zip(more, cycle(_SLIDES)):
        axes.plot(*_line(surface), c=colour, ls="--", lw=1.3, label=label)
    _draw_crack(axes, governing, profile.units.length)
    axes.set(xlim=profile.x[[0, -1]], ylabel=f"Elevation ({profile.units.length})")
    axes.set_aspect("equal", adjustable="datalim")
    axes.tick_params(labelbottom=False)
    lines = (textwrap.fill(line, 140) for line in title.splitlines())
    axes.set_title("\n".join(lines), loc="left", fontsize=10)
    below = figure.add_axes((0, 0, 1, 1.8 / height_in), sharex=axes)
    _draw_local(below, governing, profile.units)
    legend = axes.get_legend_handles_labels()
    below.legend(*legend, loc="upper left", bbox_to_anchor=(0, -0.3), ncols=2, frameon=False)
    return figure


def write_section_figure(
    path: Path, profile: Profile, cases: Sequence[Case], title: str, name: str
) -> None:
    with figure_style():
        _figure(profile, cases, title, name).savefig(path, **_SAVING)


def section_picture(
    title: str,
    profile: Profile,
    cases: Sequence[Case],
    name: str,
    more: Sequence[tuple[str, SlipSurface]] = (),
) -> Picture:
    """For a page. Call it within `figure_style`."""
    return Picture(title, data_address(_figure(profile, cases, "", name, more), "png", **_SAVING))


def _draw_layers(axes: Axes, profile: Profile) -> None:
    section, units = profile.section, profile.units
    colours: dict[str, str] = {}
    for index, (name, layer) in enumerate(zip(section.layer_names, section.layer, strict=True)):
        facts = [f"γ {layer.unit_weight:g} {units.unit_weight}"]
        if layer.cohesion is not None:
            facts += [f"c′ {layer.cohesion:g} {units.stress}", f"φ′ {layer.friction_deg:g}°"]
        if layer.undrained_strength is not None:
            facts.append(f"su {layer.undrained_strength:g} {units.stress}")
        if layer.residual_friction_deg is not None:
            facts.append(f"c′r {layer.residual_cohesion or 0:g} {units.stress}")
            facts.append(f"φ′r {layer.residual_friction_deg:g}°")
        label = f"{name[:40]}: {', '.join(facts)}"
        look: dict[str, Any] = {} if label in colours else {"label": f" {label}"}
        colour = colours.setdefault(label, _EARTH[len(colours) % len(_EARTH)])
        axes.fill_between(
            profile.x, *profile.tops[index : index + 2], fc=colour, ec="#777", lw=0.3, **look
        )
    axes.plot(profile.x, profile.tops[0], "k", lw=1)


def _draw_water(axes: Axes, profile: Profile, governing: Case) -> None:
    dashes = cycle(("--", "-.", ":", (0, (6, 2, 1, 2, 1, 2)), (0, (8, 3))))
    for index, water in enumerate(profile.waters):
        name, dash = profile.water_names[index][:40], next(dashes)
        lines = filter(None, (water.piezometric_line, *water.perched.values()))
        for number, points in enumerate(lines):
            label = "_" if number else f"Water: {name}"
            width = 1.6 if index == governing.water else 0.8
            axes.plot(*np.transpose(points), c=_WATER, ls=dash, lw=width, label=label)
    pond, top = profile.ground(governing.water, "drained").pond, profile.tops[0]
    axes.fill_between(profile.x, top, np.maximum(pond, top), fc=_WATER, alpha=0.2, lw=0)
    seeping = [index for index, water in enumerate(profile.waters) if water.seepage]
    if seeping:
        index = governing.water if governing.water in seeping else seeping[0]
        found = profile.seepage(index)
        x = np.broadcast_to(found.x, found.z.shape)
        contours = axes.contour(x, found.z, found.head, 16, colors=_WATER, linewidths=0.6)
        axes.clabel(contours, list(contours.levels)[::2], fontsize=7, fmt="%g")
        label = f"Head ({profile.units.length}): {profile.water_names[index][:40]}"
        axes.plot([], [], c=_WATER, lw=0.6, label=label)


def _line(surface: SlipSurface | None) -> Array:
    assert surface
    return np.transpose(surface["points"])


def _draw_surfaces(axes: Axes, cases: Sequence[Case], governing: Case, seismic: Seismic) -> None:
    others = [case for case in cases if case.slip and case is not governing]
    for number, case in enumerate(others):
        points = _line(case.findings["surface"])
        axes.plot(*points, c="#444", lw=0.6, label="_" if number else "Critical in the other cases")
    found = governing.findings
    shaking = f" {seismic.describe()}" if seismic.is_applied else ""
    label = f"Critical: FS {found['factor_of_safety']:.3f}{shaking} ({found['name'][:60]})"
    axes.plot(*_line(found["surface"]), c=_CRITICAL, lw=2, label=label)
    if "yield_surface" in found:
        label = f"First to yield: kh {found['yield_coefficient']:.3f}"
        axes.plot(*_line(found["yield_surface"]), c=_CRITICAL, ls=":", lw=1.5, label=label)


def _draw_crack(axes: Axes, governing: Case, unit: str) -> None:
    slip = governing.slip
    if not (slip and slip.ground.crack_depth):
        return
    (x, bottom), (_, top) = slip.outline[-2:]
    level = slip.crack_water_level
    label = f"Tension crack: {slip.ground.crack_depth:g} {unit}{', dry' * (level is None)}"
    axes.plot([x, x], [bottom, top], c="k", lw=2, solid_capstyle="butt", zorder=3, label=label)
    if level is not None:
        label = f"Water in the crack: {level - bottom:.3g} {unit}"
        axes.plot([x, x], [bottom, level], c=_WATER, lw=7, solid_capstyle="butt", label=label)


def _draw_local(axes: Axes, case: Case, units: UnitSystem) -> None:
    x, local, pressure = (
        np.array([row[key] for row in case.slices], dtype=float)
        for key in ("x", "local_factor_of_safety", "pore_pressure")
    )
    axes.plot(x, local, c=_CRITICAL, lw=1.2)
    axes.axhline(1, c="#999", lw=0.6)
    safety = solved(case.findings["factor_of_safety"])
    axes.set(ylim=(0, 2.5 * max(safety, 1)), xlabel=f"Distance ({units.length})")
    axes.set_ylabel("Local static FS", color=_CRITICAL)
    if pressure.any():
        twin = axes.twinx()
        twin.plot(x, pressure, c=_WATER, lw=1)
        twin.set_ylim(bottom=0)
        twin.set_ylabel(f"Pore pressure ({units.stress})", color=_WATER)
