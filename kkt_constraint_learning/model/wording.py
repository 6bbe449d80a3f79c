"""The one wording of verdicts: a line on why a point gets its own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..problem.definition import Problem
from ..problem.expressions.program import Program
from ..verdict import Verdict
from .checker import Checker, Rule
from .regions import BoxRegion

_EVERY = "every constraint that explains the demonstrations"
_ESTIMATE = "the estimate from the demonstrations"


def allowed(guarantee: str, what: str = "it", swept: bool = False) -> str:
    """Why `what` is safe. `swept` is for a model with surroundings."""
    if swept:
        return f"the robot stays within the tolerance of where it has been, and every other constraint allows {what}"
    return f"{_ESTIMATE if guarantee == 'estimated' else _EVERY} allows {what} (guarantee: {guarantee})"


def predicate(verdict: Verdict, guarantee: str) -> str:
    """What follows the name of a point, such as "is forbidden by ...". An estimate claims no proof."""
    estimated = guarantee == "estimated"
    if verdict == Verdict.UNSURE:
        return f"is {'shown to be' if estimated else 'proved'} neither safe nor unsafe by the demonstrations"
    action = "allowed" if verdict == Verdict.SAFE else "forbidden"
    return f"is {action} by {_ESTIMATE if estimated else _EVERY} (guarantee: {guarantee})"


def deciding_rule(checker: Checker, point: Floats) -> tuple[Rule, int] | None:
    """The first rule, and which of its points, that gives a verdict other than safe to the whole."""
    part = _deciding_part(checker, point, checker.verdict(point))
    return (part.rule, part.point) if part else None


def describe(checker: Checker, values: ArrayLike, problem: Problem, guarantee: str) -> str:
    """The reason of the checker's verdict, with the place of the point that decides it."""
    point = checker.checked(values)
    return describe_verdict(checker, point, checker.verdict(point), problem, guarantee, place=True)


def describe_verdict(
    checker: Checker, point: Floats, verdict: Verdict, problem: Problem, guarantee: str, place: bool = False
) -> str:
    """The reason of a verdict that the checker has given. Finding a body point's `place` takes milliseconds."""
    if verdict == Verdict.SAFE:
        return allowed(guarantee, swept=checker.surroundings is not None)
    if not np.isfinite(point).all():
        return f"{checker.inputs[int(np.isfinite(point).argmin())]} is not a finite number"
    part = _deciding_part(checker, point, verdict)
    if part is None and problem.surroundings and checker.surroundings is not None:
        return f"{problem.surroundings.name}: {checker.surroundings.explain(point).text}"
    if part is None:
        return "it lies on a boundary, within rounding"
    rule = part.rule
    if rule.space is None:
        return f"{'breaks' if verdict == Verdict.UNSAFE else 'cannot evaluate'} the known constraint {rule.name}"
    label = rule.space.label(part.point) if checker.inputs == problem.system.states else ""
    subject = f"{rule.name}: {label or 'the point'}"
    if place:
        features = rule.features(point, checker.inputs)[part.point]
        if not np.isfinite(features).all():
            return f"{subject} is outside the domain of its expressions"
        if isinstance(rule.region, BoxRegion):
            shown = zip(rule.space.coordinates, features, strict=False)
            subject += f" at {', '.join(f'{name}={value:.4g}' for name, value in shown)}"
    if part.within and not part.within.is_safe(point):
        return f"{subject} is outside `within`, where nothing was learned"
    return f"{subject} {predicate(verdict, guarantee)}"


def about_risk(risk: float, max_risk: float) -> str:
    """What `max_risk` makes of a state that is unsure."""
    return f"its risk of {risk:.3g} is {'within' if risk <= max_risk else 'above'} {max_risk:g}"


def prepare(checker: Checker) -> None:
    """Do now the work that the first `describe` would."""
    _parts(checker)


class _Part(NamedTuple):
    """One point of one rule, with checkers of its own, which find it at the kernel's speed."""

    rule: Rule
    point: int
    checker: Checker
    within: Checker | None  # safe wherever obstacles were looked for


_PARTS: WeakKeyDictionary[Checker, list[_Part]] = WeakKeyDictionary()


def _deciding_part(checker: Checker, point: Floats, verdict: Verdict) -> _Part | None:
    parts = _parts(checker) if verdict != Verdict.SAFE else ()
    return next((part for part in parts if part.checker.verdict(point) == verdict), None)


def _parts(checker: Checker) -> list[_Part]:
    if (parts := _PARTS.get(checker)) is None:
        parts = _PARTS[checker] = [part for rule in checker.rules for part in _split(checker.inputs, rule)]
    return parts


def _split(inputs: tuple[str, ...], rule: Rule) -> Iterator[_Part]:
    if rule.space is None:
        yield _Part(rule, 0, Checker(inputs, [rule]), None)
        return
    region, width = rule.region, rule.region.width
    for index in range(len(rule.program.terms) // width):
        point = replace(rule, program=Program(rule.program.terms[index * width : (index + 1) * width]))
        within = None
        if isinstance(region, BoxRegion) and region.keep_out:
            within = Checker(inputs, [replace(point, region=replace(region, may=region.may[:0], must=region.must[:0]))])
        yield _Part(rule, index, Checker(inputs, [point]), within)
