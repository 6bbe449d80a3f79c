import pytest

from kkt_constraint_learning.errors import InputError

PLAN = """\
joint_trajectory:
  joint_names: [wrist, finger, shoulder, elbow]
  points:
    - {positions: [3e-1, 0, 0.1, 0.2], time_from_start: 0}
    - {positions: [1, 0, -1, 2], velocities: [], time_from_start: 1.5}
multi_dof_joint_trajectory: {joint_names: [], points: []}
"""


@pytest.mark.parametrize(
    "text",
    [
        PLAN,
        PLAN + "---",
        PLAN.replace("3e-1", "'3e-1'"),
        PLAN.replace("1.5", "{sec: 1, nanosec: 500000000}"),
        PLAN.replace("1.5", "{secs: 1, nsecs: 500000000}"),
        "trajectory:\n- " + PLAN.replace("\n", "\n  "),
    ],
)
def test_forms_of_a_plan(text, arm, write, read):
    demonstration = read(write(text, name="plan.yaml"), arm.layout)
    assert demonstration.states.tolist() == [[0.1, 0.2, 0.3], [-1, 2, 1]]
    assert demonstration.times.tolist() == [0, 1.5]


def test_a_plan_with_no_timing(arm, write, read):
    demonstration = read(write(PLAN.replace("1.5", "0"), name="plan.YML"), arm.layout)
    assert (len(demonstration.states), demonstration.times) == (2, None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: 1", "no trajectory"),
        (PLAN.replace(", time_from_start: 1.5", ""), "sample 2: the time is missing"),
        (PLAN.replace("elbow", "knee"), "no position for elbow"),
        (PLAN.replace("finger", "wrist"), "wrist twice"),
        (PLAN.replace("1, 0, -1", "1, -1"), "point 2: 4 names and 3 positions"),
        (PLAN.replace(" -1", " oops"), "point 2: 'oops' is not a number"),
        (PLAN.replace(" -1", " .nan"), "shoulder has no value"),
        (PLAN.replace("1.5", "-1"), "goes back"),
        (PLAN.replace("multi", "    - '...'\nmulti"), "--full-length"),
        (PLAN + "---\n" + PLAN + "---", r"plan\.yaml, line 7"),
    ],
)
def test_refusals(text, cause, arm, write, read):
    with pytest.raises(InputError, match=cause):
        read(write(text, name="plan.yaml"), arm.layout)
