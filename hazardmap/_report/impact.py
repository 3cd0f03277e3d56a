"""What a runout result holds, for the commands that take one."""

from typing import TypedDict

from hazardmap._engine.layer import Layer, LegendEntry
from hazardmap._report.legends import BLUES, PURPLES, WARM, ranges

IMPACT = Layer(
    "impact_probability",
    "Chance of being hit",
    "probability",
    "Chance that the cell is crossed or buried by a slide",
    ranges((0.001, 0.01, 0.03, 0.1, 0.5), WARM, ""),
)
YEARLY_IMPACT = Layer(
    IMPACT.name,
    "Yearly rate of being hit",
    "1/year",
    "Yearly rate at which the cell is crossed or buried by a slide",
    ranges((0.000003, 0.00001, 0.00003, 0.0001, 0.001), WARM, ""),
)
FLAGS = Layer(
    "flags",
    "Could be hit from unknown ground",
    "bits",
    "1 where a slide from beyond the DEM, or from ground without a result, could arrive",
    (
        LegendEntry(0, "#ffffff", "no flag"),
        LegendEntry(1, "#56b4e9", "could be hit from unknown ground"),
    ),
    dtype="uint8",
    nodata=255,
)
# With these, exposure counts the slides that cross a road, and not the cells that they hit.
ACROSS = Layer(
    "slides_across_per_km",
    "Slides per km, across their path",
    "1/km",
    "Expected slides that cross a kilometre of line at right angles to their way",
    ranges((0.01, 0.03, 0.1, 0.3, 1, 3), PURPLES, "a km"),
    adapts=True,
)
ALONG = Layer(
    "slides_along_per_km",
    "Slides per km, along their path",
    "1/km",
    "Expected slides that cross a kilometre of line along their way",
    ACROSS.legend,
    adapts=True,
)
BEARING = Layer(
    "travel_bearing",
    "Line of travel",
    "degree",
    "The usual line of travel, from 0 to 180° clockwise from north; 0 where no slide goes",
    ranges((25, 50, 75, 105, 130, 155), BLUES, "°"),
)
# No line or polygon is hit more often than the commonest of the failures that can reach it.
SOURCE_RATE = Layer(
    "source_rate",
    "Yearly rate of the commonest source",
    "1/year",
    "The greatest yearly rate of failure among the sources that can hit the cell",
    YEARLY_IMPACT.legend,
)


class Impact(TypedDict):
    # One of forecast, displacement and sources.
    starts: str
    type: str
    volume_m3: float | None
    reach_angle_deg: float | None
    per_year: bool
    hit_km2: float
    # From the forecast's. None where the slides are taken to happen.
    interval_km2: list[float] | None
    forecast_km2: float | None
    terrain_km2: float
    flagged_km2: float
    # The ground at or above each limit of the legend.
    classes: list[dict[str, float]]
    basis: list[str]
