from dataclasses import replace

import numpy as np
import pytest

from kkt_constraint_learning.experiments.demonstrators.person import SimulatedPerson
from kkt_constraint_learning.experiments.scenes.scene import Scene
from kkt_constraint_learning.recordings.demonstration import Demonstration

BOX = [(-0.2, -0.1), (0.15, 0.15)]
# The corners that each path turns, as signs of x and y, between its ends.
ROUTES = [
    [(-0.5, 0.0), (-1, 1), (1, 1), (0.5, 0.02)],
    [(-0.45, 0.05), (-1, 1), (1, 1), (0.45, -0.05)],
    [(-0.5, 0.05), (-1, -1), (1, -1), (0.5, 0.05)],
    [(-0.45, 0.08), (-1, -1), (1, -1), (0.4, 0.03)],
    [(-0.05, -0.45), (-1, -1), (-1, 1), (-0.02, 0.5)],
    [(0.0, -0.4), (-1, -1), (-1, 1), (-0.08, 0.45)],
    [(0.0, -0.45), (1, -1), (1, 1), (0.02, 0.5)],
    [(-0.05, -0.4), (1, -1), (1, 1), (0.0, 0.45)],
]


class Table:
    """A simulated person who moves a hand round one box on a table."""

    person = SimulatedPerson(clearance=(0.02, 0.05), tracking_error=0.015, seconds=3)

    def empty(self, cost=None, **obstacles):
        spec = {"type": "keep_out", "space": ["x", "y"], "within": {"x": [-1, 1], "y": [-1, 1]}, "min_size": 0.05}
        document = {
            "system": {"states": ["x", "y"]},
            **({"cost": cost} if cost else {}),
            "unknown": {"obstacles": spec | obstacles},
            "demonstrations": {"sampling": "recorded", "noise": "auto"},
        }
        return Scene.build("table", document, {"obstacles": [BOX]}, 30, [(-1, -1), (1, 1)])

    def shown(self, extra=(), cost=None, **obstacles):
        """Eight good demonstrations, then one through each list of points in `extra`, safe or not."""
        random, plain, recordings = np.random.default_rng(0), self.empty(), []
        for start, *corners, goal in ROUTES:
            signs = np.array(corners)
            turns = np.where(signs < 0, *BOX) + signs * random.uniform(*self.person.clearance)
            recordings.append(self.person.perform(plain, np.array([start, *turns, goal]), random))
        anywhere = replace(plain, truth={"obstacles": np.zeros((0, 2, 2))})
        recordings += [self.person.perform(anywhere, np.array(path, dtype=float), random) for path in extra]
        return self.empty(cost, **obstacles).with_demonstrations(recordings)

    @staticmethod
    def recording(states):
        return Demonstration("recording", np.array(states, dtype=float), np.zeros((len(states) - 1, 0)))


@pytest.fixture(scope="session")
def table():
    return Table()


@pytest.fixture(scope="session")
def grid():
    return np.stack(np.meshgrid(*[np.linspace(-0.99, 0.99, 100)] * 2), axis=-1).reshape(-1, 2)
