from pathlib import Path

import numpy as np
import pytest

from kkt_constraint_learning import Model
from kkt_constraint_learning.experiments import scenes
from kkt_constraint_learning.model.findings import Findings
from kkt_constraint_learning.model.regions import AffineRegion, BoxRegion
from kkt_constraint_learning.problem.loading import problem_from_document

PLANE = {"x": [-6, 6], "y": [-6, 6]}


class Handmade:
    """Models whose regions are given, not learned."""

    @staticmethod
    def model(system, unknown, regions, known=(), folder=Path(scenes.__file__).parent):
        """A region is (may, must) for boxes, and the vertices for an inequality."""
        problem = problem_from_document({"system": system, "known": list(known), "unknown": unknown}, folder)
        built = {}
        for name, constraint in problem.unknown.items():
            if unknown[name]["type"] == "inequality":
                vertices = np.array(regions[name], dtype=float)
                built[name] = AffineRegion(vertices, vertices[:0], constraint.slack)
            else:
                may, must = (np.reshape(each, (-1, 2, len(constraint.axes))).astype(float) for each in regions[name])
                built[name] = BoxRegion(constraint.keep_out, constraint.within, may, must)
        return Model(problem, built, Findings("exact", "handmade", True, []))

    def plane(self, may, must=(), kind="keep_out", known=(), system=None, **keys):
        unknown = {"boxes": {"type": kind, "space": ["x", "y"], "within": PLANE, **keys}}
        return self.model({"states": ["x", "y"], **(system or {})}, unknown, {"boxes": (may, must)}, known)

    def ellipse(self):
        spec = {"type": "inequality", "holds": "x**2 + a*y**2 >= r", "parameters": {"a": [0, 9], "r": [0, 9]}}
        return self.model({"states": ["x", "y"]}, {"glass": spec}, {"glass": [[2, 0.25], [2.1, 0.3]]})

    def arm(self, box, limits=((-4, -2, -4), (4, 2, 4))):
        points = [{"frame": "cup", "offset": [0.04, 0, 0.05]}, {"frame": "link_5"}]
        unknown = {
            "shelf": {"type": "keep_out", "space": {"body_points": points}, "within": dict.fromkeys("xyz", (-2, 2))},
            "upright": {
                "type": "keep_in",
                "space": {"orientation": "cup"},
                "within": {"roll": [-3.1, 3.1], "pitch": [-1.5, 1.5], "yaw": [-3.1, 3.1]},
            },
        }
        return self.model({"urdf": "iiwa.urdf"}, unknown, {"shelf": (box, box), "upright": (limits, limits)})


@pytest.fixture
def handmade():
    return Handmade()
