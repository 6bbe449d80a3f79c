"""Reads a URDF or xacro file through Pinocchio into plain data. Kinematics needs no mesh."""

import logging
import math
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from .description import read_description
from .kinematics import Frame, Joint, Robot, tidy

log = logging.getLogger(__name__)

FREE_TRAVEL = 100.0  # metres each way for a planar or floating joint, which has no limits of its own


def load_robot(path: Path, xacro_arguments: Mapping[str, Any] | None = None) -> Robot:
    import pinocchio

    root = read_description(path, xacro_arguments or {})
    _check_tree(root, path)
    for element in root.findall("joint"):
        if _lacks_axis(element, path):
            _hold_at_zero(element, path)
        if element.get("type") in ("planar", "floating"):
            _split_joint(element, root, path)
    skeleton = _skeleton(root, path)
    try:
        model = pinocchio.buildModelFromXML(skeleton)
    except (ValueError, RuntimeError) as error:
        raise InputError(f"{path}: not a valid URDF ({error}); correct what urdfdom has printed above") from None
    elements = {element.get("name", ""): element for element in root.findall("joint")}
    data, joints = model.createData(), []
    for index in range(1, model.njoints):
        name, moving = model.names[index], model.joints[index]
        kind = elements[name].get("type", "")
        twist = pinocchio.computeJointJacobian(model, data, pinocchio.neutral(model), index).reshape(6, -1)
        limits = [float(bound[moving.idx_q]) for bound in (model.lowerPositionLimit, model.upperPositionLimit)]
        driver, multiplier, offset = _driver(name, elements, path)
        joints.append(
            Joint(
                name=name,
                parent=model.parents[index] - 1,
                placement=tidy(model.jointPlacements[index].homogeneous[:3]),
                kind=kind,
                axis=tidy(twist[:3, moving.idx_v] if kind == "prismatic" else twist[3:, moving.idx_v]),
                limits=None if kind == "continuous" else limits,
                driver=driver,
                multiplier=0.0 if _lacks_axis(elements[name], path) else multiplier,
                offset=offset,
            )
        )
    links = [frame for frame in model.frames if frame.type == pinocchio.FrameType.BODY]
    frames = {
        frame.name: Frame(joint=_joint_of(frame) - 1, placement=tidy(frame.placement.homogeneous[:3]))
        for frame in [*list(model.frames)[1:], *links]  # a link wins over a joint of the same name
    }
    return Robot(root=links[0].name, joints=joints, frames=frames, urdf=tostring(root, encoding="unicode"))


def _joint_of(frame: Any) -> int:
    return int(frame.parentJoint if hasattr(frame, "parentJoint") else frame.parent)  # the latter in Pinocchio 2


def _end(joint: Element, end: str) -> str:
    element = joint.find(end)
    return "" if element is None else element.get("link", "")


def _check_tree(root: Element, path: Path) -> None:
    """urdfdom refuses these too, but tells only the terminal why."""
    links, joints = [link.get("name", "") for link in root.findall("link")], root.findall("joint")
    known, children = set(links), [_end(joint, "child") for joint in joints]
    faults = [] if links else ["it has no link; if it only defines macros, give the file that uses them"]
    for kind, names in (("link", links), ("joint", [joint.get("name", "") for joint in joints])):
        faults += [f"two {kind}s are named {name!r}; rename one" for name, count in Counter(names).items() if count > 1]
    for joint in joints:
        name, kind = joint.get("name", ""), joint.get("type", "")
        for end in ("parent", "child"):
            if _end(joint, end) not in known:
                faults.append(f"the {end} of joint {name}, {_end(joint, end)!r}, is no link; correct it")
        if kind not in ("fixed", "revolute", "continuous", "prismatic", "planar", "floating"):
            faults.append(f"joint {name} has the unknown type {kind!r}; correct it")
        if kind in ("revolute", "prismatic") and joint.find("limit") is None:
            faults.append(f"joint {name} has no <limit>; add one")
    faults += [f"{name} is the child of two joints; cut the loop" for name, n in Counter(children).items() if n > 1]
    if len(roots := sorted(known - set(children))) > 1:
        faults.append(f"no joint leads to {' or '.join(roots[:5])}; join all links into one tree")
    if faults:
        raise InputError(f"{path}: not a valid URDF: {faults[0]}")


def _numbers(joint: Element, tag: str, key: str, default: str, path: Path) -> Floats:
    element = joint.find(tag)
    text = default if element is None else element.get(key, default)
    try:
        values = np.array(text.split(), dtype=float)
    except ValueError:
        values = np.array([])
    if len(values) != len(default.split()) or not np.isfinite(values).all():
        raise InputError(
            f"{path}: not a valid URDF: joint {joint.get('name')} has <{tag} {key}={text[:60]!r}>; "
            f"write it like {default!r}"
        )
    return values


