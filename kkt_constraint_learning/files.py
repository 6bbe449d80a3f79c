"""Reading files as people save them, and writing them atomically."""

import codecs
import os
from contextlib import suppress
from pathlib import Path

from .errors import InputError

PathLike = str | os.PathLike[str]

MAX_TEXT_BYTES = 256 * 2**20


def read_text(path: PathLike, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The file's text, whether it is UTF-8, UTF-16, UTF-32 or Windows-1252."""
    try:
        with open(path, "rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}); check the path") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MB; split or thin it")
    for encoding in _encodings(data):
        with suppress(UnicodeError):
            text = data.decode(encoding)
            if "\0" not in text:
                return text
    raise InputError(f"{path}: not a text file; check the path")


def decode_start(data: bytes) -> str:
    """The text of a file's first bytes, which may end inside a character."""
    return data.decode(_encodings(data)[0], errors="replace")


def _encodings(data: bytes) -> tuple[str, ...]:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ("utf-32",)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ("utf-16",)
    if b"\0" in data[:2]:  # UTF-16 with no mark: the first character's other byte is zero
        return ("utf-16-be" if data[0] == 0 else "utf-16-le",)
    return ("utf-8-sig", "cp1252")


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace the file in one step: a crash or a full disk leaves the old one whole."""
    target = Path(os.path.realpath(path))
    data = content.encode() if isinstance(content, str) else content
    partial = target.with_name(f".{target.name}.{os.urandom(4).hex()}.partial")
    try:
        if Path(path).is_char_device() or Path(path).is_fifo():  # /dev/stdout must not be replaced
            Path(path).write_bytes(data)
            return
        with open(partial, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another place") from None
    finally:
        with suppress(OSError):
            partial.unlink()
