"""A set of constraints, and the regret that each demonstration has among them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .....arrays import Floats, Ints
from .....budget import Budget
from .....problem.constraints.boxes import FAR, Boxes, BoxPrior
from .....problem.definition import Unknown
from .regret import Shortcut, Walls, known_walls, shortcut
from .responses import Response, Trace


@dataclass(frozen=True, eq=False)
class Shape:
    """One box (2, axes), or one inequality's parameters."""

    constraint: Unknown
    value: Floats
    prior: BoxPrior | None = None
    clearance: float = 0.0  # so small a gap counts as none


@dataclass(frozen=True, eq=False)
class Trial:
    """What stays fixed while explanations are compared."""

    responses: Sequence[Response]
    budget: Budget


@dataclass(frozen=True, eq=False)
class Explanation:
    trial: Trial
    shapes: tuple[Shape, ...]
    walls: Sequence[Sequence[Walls]]  # by demonstration: the known constraints', then each shape's
    shortcuts: Sequence[Shortcut]

    @staticmethod
    def of(trial: Trial, shapes: Iterable[Shape] = ()) -> Explanation:
        trial.budget.check()
        chosen = tuple(shapes)
        walls = [[*known_walls(each), *(_walls(shape, each) for shape in chosen)] for each in trial.responses]
        return Explanation(trial, chosen, walls, list(map(shortcut, trial.responses, walls)))

    @cached_property
    def regrets(self) -> Floats:
        return np.array([each.regret for each in self.shortcuts])

    @property
    def regret(self) -> float:
        return float(self.regrets.sum())

    def plus(self, shape: Shape) -> Explanation:
        self.trial.budget.check()
        responses = self.trial.responses
        walls = [[*own, _walls(shape, each)] for own, each in zip(self.walls, responses, strict=True)]
        solved = list(map(shortcut, responses, walls, self.shortcuts))
        return Explanation(self.trial, (*self.shapes, shape), walls, solved)

    def without(self, shape: Shape) -> Explanation:
        self.trial.budget.check()
        walls, solved = [], []
        for response, own, best in zip(self.trial.responses, self.walls, self.shortcuts, strict=True):
            gone = self._owner(shape, response)
            walls.append([*own[:gone], *own[gone + 1 :]])
            untouched = replace(best, owners=best.owners - (best.owners > gone))
            solved.append(shortcut(response, walls[-1]) if gone in best.owners else untouched)
        return Explanation(self.trial, tuple(each for each in self.shapes if each is not shape), walls, solved)

    def gains(self, shape: Shape) -> Floats:
        """How much more regret each demonstration would have without one of the shapes."""
        return (self.without(shape).regrets - self.regrets).clip(min=0)

    def contacts(self, shape: Shape, demonstration: int) -> tuple[Ints, Floats, Floats]:
        """The samples on which a shape pushes, their normals and the forces."""
        best, owner = self.shortcuts[demonstration], self._owner(shape, self.trial.responses[demonstration])
        walls, members = self.walls[demonstration][owner], best.members[best.owners == owner]
        return walls.samples[members], walls.normals[members], best.forces[best.owners == owner]

    def _owner(self, shape: Shape, response: Response) -> int:
        return len(response.known) + self.shapes.index(shape)


def _walls(shape: Shape, response: Response) -> Walls:
    constraint = shape.constraint
    trace = response.traces[constraint.name]
    count, width = trace.values.shape
    if not isinstance(constraint, Boxes):
        normal = np.r_[1, shape.value]
        # A margin has no unit of its own, so the clearance is in the states' units.
        slopes = np.linalg.norm(normal @ trace.slopes.reshape(count, width, -1), axis=1)
        gaps = (trace.values @ normal - shape.clearance * slopes).clip(min=0)
        return Walls(trace, np.arange(count), np.broadcast_to(normal, (count, width)), gaps)
    if constraint.keep_out:
        return _outside(trace, shape.value, shape.clearance)
    gaps = np.hstack([trace.values - shape.value[0], shape.value[1] - trace.values])
    samples, faces = np.nonzero(gaps < FAR / 2)
    return Walls(trace, samples, np.vstack([np.eye(width), -np.eye(width)])[faces], gaps[samples, faces].clip(min=0))


def _outside(trace: Trace, box: Floats, clearance: float) -> Walls:
    """Each sample is held back by the plane that touches the box where it is nearest."""
    points = trace.values
    normals = points - np.minimum(np.maximum(points, box[0]), box[1])
    distances = np.sqrt(np.einsum("ij,ij->i", normals, normals))
    normals /= distances[:, None] + 1e-300
    if len(touching := np.flatnonzero(distances == 0)):
        faces = np.hstack([points[touching] - box[0], box[1] - points[touching]]).argmin(axis=1)
        normals[touching, faces % points.shape[1]] = np.where(faces < points.shape[1], -1, 1)
    return Walls(trace, np.arange(len(points)), normals, np.maximum(distances - clearance, 0))
