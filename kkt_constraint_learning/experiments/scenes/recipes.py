"""One recipe for each kind of random scene. Each fills in a builder."""

from collections.abc import Callable

import numpy as np

from ...arrays import Floats
from ...problem.constraints.boxes import FAR
from .builder import SPAN, SceneBuilder


def boxes(builder: SceneBuilder) -> None:
    states = builder.point_mass(3 if builder.chance(0.3) else 2)
    builder.path_cost(states)
    builder.obstacles(states, builder.boxes(builder.count(1, 5 - len(states)), len(states)))


def awkward(builder: SceneBuilder) -> None:
    """Boxes that touch, overlap, line up, nest, coincide, or are very thin."""
    states = builder.point_mass()
    builder.path_cost(states)
    first, second = pair = builder.boxes(2, 2)
    size = second[1] - second[0]
    match builder.count(0, 5):
        case 0:
            second[:] = np.array([first[1, 0], first[0, 1] + builder.number(-1, 1)]) + np.array([0 * size, size])
        case 1:
            second[:] = first + np.array([builder.number(0.3, 3), 0])
        case 2:
            second[:] = first + builder.random.uniform(-1, 1, 2)
        case 3:
            second[:] = first + builder.count(0, 1) * np.array([[0.2], [-0.2]])
        case 4:
            second[:] = first[1] + np.array([0 * size, size])
        case _:
            # Rows pass a thin wall unless they run along it.
            first[1, 1], builder.rows = first[0, 1] + builder.number(0.005, 0.1), 20
            builder.draw_ends = lambda count: first[0] + builder.random.uniform([-3, -0.2], [5, 0.2], (count, 2))
    builder.obstacles(states, pair)


def step_limit(builder: SceneBuilder) -> None:
    """Obstacles, with a limit on each step that is known or is to be learned."""
    states, limit = builder.point_mass(), builder.number(0.8, 1.2)
    builder.path_cost(states)
    builder.obstacles(states, builder.boxes(builder.count(1, 2), 2))
    builder.reach, squared = 0.75 * limit**0.5 * (builder.rows - 1), "step(x)**2 + step(y)**2"
    if builder.chance(0.5):
        builder.known = [f"{squared} <= {limit}"]
    else:
        builder.inequality("speed", f"{squared} <= limit", {"limit": limit})


def keep_in(builder: SceneBuilder) -> None:
    states = builder.point_mass(builder.count(2, 3))
    builder.path_cost(states)
    builder.cost.append(builder.pull(states, 9))
    builder.union("room", "keep_in", states, 1.3 * builder.boxes(1, len(states)))


def corridors(builder: SceneBuilder) -> None:
    """A safe set that is a union of boxes."""
    states = builder.point_mass()
    builder.path_cost(states)
    x, y, wide, high = builder.number(-4, 2), builder.number(-4, 2), builder.number(1, 2), builder.number(1, 2)
    union = [
        [(builder.number(-5, x), y), (builder.number(4, 5), y + high)],
        [(x, builder.number(-5, y)), (x + wide, 4.5)],
    ]
    if builder.chance(0.4):
        builder.cost.append(builder.pull(states, 6))
    builder.union("corridors", "keep_in", states, union, boxes="auto" if builder.chance(0.3) else 2)


def polytopes(builder: SceneBuilder) -> None:
    """Turned boxes, or triangles."""
    states, turn, turned = builder.point_mass(), builder.number(0.1, 1.4), builder.chance(0.5)
    builder.path_cost(states)
    angles = turn + (np.array([0, np.pi / 2]) if turned else np.arange(3) * 2 * np.pi / 3)
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    names = list("abc"[: len(normals)])
    truth = np.tile(np.array([[-np.inf], [np.inf]]), (builder.count(1, 2), 1, 2 + len(names)))
    for each in truth:
        offsets = normals @ builder.random.uniform(-2, 2, 2)
        each[1, 2:] = offsets + builder.random.uniform(0.6, 1.6, len(names))
        if turned:
            each[0, 2:] = offsets - builder.random.uniform(0.6, 1.6, len(names))
    faces = {} if turned else {"every_box": {"faces": [f"{name}_max" for name in names]}}
    directions = dict(zip(names, normals.tolist(), strict=True))
    builder.union("obstacles", "keep_out", states, truth.clip(-FAR, FAR), directions=directions, **faces)


