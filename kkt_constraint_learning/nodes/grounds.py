"""The files that a model stands on, and whether they are still what it was learned from. Imports no ROS."""

import os
import socket
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

from .recorder.take_folder import shows_free_space

Versions = Mapping[Path, str]  # for each recording, something that changes when it does


def versions_of(files: Iterable[Path]) -> dict[Path, str]:
    """A file that does not exist is left out."""
    versions = {}
    for file in files:
        try:
            status = file.stat()
        except OSError:
            continue
        versions[file] = f"{status.st_size} {status.st_mtime_ns}"
    return versions


def objection(learned_from: Versions, now: Versions) -> str:
    """Why a model of the first files may not answer for the second; empty if it may.

    A new take may contradict the model, and only learning can tell. One that shows free space only can do no more
    than add to what is safe.
    """
    for file, version in learned_from.items():
        if file not in now:
            return f"the model stood on {file.name}, which was discarded"
        if now[file] != version:
            return f"the model stood on {file.name}, which has changed"
    for file in now:
        if file not in learned_from and not shows_free_space(file):
            return f"{file.name} is new and may contradict the model"
    return ""


def folder_id(folder: Path) -> str:
    """Equal in two processes only if they see the same folder, or would once it is made."""
    for place in (folder, *folder.parents):
        with suppress(OSError):
            status = place.stat()
            break
    else:
        return ""
    try:
        machine = Path("/proc/sys/kernel/random/boot_id").read_text().strip()  # containers share it with their host
    except OSError:
        machine = socket.gethostname()
    return f"{machine} {status.st_dev} {status.st_ino}"


def encoded(path: Path) -> str:
    """A ROS string must be UTF-8, and a path need not be."""
    return quote(os.fsencode(path))


def decoded(text: str) -> Path:
    return Path(os.fsdecode(unquote_to_bytes(text)))
