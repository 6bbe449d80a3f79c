"""A constraint's verdicts on a grid of cells, whose lines follow the sides of its boxes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...arrays import Floats, Verdicts
from ...model.regions import BoxRegion
from ...verdict import Verdict
from ..contents import View

MAX_SLICES = 6


@dataclass(frozen=True, eq=False)
class Grid:
    edges: list[Floats]  # along each shown coordinate
    verdicts: Verdicts  # of each cell
    exact: bool  # every boundary is a line of the grid


@dataclass(frozen=True, eq=False)
class Slice:
    shown: tuple[int, ...]  # coordinates
    through: Floats  # a point, which gives the other coordinates their values


def grid_of(view: View, cut: Slice, cells: int) -> Grid:
    """At most `cells` cells along each shown coordinate."""
    region = view.region
    aligned = region if isinstance(region, BoxRegion) and region.width == len(view.names) else None
    edges, exact = [], aligned is not None
    for axis in cut.shown:
        low, high = view.limits[:, axis]
        lines = np.linspace(low, high, cells + 1)
        if aligned:
            sides = np.concatenate([aligned.may, aligned.must, aligned.within[None]])[..., axis]
            sides = np.unique(np.clip(np.append(sides, [low, high]), low, high))
            exact &= len(sides) <= len(lines)
            lines = sides if len(sides) <= len(lines) else lines
        edges.append(lines)
    points = np.tile(cut.through, (*(len(each) - 1 for each in edges), 1))
    centres = np.meshgrid(*((each[:-1] + each[1:]) / 2 for each in edges), indexing="ij")
    points[..., list(cut.shown)] = np.stack(centres, axis=-1)
    verdicts = view.model.classify(points.reshape(-1, len(view.names)), view.constraint.name).reshape(points.shape[:-1])
    if aligned and aligned.keep_out and not exact:
        _mark_thin_boxes(verdicts, edges, aligned.may, cut)
    return Grid(edges, verdicts, exact)


def _mark_thin_boxes(verdicts: Verdicts, edges: Sequence[Floats], boxes: Floats, cut: Slice) -> None:
    """A box that slips between the cells' centres must not leave them looking safe."""
    hidden = [axis for axis in range(len(cut.through)) if axis not in cut.shown]
    for box in boxes[((boxes[:, 0] <= cut.through) & (cut.through <= boxes[:, 1]))[:, hidden].all(axis=1)]:
        spans = [
            slice(np.searchsorted(lines[1:], box[0, axis], "right"), np.searchsorted(lines[:-1], box[1, axis]))
            for axis, lines in zip(cut.shown, edges, strict=True)
        ]
        cells = verdicts[tuple(spans)]
        cells[cells == Verdict.SAFE] = Verdict.UNSURE


def whole(view: View) -> Slice:
    return Slice(tuple(range(len(view.names))), view.limits.mean(axis=0))


def slices_of(view: View) -> list[Slice]:
    """The whole space if it is flat; otherwise planes, each placed where it shows most of all three verdicts."""
    width = len(view.names)
    if width <= 2:
        return [whole(view)]
    pairs = list(combinations(range(3), 2))
    if width > 3:
        pairs = [(min(axis, width - 2), min(axis + 1, width - 1)) for axis in range(0, width, 2)][:MAX_SLICES]
    random = np.random.default_rng(0)
    groups = [view.limits.mean(axis=0)[None], view.touches, *([np.vstack(view.paths)] if view.paths else [])]
    if isinstance(view.region, BoxRegion):
        groups.insert(0, np.clip(view.region.must[..., :width], *view.limits).mean(axis=1))
    places = np.vstack([random.permutation(group)[:12] for group in groups])
    places = places[np.isfinite(places).all(axis=1)]
    samples = random.uniform(view.limits[0], view.limits[1], (600, width))

    def variety(cut: Slice) -> float:
        points = np.where(np.isin(range(width), cut.shown), samples, cut.through)
        counts = np.bincount(view.model.classify(points, view.constraint.name), minlength=3)
        return float(np.sqrt(counts) @ [0.3, 1, 1])

    return [max((Slice(pair, place) for place in places), key=variety) for pair in pairs]


def shares_of(view: View) -> dict[Verdict, float]:
    """Of the pictured range, by sampling."""
    points = np.random.default_rng(0).uniform(view.limits[0], view.limits[1], (40_000, len(view.names)))
    verdicts = view.model.classify(points, view.constraint.name)
    return {verdict: float((verdicts == verdict).mean()) for verdict in Verdict}
