"""A scene as a page of viser's, and the data with which page.js moves the robot in it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from threading import Lock
from typing import Any

import numpy as np
import rich
import viser
from matplotlib.colors import to_rgb
from scipy.spatial.transform import Rotation

from ...arrays import Floats
from ..pictures import palette
from ..summary import risk_text
from .scene import FIELD_OF_VIEW, LIGHT, Dots, Label, Lines, Mesh, Motion, Scene, Shape, polylines

_ONE_AT_A_TIME = Lock()


def viewer_data(scene: Scene) -> dict[str, Any]:
    """Plain JSON. page.js addresses the nodes /layers/N, /parts/N and /paths/N."""
    reasons = list(dict.fromkeys(reason for motion in scene.motions for reason in motion.reasons))
    numbers = {reason: number for number, reason in enumerate(reasons)}
    return {"viewer": _page(scene), "reasons": reasons, "motions": [_rows(each, numbers) for each in scene.motions]}


def _rows(motion: Motion, reasons: dict[str, int]) -> dict[str, Any]:
    return {
        "labels": list(motion.labels),
        "poses": _placements(motion.poses).round(4).tolist(),
        "verdicts": [str(each) for each in motion.verdicts],
        "risks": None if motion.risks is None else [risk_text(each) for each in motion.risks],
        "reasons": [reasons[each] for each in motion.reasons],
    }


def _placements(poses: Floats) -> Floats:
    """(..., 3, 4) -> (..., 7): x, y, z and the quaternion w, x, y, z."""
    turns = Rotation.from_matrix(poses[..., :3].reshape(-1, 3, 3)).as_quat()[:, [3, 0, 1, 2]]
    return np.concatenate([poses[..., 3], turns.reshape(*poses.shape[:-2], 4)], axis=-1)


@contextmanager
def _server() -> Iterator[viser.ViserServer]:
    """viser builds a scene only in a running server. By default that listens on every interface, and prints."""
    console = rich.get_console()
    with _ONE_AT_A_TIME, ExitStack() as stack:
        stack.callback(setattr, console, "quiet", console.quiet)
        console.quiet = True
        server = viser.ViserServer(host="127.0.0.1", port=0, verbose=False)
        stack.callback(server.stop)
        yield server


def _page(scene: Scene) -> str:
    size = float(np.ptp(scene.limits, axis=0).max())
    with _server() as server:
        nodes = server.scene
        # Plain lights show a shape better than viser's photograph of a room, and draw faster with no graphics card.
        nodes.configure_default_lights(enabled=False)
        nodes.configure_environment_map(None)
        position, axes = scene.camera()
        nodes.add_light_ambient("/lights/ambient", intensity=1.6)
        nodes.add_light_directional("/lights/key", intensity=3.0, position=tuple(size * LIGHT @ axes))
        nodes.add_light_directional("/lights/back", intensity=0.8, position=tuple(-size * axes[2]))
        for index, layer in enumerate(scene.layers):
            nodes.add_frame(f"/layers/{index}", show_axes=False, visible=layer.visible)
            for number, shape in enumerate(layer.shapes):
                _add(nodes, f"/layers/{index}/{number}", shape, size)
        for index, part in enumerate(scene.parts):
            placement = _placements(scene.motions[0].poses[0, index])
            nodes.add_frame(f"/parts/{index}", show_axes=False, position=placement[:3], wxyz=placement[3:])
            _add(nodes, f"/parts/{index}/mesh", part, size)
        for index, motion in enumerate(scene.motions):
            nodes.add_frame(f"/paths/{index}", show_axes=False, visible=index == 0)
            _add(nodes, f"/paths/{index}/line", polylines([motion.path], palette.CHOSEN, 4), size)
        camera = server.initial_camera
        camera.position, camera.fov = position, FIELD_OF_VIEW
        camera.look_at = position - axes[2] * (axes[2] @ (position - scene.limits.mean(axis=0)))
        return server.get_scene_serializer().as_html()


def _add(nodes: viser.SceneApi, name: str, shape: Shape, size: float) -> None:
    if isinstance(shape, Label):
        scale = 0.75 if shape.minor else 1.0
        nodes.add_label(name, shape.text, position=shape.position, anchor="center-center", font_screen_scale=scale)
        return
    colour = (255 * np.array(to_rgb(shape.colour))).round().astype(np.uint8)
    if isinstance(shape, Mesh) and len(shape.faces):
        nodes.add_mesh_simple(
            name,
            shape.vertices,
            shape.faces,
            color=colour,
            opacity=shape.opacity if shape.opacity < 1 else None,
            flat_shading=not shape.smooth,
            side="front" if shape.opacity < 1 else "double",  # a robot's meshes often have faces that look inward
            cast_shadow=False,
            receive_shadow=False,
        )
    elif isinstance(shape, Lines) and len(shape.segments):
        nodes.add_line_segments(name, shape.segments, colour, thickness=shape.width, thickness_units="screen")
    elif isinstance(shape, Dots) and len(shape.points):
        nodes.add_point_cloud(
            name, shape.points, colour, point_size=size / 90, point_shape="circle", precision="float32"
        )
