import copy
from contextlib import suppress

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from kkt_constraint_learning import InputError, Verdict, learn, load_problem
from kkt_constraint_learning.experiments.scenes.arm import empty_bartender
from kkt_constraint_learning.problem.definition import build_problem
from kkt_constraint_learning.problem.expressions.program import Program
from kkt_constraint_learning.problem.loading import problem_from_document

BOXES = {"type": "keep_out", "space": ["x", "y"], "within": {"x": [-6, 6], "y": [-6, 6]}, "boxes": 1}
PLAIN = {"system": {"states": ["x", "y"]}, "unknown": {"walls": BOXES}, "demonstrations": {"files": "*.csv"}}
RICH = {
    "system": {"states": ["x", "y"], "controls": ["u"], "dt": 0.1, "integrator": "rk4", "rates": {"x": "y", "y": "u"}},
    "cost": [{"squared_step": ["x"], "power": 4, "weight": [0, 1], "name": "w"}, {"running": "u**2", "weight": "w"}],
    "weight_prior": {"any_of": [["w <= 0.2"], ["w >= 0.8"]]},
    "known": ["step(x) <= 1"],
    "unknown": {
        "walls": BOXES
        | {"boxes": {"a": {"x_min": "h", "y_max": [0, 1]}, "b": {"faces": ["d_max"]}}, "directions": {"d": [1, 1]}}
        | {"parameters": {"h": [0, 1]}, "prior": ["a.x_min <= b.d_max"], "min_size": 0.1, "unseen_boxes": True},
        "curve": {
            "type": "inequality",
            "holds": ["a*x == e"],
            "space": {"x": "x", "e": "y*y"},
            "parameters": {"a": [0, 1]},
        },
    },
    "demonstrations": {"noise": 0.1, "goal": ["x"], "tasks": [{"known": ["t >= x"], "goal": "free"}]},
}


def write(folder, document, **tables):
    for name, rows in (tables or {"demo": ["x,y", "0,0", "1,1", "2,0"]}).items():
        (folder / f"{name}.csv").write_text("\n".join(rows))
    (folder / "problem.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
    return folder / "problem.yaml"


def changed(document, path, value):
    result = section = copy.deepcopy(document)
    for key in path[:-1]:
        section = section[key]
    section[path[-1]] = value
    return result


def paths_in(node, path=()):
    for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield (*path, key)
        yield from paths_in(node[key], (*path, key))


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("unknown.walls.min_sise", 1, "unknown.walls.min_sise: is not a key here; did you mean min_size"),
        ("unknown.walls.type", "keepout", "unknown.walls: needs `type:` keep_out, keep_in or inequality"),
        ("unknown.walls.space", ["x", "z"], "unknown.walls.space: unknown state or control 'z'; use one of: x, y"),
        ("unknown.walls.space", {"position": "hand"}, "frames need a robot"),
        ("unknown.walls.within.x", [6, -6], r"within.x: the range is reversed"),
        ("unknown.walls.within.x", [0, float("nan")], r"within.x\[1\]: input should be a finite number"),
        ("unknown.walls.within", {"x": [0, 1]}, "no range for y"),
        ("unknown.walls.boxes", 0, "unknown.walls.boxes: input should be greater"),
        ("unknown.walls.boxes", {"a": {"top": 1}}, "boxes.a: unknown side 'top'; use one of: x_min"),
        ("unknown.walls.boxes", {"a": {"x_max": 7}}, "widen `within`"),
        ("unknown.walls.boxes", {"a": {"x_min": 2, "x_max": 1}}, "leaves -1 along x"),
        ("unknown.walls.unseen_boxes", True, "needs type keep_out and a min_size"),
        ("unknown.walls", {"type": "inequality", "holds": "a*a >= x", "parameters": {"a": [0, 1]}}, "not affine in a"),
        ("system.controls", ["u"], "controls needs rates"),
        ("system.states", ["x", "x"], "the name 'x' is taken"),
        ("known", ["x + 1"], r"known\[0\]: 'x \+ 1' compares nothing"),
        ("demonstrations.noise", -1, "demonstrations.noise"),
        ("demonstrations.noise", None, "demonstrations.noise: has no value"),
        ("demonstrations.files", "elsewhere/*.csv", "nothing matches"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_place(tmp_path, place, value, message):
    with pytest.raises(InputError, match=f"problem.yaml: .*{message}"):
        load_problem(write(tmp_path, changed(PLAIN, place.split("."), value)))


WORDS = st.sampled_from(["x", "u", "t", "a", "h", "w", "auto", "x_min", "position", "body_points", "1/0", "x >= a", ""])
JUNK = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 3) | st.floats() | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS | st.integers(0, 1), inner, max_size=2),
    max_leaves=4,
)


