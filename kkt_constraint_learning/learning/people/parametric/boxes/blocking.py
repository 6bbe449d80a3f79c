"""Boxes that are in the way of the cheaper paths, whether or not the best fit needs them.

This is the evidence that surroundings are learned from, with the stated boxes as the prior. It does not ask where a
path turns, so it still holds where the stated cost is wrong and the best fit lies beside the real thing.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from .....arrays import Bools, Floats, Ints
from .....problem.constraints.boxes import Boxes, BoxPrior
from ...cheaper import PATHS, bundles_of, log_likelihoods
from ..best_fit import BestFit
from ..residuals.explanation import Explanation

NEAR = 3.0  # layouts within this log-likelihood of the best are as good as it
# `boxes: auto` counts one more box while it blocks most cheaper paths of a move that the others leave mostly open.
MOSTLY_OPEN, MOSTLY_BLOCKED = 0.4, 0.8
LEAST_GAIN = 1.0  # a counted box adds this log-likelihood; unlike a stated one, it cannot be just anywhere
_HAND = 0.9  # points that travel this share of the farthest one's way are the hand
_SWEEPS = 6

Paths = NDArray[np.uint32]  # (boxes, moves): which cheaper paths each box blocks


def blocking_boxes(fit: BestFit) -> dict[BoxPrior, list[Floats]]:
    """For each slot, the boxes (n, 2, axes) that may be in it, under the stated cost and under the hand's path."""
    every = [slot for slot in (*fit.search.counted, *fit.search.open) if not slot.constraint.unseen_boxes]
    kept: dict[BoxPrior, list[Floats]] = {slot.prior: [] for slot in every}
    for constraint in dict.fromkeys(slot.constraint for slot in every):
        slots = [slot for slot in every if slot.constraint is constraint]
        for bundles in _cheaper_paths(fit, constraint):
            fit.budget.check()
            kinds = {id(slot.candidates): slot.candidates for slot in slots}
            blocked = {kind: _blocked(candidates, bundles) for kind, candidates in kinds.items()}
            filled = slots if constraint.boxes else slots * _needed_count(*blocked.values())
            own = [blocked[id(slot.candidates)] for slot in filled]
            chosen = _in_good_layouts(own, 0.0 if constraint.boxes else LEAST_GAIN) if own else []
            for slot, each in zip(filled, chosen, strict=True):
                kept[slot.prior].append(slot.candidates[each])
    return kept


def _cheaper_paths(fit: BestFit, constraint: Boxes) -> list[list[Floats]]:
    """For each cost and each demonstration, (PATHS, samples, axes)."""
    bare = reduce(Explanation.without, fit.search.obstacles(fit.best), fit.best)
    traces = [each.traces[constraint.name] for each in bare.trial.responses]
    shape = (-1, constraint.space.points, len(constraint.axes))
    tracks = [trace.values.reshape(shape) for trace in traces]
    changes = [best.shift(trace).reshape(shape) for best, trace in zip(bare.shortcuts, traces, strict=True)]
    costs = [(tracks, changes)]
    if constraint.space.kind in ("body_points", "position") and fit.problem.system.robot:
        travels = sum(np.linalg.norm(np.diff(track, axis=0), axis=2).sum(axis=0) for track in tracks)
        hands = [track[:, travels >= _HAND * np.max(travels)] for track in tracks]
        costs.append((hands, [np.linspace(hand[0], hand[-1], len(hand)) - hand for hand in hands]))
    return [[paths.reshape(PATHS, -1, shape[-1]) for paths in bundles_of(*cost)] for cost in costs]


def _blocked(boxes: Floats, bundles: Sequence[Floats]) -> Paths:
    """Each side's test is made once for each of its values, and kept as bits."""
    found = np.zeros((len(boxes), len(bundles)), np.uint32)
    sides = [np.unique(column, return_inverse=True) for column in boxes.reshape(len(boxes), -1).T]
    width = boxes.shape[2]
    for move, paths in enumerate(bundles):
        inside = np.full((len(boxes), PATHS, -(-paths.shape[1] // 8)), 255, np.uint8)
        for side, (values, which) in enumerate(sides):
            compare = np.greater if side < width else np.less
            column = paths[..., side % width].astype(np.float32, order="C")
            inside &= np.packbits(compare(column, values.astype(np.float32)[:, None, None]), axis=2)[which]
        found[:, move] = np.packbits(inside.any(axis=2), axis=1).view(np.uint32)[:, 0]
    return found


def _counts(paths: Paths) -> Ints:
    return np.asarray(np.unpackbits(np.ascontiguousarray(paths)[..., None].view(np.uint8), axis=-1).sum(axis=-1))


def _scores(paths: Paths) -> Floats:
    return np.asarray(log_likelihoods()[_counts(paths)].sum(axis=-1))


def _needed_count(candidates: Paths) -> int:
    blocked, count = np.zeros_like(candidates[0]), 0
    while True:
        joined = candidates | blocked
        needed = ((_counts(blocked) < MOSTLY_OPEN * PATHS) & (_counts(joined) > MOSTLY_BLOCKED * PATHS)).any(axis=1)
        if not needed.any():
            return count
        blocked, count = joined[needed][_scores(joined[needed]).argmax()], count + 1


def _in_good_layouts(slots: Sequence[Paths], least_gain: float = 0.0) -> list[Bools]:
    """For each slot, its candidates that are in some layout near the best. Gibbs sampling finds the layouts."""
    random = np.random.default_rng(0)
    held = np.zeros((len(slots), slots[0].shape[1]), np.uint32)
    best = [np.full(len(each), -np.inf) for each in slots]
    for _ in range(_SWEEPS):
        for place, candidates in enumerate(slots):
            held[place] = 0
            others = np.bitwise_or.reduce(held)
            scores = _scores(candidates | others)
            best[place] = np.maximum(best[place], np.where(scores >= _scores(others) + least_gain, scores, -np.inf))
            held[place] = candidates[(scores + random.gumbel(size=len(scores))).argmax()]
    least = max(each.max() for each in best) - NEAR
    return [np.isfinite(each) & (each >= least) for each in best]
