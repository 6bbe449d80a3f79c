"""Simulated people. Each keeps the whole arm 2 to 6 cm from every thing, by margins drawn afresh for each take.

- `guide` moves the arm by hand, along short paths in joint space.
- `teleop` steers the hand in VR: short hand paths, a steady tool, and a lift out of habit.
- `planner` wanders as a sampling planner or a careless guide does: its routes are safe, but far from short.
"""

import numpy as np
from numpy.random import Generator
from scipy.interpolate import PchipInterpolator
from scipy.linalg import block_diag, cho_factor, cho_solve

from .world import World, at_shares

PEOPLE = ("guide", "teleop", "planner")
ROWS = 24
PHASE = np.linspace(0, 1, ROWS)
STEPS = np.diff(np.eye(ROWS), axis=0)
CROWDING = 30.0  # the weight of each surface point's squared shortfall from its margin
TELEOP_JOINTS, TELEOP_HAND, TELEOP_POINTING = 0.1, 4.0, 0.3  # weights of a teleoperator's cost
WANDER = 0.14  # radians RMS at each joint, so that two takes differ by 0.2, as real hand-guided ones do
TRACKING_ERROR = 0.025  # radians: the largest error in carrying out a path
CLOSEST = 0.005  # metres: a take that comes nearer to a thing is done again
SETTLED = 1e-3  # a person stops improving a path when a step gains less than this share of its cost


def rough_route(world: World, start: np.ndarray, goal: np.ndarray, person: str, random: Generator) -> np.ndarray | None:
    """The shortest of up to four clear routes that back the tool off at each end, or None if none is found."""
    arm, tries = world.arm, 48
    ends = np.tile([start, goal], (tries, 1))
    positions, pointings, _, _ = arm.hand(ends)
    level = 1 - pointings[:, 2:] ** 2  # a level tool must back out of its shelf, and may rise only a little
    vias = positions - pointings * random.uniform(0, 0.45, (2 * tries, 1)) * (1 - 0.3 * level)
    vias[:, :2] *= 1 + random.uniform(-0.45, 0.05, (2 * tries, 1)) * (1 - level)
    states, reached = arm.reach(vias, pointings, ends)
    routes = []
    for pair in states.reshape(tries, 2, -1)[reached.reshape(tries, 2).all(axis=1)]:
        route = at_shares(np.array([start, *pair, goal]), PHASE)
        if world.clearance(route, 0.011, coarse=True).min() > 0.01:
            routes.append(route)
            if len(routes) == 4:
                break
    lengths = [((STEPS @ (arm.hand(route)[0] if person == "teleop" else route)) ** 2).sum() for route in routes]
    return routes[int(np.argmin(lengths))] if routes else None