@settings(max_examples=1500)
@given(st.sampled_from(list(paths_in(RICH))), JUNK)
def test_any_edit_gives_a_problem_or_an_input_error(path, value):
    with suppress(InputError):
        assert problem_from_document(changed(RICH, path, value)).unknown


def test_the_document_that_is_fuzzed_is_valid():
    problem = problem_from_document(RICH)
    assert [len(task.known) for task in problem.tasks] == [1, 2]
    assert problem.unknown["walls"].axes == ("x", "y", "d")


def test_keywords_in_any_case_and_numbers_in_quotes_mean_the_same():
    typed = changed(PLAIN, ["unknown", "walls"], BOXES | {"type": "Keep_Out", "boxes": "1"})
    typed["demonstrations"] = {"sampling": "RECORDED", "noise": "1e-2"}
    clean = PLAIN | {"demonstrations": {"sampling": "recorded", "noise": 0.01}}
    assert problem_from_document(typed).document == problem_from_document(clean).document


def test_tasks_claim_their_files_also_when_named_on_the_command_line(tmp_path):
    document = changed(PLAIN, ["demonstrations", "tasks"], [{"files": "b.csv", "goal": "free"}])
    path = write(tmp_path, document, a=["x,y", "0,0", "1,1"], b=["x,y", "0,0", "2,1"])
    assert [(each.name, each.task) for each in load_problem(path).demonstrations] == [("a.csv", 0), ("b.csv", 1)]
    assert [each.task for each in load_problem(path, [tmp_path / "b.csv"]).demonstrations] == [1]
    assert not load_problem(path, []).demonstrations


def test_recordings_that_need_time_need_dt():
    with pytest.raises(InputError, match=r"system\.dt"):
        problem_from_document(PLAIN | {"known": ["step(x) <= 1"], "demonstrations": {"sampling": "recorded"}})


def turning(first, last, pitch=0.0):
    yaws = (np.linspace(first, last, 9) + np.pi) % (2 * np.pi) - np.pi
    return ["x,y,z,roll,pitch,yaw", *(f"{1 + row / 8},0,0,0,{pitch},{yaw}" for row, yaw in enumerate(yaws.tolist()))]


def upright(**space):
    within = {"roll": [-1, 1], "pitch": [-1, 1], "yaw": [-3.2, 3.2]}
    limits = {"type": "keep_in", "space": {"orientation": "hand", **space}, "within": within}
    return {"system": {"pose": "hand"}, "unknown": {"upright": limits}, "demonstrations": {"files": "*.csv"}}


@pytest.mark.parametrize("tables", [{"a": turning(2.8, 3.5)}, {"a": turning(2.8, 3.1), "b": turning(3.2, 3.5)}])
def test_yaw_round_pi_is_measured_from_a_reference(tmp_path, tables):
    tables |= {
        f"{name}_{end}": turning(2.9, 3.0, pitch) for name, pitch in (("up", 0.1), ("down", -0.1)) for end in "a"
    }
    model = learn(load_problem(write(tmp_path, upright(), **tables)))
    assert "reference orientation [0.0, 0.0, -3.133]" in " ".join(model.assumptions)
    low, high = (model.findings.ranges["upright"][f"box_1.yaw_{end}"] for end in ("min", "max"))
    assert (low[1], high[0]) == pytest.approx((-0.35, 0.35), abs=2e-3)
    assert model.verdict([1, 0, 0, 0, 0, 0]) != Verdict.SAFE


def test_what_stays_singular_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"unknown\.upright\.space: in a\.csv .* pitch nears pi/2"):
        load_problem(write(tmp_path, upright(reference=[0, -1.55, 0]), a=turning(0, 0.01)))


def test_a_hand_path_is_the_frame_s_squared_step():
    plain = empty_bartender().problem
    problem = build_problem({**plain.document, "cost": [{"hand_path": "cup"}]}, plain.system.robot)
    system, (term,) = problem.system, problem.tasks[0].cost
    states = np.random.default_rng(0).normal(size=(4, 7))
    positions = Program(system.pose("cup").position, system.states)(states)
    steps = term.program(system.table(term.program, states, np.zeros((3, 0))))
    assert steps[:, 0] == pytest.approx((np.diff(positions, axis=0) ** 2).sum(axis=1))
