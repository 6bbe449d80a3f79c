"""OptiTrack Motive and Vicon exports, whose headers take several rows to name one column."""

import csv
import io
import re
from itertools import zip_longest

from .dialects import filled_down

_HEADER_LINES = 12
_START = re.compile(r'"?(?:Format Version"?,|(?:Objects|Segments|Trajectories)"?,*\s)')


def with_one_header(text: str) -> tuple[str, float | None]:
    """The text with a header like `hand/position/x [mm]`, each row on its own line still; and frames a second."""
    if not _START.match(text):
        return text, None
    lines = re.split(r"\r\n|\r|\n", text, maxsplit=_HEADER_LINES)
    try:
        rows = [[cell.strip() for cell in next(csv.reader([line]), [])] or [""] for line in lines[:_HEADER_LINES]]
    except csv.Error:
        return text, None
    at = next((at for at, row in enumerate(rows) if row[0] == "Frame" and len(row) > 2), 0)
    if at < 3 or at + 1 == len(rows):
        return text, None
    rate = None
    if rows[0][0] == "Format Version":
        names = _motive_names(rows[: at + 1])
    else:
        names, at = _vicon_names(*rows[at - 1 : at + 2]), at + 1
        rate = float(rows[1][0]) if re.fullmatch(r"[0-9]{1,6}(\.[0-9]+)?", rows[1][0]) else None
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(names)
    return "\n" * at + header.getvalue() + "\n".join(lines[at + 1 :]), rate


def _motive_names(rows: list[list[str]]) -> list[str]:
    settings = dict(zip(rows[0][::2], rows[0][1::2], strict=False))
    kinds, bodies = [*(row for row in rows[1:-2] if any(row[2:])), [], []][:2]
    wanted = "Rigid Body" if "Rigid Body" in kinds else None  # and not each of its markers
    names = []
    for kind, body, part, axis in list(zip_longest(kinds, bodies, *rows[-2:], fillvalue=""))[2:]:
        if part == "Position" and wanted in (kind, None):
            names.append(f"{body}/position/{axis} [{settings.get('Length Units', '-')}]")
        elif part == "Rotation" and wanted in (kind, None) and settings.get("Rotation Type") == "Quaternion":
            names.append(f"{body}/rotation/{axis}")
        else:  # Euler angles among them, whose order the user must state
            names.append(f"{body}/{'angle' if part == 'Rotation' else 'other'}/{axis}")
    return ["Frame", "t", *names]


def _vicon_names(bodies: list[str], axes: list[str], units: list[str]) -> list[str]:
    columns = list(zip_longest(filled_down(bodies), axes, units, fillvalue=""))
    names, body = [], ""
    for own, axis, unit in columns[2:]:
        body = own.removeprefix("Global Angle ").removeprefix("(Quaternion) ").rpartition(":")[2] or body
        if axis in ("X", "Y", "Z", "TX", "TY", "TZ"):
            names.append(f"{body}/position/{axis[-1]} [{unit or '-'}]")
        elif axis in ("RX", "RY", "RZ", "RW") and "RW" in axes:
            names.append(f"{body}/rotation/{axis[-1]}")
        else:  # three angles may be a rotation vector or Euler angles, and the file does not say
            names.append(axis and f"{body}/{axis} [{unit or '-'}]")
    return ["Frame", "Sub Frame", *names]
