"""Analyses from ready numbers, as Varnes (1969) made them: slices, moments, and a block."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import brentq

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, listing
from hazardmap._core.units import ANGLE, LENGTH, LINE_LOAD, STRESS, Units
from hazardmap._core.wording import finite
from hazardmap._formats.settings.files import TableFile
from hazardmap._formats.tables.read import read_table
from hazardmap._formats.tables.table import unit_after
from hazardmap._physics import slices as s
from hazardmap._physics.equilibrium import solve, thrust_angle, yield_coefficient
from hazardmap._physics.stability import newmark_critical_g
from hazardmap._physics.surfaces import nearest_centre
from hazardmap._sections.cases import NO_SOLUTION, blank_findings
from hazardmap._sections.findings import CaseFindings
from hazardmap._sections.schema import Block, Moments, Seismic, Stratum, Stretch
from hazardmap._sections.search import loading_of
from hazardmap._sections.units import UNITS

# The columns of a table of slices, with the least and greatest value of each.
_NEEDED = {
    "weight": (0, math.inf),
    "base_angle_deg": (-89, 89),
    "base_length": (1e-9, math.inf),
    "cohesion": (0, math.inf),
    "friction_deg": (0, 89),
}
_OPTIONAL = {
    "pore_pressure": (0, math.inf),
    "centroid_height": (0, math.inf),
    "ground_angle_deg": (-89, 89),
}


def _column_units(system: str) -> dict[str, Units]:
    """For each column, its units as multiples of the one that the section file counts in."""
    own = UNITS[system]
    length, stress = LENGTH.counted_in(own.length), STRESS.counted_in(own.stress)
    kinds = {"weight": LINE_LOAD.counted_in(own.force)}
    kinds |= dict.fromkeys(("base_length", "centroid_height"), length)
    kinds |= dict.fromkeys(("cohesion", "pore_pressure"), stress)
    return dict.fromkeys(_NEEDED | _OPTIONAL, ANGLE) | kinds


def _read_slices(file: TableFile, system: str, review: Review) -> dict[str, Array]:
    kinds = _column_units(system)
    names = {key: [key.removesuffix("_deg"), key.replace("_deg", "_angle")] for key in kinds}
    names["pore_pressure"] += ("u", "pore_water_pressure", "water_pressure")

    def is_header(keys: Sequence[str]) -> bool:
        return all(
            any(unit_after(key, names[each], kinds[each]) is not None for key in keys)
            for each in _NEEDED
        )

    table = read_table(file.table_options(), review, is_header=is_header, wanted=", ".join(_NEEDED))
    columns, used = {}, set()
    for key, (least, most) in (_NEEDED | _OPTIONAL).items():
        if found := table.measured_column(names[key], kinds[key]):
            column, unit = found
            used.add(column)
            columns[key] = values = table.numbers(column, kinds[key], unit)
            if not (sound := (values >= least) & (values <= most)).all():
                place = table.place(table.rows[int(sound.argmin())], column)
                span = f"{least:g} to {most:g}" if np.isfinite(most) else f"{least:g} or more"
                raise InputError(f"{place} is blank or impossible. Give {span}.")
    remarks = ("", "slice", "name", "note", "source")
    if unused := [
        table.headings[n]
        for n, key in enumerate(table.keys)
        if n not in used and key not in remarks
    ]:
        review.warn(
            f"{file.file.name}: these columns are not used: {listing(unused)}.", Kind.LEFT_OUT
        )
    if "pore_pressure" not in columns:
        review.warn(
            f"{file.file.name} has no pore_pressure column, so the slices are taken as dry, which "
            "is the most stable case. Add it, with zeros if they are.",
            Kind.UNDERSTATED,
        )
    # The head is the steeper end, and we go from the toe.
    way = 1 if columns["base_angle_deg"][0] <= columns["base_angle_deg"][-1] else -1
    return {key: values[::way] for key, values in columns.items()}


def from_slices(
    file: TableFile, system: str, method: str, seismic: Seismic, review: Review
) -> CaseFindings:
    given = _read_slices(file, system, review)
    knows_height = "centroid_height" in given or method not in ("bishop", "spencer")
    if seismic.kh and not knows_height:
        raise InputError(f"{method} with kh needs the column centroid_height. Add it.")
    if method == "lowe-karafiath" and "ground_angle_deg" not in given:
        raise InputError(f"{method} needs the column ground_angle_deg. Add it.")
    angle, length = np.radians(given["base_angle_deg"]), given["base_length"]
    table = np.zeros((angle.size, s.COLUMNS))
    across, up = length * np.cos(angle), length * np.sin(angle)
    x, z = np.cumsum(across) - across / 2, np.cumsum(up) - up / 2
    for column, values in {
        s.X: x,
        s.Z: z,
        s.WIDTH: across,
        s.SIN: np.sin(angle),
        s.COS: np.cos(angle),
        s.LENGTH: length,
        s.WEIGHT: given["weight"],
        s.CENTROID: z + given.get("centroid_height", 0),
        s.C: given["cohesion"],
        s.TAN: np.tan(np.radians(given["friction_deg"])),
        s.U: given.get("pore_pressure", 0),
        s.TOP_ANGLE: np.radians(given.get("ground_angle_deg", 0)),
    }.items():
        table[:, column] = values
    axis = nearest_centre(np.r_[0, np.cumsum(across)], np.r_[0, np.cumsum(up)])
    loading = loading_of(method, seismic)
    safety, static = (
        solve(table, axis, each, np.empty(angle.size))[0] for each in (loading, loading.still)
    )
    if math.isnan(safety):
        raise InputError(NO_SOLUTION)
    thrust_deg = math.degrees(thrust_angle(table, axis, False))
    return blank_findings("slices") | {
        "factor_of_safety": finite(safety),
        "static_factor_of_safety": finite(static),
        "yield_coefficient": finite(yield_coefficient(table, axis, loading, False))
        if knows_height
        else None,
        "thrust_angle_deg": finite(thrust_deg),
        "thrust_angle_from": "base",
        "critical_acceleration_g": finite(float(newmark_critical_g(static, thrust_deg))),
    }


def _shear(base: Sequence[Stretch]) -> float:
    return sum(each.length * each.cohesion for each in base)


def _ratio_findings(
    name: str,
    forces: Callable[[float, float], tuple[float, float]],
    seismic: Seismic,
    can_shake: bool,
) -> CaseFindings:
    """`forces` gives what resists and what drives, at kh and kv."""

    def safety(kh: float, kv: float) -> float | None:
        resisting, driving = forces(kh, kv)
        return finite(resisting / driving) if driving > 0 else None

    def margin(kh: float) -> float:
        resisting, driving = forces(kh, seismic.kv * kh / seismic.kh if seismic.kh else seismic.kv)
        return resisting - driving

    if (found := safety(seismic.kh, seismic.kv)) is None:
        raise InputError("nothing drives the mass. Check the forces and their signs.")
    yields = can_shake and margin(-1) > 0 > margin(10)
    return blank_findings(name) | {
        "factor_of_safety": found,
        "static_factor_of_safety": safety(0, 0),
        "yield_coefficient": finite(brentq(margin, -1, 10)) if yields else None,
    }


def from_moments(settings: Moments, seismic: Seismic) -> CaseFindings:
    """A circle in ground with no friction. `moment_ratio` counts the toe as resisting, as Varnes did."""
    resisting, masses = settings.radius * _shear(settings.base), settings.masses
    can_shake = any(each.depth is not None for each in masses)
    if seismic.kh and not can_shake:
        raise InputError("kh needs each mass's depth below the centre. Add depth.")
    with_slide, against = (sum(m.weight * max(sign * m.arm, 0) for m in masses) for sign in (1, -1))
    inertia = sum(each.weight * (each.depth or 0) for each in masses)

    def forces(kh: float, kv: float) -> tuple[float, float]:
        return resisting, (with_slide - against) * (1 + kv) + kh * inertia

    findings = _ratio_findings("moments", forces, seismic, can_shake)
    back = against * (1 + seismic.kv)
    return findings | {
        "moment_ratio": finite((resisting + back) / (forces(seismic.kh, seismic.kv)[1] + back))
    }


def _wedge_force(strata: Sequence[Stratum], gravity: float, *, passive: bool) -> float:
    """The horizontal force of a column of strata on an upright face.

    The face has the soil's own friction and cohesion, by Coulomb's wedge; with no friction that
    is Varnes's ½γH² ∓ 2√2 cH. On the passive side his wedge overstates friction, so that is Rankine's.
    """
    force = surcharge = 0.0
    for each in strata:
        friction = math.radians(each.friction_deg)
        weight = gravity * each.unit_weight * each.thickness
        if not friction:
            ratio, bond = 1.0, 2 * math.sqrt(2)
        elif passive:
            ratio = math.tan(math.pi / 4 + friction / 2) ** 2
            bond = 2 * math.sqrt(ratio)
        else:
            ratio = (math.cos(friction) / (1 + math.sqrt(2) * math.sin(friction))) ** 2
            bond = (1 - ratio) / math.tan(friction)
        pressure = ratio * (surcharge + weight / 2) + (1 if passive else -1) * bond * each.cohesion
        force, surcharge = force + max(pressure, 0) * each.thickness, surcharge + weight
    return force


def from_block(block: Block, seismic: Seismic) -> CaseFindings:
    """FS = (cohesion on the base + passive force) / (active force + kh × weight)."""
    if seismic.kh and not block.weight:
        raise InputError("kh needs the weight of the block with its wedges. Add weight.")

    def wedges(kh: float, kv: float) -> tuple[float, float]:
        active = block.active_force or _wedge_force(block.active or (), 1 + kv, passive=False)
        passive = block.passive_force or _wedge_force(block.passive or (), 1 + kv, passive=True)
        return active + kh * (block.active_force_per_kh or 0), passive

    def forces(kh: float, kv: float) -> tuple[float, float]:
        active, passive = wedges(kh, kv)
        return _shear(block.base) + passive, active + kh * (block.weight or 0)

    active, passive = map(finite, wedges(seismic.kh, seismic.kv))
    findings = _ratio_findings("block", forces, seismic, block.weight is not None)
    return findings | {"active_force": active, "passive_force": passive}
