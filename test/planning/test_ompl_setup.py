import numpy as np
import pytest

from kkt_constraint_learning import InputError, Verdict
from kkt_constraint_learning.experiments.scenes.plane import box_scene
from kkt_constraint_learning.model.motion.check import check_motion
from kkt_constraint_learning.planning import use_model

ob, og = pytest.importorskip("ompl.base"), pytest.importorskip("ompl.geometric")


def square_setup():
    space = ob.RealVectorStateSpace(2)
    space.setBounds(-6, 6)
    return og.SimpleSetup(space)


def state(setup, *values):
    made = setup.getStateSpace().allocState()
    made[0:2] = values
    return made


@pytest.mark.parametrize("planner", ["RRTConnect", "RRT", "KPIECE1", "BKPIECE1", "LBKPIECE1"])
def test_a_users_planner_does_not_jump_a_thin_wall(model_of, planner):
    model, setup = model_of(box_scene("thin", [[(0, -7), (0.001, 3)]], [], known=())), square_setup()
    use_model(setup, model)
    setup.setStartAndGoalStates(state(setup, -4, 0), state(setup, 4, 0))
    setup.setPlanner(getattr(og, planner)(setup.getSpaceInformation()))
    setup.solve(60.0)
    path = np.array([each[0:2] for each in setup.getSolutionPath().getStates()])
    assert check_motion(model, path).verdict == Verdict.SAFE


def test_a_users_own_checker_stays_in_force(walls):
    setup = square_setup()
    setup.setStateValidityChecker(lambda each: abs(each[1]) > 0.5)
    information = setup.getSpaceInformation()
    use_model(information, walls())
    information.setup()
    assert [information.isValid(state(setup, *each)) for each in ((3, 1), (3, 0), (0, 1))] == [True, False, False]
    ends = ((3, 2), (3, -1), (-3, 1))
    assert [information.checkMotion(state(setup, 3, 1), state(setup, *end)) for end in ends] == [True, False, False]


@pytest.mark.parametrize("space", [lambda: ob.RealVectorStateSpace(3), ob.SE2StateSpace])
def test_another_space_is_refused(walls, space):
    with pytest.raises(InputError, match="RealVectorStateSpace"):
        use_model(ob.SpaceInformation(space()), walls())


def test_max_risk_reaches_states_and_motions(desk):
    model, ends, answers = desk([(0.0, -0.33, 0.05)]), ([-2.5, 0, 0], [-1, 0, 0]), []
    for limit in (0, 0.01, 0.1):
        space = ob.RealVectorStateSpace(3)
        space.setBounds(-3, 3)
        information = ob.SpaceInformation(space)
        use_model(information, model, max_risk=limit)
        start, goal = space.allocState(), space.allocState()
        start[0:3], goal[0:3] = ends
        answers.append((information.isValid(start), information.checkMotion(start, goal)))
    assert answers == [(False, False), (True, False), (True, True)]
