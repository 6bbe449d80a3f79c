"""Checks a problem file's shape, and words the first fault for a person."""

import difflib
import re
from typing import Any

from pydantic import BaseModel, ValidationError

from ..errors import InputError
from . import schema

_BRANCHES = ("keep_out", "keep_in", "inequality", "surroundings", "[key]")
_KEYWORDS = {
    "type": ("keep_out", "keep_in", "inequality", "surroundings"),
    "sampling": ("waypoints", "recorded"),
    "integrator": ("euler", "rk4"),
    "goal": ("fixed", "free"),
    "noise": ("auto",),
    "boxes": ("auto",),
}
_NUMERIC = ("boxes", "body_points", "noise", "weight", "min_size", "dt", "tolerance", "floor", "radius", "length")
_NUMBER = re.compile(r"-?[0-9]{1,15}(?P<fraction>(\.[0-9]+)?(e[-+]?[0-9]+)?)")


def validate(document: Any) -> schema.ProblemSpec:
    if not isinstance(document, dict):
        raise InputError("expected the sections system, unknown and demonstrations; see docs/problem-file.md")
    try:
        return schema.ProblemSpec.model_validate(_as_meant(document, "", ""))
    except ValidationError as error:
        # A misspelt key also makes the right one missing; the misspelling is the cause.
        fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    parts = [part for part in fault["loc"] if part not in _BRANCHES and not str(part).startswith(schema.FORM)]
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in parts).lstrip(".")
    if fault["type"] == "extra_forbidden":
        near = [key for key in difflib.get_close_matches(str(parts[-1]), _keys(), 1) if key != parts[-1]]
        message = "is not a key here; " + (f"did you mean {near[0]}?" if near else "see docs/problem-file.md")
    elif fault["type"] == "missing":
        message = "is missing; add it"
    elif fault["type"].startswith("union_tag"):
        message = "needs `type:` keep_out, keep_in or inequality, or surroundings"
    elif fault["type"] in ("value_error", "form"):
        message = fault["msg"].removeprefix("Value error, ")
    elif fault["type"] == "model_type":
        message = "should be a section of keys and values"
    else:
        message = f"{fault['msg'][0].lower()}{fault['msg'][1:]}; found {str(fault['input'])[:60]!r}"
    raise InputError(f"{place}: {message}")


def _as_meant(node: Any, key: str, place: str) -> Any:
    """Keywords in any case, and numbers in quotes. An empty value is refused: its default may be far from meant."""
    if isinstance(node, dict):
        for name, value in node.items():
            if value is None and key != "boxes":
                raise InputError(f"{place}{name}: has no value; give one, or remove the key")
        return {name: _as_meant(value, name, f"{place}{name}.") for name, value in node.items()}
    if isinstance(node, list):
        return [_as_meant(value, "", place) for value in node]
    if isinstance(node, str) and key in _NUMERIC and (number := _NUMBER.fullmatch(node.strip())):
        return float(node) if number["fraction"] else int(node)
    return node.lower() if isinstance(node, str) and key in _KEYWORDS and node.lower() in _KEYWORDS[key] else node


def _keys() -> set[str]:
    sections = [each for each in vars(schema).values() if isinstance(each, type) and issubclass(each, BaseModel)]
    return {key for section in sections if section is not BaseModel for key in section.model_fields}
