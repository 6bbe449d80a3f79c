"""Make a cell from a seed, and write it to a folder or read it back."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import yaml
from numpy.random import Generator

from ...errors import InputError, KktError, unknown_name
from ...files import write_atomically
from .arms import ARMS, load_arm
from .furniture import FURNITURE, Furniture, Spots, open_table
from .people import PEOPLE, attempt
from .world import World, along, at_shares

HEADER = "# A generated work cell. The takes are simulated.\n"
END_CLEARANCE = 0.04  # metres round the arm at a task's start and goal
PROBE_SPREADS = (0.05, 0.15, 0.4, 1.0)  # radians


class Tasks:
    """Draws starts and goals. Where the furniture has spots of its own, two tasks in three visit one."""

    def __init__(self, world: World, furniture: Furniture, random: Generator) -> None:
        self.world, self.random = world, random
        self.open = self._states(partial(open_table, random))
        self.special = self._states(furniture.spots) if furniture.spots else self.open

    def _states(self, spots: Callable[[], Spots]) -> Iterator[np.ndarray]:
        """No end is given twice, so that a new task never starts where a take did."""
        arm, misses = self.world.arm, 0
        while misses < 10:
            positions, pointings = spots()
            guesses = np.tile(arm.home, (len(positions), 1))
            guesses[:, 0] = np.arctan2(positions[:, 1], positions[:, 0])
            states, reached = arm.reach(positions, pointings, guesses)
            states = states[reached].round(4)
            states = states[self.world.clearance(states, 2 * END_CLEARANCE, coarse=True) > END_CLEARANCE]
            misses = 0 if len(states) else misses + 1
            yield from states
        raise KktError("the arm cannot reach into this furniture; choose another seed")

    def draw(self, blocked: bool, start: np.ndarray | None = None) -> np.ndarray:
        """A start and a goal (2, joints); if `blocked`, the straight line between them runs into something."""
        random = self.random
        special = random.random() < 2 / 3
        for count in range(1000):
            end = next(self.special if special and count < 100 else self.open)
            task = random.permutation([end, next(self.open)]) if start is None else np.array([start, end])
            if 0.6 < abs(task[0, 0] - task[1, 0]) < 2.2 and (
                not blocked or self.world.clearance(np.linspace(task[0], task[1], 30), 0, coarse=True).min() < -0.01
            ):
                return task
        raise KktError("this cell has no task with something in the way; choose another seed")

    def onward(self, start: np.ndarray, blocked: bool) -> np.ndarray:
        """A task from `start`, which is blocked only if any from there can be."""
        try:
            return self.draw(blocked, start)
        except KktError:
            return self.draw(False, start)

    def demonstrate(self, person: str, blocked: bool) -> np.ndarray:
        """A take of a new task, as rows of time and joints."""
        for _ in range(200):
            start, goal = self.draw(blocked)
            if (take := attempt(self.world, start, goal, person, self.random)) is not None:
                return take
        raise KktError("the simulated person finds no way round this furniture; choose another seed")


@dataclass(frozen=True)
class Cell:
    """A work cell, and what is known and held back about it.

    Attributes:
        robot, person, furniture: Names from `ARMS`, `PEOPLE` and `FURNITURE`.
        world: The arm and the true things; `world.clearance(states)` is the truth.
        takes: The demonstrations, as rows of time and joints.
        fresh: States along further takes by the same person, 30 of each, with their clearance as a last column.
        probes: Demonstrated states disturbed by 0.05 to 1 rad, then the tasks' straight lines, likewise.
        tasks: New starts and goals with something between them, (tasks, 2, joints).
    """

    robot: str
    person: str
    furniture: str
    world: World
    takes: list[np.ndarray]
    fresh: np.ndarray
    probes: np.ndarray
    tasks: np.ndarray

    def write(self, folder: str | Path) -> Path:
        """Write problem.yaml, demos/, truth.json and checks/ into a folder, and return the problem file's path."""
        folder, names = Path(folder), self.world.arm.names
        _write_text(folder / "problem.yaml", problem_text(self.world))  # first, since its header marks the folder
        for index, take in enumerate(self.takes):
            _write_table(folder / f"demos/{index:02}.csv", ["t", *names], take)
        _write_table(folder / "checks/fresh.csv", [*names, "clearance"], self.fresh)
        _write_table(folder / "checks/probes.csv", [*names, "clearance"], self.probes)
        ends = [f"{end}_{name}" for end in ("start", "goal") for name in names]
        _write_table(folder / "checks/tasks.csv", ends, self.tasks.reshape(-1, len(ends)))
        truth = {"robot": self.robot, "arm": ARMS[self.robot], "person": self.person, "furniture": self.furniture}
        _write_text(folder / "truth.json", json.dumps(truth | {"things": self.world.things}) + "\n")
        return folder / "problem.yaml"


