import numpy as np
import pytest

from kkt_constraint_learning.problem.loading import problem_from_document
from kkt_constraint_learning.recordings.demonstration import Demonstration


def link(name, size, centre, parent, origin, axis):
    return f"""<link name="{name}"><collision><origin xyz="{centre}"/><geometry><box size="{size}"/></geometry>
    </collision></link><joint name="{name}_joint" type="{"continuous" if axis == "0 0 1" else "revolute"}">
    <parent link="{parent}"/><child link="{name}"/><origin xyz="{origin}"/><axis xyz="{axis}"/>
    <limit lower="-3.1" upper="3.1" effort="1" velocity="1"/></joint>"""


@pytest.fixture(scope="session")
def crane(tmp_path_factory):
    """A turret that is sunk in the floor, a boom at a height of 0.3 m, and a thin jib. Both point along x at zero."""
    urdf = tmp_path_factory.mktemp("crane") / "crane.urdf"
    links = [
        link("turret", "0.08 0.08 0.35", "0 0 0.125", "base", "0 0 0", "0 0 1"),
        link("boom", "0.3 0.05 0.05", "0.15 0 0", "turret", "0 0 0.3", "0 1 0"),
        link("jib", "0.32 0.012 0.012", "0.16 0 0", "boom", "0.3 0 0", "0 1 0"),
    ]
    urdf.write_text(f'<robot name="crane"><link name="base"/>{"".join(links)}</robot>')
    cell = {"type": "surroundings", "floor": 0}
    return problem_from_document({"system": {"urdf": str(urdf)}, "unknown": {"cell": cell}})


@pytest.fixture(scope="session")
def take_of():
    def make(states, rate=50, **fields):
        fields.setdefault("times", np.arange(len(states)) / rate)
        return Demonstration("take.csv", np.array(states, dtype=float), np.zeros((len(states) - 1, 0)), **fields)

    return make
