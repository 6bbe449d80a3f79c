"""The bridge in its own process, beside a stand-in for move_group. Needs moveit_msgs, which pip cannot bring."""

import sys
import time

import pytest

from kkt_constraint_learning.nodes.environment import private_domain, require_ros, stay_on_loopback
from kkt_constraint_learning.nodes.processes import child_process

services = pytest.importorskip("moveit_msgs.srv")
require_ros()

import rclpy  # noqa: E402
from moveit_msgs.msg import CollisionObject, Constraints  # noqa: E402

from kkt_constraint_learning.nodes.model_topic import SAFETY_MODEL, to_message  # noqa: E402
from kkt_constraint_learning.nodes.runtime import LATCHED  # noqa: E402

BRIDGE = [sys.executable, "-m", "kkt_constraint_learning.nodes.moveit_bridge", "--ros-args", "-p", "period:=0.1"]
SHELF = {"type": "keep_out", "space": {"position": "cup"}, "within": {axis: [-2, 2] for axis in "xyz"}}


class MoveGroup:
    """Keeps collision objects by MoveIt's rules: removing one that is not there fails."""

    def __init__(self, context):
        self.node = rclpy.create_node("move_group", context=context)
        self.objects, self.looks, self.changes, self.refusals = {"table": None}, 0, 0, 0
        self.node.create_service(services.GetPlanningScene, "/get_planning_scene", self._get)
        self.node.create_service(services.ApplyPlanningScene, "/apply_planning_scene", self._apply)
        self._executor = rclpy.executors.SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)

    def wait_until(self, condition):
        deadline = time.monotonic() + 90
        while not condition():
            assert time.monotonic() < deadline
            self._executor.spin_once(timeout_sec=0.05)

    def wait_for_looks(self):
        enough = self.looks + 5
        self.wait_until(lambda: self.looks > enough)

    def shelf_widths(self):
        shelves = [each for key, each in self.objects.items() if key.startswith("kkt/it/") and "walls" not in key]
        return [round(box.dimensions[0], 3) for each in shelves for box in each.primitives]

    def is_closed(self):
        """Whether one box holds all that the arm can reach."""
        placed = [
            pair for o in self.objects.values() if o for pair in zip(o.primitives, o.primitive_poses, strict=True)
        ]
        return any(
            min(box.dimensions) > 10 and at.position.x == at.position.y == at.position.z == 0 for box, at in placed
        )

    def _get(self, request, response):
        assert request.components.components == request.components.WORLD_OBJECT_NAMES
        self.looks += 1
        response.scene.world.collision_objects = [CollisionObject(id=key) for key in self.objects]
        return response

    def _apply(self, request, response):
        assert request.scene.is_diff
        assert request.scene.robot_state.is_diff
        if self.refusals:
            self.refusals -= 1
            return response
        for each in request.scene.world.collision_objects:
            if each.operation == CollisionObject.REMOVE:
                del self.objects[each.id]
            else:
                assert (each.operation, each.header.frame_id) == (CollisionObject.ADD, "link_0")
                assert len(each.primitives) == len(each.primitive_poses) > 0
                self.objects[each.id] = each
        self.changes += 1
        response.success = True
        return response


@pytest.fixture
def move_group():
    stay_on_loopback(private_domain())
    context = rclpy.Context()
    context.init(args=[])
    yield MoveGroup(context)
    context.try_shutdown()


def test_the_planning_scene_follows_the_model_through_restarts(move_group, model_with):
    def publish(width):
        shelf = [(0.3, 0, 0.3), (0.3 + width, 1, 1)]
        models.publish(to_message(model_with({"urdf": "iiwa.urdf"}, SHELF, shelf) if width else None))

    models, heard = move_group.node.create_publisher(type(to_message(None)), SAFETY_MODEL, LATCHED), []
    move_group.node.create_subscription(Constraints, "path_constraints", heard.append, LATCHED)
    publish(0.5)
    with child_process(BRIDGE) as bridge:
        move_group.wait_until(lambda: move_group.shelf_widths() == [0.5] and heard)
        assert heard[0].position_constraints[0].link_name == "cup"
        move_group.wait_for_looks()
        assert move_group.changes == 1

        move_group.refusals = 2
        publish(0.4)
        move_group.wait_until(lambda: move_group.shelf_widths() == [0.4])

        move_group.objects = {"table": None}  # as after a restart
        move_group.wait_until(lambda: move_group.shelf_widths() == [0.4])

        publish(0)
        move_group.wait_until(lambda: move_group.is_closed() and heard[-1].position_constraints[0].link_name != "cup")
        (nowhere,) = heard[-1].position_constraints
        assert nowhere.constraint_region.primitive_poses[0].position.x > 1000
        publish(0.4)
        move_group.wait_until(lambda: move_group.shelf_widths() == [0.4] and not move_group.is_closed())
        bridge.kill()
    publish(0.3)
    with child_process(BRIDGE) as bridge:
        move_group.wait_until(lambda: move_group.shelf_widths() == [0.3])
    assert bridge.returncode == 0
    assert len(move_group.objects) == 3
    assert "table" in move_group.objects


def test_boxes_left_by_an_earlier_bridge_do_not_stand_without_a_model(move_group):
    move_group.objects["kkt/it/0123456789ab"] = None
    with child_process([*BRIDGE, "-p", "timeout:=1", "-p", "frame:=link_0"]):
        move_group.wait_until(move_group.is_closed)
