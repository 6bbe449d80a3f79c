"""Chooses the starts and goals whose demonstrations should shrink the unsure region most."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...model.model import Model
from ...verdict import Verdict
from ..things import surroundings_of
from .questions import Questions, open_questions
from .sampling import demonstrated, locate, sample_states
from .sweeps import best_sweeps

SAMPLES = 4000
CANDIDATES = 400
ROWS = 32
LEAST_GAIN = 1e-4
LEAST_SWEEP_GAIN = 0.002  # three of the sampled states: fewer could be chance
WORTH_ASKING = 0.4  # of the gain that free ends would bring


@dataclass(frozen=True, eq=False)
class Suggestion:
    """A demonstration to give: from `start` to `goal`, which are states, as directly as the task allows."""

    start: Floats
    goal: Floats
    ends: str  # why they can be visited: safe, demonstrated (rows of a demonstration), or unsure
    gain: float  # a rough estimate of the share of the robot's states that it would settle
    purpose: str


def suggest(model: Model, count: int = 3, *, allow_unsure: bool = False, seed: int = 0) -> list[Suggestion]:
    """Propose the starts and goals whose demonstrations should teach the model most.

    The ends are safe. Only when no such pair would teach enough are they rows of the demonstrations.

    Args:
        model: The model to improve.
        count: How many demonstrations to propose, at most.
        allow_unsure: Admit ends that are unsure too. Under `surroundings`, their risk is below 0.2.
        seed: Another seed gives other suggestions; the same seed gives the same ones.

    Returns:
        Suggestions, best first. Each supposes that those before it are given too. The list is empty if no admitted
        pair of ends would help.

    Raises:
        InputError: `count` is below 1, or `seed` is negative.
    """
    if count < 1 or seed < 0:
        raise InputError(f"the count must be at least 1 and the seed at least 0; received {count} and {seed}")
    random = np.random.default_rng(seed)
    found = _for_stated_forms(model, count, allow_unsure, random) if model.problem.unknown else []
    if model.surroundings:
        found = sorted(found + _for_surroundings(model, count, allow_unsure, random), key=lambda each: -each.gain)
    return found[:count]


def _for_surroundings(model: Model, count: int, allow_unsure: bool, random: np.random.Generator) -> list[Suggestion]:
    found = []
    for sweep in best_sweeps(model, count, allow_unsure, random):
        purpose = f"passes close by {sweep.thing.name}" if sweep.thing else "sweeps space that is not yet known"
        ends = "safe" if all(map(model.is_safe, sweep.ends)) else "unsure"
        start, goal = sweep.ends
        found.append(Suggestion(start, goal, ends, sweep.gain, f"{surroundings_of(model).constraint.name}: {purpose}"))
    return [each for each in found if each.gain >= LEAST_SWEEP_GAIN]


def _for_stated_forms(model: Model, count: int, allow_unsure: bool, random: np.random.Generator) -> list[Suggestion]:
    problem = model.problem
    states = sample_states(problem, SAMPLES, random)
    questions = [
        each
        for constraint in problem.unknown.values()
        if problem.system.about_states(constraint.program)
        for each in open_questions(model, constraint, states, random)
    ]
    if not questions:
        return []
    search = _Search(model, questions, allow_unsure, random)
    ends = search.admitted(states)
    if len(ends) < 200:  # as for an arm that must keep a cup upright
        ends = search.admitted(np.vstack([demonstrated(problem), sample_states(problem, 20 * SAMPLES, random)]))
    unsure = states[model.classify(states) == Verdict.UNSURE]
    found = search.best(np.vstack([search.pairs(ends), search.through(ends, unsure)]), count)
    if allow_unsure or (found and not any(each.lost_box for each in questions)):
        return found
    # Ends that are known to be feasible may be too huddled to teach anything, and asking again would not end.
    free = _Search(model, questions, True, random)
    bar = WORTH_ASKING * sum(each.gain for each in free.best(free.pairs(free.admitted(states)), 1, refine=False))
    if not found or found[0].gain < bar:
        rows = _feasible_rows(model)
        found = search.best(search.pairs(np.vstack([rows, ends[: len(rows)]])), count, refine=False)
    return found if found and found[0].gain >= bar else []


def _feasible_rows(model: Model) -> Floats:
    problem, fits = model.problem, model.findings.fits
    trusted = [each for index, each in enumerate(problem.demonstrations) if not (fits and fits[index]["outlier"])]
    rows = demonstrated(problem.with_demonstrations(trusted))
    return rows[model.classify(rows) != Verdict.UNSAFE]


class _Search:
    """Scores pairs of ends, (n, 2, states), by the straight motion between them."""

    def __init__(
        self, model: Model, questions: Sequence[Questions], allow_unsure: bool, random: np.random.Generator
    ) -> None:
        self._model, self._questions, self._allow_unsure, self._random = model, questions, allow_unsure, random
        self._worth = np.concatenate([each.worth for each in questions])
        self._asker = np.repeat(np.arange(len(questions)), [len(each.worth) for each in questions])
        self._given = np.reshape(
            [each.states[[0, -1]] for each in model.problem.demonstrations], (-1, 2, len(model.states))
        )
        self._failed = self._predicted(self._given) if len(self._given) else np.zeros((0, len(self._worth)))

    def admitted(self, candidates: Floats) -> Floats:
        """Of states or pairs, rounded to be read by a person, those that may be suggested."""
        rounded = candidates.round(4) + 0.0
        verdicts = self._model.classify(rounded.reshape(-1, rounded.shape[-1])).reshape(rounded.shape[:-1])
        good = verdicts != Verdict.UNSAFE if self._allow_unsure else verdicts == Verdict.SAFE
        return np.asarray(rounded[good if good.ndim == 1 else good.all(axis=1)])

    def pairs(self, ends: Floats) -> Floats:
        return ends[self._random.integers(max(len(ends), 1), size=(CANDIDATES if len(ends) else 0, 2))]

    def through(self, ends: Floats, targets: Floats) -> Floats:
        """Pairs whose straight motion passes through a target."""
        if not len(ends) or not len(targets):
            return self.pairs(ends[:0])
        starts, middles = (self._random.choice(each, 10 * CANDIDATES) for each in (ends, targets))
        goals = middles + self._random.uniform(0, 1.5, (len(starts), 1)) * (middles - starts)
        return self.admitted(np.stack([starts, np.clip(goals, ends.min(0), ends.max(0))], axis=1))[:CANDIDATES]

    def best(self, pairs: Floats, count: int, refine: bool = True) -> list[Suggestion]:
        pairs = pairs[(pairs[:, 0] != pairs[:, 1]).any(axis=1)]
        if not len(pairs):
            return []
        low, high = pairs.min(axis=(0, 1)), pairs.max(axis=(0, 1))
        chances, worth = self._chances(pairs), self._worth.copy()
        found: list[Suggestion] = []
        while len(found) < count:
            for step in (0.1, 0.04) if refine else ():
                leaders = np.repeat(pairs[np.argsort(-(chances @ worth))[:8]], 25, axis=0)
                moved = leaders + self._random.normal(size=leaders.shape) * step * (high - low)
                if len(moved := self.admitted(np.clip(moved, low, high))):
                    pairs, chances = np.vstack([pairs, moved]), np.vstack([chances, self._chances(moved)])
            winner = int((chances @ worth).argmax())
            gains = np.bincount(self._asker, chances[winner] * worth, len(self._questions))
            if gains.sum() < LEAST_GAIN:
                break
            main, ends = self._questions[int(gains.argmax())], "unsure" if self._allow_unsure else "demonstrated"
            if all(map(self._model.is_safe, pairs[winner])):
                ends = "safe"
            start, goal = pairs[winner]
            purpose = f"{main.constraint.name}: {main.purpose}"
            found.append(Suggestion(start, goal, ends, min(float(gains.sum()), 1.0), purpose))
            worth *= 1 - chances[winner]
            chances[winner] = 0
        return found

    def _chances(self, pairs: Floats) -> Floats:
        """Where a given demonstration should have settled a question and did not, one like it will not either."""
        lengths = np.linalg.norm(self._given[:, 1] - self._given[:, 0], axis=1) + 1e-12
        apart = [np.linalg.norm(each[:, None] - self._given, axis=-1).sum(axis=-1) for each in (pairs, pairs[:, ::-1])]
        likeness = np.exp(-((np.minimum(apart[0], apart[1]) / lengths) ** 2))
        return np.asarray(self._predicted(pairs) * np.exp(-(0.2 + 2 * likeness) @ self._failed))

    def _predicted(self, pairs: Floats) -> Floats:
        motions = np.linspace(pairs[:, 0], pairs[:, 1], ROWS, axis=1)
        constraints = {each.constraint for each in self._questions}
        paths = {constraint: locate(self._model.problem, constraint, motions) for constraint in constraints}
        return np.hstack([each.chances(paths[each.constraint]) for each in self._questions])
