"""The node that keeps MoveIt's planning scene in step with the model, and publishes its path constraints."""

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ...errors import InputError
from ...model.model import Model
from ...planning.moveit import CollisionScene, collision_scene, path_constraints
from ...planning.moveit.messages import filled
from ...planning.moveit.scene import MAX_BOXES, PREFIX
from ..model_topic import follow_model
from ..runtime import LATCHED, KktNode, run_node


class MoveItBridge(KktNode):
    """Asks MoveIt what it holds before each change, so either side may restart. Never waits for an answer."""

    def __init__(self, parameters: Mapping[str, Any] | None = None) -> None:
        try:
            from moveit_msgs.msg import Constraints
            from moveit_msgs.srv import ApplyPlanningScene, GetPlanningScene
        except ImportError:
            raise InputError("the MoveIt bridge needs moveit_msgs; source the workspace that holds MoveIt") from None
        super().__init__("moveit_bridge", parameters)
        self._frame = self.parameter("frame", "", "Frame of the boxes. Empty: the URDF's root link, or world.")
        self._prefix = self.parameter("prefix", PREFIX, "Objects whose id starts with this belong to the bridge.")
        self._max_boxes = self.parameter("max_boxes", MAX_BOXES, "Most boxes for one constraint.", minimum=1)
        period = self.parameter("period", 1.0, "Seconds between looks at the planning scene.", minimum=0.01)
        self._timeout = self.parameter("timeout", 5.0, "Seconds to wait for MoveIt's answer.", minimum=0.01)
        if not self._prefix:
            raise InputError(f"parameter prefix is empty, so every object would be removed; give one like {PREFIX!r}")

        self._scene: CollisionScene | None = None
        self._withdrawn = False
        self._pending: tuple[Any, Any, float] | None = None  # a client, its future, and when to give up
        self._said = ""
        self._constraints = self.create_publisher(Constraints, "path_constraints", LATCHED)
        self._get = self.create_client(GetPlanningScene, "/get_planning_scene")
        self._apply = self.create_client(ApplyPlanningScene, "/apply_planning_scene")
        follow_model(self, self._receive)
        self.every(period, self._look)

    def details(self) -> Mapping[str, object]:
        scene = self._scene
        return {
            "boxes": sum(map(len, scene.objects.values())) if scene else 0,
            "not in the scene": "; ".join(scene.omitted) if scene else "",
        }

    def _receive(self, model: Model | None) -> None:
        # Without a model the last boxes stay: taking them away would let MoveIt through.
        self._withdrawn = model is None
        if model is not None:
            scene = collision_scene(model, self._max_boxes)
            self._scene, self._said = replace(scene, frame=self._frame or scene.frame), ""
            lines = [*(f"not in the scene: {each}" for each in scene.omitted), *scene.notes]
            if model.problem.system.robot:
                constraints = path_constraints(model, self._max_boxes)
                self._constraints.publish(constraints.message())
                lines += [*(f"not in path_constraints: {each}" for each in constraints.omitted), *constraints.notes]
            for line in dict.fromkeys(lines):
                self.get_logger().warning(line)
        self._look()

    def _look(self) -> None:
        if self._pending:
            client, future, deadline = self._pending
            if time.monotonic() < deadline:
                return
            client.remove_pending_request(future)
            self._pending = None
            self._say(self.report_error, f"{client.srv_name} did not answer, so the planning scene may be stale")
        if self._scene is None:
            self._say(self.report_warning, "there is no model yet, so the planning scene is left as it is")
        elif not (self._get.service_is_ready() and self._apply.service_is_ready()):
            self._say(self.report_warning, f"waiting for MoveIt's {self._get.srv_name} and {self._apply.srv_name}")
        else:
            request = self._get.srv_type.Request()
            request.components.components = request.components.WORLD_OBJECT_NAMES
            self._call(self._get, request, self._compare)

    def _compare(self, response: Any) -> None:
        assert self._scene
        changes = self._scene.changes((each.id for each in response.scene.world.collision_objects), self._prefix)
        if changes:
            self._call(self._apply, filled(self._apply.srv_type.Request(), {"scene": changes}), self._applied)
        elif self._withdrawn:
            self._say(self.report_warning, "there is no model now; the planning scene keeps the last one's boxes")
        else:
            self._say(self.report, "the planning scene is in step with the model")

    def _applied(self, response: Any) -> None:
        assert self._scene
        if response.success:
            self._say(self.report, "changed the planning scene")
        else:
            remedy = f"check that it knows the frame {self._scene.frame}, or set the parameter frame"
            self._say(self.report_error, f"MoveIt refused the boxes, so it may plan through them; {remedy}")

    def _call(self, client: Any, request: Any, callback: Callable[[Any], None]) -> None:
        future = client.call_async(request)
        self._pending = (client, future, time.monotonic() + self._timeout)
        future.add_done_callback(partial(self._answered, callback))

    def _answered(self, callback: Callable[[Any], None], future: Any) -> None:
        if self._pending and self._pending[1] is future:
            self._pending = None
            callback(future.result())

    def _say(self, report: Callable[[str], None], message: str) -> None:
        if message != self._said:
            self._said = message
            report(message)


def main(args: Sequence[str] | None = None) -> int:
    return run_node(MoveItBridge, args)


if __name__ == "__main__":
    sys.exit(main())
