"""Learn the constraints that demonstrations obey, and ask whether a state is safe."""

from importlib import import_module
from pkgutil import extend_path
from typing import Any

from . import _aliases

# The generated msg, srv and action subpackages live in the install space, not in a checkout.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"
_aliases.install()

# Resolved on first use, so that a planner that only queries pays for no solver and no parser.
_EXPORTS = {
    "InputError": "errors",
    "KktError": "errors",
    "NoExplanation": "errors",
    "Verdict": "verdict",
    "Problem": "problem.definition",
    "load_problem": "problem.loading",
    "learn": "learning.learn",
    "Model": "model.model",
    "load_model": "model.model",
    "check_motion": "model.motion.check",
    "cover": "model.volumes.covers",
    "volume_around": "model.volumes.around",
    "NoPlan": "planning",
    "plan": "planning",
    "use_model": "planning",
    "collision_scene": "planning.moveit",
    "path_constraints": "planning.moveit",
    "with_moveit_plugins": "nodes.moveit.configuration",
    "explain": "report.explanations.explain",
    "suggest": "report.suggestions.suggest",
    "write_report": "report.writing",
}
# These need ROS, so `import *` leaves them out.
_ROS_EXPORTS = {"LocalChecker": "nodes.client", "SafetyClient": "nodes.client"}
__all__ = sorted(_EXPORTS)


def __getattr__(name: str) -> Any:
    module = _EXPORTS.get(name) or _ROS_EXPORTS.get(name)
    if module is None:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
    return value
