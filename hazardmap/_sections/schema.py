"""The section file. Lengths, stresses and unit weights are in the file's `units`."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hazardmap._core.errors import InputError, choose, quote
from hazardmap._formats.settings.base import Format, Number, Settings, Text, as_list, one_of
from hazardmap._formats.settings.files import RecordFile, TableFile
from hazardmap._sections.names import numbered

METHODS = ("spencer", "bishop", "ordinary", "janbu", "janbu-corrected", "lowe-karafiath")
MOST_CASES = 200
# The key of a layer that each kind of strength needs, beside the drained.
STRENGTH_KEYS = {"undrained": "undrained_strength", "residual": "residual_friction_deg"}

Length = Annotated[Number, Field(ge=-1e8, le=1e8)]
Positive = Annotated[Number, Field(gt=0, le=1e12)]
NotNegative = Annotated[Number, Field(ge=0, le=1e12)]
Friction = Annotated[Number, Field(ge=0, lt=90)]
Point = tuple[Length, Length]


def _left_to_right(points: list[Point]) -> list[Point]:
    points = points[::-1] if points[0][0] > points[-1][0] else points
    xs = [x for x, _ in points]
    if xs != sorted(xs) or xs[0] == xs[-1]:
        raise InputError("its x must run one way, with no overhang. List the points in order.")
    return points


def _twice(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value, value]


def _as_share(value: Any) -> Any:
    return float(value) if isinstance(value, bool) else value


Line = Annotated[list[Point], Field(min_length=2, max_length=2000), AfterValidator(_left_to_right)]
Gradients = Annotated[list[Annotated[Number, Field(ge=-10, le=10)]], BeforeValidator(as_list)]


class Soil(Settings):
    name: Text | None = None
    unit_weight: Positive
    cohesion: NotNegative | None = None
    friction_deg: Friction | None = None
    undrained_strength: NotNegative | None = None
    undrained_only_below_water: bool = False
    residual_cohesion: NotNegative | None = None
    residual_friction_deg: Friction | None = None
    conductivity: Annotated[tuple[Positive, Positive], BeforeValidator(_twice)] | None = None

    @model_validator(mode="after")
    def _has_strength(self) -> Self:
        self.require_strength()
        return self

    def require_strength(self) -> None:
        drained = len(self._given("cohesion", "friction_deg"))
        if drained == 1 or (not drained and self.undrained_strength is None):
            raise InputError("give both cohesion and friction_deg, or undrained_strength alone.")
        if self.residual_cohesion is not None and self.residual_friction_deg is None:
            raise InputError("residual_cohesion needs residual_friction_deg. Add it.")


def require_strengths(layers: Sequence[Soil], strengths: Sequence[str]) -> None:
    for kind, key in STRENGTH_KEYS.items():
        if kind in strengths and not any(each._given(key) for each in layers):
            raise InputError(f"strength: no layer gives {key}. Add it, or leave out '{kind}'.")


class Layer(Soil):
    top: Line


class SeepageSettings(Settings):
    left_gradient: Gradients = Field(default_factory=lambda: [0.0])
    right_gradient: Gradients = Field(default_factory=lambda: [0.0])
    base_gradient: Annotated[Number, Field(ge=-10, le=10)] = 0.0
    pond_level: Length | None = None
    cell_size: Positive | None = None


class Water(Settings):
    name: Text | None = None
    piezometric_line: Line | None = None
    ponded: bool = True
    perched: dict[str, Line] = Field(default_factory=dict)
    ru: Annotated[Number, Field(ge=0, lt=1)] | None = None
    seepage: SeepageSettings | None = None
    unit_weight: Positive | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self._refuse_together("piezometric_line", "ru", "seepage")
        if self.perched and self._given("ru", "seepage"):
            raise InputError("perched water goes only with a piezometric_line. Keep one kind.")
        return self


class Seismic(Settings):
    kh: Annotated[Number, Field(ge=0, le=3)] = 0.0
    kv: Annotated[Number, Field(gt=-1, le=3)] = 0.0

    @property
    def is_applied(self) -> bool:
        return bool(self.kh or self.kv)

    def describe(self) -> str:
        return f"at kh {self.kh:g} and kv {self.kv:g}"


class TensionCrack(Settings):
    depth: Positive
    water: Annotated[Number, Field(ge=0, le=1), BeforeValidator(_as_share)] = 0.0


class Circle(Settings):
    center: Point
    radius: Positive


class Surface(Settings):
    name: Text | None = None
    search: Literal["circular", "noncircular", "wedge"] | None = None
    circle: Circle | None = None
    points: Line | None = None
    layer: Text | None = None
    direction: Literal["left", "right"] | None = None
    toe_range: Point | None = None
    head_range: Point | None = None
    min_depth: NotNegative | None = None
    slices: Annotated[int, Field(strict=True, ge=10, le=1000)] = 50
    thrust_angle: Literal["centre-of-mass", "base"] | None = None
    quick: bool = False

    @property
    def shape(self) -> str:
        return self.name or self.search or ("circle" if self.circle else "points")

    @property
    def turns(self) -> bool:
        """Whether a circle's thrust angle is that of its centre of mass."""
        return self.search != "noncircular" and self.thrust_angle != "base"

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self._refuse_together("search", "circle", "points")
        if not self._given("search", "circle", "points"):
            raise InputError('no surface is given. Add search = "circular", a circle, or points.')
        if not self.search and (limits := self._given("toe_range", "head_range", "min_depth")):
            raise InputError(f"{limits[0]} limits a search. Remove it.")
        if self.layer and self.search != "wedge":
            raise InputError('layer is for search = "wedge". Remove it.')
        if self.thrust_angle == "centre-of-mass" and not (self.circle or self.search == "circular"):
            raise InputError('only a circle has a centre to turn about. Use thrust_angle = "base".')
        return self


