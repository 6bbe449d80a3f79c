from itertools import count

import numpy as np
import pytest

from kkt_constraint_learning import Verdict
from kkt_constraint_learning.learning.people.parametric.boxes import candidates
from kkt_constraint_learning.learning.people.parametric.fitting import estimate
from kkt_constraint_learning.learning.people.parametric.residuals import regret, responses


def give_up(_):
    raise RuntimeError("Maximum number of iterations reached.")


FAULTS = {
    "modes": (responses, "_modes", lambda modes: modes * np.nan),
    "gains": (candidates, "_best_contact", lambda gains: gains * np.nan),
    "forces": (regret, "nnls", lambda answer: (answer[0] * np.nan, answer[1])),
    "iterations": (regret, "nnls", give_up),
}


def assert_nothing_is_claimed(model, grid):
    assert (model.classify(grid) == Verdict.UNSURE).all()
    assert not model.findings.complete
    assert "could not be computed" in model.findings.warnings[0]


@pytest.mark.parametrize("boxes", [1, "auto"])
@pytest.mark.parametrize("fault", FAULTS)
def test_one_failed_computation_leaves_everything_unsure(table, grid, monkeypatch, fault, boxes):
    module, name, spoil = FAULTS[fault]
    problem, working, calls = table.shown(boxes=boxes).problem, getattr(module, name), count()

    def failing_once(*args, **options):
        answer = working(*args, **options)
        return spoil(answer) if next(calls) == 2 else answer

    monkeypatch.setattr(module, name, failing_once)
    assert_nothing_is_claimed(estimate(problem), grid)


def test_a_noise_that_is_not_finite_leaves_everything_unsure(table, grid, monkeypatch):
    problem = table.shown(boxes=1).problem
    monkeypatch.setattr("kkt_constraint_learning.learning.people.parametric.residuals.scatter._STEADIEST", np.inf)
    assert_nothing_is_claimed(estimate(problem), grid)


@pytest.mark.parametrize(
    ("module", "name", "error"), [(responses, "splu", RuntimeError), (np.linalg, "eigh", np.linalg.LinAlgError)]
)
def test_a_failed_factorisation_leaves_everything_unsure(table, grid, monkeypatch, module, name, error):
    problem = table.shown(boxes=1).problem

    def failing(*_, **__):
        raise error

    monkeypatch.setattr(module, name, failing)
    assert_nothing_is_claimed(estimate(problem), grid)
