"""The node that stands in for a demonstrator: it replays a problem's demonstrations, and works the recorder."""

import sys
import threading
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from ...errors import InputError, KktError
from ...problem.loading import load_problem
from ...recordings.demonstration import Demonstration
from ..direct import BlockingClient
from ..runtime import KktNode, run_node

_STEP = 0.05  # seconds between rows that have no times
_PATIENCE = 60.0  # seconds to wait for the recorder


class DemoPlayer(KktNode):
    def __init__(self, parameters: Mapping[str, Any] | None = None) -> None:
        super().__init__("demo_player", parameters)
        path = self.path_parameter("problem", "", "Problem file whose demonstrations are replayed.")
        self._speed = self.parameter("speed", 1.0, "How many times faster than recorded to replay.", minimum=0.01)
        self._pause = self.parameter("pause", 1.0, "Seconds between demonstrations.", minimum=0)
        self._problem = load_problem(path)
        if not self._problem.demonstrations:
            raise InputError(f"{path}: there are no demonstrations to replay; name some in `demonstrations.files`")
        self._publisher = self.create_publisher(JointState, "joint_states", 1000)
        self._start = BlockingClient(self, Trigger, "demo_recorder/start")
        self._stop = BlockingClient(self, Trigger, "demo_recorder/stop")
        self._thread = threading.Thread(target=self._play_all)
        self._thread.start()

    def close(self) -> None:
        self.finished.set()
        self._thread.join()

    def _play_all(self) -> None:
        try:
            for demonstration in self._problem.demonstrations:
                self._wait_for_recorder()
                if self.finished.wait(self._pause):
                    return
                self._call(self._start)
                if not self._play(demonstration):
                    return
                self.report(f"replayed {demonstration.name}: {self._call(self._stop)}")
            self.report(f"replayed all {len(self._problem.demonstrations)} demonstrations")
        except KktError as error:
            self.failure = error
        finally:
            self.finished.set()

    def _wait_for_recorder(self) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not self.finished.wait(0.05):
            services = self._start.wait_for_service(0) and self._stop.wait_for_service(0)
            if services and self._publisher.get_subscription_count():
                return
            if time.monotonic() > deadline:
                raise KktError(f"no recorder was found within {_PATIENCE:g} s; start one in the same namespace")

    def _call(self, client: BlockingClient) -> str:
        response = client.call(Trigger.Request(), timeout=10.0)
        if response is None or not response.success:
            raise KktError(f"the recorder {f'says: {response.message}' if response else 'did not answer'}")
        return str(response.message)

    def _play(self, demonstration: Demonstration) -> bool:
        layout = self._problem.system.layout
        names = [*layout.states, *layout.controls]
        controls = np.vstack([demonstration.controls, demonstration.controls[-1:]])  # the last row's are not read
        rows = np.hstack([demonstration.states, controls])
        times = _STEP * np.arange(len(rows)) if demonstration.times is None else demonstration.times
        began, first_stamp = time.monotonic(), self.get_clock().now().nanoseconds
        for offset, row in zip(times, rows, strict=True):
            if self.finished.wait(max(0.0, began + offset / self._speed - time.monotonic())):
                return False
            # Stamps keep the recorded timing at any speed, since some costs depend on it.
            seconds, nanoseconds = divmod(first_stamp + round(offset * 1e9), 10**9)
            message = JointState(name=names, position=row.tolist())
            message.header.stamp = Time(sec=seconds, nanosec=nanoseconds)
            self._publisher.publish(message)
        return True


def main(args: Sequence[str] | None = None) -> int:
    return run_node(DemoPlayer, args)


if __name__ == "__main__":
    sys.exit(main())
