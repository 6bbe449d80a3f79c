"""The parameters by which the simulator and the operator agree on one cell."""

from ...experiments.cells.cell import Tasks, furnish
from ..runtime import KktNode


def declared_cell(node: KktNode) -> Tasks:
    robot = node.parameter("robot", "panda", "The arm: panda, ur5 or xarm7.")
    furniture = node.parameter("furniture", "cartons", "What is round it: cartons, shelves, poles, bin or wall.")
    return furnish(node.parameter("seed", 0, "Chooses the furniture's sizes and places.", minimum=0), robot, furniture)
