"""What planning gives: a plan, or the reason for none."""

from dataclasses import dataclass

from ..arrays import Floats
from ..errors import KktError
from ..model.model import Model
from ..verdict import Verdict


@dataclass(frozen=True, eq=False)
class Plan:
    """A motion that `check_motion` has accepted."""

    states: Floats  # (rows, states), from the start to the goal
    controls: Floats  # (rows - 1, controls)
    verdict: Verdict  # safe or, with `allow_unsure` or `max_risk`, perhaps unsure
    reason: str
    risk: float = 1.0  # no state on the motion has a higher one


class NoPlan(KktError):
    """`cause` is what is in the way: start, goal, unsure, risk, or unknown if nothing was found to blame.

    For the cause `risk`, the attribute `risk` is that of the best path found. Otherwise it is 1.
    """

    def __init__(self, message: str, cause: str = "unknown", risk: float = 1.0) -> None:
        super().__init__(f"no plan: {message}")
        self.cause, self.risk = cause, risk


def refuse_bad_ends(model: Model, ends: Floats, allow_unsure: bool, max_risk: float) -> None:
    """Raises NoPlan unless the start and the goal, the two rows of `ends`, are allowed."""
    allowed = model.checker.accepts_each(ends, max_risk, allow_unsure)
    for name, state, is_allowed in zip(("start", "goal"), ends, allowed, strict=True):
        if not is_allowed:
            raise NoPlan(f"the {name} is {model.verdict(state)!s}: {model.reason(state)}", name)
        if model.surroundings and (links := model.surroundings.self_collision(state)):
            raise NoPlan(f"at the {name}, {' and '.join(links)} may touch each other; move it a little", name)
