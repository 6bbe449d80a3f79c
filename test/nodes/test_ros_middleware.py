"""The middleware's settings, as a node that a user starts has them."""

import os
import re
import time
from pathlib import Path

import pytest
from kkt_constraint_learning.srv import IsSafe
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.utilities import get_rmw_implementation_identifier

from kkt_constraint_learning.nodes.environment import use_fast_dds_profiles

VARIABLES = ["FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE", "RMW_FASTRTPS_USE_QOS_FROM_XML"]


@pytest.fixture
def no_profile(monkeypatch):
    for name in VARIABLES:
        monkeypatch.delenv(name, raising=False)


def test_a_response_waits_for_a_client_that_has_not_been_found(graph, square, no_profile, capfd):
    if "fastrtps" not in get_rmw_implementation_identifier():
        pytest.skip("the profile is Fast DDS's")
    # The service hears this client's requests, but can never match the reader of its responses.
    qos = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    unmatched = graph.node.create_client(IsSafe, "is_safe", qos_profile=qos)
    graph.kkt("serve", square.model(4))
    assert graph.ask(x=0, y=3).safe
    asked = time.monotonic()
    unmatched.call_async(IsSafe.Request())
    printed = []
    graph.wait_until(
        lambda: printed.append(capfd.readouterr().err) or "will not receive response" in "".join(printed),
        "the service to give up",
    )
    assert time.monotonic() - asked > 4
    assert "deprecated" not in "".join(printed)
    assert graph.ask(x=0, y=3).safe


def test_a_node_listens_on_no_shared_memory_port(graph, square, no_profile):
    """Fast DDS holds a file whose name ends in `_el` for each port that it listens on."""
    server = graph.kkt("serve", square.model(4))
    assert graph.ask(x=0, y=3).safe
    files = [os.path.realpath(each) for each in Path(f"/proc/{server.pid}/fd").iterdir()]
    assert files and not [file for file in files if re.search(r"_port\d+_el$", file)]


@pytest.mark.parametrize("name", VARIABLES)
def test_a_users_own_profile_is_kept(no_profile, monkeypatch, name):
    monkeypatch.setenv(name, "1")
    use_fast_dds_profiles()
    assert {each: os.environ[each] for each in VARIABLES if each in os.environ} == {name: "1"}
