"""A sliding mass that deforms: SLAMMER's decoupled and coupled analyses.

The mass is a uniform shear column in its first mode, and q is how far its top lags its base:

    q̈ + 2ξω q̇ + ω² q = (4 / π) a,    mean acceleration = a − (2 / π) q̈,

where a is the acceleration just above the slip surface. Steps follow SLAMMER's, down to how a slip
starts and stops between samples, because on a record's own step that decides several per cent.
"""

import math
from typing import NamedTuple

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.units import GRAVITY_CM_S2
from hazardmap._physics.compiled import compiled, inner
from hazardmap._physics.sliding import Slide, slide

_DRIVE, _MEAN = 4 / math.pi, 2 / math.pi
# While the mass slips, its base gives way and the mode has only this share of its inertia.
_SLIPPING = 1 - _DRIVE * _MEAN
_STRAIN_TOLERANCE, _MOST_PASSES = 0.05, 100
# Each coupled stop jolts the mode. On a step of more radians than this times the damping, the jolts
# outlast the step and feed the next slip, without bound. Such a step is cut to `_FINE_RADIANS`.
_RADIANS_PER_DAMPING, _FINE_RADIANS = 6.5, 0.05
# From here the period is under a third of the step, and the record has nothing to excite it.
_RIGID_RADIANS = 20

# q, q̇ and q̈, in cm and s.
_Mode = tuple[float, float, float]


class FlexibleMass(NamedTuple):
    """`method` is "decoupled" or "coupled". A reference strain makes the soil equivalent-linear."""

    method: str
    height_m: float
    vs_m_s: float
    vs_base_m_s: float
    damping: float
    reference_strain_percent: float | None = None


class Column(NamedTuple):
    """The mass as one record finds it. `damping` includes the base's."""

    height_m: float
    vs_m_s: float
    damping: float
    settled: bool = True

    @property
    def period_s(self) -> float:
        return 4 * self.height_m / self.vs_m_s

    @property
    def omega(self) -> float:
        return 2 * math.pi / self.period_s


def base_damping(vs_m_s: float, vs_base_m_s: float) -> float:
    """Stands for the waves that leave through the base."""
    return min(0.55016 * math.pow(vs_m_s / vs_base_m_s, 0.9904), 0.2)


@inner
def _step(
    mode: _Mode, before: float, after: float, inertia: float, omega: float, xi: float, dt_s: float
) -> _Mode:
    """Newmark's average acceleration, as the load goes from `before` to `after`."""
    q, rate, acceleration = mode
    viscous, stiffness = 2 * xi * omega, omega**2
    load = _DRIVE * (after - before) + (4 * inertia / dt_s + 2 * viscous) * rate
    change = (load + 2 * inertia * acceleration) / (
        stiffness + 2 * viscous / dt_s + 4 * inertia / dt_s**2
    )
    q, rate = q + change, 2 * change / dt_s - rate
    return q, rate, (_DRIVE * after - viscous * rate - stiffness * q) / inertia


@compiled
def _response(ground: Array, dt_s: float, omega: float, xi: float) -> tuple[Array, float]:
    """With no slip: the mean acceleration, and the peak of q."""
    mean, mode, before, peak = np.empty(ground.size), (0.0, 0.0, 0.0), 0.0, 0.0
    for i in range(ground.size):
        mode = _step(mode, before, ground[i], 1.0, omega, xi, dt_s)
        mean[i], before, peak = ground[i] - _MEAN * mode[2], ground[i], max(peak, abs(mode[0]))
    return mean, peak


@compiled
def _decoupled(mean: Array, dt_s: float, critical: float) -> tuple[Array, Array]:
    velocity, moved, slipping = np.zeros(mean.size), np.zeros(mean.size), False
    for i in range(1, mean.size):
        moved[i] = moved[i - 1]
        if not slipping:
            slipping = mean[i] > critical
            continue
        excess, rise = mean[i - 1] - critical, mean[i] - mean[i - 1]
        speed = velocity[i - 1] + (excess + rise / 2) * dt_s
        slipping = speed > 0
        if slipping:
            velocity[i] = speed
            moved[i] += velocity[i - 1] * dt_s + (excess / 2 + rise / 6) * dt_s**2
    return velocity, moved


@inner
def _stick(mode: _Mode, jump: float, omega: float, xi: float, dt_s: float) -> _Mode:
    """The rest of a step in which the slip ends, and the load jumps back to the ground's."""
    q, rate, before = mode
    resisting = xi * omega * dt_s + (omega * dt_s) ** 2 / 4
    load = _DRIVE * jump + (_SLIPPING - resisting) * before - omega**2 * dt_s * rate
    after = load / (1 + resisting)
    gain = (before + after) * dt_s / 2
    return q + (rate + gain / 2) * dt_s, rate + gain, after


