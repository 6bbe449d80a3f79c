"""Parts of ROS messages, as plain dictionaries with the messages' own field names."""

import re
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np

from ...arrays import Floats

Fields = dict[str, Any]
_BOX = 1  # shape_msgs/SolidPrimitive


def vector(values: Sequence[float] | Floats) -> Fields:
    """x, y and z; and w, given four values."""
    return dict(zip("xyzw", map(float, values), strict=False))


def pose(position: Sequence[float] | Floats = (0, 0, 0)) -> Fields:
    return {"position": vector(position), "orientation": vector((0, 0, 0, 1))}


def primitives(boxes: Floats) -> Fields:
    return {
        "primitives": [{"type": _BOX, "dimensions": np.ptp(box, axis=0).tolist()} for box in boxes],
        "primitive_poses": [pose(box.mean(axis=0)) for box in boxes],
    }


def filled(message: Any, fields: Fields) -> Any:
    """Sets a ROS message's fields, and returns it."""
    for name, value in fields.items():
        if isinstance(value, dict):
            filled(getattr(message, name), value)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            package, kind = re.findall(r"(\w+)/(\w+)", message.get_fields_and_field_types()[name])[0]
            item = getattr(import_module(f"{package}.msg"), kind)
            setattr(message, name, [filled(item(), each) for each in value])
        else:
            setattr(message, name, value)
    return message
