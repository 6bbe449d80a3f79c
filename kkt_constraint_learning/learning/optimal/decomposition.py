"""Learning from optimal demonstrations, or from ones within a known noise of optimal."""

from collections.abc import Callable
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from ...arrays import Floats
from ...budget import Budget, OutOfTime
from ...errors import SolverFailure
from ...model.assumptions import assumptions_of, guarantee_of
from ...model.findings import Findings
from ...model.model import Model
from ...model.regions import AffineRegion, BoxRegion, Region, prior_region
from ...problem.definition import Problem
from ..evidence.collection import Evidence
from ..evidence.motions import prepare
from ..evidence.unseen import unseen_cover
from .bounds.covers import Covers
from .bounds.hulls import EmptyAfterAll, Hull
from .bounds.ranges import narrow_parameters, narrow_sides
from .bounds.weight_ranges import narrow_weights
from .counting import explains, fewest_boxes, subproblem_for
from .diagnosis import refuse_out_of_range, unexplained, warnings_about
from .master.box_variables import BoxVariables
from .reuse import only_appends, restored_directions, resumed, still_holds
from .search import Search
from .summary import findings_of

# Past a time limit or a stop. The last batch of proofs takes a fraction of this, and without it nothing is kept.
_SECONDS_TO_CONFIRM = 5.0
_SHARED_PRECISION = 1e-5  # of a shared parameter's range; it ties sides, so it is bounded as finely as they are
_LINEARISED, _EXPLAINED, _BOUNDED = 0.1, 0.4, 0.95  # shares of the time, for progress, as on the built-in scenes

# While a model lives, so does the search behind it, and one more demonstration continues from there.
_searches: WeakKeyDictionary[Model, Search] = WeakKeyDictionary()


def start_search(problem: Problem, budget: Budget, previous: Model | None, live: Search | None = None) -> Search:
    """A search that has seen one explanation, or proved that there is none. `live` is that of `previous`."""
    motions = list(live.evidence.motions) if live else []
    for index in range(len(motions), len(problem.demonstrations)):
        budget.check()
        budget.report("linearising the demonstrations", _LINEARISED * index / len(problem.demonstrations))
        motions.append(prepare(problem, index))
    evidence = Evidence(problem, motions)
    refuse_out_of_range(evidence)
    if live:
        live.budget.take_over(budget)
        live.extend(evidence)
    else:
        subproblem = subproblem_for(evidence, budget)
        directions = restored_directions(previous, evidence, subproblem)
        if previous and still_holds(previous, problem):
            live = resumed(previous, evidence, subproblem, directions)
        if not live:
            return fewest_boxes(evidence, subproblem, directions)
    budget.report("looking for an explanation", _LINEARISED)
    return live if explains(live) else fewest_boxes(evidence, live.subproblem, live.directions, live.counts)


def learn_by_decomposition(problem: Problem, budget: Budget, previous: Model | None) -> Model:
    live = _searches.pop(previous, None) if previous and only_appends(previous, problem) else None
    try:
        search = start_search(problem, budget, previous, live)
    except OutOfTime:
        # Too few boxes that are not yet refuted would give wrong verdicts, so nothing is said before an explanation.
        return _unlearned(problem, "Learning stopped before anything explained the demonstrations", "allow more time")
    if not search.seen:
        raise unexplained(search)
    first, stopped = search.seen[0], []
    weights = np.array([search.subproblem.weights.low, search.subproblem.weights.high])
    compilers = {
        name: Covers(search, each) if isinstance(each, BoxVariables) else Hull(search, each)
        for name, each in search.variables.items()
    }
    steps = _steps(search, compilers, weights)
    try:
        for done, (stage, step) in enumerate(steps):
            budget.check()
            budget.report(stage, _EXPLAINED + (_BOUNDED - _EXPLAINED) * done / len(steps))
            step()
    except OutOfTime:
        stopped = [f"Learning stopped early, while {stage}. The model is sound, but unsure of more than it need be."]
    except SolverFailure as failure:
        stopped = [f"While {stage}, {failure}. What was not yet proved is left unsure."]
    except EmptyAfterAll:
        raise unexplained(search) from None
    try:
        _confirm(search)
    except OutOfTime:
        return _unlearned(problem, "Learning stopped before its proofs were confirmed", "allow more time")
    except SolverFailure as failure:
        return _unlearned(problem, f"While confirming the proofs, {failure}", "please report this as a bug")
    regions = {name: _region(search, name, compiler) for name, compiler in compilers.items()}
    warnings = [*stopped, *warnings_about(search)]
    model = Model(problem, regions, findings_of(search, search.seen or [first], weights, warnings, not stopped))
    if not stopped:
        _searches[model] = search
    return model


def _steps(
    search: Search, compilers: dict[str, Covers | Hull], weights: Floats
) -> list[tuple[str, Callable[[], None]]]:
    """What matters most for `safe` comes first, in case time runs out."""
    steps: list[tuple[int, str, Callable[[], None]]] = [
        (0, "telling the boxes apart", partial(_break_symmetry, search)),
        (9, "bounding the cost weights", partial(narrow_weights, search, weights)),
    ]
    for name, compiler in compilers.items():
        boxes = search.variables[name]
        if isinstance(compiler, Hull):
            steps += [(1, f"bounding {name}", compiler.narrow), (4, f"refining {name}", compiler.refine)]
        elif isinstance(boxes, BoxVariables):
            keep_out = boxes.constraint.keep_out
            steps += [
                (2, f"bounding {name}", partial(narrow_sides, search, boxes, outward=False)),
                (3, f"bounding {name}", partial(narrow_sides, search, boxes, outward=True)),
                (4 if keep_out else 5, f"refining {name}", compiler.refine_may),
                (5 if keep_out else 4, f"refining {name}", compiler.refine_must),
            ]
            if boxes.linked:
                shared = range(len(boxes.linked.names))[len(boxes.sides) * len(boxes.sides[0]) :]
                steps += [
                    (
                        6,
                        f"bounding {name}",
                        partial(narrow_parameters, search, name, boxes.linked.part, shared, _SHARED_PRECISION),
                    )
                ]
    return [step[1:] for step in sorted(steps, key=lambda step: step[0])]


def _confirm(search: Search) -> None:
    search.budget.report("confirming the proofs", _BOUNDED)
    try:
        search.formula.sat.confirm()
    except OutOfTime:
        search.formula.sat.confirm(Budget(_SECONDS_TO_CONFIRM))


def _break_symmetry(search: Search) -> None:
    search.break_remaining_symmetry()
    if not search.seen and search.find() is None:
        raise SolverFailure("an explanation was lost by renaming its boxes")


def _region(search: Search, name: str, compiler: Covers | Hull) -> Region:
    variables = search.variables[name]
    if isinstance(compiler, Hull) and not isinstance(variables, BoxVariables):
        return AffineRegion(*compiler.polytope(), variables.constraint.slack)
    assert isinstance(compiler, Covers) and isinstance(variables, BoxVariables)
    constraint, may = variables.constraint, compiler.may()
    if constraint.unseen_boxes:
        may = np.concatenate([may, unseen_cover(constraint, variables.blockers)])
    return BoxRegion(constraint.keep_out, constraint.within, may, compiler.must())


def _unlearned(problem: Problem, cause: str, remedy: str) -> Model:
    regions = {name: prior_region(constraint) for name, constraint in problem.unknown.items()}
    warning = f"{cause}, so nothing was learned; {remedy}."
    findings = Findings(guarantee_of(problem), "decomposition", False, assumptions_of(problem, {}), [warning])
    return Model(problem, regions, findings)
