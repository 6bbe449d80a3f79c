"""One recipe for each kind of random scene. Each fills in a draft."""

from collections.abc import Callable

import numpy as np

from ...arrays import Floats
from ...problem.constraints.boxes import FAR
from .drafts import SPAN, Draft


def boxes(draft: Draft) -> None:
    states = draft.point_mass(3 if draft.chance(0.3) else 2)
    draft.path_cost(states)
    draft.obstacles(states, draft.boxes(draft.count(1, 5 - len(states)), len(states)))


def awkward(draft: Draft) -> None:
    """Boxes that touch, overlap, line up, nest, coincide, or are very thin."""
    states = draft.point_mass()
    draft.path_cost(states)
    first, second = pair = draft.boxes(2, 2)
    size = second[1] - second[0]
    match draft.count(0, 5):
        case 0:
            second[:] = np.array([first[1, 0], first[0, 1] + draft.number(-1, 1)]) + np.array([0 * size, size])
        case 1:
            second[:] = first + np.array([draft.number(0.3, 3), 0])
        case 2:
            second[:] = first + draft.random.uniform(-1, 1, 2)
        case 3:
            second[:] = first + draft.count(0, 1) * np.array([[0.2], [-0.2]])
        case 4:
            second[:] = first[1] + np.array([0 * size, size])
        case _:
            # Rows pass a thin wall unless they run along it.
            first[1, 1], draft.rows = first[0, 1] + draft.number(0.005, 0.1), 20
            draft.draw_ends = lambda count: first[0] + draft.random.uniform([-3, -0.2], [5, 0.2], (count, 2))
    draft.obstacles(states, pair)


def step_limit(draft: Draft) -> None:
    """Obstacles, with a limit on each step that is known or is to be learned."""
    states, limit = draft.point_mass(), draft.number(0.8, 1.2)
    draft.path_cost(states)
    draft.obstacles(states, draft.boxes(draft.count(1, 2), 2))
    draft.reach, squared = 0.75 * limit**0.5 * (draft.rows - 1), "step(x)**2 + step(y)**2"
    if draft.chance(0.5):
        draft.known = [f"{squared} <= {limit}"]
    else:
        draft.inequality("speed", f"{squared} <= limit", {"limit": limit})


def keep_in(draft: Draft) -> None:
    states = draft.point_mass(draft.count(2, 3))
    draft.path_cost(states)
    draft.cost.append(draft.pull(states, 9))
    draft.union("room", "keep_in", states, 1.3 * draft.boxes(1, len(states)))


def corridors(draft: Draft) -> None:
    """A safe set that is a union of boxes."""
    states = draft.point_mass()
    draft.path_cost(states)
    x, y, wide, high = draft.number(-4, 2), draft.number(-4, 2), draft.number(1, 2), draft.number(1, 2)
    union = [[(draft.number(-5, x), y), (draft.number(4, 5), y + high)], [(x, draft.number(-5, y)), (x + wide, 4.5)]]
    if draft.chance(0.4):
        draft.cost.append(draft.pull(states, 6))
    draft.union("corridors", "keep_in", states, union, boxes="auto" if draft.chance(0.3) else 2)


def polytopes(draft: Draft) -> None:
    """Turned boxes, or triangles."""
    states, turn, turned = draft.point_mass(), draft.number(0.1, 1.4), draft.chance(0.5)
    draft.path_cost(states)
    angles = turn + (np.array([0, np.pi / 2]) if turned else np.arange(3) * 2 * np.pi / 3)
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    names = list("abc"[: len(normals)])
    truth = np.tile(np.array([[-np.inf], [np.inf]]), (draft.count(1, 2), 1, 2 + len(names)))
    for each in truth:
        offsets = normals @ draft.random.uniform(-2, 2, 2)
        each[1, 2:] = offsets + draft.random.uniform(0.6, 1.6, len(names))
        if turned:
            each[0, 2:] = offsets - draft.random.uniform(0.6, 1.6, len(names))
    faces = {} if turned else {"every_box": {"faces": [f"{name}_max" for name in names]}}
    directions = dict(zip(names, normals.tolist(), strict=True))
    draft.union("obstacles", "keep_out", states, truth.clip(-FAR, FAR), directions=directions, **faces)


