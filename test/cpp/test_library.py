"""The C++ library against Python. It is all one file, so that only one worker builds the library."""

import base64
import json
import zlib
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from kkt_constraint_learning import Model, Verdict, check_motion, load_model
from kkt_constraint_learning.cli.main import main
from kkt_constraint_learning.experiments import scenes
from kkt_constraint_learning.experiments.scenes import arm
from kkt_constraint_learning.model import encoding
from kkt_constraint_learning.model.findings import Findings
from kkt_constraint_learning.model.motion.rules import dynamics_errors
from kkt_constraint_learning.model.regions import AffineRegion, BoxRegion
from kkt_constraint_learning.problem.loading import problem_from_document

FIXTURES = Path(__file__).parent.parent / "fixtures"
SCENES = Path(scenes.__file__).parent
OUTWARD = np.array([[-0.05], [0.05]])
PLANE = {"x": [-6, 6], "y": [-6, 6]}


def near(problem, truth):
    """A model with an unsure band round each true boundary."""
    regions = {}
    for name, constraint in problem.unknown.items():
        true = np.array(truth[name], dtype=float)
        if true.ndim == 1:
            regions[name] = AffineRegion(np.array([true, 1.1 * true]), 0.02 * np.eye(len(true)), constraint.slack)
        else:
            regions[name] = BoxRegion(constraint.keep_out, constraint.within, true + OUTWARD, true - OUTWARD)
    return Model(problem, regions, Findings("bounded", "given", True, ['Quotes ", \\ and é and 🦾 survive.']))


def stated(system, unknown, truth, known=()):
    return near(problem_from_document({"system": system, "known": list(known), "unknown": unknown}, SCENES), truth)


def many_boxes():
    centres = np.random.default_rng(0).uniform(-3, 3, (60, 1, 2))
    unknown = {"posts": {"type": "keep_out", "space": ["x", "y"], "within": PLANE}}
    return stated({"states": ["x", "y"]}, unknown, {"posts": centres + 2 * OUTWARD}, ["x + y <= 3", "log(y + 2) >= -3"])


def inequality():
    spec = {"type": "inequality", "holds": "x**2 + a*y**2 >= r", "parameters": {"a": [0, 9], "r": [0, 9]}}
    return stated({"states": ["x", "y"], "dt": 0.1}, {"glass": spec}, {"glass": [2, 0.8]}, ["x <= 2 + t"])


def dynamics():
    system = {"states": ["x", "y"], "controls": ["u", "v"], "rates": {"x": "u", "y": "v + sin(x)"}, "dt": 0.5}
    unknown = {
        "post": {"type": "keep_out", "space": ["x", "y"], "within": PLANE},
        "effort": {"type": "keep_in", "space": ["u", "v"], "within": {"u": [-9, 9], "v": [-9, 9]}},
    }
    truth = {"post": [[(-0.5, -0.5), (0.5, 0.5)]], "effort": [[(-1, -1), (1, 1)]]}
    return stated(system, unknown, truth, ["step(u)**2 <= 2", "x*v <= 1.5"])


def bartender():
    scene = arm.empty_bartender()
    return near(scene.problem, {"furniture": scene.truth["furniture"], "upright": [[(-1.4, -1.2, -2), (1.4, 1.2, 2)]]})


def attached():
    unknown = {"post": {"type": "keep_out", "space": ["x", "y"], "within": PLANE}}
    return stated({"pose": "hand"}, unknown, {"post": [[(0, -0.3), (1, 0.3)]]}).attach(SCENES / "iiwa.urdf", "cup")


MAKERS = {each.__name__: each for each in (many_boxes, inequality, dynamics, bartender, attached)}
MAKERS["gantry"] = lambda: load_model(FIXTURES / "format_1/model.json")
KINDS = [*MAKERS, "surroundings"]


@pytest.fixture(scope="module")
def model_of(desk):
    return cache(lambda name: MAKERS.get(name, desk)())


def some_states(model, random, count):
    shown = [each.states for each in model.problem.demonstrations] or [np.zeros((1, len(model.states)))]
    spread = 10 ** random.uniform(-2, 0, (count, 1)) if model.surroundings else 1.2
    return random.choice(np.vstack(shown), count) + spread * random.normal(size=(count, len(model.states)))


