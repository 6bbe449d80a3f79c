"""A three-dimensional view as plain data. viewer.py draws it in a page, and still.py in a PNG."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import trimesh
from numpy.typing import NDArray

from ...arrays import Floats
from ...verdict import Verdict

FIELD_OF_VIEW = 0.5  # rad, from the top of the picture to its bottom
ASPECT = 1.6  # the camera is placed so that everything fits a picture of this shape
LIGHT = np.array([-0.35, 0.6, 0.72])  # toward the light, in the camera's axes
_FILL = 0.92  # of the picture; the rest is for the labels


@dataclass(frozen=True, eq=False)
class Mesh:
    vertices: Floats
    faces: NDArray[Any]  # (n, 3), anticlockwise from outside
    colour: str
    opacity: float = 1.0
    smooth: bool = False


@dataclass(frozen=True, eq=False)
class Lines:
    segments: Floats  # (n, 2 ends, 3)
    colour: str
    width: float  # in pixels


@dataclass(frozen=True, eq=False)
class Dots:
    points: Floats
    colour: str


@dataclass(frozen=True, eq=False)
class Label:
    text: str
    position: Floats
    minor: bool = False  # a tick's value


Shape = Mesh | Lines | Dots | Label


@dataclass(frozen=True, eq=False)
class Layer:
    """One entry of the legend, which the page can hide."""

    name: str
    colour: str
    shapes: Sequence[Shape]
    visible: bool = True


@dataclass(frozen=True, eq=False)
class Motion:
    """What the slider moves the robot along. Labels, poses, verdicts, risks and reasons are of its rows."""

    name: str
    labels: Sequence[str]
    poses: Floats  # (rows, parts, 3, 4)
    path: Floats  # (n, 3), of the robot's tip, to be drawn while the motion is chosen
    verdicts: Sequence[Verdict]
    risks: Floats | None  # only a model with surroundings has risks between 0 and 1
    reasons: Sequence[str]


@dataclass(frozen=True, eq=False)
class Scene:
    layers: Sequence[Layer]
    caption: str
    parts: Sequence[Mesh] = ()  # of the robot, each in its own frame
    motions: Sequence[Motion] = ()  # the first row of the first is shown at once
    azimuth: float = -0.9  # rad from the x axis, of the camera

    def posed(self) -> list[Mesh]:
        """The robot as it is first shown."""
        poses = self.motions[0].poses[0] if self.motions else ()
        return [
            replace(part, vertices=part.vertices @ pose[:, :3].T + pose[:, 3])
            for part, pose in zip(self.parts, poses, strict=True)
        ]

    @cached_property
    def points(self) -> Floats:
        """(n, 3): of all that is first shown."""
        shapes = [*(shape for layer in self.layers if layer.visible for shape in layer.shapes), *self.posed()]
        points = np.vstack([points_of(shape).reshape(-1, 3) for shape in shapes])
        return points[np.isfinite(points).all(axis=1)]

    @property
    def limits(self) -> Floats:
        return np.array([self.points.min(axis=0), self.points.max(axis=0)])

    def camera(self) -> tuple[Floats, Floats]:
        """Its position, and the rows right, up and backward. It stands as near as shows everything."""
        elevation = 0.5
        back = np.array([np.cos(self.azimuth), np.sin(self.azimuth), np.tan(elevation)]) * np.cos(elevation)
        right = np.array([-np.sin(self.azimuth), np.cos(self.azimuth), 0])
        axes = np.array([right, np.cross(back, right), back])
        x, y, z = (self.points @ axes.T).T
        slope = np.tan(FIELD_OF_VIEW / 2) * _FILL
        spans = [((v + s * z).max(), (v - s * z).min(), s) for v, s in ((x, slope * ASPECT), (y, slope))]
        middle = [(high + low) / 2 for high, low, _ in spans]
        return np.array([*middle, max((high - low) / (2 * s) for high, low, s in spans)]) @ axes, axes


def points_of(shape: Shape) -> Floats:
    if isinstance(shape, Mesh):
        return shape.vertices
    return shape.segments if isinstance(shape, Lines) else shape.points if isinstance(shape, Dots) else shape.position


def box_mesh(box: Floats, colour: str, opacity: float) -> Mesh:
    unit = trimesh.creation.box(bounds=box)
    return Mesh(unit.vertices, unit.faces, colour, opacity)


def corners(box: Floats) -> Floats:
    """(2, 3) -> (8, 3), with z changing fastest."""
    return np.array(list(product(*box.T)))


def edges(box: Floats) -> Floats:
    """(2, 3) -> (12, 2 ends, 3)."""
    return corners(box)[[(index, index | bit) for index in range(8) for bit in (1, 2, 4) if not index & bit]]


def polylines(paths: Iterable[Floats], colour: str, width: float) -> Lines:
    """A row that is not finite breaks its path."""
    segments = np.concatenate([np.zeros((0, 2, 3)), *(np.stack([path[:-1], path[1:]], axis=1) for path in paths)])
    return Lines(segments[np.isfinite(segments).all(axis=(1, 2))], colour, width)


def dashed(ends: Floats, colour: str, width: float) -> Lines:
    return Lines(np.linspace(ends[0], ends[1], 24).reshape(-1, 2, 3), colour, width)
