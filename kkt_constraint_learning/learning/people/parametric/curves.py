"""An inequality's parameters: the best of those that allow every demonstration, and all that are nearly as good."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import HalfspaceIntersection, QhullError

from ....arrays import Floats
from ....errors import NoExplanation
from ....model.regions import AffineRegion
from ....problem.constraints.inequalities import Inequality
from .residuals.explanation import Explanation, Shape
from .residuals.scatter import Scatter

CLEARANCE = 2.0  # in standard deviations of the noise
_STARTS = 6
_STEPS = 12
_WALK = 150  # steps for each parameter
_MOST_EXACT = 6  # parameters; with more, a polytope has too many vertices
_INFLATION = 0.25  # a walk does not reach the very ends of a set


@dataclass(frozen=True, eq=False)
class Allowed:
    """The parameters p with rows @ [1, *p] >= 0: within their bounds, and true of every demonstrated point."""

    constraint: Inequality
    rows: Floats

    @staticmethod
    def by(constraint: Inequality, points: Floats) -> "Allowed":
        (low, high), eye = constraint.bounds, np.eye(len(constraint.parameters))
        least = points[:, 0] + np.minimum(points[:, 1:] * low, points[:, 1:] * high).sum(axis=1)
        rows = np.vstack([np.c_[-low, eye], np.c_[high, -eye], points[least < 0]])
        return Allowed(constraint, rows / np.maximum(np.linalg.norm(rows[:, 1:], axis=1), 1e-12)[:, None])

    def least(self, direction: Floats) -> Floats:
        """The parameters that minimise `direction . p`."""
        found = linprog(
            direction / (abs(direction).max() or 1), -self.rows[:, 1:], self.rows[:, 0], bounds=(None, None)
        )
        if found.status != 0:
            raise NoExplanation(
                f"{self.constraint.name}: no parameters in their ranges allow every demonstration; "
                "widen the ranges, correct `holds`, or remove the demonstration that breaks it"
            )
        return np.asarray(found.x)

    def chord(self, point: Floats, direction: Floats) -> tuple[float, float]:
        """How far one can go backward and forward along a direction."""
        room, rates = (self.rows @ np.r_[1, point]).clip(min=0), self.rows[:, 1:] @ direction
        ends = -room / np.where(abs(rates) > 1e-12, rates, np.nan)
        return float(ends[rates > 1e-12].max(initial=-1e6)), float(ends[rates < -1e-12].min(initial=1e6))


def fitted(base: Explanation, allowed: Allowed) -> Explanation:
    """`base` and the parameters that leave least regret, by conditional gradient descent from several starts."""
    constraint, random = allowed.constraint, np.random.default_rng(0)
    traces = [response.traces[constraint.name] for response in base.trial.responses]
    # Start from parameters that forbid places which the demonstrations would have liked to pass through.
    wishes = []
    for index in random.choice(len(traces), _STARTS, p=(base.regrets + 1e-300) / (base.regrets + 1e-300).sum()):
        shifts = traces[index].shift(base.shortcuts[index].change)
        sizes = np.linalg.norm(shifts, axis=1) ** 4 + 1e-300
        sample = random.choice(len(sizes), p=sizes / sizes.sum())
        wishes.append((traces[index].values + shifts / 2)[sample, 1:])
    starts = [base.plus(Shape(constraint, allowed.least(wish))) for wish in [np.mean(wishes, axis=0), *wishes]]
    best = sorted(starts, key=lambda each: each.regret)[:3]
    return min((_descended(base, each, allowed) for each in best), key=lambda each: each.regret)


def _descended(base: Explanation, best: Explanation, allowed: Allowed) -> Explanation:
    for _ in range(_STEPS):
        shape, slope = best.shapes[-1], np.zeros(allowed.rows.shape[1])
        for index, (response, solved) in enumerate(zip(best.trial.responses, best.shortcuts, strict=True)):
            trace, (samples, _, forces) = response.traces[shape.constraint.name], best.contacts(shape, index)
            slope += forces @ (trace.values + solved.shift(trace))[samples]
        step = allowed.least(slope[1:]) - shape.value
        tries = [base.plus(replace(shape, value=shape.value + share * step)) for share in (1, 0.3, 0.1, 0.02)]
        better = min(tries, key=lambda each: each.regret)
        if better.regret > 0.995 * best.regret:
            break
        best = better
    return best


def region_of(best: Explanation, shape: Shape, allowed: Allowed, scatter: Scatter) -> AffineRegion:
    """Unless more than one demonstration leans on it, only the points that they visited say anything."""
    base, count = best.without(shape), len(shape.value)
    if not scatter.confirmed(shape.constraint, base.regrets - best.regrets):
        return _enclosed(allowed, np.eye(count), allowed.constraint.bounds)
    # People keep clear, so the truth is looser than the best fit: forgive small gaps.
    distance = float(np.median(scatter.distances))
    lenient = replace(shape, clearance=CLEARANCE * distance)
    least = base.plus(lenient).regret
    limit = least + scatter.tolerance(base.regret - least)
    seen = _walk(base, lenient, allowed, limit)
    axes = np.linalg.svd(seen - seen.mean(axis=0), full_matrices=False)[2]
    along = seen @ axes.T
    spare = _INFLATION * np.ptp(along, axis=0) + 1e-9
    return _enclosed(allowed, axes, np.array([along.min(axis=0) - spare, along.max(axis=0) + spare]))


def _walk(base: Explanation, shape: Shape, allowed: Allowed, limit: float) -> Floats:
    """Parameters whose regret is within the limit, by hit-and-run along chords of what was seen so far."""
    random, count = np.random.default_rng(0), len(shape.value)
    corners = np.array([allowed.least(direction) for direction in random.normal(size=(4 * count, count))])
    seen, point, tries = [shape.value], shape.value, 0
    while tries < _WALK * count:
        if len(seen) < 4 * count or random.random() < 0.15:
            direction = random.dirichlet(np.full(len(corners), 0.3)) @ corners - point
        else:
            direction = random.normal(size=len(seen)) @ (seen - np.mean(seen, axis=0)) / np.sqrt(len(seen))
        back, ahead = np.clip(allowed.chord(point, direction), -6, 6)
        for _ in range(12):
            tries, step = tries + 1, random.uniform(back, ahead)
            if base.plus(replace(shape, value=point + step * direction)).regret <= limit:
                point = point + step * direction
                seen.append(point)
                break
            back, ahead = (back, step) if step > 0 else (step, ahead)
    return np.array(seen + [shape.value] * count)


def _enclosed(allowed: Allowed, axes: Floats, ends: Floats) -> AffineRegion:
    """The allowed parameters whose positions along orthonormal `axes` lie between `ends`, or a box round them."""
    rows = np.vstack([allowed.rows, np.c_[-ends[0], axes], np.c_[ends[1], -axes]])
    within, count, slack = Allowed(allowed.constraint, rows), len(axes), allowed.constraint.slack
    if 2 <= count <= _MOST_EXACT:
        deepest = linprog(
            np.r_[np.zeros(count), -1], np.c_[-rows[:, 1:], np.ones(len(rows))], rows[:, 0], bounds=(None, None)
        )
        if deepest.status == 0 and deepest.x[-1] > 1e-9:
            try:
                vertices = HalfspaceIntersection(-np.roll(rows, -1, axis=1), deepest.x[:-1]).intersections
                if np.isfinite(vertices).all() and len(vertices) <= 20_000:
                    return AffineRegion(vertices, np.zeros((0, count)), slack)
            except QhullError:
                pass  # too flat for Qhull; the box below holds it
    low, high = np.array([[axis @ within.least(sign * axis) for axis in axes] for sign in (1, -1)])
    return AffineRegion(((low + high) / 2 @ axes)[None], (high - low)[:, None] / 2 * axes, slack)
