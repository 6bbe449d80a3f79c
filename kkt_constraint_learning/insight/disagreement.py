"""Two explanations of the demonstrations that disagree about a point, in words."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..base.arrays import Floats
from ..base.verdict import Verdict
from ..model.findings import Example
from ..model.regions import inside
from ..problem.boxes import FAR, Boxes
from ..problem.definition import Problem
from .subject import Subject
from .tracks import distances, example_boxes, example_region, tracks


def disagreement(problem: Problem, subjects: Sequence[Subject], examples: Sequence[Example]) -> str | None:
    """None unless one example allows every subject and another forbids one that is unsure."""
    examples = [each for each in examples if all(s.constraint.name in each["parameters"] for s in subjects)]
    allowing = next((each for each in examples if all(_says(each, s) == Verdict.SAFE for s in subjects)), None)
    if allowing is None:
        return None
    unsure = [subject for subject in subjects if subject.verdict == Verdict.UNSURE]
    for subject, example in product(unsure, examples):
        if _says(example, subject) == Verdict.UNSAFE:
            return _sentence(subject, allowing, f"one with {_shape(example, subject)}")
    for subject in unsure:
        if (box := _unseen_box(problem, subject)) is not None:
            return _sentence(subject, allowing, f"the same with a further box, {box}, which nobody entered,")
    return None


def _says(example: Example, subject: Subject) -> Verdict:
    return Verdict(int(example_region(example, subject.constraint).verdicts(subject.features)))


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
    gaps = distances(boxes, subject.features)
    holds = [bool(inside(box[None], subject.features, strictly=constraint.keep_out)) for box in boxes]
    chosen = holds.index(True) if any(holds) else int(gaps.argmin())
    kind = "box" if any(holds) or len(boxes) == 1 else "nearest box"
    return f"the {kind} {_box_text(constraint, boxes[chosen])}"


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
