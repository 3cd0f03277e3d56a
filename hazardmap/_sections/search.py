"""Finding the critical slip surface, or laying a given one into the ground."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import differential_evolution

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError
from hazardmap._physics import surfaces
from hazardmap._physics.equilibrium import Axis, Loading, solve, yield_coefficient
from hazardmap._physics.slices import TOP, Ground, Z, crack_levels, cut
from hazardmap._physics.surfaces import CIRCLE, CRACK_TOLERANCE, Trial
from hazardmap._sections.profile import as_line, crossings, mirrored
from hazardmap._sections.schema import Section, Surface

_POPULATION = 24
_MOVES_PER_CORNER = 250
# Stands for a surface that is ruled out, since the optimiser takes means.
_RULED_OUT = 1e6


class _Effort(NamedTuple):
    places: int
    corners: int
    bulges: int
    generations: int
    tolerance: float


_THOROUGH, _QUICK = _Effort(22, 8, 8, 150, 2e-5), _Effort(13, 2, 4, 30, 8e-4)


@dataclass(frozen=True)
class Slip:
    """A surface in `ground`, which is mirrored if `sign` is −1 so that the slide moves left.

    `xs` and `zs` end at the bottom of the tension crack, if there is one.
    """

    ground: Ground
    sign: int
    xs: Array
    zs: Array
    axis: Axis
    slices: int
    value: float = math.inf
    edges: tuple[str, ...] = ()

    @cached_property
    def table(self) -> Array:
        return cut(self.ground, self.xs, self.zs, self.slices)

    @property
    def depth(self) -> float:
        return float((self.table[:, TOP] - self.table[:, Z]).max())

    @property
    def outline(self) -> Array:
        """Rows of x and z from ground to ground, toe first, and not mirrored."""
        points = np.column_stack([self.sign * self.xs, self.zs])[np.r_[True, np.diff(self.xs) > 0]]
        if self.ground.crack_depth:
            top, _ = crack_levels(self.ground, self.xs[-1], self.zs[-1])
            points = np.vstack([points, [points[-1, 0], top]])
        return points

    @property
    def crack_water_level(self) -> float | None:
        if not self.ground.crack_depth:
            return None
        level = float(min(crack_levels(self.ground, self.xs[-1], self.zs[-1])))
        return level if level > self.zs[-1] else None

    def measure(self, loading: Loading, wants_yield: bool = False) -> float:
        if wants_yield:
            return yield_coefficient(self.table, self.axis, loading)
        return solve(self.table, self.axis, loading, np.empty(len(self.table)))[0]


# Takes the ground, the loading, and whether it is the yield coefficient that is to be least.
Finder = Callable[[Ground, Loading, bool], Slip | None]


def finder(section: Section, surface: Surface) -> Finder:
    layer = None if surface.layer is None else section.layer_index(surface.layer)
    return partial(_critical, surface, layer)


def _critical(
    settings: Surface, layer: int | None, ground: Ground, loading: Loading, wants_yield: bool
) -> Slip | None:
    """The admissible surface of least factor of safety, or of least yield coefficient."""
    found = []
    for sign in {"left": (1,), "right": (-1,), None: (1, -1)}[settings.direction]:
        facing = ground if sign > 0 else mirrored(ground)
        if settings.search:
            # Shaking can move even level ground, but a section is drawn for its slope.
            if settings.direction or (np.diff(facing.tops[0]) > 0).any():
                found += _Search(facing, sign, settings, loading, wants_yield).run(layer)
        elif slip := _given(facing, sign, settings):
            value = slip.measure(loading, wants_yield)
            found.append(replace(slip, value=value))
    return min((s for s in found if math.isfinite(s.value)), key=lambda s: s.value, default=None)


def _given(ground: Ground, sign: int, settings: Surface) -> Slip | None:
    """None if it is to slide the other way."""
    if circle := settings.circle:
        axis, radius = Axis(sign * circle.center[0], circle.center[1], True), circle.radius
        x = axis.x + radius * np.sin(np.linspace(-math.pi / 2, math.pi / 2, 20_001))
        line = np.array([x, axis.z - np.sqrt(np.maximum(radius**2 - (x - axis.x) ** 2, 0))])
    else:
        line = as_line([(sign * x, z) for x, z in (settings.points or ())[::sign]])
    x = np.union1d(line[0], ground.x)
    x = x[(x >= max(line[0, 0], ground.x[0])) & (x <= min(line[0, -1], ground.x[-1]))]
    depth = np.interp(x, ground.x, ground.tops[0]) - np.interp(x, *line)
    near = 0.02 * depth.max(initial=0) if settings.points else 0  # Typed ends are rounded.
    below = np.flatnonzero(depth > max(near, 1e-9))
    if not below.size:
        raise InputError("it does not go below the ground. Check its coordinates.")
    buried_toe, buried_head = below[0] == 0, below[-1] == x.size - 1
    crack = ground.crack_depth * (1 + CRACK_TOLERANCE)  # A head need only reach the crack.
    if buried_toe and not buried_head and depth[0] <= crack and not settings.direction:
        return None
    if buried_toe or (buried_head and depth[-1] > crack):
        raise InputError(
            "it does not come out of the ground at both ends, within the section. Carry it up to "
            "the ground, or widen the section."
        )
    if (depth[below[0] : below[-1]] < -max(near, 1e-9)).any():
        raise InputError("it comes out of the ground between its ends. Give one surface.")
    ends = [slice(below[0] - 1, below[0] + 1), slice(below[-1], below[-1] + 2)]
    toe = np.r_[crossings(x[ends[0]], depth[ends[0]]), x[below[0] - 1]][0]
    head = np.r_[crossings(x[ends[1]], depth[ends[1]]), x[ends[1]][-1]][0]
    if circle:
        xs, zs = surfaces.arc(ground, axis, radius, toe, head, settings.slices)
    else:
        xs = np.r_[toe, x[(x > toe) & (x < head) & (np.isin(x, line[0]) | (depth < near))], head]
        zs = np.minimum(np.interp(xs, *line), np.interp(xs, ground.x, ground.tops[0]))
        if zs.min() < ground.tops[-1, 0]:
            raise InputError("it goes below base_elevation. Raise it, or lower the base.")
    outcrops = [0] if buried_head else [0, -1]
    zs[outcrops] = np.interp(xs[outcrops], ground.x, ground.tops[0])
    if not (settings.direction or buried_head or zs[0] <= zs[-1] + 1e-9):
        return None
    xs, zs = surfaces.to_crack(ground, xs, zs)
    if xs.size < 2:
        raise InputError(
            f"it is at most {depth.max():.3g} deep, so all of it lies above the bottom of the "
            "tension crack. Deepen it, or lessen tension_crack.depth."
        )
    if not circle:
        axis = surfaces.nearest_centre(xs, zs)
    return Slip(ground, sign, xs, zs, axis, settings.slices)


class _Search:
    def __init__(
        self, ground: Ground, sign: int, settings: Surface, loading: Loading, wants_yield: bool
    ) -> None:
        self._ground, self._sign, self._kind = ground, sign, settings.search
        self._effort = _QUICK if settings.quick else _THOROUGH
        self._extent = left, right = float(ground.x[0]), float(ground.x[-1])
        ranges = []
        for key in ("toe_range", "head_range"):
            given = getattr(settings, key)
            low, high = sorted(sign * x for x in given) if given else self._extent
            if high < left or low > right:
                raise InputError(f"{key} lies outside the section. Check it.")
            ranges.append((max(low, left), min(high, right)))
        depth = (
            0.02 * float(np.ptp(ground.tops[0]))
            if settings.min_depth is None
            else settings.min_depth
        )
        self._trial = Trial(loading, wants_yield, settings.slices, depth, ranges[0], ranges[1])

    def run(self, layer: int | None) -> list[Slip]:
        trial, found = self._trial, []
        if self._kind != "wedge":
            found += self._best(
                CIRCLE, [trial.toe_range, trial.head_range, (0.005, 1)], self._effort.bulges
            )
        if self._kind != "circular":
            contacts = range(1, len(self._ground.tops)) if layer is None else [layer + 1]
            bounds = [
                self._extent,
                self._extent,
                (0, surfaces.STEEPEST_TOE),
                (0.3, surfaces.STEEPEST_HEAD),
            ]
            found += [slip for contact in contacts for slip in self._best(contact, bounds, 2)]
        if self._kind == "noncircular":
            starts = sorted(found, key=lambda slip: slip.value)[:4]
            found += [self._loosen(slip) for slip in starts]
        return found

    def _places(self, low: float, high: float) -> Array:
        """Spread over the range, closer where the ground is steep, and at its sharpest corners."""
        x, top = self._ground.x, self._ground.tops[0]
        climb = np.r_[0, np.cumsum(np.abs(np.diff(top)))]
        along = (x - x[0]) / np.ptp(x) + climb / max(climb[-1], 1e-12)
        first, last = np.interp([low, high], x, along)
        even = np.interp(np.linspace(first, last, self._effort.places), along, x)
        bends = np.abs(np.diff(np.arctan2(np.diff(top), np.diff(x))))
        corners = x[1:-1][
            np.argsort(-bends)[: min(self._effort.corners, np.count_nonzero(bends > 0.02))]
        ]
        near = np.concatenate([corners + share * np.ptp(top) for share in (-0.5, 0, 0.5)])
        return np.unique(np.r_[even, near].clip(low, high))

    def _best(self, contact: int, bounds: list[tuple[float, float]], steps: int) -> list[Slip]:
        """A grid, then differential evolution from its best and from its best elsewhere."""
        ground, trial = self._ground, self._trial
        shapes = (np.linspace(*each, 2 * steps + 1)[1::2] for each in bounds[2:])
        axes = np.meshgrid(*(self._places(*each) for each in bounds[:2]), *shapes, indexing="ij")
        rows = np.stack(axes, axis=-1).reshape(-1, len(bounds))
        scores = surfaces.values(ground, contact, rows, trial)
        order = np.argsort(scores)[: np.isfinite(scores).sum()]
        found = []
        for _ in range(2 if contact == CIRCLE else 1):
            if not order.size:
                break
            random, sizes = np.random.default_rng(0), np.ptp(bounds, axis=1)
            starts = np.resize(rows[order[: _POPULATION // 2]], (_POPULATION, len(bounds)))
            starts[_POPULATION // 2 :] += (
                random.normal(0, 0.03, (_POPULATION // 2, len(bounds))) * sizes
            )
            best = differential_evolution(
                lambda rows: np.minimum(
                    surfaces.values(ground, contact, rows.T.copy(), trial), _RULED_OUT
                ),
                bounds,
                init=starts,
                seed=0,
                maxiter=self._effort.generations,
                tol=0,
                atol=self._effort.tolerance,
                recombination=0.9,
                polish=False,
                vectorized=True,
                updating="deferred",
            )
            if best.fun < _RULED_OUT:
                found.append(
                    self._slip(*surfaces.shape(ground, contact, best.x, trial.slices), best.fun)
                )
            apart = np.abs(rows[order, :2] - best.x[:2]).max(axis=1) > 0.4 * (best.x[1] - best.x[0])
            order = order[apart & (scores[order] < best.fun + 0.15 * max(abs(best.fun), 0.3))]
        return found

    def _loosen(self, start: Slip) -> Slip:
        """Let a circle or a wedge take any bowl shape, with ever more corners."""
        keep = np.r_[True, np.diff(start.xs) > 1e-9]
        xs, zs = start.xs[keep], start.zs[keep]
        if start.axis.is_centre:
            chosen = np.linspace(0, xs.size - 1, 7).astype(int)
        else:
            bends = np.abs(np.diff(np.arctan2(np.diff(zs), np.diff(xs))))
            chosen = np.flatnonzero(np.r_[True, bends > 1e-6, True])
        xs, zs, random = xs[chosen], zs[chosen], np.random.default_rng(0)
        while True:
            count = _MOVES_PER_CORNER * min(xs.size, 20)
            steps = random.normal(size=(count, 2)) * 10 ** random.uniform(-3.3, -1.2, (count, 1))
            moves = np.column_stack([random.random((count, 2)), steps])
            value = surfaces.wander(self._ground, xs, zs, self._trial, moves)
            if xs.size > 10:
                return self._slip(xs, zs, surfaces.nearest_centre(xs, zs), value)
            halves = np.arange(2 * xs.size - 1) / 2
            xs, zs = (np.interp(halves, np.arange(each.size), each) for each in (xs, zs))

    def _slip(self, xs: Array, zs: Array, axis: Axis, value: float) -> Slip:
        ground, trial, near = self._ground, self._trial, 0.003 * (xs[-1] - xs[0])
        x = np.union1d(xs, ground.x.clip(xs[0], xs[-1]))
        depth = (np.interp(x, ground.x, ground.tops[0]) - np.interp(x, xs, zs)).max()
        touches = {
            "the limit for its toe": np.abs(xs[0] - np.array(trial.toe_range)).min() < near,
            "the limit for its head": np.abs(xs[-1] - np.array(trial.head_range)).min() < near,
            "base_elevation": zs.min() < ground.tops[-1, 0] + near / 10,
            "min_depth": depth < 1.1 * trial.least_depth,
            "tension_crack.depth": depth < 1.02 * ground.crack_depth,
        }
        edges = tuple(name for name, touching in touches.items() if touching)
        return Slip(ground, self._sign, xs, zs, axis, trial.slices, float(value), edges)
