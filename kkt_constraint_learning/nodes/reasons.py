"""Verdicts with short reasons, at the kernel's speed. `Model.reason` says more, and takes milliseconds on an arm."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from ..arrays import Floats
from ..model.checker import Checker, Rule
from ..model.model import Model
from ..model.regions import BoxRegion
from ..problem.expressions.program import Program
from ..verdict import Verdict

# A checker of one constraint or one body point, and the reason to give for each of its verdicts.
_Suspect = tuple[Checker, dict[Verdict, str]]


def judge(model: Model, state: Floats) -> tuple[Verdict, str]:
    """The verdict is the model's own; the smaller checkers only find whom to blame."""
    verdict = model.verdict(state)
    if verdict != Verdict.SAFE:
        for checker, reasons in suspects(model):
            if verdict in reasons and checker.verdict(state) == verdict:
                return verdict, reasons[verdict]
        return verdict, model.reason(state)
    return verdict, f"every constraint that explains the demonstrations allows it (guarantee: {model.guarantee})"


@lru_cache(maxsize=2)  # the model in use, and the one that a request may still hold
def suspects(model: Model) -> list[_Suspect]:
    return [suspect for rule in model.checker.rules for suspect in _split(model, rule)]


def _split(model: Model, rule: Rule) -> Iterator[_Suspect]:
    if rule.space is None:
        yield Checker(model.states, [rule]), {Verdict.UNSAFE: f"breaks the known constraint {rule.name}"}
        return
    region, width = rule.region, rule.region.width
    for index in range(rule.space.points):
        point = replace(rule, program=Program(rule.program.terms[index * width : (index + 1) * width]))
        subject = f"{rule.name}: {rule.space.label(index) or 'the point'}"
        if isinstance(region, BoxRegion) and region.keep_out:
            no_boxes = replace(point, region=replace(region, may=region.may[:0], must=region.must[:0]))
            outside = f"{subject} is outside `within`, where nothing was learned"
            yield Checker(model.states, [no_boxes]), {Verdict.UNSURE: outside}
        forbidden = "is forbidden by every constraint that explains the demonstrations"
        reasons = {
            Verdict.UNSAFE: f"{subject} {forbidden} (guarantee: {model.guarantee})",
            Verdict.UNSURE: f"{subject} is proved neither safe nor unsafe by the demonstrations",
        }
        yield Checker(model.states, [point]), reasons
