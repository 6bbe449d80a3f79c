"""One point of one constraint, about which a sentence is to be said."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...model.model import Model
from ...problem.constraints.boxes import Boxes
from ...problem.definition import Unknown
from ...verdict import Verdict


@dataclass(frozen=True, eq=False)
class Subject:
    constraint: Unknown
    label: str  # which body point or frame; "" where the space has none
    position: Floats  # in the space's coordinates
    features: Floats  # what the constraint's region judges
    verdict: Verdict

    def __str__(self) -> str:
        shown = zip(self.constraint.space.coordinates, self.position.round(12) + 0.0, strict=True)
        return f"{self.label or 'the point'} at {', '.join(f'{name}={value:.4g}' for name, value in shown)}"


def subjects_of(model: Model, point: Floats, constraint: str | None) -> list[Subject]:
    """Every point of every unknown constraint that the query is about."""
    checker, subjects = model.checker_for(constraint), []
    for rule in checker.rules:
        if rule.space is None:
            continue
        positions = point[None]
        if constraint is None:
            values = point[[checker.inputs.index(name) for name in rule.space.program.inputs]]
            positions = rule.space.program(values).reshape(rule.space.points, -1)
        features = rule.features(point, checker.inputs)
        for index, verdict in enumerate(rule.region.verdicts(features)):
            label = rule.space.label(index) if constraint is None else ""
            unknown = model.problem.unknown[rule.name]
            subjects.append(Subject(unknown, label, positions[index], features[index], Verdict(verdict)))
    return subjects


def is_learnable(subject: Subject) -> bool:
    """False where no demonstration could change the verdict: outside `within`, or an expression's domain."""
    constraint, features = subject.constraint, subject.features
    if isinstance(constraint, Boxes) and constraint.keep_out:
        return bool(((constraint.within[0] <= features) & (features <= constraint.within[1])).all())
    return bool(np.isfinite(features).all())
