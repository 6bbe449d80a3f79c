"""kernel/voxels.h says what each function does. Arrays are contiguous; x, y, z is the shape."""

from typing import Any

from numpy.typing import NDArray

_Shape = tuple[int, ...]
_Array = NDArray[Any]

def mark(shape: _Shape, grid: _Array, poses: _Array, bits: _Array, points: _Array, starts: _Array, /) -> int:
    """uint32 (x, y, z); float32 (states, parts, 3, 4); uint32 (states,); float32 (3, points); int32 (parts + 1,)."""

def sums(shape: _Shape, flags: _Array, sums: _Array, /) -> int:
    """bool (x, y, z); int32 (x + 1, y + 1, z + 1)."""

def place(
    shape: _Shape,
    swept: _Array,
    crossed: _Array,
    lattice: _Array,
    weight: float,
    corners: _Array,
    found: _Array,
    skip: int,
    /,
) -> int:
    """Two results of `sums`; int32 (4, 3); float64 (x + 1, y + 1, z + 1); int16 (room, 6)."""

def gather(
    shape: _Shape, starts: _Array, crossings: _Array, boxes: _Array, scratch: _Array, out: _Array, ends: _Array, /
) -> int:
    """int32 (voxels + 1,); crossings; int16 (boxes, 6); uint32 (groups,); crossings; int32 (boxes,)."""

def ratios(
    crossings: _Array, ends: _Array, blocked: _Array, likelihoods: _Array, scratch: _Array, ratios: _Array, /
) -> int:
    """The results of `gather`; uint32 (groups,); float64 (groups, 33), twice; float64 (boxes,)."""

def integrate(shape: _Shape, corners: _Array, field: _Array, /) -> int:
    """float64 (x + 1, y + 1, z + 1); float32 (x, y, z)."""

def distances(shape: _Shape, values: _Array, scratch: _Array, /) -> int:
    """uint8 (x, y, z), twice."""