def shared(builder: SceneBuilder) -> None:
    """A box of known size in an unknown place, or two shelves of one height."""
    states = builder.point_mass()
    builder.path_cost(states)
    if builder.chance(0.5):
        truth = builder.boxes(1, 2)
        wide, high = (truth[0, 1] - truth[0, 0]).tolist()
        sides = {"x_max": f"x_min + {wide}", "y_max": f"y_min + {high}"}
        builder.union("obstacles", "keep_out", states, truth, every_box=sides)
    else:
        truth = builder.boxes(2, 2)
        truth[:, 1, 1] = truth[:, 1, 1].max()
        shelves = {"left": {"y_max": "height"}, "right": {"y_max": "height"}}
        builder.union("obstacles", "keep_out", states, truth, boxes=shelves, parameters={"height": [-SPAN, SPAN]})


def priors(builder: SceneBuilder) -> None:
    """Priors on the sides and on the weights: polytopes, or unions of them."""
    states, truth, ratio = builder.point_mass(), builder.boxes(1, 2), builder.number(0.5, 2)
    builder.cost = [
        {"squared_step": [state], "name": f"w_{state}", "weight": builder.weight(value, False)}
        for state, value in zip(states, (1.0, ratio), strict=True)
    ]

    def prior(expression: str, value: float) -> object:
        low, high = builder.around(value, 0.4)
        holds, other = [f"{low} <= {expression} <= {high}"], [f"{expression} >= {high + 0.5}"]
        return holds if builder.chance(0.5) else {"any_of": [other, holds][:: 1 if builder.chance(0.5) else -1]}

    builder.weight_prior = prior("w_y - w_x", ratio - 1)
    width = prior("crate.x_max - crate.x_min", float(truth[0, 1, 0] - truth[0, 0, 0]))
    builder.union("obstacles", "keep_out", states, truth, boxes={"crate": {}}, prior=width)


def inequality(builder: SceneBuilder) -> None:
    """The outside of an ellipse, or the underside of a wave."""
    builder.path_cost(builder.point_mass())
    if builder.chance(0.3):
        truth = {"a": builder.number(0.5, 2), "b": builder.number(-0.5, 0.5), "c": builder.number(-1, 1)}
        builder.inequality("wave", "y <= a*sin(x) + b*x + c", truth)
        return
    a, x, y, radius = builder.number(0.4, 3), builder.number(-1, 1), builder.number(-1, 1), builder.number(1.5, 3)
    truth = {"a": a, "b": -2 * x, "c": -2 * a * y, "d": x**2 + a * y**2 - radius**2}
    prior = {"prior": [f"a + b <= {a - 2 * x + builder.number(0.01, 1)}"]} if builder.chance(0.3) else {}
    builder.inequality("ellipse", "x**2 + a*y**2 + b*x + c*y + d >= 0", truth, **prior)


def inequalities(builder: SceneBuilder) -> None:
    """A union of unsafe half-planes that share a parameter, sometimes with an obstacle between them."""
    states = builder.point_mass()
    builder.path_cost(states)
    builder.cost.append(builder.pull(states, 10))
    truth = {
        "a": builder.number(-0.6, 0.6),
        "b": builder.number(2, 4),
        "c": builder.number(-4, -2),
        "d": builder.number(2, 4),
    }
    builder.inequality("walls", ["y <= a*x + b", "y >= c", "x <= d - a*y"], truth)
    if builder.chance(0.4):
        builder.obstacles(states, 0.7 * builder.boxes(1, 2))


def equality(builder: SceneBuilder) -> None:
    """Motion on a curved table, which is to be learned, or is known and has an obstacle on it."""
    states = builder.point_mass(3)
    builder.path_cost(states)
    a, b, c = builder.number(-0.1, 0.1), builder.number(-0.4, 0.4), builder.number(-1, 1)
    known = builder.chance(0.3)
    if known:
        builder.known = [f"z == {a}*x**2 + {b}*y + {c}"]
    else:
        builder.inequality("table", "z == a*x**2 + b*y + c", {"a": a, "b": b, "c": c})
    if known or builder.chance(0.4):
        builder.obstacles(states[:2], builder.boxes(1, 2))

    def on_the_table(count: int) -> Floats:
        x, y = builder.random.uniform(-5, 5, (2, count))
        return np.column_stack([x, y, a * x**2 + b * y + c])

    builder.draw_ends = on_the_table


def free_goal(builder: SceneBuilder) -> None:
    states = builder.point_mass()
    builder.path_cost(states)
    builder.cost.append(builder.pull(states, 3))
    builder.options["goal"] = "free" if builder.chance(0.6) else ["x"]
    builder.obstacles(states, builder.boxes(builder.count(1, 2), 2))


