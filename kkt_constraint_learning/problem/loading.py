"""From a problem file on disk to a Problem with its demonstrations."""

import glob
import logging
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import PathLike
from ..recordings.demonstration import Demonstration
from ..recordings.options import ReadingOptions
from ..recordings.reading import check_frames, read_demonstrations, unlike_in_scale
from ..yaml_files import load_yaml
from .constraints.orientations import references_to_try, refuse_singular, singular_in
from .definition import Problem, build_problem
from .robot.kinematics import Robot
from .robot.urdf import load_robot
from .system import build_system
from .validation import validate

log = logging.getLogger(__name__)

MAX_ALIKE = 3  # warnings that differ only in their numbers, before one stands for all


def load_problem(
    path: PathLike, demonstrations: Sequence[PathLike] | None = None, *, topic: str | None = None
) -> Problem:
    """Read a problem file and its demonstrations.

    `demonstrations` replaces the file's `files`; an empty list loads none. `topic` chooses among a bag's topics.
    Raises InputError, naming the file and the place.
    """
    folder, written = Path(path).parent, load_yaml(path)
    with _blame(path):
        problem = problem_from_document(written, folder)
        sources = _sources(problem.document.get("demonstrations", {}), folder, demonstrations)
    reading = replace(reading_options(problem), topic=topic) if topic else reading_options(problem)
    shown, notes = [], []
    for (file, task, free_space), name in zip(sources, _short_names([file for file, *_ in sources]), strict=True):
        free_space |= file.name.endswith(".free.csv")  # as the recorder names such a take
        takes = read_demonstrations(file, problem.system.layout, reading, name)
        shown += [replace(take, task=task, free_space=free_space) for take in takes]
        notes += [(str(file) if len(takes) == 1 else take.name, note) for take in takes for note in take.notes]
    warn_of_repairs(notes)
    if warning := unlike_in_scale(shown, problem.system.layout):
        log.warning("%s", warning)
    with _blame(path):
        check_frames(shown)
        return _with_references(problem, shown)


def problem_from_document(written: Any, folder: PathLike = ".") -> Problem:
    """A problem with no demonstrations, from what a problem file would hold. Paths are relative to `folder`."""
    document = validate(written).model_dump(mode="json", exclude_none=True, exclude_unset=True)
    document.setdefault("demonstrations", {})
    system, robot = document["system"], None
    if "urdf" in system:
        robot = load_robot(Path(folder, system["urdf"]), system.get("xacro_arguments"))
    for name, constraint in document["unknown"].items():
        space = constraint.get("space")
        if isinstance(space, dict) and isinstance(space.get("body_points"), int):
            _choose_body_points(document, name, robot, Path(folder))
    problem = build_problem(document, robot)
    if problem.surroundings is None or robot is None:
        return problem
    from .robot.body_building import build_body  # slow to import

    body, notes = build_body(robot, system, problem.system.states, Path(folder))
    for note in notes:
        _note(document, f"{problem.surroundings.name}: {note}")
    return replace(problem, body=body)


def reading_options(problem: Problem) -> ReadingOptions:
    return ReadingOptions.of_problem(problem.document)


@contextmanager
def _blame(path: PathLike) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def warn_of_repairs(notes: Sequence[tuple[str, str]]) -> None:
    """Takes a place and a note for each repair. One that many takes needed is said once; each take keeps its own."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for place, note in notes:
        kinds.setdefault(re.sub(r"(?<![\w.])[\d.]+", "", note), []).append((place, note))
    for alike in kinds.values():
        if len(alike) > MAX_ALIKE:
            log.warning("%s: %s (likewise in %d more takes)", *alike[0], len(alike) - 1)
        for place, note in alike if len(alike) <= MAX_ALIKE else ():
            log.warning("%s: %s", place, note)


def _note(document: dict[str, Any], text: str) -> None:
    document.setdefault("notes", []).append(text)
    log.warning("%s", text)


def _choose_body_points(document: dict[str, Any], name: str, robot: Robot | None, folder: Path) -> None:
    from .robot.body_points import spread_points

    if robot is None:
        raise InputError(f"unknown.{name}.space: a number of body points needs system.urdf; add it, or list the points")
    space, states = document["unknown"][name]["space"], build_system(document["system"], robot).states
    points, gap, notes = spread_points(robot, folder / document["system"]["urdf"], states, space["body_points"])
    space["body_points"] = points
    _note(document, f"{name}: the largest gap between the robot's surface and its body points is {gap:.3f} m.")
    for note in notes:
        _note(document, f"{name}: {note}")


def _sources(
    options: Mapping[str, Any], folder: Path, given: Sequence[PathLike] | None
) -> list[tuple[Path, int, bool]]:
    """Each file with its task, and whether it shows free space only. Later patterns claim a file from earlier ones."""
    if isinstance(given, str | os.PathLike):
        given = [given]
    claims = [(section, "files", task) for task, section in enumerate([options, *options.get("tasks", ())])]
    claimed: dict[Path, tuple[Path, int, bool]] = {}
    for section, key, task in [*claims, (options, "free_space", 0)]:
        patterns = section.get(key, [])
        for pattern in [patterns] if isinstance(patterns, str) else patterns:
            found = files_matching(pattern, folder)
            if not found and given is None:
                raise InputError(f"demonstrations.{key}: nothing matches {pattern!r} in {folder}; check the path")
            claimed |= {file.resolve(): (file, task, key == "free_space") for file in found}
    if given is not None:
        return [(Path(file), *claimed.get(Path(file).resolve(), (file, 0, False))[1:]) for file in given]
    if not claimed:
        raise InputError("demonstrations.files: is missing; add it, or name the files after the problem file")
    return list(claimed.values())


def files_matching(pattern: str, folder: Path) -> list[Path]:
    pattern = os.path.expanduser(pattern) if "\0" not in pattern else ""
    if pattern and os.path.exists(folder / pattern):  # a name such as `take [1].csv` is no pattern
        return [folder / pattern]
    return [folder / match for match in sorted(glob.glob(pattern, root_dir=folder, recursive=True))]


def _short_names(files: Sequence[Path]) -> list[str]:
    names = [file.name for file in files]
    return [file.name if names.count(file.name) == 1 else f"{file.parent.name}/{file.name}" for file in files]


def _with_references(problem: Problem, shown: Sequence[Demonstration]) -> Problem:
    """Gives a reference orientation to each orientation space that needs one and has none."""
    problem = problem.with_demonstrations(shown)
    document = dict(problem.document)
    for name in problem.unknown:
        space = document["unknown"][name].get("space")
        fixable = problem.unknown[name].space.kind == "orientation" and "reference" not in space
        if not fixable or not singular_in(problem, problem.unknown[name]):
            continue
        for space["reference"] in references_to_try(problem, problem.unknown[name]):
            problem = build_problem(document, problem.system.robot, problem.body).with_demonstrations(shown)
            if not singular_in(problem, problem.unknown[name]):
                _note(
                    document,
                    f"{name}: its angles, `within` included, are measured from the reference orientation "
                    f"{space['reference']}, because from the root frame they wrap or near the pole.",
                )
                break
    refuse_singular(problem)
    return problem
