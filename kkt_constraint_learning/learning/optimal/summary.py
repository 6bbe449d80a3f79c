"""A finished search, as the plain findings that a model keeps."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ...model.assumptions import assumptions_of, guarantee_of
from ...model.findings import Contact, Example, Findings, Fit, Reason
from ...problem.constraints.boxes import FAR, Boxes
from .candidates import Candidate, face_count
from .master import sat
from .master.box_variables import BoxVariables
from .master.formula import FALSE
from .master.inequality_variables import InequalityVariables
from .search import Search

_EXAMPLES = 24  # enough to show each side of a few boxes at both its ends, in a small file


def findings_of(
    search: Search, seen: Sequence[Candidate], weights: Floats, warnings: list[str], complete: bool
) -> Findings:
    problem = search.evidence.problem
    reasons = [
        Reason(
            steps=direction.steps,
            constraints=[name for name, parts in blocking.items() if set(parts) != {FALSE}],
            direction=direction.stored,
        )
        for direction, blocking in zip(search.directions, search.blocking, strict=True)
    ]
    return Findings(
        guarantee=guarantee_of(problem),
        method="decomposition",
        complete=complete,
        solver=sat.NAME,
        assumptions=assumptions_of(problem, search.counts),
        warnings=warnings,
        ranges={name: _ranges(variables) for name, variables in search.variables.items()},
        weights={weight.name: pair for weight, pair in zip(problem.weights, weights.T.tolist(), strict=True)},
        box_counts={name: len(each.sides) for name, each in search.variables.items() if isinstance(each, BoxVariables)},
        fits=[Fit(distance=0.0, outlier=False) for _ in problem.demonstrations],
        reasons=reasons,
        examples=[example_of(search, each) for each in _varied([c for c in seen if c.weights is not None])],
    )


def example_of(search: Search, candidate: Candidate) -> Example:
    problem, contacts = search.evidence.problem, []
    for name, constraint in problem.unknown.items():
        for motion, support in candidate.support.items():
            if not len(support[name]):
                continue
            shown, sites = motion.variables.motion, motion.touch[name]
            positions = sites.features[:, : len(constraint.space.coordinates)]
            if not isinstance(constraint, Boxes):
                positions = constraint.space.locate(problem.system, shown.states, shown.controls).reshape(
                    len(sites.rows), -1
                )
            for site, face in (divmod(contact, face_count(constraint)) for contact in support[name].tolist()):
                contacts.append(
                    Contact(
                        constraint=name,
                        demonstration=motion.index,
                        row=int(sites.rows[site]),
                        point=site % constraint.space.points,
                        face=constraint.sides[face] if isinstance(constraint, Boxes) else "",
                        position=[float(f"{value:.7g}") for value in positions[site]],
                    )
                )
    parameters = {name: values.tolist() for name, values in candidate.parameters.items()}
    weights = [] if candidate.weights is None else candidate.weights.tolist()
    return Example(parameters=parameters, weights=weights, contacts=contacts)


def _ranges(variables: BoxVariables | InequalityVariables) -> dict[str, list[float]]:
    if isinstance(variables, InequalityVariables):
        return dict(zip(variables.constraint.parameters, variables.part.bounds.T.tolist(), strict=True))
    ranges = {
        f"{prior.name}.{name}": [float(side.low), float(side.high)]
        for prior, sides in zip(variables.priors, variables.sides, strict=True)
        for name, side in zip(variables.constraint.sides, sides, strict=True)
        if abs(side.low) < FAR / 2
    }
    proved = (
        dict(zip(variables.linked.names, variables.linked.part.bounds.T.tolist(), strict=True))
        if variables.linked
        else {}
    )
    return ranges | {name: proved.get(name, list(given)) for name, given in variables.constraint.parameters.items()}


def _varied(candidates: Sequence[Candidate]) -> list[Candidate]:
    """The first, then each time the one least like those taken."""
    if not candidates:
        return []
    values = np.array([np.concatenate([part.ravel() for part in each.parameters.values()]) for each in candidates])
    values = (values - values[0]) / np.maximum(np.ptp(values, axis=0), 1e-300)
    taken, distance = [0], abs(values).sum(axis=1)
    while len(taken) < _EXAMPLES and distance.max() > 0:
        taken.append(int(distance.argmax()))
        distance = np.minimum(distance, abs(values - values[taken[-1]]).sum(axis=1))
    return [candidates[index] for index in taken]
