"""Import paths that earlier releases offered, and where each module is now."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

# A package's entry covers the modules inside it. None marks a package that only holds aliases.
ALIASES: dict[str, str | None] = {
    "base": None,
    "base.budget": "budget",
    "base.errors": "errors",
    "base.verdict": "verdict",
    "baseline": "experiments.baseline",
    "export": "planning.moveit",
    "insight": None,
    "insight.explain": "report.explanations.explain",
    "insight.suggest": "report.suggestions.suggest",
    "learning.exact": "learning.optimal.exact",
    "model.storage": "model.model",
    "motion": None,
    "motion.check": "model.motion.check",
    "motion.covers": "model.volumes.covers",
    "motion.files": "model.motion.files",
    "motion.volumes": "model.volumes.around",
    "nodes.demo_player": "nodes.player.node",
    "nodes.demo_recorder": "nodes.recorder.node",
    "nodes.learner": "nodes.learning.node",
    "nodes.moveit_bridge": "nodes.moveit.node",
    "nodes.safety_node": "nodes.safety.node",
    "paper": "learning.milp",
    "scenes": "experiments.scenes",
    "scenes.forward": "experiments.demonstrators.forward",
}
_PREFIX = f"{__package__}."


class _Finder:
    """Makes an alias the very module that it names, so that both paths share their classes."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not name.startswith(_PREFIX):
            return None
        old = name.removeprefix(_PREFIX)
        package, _, module = old.rpartition(".")
        if old in ALIASES:
            new = ALIASES[old]
        elif ALIASES.get(package):
            new = f"{ALIASES[package]}.{module}"
        else:
            return None
        loader: Any = _Loader(_PREFIX + new) if new else None
        return ModuleSpec(name, loader, is_package=not new)


class _Loader:
    def __init__(self, target: str) -> None:
        self._target = target

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._target)

    def get_code(self, name: str) -> CodeType:
        """What `python -m` runs."""
        call = f"import runpy; runpy.run_module({self._target!r}, run_name='__main__', alter_sys=True)"
        return compile(call, name, "exec")


def install() -> None:
    # First, or else a module inside an aliased package would be found on disk and run a second time.
    sys.meta_path.insert(0, _Finder())
