"""Boxes that are in the way of the cheaper paths, whether or not the best fit needs them.

This is the evidence that surroundings are learned from, with the stated boxes as the prior. It does not ask where a
path turns, so it still holds where the stated cost is wrong and the best fit lies beside the real thing.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from ....arrays import Bools, Floats
from ....problem.constraints.boxes import Boxes
from ..cheaper import PATHS, bundles_of, log_likelihoods
from .best_fit import BestFit
from .explanation import Explanation

NEAR = 3.0  # layouts within this log-likelihood of the best are as good as it
EVIDENT = 3.0  # the log-likelihood that a box of `boxes: auto` must add alone; one wholly blocked move gives that
_HAND = 0.9  # points that travel this share of the farthest one's way are the hand
_SWEEPS = 6

Paths = NDArray[np.uint32]  # (boxes, moves): which cheaper paths each box blocks


def blocking_boxes(fit: BestFit, constraint: Boxes) -> Floats:
    """The boxes (n, 2, axes) that may be there, under the stated cost and under the hand's path length."""
    slots = [slot for slot in (*fit.search.counted, *fit.search.open) if slot.constraint is constraint]
    kept = [np.zeros((0, 2, len(constraint.axes)))]
    for bundles in _cheaper_paths(fit, constraint) if slots else ():
        fit.budget.check()
        blocked = {id(slot.candidates): _blocked(slot.candidates, bundles) for slot in slots}
        own = [blocked[id(slot.candidates)] for slot in slots]
        chosen = _in_good_layouts(own) if constraint.boxes else [_score(own[0]) > EVIDENT]
        kept += [slot.candidates[each] for slot, each in zip(slots, chosen, strict=True)]
    return np.concatenate(kept)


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
        inside = np.uint8(255)
        for side, (values, which) in enumerate(sides):
            compare = np.greater if side < width else np.less
            column = paths[..., side % width].astype(np.float32, order="C")
            inside = inside & np.packbits(compare(column, values.astype(np.float32)[:, None, None]), axis=2)[which]
        found[:, move] = np.packbits(inside.any(axis=2), axis=1).view(np.uint32)[:, 0]
    return found


def _score(paths: Paths) -> Floats:
    counts = np.unpackbits(np.ascontiguousarray(paths)[..., None].view(np.uint8), axis=-1).sum(axis=-1)
    return np.asarray(log_likelihoods()[counts].sum(axis=-1))


def _in_good_layouts(slots: Sequence[Paths]) -> list[Bools]:
    """For each slot, its candidates that are in some layout near the best. Gibbs sampling finds the layouts."""
    random = np.random.default_rng(0)
    held = np.zeros((len(slots), slots[0].shape[1]), np.uint32)
    best = [np.full(len(each), -np.inf) for each in slots]
    for _ in range(_SWEEPS):
        for place, candidates in enumerate(slots):
            held[place] = 0
            scores = _score(candidates | np.bitwise_or.reduce(held))
            best[place] = np.maximum(best[place], scores)
            held[place] = candidates[(scores + random.gumbel(size=len(scores))).argmax()]
    least = max(each.max() for each in best) - NEAR
    return [each >= least for each in best]
