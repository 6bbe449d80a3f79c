"""A simulated person: keeps clear of things, strays, rests and moves at an uneven speed. No real person's data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from ...arrays import Floats
from ...errors import SolverFailure
from ...model.volumes.box_sets import OUTWARD
from ...problem.constraints.boxes import Boxes
from ...recordings.demonstration import Demonstration
from ..scenes.arm import empty_bartender, empty_long_bar
from ..scenes.scene import Scene

_ROWS = 30
_ATTEMPTS = 200
_REPEATS = 100


@dataclass(frozen=True)
class SimulatedPerson:
    """Aims for the shortest path among enlarged boxes and within narrowed limits, and never breaks the true ones."""

    clearance: tuple[float, float] = (0.02, 0.07)  # in metres or radians; drawn anew for each demonstration
    tracking_error: float = 0.05  # each state's largest deviation
    sensor_noise: float = 2e-4
    rate: float = 100.0
    seconds: float = 5.0
    farthest: float = np.inf  # ends are passed over if the line between them breaks a limit by more

    def demonstrate(self, scene: Scene, random: np.random.Generator) -> Demonstration:
        """A recording between random ends that have an obstacle between them."""
        for _ in range(_ATTEMPTS):
            try:
                return self.perform(scene, self.intend(scene, random), random)
            except SolverFailure:
                continue
        raise SolverFailure(f"{scene.name}: the simulated person found no safe way round an obstacle")

    def intend(self, scene: Scene, random: np.random.Generator) -> Floats:
        """The path that the person aims for. Raises SolverFailure if these ends have none."""
        truth, obstacles, limits = dict(scene.truth), [], []
        for name, constraint in scene.problem.unknown.items():
            if isinstance(constraint, Boxes) and constraint.keep_out:
                truth[name] = truth[name] + OUTWARD * random.uniform(*self.clearance)
                obstacles.append(constraint)
            elif isinstance(constraint, Boxes):
                truth[name] = truth[name] - OUTWARD * random.uniform(*self.clearance)
                limits.append(constraint)
        wary = replace(scene, truth=truth, rows=_ROWS)
        for start, goal in wary.safe_states(40, random).reshape(20, 2, -1):
            line = np.linspace(start, goal, _ROWS)
            if _depth(scene, obstacles, line) > 0 and _depth(scene, limits, line) <= self.farthest:
                return wary.demonstrate(start, goal).states
        raise SolverFailure(f"{scene.name}: nothing lies between these ends")

    def perform(self, scene: Scene, path: Floats, random: np.random.Generator) -> Demonstration:
        """A recording of an attempt to follow `path`. Raises SolverFailure if every attempt is unsafe."""
        times = np.arange(round(self.seconds * self.rate)) / self.rate
        first, last = times[-1] * random.uniform([0.03, 0.88], [0.12, 0.97])
        moving = times.clip(first, last)  # the person's clock stands still in the rests
        lengths = np.r_[0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()]
        along = _progress((moving - first) / (last - first), random) * lengths[-1]
        aimed = np.column_stack([np.interp(along, lengths, column) for column in path.T])
        for _ in range(_REPEATS):
            states = aimed + self._errors(moving, path.shape[1], random)
            states += random.normal(0, self.sensor_noise, states.shape)
            if scene.clearance(states[::10]).min() > 0 and scene.clearance(states).min() > 0:
                return Demonstration("simulated", states, np.zeros((len(times) - 1, 0)), times)
        raise SolverFailure(f"{scene.name}: the simulated person cannot follow this path safely")

    def _errors(self, times: Floats, states: int, random: np.random.Generator) -> Floats:
        """A sum of slow waves, scaled to the stated size."""
        hertz, phases = random.uniform(0.1, 0.8, (4, states)), random.uniform(0, 1, (4, states))
        waves = np.sin(2 * np.pi * (times[:, None, None] * hertz + phases)).sum(axis=1)
        return np.asarray(waves * self.tracking_error / abs(waves).max(axis=0))


def _depth(scene: Scene, constraints: Sequence[Boxes], states: Floats) -> float:
    """How far the states break any of the constraints."""
    located = {each.name: each.space.locate(scene.problem.system, states, states[1:, :0]) for each in constraints}
    return max((-float(scene.clearance(points, name).min()) for name, points in located.items()), default=0.0)


def _progress(phases: Floats, random: np.random.Generator) -> Floats:
    """From 0 to 1 at an uneven speed, with a hesitation on the way."""
    shares = random.uniform(0.5, 1.5, 6)
    shares[random.integers(1, 5)] *= 0.3
    knots = [0, 0, *shares.cumsum() / shares.sum(), 1]
    return np.asarray(PchipInterpolator(np.arange(-1, 8) / 6, knots)(phases)).clip(0, 1)


def for_people(scene: Scene) -> Scene:
    """The scene with no demonstrations and no limit on steps, to be learned from recordings with `noise: auto`."""
    document = {**scene.document, "known": [], "demonstrations": {"sampling": "recorded", "noise": "auto"}}
    return Scene.build(
        f"{scene.name}, by a simulated person", document, scene.truth, _ROWS, scene.extent, scene.weights
    )


def bartender_by_person(seed: int = 0, count: int = 12) -> Scene:
    """The bartender, shown by a simulated person."""
    scene, random = for_people(empty_bartender()), np.random.default_rng(seed)
    return scene.with_demonstrations(SimulatedPerson().demonstrate(scene, random) for _ in range(count))


def long_bar_by_person(seed: int = 0, count: int = 12, cup: bool = True) -> Scene:
    """The long bar, shown by a simulated person. Its detours reach the joints' limits."""
    # Between ends that need the wrist to turn over, the forward solver takes long and mostly fails.
    scene, person, random = for_people(empty_long_bar(cup)), SimulatedPerson(farthest=1.2), np.random.default_rng(seed)
    return scene.with_demonstrations(person.demonstrate(scene, random) for _ in range(count))
