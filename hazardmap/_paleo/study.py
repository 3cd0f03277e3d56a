"""Back-analysis of a study of many slides."""

from pathlib import Path

from hazardmap._core.doubts import add_doubts, emit
from hazardmap._core.errors import blame
from hazardmap._engine.folder import refuse_taken_folder
from hazardmap._engine.runner import Progress, Runner
from hazardmap._formats.catalogue import read_catalogue
from hazardmap._formats.settings.base import FORMAT
from hazardmap._formats.settings.load import PathLike, SettingsArgument, SettingsSource
from hazardmap._formats.spatial_inputs import open_inputs
from hazardmap._formats.tables.delimited import write_table
from hazardmap._paleo import bounds, known_earthquakes, source
from hazardmap._paleo.chain import Chain
from hazardmap._paleo.estimate import estimate_source
from hazardmap._paleo.findings import StudyResult
from hazardmap._paleo.schema import Study
from hazardmap._paleo.sites import open_site
from hazardmap._physics import landslide_reach
from hazardmap._physics.descriptions import describe_model
from hazardmap._physics.shaking import SHAKING_MODELS
from hazardmap._report.publish import REPORT_FILE, published


def paleo(
    path: SettingsArgument,
    folder: PathLike,
    *,
    overwrite: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> StudyResult:
    """Back-analyse the landslides of a study file, write the report, and return study.json."""
    from hazardmap._paleo.gis import write_gis
    from hazardmap._paleo.report import write_study_report

    runner, sites, catalogue = Runner(workers, progress=progress), [], None
    with open_inputs() as inputs:
        review = inputs.review
        given = SettingsSource.of(path, "study", review)
        study = given.parse(Study)
        refuse_taken_folder(Path(folder), overwrite)
        with blame(given.name):
            with blame("model"):
                chain = Chain.of(study.model, review)
            for site in study.site:
                with review.reading(f"site {site.name}"):
                    sites.append(open_site(site, inputs, runner))
            if file := study.catalogue:
                with review.reading("catalogue"):
                    catalogue = known_earthquakes.KnownEarthquakes(
                        read_catalogue(file.table_options(), review), chain, review
                    )
            located = estimate = None
            if not review.problems:
                with review.reading("source"):
                    located = source.locate(sites, chain, study.source, review, runner)
                    estimate = estimate_source(sites, chain, study.source, inputs, runner)
            review.raise_problems()
    findings = bounds.assess(sites, chain, review)
    events = [
        {"site": found["name"], **row}
        for found, slopes in zip(findings, sites, strict=True)
        if catalogue and found["bounding"]
        for row in catalogue.add_to(found, slopes)
    ]
    models = dict.fromkeys(filter(None, (study.model.shaking, study.model.pga)))
    result: StudyResult = {
        "format": FORMAT,
        "title": study.title,
        "note": study.note,
        "magnitude": estimate.magnitude if estimate else None,
        "position": estimate.position if estimate else None,
        "sites": findings,
        "source": located.findings if located else None,
        "warnings": [],
        "models": [
            *(describe_model(SHAKING_MODELS[name]) for name in models),
            describe_model(chain.failure.model),
            *[landslide_reach.DESCRIPTION] * bool(estimate and estimate.reach),
        ],
        "study": study.model_dump(mode="json", exclude_none=True),
    }
    add_doubts(result, *review.doubts)
    with published(folder, "study.json", result, review, overwrite) as staging:
        if events:
            write_table(staging / "earthquakes.csv", events)
        write_gis(staging, result, sites, chain, located, estimate)
        write_study_report(staging / REPORT_FILE, result, sites, chain, located, estimate)
    emit(result)
    return result
