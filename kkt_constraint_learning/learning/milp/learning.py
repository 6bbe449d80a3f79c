"""`kkt learn --method paper`."""

from collections.abc import Mapping
from dataclasses import replace

from ...budget import Budget, OutOfTime
from ...errors import SolverFailure
from ...model.assumptions import assumptions_of
from ...model.findings import Example, Findings
from ...model.model import Model
from ...model.regions import prior_region
from ...problem.definition import Problem
from .explanations import Explanations
from .formulation import Formulation
from .growth import first_solution
from .observations import is_optimal
from .program import Affine
from .ranges import Narrowing
from .scip import NAME, settled
from .unknowns import BoxVariables

NEAR_BIG_M = 0.5  # a solution that needs this share of the bound suggests that others were cut off
BEST_FIT = (
    "on recorded or noisy demonstrations the method `paper` gives a best fit, which can call part of an obstacle "
    "safe; for a real robot, use the default method"
)


def learn_by_milp(problem: Problem, budget: Budget, big_m: float | None = None) -> Model:
    """Learn with the paper's own program. `big_m` bounds the unknown constraints' multipliers.

    What the budget or a failure of SCIP leaves unproved is `unsure`. Raises NoExplanation if there is no solution.
    """
    findings = _blank_findings(problem)
    budget.report("finding a first solution", 0.0)
    try:
        formulation = first_solution(problem, budget, big_m)
    except (OutOfTime, SolverFailure) as error:
        return unproved_model(problem, findings, str(error) or "learning stopped before it found an explanation")
    weights = {weight.name: formulation.weights[index] for index, weight in enumerate(problem.weights)}
    narrowing = Narrowing(formulation, budget, len(weights) + sum(len(v.named) for v in formulation.unknown.values()))
    model = narrowed_model(narrowing, findings, weights)
    if narrowing.is_refuted():
        return model
    warnings = _big_m_warnings(formulation) + ([] if is_optimal(problem) else [BEST_FIT])
    bounded = f"No unknown constraint pushes with a multiplier above {formulation.big_m:g} (the big-M)."
    findings = replace(
        model.findings,
        assumptions=[*model.assumptions, bounded],
        warnings=model.findings.warnings + warnings,
        examples=[_example(formulation)],
    )
    return Model(problem, model.regions, findings)


def narrowed_model(narrowing: Narrowing, findings: Findings, weights: Mapping[str, Affine]) -> Model:
    """Bounds every parameter, then the weights. Keeps the method, guarantee and first assumption of `findings`."""
    explanations = narrowing.explanations
    found = {name: narrowing.region(name) for name in explanations.unknown}
    weight_ranges = narrowing.ranges(weights)
    if narrowing.is_refuted():
        return unproved_model(explanations.problem, findings, "SCIP contradicted itself")
    warnings = []
    if not narrowing.complete:
        cause = "SCIP failed on some parameters" if narrowing.failed else "learning stopped early"
        warnings.append(f"{cause}, so some ranges are wider than need be")
    counts = _box_counts(explanations)
    findings = replace(
        findings,
        complete=narrowing.complete,
        solver=NAME,
        assumptions=[*findings.assumptions[:1], *assumptions_of(explanations.problem, counts)[1:]],
        warnings=warnings,
        ranges={name: ranges for name, (_, ranges) in found.items()},
        weights=weight_ranges,
        box_counts=counts,
    )
    return Model(explanations.problem, {name: region for name, (region, _) in found.items()}, findings)


def unproved_model(problem: Problem, findings: Findings, cause: str) -> Model:
    """A model that knows only what the problem file says."""
    warning = f"{cause}; nothing was learned"
    regions = {name: prior_region(constraint) for name, constraint in problem.unknown.items()}
    return Model(problem, regions, replace(findings, complete=False, warnings=[warning]))


def _blank_findings(problem: Problem) -> Findings:
    if is_optimal(problem):
        return Findings("exact", "paper", False, assumptions_of(problem, {}))
    fit = "The demonstrations are safe and roughly optimal. Verdicts are a best fit to the KKT conditions, no proof."
    return Findings("estimated", "paper", False, [fit, *assumptions_of(problem, {})[1:]])


def _box_counts(explanations: Explanations) -> dict[str, int]:
    return {name: len(each.boxes) for name, each in explanations.unknown.items() if isinstance(each, BoxVariables)}


def _example(formulation: Formulation) -> Example:
    values = formulation.witnesses[0]
    # Opposite forces can cancel, and would show as contacts.
    gentlest = settled(formulation.milp, values, formulation.force_columns().sum())
    values = values if gentlest is None else gentlest
    return Example(
        parameters={name: each.at(values).tolist() for name, each in formulation.unknown.items()},
        weights=formulation.weights.at(values).tolist(),
        contacts=formulation.contacts(values),
    )


def _big_m_warnings(formulation: Formulation) -> list[str]:
    """Warns of a solution that needs a force near the bound: others may need more, and have been cut off."""
    forces, near = formulation.force_columns(), NEAR_BIG_M * formulation.big_m
    for values in formulation.witnesses:
        if forces.at(values).max(initial=0) > near:
            gentlest = settled(formulation.milp, values, forces.sum())
            if (needed := forces.at(values if gentlest is None else gentlest).max()) > near:
                return [
                    f"a solution needs a multiplier of {needed:.3g}, near the big-M of {formulation.big_m:g}, "
                    "so the true constraint may have been cut off; raise --big-m"
                ]
    return []
