"""The paper's comparison: our method, its MILP and its sampling baseline, on the scenes of its experiments.

Prints a table, and draws coverage and accuracy against the number of demonstrations. Times and limits are in seconds
of CPU, so that a busy machine favours no method. docs/paper.md says how to read the results.
"""

import argparse
import logging
import math
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event, Thread
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kkt_constraint_learning import KktError, Model, learn, load_problem
from kkt_constraint_learning.budget import Budget, OutOfTime
from kkt_constraint_learning.experiments.baseline.learning import agreeing, cheaper_motions, learn_by_sampling
from kkt_constraint_learning.experiments.scenes import plane
from kkt_constraint_learning.experiments.scenes.experiments import EXPERIMENTS
from kkt_constraint_learning.experiments.scenes.scene import Scene
from kkt_constraint_learning.experiments.scenes.scoring import Score, sample_points, score
from kkt_constraint_learning.learning.learn import first_explanation
from kkt_constraint_learning.learning.milp.explanations import Explanations
from kkt_constraint_learning.learning.milp.growth import first_solution
from kkt_constraint_learning.learning.milp.queries import query, volume
from kkt_constraint_learning.model.volumes.around import volume_around
from kkt_constraint_learning.problem.constraints.boxes import Boxes

SCENES = {"one-box": plane.one_box, "two-boxes": plane.two_boxes, **EXPERIMENTS}
DEFAULT = ("one-box", "nonlinear", "arm-ellipse", "bartender", "suboptimal-bartender", "quadrotor")
OURS, MILP, SAMPLING = "ours", "paper's MILP", "sampling"
STYLES = {OURS: ("#0072b2", "o", 9), MILP: ("#d55e00", "s", 6), SAMPLING: ("#009e73", "^", 5)}
# One solution, a query and a volume, on the authors' own scenes, solver and 3.1 GHz laptop.
PUBLISHED = {
    "suboptimal-bartender": ("17.2 s", "16.4 s", "12.1 s"),
    "arm-ellipse": ("", "73 ms", ""),
    "quadrotor": ("19.4 s", "26.6 s", "43.0 s"),
}
MEASURES = ("safe_coverage", "unsafe_coverage", "safe_accuracy", "unsafe_accuracy")
QUERIES = 10


@dataclass
class Clock:
    stop: Event = field(default_factory=Event)
    seconds: float = 0.0

    @property
    def budget(self) -> Budget:
        return Budget(None, self.stop)

    def __str__(self) -> str:
        return f"time-out ({self.seconds:.0f} s)" if self.stop.is_set() else duration(self.seconds)


@dataclass(frozen=True)
class Run:
    method: str
    demonstrations: int
    scores: dict[str, Score]  # by constraint; empty if the method gave an error
    timed_out: bool
    times: Sequence[str]  # to learn; with all the demonstrations, also a first solution, a query and a volume


@contextmanager
def timed(limit: float = math.inf) -> Iterator[Clock]:
    """Sets the clock's flag once this process has used `limit` more seconds of CPU."""
    clock, done = Clock(), Event()

    def now() -> float:
        return time.process_time() + sum(os.times()[2:4])

    def watch() -> None:
        while not done.wait(0.1):
            if now() - start > limit:
                clock.stop.set()

    watcher, start = Thread(target=watch), now()
    watcher.start()
    try:
        yield clock
    finally:
        clock.seconds = now() - start
        done.set()
        watcher.join()


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 0.1 else (1e3, "ms") if seconds >= 1e-4 else (1e6, "µs")
    return f"{float(f'{seconds * scale:.2g}'):g} {unit}"


def learned(method: str, scene: Scene, clock: Clock) -> Model:
    if method == SAMPLING:  # as in the paper, it is told the true cost
        return learn_by_sampling(scene.problem, clock.budget, weights=scene.weights)
    return learn(scene.problem, method="paper" if method == MILP else "decomposition", stop=clock.stop)


