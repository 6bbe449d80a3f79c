"""What the learner node knows between runs: where the demonstrations are, and the last good model."""

import json
import logging
from collections.abc import Callable
from pathlib import Path
from threading import Event

from ...budget import Progress
from ...errors import InputError
from ...learning.learn import learn
from ...learning.optimal.reuse import positions_in
from ...model.model import Model, load_model
from ...problem.definition import Problem
from ...problem.loading import files_matching, load_problem
from ..recorder.take_folder import finished_takes


class Lessons:
    """Everything is read from disk for each run, so a restart of either node loses nothing."""

    def __init__(self, problem_path: Path, folder: Path, model_path: Path, use_problem_files: bool) -> None:
        self.folder, self.model_path = folder, model_path
        self.model: Model | None = None
        self._problem_path = problem_path
        self._use_problem_files = use_problem_files
        load_problem(problem_path, demonstrations=[])  # a wrong problem file should stop the node at once
        if not model_path.parent.is_dir() or model_path.is_dir():
            raise InputError(f"{model_path}: a model cannot be saved there; name a file in a folder that exists")

    def resume(self) -> bool:
        """Take up the saved model, if it is for this problem and rests on no demonstration that has gone."""
        if not self.model_path.exists():
            return False
        try:
            saved = load_model(self.model_path)
        except InputError as error:  # perhaps not a model at all, and learning would overwrite it
            raise InputError(f"{error}. Move the file away, or set `model` to another path") from None
        try:
            if _extends(self._read(), saved):
                self.model = saved
            else:
                self._warn(f"{self.model_path} is from another problem or other demonstrations, so it is not used")
        except InputError as error:
            self._warn(f"{self.model_path} is not used until the demonstrations can be read: {error}")
        return self.model is not None

    def learn(
        self, time_limit: float | None, progress: Callable[[Progress], None], stop: Event, only_if_changed: bool
    ) -> Model | None:
        """The model of the demonstrations now on disk; None if there are none. `model` is left as it is."""
        problem = self._read()
        if not problem.demonstrations:
            return None
        previous = self.model
        as_many = previous is not None and len(previous.problem.demonstrations) == len(problem.demonstrations)
        if only_if_changed and previous and as_many and _extends(problem, previous):
            return previous
        return learn(problem, time_limit=time_limit, previous=previous, progress=progress, stop=stop)

    def keep(self, model: Model | None) -> None:
        self.model = model
        if model is not None:
            try:
                model.save(self.model_path)
            except InputError as error:
                raise InputError(f"{error}. The new model is published, but not saved") from None

    def _read(self) -> Problem:
        files = [*(self._problem_files() if self._use_problem_files else ()), *finished_takes(self.folder)]
        return load_problem(self._problem_path, demonstrations=list({file.resolve(): file for file in files}.values()))

    def _problem_files(self) -> list[Path]:
        """A pattern may match nothing yet. In the recorder's folder, only finished takes count."""
        section = load_problem(self._problem_path, demonstrations=[]).document["demonstrations"]
        root, files = self._problem_path.parent, []
        for named in (part.get("files", []) for part in (section, *section.get("tasks", ()))):
            for pattern in [named] if isinstance(named, str) else named:
                files += files_matching(pattern, root)
        folder = self.folder.resolve()
        return [file for file in files if not (file.name.startswith("take_") and folder in file.resolve().parents)]

    @staticmethod
    def _warn(message: str) -> None:
        logging.getLogger(__name__).warning("%s", message)


def _extends(problem: Problem, model: Model) -> bool:
    """Whether `problem` is the model's own, with the same demonstrations or more."""
    same = json.dumps([problem.document, problem.system.robot], sort_keys=True) == json.dumps(
        [model.problem.document, model.problem.system.robot], sort_keys=True
    )
    return same and len(positions_in(problem, model)) == len(model.problem.demonstrations)
