"""`noise: auto`: from people's takes to a model with the `estimated` guarantee."""

from dataclasses import replace
from typing import Any

from ...budget import Budget
from ...model.assumptions import assumptions_of
from ...model.findings import Findings, Fit
from ...model.model import Model
from ...model.regions import prior_region
from ...problem.definition import Problem, build_problem


def learn_from_people(problem: Problem, budget: Budget, previous: Model | None) -> Model:
    """Surroundings and constraints of a stated form are estimated apart; a state must satisfy both."""
    if not (problem.surroundings and problem.body):
        from .parametric.fitting import estimate

        return estimate(problem, budget)
    from .surroundings.estimation import estimate_surroundings

    shown = [index for index, take in enumerate(problem.demonstrations) if not take.free_space]
    share = 0.5 if problem.unknown and shown else 1.0
    with budget.part(0, share):
        around = estimate_surroundings(problem, problem.surroundings, problem.body, budget, previous)
    findings = Findings("estimated", "surroundings", True, assumptions_of(problem, {}))
    regions = {name: prior_region(constraint) for name, constraint in problem.unknown.items()}
    if problem.unknown and shown:
        from .parametric.fitting import estimate

        with budget.part(share, 1):
            stated = estimate(_without_surroundings(problem), budget)
        regions, findings = stated.regions, _renumbered(stated.findings, shown, findings, len(problem.demonstrations))
    findings = replace(
        findings,
        complete=findings.complete and around.complete,
        assumptions=[*findings.assumptions, *around.region.swept.notes],
        warnings=[*around.warnings, *findings.warnings],
        surroundings=around.findings,
    )
    budget.report("done", 1.0)
    return Model(problem, regions, findings, around.region)


def _without_surroundings(problem: Problem) -> Problem:
    """The constraints of a stated form, with the joints' path in place of the hand's."""

    def plain(node: Any) -> Any:
        if isinstance(node, dict) and "hand_path" in node:
            return {key: value for key, value in node.items() if key != "hand_path"} | {
                "squared_step": problem.system.states
            }
        if isinstance(node, dict):
            return {key: plain(value) for key, value in node.items() if key not in ("attached", "free_space")}
        return [plain(value) for value in node] if isinstance(node, list) else node

    document = plain(dict(problem.document))
    document["unknown"] = {name: problem.document["unknown"][name] for name in problem.unknown}
    document["demonstrations"] = {"noise": "auto", "sampling": "recorded", **document["demonstrations"]}
    takes = [take for take in problem.demonstrations if not take.free_space]
    return build_problem(document, problem.system.robot).with_demonstrations(takes)


def _renumbered(stated: Findings, shown: list[int], whole: Findings, count: int) -> Findings:
    """Findings about the takes `shown`, as findings about all `count`."""
    fits = dict(zip(shown, stated.fits, strict=False))
    return replace(
        stated,
        method=whole.method,
        assumptions=list(dict.fromkeys([*whole.assumptions, *stated.assumptions])),
        fits=[fits.get(index, Fit(distance=0.0, outlier=False)) for index in range(count)] if fits else [],
        reasons=[each | {"steps": [[shown[take], *rows] for take, *rows in each["steps"]]} for each in stated.reasons],
        examples=[
            each | {"contacts": [at | {"demonstration": shown[at["demonstration"]]} for at in each["contacts"]]}
            for each in stated.examples
        ],
    )
