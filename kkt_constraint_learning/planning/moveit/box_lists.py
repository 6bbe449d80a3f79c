"""Covers and volumes as JSON."""

import json
from collections.abc import Sequence

import numpy as np

from ...errors import InputError, KktError
from ...model.model import Model
from ...model.volumes.around import volume_around
from ...model.volumes.covers import Cover, cover
from ...verdict import Verdict


def covers_as_json(model: Model, constraint: str | None, max_boxes: int) -> str:
    """One constraint's cover, or every unknown constraint's, each in its own coordinates."""
    names = list(model.problem.unknown) if constraint is None else [constraint]
    if not names and (surroundings := model.problem.surroundings):
        raise InputError(f"{surroundings.name} is about the whole arm and has no volumes; use --format scene")
    return _as_json(model, [(name, cover(model, name, max_boxes)) for name in names])


def volume_as_json(model: Model, point: Sequence[float], constraint: str | None) -> str:
    """Raises KktError if the point is unsure."""
    volume = volume_around(model, point, constraint)
    if volume.verdict == Verdict.UNSURE:
        raise KktError(f"there is no volume around an unsure point: {model.reason(point, constraint)}")
    box = np.array([[volume.low, volume.high]])
    safe, unsafe = (box, box[:0]) if volume.verdict == Verdict.SAFE else (box[:0], box)
    return _as_json(model, [(constraint, Cover(model.checker_for(constraint).inputs, safe, unsafe))])


def _as_json(model: Model, covers: list[tuple[str | None, Cover]]) -> str:
    volumes = [
        {
            "constraint": name,
            "coordinates": each.coordinates,
            "safe": [{"low": low, "high": high} for low, high in each.safe.tolist()],
            "unsafe": [{"low": low, "high": high} for low, high in each.unsafe.tolist()],
        }
        for name, each in covers
    ]
    known = list(dict.fromkeys(each.text for each in model.problem.known))
    about: dict[str, object] = {"guarantee": model.guarantee, "assumptions": model.assumptions, "known": known}
    if (surroundings := model.problem.surroundings) and covers and covers[0][0] is not None:
        about["omitted"] = [surroundings.name]
    return json.dumps({**about, "volumes": volumes}, indent=1, allow_nan=False) + "\n"
