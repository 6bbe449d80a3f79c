"""Writes a MoveIt configuration package for a URDF, much as the Setup Assistant would."""

import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.etree import ElementTree

import yaml

from ...problem.robot.packages import find_mesh

PACKAGE, GROUP = "arm_moveit_config", "arm"
# Nothing is executed, but Humble's move_group crashes unless one is named.
CONTROLLER_MANAGER = "moveit_simple_controller_manager/MoveItSimpleControllerManager"
ACCELERATION = 5.0  # rad/s², which a URDF does not state; between a UR's and a Panda's


def write_package(prefix: Path, urdf: Path, joints: Sequence[str], touching: Iterable[Sequence[str]] = ()) -> Path:
    """Install the package under an ament `prefix`, and return its folder of configuration files.

    Collisions are disabled between links with at most one moving joint between them, and the pairs in `touching`.
    """
    share = prefix / "share" / PACKAGE
    (share / "config").mkdir(parents=True)
    index = prefix / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    (index / PACKAGE).touch()
    robot = ElementTree.parse(urdf).getroot()
    for link in robot.findall("link"):
        for visual in link.findall("visual"):
            link.remove(visual)
    for mesh in robot.iter("mesh"):
        mesh.set("filename", f"file://{find_mesh(mesh.attrib['filename'], urdf)}")
    limits = {name: {"has_acceleration_limits": True, "max_acceleration": ACCELERATION} for name in joints}
    cartesian = {"max_trans_vel": 0.5, "max_trans_acc": 1.0, "max_trans_dec": -1.0, "max_rot_vel": 1.0}
    files = {
        "arm.urdf": ElementTree.tostring(robot, encoding="unicode"),
        "arm.srdf": _srdf(robot, joints, touching),
        "kinematics.yaml": yaml.dump({GROUP: {"kinematics_solver": "kdl_kinematics_plugin/KDLKinematicsPlugin"}}),
        "joint_limits.yaml": yaml.dump({"joint_limits": limits}),
        "moveit_controllers.yaml": yaml.dump({"moveit_controller_manager": CONTROLLER_MANAGER}),
        "pilz_cartesian_limits.yaml": yaml.dump({"cartesian_limits": cartesian}),
    }
    for name, text in files.items():
        (share / "config" / name).write_text(text)
    return share / "config"


def _srdf(robot: ElementTree.Element, joints: Sequence[str], touching: Iterable[Sequence[str]]) -> str:
    above = {joint.findall("child")[0].attrib["link"]: joint for joint in robot.findall("joint")}

    def moved_by(link: str) -> set[str]:
        if link not in above:
            return set()
        joint = above[link]
        return moved_by(joint.findall("parent")[0].attrib["link"]) | ({joint.attrib["name"]} & set(joints))

    srdf = ElementTree.Element("robot", name=robot.attrib["name"])
    group = ElementTree.SubElement(srdf, "group", name=GROUP)
    for name in joints:
        ElementTree.SubElement(group, "joint", name=name)
    links = [link.attrib["name"] for link in robot.findall("link") if link.find("collision") is not None]
    near = [(a, b) for a, b in itertools.combinations(links, 2) if len(moved_by(a) ^ moved_by(b)) <= 1]
    for first, second in [*near, *touching]:
        ElementTree.SubElement(srdf, "disable_collisions", link1=first, link2=second, reason="Adjacent")
    return ElementTree.tostring(srdf, encoding="unicode")
