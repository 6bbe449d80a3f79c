import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sysconfig
from pathlib import Path

import pytest
from hypothesis import settings

from kkt_constraint_learning import InputError, learn, load_problem
from kkt_constraint_learning.experiments.scenes import plane
from kkt_constraint_learning.nodes.environment import require_ros

os.environ["FASTDDS_DEFAULT_PROFILES_FILE"] = str(Path(__file__).with_name("patient_services.xml"))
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
