"""The node that watches whether move_group obeys the model, and keeps boxes in its scene if it has no plugin."""

import sys
import time
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...errors import InputError
from ...model.model import Model
from ...planning.moveit.constraints import nothing_allowed, path_constraints
from ...planning.moveit.messages import filled
from ...planning.moveit.scene import MAX_BOXES, PREFIX, CollisionScene, closed_scene, collision_scene
from ...planning.moveit.targets import root_frame
from ..model_topic import follow_model
from ..runtime import LATCHED, KktNode, run_node
from .configuration import DETECTOR
from .probe import ALL_REFUSED, ask_about, plugin_refusal, refused_state

Steps = Generator[tuple[Any, Any], Any, None]  # yields a client and its request, and is sent the response
_NO_BOXES = CollisionScene("", {}, (), ())


@dataclass
class _Call:
    client: Any
    future: Any
    deadline: float


class MoveItBridge(KktNode):
    """Asks MoveIt what it holds before each change, so either side may restart. Never waits for an answer."""

    def __init__(self, parameters: Mapping[str, Any] | None = None) -> None:
        try:
            from moveit_msgs.msg import Constraints
            from moveit_msgs.srv import ApplyPlanningScene, GetPlanningScene, GetStateValidity
        except ImportError:
            raise InputError("the MoveIt bridge needs moveit_msgs; source the workspace that holds MoveIt") from None
        super().__init__("moveit_bridge", parameters)
        self._frame = self.parameter("frame", "", "Frame of the boxes. Empty: the URDF's root link, or world.")
        self._prefix = self.parameter("prefix", PREFIX, "Objects whose id starts with this belong to the bridge.")
        self._max_boxes = self.parameter("max_boxes", MAX_BOXES, "Most boxes for one constraint.", minimum=1)
        self._max_risk = self.parameter("max_risk", -1.0, "Risk that the boxes allow. -1: the safety node's.", -1)
        self._require_plugin = self.parameter("require_plugin", True, "Report an error if MoveIt lacks the plugin.")
        period = self.parameter("period", 1.0, "Seconds between looks at the planning scene.", minimum=0.01)
        self._timeout = self.parameter("timeout", 5.0, "Seconds to wait for MoveIt's answer.", minimum=0.01)
        if not self._prefix:
            raise InputError(f"parameter prefix is empty, so every object would be removed; give one like {PREFIX!r}")
        if self._max_risk != -1 and not 0 <= self._max_risk <= 1:
            raise InputError(f"parameter max_risk is {self._max_risk}; give 0 to 1, or -1 for the safety node's")

        self._model: Model | None = None
        self._root = ""  # of the last model; empty until there has been one
        self._probe: dict[str, float] | None = {}  # with no model, the plugin refuses whatever state MoveIt is in
        self._boxes: tuple[float, CollisionScene] | None = None  # of this model, and the risk that they were made for
        self._has_plugin = self._in_step = False
        self._pending: _Call | None = None
        self._started, self._said = time.monotonic(), ""
        self._constraints = self.create_publisher(Constraints, "path_constraints", LATCHED)
        self._get = self.create_client(GetPlanningScene, "/get_planning_scene")
        self._apply = self.create_client(ApplyPlanningScene, "/apply_planning_scene")
        self._validity = self.create_client(GetStateValidity, "/check_state_validity")
        self._feed = follow_model(self, self._receive)
        self.every(period, self._look)

    def details(self) -> Mapping[str, object]:
        scene = self._boxes[1] if self._boxes and not self._has_plugin else _NO_BOXES
        return {
            "plugin": self._has_plugin,
            "boxes": sum(map(len, scene.objects.values())),
            "not in the scene": "; ".join(scene.omitted),
        }

    def _receive(self, model: Model | None) -> None:
        self._model, self._boxes, self._in_step = model, None, False
        if model is None:
            self._constraints.publish(nothing_allowed(self._root).message())
        else:
            self._root, self._probe = root_frame(model), refused_state(model)
            if model.problem.system.robot:
                constraints = path_constraints(model, self._max_boxes)
                self._constraints.publish(constraints.message())
                if not self._require_plugin:
                    self._warn("path_constraints", constraints.omitted, constraints.notes)
        self._forget_call()  # its answer would be about the last model
        self._look()

    def _look(self) -> None:
        if self._pending:
            if time.monotonic() < self._pending.deadline:
                return
            # move_group answers nothing while it plans, which matters only if a change is waiting.
            if not self._in_step and not self._has_plugin:
                name = self._pending.client.srv_name
                self._say(self.report_error, f"{name} did not answer, so the planning scene may be stale")
            self._forget_call()
        if self._get.service_is_ready() and self._apply.service_is_ready():
            self._advance(self._steps(), None)
        else:
            self._has_plugin = self._in_step = False
            self._say(self.report_warning, f"waiting for MoveIt's {self._get.srv_name} and {self._apply.srv_name}")

    def _steps(self) -> Steps:
        probed = self._probe is not None and self._validity.service_is_ready()
        frame, refusal = self._frame or self._root, ""
        if probed:
            joints = (yield self._asking_for("ROBOT_STATE")).scene.robot_state.joint_state
            request = ask_about(self._validity.srv_type.Request(), self._probe or {}, joints.name)
            frame = joints.header.frame_id or frame
            refusal = plugin_refusal((yield self._validity, request))
        self._has_plugin = bool(refusal)
        present = [each.id for each in (yield self._asking_for("WORLD_OBJECT_NAMES")).scene.world.collision_objects]
        scene = self._wanted(present, frame or "world")
        if scene and (changes := scene.changes(present, self._prefix)):
            self._in_step = False
            if not (yield self._apply, filled(self._apply.srv_type.Request(), {"scene": changes})).success:
                remedy = f"check that it knows the frame {scene.frame}, or set the parameter frame"
                self._say(self.report_error, f"MoveIt refused the boxes, so it may plan through them; {remedy}")
                return
        self._in_step = True
        self._conclude(probed, refusal, scene is not None)

    def _conclude(self, probed: bool, refusal: str, closed: bool) -> None:
        if refusal.startswith(ALL_REFUSED):
            self._say(self.report_warning, f"in move_group, {refusal}")
        elif self._model is None and refusal:
            self._say(self.report_warning, f"{self._feed.reason}; move_group's plugin has a model of its own")
        elif self._model is None:
            effect = "so MoveIt refuses every state" if closed else "so the planning scene is left as it is"
            self._say(self.report_warning, f"{self._feed.reason}; {effect}")
        elif self._has_plugin:
            self._say(self.report, "move_group obeys the model through the collision plugin")
        elif probed and self._require_plugin:
            self._say(
                self.report_error,
                "move_group is not obeying the model: its collision plugin does not refuse a state that the model "
                f"does. Set its collision_detector to {DETECTOR}, and look in its log for why a plugin did not load. "
                "Boxes stand in for now; to rely on them, set require_plugin to false",
            )
        else:
            self._say(self.report, "the planning scene is in step with the model")

    def _wanted(self, present: list[str], frame: str) -> CollisionScene | None:
        """None to leave the scene as it is."""
        if self._has_plugin:
            return _NO_BOXES
        if self._model is None:
            # Boxes from before a restart vouch for the space between them, so they too must give way.
            inherited = any(each.startswith(self._prefix) for each in present)
            overdue = time.monotonic() - self._started > self._timeout
            return closed_scene(frame) if self._root or (inherited and overdue) else None
        risk = self._feed.max_risk if self._max_risk == -1 else self._max_risk
        if self._boxes is None or self._boxes[0] != risk:
            scene = collision_scene(self._model, self._max_boxes, risk)
            self._boxes = risk, replace(scene, frame=self._frame or scene.frame)
            self._warn("the scene", scene.omitted, scene.notes)
        return self._boxes[1]

    def _asking_for(self, component: str) -> tuple[Any, Any]:
        request = self._get.srv_type.Request()
        request.components.components = getattr(request.components, component)
        return self._get, request

    def _advance(self, steps: Steps, response: Any) -> None:
        try:
            client, request = steps.send(response)
        except StopIteration:
            self._pending = None
            return
        call = self._pending = _Call(client, client.call_async(request), time.monotonic() + self._timeout)

        def answered(future: Any) -> None:
            if self._pending is call:
                self._advance(steps, future.result())

        call.future.add_done_callback(answered)

    def _forget_call(self) -> None:
        if self._pending:
            self._pending.client.remove_pending_request(self._pending.future)
            self._pending = None

    def _warn(self, export: str, omitted: Sequence[str], notes: Sequence[str]) -> None:
        for line in [*(f"not in {export}: {each}" for each in omitted), *notes]:
            self.get_logger().warning(line)

    def _say(self, report: Callable[[str], None], message: str) -> None:
        if message != self._said:
            self._said = message
            report(message)


def main(args: Sequence[str] | None = None) -> int:
    return run_node(MoveItBridge, args)


if __name__ == "__main__":
    sys.exit(main())
