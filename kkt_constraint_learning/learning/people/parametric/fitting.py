"""`noise: auto`: from people's demonstrations to a model with the `estimated` guarantee."""

from dataclasses import replace
from functools import reduce

import numpy as np

from ....budget import Budget, OutOfTime
from ....errors import InputError, SolverFailure
from ....model.assumptions import assumptions_of
from ....model.findings import Findings, Fit
from ....model.model import Model
from ....model.regions import BoxRegion, Region, prior_region
from ....model.volumes.box_sets import outermost
from ....problem.constraints.boxes import Boxes
from ....problem.constraints.priors import NO_PRIOR
from ....problem.definition import Problem
from .best_fit import BestFit
from .boxes.blocking import blocking_boxes
from .boxes.candidates import empty_boxes
from .conclusions import Conclusions, conclude, either, least_clearance
from .reporting import examples_of, ranges_of, reasons_of
from .residuals.scatter import scatter_of
from .screening import SetAside, screened_fit
from .weights import other_weights

METHOD = "regret"
_MOST_UNSEEN = 6000


def estimate(problem: Problem, budget: Budget | None = None) -> Model:
    """Every constraint that explains the demonstrations about as well as the best does.

    If the budget ends first or a solver fails, the model claims only what the problem file states. Raises InputError
    for a form that cannot be estimated, and NoExplanation if the demonstrations break what is known.
    """
    budget = budget or Budget()
    _refuse_what_cannot_be_estimated(problem)
    try:
        return Model(problem, *_estimated(problem, budget))
    except OutOfTime:
        why = "Learning stopped early, so nothing was estimated; allow it more time."
    except (SolverFailure, np.linalg.LinAlgError) as failure:
        cause = failure if isinstance(failure, SolverFailure) else "a factorisation could not be computed"
        why = f"Nothing was estimated, since {cause}; check the units of the demonstrations and the cost."
    regions = {name: prior_region(constraint) for name, constraint in problem.unknown.items()}
    return Model(problem, regions, Findings("estimated", METHOD, False, assumptions_of(problem, {}), [why]))


def _refuse_what_cannot_be_estimated(problem: Problem) -> None:
    if not problem.demonstrations:
        raise InputError("demonstrations: there are none to learn from; give at least one file")
    for name, constraint in problem.unknown.items():
        if isinstance(constraint, Boxes) and not constraint.keep_out and len(constraint.boxes or ()) != 1:
            raise InputError(
                f"unknown.{name}: `noise: auto` estimates a keep_in constraint of one box only; "
                "set `boxes: 1`, describe what is forbidden with keep_out, or state a number for `noise`"
            )
        if not isinstance(constraint, Boxes) and constraint.slack.any():
            raise InputError(
                f"unknown.{name}: no person holds an equality exactly, so `noise: auto` cannot estimate one; "
                "write it as two inequalities with a parameter each, or state a number for `noise`"
            )


def _estimated(problem: Problem, budget: Budget) -> tuple[dict[str, Region], Findings]:
    with budget.part(0, 0.55):
        fit, aside = screened_fit(problem, budget)
    budget.report("finding what else fits", 0.55)
    others, weight_ranges = other_weights(fit)
    found, ends = [], np.linspace(0.6, 1, len(others) + 2).tolist()
    for weights, start, end in zip([None, *others], ends, ends[1:], strict=False):
        with budget.part(start, end):
            found.append(
                conclude(fit, blocking_boxes(fit)) if weights is None else conclude(fit.reweighted(weights), {})
            )
    fit = replace(fit, best=found[0].best)
    regions = {name: reduce(either, [each.regions[name] for each in found]) for name in problem.unknown}
    ranges = ranges_of(fit, found, regions)
    counts = {
        name: sum(shape.constraint is constraint for shape in fit.best.shapes)
        for name, constraint in problem.unknown.items()
        if isinstance(constraint, Boxes)
    }
    doubts, lone = _doubts(fit, found[0])
    outliers = lone | {index: f"{why}; it is set aside" for index, why in (aside.erratic | aside.unsafe).items()}
    warnings = [f"{problem.demonstrations[index].name} {why}." for index, why in sorted(outliers.items())]
    findings = Findings(
        guarantee="estimated",
        method=METHOD,
        complete=True,
        assumptions=[*assumptions_of(problem, {n: count for n, count in counts.items() if count}), *_clearances(fit)],
        warnings=[*warnings, *doubts, *_unleaned(fit), *_unused(problem)],
        ranges=ranges,
        weights={weight.name: ends for weight, ends in zip(problem.weights, weight_ranges.T.tolist(), strict=True)},
        box_counts=counts,
        fits=_fits(fit, set(outliers)),
        reasons=reasons_of(fit),
        examples=examples_of(fit, found[0]),
    )
    regions = {name: _with_unexplained_boxes(fit, aside, name, region) for name, region in regions.items()}
    budget.report("done", 1.0)
    return regions, findings


