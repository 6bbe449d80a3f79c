import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sysconfig
from pathlib import Path

import pytest
from hypothesis import settings

from kkt_constraint_learning import InputError, learn, load_problem
from kkt_constraint_learning.experiments.scenes import plane
from kkt_constraint_learning.nodes.environment import require_ros, use_fast_dds_profiles

use_fast_dds_profiles()  # for the services that tests offer themselves
settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


def pytest_terminal_summary(terminalreporter):
    """Tests that need ROS are not even collected without it, so they would not show as skipped."""
    try:
        require_ros()
    except InputError as missing:
        terminalreporter.write_line(f"Left out: the tests of the ROS nodes, since {missing}.", yellow=True)


@pytest.fixture(scope="session")
def one_box_scene():
    return plane.one_box()


@pytest.fixture(scope="session")
def one_box_model(one_box_scene):
    return learn(one_box_scene.problem)


@pytest.fixture(scope="session")
def example_robots():
    """The real robots of the example-robot-data wheel."""
    folder = Path(sysconfig.get_path("platlib"), "cmeel.prefix/share/example-robot-data/robots")
    if not folder.is_dir():
        pytest.skip("example-robot-data is not installed")
    return folder


@pytest.fixture(scope="session")
def cell(example_robots):
    """A Panda among cartons, with 8 hand-guided takes, 3 further ones, 400 probes and 3 tasks."""
    from kkt_constraint_learning.experiments.cells.cell import make_cell

    return make_cell(0, "panda", "guide", "cartons", takes=8, fresh=3, probes=400, tasks=3)


@pytest.fixture(scope="session")
def cell_file(cell, tmp_path_factory):
    """That cell's problem file, beside its takes. Copy the folder before changing it."""
    return cell.write(tmp_path_factory.mktemp("cell"))


@pytest.fixture(scope="session")
def cell_model(cell_file):
    return learn(load_problem(cell_file))


@pytest.fixture(scope="session")
def desk():
    """Makes models of a small arm, with a given hazard that falls off round upright posts: (x, y, peak)."""
    import numpy as np

    from kkt_constraint_learning import Model
    from kkt_constraint_learning.model.findings import Findings
    from kkt_constraint_learning.model.surroundings.grid import Grid
    from kkt_constraint_learning.model.surroundings.region import SurroundingsRegion
    from kkt_constraint_learning.model.surroundings.swept import sweep
    from kkt_constraint_learning.problem.definition import build_problem

    stated = load_problem(Path(__file__).parent / "fixtures/format_2/problem.yaml")
    swept, across = sweep(stated.body, stated.demonstrations, stated.surroundings), np.arange(-0.395, 0.4, 0.01)

    def make(posts=((0.29, 0.06, np.inf),), known=None):
        document = stated.document | ({} if known is None else {"known": known})
        document["system"] = document["system"] | {"dt": 0.05}
        problem = build_problem(document, stated.system.robot, stated.body).with_demonstrations(stated.demonstrations)
        values = np.full((80, 80, 16), 1e-4)
        for x, y, peak in posts:
            gap = np.hypot(across[:, None] - x, across - y)[..., None] - 0.015
            values += np.where(gap < 0, peak, min(peak, 1) * np.exp(-gap / 0.008))
        hazard = Grid(np.array([-0.4, -0.4, 0]), 0.01, values)
        region = SurroundingsRegion(problem.surroundings, problem.body, swept, hazard)
        return Model(problem, {}, Findings("estimated", "given", True, []), region)

    return make