@pytest.mark.parametrize("name", KINDS)
def test_states_get_the_answers_that_python_gives(library, model_of, name):
    model = model_of(name)
    assert library.load(model.to_json()) == ["loaded"]
    states = some_states(model, np.random.default_rng(1), 500)
    states[:3, 0] = np.nan, np.inf, 1e300
    verdicts, risks = model.classify(states), model.risk(states)
    assert set(verdicts[3:]) == set(Verdict)
    assert np.array(library("batch", 0, states), dtype=float).tolist() == [*verdicts, *risks]
    for state, verdict, risk, max_risk in zip(states, verdicts, risks, [0, 0.02, 1] * 100, strict=False):
        expected = [model.is_safe(state, max_risk), verdict, risk]
        assert np.array(library("state", max_risk, state), dtype=float).tolist() == expected
        *numbers, constraint, link, reason = library("check", max_risk, state)[:6]
        assert np.array(numbers, dtype=float).tolist() == expected
        if verdict != Verdict.SAFE and abs(state).max() < 100:
            assert constraint and constraint in reason
            assert constraint in model.reason(state)
            assert link in (reason if max_risk else model.reason(state))  # under a limit it names the riskiest link


@pytest.mark.parametrize("name", KINDS)
def test_motions_get_the_answers_that_python_gives(library, model_of, name):
    model, random, seen = model_of(name), np.random.default_rng(2), set()
    system = model.problem.system
    library.load(model.to_json())
    starts = some_states(model, random, 400)
    for index, start in enumerate([*starts[model.classify(starts) == Verdict.SAFE][:45], *starts[:5]]):
        steps = random.normal(size=(index % 4, len(start))) * random.choice([0.002, 0.05, 0.5])
        states, controls = start + np.vstack([0 * start, steps]).cumsum(axis=0), steps[:, : len(system.controls)]
        for _ in range(len(steps) if system.dynamics and index % 5 else 0):
            states[1:] -= dynamics_errors(system, states, controls)
        states[-1] += [4 * (index % 3 == 0) * (each in system.layout.continuous) for each in model.states]
        states[-1, 0] += np.nan if index == 7 else 0
        max_risk = [0, 0.02, 1][index % 3]
        result = check_motion(model, states, controls, max_risk=max_risk)
        answer = library("motion", max_risk, states.size, states, controls)
        expected = [int(result.accepted), result.verdict, result.risk, -1 if result.accepted else result.row]
        assert np.array(answer[:3] + answer[6:], dtype=float) == pytest.approx([*expected, result.fraction], abs=1e-9)
        seen.add(result.verdict)
        if len(states) > 1:
            proved = model.checker.first_unproved(*states[:2], max_risk=max_risk) is None
            assert library("between", max_risk, states[:2]) == [str(int(proved))]
    assert {Verdict.SAFE, Verdict.UNSAFE} <= seen


def test_a_path_is_not_held_to_the_rules_on_time(library, model_of):
    library.load(model_of("inequality").to_json())
    rows = [[0, 2], [3, 2]]
    assert library("path", 0, 4, rows)[:2] == ["1", "1"]
    assert library("motion", 0, 4, rows)[:4] == ["0", "2", "1", "x <= 2 + t"]


def test_a_refusal_names_the_link_and_its_place(library, model_of):
    model, state = model_of("bartender"), np.array([-0.4, 1.4, 0, 0, 0, 0, 0])
    library.load(model.to_json())
    _, verdict, _, constraint, link, _, *place = library("check", 0, state)
    space = model.problem.unknown["furniture"].space
    points = space.program(state[: len(space.program.inputs)]).reshape(-1, 3)
    first = list(model.regions["furniture"].verdicts(points)).index(Verdict.UNSAFE)
    assert (verdict, constraint, link) == ("2", "furniture", space.frames[first])
    assert np.array(place, dtype=float) == pytest.approx(points[first])


def test_it_tells_what_the_model_is_about(library):
    model = stated({"urdf": "iiwa.urdf", "locked": {"joint_7": 0.5}, "dt": 0.25}, *limit_on("joint_1"), ["t <= 9"])
    library.load(text := model.to_json())
    robot = model.problem.system.robot
    joints = [each for j in robot["joints"] for each in (j["name"], j["kind"], str(j["parent"]), f"{j['axis'][2]:g}")]
    assert library("describe") == [
        *("bounded", json.loads(text)["sha256"], "0", "0.25", *model.states, "t <= 9", *model.assumptions),
        *(robot["root"], str(len(robot["urdf"].encode())), *joints, "joint_7", "0.5"),
    ]


def limit_on(name):
    return {"limit": {"type": "keep_in", "space": [name], "within": {name: [-2, 2]}}}, {"limit": [[(-1,), (1,)]]}


