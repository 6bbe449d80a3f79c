"""The shape of a problem file. Names and expressions are checked when the problem is built."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    FiniteFloat,
    Tag,
    model_validator,
)
from typing_extensions import Self

MAX_BOXES = 32
MAX_BODY_POINTS = 500
MAX_NAMES = 200
FORM = "form:"  # marks the branch of a union in an error's location


def _ordered(pair: list[float]) -> list[float]:
    if pair[0] > pair[1]:
        raise ValueError("the range is reversed; write [low, high]")
    return pair


def _wide(pair: list[float]) -> list[float]:
    if pair[0] == pair[1]:
        raise ValueError("the range is empty; make it wider")
    return pair


def _as_text(value: Any) -> Any:
    return repr(value) if type(value) in (int, float) else value


def _by_form(keys: tuple[str, ...] = ()) -> Discriminator:
    """Picks a union's branch by what was written, so that an error speaks of that branch alone."""

    def form(value: Any) -> str:
        if isinstance(value, dict | BaseModel):
            return FORM + next((key for key in keys if key in dict(value)), "map")
        return FORM + ("list" if isinstance(value, list) else "text" if isinstance(value, str) else "number")

    message = "this form is not allowed here; see docs/problem-file.md"
    return Discriminator(form, custom_error_type="form", custom_error_message=message)


_tag: Callable[[str], Tag] = lambda form: Tag(FORM + form)  # noqa: E731
LIST, TEXT, NUMBER, MAP = _tag("list"), _tag("text"), _tag("number"), _tag("map")

Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-1e12, le=1e12)]
Positive = Annotated[Number, Field(gt=0)]
Size = Annotated[Number, Field(ge=0)]
Range = Annotated[list[Number], Field(min_length=2, max_length=2), AfterValidator(_ordered)]
Triple = Annotated[list[Number], Field(min_length=3, max_length=3)]
Name = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(_as_text)]  # some URDFs number their joints
Names = Annotated[list[Name], Field(min_length=1, max_length=MAX_NAMES)]
Expression = Annotated[str, BeforeValidator(_as_text)]
Expressions = Annotated[list[Expression], Field(max_length=MAX_NAMES)]
Texts = Annotated[Annotated[str, TEXT] | Annotated[list[str], Field(min_length=1), LIST], _by_form()]
Value = Annotated[Annotated[Number, NUMBER] | Annotated[Range, LIST] | Annotated[str, TEXT], _by_form()]
Goal = Annotated[Annotated[Literal["fixed", "free"], TEXT] | Annotated[Names, LIST], _by_form()]
Parameters = Annotated[dict[Name, Range], Field(max_length=MAX_NAMES)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Cylinder(Section):
    radius: Positive
    length: Positive


class Box(Section):
    size: Annotated[list[Positive], Field(min_length=3, max_length=3)]


class Sphere(Section):
    radius: Positive


class Mesh(Section):
    filename: Annotated[str, Field(min_length=1)]
    scale: Triple | None = None


def _short_for(key: str) -> BeforeValidator:
    """Lets a shape's one required value stand for the shape."""
    return BeforeValidator(lambda value: value if isinstance(value, dict | BaseModel) else {key: value})


class Attached(Section):
    """A shape is written as in a URDF."""

    frame: Name
    xyz: Triple | None = None
    rpy: Triple | None = None
    cylinder: Cylinder | None = None
    box: Annotated[Box, _short_for("size")] | None = None
    sphere: Annotated[Sphere, _short_for("radius")] | None = None
    mesh: Annotated[Mesh, _short_for("filename")] | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if [self.cylinder, self.box, self.sphere, self.mesh].count(None) != 3:
            raise ValueError("give exactly one of cylinder, box, sphere and mesh")
        return self


class SystemSpec(Section):
    states: Names | None = None
    urdf: Name | None = None
    joints: Names | None = None
    locked: dict[Name, Number] | None = None
    attached: Annotated[list[Attached], Field(max_length=MAX_BOXES)] | None = None
    xacro_arguments: dict[Name, Expression | bool] | None = None
    pose: Name | None = None
    reference: Triple | None = None
    controls: Names | None = None
    dt: Positive | None = None
    integrator: Literal["euler", "rk4"] | None = None
    rates: dict[Name, Expression] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if [self.states, self.urdf, self.pose].count(None) != 2:
            raise ValueError("give exactly one of states, urdf and pose")
        needs = {"joints": "urdf", "locked": "urdf", "attached": "urdf", "xacro_arguments": "urdf", "reference": "pose"}
        for key, other in (needs | {"controls": "rates", "integrator": "rates", "rates": "dt"}).items():
            if getattr(self, key) is not None and getattr(self, other) is None:
                raise ValueError(f"{key} needs {other}; add it")
        return self


class CostSpec(Section):
    squared_step: Names | None = None
    power: Annotated[int, Field(ge=2, le=100, multiple_of=2)] | None = None
    running: Expression | None = None
    hand_path: Name | None = None
    weight: Value | None = None
    name: Name | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if [self.squared_step, self.running, self.hand_path].count(None) != 2 or (self.power and not self.squared_step):
            raise ValueError("give either squared_step (with an optional power) or running or hand_path")
        return self


Cost = Annotated[list[CostSpec], Field(min_length=1, max_length=MAX_NAMES)]


class BodyPoint(Section):
    frame: Name
    offset: Triple | None = None


class BodyPoints(Section):
    body_points: Annotated[
        Annotated[int, Field(strict=True, ge=1, le=MAX_BODY_POINTS), NUMBER]
        | Annotated[list[BodyPoint], Field(min_length=1, max_length=MAX_BODY_POINTS), LIST],
        _by_form(),
    ]


class Position(Section):
    position: Name


class Orientation(Section):
    orientation: Name
    reference: Triple | None = None


SpaceSpec = Annotated[
    Annotated[Names, LIST]
    | Annotated[BodyPoints, _tag("body_points")]
    | Annotated[Position, _tag("position")]
    | Annotated[Orientation, _tag("orientation")]
    | Annotated[dict[Name, Expression], Field(min_length=1, max_length=MAX_NAMES), MAP],
    _by_form(("body_points", "position", "orientation")),
]


class AnyOf(Section):
    any_of: Annotated[list[Expressions], Field(min_length=1, max_length=MAX_NAMES)]


PriorSpec = Annotated[Annotated[Expressions, LIST] | Annotated[AnyOf, MAP], _by_form()]


class Sides(BaseModel):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Value]
    faces: Names | None = None


