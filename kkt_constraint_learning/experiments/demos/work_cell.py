"""The whole job on a real arm's meshes: learn from simulated takes, ask a safety node, plan, and run the plans."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np

from ...budget import Progress
from ...errors import InputError
from ...files import write_atomically
from ...learning.learn import learn
from ...model.model import Model
from ...model.motion.files import format_motion
from ...planning import NoPlan, plan
from ...problem.loading import load_problem
from ...verdict import Verdict
from ..cells.cell import HEADER, Cell, make_cell
from ..cells.world import along
from ..simulator.physics import Physics
from ..simulator.trajectories import timed
from .runner import DemoRunner, ask, claim, print_table, say

MAX_RISK = 0.01
PLANS = 3

ProgressLine = Callable[[], AbstractContextManager[Callable[[Progress], None]]]


def learn_a_cell(runner: DemoRunner, progress_line: ProgressLine, summarise: Callable[[Model], str]) -> None:
    """The command line lends its own progress line and summary, so that the demo shows what `kkt learn` would."""
    claim(runner.folder, HEADER)
    say(
        "A Franka Panda stands among three cartons, a lamp and a pillar. A simulated person guides it by hand through "
        "20 tasks. The learner gets the URDF and those takes, and is told nothing of the things but that none is "
        "thinner than 8 cm."
    )
    cell = make_cell(0, "panda", "guide", "cartons")
    problem, started = cell.write(runner.folder), time.perf_counter()
    with progress_line() as progress:
        model = learn(load_problem(problem), progress=progress)
    model.save(runner.folder / "model.json")
    say(f"Learned in {time.perf_counter() - started:.1f} s:")
    print(summarise(model), end="\n\n")
    runner.broken += _compare(cell, model)
    _query(cell, model, runner.folder / "model.json")
    _plan(cell, model, runner.folder)


def _compare(cell: Cell, model: Model) -> int:
    """Prints the model beside the truth, and returns how many states break the guarantee of `safe`."""
    assert model.problem.surroundings
    tolerance, clearance = model.problem.surroundings.tolerance, cell.probes[:, -1]
    groups = {
        "along 10 further takes": cell.fresh,
        "near the takes, and truly clear": cell.probes[clearance >= 0],
        f"up to {100 * tolerance:g} cm inside something": cell.probes[(-tolerance <= clearance) & (clearance < 0)],
        "deeper inside something": cell.probes[clearance < -tolerance],
    }
    rows, safe = [], 0
    for name, table in groups.items():
        safe = int((model.classify(table[:, :-1]) == Verdict.SAFE).sum())
        accepted = int((model.risk(table[:, :-1]) <= MAX_RISK).sum())
        rows.append(
            [name, str(len(table)), *(f"{count} ({count / max(len(table), 1):.1%})" for count in (safe, accepted))]
        )
    say("States that the learner never saw, judged against the true things:")
    print_table(("states", "count", "called safe", f"risk of {MAX_RISK:g} or less"), rows)
    return safe  # of the last group


def _query(cell: Cell, model: Model, path: Path) -> None:
    line, further = along(cell.tasks[0], 0.05), cell.fresh[:, :-1]
    unsure = further[model.classify(further) == Verdict.UNSURE]
    heights = cell.world.arm.hand(cell.probes[:, :-1])[0][:, 2]
    states = {
        "halfway through a take": cell.takes[1][100, 1:],
        "in a further take": unsure[np.argsort(model.risk(unsure))[len(unsure) // 2]],
        "inside a carton": line[cell.world.clearance(line).argmin()],
        "under the table": cell.probes[heights.argmin(), :-1],
    }
    for (name, state), (verdict, reason) in zip(states.items(), ask(model, path, list(states.values())), strict=True):
        print(f"  {verdict!s:6}  [{', '.join(f'{value:.4f}' for value in state)}]  {name}")
        print(f"          risk {model.risk(state[None])[0]:.2g}; {reason}")
    print()


def _plan(cell: Cell, model: Model, folder: Path) -> None:
    say("New tasks whose straight lines run through something, planned from the model alone:")
    physics, rows = None, []
    try:
        physics = Physics(cell.world, cell.tasks[0, 0])
    except InputError as missing:
        say(f"The plans are not carried out, because {missing}.")
    for number, (start, goal) in enumerate(cell.tasks[:PLANS], 1):
        started, name = time.perf_counter(), f"plan_{number}.csv"
        try:
            found = plan(model, start, goal, max_risk=MAX_RISK, seed=0)
        except NoPlan as error:
            (folder / name).unlink(missing_ok=True)  # an earlier run's
            say(f"Task {number}: {error}")
            continue
        seconds = time.perf_counter() - started
        write_atomically(folder / name, format_motion(model, found.states, found.controls))
        clearance = cell.world.clearance(along(found.states, 0.01)).min()
        contacts = str(len(physics.carry_out(timed(found.states))[1])) if physics else "not run"
        rows.append([name, f"{seconds:.2f} s", f"{found.risk:.2g}", f"{100 * clearance:.1f} cm", contacts])
    print_table(("file", "time", "risk", "true clearance", "contacts in MuJoCo"), rows)
