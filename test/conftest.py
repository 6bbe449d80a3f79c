import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sysconfig
from pathlib import Path

import pytest
from hypothesis import settings

from kkt_constraint_learning import learn
from kkt_constraint_learning.experiments.scenes import plane

os.environ["FASTDDS_DEFAULT_PROFILES_FILE"] = str(Path(__file__).with_name("patient_services.xml"))
settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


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
