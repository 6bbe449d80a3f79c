"""The report as one HTML page that needs no network."""

import base64
import json
from importlib.resources import files

from . import summary, tables
from .contents import Contents, View
from .markup import Markup, bullets, joined, tag
from .pictures.figures import as_svg
from .pictures.view_3d import scene_of

# The page can fetch nothing. Plotly compiles its WebGL commands with eval.
_POLICY = "default-src 'none'; img-src data: blob:; style-src 'unsafe-inline'; script-src 'unsafe-inline' 'unsafe-eval'"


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
    sections = [_answer(contents), *map(_constraint, contents.views), *_details(contents)]
    scripts = []
    if any(len(view.names) == 3 for view in contents.views):
        from plotly.offline import get_plotlyjs  # type: ignore[import-untyped]

        scripts = [tag("script", Markup(get_plotlyjs())), tag("script", _asset("page.js"))]
    body = tag("body", tag("main", tag("h1", title), *sections), *scripts)
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def _asset(name: str) -> Markup:
    return Markup(files(__package__).joinpath(name).read_text(encoding="utf-8"))


def _answer(contents: Contents) -> Markup:
    model = contents.model
    learned = [
        joined([tag("strong", view.constraint.name), f": {summary.learned(view)} {summary.extent(view)}"])
        for view in contents.views
    ]
    good_plan = contents.plan is not None and contents.plan.check.row is None
    return tag(
        "section",
        bullets(learned),
        tag("p", tag("strong", summary.how_sure(model)), " Unsure means that the demonstrations do not decide."),
        *(tag("p", text, class_="caution") for text in summary.cautions(model)),
        *(tag("p", text, class_="" if good_plan else "caution", id="plan") for text in summary.about_plan(contents)),
        tag("h3", "It assumes"),
        bullets(model.assumptions),
        id="answer",
    )


def _constraint(view: View) -> Markup:
    name = view.constraint.name
    picture = base64.b64encode(as_svg(view)).decode()
    image = tag("img", src=f"data:image/svg+xml;base64,{picture}", alt=f"The safe, unsafe and unsure regions of {name}")
    caption = tag("figcaption", " ".join([*summary.about_pictures(view), *summary.about_paths(view)]))
    return tag(
        "section",
        tag("h2", name),
        _turnable(view) if len(view.names) == 3 else "",
        tag("figure", image, caption),
        tables.parameter_table(view.model, view.constraint),
        class_="constraint",
    )


def _turnable(view: View) -> Markup:
    scene, caption = scene_of(view)
    data = json.dumps(scene, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    controls = [tag("select", aria_label="motion"), tag("input", type="range", aria_label="step"), tag("output")]
    return tag(
        "figure",
        tag("div", class_="plot"),
        tag("div", "Pose the robot along", *controls, class_="controls") if scene["motions"] else "",
        tag("figcaption", caption),
        tag("script", Markup(data), type="application/json"),
        class_="turnable",
    )


def _details(contents: Contents) -> list[Markup]:
    model, sections = contents.model, []
    if contents.suggestions:
        note = f"States are {', '.join(model.states)}. The gain guesses how much of the robot's range gets an answer."
        parts = [tables.suggestion_table(contents), tag("p", note, class_="note")]
        sections.append(tag("section", tag("h2", "What to demonstrate next"), *parts, id="suggestions"))
    if weights := tables.weight_table(model):
        sections.append(tag("section", tag("h2", "Cost weights"), weights, id="weights"))
    if model.problem.demonstrations:
        sections.append(tag("section", tag("h2", "Demonstrations"), tables.fit_table(model), id="fits"))
    if known := list(dict.fromkeys(each.text for each in model.problem.known)):
        note = tag("p", *summary.about_known(model))
        sections.append(tag("section", tag("h2", "Known constraints"), note, bullets(known), id="known"))
    return sections
