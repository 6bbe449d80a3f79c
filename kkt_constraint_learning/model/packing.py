"""Arrays as JSON values: little-endian, row-major, in base64."""

import base64
import math
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Floats

TYPES = ("float64", "float32", "int32", "uint16", "int8", "uint8")
MOST_BYTES = 2**30  # of one array, once decompressed; the C++ library has the same limit
COMPRESSION = 3  # higher levels take several times as long, and save little on a grid


def packed(array: Any, kind: str = "float64") -> dict[str, Any]:
    array = np.asarray(array, dtype=np.dtype(kind).newbyteorder("<"))
    return {"shape": list(array.shape), kind: base64.b64encode(array.tobytes()).decode()}


def unpacked(stored: Mapping[str, Any], row_shape: tuple[int, ...] | None = None) -> Floats:
    """Raises ValueError unless it is finite and has rows of this shape."""
    array = np.frombuffer(base64.b64decode(stored["float64"], validate=True), "<f8").reshape(stored["shape"])
    if not np.isfinite(array).all() or row_shape not in (None, array.shape[1:]):
        raise ValueError("an array has the wrong shape, or holds a NaN")
    return array


def compressed(array: Any) -> dict[str, Any]:
    if array.dtype.name not in TYPES:
        raise TypeError(f"an array of {array.dtype} cannot be stored")
    data = zlib.compress(array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes(), COMPRESSION)
    return {"shape": list(array.shape), "type": array.dtype.name, "zlib": base64.b64encode(data).decode()}


def decompressed(stored: Mapping[str, Any]) -> Any:
    """Raises ValueError or zlib.error unless the data fill the shape exactly."""
    if stored["type"] not in TYPES or not all(type(size) is int and size >= 0 for size in stored["shape"]):
        raise ValueError("an array has an unknown type or shape")
    kind = np.dtype(stored["type"]).newbyteorder("<")
    size, stream = math.prod(stored["shape"]) * kind.itemsize, zlib.decompressobj()
    data = stream.decompress(base64.b64decode(stored["zlib"], validate=True), min(size, MOST_BYTES) + 1)
    if len(data) != size or not stream.eof:
        raise ValueError("an array does not fill its shape")
    return np.frombuffer(data, kind).reshape(stored["shape"])
