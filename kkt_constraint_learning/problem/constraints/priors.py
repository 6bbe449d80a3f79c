"""What is known about parameters beforehand: a union of polytopes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...errors import InputError
from ..expressions.parsing import parse_relations
from ..expressions.terms import Term, is_finite, split_affine, variable


@dataclass(frozen=True)
class Linear:
    """constant + sum of coefficient * (the named value) >= 0."""

    coefficients: Mapping[str, float]
    constant: float

    def __neg__(self) -> "Linear":
        return Linear({name: -value for name, value in self.coefficients.items()}, -self.constant)


Polytope = tuple[Linear, ...]
Prior = tuple[Polytope, ...]  # at least one of them holds
NO_PRIOR: Prior = ((),)


def as_linear(margin: Term, names: Sequence[str], place: str) -> Linear:
    parts = split_affine(margin, names)
    if parts is None or not all(map(is_finite, parts)):
        raise InputError(f"{place}: must be linear in {', '.join(names)}; remove products and functions of them")
    constant, *coefficients = (part.value or 0.0 for part in parts)
    return Linear({name: value for name, value in zip(names, coefficients, strict=True) if value}, constant)


def build_prior(spec: Sequence[str] | Mapping[str, Any] | None, names: Sequence[str], place: str) -> Prior:
    """From a list of relations, or from {any_of: [list, list, ...]}."""
    if not spec:
        return NO_PRIOR
    scope = {name: variable(name) for name in names}
    polytopes = []
    for texts in spec["any_of"] if isinstance(spec, Mapping) else [spec]:
        rows = []
        for text in texts:
            for relation in parse_relations(text, scope, place):
                row = as_linear(relation.margin, names, f"{place}: {text!r}")
                if not row.coefficients:
                    raise InputError(f"{place}: {text!r} mentions no parameter; remove it")
                rows += [row, -row] if relation.equality else [row]
        polytopes.append(tuple(rows))
    return tuple(polytopes)
