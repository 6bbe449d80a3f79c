"""Compiles a box constraint's feasible set into boxes that some explanation may cover, and that all must.

Each side's range gives a first answer. Explanations then serve as witnesses, and the solver is asked only about what
they leave open, largest first. Whatever is still open at the end counts as "may" and not as "must".
"""

import heapq
import itertools
from contextlib import suppress

import numpy as np

from ....arrays import Floats
from ....model.volumes.box_sets import OUTWARD, outermost, overlap, solid, subtract
from ....model.volumes.empty_boxes import largest_empty_boxes
from ..candidates import Candidate, Preference
from ..master.box_variables import BoxVariables
from ..master.sat import Undecided
from ..search import Search
from .ranges import CONFLICTS

_QUESTIONS = 400  # for each box; the largest open cells come first, so the rest matters little
_MOST_PIECES = 400  # boxes in one cover, which each query may have to test
_RESOLUTION = 1e-3  # of the demonstrations' extent
_LEAST_EXTENT = 0.01  # of `within`, along an axis on which the demonstrations hardly move
_NEAR = 0.1  # of the demonstrations' extent: how far round them the robot is taken to work
_WORTH_ELSEWHERE = 0.05  # of a volume near them; enough to order the distant cells
_FEW_CELLS = 50  # with more left open, each is covered by one box, which keeps queries quick
_COST_OF_A_HARD_QUESTION = _QUESTIONS // 10  # it has used up its conflicts, so only a few are allowed


