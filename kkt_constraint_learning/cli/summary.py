"""A model in plain text."""

import math
from collections.abc import Iterator, Mapping, Sequence

from ..model.model import Model
from ..problem.constraints.boxes import Boxes


def summarise(model: Model, with_warnings: bool = True) -> str:
    return "\n".join(_lines(model, with_warnings))


def _lines(model: Model, with_warnings: bool) -> Iterator[str]:
    findings, problem = model.findings, model.problem
    yield f"Guarantee: {findings.guarantee}" + ("" if findings.complete else " (stopped early)")
    yield f"Learned from {len(problem.demonstrations)} demonstration(s), by the method `{findings.method}`."
    yield f"States: {', '.join(model.states)}"
    for name, constraint in problem.unknown.items():
        form = ("keep_out" if constraint.keep_out else "keep_in") if isinstance(constraint, Boxes) else "inequality"
        yield f"\n{name} ({form}{'' if isinstance(constraint, Boxes) else ': ' + '; '.join(constraint.holds)})"
        ranges = findings.ranges.get(name, {})
        if findings.box_counts.get(name) == 1:
            ranges = {key.removeprefix("box_1."): value for key, value in ranges.items()}
        yield from _table(ranges) if ranges else ["  no range is proved"]
    if findings.weights:
        yield "\nCost weights"
        yield from _table(findings.weights)
    if any(fit["distance"] for fit in findings.fits):
        yield "\nDistance of each demonstration from being explained"
        for each, fit in zip(problem.demonstrations, findings.fits, strict=True):
            yield f"  {each.name}  {fit['distance']:.3g}" + ("  outlier" if fit["outlier"] else "")
    for title, lines in (("Assumptions", findings.assumptions), ("Warnings", findings.warnings * with_warnings)):
        if lines:
            yield f"\n{title}"
            yield from (f"  - {line}" for line in lines)
    if problem.surroundings:
        yield from _surroundings(problem.surroundings.name, model)


def _surroundings(name: str, model: Model) -> Iterator[str]:
    found, takes = model.findings.surroundings, model.problem.demonstrations
    yield f"\n{name} (surroundings)"
    if "things" not in found:
        yield "  Only the space that the takes swept is known."
        return
    if found["things"]:
        yield "  Something is probably here (metres, in the frame of the robot's root link):"
        yield f"    {'':10}{'x':16}{'y':16}{'z':16}chance  takes that went round it"
    else:
        yield "  No take evidently went round anything, so the risk only grows with the distance from the takes."
    for number, thing in enumerate(found["things"], 1):
        sides = "".join(
            f"{f'{low:.2f} to {high:.2f}':16}" for low, high in zip(thing["low"], thing["high"], strict=True)
        )
        yield f"    thing {number:<4}{sides}{thing['probability']:<8.0%}{len(thing['takes'])} of {len(takes)}"
    if found["things"]:
        shortened = "hand's" if found["cost"]["hand_share"] > 0.5 else "joints'"
        yield f"  The takes mostly keep the {shortened} path short."
    if "held_out" not in found:
        yield "  There are too few takes to test the model on any that it has not seen; record at least four."
        return
    held_out, more = found["held_out"], found["more_takes"]
    accepted, risk = held_out["accepted"], held_out["max_risk"]
    yield f"  Of a take that the model has not seen, {accepted:.0%} is accepted at a risk of {risk:g}."
    yield f"  With half of the takes it was {more['accepted_with_half']:.0%}, so " + (
        "more takes would still help; record new starts and goals."
        if more["helps"]
        else "more takes of these tasks would add little."
    )


def _table(ranges: Mapping[str, Sequence[float]]) -> Iterator[str]:
    width = min(max(map(len, ranges)), 30)
    for name, (low, high) in ranges.items():
        yield f"  {name:{width}}  " + (f"{low:g} (given)" if low == high else _outward(low, high))


def _outward(low: float, high: float) -> str:
    """Rounded so that the printed range holds the proved one."""
    unit = 10.0 ** (math.floor(math.log10(max(abs(low), abs(high)))) - 3)
    return f"[{math.floor(low / unit + 1e-9) * unit:.5g}, {math.ceil(high / unit - 1e-9) * unit:.5g}]"
