"""A table that arrives as arrays, with the interface of a CSV."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from copy import copy
from importlib import import_module
from typing import Any

import numpy as np

from ....arrays import Floats, Ints
from ....errors import InputError
from .dialects import Header, Row
from .sheets import MAX_ROWS, MAX_VALUES, Sheet, shown

MAX_WIDTH = 64  # a wider vector is an image, a point cloud or a simulator's state


def optional_module(name: str, extra: str, path: str) -> Any:
    library = name.partition(".")[0]
    try:
        return import_module(name)
    except ImportError as error:
        state = "is missing" if error.name in (name, library) else f"does not load here ({error})"
        raise InputError(
            f"{path}: reading it needs {library}, which {state}; run `pip install -r requirements/{extra}.txt` in "
            f"this package's source, install it with its extra `{extra}`, or export the takes as CSV"
        ) from None


def check_size(path: str, rows: int, values: int) -> None:
    """Call before anything is unpacked: a small file can claim any size."""
    if rows > MAX_ROWS or values > MAX_VALUES:
        raise InputError(f"{path}: more than the limit of {MAX_ROWS} rows or {MAX_VALUES} values; save fewer takes")


class ArraySheet(Sheet):
    """A vector `q` becomes the columns `q_0`, `q_1` and so on."""

    row_word = "row"

    def __init__(self, path: str, arrays: Mapping[str, Any], wanted: Collection[str]) -> None:
        columns: dict[str, Any] = {}
        for name, values in arrays.items():
            if values.ndim == 2 and values.shape[1] > 1:
                columns |= {f"{name}_{at}": values[:, at] for at in range(values.shape[1])}
            elif values.size == len(values):
                columns[name] = values.reshape(-1)
        self.path, self.names, self._wanted = path, list(columns), set(wanted)
        self._header = Header(",", self.names, [""] * len(columns), 0)
        self._columns = list(columns.values())
        self._lines = np.arange(1, len(self._columns[0]) + 1 if columns else 1)

    def select(self, groups: Sequence[Sequence[int]]) -> list[Sheet]:
        parts = [copy(self) for _ in groups]
        for part, rows in zip(parts, groups, strict=True):
            part._lines = self._lines[np.array(rows, dtype=int)]
        return [*parts]

    def repeated_headers(self) -> list[bool]:
        return []

    def labels(self, column: int, filled: Collection[int] = ()) -> list[str]:
        cells = self._columns[column][self._lines - 1].tolist()
        return [cell if isinstance(cell, str) else "" if np.isnan(cell) else f"{cell:.15g}" for cell in cells]

    def ragged_rows(self, keep_empty: bool = False) -> Iterator[Row]:
        for line in self._lines.tolist():
            yield line, [str(values[line - 1]) for values in self._columns]

    def numbers(
        self, columns: Sequence[int], keep_empty: bool = False, optional: Collection[int] = ()
    ) -> tuple[Floats, Ints]:
        for column in columns:
            if self._columns[column].dtype.kind not in "fiub":
                raise InputError(f"{self.path}: column {shown(self.names[column])} holds text; save it as numbers")
        values = [self._columns[column][self._lines - 1].astype(float) for column in columns]
        return np.column_stack(values), self._lines
