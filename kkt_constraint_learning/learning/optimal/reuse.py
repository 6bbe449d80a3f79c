"""What an earlier model proved, for learning from more demonstrations and for exact queries."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Floats
from ...model.findings import Example
from ...model.model import Model
from ...problem.constraints.boxes import Boxes, BoxPrior
from ...problem.definition import Problem
from ...recordings.demonstration import Demonstration
from ..evidence.collection import Evidence
from ..evidence.motions import Motion
from .candidates import Balanced, Candidate, Direction, face_count
from .counting import automatic
from .master.box_variables import BoxVariables
from .search import Search
from .subproblem.interface import Subproblem
from .subproblem.stationarity import Stationarity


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


def resumed(previous: Model, evidence: Evidence, subproblem: Subproblem, directions: list[Direction]) -> Search | None:
    """The search behind a model that `still_holds`, as nearly as its findings give it; None if it learned nothing.

    The sides' ranges and the forces in its examples are believed, as the model's own verdicts are.
    """
    problem, findings = evidence.problem, previous.findings
    boxes = {name: each for name, each in problem.unknown.items() if isinstance(each, Boxes)}
    if not findings.examples or findings.box_counts.keys() != boxes.keys():
        return None
    counts = {name: findings.box_counts[name] for name in automatic(problem)}
    proved = {
        name: [_narrowed(box, each, findings.ranges[name]) for box in each.boxes or each.numbered(counts[name])]
        for name, each in boxes.items()
    }
    search = Search(evidence, subproblem, counts, directions, proved=proved)
    if isinstance(subproblem, Stationarity):
        for old, new in positions_in(problem, previous).items():
            motion = evidence.motions[new]
            for example in findings.examples:
                subproblem.restore_balance(motion, _balance(problem, motion, example, old))
    # An example holds neither the values that tie sides together nor its piece of the weights' prior.
    plain = all(isinstance(each, BoxVariables) and not each.linked for each in search.variables.values())
    if plain and len(subproblem.weights.pieces) == 1:
        found = ({name: np.array(each["parameters"][name]) for name in boxes} for each in findings.examples)
        search.offer(Candidate(each) for each in found if all(map(_in_range, each.values(), proved.values())))
    return search


def _narrowed(box: BoxPrior, constraint: Boxes, ranges: Mapping[str, list[float]]) -> BoxPrior:
    ends = np.array([ranges.get(f"{box.name}.{side}", [-np.inf, np.inf]) for side in constraint.sides])
    low, high = ends.T.reshape(2, *box.lowest.shape)
    return replace(box, lowest=np.maximum(box.lowest, low), highest=np.minimum(box.highest, high))


def _in_range(boxes: Floats, priors: Sequence[BoxPrior]) -> bool:
    return all(((p.lowest <= box) & (box <= p.highest)).all() for box, p in zip(boxes, priors, strict=True))


def _balance(problem: Problem, motion: Motion, example: Example, demonstration: int) -> Balanced:
    support: dict[str, list[int]] = {name: [] for name in problem.unknown}
    for contact in example["contacts"]:
        if contact["demonstration"] == demonstration:
            constraint = problem.unknown[contact["constraint"]]
            face = constraint.sides.index(contact["face"]) if isinstance(constraint, Boxes) else 0
            sites = np.flatnonzero(motion.rows == contact["row"]) * constraint.space.points + contact["point"]
            support[constraint.name] += (sites * face_count(constraint) + face).tolist()
    return Balanced(np.array(example["weights"]), {name: np.array(each, np.int64) for name, each in support.items()})


def _content(each: Demonstration) -> tuple[Any, ...]:
    arrays = (each.states, each.controls, np.zeros(0) if each.times is None else each.times)
    return (*(np.asarray(array, float).tobytes() for array in arrays), each.task, each.interrupted)


def _stated(document: Mapping[str, Any]) -> dict[str, Any]:
    options = {key: value for key, value in document.get("demonstrations", {}).items() if key != "files"}
    return {**document, "demonstrations": options}
