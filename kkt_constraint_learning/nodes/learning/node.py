"""The node that learns from the recorded takes, and publishes the model."""

import math
import sys
import threading
from collections import deque
from collections.abc import Mapping, Sequence
from concurrent.futures import Future as ThreadFuture
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from ...action import Learn
from ...budget import Progress
from ...errors import KktError
from ...model.model import Model
from ...msg import Model as ModelMessage
from ...msg import Take
from ..model_topic import LEARNED_MODEL, to_message
from ..runtime import LATCHED, KktNode, printable, run_node
from .state import Lessons

_MAX_WAITING = 20


@dataclass(eq=False)
class _Job:
    """One run of the learner. The solving thread writes `progress` and nothing else."""

    time_limit: float
    goal: Any = None  # None for a relearn that nobody asked for
    stop: threading.Event = field(default_factory=threading.Event)
    progress: Progress = field(default_factory=lambda: Progress("reading the demonstrations", 0.0))
    reported: Progress | None = None


class Learner(KktNode):
    """Solves on a second thread, one job at a time. Every ROS call is made on the executor's thread."""

    def __init__(self, parameters: Mapping[str, Any] | None = None) -> None:
        super().__init__("learner", parameters)
        self._lessons = Lessons(
            self.path_parameter("problem", "", "Problem file."),
            self.path_parameter("takes", "takes", "The recorder's folder of takes."),
            self.path_parameter("model", "model.json", "Where the model is saved, and resumed from."),
            self.parameter("use_problem_files", True, "Also learn from the files that the problem names."),
        )
        self._relearn = self.parameter("relearn", True, "Learn at start-up and after each new or discarded take.")
        self._time_limit = self.parameter("time_limit", 0.0, "Seconds for one run; 0 for no limit.", minimum=0)

        self._pool = ThreadPoolExecutor(1)
        self._waiting: deque[_Job] = deque()
        self._running: tuple[_Job, ThreadFuture[Model | None]] | None = None
        self._results: dict[bytes, Any] = {}  # a future for each executing goal
        self._publisher = self.create_publisher(ModelMessage, LEARNED_MODEL, LATCHED)
        self._done = self.create_guard_condition(self._advance)
        self.every(0.1, self._advance)
        self.create_subscription(Take, "take", self._hear, LATCHED)
        self._server = ActionServer(
            self,
            Learn,
            "learn",
            self._conclude,
            callback_group=ReentrantCallbackGroup(),
            goal_callback=self._consider,
            handle_accepted_callback=self._accept,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        if self._lessons.resume():
            self._publisher.publish(to_message(self._lessons.model))
            self.report(f"resumed from {self._lessons.model_path}")
        else:
            self.report(f"takes are read from {self._lessons.folder}, and models saved in {self._lessons.model_path}")
        self._relearn_soon()

    def details(self) -> Mapping[str, object]:
        model = self._lessons.model
        return {
            "learning": self._running[0].progress.stage if self._running else "",
            "demonstrations": len(model.problem.demonstrations) if model else 0,
        }

    def close(self) -> None:
        if self._running:
            self._running[0].stop.set()
        self._pool.shutdown()
        self._server.destroy()

    def _hear(self, take: Any) -> None:
        if Path(take.path).parent.resolve() != self._lessons.folder.resolve():
            self.report_warning(f"{take.path} is not in {self._lessons.folder}; set `takes` to the recorder's `out`")
            return
        if take.discarded and self._running and self._running[0].goal is None:
            self._running[0].stop.set()  # it may be learning from the take that was just taken back
        self._relearn_soon()

    def _relearn_soon(self) -> None:
        if self._relearn and all(job.goal is not None for job in self._waiting):
            self._waiting.append(_Job(self._time_limit))
            self._advance()

    def _consider(self, goal: Any) -> GoalResponse:
        if 0 <= goal.time_limit < math.inf and len(self._waiting) < _MAX_WAITING:
            return GoalResponse.ACCEPT
        self.get_logger().error(f"goal rejected: time_limit must be 0 or more, and at most {_MAX_WAITING} goals wait")
        return GoalResponse.REJECT

    def _accept(self, goal: Any) -> None:
        self._waiting.append(_Job(goal.request.time_limit or self._time_limit, goal))
        self._advance()

    def _advance(self) -> None:
        for job in [job for job in self._waiting if job.goal and job.goal.is_cancel_requested]:
            self._waiting.remove(job)
            self._execute(job)
            self._answer(job, False, "cancelled before it began")
        if self._running:
            job, future = self._running
            self._follow(job)
            if future.done():
                self._running = None
                self._finish(job, future)
        if self._waiting and not self._running:
            job = self._waiting.popleft()
            self._running = job, self._pool.submit(self._solve, job)
            self._running[1].add_done_callback(lambda _: self._done.trigger())
            self._execute(job)
            self._follow(job)

    def _solve(self, job: _Job) -> Model | None:
        def note(progress: Progress) -> None:
            job.progress = progress

        return self._lessons.learn(job.time_limit or None, note, job.stop, only_if_changed=job.goal is None)

    def _follow(self, job: _Job) -> None:
        if job.goal is None:
            return
        if job.goal.is_cancel_requested:
            job.stop.set()
        if job.reported != (progress := job.progress):
            job.reported = progress
            job.goal.publish_feedback(Learn.Feedback(stage=progress.stage, fraction=float(progress.fraction)))

    def _finish(self, job: _Job, future: ThreadFuture[Model | None]) -> None:
        if job.stop.is_set():
            self._answer(job, False, "cancelled; the last good model stays in place")
            return
        before = self._lessons.model
        try:
            model = future.result()
            if model is not before:
                self._publisher.publish(to_message(model))
                self._lessons.keep(model)
        except Exception as error:  # whatever a solver throws, the node must live to learn from the next take
            message = str(error) if isinstance(error, KktError) else f"learning failed: {error!r}"
            if before is not None and before is self._lessons.model:
                message = f"{message.rstrip('.')}. The last good model stays in place"
            self.report_error(message)
            self._answer(job, False, message)
            return
        if model is None:
            message = f"there are no demonstrations; record a take into {self._lessons.folder}"
            self.report_warning(message)
        else:
            message = f"demonstrations learned from: {len(model.problem.demonstrations)}; guarantee: {model.guarantee}"
            self.report(message + ("" if model.findings.complete else "; stopped early, so more is unsure"))
        self._answer(job, model is not None, message)

    def _answer(self, job: _Job, success: bool, message: str) -> None:
        if job.goal is None:
            return
        result = Learn.Result(success=success, message=printable(message))
        if success and (model := self._lessons.model):
            result.demonstrations = len(model.problem.demonstrations)
            result.guarantee, result.assumptions = str(model.guarantee), list(model.assumptions)
        self._results[bytes(job.goal.goal_id.uuid)].set_result(result)
        self.executor.wake()

    def _execute(self, job: _Job) -> None:
        if job.goal is not None:
            self._results[bytes(job.goal.goal_id.uuid)] = Future()
            job.goal.execute()

    async def _conclude(self, goal: Any) -> Any:
        result = await self._results[bytes(goal.goal_id.uuid)]
        del self._results[bytes(goal.goal_id.uuid)]
        if result.success:
            goal.succeed()
        elif goal.is_cancel_requested:
            goal.canceled()
        else:
            goal.abort()
        return result


def main(args: Sequence[str] | None = None) -> int:
    return run_node(Learner, args)


if __name__ == "__main__":
    sys.exit(main())
