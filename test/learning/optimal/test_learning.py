from dataclasses import replace

import numpy as np
import pytest

from kkt_constraint_learning import InputError, NoExplanation, Verdict, learn
from kkt_constraint_learning.experiments.demonstrators.shortest_paths import shortest_path
from kkt_constraint_learning.experiments.scenes.plane import box_scene, two_boxes
from kkt_constraint_learning.experiments.scenes.random_scenes import KINDS, random_scene
from kkt_constraint_learning.experiments.scenes.scoring import score
from kkt_constraint_learning.learning.optimal import decomposition
from kkt_constraint_learning.learning.optimal.exact import Exact
from kkt_constraint_learning.learning.optimal.lp import LinearProgram
from kkt_constraint_learning.model.model import model_from_json
from kkt_constraint_learning.model.regions import inside
from kkt_constraint_learning.problem.definition import build_problem
from kkt_constraint_learning.recordings.demonstration import Demonstration

POINTS = np.random.default_rng(0).uniform(-6, 6, (5000, 2))


def restated(scene, extra=(), options=None, **keys):
    unknown = {"obstacles": scene.document["unknown"]["obstacles"] | keys}
    document = {**scene.document, "unknown": unknown, "demonstrations": options or {}}
    return build_problem(document).with_demonstrations([*scene.demonstrations, *extra])


def motion(name, states, times=None):
    return Demonstration(name, np.array(states, dtype=float), np.zeros((len(states) - 1, 0)), times)


@pytest.fixture(scope="module")
def pair():
    return two_boxes()


def test_touched_sides_are_pinned(one_box_model):
    ranges = one_box_model.findings.ranges["obstacles"]
    for (low, high), true in zip(ranges.values(), [-2, -1, 1.5, 1.5], strict=True):
        assert true - 1e-3 < low <= true <= high < true + 1e-3
    assert one_box_model.guarantee == "exact"


def test_learning_is_repeatable(pair):
    assert learn(pair.problem).to_json() == learn(pair.problem).to_json()


def test_boxes_are_added_until_they_explain_and_the_model_says_what_it_assumes(pair):
    model = learn(restated(pair, boxes="auto"))
    assert model.findings.box_counts == {"obstacles": 2}
    assert "assumes there are no more" in " ".join(model.assumptions)
    assert not model.findings.warnings
    assert score(model, pair, count=5000).safe_coverage > 0.99


def test_demonstrations_that_touch_nothing_prove_nothing(pair):
    straight = restated(pair.with_demonstrations([motion("line", np.linspace((-5, 5), (0, 5), 9))]), boxes="auto")
    model = learn(straight)
    assert set(model.classify(POINTS)) == {Verdict.UNSURE}
    assert "no demonstration leans on it" in model.findings.warnings[0]


def test_too_few_boxes_name_the_steps_and_the_remedy(pair):
    with pytest.raises(NoExplanation, match=r"demo_\d+\.csv, steps? \d+.*; demo_\d+\.csv.*more boxes in obstacles"):
        learn(restated(pair, boxes=1))


def test_a_range_that_leaves_out_a_contact_is_named(one_box_scene):
    with pytest.raises(NoExplanation, match=r"demo_01\.csv, step.*wider ranges"):
        learn(restated(one_box_scene, within={"x": [-6, 6], "y": [-6, 1]}))


def test_a_broken_known_constraint_is_named(one_box_scene):
    with pytest.raises(NoExplanation, match=r"leap, step 1: breaks step\(x\)"):
        learn(restated(one_box_scene, [motion("leap", [(4, 4), (4, 3.5), (4, 0)])]))


def test_a_demonstration_that_the_rest_prove_unsafe_is_named(one_box_scene):
    through = [motion("shortcut", np.linspace((-3, -1.5), (3, 2.2), 15))]
    with pytest.raises(NoExplanation, match="prove part of shortcut unsafe"):
        learn(restated(one_box_scene, through))
    assert "prove part of shortcut unsafe" in learn(restated(one_box_scene, through, boxes="auto")).findings.warnings[0]


def test_rounding_in_a_file_is_not_taken_for_obstacles(one_box_scene):
    rounded = one_box_scene.with_demonstrations(
        replace(d, states=d.states.round(4)) for d in one_box_scene.demonstrations
    )
    result = score(learn(rounded.problem), rounded, count=5000)
    assert (result.wrong, result.safe_coverage > 0.99) == (0, True)


def test_unseen_boxes_leave_only_the_swept_band_safe(one_box_scene):
    sweeps = [motion(f"sweep {y}", np.linspace((-5, y), (5, y), 41)) for y in (3, 3.3, 3.6)]
    model = learn(restated(one_box_scene, sweeps, min_size=0.5, unseen_boxes=True))
    verdicts = [Verdict.SAFE, Verdict.UNSURE, Verdict.UNSAFE]
    points = [(0, 3.2), (0, 5), (0, 0)]
    assert model.classify(points).tolist() == verdicts
    unlearned = Exact(learn(model.problem, time_limit=0))
    assert [unlearned.settle(point).verdict for point in points] == verdicts


def test_exact_queries_decide_what_a_stopped_model_left_open(one_box_scene):
    scene = one_box_scene.with_demonstrations(one_box_scene.demonstrations[::2])
    exact, expected = Exact(model_from_json(learn(scene.problem, time_limit=0).to_json())), learn(scene.problem)
    answers = [exact.settle(point) for point in POINTS[:150]]
    assert [answer.verdict for answer in answers] == expected.classify(POINTS[:150]).tolist()
    assert {answer.verdict for answer in answers} == set(Verdict)
    for point, answer in zip(POINTS, answers, strict=False):
        if answer.verdict == Verdict.UNSURE:
            assert inside(np.array(answer.forbidding["parameters"]["obstacles"]), point)
            assert not inside(np.array(answer.allowing["parameters"]["obstacles"]), point, strictly=True)


