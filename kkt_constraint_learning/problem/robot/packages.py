"""Finds ROS packages and a URDF's meshes on disk, with or without a sourced workspace."""

import logging
import os
import re
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from urllib.parse import unquote

from ...errors import InputError
from ...files import read_text

log = logging.getLogger(__name__)

MAX_FOLDERS = 3000  # searched below one folder, so that a URDF in a huge tree still loads at once
MAX_DEPTH = 4  # of a package below a workspace's `src`
NEAR = 4  # folders above the URDF in which a mesh may be found by its path alone

_IN_PACKAGE = re.compile(r"(?:(?:package|model)://+([^/]+)|(?:file://)?\$\(find(?:-pkg-share)?\s+([^)\s]+)\s*\))/+(.*)")
_MANIFEST_NAME = re.compile(r"<name>\s*([^<\s]+)\s*</name>")


def find_mesh(address: str, urdf: Path) -> Path:
    """The file that a `<mesh filename=...>` in the file `urdf` means.

    Takes `package://`, `model://`, `$(find ...)`, `file://`, and plain paths, also those of another machine.
    Raises InputError, with the address and the remedy, if there is no such file.
    """
    urdf = Path(os.path.abspath(urdf))
    written = address.strip().replace("\\", "/")
    match = _IN_PACKAGE.fullmatch(written)
    package, inside = (match[1] or match[2], match[3]) if match else ("", written.removeprefix("file://"))
    homes = []
    for home in _package_folders(package, urdf) if package else [urdf.parent, urdf.resolve().parent]:
        if file := _file_in(home, inside) or _file_in(home, unquote(inside)):
            return file
        homes.append(home)
    for folder, tail in _guesses(package, unquote(inside), urdf):
        if file := _file_in(folder, tail):
            _say_guessed(urdf, package or "its meshes' folder", folder)
            return file
    if package and homes:
        remedy = f"its package is at {homes[0]}, which has no {inside}; restore that file, or correct the address"
    elif package:
        remedy = f"put the package {package} beside the URDF's own, or name its parent folder in ROS_PACKAGE_PATH"
    else:
        remedy = "copy its folder beside the URDF, or correct the address"
    raise InputError(f"{urdf}: the mesh {address} is missing; {remedy}")


def find_package(name: str, near: Path) -> Path | None:
    """A ROS package's folder: above or beside the file `near`, in its workspace, or installed."""
    return next(_package_folders(name, Path(os.path.abspath(near))), None)


def _package_folders(name: str, near: Path) -> Iterator[Path]:
    """Best first: the file's own package, then what the environment names, then neighbours, then installs."""
    parents = list(dict.fromkeys([*near.parents, *near.resolve().parents]))
    yield from (folder for folder in parents if package_name(folder) == name)
    # A repository often has the name of the package inside it.
    named = [folder for parent in parents for folder in (parent / name, parent) if folder.name == name]
    yield from (folder for folder in named if package_name(folder) == name)
    yield from (folder for folder in named if os.path.isdir(folder) and not _packages_below(folder, 1).get(name))
    for prefix in _paths("AMENT_PREFIX_PATH"):
        yield from filter(os.path.isdir, [prefix / "share" / name])
    for root in _paths("ROS_PACKAGE_PATH"):
        yield from filter(os.path.isdir, [root / name])
        yield from _packages_below(root, MAX_DEPTH).get(name, ())
    for at, parent in enumerate(parents):
        is_tree = parent.name == "src" or os.path.exists(parent / ".git")
        if is_tree or at < NEAR:
            yield from _packages_below(parent, MAX_DEPTH if is_tree else 2).get(name, ())
        yield from filter(os.path.isdir, [parent / "install" / name / "share" / name, parent / "install/share" / name])
    installs = [Path(sys.prefix), Path(sysconfig.get_path("purelib"), "cmeel.prefix"), *Path("/opt/ros").glob("*")]
    yield from filter(os.path.isdir, [prefix / "share" / name for prefix in installs])


def _paths(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def package_name(folder: Path) -> str | None:
    """The name in the folder's package.xml."""
    try:
        with open(folder / "package.xml", encoding="utf-8", errors="replace") as file:
            match = _MANIFEST_NAME.search(re.sub(r"<!--.*?-->", "", file.read(2**16), flags=re.DOTALL))
    except (OSError, ValueError):
        return None
    return match[1] if match else None


def _packages_below(root: Path, depth: int) -> dict[str, list[Path]]:
    found: dict[str, list[Path]] = {}
    queue = [(root, 0)]
    for folder, level in queue:
        if name := package_name(folder):
            found.setdefault(name, []).append(folder)
        elif level < depth and len(queue) < MAX_FOLDERS:
            with suppress(OSError), os.scandir(folder) as entries:
                names = sorted(entry.name for entry in entries if entry.name[0] != "." and entry.is_dir())
                queue += [(folder / each, level + 1) for each in names[:MAX_FOLDERS] if each not in ("build", "log")]
    return found


def _guesses(package: str, inside: str, urdf: Path) -> Iterator[tuple[Path, str]]:
    """Where a copy of the description may keep the mesh: a folder, and the end of the address. Longest ends first.

    A wrong mesh would be a wrong body, so no file that could be another address's is offered.
    """
    text = ""
    with suppress(InputError):
        text = read_text(urdf)
    addresses = {address.replace("\\", "/") for address in re.findall(r"""filename\s*=\s*["']([^"']*)""", text)}
    parts = [part for part in [package, *inside.split("/")] if part not in ("", ".", "..")]
    folders = []
    for folder in list(urdf.parents)[:NEAR]:
        own = package_name(folder)
        if not package or own in (None, package) or not (f"://{own}/" in text or f"find {own})" in text):
            folders.append(folder)
    # What follows `meshes` tells one robot of a family from the next, and collision from visual, so it stays.
    last = next((at + 1 for at, part in enumerate(parts) if part.lower() in ("meshes", "mesh")), len(parts) - 1)
    for start in range(min(last + 1, len(parts))):
        tail = "/".join(parts[start:])
        if sum(address.endswith(f"/{tail}") for address in addresses) > 1:
            return
        if start > 1 and parts[start - 2] == "share":  # an install on another machine
            yield from ((home, tail) for home in _package_folders(parts[start - 1], urdf))
        is_bare = 0 < start == len(parts) - 1
        yield from ((folder, tail) for folder in folders if not is_bare or folder == urdf.parent)
        if start == 0 and package:  # some exporters leave out `PACKAGE/meshes/ROBOT`
            robots = [each for folder in folders[:2] for each in folder.glob("meshes/*") if _file_in(each, tail)]
            yield from ((each, tail) for each in robots if len(robots) == 1)


def _file_in(folder: Path, inside: str) -> Path | None:
    """In any letter case, since descriptions are often exported on Windows."""
    if os.path.isfile(folder / inside):
        return folder / inside
    for part in Path(inside).parts:
        if not os.path.exists(folder / part):
            try:
                (part,) = (name for name in os.listdir(folder) if name.lower() == part.lower())
            except (OSError, ValueError):
                return None
        folder = folder / part
    return folder if os.path.isfile(folder) else None


@lru_cache(maxsize=100)  # once for all of a package's meshes
def _say_guessed(urdf: Path, what: str, folder: Path) -> None:
    log.warning("%s: %s is not where the file says, so meshes of the same names in %s are used", urdf, what, folder)
