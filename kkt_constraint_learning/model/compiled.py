"""What the kernel runs, as plain data, so that the C++ library needs no expression parser and no kinematics."""

from collections.abc import Sequence
from typing import Any

from ..problem.definition import Problem
from ..problem.expressions.program import Program
from ..problem.system import System
from .checker import Checker, Rule, Tables, code_of
from .motion.rules import holds_between_rows
from .packing import packed


def compiled(problem: Problem, checker: Checker, motion_checkers: Sequence[Checker]) -> dict[str, Any]:
    system = problem.system
    motions = [
        _checker(each)
        | _along_a_motion(each.program, system)
        | {"between_rows": holds_between_rows(each.rules[0], system)}
        for each in motion_checkers
    ]
    dynamics = None
    if system.dynamics:
        dynamics = _program(system.dynamics) | _along_a_motion(system.dynamics, system)
        dynamics |= {"outputs": system.dynamics.outputs, "tolerance": problem.contact_tolerance}
    return {
        "controls": system.controls,
        "continuous": [index for index, name in enumerate(system.states) if name in system.layout.continuous],
        "time_step": system.dt,
        "states": _checker(checker),
        "motions": motions,
        "dynamics": dynamics,
    }


def _program(program: Program) -> dict[str, Any]:
    return {"inputs": program.inputs, "numbers": packed(program.numbers), "code": packed(code_of(program), "int32")}


def _checker(checker: Checker) -> dict[str, Any]:
    return _program(checker.program) | {"rules": list(map(_rule, checker.rules, checker.tables))}


def _rule(rule: Rule, tables: Tables) -> dict[str, Any]:
    """An unknown constraint's boxes or vertices are under `regions` already, by its name."""
    space, points = rule.space, len(tables.outputs) // tables.width
    frames = space.frames if space else ()
    return {
        "name": rule.name,
        "known": space is None,
        "kind": tables.kind,
        "width": tables.width,
        "outputs": list(tables.outputs),
        "limits": packed(tables.limits),
        "links": [frame for frame in frames for _ in range(points // len(frames))],
        "positions": tables.kind != "affine" and space is not None and space.kind in ("position", "body_points"),
    }


def _along_a_motion(program: Program, system: System) -> dict[str, Any]:
    """Each input's column among the states, then the controls, then the time; and whether it is that column's step."""
    columns = [*system.states, *system.controls]
    sources = [system.source(name) for name in program.inputs]
    return {
        "columns": [columns.index(name) if name in columns else len(columns) for name, _ in sources],
        "stepped": [stepped for _, stepped in sources],
        "lookahead": system.lookahead(program),
    }
