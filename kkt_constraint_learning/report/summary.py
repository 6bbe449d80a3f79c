"""The answer in words. Everything here is plain text."""

import math
from collections.abc import Callable

from ..model.model import Model
from ..model.regions import BoxRegion
from ..problem.constraints.boxes import Boxes
from ..verdict import Verdict
from .contents import Contents, View
from .pictures.grids import MAX_SLICES, shares_of

_GUARANTEES = {
    "exact": "safe and unsafe hold for every constraint that explains the demonstrations.",
    "bounded": "safe and unsafe hold for every constraint that explains the demonstrations within their noise.",
    "estimated": "the verdicts are a best fit to imperfect demonstrations, not a proof.",
}


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def percent(share: float) -> str:
    """Never rounds to none or to all."""
    return "under 1%" if 0 < share < 0.01 else "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def risk_text(risk: float) -> str:
    """To two figures, rounded up."""
    if not risk > 0:
        return "0" if risk == 0 else "1"
    step = 10.0 ** (math.floor(math.log10(risk)) - 1)
    return "under 0.0001" if risk < 1e-4 else f"{math.ceil(risk / step - 1e-9) * step:.2g}"


def headline(model: Model) -> str:
    problem = model.problem
    learned = counted(len(problem.unknown), "constraint")
    if model.surroundings:
        learned = "The robot's surroundings" + f" and {learned}" * bool(problem.unknown) + ","
    if not problem.demonstrations:
        return f"{learned}, with no demonstrations to show"
    return f"{learned} learned from {counted(len(problem.demonstrations), 'demonstration')}"


def how_sure(model: Model) -> str:
    if model.surroundings:
        others = " The other constraints are estimates." * bool(model.problem.unknown)
        return f"Safe means inside the space that the demonstrations swept. A risk is an estimate, not a proof.{others}"
    return f"The guarantee is {model.guarantee}: {_GUARANTEES.get(model.guarantee, '')}"


def cautions(model: Model) -> list[str]:
    stopped = [] if model.findings.complete else ["Learning was stopped early, so more is unsure than need be."]
    return [*stopped, *model.findings.warnings]


def learned(view: View) -> str:
    constraint, region, names = view.constraint, view.region, ", ".join(view.names)
    if not isinstance(constraint, Boxes):
        form = f"keep {' and '.join(constraint.holds)}"
    elif isinstance(region, BoxRegion) and view.keeps_in and region.must.shape == (1, 2, len(view.names)):
        spans = zip(view.names, *region.must[0], strict=True)
        limits = ", ".join(
            f"{name} from {_inward(low, math.ceil)} to {_inward(high, math.floor)}" for name, low, high in spans
        )
        form = f"safe with {limits}"
    else:
        count = view.model.findings.box_counts.get(constraint.name, len(constraint.boxes or ()) or None)
        noun, plural = ("box", "boxes") if len(constraint.axes) == len(view.names) else ("polytope", "polytopes")
        boxes = plural if count is None else counted(count, noun, plural)
        frames = constraint.space.frames
        who = counted(len(frames), "body point") if len(frames) > 1 else "".join(frames)
        form = f"keep {who}{' ' * bool(who)}{'out of' if constraint.keep_out else 'within'} {boxes} in {names}"
        if count == 0:
            form = f"no {noun} in {names} is needed to explain the demonstrations"
    return f"{form}."


def extent(view: View) -> str:
    shares = shares_of(view)
    safe, unsafe, unsure = (percent(shares[each]) for each in (Verdict.SAFE, Verdict.UNSAFE, Verdict.UNSURE))
    return f"Of the pictured range, {safe} is safe, {unsafe} unsafe and {unsure} unsure."


def _inward(limit: float, whole: Callable[[float], int]) -> str:
    """To four figures, rounded toward the safe side."""
    step = 10.0 ** (math.floor(math.log10(max(abs(limit), 1e-300))) - 3)
    return f"{whole(limit / step) * step:.4g}"


def about_known(model: Model) -> list[str]:
    return ["Known constraints also hold, and are not drawn: a state that looks safe may break one."] * bool(
        model.problem.known
    )


def about_plan(contents: Contents) -> list[str]:
    if contents.plan is None:
        return []
    check = contents.plan.check
    risk = f", and its risk is at most {risk_text(check.risk).removeprefix('under ')}" * bool(
        contents.model.surroundings
    )
    return [f"The plan is {check.verdict!s}{risk}: {check.reason}."]


def about_pictures(view: View) -> list[str]:
    """What the flat pictures leave out, or could be mistaken for."""
    width, space, notes = len(view.names), view.constraint.space, []
    if view.suggestions and width <= 2:
        notes.append("A dashed line only joins a suggested start to its goal; it is no path.")
    if width > 3:
        notes.append(f"With {width} coordinates the whole region is not drawn, only slices of it.")
    if width > 2 * MAX_SLICES:
        notes.append(f"Not drawn at all: {', '.join(view.names[2 * MAX_SLICES :])}.")
    if width > 2 and (view.paths or view.plan is not None):
        notes.append("A slice shows only the paths that cross it, and only where they are near it.")
    if space.points > 1:
        notes.append(f"Paths follow {space.label(view.tip)}; contacts are of any body point.")
    return notes


def about_paths(view: View) -> list[str]:
    if not view.paths:
        return ["This model holds no demonstrations, so none are drawn."]
    notes = (
        [] if view.model.problem.recorded else ["Only a demonstration's dots are evidence: its line may cut a corner."]
    )
    return notes + ["Contacts are those of one explanation."] * bool(view.contacts)
