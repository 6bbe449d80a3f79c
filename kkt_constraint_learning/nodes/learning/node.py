"""The node that learns from the recorded takes, and publishes the model."""

import math
import sys
import threading
import time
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
from ...files import write_atomically
from ...msg import Take
from ..grounds import Versions
from ..model_topic import to_message
from ..runtime import LATCHED, KktNode, printable, run_node
from .goal_watch import STOPPED, GoalWatch
from .publishing import ModelPublisher
from .state import Learned, LearnerState

_MAX_WAITING = 20
_FAREWELL = 1.0  # seconds in which clients can fetch the results of goals that a shutdown ended
_LOOK_EVERY = 0.5  # seconds between looks at the files; the recorder's announcement brings one forward


@dataclass(eq=False)
class _Job:
    """One run of the learner. The solving thread writes `progress` and nothing else."""

    time_limit: float
    goal: Any = None  # None for a relearn that nobody asked for
    stop: threading.Event = field(default_factory=threading.Event)
    progress: Progress = field(default_factory=lambda: Progress("reading the demonstrations", 0.0))
    reported: Progress | None = None
    recordings: Versions = field(default_factory=dict)


class Learner(KktNode):
    """Solves on a second thread, one job at a time. Every ROS call is made on the executor's thread."""

    def __init__(self, parameters: Mapping[str, Any] | None = None) -> None:
        super().__init__("learner", parameters)
        self._state = LearnerState(
            self.path_parameter("problem", "", "Problem file."),
            self.path_parameter("takes", "takes", "The recorder's folder of takes."),
            self.path_parameter("model", "model.json", "Where the model is saved, and resumed from."),
            self.parameter("use_problem_files", True, "Also learn from the files that the problem names."),
            self.parameter("method", "decomposition", "As `kkt learn --method`: decomposition or paper."),
        )
        self._relearn = self.parameter("relearn", True, "Learn at start-up and whenever the files change.")
        self._time_limit = self.parameter("time_limit", 0.0, "Seconds for one run; 0 for no limit.", minimum=0)

        self._pool = ThreadPoolExecutor(1)
        self._closing = False
        self._waiting: deque[_Job] = deque()
        self._running: tuple[_Job, ThreadFuture[tuple[Learned | None, Any]]] | None = None
        self._results: dict[bytes, Any] = {}  # a future for each executing goal
        self._seen: tuple[Versions, str] = ({}, "")  # the recordings, and the problem file's version
        resumed = self._state.resume()
        self._publisher = ModelPublisher(self, self._state)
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
        self._watch = GoalWatch(self)
        if resumed and self._state.last:
            self._publisher.message = to_message(self._state.last.model)
            self.report(f"resumed from {self._state.model_path}")
        else:
            self.report(f"takes are read from {self._state.folder}, and models saved in {self._state.model_path}")
        self.every(_LOOK_EVERY, self._look)
        self._look()

    def details(self) -> Mapping[str, object]:
        last = self._state.last
        return {
            "learning": self._running[0].progress.stage if self._running else "waiting" if self._waiting else "",
            "demonstrations": len(last.model.problem.demonstrations) if last else 0,
        }

    def close(self) -> None:
        if self._running:
            self._running[0].stop.set()
        self._end_goals()
        self._watch.close()
        self._pool.shutdown()
        self._server.destroy()

    def _end_goals(self) -> None:
        running, waiting = self._running, list(self._waiting)
        self._closing, self._running = True, None
        self._waiting.clear()
        for job in waiting:
            self._execute(job)
        goals = [job for job in (*waiting, *(running[:1] if running else ())) if job.goal]
        for job in goals:
            self._answer(job, False, STOPPED)
        undecided = self._watch.release_all()
        until = time.monotonic() + (_FAREWELL if goals or undecided else 0)
        while time.monotonic() < until:
            self.executor.spin_once(timeout_sec=0.05)

    def _hear(self, take: Any) -> None:
        if Path(take.path).parent.resolve() == Path(printable(str(self._state.folder))).resolve():
            self._look()
        else:
            self.report_warning(f"{take.path} is not in {self._state.folder}; set `takes` to the recorder's `out`")

    def _look(self) -> None:
        seen = self._state.recordings(), self._state.problem_version()
        if seen != self._seen:
            self._seen = seen
            job = self._running[0] if self._running else None
            if job and job.goal is None and not job.recordings.items() <= seen[0].items():
                job.stop.set()  # it is learning from a take that has gone
            self._relearn_soon()
        self._publisher.publish(seen[0], busy=bool(self._running or self._waiting))

    def _relearn_soon(self) -> None:
        if self._relearn and all(job.goal is not None for job in self._waiting):
            self._waiting.append(_Job(self._time_limit))
            self._done.trigger()

    async def _consider(self, goal: Any) -> GoalResponse:
        if not self._closing:
            await self._watch.ready()
        if self._closing:
            return GoalResponse.REJECT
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
        if self._waiting and not (self._running or self._closing):
            job = self._waiting.popleft()
            job.recordings = self._state.recordings()
            self._running = job, self._pool.submit(self._solve, job)
            self._running[1].add_done_callback(lambda _: self._done.trigger())
            self._execute(job)
            self._follow(job)

    def _solve(self, job: _Job) -> tuple[Learned | None, Any]:
        """The result, and its message if the model is a new one."""

        def note(progress: Progress) -> None:
            job.progress = progress

        before = self._state.last
        learned = self._state.learn(job.recordings, job.time_limit or None, note, job.stop, job.goal is None)
        is_new = learned and not (before and before.model is learned.model) and not job.stop.is_set()
        return learned, to_message(learned.model) if learned and is_new else None

    def _follow(self, job: _Job) -> None:
        if job.goal is None:
            return
        if job.goal.is_cancel_requested:
            job.stop.set()
        if job.reported != (progress := job.progress):
            job.reported = progress
            job.goal.publish_feedback(Learn.Feedback(stage=progress.stage, fraction=float(progress.fraction)))

    def _finish(self, job: _Job, future: ThreadFuture[tuple[Learned | None, Any]]) -> None:
        if job.stop.is_set():
            self._look()
            self._answer(job, False, f"cancelled. {self._publisher.consequence()}")
            return
        try:
            learned, new = future.result()
        except Exception as error:  # whatever a solver throws, the node must live to learn from the next take
            self._publisher.failure = str(error) if isinstance(error, KktError) else f"learning failed: {error!r}"
            self._publisher.failed_on = job.recordings
            self._look()
            self._fail(job, f"{self._publisher.failure.rstrip('.')}. {self._publisher.consequence()}")
            return
        self._state.last, self._publisher.failure = learned, ""
        if new is not None:
            self._publisher.message = new
        self._look()
        if learned is None:
            message = self._publisher.no_demonstrations
            self.report_warning(message)
            self._answer(job, False, message)
            return
        try:
            if new is not None:
                write_atomically(self._state.model_path, new.json)
        except KktError as error:
            self._fail(job, f"{error}. The new model is published, but not saved")
            return
        model = learned.model
        message = f"demonstrations learned from: {len(model.problem.demonstrations)}; guarantee: {model.guarantee}"
        self.report(message + ("" if model.findings.complete else "; stopped early, so more is unsure"))
        self._answer(job, True, message)

    def _fail(self, job: _Job, message: str) -> None:
        self.report_error(message)
        self._answer(job, False, message)

    def _answer(self, job: _Job, success: bool, message: str) -> None:
        if job.goal is None:
            return
        result = Learn.Result(success=success, message=printable(message))
        if success and self._state.last:
            model = self._state.last.model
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
        self._watch.ended(bytes(goal.goal_id.uuid))
        return result


def main(args: Sequence[str] | None = None) -> int:
    return run_node(Learner, args)


if __name__ == "__main__":
    sys.exit(main())
