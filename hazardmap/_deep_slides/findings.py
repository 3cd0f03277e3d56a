"""The contents of deep_slides.json."""

from typing import Literal, TypedDict

from hazardmap._geo.geodesy import GridDescription
from hazardmap._physics.descriptions import ModelDescription
from hazardmap._report.result import MapSummary
from hazardmap._transects.findings import CaseSummary

SLIDES_FILE = "slides.gpkg"
Bound = Literal["least_volume", "greatest_volume", "edge"]


class DeepSlide(TypedDict):
    """Its factors of safety are the least of its cases, and `case` is the one that moves first."""

    name: str
    factor_of_safety: float
    static_factor_of_safety: float
    yield_coefficient: float
    critical_acceleration_g: float
    thrust_angle_deg: float
    arias_m_s: float | None
    displacement_cm: float | None
    hazard_class: str | None
    volume_m3: float
    area_m2: float
    depth_m: float
    bearing_deg: float
    # Of its middle.
    longitude: float
    latitude: float
    # As a [[sphere]] takes them.
    center: list[float]
    radius: float
    point: list[float]
    case: str
    cases: list[CaseSummary]
    bounded_by: list[Bound]
    section: str | None


class SearchSummary(TypedDict):
    # As far as the DEM's cells allow.
    volume_m3: list[float]
    spheres: int
    # Of the sphere of least FS, and of the worst slide.
    bounded_by: list[Bound]
    lists_every_slide: bool


class DeepSlidesResult(MapSummary):
    """It reads like a map's summary, so that other commands take its folder."""

    verdict: list[str]
    # Each is the least of all spheres.
    factor_of_safety: float
    static_factor_of_safety: float
    yield_coefficient: float
    critical_acceleration_g: float
    least_safe: DeepSlide
    slides: list[DeepSlide]
    search: SearchSummary | None
    # The terrain, what has no result, and each class.
    areas_km2: dict[str, float]
    grid: GridDescription
    models: list[ModelDescription]


def figure(value: float) -> float:
    return float(f"{value:.6g}")
