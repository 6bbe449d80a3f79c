"""A fit, in the terms that a model keeps for people to read."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....arrays import Floats
from ....model.findings import Contact, Example, Reason
from ....model.regions import AffineRegion, Region
from ....problem.constraints.boxes import FAR, Boxes
from .best_fit import BestFit
from .boxes.obstacles import Obstacle
from .conclusions import Conclusions
from .residuals.explanation import Explanation, Shape
from .residuals.scatter import CHANCE, EVIDENT

_EXAMPLES = 4


def ranges_of(
    fit: BestFit, found: Sequence[Conclusions], regions: Mapping[str, Region]
) -> dict[str, dict[str, list[float]]]:
    """For each side of each box and each parameter, from the innermost that it must be to the outermost it may."""
    ranges: dict[str, dict[str, list[float]]] = {}
    for name, constraint in fit.problem.unknown.items():
        region, ranges[name] = regions[name], {}
        if isinstance(region, AffineRegion):
            spread = abs(region.generators).sum(axis=0)
            ends = np.array([region.vertices.min(axis=0) - spread, region.vertices.max(axis=0) + spread])
            ranges[name] = dict(zip(constraint.parameters, ends.T.tolist(), strict=True))
        elif isinstance(constraint, Boxes) and not constraint.keep_out:
            label = (constraint.boxes or constraint.numbered(1))[0].name
            ranges[name] = _sides(constraint, label, np.concatenate([region.may, region.must]))
        elif isinstance(constraint, Boxes):
            own = {each.shape: each for each in found[0].obstacles}
            for label, shape in _labelled(constraint, list(own)):
                ranges[name] |= _sides(constraint, label, _extremes(constraint, own[shape], found[1:]))
    return ranges


def _extremes(constraint: Boxes, obstacle: Obstacle, others: Sequence[Conclusions]) -> Floats:
    """Boxes between whose sides the obstacle's own lie. Boxes that are alike keep their places."""
    prior, boxes = obstacle.shape.prior, [obstacle.near]
    kinds = {each.lowest.tobytes() + each.highest.tobytes() for each in constraint.boxes or ()}
    if constraint.boxes and len(kinds) == len(constraint.boxes):
        same = [each for other in others for each in other.obstacles if each.shape.prior is prior]
        boxes = [each.anywhere for each in (obstacle, *same)]
    near = np.concatenate(boxes)
    outer = np.array([near[:, 0].min(axis=0), near[:, 1].max(axis=0)])
    if obstacle.core is not None:
        return np.array([outer, obstacle.core])
    inner = outer[::-1] if prior is None else outer[::-1].clip(prior.lowest, prior.highest)
    return np.array([outer, inner])


def _sides(constraint: Boxes, label: str, boxes: Floats) -> dict[str, list[float]]:
    ends = zip(constraint.sides, boxes.min(axis=0).ravel().tolist(), boxes.max(axis=0).ravel().tolist(), strict=True)
    return {f"{label}.{side}": [low, high] for side, low, high in ends if abs(low) < FAR}


def _labelled(constraint: Boxes, shapes: Sequence[Shape]) -> list[tuple[str, Shape]]:
    """A constraint's boxes with their names, in the problem's order."""
    own = [shape for shape in shapes if shape.constraint is constraint]
    if constraint.boxes is None:
        own.sort(key=lambda shape: shape.value.mean(axis=0).tolist())
        return [(prior.name, shape) for prior, shape in zip(constraint.numbered(len(own)), own, strict=True)]
    return [(prior.name, shape) for prior in constraint.boxes for shape in own if shape.prior is prior]


def examples_of(fit: BestFit, found: Conclusions) -> list[Example]:
    """The best explanation, then others as good whose boxes differ most from it."""
    chosen = [fit.best, *found.rivals[:1]]
    loose = sorted(found.obstacles, key=lambda each: -float(_differences(each).max()))
    for obstacle in loose[: _EXAMPLES - len(chosen)]:
        if (differences := _differences(obstacle)).max() > 0:
            other = Shape(obstacle.shape.constraint, obstacle.near[differences.argmax()], obstacle.shape.prior)
            chosen.append(fit.best.without(obstacle.shape).plus(other))
    return [_example(fit, each) for each in [chosen[0], *sorted(chosen[1:], key=lambda each: each.regret)]]


def _differences(obstacle: Obstacle) -> Floats:
    return np.asarray(abs(obstacle.near - obstacle.shape.value).sum(axis=(1, 2)))


def _example(fit: BestFit, explanation: Explanation) -> Example:
    parameters: dict[str, Any] = {}
    for name, constraint in fit.problem.unknown.items():
        if isinstance(constraint, Boxes):
            parameters[name] = [shape.value.tolist() for _, shape in _labelled(constraint, explanation.shapes)]
        else:
            parameters[name] = next(s.value.tolist() for s in explanation.shapes if s.constraint is constraint)
    return {"parameters": parameters, "weights": fit.weights.tolist(), "contacts": _contacts(fit, explanation)}


def _contacts(fit: BestFit, explanation: Explanation) -> list[Contact]:
    """Those that push harder than noise would."""
    contacts: list[Contact] = []
    for shape in explanation.shapes:
        constraint = shape.constraint
        for place in np.flatnonzero(explanation.gains(shape) > CHANCE * fit.scatter.unit).tolist():
            response = explanation.trial.responses[place]
            samples, normals, forces = explanation.contacts(shape, place)
            located = constraint.space.locate(fit.problem.system, response.motion.states, response.motion.controls)
            per_row = response.traces[constraint.name].points
            strong = forces >= 0.25 * forces.max(initial=0)
            for sample, normal in zip(samples[strong].tolist(), normals[strong], strict=True):
                row, point = sample // per_row, sample % per_row * constraint.space.points // per_row
                face = ""
                if isinstance(constraint, Boxes):
                    face = constraint.sides[int((np.r_[-normal, normal] * (1 if constraint.keep_out else -1)).argmax())]
                contacts.append(
                    {
                        "constraint": constraint.name,
                        "demonstration": fit.members[place],
                        "row": int(response.source_rows[row]),
                        "point": point,
                        "face": face,
                        "position": located[row, point].tolist(),
                    }
                )
    return contacts


def reasons_of(fit: BestFit) -> list[Reason]:
    """Each stretch of a demonstration that would evidently have been cheaper without one of the shapes."""
    reasons: list[Reason] = []
    for shape in fit.best.shapes:
        for place in np.flatnonzero(fit.best.gains(shape) > EVIDENT * fit.scatter.unit).tolist():
            response = fit.best.trial.responses[place]
            rows = fit.best.contacts(shape, place)[0] // response.traces[shape.constraint.name].points
            if len(rows):
                first, last = response.source_rows.take([rows.min() - 1, rows.max() + 1], mode="clip").tolist()
                reasons.append({"steps": [[fit.members[place], first, last]], "constraints": [shape.constraint.name]})
    return sorted(reasons, key=lambda reason: reason["steps"])