def shared(draft: Draft) -> None:
    """A box of known size in an unknown place, or two shelves of one height."""
    states = draft.point_mass()
    draft.path_cost(states)
    if draft.chance(0.5):
        truth = draft.boxes(1, 2)
        wide, high = (truth[0, 1] - truth[0, 0]).tolist()
        sides = {"x_max": f"x_min + {wide}", "y_max": f"y_min + {high}"}
        draft.union("obstacles", "keep_out", states, truth, every_box=sides)
    else:
        truth = draft.boxes(2, 2)
        truth[:, 1, 1] = truth[:, 1, 1].max()
        shelves = {"left": {"y_max": "height"}, "right": {"y_max": "height"}}
        draft.union("obstacles", "keep_out", states, truth, boxes=shelves, parameters={"height": [-SPAN, SPAN]})


def priors(draft: Draft) -> None:
    """Priors on the sides and on the weights: polytopes, or unions of them."""
    states, truth, ratio = draft.point_mass(), draft.boxes(1, 2), draft.number(0.5, 2)
    draft.cost = [
        {"squared_step": [state], "name": f"w_{state}", "weight": draft.weight(value, False)}
        for state, value in zip(states, (1.0, ratio), strict=True)
    ]

    def prior(expression: str, value: float) -> object:
        low, high = draft.around(value, 0.4)
        holds, other = [f"{low} <= {expression} <= {high}"], [f"{expression} >= {high + 0.5}"]
        return holds if draft.chance(0.5) else {"any_of": [other, holds][:: 1 if draft.chance(0.5) else -1]}

    draft.weight_prior = prior("w_y - w_x", ratio - 1)
    width = prior("crate.x_max - crate.x_min", float(truth[0, 1, 0] - truth[0, 0, 0]))
    draft.union("obstacles", "keep_out", states, truth, boxes={"crate": {}}, prior=width)


def inequality(draft: Draft) -> None:
    """The outside of an ellipse, or the underside of a wave."""
    draft.path_cost(draft.point_mass())
    if draft.chance(0.3):
        truth = {"a": draft.number(0.5, 2), "b": draft.number(-0.5, 0.5), "c": draft.number(-1, 1)}
        draft.inequality("wave", "y <= a*sin(x) + b*x + c", truth)
        return
    a, x, y, radius = draft.number(0.4, 3), draft.number(-1, 1), draft.number(-1, 1), draft.number(1.5, 3)
    truth = {"a": a, "b": -2 * x, "c": -2 * a * y, "d": x**2 + a * y**2 - radius**2}
    prior = {"prior": [f"a + b <= {a - 2 * x + draft.number(0.01, 1)}"]} if draft.chance(0.3) else {}
    draft.inequality("ellipse", "x**2 + a*y**2 + b*x + c*y + d >= 0", truth, **prior)


def inequalities(draft: Draft) -> None:
    """A union of unsafe half-planes that share a parameter, sometimes with an obstacle between them."""
    states = draft.point_mass()
    draft.path_cost(states)
    draft.cost.append(draft.pull(states, 10))
    truth = {"a": draft.number(-0.6, 0.6), "b": draft.number(2, 4), "c": draft.number(-4, -2), "d": draft.number(2, 4)}
    draft.inequality("walls", ["y <= a*x + b", "y >= c", "x <= d - a*y"], truth)
    if draft.chance(0.4):
        draft.obstacles(states, 0.7 * draft.boxes(1, 2))


def equality(draft: Draft) -> None:
    """Motion on a curved table, which is to be learned, or is known and has an obstacle on it."""
    states = draft.point_mass(3)
    draft.path_cost(states)
    a, b, c = draft.number(-0.1, 0.1), draft.number(-0.4, 0.4), draft.number(-1, 1)
    known = draft.chance(0.3)
    if known:
        draft.known = [f"z == {a}*x**2 + {b}*y + {c}"]
    else:
        draft.inequality("table", "z == a*x**2 + b*y + c", {"a": a, "b": b, "c": c})
    if known or draft.chance(0.4):
        draft.obstacles(states[:2], draft.boxes(1, 2))

    def on_the_table(count: int) -> Floats:
        x, y = draft.random.uniform(-5, 5, (2, count))
        return np.column_stack([x, y, a * x**2 + b * y + c])

    draft.draw_ends = on_the_table


def free_goal(draft: Draft) -> None:
    states = draft.point_mass()
    draft.path_cost(states)
    draft.cost.append(draft.pull(states, 3))
    draft.options["goal"] = "free" if draft.chance(0.6) else ["x"]
    draft.obstacles(states, draft.boxes(draft.count(1, 2), 2))


