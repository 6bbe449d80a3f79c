"""The paper's experiments. Its recordings and scenes are not public, so each says what is its and what is ours."""

import numpy as np

from ...budget import Budget
from ..scenes import arm, paper_plane
from ..scenes import quadrotor as drone
from ..scenes.experiments import suboptimal_bartender
from .runner import DemoRunner, say

_SAMPLES = 100  # cheaper motions for each demonstration; these scenes are small enough for many


def global_local(runner: DemoRunner) -> None:
    from ..baseline.learning import learn_by_sampling

    say(
        "The paper: assuming global optimality, and sampling cheaper motions, proves an obstacle in the first scene "
        "where local optimality proves none. In the second, local optimality recovers everything too. In the third, "
        "the global assumption is false and calls safe states unsafe. The boxes and ends here are ours, and the "
        "second scene has four demonstrations where the paper has two."
    )
    results = []
    for scene in (paper_plane.local_learns_less(), paper_plane.local_learns_all(), paper_plane.global_goes_wrong()):
        results.append((f"{scene.name}, local", scene, runner.learn(scene)))
        results.append((f"{scene.name}, global", scene, learn_by_sampling(scene.problem, Budget(120), _SAMPLES)))
    runner.compare(results)


def cost_sets(runner: DemoRunner) -> None:
    say(
        "The paper: with cost set A, two weights in [-5, 5], nothing is proved, since the demonstrator may not have "
        "wanted a short path. With set B, twenty weights in [0.001, 5] on powers up to 20, everything is recovered. "
        "The cost sets are the paper's; the box and the demonstrations are ours."
    )
    scenes = (paper_plane.cost_set_a(), paper_plane.cost_set_b())
    runner.compare([(scene.name, scene, runner.learn(scene)) for scene in scenes])


def nonlinear(runner: DemoRunner) -> None:
    say(
        "The paper: two demonstrations recover a quartic constraint in full. The constraint and its parameter, 2, "
        "are the paper's; the demonstrations are ours."
    )
    scene = paper_plane.nonlinear()
    runner.compare([(scene.name, scene, runner.learn(scene))])


def bartender(runner: DemoRunner) -> None:
    say(
        "The paper: five suboptimal demonstrations by a person in VR recover 15 parameters in full, in 17.2 s on its "
        "laptop; a query then takes 16.4 s. The 18 body points and the step limit follow the paper; the furniture is "
        "ours. We learn twice: from five optimal demonstrations, and from five suboptimal ones that are simulated, "
        "not recorded from a person. Those keep 2 to 7 cm clear, stray and have no step limit; their verdicts are "
        "estimates."
    )
    optimal, simulated = arm.bartender(), suboptimal_bartender()
    model, estimate = runner.learn(optimal), runner.learn(simulated)
    runner.compare([("optimal", optimal, model), ("suboptimal (simulated)", simulated, estimate)])
    shown = [each.states for each in simulated.demonstrations]
    runner.plan(simulated, estimate, [(shown[0][-1], shown[2][0]), (shown[2][-1], shown[4][-1])], "rrt")


def arm_ellipse(runner: DemoRunner) -> None:
    say(
        "The paper: two demonstrations recover an elliptical cylinder that the hand avoids; a query takes 0.073 s, "
        "and two STOMP plans take 2 and 6 minutes. The ellipse is the paper's; the demonstrations are ours."
    )
    scene = arm.arm_ellipse()
    model = runner.learn(scene)
    runner.compare([(scene.name, scene, model)])
    near, far = (each.states for each in scene.demonstrations)
    runner.plan(scene, model, [(near[0], far[-1]), (far[0], near[-1])], "stomp")


def quadrotor(runner: DemoRunner) -> None:
    say(
        "The paper: six optimal demonstrations, with six cost weights known only to lie in [0.01, 3], recover 23 "
        "parameters in 19.4 s on its laptop; a query then takes 26.6 s. The form of the cost and the constraints is "
        "the paper's; the buildings, the limits and the demonstrations are ours."
    )
    scene = drone.quadrotor()
    model = runner.learn(scene)
    say(f"The number of buildings was not given. The fewest that explain it: {model.findings.box_counts['buildings']}.")
    runner.compare([(scene.name, scene, model)])
    hovers = np.zeros((2, 2, len(model.states)))
    hovers[..., :3] = np.array([[(-5, -2.5, 1), (0.5, -1, 1.5)], [(0, 3, 1), (4.5, 0, 2)]])
    runner.plan(scene, model, hovers, "trajopt")
