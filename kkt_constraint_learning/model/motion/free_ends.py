"""What follows when the user says that the robot can be at a motion's start and its goal."""

from dataclasses import replace

from ...arrays import Bools, Floats
from ..model import Model
from ..surroundings.occupancy import occupancy

# Something that holds a point at a distance d from the robot, yet does not touch it, has a side in that gap. If sides
# are spread evenly over the thing's size, that leaves d / size of the hazard. No thing is thinner than `min_size`, so
# that size is the cautious one.
USUAL_MIN_SIZE = 0.04  # metres, where the problem states none
SHELLS = 3  # the share is rounded up to so many steps


def with_free_ends(model: Model, ends: Floats) -> Model:
    """The model with no hazard where the robot is in these states, and less just round them."""
    region = model.surroundings
    assert region is not None
    hazard, size = region.hazard, region.constraint.min_size or USUAL_MIN_SIZE
    values = hazard.values.copy()

    def near(margin: float) -> Bools:
        return occupancy(region.body, ends, hazard.low, hazard.pitch, values.shape, margin)

    for shell in reversed(range(SHELLS)):
        # The voxels that the robot's surface passes through are read as its own, so they are the innermost shell.
        within = near(max(size * shell / SHELLS, 0.87 * hazard.pitch))
        values[within] = hazard.values[within] * (shell / SHELLS) if shell else 0
    return Model(model.problem, model.regions, model.findings, region.with_hazard(replace(hazard, values=values)))
