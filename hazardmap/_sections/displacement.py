"""How far a section's slide moves under strong-motion records."""

from collections.abc import Sequence

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import Review, listing
from hazardmap._core.wording import finite
from hazardmap._physics.flexible_block import FlexibleMass, flexible_displacement_cm
from hazardmap._physics.sliding import larger_displacement_cm
from hazardmap._sections.cases import Case, unanswered
from hazardmap._sections.findings import RecordDisplacement, fails_statically
from hazardmap._sections.schema import Flexible, Section
from hazardmap._sections.units import UNITS


def displacement_cm(
    acceleration_g: Array, dt_s: float, critical_g: float, flexible: Flexible | None, depth_m: float
) -> float:
    """In the worse direction."""
    if flexible is None:
        return larger_displacement_cm(acceleration_g, dt_s, critical_g)
    mass = FlexibleMass(**flexible.model_dump() | {"height_m": flexible.height_m or depth_m})
    return max(
        flexible_displacement_cm(way * acceleration_g, dt_s, critical_g, mass) for way in (1, -1)
    )


def under_records(
    section: Section, cases: Sequence[Case], review: Review
) -> list[RecordDisplacement]:
    """Of the case that yields first."""
    records = [file.read(review) for file in section.records]

    def refuse(cause: str, kind: Kind) -> list[RecordDisplacement]:
        review.warn(f"{cause}, so there is no displacement.", kind, about="records")
        return []

    if failing := [case.findings["name"] for case in cases if fails_statically(case.findings)]:
        return refuse(f"{listing(failing)} fails without shaking", Kind.UNSTABLE)
    if unknown := unanswered(cases):
        return refuse(f"{listing(unknown)} has no solution", Kind.NOT_EXAMINED)
    yields = [(g, case) for case in cases if (g := case.findings["yield_coefficient"]) is not None]
    if not yields or (first := min(yields, key=lambda pair: pair[0]))[0] <= 0:
        return refuse("the slope has no yield coefficient above zero", Kind.UNSTABLE)
    critical_g, case = first
    depth_m = UNITS[section.units].in_metres(case.yielding.depth) if case.yielding else 0
    return [
        {
            "record": each.name,
            "case": case.findings["name"],
            "method": section.flexible.method if section.flexible else "rigid",
            "displacement_cm": finite(
                displacement_cm(
                    each.acceleration_g, each.dt_s, critical_g, section.flexible, depth_m
                )
            ),
        }
        for each in records
    ]
