"""YAML for a person to read and edit."""

import glob
import json
import os
import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...problem.loading import files_matching

WIDTH = 120
_PLAIN = re.compile(r"(?!(?:true|false|null)$|\.(?:inf|nan)$)(?:[A-Za-z_/]|\.\.?/)[\w./*-]*", re.IGNORECASE | re.ASCII)
_MAX_CLIMB = 2  # folders up from the problem file; a path that climbs more is clearer whole


def flow(value: Any) -> str:
    """A value on one line. Any text comes back as it is."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{flow(key)}: {flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(flow, value))}]"
    if isinstance(value, float):
        return f"{round(value, 6) + 0.0:.10g}"
    if isinstance(value, str) and not _PLAIN.fullmatch(value):
        escaped = (
            each if each.isprintable() else f"\\U{ord(each):08x}" for each in json.dumps(value, ensure_ascii=False)
        )
        return "".join(escaped)
    return value if isinstance(value, str) else json.dumps(value)


def entry(key: str, value: Any, remark: str = "", indent: int = 2) -> list[str]:
    """`key: value  # remark`, with a long list or map over several lines."""
    start, remark = f"{' ' * indent}{flow(key)}:", remark and f"  # {one_line(remark)}"
    if len(f"{start} {flow(value)}") <= WIDTH or not isinstance(value, Mapping | list):
        return [f"{start} {flow(value)}{remark}"]
    if isinstance(value, list):
        return [start + remark, *(f"{' ' * indent}  - {flow(each)}" for each in value)]
    return [start + remark, *(line for name, each in value.items() for line in entry(name, each, indent=indent + 2))]


def comment(text: str, indent: int = 2) -> list[str]:
    margin = " " * indent + "# "
    return textwrap.wrap(one_line(text), WIDTH, initial_indent=margin, subsequent_indent=margin, break_long_words=False)


def one_line(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)


def relative(path: Path, folder: Path) -> str:
    """Relative to the problem file where that is short, so that the two can move together."""
    whole = path.parent.resolve() / path.name if path.name not in ("", "..") else path.resolve()
    near = Path(os.path.relpath(whole, folder.resolve()))
    written = (near if near.parts.count("..") <= _MAX_CLIMB else whole).as_posix()
    return f"./{written}" if written.startswith("~") else written


def file_patterns(files: Sequence[Path], folder: Path) -> str | list[str]:
    """One pattern if it matches just these files, so that later takes are found too; else their names."""
    names = [relative(file, folder) for file in files]
    parent, suffix = os.path.dirname(names[0]), files[0].suffix if files[0].is_file() else ""
    stem = re.sub(r"\d.*", "", Path(names[0]).stem)  # what comes before a take's number or date
    for start in ("", stem) if len(names) > 1 else ():
        pattern = os.path.join(glob.escape(parent), f"{glob.escape(start)}*{glob.escape(suffix)}")
        # The problem file and the model are yet to be written beside it, and must not match.
        is_open = not parent and not start and suffix.lower() in ("", ".yaml", ".yml", ".json")
        if not is_open and {file.resolve() for file in files_matching(pattern, folder)} == {*map(Path.resolve, files)}:
            return pattern
    return names if len(names) > 1 else names[0]
