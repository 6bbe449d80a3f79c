"""A smooth stand-in for the risk, which the planner can descend: the hazard grid, blurred, and nearness to the floor.

The blur keeps clearance, and stops a thin thing from slipping between the points at which the robot reads the grid.
"""

from weakref import WeakKeyDictionary

import numpy as np

from ...arrays import Floats
from ...model._kernel import smooth_costs
from ...model.model import Model

MOST_HAZARD = 2.0  # also stands for "evidently inside something"
SPACING = 2.7  # voxels between the points at which a part reads the grid; the blur is three wide
FLOOR_COST = 0.02  # of a part at the floor: about the hazard that is worth a detour
SHOWN_STATES = 200


class Cost:
    def __init__(self, model: Model) -> None:
        assert model.surroundings is not None
        hazard = model.surroundings.hazard
        values = np.pad(np.minimum(hazard.values, np.float32(MOST_HAZARD)), 2, mode="edge")
        for _ in range(2):
            values = values[1:] + values[:-1]
            values = values[:, 1:] + values[:, :-1]
            values = values[..., 1:] + values[..., :-1]
        halves = ((values / np.float32(64)).view(np.uint32) >> 16).astype(np.uint16)
        low = tuple(hazard.low - hazard.pitch)
        self.field = (halves.tobytes(), halves.shape, low, hazard.pitch, SPACING * hazard.pitch, FLOOR_COST)
        self._kernel = model.checker.kernel
        # A shoulder that is always near the floor has a cost that no path can lower, and that would drown the rest.
        shown = [each.states for each in model.problem.demonstrations]
        self.unavoidable = 0.0
        if shown:
            states = np.vstack(shown)
            self.unavoidable = float(self(states[:: 1 + len(states) // SHOWN_STATES])[0].min())

    def __call__(self, states: Floats) -> tuple[Floats, Floats]:
        """Each state's cost, and its gradient."""
        both = np.frombuffer(smooth_costs(self._kernel, states.tobytes(), self.field)).reshape(len(states), -1)
        return both[:, 0], both[:, 1:]


_costs: WeakKeyDictionary[Model, Cost] = WeakKeyDictionary()


def cost_of(model: Model) -> Cost:
    """Making it takes longer than a plan, so it is kept for as long as the model."""
    if model not in _costs:
        _costs[model] = Cost(model)
    return _costs[model]
