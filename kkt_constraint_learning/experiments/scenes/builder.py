"""Builds a random scene from the parts that its recipes share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...arrays import Floats
from ...problem.constraints.boxes import side_names
from .scene import Scene

SPAN = 8  # every `within` is [-SPAN, SPAN]


@dataclass
class SceneBuilder:
    random: np.random.Generator
    system: dict[str, Any] = field(default_factory=dict)
    cost: list[dict[str, Any]] = field(default_factory=list)
    known: list[str] = field(default_factory=list)
    unknown: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)  # under `demonstrations`
    weight_prior: Any = None
    truth: dict[str, Any] = field(default_factory=dict)
    weights: list[float] = field(default_factory=list)
    extent: Any = None
    rows: int = 12
    reach: float = np.inf  # the farthest that a goal may be from its start
    noise: float = 0.02  # the most that leaves something to learn
    draw_ends: Callable[[int], Floats] | None = None  # where safe states of the extent will not do

    def build(self, name: str) -> Scene:
        parts = {"cost": self.cost, "weight_prior": self.weight_prior, "known": self.known, "unknown": self.unknown}
        document = {"system": self.system, **{k: v for k, v in parts.items() if v}, "demonstrations": self.options}
        return Scene.build(name, document, self.truth, self.rows, self.extent, self.weights or None)

    def chance(self, probability: float) -> bool:
        return bool(self.random.random() < probability)

    def number(self, low: float, high: float) -> float:
        """Short enough to write into an expression exactly."""
        return round(float(self.random.uniform(low, high)), 3)

    def count(self, low: int, high: int) -> int:
        return int(self.random.integers(low, high + 1))

    def around(self, value: float, spread: float) -> list[float]:
        """A range that holds the value, sometimes at its very end."""
        return [value - self.chance(0.9) * self.number(0, spread), value + self.number(0.1 * spread, spread)]

    def point_mass(self, dimensions: int = 2) -> list[str]:
        states = list("xyz"[:dimensions])
        self.system, self.rows = {"states": states}, self.count(8, 15)
        self.extent = [[-5] * dimensions, [5] * dimensions]
        return states

    def weight(self, value: float, known: bool) -> float | list[float]:
        """Notes a true weight, and returns what the problem says of it. Call it in the order of the cost's terms."""
        self.weights.append(value)
        return value if known else [value / self.number(1, 4), value * self.number(1, 4)]

    def path_cost(self, states: Sequence[str]) -> None:
        """Squared steps: with one weight, or with one for each state, known or not."""
        if self.chance(0.4):
            self.cost = [{"squared_step": list(states), "weight": self.weight(1.0, True)}]
            return
        known = self.chance(0.3)
        self.cost = [
            {"squared_step": [state], "name": f"w_{state}", "weight": self.weight(self.number(0.5, 2), known)}
            for state in states
        ]

    def pull(self, states: Sequence[str], distance: float) -> dict[str, Any]:
        """A running cost that draws motions toward a point, and so against a limit that is convex."""
        text = " + ".join(f"({state} - {self.number(-distance, distance)})**2" for state in states)
        return {"running": text, "weight": self.weight(self.number(0.02, 0.2), self.chance(0.5))}

    def boxes(self, count: int, dimensions: int) -> Floats:
        """They may overlap."""
        centres = self.random.uniform(-1 - count / 2, 1 + count / 2, (count, 1, dimensions))
        halves = self.random.uniform(0.6, 2.2 - 0.3 * count + 0.6 * (dimensions - 2), (count, 1, dimensions))
        return np.asarray(centres + halves * np.array([[-1], [1]])).round(3)

    def union(self, name: str, kind: str, states: Sequence[str], truth: Any, **more: Any) -> None:
        self.truth[name] = truth
        within = {state: [-SPAN, SPAN] for state in states}
        self.unknown[name] = {"type": kind, "space": list(states), "within": within, "boxes": len(truth), **more}

    def obstacles(self, states: Sequence[str], boxes: Floats) -> None:
        """A keep_out union, stated in one of the ways that a user might."""
        more: dict[str, Any] = {}
        if self.chance(0.5):
            more["min_size"] = float(np.diff(boxes, axis=1).min()) * min(self.number(0.3, 1.2), 1 - 1e-9)
            more["unseen_boxes"] = self.chance(0.15)
        if self.chance(0.25):
            more["boxes"] = "auto"
        elif self.chance(0.35):
            more["boxes"] = {f"box_{index}": self.some_sides(states, box) for index, box in enumerate(boxes)}
        self.union("obstacles", "keep_out", states, boxes, **more)

    def some_sides(self, axes: Sequence[str], box: Floats, share: float = 0.4, spread: float = 1.0) -> dict[str, Any]:
        """Some of a box's sides, known exactly or within a range."""
        sides = zip(side_names(axes), box.ravel().tolist(), strict=True)
        return {side: at if self.chance(0.6) else self.around(at, spread) for side, at in sides if self.chance(share)}

    def inequality(self, name: str, holds: str | list[str], truth: dict[str, float], **more: Any) -> None:
        self.truth[name] = list(truth.values())
        ranges = {key: self.around(value, 1 + abs(value)) for key, value in truth.items()}
        self.unknown[name] = {"type": "inequality", "holds": holds, "parameters": ranges, **more}
