"""Where a raster states its unit, and what becomes of that and of the unit and scale keys."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pyproj import CRS

from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, blame, listing, quote
from hazardmap._core.quantities import QUANTITIES
from hazardmap._core.units import LENGTH, Conversion, is_unit

_NO_UNIT = ("", "unknown", "unspecified", "undefined", "none", "n/a", "no")
_UNIT_TAG = re.compile(r"(data_?|z_?|vertical_|elevation_)?units?(_?type)?", re.IGNORECASE)
# The files of ShakeMap's raster.zip state nothing, but their names are always the same.
_SHAKEMAP_FILES = {
    r"pga_mean\.flt": "ln(g)",
    r"pgv_mean\.flt": "ln(cm/s)",
    r"pga\.fit": "%g",
    r"pgv\.fit": "cm/s",
    r"psa\w+(_mean\.flt|\.fit)": "spectral acceleration",
    r"(mmi_mean\.flt|mi\.fit)": "intensity",
    r"\w+_std\.f[li]t": "standard deviations",
}


@dataclass(frozen=True)
class StatedUnits:
    file: str
    of_values: tuple[str, ...]
    # That of the CRS's heights. GDAL also gives it as the unit of any band that has none.
    of_heights: str | None = None
    by_name: str | None = None

    @classmethod
    def of(cls, file: str, dataset: Any, band: int, crs: CRS) -> "StatedUnits":
        of_heights = next((axis.unit_name for axis in crs.axis_info[2:]), None)
        own = [dataset.units[band - 1] or ""]
        own = [] if own == [of_heights] else own
        own += [v for k, v in dataset.tags(band).items() if _UNIT_TAG.fullmatch(k)]
        if not any(own):
            tags = dataset.tags() | dataset.tags(ns="ENVI")
            own = [v for k, v in tags.items() if _UNIT_TAG.fullmatch(k)]
        described = re.search(r"[(\[](.+)[)\]]\s*$", dataset.descriptions[band - 1] or "")
        own += [described[1]] if described and is_unit(described[1]) else []
        stated = tuple(dict.fromkeys(u.strip() for u in own if u.strip().lower() not in _NO_UNIT))
        named = (u for name, u in _SHAKEMAP_FILES.items() if re.fullmatch(name, file, re.I))
        return cls(file, stated, of_heights, next(named, None))

    @classmethod
    def of_attributes(cls, name: str, attributes: Mapping[str, Any], crs: CRS) -> "StatedUnits":
        of_heights = next((axis.unit_name for axis in crs.axis_info[2:]), None)
        own = (str(v).strip() for k, v in attributes.items() if _UNIT_TAG.fullmatch(str(k)))
        stated = tuple(unit for unit in own if unit.lower() not in _NO_UNIT and unit != of_heights)
        return cls(name, stated, of_heights)

    def conversion(
        self,
        quantity: str,
        unit: str | None,
        scale: float,
        review: Review,
        key: str = "unit",
        written: str | None = None,
    ) -> Conversion:
        """What to apply after `scale`. `unit` is the value of the key that is named."""
        units, is_height = QUANTITIES[quantity].units, quantity == "elevation_m"
        if units is None:
            if unit:
                raise InputError(f"{self.file} holds values with no unit. Remove the unit key.")
            return Conversion()
        stated = self.of_values or tuple(filter(None, [self.by_name]))
        stated += (self.of_heights,) if is_height and self.of_heights else ()
        found = [units.find(each) for each in stated]
        noun, said = "heights" if is_height else "values", listing(stated)
        if unit:
            with blame(key):
                chosen = units.conversion(unit)
            if not all(each and each.agrees_with(chosen) for each in found):
                review.warn(
                    f"{self.file} says its {noun} are in {said}, but they are read as "
                    f"{quote(unit)} because {key} says so.",
                    Kind.SUSPECT_INPUT,
                )
            return chosen
        path = written or self.file
        remedy = f'Say which of {units.choices} it is: {{ path = "{path}", unit = "..." }}.'
        remedy = 'Add vertical_units = "m" or "ft" under [terrain].' if is_height else remedy
        if not stated:
            if units is LENGTH and LENGTH.name(self.of_heights or "m") != "m" and scale == 1:
                raise InputError(
                    f"{self.file} has a CRS with heights in {self.of_heights}. {remedy}"
                )
            return Conversion()
        first = found[0]
        is_clear = first and all(each and each.agrees_with(first) for each in found)
        linear = first if is_clear and first and not first.log_base else None
        if scale != 1 and linear and (linear.factor == 1 or abs(scale / linear.factor - 1) < 0.01):
            return Conversion()  # The scale does the converting already.
        # Heights may be packed by a scale and be in feet too.
        if scale != 1 and not (is_clear and (is_height or not linear)):
            review.warn(
                f"{self.file} says its {noun} are in {said}, but its scale of {scale:g} is taken "
                f"as the whole factor to {QUANTITIES[quantity].unit}. Give unit to convert as well.",
                Kind.ASSUMED,
            )
            return Conversion()
        if not (first and is_clear):
            what = "which disagree" if all(found) else f"which is no known unit of {units.kind}"
            raise InputError(f"{self.file} says its {noun} are in {said}, {what}. {remedy}")
        if not self.of_values and self.by_name and first != Conversion():
            review.warn(
                f"{self.file} is named like a ShakeMap raster, and is read as {said}.", Kind.ASSUMED
            )
        return first
