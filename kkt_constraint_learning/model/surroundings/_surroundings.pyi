from collections.abc import Sequence
from typing import Any, Literal

from numpy.typing import NDArray

from ...arrays import Bools, Floats

Point = tuple[float, float, float]

def make(arrays: tuple[tuple[str, str, NDArray[Any]], ...], whole: bool) -> object:
    """A capsule from (name, type, data): of the whole region, or of the arm alone. Raises ValueError."""

def each(whole: object, what: Literal["v", "r", "a"], states: Floats, out: Any, max_risk: float = 0) -> None:
    """Each state's verdict, risk or acceptance."""

def between(
    whole: object, what: Literal["u", "r", "s", "b"], start: Floats, end: Floats, level: float = 0, locate: bool = True
) -> float:
    """A motion's first unproved fraction, risk or first self-collision; or a box's verdict."""

def explain(whole: object, state: Floats) -> tuple[int, int, int, Point, float, int, Point]: ...
def self_collision(whole: object, state: Floats, margin: float) -> tuple[int, int] | None: ...
def heights(arm: object, states: Floats, out: Floats) -> None:
    """Each part's lowest height in each state; NaN where a prismatic joint is beyond its travel."""

def ever_touch(arm: object, states: Floats, parts: Sequence[int], margin: float) -> bool: ...
def draw(
    arm: object,
    rows: Floats,
    codes: NDArray[Any],
    offsets: NDArray[Any],  # (3, *shape), or empty
    shape: Sequence[int],
    first: Sequence[int],
    offset: Sequence[float],
    pitch: float,
    quantum: float,
    band: float,
    spacing: float,
    share: int,
    shares: int,
) -> None: ...
def thin(rows: Floats, levers: Floats, spacing: float, keep: Bools) -> None: ...
