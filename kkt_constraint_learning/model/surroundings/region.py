"""Verdicts and risks for the whole arm."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...arrays import Bools, Floats, Verdicts
from ...errors import InputError
from ...problem.constraints.surroundings import Surroundings
from ...problem.robot.body import Arrays, Body
from ...verdict import Verdict
from . import _surroundings
from .grid import Grid
from .hazard import pack_hazard, unpack_hazard
from .native import capsule, in_shares
from .swept import NAMES, Swept

Point = tuple[float, float, float]

_CAUSES = ("swept", "not_finite", "below_floor", "inside", "not_swept")
_ROWS_FOR_A_THREAD = 1000  # starting one costs as much as a hundred


@dataclass(frozen=True)
class Reason:
    """Why a state has its verdict and its risk. Places are in the root frame, in metres."""

    verdict: Verdict
    cause: str  # swept, not_finite, below_floor, inside or not_swept
    link: str | None
    place: Point | None  # the point of `link` that decides the verdict
    risk: float
    risk_link: str | None
    risk_place: Point | None  # where the arm meets the largest hazard

    @property
    def text(self) -> str:
        where = f"{self.link} at ({', '.join(f'{value:.2f}' for value in self.place or ())})"
        return {
            "swept": "the whole arm is within the tolerance of where it has been",
            "not_finite": "a joint's value is not a number, or is far beyond its limits",
            "below_floor": f"{where} is below the floor",
            "inside": f"{where} is evidently inside something",
            "not_swept": f"{where} is outside the space that the takes swept",
        }[self.cause]


class SurroundingsRegion:
    """Immutable and thread-safe. States are rows of the problem's states; a wrong shape raises InputError.

    `hazard` is the expected number of things at each place, and inf where there evidently is one. A state's risk is
    1 - exp(-sum over the rigid parts of the largest hazard on the part's surface).
    """

    def __init__(self, constraint: Surroundings, body: Body, swept: Swept, hazard: Grid) -> None:
        self._open(constraint, body, swept, pack_hazard(hazard, body, constraint))

    @classmethod
    def from_arrays(cls, constraint: Surroundings, body: Body, arrays: Arrays) -> SurroundingsRegion:
        """The region whose `arrays` these were. Raises ValueError if they are damaged."""
        if missing := {*NAMES, "hazard_grid", "hazard_codes"} - set(arrays):
            raise ValueError(f"the surroundings lack {', '.join(sorted(missing))}")
        region = cls.__new__(cls)
        region._open(constraint, body, Swept({name: arrays[name] for name in NAMES}), arrays)
        return region

    def _open(self, constraint: Surroundings, body: Body, swept: Swept, hazard: Arrays) -> None:
        self.constraint, self.body, self.swept = constraint, body, swept
        self.arrays = {**swept.arrays, **hazard}
        self.capsule = capsule({**body.arrays, **self.arrays}, whole=True)
        self._width = body.arrays["part_levers"].size // len(body.names)
        if self.arrays["swept_grid"][-1] != constraint.tolerance or body.arrays["point_links"].max() >= len(body.links):
            raise ValueError("the swept volume was made for another tolerance or another body")

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_arrays, (self.constraint, self.body, self.arrays)

    @cached_property
    def hazard(self) -> Grid:
        """As it is stored: each value rounded up by at most 8%."""
        return unpack_hazard(self.arrays)

    def with_hazard(self, hazard: Grid) -> SurroundingsRegion:
        return SurroundingsRegion(self.constraint, self.body, self.swept, hazard)

    def verdict(self, state: ArrayLike) -> Verdict:
        return Verdict(self.verdicts(self._checked(state)[None])[0])

    def verdicts(self, states: ArrayLike) -> Verdicts:
        return self._each("v", states, np.uint8)

    def risks(self, states: ArrayLike) -> Floats:
        """From 0 to 1. A safe state may have some risk, since it may touch something within the tolerance."""
        return self._each("r", states, np.float64)

    def accepts(self, state: ArrayLike, max_risk: float = 0.0) -> bool:
        """Whether the state is safe, or else is not unsafe and has a risk of at most `max_risk`, if that is not 0."""
        return bool(self.accepts_each(self._checked(state)[None], max_risk)[0])

    def accepts_each(self, states: ArrayLike, max_risk: float = 0.0) -> Bools:
        return self._each("a", states, np.bool_, max_risk)

    def box_verdict(self, low: ArrayLike, high: ArrayLike) -> Verdict:
        """A verdict that holds for every state of the box."""
        return Verdict(int(_surroundings.between(self.capsule, "b", self._checked(low), self._checked(high))))

    def first_unproved(
        self, start: ArrayLike, end: ArrayLike, max_risk: float = 0.0, locate: bool = True
    ) -> float | None:
        """None if the whole straight motion is proved accepted; otherwise the fraction of it that is.

        Without `locate` it gives up at the first bad state that it meets, so the fraction may be too small.
        """
        found = _surroundings.between(self.capsule, "u", self._checked(start), self._checked(end), max_risk, locate)
        return None if found < 0 else found

    def motion_risk(self, start: ArrayLike, end: ArrayLike, enough: float = 0.0) -> float:
        """An upper bound on the risk of every state of the straight motion. It is not refined below `enough`."""
        return _surroundings.between(self.capsule, "r", self._checked(start), self._checked(end), enough)

    def explain(self, state: ArrayLike) -> Reason:
        verdict, cause, link, place, risk, risk_link, risk_place = _surroundings.explain(
            self.capsule, self._checked(state)
        )
        deciding = (self.body.links[link], place) if link >= 0 else (None, None)
        riskiest = (self.body.links[risk_link], risk_place) if risk_link >= 0 else (None, None)
        return Reason(Verdict(verdict), _CAUSES[cause], deciding[0], deciding[1], risk, riskiest[0], riskiest[1])

    def self_collision(self, state: ArrayLike, margin: float = 0.0) -> tuple[str, str] | None:
        """Two links that may be within `margin` metres of each other. It is no part of a verdict.

        Neighbours are not tested, nor are parts that touch in the takes.
        """
        links = _surroundings.self_collision(self.capsule, self._checked(state), margin)
        if links and min(links) < 0:
            raise InputError("a joint's value is not a number, or is far beyond its limits")
        return None if links is None else (self.body.links[links[0]], self.body.links[links[1]])

    def first_self_collision(self, start: ArrayLike, end: ArrayLike) -> float | None:
        """None if the straight motion is proved free of self-collision; otherwise the fraction of it that is."""
        found = _surroundings.between(self.capsule, "s", self._checked(start), self._checked(end))
        return None if found < 0 else found

    def _each(self, what: Literal["v", "r", "a"], states: ArrayLike, kind: Any, level: float = 0) -> NDArray[Any]:
        table = self._checked(states, dimensions=2)
        out = np.zeros(len(table), kind)

        def work(share: int, shares: int) -> None:
            rows = slice(len(table) * share // shares, len(table) * (share + 1) // shares)
            _surroundings.each(self.capsule, what, table[rows], out[rows], level)

        in_shares(work, len(table) // _ROWS_FOR_A_THREAD)
        return out

    def _checked(self, values: ArrayLike, dimensions: int = 1) -> Floats:
        try:
            array = np.asarray(values, dtype=float, order="C")
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"expected numbers for the joints: {error}") from None
        if dimensions == 2 and array.shape == (0,):
            return array.reshape(0, self._width)
        if array.ndim != dimensions or array.shape[-1] != self._width:
            expected = f"({self._width},)" if dimensions == 1 else f"(n, {self._width})"
            raise InputError(f"expected joint values of shape {expected}; received {array.shape}")
        return array
