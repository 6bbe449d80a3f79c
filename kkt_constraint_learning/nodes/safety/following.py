"""Follows a learner, and checks for itself that the learner's model still stands on its takes."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rclpy.node import Node

from ...msg import LearnerStatus, Take
from ...msg import Model as ModelMessage
from ..direct import Inbox
from ..grounds import Versions, decoded, encoded, folder_id, objection, versions_of
from ..model_topic import (
    HEARTBEAT,
    LATCHED_FROM_ANYONE,
    LEARNED_MODEL,
    NO_MODEL,
    model_id,
    status_topic,
    withdrawal_reason,
)
from ..recorder.take_folder import finished_takes

_LEARNER_TIMEOUT = 3.0  # seconds without a status after which the learner counts as down
_LEARNER_LAG = 3.0  # seconds after which a running learner has surely seen a change in its folder
_LIST_EVERY = 0.25  # seconds between looks for a file that was changed in place
_CLOCK_TICK = 20_000_000  # nanoseconds
_OFFERS_KEPT = 4


class LearnerFollower:
    """Says which published model may be used. For one thread at a time, but for `folder_changed`.

    The takes are checked on disk when the learner's folder is on this machine, and otherwise from the recorder's
    announcements. Either way the check goes on when the learner is down.
    """

    def __init__(self, node: Node, problem: str) -> None:
        """With `problem`, learners of any other problem file are ignored."""
        self._node = node
        self._problem = encoded(Path(problem).expanduser().resolve()) if problem else ""
        self._models = Inbox(node, ModelMessage, LEARNED_MODEL, LATCHED_FROM_ANYONE)
        self._statuses = Inbox(node, LearnerStatus, status_topic(node, LEARNED_MODEL), LATCHED_FROM_ANYONE)
        self._takes = Inbox(node, Take, "take", HEARTBEAT)
        self._offers: dict[str, Any] = {}  # the latest models by their id, oldest first
        self._latest: Any = None
        self._learner: Any = None  # the last status of the learner that we follow
        self._heard = 0.0
        self._learned_from: Versions = {}
        self._announced: dict[str, tuple[bool, float]] = {}  # for a take's name: whether it was discarded, and when
        self._watched: Path | None = None  # the learner's folder, if it is on this machine
        self._now: Versions = {}
        self._listed: int | None = None  # the folder's modification time when `_now` was read
        self._settled: int | None = None  # the same, once the caller has acted on it
        self._next_listing = 0.0

    @property
    def has_learner(self) -> bool:
        return self._learner is not None

    @property
    def learned_from(self) -> Versions:
        return self._learned_from

    @contextmanager
    def looking(self) -> Iterator[tuple[Any, str]]:
        """The `Model` message that may be used, or None and the reason. Both are empty while a model is on its way.

        `folder_changed` stays true until the block ends, so no other thread answers before the caller has acted.
        """
        yield self._look()
        self._settled = self._listed

    def still_stands(self, learned_from: Versions) -> bool:
        """Whether an earlier model, of these files, may answer until the learner's newest has been read."""
        return self._learner is None or not objection(learned_from, self._now)

    def folder_changed(self) -> bool:
        """Whether a look is due at once. Cheap enough to ask before each answer."""
        folder = self._watched
        return folder is not None and _modified(folder) != self._settled

    def _look(self) -> tuple[Any, str]:
        self._read_models()
        self._read_statuses()
        for delivery in self._takes.drain():
            self._announced[Path(delivery.message.path).name] = delivery.message.discarded, delivery.arrived
        if self._learner is None:
            # A program may publish models itself. Our learner announces its status topic before its model topic.
            if self._latest is None or self._node.count_publishers(self._statuses.topic):
                return None, NO_MODEL
            return (self._latest, "") if self._latest.json else (None, withdrawal_reason(self._latest))
        down = time.monotonic() - self._heard > _LEARNER_TIMEOUT
        self._now = self._takes_now()
        if not self._learner.model_id:
            return None, self._learner.reason + ("; the learner is down, so restart it" if down else "")
        if reason := objection(self._learned_from, self._now):
            return None, reason + ("; the learner is down, so restart it" if down else "; it is not yet relearned")
        message = self._offers.get(self._learner.model_id)
        return message, "the learner went down before its model arrived; restart it" if down and not message else ""

    def _read_models(self) -> None:
        for delivery in self._models.drain():
            self._latest = message = delivery.message
            if message.json:
                self._offers.pop(model_id(message), None)
                self._offers[model_id(message)] = message
        wanted = self._learner.model_id if self._learner else ""
        for old in [each for each in self._offers if each != wanted][:-_OFFERS_KEPT]:
            del self._offers[old]

    def _read_statuses(self) -> None:
        for delivery in self._statuses.drain():
            status, before = delivery.message, self._learner
            if self._problem not in ("", status.problem):
                continue
            if before is not None and (status.problem, status.folder) != (before.problem, before.folder):
                if delivery.arrived - self._heard < _LEARNER_TIMEOUT:
                    continue  # somebody else's learner
                self._announced, self._watched = {}, None
            self._learner, self._heard = status, delivery.arrived
            if status != before:
                self._learned_from = dict(zip(map(decoded, status.files), status.versions, strict=False))
                self._next_listing = 0.0
            if self._watched is None and status.folder_id and status.folder_id == folder_id(decoded(status.folder)):
                self._watched = decoded(status.folder)
            self._announced = {n: each for n, each in self._announced.items() if each[1] > self._heard - _LEARNER_LAG}

    def _takes_now(self) -> Versions:
        folder = decoded(self._learner.folder)
        if self._watched is not None:
            modified = _modified(folder)
            if modified == self._listed and time.monotonic() < self._next_listing:
                return self._now
            # A second change within one tick of the file system's clock would leave the time as it is.
            self._listed = None if abs(time.time_ns() - modified) < _CLOCK_TICK else modified
            self._next_listing = time.monotonic() + _LIST_EVERY
            return versions_of([*self._learned_from, *finished_takes(folder)])
        now = dict(self._learned_from)
        for name, (discarded, _) in self._announced.items():
            if discarded:
                now.pop(folder / name, None)
            else:
                now.setdefault(folder / name, "")
        return now


def _modified(folder: Path) -> int:
    try:
        return os.stat(folder).st_mtime_ns
    except OSError:
        return 0
