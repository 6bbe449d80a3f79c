"""Learns a scene and looks hard for anything that contradicts its truth."""

import itertools
from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Floats
from ...budget import Budget
from ...errors import KktError
from ...learning.evidence.collection import Evidence
from ...learning.evidence.motions import prepare
from ...learning.learn import learn
from ...learning.optimal.counting import automatic, subproblem_for
from ...learning.optimal.exact import Exact
from ...learning.optimal.master.box_variables import BoxVariables
from ...learning.optimal.reuse import restored_directions
from ...learning.optimal.search import Search
from ...model.model import Model
from ...problem.constraints.boxes import Boxes
from ...problem.definition import build_problem
from ...verdict import Verdict
from .scene import Scene
from .scoring import sample_points


@dataclass
class Trial:
    faults: list[str] = field(default_factory=list)
    points: int = 0
    decided: int = 0  # by the model
    settled: float = 0.0  # estimated: the further points that the exact query decides
    complete: bool = True


def try_scene(scene: Scene, exact_queries: int = 0, time_limit: float | None = None) -> Trial:
    """`exact_queries` is how many unsure points of each constraint go to the solver."""
    trial, random = Trial(), np.random.default_rng(0)
    try:
        model = learn(scene.problem, time_limit=time_limit)
        counts = model.findings.box_counts
        if any(counts.get(name, np.inf) < scene.box_counts[name] for name in automatic(scene.problem)):
            scene = _with_true_counts(scene)  # "there are no more boxes" is false here, so nothing is promised
            model = learn(scene.problem, time_limit=time_limit)
    except KktError as error:
        return Trial([f"refused: {error}"])
    trial.complete = model.findings.complete
    if not truth_is_feasible(scene, model):
        trial.faults.append("the true parameters break a clause")
    for weight, true in zip(scene.problem.weights, scene.weights, strict=True):
        low, high = model.findings.weights.get(weight.name, (true, true))
        trial.faults += [f"the weight {weight.name} is outside its range"] * (not low <= true <= high)
    exact = Exact(model)
    for name in (None, *scene.problem.unknown):
        uniform = sample_points(scene, name, 2000, random)
        points = np.vstack([uniform, _near_the_boundary(scene, name, uniform)])
        verdicts = model.classify(points, name)
        if name is not None:
            unsure = np.flatnonzero(verdicts[: len(uniform)] == Verdict.UNSURE)
            asked = unsure[:exact_queries]
            verdicts[asked] = [exact.settle(points[index], name).verdict for index in asked]
            trial.points += len(uniform)
            trial.decided += len(uniform) - len(unsure)
            trial.settled += len(unsure) * np.count_nonzero(verdicts[asked]) / max(len(asked), 1)
        truth = scene.classify(points, name)
        for verdict in (Verdict.SAFE, Verdict.UNSAFE):
            if (wrong := (verdicts == verdict) & (truth != verdict)).any():
                trial.faults.append(f"{name or 'states'}: {wrong.sum()} wrongly {verdict}, such as {points[wrong][0]}")
    return trial


def truth_is_feasible(scene: Scene, model: Model) -> bool:
    """Whether the true parameters meet every clause that the model keeps."""
    problem = scene.problem
    evidence = Evidence(problem, [prepare(problem, index) for index in range(len(problem.demonstrations))])
    subproblem = subproblem_for(evidence, Budget())
    search = Search(evidence, subproblem, scene.box_counts, restored_directions(model, evidence, subproblem))
    pinned = []
    for name, variables in search.variables.items():
        truth = scene.truth[name]
        slack = 1e-7 * np.maximum(abs(truth), 1e-3)
        if isinstance(variables, BoxVariables):
            for box, (sides, room) in enumerate(zip(truth, slack * [[-1], [1]], strict=True)):
                pinned += [*variables.reaches(box, sides - room), *variables.stops(box, sides + room)]
        else:
            rows = [np.column_stack([slack - sign * truth, sign * np.eye(len(truth))]) for sign in (1, -1)]
            pinned.append(variables.part.condition(np.vstack(rows)))
    return search.propose(pinned) is not None


def _with_true_counts(scene: Scene) -> Scene:
    counted = {name: {"boxes": scene.box_counts[name]} for name in automatic(scene.problem)}
    unknown = {name: spec | counted.get(name, {}) for name, spec in scene.document["unknown"].items()}
    problem = build_problem({**scene.document, "unknown": unknown}, scene.problem.system.robot)
    return replace(scene, problem=problem.with_demonstrations(scene.demonstrations))


def _near_the_boundary(scene: Scene, name: str | None, points: Floats) -> Floats:
    """Where a wrong verdict would first show: just either side of the true boundary, and at the true corners."""
    safe = scene.clearance(points, name) >= 0
    count = min(int(safe.sum()), int((~safe).sum()), 200)
    inner, outer = points[safe][:count], points[~safe][:count]
    for _ in range(22 if count else 0):
        middle = (inner + outer) / 2
        good = (scene.clearance(middle, name) >= 0)[:, None]
        inner, outer = np.where(good, middle, inner), np.where(good, outer, middle)
    found = [inner, outer]
    if (
        name
        and isinstance(constraint := scene.problem.unknown[name], Boxes)
        and len(constraint.axes) == points.shape[1]
    ):
        shares = np.array(list(itertools.product((-1e-6, 1e-6, 0.5, 1 - 1e-6, 1 + 1e-6), repeat=points.shape[1])))
        found += [low + shares * (high - low) for low, high in scene.truth[name]]
    return np.vstack(found)
