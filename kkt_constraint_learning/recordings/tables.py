"""Query and path files in, result tables out."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from enum import Enum

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..files import PathLike
from .formats.tabular.dialects import FORMULA_STARTS
from .formats.tabular.sheets import SI_UNITS, Sheet, shown


def column_names(path: PathLike) -> list[str]:
    """The header's names, in the file's own letter case."""
    return [name for name in Sheet(path).names if name]


def read_columns(path: PathLike, names: Sequence[str]) -> Floats:
    """(rows, len(names)) values, a row for each data row; NaN where a cell is empty or not finite.

    Raises InputError for a missing column, text in a needed cell, or a header in other than SI units.
    """
    sheet = Sheet(path, names)
    found = [sheet.find(name) for name in names]
    if None in found:
        raise sheet.missing([name for name, column in zip(names, found, strict=True) if column is None])
    columns = [column for column in found if column is not None]
    for column in columns:
        if (unit := sheet.unit(column)) and unit not in SI_UNITS:
            raise InputError(
                f"{path}: column {shown(sheet.names[column])} is in {unit}; convert it to metres, radians or seconds"
            )
    values, _ = sheet.numbers(columns, keep_empty=True)
    return np.where(np.isfinite(values), values, np.nan)


def format_csv(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """CSV text whose floats read back exactly, and whose text no spreadsheet runs as a formula."""
    return "".join(map(_line, [header, *rows]))


def _line(row: Iterable[object]) -> str:
    out = io.StringIO()
    csv.writer(out).writerow(map(_cell, row))  # with its own line end, which makes it quote a lone \r too
    return out.getvalue()[:-2] + "\n"


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else repr(float(value))
    if isinstance(value, int | np.integer) and not isinstance(value, Enum):
        return str(value)
    text = str(value)
    return "'" + text if text.lstrip("' ").startswith(FORMULA_STARTS) else text
