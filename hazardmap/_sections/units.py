"""The two systems of units that a section file may count in."""

from typing import NamedTuple

from hazardmap._core.units import LENGTH
from hazardmap._physics.stability import WATER_UNIT_WEIGHT_KN_M3


class UnitSystem(NamedTuple):
    length: str
    stress: str
    unit_weight: str
    force: str
    water_unit_weight: float

    def in_metres(self, length: float) -> float:
        return length * LENGTH.sizes[self.length]


UNITS = {
    "si": UnitSystem("m", "kPa", "kN/m³", "kN/m", WATER_UNIT_WEIGHT_KN_M3),
    "us": UnitSystem("ft", "psf", "pcf", "lb/ft", 62.4),
}