def test_wrong_arguments_are_never_safe(library, model_of):
    library.load(model_of("dynamics").to_json())
    assert library("state", 0, [2, 2]) == ["1", "1", "0"]
    assert library("state", 0, [2]) == library("state", 0, [2, 2, 2]) == ["0", "0", "1"]
    assert [library("state", each, [2, 2])[0] for each in (np.nan, -1, 2)] == ["0"] * 3
    assert "rows of 2 values, for x, y" in library("batch", 0, [2, 2, 2])[1]
    assert "from 0 to 1" in library("check", 5, [2, 2])[1]
    assert "no rows" in library("path", 0, 0)[1]
    assert "need 1 of controls" in library("motion", 0, 4, [2, 2, 2, 2])[1]
    assert "check the path" in library("load /no/such/model.json")[1]


def test_a_stored_model_of_format_2_gives_its_stored_answers(library):
    assert library(f"load {FIXTURES / 'format_2/model.json'}") == ["loaded"]
    for row in (FIXTURES / "format_2/answers.csv").read_text().splitlines()[1:]:
        *state, verdict, risk = row.split(",")
        answer = np.array(library("state", 0, np.array(state, dtype=float))[1:], dtype=float)
        assert answer == pytest.approx([int(Verdict[verdict.upper()]), float(risk)], rel=1e-5)


def test_format_1_is_refused_with_a_remedy_that_works(library, tmp_path):
    old = FIXTURES / "format_1/model.json"
    assert "`kkt upgrade MODEL -o NEW`" in library(f"load {old}")[1]
    assert main(["upgrade", str(old), "-o", str(tmp_path / "new.json")]) == 0
    assert library(f"load {tmp_path / 'new.json'}") == ["loaded"]


def test_other_files_are_refused_and_reindenting_is_harmless(library, model_of):
    model = model_of("inequality")
    text = model.to_json()
    assert library.load(json.dumps(json.loads(text), indent=2)) == ["loaded"]
    assert "upgrade this package" in library.load(text.replace('"version":2', '"version":3'))[1]
    assert "not a model file" in library.load('{"format": "other"}')[1]
    assert [library.load(each)[0] for each in ("", "[" * 100_000, text + text, '"\\')] == ["error"] * 4
    for padding in range(64):  # the checksum's last block, at every length
        padded = Model(model.problem, model.regions, replace(model.findings, method="x" * padding))
        assert library.load(padded.to_json()) == ["loaded"]


@pytest.mark.parametrize(("name", "trials"), [("dynamics", 60), ("gantry", 40), ("surroundings", 5)])
def test_a_cut_or_edited_model_is_refused(library, model_of, name, trials):
    text, random = model_of(name).to_json().strip(), np.random.default_rng(3)
    for place in random.integers(len(text), size=trials):
        new = random.choice([each for each in '7Q"]\\{' if each != text[place]])
        assert library.load(text[:place])[0] == "error"
        assert library.load(text[:place] + new + text[place + 1 :])[0] == "error"


def signed(whole):
    return json.dumps(whole | {"sha256": encoding._digest(encoding._canonical(whole["content"]))})


def places_in(value):
    keys = value if isinstance(value, dict) else range(min(len(value), 3)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from places_in(value[key])


def damaged(value, key, random):
    if key not in ("float64", "int32", "zlib") or not value:
        junk = [None, -1, 0, 1, 3, 2**31, 2**70, 0.5, "", "affine", "keep_in", [], {}, [[]], [0], True]
        return junk[random.integers(len(junk))]
    data = base64.b64decode(value)
    unzip = key == "zlib" and random.random() < 0.7
    data = bytearray(zlib.decompress(data) if unzip else data)
    for place in random.integers(len(data), size=2) if data else ():
        data[place] = random.choice([0, 1, 127, 255, random.integers(256)])
    return base64.b64encode(zlib.compress(data, 1) if unzip else data).decode()


@pytest.mark.parametrize(
    ("name", "trials"), [("dynamics", 150), ("inequality", 100), ("gantry", 60), ("surroundings", 40)]
)
def test_damage_behind_a_matching_checksum_stays_within_memory(library, model_of, name, trials):
    whole, random, answers = json.loads(model_of(name).to_json()), np.random.default_rng(4), []
    content = whole["content"]
    content["demonstrations"] = []
    places = [each for part in ("compiled", "regions", "robot") for each in places_in(content[part])]
    if content["surroundings"]:
        places = [(parent, key) for parent, key in places_in(content["surroundings"]) if key == "zlib"]
    for index in random.integers(len(places), size=trials):
        parent, key = places[index]
        kept, parent[key] = parent[key], damaged(parent[key], key, random)
        answers.append(library.load(signed(whole), "exercise")[0])
        parent[key] = kept
    assert answers.count("error") > trials / 5 and "loaded" in answers


def test_a_model_that_lacks_one_of_its_constraints_is_refused(library, model_of):
    whole = json.loads(model_of("bartender").to_json())
    whole["content"]["compiled"]["states"]["rules"].pop()
    assert "a constraint of its problem is missing" in library.load(signed(whole))[1]