class BoxesSpec(Section):
    type: Literal["keep_out", "keep_in"]
    space: SpaceSpec
    within: dict[Name, Annotated[Range, AfterValidator(_wide)]]
    boxes: (
        Annotated[
            Annotated[int, Field(strict=True, ge=1, le=MAX_BOXES), NUMBER]
            | Annotated[Literal["auto"], TEXT]
            | Annotated[dict[Name, Sides | None], Field(min_length=1, max_length=MAX_BOXES), MAP],
            _by_form(),
        ]
        | None
    ) = None
    every_box: Sides | None = None
    min_size: Size | None = None
    unseen_boxes: bool | None = None
    directions: Annotated[dict[Name, list[Number]], Field(max_length=MAX_BOXES)] | None = None
    parameters: Parameters | None = None
    prior: PriorSpec | None = None

    @model_validator(mode="after")
    def _unseen_needs_a_size(self) -> Self:
        if self.unseen_boxes and (self.type != "keep_out" or not self.min_size):
            raise ValueError("unseen_boxes needs type keep_out and a min_size: a box of no size fits anywhere")
        return self


class InequalitySpec(Section):
    type: Literal["inequality"]
    holds: Texts
    parameters: Annotated[Parameters, Field(min_length=1)]
    space: SpaceSpec | None = None
    tolerance: Positive | None = None
    prior: PriorSpec | None = None


class SurroundingsSpec(Section):
    type: Literal["surroundings"]
    floor: Number | None = None
    min_size: Positive | None = None
    tolerance: Size | None = None


class TaskSpec(Section):
    files: Texts | None = None
    cost: Cost | None = None
    known: Expressions | None = None
    goal: Goal | None = None


class Tolerances(Section):
    stationarity: Positive | None = None
    contact: Positive | None = None


class UnitsSpec(Section):
    length: Literal["m", "cm", "mm", "in"] | None = None
    angle: Literal["rad", "deg"] | None = None
    time: Literal["s", "ms", "us", "ns"] | None = None


class TransformSpec(Section):
    xyz: tuple[FiniteFloat, FiniteFloat, FiniteFloat] | None = None
    rpy: tuple[FiniteFloat, FiniteFloat, FiniteFloat] | None = None


class ReadingSpec(Section):
    """The keys of ReadingOptions, which has their defaults."""

    sampling: Literal["waypoints", "recorded"] | None = None
    topic: str | None = None
    columns: dict[str, str] | None = None
    units: UnitsSpec | None = None
    axes: Literal["ros", "unity", "openxr"] | None = None
    euler_order: Literal["xyz", "xzy", "yxz", "yzx", "zxy", "zyx"] | None = None
    transform: TransformSpec | None = None
    max_gap: Annotated[FiniteFloat, Field(ge=0)] | None = None
    leaps: Literal["refuse", "split"] | None = None
    skip_episodes: list[Name] | None = None


class DemonstrationsSpec(ReadingSpec):
    files: Texts | None = None
    free_space: Texts | None = None
    noise: Annotated[Annotated[Size, NUMBER] | Annotated[Literal["auto"], TEXT], _by_form()] | None = None
    goal: Goal | None = None
    tasks: Annotated[list[TaskSpec], Field(max_length=1000)] | None = None
    tolerances: Tolerances | None = None


class ProblemSpec(Section):
    system: SystemSpec
    cost: Cost | None = None
    weight_prior: PriorSpec | None = None
    known: Expressions | None = None
    unknown: Annotated[
        dict[Name, Annotated[BoxesSpec | InequalitySpec | SurroundingsSpec, Field(discriminator="type")]],
        Field(min_length=1, max_length=MAX_BOXES),
    ]
    demonstrations: DemonstrationsSpec = DemonstrationsSpec()
