"""Exact distances from a point to a moving robot, by Pinocchio and Coal. It shares no geometry with the product."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio as pin

from ...arrays import Floats
from ...problem.definition import Problem
from .arms import robots_folder

try:
    import coal
except ImportError:  # its name beside Pinocchio 2
    import hppfcl as coal  # type: ignore[import-untyped]

_DOT = 1e-6  # m: the radius of the sphere that stands for a point


class ExactArm:
    """A problem's collision shapes and attached cylinders."""

    def __init__(self, urdf: Path, problem: Problem) -> None:
        self._model = pin.buildModelFromUrdf(str(urdf))
        packages = [str(robots_folder().parents[1])]
        found = pin.buildGeomFromUrdf(self._model, str(urdf), pin.COLLISION, package_dirs=packages).geometryObjects
        self._shapes = [(each.parentJoint, each.placement.copy(), each.geometry) for each in found if each.parentJoint]
        self._shapes += [self._attached(spec) for spec in problem.document["system"].get("attached", ())]
        self._data, self._dot = self._model.createData(), coal.Sphere(_DOT)
        joints = problem.system.robot["joints"] if problem.system.robot else []
        self._drivers = [problem.system.states.index(joint["driver"]) for joint in joints]
        self._gains, self._offsets = np.array([(joint["multiplier"], joint["offset"]) for joint in joints]).T
        for _, _, geometry in self._shapes:
            geometry.computeLocalAABB()
        self._boxes = np.array([(each.aabb_local.min_, each.aabb_local.max_) for _, _, each in self._shapes])

    def _attached(self, spec: Mapping[str, Any]) -> tuple[int, Any, Any]:
        frame = self._model.frames[self._model.getFrameId(spec["frame"])]
        shift = pin.SE3(pin.rpy.rpyToMatrix(*spec["rpy"]), np.array(spec["xyz"]))
        joint = frame.parentJoint if hasattr(frame, "parentJoint") else frame.parent
        return joint, frame.placement * shift, coal.Cylinder(spec["cylinder"]["radius"], spec["cylinder"]["length"])

    def poses(self, states: Floats) -> Floats:
        """(n, states) -> (n, shapes, 4, 4)."""
        rest, placed = pin.neutral(self._model), []
        for state in states:
            values = self._gains * state[self._drivers] + self._offsets
            pin.forwardKinematics(self._model, self._data, pin.integrate(self._model, rest, values))
            placed.append([each.homogeneous for each in self._data.oMi])
        carriers = np.array(placed)[:, [joint for joint, _, _ in self._shapes]]
        return np.asarray(carriers @ np.array([placement.homogeneous for _, placement, _ in self._shapes]))

    def distance(self, poses: Floats, point: Floats) -> float:
        """From the point to the nearest shape in any of the poses; 0 inside one."""
        local = np.einsum("nsji,nsj->sni", poses[..., :3, :3], point - poses[..., :3, 3])
        bounds = np.linalg.norm(local - local.clip(self._boxes[:, :1], self._boxes[:, 1:]), axis=2)
        maybe_inside, best, request = bounds == 0, np.inf, coal.DistanceRequest()
        place = coal.Transform3s if hasattr(coal, "Transform3s") else coal.Transform3f
        while bounds.min() < best - 1e-5:
            shape, row = np.unravel_index(bounds.argmin(), bounds.shape)
            geometry, x = self._shapes[shape][2], local[shape, row]
            gap = coal.distance(geometry, place(), self._dot, place(np.eye(3), x), request, coal.DistanceResult())
            if gap <= 0 or (maybe_inside[shape, row] and gap > 0.002 and _encloses(geometry, x)):
                return 0.0
            # The same shape, seen from where the point is in other poses, cannot be much nearer.
            apart = np.linalg.norm(local[shape] - x, axis=1)
            best, bounds[shape] = min(best, gap), np.maximum(bounds[shape], gap - apart)
            maybe_inside[shape] &= apart > gap
        return float(best)


def _encloses(geometry: Any, point: Floats) -> bool:
    """By the winding number, since Coal takes a mesh for a surface. Its primitives are solid."""
    if not hasattr(geometry, "num_tris"):
        return False
    if id(geometry) not in _TRIANGLES:
        faces = [[geometry.tri_indices(i)[k] for k in range(3)] for i in range(geometry.num_tris)]
        _TRIANGLES[id(geometry)] = geometry, geometry.vertices()[faces].swapaxes(0, 1)
    rays = _TRIANGLES[id(geometry)][1] - point
    a, b, c = rays / np.linalg.norm(rays, axis=2, keepdims=True)
    angles = np.arctan2((a * np.cross(b, c)).sum(axis=1), 1 + (a * b + b * c + c * a).sum(axis=1))
    return bool(abs(angles.sum()) > np.pi)


_TRIANGLES: dict[int, tuple[Any, Floats]] = {}
