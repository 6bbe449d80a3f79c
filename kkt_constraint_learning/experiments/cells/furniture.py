"""Kinds of furniture, each with the spots at which the tool works. Lengths are in metres, and angles in radians."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .world import Thing

DOWN = np.array([0, 0, -1.0])
BOARD = 0.02  # half the thickness of a board, and the least radius of a pole
SPOTS = 300  # drawn at a time; those out of reach or too near a thing are dropped later


class Spots(NamedTuple):
    """Positions of the tool (n, 3), and the directions in which it points there."""

    positions: np.ndarray
    pointings: np.ndarray


class Furniture(NamedTuple):
    """The things, and any spots inside or beside them that tasks visit as well as the open table."""

    things: list[Thing]
    spots: Callable[[], Spots] | None = None  # draws new ones each time


def _turned(
    angle: float | np.ndarray, x: float | np.ndarray, y: float | np.ndarray, z: float | np.ndarray
) -> np.ndarray:
    cos, sin = np.cos(angle), np.sin(angle)
    return np.stack(np.broadcast_arrays(cos * x - sin * y, sin * x + cos * y, z), axis=-1)


def _thing(shape: str, centre: np.ndarray, half: list[float], yaw: float = 0.0) -> Thing:
    return Thing(shape=shape, yaw=float(yaw), half=[float(each) for each in half], centre=centre.tolist())


def _board(angle: float, low: tuple[float, float, float], high: tuple[float, float, float]) -> Thing:
    """The box between two corners, in a frame turned about the arm's base."""
    half = (np.subtract(high, low) / 2).round(9)
    return _thing("box", _turned(angle, *(low + half)), list(half), angle)


def _carton(random: Generator, angle: float, kind: int | np.integer) -> Thing:
    """A box, a turned box or a cylinder that stands on the table."""
    half = [*random.uniform(0.05, 0.09, 2), random.uniform(0.09, 0.2)]
    centre = _turned(angle, random.uniform(0.45, 0.62), 0, half[2])
    if kind == 2:
        return _thing("cylinder", centre, [half[0], half[0], half[2]])
    return _thing("box", centre, half, random.uniform(0.3, 1.2) * kind)


def _lamp(random: Generator) -> Thing:
    centre = _turned(random.uniform(-1.2, 1.2), random.uniform(0.55, 0.7), 0, random.uniform(0.82, 0.92))
    return _thing("cylinder", centre, [0.08, 0.08, 0.25])


def _pillar(random: Generator) -> Thing:
    """No task comes near it, so no take shows it."""
    angle = random.choice([-1, 1]) * random.uniform(2.3, 2.7)
    return _thing("box", _turned(angle, random.uniform(0.5, 0.65), 0, 0.6), [0.05, 0.05, 0.6])


def _spots(random: Generator, angle: float, low: tuple[float, ...], high: tuple[float, ...]) -> Spots:
    return Spots(_turned(angle, *random.uniform(low, high, (SPOTS, 3)).T), np.tile(DOWN, (SPOTS, 1)))


def open_table(random: Generator) -> Spots:
    """Spots just above the table, in front of the arm and to both sides."""
    angles, radii, heights = random.uniform((-1.6, 0.33, 0.06), (1.6, 0.68, 0.2), (SPOTS, 3)).T
    return Spots(_turned(angles, radii, 0, heights), np.tile(DOWN, (SPOTS, 1)))


def cartons(random: Generator) -> Furniture:
    """A box, a turned box and a cylinder on the table, a lamp over it, and a pillar behind."""
    angles = np.array([-0.95, 0, 0.95]) + random.uniform(-0.15, 0.15, 3)
    standing = [_carton(random, angle, kind) for angle, kind in zip(angles, random.permutation(3), strict=True)]
    return Furniture([*standing, _lamp(random), _pillar(random)])


