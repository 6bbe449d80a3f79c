"""Which nodes make a pipeline, and with what parameters. The launch files and `kkt launch` both start this list."""

import logging
import os
import sys
import tempfile
from dataclasses import dataclass, field
from itertools import chain, count
from pathlib import Path
from typing import Any

from ..errors import InputError
from .environment import PACKAGE
from .recorder.take_folder import finished_takes


@dataclass(frozen=True)
class Member:
    """One node. `name` is also its executable and its module; `parameters` override the config file."""

    name: str
    parameters: dict[str, Any] = field(default_factory=dict)
    respawn: bool = True
    package: str = ""  # the subpackage of `nodes` that holds its module, if any


def default_config() -> Path:
    prefixes = [*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix]
    checkout = Path(__file__).resolve().parents[2]
    for folder in (checkout, *(Path(prefix, "share", PACKAGE) for prefix in prefixes if prefix)):
        if (path := folder / "config" / "nodes.yaml").is_file():
            return path
    raise InputError(f"share/{PACKAGE}/config/nodes.yaml is not installed; source the workspace, or name a config file")


def safety(model: str = "") -> list[Member]:
    return [Member("safety_node", _paths(model=model))]


def pipeline(problem: str, out: str = "", model: str = "") -> list[Member]:
    """An empty path leaves the config file's value. The safety node gets its model from this learner only."""
    return [
        Member("demo_recorder", _paths(problem=problem, out=out)),
        Member("learner", _paths(problem=problem, takes=out, model=model)),
        Member("safety_node", _paths(problem=problem)),
    ]


def simulation(problem: str = "", out: str = "", model: str = "") -> list[Member]:
    """The pipeline, and a player that gives it the problem's demonstrations. Files go to a new temporary folder."""
    if out and finished_takes(out):
        raise InputError(f"{out}: already holds takes, which replayed ones would be mixed with; choose an empty folder")
    if not (problem and out and model):
        folder = Path(tempfile.mkdtemp(prefix="kkt_simulation_"))
        problem = problem or str(_built_in_problem(folder / "scene"))
        out, model = out or str(folder / "takes"), model or str(folder / "model.json")
    recorder, learner, safety_node = pipeline(problem, out, model)
    learner.parameters["use_problem_files"] = False  # they reach it through the recorder instead
    safety_node.parameters["monitor"] = True
    return [recorder, learner, safety_node, Member("demo_player", _paths(problem=problem), respawn=False)]


def simulation_namespace(asked: str) -> str:
    """With none asked for, one of its own if our nodes already run: it would record into them and answer for them."""
    if asked:
        return asked
    from .runtime import running_nodes

    taken = {namespace for name, namespace in running_nodes() if name in ("demo_recorder", "learner", "safety_node")}
    if "/" not in taken:
        return ""
    names = chain(["/simulation"], (f"/simulation_{number}" for number in count(2)))
    free = next(name for name in names if name not in taken)
    logging.getLogger(__name__).warning("our nodes already run here, so the simulation uses the namespace %s", free)
    return free


def bridge(wanted: bool) -> list[Member]:
    return [Member("moveit_bridge")] if wanted else []


def _built_in_problem(folder: Path) -> Path:
    from ..experiments.scenes.plane import one_box  # its solver is slow to import

    return one_box().write(folder)


def _paths(**paths: str) -> dict[str, Any]:
    return {name: os.path.abspath(os.path.expanduser(path)) for name, path in paths.items() if path}
