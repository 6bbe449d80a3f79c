"""Where the ROS wheels do not exist."""

import subprocess
import sys

import pytest

HIDE_ROS = (
    "import sys; sys.modules['rclpy'] = None; from kkt_constraint_learning.cli.main import main; sys.exit(main())"
)


@pytest.mark.parametrize("words", [["serve", "model.json"], ["record", "problem.yaml"], ["launch", "--simulate"]])
def test_ros_commands_say_what_is_missing(words):
    done = subprocess.run([sys.executable, "-c", HIDE_ROS, *words], capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert "rclpy is missing" in line and "colcon" in line
