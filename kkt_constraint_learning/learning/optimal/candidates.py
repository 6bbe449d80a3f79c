"""What the two halves of the search tell each other."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints
from ...problem.constraints.boxes import Boxes
from ...problem.definition import Problem, Unknown
from ..evidence.known import Normals
from ..evidence.motions import Motion

# A direction that moves less than this into a face, for each unit of its 1-norm, slides along it.
SLIDING = 3e-9

Contacts = dict[str, Ints]  # by constraint: site * faces + face, with sites numbered within one motion


@dataclass(frozen=True, eq=False)
class Apex:
    """The contact behind a bend lies where outward @ state >= height, so its box reaches that far."""

    outward: Floats
    height: float
    span: tuple[float, float]  # holds the contact, along the first state that `outward` moves
    stairs: int  # how finely the slanted bound is approximated over the span

    def corners(self) -> list[dict[int, float]]:
        """Ways to come near the height, one of which holds: each gives states' least values of outward * state.

        Boxes' sides are only compared with constants, so the slanted bound is relaxed to a staircase.
        """
        moved = np.flatnonzero(self.outward).tolist()
        if len(moved) != 2:
            return [dict.fromkeys(moved, self.height) if len(moved) == 1 else {}]
        edges = np.sort(np.linspace(*self.span, self.stairs + 1) * self.outward[moved[0]]).tolist()
        return [{moved[0]: low, moved[1]: self.height - high} for low, high in pairwise(edges)]

    @cached_property
    def lenient(self) -> float:
        """The height less one stair: a box below this meets none of the `corners`."""
        first = self.outward[(self.outward != 0).argmax()]
        return float(self.height - 1.01 * abs(first) * (self.span[1] - self.span[0]) / self.stairs)


@dataclass(frozen=True, eq=False)
class Direction:
    """A change that makes demonstrations cheaper for every allowed weight, so some contact must block it."""

    moves: dict[Motion, tuple[Floats, Floats]]  # the change in each variable, and how uncertain that is
    steps: list[list[int]]  # [demonstration, first row, last row]
    stored: dict[str, Any]  # JSON from which it can be checked again
    piece: int | None = None  # if it holds only for one piece of the weights' prior
    apex: Apex | None = None

    def pushes(self, motion: Motion, normals: Normals) -> tuple[Floats, Floats]:
        """How each margin changes, and by how much less than that it may."""
        centre, radius = self.moves[motion]
        doubt = normals.spread @ (abs(centre) + radius)
        return normals.matrix @ centre, doubt + abs(normals.matrix) @ radius if radius.any() else doubt

    @property
    def sliding(self) -> float:
        return SLIDING * sum(float(abs(centre).sum()) for centre, _ in self.moves.values())

    def blocked_by(self, motion: Motion, normals: Normals) -> Bools:
        change, doubt = self.pushes(motion, normals)
        return np.asarray(change - doubt < -self.sliding)


@dataclass(frozen=True, eq=False)
class Balanced:
    """Weights and contacts that explain one motion."""

    weights: Floats
    support: Contacts  # those that push


@dataclass(frozen=True, eq=False)
class Preference:
    """Which way to push one constraint's parameters, within what a SAT solution allows."""

    constraint: str = ""
    large: bool = True  # boxes as large as they may be, or as small
    box: int = 0
    face: int | None = None  # moves first
    toward: Floats | None = None  # a region that the box should cover much of
    objective: Floats | None = None  # over the linear parameters


@dataclass(eq=False)
class Candidate:
    """One choice of every constraint's parameters."""

    parameters: dict[str, Floats] = field(default_factory=dict)  # boxes, or an inequality's parameters
    linear: dict[str, Floats] = field(default_factory=dict)  # all that a constraint's linear part solves for
    touching: dict[str, Bools] = field(default_factory=dict)  # (sites, faces)
    sizes: dict[str, Floats] = field(default_factory=dict)  # bounds on an inequality's |[1, parameters]|
    piece: int = 0
    # Set once it is checked to explain the demonstrations:
    weights: Floats | None = None
    support: dict[Motion, Contacts] = field(default_factory=dict)


def state_axes(problem: Problem, constraint: Boxes) -> dict[int, int]:
    """For obstacles, the states that are themselves axes: state -> axis."""
    names, states = [term.name for term in constraint.program.terms], problem.system.states
    plain = constraint.keep_out and constraint.space.points == 1
    return {states.index(name): axis for axis, name in enumerate(names) if plain and name in states}


def face_count(constraint: Unknown) -> int:
    return 2 * len(constraint.axes) if isinstance(constraint, Boxes) else len(constraint.slack)


def contact_normals(
    motion: Motion, constraint: Unknown, contacts: Ints, candidate: Candidate, widening: float = 0.0
) -> Normals:
    """The gradient of each contact's margin, as dense rows. `widening` lets an inequality's tilt by that share."""
    sensed = motion.features[constraint.name]
    if isinstance(constraint, Boxes):
        width = len(constraint.axes)
        site, face = np.divmod(contacts, 2 * width)
        rows, signs = site * width + face % width, np.where((face >= width) == constraint.keep_out, 1.0, -1.0)
        return Normals(signs[:, None] * _dense_rows(sensed.jacobian, rows), _dense_rows(sensed.spread, rows))
    values = np.append(1, candidate.parameters[constraint.name])
    rows = contacts[:, None] * len(values) + np.arange(len(values))
    slopes = _dense_rows(sensed.jacobian, rows)
    matrix = values @ slopes
    tilt = widening * np.linalg.norm(matrix, axis=1, keepdims=True) * slopes.any(axis=1)
    return Normals(matrix, candidate.sizes[constraint.name] @ _dense_rows(sensed.spread, rows) + tilt)


def _dense_rows(matrix: sparse.csr_array, rows: Ints) -> Floats:
    """matrix[rows].toarray(), without the checks that dwarf the work when there are few rows."""
    starts, counts = matrix.indptr[rows.ravel()], (matrix.indptr[rows + 1] - matrix.indptr[rows]).ravel()
    entries = np.arange(counts.sum()) + np.repeat(starts - (np.cumsum(counts) - counts), counts)
    dense = np.zeros((rows.size, matrix.shape[1]))
    dense[np.repeat(np.arange(rows.size), counts), matrix.indices[entries]] = matrix.data[entries]
    return dense.reshape(*rows.shape, matrix.shape[1])
