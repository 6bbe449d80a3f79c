"""What an earlier model proved, for learning from more demonstrations and for exact queries."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ...model.model import Model
from ...problem.definition import Problem
from ...recordings.demonstration import Demonstration
from ..evidence.collection import Evidence
from .candidates import Direction
from .subproblem.interface import Subproblem


def positions_in(problem: Problem, previous: Model) -> dict[int, int]:
    """For each of the model's demonstrations that the problem has too: old index -> new index."""
    new = {_content(each): index for index, each in enumerate(problem.demonstrations)}
    old = map(_content, previous.problem.demonstrations)
    return {index: new[content] for index, content in enumerate(old) if content in new}


def still_holds(previous: Model, problem: Problem) -> bool:
    """Whether the problem only adds demonstrations to the model's, so that its feasible set can only shrink."""
    return (
        previous.findings.method == "decomposition"
        and _stated(previous.problem.document) == _stated(problem.document)
        and previous.problem.system.robot == problem.system.robot
        and len(positions_in(problem, previous)) == len(previous.problem.demonstrations)
    )


def only_appends(previous: Model, problem: Problem) -> bool:
    old, new = previous.problem.demonstrations, problem.demonstrations
    same = [(each.name, _content(each)) for each in old] == [(each.name, _content(each)) for each in new[: len(old)]]
    return same and still_holds(previous, problem)


def restored_directions(previous: Model | None, evidence: Evidence, subproblem: Subproblem) -> list[Direction]:
    """The model's directions that can be proved again here. Nothing is taken on trust, so any model may be given."""
    if previous is None:
        return []
    motions = {old: evidence.motions[new] for old, new in positions_in(evidence.problem, previous).items()}
    directions = []
    for reason in previous.findings.reasons:
        with suppress(LookupError, ValueError, TypeError):  # its demonstration is gone, or the problem has changed
            directions.append(subproblem.restore(reason["direction"], motions))
    return [direction for direction in directions if direction]


def _content(each: Demonstration) -> tuple[Any, ...]:
    arrays = (each.states, each.controls, np.zeros(0) if each.times is None else each.times)
    return (*(np.asarray(array, float).tobytes() for array in arrays), each.task, each.interrupted)


def _stated(document: Mapping[str, Any]) -> dict[str, Any]:
    options = {key: value for key, value in document.get("demonstrations", {}).items() if key != "files"}
    return {**document, "demonstrations": options}
