import json
import re
from dataclasses import replace
from html import unescape

import numpy as np
import pytest
import trimesh
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from kkt_constraint_learning import Model, write_report
from kkt_constraint_learning.report import opening
from kkt_constraint_learning.report.cell_view import CellView
from kkt_constraint_learning.report.contents import Contents
from kkt_constraint_learning.report.page import MAX_BYTES
from kkt_constraint_learning.report.pictures import palette
from kkt_constraint_learning.report.scene.of_surroundings import surroundings_scene
from kkt_constraint_learning.report.scene.scene import Label
from kkt_constraint_learning.report.summary import risk_text
from kkt_constraint_learning.report.things import hand_path


def changed(model, problem=None, **surroundings):
    findings = replace(model.findings, surroundings=surroundings, fits=[])
    return Model(problem or model.problem, model.regions, findings, model.surroundings)


def test_paths_follow_the_hand(cell, cell_model):
    states = cell.takes[0][:, 1:]
    gaps = np.linalg.norm(hand_path(cell_model.surroundings.body, states) - cell.world.arm.hand(states)[0], axis=1)
    assert gaps.max() < 0.03


def test_the_scene_holds_the_arm_in_its_swept_space_with_things_and_units(cell_model):
    scene = surroundings_scene(CellView(Contents(cell_model, None, ())))
    layers = {layer.name: layer.shapes for layer in scene.layers}
    assert {"swept space", "likely things", "demonstrations", "floor"} <= set(layers)
    labels = {shape.text for shapes in layers.values() for shape in shapes if isinstance(shape, Label)}
    assert {"x (m)", "y (m)", "z (m)"} <= labels and any(text.startswith("thing 1 (") for text in labels)
    (swept,) = layers["swept space"]
    forearm = scene.posed()[-3].vertices.mean(axis=0)
    to = trimesh.Trimesh(swept.vertices, swept.faces).triangles - forearm
    a, b, c = (to / np.linalg.norm(to, axis=2, keepdims=True)).transpose(1, 0, 2)
    solid_angle = 2 * np.arctan2((a * np.cross(b, c)).sum(axis=1), 1 + (a * b + b * c + c * a).sum(axis=1)).sum()
    assert solid_angle == pytest.approx(4 * np.pi)  # so the surface encloses it
    shortcut = next(motion for motion in scene.motions if "shortcut" in motion.name)
    assert shortcut.risks.max() > 0.1 > scene.motions[0].risks.max()


def test_a_page_of_many_takes_stays_small_and_tells_the_plans_risk(cell, cell_model, tmp_path):
    takes = cell_model.problem.demonstrations
    model = changed(cell_model, cell_model.problem.with_demonstrations(takes * 25), **cell_model.findings.surroundings)
    write_report(model, tmp_path / "report.html", plan=cell.tasks[0], suggestions=())
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "report.html").stat().st_size < MAX_BYTES / 2
    assert re.search(r"accepts \d+% at a risk of 0.01", page)
    (stated,) = re.findall(r"its risk is at most ([\d.]+)", unescape(page))
    motions = json.loads(re.search(r'<script type="application/json">(.*?)</script>', page)[1])["motions"]
    highest = model.risk(np.linspace(*cell.tasks[0], 500)).max()
    assert len(motions) > 25 * len(takes)
    assert float(stated) >= highest
    assert max(float(text.removeprefix("under ")) for text in motions[0]["risks"]) == pytest.approx(highest, rel=0.2)


def test_a_model_that_stopped_early_is_drawn_with_its_swept_space(cell_model, tmp_path):
    write_report(changed(cell_model), tmp_path / "report.png", suggestions=())
    assert (abs(imread(tmp_path / "report.png")[..., :3] - to_rgb(palette.SWEPT)).max(axis=-1) < 0.01).sum() > 5000
    assert "Only the space" in opening.about_things(changed(cell_model))


def test_a_model_that_accepts_little_does_not_invite_planning(cell_model):
    text = " ".join(opening.what_can_be_done(changed(cell_model, held_out={"accepted": 0.2, "max_risk": 0.01})))
    assert "accepts 20%" in text and "few new tasks" in text and "kkt plan" not in text


def test_a_risk_is_never_rounded_down():
    risks = (0, 1e-9, 0.01, 0.010001, 0.994, float("nan"))
    assert list(map(risk_text, risks)) == ["0", "under 0.0001", "0.01", "0.011", "1", "1"]
