"""Two explanations of the demonstrations that disagree about a point, in words."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ...arrays import Floats
from ...model.findings import Example
from ...model.regions import inside
from ...problem.constraints.boxes import FAR, Boxes
from ...problem.definition import Problem
from ...verdict import Verdict
from .subject import Subject
from .tracks import depths, example_boxes, tracks


def disagreement(
    problem: Problem, subjects: Sequence[Subject], examples: Sequence[Example], slack: float = 0.0
) -> str | None:
    """None unless one example allows every subject and another forbids one that is unsure. It takes the clearest.

    A solver leaves the point on the boundary of its answer, so those examples need `slack`.
    """
    unsure = [subject for subject in subjects if subject.verdict == Verdict.UNSURE]
    allowing = [each for each in examples if all(_margin(each, subject) >= -slack for subject in subjects)]
    if not allowing or not unsure:
        return None
    allows = max(allowing, key=lambda each: min(_margin(each, subject) for subject in unsure))
    others = [each for each in examples if each is not allows]
    if others:
        forbids, subject = min(product(others, unsure), key=lambda pair: _margin(*pair))
        if _margin(forbids, subject) < slack:
            return _sentence(subject, allows, f"one with {_shape(forbids, subject)}")
    for subject in unsure:
        if (box := _unseen_box(problem, subject)) is not None:
            return _sentence(subject, allows, f"the same with a further box, {box}, which nobody entered,")
    return None


def _margin(example: Example, subject: Subject) -> float:
    """Negative where the example forbids the subject."""
    constraint = subject.constraint
    if isinstance(constraint, Boxes):
        deepest = max(
            (float(depths(box, subject.features)) for box in example_boxes(example, constraint)), default=-FAR
        )
        return -deepest if constraint.keep_out else deepest
    values = np.append(1, example["parameters"][constraint.name])
    return float((subject.features.reshape(len(constraint.slack), -1) @ values + constraint.slack).min())


def _sentence(subject: Subject, allowing: Example, forbidding: str) -> str:
    return (
        f"{subject.constraint.name}: two constraints explain the demonstrations and disagree about {subject}. "
        f"One with {_shape(allowing, subject)} allows it; {forbidding} forbids it."
    )


def _shape(example: Example, subject: Subject) -> str:
    """An inequality's parameters, or the box that decides."""
    constraint = subject.constraint
    if not isinstance(constraint, Boxes):
        values = zip(constraint.parameters, example["parameters"][constraint.name], strict=True)
        return ", ".join(f"{name}={value:.4g}" for name, value in values)
    boxes = example_boxes(example, constraint)
    if not len(boxes):
        return "no box"
    deep = [float(depths(box, subject.features)) for box in boxes]
    kind = "box" if max(deep) > 0 or len(boxes) == 1 else "nearest box"
    edge = ", whose edge it is on," if max(deep) == 0 else ""
    return f"the {kind} {_box_text(constraint, boxes[np.argmax(deep)])}{edge}"


def _box_text(constraint: Boxes, box: Floats) -> str:
    spans = []
    for axis, low, high in zip(constraint.axes, *box, strict=True):
        if low > -FAR and high < FAR:
            spans.append(f"{axis} {low:.4g} to {high:.4g}")
        elif low > -FAR or high < FAR:
            spans.append(f"{axis} from {low:.4g}" if low > -FAR else f"{axis} up to {high:.4g}")
    return f"({', '.join(spans)})"


def _unseen_box(problem: Problem, subject: Subject) -> str | None:
    """A box of min_size round the point that no demonstration enters. Adding it spoils no explanation."""
    constraint = subject.constraint
    if not (isinstance(constraint, Boxes) and constraint.unseen_boxes and problem.demonstrations):
        return None
    template, size = constraint.template, constraint.min_size
    shares = np.random.default_rng(0).uniform(0.001, 0.999, (400, len(constraint.axes)))
    lows = subject.features - size * shares[abs(shares - 0.5).max(axis=1).argsort()]
    boxes = np.clip(np.stack([lows, lows + size], axis=1), template.lowest, template.highest)
    # A recording also occupies the steps between its rows: each counts as the box round its two ends.
    paths = [track @ constraint.normals.T for track in tracks(problem, constraint)]
    steps = [np.stack([path[:-1], path[1:]] if problem.recorded else [path, path]) for path in paths]
    ends = np.concatenate([each.reshape(2, -1, len(constraint.axes)) for each in steps], axis=1)
    low, high = ends.min(axis=0), ends.max(axis=0)
    for box in () if template.links else boxes:
        fits = (box[1] - box[0] >= size * (1 - 1e-9)).all() and inside(box[None], subject.features, strictly=True)
        if fits and not ((low < box[1]) & (box[0] < high)).all(axis=1).any():
            return _box_text(constraint, box)
    return None
