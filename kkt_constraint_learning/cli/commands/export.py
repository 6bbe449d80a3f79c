"""Write a model's volumes, its MoveIt files, or a copy attached to a robot.

Formats: volumes (JSON lists of proved safe and unsafe boxes), scene (MoveIt collision boxes), constraints (MoveIt path
constraints, as YAML), model (a tracker's model moved onto a frame of a robot).
"""

from __future__ import annotations

import argparse
import logging
import sys
from typing import TYPE_CHECKING

from ...errors import InputError
from .plan import numbers

if TYPE_CHECKING:
    from ...model.model import Model

log = logging.getLogger(__name__)

_OPTIONS = {
    "volumes": ("constraint", "around", "max_boxes"),
    "scene": ("max_boxes", "max_risk"),
    "constraints": ("max_boxes",),
    "model": ("urdf", "frame", "xyz", "rpy", "joints"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL")
    parser.add_argument("--format", required=True, choices=list(_OPTIONS))
    parser.add_argument("-o", "--output", metavar="FILE", help="default: standard output")
    parser.add_argument("--max-boxes", type=int, metavar="N", help="for each constraint; default 256, or 1000 volumes")
    parser.add_argument("--max-risk", type=float, metavar="R", help="for a scene of the surroundings; default 0")
    volumes = parser.add_argument_group("volumes")
    volumes.add_argument("--constraint", metavar="NAME", help="only this one, in its own coordinates")
    volumes.add_argument("--around", type=numbers, metavar="V,V,...", help="only the largest box around this point")
    attached = parser.add_argument_group("model")
    attached.add_argument("--urdf", metavar="FILE", help="the robot")
    attached.add_argument("--frame", metavar="FRAME", help="the frame that carries the tracked pose")
    attached.add_argument("--xyz", type=numbers, metavar="X,Y,Z", help="the tracked pose's position in that frame")
    attached.add_argument("--rpy", type=numbers, metavar="R,P,Y", help="its orientation in that frame")
    attached.add_argument("--joints", metavar="NAME,NAME,...", help="the new states; default: every moving joint")


def run(arguments: argparse.Namespace) -> int:
    from ...files import write_atomically
    from ...model.model import load_model

    for name in (name for names in _OPTIONS.values() for name in names):
        if getattr(arguments, name) is not None and name not in _OPTIONS[arguments.format]:
            raise InputError(f"--{name.replace('_', '-')} does not apply to --format {arguments.format}; remove it")
    model = load_model(arguments.model)
    text = {"volumes": _volumes, "model": _attached}.get(arguments.format, _for_moveit)(model, arguments)
    if arguments.output:
        write_atomically(arguments.output, text)
    else:
        sys.stdout.write(text)
    print(f"guarantee: {model.guarantee}; `kkt show` lists its assumptions", file=sys.stderr)
    return 0


def _volumes(model: Model, arguments: argparse.Namespace) -> str:
    from ...planning.moveit.box_lists import covers_as_json, volume_as_json

    if arguments.around is not None:
        return volume_as_json(model, arguments.around, arguments.constraint)
    text = covers_as_json(model, arguments.constraint, 1000 if arguments.max_boxes is None else arguments.max_boxes)
    if model.problem.surroundings:
        log.warning("not enforced by this file: %s", model.problem.surroundings.name)
    return text


def _attached(model: Model, arguments: argparse.Namespace) -> str:
    if not arguments.urdf or not arguments.frame:
        raise InputError("--format model needs the robot and where the tracker sits; add --urdf FILE and --frame FRAME")
    xyz, rpy = arguments.xyz or (0, 0, 0), arguments.rpy or (0, 0, 0)
    joints = arguments.joints.split(",") if arguments.joints else None
    return model.attach(arguments.urdf, arguments.frame, xyz, rpy, joints).to_json()


def _for_moveit(model: Model, arguments: argparse.Namespace) -> str:
    from ...planning.moveit import CollisionScene, collision_scene, path_constraints

    limits = {name: value for name in _OPTIONS[arguments.format] if (value := getattr(arguments, name)) is not None}
    exported = collision_scene(model, **limits) if arguments.format == "scene" else path_constraints(model, **limits)
    if isinstance(exported, CollisionScene) and not exported.objects:
        raise InputError(f"a scene does not apply to this model. {'. '.join(exported.omitted)}")
    for omitted in exported.omitted:
        log.warning("not enforced by this file: %s", omitted)
    for note in exported.notes:
        log.warning("%s", note)
    return exported.text()
