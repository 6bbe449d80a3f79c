"""The kernel's proofs against dense sampling, with each limit placed where only a sliver of the motion breaks it."""

import numpy as np
import pytest

from kkt_constraint_learning import Verdict
from kkt_constraint_learning.experiments.scenes.arm import JOINTS
from kkt_constraint_learning.model.checker import Checker, Rule
from kkt_constraint_learning.model.motion.check import check_motion
from kkt_constraint_learning.model.regions import AffineRegion, BoxRegion
from kkt_constraint_learning.problem.expressions.parsing import parse_expression
from kkt_constraint_learning.problem.expressions.program import Program
from kkt_constraint_learning.problem.expressions.terms import variable

TRIALS = 40
FORMS = [
    *(f"{name}(A)" for name in ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "log", "sqrt")),
    *(f"(A)**{power}" for power in (2, 3, 4, 7, -1, -2, 0.5, 1.5, 2.5, -0.5)),
    *("(A) * (B)", "(A) / (B)", "(A) - (B)", "-(A)", "atan2(A, B)", "(A)**(B)"),
]


def expression(random, form, depth):
    for slot in "AB":
        inner = "{:.2f}*x + {:.2f}*y + {:.2f}".format(*random.uniform([-1, -1, -0.5], [1, 1, 1.5]))
        form = form.replace(slot, expression(random, random.choice(FORMS), depth - 1) if depth else inner)
    return form


def at_least(program, floor, boxed):
    """The same limit as a box or as a margin, which the kernel encloses in different ways."""
    if boxed:
        box = np.array([[[floor], [1e300]]])
        return Checker("xy", [Rule("limit", program, BoxRegion(False, box[0], box, box))])
    return Checker("xy", [Rule("limit", program, AffineRegion(np.zeros((1, 0)), np.zeros((0, 0)), np.array([-floor])))])


@pytest.mark.parametrize("form", FORMS)
def test_no_function_hides_a_dip_between_samples(form):
    random, proved = np.random.default_rng(FORMS.index(form)), 0
    for trial in range(TRIALS):
        text = random.choice(["", "-"]) + f"({expression(random, form, trial % 3)})"
        program = Program([parse_expression(text, {name: variable(name) for name in "xy"}, "test")], "xy")
        start = random.uniform(-1.5, 1.5, 2)
        end = start + random.normal(size=2) * 10 ** random.uniform(-2, 0.3)
        values = program(np.linspace(start, end, 4001))[:, 0]
        if not np.isfinite(values).all():
            assert at_least(program, -1e290, trial % 2).first_unproved(start, end) is not None, text
            continue
        scale = 1 + abs(values).max()
        tight = at_least(program, values.min() + 1e-9 * scale, trial % 2)
        for allow_unsure in (False, True):
            assert tight.first_unproved(start, end, allow_unsure) <= values.argmin() / 4000 + 1e-12, text
            assert tight.first_unproved(start, end, allow_unsure, locate=False) is not None, text
        assert tight.classify_box(np.minimum(start, end), np.maximum(start, end)) != Verdict.SAFE, text
        proved += at_least(program, values.min() - 1e-3 * scale, trial % 2).first_unproved(start, end) is None
    assert proved >= TRIALS // 8


def arm_motion(random):
    start = random.uniform(-1.2, 1.2, 7)
    return np.array([start, start + random.uniform(-0.8, 0.8, 7)])


def test_a_speck_on_the_way_of_a_body_point_is_caught(handmade):
    random, rule = np.random.default_rng(0), handmade.arm([]).checker.rules[-2]
    for _ in range(TRIALS):
        motion, share = arm_motion(random), random.uniform()
        point = rule.features(motion[0] + share * (motion[1] - motion[0]), JOINTS)[1]
        hit = check_motion(handmade.arm([point - 1e-6, point + 1e-6]), motion)
        assert hit.verdict == Verdict.UNSAFE
        assert hit.fraction == pytest.approx(share, abs=1e-3)
        assert "body point 2" in hit.reason


def test_a_cup_that_tips_for_an_instant_is_caught(handmade):
    random, rule, proved = np.random.default_rng(1), handmade.arm([]).checker.rules[-1], 0
    for trial in range(TRIALS):
        motion = arm_motion(random)
        angles = rule.features(np.linspace(*motion, 4001), JOINTS)[:, 0]
        limits = np.array([angles.min(axis=0) - 1e-4, angles.max(axis=0) + 1e-4])
        proved += check_motion(handmade.arm([], limits), motion).verdict == Verdict.SAFE
        limits[trial % 2, trial % 3] += (-1) ** trial * (1e-4 + 1e-8)
        assert check_motion(handmade.arm([], limits), motion).verdict != Verdict.SAFE
    assert proved >= TRIALS // 2  # the others wrap round at pi
