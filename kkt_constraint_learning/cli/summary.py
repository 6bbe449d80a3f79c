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


def _table(ranges: Mapping[str, Sequence[float]]) -> Iterator[str]:
    width = min(max(map(len, ranges)), 30)
    for name, (low, high) in ranges.items():
        yield f"  {name:{width}}  " + (f"{low:g} (given)" if low == high else _outward(low, high))


def _outward(low: float, high: float) -> str:
    """Rounded so that the printed range holds the proved one."""
    unit = 10.0 ** (math.floor(math.log10(max(abs(low), abs(high)))) - 3)
    return f"[{math.floor(low / unit + 1e-9) * unit:.5g}, {math.ceil(high / unit - 1e-9) * unit:.5g}]"
