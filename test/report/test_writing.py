import re
from html import unescape
from importlib.resources import files

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from kkt_constraint_learning import InputError, Verdict
from kkt_constraint_learning.cli.main import main
from kkt_constraint_learning.experiments.scenes.random_scenes import random_scene
from kkt_constraint_learning.problem.loading import problem_from_document
from kkt_constraint_learning.report.pictures import palette
from kkt_constraint_learning.report.summary import percent
from kkt_constraint_learning.report.writing import write_report

BOX = [[(-1, 0), (1, 2)]]


def words(path):
    page = re.sub(r"<(script|style).*?</\1>", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    return unescape(re.sub(r"<[^>]*>", " ", page))


def pixels(path, colour):
    return int((abs(imread(path)[..., :3] - to_rgb(colour)).max(axis=-1) < 0.01).sum())


def test_the_page_opens_with_the_answer_and_lists_ranges_and_fits(point_mass, tmp_path):
    findings = {
        "complete": False,
        "warnings": ["Mind the gap."],
        "box_counts": {"things": 1},
        "ranges": {"things": {"box_1.x_min": [-1.25, -0.75], "box_1.y_max": [-4, 4]}},
        "fits": [{"distance": 0.125, "outlier": True}],
    }
    write_report(point_mass("xy", BOX, findings=findings), tmp_path / "report.html")
    text = " ".join(words(tmp_path / "report.html").split())
    expected = [
        "What you can do now Of the states in the robot's range,",
        "keep out of 1 box in x, y. Of the pictured range, 91% is safe, 4% unsafe and 5% unsure",
        "The guarantee is exact",
        "stopped early",
        "Mind the gap.",
        "What to record next The best suggested demonstration",
        "The demonstrations are locally optimal.",
        "box_1.x_min -1.25 -0.75",
        "not narrowed",
        "Starts and goals to demonstrate next",
        "0.125 from optimal; set aside",
    ]
    places = [text.index(each) for each in expected]
    assert places == sorted(places)


def test_the_png_gives_each_region_its_area(point_mass, tmp_path):
    write_report(point_mass("xy", BOX), tmp_path / "report.PNG", suggestions=())
    unsafe, safe = (pixels(tmp_path / "report.PNG", palette.REGIONS[each]) for each in (Verdict.UNSAFE, Verdict.SAFE))
    assert unsafe / safe == pytest.approx(1.6**2 / (8**2 - 2.4**2), rel=0.15)


def test_the_regions_differ_in_lightness_alone():
    linear = np.array([to_rgb(palette.REGIONS[each]) for each in (Verdict.SAFE, Verdict.UNSURE, Verdict.UNSAFE)]) ** 2.2
    assert (np.diff(linear @ [0.2126, 0.7152, 0.0722]) < -0.08).all()


@pytest.mark.parametrize("kind", ["corridors", "polytopes", "inequality", "step_limit", "dynamics"])
def test_every_form_is_drawn(kind, blurred, tmp_path):
    scene = random_scene(1, kind, noisy=False)
    shown = scene.demonstrations[0]
    model = blurred(scene.problem, scene.truth, 0.05)
    write_report(model, tmp_path / "report.png", plan=shown.states, controls=shown.controls)
    for colour in (palette.REGIONS[Verdict.SAFE], palette.REGIONS[Verdict.UNSAFE], palette.PLAN):
        assert pixels(tmp_path / "report.png", colour) > 500


def test_a_one_dimensional_limit_is_drawn(point_mass, tmp_path):
    write_report(point_mass("x", [[(-3.3,), (3.3,)]], kind="keep_in"), tmp_path / "report.png")
    assert all(pixels(tmp_path / "report.png", colour) > 2000 for colour in palette.REGIONS.values())


def test_stated_limits_are_rounded_toward_the_safe_side(point_mass, tmp_path):
    model = point_mass("x", [[(-3.14159,), (3.99999,)]], kind="keep_in", blur=0)
    write_report(model, tmp_path / "report.html")
    assert "safe with x from -3.141 to 3.999." in words(tmp_path / "report.html")


def test_it_says_what_it_does_not_draw(point_mass, tmp_path):
    write_report(point_mass("abcd", [[(0,) * 4, (2,) * 4]]), tmp_path / "report.html", suggestions=())
    assert "With 4 coordinates the whole region is not drawn" in words(tmp_path / "report.html")


def test_an_attached_model_is_drawn_with_its_robot(blurred, tmp_path):
    shelf = {"type": "keep_out", "space": list("xyz"), "within": {axis: [-2, 2] for axis in "xyz"}}
    problem = problem_from_document({"system": {"pose": "hand"}, "unknown": {"shelf": shelf}})
    model = blurred(problem, {"shelf": [[(0.3, -0.3, 0), (0.9, 0.3, 0.6)]]}, 0.05)
    attached = model.attach(files("kkt_constraint_learning.experiments.scenes") / "iiwa.urdf", "cup", xyz=(0, 0, 0.1))
    write_report(attached, tmp_path / "report.html")
    assert "holds no demonstrations" in words(tmp_path / "report.html")
    assert "Move the robot" in words(tmp_path / "report.html")


@pytest.mark.parametrize(
    ("rows", "said"), [("-3,3\n3,3", "safe"), ("-3,1\n3,1", "unsafe"), ("-3,3\n3,nan", "unsure"), ("3,3", "safe")]
)
def test_the_command_judges_the_plan(rows, said, point_mass, tmp_path):
    point_mass("xy", BOX).save(tmp_path / "model.json")
    (tmp_path / "plan.csv").write_text(f"x,y\n{rows}\n")
    options = ["-o", str(tmp_path / "report.html"), "--plan", str(tmp_path / "plan.csv"), "--no-suggestions"]
    assert main(["report", str(tmp_path / "model.json"), *options]) == 0
    assert f"The plan is {said}:" in words(tmp_path / "report.html")
    assert "demonstrate next" not in words(tmp_path / "report.html")


def test_bad_input_leaves_the_old_file(point_mass, tmp_path):
    model, path = point_mass("xy", BOX), tmp_path / "report.html"
    path.write_text("old")
    with pytest.raises(InputError, match=r"\.html or \.png"):
        write_report(model, tmp_path / "report.pdf")
    with pytest.raises(InputError, match="expected shape"):
        write_report(model, path, plan=[[1, 2, 3]])
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_share_is_not_rounded_to_all_or_none():
    assert [percent(share) for share in (0, 0.001, 0.999, 1)] == ["0%", "under 1%", "over 99%", "100%"]
