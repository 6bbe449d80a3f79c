"""Query and path files in, result tables out."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..base.arrays import Floats
from ..base.errors import unknown_name
from ..base.files import PathLike, read_text


def column_names(path: PathLike) -> list[str]:
    return next(csv.reader(io.StringIO(read_text(path))))


def read_columns(path: PathLike, names: Sequence[str]) -> Floats:
    header, *rows = csv.reader(io.StringIO(read_text(path)))
    for name in names:
        if name not in header:
            raise unknown_name("column", name, header, str(path))
    at = [header.index(name) for name in names]
    return np.array([[float(row[i] or "nan") for i in at] for row in rows if row]).reshape(-1, len(names))


def format_csv(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([None if isinstance(c, float) and math.isnan(c) else c for c in row] for row in rows)
    return out.getvalue()
