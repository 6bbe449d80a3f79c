"""Finds a demonstration that goes where the others show it to be unsafe. Left in, it would erase the constraint."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats
from ..feasible.empty_boxes import OUTWARD, blockers_of, swallowed, with_min_size
from ..problem.boxes import Boxes, BoxPrior
from ..problem.inequalities import Inequality
from . import curves, limits
from .best_fit import BestFit, Visited
from .candidates import empty_boxes, guess_gains
from .explanation import Explanation, Shape
from .obstacles import core_of
from .scatter import EVIDENT, SPREAD, scatter_of
from .search import Slot, best_among

_FEWEST = 3  # demonstrations: two must speak against the third
_COARSE = 200


@dataclass(frozen=True)
class Trespass:
    demonstration: int
    constraint: str
    depth: float  # in wobbles


def worst_trespass(fit: BestFit) -> Trespass | None:
    found: list[Trespass] = []
    for name, constraint in fit.problem.unknown.items() if len(fit.members) >= _FEWEST else ():
        if isinstance(constraint, Inequality):
            found += _past_curve(fit, constraint)
        elif constraint.keep_out:
            found += _through_obstacles(fit, constraint)
        else:
            found += _past_limits(fit, fit.shape_of(name), constraint)
    return max(found, key=lambda each: each.depth, default=None)


def breaking_what_is_known(constraint: Boxes, places: Visited) -> list[int]:
    """The demonstrations that break the constraint wherever its unknown sides lie."""
    broken = np.zeros(len(places.points), dtype=bool)
    spare = 0.01 * np.ptp(places.points, axis=0)  # a graze is the sensor's error
    for prior in constraint.boxes or ():
        if constraint.keep_out:
            lowest, highest = with_min_size(prior.lowest, prior.highest, constraint.min_size)
            broken |= swallowed(np.array([highest[0], lowest[1]]), blockers_of(places.points, spare))
        else:
            broken |= ((places.points < prior.lowest[0] - spare) | (places.points > prior.highest[1] + spare)).any(
                axis=1
            )
    return np.unique(places.owners[broken]).tolist()


def _rest(fit: BestFit, suspect: int) -> Explanation:
    """The best explanation, for the other demonstrations."""
    best, kept = fit.best, [place for place, member in enumerate(fit.members) if member != suspect]
    trial = replace(best.trial, responses=[best.trial.responses[place] for place in kept])
    return Explanation(trial, best.shapes, [best.walls[p] for p in kept], [best.shortcuts[p] for p in kept])


def _through_obstacles(fit: BestFit, constraint: Boxes) -> Iterator[Trespass]:
    places, wobble = fit.visited[constraint.name], fit.scatter.wobbles[constraint.name]
    shapes = [shape for shape in fit.search.obstacles(fit.best) if shape.constraint is constraint]
    blockers = blockers_of(places.points, 0)
    # A path straight through an obstacle leaves two halves that explain as much as the whole. That speaks against it
    # only where boxes are scarce, and if it does not lean on them as a path between two obstacles would.
    scarce = constraint.boxes is None or len(fit.search.overfull(fit.best).shapes) > len(fit.best.shapes)
    for shape in shapes:
        slot, gains = fit.search.slot_of(shape), fit.best.gains(shape)
        leaning = np.array(fit.members)[gains > EVIDENT * fit.scatter.unit / 2]
        touching = swallowed(shape.value + OUTWARD * 1e-6 * wobble, blockers)
        for suspect in np.unique(places.owners[touching]).tolist():
            own = places.owners == suspect
            if not _holds_back(shape.value, slot.prior, blockers[~own], wobble):
                continue
            rest, merging = _rest(fit, suspect), scarce and suspect not in leaning
            if depth := _depth_in_obstacle(rest, shape, slot, places.points[~own], places.points[own], merging):
                yield Trespass(suspect, constraint.name, depth)


def _holds_back(box: Floats, prior: BoxPrior, others: Floats, wobble: Floats) -> bool:
    """Whether a side of the box, drawn in a little, could go on much further among the other demonstrations."""
    outer, drawn = np.array([prior.lowest[0], prior.highest[1]]), np.minimum(2 * wobble, (box[1] - box[0]) / 3)
    for end, axis in np.ndindex(box.shape):
        probe = box - OUTWARD * drawn
        probe[end, axis] = box[end, axis] + OUTWARD[end, 0] * SPREAD * wobble[axis]
        if outer[0, axis] < probe[end, axis] < outer[1, axis] and not swallowed(probe, others).any():
            return True
    return False


def _depth_in_obstacle(
    rest: Explanation, shape: Shape, slot: Slot, points: Floats, own: Floats, merging: bool
) -> float:
    """How deep `own` points lie in the core of the box that the rest would have in place of `shape`."""
    constraint, budget, base = slot.constraint, rest.trial.budget, rest.without(shape)
    coarse = empty_boxes(points, slot.prior, constraint.min_size, budget, _COARSE)
    if not len(coarse):
        return 0.0
    guesses = guess_gains(base, constraint.name, coarse).sum(axis=0)
    outer = coarse[np.argmax(guesses + 1e-3 * guesses.max() * _holds(coarse, shape.value))]
    wobble = scatter_of(rest).wobbles[constraint.name]
    if _depths(outer, own, wobble).max() < 1:
        return 0.0
    inside = BoxPrior("", np.maximum(slot.prior.lowest, outer[0]), np.minimum(slot.prior.highest, outer[1]))
    fine = replace(slot, candidates=empty_boxes(points, inside, constraint.min_size, budget, _COARSE))
    if not len(fine.candidates):
        return 0.0
    grown = best_among(base, fine, guess_gains(base, constraint.name, fine.candidates).sum(axis=0))
    box, scatter = grown.shapes[-1], scatter_of(grown)
    halves = [each for each in base.shapes if each.constraint is constraint and _overlap(each.value, box.value)]
    for half in halves:
        base = base.without(half)
    gains = base.regrets - (base.plus(box) if halves else grown).regrets
    better = scatter.confirmed(constraint, rest.regrets - grown.regrets)
    simpler = merging and bool(halves) and base.regret - gains.sum() < rest.regret + scatter.tolerance(0)
    if not scatter.confirmed(constraint, gains) or not (better or simpler):
        return 0.0
    core = core_of(base, slot, box.value[None], scatter, SPREAD)
    depth = -1.0 if core is None else _depths(core, own, scatter.wobbles[constraint.name]).max()
    return SPREAD + depth if depth > 0 else 0.0


def _depths(box: Floats, points: Floats, wobble: Floats) -> Floats:
    return np.asarray((np.minimum(points - box[0], box[1] - points) / np.maximum(wobble, 1e-12)).min(axis=1))


def _holds(boxes: Floats, box: Floats) -> Floats:
    return np.asarray((boxes * OUTWARD >= box * OUTWARD).all(axis=(1, 2)), dtype=float)


def _overlap(box: Floats, other: Floats) -> bool:
    return bool((np.minimum(box[1], other[1]) > np.maximum(box[0], other[0])).all())


def _past_limits(fit: BestFit, shape: Shape, constraint: Boxes) -> Iterator[Trespass]:
    places, wobble = fit.visited[constraint.name], fit.scatter.wobbles[constraint.name]
    prior = shape.prior or constraint.template
    for end, axis in np.ndindex(shape.value.shape):
        outward = OUTWARD[end, 0]
        suspect = int(places.owners[(outward * places.points[:, axis]).argmax()])
        tighter = limits.tightest(constraint, places.without([suspect]).points)
        reached = shape.value[end, axis]
        if outward * (reached - tighter.value[end, axis]) > SPREAD * wobble[axis]:
            rest = _rest(fit, suspect).without(shape).plus(tighter)
            bound = (prior.lowest, prior.highest)[end][end, axis]
            limit = limits.farthest(rest, tighter, (end, axis), bound, scatter_of(rest), SPREAD)
            if (depth := outward * (reached - limit) / wobble[axis]) > 0:
                yield Trespass(suspect, constraint.name, SPREAD + float(depth))


def _past_curve(fit: BestFit, constraint: Inequality) -> Iterator[Trespass]:
    places, shape = fit.visited[constraint.name], fit.shape_of(constraint.name)
    closest = places.owners[np.argsort(places.points @ np.r_[1, shape.value])].tolist()
    for suspect in list(dict.fromkeys(closest))[: len(shape.value)]:
        rest, allowed = _rest(fit, suspect), curves.Allowed.by(constraint, places.without([suspect]).points)
        rival = curves.fitted(rest.without(shape), allowed)
        scatter = scatter_of(rival)
        if scatter.confirmed(constraint, rest.regrets - rival.regrets):
            region = curves.region_of(rival, rival.shapes[-1], allowed, scatter)
            own = places.points[places.owners == suspect]
            if (replace(region, slack=np.zeros(1)).margins(own)[1] < 0).any():
                yield Trespass(suspect, constraint.name, SPREAD + (rest.regret - rival.regret) / scatter.unit)