@pytest.mark.parametrize("through_a_file", [False, True])
def test_adding_demonstrations_one_by_one_ends_where_learning_afresh_does(pair, monkeypatch, through_a_file):
    problem, model, prepared = restated(pair, boxes="auto"), None, []
    expected, prepare = learn(problem).classify(POINTS), decomposition.prepare
    monkeypatch.setattr(decomposition, "prepare", lambda *given: prepared.append(given[1]) or prepare(*given))
    for count in range(1, 9):
        model = learn(problem.with_demonstrations(problem.demonstrations[:count]), previous=model)
        model = model_from_json(model.to_json()) if through_a_file else model
    assert model.classify(POINTS).tolist() == expected.tolist()
    assert through_a_file or prepared == list(range(8))


@pytest.mark.parametrize("kind", KINDS)
def test_continuing_a_search_is_sound_for_every_form(kind):
    scene, model = random_scene(5, kind), None
    stored = None
    for count in range(1, len(scene.demonstrations) + 1):
        model = learn(scene.problem.with_demonstrations(scene.demonstrations[:count]), previous=model)
        if count == len(scene.demonstrations) - 1:
            stored = model_from_json(model.to_json())
    afresh, resumed = learn(scene.problem), learn(scene.problem, previous=stored)
    for name in scene.problem.unknown:
        theirs, *continued = (score(each, scene, name, count=3000) for each in (afresh, model, resumed))
        for ours in continued:
            assert ours.wrong == theirs.wrong
            assert not ours.unsafe_coverage < theirs.unsafe_coverage - 0.05


def test_a_model_from_a_file_spares_the_linear_programs_of_its_demonstrations(pair, monkeypatch):
    model = learn(pair.problem)
    stored = model_from_json(model.to_json())
    monkeypatch.delattr(LinearProgram, "solve")
    assert learn(pair.problem, previous=stored).classify(POINTS).tolist() == model.classify(POINTS).tolist()


def test_a_model_of_other_demonstrations_lends_nothing_false(pair, one_box_scene):
    model = learn(pair.problem, previous=learn(restated(one_box_scene, boxes=2)))
    assert model.classify(POINTS).tolist() == learn(pair.problem).classify(POINTS).tolist()


def test_a_weight_is_bounded_by_the_slope_that_it_causes():
    cost = [{"squared_step": ["x", "y"]}, {"running": "y", "weight": [-1, 1], "name": "pull"}]
    routes = [[(-4, 0.2), (0, 2), (4, 0.4)], [(3, 3), (5, 5)]]
    scene = box_scene("sag", [[(-2, -1), (1.5, 1.5)]], routes, known=(), cost=cost, weights=[1, 0.05])
    low, high = learn(scene.problem).findings.weights["pull"]
    assert 0.049 < low <= 0.05 <= high < 0.051


def test_no_demonstrations_is_an_input_error(pair):
    with pytest.raises(InputError, match="no demonstrations"):
        learn(pair.problem.with_demonstrations([]))


def test_a_recording_gives_the_same_sides_at_any_rate_and_speed():
    box = np.array([[[-2, -1], [1.5, 1.5]]])
    ends = [((-3, -0.5), (0, 3)), ((-1, 2.5), (3, 0.5)), ((2.5, 1), (0.5, -2)), ((0, -2), (-3, 0.5))]
    scene = box_scene("recorded", list(box), [], known=())

    def sides(samples, power, rest):
        shown = []
        for start, goal in ends:
            corners = shortest_path(box, np.array(start, float), np.array(goal, float))
            along = np.cumsum([0, *np.linalg.norm(np.diff(corners, axis=0), axis=1)])
            gone = np.pad(np.linspace(0, 1, samples) ** power, rest, mode="edge") * along[-1]
            states = np.column_stack([np.interp(gone, along, column) for column in corners.T])
            shown.append(motion("take", states + 0.01 * np.sin(gone[:, None] * [3, 4]), np.arange(len(gone)) / 100))
        problem = restated(scene, shown, {"sampling": "recorded", "noise": 0.01}, min_size=0.5)
        return np.array(list(learn(problem).findings.ranges["obstacles"].values()))

    results = np.array([sides(300, 1, 0), sides(600, 1.5, 100), sides(6000, 1, 2000)])
    assert (results[..., 0] <= box.ravel()).all()
    assert (box.ravel() <= results[..., 1]).all()
    assert np.ptp(results, axis=2).max() < 0.15
    assert np.ptp(results, axis=0).max() < 0.03


def test_a_recording_with_a_running_cost_is_resampled_in_time():
    document = {
        "system": {"states": ["x"], "dt": 0.1},
        "cost": [{"squared_step": ["x"]}, {"running": "x", "weight": 0.02}],
        "unknown": {"floor": {"type": "keep_in", "space": ["x"], "within": {"x": [-5, 5]}}},
        "demonstrations": {"sampling": "recorded", "noise": 0.001},
    }
    times = np.arange(-50, 351) / 100
    heights = 0.5 * np.maximum(abs(np.clip(times, 0, 3) - 1.5) - 0.5, 0) ** 2  # falls to a floor at 0, and rises again
    model = learn(build_problem(document).with_demonstrations([motion("dip", heights[:, None], times + 0.5)]))
    assert model.classify([[-0.2], [0.2], [2]]).tolist() == [Verdict.UNSAFE, Verdict.SAFE, Verdict.UNSURE]
