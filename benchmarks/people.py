"""`noise: auto` on an arm, as shown by a simulated person. No real person's data is used.

    python benchmarks/people.py [SCENE ...] [--seeds N] [--first SEED] [--cache FOLDER]

The baseline answers from the single best explanation. States are demonstrated ones plus Gaussian noise in every joint.
"""

import argparse
import logging
import time
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from kkt_constraint_learning import Verdict
from kkt_constraint_learning.experiments.demonstrators.person import bartender_by_person, for_people, long_bar_by_person
from kkt_constraint_learning.experiments.scenes.arm import empty_bartender, empty_long_bar
from kkt_constraint_learning.learning.people.parametric.fitting import estimate
from kkt_constraint_learning.model.model import Model
from kkt_constraint_learning.model.regions import BoxRegion
from kkt_constraint_learning.recordings.demonstration import Demonstration

SCENES = {
    "bartender": (empty_bartender, bartender_by_person),
    "long-bar": (partial(empty_long_bar, cup=True), long_bar_by_person),
    "long-bar-no-cup": (partial(empty_long_bar, cup=False), partial(long_bar_by_person, cup=False)),
}
COUNTS = (12, 6)
SPREADS = (0.05, 0.15)  # radians: how near is near
STATES = 10_000
COLUMNS = (
    "scene",
    "demonstrations",
    "answer from",
    "seeds with a safe state over 1 cm inside",
    "deepest (cm)",
    "safe states beyond the cup's limits",
    *(f"found at {spread} rad" for spread in SPREADS),
    f"at {SPREADS[-1]} rad, furniture alone",
    f"at {SPREADS[-1]} rad, cup alone",
    "safe states called unsafe",
    "CPU (s)",
)


def shown(name, seed, cache):
    empty, demonstrated = SCENES[name]
    file = cache / f"{name}-{seed}.npy" if cache else None
    if file and file.exists():
        recordings = [Demonstration("", states, np.zeros((len(states) - 1, 0))) for states in np.load(file)]
        return for_people(empty()).with_demonstrations(recordings)
    scene = demonstrated(seed, max(COUNTS))
    if file:
        cache.mkdir(parents=True, exist_ok=True)
        np.save(file, [each.states for each in scene.demonstrations])
    return scene


def single_fit(model):
    regions = {}
    for name, boxes in model.findings.examples[0]["parameters"].items():
        region = model.regions[name]
        regions[name] = BoxRegion(region.keep_out, region.within, np.array(boxes), np.array(boxes))
    return Model(model.problem, regions, model.findings)


def located(scene, name, states):
    return scene.problem.unknown[name].space.locate(scene.problem.system, states, states[1:, :0])


def found_alone(model, scene, name, states):
    """The share of safe states that one constraint calls safe."""
    if name not in scene.truth:
        return 1.0
    points = located(scene, name, states)
    verdicts = model.classify(points.reshape(-1, points.shape[-1]), name)
    return (verdicts == Verdict.SAFE).reshape(len(states), -1).all(axis=1).mean()


def measure(model, scene, seed):
    random, visited = np.random.default_rng(seed), np.vstack([each.states for each in scene.demonstrations])
    near = [random.normal(random.choice(visited, STATES), spread) for spread in SPREADS]
    # Errors are also looked for further away, and anywhere in the arm's reach.
    far = [random.normal(random.choice(visited, STATES), 0.4), random.uniform(*scene.extent, (STATES, 7))]
    states = np.vstack([*near, *far])
    verdicts, safe = model.classify(states), scene.clearance(states) >= 0
    called, true = (verdicts == Verdict.SAFE).reshape(-1, STATES), safe.reshape(-1, STATES)
    wrong = states[(verdicts == Verdict.SAFE) & ~safe]
    deepest = -scene.clearance(located(scene, "furniture", wrong), "furniture").min(initial=0)
    tipped = (scene.clearance(located(scene, "upright", wrong), "upright") < 0).sum() if "upright" in scene.truth else 0
    found = [called[index, true[index]].mean() for index in range(len(near))]
    alone = [found_alone(model, scene, name, near[-1][true[len(near) - 1]]) for name in ("furniture", "upright")]
    return [deepest, tipped, *found, *alone, (verdicts[safe] == Verdict.UNSAFE).mean()]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenes", nargs="*", metavar="SCENE", help=f"of {', '.join(SCENES)}; all by default")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first", type=int, default=20, help="the thresholds were chosen on seeds 0-19 and 100-115")
    parser.add_argument("--cache", type=Path, help="keeps the simulated recordings between runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.scenes) - set(SCENES):
        parser.error(f"no scene {unknown.pop()}; choose from {', '.join(SCENES)}")
    logging.disable(logging.WARNING)
    results = {}
    for name, seed in product(arguments.scenes or SCENES, range(arguments.first, arguments.first + arguments.seeds)):
        whole = shown(name, seed, arguments.cache)
        for count in COUNTS:
            scene, start = whole.with_demonstrations(whole.demonstrations[:count]), time.process_time()
            model = estimate(scene.problem)
            seconds = time.process_time() - start
            for label, each in (("all near the best", model), ("the best alone", single_fit(model))):
                results.setdefault((name, count, label), []).append([*measure(each, scene, seed), seconds])
    print("| " + " | ".join(COLUMNS) + " |\n" + "|---" * len(COLUMNS) + "|")
    for key, rows in results.items():
        deepest, tipped, *shares, seconds = np.array(rows).T
        cells = [*key, f"{(deepest > 0.01).sum()} of {len(rows)}", f"{abs(100 * deepest.max()):.1f}"]
        cells += [int(tipped.sum()), *(f"{np.median(each):.1%}" for each in shares), f"{np.median(seconds):.1f}"]
        print("| " + " | ".join(map(str, cells)) + " |")


if __name__ == "__main__":
    main()
