"""The records of ROS 1, MCAP and SQLite bags, in the order written and as far as they are whole.

rosbags decodes the messages. Its readers are not used here: they refuse a bag that was killed, and they sort
by time, which interleaves the two halves of a recording whose clock was reset.
"""

import bz2
import io
import shutil
import sqlite3
import struct
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import IO, NamedTuple

import lz4.frame  # type: ignore[import-untyped,unused-ignore]

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_RECORD_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 4 * 2**30

ROS1_MAGIC = b"#ROSBAG V2.0\n"
MCAP_MAGIC = b"\x89MCAP0\r\n"
SQLITE_MAGIC = b"SQLite format 3\0"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class Message(NamedTuple):
    topic: str
    type: str
    received: float  # seconds
    data: bytes
    encoding: str  # "ros1" or "cdr", for what we can decode


class CutShort(Exception):
    """The file ends before its last record; all that was yielded is sound."""


# What damaged bytes raise in struct, the decompressors and SQLite.
DAMAGE = (ValueError, LookupError, TypeError, RuntimeError, OSError, struct.error, sqlite3.Error, zstd.ZstdError)


def read_messages(path: Path) -> Iterator[Message]:
    with open(path, "rb") as file:
        start = file.read(16)
        file.seek(0)
        if start.startswith(ZSTD_MAGIC):
            yield from _unpacked_messages(path)
        elif start.startswith(ROS1_MAGIC):
            yield from _ros1_messages(file)
        elif start.startswith(MCAP_MAGIC):
            file.seek(len(MCAP_MAGIC))
            yield from _mcap_messages(file, {}, {})
        elif start.startswith(SQLITE_MAGIC):
            yield from _sqlite_messages(path)
        elif any(magic.startswith(start) for magic in (ROS1_MAGIC, MCAP_MAGIC, SQLITE_MAGIC)):
            raise CutShort
        else:
            raise ValueError("it does not begin as a bag does")


def decompress(data: bytes, method: str) -> bytes:
    methods = {"bz2": bz2.BZ2Decompressor, "lz4": lz4.frame.LZ4FrameDecompressor, "zstd": zstd.ZstdDecompressor}
    decompressor = methods[method]()
    plain: bytes = decompressor.decompress(data, MAX_RECORD_BYTES)
    if not decompressor.eof:
        raise ValueError(f"a compressed record is unfinished, or over the limit of {MAX_RECORD_BYTES >> 20} MB")
    return plain


def _take(file: IO[bytes], size: int) -> bytes:
    if size > MAX_RECORD_BYTES:
        raise ValueError(f"a record is over the limit of {MAX_RECORD_BYTES >> 20} MB")
    data = file.read(size)
    if len(data) < size:
        raise CutShort
    return data


def _integer(file: IO[bytes], size: int) -> int:
    return int.from_bytes(_take(file, size), "little")


def _sized(file: IO[bytes]) -> bytes:
    return _take(file, _integer(file, 4))


def _unpacked_messages(path: Path) -> Iterator[Message]:
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "bag")
        try:
            with zstd.open(path) as source, open(plain, "wb") as target:
                while block := source.read(2**20):
                    if target.tell() > MAX_UNPACKED_BYTES or (not target.tell() and block.startswith(ZSTD_MAGIC)):
                        raise ValueError(f"it unpacks to over {MAX_UNPACKED_BYTES >> 30} GB, or is packed twice")
                    target.write(block)
        except EOFError:
            yield from read_messages(plain)
            raise CutShort from None
        yield from read_messages(plain)


def _ros1_fields(data: bytes) -> dict[bytes, bytes]:
    file, fields = io.BytesIO(data), {}
    while file.tell() < len(data):
        key, _, value = _sized(file).partition(b"=")
        fields[key] = value
    return fields


def _ros1_messages(file: IO[bytes]) -> Iterator[Message]:
    file.seek(len(ROS1_MAGIC))
    index_at = int.from_bytes(_ros1_fields(_sized(file))[b"index_pos"], "little")
    _sized(file)
    yield from _ros1_records(file, file.seek(0, io.SEEK_CUR), {})
    if not 0 < index_at <= file.tell():
        raise CutShort


