"""Real arms from the example-robot-data wheel, as points on their collision surfaces.

This shares no code with the body that models use, so that it can judge that body.
"""

import sys
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio as pin
import trimesh

from ...errors import KktError, unknown_name

ARMS: dict[str, dict[str, Any]] = {
    "panda": {
        "urdf": "panda_description/urdf/panda.urdf",
        "tool": "panda_hand_tcp",
        "home": [0, 0, 0, -2, 0, 2, 0.8],
        "locked": {"panda_finger_joint1": 0.02},
    },
    "ur5": {
        "urdf": "ur_description/urdf/ur5_robot.urdf",
        "tool": "tool0",
        "home": [0, -1.4, 1.7, -1.87, -1.57, 0],
        "locked": {},
    },
    "xarm7": {
        "urdf": "xarm_description/urdf/xarm7.urdf",
        "tool": "link_eef",
        "home": [0, 0, 0, 1.2, 0, 1.2, 0],
        "locked": {},
    },
}
FINE, COARSE = 0.008, 0.035  # metres between surface points: for the truth, and for what a person watches
POINTING_LENGTH = 0.3  # metres of position error that weigh as much as a radian of pointing error
LIMIT_MARGIN = 0.1  # radians that people keep from a joint's limit


def robots_folder() -> Path:
    """The folder of example-robot-data's robots; raises `KktError` if that is not installed."""
    for entry in sys.path:
        if (folder := Path(entry, "cmeel.prefix/share/example-robot-data/robots")).is_dir():
            return folder
    raise KktError("the real arms are not installed: pip install example-robot-data")


class Surface:
    """Points in the frames of the joints that carry them, in patches that a sphere about one of their points bounds."""

    def __init__(self, clouds: list[np.ndarray], spacing: float, patch_size: float) -> None:
        patches: list[np.ndarray] = []
        joints: list[int] = []
        for joint, dense in enumerate(clouds):
            cloud = dense[np.unique(_voxels(dense, spacing), return_index=True)[1]]
            labels = _voxels(cloud - cloud.min(axis=0), patch_size)
            patches += [cloud[labels == label] for label in np.unique(labels)]
            joints += [joint] * (len(patches) - len(joints))
        self.points, self.joints = np.vstack(patches), np.array(joints)
        self.sizes = np.array([len(patch) for patch in patches])
        self.starts = self.sizes.cumsum() - self.sizes
        self.centres = np.array([p[np.linalg.norm(p - (p.min(0) + p.max(0)) / 2, axis=1).argmin()] for p in patches])
        self.radii = np.array([np.linalg.norm(p - c, axis=1).max() for p, c in zip(patches, self.centres, strict=True)])


def _voxels(points: np.ndarray, size: float) -> np.ndarray:
    return np.floor(points / size).astype(np.int64) @ [1 << 32, 1 << 16, 1]


