"""The report as one HTML page that needs no network."""

import base64
import json
from collections.abc import Sequence
from functools import partial
from importlib.resources import files

from . import opening, summary, tables
from .cell_view import CellView
from .contents import Contents, View
from .markup import Markup, bullets, joined, tag
from .pictures import risk_slices
from .pictures.figures import as_svg, draw_flat, size_of
from .scene.of_constraint import constraint_scene
from .scene.of_surroundings import surroundings_scene
from .scene.scene import Scene
from .things import max_risk_of

# The page can fetch nothing. The viewer unpacks and compiles itself, and reads its own pictures from data.
_POLICY = (
    "default-src 'none'; img-src data: blob:; font-src data:; connect-src data: blob:; worker-src blob:; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline' 'unsafe-eval'"
)
MAX_BYTES = 15_000_000
_ROOM_FOR_A_SCENE = 7_500_000  # the largest, and all that follows it. Later constraints get only their slices.


def as_html(contents: Contents) -> str:
    title = summary.headline(contents.model)
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("title", title),
        tag("style", _asset("page.css")),
    )
    sections = [_answer(contents), *([_surroundings(CellView(contents))] if contents.model.surroundings else [])]
    room = MAX_BYTES - sum(map(len, sections))
    for view in contents.views:
        sections.append(_constraint(view, with_scene=room > _ROOM_FOR_A_SCENE))
        room -= len(sections[-1])
    sections += _details(contents)
    body = tag("body", tag("main", tag("h1", title), *sections), tag("script", _asset("page.js")))
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def _asset(name: str) -> Markup:
    return Markup(files(__package__).joinpath(name).read_text(encoding="utf-8"))


def _answer(contents: Contents) -> Markup:
    model = contents.model
    learned = [
        joined([tag("strong", view.constraint.name), f": {summary.learned(view)} {summary.extent(view)}"])
        for view in contents.views
    ]
    if model.surroundings:
        learned.insert(
            0, joined([tag("strong", model.surroundings.constraint.name), f": {opening.about_things(model)}"])
        )
    plan = contents.plan
    good_plan = plan is not None and plan.check.risk <= max_risk_of(model) * bool(model.surroundings)
    advice = opening.what_to_record(contents)
    link = [" ", tag("a", "See its start and goal.", href="#suggestions")] * bool(contents.suggestions)
    return tag(
        "section",
        tag("h2", "What you can do now"),
        tag("p", " ".join(opening.what_can_be_done(model))),
        bullets(learned),
        tag("p", tag("strong", summary.how_sure(model)), " Unsure means that the demonstrations do not decide."),
        *(tag("p", text, class_="caution") for text in summary.cautions(model)),
        *(tag("p", text, class_="" if good_plan else "caution", id="plan") for text in summary.about_plan(contents)),
        *([tag("h2", "What to record next"), tag("p", " ".join(advice), *link)] if advice else []),
        tag("h3", "It assumes"),
        bullets(model.assumptions),
        id="answer",
    )


def _figure(picture: bytes, description: str, notes: Sequence[str]) -> Markup:
    image = tag("img", src=f"data:image/svg+xml;base64,{base64.b64encode(picture).decode()}", alt=description)
    return tag("figure", image, tag("figcaption", " ".join(notes)))


def _surroundings(cell: CellView) -> Markup:
    picture = as_svg(risk_slices.SIZE, partial(risk_slices.draw_risk_slices, cell=cell))
    return tag(
        "section",
        tag("h2", cell.constraint.name),
        _scene(surroundings_scene(cell)),
        tables.thing_table(cell.model) if cell.things else "",
        _figure(picture, "The swept space and the risk, at three heights", [risk_slices.NOTE]),
        id="surroundings",
    )


def _constraint(view: View, with_scene: bool) -> Markup:
    name, picture = view.constraint.name, as_svg(size_of(view), partial(draw_flat, view=view))
    notes = [*summary.about_pictures(view), *summary.about_paths(view)]
    return tag(
        "section",
        tag("h2", name),
        _scene(constraint_scene(view)) if len(view.names) == 3 and with_scene else "",
        _figure(picture, f"The safe, unsafe and unsure regions of {name}", notes),
        tables.parameter_table(view.model, view.constraint),
        class_="constraint",
    )


def _scene(scene: Scene) -> Markup:
    from .scene.viewer import viewer_data

    data = json.dumps(viewer_data(scene), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    legend = [
        tag(
            "label",
            tag("input", type="checkbox", **{"checked": ""} if layer.visible else {}),
            tag("span", style=f"background:{layer.colour}"),
            layer.name,
        )
        for layer in scene.layers
    ]
    choice = tag("select", *(tag("option", motion.name) for motion in scene.motions), aria_label="motion")
    slider = tag("input", type="range", value="0", aria_label="place along the motion")
    controls = [
        tag("div", "Move the robot along", choice, slider, tag("output"), class_="controls"),
        tag("div", *(tag("output", class_=name) for name in ("verdict", "risk", "reason")), class_="judgement"),
    ]
    return tag(
        "figure",
        tag("div", *legend, class_="legend"),
        tag("iframe", title="A three-dimensional view"),
        *(controls if scene.motions else ()),
        tag("figcaption", f"{scene.caption} Drag to turn, drag with the right button to move, and scroll to zoom."),
        tag("script", Markup(data), type="application/json"),
        class_="scene",
    )


def _details(contents: Contents) -> list[Markup]:
    model, sections = contents.model, []
    if contents.suggestions:
        note = f"States are {', '.join(model.states)}. The gain is a guess at the share of states that it settles."
        parts = [tables.suggestion_table(contents), tag("p", note, class_="note")]
        sections.append(tag("section", tag("h2", "Starts and goals to demonstrate next"), *parts, id="suggestions"))
    if weights := tables.weight_table(model):
        sections.append(tag("section", tag("h2", "Cost weights"), weights, id="weights"))
    if model.problem.demonstrations:
        sections.append(tag("section", tag("h2", "Demonstrations"), tables.fit_table(model), id="fits"))
    if known := list(dict.fromkeys(each.text for each in model.problem.known)):
        note = tag("p", *summary.about_known(model))
        sections.append(tag("section", tag("h2", "Known constraints"), note, bullets(known), id="known"))
    return sections
