"""Telling a file's format by its first bytes, since its name may say anything."""

import os
from contextlib import suppress

from ...errors import InputError
from ...files import PathLike

HEAD_BYTES = 2**16

PARQUET, HDF5, BAG = "a parquet file", "an HDF5 file", "a bag"
_READ = {
    b"PAR1": PARQUET,
    b"\x89HDF\r\n\x1a\n": HDF5,
    b"#ROSBAG V2.0\n": BAG,
    b"\x89MCAP0\r\n": BAG,
    b"SQLite format 3\0": BAG,
}
_EXPORT = "export a CSV with a header that names the columns"
_NUMPY = "write a CSV with `numpy.savetxt(NAME, values, delimiter=',', header='x,y,...')`"
_NOT_READ = {
    b"\x93NUMPY": ("a NumPy array, whose columns have no names", _NUMPY),
    b"MATLAB": ("a MATLAB file", "write a CSV with `writetable`"),
    b"\x1f\x8b": ("compressed with gzip", "unpack the CSV or bag in it with `gunzip`"),
    b"BZh": ("compressed with bzip2", "unpack the CSV or bag in it with `bunzip2`"),
    b"\xfd7zXZ": ("compressed with xz", "unpack the CSV or bag in it with `unxz`"),
    b"\x28\xb5\x2f\xfd": ("compressed with zstd", "unpack the CSV or bag in it with `unzstd`"),
    b"\xd0\xcf\x11\xe0": ("an Excel workbook", "save each sheet as CSV"),
    b"ARROW1": ("an Arrow or Feather table", "save it as CSV or parquet"),
    **{bytes([0x80, protocol]): ("a Python pickle", f"load it yourself and {_EXPORT}") for protocol in (2, 3, 4, 5)},
}
_ZIPPED = {
    b".npy": ("a NumPy archive, whose columns have no names", _NUMPY),
    b"xl/": ("an Excel workbook", "save each sheet as CSV"),
    b"opendocument.spreadsheet": ("an OpenDocument spreadsheet", "save each sheet as CSV"),
    b"PK": ("a zip archive", "unpack the CSV files or bags in it"),
}


def head_of(path: PathLike) -> bytes:
    """A regular file's first bytes. A pipe can be read only once, so it gives none."""
    with suppress(OSError, ValueError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return file.read(HEAD_BYTES)
    return b""


def binary_format(head: bytes) -> str | None:
    """PARQUET, HDF5 or BAG."""
    return next((name for start, name in _READ.items() if head.startswith(start)), None)


def not_a_csv(path: PathLike) -> InputError | None:
    """The error for a file that was to be a CSV, if it is of another known format or is no text at all."""
    head = head_of(path)
    what = next((each for start, each in _NOT_READ.items() if head.startswith(start)), None)
    if head.startswith(b"PK\x03\x04"):
        what = next(each for part, each in _ZIPPED.items() if part in head)
    if name := binary_format(head):
        what = name, _EXPORT
    if what is None and b"\0" not in head:
        return None
    name, remedy = what or ("not a text file", f"docs/recordings.md lists the formats that are read, or {_EXPORT}")
    return InputError(f"{path}: is {name}; {remedy}")
