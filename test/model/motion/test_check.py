import numpy as np
import pytest

from kkt_constraint_learning import InputError, Verdict
from kkt_constraint_learning.cli.main import main
from kkt_constraint_learning.model.motion.check import check_motion

MAY, MUST = [(-1.5, -1.5), (1.5, 1.5)], [(-1, -1), (1, 1)]
CART = {"states": ["x", "v"], "controls": ["u"], "dt": 0.5, "rates": {"x": "v", "v": "u"}}
TURNTABLE = """<robot name="turntable"><link name="base"/><link name="arm"/>
<joint name="turn" type="continuous"><parent link="base"/><child link="arm"/><axis xyz="0 0 1"/></joint></robot>"""


@pytest.fixture
def cart(handmade):
    def make(*known):
        unknown = {"push": {"type": "keep_in", "space": ["u"], "within": {"u": [-9, 9]}}}
        return handmade.model(CART, unknown, {"push": ([-3, 3], [-2, 2])}, known)

    return make


def rollout(pushes):
    states = [np.zeros(2)]
    for push in pushes:
        states.append(states[-1] + 0.5 * np.array([states[-1][1], push]))
    return np.array(states), np.array(pushes, dtype=float)[:, None]


def test_a_safe_motion_has_no_bad_place(handmade):
    result = check_motion(handmade.plane(MAY, MUST), [(-3, 0), (-2, 2), (2, 2), (2, 2), (3, 0)])
    assert (result.verdict, result.row, result.state) == (Verdict.SAFE, None, None)
    assert "exact" in result.reason


def test_the_first_unsure_place_is_named_and_a_later_unsafe_one_decides(handmade):
    result = check_motion(handmade.plane(MAY, MUST), [(-4, 1.2), (-3, 1.2), (3, 1.2), (3, 0), (-3, 0)])
    assert (result.verdict, result.row) == (Verdict.UNSAFE, 1)
    assert result.fraction == pytest.approx(0.25)
    assert result.state == pytest.approx([-1.5, 1.2])
    assert "boxes" in result.reason
    assert "from row 3 to row 4" in result.reason
    assert check_motion(handmade.plane(MAY, MUST), [(-3, 1.2), (3, 1.2)]).verdict == Verdict.UNSURE


@pytest.mark.parametrize("thickness", [1e-2, 1e-5, 1e-8, 1e-12, 0])
def test_a_thin_wall_is_caught(handmade, thickness):
    wall = [(0.123, -6), (0.123 + thickness, 6)]
    result = check_motion(handmade.plane(wall, wall), [(-5, 1), (5, -2)])
    assert result.verdict == Verdict.UNSAFE if thickness > 1e-6 else result.verdict != Verdict.SAFE
    assert result.state[0] == pytest.approx(0.123)


@pytest.mark.parametrize(("depth", "safe"), [(1e-3, False), (1e-9, False), (0, False), (-1e-6, True)])
def test_a_cut_corner_is_caught(handmade, depth, safe):
    result = check_motion(handmade.plane(MUST, MUST), [(-1, 3 - depth), (4, -2 - depth)])
    assert (result.verdict == Verdict.SAFE) == safe


def test_leaving_within_is_unsure(handmade):
    result = check_motion(handmade.plane(MAY, MUST), [(5, 0), (7, 0)])
    assert (result.verdict, result.fraction) == (Verdict.UNSURE, pytest.approx(0.5))
    assert "within" in result.reason


def test_a_union_of_rooms_is_left_at_its_inner_corner(handmade):
    rooms = [[(0, 0), (5, 1)], [(0, 0), (1, 5)]]
    model = handmade.plane(rooms, rooms, "keep_in")
    assert check_motion(model, [(4, 0.5), (1.2, 0.5), (0.5, 1.2), (0.5, 4)]).verdict == Verdict.SAFE
    assert check_motion(model, [(1.6, 0.5), (0.5, 1.6)]).verdict == Verdict.UNSAFE


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e308])
@pytest.mark.parametrize("row", [0, 1, 2])
def test_a_value_that_is_no_number_is_never_safe(handmade, bad, row):
    states = np.array([(3.0, 3), (4, 4), (5, 3)])
    states[row, 1] = bad
    result = check_motion(handmade.plane(MAY, MUST), states)
    assert (result.verdict, result.row) == (Verdict.UNSURE, max(row - 1, 0))


