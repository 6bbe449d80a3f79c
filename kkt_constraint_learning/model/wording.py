"""One line on why a point gets its verdict."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..problem.definition import Problem
from ..verdict import Verdict
from .checker import Checker, Rule
from .regions import BoxRegion, inside


def deciding_rule(checker: Checker, point: Floats) -> tuple[Rule, int] | None:
    """The first rule, and which of its points, that gives a verdict other than safe to the whole."""
    verdict = checker.verdict(point)
    for rule in checker.rules if verdict != Verdict.SAFE else ():
        matches = np.flatnonzero(rule.region.verdicts(rule.features(point, checker.inputs)) == verdict)
        if len(matches):
            return rule, int(matches[0])
    return None


def describe(checker: Checker, values: ArrayLike, problem: Problem, guarantee: str) -> str:
    point = checker.checked(values)
    if not np.isfinite(point).all():
        return f"{checker.inputs[int(np.isfinite(point).argmin())]} is not a finite number"
    verdict = checker.verdict(point)
    if verdict == Verdict.SAFE:
        return f"every constraint that explains the demonstrations allows it (guarantee: {guarantee})"
    found = deciding_rule(checker, point)
    if found is None:
        return "it lies on a boundary, within rounding"
    rule, index = found
    if rule.space is None:
        return f"{'breaks' if verdict == Verdict.UNSAFE else 'cannot evaluate'} the known constraint {rule.name}"
    features = rule.features(point, checker.inputs)[index]
    label = rule.space.label(index) if checker.inputs == problem.system.states else ""
    subject = f"{rule.name}: {label or 'the point'}"
    if not np.isfinite(features).all():
        return f"{subject} is outside the domain of its expressions"
    if isinstance(rule.region, BoxRegion):
        shown = zip(rule.space.coordinates, features, strict=False)
        subject += f" at {', '.join(f'{name}={value:.4g}' for name, value in shown)}"
        if rule.region.keep_out and not inside(rule.region.within[None], features):
            return f"{subject} is outside `within`, where nothing was learned"
    if verdict == Verdict.UNSAFE:
        return f"{subject} is forbidden by every constraint that explains the demonstrations (guarantee: {guarantee})"
    return f"{subject} is proved neither safe nor unsafe by the demonstrations"
