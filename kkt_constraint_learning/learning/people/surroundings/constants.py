"""The estimator's empirical constants. docs/surroundings.md says on which cells they were chosen."""

from typing import NamedTuple

# The grid
PITCH = 0.015  # m, for an arm of REACH; finer grids change no figure and cost their cube
REACH = 2.4  # m: the width of what a Panda can reach
PITCHES = (0.008, 0.015)  # a body's points are stored no closer than the first
MOST_VOXELS = 4_000_000  # a larger workspace gets a coarser grid
MARGIN = 0.2  # m round the takes; farther out, the prior no longer changes
LAYERS_BELOW = 1  # the grid starts under the floor, so that it sees a path go through it

# Moves
PAUSE_SECONDS, PAUSE_DRIFT = 0.6, 0.02  # s, rad: a hesitation is shorter, and tremor is smaller
SHORTEST_MOVE = 0.1  # rad; a shorter one goes round nothing
LONGEST_DETOUR = 3.0  # times the direct way; a longer one visits something
MOST_MOVES = 48  # more add little beside the volume that they sweep, and their errors are not independent
MOST_ROWS = 100  # of a recording; in more, the sensor's noise would count as length
PATH_ROWS, SWEPT_ROWS = 20, 40  # enough for the slow changes that matter, and to sweep without holes

# The cost. The constants of the cheaper paths are in ../cheaper.py.
# The joints always count a little, or an elbow's path would be undefined.
HAND_SHARES: tuple[float, ...] = (0.0, 0.5, 0.8, 0.95)
DIRECT_SHARE = 0.2  # at least this share of moves has little in its way


class Kind(NamedTuple):
    standing: bool
    density: float  # things per square metre of floor, or per cubic metre of air
    sizes: int  # how many are tried


# The prior
KINDS = (Kind(True, 6.0, 128), Kind(False, 1.0, 64))
DEFAULT_MIN_SIZE, LARGEST = 0.04, 0.4  # m
INSCRIBED = 0.75  # the upright box inside a round or turned thing is this much smaller
PROPORTION_SPREAD, TALLEST = 0.55, 3.3  # standing things are up to this much taller than wide

# The likelihood and its sampler
POWERS = (0.7, 1.5, 2.5)  # how taut a person's paths are is unknown, so the posteriors of several are averaged
SLOTS, BURN_IN = 12, 2

# The hazard. Lengths are distances from the swept volume, in metres.
CLEARANCE, CLEARANCE_IN_SIZES = (
    0.042,
    0.75,
)  # the boxes include the room that people leave, which is less at thin things
FAR = 0.22  # from here on, the prior counts in full; nearer, the distance term stands in for it
BY_DISTANCE = 0.55  # 1/m^2: needs no optimality, and covers things that no take went round
BY_AVOIDANCE = 1.15  # 1/m^2 for each move whose cheaper paths come by; nothing explains this away
LEAST_HAZARD = 3e-5  # a voxel that a take passed through need not be free in every corner
AVOIDED_RADIUS, AVOIDED_RAMP = 0.027, 0.06


class Effort(NamedTuple):
    boxes: int
    sweeps: int


FULL, QUICK = Effort(30_000, 8), Effort(6_000, 2)  # for the model, and for each trial with takes left out

# What users are told
USUAL_RISK = 0.01
WORTHWHILE_GAIN, ENOUGH_ACCEPTED = 0.05, 0.8  # shares of a take left out
RETEST_GROWTH = 1.2  # an earlier model's test stands until there are this many times as many takes
LIKELY = 0.15  # a place is listed from this probability
WENT_ROUND = 0.4  # of a take's cheaper paths
EVIDENT, EVIDENT_DEPTH = 0.9, 0.05  # `unsafe` needs this probability for this many metres all round
MOST_PADDING = 50  # voxels by which the grid is continued; beyond them the risk is 1
