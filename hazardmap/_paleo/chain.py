"""The models of a back-analysis, and what they give for a slope at a distance."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review
from hazardmap._core.wording import finite
from hazardmap._formats.saved_fit import displacement_model
from hazardmap._paleo.findings import ShakingFindings
from hazardmap._paleo.schema import StudyModel
from hazardmap._physics.descriptions import describe_limits
from hazardmap._physics.displacement import AC, ARIAS, DisplacementModel, M
from hazardmap._physics.inverse import MOST_MAGNITUDE, Failure, shaking_at
from hazardmap._physics.shaking import (
    LEAST_DISTANCE_KM,
    NUTTLI_HERRMANN,
    SHAKING_MODELS,
    ShakingModel,
    Site,
)


def shaking_findings(values: Mapping[str, Array], model: DisplacementModel) -> ShakingFindings:
    """What `values` lacks is None."""

    def value(key: str) -> float | None:
        return finite(float(values.get(key, np.nan)))

    found: ShakingFindings = {
        "arias_m_s": value(ARIAS),
        "magnitude": value(M),
        "body_wave_magnitude": value("body_wave_magnitude"),
    }
    for key in ("pga_g", "pgv_cm_s"):
        if key in model.inputs:
            found[key] = value(key)
    return found


@dataclass(frozen=True)
class Chain:
    settings: StudyModel
    failure: Failure
    shaking: ShakingModel

    @classmethod
    def of(cls, settings: StudyModel, review: Review) -> "Chain":
        model = displacement_model(settings.displacement, review)
        shaking = SHAKING_MODELS[settings.shaking]
        if lacking := set(model.inputs) - {AC, shaking.magnitude_key, *shaking.gives}:
            raise InputError(
                f"{model.name} needs {' and '.join(sorted(lacking))}, which {shaking.name} does not "
                "give. Choose boore-2014 as the shaking model, or another displacement model."
            )
        for each in (shaking, SHAKING_MODELS[settings.pga or settings.shaking]):
            if "vs30_m_s" in each.inputs and settings.vs30_m_s is None:
                raise InputError(f"{each.name} needs Vs30. Give --vs30, or vs30_m_s under [model].")
        return cls(settings, Failure(model, settings.critical_displacement_cm), shaking)

    def varied(self, **changes: Any) -> "Chain":
        return replace(self, failure=replace(self.failure, **changes))

    def site(
        self, surface_km: Array | float, depth_km: Array | float, model: ShakingModel | None = None
    ) -> Site:
        given = {
            key: np.asarray(getattr(self.settings, key))
            for key in self.settings._given("vs30_m_s", "rake_deg")
        }
        epicentral = (
            self.settings.distance == "epicentral" and (model or self.shaking).takes_either_distance
        )
        source_km = np.asarray(surface_km) if epicentral else np.hypot(surface_km, depth_km)
        return given | {"surface_km": np.asarray(surface_km), "source_km": source_km}

    def uses_depth(self, model: ShakingModel | None = None) -> bool:
        model = model or self.shaking
        return "source_km" in model.inputs and bool(self.site(0, 1, model)["source_km"])

    def at_distance(self, source_km: Array | float) -> Site:
        """The paper's thresholds have the source 5 km down."""
        depth_km = np.minimum(source_km, LEAST_DISTANCE_KM)
        surface_km = np.sqrt(np.square(source_km) - depth_km**2)
        return {**self.site(surface_km, depth_km), "source_km": np.asarray(source_km)}

    def magnitude(self, critical_g: Array | float, site: Site) -> Array:
        return self.failure.magnitude(np.asarray(critical_g), self.shaking, site)

    def least(self, critical_g: Array) -> list[ShakingFindings]:
        """For each slope, the least shaking and magnitudes at the chosen distance.

        None is beyond magnitude 10, or a slope that needs no shaking.
        """
        site, failure = self.at_distance(self.settings.distance_km), self.failure
        critical_g = np.where(critical_g > 0, critical_g, np.nan)
        magnitude = self.magnitude(critical_g, site)
        found = {
            key: np.where(magnitude < MOST_MAGNITUDE, values, np.nan)
            for key, values in shaking_at(magnitude, self.shaking, site).items()
        }
        if failure.model.arias_exponent:
            found[ARIAS] = failure.arias_m_s(critical_g)
        if "body_wave_magnitude" not in found and not {M, "pgv_cm_s"} & set(failure.model.inputs):
            # For its thresholds the paper feeds mb to equation 6 unchanged.
            as_paper = {**site, "local_minus_body_wave": np.asarray(0.0)}
            mb = failure.magnitude(critical_g, NUTTLI_HERRMANN, as_paper)
            found["body_wave_magnitude"] = np.where(mb < MOST_MAGNITUDE, mb, np.nan)
        return [
            shaking_findings(
                {key: each[n] for key, each in found.items() if own_g > 0}, failure.model
            )
            for n, own_g in enumerate(critical_g)
        ]

    def judge(
        self, review: Review, predictors: Mapping[str, object], *, modelled: bool = True
    ) -> None:
        """`modelled` is whether the shaking model stands between the magnitude and the shaking."""
        known = {key: np.asarray(value) for key, value in predictors.items() if value is not None}
        values = {**self.at_distance(self.settings.distance_km), **known}
        for model in (self.failure.model, self.shaking)[: 1 + modelled]:
            if model.outside_range(values):
                review.warn(f"this is extrapolated: {describe_limits(model)}.", Kind.EXTRAPOLATED)