def shelves(random: Generator) -> Furniture:
    """Two compartments, one over the other, that the tool enters from the front, and a carton to one side."""
    side = random.choice([-1, 1])
    angle, front, width = side * random.uniform(0.3, 1.0), random.uniform(0.54, 0.62), random.uniform(0.26, 0.34)
    back, heights = front + 0.3, random.uniform(0.04, 0.1) + random.uniform(0.32, 0.37) * np.arange(3)
    top = heights[-1] + 2 * BOARD
    things = [_board(angle, (front, -width, z), (back, width, z + 2 * BOARD)) for z in heights]
    things += [_board(angle, (front, y, 0), (back, y + 2 * BOARD, top)) for y in (-width - 2 * BOARD, width)]
    things.append(_board(angle, (back, -width - 2 * BOARD, 0), (back + 2 * BOARD, width + 2 * BOARD, top)))
    things += [_carton(random, angle - side * random.uniform(1.1, 1.4), random.integers(3)), _pillar(random)]

    def inside() -> Spots:
        spots = _spots(random, angle, (front + 0.05, 0.1 - width, heights[0]), (front + 0.18, width - 0.1, heights[2]))
        dips = random.uniform(0.05, 0.4, SPOTS)
        return Spots(spots.positions, _turned(angle, np.cos(dips), 0, -np.sin(dips)))

    return Furniture(things, inside)


def poles(random: Generator) -> Furniture:
    """Five poles 4 to 6 cm thick. One is too tall to pass over."""
    things = []
    for index, angle in zip(random.permutation(5), np.linspace(-1.2, 1.2, 5), strict=True):
        radius = random.uniform(BOARD, 0.03)
        height, distance = random.uniform((0.2, 0.4), (0.45, 0.65)) if index else (1.1, random.uniform(0.56, 0.66))
        centre = _turned(angle + random.uniform(-0.15, 0.15), distance, 0, height / 2)
        things.append(_thing("cylinder", centre, [radius, radius, height / 2]))
    return Furniture([*things, _pillar(random)])


def open_bin(random: Generator) -> Furniture:
    """A bin that the tool enters from above, a carton beside it, and a lamp."""
    side = random.choice([-1, 1])
    angle, near, width = side * random.uniform(0.1, 0.9), random.uniform(0.3, 0.36), random.uniform(0.19, 0.25)
    far, height, wall = near + random.uniform(0.32, 0.4), random.uniform(0.15, 0.25), 2 * BOARD
    things = [_board(angle, (x, -width - wall, 0), (x + wall, width + wall, height)) for x in (near - wall, far)]
    things += [_board(angle, (near, y, 0), (far, y + wall, height)) for y in (-width - wall, width)]
    things += [_carton(random, angle - side * random.uniform(1.2, 1.5), random.integers(3))]
    inside = partial(
        _spots, random, angle, (near + 0.06, 0.06 - width, 0.05), (far - 0.06, width - 0.06, height - 0.06)
    )
    return Furniture([*things, _lamp(random), _pillar(random)], inside)


def near_wall(random: Generator) -> Furniture:
    """A wall well within reach, with work along its foot, a low partition that juts from it, and a carton."""
    side = random.choice([-1, 1])
    angle, face = side * random.uniform(0.2, 1.3), random.uniform(0.48, 0.6)
    y, height = random.uniform(-0.15, 0.1), random.uniform(0.2, 0.35)
    things = [
        _board(angle, (face, -1.0, 0), (face + 0.1, 1.0, 1.3)),
        _board(angle, (face - random.uniform(0.15, 0.22), y, 0), (face, y + 2 * BOARD, height)),
        _carton(random, angle - side * random.uniform(1.3, 1.6), random.integers(3)),
    ]
    return Furniture(things, partial(_spots, random, angle, (face - 0.18, -0.5, 0.06), (face - 0.07, 0.5, 0.3)))


FURNITURE: dict[str, Callable[[Generator], Furniture]] = {
    "cartons": cartons,
    "shelves": shelves,
    "poles": poles,
    "bin": open_bin,
    "wall": near_wall,
}
