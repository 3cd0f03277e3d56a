"""One record's measures and displacements, and the regression over a set of records."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hazardmap._core.errors import InputError, Review
from hazardmap._formats.records.record import Record
from hazardmap._physics import sliding
from hazardmap._physics.displacement import JIBSON_KEEFER
from hazardmap._records.block import Block
from hazardmap._records.findings import Coefficients, Fit, FitPoint, RecordFindings

PAPER_CRITICAL_G = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4)


def scaled(record: Record, pga_g: float | None, arias_m_s: float | None) -> tuple[Record, float]:
    factor = 1.0
    if pga_g:
        factor = pga_g / sliding.peak_g(record.acceleration_g)
    elif arias_m_s:
        factor = (arias_m_s / sliding.arias_m_s(record.acceleration_g, record.dt_s)) ** 0.5
    return replace(record, acceleration_g=record.acceleration_g * factor), factor


def analyse(
    record: Record, factor: float, critical_g: Sequence[float], block: Block, review: Review
) -> RecordFindings:
    values, dt_s = record.acceleration_g, record.dt_s
    return {
        "name": record.name,
        "about": record.about,
        "samples": values.size,
        "dt_s": dt_s,
        "scale_factor": factor,
        **sliding.measures(values, dt_s),
        "response": block.response(record, review),
        "displacements": [
            {
                "critical_acceleration_g": each,
                "normal_cm": block.slide(values, dt_s, each).total_cm,
                "inverse_cm": block.slide(-values, dt_s, each).total_cm,
            }
            for each in critical_g
        ],
    }


def refit(records: Sequence[Record], critical_g: Sequence[float]) -> Fit:
    """Least squares on the worse direction. Blocks that do not move have no logarithm."""
    points: list[FitPoint] = [
        {
            "record": record.name,
            "arias_m_s": sliding.arias_m_s(record.acceleration_g, record.dt_s),
            "critical_acceleration_g": each,
            "displacement_cm": sliding.larger_displacement_cm(
                record.acceleration_g, record.dt_s, each
            ),
        }
        for record in records
        for each in critical_g
    ]
    moved = [point for point in points if point["displacement_cm"]]
    arias, critical, displacement = (
        np.array([point[key] for point in moved], dtype=float)
        for key in ("arias_m_s", "critical_acceleration_g", "displacement_cm")
    )
    design, target = np.column_stack([np.log10(arias), critical, arias**0]), np.log10(displacement)
    if len(moved) < 5:
        raise InputError(
            f"{len(moved)} of the {len(points)} blocks move, and a fit takes at least five. "
            "Give more or stronger records."
        )
    if np.linalg.matrix_rank(design, rtol=1e-6) < 3:
        if np.ptp(critical) == 0:
            raise InputError(
                "all the blocks that move have one critical acceleration. Give several."
            )
        raise InputError(
            "all the blocks that move have one Arias intensity, so its effect cannot be fitted. "
            "Give more or stronger records, not scaled to one level."
        )
    coefficients = np.linalg.lstsq(design, target)[0]
    a, b, c = coefficients.tolist()
    squared = float(((design @ coefficients - target) ** 2).sum())
    return {
        **_named(a, b, c, (squared / (len(moved) - 3)) ** 0.5),
        "r_squared": 1 - squared / float(target.var() * target.size),
        "paper": _named(*JIBSON_KEEFER),
        "records": [record.name for record in records],
        "fitted_ranges": {
            "critical_acceleration_g": [critical.min(), critical.max()],
            "arias_m_s": [arias.min(), arias.max()],
        },
        "zeros_left_out": len(points) - len(moved),
        "points": moved,
    }


def _named(a: float, b: float, c: float, sigma: float) -> Coefficients:
    return {"a": a, "b": b, "c": c, "sigma": sigma}
