"""The model file: JSON, with a format version and a checksum. docs/model-file.md describes it."""

import base64
import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..problem.constraints.boxes import Boxes
from ..problem.definition import Problem, Unknown, build_problem
from ..recordings.demonstration import Demonstration
from .findings import Findings
from .regions import AffineRegion, BoxRegion, Region

FORMAT = "kkt_constraint_learning.model"
VERSION = 1


def encode(problem: Problem, regions: Mapping[str, Region], findings: Findings) -> str:
    content = {
        "problem": problem.document,
        "robot": problem.system.robot,
        "demonstrations": [
            vars(each) | {part: _packed(getattr(each, part)) for part in ("states", "controls", "times")}
            for each in problem.demonstrations
        ],
        "regions": {
            name: {part: _packed(getattr(each, part)) for part in _parts(each)} for name, each in regions.items()
        },
        "findings": vars(findings),
    }
    text = _canonical(content)
    return f'{{"format":"{FORMAT}","version":{VERSION},"sha256":"{_digest(text)}","content":{text}}}\n'


def decode(text: str) -> tuple[Problem, dict[str, Region], Findings]:
    try:
        whole = json.loads(text)
    except (ValueError, RecursionError):
        raise InputError("not a whole model file: it is cut short or is not JSON; run `kkt learn` again") from None
    if not isinstance(whole, dict) or whole.get("format") != FORMAT or type(whole.get("version")) is not int:
        raise InputError("not a model file; give the file that `kkt learn` wrote")
    if whole["version"] > VERSION:
        raise InputError(f"its format is version {whole['version']}, newer than {VERSION}; upgrade this package")
    try:
        if whole["version"] != VERSION or whole["sha256"] != _digest(_canonical(whole["content"])):
            raise ValueError("its checksum does not match")
        return _build(whole["content"])
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        raise InputError(f"the model was edited or damaged ({error}); restore it, or run `kkt learn` again") from None


def _build(content: Mapping[str, Any]) -> tuple[Problem, dict[str, Region], Findings]:
    problem = build_problem(content["problem"], content["robot"]).with_demonstrations(
        Demonstration(
            name=each["name"],
            states=_unpacked(each["states"]),
            controls=_unpacked(each["controls"]),
            times=each["times"] and _unpacked(each["times"]),
            notes=tuple(each["notes"]),
            interrupted=each["interrupted"],
            task=each["task"],
        )
        for each in content["demonstrations"]
    )
    regions = {name: _region(each, content["regions"][name]) for name, each in problem.unknown.items()}
    return problem, regions, Findings(**content["findings"])


def _parts(region: Region) -> tuple[str, str]:
    return ("may", "must") if isinstance(region, BoxRegion) else ("vertices", "generators")


def _region(constraint: Unknown, stored: Mapping[str, Any]) -> Region:
    if isinstance(constraint, Boxes):
        may, must = (_unpacked(stored[part], (2, len(constraint.axes))) for part in ("may", "must"))
        return BoxRegion(constraint.keep_out, constraint.within, may, must)
    vertices, generators = (_unpacked(stored[p], (len(constraint.parameters),)) for p in ("vertices", "generators"))
    if not len(vertices):
        raise ValueError("a feasible set is empty")
    return AffineRegion(vertices, generators, constraint.slack)


def _packed(array: Floats | None) -> dict[str, Any] | None:
    if array is None:
        return None
    return {"shape": list(array.shape), "float64": base64.b64encode(array.astype("<f8").tobytes()).decode()}


def _unpacked(stored: Mapping[str, Any], row_shape: tuple[int, ...] | None = None) -> Floats:
    array = np.frombuffer(base64.b64decode(stored["float64"], validate=True), "<f8").reshape(stored["shape"])
    if not np.isfinite(array).all() or row_shape not in (None, array.shape[1:]):
        raise ValueError("an array has the wrong shape, or holds a NaN")
    return array


def _canonical(content: Any) -> str:
    return json.dumps(content, separators=(",", ":"), allow_nan=False)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
