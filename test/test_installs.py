"""A robot that only serves a model has NumPy and nothing else, and on Humble that is NumPy 1.21."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from kkt_constraint_learning import check_motion, learn
from kkt_constraint_learning.experiments.scenes import arm, plane

HUMBLE_NUMPY = Path(sys.prefix, "humble-numpy")  # `make test-oldest` puts it there

ASK = """
import json, sys
import numpy
from kkt_constraint_learning import check_motion, load_model
model, states = load_model(sys.argv[1]), numpy.load(sys.argv[2])
assert all(model.reason(state) for state in states[::20])
motions = [int(check_motion(model, states[row : row + 2]).verdict) for row in range(0, 20, 2)]
print(json.dumps([numpy.__version__, model.classify(states).tolist(), model.risk(states).tolist(), motions]))
"""


def test_a_command_that_needs_more_than_numpy_says_what_to_install(tmp_path):
    without = "import runpy, sys; sys.modules['pydantic'] = None; runpy.run_module('kkt_constraint_learning')"
    problem = Path(__file__).parent / "fixtures/format_1/problem.yaml"
    done = subprocess.run(
        [sys.executable, "-c", without, "learn", problem, "-o", tmp_path / "model.json"], capture_output=True, text=True
    )
    assert done.returncode == 2
    assert done.stderr.startswith("kkt: this command needs pydantic")
    assert "pip install" in done.stderr


@pytest.mark.skipif(not HUMBLE_NUMPY.is_dir(), reason="NumPy 1.21 is only in the environment of `make test-oldest`")
@pytest.mark.parametrize("kind", ["inequality", "arm", "surroundings"])
def test_humbles_numpy_alone_gives_the_same_answers(kind, request, tmp_path):
    if kind == "surroundings":
        model = request.getfixturevalue("cell_model")
    else:
        model = learn((arm.bartender() if kind == "arm" else plane.ellipse()).problem)
    shown = np.concatenate([each.states for each in model.problem.demonstrations])
    shown = shown[np.linspace(0, len(shown) - 1, 200).astype(int)]
    states = shown + np.random.default_rng(0).normal(size=shown.shape) * np.linspace(0, 1, len(shown))[:, None] ** 2
    model.save(tmp_path / "model.json")
    np.save(tmp_path / "states.npy", states)
    path = os.pathsep.join([str(HUMBLE_NUMPY), str(Path(__file__).parents[1])])
    done = subprocess.run(
        [sys.executable, "-S", "-c", ASK, tmp_path / "model.json", tmp_path / "states.npy"],  # -S: no site-packages
        env={"PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    version, verdicts, risks, motions = json.loads(done.stdout)
    assert version.startswith("1.21.")
    assert len(set(verdicts)) > 1
    assert verdicts == model.classify(states).tolist()
    assert risks == pytest.approx(model.risk(states))
    assert motions == [check_motion(model, states[row : row + 2]).verdict for row in range(0, 20, 2)]
