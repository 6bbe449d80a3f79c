import io
import shutil
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from kkt_constraint_learning.experiments.scenes.random_scenes import random_scene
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
    context, faults = browser.new_context(offline=True, viewport={"width": 800, "height": 700}), []
    context.set_default_timeout(120_000)
    page = context.new_page()
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))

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
    page = visit(blurred(problem, scene.truth, 0.02), plan=scene.demonstrations[0].states, suggestions=())
    page.wait_for_selector("body[data-drawn]")
    figure = page.locator(".turnable").first
    plot = figure.locator(".plot")
    assert page.locator("#odd").count() == 0
    assert figure.locator("option").all_inner_texts()[:2] == ["the plan", ODD_NAME]

    before = picture(plot)
    assert (before[..., 0] - before[..., 2] > 0.3).sum() > 2000  # the orange box
    box = plot.bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + 200)
    page.mouse.down()
    page.mouse.move(box["x"] + 300, box["y"] + 200, steps=2)
    page.mouse.up()
    assert (abs(picture(plot) - before).max(axis=-1) > 0.2).sum() > 2000

    robot = "plot => plot.data.find(trace => trace.name === 'robot').y.filter(value => value !== null)"
    first = plot.evaluate(robot)
    figure.locator("select").select_option(index=1)
    figure.locator("input").fill("8")
    assert figure.locator("output").inner_text() == "step 8"
    assert not np.allclose(plot.evaluate(robot), first, atol=0.01)


def test_without_webgl_it_says_so(visit, point_mass):
    model = point_mass("xyz", [[(0, 0, 0), (2, 2, 2)]])
    page = visit(model, "HTMLCanvasElement.prototype.getContext = () => null", suggestions=())
    page.wait_for_selector("body[data-drawn]")
    assert "no WebGL" in page.inner_text(".turnable")
    assert page.locator("img").is_visible()