def _written(values: Any) -> str:
    return " ".join(repr(float(value)) for value in values)


def _skeleton(root: Element, path: Path) -> str:
    """Only what kinematics needs, so that a fault in a material or an inertia does not matter."""
    robot = Element("robot", name="robot")
    for link in root.findall("link"):
        SubElement(robot, "link", name=link.get("name", ""))
    for joint in root.findall("joint"):
        name, kind = joint.get("name", ""), joint.get("type", "")
        bare = SubElement(robot, "joint", name=name, type=kind)
        for end in ("parent", "child"):
            SubElement(bare, end, link=_end(joint, end))
        origin = {key: _written(_numbers(joint, "origin", key, "0 0 0", path)) for key in ("xyz", "rpy")}
        SubElement(bare, "origin", origin)
        if kind != "fixed":
            SubElement(bare, "axis", xyz=_written(_axis(joint, path)))
        if kind in ("revolute", "prismatic"):
            limits = {key: _written(_numbers(joint, "limit", key, "0", path)) for key in ("lower", "upper")}
            SubElement(bare, "limit", limits, effort="1", velocity="1")
    return tostring(robot, encoding="unicode")


def _axis(joint: Element, path: Path) -> Floats:
    axis = _numbers(joint, "axis", "xyz", "1 0 0", path)
    return axis / math.hypot(*axis) if axis.any() else np.array([0.0, 0.0, 1.0])


def _lacks_axis(joint: Element, path: Path) -> bool:
    needs_one = joint.get("type") in ("revolute", "continuous", "prismatic")
    return needs_one and not _numbers(joint, "axis", "xyz", "1 0 0", path).any()


def _hold_at_zero(joint: Element, path: Path) -> None:
    """A joint with no axis gets no range. Were it made fixed, a take in which it moves would pass unnoticed."""
    name = joint.get("name")
    log.warning("%s: the axis of %s is zero, so it is held at 0; if it moves, give it an axis", path, name)
    if joint.get("type") == "continuous":
        joint.set("type", "revolute")
    for element in (*joint.findall("limit"), *joint.findall("mimic")):
        joint.remove(element)
    SubElement(joint, "limit", lower="0", upper="0", effort="1", velocity="1")


def _split_joint(joint: Element, root: Element, path: Path) -> None:
    """Replace a planar or floating joint by a chain of joints with one value each: NAME/x, NAME/y and so on."""
    name, (x, y, z) = joint.get("name", ""), np.eye(3)
    slides, turns = {"x": x, "y": y, "z": z}, {"yaw": z, "pitch": y, "roll": x}
    if joint.get("type") == "planar":
        normal = z if joint.find("axis") is None else _axis(joint, path)
        across = np.cross(normal, x if abs(normal[0]) < 0.9 else y)
        across /= np.linalg.norm(across)
        slides, turns = {"x": np.cross(across, normal), "y": across}, {"theta": normal}
    root.remove(joint)
    parent, origin = _end(joint, "parent"), joint.findall("origin")
    for part, axis in (slides | turns).items():
        child = _end(joint, "child") if part == [*turns][-1] else f"{name}/{part}_link"
        if child != _end(joint, "child"):
            SubElement(root, "link", name=child)
        step = SubElement(root, "joint", name=f"{name}/{part}", type="prismatic" if part in slides else "continuous")
        step.extend([Element("parent", link=parent), Element("child", link=child), *origin])
        SubElement(step, "axis", xyz=_written(axis))
        if part in slides:
            SubElement(step, "limit", lower=f"{-FREE_TRAVEL}", upper=f"{FREE_TRAVEL}", effort="1", velocity="1")
        parent, origin = child, []


def _driver(name: str, elements: Mapping[str, Element], path: Path) -> tuple[str, float, float]:
    """Follows mimic tags to the joint that really moves. A joint whose tag leads nowhere moves by itself."""
    driver, multiplier, offset = name, 1.0, 0.0
    for _ in elements:
        mimic = elements[driver].find("mimic")
        leader = "" if mimic is None else mimic.get("joint", "")
        if leader not in elements or elements[leader].get("type") == "fixed":
            if mimic is not None and driver == name:
                log.warning(
                    "%s: %s mimics %r, which is no moving joint, so it is a joint of its own", path, name, leader
                )
            return driver, multiplier, offset
        offset += multiplier * float(_numbers(elements[driver], "mimic", "offset", "0", path)[0])
        multiplier *= float(_numbers(elements[driver], "mimic", "multiplier", "1", path)[0])
        driver = leader
    log.warning("%s: the mimic tags of %s go round in a circle, so it is a joint of its own", path, name)
    return name, 1.0, 0.0