class Arm:
    """A serial arm whose first `len(home)` joints, all revolute, move. Its fingers are held at `locked`."""

    def __init__(self, urdf: str, tool: str, home: list[float], locked: dict[str, float]) -> None:
        robots = robots_folder()
        self.urdf, self.tool, self.home, self.locked = robots / urdf, tool, np.array(home, float), locked
        full = pin.buildModelFromUrdf(str(self.urdf))
        shapes = pin.buildGeomFromUrdf(full, str(self.urdf), pin.COLLISION, package_dirs=[str(robots.parent.parent)])
        count, held = len(home), np.full(full.nq, max(locked.values(), default=0.0))
        model, shapes = pin.buildReducedModel(full, shapes, list(range(count + 1, full.njoints)), held)
        self.model, self.names = model, list(model.names)[1:]
        self.low, self.high = model.lowerPositionLimit, model.upperPositionLimit
        data = model.createData()
        self.axes = [pin.computeJointJacobian(model, data, self.home, j + 1)[3:, j].copy() for j in range(count)]
        self._joints = []
        for placement, axis in zip(list(model.jointPlacements)[1:], self.axes, strict=True):
            fixed, cross = placement.rotation.copy(), pin.skew(axis)
            self._joints.append((placement.translation.copy(), fixed, fixed @ cross, fixed @ cross @ cross, axis))
        self.tool_placement = model.frames[model.getFrameId(tool)].placement.homogeneous
        # For the base and then each joint: the first link that it carries, and all its collision meshes, in its frame.
        first = {each.parentJoint: model.frames[each.parentFrame].name for each in list(shapes.geometryObjects)[::-1]}
        self.links = [first[joint] for joint in range(count + 1)]
        self.root = next(frame.name for frame in model.frames if frame.type == pin.FrameType.BODY)
        self.meshes: list[list[trimesh.Trimesh]] = [[] for _ in range(count + 1)]
        for shape in shapes.geometryObjects:
            self.meshes[shape.parentJoint].append(_mesh(shape.geometry).apply_transform(shape.placement.homogeneous))
        clouds = [np.vstack([dense_points(mesh) for mesh in meshes]) for meshes in self.meshes[1:]]
        self.fine, self.coarse = Surface(clouds, FINE, 0.08), Surface(clouds, COARSE, 0.13)

    def frames(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For states (n, joints): each joint's rotations (joints, n, 3, 3), and origins and axes (joints, n, 3)."""
        shape = states.T.shape
        rotations, origins, axes = np.empty((*shape, 3, 3)), np.empty((*shape, 3)), np.empty((*shape, 3))
        sines, versines = np.sin(states.T)[..., None, None], 1 - np.cos(states.T)[..., None, None]
        rotation, origin = np.eye(3), np.zeros(3)
        for j, (offset, fixed, by_sine, by_versine, axis) in enumerate(self._joints):
            origins[j] = origin = origin + rotation @ offset
            rotations[j] = rotation = rotation @ (fixed + sines[j] * by_sine + versines[j] * by_versine)
            axes[j] = rotation @ axis
        return rotations, origins, axes

    def hand(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The tool's positions and pointing directions (n, 3), and the Jacobians of both (n, 3, joints)."""
        rotations, origins, axes = self.frames(states)
        position = origins[-1] + rotations[-1] @ self.tool_placement[:3, 3]
        pointing = rotations[-1] @ self.tool_placement[:3, 2]
        moves, turns = (np.cross(axes, lever).transpose(1, 2, 0) for lever in (position - origins, pointing))
        return position, pointing, moves, turns

    def reach(self, positions: np.ndarray, pointings: np.ndarray, guesses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """States near `guesses` that put the tool at `positions` along `pointings`, and which of them do."""
        states = guesses.copy()
        for _ in range(20):
            position, pointing, moves, turns = self.hand(states)
            error = np.hstack([positions - position, POINTING_LENGTH * (pointings - pointing)])
            reached = np.linalg.norm(error, axis=1) < 1e-3
            if reached.all():
                break
            jacobian = np.hstack([moves, POINTING_LENGTH * turns])
            damped = jacobian @ jacobian.transpose(0, 2, 1) + 1e-3 * np.eye(6)
            step = (np.linalg.solve(damped, error[..., None]) * jacobian).sum(axis=1)
            states[~reached] += step[~reached].clip(-0.3, 0.3)
        within = (self.low + LIMIT_MARGIN < states) & (states < self.high - LIMIT_MARGIN)
        return states, reached & within.all(axis=1)


def _mesh(geometry: Any) -> trimesh.Trimesh:
    if hasattr(geometry, "halfSide"):  # a box, of Coal or of HPP-FCL
        return trimesh.creation.box(2 * geometry.halfSide)
    triangles = map(geometry.tri_indices, range(geometry.num_tris))
    return trimesh.Trimesh(geometry.vertices(), [(each[0], each[1], each[2]) for each in triangles])


def dense_points(mesh: trimesh.Trimesh) -> np.ndarray:
    """The vertices, and points on the faces that are a few millimetres apart on a link."""
    return np.vstack([mesh.vertices, trimesh.sample.sample_surface(mesh, 20000, seed=0)[0]])


@cache
def load_arm(name: str) -> Arm:
    """The arm of this name in `ARMS`; raises `InputError` for another name."""
    if name not in ARMS:
        raise unknown_name("robot", name, ARMS)
    return Arm(**ARMS[name])
