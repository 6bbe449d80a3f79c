import csv
import json
import pickle
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kkt_constraint_learning import InputError, Verdict, learn, load_model, load_problem
from kkt_constraint_learning.learning.optimal.exact import Exact
from kkt_constraint_learning.model import encoding
from kkt_constraint_learning.model.model import model_from_json

# Files as users stored them. Never regenerate them: a new format gets a folder of its own.
FORMAT_1 = Path(__file__).parent.parent / "fixtures/format_1"
FORMAT_2 = FORMAT_1.with_name("format_2")
TEXT = (FORMAT_1 / "model.json").read_text()
RESAVED = model_from_json(TEXT).to_json()


def stored_verdicts():
    _, *rows = csv.reader((FORMAT_1 / "verdicts.csv").read_text().splitlines())
    return np.array([row[:-1] for row in rows], dtype=float), [Verdict[row[-1].upper()] for row in rows]


def holds(new, old):
    """Whether nothing of `old` is lost or changed; a later format may add keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], old[key]) for key in old)
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def test_a_model_of_format_1_opens_whole():
    model, (states, verdicts) = load_model(FORMAT_1 / "model.json"), stored_verdicts()
    assert set(verdicts) == set(Verdict)
    assert model.classify(states).tolist() == verdicts
    assert holds(json.loads(model.to_json())["content"], json.loads(TEXT)["content"])
    assert Exact(model).settle(states[verdicts.index(Verdict.UNSURE)]).forbidding


def test_a_problem_file_of_format_1_gives_the_same_verdicts():
    states, verdicts = stored_verdicts()
    assert learn(load_problem(FORMAT_1 / "problem.yaml")).classify(states).tolist() == verdicts


def test_a_model_of_format_2_opens_whole():
    model, text = load_model(FORMAT_2 / "model.json"), (FORMAT_2 / "model.json").read_text()
    _, *rows = csv.reader((FORMAT_2 / "answers.csv").read_text().splitlines())
    states, verdicts = np.array([row[:3] for row in rows], dtype=float), [Verdict[row[3].upper()] for row in rows]
    assert set(verdicts) == set(Verdict)
    assert model.classify(states).tolist() == verdicts
    assert model.risk(states) == pytest.approx([float(row[4]) for row in rows], rel=1e-5)
    new, old = (json.loads(each)["content"] for each in (model.to_json(), text))
    assert all(holds(new[part], old[part]) for part in ("problem", "robot", "demonstrations", "findings"))
    assert model.surroundings.arrays.keys() >= old["surroundings"]["region"].keys()
    assert load_problem(FORMAT_2 / "problem.yaml").demonstrations[-1].free_space


@pytest.mark.parametrize(
    "damage", [{"type": "object"}, {"shape": [3]}, {"shape": [2**40]}, {"shape": [-1]}, {"zlib": "AAAA"}, {"zlib": ""}]
)
def test_a_matching_checksum_does_not_excuse_a_broken_grid(damage):
    whole = json.loads((FORMAT_2 / "model.json").read_text())
    whole["content"]["surroundings"]["region"]["hazard_codes"] |= damage
    whole["sha256"] = encoding._digest(encoding._canonical(whole["content"]))
    with pytest.raises(InputError, match="edited or damaged"):
        model_from_json(json.dumps(whole))


def test_a_model_survives_reformatting_and_pickling(one_box_model):
    text = one_box_model.to_json()
    assert model_from_json(json.dumps(json.loads(text), indent=2)).to_json() == text
    assert pickle.loads(pickle.dumps(one_box_model)).to_json() == text


def test_a_newer_format_says_to_upgrade():
    with pytest.raises(InputError, match="upgrade"):
        model_from_json(TEXT.replace('"version":1', f'"version":{encoding.VERSION + 1}'))


@settings(max_examples=300)
@given(st.sampled_from([TEXT, RESAVED]), st.integers(0, 10**6), st.sampled_from(["", "7", "Q", '"', "]", "null", None]))
def test_a_cut_or_edited_model_is_refused_or_means_the_same(text, place, new):
    place %= len(text) - 2
    edited = text[:place] if new is None else text[:place] + new + text[place + 1 :]
    with suppress(InputError):
        assert model_from_json(edited).to_json() == RESAVED


@pytest.mark.parametrize("part", ["problem", "robot", "demonstrations", "regions", "findings"])
@pytest.mark.parametrize("junk", [None, 1, "text", [[]], {"system": {}}])
def test_a_matching_checksum_does_not_excuse_a_broken_model(part, junk):
    whole = json.loads(TEXT)
    whole["content"][part] = junk
    whole["sha256"] = encoding._digest(encoding._canonical(whole["content"]))
    with pytest.raises(InputError, match="edited or damaged"):
        model_from_json(json.dumps(whole))
