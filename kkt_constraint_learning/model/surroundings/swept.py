"""The volume that the arm has swept, which is free if the takes touched nothing. docs/body.md has the proof."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Ints
from ...errors import InputError
from ...problem.constraints.surroundings import Surroundings
from ...problem.robot.body import Arrays, Body
from ...recordings.demonstration import Demonstration
from . import _surroundings
from .floor import check_take, floors, lowest_heights
from .grid import Grid
from .native import NOT_SWEPT, arm_of, in_shares
from .takes import anchors, take_states

__all__ = ["NAMES", "Swept", "sweep", "take_states"]

NAMES = (
    "swept_grid",
    "swept_codes",
    "swept_offsets",
    "swept_anchors",
    "swept_floors",
    "swept_lowest",
    "swept_takes",
    "self_pairs",
)
MAX_NODES = 24_000_000  # of the grid; a larger cell gets a coarser one, on which fewer states are safe
_PITCH = 0.8  # tolerances between the grid's nodes
_LEAST_PITCH = 0.006  # m: time and memory grow with its inverse cube
_QUANTA = 16  # steps of a node's value to a pitch; values then reach eight pitches deep
_POSE_SPACING = 1.25  # pitches that a part moves before it is drawn again
_NEAR_MISS = 0.003  # m: parts whose covers came this close in a take are not tested against each other


@dataclass(frozen=True, eq=False)
class Swept:
    """Made by `sweep`. `arrays` holds those of `NAMES`; `notes` tells the user what was decided for them."""

    arrays: Arrays
    notes: tuple[str, ...] = ()

    def grid(self) -> Grid:
        """An upper bound on the signed distance from each voxel's centre to the swept volume, in metres.

        It is only known within the tolerance; farther voxels hold the tolerance plus a pitch.
        """
        x, y, z, pitch, _, _, _, quantum, tolerance = self.arrays["swept_grid"]
        codes = self.arrays["swept_codes"]
        values = np.where(codes == NOT_SWEPT, np.float32(tolerance + pitch), codes * np.float32(quantum))
        return Grid(np.array([x, y, z]) - pitch / 2, float(pitch), values)


def sweep(
    body: Body,
    takes: Sequence[Demonstration],
    constraint: Surroundings,
    previous: Swept | None = None,
    progress: Callable[[float], None] | None = None,
) -> Swept:
    """The volume that `takes` swept. `progress` is told the share that is done, from 0 to 1.

    `previous` is extended if it was made with the same body and constraint, from some of the same takes. Raises
    InputError for a take that goes through the floor or beyond a joint's travel, and if the arm never moves.
    """
    tolerance, keys = constraint.tolerance, _keys(body, takes, constraint)
    known = {row.tobytes() for row in previous.arrays["swept_takes"]} if previous else set()
    old = previous.arrays if previous and known and known <= set(keys) else None
    new = [take for take, key in zip(takes, keys, strict=True) if old is None or key not in known]
    lowest = np.full(len(body.names), np.inf) if old is None else old["swept_lowest"]
    paths = []
    for take in new:
        heights = lowest_heights(body, take.states)
        check_take(body, take, heights, constraint)
        paths.append(anchors(body, take, tolerance))
        seen = [heights[rows] for rows in take.observed()] + [lowest_heights(body, paths[-1][:, :-1])]
        lowest = np.vstack([lowest, *seen]).min(axis=0)
    rows = np.vstack([np.zeros((0, body.arrays["part_levers"].shape[1] + 1)), *paths])
    every = rows if old is None else np.vstack([old["swept_anchors"], rows])
    if not len(every) or (body.arrays["part_levers"] @ np.ptp(every[:, :-1], axis=0)).max() < 1e-3:
        raise InputError(
            f"{constraint.name}: no link moves by even a millimetre in the takes; record while the arm moves, "
            "and check `system.joints`"
        )
    pitch, first, shape = _lattice(body, rows, tolerance, old)
    if old is not None and pitch != old["swept_grid"][3]:
        return sweep(body, takes, constraint, None, progress)
    codes, offsets = np.full(shape, NOT_SWEPT, np.int8), np.zeros((3, *shape), np.int8)
    if old is not None:
        start = np.rint(old["swept_grid"][:3] / pitch).astype(int) - first
        x, y, z = map(slice, start, start + old["swept_codes"].shape)
        codes[x, y, z], offsets[:, x, y, z] = old["swept_codes"], old["swept_offsets"]
    pairs = _distant_pairs(body) if old is None else old["self_pairs"].tolist()
    arm, quantum = arm_of(body), pitch / _QUANTA
    for index, path in enumerate(paths):
        if progress:
            progress(index / len(paths))
        canvas = (codes, offsets, codes.shape, first.tolist(), (0, 0, 0), pitch, quantum)
        in_shares(partial(_surroundings.draw, arm, path, *canvas, tolerance, _POSE_SPACING * pitch))
        some = np.ascontiguousarray(np.vstack([path[::8, :-1], path[-1:, :-1]]))
        pairs = [pair for pair in pairs if not _surroundings.ever_touch(arm, some, pair, _NEAR_MISS)]
    heights, notes = floors(body, lowest, constraint)
    if pitch > max(_PITCH * tolerance, _LEAST_PITCH):
        notes.append(
            f"{constraint.name}: the takes span so much that the swept volume's grid is {1000 * pitch:.0f} mm; "
            "fewer states are safe than with a finer one."
        )
    arrays = {
        "swept_grid": np.array([*(first * pitch), pitch, *shape, quantum, tolerance]),
        "swept_codes": codes,
        "swept_offsets": offsets,
        "swept_anchors": every,
        "swept_floors": heights,
        "swept_lowest": lowest,
        "swept_takes": np.frombuffer(b"".join(keys), np.uint8).reshape(len(keys), -1),
        "self_pairs": np.array(pairs, np.int32).reshape(-1, 2),
    }
    return Swept(arrays, tuple(notes))


def _keys(body: Body, takes: Sequence[Demonstration], constraint: Surroundings) -> list[bytes]:
    """For each take, a digest of all that its share of the swept volume depends on."""
    common = hashlib.sha256(repr((float(constraint.tolerance), constraint.floor)).encode())
    for name in sorted(body.arrays):
        common.update(body.arrays[name].tobytes())
    keys = []
    for take in takes:
        digest = common.copy()
        for values in (take.states, () if take.times is None else take.times, take.gaps):
            digest.update(np.append(np.size(values), values).astype(float).tobytes())
        keys.append(digest.digest()[:16])
    return keys


def _lattice(body: Body, rows: Floats, tolerance: float, old: Arrays | None) -> tuple[float, Ints, Ints]:
    """The pitch, first node and shape of a grid round the arm in all the rows. Nodes are at multiples of the pitch."""
    pitch, corners = max(_PITCH * tolerance, _LEAST_PITCH), []
    if len(rows):
        poses = body.poses(rows[:: 1 + len(rows) // 5000, :-1])
        for part in np.flatnonzero(body.moving).tolist():
            hull = body.rows("hull", part)
            middle, half = (hull.max(axis=0) + hull.min(axis=0)) / 2, np.ptp(hull, axis=0) / 2
            centres = poses[:, part, :, :3] @ middle + poses[:, part, :, 3]
            extents = abs(poses[:, part, :, :3]) @ half + tolerance + 2 * pitch
            corners += [(centres - extents).min(axis=0), (centres + extents).max(axis=0)]
    if old is not None:
        x, y, z, pitch, *shape = old["swept_grid"][:7].tolist()
        corners += [np.array([x, y, z]) + pitch * np.array(index) for index in (0.5, np.array(shape) - 1.5)]
    while True:
        first, last = np.floor(np.min(corners, axis=0) / pitch), np.ceil(np.max(corners, axis=0) / pitch)
        if (size := np.maximum(last - first + 1, 4)).prod() <= MAX_NODES:
            return pitch, first.astype(np.int64), size.astype(np.int64)
        pitch *= 1.25


def _distant_pairs(body: Body) -> list[tuple[int, int]]:
    """Each two parts of which neither is mounted on the other."""
    joints: NDArray[np.int32] = body.arrays["part_joint"]
    mounts = []
    for joint in joints:
        mount = body.arrays["joint_parent"][joint] if joint >= 0 else -1
        while mount >= 0 and mount not in joints:
            mount = body.arrays["joint_parent"][mount]
        mounts.append(mount)
    return [(one, other) for one, other in combinations(range(len(joints)), 2) if mounts[other] != joints[one]]
