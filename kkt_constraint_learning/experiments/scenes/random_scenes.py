"""Small random scenes of every form, each of which satisfies the assumptions of its guarantee."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import KktError, SolverFailure, unknown_name
from ...recordings.demonstration import Demonstration
from ..demonstrators.noise import PATTERNS, with_noise
from ..demonstrators.shortest_paths import record, shortest_path
from .builder import SceneBuilder
from .recipes import RECIPES
from .scene import Scene

KINDS = tuple(RECIPES)
_SCALABLE = ("boxes", "awkward", "recorded")  # their documents hold no expression


def random_scene(seed: int, kind: str | None = None, noisy: bool | None = None) -> Scene:
    """The same arguments give the same scene, whose name says what was drawn.

    Consecutive seeds take the KINDS in turn, and a third of them are noisy. With `boxes: auto` the guarantee
    also assumes that no fewer boxes than `Scene.box_counts` explain the demonstrations: the caller checks that.
    """
    kind = kind or KINDS[seed % len(KINDS)]
    if kind not in KINDS:
        raise unknown_name("kind of scene", kind, KINDS)
    random = np.random.default_rng([seed, KINDS.index(kind)])
    for _ in range(20):
        builder = SceneBuilder(random)
        RECIPES[kind](builder)
        scene = builder.build(f"{kind} {seed}")
        if demonstrations := _demonstrate(scene, builder):
            break
    else:
        raise SolverFailure(f"{scene.name}: no demonstration was found; try another seed")
    scene = scene.with_demonstrations(demonstrations + demonstrations[:1] * builder.chance(0.15))
    unit = 1.0
    if kind in _SCALABLE and builder.chance(0.4):
        unit = 1e-3 if builder.chance(0.5) else 1e3
        scene = _scaled(scene, unit)
    if builder.chance(0.8 if kind == "recorded" else 0.3) if noisy is None else noisy:
        pattern, bound = (
            str(random.choice(list(PATTERNS))),
            unit * builder.noise * float(random.choice([0.05, 0.25, 1])),
        )
        scene = replace(with_noise(scene, bound, pattern, random), name=f"{scene.name}, {pattern} noise")
    return scene


def _demonstrate(scene: Scene, builder: SceneBuilder) -> list[Demonstration]:
    """Mostly between ends whose straight line is blocked; in some scenes, only where it is free."""
    try:
        ends = builder.draw_ends(120) if builder.draw_ends else scene.safe_states(120, builder.random)
    except KktError:
        return []
    ends = ends[scene.clearance(ends) > 0]
    pairs = ends[: len(ends) // 2 * 2].reshape(-1, 2, ends.shape[1])
    pairs = pairs[np.linalg.norm(pairs[:, 1] - pairs[:, 0], axis=1) < builder.reach]
    blocked = (scene.clearance(np.linspace(pairs[:, 0], pairs[:, 1], scene.rows)) < 0).any(axis=0)
    preference = blocked * (-1 if builder.chance(0.05) else 0.85) + builder.random.random(len(pairs))
    count, found = builder.count(2, 5), list[Demonstration]()
    for start, goal in pairs[np.argsort(-preference)[: count + 2]]:
        with suppress(SolverFailure):
            found.append(_one(scene, builder, start, goal, task=len(found) % len(scene.problem.tasks)))
        if len(found) == count:
            break
    return found


def _one(scene: Scene, builder: SceneBuilder, start: Floats, goal: Floats, task: int) -> Demonstration:
    if scene.problem.recorded:
        return record(
            shortest_path(scene.truth["obstacles"], start, goal), builder.count(60, 250), builder.count(0, 15)
        )
    return scene.demonstrate(start, goal, task)


def _scaled(scene: Scene, unit: float) -> Scene:
    """The same scene in another unit of length. Forces scale as lengths do, and so both tolerances."""

    def times(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: times(each) for key, each in value.items()}
        return (np.array(value) * unit).tolist()

    problem, spec = scene.problem, dict(scene.document["unknown"]["obstacles"])
    lengths = ["within", "min_size", *["boxes"] * isinstance(spec["boxes"], dict)]
    spec |= {key: times(spec[key]) for key in lengths if key in spec}
    tolerances = times({"stationarity": problem.stationarity_tolerance, "contact": problem.contact_tolerance})
    options = {**scene.document["demonstrations"], "tolerances": tolerances}
    document = {**scene.document, "unknown": {"obstacles": spec}, "demonstrations": options}
    name, truth = f"{scene.name}, times {unit:g}", times(dict(scene.truth))
    scaled = Scene.build(name, document, truth, scene.rows, scene.extent * unit, scene.weights)
    return scaled.with_demonstrations(replace(each, states=each.states * unit) for each in scene.demonstrations)
