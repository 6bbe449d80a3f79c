"""Parquet tables, and LeRobot's datasets of them (format versions 2 and 3)."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from ....errors import InputError
from ....files import read_text
from ...samples import Request
from .arrays import MAX_WIDTH, ArraySheet, check_size, optional_module

STATE = "observation.state"  # where the robot was; `action` is only where it was told to go

_INFO = "meta/info.json"
_HOBBY_SERVOS = re.compile(r"so_?10\d|so_follower|koch|lekiwi|omx|hope_jr", re.IGNORECASE)
_PERCENT = 100.0
_BATCH_ROWS = 4096


def is_dataset(folder: Path) -> bool:
    return (folder / _INFO).is_file()


def dataset_files(folder: Path) -> list[Path]:
    if files := sorted(folder.glob("data/**/*.parquet")):
        return files
    raise InputError(f"{folder}: this LeRobot dataset has no parquet file under data/; download that folder too")


def open_parquet(path: Path, request: Request) -> ArraySheet:
    arrow, parquet = (optional_module(name, "parquet", str(path)) for name in ("pyarrow", "pyarrow.parquet"))
    try:
        with parquet.ParquetFile(path) as file:
            table = _narrow_columns(file, arrow, str(path))
        table.validate(full=True)
        arrays = {name: _as_array(table[name], arrow) for name in table.column_names}
    except InputError:
        raise
    except (arrow.ArrowException, OSError, ValueError, LookupError) as error:
        raise InputError(
            f"{path}: the parquet file cannot be read ({str(error)[:200]}); copy it again, or export the takes as CSV"
        ) from None
    arrays = {name: values for name, values in arrays.items() if values is not None}
    info = _info(path)
    named = _named_values(arrays, info)
    sheet = ArraySheet(str(path), named | arrays, [request.in_file(name) for name in request.names])
    has_servos = request.is_robot and STATE in arrays and _HOBBY_SERVOS.search(str(info.get("robot_type")))
    if has_servos and arrays[STATE].dtype.kind == "f" and not (np.abs(arrays[STATE]) > _PERCENT).any():
        sheet.notes = (
            "LeRobot stores this arm's joints in degrees only if it recorded with `use_degrees`; otherwise they "
            "are percentages of each joint's range, which the dataset does not say and which are no angles",
        )
    return sheet


def _is_plain(kind: Any, types: Any) -> bool:
    """Numbers, labels and lists of numbers; not images."""
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        return bool(types.is_floating(kind.value_type) or types.is_integer(kind.value_type))
    tests = ("floating", "integer", "string", "large_string", "timestamp", "duration", "dictionary")
    return any(getattr(types, f"is_{test}")(kind) for test in tests)


def _narrow_columns(file: Any, arrow: Any, path: str) -> Any:
    """The columns that could be states or labels. Their sizes are measured as they are unpacked, since asking
    a damaged file's metadata for them aborts the process.
    """
    every = file.schema_arrow.names
    names = [field.name for field in file.schema_arrow if _is_plain(field.type, arrow.types)]
    names = [name for name in names if every.count(name) == 1]
    check_size(path, file.metadata.num_rows, 0)
    first = next(file.iter_batches(1, columns=names, use_threads=False), None) if names else None
    if first is None:
        raise InputError(f"{path}: has no rows of numbers; check the file")
    names = [name for name in names if _count(first[name], arrow) <= MAX_WIDTH]
    batches, rows, values = [], 0, 0
    for batch in file.iter_batches(_BATCH_ROWS, columns=names, use_threads=False):
        rows, values = rows + len(batch), values + sum(_count(column, arrow) for column in batch.columns)
        check_size(path, rows, values)
        batches.append(batch)
    return arrow.Table.from_batches(batches)


def _count(column: Any, arrow: Any) -> int:
    return len(column.flatten() if arrow.types.is_nested(column.type) else column)


def _as_array(column: Any, arrow: Any) -> Any:
    """None for lists of changing length."""
    values, types = column.combine_chunks(), arrow.types
    if types.is_timestamp(values.type) or types.is_duration(values.type):
        seconds = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}[values.type.unit]
        return values.cast(arrow.int64()).to_numpy(zero_copy_only=False) * seconds
    if types.is_floating(values.type) or types.is_integer(values.type):
        return values.to_numpy(zero_copy_only=False)
    if not types.is_nested(values.type):
        return np.array(["" if cell is None else str(cell) for cell in values.to_pylist()], dtype=object)
    lengths = values.value_lengths().to_numpy(zero_copy_only=False)
    present = lengths > 0
    if len(set(lengths[present].tolist())) != 1:
        return None
    rows = np.full((len(values), int(lengths[present][0])), np.nan)
    rows[present] = values.flatten().to_numpy(zero_copy_only=False).reshape(-1, rows.shape[1])
    return rows


def _info(path: Path) -> dict[str, Any]:
    """The description of the dataset that the file is in, as DATASET/data/CHUNK/FILE."""
    file = next((folder / _INFO for folder in list(path.absolute().parents)[:3] if is_dataset(folder)), None)
    try:
        info = json.loads(read_text(file)) if file else {}
    except (ValueError, RecursionError):
        info = None
    if not isinstance(info, dict):
        raise InputError(f"{file}: is not the JSON that LeRobot writes; copy it again")
    return info


def _named_values(arrays: dict[str, Any], info: dict[str, Any]) -> dict[str, Any]:
    """The state's values by their own names, `elbow.pos` also as `elbow`."""
    names: Any = info
    for key in ("features", STATE, "names"):
        names = names.get(key) if isinstance(names, dict) else None
    if isinstance(names, dict):  # older datasets group them, as {"motors": [...]}
        names = [name for group in names.values() if isinstance(group, list) for name in group]
    state = arrays.get(STATE)
    if not isinstance(names, list) or state is None or state.shape[1:] != (len({*map(str, names)}),):
        return {}
    named = dict(zip(map(str, names), state.T, strict=False))
    return {re.sub(r"\.pos(?:ition)?$", "", name): values for name, values in named.items()} | named
