"""The contents of exposure.json and zones.json."""

from typing import Final, NotRequired, TypedDict

from hazardmap._engine.folder import Manifest

MEASURES: Final = ("length_km", "count", "area_km2", "population")
# By measure, then by class.
Amounts = dict[str, dict[str, float]]


class Worst(TypedDict):
    number: int
    name: str
    hazard_class: str
    worst_displacement_cm: float
    mean_displacement_cm: float
    longitude: float
    latitude: float
    from_km: NotRequired[float]
    length_km: NotRequired[float]


class Exposure(Manifest):
    format: int
    title: str
    note: str | None
    assets: str
    map: str
    buffer_m: float
    length_km: NotRequired[dict[str, float]]
    count: NotRequired[dict[str, float]]
    area_km2: NotRequired[dict[str, float]]
    population: NotRequired[dict[str, float]]
    field: str | None
    by: dict[str, Amounts]
    worst_stretches: list[Worst]
    worst_assets: list[Worst]


class Zones(Manifest):
    format: int
    title: str
    note: str | None
    rule: str
    min_area_m2: float
    count: int
    area_km2: float
    left_out_count: int
    left_out_km2: float