def tasks(builder: SceneBuilder) -> None:
    """Costs, known constraints and goals that differ between demonstrations."""
    states = builder.point_mass()
    builder.cost = [{"squared_step": states, "name": "length", "weight": builder.weight(1.0, builder.chance(0.5))}]
    length = {"squared_step": states, "weight": "length"}
    drawn = {"cost": [length, builder.pull(states, 4)], "goal": "free"}
    smooth = {"squared_step": states, "power": 4, "weight": builder.weight(builder.number(0.1, 1), builder.chance(0.5))}
    builder.options["tasks"] = [drawn, {"cost": [length, smooth], "known": [f"step(y) <= {builder.number(0.7, 1.2)}"]}]
    builder.obstacles(states, builder.boxes(builder.count(1, 2), 2))


def dynamics(builder: SceneBuilder) -> None:
    """A pushed puck, with drag or a wind that changes in time, and limits on the push."""
    drag = f" - {builder.number(0, 0.1)}*vx*sqrt(1 + vx**2 + vy**2)" if builder.chance(0.4) else ""
    wind = f" + {builder.number(0, 0.3)}*sin(t)" if builder.chance(0.3) else ""
    builder.system = {
        "states": ["x", "y", "vx", "vy"],
        "controls": ["ax", "ay"],
        "dt": 0.5,
        "integrator": "rk4" if builder.chance(0.3) else "euler",
        "rates": {"x": "vx", "y": "vy", "vx": "ax" + drag, "vy": "ay" + wind},
    }
    builder.extent, builder.reach, builder.noise = [[-4, -4, -0.3, -0.3], [4, 4, 0.3, 0.3]], 7, 0.002
    builder.path_cost(["x", "y"])
    effort = builder.weight(builder.number(0.05, 0.5), builder.chance(0.5))
    builder.cost.append({"running": "ax**2 + ay**2", "weight": effort})
    builder.obstacles(["x", "y"], 0.8 * builder.boxes(1, 2))
    if builder.chance(0.7):
        builder.union("push", "keep_in", ["ax", "ay"], [builder.random.uniform(1, 1.6, (2, 2)) * [[-1], [1]]])
    else:
        builder.known = [f"ax**2 + ay**2 <= {builder.number(2, 3)}"]


def arm(builder: SceneBuilder) -> None:
    """Five joints of the arm, a few body points, one box, and limits on the cup's orientation."""
    joints = [f"joint_{number}" for number in (1, 2, 4, 5, 6)]
    builder.system = {"urdf": "iiwa.urdf", "locked": {"joint_3": 0, "joint_7": 0}}
    builder.extent, builder.rows, builder.noise = [[-1.1, 0, -2, -1, -1.2], [1.1, 1.2, -0.5, 1, 0.6]], 9, 0.002
    builder.cost = [{"squared_step": joints, "weight": builder.weight(1.0, builder.chance(0.7))}]
    points = [{"frame": "cup"}, {"frame": "link_6", "offset": [0.05, 0, 0]}, {"frame": "link_5"}][: builder.count(1, 3)]
    box = np.array([[0.5, -0.2, 0], [1.1, 0.2, 0.6]]) + builder.random.uniform(-0.08, 0.08, (2, 3))
    builder.union(
        "furniture",
        "keep_out",
        "xyz",
        [box],
        space={"body_points": points} if len(points) > 1 else {"position": "cup"},
        within={axis: [-1.5, 1.5] for axis in "xyz"},
        boxes={"crate": builder.some_sides("xyz", box, spread=0.2)},
        min_size=0.1,
    )
    if builder.chance(0.7):
        angles, limits = ("roll", "pitch", "yaw"), builder.random.uniform([0.2, 0.2, 0.9], [0.5, 0.5, 1.3], (2, 3))
        within = {angle: [-1.5, 1.5] for angle in angles}
        builder.union("upright", "keep_in", angles, [limits * [[-1], [1]]], space={"orientation": "cup"}, within=within)


def recorded(builder: SceneBuilder) -> None:
    """Samples of continuous shortest paths, in the plane or among pillars."""
    states = builder.point_mass(3 if builder.chance(0.25) else 2)
    if len(states) == 2:  # in space, unequal weights would change how the paths climb
        builder.path_cost(states)
    truth = builder.boxes(builder.count(1, 2), len(states))
    truth[:, :, 2:] = [[-5.5], [5.5]]
    builder.obstacles(states, truth)
    builder.options["sampling"] = "recorded"


_ALL = (boxes, awkward, step_limit, keep_in, corridors, polytopes, shared, priors, inequality, inequalities, equality)
RECIPES: dict[str, Callable[[SceneBuilder], None]] = {
    recipe.__name__: recipe for recipe in (*_ALL, free_goal, tasks, dynamics, arm, recorded)
}
