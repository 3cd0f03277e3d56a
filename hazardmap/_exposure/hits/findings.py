"""The contents of exposure.json, for a runout."""

from typing import NotRequired, TypedDict

from hazardmap._exposure.findings import Heading


class Hit(TypedDict):
    """Of one measure, such as `count` or `length_km`."""

    total: float
    expected: float
    # None where the slides are taken to happen.
    interval: list[float] | None
    no_result: float


class WorstHit(TypedDict):
    number: int
    name: str
    longitude: float
    latitude: float
    # Whether slides could also come from unknown ground.
    flagged: bool
    chance_hit: NotRequired[float]
    chance_cut: NotRequired[float]
    expected_buried_m: NotRequired[float]
    from_km: NotRequired[float]
    length_km: NotRequired[float]


class Hits(Heading):
    # Then chances and expected values are yearly rates.
    per_year: bool
    verdict: list[str]
    hit: dict[str, Hit]
    sum_field: str | None
    field: str | None
    by: dict[str, dict[str, Hit]]
    worst_stretches: list[WorstHit]
    worst_assets: list[WorstHit]
