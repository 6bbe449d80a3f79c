"""Describes a cell to MuJoCo: the arm's links, inertias and servos, the table and the furniture."""

from collections.abc import Iterator
from functools import cache
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, QhullError

from ..cells.arms import Arm, dense_points
from ..cells.world import World

TIME_STEP = 0.002  # seconds
# For each N m that a joint can give, so that all joints are alike: their servos saturate at an error of 1/60 rad.
STIFFNESS, DAMPING, ARMATURE = 60.0, 2.5, 0.01
# MuJoCo collides the convex hull of a mesh, which would fill the crook of an elbow. So a mesh is halved until no
# point of it lies deeper than this inside the hull of its piece, or the piece is small. In metres.
CONCAVITY, SMALLEST_PIECE = 0.002, 0.05


def describe(world: World) -> str:
    """The MJCF text. Bodies are named after links, and the other geoms `table`, `box_0`, `cylinder_1` and so on."""
    arm, root = world.arm, Element("mujoco")
    SubElement(root, "compiler", angle="radian", balanceinertia="true")
    SubElement(root, "option", timestep=str(TIME_STEP), integrator="implicitfast")
    SubElement(SubElement(root, "visual"), "headlight", ambient="0.4 0.4 0.4", diffuse="0.4 0.4 0.4")
    SubElement(root, "statistic", center="0.2 0 0.35", extent="2.2")
    assets, servos, body = (SubElement(root, tag) for tag in ("asset", "actuator", "worldbody"))
    SubElement(assets, "texture", type="skybox", builtin="flat", rgb1="1 1 1", rgb2="1 1 1", width="8")
    SubElement(body, "light", pos="-1 1 3", dir="1 -1 -3", directional="true", diffuse="0.4 0.4 0.4")
    SubElement(body, "geom", name="table", type="plane", size="1.3 1.3 0.1", rgba="0.55 0.57 0.6 1")
    for name, thing in zip(thing_names(world), world.things, strict=True):
        size = thing["half"] if thing["shape"] == "box" else thing["half"][::2]
        placed = {"size": _text(size), "pos": _text(thing["centre"]), "euler": _text([0, 0, thing["yaw"]])}
        SubElement(body, "geom", placed, name=name, type=thing["shape"], rgba="0.76 0.56 0.33 1")
    for index, link in enumerate(arm.links):
        body = SubElement(body, "body", name=link, gravcomp="1")
        if index:
            _add_joint(body, servos, arm, index)
        for number, piece in enumerate(_pieces(arm)[index]):
            SubElement(assets, "mesh", name=f"{link}/{number}", vertex=_text(piece))
            SubElement(body, "geom", type="mesh", mesh=f"{link}/{number}", rgba="0.85 0.88 0.95 1")
    # MuJoCo skips a link and its parent by itself, but not where the parent is fixed to the world.
    SubElement(SubElement(root, "contact"), "exclude", body1=arm.links[0], body2=arm.links[1])
    return tostring(root, encoding="unicode")


def thing_names(world: World) -> list[str]:
    return [f"{thing['shape']}_{index}" for index, thing in enumerate(world.things)]


def _add_joint(body: Element, servos: Element, arm: Arm, index: int) -> None:
    name, effort = arm.names[index - 1], arm.model.effortLimit[index - 1]
    placement, inertia = arm.model.jointPlacements[index], arm.model.inertias[index]
    body.attrib.update(pos=_text(placement.translation), xyaxes=_text(placement.rotation.T[:2]))
    moments = inertia.inertia[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
    SubElement(body, "inertial", mass=_text(inertia.mass), pos=_text(inertia.lever), fullinertia=_text(moments))
    limits = _text([arm.low[index - 1], arm.high[index - 1]])
    SubElement(
        body, "joint", name=name, axis=_text(arm.axes[index - 1]), range=limits, armature=_text(ARMATURE * effort)
    )
    gains = {"kp": _text(STIFFNESS * effort), "kv": _text(DAMPING * effort)}
    SubElement(servos, "position", gains, joint=name, forcerange=_text([-effort, effort]))


@cache
def _pieces(arm: Arm) -> list[list[np.ndarray]]:
    return [[piece for mesh in meshes for piece in _convex_pieces(dense_points(mesh))] for meshes in arm.meshes]


def _convex_pieces(points: np.ndarray) -> Iterator[np.ndarray]:
    try:
        hull = ConvexHull(points)
    except QhullError:  # flat, so the pieces beside it hold its edges
        return
    sample, sizes = points[:: 1 + len(points) // 300], np.ptp(points, axis=0)
    depth = -(sample @ hull.equations[:, :3].T + hull.equations[:, 3]).max(axis=1).min()
    if depth < CONCAVITY or sizes.max() < SMALLEST_PIECE:
        if hull.volume > 1e-9:
            yield points[hull.vertices]
        return
    along = points[:, sizes.argmax()]
    beyond = along - (along.min() + along.max()) / 2
    yield from _convex_pieces(points[beyond < CONCAVITY])
    yield from _convex_pieces(points[beyond > -CONCAVITY])


def _text(numbers: ArrayLike) -> str:
    return " ".join(f"{number:.7g}" for number in np.ravel(numbers))
