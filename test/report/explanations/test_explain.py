import re
from dataclasses import replace

import numpy as np
import pytest

from kkt_constraint_learning import InputError, Model, Verdict, learn
from kkt_constraint_learning.experiments.scenes.plane import ellipse
from kkt_constraint_learning.problem.loading import problem_from_document
from kkt_constraint_learning.report.explanations.explain import explain


def boxes_in(text):
    found = re.findall(r"\(x (\S+) to (\S+), y (\S+) to ([^\s)]+)\)", text)
    return np.array(found, dtype=float).reshape(-1, 2, 2).transpose(0, 2, 1)


def holds(box, points, margin=0.0):
    return ((box[0] + margin < points) & (points < box[1] - margin)).all(axis=-1)


def test_unsafe_names_the_demonstration_and_the_steps_that_bend(half_shown, half_learned):
    text = explain(half_learned, [1.2, 1.45])
    assert text.startswith("obstacles: the point at x=1.2, y=1.45 is forbidden")
    assert "guarantee: exact" in text and "demo_01.csv could have been cheaper at step" in text
    step = int(re.search(r"touches the \w+ side at step (\d+)", text)[1])
    assert abs(half_shown.clearance(half_shown.demonstrations[0].states[step])) < 1e-4
    assert "demo_02.csv" in explain(half_learned, [-1.9, 1.45])


def test_safe_names_the_nearest_demonstration(half_learned):
    text = explain(half_learned, [4.0, -0.5])
    assert "is allowed" in text and "demo_01.csv comes nearest" in text
    assert "demo_02.csv passes through it at step 0" in explain(half_learned, [-3.5, -0.5], "obstacles")


@pytest.mark.parametrize("stored", [True, False])
def test_unsure_shows_two_boxes_that_disagree(half_shown, half_learned, stored):
    findings = half_learned.findings if stored else replace(half_learned.findings, examples=[])
    model, point = Model(half_learned.problem, half_learned.regions, findings), np.array([0.5, -2.5])
    assert model.verdict(point) == Verdict.UNSURE
    allowing, forbidding = boxes_in(explain(model, point))
    assert holds(forbidding, point) and not holds(allowing, point)
    rows = np.vstack([each.states for each in half_shown.demonstrations])
    for box in (allowing, forbidding):
        assert not holds(box, rows, 2e-3).any()
        assert [box[0, 0], *box[1]] == pytest.approx([-2, 1.5, 1.5], abs=0.3)  # as the detours show


def test_a_cautious_model_is_told_from_a_real_disagreement(half_shown):
    stopped = learn(half_shown.problem, time_limit=0)
    assert stopped.verdict([0, 5]) == Verdict.UNSURE
    assert "an exact solve proves it safe" in explain(stopped, [0, 5])


def test_an_unseen_box_is_shown_clear_of_the_demonstrations(half_shown):
    obstacles = half_shown.document["unknown"]["obstacles"] | {"unseen_boxes": True, "min_size": 1}
    problem = problem_from_document({"system": {"states": ["x", "y"]}, "unknown": {"obstacles": obstacles}})
    model, point = learn(problem.with_demonstrations(half_shown.demonstrations)), np.array([0.0, 5.0])
    text = explain(model, point)
    box = boxes_in(text)[1]
    assert "a further box" in text and holds(box, point)
    assert not holds(box, np.vstack([each.states for each in half_shown.demonstrations]), 2e-3).any()


def test_an_inequality_shows_two_sets_of_parameters():
    scene = ellipse()
    free = scene.demonstrate([-5, 4], [5, 4])
    model, (x, y) = learn(scene.with_demonstrations([free]).problem), (0.5, 0.5)
    values = np.array(re.findall(r"\b[abcd]=(-?[\d.]+(?:e[-+]\d+)?)", explain(model, [x, y])), dtype=float)
    allowing, forbidding = x**2 + values.reshape(2, 4) @ [y**2, x, y, 1]
    assert allowing > -0.01 and forbidding < 0.01


def test_an_arm_names_the_body_point(arm):
    scene, model = arm
    states = np.random.default_rng(0).uniform(*scene.extent, (3000, len(model.states)))
    texts = [explain(model, state) for state in states[model.classify(states) == Verdict.UNSAFE][:40]]
    furniture = [text for text in texts if text.startswith("furniture")]
    assert furniture
    assert all(re.match(r"furniture: (body point \d \(on \w+\)|cup) at x=.*Demonstration", text) for text in furniture)


def test_what_no_demonstration_decides_is_said_plainly(half_learned, arm):
    assert explain(half_learned, [np.nan, 0]) == "x is not a finite number."
    assert "outside `within`" in explain(half_learned, [9, 0])
    assert "breaks the known constraint joint limit" in explain(arm[1], [9, 0, 0, 0, 0])
    with pytest.raises(InputError, match="expected shape"):
        explain(half_learned, [1, 2, 3])
