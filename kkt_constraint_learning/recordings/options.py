"""What a problem file may say about how its recordings are read."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat

Triple = tuple[FiniteFloat, FiniteFloat, FiniteFloat]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Units(_Section):
    """The units in the files. With no `time`, it is seconds unless the file shows otherwise."""

    length: Literal["m", "cm", "mm", "in"] = "m"
    angle: Literal["rad", "deg"] = "rad"
    time: Literal["s", "ms", "us", "ns"] | None = None


class Transform(_Section):
    """Where the tracker's origin is in the robot's frame: metres and radians, as a URDF `origin`."""

    xyz: Triple = (0.0, 0.0, 0.0)
    rpy: Triple = (0.0, 0.0, 0.0)


class ReadingOptions(_Section):
    """`columns` maps our name (a state, a control, `t`, `qx`...) to the file's column or joint."""

    sampling: Literal["waypoints", "recorded"] | None = None
    topic: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    units: Units = Field(default_factory=Units)
    axes: Literal["ros", "unity", "openxr"] = "ros"
    # Fixed axes of the tracker, first turn first. The default is that of `axes`.
    euler_order: Literal["xyz", "xzy", "yxz", "yzx", "zxy", "zyx"] | None = None
    transform: Transform | None = None
    max_gap: Annotated[FiniteFloat, Field(ge=0)] = 0.25  # seconds: the longest drop-out to bridge
    leaps: Literal["refuse", "split"] = "refuse"
