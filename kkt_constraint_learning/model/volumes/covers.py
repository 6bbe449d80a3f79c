"""The proved safe and the proved unsafe set, as lists of boxes."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...verdict import Verdict
from ..checker import Checker
from ..model import Model
from ..regions import BoxRegion
from .box_sets import clipped, joined, largest, outermost, subtract
from .extents import extent, plain_columns, used_inputs

_OUTWARD = np.array([[-np.inf], [np.inf]])


@dataclass(frozen=True, eq=False)
class Cover:
    """Closed boxes, (n, 2, coordinates), largest first. Every point of each has the verdict that names its list."""

    coordinates: tuple[str, ...]
    safe: Floats
    unsafe: Floats


def cover(model: Model, constraint: str | None = None, max_boxes: int = 1000) -> Cover:
    """Boxes that are proved safe and boxes that are proved unsafe, for tools that cannot ask the model.

    Boxes in their own coordinates are covered exactly, if that many are enough. All else is subdivided, which leaves
    a band along each boundary in neither list. Under surroundings few boxes of joint values can be proved.

    Args:
        model: What was learned.
        constraint: An unknown constraint's name. The boxes are then in its coordinates, and speak of it alone.
            By default they are among the states, and speak of every constraint on states.
        max_boxes: The most boxes of each verdict.

    Returns:
        The names of the coordinates, and the two lists, largest first, in metres and radians.

    Raises:
        InputError: The name is wrong, or `max_boxes` is less than 1.
    """
    if max_boxes < 1:
        raise InputError(f"max_boxes is {max_boxes}; give at least 1")
    checker, bounds = model.checker_for(constraint), extent(model, constraint)
    rule = checker.rules[0] if len(checker.rules) == 1 and not checker.surroundings else None
    if rule and isinstance(rule.region, BoxRegion) and plain_columns(rule, checker.inputs) == [*range(len(bounds.T))]:
        safe, unsafe = _exactly(rule.region, 20 * max_boxes)
    else:
        cells = subdivide(checker, bounds, 20 * max_boxes)
        safe, unsafe = cells[Verdict.SAFE], cells[Verdict.UNSAFE]
    return Cover(checker.inputs, largest(joined(safe), max_boxes), largest(joined(unsafe), max_boxes))


def subdivide(checker: Checker, bounds: Floats, splits: int) -> dict[Verdict, Floats]:
    """Cells that fill `bounds`, by verdict. The largest unsure cell is halved, `splits` times."""
    cells: dict[Verdict, list[Floats]] = {verdict: [] for verdict in Verdict}
    matters = used_inputs(checker)
    scale = matters / np.maximum(bounds[1] - bounds[0], 1e-300)
    pending = deque([bounds])
    while pending:
        low, high = cell = pending.popleft()
        verdict = checker.classify_box(low, high)
        if verdict != Verdict.UNSURE or not splits:
            cells[verdict].append(cell)
            continue
        splits -= 1
        axis = ((high - low) * scale).argmax()
        pending += [cell.copy(), cell.copy()]
        pending[-2][1, axis] = pending[-1][0, axis] = (low[axis] + high[axis]) / 2
    return {verdict: np.reshape(found, (-1, *bounds.shape)) for verdict, found in cells.items()}


def _exactly(region: BoxRegion, limit: int) -> tuple[Floats, Floats]:
    """A face of `may` is unsure, and so is a face of a keep_out's `must`: one float aside leaves each out."""
    outside = subtract(region.within[None], np.nextafter(outermost(region.may), _OUTWARD), limit)
    must = np.nextafter(region.must, -_OUTWARD) if region.keep_out else region.must
    inner = outermost(clipped(must[(must[:, 0] <= must[:, 1]).all(axis=1)], region.within))
    return (outside, inner) if region.keep_out else (inner, outside)