def test_one_row_is_a_state(handmade):
    verdicts = [check_motion(handmade.plane(MAY, MUST), [(x, 0)]).verdict for x in (1.2, 2, 0)]
    assert verdicts == [Verdict.UNSURE, Verdict.SAFE, Verdict.UNSAFE]


def test_a_step_limit_is_enforced(handmade):
    model = handmade.plane([], known=["step(x)**2 + step(y)**2 <= 1"])
    assert check_motion(model, [(0, 0), (1, 0), (1, 1)]).verdict == Verdict.SAFE
    result = check_motion(model, [(0, 0), (1, 0), (2, 0.1)])
    assert (result.verdict, result.row) == (Verdict.UNSAFE, 1)
    assert "step(x)" in result.reason


def test_a_moving_obstacle_is_met_between_rows(handmade):
    model = handmade.plane([], known=["(x - t)**2 + y**2 >= 0.01"], system={"dt": 1.0})
    assert check_motion(model, [(1.5, 0.2)] * 4).verdict == Verdict.SAFE
    result = check_motion(model, [(1.5, 0)] * 4)
    assert (result.verdict, result.row, result.fraction) == (Verdict.UNSAFE, 1, pytest.approx(0.4))


def test_controls_must_be_within_their_limit(cart):
    verdicts = [check_motion(cart(), *rollout([1, push, 0])).verdict for push in (2, 2.5, 3.5, np.nan)]
    assert verdicts == [Verdict.SAFE, Verdict.UNSURE, Verdict.UNSAFE, Verdict.UNSURE]


def test_a_held_control_is_judged_with_the_state_that_it_reaches(cart):
    assert check_motion(cart("u * v <= 1.1"), *rollout([1, 1])).verdict == Verdict.SAFE
    assert check_motion(cart("u * v <= 0.9"), *rollout([1, 1])).verdict == Verdict.UNSAFE


def test_rows_must_obey_the_dynamics(cart):
    states, controls = rollout([1, 0, -1])
    assert check_motion(cart(), states, np.vstack([controls, [np.nan]])).verdict == Verdict.SAFE
    states[2, 0] += 1e-3
    result = check_motion(cart(), states, controls)
    assert (result.verdict, result.row) == (Verdict.UNSAFE, 1)
    assert "dynamics: x" in result.reason


def test_a_continuous_joint_must_be_safe_either_way_round(handmade, tmp_path):
    (tmp_path / "turntable.urdf").write_text(TURNTABLE)
    space = {"body_points": [{"frame": "arm", "offset": [1, 0, 0]}]}
    unknown = {"post": {"type": "keep_out", "space": space, "within": {axis: [-2, 2] for axis in "xyz"}}}
    post = [(-1.1, -0.05, -1), (-0.9, 0.05, 1)]
    model = handmade.model({"urdf": "turntable.urdf"}, unknown, {"post": (post, post)}, folder=tmp_path)
    assert check_motion(model, [[3], [0], [-3]]).verdict == Verdict.SAFE
    assert check_motion(model, [[3], [3.3]]).verdict == Verdict.UNSAFE
    for jump in ([[3], [-3]], [[0.1], [2 * np.pi]]):
        result = check_motion(model, jump)
        assert result.verdict == Verdict.UNSURE
        assert "unwrap" in result.reason


def test_wrong_shapes_are_refused(cart):
    states, controls = rollout([1, 0, -1])
    for arguments in ([[]], [states[:, :1], controls], [states], [states, controls[:1]], [states, states]):
        with pytest.raises(InputError):
            check_motion(cart(), *arguments)


@pytest.mark.parametrize(
    ("table", "status", "said"),
    [
        ("t,u,v,x\n0,1,0,0\n0.5,,0.5,0\n", 0, "safe: "),
        ("x,v,u\n0,0,4\n0,2,\n", 1, "unsafe: at row 0: push"),
        ("x,v,u\n0,0,\n0,0,\n", 1, "unsure: at row 0"),
        ("t,x,v,u\n0,0,0,0\n0.1,0,0,\n", 2, "resample"),
        ("x,v\n0,0\n", 2, "u"),
        ("x,v,u\n", 2, "path.csv"),
    ],
)
def test_the_command(cart, tmp_path, capsys, table, status, said):
    cart().save(tmp_path / "model.json")
    (tmp_path / "path.csv").write_text(table)
    assert main(["check", str(tmp_path / "model.json"), str(tmp_path / "path.csv")]) == status
    assert said in capsys.readouterr()[status == 2]
