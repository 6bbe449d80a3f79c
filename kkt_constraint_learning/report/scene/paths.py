"""The demonstrations, the plan and the suggestions in a scene."""

from collections.abc import Collection, Sequence

from ...arrays import Floats
from ..pictures import palette
from .scene import Dots, Label, Layer, Shape, dashed, polylines


def path_layers(
    paths: Sequence[Floats], outliers: Collection[int], plan: Floats | None, suggestions: Sequence[Floats]
) -> list[Layer]:
    """Each is (rows, 3). Layers with nothing to show are left out."""
    layers = []
    for name, colour, aside in (("demonstrations", palette.DEMONSTRATION, False), ("set aside", palette.OUTLIER, True)):
        if chosen := [path for index, path in enumerate(paths) if (index in outliers) == aside]:
            layers.append(Layer(name, colour, [polylines(chosen, colour, 1.5)]))
    if plan is not None:
        layers.append(Layer("plan", palette.PLAN, [polylines([plan], palette.PLAN, 5)]))
    shapes: list[Shape] = []
    for number, ends in enumerate(suggestions, 1):
        label = Label(f"record {number}", ends[0] + [0, 0, 0.03], minor=True)
        shapes += [dashed(ends, palette.SUGGESTION, 3), Dots(ends, palette.SUGGESTION), label]
    return layers + [Layer("record next", palette.SUGGESTION, shapes)] * bool(shapes)
