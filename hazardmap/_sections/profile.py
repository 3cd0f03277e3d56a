"""A section file's layers and water, as the arrays that the slicing works on."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, blame, listing
from hazardmap._core.quantities import QUANTITIES
from hazardmap._physics.seepage import Seepage, solve_seepage
from hazardmap._physics.slices import NO_WATER, Ground
from hazardmap._sections.names import distinct, numbered
from hazardmap._sections.schema import (
    STRENGTH_KEYS,
    Point,
    Section,
    SeepageSettings,
    Soil,
    Water,
    require_strengths,
)
from hazardmap._sections.units import UNITS, UnitSystem

_MOST_SEEPAGE_NODES = 400_000


def as_line(points: Sequence[Point]) -> Array:
    """Rows x and z. An upright step is given a width of a millionth of the line."""
    x, z = np.array(points, dtype=float).T
    step = 1e-6 * (x[-1] - x[0]) * np.arange(x.size)
    x = np.maximum.accumulate(x - step) + step
    # A step at the far end is moved inward, so that the line keeps its span.
    return np.array([np.minimum(x - step, points[-1][0] - step[-1]) + step, z])


def crossings(x: Array, gap: Array) -> Array:
    """Where a line that is straight between the `x` changes sign."""
    i = np.flatnonzero(gap[:-1] * gap[1:] < 0)
    return np.asarray(x[i] + (x[i + 1] - x[i]) * gap[i] / (gap[i] - gap[i + 1]))


def mirrored(ground: Ground) -> Ground:
    def flip(values: Array) -> Array:
        return np.ascontiguousarray(values[..., ::-1])

    lines = {
        key: flip(getattr(ground, key))
        for key in ("tops", "piezometric", "pond", "mesh_z", "mesh_head")
    }
    return ground._replace(x=-flip(ground.x), mesh_x=-flip(ground.mesh_x), **lines)  # type: ignore[arg-type]


def judge_soil(layer: Soil, units: UnitSystem, review: Review) -> None:
    if not 0.5 < layer.unit_weight / units.water_unit_weight < 3.6:
        review.warn(
            f"a unit_weight of {layer.unit_weight:g} {units.unit_weight} is unusual. "
            f"Check that it is in {units.unit_weight}.",
            Kind.SUSPECT_INPUT,
        )
    if doubt := QUANTITIES["friction_deg"].doubt(layer.friction_deg or 0):
        review.warn(f"friction_deg of {doubt}", Kind.SUSPECT_INPUT)


def judge_strengths(layers: Sequence[Soil], strengths: Sequence[str], review: Review) -> None:
    require_strengths(layers, strengths)
    for strength, key in STRENGTH_KEYS.items():
        has_choice = any(each._given(key) and each._given("cohesion") for each in layers)
        if has_choice and strength not in strengths:
            review.warn(
                f'{key} is not used. Add "{strength}" to the strength key for that.', Kind.LEFT_OUT
            )


class Profile:
    def __init__(self, section: Section, review: Review) -> None:
        self.section, self.units, self._review = section, UNITS[section.units], review
        self.waters = section.water or [Water(name="dry")]
        self.water_names = distinct(numbered("water", (each.name for each in self.waters)))
        self._seepage: dict[int, Seepage] = {}
        self._surface = as_line(section.layer[0].top)
        tops = []
        for number, layer in enumerate(section.layer, start=1):
            with review.reading(f"layer[{number}]"):
                judge_soil(layer, self.units, review)
                tops.append(self._spanning(layer.top))
        water_lines = []
        for number, water in enumerate(self.waters, start=1):
            with review.reading(f"water[{number}]"):
                for name in water.perched:
                    section.layer_index(name)
                for points in filter(None, (water.piezometric_line, *water.perched.values())):
                    water_lines.append(self._spanning(points))
                if (
                    water.unit_weight
                    and not 0.9 < water.unit_weight / self.units.water_unit_weight < 1.3
                ):
                    raise InputError(
                        f"unit_weight is {water.unit_weight:g}, and water weighs about "
                        f"{self.units.water_unit_weight} {self.units.unit_weight}. Check the units."
                    )
        review.raise_problems()
        self._lay_out(tops, water_lines)
        judge_strengths(section.layer, section.strength, review)
        self._judge_crack()

    def _spanning(self, points: Sequence[Point]) -> Array:
        line, (left, right) = as_line(points), self._surface[0, [0, -1]]
        if line[0, 0] > left + 1e-9 or line[0, -1] < right - 1e-9:
            raise InputError(
                f"its line spans x {line[0, 0]:g} to {line[0, -1]:g}, and the ground {left:g} to "
                f"{right:g}. Carry it to both ends."
            )
        return line

    def _lay_out(self, tops: list[Array], water_lines: list[Array]) -> None:
        left, right = self._surface[0, [0, -1]]
        base, names = self.section.base_elevation or 0.0, self.section.layer_names
        if self._surface[1].min() < base or self._surface[1].max() == base:
            raise InputError(f"base_elevation: {base:g} is above some of the ground. Lower it.")
        lines = [*tops, np.array([[left, right], [base, base]])]
        x = np.unique(
            np.concatenate([line[0] for line in (*lines, *water_lines)]).clip(left, right)
        )
        pairs = [*combinations(lines, 2), *((tops[0], line) for line in water_lines)]
        x = np.unique(
            np.concatenate(
                [x, *(crossings(x, np.interp(x, *a) - np.interp(x, *b)) for a, b in pairs)]
            )
        )
        self.x: Array = x[np.r_[np.diff(x) > 1e-8 * (right - left), True]]
        drawn = np.array([np.interp(self.x, *line) for line in lines])
        self.tops = np.minimum(drawn, drawn[0]).clip(base)
        self.relief = float(np.ptp(drawn[0])) or float(drawn[0].max() - base)
        tolerance = 1e-3 * self.relief  # Points that were meant to coincide, and were rounded.
        for upper, overlap in enumerate(np.diff(self.tops, axis=0)):
            if overlap.max() > tolerance:
                raise InputError(
                    f"the top of {names[upper + 1]} rises above that of {names[upper]} at x = "
                    f"{self.x[overlap.argmax()]:g}. List the layers from the top down, and let one "
                    "that pinches out follow its neighbour."
                )
        self.tops = np.minimum.accumulate(self.tops, axis=0)
        if absent := [
            name
            for name, gap in zip(names, np.diff(self.tops, axis=0), strict=True)
            if not gap.any()
        ]:
            raise InputError(
                f"{listing(absent)} has no thickness anywhere. Check the layers' order."
            )
        if cut := [
            name
            for name, line in zip(names, drawn, strict=False)
            if (line - drawn[0]).max() > tolerance
        ]:
            self._review.warn(
                f"The top of {listing(cut)} rises above the ground, and is cut off there.",
                Kind.NOTICE,
            )

    def _judge_crack(self) -> None:
        crack, thickest = self.section.tension_crack, (self.tops[0] - self.tops[-1]).max()
        if crack and crack.depth >= thickest:
            raise InputError(
                f"tension_crack.depth: {crack.depth:g} {self.units.length} leaves no ground to "
                f"slide on, as base_elevation is at most {thickest:g} down. Make it shallower."
            )

    def ground(self, case: int, strength: str) -> Ground:
        water, layers = self.waters[case], self.section.layer
        level = np.full(self.x.size, NO_WATER)
        if water.piezometric_line:
            level = np.interp(self.x, *as_line(water.piezometric_line))
        piezometric = np.tile(level, (len(layers), 1))
        for name, points in water.perched.items():
            piezometric[self.section.layer_index(name)] = np.interp(self.x, *as_line(points))
        mesh = np.empty(0), np.empty((0, 0)), np.empty((0, 0))
        if water.seepage:
            if water.seepage.pond_level is not None:
                level[:] = water.seepage.pond_level
            mesh = self.seepage(case)[:3]
        pond = level if water.ponded else np.full(self.x.size, NO_WATER)
        wet = pond - self.tops[0] > 1e-3 * self.relief
        if (np.abs(np.diff(pond)) / np.diff(self.x) > 0.005)[wet[:-1] | wet[1:]].any():
            self._review.warn(
                f"In {self.water_names[case]}, the piezometric line slopes above the ground, and is "
                "taken as water standing there. If it is artesian pressure, set ponded = false.",
                Kind.ASSUMED,
            )
        crack = self.section.tension_crack
        return Ground(
            self.x,
            self.tops,
            np.array([properties_of(layer, strength, water.ru or 0.0) for layer in layers]),
            piezometric,
            pond,
            water.unit_weight or self.units.water_unit_weight,
            float(pond.min()) if wet.any() else NO_WATER,
            np.ascontiguousarray(mesh[0]),
            np.ascontiguousarray(mesh[1]),
            np.ascontiguousarray(mesh[2]),
            float(crack.depth) if crack else 0.0,
            float(crack.water) if crack else 0.0,
        )

    def seepage(self, case: int) -> Seepage:
        if case not in self._seepage:
            with blame(f"water[{case + 1}].seepage"):
                self._seepage[case] = self._solve(self.waters[case].seepage or SeepageSettings())
        return self._seepage[case]

    def _solve(self, settings: SeepageSettings) -> Seepage:
        layers = self.section.layer
        if lacking := [
            n
            for n, each in zip(self.section.layer_names, layers, strict=True)
            if not each.conductivity
        ]:
            raise InputError(f"{listing(lacking)} has no conductivity. Give it as [kx, kz].")
        sides = (settings.left_gradient, settings.right_gradient)
        if any(len(side) not in (1, len(layers)) for side in sides):
            raise InputError(
                f"a side takes one gradient, or one for each of the {len(layers)} layers."
            )
        width, height = np.ptp(self.x), -np.diff(self.tops, axis=0).min(axis=1).sum()
        size = settings.cell_size or float(np.sqrt(width * height / 15_000))
        if (width / size + self.x.size) * (height / size + 2 * len(layers)) > _MOST_SEEPAGE_NODES:
            raise InputError(
                f"that is past the limit of {_MOST_SEEPAGE_NODES:,} nodes. Raise cell_size."
            )
        found = solve_seepage(
            self.x,
            self.tops,
            np.array([each.conductivity for each in layers]),
            np.array([np.broadcast_to(side, len(layers)) for side in sides]),
            settings.base_gradient,
            NO_WATER if settings.pond_level is None else settings.pond_level,
            size,
        )
        if (found.z - found.head).max() > 0.01 * self.relief:
            self._review.warn(
                "The seepage solution has suction in places, so the ground would not be saturated "
                "there. The pore pressure is taken as zero in them.",
                Kind.METHOD,
            )
        return found


def properties_of(layer: Soil, strength: str, ru: float) -> list[float]:
    """In the order of the columns that the slicing names."""
    cohesion, friction, below_water = layer.cohesion, layer.friction_deg, -1.0
    undrained = layer.undrained_strength
    if strength == "residual" and layer.residual_friction_deg is not None:
        cohesion, friction = layer.residual_cohesion, layer.residual_friction_deg
    elif undrained is not None and (strength == "undrained" or cohesion is None):
        if layer.undrained_only_below_water and cohesion is not None:
            below_water = undrained
        else:
            cohesion, friction = undrained, 0.0
    return [
        layer.unit_weight,
        cohesion or 0.0,
        float(np.tan(np.radians(friction or 0))),
        ru,
        below_water,
    ]
