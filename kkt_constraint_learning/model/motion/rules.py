"""Constraints on controls, steps and time, and the dynamics: what only a whole motion can break."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Floats
from ...problem.system import System
from ..checker import Rule
from ..regions import KNOWN_SLACK, AffineRegion


def is_equality(rule: Rule) -> bool:
    return isinstance(rule.region, AffineRegion) and bool((rule.region.slack > KNOWN_SLACK).any())


def holds_between_rows(rule: Rule, system: System) -> bool:
    """A rule on steps, on controls alone, or an equality with controls, is about rows and nothing between them."""
    inputs = rule.program.inputs
    if any(system.source(name)[1] for name in inputs) or set(inputs) <= set(system.controls):
        return False
    return not (is_equality(rule) and set(inputs) & set(system.controls))


def spans(rule: Rule, system: System, states: Floats, controls: Floats) -> Iterator[tuple[Floats, Floats]]:
    """The rule's inputs at each row and just before the next: states and time move on, and controls are held."""
    starts = system.table(rule.program, states, controls)
    ends = starts.copy()
    if holds_between_rows(rule, system):
        moved = len(states) - 1
        for column, name in enumerate(rule.program.inputs):
            if name in system.states:
                ends[:moved, column] = states[1:, system.states.index(name)]
            elif name not in system.controls:
                ends[:moved, column] += system.dt or 0.0
    return zip(starts, ends, strict=True)


def dynamics_errors(system: System, states: Floats, controls: Floats) -> Floats:
    """(rows - 1, states): each next row, less what the dynamics make of the row before it."""
    if system.dynamics is None:
        return np.zeros_like(states[1:])
    return states[1:] - system.dynamics(system.table(system.dynamics, states, controls)[: len(states) - 1])


def short_way(system: System, states: Floats) -> Floats:
    """The same poses, with no continuous joint turning more than half a turn between two rows."""
    columns = [index for index, name in enumerate(system.states) if name in system.layout.continuous]
    if not columns:
        return states
    unwrapped = states.copy()
    unwrapped[:, columns] = np.unwrap(states[:, columns], axis=0)
    return unwrapped
