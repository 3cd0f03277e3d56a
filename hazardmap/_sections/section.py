"""Stability of a cross-section."""

from hazardmap._core.doubts import Kind, add_doubts, emit
from hazardmap._core.errors import InputError, Review, blame, choose, listing
from hazardmap._engine.folder import Manifest
from hazardmap._engine.runner import Progress
from hazardmap._formats.settings.base import FORMAT
from hazardmap._formats.settings.load import PathLike, SettingsArgument, SettingsSource
from hazardmap._formats.tables.delimited import write_table
from hazardmap._report.publish import published
from hazardmap._sections import by_hand
from hazardmap._sections.cases import NO_SOLUTION, Case, analyse, unanswered
from hazardmap._sections.displacement import under_records
from hazardmap._sections.findings import CaseFindings, SectionResult, solved, stability_of
from hazardmap._sections.profile import Profile
from hazardmap._sections.schema import METHODS, Section


def section(
    path: SettingsArgument,
    folder: PathLike | None = None,
    *,
    method: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> SectionResult:
    """Factor of safety, yield coefficient, thrust angle and critical acceleration of a section file.

    Every case is under "cases", and the keys of the one with the least factor of safety also
    stand at the top. `method` overrides the file's. With a `folder`, a figure and tables of the
    cases and the slices are written there.
    """
    source = SettingsSource.of(path, "section", review := Review())
    settings = source.parse(Section)
    with blame("--method"):
        method = choose(method or settings.method, {name: name for name in METHODS})
    with blame(source.name):
        profile = Profile(settings, review) if settings.layer else None
        cases = (
            analyse(profile, method, review, progress)
            if profile
            else [_by_hand(settings, method, review)]
        )
        answers = [case.findings for case in cases if case.findings["factor_of_safety"] is not None]
        if not answers:
            raise InputError(f"surface: {NO_SOLUTION}")
        if unknown := unanswered(cases):
            review.warn(
                f"The least FS leaves out {listing(unknown)}, which may be weaker.",
                Kind.UNDERSTATED,
            )
        with blame("records"):
            moved = under_records(settings, cases, review) if settings.records else []
    governing = min(answers, key=lambda found: solved(found["factor_of_safety"]))
    result: SectionResult = {
        "format": FORMAT,
        "title": settings.title,
        "note": settings.note,
        "units": settings.units,
        "method": "block" if settings.block else "moments" if settings.moments else method,
        "seismic": {"kh": settings.seismic.kh, "kv": settings.seismic.kv},
        "governing": governing["name"],
        "factor_of_safety": solved(governing["factor_of_safety"]),
        **stability_of(governing),
        "cases": [case.findings for case in cases],
        "seepage": {
            profile.water_names[index]: {
                "inflow": profile.seepage(index).inflow,
                "outflow": profile.seepage(index).outflow,
            }
            for index, water in enumerate(settings.water)
            if profile and water.seepage
        },
        "displacements": moved,
        **Manifest(warnings=[]),
    }
    add_doubts(result, *review.doubts)
    if folder is not None:
        with published(folder, "section.json", result, review, overwrite) as staging:
            write_table(staging / "cases.csv", [_flat(case.findings) for case in cases])
            if profile:
                from hazardmap._sections.figure import write_section_figure

                write_table(staging / "slices.csv", [row for case in cases for row in case.slices])
                title = f"{settings.title}\n{settings.note or ''}"
                write_section_figure(
                    staging / "section.png", profile, cases, title, governing["name"]
                )
    emit(result)
    return result


def _by_hand(settings: Section, method: str, review: Review) -> Case:
    with blame(settings._given("slices", "block", "moments")[0]):
        if settings.slices:
            return Case(
                by_hand.from_slices(
                    settings.slices, settings.units, method, settings.seismic, review
                )
            )
        if settings.block:
            return Case(by_hand.from_block(settings.block, settings.seismic))
        assert settings.moments
        return Case(by_hand.from_moments(settings.moments, settings.seismic))


def _flat(findings: CaseFindings) -> dict[str, object]:
    row = {k: v for k, v in findings.items() if "surface" not in k and k != "back_analysis"}
    return row | {f"back_{k}": v for k, v in findings.get("back_analysis", {}).items()}
