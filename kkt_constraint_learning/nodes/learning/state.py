"""What the learner node knows between runs: where the recordings are, and the last model with its grounds."""

import json
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple

from ...budget import Progress
from ...errors import InputError, unknown_name
from ...learning.learn import METHODS, learn
from ...learning.optimal.reuse import positions_in
from ...model.model import Model, load_model
from ...problem.definition import Problem
from ...problem.loading import files_matching, load_problem
from ...problem.validation import validate
from ...yaml_files import load_yaml
from ..grounds import Versions, versions_of
from ..recorder.take_folder import finished_takes, shows_free_space

log = logging.getLogger(__name__)


class Learned(NamedTuple):
    model: Model
    learned_from: Versions | None  # None if it lacks some of today's takes, and serves only to shorten the next run


class LearnerState:
    """Everything is read from disk for each run, so a restart of either node loses nothing."""

    def __init__(
        self, problem_path: Path, folder: Path, model_path: Path, use_problem_files: bool, method: str = METHODS[0]
    ) -> None:
        if method not in METHODS:
            raise unknown_name("method", method, METHODS, "parameter method")
        self.problem_path, self.folder, self.model_path = problem_path, folder, model_path
        self.last: Learned | None = None
        self._use_problem_files, self._method = use_problem_files, method
        self._patterns: list[str] = []
        self._patterns_version: str | None = None
        self._uses_free_space = False
        load_problem(problem_path, demonstrations=[])  # a wrong problem file should stop the node at once
        if not model_path.parent.is_dir() or model_path.is_dir():
            raise InputError(f"{model_path}: a model cannot be saved there; name a file in a folder that exists")

    def problem_version(self) -> str:
        return versions_of([self.problem_path]).get(self.problem_path, "")

    def recordings(self) -> Versions:
        """The files that a run would learn from now. In the recorder's folder, only finished takes count."""
        if (version := self.problem_version()) != self._patterns_version:
            self._patterns_version = version
            with suppress(InputError):  # the next run reports it
                self._read_patterns(validate(load_yaml(self.problem_path)).model_dump(mode="json", exclude_none=True))
        folder = self.folder.resolve()
        named = [file for pattern in self._patterns for file in files_matching(pattern, self.problem_path.parent)]
        files = [file for file in named if not (file.name.startswith("take_") and folder in file.resolve().parents)]
        files += [take for take in finished_takes(self.folder) if self._uses_free_space or not shows_free_space(take)]
        return versions_of(files)

    def resume(self) -> bool:
        """Take up the saved model, if it is for this problem and rests on no demonstration that has gone."""
        if not self.model_path.exists():
            return False
        try:
            saved = load_model(self.model_path)
        except InputError as error:  # perhaps not a model at all, and learning would overwrite it
            raise InputError(f"{error}. Move the file away, or set `model` to another path") from None
        recordings = self.recordings()
        try:
            problem = self._read(recordings)
        except InputError as error:
            log.warning("%s is not used until the demonstrations can be read: %s", self.model_path, error)
            return False
        if not _extends(problem, saved):
            log.warning("%s is from another problem or other demonstrations, so it is not used", self.model_path)
            return False
        known = set(positions_in(problem, saved).values())
        as_many = len(saved.problem.demonstrations) == len(problem.demonstrations)
        new = {take.name for index, take in enumerate(problem.demonstrations) if not (as_many or index in known)}
        grounds = {file: v for file, v in recordings.items() if not (file.name in new and shows_free_space(file))}
        self.last = Learned(saved, grounds if len(recordings) - len(grounds) == len(new) else None)
        return True

    def learn(
        self,
        recordings: Versions,
        time_limit: float | None,
        progress: Callable[[Progress], None],
        stop: Event,
        only_if_changed: bool,
    ) -> Learned | None:
        """The model of these recordings; None if there are none. `last` is left as it is."""
        problem = self._read(recordings)
        if not problem.demonstrations:
            return None
        previous = self.last.model if self.last else None
        if only_if_changed and previous and self._is_current(previous, problem):
            return Learned(previous, recordings)
        model = learn(
            problem, time_limit=time_limit, previous=previous, method=self._method, progress=progress, stop=stop
        )
        return Learned(model, recordings)

    def _is_current(self, model: Model, problem: Problem) -> bool:
        same_method = (model.findings.method == "paper") == (self._method == "paper")
        as_many = len(model.problem.demonstrations) == len(problem.demonstrations)
        return same_method and as_many and _extends(problem, model)

    def _read(self, recordings: Versions) -> Problem:
        return load_problem(self.problem_path, list({file.resolve(): file for file in recordings}.values()))

    def _read_patterns(self, document: dict[str, Any]) -> None:
        section = document.get("demonstrations", {})
        named = [
            *(part.get("files", []) for part in (section, *section.get("tasks", ()))),
            section.get("free_space", []),
        ]
        patterns = [pattern for each in named for pattern in ([each] if isinstance(each, str) else each)]
        self._patterns = patterns if self._use_problem_files else []
        self._uses_free_space = any(each["type"] == "surroundings" for each in document["unknown"].values())


def _extends(problem: Problem, model: Model) -> bool:
    """Whether `problem` is the model's own, with the same demonstrations or more."""
    same = json.dumps([problem.document, problem.system.robot], sort_keys=True) == json.dumps(
        [model.problem.document, model.problem.system.robot], sort_keys=True
    )
    return same and len(positions_in(problem, model)) == len(model.problem.demonstrations)
