"""A CSV opened for reading: its columns by name, and its cells as numbers."""

import math
import re
from array import array
from collections.abc import Collection, Iterator, Sequence
from copy import copy

import numpy as np

from ....arrays import Floats, Ints
from ....errors import InputError
from ....files import PathLike, read_text
from ...demonstration import MissingValues
from ..signatures import not_a_csv
from .dialects import Row, find_header, fold, is_number, split_rows
from .mocap import with_one_header

MAX_BYTES = 128 * 2**20
MAX_ROWS = 2_000_000
MAX_VALUES = 20_000_000

_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_UNIT_NAMES = {
    "m": r"m|met(re|er)s?",
    "cm": r"cm|centimet(re|er)s?",
    "mm": r"mm|millimet(re|er)s?",
    "km": r"km",
    "in": r"in|inch(es)?",
    "ft": r"ft|feet",
    "rad": r"rad(ians?)?",
    "deg": r"deg(rees?)?|°",
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|milliseconds?",
    "us": r"[uμ]s|microseconds?",
    "ns": r"ns|nsecs?|nanoseconds?",
    "min": r"min|minutes?",
}
SI_UNITS = ("m", "rad", "s")


def shown(text: str) -> str:
    """A user's text, short and on one line, for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


class Sheet:
    """Rows are split again on each pass, so memory is the text plus the numbers asked for."""

    row_word = "line"
    rate: float | None = None  # rows a second, where a column `Frame` stands for the time
    notes: tuple[str, ...] = ()  # what the user must know about any take in it
    _selected: list[tuple[int, str]] | None = None  # of a part of the file: line numbers, and cells joined by NUL

    def __init__(self, path: PathLike, wanted: Collection[str] = ()) -> None:
        self.path = str(path)
        try:
            self.text, self.rate = with_one_header(read_text(path, MAX_BYTES).lstrip("\ufeff"))
        except InputError as error:
            raise not_a_csv(path) or error from None
        if self.text.startswith("version https://git-lfs"):
            raise InputError(f"{path}: is only Git LFS's pointer to the file; run `git lfs pull`")
        if re.match(r'\s*\[?\s*\{\s*"', self.text):
            raise InputError(f"{path}: is JSON; export a CSV with a header that names the columns")
        if self.text.count("\n") + self.text.count("\r") - self.text.count("\r\n") > MAX_ROWS:
            raise InputError(f"{path}: more than the limit of {MAX_ROWS} lines; split or thin it")
        self._wanted = set(wanted)
        self._header = find_header(self.text, self.path, wanted)
        self.names = self._header.names

    def select(self, groups: Sequence[Sequence[int]]) -> list["Sheet"]:
        """A sheet for each group of row indices."""
        rows = [(line, "\0".join(cells)) for line, cells in self.ragged_rows()]
        parts = [copy(self) for _ in groups]
        for part, group in zip(parts, groups, strict=True):
            part._selected = [rows[at] for at in group]
        return parts

    def labels(self, column: int, filled: Collection[int] = ()) -> list[str]:
        """Each row's text in that column; empty for a repeated header, and a row with no value in any of `filled`."""
        labels = []
        for _, cells in self.ragged_rows():
            cells += [""] * (len(self.names) - len(cells))
            counts = (not filled or any(cells[at].strip() for at in filled)) and not self._is_header(cells)
            labels.append(cells[column].strip() if counts else "")
        return labels

    def repeated_headers(self) -> list[bool]:
        """Whether each row is the header again; empty if none is."""
        if self.text.count(self._header.text) < 2:
            return []
        return [self._is_header(cells) for _, cells in self.ragged_rows()]

    def _is_header(self, cells: list[str]) -> bool:
        pairs = zip(cells, self.names, strict=False)
        return all(cell.strip(" \ufeff").startswith(name) and not is_number(cell) for cell, name in pairs)

    def drop_unfinished_line(self) -> None:
        self.text = self.text[: self.text.rfind("\n") + 1]

    def find(self, name: str) -> int | None:
        """The column of that name; in another letter case too, unless that spelling is itself wanted."""
        found = [at for at, own in enumerate(self.names) if own == name]
        if not found:
            found = [at for at, own in enumerate(self.names) if fold(own) == fold(name) and own not in self._wanted]
            if sum(fold(other) == fold(name) for other in self._wanted - set(self.names)) > 1:
                return None
        if not found:
            spellings = [(f"{own} [{unit}]", f"{own} ({unit})", f"{own}[{unit}]", f"{own}({unit})")
                         for own, unit in zip(self.names, self._header.units, strict=True)]  # fmt: skip
            found = [at for at, whole in enumerate(spellings) if name in whole]
        if len(found) > 1:
            raise InputError(f"{self.path}: {len(found)} columns are named {shown(name)}; rename or remove all but one")
        return found[0] if found else None

    def missing(self, names: Sequence[str], remedy: str = "add or rename it in the header") -> InputError:
        own = ", ".join(map(shown, self.names[:20])) + (", ..." if len(self.names) > 20 else "")
        return MissingValues(f"{self.path}: no column for {', '.join(names)}; the header has {own}; {remedy}", names)

    def unit(self, column: int) -> str | None:
        """The length, angle or time unit that the header gives; of a rate such as deg/s, its first part."""
        stated = fold(self._header.units[column]).split("/")[0]
        return next((unit for unit, pattern in _UNIT_NAMES.items() if re.fullmatch(pattern, stated)), None)

    def place(self, line: int, column: int) -> str:
        return f"{self.path}, {self.row_word} {line}, column {shown(self.names[column])}"

    def ragged_rows(self, keep_empty: bool = False) -> Iterator[Row]:
        """The data rows, of any length. `keep_empty` keeps rows of bare separators that have data after them."""
        if self._selected is not None:
            yield from ((line, cells.split("\0")) for line, cells in self._selected)
            return
        empty: list[int] = []
        for line, cells in split_rows(self.text, self._header.separator, self.path, self._header.last_line):
            if not any(map(str.strip, cells)):
                empty += [line] * keep_empty
            elif not self._is_comment(cells):
                yield from ((at, [""] * len(self.names)) for at in empty)
                empty.clear()
                yield line, cells

    def _is_comment(self, cells: list[str]) -> bool:
        if cells[0].startswith("```"):
            return len(cells) == 1
        if cells[0] != "#" and not cells[0].startswith("# "):  # #N/A is a spreadsheet's error, and no comment
            return False
        return len(cells) != len(self.names) or not any(map(is_number, cells[1:]))

    def rows(self, keep_empty: bool = False, optional: Collection[int] = ()) -> Iterator[Row]:
        """The data rows. One that is short or long would shift its cells, so only `optional` ends may be absent."""
        width = len(self.names)
        for line, cells in self.ragged_rows(keep_empty):
            if len(cells) < width and all(at in optional for at in range(len(cells), width)):
                cells += [""] * (width - len(cells))
            if len(cells) < width or any(map(str.strip, cells[width:])):
                commas = len(cells) > width and self._header.separator == ","
                raise InputError(
                    f"{self.path}, line {line}: {len(cells)} cells under a header of {width}; "
                    + ("write decimal points with no thousands separator, or " if commas else "")
                    + "give each row one cell for each column"
                )
            yield line, cells

    def numbers(
        self, columns: Sequence[int], keep_empty: bool = False, optional: Collection[int] = ()
    ) -> tuple[Floats, Ints]:
        """(rows, columns) values, NaN where a cell is empty, and each row's line number."""
        values, lines = array("d"), array("q")
        has_point = False
        comma: str | None = None  # the first cell with a comma
        surely_decimal = self._header.separator == ";"
        for line, cells in self.rows(keep_empty, optional):
            for column in columns:
                cell = cells[column]
                if "," in cell:
                    comma = comma or f"{self.place(line, column)}: {shown(cell)}"
                    surely_decimal = surely_decimal or not _MAYBE_THOUSANDS.fullmatch(cell.strip())
                elif not has_point:
                    has_point = "." in cell
                values.append(self.number(cell, line, column))
            lines.append(line)
            if len(values) > MAX_VALUES:
                raise InputError(f"{self.path}: more than the limit of {MAX_VALUES} values; split or thin it")
        if comma and (has_point or not surely_decimal):
            raise InputError(
                f"{comma} may hold a decimal comma or a thousands separator; "
                "write every number with a decimal point and no thousands separator"
            )
        return np.array(values).reshape(len(lines), len(columns)), np.array(lines, dtype=np.int64)

    def number(self, cell: str, line: int, column: int) -> float:
        try:
            if "_" not in cell:  # Python would read 1_0 as ten
                return float(cell)
        except ValueError:
            if not cell.strip():
                return math.nan
            if is_number(cell):
                return float(cell.replace(",", ".").replace("\u2212", "-"))
        raise InputError(
            f"{self.place(line, min(column, len(self.names) - 1))}: {shown(cell)} is not a number; "
            "write it like -1234.5, with no unit or thousands separator"
        )
