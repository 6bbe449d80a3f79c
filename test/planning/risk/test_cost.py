import numpy as np
import pytest

from kkt_constraint_learning.planning.risk.cost import cost_of

STATES = np.random.default_rng(0).normal([0.2, 0.5, 0], 0.3, (200, 3))


def test_the_gradient_matches_finite_differences(desk):
    cost = cost_of(desk())
    differences = np.array([cost(STATES + each)[0] - cost(STATES - each)[0] for each in 2e-4 * np.eye(3)]).T / 4e-4
    sizes = np.linalg.norm(differences, axis=1)
    errors = np.linalg.norm(cost(STATES)[1] - differences, axis=1)
    assert (sizes > 0.1).mean() > 0.3
    assert np.quantile(errors[sizes > 0.1] / sizes[sizes > 0.1], 0.8) < 0.02  # the rest straddle a voxel's side


def test_it_follows_the_risk_and_is_the_same_without_avx2(desk, monkeypatch):
    model = desk([(0.29, 0.06, 0.1)])
    costs, risks = cost_of(model)(STATES)[0], model.surroundings.risks(STATES)
    assert np.corrcoef(np.log(costs), np.log(risks))[0, 1] > 0.95
    assert np.median(costs / risks) == pytest.approx(2.5, abs=2)
    monkeypatch.setenv("KKT_PORTABLE", "1")
    assert cost_of(desk([(0.29, 0.06, 0.1)]))(STATES)[0].tolist() == costs.tolist()