def _with_unexplained_boxes(fit: BestFit, aside: SetAside, name: str, region: Region) -> Region:
    """Adds the boxes that only an outlier asked for, and those that nobody went near."""
    constraint = fit.problem.unknown[name]
    if not (isinstance(constraint, Boxes) and isinstance(region, BoxRegion) and constraint.keep_out):
        return region
    parts = [region.may, *(shape.value[None] for shape in aside.suspected if shape.constraint is constraint)]
    if constraint.unseen_boxes or name in _without_evidence(fit):
        points = fit.visited[name].points
        parts.append(empty_boxes(points, constraint.template, constraint.min_size, fit.budget, _MOST_UNSEEN))
    return replace(region, may=outermost(np.concatenate(parts)))


def _without_evidence(fit: BestFit) -> list[str]:
    """Obstacles of which `boxes: auto` found none. To assume that there are no more would call everything safe."""
    shown = {shape.constraint.name for shape in fit.best.shapes}
    return [name for name, each in fit.problem.unknown.items() if isinstance(each, Boxes) and name not in shown]


def _unleaned(fit: BestFit) -> list[str]:
    return [
        f"{name}: no demonstration evidently goes round anything, so at most what they swept is safe."
        for name in _without_evidence(fit)
    ]


def _clearances(fit: BestFit) -> list[str]:
    return [
        f"{name}: people keep clear; a state up to {least_clearance(fit, name).max():.2g} nearer to a box than the "
        "closest demonstration counts as safe."
        for name in dict.fromkeys(shape.constraint.name for shape in fit.search.obstacles(fit.best))
    ]


def _fits(fit: BestFit, outliers: set[int]) -> list[Fit]:
    distances = np.zeros(len(fit.problem.demonstrations))
    distances[list(fit.members)] = fit.scatter.distances
    if apart := sorted(outliers - set(fit.members)):
        distances[apart] = scatter_of(fit.held(fit.weights, apart)).distances
    return [{"distance": distance, "outlier": index in outliers} for index, distance in enumerate(distances.tolist())]


def _doubts(fit: BestFit, found: Conclusions) -> tuple[list[str], dict[int, str]]:
    """Warnings about the stated number of boxes, and the demonstrations that ask for a box of their own."""
    crowded = dict.fromkeys(each.shape.constraint.name for each in found.surplus)
    warnings = [
        f"{name}: the demonstrations suggest more boxes than are stated, so those places are unsure; "
        "add a box, or set `boxes: auto`."
        for name in crowded
    ]
    lone = {}
    for obstacle in (*found.obstacles, *found.surplus) if len(fit.members) > 2 else ():
        constraint = obstacle.shape.constraint
        uncounted = constraint.name in crowded or (isinstance(constraint, Boxes) and constraint.boxes is None)
        if (
            uncounted
            and not fit.scatter.confirmed(constraint, obstacle.gains)
            and fit.scatter.evident(constraint, obstacle.gains.max(keepdims=True))
        ):
            lone[fit.members[int(obstacle.gains.argmax())]] = (
                f"goes round something in {constraint.name} that no other demonstration shows; "
                "that place is unsure until another does"
            )
    return warnings, lone


def _unused(problem: Problem) -> list[str]:
    """Leaving out what is known only widens the search, but the user should know."""
    names = ["weight_prior"] if problem.weight_prior != NO_PRIOR else []
    for name, constraint in problem.unknown.items():
        boxes = (constraint.boxes or (constraint.template,)) if isinstance(constraint, Boxes) else ()
        if constraint.prior != NO_PRIOR or any(box.links for box in boxes):
            names.append(name)
    return [f"{name}: `noise: auto` uses each value's own range only, not relations between values." for name in names]
