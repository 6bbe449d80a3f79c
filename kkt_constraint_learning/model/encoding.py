"""The model file: JSON, with a format version and a checksum. docs/model-file.md describes it."""

import hashlib
import json
import zlib
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from ..errors import InputError
from ..problem.constraints.boxes import Boxes
from ..problem.definition import Problem, Unknown, build_problem
from ..problem.robot.body import Body
from ..recordings.demonstration import Demonstration
from .findings import Findings
from .packing import compressed, decompressed, packed, unpacked
from .regions import AffineRegion, BoxRegion, Region
from .surroundings.region import SurroundingsRegion

FORMAT = "kkt_constraint_learning.model"
VERSION = 2

Parts = tuple[Problem, dict[str, Region], Findings, SurroundingsRegion | None]
_TABLES = ("states", "controls", "times")


def encode(
    problem: Problem,
    regions: Mapping[str, Region],
    findings: Findings,
    surroundings: SurroundingsRegion | None,
    compiled: Mapping[str, Any],
) -> str:
    content = {
        "problem": problem.document,
        "robot": problem.system.robot,
        "demonstrations": [_stored_demonstration(each) for each in problem.demonstrations],
        "regions": {
            name: {part: packed(getattr(each, part)) for part in _parts(each)} for name, each in regions.items()
        },
        "findings": vars(findings),
        "surroundings": surroundings and _stored_surroundings(surroundings),
        "compiled": compiled,
    }
    text = _canonical(content)
    return f'{{"format":"{FORMAT}","version":{VERSION},"sha256":"{_digest(text)}","content":{text}}}\n'


def decode(text: str) -> Parts:
    try:
        whole = json.loads(text)
    except (ValueError, RecursionError):
        raise InputError("not a whole model file: it is cut short or is not JSON; run `kkt learn` again") from None
    if not isinstance(whole, dict) or whole.get("format") != FORMAT or type(whole.get("version")) is not int:
        raise InputError("not a model file; give the file that `kkt learn` wrote")
    if whole["version"] > VERSION:
        raise InputError(f"its format is version {whole['version']}, newer than {VERSION}; upgrade this package")
    try:
        if whole["version"] != (2 if "compiled" in whole["content"] else 1):
            raise ValueError("its version does not match its content")
        if whole["sha256"] != _digest(_canonical(whole["content"])):
            raise ValueError("its checksum does not match")
        return _build(whole["content"])
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError, zlib.error) as error:
        raise InputError(f"the model was edited or damaged ({error}); restore it, or run `kkt learn` again") from None


def _build(content: Mapping[str, Any]) -> Parts:
    """`compiled` is for the C++ library. Python compiles the problem again, since its planners need the terms."""
    stored, surroundings = content.get("surroundings"), None
    if stored is None:
        problem = build_problem(content["problem"], content["robot"])
    else:
        body = Body(stored["links"], _arrays(stored["body"]))
        problem = build_problem(content["problem"], content["robot"], body)
    if (problem.surroundings is None) != (stored is None):
        raise ValueError("its surroundings do not match its problem")
    if stored is not None and problem.surroundings:
        surroundings = SurroundingsRegion.from_arrays(problem.surroundings, body, _arrays(stored["region"]))
    problem = problem.with_demonstrations(map(_demonstration, content["demonstrations"]))
    regions = {name: _region(each, content["regions"][name]) for name, each in problem.unknown.items()}
    return problem, regions, Findings(**content["findings"]), surroundings


def _stored_demonstration(take: Demonstration) -> dict[str, Any]:
    values = {field.name: getattr(take, field.name) for field in fields(take)}
    return values | {part: packed(values[part]) for part in _TABLES if values[part] is not None}


def _demonstration(stored: Mapping[str, Any]) -> Demonstration:
    """A field that an older file lacks takes its default."""
    values: dict[str, Any] = {key: tuple(each) if isinstance(each, list) else each for key, each in stored.items()}
    values |= {part: unpacked(stored[part]) for part in _TABLES if stored[part] is not None}
    return Demonstration(**values)


def _stored_surroundings(region: SurroundingsRegion) -> dict[str, Any]:
    arrays = {"body": region.body.arrays, "region": region.arrays}
    stored = {part: {name: compressed(array) for name, array in each.items()} for part, each in arrays.items()}
    return {"name": region.constraint.name, "links": list(region.body.links), **stored}


def _arrays(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {name: decompressed(each) for name, each in stored.items()}


def _parts(region: Region) -> tuple[str, str]:
    return ("may", "must") if isinstance(region, BoxRegion) else ("vertices", "generators")


def _region(constraint: Unknown, stored: Mapping[str, Any]) -> Region:
    if isinstance(constraint, Boxes):
        may, must = (unpacked(stored[part], (2, len(constraint.axes))) for part in ("may", "must"))
        return BoxRegion(constraint.keep_out, constraint.within, may, must)
    vertices, generators = (unpacked(stored[p], (len(constraint.parameters),)) for p in ("vertices", "generators"))
    if not len(vertices):
        raise ValueError("a feasible set is empty")
    return AffineRegion(vertices, generators, constraint.slack)


def _canonical(content: Any) -> str:
    return json.dumps(content, separators=(",", ":"), allow_nan=False)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
