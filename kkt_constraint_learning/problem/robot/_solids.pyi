from collections.abc import Sequence

from ...arrays import Floats

def build(
    triangles: Floats,
    low: Sequence[float],
    pitch: float,
    shape: Sequence[int],
    overshoot: float,
    max_spheres: int,
    spacing: float,
) -> tuple[bytes, bytes, bytes, bytes, bytes, bytes]:
    """Inner balls, each lattice node's ball, the cover's spheres, skips and planes, and surface points."""