@compiled
def _coupled(
    ground: Array, dt_s: float, critical: float, omega: float, xi: float
) -> tuple[Array, Array]:
    velocity, moved, slipping = np.zeros(ground.size), np.zeros(ground.size), False
    mode, excess = _step((0.0, 0.0, 0.0), 0.0, ground[0], 1.0, omega, xi, dt_s), 0.0
    for i in range(1, ground.size):
        moved[i] = moved[i - 1]
        if not slipping:
            mode = _step(mode, ground[i - 1], ground[i], 1.0, omega, xi, dt_s)
            slipping, excess = ground[i] - _MEAN * mode[2] > critical, 0.0
            continue
        mode = _step(mode, critical, critical, _SLIPPING, omega, xi, dt_s)
        earlier, excess = excess, ground[i] - _MEAN * mode[2] - critical
        was = velocity[i - 1]
        speed, span_s = was + (earlier + excess) * dt_s / 2, dt_s
        slipping = speed > 0
        if slipping:
            velocity[i] = speed
        elif was > 0:
            share = was / (was - speed)
            span_s, at_stop = share * dt_s, ground[i - 1] + share * (ground[i] - ground[i - 1])
            speed = was + (earlier + at_stop - _MEAN * mode[2] - critical) * span_s / 2
            mode = _stick(mode, ground[i] - critical, omega, xi, dt_s - span_s)
        moved[i] += (was + speed) * span_s / 2
    return velocity, moved


def _ground(acceleration_g: Array) -> Array:
    return GRAVITY_CM_S2 * np.asarray(acceleration_g, dtype=float)


def _strained(strain: float) -> tuple[float, float]:
    """G / Gmax of a hyperbolic soil and its damping, at a multiple of the reference strain."""
    modulus = 1 / (1 + strain)
    if strain < 1e-4:  # The closed form cancels to noise.
        masing = 2 * strain / (3 * math.pi)
    else:
        masing = (4 * (1 - math.log1p(strain) / strain) * (1 + 1 / strain) - 2) / math.pi
    return modulus, 0.01 + 0.62 * math.pow(modulus, 0.1) * masing


def shaken_column(acceleration_g: Array, dt_s: float, mass: FlexibleMass) -> Column:
    """Equivalent-linear soil is softened until it fits the strain that it takes with no slip."""

    def column(modulus: float, damping: float) -> Column:
        vs_m_s = mass.vs_m_s * math.sqrt(modulus)
        return Column(mass.height_m, vs_m_s, damping + base_damping(vs_m_s, mass.vs_base_m_s))

    soil = (1.0, mass.damping)
    if mass.reference_strain_percent is None:
        return column(*soil)
    ground = _ground(acceleration_g)
    for _ in range(_MOST_PASSES):
        trial = column(*soil)
        peak_cm = _response(ground, dt_s, trial.omega, trial.damping)[1]
        # 65 % of the peak strain at the base. Centimetres over metres are per cent.
        strain_percent = 0.65 * math.pi / 2 * peak_cm / mass.height_m
        earlier, soil = soil, _strained(strain_percent / mass.reference_strain_percent)
        if np.allclose(soil, earlier, rtol=_STRAIN_TOLERANCE, atol=0):
            return column(*soil)
    return column(*soil)._replace(settled=False)


def mean_acceleration_g(acceleration_g: Array, dt_s: float, column: Column) -> Array:
    """Of the whole mass if it did not slip. Its peak is kmax."""
    return _response(_ground(acceleration_g), dt_s, column.omega, column.damping)[0] / GRAVITY_CM_S2


def _coupled_slide(acceleration_g: Array, dt_s: float, critical_g: float, column: Column) -> Slide:
    radians = column.omega * dt_s
    if radians > _RIGID_RADIANS:
        return slide(acceleration_g, dt_s, critical_g)
    ground, parts = _ground(acceleration_g), 1
    if radians > min(_RADIANS_PER_DAMPING * column.damping, 2):
        parts = math.ceil(radians / _FINE_RADIANS)
        samples = np.arange(ground.size)
        ground = np.interp(np.arange(samples[-1] * parts + 1) / parts, samples, ground)
    history = _coupled(
        ground, dt_s / parts, GRAVITY_CM_S2 * critical_g, column.omega, column.damping
    )
    critical = np.broadcast_to(critical_g, acceleration_g.shape)
    return Slide(critical, *(each[::parts] for each in history))


def flexible_slide(
    acceleration_g: Array, dt_s: float, critical_g: float, mass: FlexibleMass
) -> Slide:
    """The mass moves downslope only, driven by positive acceleration as the rigid block is."""
    column = shaken_column(acceleration_g, dt_s, mass)
    if mass.method == "coupled":
        return _coupled_slide(acceleration_g, dt_s, critical_g, column)
    if mass.method != "decoupled":
        raise ValueError(f"{mass.method!r} is neither decoupled nor coupled")
    mean = GRAVITY_CM_S2 * mean_acceleration_g(acceleration_g, dt_s, column)
    history = _decoupled(mean, dt_s, GRAVITY_CM_S2 * critical_g)
    return Slide(np.broadcast_to(critical_g, mean.shape), *history)


def flexible_displacement_cm(
    acceleration_g: Array, dt_s: float, critical_g: float, mass: FlexibleMass
) -> float:
    """In one direction."""
    return flexible_slide(acceleration_g, dt_s, critical_g, mass).total_cm