class Covers:
    """`may()` and `must()` are valid at every moment, also after a search was cut short."""

    def __init__(self, search: Search, boxes: BoxVariables) -> None:
        self._search, self._boxes, self._constraint = search, boxes, boxes.constraint
        within, blockers = self._constraint.within, boxes.blockers
        shown = np.array([blockers[:, 0].min(axis=0), blockers[:, 1].max(axis=0)]) if len(blockers) else within
        extent = np.maximum(shown[1] - shown[0], _LEAST_EXTENT * (within[1] - within[0]))
        self._near = shown + OUTWARD * extent * _NEAR
        self._step = np.maximum(_RESOLUTION * extent, boxes.precision())
        self._witnesses = np.zeros((0, *within.shape))
        self._open: list[tuple[float, int, int, Floats]] | None = None  # a heap of (-worth, order, box, cell)
        self._order = itertools.count()
        self._pieces: dict[int, Floats] = {}
        self._proved: list[Floats] = []

    def _worth(self, boxes: Floats) -> Floats:
        """Volume, counting most what lies near the demonstrations, where the robot works."""
        count = len(self._constraint.space.coordinates)
        near, whole = overlap(boxes, self._near)[..., :count], boxes[..., :count]
        scale = (self._near[1] - self._near[0])[:count]
        return np.asarray(sum(np.prod(np.maximum(np.diff(b, axis=-2)[..., 0, :], 0) / scale, axis=-1) * share
                              for b, share in ((near, 1), (whole, _WORTH_ELSEWHERE))))  # fmt: skip

    def _pieces_of(self, box: int) -> Floats:
        """A cover of one box, from its ranges and the demonstrated points alone."""
        if box not in self._pieces:
            lowest, highest = (part[box] for part in self._boxes.ranges())
            blockers = self._boxes.blockers[: None if self._constraint.keep_out else 0]
            pieces = largest_empty_boxes(blockers, lowest, highest, self._constraint.min_size, _MOST_PIECES)
            self._pieces[box] = overlap(pieces, self._constraint.within)
        return self._pieces[box]

    def _representatives(self) -> list[int]:
        return [group[0] for group in self._search.symmetric[self._boxes.name]]

    def may(self) -> Floats:
        if self._open is None:
            return outermost(np.concatenate([self._pieces_of(box) for box in self._representatives()]))
        parts = [self._witnesses]
        for _, _, box, cell in self._open:
            pieces = solid(overlap(self._pieces_of(box), cell))
            parts.append(outermost(pieces) if len(self._open) < _FEW_CELLS else _hull(pieces))
        return outermost(np.concatenate([*parts, self.must()]))

    def must(self) -> Floats:
        lowest, highest = self._boxes.ranges()
        cores = overlap(np.stack([highest[:, 0], lowest[:, 1]], axis=1), self._constraint.within)
        return outermost(solid(np.concatenate([cores, np.reshape(self._proved, (-1, *cores.shape[1:]))])))

    def refine_may(self) -> None:
        for candidate in self._search.seen:
            self._witness(candidate)
        self._open = []
        for box in self._representatives():
            self._reopen(box, _hull(self._pieces_of(box)))
        questions, hard = _QUESTIONS * len(self._representatives()), []
        try:
            while self._open and questions > 0:
                self._search.budget.check()
                _, _, box, cell = self._open[0]  # it stays open until it is settled
                rest = self._split(box, cell)
                if rest is None:
                    questions -= 1
                    try:
                        if self._reachable(box, cell):
                            continue
                    except Undecided:
                        hard.append(self._open[0])
                        questions -= _COST_OF_A_HARD_QUESTION
                heapq.heappop(self._open)
                self._reopen(box, rest)
        finally:
            self._open += hard

    def _reopen(self, box: int, cells: Floats | None) -> None:
        if cells is not None and self._open is not None:
            for cell, worth in zip(cells, self._worth(cells).tolist(), strict=True):
                heapq.heappush(self._open, (-worth, next(self._order), box, cell))

    def _split(self, box: int, cell: Floats) -> Floats | None:
        """What is left of the cell after its best witness, or None if no witness meets it."""
        cells = _hull(solid(overlap(self._pieces_of(box), _consistent(cell, self._constraint.normals))))
        if not len(cells):
            return cells
        shared = solid(overlap(self._witnesses, cells[0]))
        if not len(shared):
            return None if np.array_equal(cells[0], cell) else cells
        best = shared[np.log(shared[:, 1] - shared[:, 0]).sum(axis=1).argmax()]
        thickness = (cells[0] - best) * OUTWARD / np.ptp(cells[0], axis=0)
        return subtract(cells, best[None], faces=np.argsort(-thickness.ravel()).tolist())

    def _reachable(self, box: int, cell: Floats) -> bool:
        meets = [-literal for literal in self._boxes.stops(box, cell[::-1])]
        found = self._search.find(meets, Preference(self._boxes.name, box=box, toward=cell), CONFLICTS)
        if found:
            self._witness(found)
        return found is not None

    def _witness(self, candidate: Candidate) -> None:
        lowest, highest = self._boxes.ranges()
        outer, boxes = np.stack([lowest[:, 0], highest[:, 1]], axis=1), candidate.parameters[self._boxes.name]
        boxes = overlap(boxes + OUTWARD * self._step, outer)
        self._witnesses = np.concatenate([self._witnesses, solid(overlap(boxes, self._constraint.within))])

    def refine_must(self) -> None:
        name, settled = self._boxes.name, self.must()
        pieces = self._constraint.within[None]
        for candidate in self._search.seen:
            pieces = self._inside(pieces, candidate.parameters[name], settled)
        for _ in range(_QUESTIONS):
            if not len(pieces):
                break
            piece, formula = pieces[0], self._search.formula
            misses = [
                formula.any_of(-face for face in self._boxes.reaches(box, piece))
                for box in range(len(self._boxes.sides))
            ]
            rest = pieces[1:]
            with suppress(Undecided):
                if found := self._search.find(misses, Preference(name, large=False), CONFLICTS):
                    rest = self._inside(pieces, found.parameters[name], settled)
                else:
                    self._proved.append(piece)
                    settled = np.concatenate([settled, piece[None]])
                    rest = self._inside(rest, None, settled)
            pieces = rest

    def _inside(self, pieces: Floats, boxes: Floats | None, settled: Floats) -> Floats:
        """The parts of the pieces in one of the boxes, largest first, less those that would add little."""
        if boxes is not None:
            cut = overlap(pieces[:, None], boxes)
            moved = cut != pieces[:, None]
            pieces = solid((cut - moved * OUTWARD * self._step / 2).reshape(-1, *pieces.shape[1:]))
        for box in settled:
            pieces = pieces[~((pieces - box) * OUTWARD <= self._step).all(axis=(1, 2))]
        pieces = outermost(pieces)
        return np.asarray(pieces[np.argsort(-self._worth(pieces), kind="stable")[:_MOST_PIECES]])


def _hull(boxes: Floats) -> Floats:
    """One box round them all, as a list of one or none."""
    return np.array([[boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)]]) if len(boxes) else boxes


def _consistent(cell: Floats, normals: Floats) -> Floats:
    """The cell, with each further direction cut to what its coordinates allow, and the reverse."""
    count = normals.shape[1]
    if len(normals) == count:
        return cell
    cell = cell.copy()
    for axis in [*range(count, len(normals))] * 2:
        ends = np.sort(cell[:, :count] * normals[axis], axis=0)
        cell[:, axis] = max(cell[0, axis], ends[0].sum()), min(cell[1, axis], ends[1].sum())
        if cell[0, axis] >= cell[1, axis]:
            break
        for other in np.flatnonzero(abs(normals[axis]) > 1e-6):
            rest = ends.sum(axis=1) - ends[:, other]
            low, high = np.sort((cell[:, axis] - rest[::-1]) / normals[axis, other])
            cell[:, other] = max(cell[0, other], low), min(cell[1, other], high)
        if (cell[0] >= cell[1]).any():
            break
    return cell
