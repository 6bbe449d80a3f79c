"""The evidence for a verdict, in a sentence or two. Steps count from 0, a demonstration's start."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats
from ...errors import KktError
from ...model.findings import Contact
from ...model.model import Model
from ...model.regions import BoxRegion
from ...model.wording import deciding_rule, predicate
from ...problem.constraints.boxes import Boxes
from ...verdict import Verdict
from .disagreement import disagreement
from .subject import Subject, is_learnable, subjects_of
from .surroundings import surroundings_evidence
from .tracks import depths, distances, example_boxes, tracks

if TYPE_CHECKING:
    from ...learning.optimal.exact import Exact

SEARCH_SECONDS = 10.0


def explain(model: Model, point: ArrayLike, constraint: str | None = None, exact: Exact | None = None) -> str:
    """Say why a state gets its verdict, and which demonstrations are the evidence.

    Args:
        model: What was learned.
        point: A value for each of `model.states`, in metres and radians.
        constraint: An unknown constraint's name. `point` is then in its coordinates, and is judged by it alone.
        exact: An `Exact(model)` to share among many calls. An unsure point of an `exact` or `bounded` model may need
            its solver, for up to 10 s.

    Returns:
        A few sentences, for people. Steps count from 0. Under `surroundings` they also say where the risk comes from.

    Raises:
        InputError: `point` has the wrong length, or `constraint` is unknown or names the surroundings.
    """
    checker = model.checker_for(constraint)
    values = checker.checked(point)
    plain = f"{model.reason(values, constraint)}."
    if not np.isfinite(values).all():
        return plain
    if model.surroundings and constraint is None and deciding_rule(checker, values) is None:
        return f"{plain} {surroundings_evidence(model, values)}".strip()
    verdict, subjects = checker.verdict(values), subjects_of(model, values, constraint)
    if verdict == Verdict.SAFE:
        return _why_safe(model, subjects) if subjects else plain
    deciding = deciding_rule(checker, values)
    if deciding is None or deciding[0].space is None:
        return plain
    subject = next(each for each in subjects if each.verdict == verdict)
    if verdict == Verdict.UNSAFE:
        return f"{_claim(model, subject)}. {_why_unsafe(model, subject)}"
    if not all(map(is_learnable, subjects)):
        return plain
    found = disagreement(model.problem, subjects, model.findings.examples)
    return found or _search(model, subjects, values, constraint, exact, plain)


def _claim(model: Model, subject: Subject) -> str:
    return f"{subject.constraint.name}: {subject} {predicate(subject.verdict, model.guarantee)}"


def _why_safe(model: Model, subjects: Sequence[Subject]) -> str:
    """Speaks of the closest call."""
    clearances = [_clearance(model, subject) for subject in subjects]
    subject, clearance = subjects[int(np.argmin(clearances))], min(clearances)
    text = _claim(model, subject)
    if np.isfinite(clearance):
        text += f", with {clearance:.3g} to spare"
    if len(subjects) > 1:
        text += "; so is the rest of the state"
    gaps = [_gaps(track, subject) for track in tracks(model.problem, subject.constraint)]
    if not any(map(len, gaps)):
        return f"{text}."
    nearest = int(np.argmin([each.min(initial=np.inf) for each in gaps]))
    name, row = model.problem.demonstrations[nearest].name, int(gaps[nearest].argmin())
    passes = f"comes nearest, within {gap:.3g}," if (gap := gaps[nearest][row]) > 1e-9 else "passes through it"
    return f"{text}. Demonstration {name} {passes} at step {row}."


def _clearance(model: Model, subject: Subject) -> float:
    """How far the point can move along any one axis and stay safe, at least. Infinite where not measured."""
    region, point = model.regions[subject.constraint.name], subject.features
    if not isinstance(region, BoxRegion):
        return np.inf

    if region.keep_out:
        return float(min([depths(region.within, point), *(-depths(box, point) for box in region.may)], key=float))
    return max(float(depths(box, point)) for box in region.must)


def _gaps(track: Floats, subject: Subject) -> Floats:
    """From the subject to the nearest point of each row."""
    return np.asarray(np.nan_to_num(np.linalg.norm(track - subject.position, axis=-1), nan=np.inf).min(axis=1))


def _why_unsafe(model: Model, subject: Subject) -> str:
    problem, name = model.problem, subject.constraint.name
    if not problem.demonstrations:
        return "This model holds no demonstrations; ask the model that it was made from for the evidence."
    if _is_beyond_prior(subject):
        return "The ranges that the problem states forbid it, whatever the demonstrations."
    spans = [span for reason in model.findings.reasons if name in reason["constraints"] for span in reason["steps"]]
    if contact := _nearest_contact(model, subject):
        index, row = contact["demonstration"], contact["row"]
        toucher = subject.constraint.space.label(contact["point"]) or "it"
        side = f"the {contact['face']} side" if contact["face"] else "the boundary"
        touch = f"{toucher} {'is held off by' if model.guarantee == 'estimated' else 'touches'} {side} at step {row}"
        spans = [span for span in spans if span[0] == index and span[1] <= row <= span[2]]
        if not spans:
            return f"Demonstration {problem.demonstrations[index].name} shows it: in one explanation {touch}."
        return f"{_cheaper(model, min(spans, key=lambda span: span[2] - span[1]))}; in one explanation {touch}."
    if not spans:
        return "The model stores no one demonstration that shows it."
    gaps = [_gaps(track, subject) for track in tracks(problem, subject.constraint)]
    span = min(spans, key=lambda span: (gaps[span[0]][span[1] : span[2] + 1].min(initial=np.inf), span[2] - span[1]))
    return f"{_cheaper(model, span)}, so something is {'probably ' * (model.guarantee == 'estimated')}in its way."


def _cheaper(model: Model, span: Sequence[int]) -> str:
    index, first, last = span
    steps = f"step {first}" if first == last else f"steps {first} to {last}"
    return f"Demonstration {model.problem.demonstrations[index].name} could have been cheaper at {steps}"


def _is_beyond_prior(subject: Subject) -> bool:
    """Whether the problem file alone forbids the point."""
    constraint, point = subject.constraint, subject.features
    if not isinstance(constraint, Boxes):
        return False
    priors = constraint.boxes or (constraint.template,)
    if constraint.keep_out:
        return any(((box.highest[0] < point) & (point < box.lowest[1])).all() for box in priors)
    return all(((point < box.lowest[0]) | (box.highest[1] < point)).any() for box in priors)


def _nearest_contact(model: Model, subject: Subject) -> Contact | None:
    """The nearest contact with the box that holds the point, or with a limit that it breaks."""
    constraint = subject.constraint
    contacts = [each for each in model.contacts() if each["constraint"] == constraint.name]
    if not contacts:
        return None
    if isinstance(constraint, Boxes):
        boxes = example_boxes(model.findings.examples[0], constraint)
        chosen = distances(boxes, subject.features).argmin()
        if constraint.keep_out:
            gaps = distances(boxes, np.array([each["position"] for each in contacts]) @ constraint.normals.T)
            contacts = [each for each, gap in zip(contacts, gaps, strict=True) if gap[chosen] <= gap.min() + 1e-9]
        else:
            broken = np.concatenate([subject.features < boxes[chosen, 0], subject.features > boxes[chosen, 1]])
            contacts = [each for each in contacts if broken[constraint.sides.index(each["face"])]]
    return min(contacts, key=lambda each: float(np.linalg.norm(each["position"] - subject.position)), default=None)


def _search(
    model: Model, subjects: Sequence[Subject], point: Floats, constraint: str | None, exact: Exact | None, plain: str
) -> str:
    """Asks the solver for the explanations that the model does not hold."""
    if model.guarantee == "estimated" or not model.problem.demonstrations:
        return f"{plain} This model stores no two constraints that disagree there, and cannot search for them."
    from ...learning.optimal.exact import Exact

    try:
        settled = (exact or Exact(model)).settle(point, constraint, time_limit=SEARCH_SECONDS)
    except KktError as error:
        return f"{plain} The search for two constraints that disagree there failed: {error}."
    if settled.verdict != Verdict.UNSURE:
        return f"{plain} The stored regions are cautious there: an exact solve proves it {settled.verdict}."
    found = [each for each in (settled.allowing, settled.forbidding) if each]
    text = disagreement(model.problem, subjects, [*found, *model.findings.examples], 1e-7 if len(found) == 2 else 0.0)
    return text or f"{plain} A search of at most {SEARCH_SECONDS:g} s found no two constraints that disagree there."
