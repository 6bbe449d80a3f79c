"""Finds a demonstration that goes where the others show it to be unsafe. Left in, it would erase the constraint."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ....arrays import Floats
from ....model.volumes.box_sets import OUTWARD
from ....model.volumes.empty_boxes import blockers_of, swallowed, with_min_size
from ....problem.constraints.boxes import Boxes, BoxPrior
from ....problem.constraints.inequalities import Inequality
from . import curves, limits
from .best_fit import BestFit, Visited
from .boxes.candidates import empty_boxes, guess_gains
from .boxes.obstacles import core_of
from .boxes.search import Slot, best_among
from .residuals.explanation import Explanation, Shape
from .residuals.scatter import EVIDENT, SPREAD, scatter_of

_FEWEST = 3  # demonstrations: two must speak against the third
_CANDIDATES = 300


@dataclass(frozen=True)
class Violation:
    demonstration: int
    constraint: str
    depth: float  # in standard deviations of the noise


def worst_violation(fit: BestFit) -> Violation | None:
    found: list[Violation] = []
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


def _through_obstacles(fit: BestFit, constraint: Boxes) -> Iterator[Violation]:
    places, larger = fit.visited[constraint.name], fit.search.overfull(fit.best)
    deviation = scatter_of(larger).deviations[constraint.name]
    # A path straight through an obstacle leaves pieces that explain as much as the whole. That speaks against it only
    # where boxes are scarce, and if it does not lean on them as a path between two obstacles would.
    scarce = constraint.boxes is None or larger is not fit.best
    for shape in (each for each in fit.search.obstacles(fit.best) if each.constraint is constraint):
        slot = fit.search.slot_of(shape)
        leaning = np.array(fit.members)[fit.best.gains(shape) > EVIDENT * fit.scatter.unit / 2]
        for suspect, prior in _holding_back(shape.value, slot.prior, places, deviation):
            others, own = places.without([suspect]).points, places.points[places.owners == suspect]
            boxes = empty_boxes(others, prior, constraint.min_size, fit.budget, _CANDIDATES)
            wider, merging = replace(slot, candidates=boxes), scarce and suspect not in leaning
            if len(boxes) and (depth := _depth_in_obstacle(_rest(fit, suspect), shape, wider, own, merging)):
                yield Violation(suspect, constraint.name, depth)


def _holding_back(box: Floats, prior: BoxPrior, places: Visited, deviation: Floats) -> Iterator[tuple[int, BoxPrior]]:
    """Each demonstration that alone stops a side of the box's middle, and the ranges of the boxes that go past it."""
    sides, outer = box * OUTWARD, np.array([prior.lowest[0], prior.highest[1]]) * OUTWARD
    middle = sides - np.minimum(SPREAD * deviation, sides.sum(axis=0) / 2.5)
    reach = places.points[:, None] * OUTWARD
    beyond = reach >= middle
    alone = beyond.sum(axis=(1, 2)) == 1
    for end, axis in np.ndindex(box.shape):
        ahead = alone & beyond[:, end, axis] & (reach[:, end, axis] < outer[end, axis])
        if ahead.any():
            distances, owners = reach[ahead, end, axis], places.owners[ahead]
            suspect, least = int(owners[distances.argmin()]), middle.copy()
            least[end, axis] = distances.min() + SPREAD * deviation[axis]
            if distances[owners != suspect].min(initial=outer[end, axis]) > least[end, axis]:
                low, high = least * OUTWARD
                lowest = np.array([prior.lowest[0], np.maximum(prior.lowest[1], high)])
                yield suspect, BoxPrior("", lowest, np.array([np.minimum(prior.highest[0], low), prior.highest[1]]))


def _depth_in_obstacle(rest: Explanation, shape: Shape, slot: Slot, own: Floats, merging: bool) -> float:
    """How deep `own` points lie in the core of the box that the rest would have in place of `shape`, if any."""
    constraint, base = slot.constraint, rest.without(shape)
    guesses = guess_gains(base, constraint, slot.candidates).sum(axis=0)
    grown = best_among(base, slot, guesses)
    scatter = scatter_of(grown)
    believed = scatter.confirmed(constraint, rest.regrets - grown.regrets)
    reach = slot.candidates[:, 0].min(axis=0), slot.candidates[:, 1].max(axis=0)
    pieces = [each for each in base.shapes if each.constraint is constraint and _mostly_in(each.value, *reach)]
    if pieces and (believed or merging):
        whole = reduce(Explanation.without, pieces, base)
        merged = best_among(whole, slot, guess_gains(whole, constraint, slot.candidates).sum(axis=0))
        if merged.regret < rest.regret + scatter.tolerance(whole.regret - rest.regret) / 2:
            base, grown, believed = whole, merged, True
    if not (believed and scatter.confirmed(constraint, base.regrets - grown.regrets)):
        return 0.0
    core = core_of(base, slot, grown.shapes[-1].value[None], scatter, SPREAD)
    if core is None:
        return 0.0
    depth = (np.minimum(own - core[0], core[1] - own) / scatter.deviations[constraint.name]).min(axis=1).max()
    return SPREAD + float(depth) if depth > 0 else 0.0


def _mostly_in(box: Floats, low: Floats, high: Floats) -> bool:
    return bool((2 * (np.minimum(box[1], high) - np.maximum(box[0], low)) >= box[1] - box[0]).all())


def _past_limits(fit: BestFit, shape: Shape, constraint: Boxes) -> Iterator[Violation]:
    places, deviation = fit.visited[constraint.name], fit.scatter.deviations[constraint.name]
    prior = shape.prior or constraint.template
    for end, axis in np.ndindex(shape.value.shape):
        outward = OUTWARD[end, 0]
        suspect = int(places.owners[(outward * places.points[:, axis]).argmax()])
        tighter = limits.tightest(constraint, places.without([suspect]).points)
        reached = shape.value[end, axis]
        if outward * (reached - tighter.value[end, axis]) > SPREAD * deviation[axis]:
            rest = _rest(fit, suspect).without(shape).plus(tighter)
            bound = float((prior.lowest, prior.highest)[end][end, axis])
            limit = limits.farthest(rest, tighter, (end, axis), bound, scatter_of(rest), SPREAD)
            if (depth := outward * (reached - limit) / deviation[axis]) > 0:
                yield Violation(suspect, constraint.name, SPREAD + float(depth))


def _past_curve(fit: BestFit, constraint: Inequality) -> Iterator[Violation]:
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
                yield Violation(suspect, constraint.name, SPREAD + (rest.regret - rival.regret) / scatter.unit)
