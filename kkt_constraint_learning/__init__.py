"""Learn the constraints that demonstrations obey, and ask whether a state is proved safe."""

from importlib import import_module
from pkgutil import extend_path
from typing import Any

# The generated msg, srv and action subpackages live in the install space, not in a checkout.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"

# Resolved on first use, so that a planner that only queries pays for no solver and no parser.
_EXPORTS = {
    "InputError": "base.errors",
    "KktError": "base.errors",
    "NoExplanation": "base.errors",
    "Verdict": "base.verdict",
    "Problem": "problem.definition",
    "load_problem": "problem.loading",
    "Model": "model.model",
    "load_model": "model.storage",
    "learn": "learning.learn",
}
__all__ = sorted(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_EXPORTS[name]}"), name)
    return value
