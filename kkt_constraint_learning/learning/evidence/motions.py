"""Each demonstration as evidence: where it certainly was, and where it may have touched something."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...errors import InputError
from ...problem.constraints.boxes import Boxes
from ...problem.definition import Problem, Unknown
from ...recordings.demonstration import Demonstration
from .known import Normals, allowance, linearise_known
from .linearised import Linearised, linearise
from .sampling import gap_error, resample_in_time, rounding_error, spaced
from .variables import Sensitivity, Variables

MAX_ROWS = 10_000
_MOST_SAMPLES = 800  # of a path, so that the result and its cost do not depend on the rate
_MOST_STRETCHES = 400  # each is a possible contact, and so variables of the master problem
_COARSE_STEPS = 20  # across the path, when its length is measured
_STEPS_OF_STRAY = 1.5  # a stretch runs one step past its last sample, and may stray half a step between two


@dataclass(frozen=True, eq=False)
class Sites:
    """Points of one constraint's space along a motion: each of the space's points, for each row in turn."""

    features: Floats  # (sites, features)
    reach: Floats  # (sites, 2, features): the least and the most that the optimum's features can be
    rows: Ints  # (sites,): the row of the user's demonstration

    @staticmethod
    def joined(parts: "list[Sites]") -> "Sites":
        return Sites(*(np.concatenate([getattr(p, key) for p in parts]) for key in ("features", "reach", "rows")))


@dataclass(frozen=True, eq=False)
class Path:
    """A recording whose timing does not count. The motion's own rows cut it into stretches."""

    samples: Floats  # (samples, states)
    stretch: Ints  # for each sample, the stretch that starts at or before it
    rows: Ints  # of the user's demonstration, for each sample
    active: Normals  # known constraints that may push
    extent: float  # how far a stretch may stray from its start, beyond the noise


@dataclass(frozen=True, eq=False)
class Motion:
    index: int  # among the problem's demonstrations
    name: str
    task: int
    noise: float
    variables: Variables
    rows: Ints  # of the user's demonstration, for each row here
    features: dict[str, Sensitivity]
    shown: dict[str, Sites]  # the optimum passed somewhere in each reach, so no obstacle holds a whole one
    touch: dict[str, Sites]  # every contact lies in some reach; these match the rows of `features`
    form: Linearised | Path


def prepare(problem: Problem, index: int) -> Motion:
    demonstration = problem.demonstrations[index]
    noise = (problem.noise or 0.0) + rounding_error(demonstration)
    noise += gap_error(demonstration, problem.timeless, bridged_only=problem.timeless)  # a path is not interpolated
    if problem.timeless:
        return _prepare_path(problem, index, noise)
    rows = np.arange(len(demonstration.states))
    if problem.recorded:
        demonstration, rows = resample_in_time(problem, demonstration, noise)
    if len(rows) > MAX_ROWS:
        raise InputError(
            f"{demonstration.name}: {len(rows)} steps are more than the limit of {MAX_ROWS}; "
            + ("choose a larger system.dt" if problem.recorded else "if it is a recording, set `sampling: recorded`")
        )
    form = linearise(problem, demonstration, noise)
    shown = {name: _sites(problem, each, form.features[name], rows) for name, each in problem.unknown.items()}
    touch = shown
    if problem.recorded:  # a push between two rows acts on both
        touch = {name: _to_neighbours(shown[name], each.space.points) for name, each in problem.unknown.items()}
    name, task = demonstration.name, demonstration.task
    return Motion(index, name, task, noise, form.variables, rows, form.features, shown, touch, form)


