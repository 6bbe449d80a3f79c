import csv
import io

import numpy as np
import pytest

from kkt_constraint_learning import InputError, Model, Verdict, learn
from kkt_constraint_learning.cli.main import main
from kkt_constraint_learning.experiments.scenes.plane import box_scene, one_box
from kkt_constraint_learning.experiments.scenes.random_scenes import random_scene
from kkt_constraint_learning.recordings.demonstration import Demonstration
from kkt_constraint_learning.report.suggestions.suggest import suggest


def unsure_share(model, scene):
    states = np.random.default_rng(0).uniform(*scene.extent, (20_000, scene.extent.shape[1]))
    return (model.classify(states) == Verdict.UNSURE).mean()


def test_following_them_settles_the_unsure_region(half_shown, half_learned):
    scene, model = half_shown, half_learned
    for _ in range(3):
        for each in suggest(model, 1):
            assert each.ends == "safe" and model.is_safe(each.start) and model.is_safe(each.goal)
            scene = scene.with_demonstrations([*scene.demonstrations, scene.demonstrate(each.start, each.goal)])
            model = learn(scene.problem, previous=model)
    assert unsure_share(model, scene) < unsure_share(half_learned, scene) / 5


def test_an_arm_gets_safe_ends_whose_motion_leaves_the_safe_region(arm):
    _, model = arm
    found = suggest(model)
    assert len(found) == 3
    for each in found:
        assert model.is_safe(each.start) and model.is_safe(each.goal)
        assert model.checker.first_unproved(each.start, each.goal) is not None


def test_a_request_that_taught_nothing_is_worth_less(half_learned):
    (first,), problem = suggest(half_learned, 1), half_learned.problem
    futile = Demonstration("futile", np.array([first.start, first.goal]), np.zeros((1, 0)))
    problem = problem.with_demonstrations([*problem.demonstrations, futile])
    (second,) = suggest(Model(problem, half_learned.regions, half_learned.findings), 1)
    assert second.gain < 0.8 * first.gain


def test_a_seed_repeats_them(half_learned):
    first, again, other = ([each.start.tolist() for each in suggest(half_learned, seed=seed)] for seed in (1, 1, 2))
    assert first == again != other


def test_there_are_none_when_every_side_is_pinned():
    assert suggest(learn(one_box().problem)) == []


@pytest.fixture(scope="module")
def nothing_proved():
    """The one box could be anywhere, since neither demonstration met it."""
    return learn(box_scene("unmet", [[(-1, -1), (1, 1)]], [[(-4, -3), (4, -3)], [(-4, 3), (4, 3)]]).problem)


def test_with_nothing_proved_the_ends_are_demonstrated_rows(nothing_proved):
    rows = np.vstack([each.states for each in nothing_proved.problem.demonstrations]).tolist()
    found = suggest(nothing_proved)
    assert [each.ends for each in found] == ["demonstrated"] * 3
    assert all(each.start.tolist() in rows and each.goal.tolist() in rows for each in found)
    assert found[0].start[1] * found[0].goal[1] < 0  # from one demonstration to the other


def test_it_does_not_ask_for_the_same_line_again(nothing_proved, tmp_path, capsys):
    problem = nothing_proved.problem
    learn(problem.with_demonstrations(problem.demonstrations[:1])).save(tmp_path / "model.json")
    assert main(["suggest", str(tmp_path / "model.json")]) == 0
    printed = capsys.readouterr()
    assert len(printed.out.splitlines()) == 1 and "--allow-unsure" in printed.err


def test_unsure_ends_are_marked(nothing_proved, tmp_path, capsys):
    nothing_proved.save(tmp_path / "model.json")
    assert main(["suggest", str(tmp_path / "model.json"), "--allow-unsure", "--count", "1"]) == 0
    printed = capsys.readouterr()
    assert [row["ends"] for row in csv.DictReader(io.StringIO(printed.out))] == ["unsure"] * 2
    assert "not known to be safe" in printed.err


def test_the_command_prints_the_ends_exactly(half_learned, tmp_path, capsys):
    half_learned.save(tmp_path / "model.json")
    assert main(["suggest", str(tmp_path / "model.json"), "--count", "1"]) == 0
    (expected,), rows = suggest(half_learned, 1), csv.DictReader(io.StringIO(capsys.readouterr().out))
    printed = {row["end"]: [float(row["x"]), float(row["y"])] for row in rows}
    assert printed == {"start": expected.start.tolist(), "goal": expected.goal.tolist()}


def test_a_convex_limit_needs_unsure_ends():
    model = learn(random_scene(19, "keep_in", noisy=False).problem)
    assert suggest(model) == []
    assert suggest(model, allow_unsure=True)[0].ends == "unsure"


@pytest.mark.parametrize(("kind", "seed"), [("polytopes", 1), ("inequalities", 25), ("corridors", 1), ("dynamics", 13)])
def test_other_forms_get_ends_that_are_truly_safe(kind, seed):
    scene = random_scene(seed, kind, noisy=False)
    found = suggest(learn(scene.problem))
    assert found
    assert (scene.clearance([[each.start, each.goal] for each in found]) > -1e-5).all()


@pytest.mark.parametrize("options", [{"count": 0}, {"seed": -1}])
def test_bad_numbers_are_refused(half_learned, options):
    with pytest.raises(InputError, match="at least"):
        suggest(half_learned, **options)
