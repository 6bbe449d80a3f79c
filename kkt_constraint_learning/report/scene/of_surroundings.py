"""The scene of a model's surroundings: the robot, its floor, the swept volume and the likely things."""

from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter

from ...arrays import Floats
from ..cell_view import CellView
from ..pictures import palette
from ..summary import percent
from ..things import hand_path
from .axes import axes_layer
from .contours import contour
from .paths import path_layers
from .robot import Arm, Rows, motions_of
from .scene import Label, Layer, Lines, Mesh, Scene, Shape, box_mesh, corners, edges

_PITCH = 0.015  # m, of the drawn surfaces
_MOST_CELLS = 130  # along the longest side
_BLUR = 0.6  # in cells: enough to take the steps off the voxels
# A risk, and the opacity of the surface round what exceeds it. The lower one also wraps all that is far from the takes,
# and would hide the rest, so it starts switched off.
_SOLIDS = ((0.5, 1.0), (0.1, 0.3))
_SHORTCUT_ROWS = 40


def surroundings_scene(cell: CellView) -> Scene:
    body, limits = cell.body, cell.limits
    pitch = max(_PITCH, float(np.ptp(limits, axis=0).max()) / _MOST_CELLS)
    centres = np.meshgrid(*(np.arange(low + pitch / 2, high, pitch) for low, high in limits.T), indexing="ij")
    distances, risks = (gaussian_filter(each, _BLUR) for each in cell.sample(np.stack(centres, axis=-1)))
    swept = Mesh(*contour(distances, limits[0], pitch), palette.SAFE_SOLID, 0.22, smooth=True)
    layers = [Layer("swept space", palette.SAFE_SOLID, [swept])]
    for level, opacity in _SOLIDS:
        vertices, faces = contour(level - risks, limits[0], pitch)
        solid = Mesh(vertices, faces, palette.of_risk(level), opacity, smooth=True)
        layers += [Layer(f"risk over {level:g}", solid.colour, [solid], visible=opacity == 1)] * bool(len(solid.faces))
    layers += [Layer("likely things", palette.of_risk(0.1), _things(cell))] * bool(cell.things)
    layers += path_layers(cell.paths, cell.outliers, cell.plan, cell.suggestions)
    if cell.constraint.floor is not None:
        below = corners(limits)[::2] - [0, 0, 0.002]  # so that the grid shows on it
        layers.append(Layer("floor", palette.FLOOR, [Mesh(below, np.array([[0, 2, 3], [0, 3, 1]]), palette.FLOOR)]))
    azimuth = _azimuth(cell)
    layers.append(axes_layer(limits, [f"{axis} (m)" for axis in "xyz"], azimuth))
    parts = [Mesh(vertices, faces, palette.ROBOT) for vertices, faces in map(body.mesh, range(len(body.names)))]
    motions = motions_of(cell.contents, Arm(parts, body.poses, partial(hand_path, body)), _shortcuts(cell))
    caption = (
        "The robot is drawn with the collision geometry that is checked, and paths follow its hand. "
        "A chosen motion is green. "
        "A thing is darker where it is likelier. Empty space is not safe: only the swept space is."
    )
    return Scene(layers, caption, parts, motions, azimuth)


def _things(cell: CellView) -> list[Shape]:
    shapes: list[Shape] = []
    for thing in cell.things:
        top = np.append(thing.box[:, :2].mean(axis=0), thing.box[1, 2] + 0.04)
        colour = palette.of_risk(thing.probability)
        shapes += [box_mesh(thing.box, colour, 0.45), Lines(edges(thing.box), colour, 1.5)]
        shapes.append(Label(f"{thing.name} ({percent(thing.probability)})", top))
    return shapes


def _shortcuts(cell: CellView) -> list[Rows]:
    """For each thing, the straight motion of a take that went round it. It shows what the model refuses."""
    found: list[Rows] = []
    for thing in cell.things:
        takes = [cell.model.problem.demonstrations[index] for index in thing.takes]
        for take in takes[:1]:
            states: Floats = np.linspace(take.states[0], take.states[-1], _SHORTCUT_ROWS + 1)
            labels = [f"{row / _SHORTCUT_ROWS:.0%} of the way" for row in range(len(states))]
            found.append((f"the shortcut that {take.name} did not take ({thing.name})", labels, states))
    return found


def _azimuth(cell: CellView) -> float:
    """The camera looks back at the robot from where its hand works, and a little from one side."""
    x, y, _ = np.nanmean(np.vstack([[1e-6, 0, 0], *cell.paths]), axis=0)
    return float(np.round(np.arctan2(y, x) / (np.pi / 2)) * np.pi / 2 - 0.6)
