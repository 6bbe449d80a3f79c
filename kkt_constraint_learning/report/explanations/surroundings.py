"""The evidence for a state's verdict and risk under surroundings."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ...model.model import Model
from ...verdict import Verdict
from ..things import placed, surroundings_of, thing_at

_SPACING = 0.08  # m, of the points by which two poses are compared
_MOST_NAMES = 3
_NO_RISK = 1e-4


def surroundings_evidence(model: Model, state: Floats) -> str:
    """What follows the verdict's reason: where the risk comes from, and which demonstration came nearest."""
    reason, sentences = surroundings_of(model).explain(state), []
    if reason.cause == "below_floor":
        return "The problem file states the floor, so no demonstration can change that."
    if reason.verdict != Verdict.SAFE and reason.risk >= _NO_RISK and reason.risk_link:
        sentences.append(_source(model, reason.risk_link, np.asarray(reason.risk_place)))
    if reason.verdict != Verdict.UNSAFE and model.problem.demonstrations:
        sentences.append(_nearest(model, state))
    return " ".join(sentences)


def _source(model: Model, link: str, place: Floats) -> str:
    where = ", ".join(f"{axis}={value:.2f}" for axis, value in zip("xyz", place.round(2) + 0.0, strict=True))
    lead = f"The riskiest place is on {link}, at {where} m"
    thing = thing_at(model, place)
    if thing is None:
        return f"{lead}. No demonstration evidently went round anything there, but none showed it to be free."
    names = [model.problem.demonstrations[index].name for index in thing.takes]
    return f"{lead}, at {thing.name}" + (f", which {listed(names)} went round." if names else ".")


def listed(names: Sequence[str]) -> str:
    shown = list(names) if len(names) <= _MOST_NAMES + 1 else [*names[:_MOST_NAMES], f"{len(names) - _MOST_NAMES} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def _nearest(model: Model, state: Floats) -> str:
    """Nearness is the farthest that any point of the robot would move between the two poses."""
    body, takes = surroundings_of(model).body, model.problem.demonstrations
    surface = body.surface(_SPACING)
    here = placed(body, state[None], *surface)
    # Only the rows of each take that are nearest in the joints are worth placing.
    rows = [np.argsort(np.linalg.norm(take.states - state, axis=1), kind="stable")[:3] for take in takes]
    owners = [(take, int(row)) for take, some in zip(takes, rows, strict=True) for row in some]
    there = placed(body, np.array([take.states[row] for take, row in owners]), *surface)
    gaps = np.linalg.norm(there - here, axis=2).max(axis=1)
    take, row = owners[int(gaps.argmin())]
    if gaps.min() < 1e-6:
        return f"Demonstration {take.name} passes through it at step {row}."
    return f"Demonstration {take.name} has a similar pose at step {row}, about {gaps.min():.2g} m away at most."
