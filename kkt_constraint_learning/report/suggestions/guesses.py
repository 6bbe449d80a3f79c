"""Plausible obstacles, drawn to rank demonstrations that were not yet given. No verdict rests on them."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats
from ...model.findings import Example
from ...model.model import Model
from ...model.regions import BoxRegion, inside
from ...problem.constraints.boxes import Boxes
from ..explanations.tracks import distances, example_boxes, visited

MAX_GROUPINGS = 3
GUESSES = 10


@dataclass(frozen=True, eq=False)
class Obstacle:
    """One box that the demonstrations have located, and how far it may extend."""

    core: Floats  # (2, axes): what it surely spans
    reaches: Bools  # (probes,): which unsure points it could grow to hold
    outline: Floats  # (2, axes): the box round the core and those points
    guesses: Floats  # (n, 2, axes), between the core and the outline
    walls: Bools  # (2, axes): the sides that nothing can go round


class Guesser:
    """`probes` are unsure points, along the constraint's axes."""

    def __init__(self, model: Model, constraint: Boxes, probes: Floats, random: np.random.Generator) -> None:
        self._model, self._constraint, self._probes, self._random = model, constraint, probes, random
        self._rows = visited(model.problem, constraint) @ constraint.normals.T
        self._margin = 2 * (model.problem.contact_tolerance + (model.problem.noise or 0))

    def groupings(self) -> list[list[Obstacle | None]]:
        """The boxes, for each of a few ways to share the contacts among them. None for a box that nothing locates."""
        constraint, examples = self._constraint, self._model.findings.examples
        found: dict[bytes, list[Obstacle | None]] = {}
        for example in examples[:1] + [examples[index] for index in self._random.permutation(len(examples))[:8]]:
            boxes, (touched, faces) = example_boxes(example, constraint), self._contacts(example)
            owners = distances(boxes, touched).argmin(axis=1) if len(boxes) else np.zeros(len(touched))
            key = np.equal.outer(owners, owners).tobytes()
            if key not in found and len(found) < MAX_GROUPINGS:
                named = constraint.boxes or ()
                priors = named if len(named) == len(boxes) else constraint.numbered(len(boxes))
                found[key] = [
                    self._obstacle(box, prior.lowest, prior.highest, touched[owners == index], faces[owners == index])
                    for index, (box, prior) in enumerate(zip(boxes, priors, strict=True))
                ]
        return list(found.values()) or [[None] * len(constraint.boxes or ())]

    def strays(self, places: Floats, sizes: Floats) -> Floats:
        """Of the boxes with these centres and sizes, those that no demonstration has entered."""
        boxes = np.stack([places - sizes / 2, places + sizes / 2], axis=1)
        return boxes[[not inside(box[None], self._rows, strictly=True).any() for box in boxes]]

    def _contacts(self, example: Example) -> tuple[Floats, Bools]:
        """Each contact's place (n, axes), and its face as a mask (n, 2, axes)."""
        constraint = self._constraint
        contacts = [each for each in example["contacts"] if each["constraint"] == constraint.name]
        places = np.reshape([each["position"] for each in contacts], (-1, len(constraint.space.coordinates)))
        faces = np.array([[each["face"] == side for side in constraint.sides] for each in contacts], dtype=bool)
        return places @ constraint.normals.T, faces.reshape(-1, 2, len(constraint.axes))

    def _obstacle(self, box: Floats, lowest: Floats, highest: Floats, touched: Floats, faces: Bools) -> Obstacle | None:
        region, probes, rows = self._model.regions[self._constraint.name], self._probes, self._rows
        must = region.must if isinstance(region, BoxRegion) else np.zeros((0, *box.shape))
        held = must[(must[:, 1] > must[:, 0]).all(axis=1) & (distances(box[None], must) <= self._margin).all((1, 2))]
        shown = np.clip(np.vstack([touched, *held]), box[0], box[1])
        if not len(shown):
            return None
        core = np.array([np.minimum(shown.min(axis=0), highest[0]), np.maximum(shown.max(axis=0), lowest[1])])
        limits = np.where(faces.any(axis=0), box, [lowest[0], highest[1]])
        reaches = inside(limits[None], probes)
        rows = rows[inside((limits + np.array([[self._margin], [-self._margin]]))[None], rows, strictly=True)]
        rows = rows[~inside(core[None], rows, strictly=True)]  # only noise puts a row there
        for start in range(0, len(rows), 1000):
            reaches[reaches] = ~swallowed(core, probes[reaches], rows[start : start + 1000]).any(axis=0)
        reached = np.vstack([core, probes[reaches]])
        outline = np.array([reached.min(axis=0), reached.max(axis=0)])
        rows = rows[inside(outline[None], rows, strictly=True)]
        guesses = np.array([self._grown(core, outline, rows) for _ in range(GUESSES)])
        within = self._constraint.within
        return Obstacle(core, reaches, outline, guesses, np.array([core[0] <= within[0], core[1] >= within[1]]))

    def _grown(self, core: Floats, outline: Floats, rows: Floats) -> Floats:
        """Moves each side in turn part of the way to the first row that would stop it."""
        box = core.copy()
        for face in self._random.permutation(box.size):
            end, axis = divmod(face, box.shape[1])
            outward = 2 * end - 1
            ahead, in_line = (rows[:, axis] - box[end, axis]) * outward, (box[0] < rows) & (rows < box[1])
            in_line[:, axis] = ahead >= 0
            room = ahead[in_line.all(axis=1)].min(initial=abs(outline[end, axis] - box[end, axis]))
            box[end, axis] += outward * room * self._random.uniform() ** 2  # small obstacles are the commoner
        return box


def swallowed(core: Floats, probes: Floats, rows: Floats) -> Bools:
    """(rows, probes): whether every box that holds the core and the probe has the row inside it."""
    found = np.ones((len(rows), len(probes)), dtype=bool)
    for low, high, row in zip(np.minimum(core[0], probes).T, np.maximum(core[1], probes).T, rows.T, strict=True):
        found &= (low < row[:, None]) & (row[:, None] < high)
    return found
