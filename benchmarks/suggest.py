"""Demonstrations needed to reach 95% coverage: following `kkt suggest`, and from random starts and goals.

A simulated demonstrator gives a locally optimal motion between the ends asked for. docs/report.md gives the method.
"""

import argparse
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, count

import numpy as np

from kkt_constraint_learning import KktError, Model, learn
from kkt_constraint_learning.experiments.scenes.random_scenes import random_scene
from kkt_constraint_learning.experiments.scenes.scene import Scene
from kkt_constraint_learning.experiments.scenes.scoring import score_verdicts
from kkt_constraint_learning.recordings.demonstration import Demonstration
from kkt_constraint_learning.report.suggestions.suggest import suggest

COVERAGE = 0.95


def plane(seed: int, known_count: bool) -> Scene:
    """One to three separate boxes, and one demonstration that bends round a box."""
    random, wanted = np.random.default_rng([seed, 0]), 1 + seed % 3
    while True:
        boxes = random.uniform(-3.5, 3.5, (wanted, 1, 2)) + random.uniform(0.75, 1.5, (wanted, 1, 2)) * [[-1], [1]]
        if all(np.maximum(a[0] - b[1], b[0] - a[1]).max() > 0.75 for a, b in combinations(boxes, 2)):
            break
    obstacles = {"type": "keep_out", "space": ["x", "y"], "within": {"x": [-6, 6], "y": [-6, 6]}, "min_size": 0.5}
    obstacles["boxes"] = wanted if known_count else "auto"
    document = {"system": {"states": ["x", "y"]}, "unknown": {"obstacles": obstacles}}
    scene = Scene.build(f"plane {seed}", document, {"obstacles": boxes}, 25, [[-6, -6], [6, 6]])
    shown = random_demonstrations(scene, random)
    return scene.with_demonstrations([next(each for each in shown if scene.clearance(each.states).min() < 1e-4)])


def arm(seed: int) -> Scene:
    scene = random_scene(seed, "arm", noisy=False)
    return scene.with_demonstrations(scene.demonstrations[:1])


@dataclass(frozen=True)
class Setting:
    label: str
    scene: Callable[[int], Scene]
    allow_unsure: tuple[bool, ...] = (False,)


SETTINGS = {
    "auto": Setting("plane, `boxes: auto`", lambda seed: plane(seed, known_count=False)),
    "known": Setting("plane, number of boxes given", lambda seed: plane(seed, known_count=True), (False, True)),
    "arm": Setting("arm", arm),
}


def random_demonstrations(scene: Scene, random: np.random.Generator) -> Iterator[Demonstration]:
    """Between ends that are uniform over the truly safe states. A failed attempt is free."""
    while True:
        with suppress(KktError):
            yield scene.demonstrate(*scene.safe_states(2, random))


def needed(scene: Scene, seed: int, limit: int, allow_unsure: bool | None) -> list[int | None]:
    """Demonstrations until 95% of all states are decided, and until 95% of each true set is. None beyond the limit.

    With `allow_unsure` None the ends are random. A suggestion that cannot be demonstrated still counts as one,
    and where there is no suggestion a random demonstration is given.
    """
    states = np.random.default_rng([seed, 1]).uniform(*scene.extent, (40_000, scene.extent.shape[1]))
    clearance, at_random = scene.clearance(states), random_demonstrations(scene, np.random.default_rng([seed, 2]))
    reached: list[int | None] = [None, None]
    model: Model | None = None
    for given in count(len(scene.demonstrations)):
        if model is None or len(model.problem.demonstrations) < len(scene.demonstrations):
            model = learn(scene.problem, previous=model)
        verdicts = model.classify(states)
        score = score_verdicts(verdicts, clearance)
        coverages = ((verdicts != 0).mean(), min(score.safe_coverage, score.unsafe_coverage))
        for index, coverage in enumerate(coverages):
            if reached[index] is None and coverage >= COVERAGE and not score.wrong:
                reached[index] = given
        if None not in reached or given == limit:
            break
        asked = [] if allow_unsure is None else suggest(model, 1, allow_unsure=allow_unsure, seed=given)
        with suppress(KktError):
            shown = scene.demonstrate(asked[0].start, asked[0].goal) if asked else next(at_random)
            scene = scene.with_demonstrations([*scene.demonstrations, shown])
    print(f"{scene.name}, allow_unsure={allow_unsure}: {reached}", file=sys.stderr)
    return reached


def cells(results: list[list[int | None]], baseline: list[list[int | None]], limit: int) -> Iterator[str]:
    for ours, theirs in zip(zip(*results, strict=True), zip(*baseline, strict=True), strict=True):
        counts, missed = [each or limit for each in ours], ours.count(None)
        yield f"{np.mean(counts):.1f}, {np.median(counts):g}" + f" ({missed} not reached)" * bool(missed)
        yield f"{sum(counts) / sum(each or limit for each in theirs):.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--settings", nargs="+", choices=SETTINGS, default=list(SETTINGS))
    parser.add_argument("--scenes", type=int, default=21)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--limit", type=int, default=40, help="a run that is not done by then counts as this many")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    seeds, limit = range(arguments.first_seed, arguments.first_seed + arguments.scenes), arguments.limit
    print("| scenes | ends | 95% of all states: mean, median | ratio | 95% of each set: mean, median | ratio |")
    print("|---|---|---|---|---|---|")
    for setting in map(SETTINGS.__getitem__, arguments.settings):
        scenes, results = [setting.scene(seed) for seed in seeds], {}
        for policy in (None, *setting.allow_unsure):
            results[policy] = [needed(scene, seed, limit, policy) for scene, seed in zip(scenes, seeds, strict=True)]
            ends = {None: "random", False: "`kkt suggest`", True: "`kkt suggest --allow-unsure`"}[policy]
            row = [f"{len(scenes)} x {setting.label}", ends, *cells(results[policy], results[None], limit)]
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
