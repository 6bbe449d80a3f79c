"""What a demonstrator minimises, and the constraints that are already known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import InputError, unknown_name
from .expressions.parsing import parse_expression, parse_relations, step_name
from .expressions.program import Program
from .expressions.terms import Term, substitute, term, variable
from .system import System


@dataclass(frozen=True)
class Weight:
    """Shared by all demonstrations. Known when low == high."""

    name: str
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class CostTerm:
    weight: int  # an index into the problem's weights
    program: Program  # one output, summed over the rows where it exists
    length_of: tuple[str, ...] = ()  # its states, if it is a plain squared_step: in a recording, a path length
    hand: str | None = None  # its frame, if it is a hand_path


@dataclass(frozen=True, eq=False)
class Known:
    """The program's one output is >= 0, or == 0, at every row where it exists."""

    text: str
    program: Program
    equality: bool = False


def build_cost(
    specs: Sequence[Mapping[str, Any]], system: System, weights: list[Weight], place: str
) -> tuple[CostTerm, ...]:
    """Appends each new weight to `weights`; a term whose weight is a name shares an earlier one."""
    terms = []
    for index, spec in enumerate(specs):
        where, names = f"{place}[{index}]", tuple(spec.get("squared_step", ()))
        power = spec.get("power", 2)
        if names:
            for name in names:
                if name not in (*system.states, *system.controls):
                    raise unknown_name("state or control", name, (*system.states, *system.controls), where)
            total = sum((variable(step_name(name)) ** power for name in names), term(0))
            label = f"step({', '.join(names)})**{power}"
        elif "hand_path" in spec:
            total, label = _squared_hand_step(spec["hand_path"], system, where), f"hand_path({spec['hand_path']})"
        else:
            total, label = parse_expression(spec["running"], system.names, where), spec["running"]
        value, taken = spec.get("weight", 1.0), [weight.name for weight in weights]
        if isinstance(value, str):
            if value not in taken:
                raise unknown_name("weight", value, taken, f"{where}.weight")
            chosen = taken.index(value)
        elif spec.get("name") in taken:
            raise InputError(f"{where}.name: {spec['name']!r} is taken; to share that weight write `weight: NAME`")
        else:
            low, high = value if isinstance(value, Sequence) else (value, value)
            weights.append(Weight(spec.get("name", f"{label} in {where}" if label in taken else label), low, high))
            chosen = len(weights) - 1
        is_length = power == 2 and set(names) <= set(system.states)
        terms.append(CostTerm(chosen, Program([total]), names if is_length else (), spec.get("hand_path")))
    return tuple(terms)


def _squared_hand_step(frame: str, system: System, place: str) -> Term:
    now = system.pose(frame, f"{place}.hand_path").position
    then = substitute(now, {name: variable(name) + variable(step_name(name)) for name in system.states})
    return sum(((after - before) ** 2 for before, after in zip(now, then, strict=True)), term(0))


def build_known(texts: Sequence[str], system: System, place: str) -> tuple[Known, ...]:
    return tuple(
        Known(text, Program([relation.margin]), relation.equality)
        for index, text in enumerate(texts)
        for relation in parse_relations(text, system.names, f"{place}[{index}]")
    )


def joint_limits(system: System) -> tuple[Known, ...]:
    known = []
    for name, (low, high) in system.layout.limits.items():
        known.append(Known(f"joint limit {name} >= {low:g}", Program([variable(name) - low])))
        known.append(Known(f"joint limit {name} <= {high:g}", Program([high - variable(name)])))
    return tuple(known)
