"""The findings of a cross-section, as section.json holds them."""

from typing import Literal, NotRequired, TypedDict, cast

from hazardmap._engine.folder import Manifest


class SlipCircle(TypedDict, total=False):
    center: list[float | None]
    radius: float | None


class SlipSurface(SlipCircle):
    direction: Literal["left", "right"]
    points: list[list[float]]


class BackAnalysisFindings(TypedDict, total=False):
    """Has one of `cohesion`, `ru` and `water_rise`, which is None if nothing gives FS = 1."""

    cohesion: float | None
    layer: str
    ru: float | None
    water_rise: float | None
    rises_from: Literal["its line", "the ground"]
    above_ground: float | None


class Stability(TypedDict):
    """What a case shares with the top of the result."""

    static_factor_of_safety: float | None
    yield_coefficient: float | None
    thrust_angle_deg: float | None
    critical_acceleration_g: float | None
    surface: SlipSurface | None
    thrust_angle_from: NotRequired[Literal["base", "centre-of-mass"]]
    # Of a section with layers.
    yield_surface: NotRequired[SlipSurface]
    tension_share: NotRequired[float | None]
    water: NotRequired[str]
    strength: NotRequired[str]
    shape: NotRequired[str]
    back_analysis: NotRequired[BackAnalysisFindings]
    # Of moments, and of a block.
    moment_ratio: NotRequired[float | None]
    active_force: NotRequired[float | None]
    passive_force: NotRequired[float | None]


class CaseFindings(Stability):
    name: str
    factor_of_safety: float | None


class SeismicCoefficients(TypedDict):
    kh: float
    kv: float


class Flows(TypedDict):
    inflow: float
    outflow: float


class RecordDisplacement(TypedDict):
    record: str
    case: str
    method: str
    displacement_cm: float | None


class SectionResult(Stability, Manifest):
    format: int
    title: str
    note: str | None
    units: Literal["si", "us"]
    method: str
    seismic: SeismicCoefficients
    governing: str
    factor_of_safety: float
    cases: list[CaseFindings]
    seepage: dict[str, Flows]
    displacements: list[RecordDisplacement]


def stability_of(case: CaseFindings) -> Stability:
    return cast(Stability, {k: v for k, v in case.items() if k in Stability.__annotations__})


def fails_statically(case: CaseFindings) -> bool:
    """It need not have a yield coefficient then, since no kh may bring it back to FS = 1."""
    return (safety := case["static_factor_of_safety"]) is not None and safety < 1


def solved(value: float | None) -> float:
    """A figure of a case that is known to have a solution."""
    assert value is not None
    return value
