"""What is still open about a constraint, and the chance that a demonstration near a given path would settle it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...arrays import Bools, Floats
from ...model.model import Model
from ...model.regions import BoxRegion, inside
from ...problem.constraints.boxes import Boxes
from ...problem.definition import Unknown
from ...verdict import Verdict
from ..explanations.tracks import depths
from .detours import touched_sides
from .guesses import GUESSES, Guesser, Obstacle, swallowed
from .sampling import locate

PROBES = 500
STRAYS = 200
# With `boxes: auto` nothing unsure marks a box that nobody has met, so sweeping the whole space is given this worth.
SWEEP_WORTH = 1.0


@dataclass(frozen=True, eq=False)
class Questions:
    constraint: Unknown
    purpose: str
    worth: Floats  # (questions,): the share of the sampled states that each stands for
    chances: Callable[[Floats], Floats]  # paths (n, rows, points, coordinates) -> (n, questions)
    lost_box: bool = False  # a box must exist but could be anywhere: next to nothing is safe until it is met


def open_questions(model: Model, constraint: Unknown, states: Floats, random: np.random.Generator) -> list[Questions]:
    """`states` sample where the robot works."""
    points = locate(model.problem, constraint, states)
    verdicts = model.classify(points.reshape(-1, points.shape[-1]), constraint.name).reshape(points.shape[:2])
    unsure = (verdicts == Verdict.UNSURE) & np.isfinite(points).all(axis=-1)
    if isinstance(constraint, Boxes) and constraint.keep_out:
        unsure &= inside(constraint.within[None], points @ constraint.normals.T)
    unsure &= ~(verdicts == Verdict.UNSAFE).any(axis=1, keepdims=True)
    probes = random.permutation(points[unsure])[:PROBES]
    share = float(unsure.any(axis=1).mean())
    worth = np.full(len(probes), share / max(len(probes), 1))
    region = model.regions[constraint.name]
    if (
        isinstance(constraint, Boxes)
        and isinstance(region, BoxRegion)
        and not region.keep_out
        and len(region.must) == 1
    ):
        chances = partial(_widens, constraint, region.must[0], probes @ constraint.normals.T)
        return [Questions(constraint, "pushes against its limits", worth, chances)] if share else []
    if not (isinstance(constraint, Boxes) and constraint.keep_out and len(constraint.axes) > 1):
        chances = partial(_passes_near, model, constraint, probes)
        return [Questions(constraint, "crosses its unsure region", worth, chances)] if share else []
    guesser = Guesser(model, constraint, probes @ constraint.normals.T, random)
    groupings = guesser.groupings()
    chances = partial(_settles, constraint, groupings, probes @ constraint.normals.T)
    lost = float(np.mean([None in grouping for grouping in groupings]))
    worth *= 1 - 0.8 * lost  # until the lost box is met, only the unsafe side of another's extent is gained
    questions = [Questions(constraint, "tests how far a box extends", worth, chances)] if share else []

    free = random.permutation(points[(verdicts != Verdict.UNSAFE) & np.isfinite(points).all(axis=-1)])[:STRAYS]
    if constraint.unseen_boxes and share:
        strays = guesser.strays(probes[:STRAYS] @ constraint.normals.T, np.array(constraint.min_size))
        each = share / min(len(probes), STRAYS)
    elif len(free) and (lost or constraint.boxes is None):
        places = free @ constraint.normals.T
        sizes = np.maximum(random.uniform(0.1, 0.25, places.shape) * np.ptp(places, axis=0), constraint.min_size)
        strays = guesser.strays(places, sizes)
        each = SWEEP_WORTH / len(places) if constraint.boxes is None else lost * share / max(len(strays), 1)
    else:
        return questions
    worth, chances = np.full(len(strays), each), partial(_meets, constraint, strays)
    return [*questions, Questions(constraint, "looks for a box where nobody went", worth, chances, lost == 1)]


def _passes_near(model: Model, constraint: Unknown, probes: Floats, paths: Floats) -> Floats:
    """For any form of constraint: an even chance for the probes near where a path is unsure."""
    points = paths.reshape(len(paths), -1, paths.shape[-1])
    unsure = (
        model.classify(points.reshape(-1, paths.shape[-1]), constraint.name).reshape(len(paths), -1) == Verdict.UNSURE
    )
    scale = 0.2 * np.maximum(np.ptp(probes, axis=0), 1e-9)
    chances = np.zeros((len(paths), len(probes)))
    for index in np.flatnonzero(unsure.any(axis=1)):
        crossed = points[index, unsure[index]]
        gaps = (crossed[:: 1 + len(crossed) // 12, None] - probes) / scale
        chances[index] = 0.5 * np.exp(-np.nan_to_num((gaps**2).sum(axis=-1), nan=np.inf).min(axis=0))
    return chances


def _widens(constraint: Boxes, safe: Floats, probes: Floats, paths: Floats) -> Floats:
    """A path that leaves the one safe box either widens it, or is turned back and so shows the limit."""
    features = np.nan_to_num(paths @ constraint.normals.T).reshape(len(paths), -1, len(constraint.axes))
    widened = np.stack([np.minimum(features.min(axis=1), safe[0]), np.maximum(features.max(axis=1), safe[1])], axis=1)
    return np.where(_contain(widened, probes), 0.8, 0.0)


def _meets(constraint: Boxes, strays: Floats, paths: Floats) -> Floats:
    features = paths[:, :, :: 1 + paths.shape[2] // 6] @ constraint.normals.T
    hits = [(depths(box, features) > 0).any(axis=(1, 2)) for box in strays]
    return np.array(hits, dtype=float).reshape(len(strays), len(paths)).T


def _settles(
    constraint: Boxes, groupings: Sequence[Sequence[Obstacle | None]], probes: Floats, paths: Floats
) -> Floats:
    """A probe is settled once a box is shown to hold it, or every box that could is shown not to."""
    features, chances = paths @ constraint.normals.T, np.zeros((len(paths), len(probes)))
    for grouping in groupings:
        held, reachable = np.zeros((2, GUESSES, *chances.shape), dtype=bool)
        asked = np.zeros(len(probes), dtype=bool)
        for obstacle in filter(None, grouping):
            holds, reaches = _outcomes(obstacle, probes[obstacle.reaches], features)
            held[..., obstacle.reaches] |= holds
            reachable[..., obstacle.reaches] |= reaches
            asked |= obstacle.reaches
        chances += (held | ~reachable).mean(axis=0) * asked / len(groupings)
    return chances


def _outcomes(obstacle: Obstacle, probes: Floats, paths: Floats) -> tuple[Bools, Bools]:
    """Twice (guesses, paths, probes): would the box be shown to hold the probe, and could it still?"""
    holds, reaches = np.zeros((2, GUESSES, len(paths), len(probes)), dtype=bool)
    entered = depths(obstacle.outline, paths) > 0
    near = np.flatnonzero(entered.any(axis=(1, 2)))
    reaches[:] = True
    if not len(near) or not len(probes):
        return holds, reaches
    for index in near:
        reaches[:, index] = ~swallowed(obstacle.core, probes, paths[index][entered[index]]).any(axis=0)
    for guess, box in enumerate(obstacle.guesses):
        blocked, sides, place = touched_sides(box, obstacle.walls, paths[near])
        sides, place = sides[blocked], place[blocked]
        grown = np.stack([np.minimum(obstacle.core[0], place), np.maximum(obstacle.core[1], place)], axis=1)
        cores = np.where(sides, box, np.where(sides.any(axis=1, keepdims=True), obstacle.core, grown))
        holds[guess, near[blocked]] = _contain(cores, probes)
        reaches[guess, near[blocked]] = _contain(np.where(sides, box, obstacle.outline), probes)
    return holds, reaches


def _contain(boxes: Floats, points: Floats) -> Bools:
    """(boxes, points)."""
    found = np.ones((len(boxes), len(points)), dtype=bool)
    for axis, values in enumerate(points.T):
        found &= (boxes[:, :1, axis] <= values) & (values <= boxes[:, 1:, axis])
    return found