def _prepare_path(problem: Problem, index: int, noise: float) -> Motion:
    demonstration = problem.demonstrations[index]
    states, size = demonstration.states, float(np.ptp(demonstration.states, axis=0).max())
    # Measured on a coarse copy, since noise and rests would add to the length.
    length = float(abs(np.diff(states[spaced(states, max(size / _COARSE_STEPS, 4 * noise))], axis=0)).max(axis=1).sum())
    rows = spaced(states, max(noise / 4, length / _MOST_SAMPLES))
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, 2 * _MOST_SAMPLES).round().astype(int))]
    starts = spaced(states[rows], max(noise, length / _MOST_STRETCHES))

    def all_free(chosen: Floats) -> Variables:
        motion = Demonstration(demonstration.name, chosen, np.zeros((len(chosen) - 1, 0)), task=demonstration.task)
        return Variables(problem.system, motion, np.ones(chosen.shape, bool), np.ones(motion.controls.shape, bool))

    variables, fine, cuts = all_free(states[rows[starts]]), all_free(states[rows]), rows[starts]
    strays = abs(states - states[cuts][np.searchsorted(cuts, np.arange(len(states)), side="right") - 1])
    extent = float(strays.max() + _STEPS_OF_STRAY * abs(np.diff(states, axis=0)).max())
    features, shown, touch = {}, {}, {}
    for name, constraint in problem.unknown.items():
        features[name] = variables.sense(constraint.program, noise, name, extent)
        shown[name] = _sites(problem, constraint, fine.sense(constraint.program, noise, name), rows)
        touch[name] = _stretches(problem, constraint, features[name], demonstration, cuts)
    equalities, active = linearise_known(problem, variables, noise, extent)
    both_ways = Normals.joined([active, equalities, Normals(-equalities.matrix, equalities.spread)], len(variables))
    path = Path(states[rows], np.searchsorted(starts, np.arange(len(rows)), side="right") - 1, rows, both_ways, extent)
    return Motion(index, demonstration.name, demonstration.task, noise, variables, cuts, features, shown, touch, path)


def _margin(problem: Problem, constraint: Unknown, sensed: Sensitivity) -> Floats:
    if isinstance(constraint, Boxes):
        return allowance(sensed, problem.contact_tolerance)
    return sensed.margin + problem.contact_tolerance * sensed.slope  # a constant coefficient has no error


def _sites(problem: Problem, constraint: Unknown, sensed: Sensitivity, rows: Ints) -> Sites:
    margin = _margin(problem, constraint, sensed)
    return _flattened(constraint, sensed.values, sensed.values - margin, sensed.values + margin, rows)


def _flattened(constraint: Unknown, values: Floats, low: Floats, high: Floats, rows: Ints) -> Sites:
    points = constraint.space.points
    shape = (len(values) * points, values.shape[1] // points)
    reach = np.stack([low.reshape(shape), high.reshape(shape)], axis=1)
    return Sites(values.reshape(shape), reach, np.repeat(rows[: len(values)], points))


def _to_neighbours(sites: Sites, points: int) -> Sites:
    reach = sites.reach.reshape(-1, points, *sites.reach.shape[1:])
    padded = np.concatenate([reach[:1], reach, reach[-1:]])
    around = np.stack([padded[:-2], reach, padded[2:]])
    wide = np.stack([around[..., 0, :].min(axis=0), around[..., 1, :].max(axis=0)], axis=-2)
    return Sites(sites.features, wide.reshape(sites.reach.shape), sites.rows)


def _stretches(
    problem: Problem, constraint: Unknown, sensed: Sensitivity, demonstration: Demonstration, cuts: Ints
) -> Sites:
    """Reaches that hold each whole stretch: every sample in it, and half a step for what lies between them."""
    program, points = constraint.program, constraint.space.points
    values = program(problem.system.table(program, demonstration.states, demonstration.controls))
    following = np.vstack([values[1:], values[-1:]])
    steps = (following - values).reshape(len(values), points, -1)
    # Between two samples a path may turn a corner and so stray sideways, along any axis of a box.
    stray = np.linalg.norm(steps, axis=2, keepdims=True) if isinstance(constraint, Boxes) else abs(steps)
    stray = np.broadcast_to(stray / 2, steps.shape).reshape(values.shape)
    margin = _margin(problem, constraint, sensed)
    low = np.fmin.reduceat(np.fmin(values, following) - stray, cuts) - margin
    high = np.fmax.reduceat(np.fmax(values, following) + stray, cuts) + margin
    return _flattened(constraint, sensed.values, low, high, cuts)
