"""Reads a URDF or xacro file through Pinocchio into plain data. Kinematics needs no mesh."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ...errors import InputError
from ...files import read_text
from .kinematics import Frame, Joint, Robot, tidy
from .packages import find_package

MAX_URDF_BYTES = 16 * 2**20


def load_robot(path: Path, xacro_arguments: Mapping[str, Any] | None = None) -> Robot:
    import pinocchio

    text = read_text(path, MAX_URDF_BYTES)
    if "<xacro:" in text or "${" in text or "$(" in text:  # Pinocchio would drop the macros without a word
        text = _expand_xacro(path, xacro_arguments or {})
    try:
        root = ElementTree.fromstring(text.lstrip())
        text = ElementTree.tostring(root, encoding="unicode")
        model = pinocchio.buildModelFromXML(text)
    except (ElementTree.ParseError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: not a valid URDF ({error}); check it with check_urdf") from None
    elements = {element.get("name", ""): element for element in root.findall("joint")}
    data, joints = model.createData(), []
    for index in range(1, model.njoints):
        name, moving = model.names[index], model.joints[index]
        kind = elements[name].get("type", "")
        if moving.nv != 1:
            raise InputError(f"{path}: joint {name} is {kind}; replace it by prismatic and revolute joints")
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
                multiplier=multiplier,
                offset=offset,
            )
        )
    links = [frame for frame in model.frames if frame.type == pinocchio.FrameType.BODY]
    frames = {
        frame.name: Frame(joint=frame.parentJoint - 1, placement=tidy(frame.placement.homogeneous[:3]))
        for frame in [*list(model.frames)[1:], *links]  # a link wins over a joint of the same name
    }
    return Robot(root=links[0].name, joints=joints, frames=frames, urdf=text)


def _driver(name: str, elements: Mapping[str, ElementTree.Element], path: Path) -> tuple[str, float, float]:
    """Follows mimic tags to the joint that really moves."""
    driver, multiplier, offset = name, 1.0, 0.0
    for _ in elements:
        if driver not in elements or elements[driver].get("type") == "fixed":
            break
        mimic = elements[driver].find("mimic")
        if mimic is None:
            return driver, multiplier, offset
        offset += multiplier * float(mimic.get("offset", 0))
        multiplier *= float(mimic.get("multiplier", 1))
        driver = mimic.get("joint", "")
    raise InputError(f"{path}: joint {name} mimics {driver!r}, which is no moving joint; correct its mimic tag")


def _expand_xacro(path: Path, arguments: Mapping[str, Any]) -> str:
    import xacro
    import xacro.substitution_args

    def find(package: str) -> str:
        if folder := find_package(package, path):
            return str(folder)
        raise LookupError(f"package {package} is not found: source its workspace")

    # xacro's own lookup needs a ROS install.
    original, xacro.substitution_args._eval_find = xacro.substitution_args._eval_find, find
    try:
        mappings = {key: str(value).lower() if isinstance(value, bool) else value for key, value in arguments.items()}
        return str(xacro.process_file(str(path), mappings=mappings).toxml())
    except Exception as error:  # a macro can fail with any exception
        raise InputError(f"{path}: xacro failed ({error}); correct it, or set system.xacro_arguments") from None
    finally:
        xacro.substitution_args._eval_find = original
