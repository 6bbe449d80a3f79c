"""A scene from its opening camera, drawn with Matplotlib for the PNG."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...arrays import Floats
from .scene import ASPECT, FIELD_OF_VIEW, LIGHT, Dots, Label, Lines, Mesh, Scene, Shape

_PIXEL = 1 / 400  # of half the picture's height
_LONGEST_SIDE = 0.12  # of the scene. Polygons are sorted by their middles, which misplaces long ones.


def draw_scene(figure: Figure, scene: Scene) -> None:
    """Paints every triangle and piece of line from the farthest to the nearest."""
    axes = figure.add_axes((0, 0.05, 1, 0.95), xlim=(-ASPECT, ASPECT), ylim=(-1, 1), aspect="equal")
    axes.set_axis_off()
    layers = [layer for layer in scene.layers if layer.visible]
    shapes = [*(shape for layer in layers for shape in layer.shapes), *scene.posed()]
    painter = _Painter(scene)
    triangles, colours = map(np.concatenate, zip(*(painter.triangles(shape) for shape in shapes), strict=True))
    opaque = colours[:, 3] == 1
    # A clear surface that lies on an opaque one is painted after it. An opaque triangle's outline closes its seams.
    order = np.argsort(triangles[..., 2].mean(axis=1) + ~opaque * painter.longest / 2)
    polygons, colours, seams = list(triangles[order, :, :2]), colours[order], 0.3 * opaque[order]
    axes.add_collection(PolyCollection(polygons, fc=colours, ec=colours, lw=seams))
    for shape in shapes:
        painter.annotate(axes, shape)
    handles = [Patch(fc=layer.colour, label=layer.name) for layer in layers if layer.name != "axes"]
    figure.legend(handles=handles, loc="lower center", ncols=min(len(handles), 8) or 1, frameon=False, fontsize=8)


class _Painter:
    def __init__(self, scene: Scene) -> None:
        self._position, self._axes = scene.camera()
        self._bottom = scene.limits[0, 2]
        self.longest = _LONGEST_SIDE * np.ptp(scene.limits, axis=0).max()

    def triangles(self, shape: Shape) -> tuple[Floats, Floats]:
        """Their projected corners (n, 3, 3), and colours (n, 4)."""
        if isinstance(shape, Mesh):
            return self._of_mesh(shape)
        if not isinstance(shape, Lines) or not len(shape.segments):
            return np.zeros((0, 3, 3)), np.zeros((0, 4))
        pieces = 1 + int(np.linalg.norm(np.diff(shape.segments, axis=1), axis=2).mean() * 4 / self.longest)
        points = self._projected(np.linspace(shape.segments[:, 0], shape.segments[:, 1], min(pieces, 40) + 1))
        first, last = points[:-1].reshape(-1, 3), points[1:].reshape(-1, 3)
        across = np.cross(last - first, [0, 0, 1])
        across *= shape.width * _PIXEL / 2 / np.linalg.norm(across, axis=1, keepdims=True).clip(1e-12)
        halves = [(first - across, first + across, last + across), (first - across, last + across, last - across)]
        triangles = np.concatenate([np.stack(half, axis=1) for half in halves])
        return triangles, np.tile([*to_rgb(shape.colour), 1], (len(triangles), 1))

    def annotate(self, axes: Axes, shape: Shape) -> None:
        if isinstance(shape, Dots):
            axes.plot(*self._projected(shape.points)[:, :2].T, "o", color=shape.colour, ms=3)
        elif isinstance(shape, Label):
            x, y, _ = self._projected(shape.position)
            backing = None if shape.minor else {"fc": "white", "ec": "none", "alpha": 0.8, "pad": 1.5}
            axes.text(x, y, shape.text, ha="center", va="center", size=7 if shape.minor else 9, bbox=backing)

    def _of_mesh(self, mesh: Mesh) -> tuple[Floats, Floats]:
        corners = _split(mesh.vertices[mesh.faces], self.longest)
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        facing = np.sign(((self._position - corners[:, 0]) * normals).sum(axis=1, keepdims=True))
        normals *= facing / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
        light = 0.62 + 0.38 * (normals @ self._axes.T @ LIGHT).clip(0, 1)
        colours = np.column_stack([np.outer(light, to_rgb(mesh.colour)), np.full(len(light), mesh.opacity)])
        shown = (facing[:, 0] > 0) | (mesh.opacity == 1)
        projected = self._projected(corners[shown])
        if (mesh.vertices[:, 2] <= self._bottom).all():  # the floor, on which all else is painted
            projected[..., 2] = -np.inf
        return projected, colours[shown]

    def _projected(self, points: Floats) -> Floats:
        """Across and up the picture, and toward the camera."""
        seen = (points - self._position) @ self._axes.T
        seen[..., :2] /= (-seen[..., 2:]).clip(1e-9) * np.tan(FIELD_OF_VIEW / 2)
        return np.asarray(seen)


def _split(triangles: Floats, longest: float) -> Floats:
    """The same surface, with every side that is too long halved until none is."""
    done = []
    while len(triangles):
        sides = np.linalg.norm(np.roll(triangles, -1, axis=1) - triangles, axis=2)
        long = sides.max(axis=1) > longest
        done.append(triangles[~long])
        order = (sides[long].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(triangles[long], order[..., None], axis=1).transpose(1, 0, 2)
        triangles = np.concatenate([np.stack([a, (a + b) / 2, c], axis=1), np.stack([(a + b) / 2, b, c], axis=1)])
    return np.concatenate([np.zeros((0, 3, 3)), *done])