Strengths = Annotated[
    list[Literal["drained", "undrained", "residual"]], BeforeValidator(as_list), Field(min_length=1)
]


class BackAnalysis(Settings):
    find: Literal["cohesion", "water"]
    layer: Text | None = None


class Stratum(Settings):
    thickness: Positive
    unit_weight: Positive
    cohesion: NotNegative = 0.0
    friction_deg: Friction = 0.0


class Stretch(Settings):
    length: Positive
    cohesion: NotNegative


class Block(Settings):
    base: Annotated[list[Stretch], BeforeValidator(as_list), Field(min_length=1)]
    weight: Positive | None = None
    active: list[Stratum] | None = None
    passive: list[Stratum] | None = None
    active_force: Positive | None = None
    passive_force: NotNegative | None = None
    active_force_per_kh: NotNegative | None = None

    @model_validator(mode="after")
    def _one_way_each(self) -> Self:
        self._refuse_together("active", "active_force")
        self._refuse_together("passive", "passive_force")
        if not (self.active or self.active_force):
            raise InputError("nothing drives the block. Give active or active_force.")
        return self


class Mass(Settings):
    weight: Positive
    arm: Length
    depth: Length | None = None


class Moments(Settings):
    radius: Positive
    base: Annotated[list[Stretch], BeforeValidator(as_list), Field(min_length=1)]
    masses: Annotated[list[Mass], Field(min_length=1)]


class Flexible(Settings):
    """A sliding mass that is not rigid. Its height is by default the slide's greatest depth."""

    method: Literal["decoupled", "coupled"]
    height_m: Positive | None = None
    vs_m_s: Positive
    vs_base_m_s: Positive
    damping: Annotated[Number, Field(ge=0, lt=1)]
    reference_strain_percent: Positive | None = None


class Section(Settings):
    format: Format
    title: Text = "Cross-section"
    note: Text | None = None
    units: Literal["si", "us"]
    method: Annotated[str, one_of(*METHODS)] = "spencer"
    strength: Strengths = Field(default=["drained"])
    base_elevation: Length | None = None
    layer: Annotated[list[Layer], BeforeValidator(as_list), Field(max_length=100)] = Field(
        default=[]
    )
    water: Annotated[list[Water], BeforeValidator(as_list)] = Field(default=[])
    seismic: Seismic = Field(default_factory=Seismic)
    surface: Annotated[list[Surface], BeforeValidator(as_list)] = Field(default=[])
    tension_crack: TensionCrack | None = None
    back_analysis: BackAnalysis | None = None
    records: Annotated[list[RecordFile], BeforeValidator(as_list), Field(max_length=500)] = Field(
        default=[]
    )
    flexible: Flexible | None = None
    slices: TableFile | None = None
    block: Block | None = None
    moments: Moments | None = None

    @property
    def layer_names(self) -> list[str]:
        return numbered("layer", (each.name for each in self.layer))

    def layer_index(self, name: str) -> int:
        if self.layer_names.count(name) > 1:
            raise InputError(f"more than one layer is named {quote(name)}. Tell them apart.")
        return choose(name, {each: index for index, each in enumerate(self.layer_names)})

    @model_validator(mode="after")
    def _one_problem(self) -> Self:
        self._refuse_together("slices", "block", "moments")
        if self.flexible and not self.records:
            raise InputError("flexible needs records to shake it. Add them.")
        if self.flexible and not (self.layer or self.flexible.height_m):
            raise InputError("flexible needs height_m where there are no layers. Add it.")
        if by_hand := self._given("slices", "block", "moments"):
            if self.layer or self.water or self.surface or self.back_analysis:
                raise InputError(
                    f"{by_hand[0]} stands instead of layers, water and a surface. Keep one."
                )
            if self.tension_crack:
                raise InputError(
                    f"tension_crack needs layers, and cannot cut {by_hand[0]}. Remove it."
                )
            return self
        needed = {"[[layer]]": self.layer, "[surface]": self.surface}
        missing = [name for name, given in needed.items() if not given]
        if missing := missing + ["base_elevation"] * (self.base_elevation is None):
            raise InputError(f"a section needs {' and '.join(missing)}. Add that.")
        if len(self.surface) * max(len(self.water), 1) * len(self.strength) > MOST_CASES:
            raise InputError(f"that is past the limit of {MOST_CASES} cases. Split the file.")
        return self
