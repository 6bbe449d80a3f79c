"""A CSV's time columns, in seconds."""

import math
import re
from datetime import datetime, timezone

import numpy as np

from ....arrays import Floats
from ....errors import InputError
from ...samples import Request
from .dialects import is_number
from .sheets import Sheet, shown

TIME_NAMES = ("t", "time", "timestamp", "time_stamp", "stamp", "time_from_start")

_SECONDS = {"min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_DURATION = re.compile(r"(?:(\d{1,6}) days?,? )?(?:(\d{1,6}):)?(\d\d?):(\d\d(?:[.,]\d{1,12})?)")
_TIME_WITH_UNIT = re.compile(r"(?:t|time|timestamp|stamp)_?(s|ms|us|ns)", re.IGNORECASE)


def time_column(sheet: Sheet, request: Request, taken: set[int]) -> int | None:
    """The column that holds time, unless it is `taken` as a state or control."""
    mapped = request.options.columns.get("t") if "t" not in request.names else None
    if mapped is not None:
        if (column := sheet.find(mapped)) is not None:
            return column
        if sheet.find("t_received") is None:
            raise sheet.missing([f"t ({shown(mapped)})"], "correct `columns` under `demonstrations`")
    names = [*TIME_NAMES, *(name for name in sheet.names if "_" in name and _TIME_WITH_UNIT.fullmatch(name))]
    return next((at for name in names if (at := sheet.find(name)) is not None and at not in taken), None)


def holds_clock_text(sheet: Sheet, column: int) -> bool:
    """Whether the column holds dates or durations such as 00:01:02.5, as pandas writes them."""
    cell = next((cells[column] for _, cells in sheet.ragged_rows() if column < len(cells)), "")
    return ":" in cell and not is_number(cell)


def read_clock_text(sheet: Sheet, column: int, optional: list[int]) -> Floats:
    return np.array([_seconds(sheet, cells[column], line, column) for line, cells in sheet.rows(optional=optional)])


def _seconds(sheet: Sheet, cell: str, line: int, column: int) -> float:
    cell = cell.strip()
    if not cell:
        return math.nan
    if match := _DURATION.fullmatch(cell):
        days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    try:
        moment = datetime.fromisoformat(_as_python_310_reads(cell))
        return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
    except (ValueError, OverflowError):
        raise InputError(
            f"{sheet.place(line, column)}: {shown(cell)} is not a time; write seconds, or like 2024-01-31 12:00:00.25"
        ) from None


def _as_python_310_reads(moment: str) -> str:
    """Six decimals, and a time zone like +01:00."""
    moment = re.sub(r"(?<=:\d\d)[.,](\d+)", lambda match: f".{match[1]:0<6.6}", moment)
    return re.sub(
        r"(:[\d.]+ ?[-+]\d\d)(\d\d)?$", lambda match: f"{match[1]}:{match[2] or '00'}", moment.replace("Z", "+00")
    )


def in_seconds(values: Floats, sheet: Sheet, column: int, request: Request, notes: list[str]) -> Floats:
    """By the header's unit, else the problem file's, else what the size of a Unix time shows."""
    name = sheet.names[column]
    suffix = _TIME_WITH_UNIT.fullmatch(name)
    unit = sheet.unit(column) or (suffix[1].lower() if suffix else request.options.units.time)
    if unit is None:
        size = np.abs(values[np.isfinite(values)]).max(initial=0)
        unit = "ns" if size > 1e17 else "us" if size > 1e14 else "ms" if size > 1e11 else "s"
        if unit != "s":
            notes.append(
                f"column {shown(name)} is read as Unix time in {unit}; set `units: {{time: ...}}` if it is not"
            )
        elif len(values) > 20 and np.isfinite(values).all() and np.median(np.diff(values)) >= 2:
            notes.append(f"column {shown(name)} is read as seconds, though rows are far apart; check `units.time`")
    if unit not in _SECONDS:
        raise InputError(f"{sheet.path}: column {shown(name)} is in {unit}, which is no time; rename the column")
    return values * _SECONDS[unit]