def problem_text(world: World, files: str | None = "demos/*.csv") -> str:
    """A problem file for the arm. It tells of the things only how thin they may be."""
    arm, thinnest = world.arm, 2 * min(min(thing["half"]) for thing in world.things)
    document = {
        "system": {"urdf": str(arm.urdf), "joints": list(arm.names), "locked": dict(arm.locked)},
        "unknown": {"cell": {"type": "surroundings", "floor": 0, "min_size": 0.08 if thinnest >= 0.08 else 0.04}},
        "demonstrations": ({"files": files} if files else {}) | {"sampling": "recorded", "noise": "auto"},
    }
    return HEADER + yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=120)


def _write_text(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path.parent}: cannot be made ({error.strerror}); choose another folder") from None
    write_atomically(path, text)


def _write_table(path: Path, names: list[str], rows: np.ndarray) -> None:
    lines = [",".join(names), *(",".join(f"{value:.4f}" for value in row) for row in rows)]
    _write_text(path, "\n".join(lines) + "\n")


def _read_table(path: Path) -> np.ndarray:
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


def read_cell(folder: str | Path) -> Cell:
    """The cell that `Cell.write` left in a folder."""
    folder = Path(folder)
    truth = json.loads((folder / "truth.json").read_text())
    world = World(load_arm(truth["robot"]), truth["things"])
    takes = [_read_table(path) for path in sorted(folder.glob("demos/*.csv"))]
    fresh, probes, tasks = (_read_table(folder / f"checks/{name}.csv") for name in ("fresh", "probes", "tasks"))
    names = truth["robot"], truth["person"], truth["furniture"]
    return Cell(*names, world, takes, fresh, probes, tasks.reshape(len(tasks), 2, -1))


def furnish(seed: int, robot: str, furniture: str) -> Tasks:
    """The world of `make_cell` with these arguments, and its source of tasks."""
    if furniture not in FURNITURE:
        raise unknown_name("furniture", furniture, FURNITURE)
    if seed < 0:
        raise InputError(f"the seed is {seed}; give 0 or more")
    random = np.random.default_rng(seed)
    furnished = FURNITURE[furniture](random)
    return Tasks(World(load_arm(robot), furnished.things), furnished, random)


def make_cell(
    seed: int,
    robot: str | None = None,
    person: str | None = None,
    furniture: str | None = None,
    takes: int = 20,
    fresh: int = 10,
    probes: int = 2000,
    tasks: int = 10,
) -> Cell:
    """Generate a cell. Two takes in three have something in the way.

    The seed also chooses whichever of `robot`, `person` and `furniture` is not given, so that any 45 seeds in a row
    give every combination. The other arguments are counts; see `Cell`. Raises `InputError` for an unknown name.
    """
    robot = robot or list(ARMS)[seed % len(ARMS)]
    person = person or PEOPLE[(seed + seed // len(ARMS)) % len(PEOPLE)]
    furniture = furniture or list(FURNITURE)[seed % len(FURNITURE)]
    if person not in PEOPLE:
        raise unknown_name("person", person, PEOPLE)
    source = furnish(seed, robot, furniture)
    world, random, arm = source.world, source.random, source.world.arm
    shown, unshown = ([source.demonstrate(person, index % 3 > 0) for index in range(count)] for count in (takes, fresh))
    ends = np.array([source.draw(True) for _ in range(tasks)])

    def judged(parts: list[np.ndarray]) -> np.ndarray:
        states = np.vstack([np.empty((0, len(arm.names))), *parts]).clip(arm.low + 1e-3, arm.high - 1e-3).round(4)
        return np.c_[states, world.clearance(states)]

    seen = np.vstack(shown)[:, 1:]
    shape = (probes // len(PROBE_SPREADS), len(arm.names))
    disturbed = [random.choice(seen, shape[0]) + random.normal(0, spread, shape) for spread in PROBE_SPREADS]
    further = judged([at_shares(take[:, 1:], np.linspace(0, 1, 30)) for take in unshown])
    probed = judged(disturbed + [along(task, 0.05) for task in ends])
    return Cell(robot, person, furniture, world, shown, further, probed, ends)
