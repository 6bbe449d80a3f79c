"""Checks a problem file's shape, and words the first fault for a person."""

import difflib
from typing import Any

from pydantic import BaseModel, ValidationError

from ..base.errors import InputError
from . import schema

_BRANCHES = ("keep_out", "keep_in", "inequality", "[key]")


def validate(document: Any) -> schema.ProblemSpec:
    if not isinstance(document, dict):
        raise InputError("expected the sections system, unknown and demonstrations; see docs/problem-file.md")
    try:
        return schema.ProblemSpec.model_validate(document)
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
        message = "needs `type:` keep_out, keep_in or inequality"
    elif fault["type"] in ("value_error", "form"):
        message = fault["msg"].removeprefix("Value error, ")
    elif fault["type"] == "model_type":
        message = "should be a section of keys and values"
    else:
        message = f"{fault['msg'][0].lower()}{fault['msg'][1:]}; found {str(fault['input'])[:60]!r}"
    raise InputError(f"{place}: {message}")


def _keys() -> set[str]:
    sections = [each for each in vars(schema).values() if isinstance(each, type) and issubclass(each, BaseModel)]
    return {key for section in sections if section is not BaseModel for key in section.model_fields}
