"""Unknown cost weights: those under which the demonstrations lie nearest to their best shortcuts.

Regret itself cannot compare weights, since smaller ones always leave less of it.
"""

import numpy as np

from ....arrays import Floats
from ....problem.definition import Problem
from .best_fit import BestFit

_RUNGS = 7
_NEAR = 4.0  # weights are as good as the best if they add less than this many demonstrations' misfit


def bounds_of(problem: Problem) -> Floats:
    return np.array([[weight.low, weight.high] for weight in problem.weights]).T


def middle_weights(problem: Problem) -> Floats:
    return _ladders(problem)[_RUNGS // 2]


def with_best_weights(fit: BestFit) -> BestFit:
    """Tries each weight's values in turn, and lets the shapes follow."""
    ladders = _ladders(fit.problem)
    for _ in range(2 if _unknown(fit.problem) else 0):
        weights, least = fit.weights, _misfit(fit, fit.weights)
        for index in _unknown(fit.problem):
            for way in (1, -1):
                for value in _beyond(ladders[:, index], weights[index], way):
                    tried = _with(weights, index, value)
                    if (misfit := _misfit(fit, tried)) > 0.99 * least:
                        break
                    weights, least = tried, misfit
        if np.array_equal(weights, fit.weights):
            break
        fit = fit.reweighted(weights)
    return fit


def other_weights(fit: BestFit) -> tuple[list[Floats], Floats]:
    """The farthest weights along each axis that fit nearly as well, and the ranges (2, weights) that they suggest."""
    ladders, unknown = _ladders(fit.problem), _unknown(fit.problem)
    low, high = bounds_of(fit.problem)
    if not unknown:
        return [], np.array([low, high])
    limit = _misfit(fit, fit.weights) * (1 + _NEAR / len(fit.members))
    others, ranges = [], np.array([fit.weights, fit.weights])
    for index in unknown:
        for end, way in enumerate((-1, 1)):
            farthest = None
            for value in _beyond(ladders[:, index], fit.weights[index], way):
                ranges[end, index] = value
                if _misfit(fit, _with(fit.weights, index, value)) > limit:
                    break
                farthest = _with(fit.weights, index, value)
            others += [] if farthest is None else [farthest]
    # Only ratios show in a motion, so the ranges hold every common factor that the bounds allow.
    positive = ranges[0] > 0
    factors = (
        (low / ranges[1].clip(1e-300))[positive].max(initial=0),
        (high / ranges[0].clip(1e-300))[positive].min(initial=1e6),
    )
    return others, (ranges * np.array(factors)[:, None]).clip(low, high)


def _unknown(problem: Problem) -> list[int]:
    """A lone weight only scales the cost."""
    several = len(problem.weights) > 1
    return [index for index, weight in enumerate(problem.weights) if weight.low < weight.high and several]


def _ladders(problem: Problem) -> Floats:
    """(rungs, weights): evenly spaced in ratio. A weight of zero would leave the cost flat, so it stops short."""
    low, high = bounds_of(problem)
    ladders = np.linspace(low, high, _RUNGS)
    positive = (low >= 0) & (high > 0)
    ladders[:, positive] = np.geomspace(np.where(low > 0, low, high / 1000)[positive], high[positive], _RUNGS)
    return np.asarray(ladders)


def _beyond(ladder: Floats, value: float, way: int) -> Floats:
    return np.asarray(ladder[(ladder - value) * way > 0][::way])


def _with(weights: Floats, index: int, value: float) -> Floats:
    return np.where(np.arange(len(weights)) == index, value, weights)


def _misfit(fit: BestFit, weights: Floats) -> float:
    """The geometric mean of the squared distances, which one bad demonstration cannot sway."""
    held = fit.held(weights)
    pairs = zip(held.trial.responses, held.shortcuts, strict=True)
    squares = np.array([((response.moves @ best.change) ** 2).mean() for response, best in pairs])
    return float(np.exp(np.log(squares + 0.1 * np.median(squares) + 1e-300).mean()))
