"""The report's tables: parameters, cost weights, demonstrations and suggestions."""

from collections import Counter
from collections.abc import Sequence

from ..arrays import Floats
from ..model.model import Model
from ..problem.constraints.boxes import FAR, Boxes
from ..problem.definition import Unknown
from .contents import Contents
from .explanations.surroundings import listed
from .markup import Markup, joined, table, tag
from .summary import percent
from .things import things_of

_RANGE_HEADER = ("from", "to", "within the stated range", "")


def parameter_table(model: Model, constraint: Unknown) -> Markup:
    ranges = model.findings.ranges.get(constraint.name, {})
    rows = [_range_row(name, span, *_stated(constraint, name)) for name, span in ranges.items() if abs(span[0]) < FAR]
    if not rows:
        return tag("p", "The model holds no parameter ranges for this constraint.", class_="note")
    notes = []
    if any(name.startswith("box_2.") for name in ranges):
        notes.append(tag("p", "Where boxes can trade places, the picture says more than their ranges.", class_="note"))
    return joined([table(("parameter", *_RANGE_HEADER), rows), *notes])


def weight_table(model: Model) -> Markup | None:
    unknown = {each.name: (each.low, each.high) for each in model.problem.weights if each.low < each.high}
    found = model.findings.weights
    example = model.findings.examples[0]["weights"] if model.findings.examples else []
    one = {each.name: f"{value:.4g}" for each, value in zip(model.problem.weights, example, strict=False)}
    rows = [
        [*_range_row(name, found[name], stated, False), one.get(name, "")]
        for name, stated in unknown.items()
        if name in found
    ]
    return table(("weight of", *_RANGE_HEADER, "in one explanation"), rows) if rows else None


def _stated(constraint: Unknown, name: str) -> tuple[Sequence[float] | None, bool]:
    """The range that the problem allows a parameter, and whether the problem gives its value."""
    if not isinstance(constraint, Boxes):
        return dict(zip(constraint.parameters, constraint.bounds.T.tolist(), strict=True)).get(name), False
    box_name, _, side = name.rpartition(".")
    if name in constraint.parameters or side not in constraint.sides:
        return constraint.parameters.get(name), False
    face = constraint.sides.index(side)
    box = next((each for each in constraint.boxes or () if each.name == box_name), constraint.template)
    return constraint.within[:, face % len(constraint.axes)].tolist(), box.lowest.flat[face] == box.highest.flat[face]


def _range_row(name: str, span: Sequence[float], stated: Sequence[float] | None, given: bool) -> list[str]:
    low, high = span
    bar, note = "", ""
    if stated and stated[1] > stated[0]:
        left, right = (min(max((value - stated[0]) / (stated[1] - stated[0]), 0), 1) for value in span)
        mark = tag("span", style=f"left:{left:.2%};width:{right - left:.2%}")
        ends = [tag("small", f"{value:.4g}") for value in stated]
        bar = tag("div", ends[0], tag("div", mark, class_="bar"), ends[1], class_="range")
        note = (
            "given" if given else "pinned" if right - left < 0.005 else "not narrowed" if right - left > 0.995 else ""
        )
    return [name, f"{low:.5g}", f"{high:.5g}", bar, note]


def fit_table(model: Model) -> Markup:
    fits, contacts = model.findings.fits, Counter(each["demonstration"] for each in model.contacts())
    rows = []
    for index, each in enumerate(model.problem.demonstrations):
        fit = "not measured"
        if index < len(fits):
            distance = fits[index]["distance"]
            fit = f"{distance:.3g} from optimal" if distance else "explained"
            fit += "; set aside as an outlier" * fits[index]["outlier"]
        notes = [*each.notes, *["the recording was cut short"] * each.interrupted]
        notes += ["shows free space only"] * each.free_space
        evidence = [str(contacts[index]), fit]
        if model.surroundings:
            evidence = [", ".join(thing.name for thing in things_of(model) if index in thing.takes)]
            notes += ["set aside as an outlier"] * (index < len(fits) and fits[index]["outlier"])
        rows.append([each.name, str(len(each.states)), *evidence, "; ".join(notes)])
    return table(
        ("demonstration", "rows", *(["went round"] if model.surroundings else ["contacts", "fit"]), "notes"), rows
    )


def thing_table(model: Model) -> Markup:
    names = [each.name for each in model.problem.demonstrations]
    rows = [
        [
            thing.name,
            *(f"{low:.2f} to {high:.2f}" for low, high in thing.box.T.round(2) + 0.0),
            percent(thing.probability),
            listed([names[index] for index in thing.takes]),
        ]
        for thing in things_of(model)
    ]
    return table(("", "x (m)", "y (m)", "z (m)", "probability", "demonstrations that went round it"), rows)


def suggestion_table(contents: Contents) -> Markup:
    def values(state: Floats) -> str:
        return ", ".join(f"{value:.6g}" for value in state.round(9) + 0.0)

    ends = {"safe": "safe", "demonstrated": "demonstrated before, but unsure", "unsure": "unsure"}
    rows = [
        [str(number), values(each.start), values(each.goal), ends[each.ends], each.purpose, percent(each.gain)]
        for number, each in enumerate(contents.suggestions, 1)
    ]
    return table(("", "start", "goal", "the ends are", "why", "rough gain"), rows)