class Intention:
    """What a person minimises in one take, as a sum of squares."""

    def __init__(self, world: World, route: np.ndarray, person: str, random: Generator) -> None:
        self.world, self.teleop = world, person == "teleop"
        ends_allow = 0.04 + 0.2 * np.minimum(PHASE, 1 - PHASE)
        self.margins = np.minimum(random.uniform(0.02, 0.06, (len(world.things) + 1, 1)), ends_allow)
        self.lift = np.outer(4 * PHASE * (1 - PHASE), [0, 0, random.uniform(0.02, 0.08)])
        first, last = world.arm.hand(route[[0, -1]])[1]
        blend = np.linspace(first, last, ROWS)
        self.pointing = blend / np.linalg.norm(blend, axis=1, keepdims=True)
        self.detour = np.zeros_like(route)
        if person == "planner":
            modes = np.arange(1, 4)
            waves = np.sin(np.pi * np.outer(PHASE, modes)) @ (random.normal(size=(3, route.shape[1])) / modes[:, None])
            needless = random.uniform(0, 0.8) * (route - np.linspace(route[0], route[-1], ROWS))
            self.detour = needless + WANDER * waves / np.sqrt((0.5 / modes**2).sum())
        self._smoothing = np.kron(STEPS.T @ STEPS, np.eye(route.shape[1]))

    def linearise(self, path: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The cost, half its gradient (rows, joints), and half its Gauss-Newton Hessian over the flattened path."""
        weight = TELEOP_JOINTS if self.teleop else 1.0
        steps = STEPS @ (path - self.detour)
        cost, gradient, blocks = self._crowding(path)
        cost, gradient = cost + weight * (steps**2).sum(), gradient + weight * STEPS.T @ steps
        hessian = weight * self._smoothing
        if self.teleop:
            position, pointing, moves, turns = self.world.arm.hand(path)
            strides, tilt = STEPS @ (position - self.lift), pointing - self.pointing
            cost += TELEOP_HAND * (strides**2).sum() + TELEOP_POINTING * (tilt**2).sum()
            gradient += TELEOP_HAND * np.einsum("ti,tij->tj", STEPS.T @ strides, moves)
            gradient += TELEOP_POINTING * np.einsum("ti,tij->tj", tilt, turns)
            blocks += TELEOP_POINTING * turns.transpose(0, 2, 1) @ turns
            columns = moves.transpose(0, 2, 1).reshape(-1, 3)
            hessian += TELEOP_HAND * (columns @ columns.T) * np.kron(STEPS.T @ STEPS, np.ones(blocks.shape[1:]))
        return cost, gradient, hessian + block_diag(*blocks)

    def _crowding(self, path: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        world = self.world
        pairs = world.near(path, world.arm.coarse, self.margins[..., None])
        shortfalls = self.margins[pairs.things, pairs.rows] - pairs.gaps
        rows, joints, things, points, shortfalls = (each[shortfalls > 0] for each in (*pairs[:4], shortfalls))
        _, origins, axes = world.arm.frames(path)
        slopes = (np.cross(axes[:, rows], points - origins[:, rows]) * world.normals(things, points)).sum(axis=2).T
        slopes *= np.arange(path.shape[1]) <= joints[:, None]
        by_row = CROWDING * (np.arange(ROWS)[:, None] == rows)
        blocks = (by_row[:, None] * slopes.T) @ slopes
        return CROWDING * (shortfalls**2).sum(), -by_row @ (shortfalls[:, None] * slopes), blocks


def intend(world: World, route: np.ndarray, person: str, random: Generator) -> np.ndarray:
    """The path that a person aims for: the route, pulled taut by Levenberg-Marquardt steps."""
    intention, arm, joints = Intention(world, route, person, random), world.arm, route.shape[1]
    path, damping = route, 0.1
    cost, gradient, hessian = intention.linearise(path)
    for _ in range(50):
        inner = hessian[joints:-joints, joints:-joints] + damping * np.eye((ROWS - 2) * joints)
        step = cho_solve(cho_factor(inner, check_finite=False), -gradient[1:-1].ravel()).reshape(-1, joints)
        step *= 0.15 / max(abs(step).max(), 0.15)  # a longer step could jump through a board
        trial = np.vstack([path[0], (path[1:-1] + step).clip(arm.low + 0.08, arm.high - 0.08), path[-1]])
        found = intention.linearise(trial)
        if found[0] >= cost:
            damping *= 5
            continue
        settled = cost - found[0] < SETTLED * cost and damping < 0.1
        path, (cost, gradient, hessian), damping = trial, found, damping / 3
        if settled:
            break
    return path


def perform(world: World, path: np.ndarray, random: Generator) -> np.ndarray | None:
    """Rows of time and joints: four seconds at 50 Hz, with rests, an uneven speed and errors. None if too close."""
    times = np.arange(200) / 50
    phase = ((times - 0.3) / 3.3).clip(0, 1)
    shares = random.uniform(0.5, 1.5, 5).cumsum()
    progress = PchipInterpolator(np.arange(-1, 7) / 5, [0, 0, *shares / shares[-1], 1])
    aimed = at_shares(path, progress(phase).clip(0, 1))
    shape = (4, path.shape[1])
    for _ in range(5):
        cycles = phase[:, None, None] * random.uniform(0.4, 3, shape) + random.random(shape)
        waves = np.sin(2 * np.pi * cycles).sum(axis=1)
        states = (aimed + TRACKING_ERROR * waves / abs(waves).max(axis=0) + random.normal(0, 1e-4, aimed.shape)).round(
            4
        )
        closest = world.clearance(states, 2 * CLOSEST).min()
        if closest > CLOSEST:
            return np.c_[times, states]
        if closest < -0.02:  # the path itself is at fault
            break
    return None


def attempt(world: World, start: np.ndarray, goal: np.ndarray, person: str, random: Generator) -> np.ndarray | None:
    """A take from `start` to `goal`, as rows of time and joints, or None if the person fails."""
    route = rough_route(world, start, goal, person, random)
    return None if route is None else perform(world, intend(world, route, person, random), random)