def _ros1_records(file: IO[bytes], start: int, connections: dict[bytes, tuple[str, str]]) -> Iterator[Message]:
    end = file.seek(0, io.SEEK_END)
    file.seek(start)
    while file.tell() < end:
        fields = _ros1_fields(_sized(file))
        if not fields:  # zeros, left by a power cut
            raise CutShort
        size, kind = _integer(file, 4), fields[b"op"]
        if kind == b"\x05" and fields[b"compression"] == b"none":
            continue  # the chunk's records follow, even if it was never closed and its size is still zero
        data = _take(file, size)
        if kind == b"\x05":
            if not data:
                raise CutShort
            if start == 0:
                raise ValueError("a chunk holds a chunk")
            yield from _ros1_records(io.BytesIO(decompress(data, fields[b"compression"].decode())), 0, connections)
        elif kind == b"\x07":
            message_type = _ros1_fields(data)[b"type"].decode().replace("/", "/msg/")
            connections[fields[b"conn"]] = fields[b"topic"].decode(), message_type
        elif kind == b"\x02":
            seconds, nanoseconds = struct.unpack("<II", fields[b"time"])
            yield Message(*connections[fields[b"conn"]], seconds + nanoseconds * 1e-9, data, "ros1")


def _mcap_messages(
    file: IO[bytes], schemas: dict[int, str], channels: dict[int, tuple[str, str, str]], end: int | None = None
) -> Iterator[Message]:
    """The file's records up to its end-of-data mark or, given `end`, a chunk's."""
    while file.tell() != end:
        kind, size = _integer(file, 1), _integer(file, 8)
        if kind == 0:  # zeros, left by a power cut
            raise CutShort
        if kind in (2, 15):
            return
        if kind == 6:
            if end is not None:
                raise ValueError("a chunk holds a chunk")
            yield from _mcap_chunk(file, schemas, channels)
            continue
        record = io.BytesIO(_take(file, size))
        if kind == 3:
            schema = _integer(record, 2)
            schemas[schema] = _sized(record).decode()
        elif kind == 4:
            channel, schema = _integer(record, 2), _integer(record, 2)
            channels[channel] = _sized(record).decode(), schemas.get(schema, ""), _sized(record).decode()
        elif kind == 5:
            channel, _, received, _ = struct.unpack("<HIQQ", record.read(22))
            topic, message_type, encoding = channels[channel]
            yield Message(topic, message_type, received * 1e-9, record.read(), encoding)


def _mcap_chunk(
    file: IO[bytes], schemas: dict[int, str], channels: dict[int, tuple[str, str, str]]
) -> Iterator[Message]:
    _, _, size, checksum = struct.unpack("<QQQI", _take(file, 28))
    method, packed_size = _sized(file).decode(), _integer(file, 8)
    # A cut chunk still holds whole messages, unless it is compressed.
    data = decompress(_take(file, packed_size), method) if method else file.read(min(packed_size, MAX_RECORD_BYTES))
    if checksum and len(data) == size and zlib.crc32(data) != checksum:
        raise ValueError("a chunk fails its checksum")
    yield from _mcap_messages(io.BytesIO(data), schemas, channels, size)


def _sqlite_messages(path: Path) -> Iterator[Message]:
    with open(path, "rb") as file:
        header = _take(file, 100)
    page, pages = int.from_bytes(header[16:18], "big"), int.from_bytes(header[28:32], "big")
    page, size = 65536 if page == 1 else max(page, 512), path.stat().st_size
    logs = [log for suffix in ("-wal", "-journal") if (log := Path(f"{path}{suffix}")).is_file() and log.stat().st_size]
    if not logs and size >= page * pages:
        yield from _query_messages(f"{path.resolve().as_uri()}?immutable=1")
        return
    with tempfile.TemporaryDirectory() as folder:  # recovery writes, and the user's bag must stay as it is
        for part in (path, *logs):
            shutil.copyfile(part, Path(folder, part.name))
        copy = Path(folder, path.name)
        with open(copy, "r+b") as file:
            file.truncate(size - size % page)  # SQLite would read the rest of a cut page as zeros
        try:
            yield from _query_messages(copy.as_uri())
        except sqlite3.DatabaseError:
            raise CutShort from None
    raise CutShort


def _query_messages(uri: str) -> Iterator[Message]:
    with closing(sqlite3.connect(uri, uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # read on though the file is shorter than it says
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
        if not tables >= {"topics", "messages"}:
            raise ValueError("it is a database, but has no topics and messages")
        topics = {
            row[0]: row[1:] for row in database.execute("SELECT id, name, type, serialization_format FROM topics")
        }
        for topic_id, received, data in database.execute("SELECT topic_id, timestamp, data FROM messages ORDER BY id"):
            topic, message_type, encoding = map(str, topics[topic_id])
            yield Message(topic, message_type, received * 1e-9, memoryview(data).tobytes(), encoding)
