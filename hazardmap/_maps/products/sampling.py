"""Reading an [uncertainty] table, for the products that integrate over it."""

from hazardmap._maps.products.base import Setup
from hazardmap._physics.displacement import DISPLACEMENT_MODELS, DisplacementModel
from hazardmap._physics.shaking import SIGMA_OF


def weighted_models(setup: Setup, own: DisplacementModel) -> list[tuple[float, DisplacementModel]]:
    """Also asks the earthquakes for what those models take."""
    weights = (setup.scenario.uncertainty and setup.scenario.uncertainty.models) or {own.name: 1.0}
    known, total = DISPLACEMENT_MODELS | {own.name: own}, sum(weights.values())
    for name in weights:
        if name != own.name:
            setup.needs.feed(known[name])
    return [(weight / total, known[name]) for name, weight in weights.items()]


def ask_for_sigmas(setup: Setup) -> None:
    settings = setup.scenario.uncertainty
    assert settings
    setup.needs.sigmas = {SIGMA_OF[name] for name in setup.needs.quantities & set(SIGMA_OF)}
    setup.needs.given_sigmas = {
        key: setup.inputs.number_or_raster(f"uncertainty.{key}", getattr(settings, key))
        for key in settings._given(*SIGMA_OF.values())
    }
