"""Give an OMPL setup of your own a model as its state and motion checker."""

from ompl import base as ob
from ompl import geometric as og

from kkt_constraint_learning import learn
from kkt_constraint_learning.experiments.scenes.plane import ellipse
from kkt_constraint_learning.model.motion.check import check_motion
from kkt_constraint_learning.planning import use_model

model = learn(ellipse().problem)

space = ob.RealVectorStateSpace(2)
space.setBounds(-6, 6)
setup = og.SimpleSetup(space)
use_model(setup, model)

start, goal = space.allocState(), space.allocState()
start[0:2], goal[0:2] = [-4, 0], [5, 0]
setup.setStartAndGoalStates(start, goal)
setup.setPlanner(og.RRTConnect(setup.getSpaceInformation()))
setup.solve(30.0)
setup.simplifySolution()

path = [state[0:2] for state in setup.getSolutionPath().getStates()]
print(f"the path has {len(path)} rows and is {check_motion(model, path).verdict!s}")