def one_solution(method: str, scene: Scene, budget: Budget) -> Explanations:
    if method == MILP:
        return first_solution(scene.problem, budget)
    return agreeing(scene.problem, cheaper_motions(scene.problem, budget, weights=scene.weights), budget)


def mean_time(ask: Callable[[Any, Budget], object], points: Sequence[Any], limit: float) -> str:
    """Over as many of the points as the limit allows."""
    times: list[float] = []
    for point in points:
        with timed(limit - sum(times)) as clock:
            ask(point, clock.budget)
        if clock.stop.is_set():
            # The one that was cut short counts too, or the mean would flatter.
            return f"over {duration((sum(times) + clock.seconds) / (len(times) + 1))}" if times else str(clock)
        times.append(clock.seconds)
    return duration(float(np.mean(times)))


def other_times(method: str, scene: Scene, model: Model, limit: float) -> list[str]:
    """A first solution, a query and a volume, in the space of the first constraint."""
    name, constraint = next(iter(scene.problem.unknown.items()))
    points = list(sample_points(scene, name, QUERIES, np.random.default_rng(0)))
    if method == OURS:
        first = ""
        if model.guarantee != "estimated" and model.findings.examples:
            with timed() as clock:
                first_explanation(scene.problem)
            first = str(clock)
        with timed() as clock:
            for point in points * 1000:
                model.checker_for(name).verdict(point)
        extract = mean_time(lambda point, _: volume_around(model, point, name), points, limit)
        return [first, duration(clock.seconds / (1000 * QUERIES)), extract]
    found = None
    if model.findings.ranges:
        with timed(limit) as clock, suppress(OutOfTime):
            found = one_solution(method, scene, clock.budget)
    if found is None:
        return [f"time-out ({limit:g} s)", "", ""]
    asked = mean_time(lambda point, budget: query(found, point, budget, name), points, limit)
    if not isinstance(constraint, Boxes):
        return [str(clock), asked, "does not apply"]
    return [str(clock), asked, mean_time(lambda point, budget: volume(found, name, point, budget), points, limit)]


def measure(whole: Scene, limit: float, methods: Sequence[str]) -> list[Run]:
    """After two time-outs in a row, a method goes straight to the whole set of demonstrations."""
    runs, total = [], len(whole.demonstrations)
    for method in methods:
        time_outs = 0
        for count in range(1, total + 1):
            if time_outs >= 2 and count < total:
                continue
            scene = whole.with_demonstrations(whole.demonstrations[:count])
            try:
                with timed(limit) as clock:
                    model = learned(method, scene, clock)
                times = [str(clock), *(other_times(method, scene, model, limit) if count == total else ())]
                scores = {name: score(model, scene, name) for name in scene.problem.unknown}
            except KktError as error:
                times, scores = [type(error).__name__, "", "", ""], {}
            time_outs = time_outs + 1 if clock.stop.is_set() else 0
            runs.append(Run(method, count, scores, clock.stop.is_set(), times))
            print(f"{whole.name}, {method}, {count} of {total}: {times[0]}", file=sys.stderr, flush=True)
    return runs


def percentages(run: Run, measure: str) -> str:
    """From the worst constraint to the best, rounded down."""
    shares = [share for each in run.scores.values() if not math.isnan(share := getattr(each, measure))]
    ends = [f"{math.floor(1000 * extreme(shares)) / 10:g}" for extreme in (min, max) if shares]
    return " to ".join(dict.fromkeys(ends))


def print_table(results: dict[str, list[Run]]) -> None:
    shares = [f"{name.replace('_', ' ')} %" for name in MEASURES]
    rows = [["scene (demonstrations)", "method", *shares, "first solution", "whole model", "query", "volume"]]
    rows.append(["---"] * len(rows[0]))
    for name, runs in results.items():
        total = runs[-1].demonstrations
        for run in (run for run in runs if run.demonstrations == total):
            whole, first, asked, extracted = run.times
            label = f"{name} ({total})" if run.method == OURS else ""
            rows.append([label, run.method, *(percentages(run, m) for m in MEASURES), first, whole, asked, extracted])
        if name in PUBLISHED:
            rows.append(["", "published", *[""] * len(MEASURES), PUBLISHED[name][0], "", *PUBLISHED[name][1:]])
    print("\n".join(f"| {' | '.join(row)} |" for row in rows))


