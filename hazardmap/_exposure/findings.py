"""The contents of exposure.json and zones.json."""

from typing import Final, NotRequired, TypedDict

from hazardmap._core.wording import amount
from hazardmap._engine.folder import Manifest

# Tunnels and bridges are parts of the length.
PARTS_OF_LENGTH: Final = ("tunnel_km", "bridge_km")
MEASURES: Final = ("length_km", "tunnel_km", "bridge_km", "count", "area_km2", "population", "sum")
# By measure, then by class.
Amounts = dict[str, dict[str, float]]


class Worst(TypedDict):
    number: int
    name: str
    hazard_class: str
    # None for ground that fails at rest and has no displacement.
    worst_displacement_cm: float | None
    mean_displacement_cm: float | None
    longitude: float
    latitude: float
    from_km: NotRequired[float]
    length_km: NotRequired[float]
    # Where the file marks any.
    tunnel_km: NotRequired[float]
    bridge_km: NotRequired[float]


def structure_words(row: Worst) -> str:
    """What follows a stretch's name."""
    if row.get("tunnel_km"):
        return " (tunnel)"
    if not (bridge_km := row.get("bridge_km")):
        return ""
    is_whole = bridge_km >= row["length_km"]
    return " (bridge)" if is_whole else f" ({amount(1000 * bridge_km)} m on bridges)"


class Heading(Manifest):
    """Of exposure.json, for a map or a runout."""

    format: int
    title: str
    note: str | None
    made_from: str
    assets: str
    map: str


class Exposure(Heading):
    buffer_m: float
    length_km: NotRequired[dict[str, float]]
    tunnel_km: NotRequired[dict[str, float]]
    bridge_km: NotRequired[dict[str, float]]
    count: NotRequired[dict[str, float]]
    area_km2: NotRequired[dict[str, float]]
    population: NotRequired[dict[str, float]]
    sum: NotRequired[dict[str, float]]
    sum_field: NotRequired[str]
    field: str | None
    by: dict[str, Amounts]
    worst_stretches: list[Worst]
    worst_assets: list[Worst]


class Zones(Manifest):
    format: int
    title: str
    note: str | None
    made_from: str
    rule: str
    min_area_m2: float
    count: int
    area_km2: float
    left_out_count: int
    left_out_km2: float
    no_result_km2: float
    # Outside the zones. None if the result does not say where that is.
    fails_at_rest_km2: float | None
