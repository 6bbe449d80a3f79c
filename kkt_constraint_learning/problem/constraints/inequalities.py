"""Unknown inequalities and equalities that are affine in their parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ..expressions.parsing import parse_relations
from ..expressions.program import Program
from ..expressions.terms import Term, names_in, split_affine, substitute, variable
from ..system import System
from .priors import Prior, build_prior
from .spaces import Space, build_space


@dataclass(frozen=True, eq=False)
class Inequality:
    """A point is safe where c0 + c1 p1 + c2 p2 + ... >= 0 for every margin. An equality is two margins."""

    name: str
    space: Space
    holds: tuple[str, ...]  # as written
    parameters: tuple[str, ...]
    bounds: Floats  # (2, parameters)
    coefficients: Program  # the space's coordinates -> (margins, 1 + parameters), flattened
    slack: Floats  # (margins,): how far from an equality a query may lie; zero for an inequality
    prior: Prior

    def features(self, point: Sequence[Term]) -> list[Term]:
        """A point's coefficients."""
        return substitute(self.coefficients.terms, dict(zip(self.space.coordinates, point, strict=True)))

    @cached_property
    def program(self) -> Program:
        """`features` of every point, from a row of a motion."""
        return self.space.compose(self.features)


def build_inequality(name: str, spec: Mapping[str, Any], system: System, place: str) -> Inequality:
    space = build_space(spec["space"], system, f"{place}.space") if "space" in spec else None
    coordinates = space.coordinates if space else tuple(system.names)
    parameters = tuple(spec["parameters"])
    if clash := set(parameters) & set(coordinates):
        raise InputError(f"{place}.parameters: {clash.pop()!r} is also a coordinate; rename the parameter")
    scope = {key: variable(key) for key in (*coordinates, *parameters)}
    holds = (spec["holds"],) if isinstance(spec["holds"], str) else tuple(spec["holds"])
    terms: list[Term] = []
    slack: list[float] = []
    for text in holds:
        for relation in parse_relations(text, scope, f"{place}.holds"):
            parts = split_affine(relation.margin, parameters)
            if parts is None:
                raise InputError(
                    f"{place}.holds: {text!r} is not affine in {', '.join(parameters)}; "
                    "multiply it out, and give each product of parameters a name of its own"
                )
            terms += parts + [-part for part in parts] * relation.equality
            slack += [spec.get("tolerance", 1e-3)] * 2 if relation.equality else [0.0]
    used = [key for key in coordinates if key in names_in(terms)]
    if not used:
        raise InputError(f"{place}.holds: mentions no coordinate; put what is known of the parameters under `prior`")
    space = space or build_space(used, system, f"{place}.holds")
    bounds = np.array([spec["parameters"][key] for key in parameters], dtype=float).T
    prior = build_prior(spec.get("prior"), parameters, f"{place}.prior")
    coefficients = Program(terms, space.coordinates)
    return Inequality(name, space, holds, parameters, bounds, coefficients, np.array(slack), prior)
