"""What a model says beside its verdicts: ranges, evidence and the assumptions behind them. All plain JSON."""

from dataclasses import dataclass, field
from typing import Any, TypedDict


class Contact(TypedDict):
    """Where a constraint pushes on a demonstration."""

    constraint: str
    demonstration: int
    row: int
    point: int  # which of the space's points
    face: str  # a side's name; "" for an inequality
    position: list[float]  # in the space's coordinates


class Example(TypedDict):
    """One explanation of the demonstrations. It illustrates; no verdict rests on it."""

    parameters: dict[str, Any]  # by constraint: boxes (n, 2, axes), or an inequality's parameters
    weights: list[float]
    contacts: list[Contact]


class _Provable(TypedDict, total=False):
    direction: dict[str, Any]  # the cheaper way, from which the learner proves the reason again


class Reason(_Provable):
    """Some rows could have been cheaper, so something is there."""

    steps: list[list[int]]  # [demonstration, first row, last row]
    constraints: list[str]  # those that could have been in the way


class Fit(TypedDict):
    """How far a demonstration is from being explained."""

    distance: float  # in the states' units; 0 when it is explained within the stated noise
    outlier: bool  # set aside: it shapes no obstacle


class Thing(TypedDict):
    """Where something probably is: the corners of a box round that place, in metres."""

    low: list[float]
    high: list[float]
    probability: float  # that its likeliest point is inside something
    takes: list[int]  # those that went round it


class SurroundingsFindings(TypedDict, total=False):
    """A key is missing where there were too few takes to tell."""

    things: list[Thing]
    cost: dict[str, float]  # hand_share: 0 if people shorten the joints' path, 1 if the hand's
    held_out: dict[str, float]  # the share of a take left out that is `accepted` at `max_risk`, among `takes`
    more_takes: dict[str, Any]  # accepted_with_half, and whether more would still help: `helps`


@dataclass(frozen=True)
class Findings:
    guarantee: str  # exact, bounded or estimated
    method: str
    complete: bool  # false if learning was stopped early: still sound, with less coverage
    assumptions: list[str]
    warnings: list[str] = field(default_factory=list)
    ranges: dict[str, dict[str, list[float]]] = field(default_factory=dict)  # constraint -> `BOX.SIDE` or parameter
    weights: dict[str, list[float]] = field(default_factory=dict)
    box_counts: dict[str, int] = field(default_factory=dict)
    fits: list[Fit] = field(default_factory=list)  # one for each demonstration
    reasons: list[Reason] = field(default_factory=list)
    examples: list[Example] = field(default_factory=list)
    solver: str = ""  # what proved the ranges; empty if no solver did
    surroundings: SurroundingsFindings = field(default_factory=SurroundingsFindings)
