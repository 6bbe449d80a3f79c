"""The whole job: learn the bartender, compare it with the truth, and ask a safety node in a second process."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Floats
from ...model.model import Model
from ...problem.constraints.boxes import Boxes
from ...verdict import Verdict
from ..scenes.arm import bartender
from ..scenes.scene import Scene
from .runner import DemoRunner, ask, learn_in, print_table, say


def serve_drinks(runner: DemoRunner) -> None:
    say(
        "A 7-joint arm serves drinks. It keeps a cup upright, and 18 points on its body out of a counter, a cabinet "
        "and a customer's space. Our trajectory optimiser demonstrates; the learner is told the form of these "
        "constraints, and not their 15 limits."
    )
    scene = bartender()
    model = learn_in(runner.folder, scene)
    print_table(("limit (m or rad)", "true", "learned range"), _limits(scene, model))
    runner.compare([(scene.name, scene, model)])
    states = _one_of_each(scene, model)
    for state, (verdict, reason) in zip(states, ask(model, runner.folder / "model.json", states), strict=True):
        print(f"  {verdict!s:6}  [{', '.join(f'{value:.6f}' for value in state)}]\n          {reason}")
    print()


def _limits(scene: Scene, model: Model) -> Iterator[tuple[str, str, str]]:
    for name, constraint in scene.problem.unknown.items():
        if isinstance(constraint, Boxes) and constraint.boxes:
            for box, truth in zip(constraint.boxes, scene.truth[name], strict=True):
                for face in np.flatnonzero(box.lowest < box.highest):
                    side = constraint.sides[face]
                    low, high = model.findings.ranges[name][f"{box.name}.{side}"]
                    owner = box.name if len(constraint.boxes) > 1 else name
                    yield f"{owner} {side}", f"{truth.flat[face]: .4f}", f"{low: .4f} to {high: .4f}"


def _one_of_each(scene: Scene, model: Model) -> list[Floats]:
    """A safe and an unsafe state, and an unsure one from the thin band between them."""
    states = np.random.default_rng(0).uniform(scene.extent[0], scene.extent[1], (20_000, len(model.states))).round(2)
    verdicts = model.classify(states)
    chosen = {Verdict(verdict): states[first] for verdict, first in zip(*np.unique(verdicts, True), strict=True)}
    if Verdict.UNSURE not in chosen:
        ends = dict(chosen)
        while Verdict.UNSURE not in ends:
            middle = (ends[Verdict.SAFE] + ends[Verdict.UNSAFE]) / 2
            ends[model.verdict(middle)] = middle
        chosen = ends | chosen
    return [chosen[verdict] for verdict in (Verdict.SAFE, Verdict.UNSAFE, Verdict.UNSURE) if verdict in chosen]