def tasks(draft: Draft) -> None:
    """Costs, known constraints and goals that differ between demonstrations."""
    states = draft.point_mass()
    draft.cost = [{"squared_step": states, "name": "length", "weight": draft.weight(1.0, draft.chance(0.5))}]
    length = {"squared_step": states, "weight": "length"}
    drawn = {"cost": [length, draft.pull(states, 4)], "goal": "free"}
    smooth = {"squared_step": states, "power": 4, "weight": draft.weight(draft.number(0.1, 1), draft.chance(0.5))}
    draft.options["tasks"] = [drawn, {"cost": [length, smooth], "known": [f"step(y) <= {draft.number(0.7, 1.2)}"]}]
    draft.obstacles(states, draft.boxes(draft.count(1, 2), 2))


def dynamics(draft: Draft) -> None:
    """A pushed puck, with drag or a wind that changes in time, and limits on the push."""
    drag = f" - {draft.number(0, 0.1)}*vx*sqrt(1 + vx**2 + vy**2)" if draft.chance(0.4) else ""
    wind = f" + {draft.number(0, 0.3)}*sin(t)" if draft.chance(0.3) else ""
    draft.system = {
        "states": ["x", "y", "vx", "vy"],
        "controls": ["ax", "ay"],
        "dt": 0.5,
        "integrator": "rk4" if draft.chance(0.3) else "euler",
        "rates": {"x": "vx", "y": "vy", "vx": "ax" + drag, "vy": "ay" + wind},
    }
    draft.extent, draft.reach, draft.noise = [[-4, -4, -0.3, -0.3], [4, 4, 0.3, 0.3]], 7, 0.002
    draft.path_cost(["x", "y"])
    effort = draft.weight(draft.number(0.05, 0.5), draft.chance(0.5))
    draft.cost.append({"running": "ax**2 + ay**2", "weight": effort})
    draft.obstacles(["x", "y"], 0.8 * draft.boxes(1, 2))
    if draft.chance(0.7):
        draft.union("push", "keep_in", ["ax", "ay"], [draft.random.uniform(1, 1.6, (2, 2)) * [[-1], [1]]])
    else:
        draft.known = [f"ax**2 + ay**2 <= {draft.number(2, 3)}"]


def arm(draft: Draft) -> None:
    """Five joints of the arm, a few body points, one box, and limits on the cup's orientation."""
    joints = [f"joint_{number}" for number in (1, 2, 4, 5, 6)]
    draft.system = {"urdf": "iiwa.urdf", "locked": {"joint_3": 0, "joint_7": 0}}
    draft.extent, draft.rows, draft.noise = [[-1.1, 0, -2, -1, -1.2], [1.1, 1.2, -0.5, 1, 0.6]], 9, 0.002
    draft.cost = [{"squared_step": joints, "weight": draft.weight(1.0, draft.chance(0.7))}]
    points = [{"frame": "cup"}, {"frame": "link_6", "offset": [0.05, 0, 0]}, {"frame": "link_5"}][: draft.count(1, 3)]
    box = np.array([[0.5, -0.2, 0], [1.1, 0.2, 0.6]]) + draft.random.uniform(-0.08, 0.08, (2, 3))
    draft.union(
        "furniture",
        "keep_out",
        "xyz",
        [box],
        space={"body_points": points} if len(points) > 1 else {"position": "cup"},
        within={axis: [-1.5, 1.5] for axis in "xyz"},
        boxes={"crate": draft.some_sides("xyz", box, spread=0.2)},
        min_size=0.1,
    )
    if draft.chance(0.7):
        angles, limits = ("roll", "pitch", "yaw"), draft.random.uniform([0.2, 0.2, 0.9], [0.5, 0.5, 1.3], (2, 3))
        within = {angle: [-1.5, 1.5] for angle in angles}
        draft.union("upright", "keep_in", angles, [limits * [[-1], [1]]], space={"orientation": "cup"}, within=within)


def recorded(draft: Draft) -> None:
    """Samples of continuous shortest paths, in the plane or among pillars."""
    states = draft.point_mass(3 if draft.chance(0.25) else 2)
    if len(states) == 2:  # in space, unequal weights would change how the paths climb
        draft.path_cost(states)
    truth = draft.boxes(draft.count(1, 2), len(states))
    truth[:, :, 2:] = [[-5.5], [5.5]]
    draft.obstacles(states, truth)
    draft.options["sampling"] = "recorded"


_ALL = (boxes, awkward, step_limit, keep_in, corridors, polytopes, shared, priors, inequality, inequalities, equality)
RECIPES: dict[str, Callable[[Draft], None]] = {
    recipe.__name__: recipe for recipe in (*_ALL, free_goal, tasks, dynamics, arm, recorded)
}
