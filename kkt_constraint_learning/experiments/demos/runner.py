"""What every demo does: learn a scene, keep its files, and print how the model compares with the truth."""

import math
import textwrap
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats
from ...errors import InputError
from ...files import read_text, write_atomically
from ...learning.learn import learn
from ...model.model import Model
from ...nodes.environment import require_ros
from ...verdict import Verdict
from ..scenes.scene import HEADER, Scene
from ..scenes.scoring import score

WIDTH = 110
POINTS = 200_000
_FILES = ("problem.yaml", "model.json", "demos", "iiwa.urdf", "truth.json", "checks", "plan_1.csv")
_SCORE_COLUMNS = ("scene", "constraint", "safe proved", "unsafe proved", "wrong safe", "wrong unsafe")


def say(text: str) -> None:
    print(textwrap.fill(text, WIDTH), end="\n\n", flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  " + "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())
    print(flush=True)


def claim(folder: Path, header: str) -> None:
    """Raises InputError if the folder holds files of a demo's names, unless its problem file starts with `header`."""
    problem = folder / "problem.yaml"
    taken = [name for name in _FILES if (folder / name).exists()]
    if taken and not (problem.is_file() and read_text(problem).startswith(header)):
        raise InputError(f"{folder / taken[0]}: exists, and this demo did not write it; give --out another folder")


def ask(model: Model, path: Path, states: list[Floats]) -> list[tuple[Verdict, str]]:
    """Each state's verdict and reason, from a safety node on the saved model if ROS is there."""
    try:
        require_ros()
    except InputError as missing:
        say(f"The safety node cannot start: {missing}. So the model is asked in this process:")
        return [(model.verdict(state), model.reason(state)) for state in states]
    from .round_trip import ask_safety_node

    say("Starting the safety node in a second process, and calling its is_safe service from this one:")
    return ask_safety_node(path, model.states, states)


def learn_in(folder: Path, scene: Scene) -> Model:
    """Leaves the problem, the demonstrations and model.json in the folder."""
    claim(folder, HEADER)
    scene.write(folder)
    started = time.perf_counter()
    model = learn(scene.problem)
    model.save(folder / "model.json")
    count, seconds = len(scene.demonstrations), time.perf_counter() - started
    shown = f"{count} demonstration{'s' * (count != 1)}"
    say(f"Learned {scene.name} from {shown} in {seconds:.1f} s. Guarantee: {model.guarantee}.")
    return model


class DemoRunner:
    """Runs one demo, with a subfolder for each scene, and counts the times that a guarantee was broken."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.broken = folder, 0

    def learn(self, scene: Scene) -> Model:
        return learn_in(self.folder / scene.name, scene)

    def compare(self, results: Iterable[tuple[str, Scene, Model]]) -> None:
        """Prints coverage and wrong verdicts: a row for each constraint of each labelled model."""
        rows = []
        for label, scene, model in results:
            for name in scene.problem.unknown:
                found = score(model, scene, name, POINTS)
                self.broken += found.wrong * (model.guarantee != "estimated")
                depth = f" (at most {found.deepest:.3f} inside)" if found.wrong_safe else ""
                coverage = map(_percent, (found.safe_coverage, found.unsafe_coverage))
                rows.append([label, name, *coverage, f"{found.wrong_safe}{depth}", str(found.wrong_unsafe)])
        say(f"Ours, measured against the truth on {POINTS:,} random points of each constraint's space:")
        print_table(_SCORE_COLUMNS, rows)

    def plan(self, scene: Scene, model: Model, ends: Iterable[ArrayLike], planner: str) -> None:
        """Plans between each start and goal with the model alone, and checks the result against the truth."""
        from ...model.motion.files import format_motion
        from ...planning import NoPlan, plan

        rows = []
        for number, (start, goal) in enumerate(map(np.asarray, ends), 1):
            started, name = time.perf_counter(), f"plan_{number}.csv"
            try:
                found = plan(model, start, goal, planner, seed=0, time_limit=120)
            except NoPlan as error:
                rows.append([name, planner, "", "", str(error)])
                continue
            seconds = time.perf_counter() - started
            write_atomically(self.folder / scene.name / name, format_motion(model, found.states, found.controls))
            safe = scene.clearance(np.linspace(found.states[:-1], found.states[1:], 50)).min() >= 0
            direct = scene.clearance(np.linspace(start, goal, 200)).min() >= 0
            self.broken += not safe and model.guarantee != "estimated"
            rows.append([name, planner, f"{seconds:.1f} s", *("safe" if ok else "unsafe" for ok in (direct, safe))])
        say("New motions, planned from the model alone and then checked against the truth, between their rows too:")
        print_table(("file", "planner", "time", "the straight line is", "the plan is"), rows)


def _percent(share: float) -> str:
    """Rounded down, so that 100% means every point."""
    return "-" if math.isnan(share) else f"{math.floor(1000 * share) / 10:.1f}%"
