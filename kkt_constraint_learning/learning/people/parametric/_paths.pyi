from typing import overload

from ....arrays import Singles

def walls(points: Singles, slopes: Singles, box: Singles, reach: float, pushes: Singles, distances: Singles, /) -> int:
    """Fills the first rows of `pushes` (samples, modes) and `distances`, and says how many.

    `points` is (width, samples), `slopes` (samples, width, modes) and `box` (2, width).
    """

@overload
def misfits(pull: Singles, pushes: Singles, gaps: Singles, /) -> float:
    """The squared size of the cheapest change among the walls; NaN if it was not found."""

@overload
def misfits(
    pull: Singles,
    pushes: Singles,
    gaps: Singles,
    points: Singles,
    slopes: Singles,
    width: int,
    boxes: Singles,
    reach: float,
    clearances: Singles,
    out: Singles,
    /,
) -> float:
    """Also fills `out` (boxes, clearances) with the same for each further box, until a clearance is too large."""
