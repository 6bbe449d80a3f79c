import io
import shutil
import time
from dataclasses import replace

import pytest
from matplotlib.image import imread

from kkt_constraint_learning.experiments.scenes.random_scenes import random_scene
from kkt_constraint_learning.report.contents import Contents
from kkt_constraint_learning.report.scene.robot import arm_with_points
from kkt_constraint_learning.report.writing import write_report

FLAGS = [
    "--disable-gpu",
    "--enable-unsafe-swiftshader",  # WebGL in software
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
ODD_NAME = '</script><b id="odd">a & $b_$</b>'


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("no Chromium on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a model's report with no network, and fails on any error or request."""
    context, faults = browser.new_context(offline=True, viewport={"width": 560, "height": 500}), []
    context.set_default_timeout(120_000)
    page = context.new_page()
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on(
        "request", lambda request: request.url.startswith(("file:", "data:", "blob:")) or faults.append(request.url)
    )

    def visit(model, first="", **options):
        write_report(model, tmp_path / "report.html", **options)
        page.add_init_script(first)
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield visit
    context.close()
    assert not faults


def picture(element):
    return imread(io.BytesIO(element.screenshot()))[..., :3]


def picture_once(element, ready):
    """The viewer draws when it can, so this waits for a picture that passes the check."""
    deadline = time.monotonic() + 90
    while not ready(drawn := picture(element)):
        assert time.monotonic() < deadline
    return drawn


def orange(drawn):
    return ((drawn[..., 0] - drawn[..., 2] > 0.3) & (drawn[..., 0] - drawn[..., 1] > 0.2)).sum()


def wait_for_pose(viewer, part, pose):
    """Until three.js's own object for the part stands at the pose (3, 4)."""
    there = """([name, wanted]) => {
        const found = window.__viserMutable.nodeRefFromName[name]?.matrix.clone().transpose().elements;
        return found && wanted.every((value, index) => Math.abs(value - found[index]) < 1e-3);
    }"""
    viewer.element_handle().content_frame().wait_for_function(there, arg=[f"/parts/{part}", pose.ravel().tolist()])


def test_a_plane_shows_its_regions_and_names_as_text(visit, point_mass):
    model = point_mass("xy", [[(-1, 0), (1, 2)]], file=ODD_NAME, findings={"warnings": [ODD_NAME]})
    page = visit(model)
    assert page.locator("#odd").count() == 0
    assert ODD_NAME in page.inner_text("#fits")
    assert ODD_NAME in page.inner_text("#answer")
    drawn = picture(page.locator("img"))
    assert (abs(drawn - [0.77, 0.31, 0.04]).max(axis=-1) < 0.02).sum() > 2000


def test_the_arm_is_drawn_and_can_be_turned_and_posed(visit, blurred):
    scene = random_scene(0, "arm", noisy=False)
    problem = scene.problem.with_demonstrations(replace(each, name=ODD_NAME) for each in scene.demonstrations)
    del problem.unknown["upright"]  # one viewer is enough
    model = blurred(problem, scene.truth, 0.02)
    page = visit(model, plan=scene.demonstrations[0].states, suggestions=())
    page.wait_for_selector("body[data-drawn]")
    figure = page.locator(".scene").first
    plot = figure.locator("iframe")
    assert page.locator("#odd").count() == 0
    assert figure.locator("option").all_inner_texts()[:2] == ["the plan", ODD_NAME]

    before = picture_once(plot, lambda drawn: orange(drawn) > 500)
    box = plot.bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + 150)
    page.mouse.down()
    page.mouse.move(box["x"] + 250, box["y"] + 150, steps=2)
    page.mouse.up()
    picture_once(plot, lambda drawn: (abs(drawn - before).max(axis=-1) > 0.2).sum() > 2000)

    figure.locator("select").select_option(index=1)
    figure.locator("[type=range]").fill("8")
    state = scene.demonstrations[0].states[8]
    assert figure.locator(".controls output").inner_text() == "step 8"
    assert figure.locator(".verdict").inner_text() == str(model.verdict(state))
    arm = arm_with_points(Contents(model, None, ()).views[0])
    wait_for_pose(plot, len(arm.parts) - 1, arm.poses(state[None])[0, -1])

    figure.get_by_label("unsafe").uncheck()
    picture_once(plot, lambda drawn: orange(drawn) < 50)


def test_without_webgl_it_says_so(visit, point_mass):
    model = point_mass("xyz", [[(0, 0, 0), (2, 2, 2)]])
    page = visit(model, "HTMLCanvasElement.prototype.getContext = () => null", suggestions=())
    page.wait_for_selector("body[data-drawn]")
    assert "no WebGL" in page.inner_text(".scene")
    assert page.locator("img").is_visible()