def draw(name: str, runs: list[Run], limit: float, path: Path) -> None:
    constraints = list(dict.fromkeys(constraint for run in runs for constraint in run.scores))
    if not constraints:
        return
    figure = Figure(figsize=(10, 1.1 + 1.6 * len(constraints)), layout="constrained")
    grid = figure.subplots(len(constraints), len(MEASURES), sharex=True, sharey=True, squeeze=False)
    counts = range(1, runs[-1].demonstrations + 1)
    for (row, column), axes in np.ndenumerate(grid):
        for method, (colour, marker, size) in STYLES.items():
            own = {run.demonstrations: run for run in runs if run.method == method and run.scores}
            shares = {n: 100 * getattr(run.scores[constraints[row]], MEASURES[column]) for n, run in own.items()}
            axes.plot(counts, [shares.get(count, math.nan) for count in counts], color=colour, linewidth=1)
            for count, run in own.items():
                face = "none" if run.timed_out else colour
                axes.plot(count, shares[count], marker, color=colour, markerfacecolor=face, markersize=size)
        axes.set(ylim=(-8, 108), xticks=counts, xlim=(0.6, len(counts) + 0.4))
        axes.set_title(f"{MEASURES[column].replace('_', ' ')}, %" if row == 0 else "", fontsize=10)
        axes.set(ylabel="" if column else constraints[row], xlabel="demonstrations" if row == len(grid) - 1 else "")
        axes.grid(alpha=0.3)
    handles = [Line2D([], [], color=colour, marker=marker, label=key) for key, (colour, marker, _) in STYLES.items()]
    hollow = f"hollow: time-out at {limit:g} s. No mark: no claim, or not run"
    handles.append(Line2D([], [], color="grey", marker="o", markerfacecolor="none", linestyle="", label=hollow))
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(name)
    figure.savefig(path, dpi=90)


def race(files: Sequence[str], limit: float | None) -> None:
    """Without a limit, the MILP gets 120 times our time: enough to show whether we are 100 times faster."""
    print("| problem | our first solution | the paper's MILP | ratio |\n| --- | --- | --- | --- |")
    for file in files:
        problem = load_problem(file)
        first_explanation(problem)  # imports and derivatives, which both methods then find ready
        with timed() as ours:
            first_explanation(problem)
        with timed(limit or max(120 * ours.seconds, 10)) as papers, suppress(OutOfTime):
            first_solution(problem, papers.budget)
        ratio = f"{'over ' * papers.stop.is_set()}{papers.seconds / ours.seconds:.3g}"
        print(f"| {Path(file).resolve().parent.name} | {ours} | {papers} | {ratio} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", nargs="+", choices=SCENES, default=DEFAULT)
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each run; by default 15")
    parser.add_argument("--plots", type=Path, metavar="DIR", help="also write paper-SCENE.png there")
    parser.add_argument("--only-ours", action="store_true", help="leave out the MILP and the baseline")
    parser.add_argument("--first", nargs="+", metavar="PROBLEM", help="only time a first solution on these files")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    if arguments.first:
        race(arguments.first, arguments.time_limit)
        return
    limit, results = arguments.time_limit or 15.0, {}
    learn(plane.one_box().problem)  # so that no run pays for the imports
    for name in arguments.scenes:
        results[name] = measure(SCENES[name](), limit, [OURS] if arguments.only_ours else list(STYLES))
        if arguments.plots:
            arguments.plots.mkdir(parents=True, exist_ok=True)
            draw(name, results[name], limit, arguments.plots / f"paper-{name}.png")
    print_table(results)


if __name__ == "__main__":
    try:
        main()
    except KktError as error:
        sys.exit(str(error))
