"""Finding the separator and the header of a CSV, however a person or a tool saved it."""

import csv
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

from ....errors import InputError

SEARCHED_LINES = 100  # in which any line may be the header
MAX_PREAMBLE_LINES = 5000  # above a header that has the wanted names
MAX_LINE_CHARACTERS = 100_000
MAX_COLUMNS = 5000

SPACES = " "  # as a separator: any run of white space
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_NUMBER = re.compile(r"[-+\u2212]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
_BRACKETED_UNIT = re.compile(r"[\[(]([^\[\]()\d][^\[\]()]{0,20})[\])]$")
_UNIT = re.compile(
    r"|-|[\[(][^\d].{0,20}[\])]|(?:[mck]?m|in|rad|deg|°|[mnuµ]?s|sec|N[ .*]?m?|kg|(?:millimet|met)(?:re|er)s?"
    r"|radians?|degrees?|seconds?)(?:/s(?:\^?2|²)?)?"
)

Row = tuple[int, list[str]]  # line number, cells


@dataclass(frozen=True)
class Header:
    separator: str
    names: list[str]
    units: list[str]  # from `x [mm]` or a row below the names; empty where there is none
    last_line: int
    text: str = ""  # the line of names, as written


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.strip()) is not None


def filled_down(cells: Iterable[str]) -> list[str]:
    """Each empty cell takes the text before it, as merged cells mean."""
    filled = [""]
    for cell in cells:
        filled.append(cell or filled[-1])
    return filled[1:]


def fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def split_rows(text: str, separator: str, path: str, after: int = 0) -> Iterator[Row]:
    """The rows below line `after`, one at a time, without blank lines."""
    lines = islice(_lines(text, path), after, None)
    if separator == SPACES:
        yield from ((number, cells) for number, line in enumerate(lines, after + 1) if (cells := line.split()))
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    number = after + 1
    try:
        for cells in reader:
            if len(cells) > 1 or (cells and cells[0].strip()):
                yield number, cells
            number = after + reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}, line {number}: a quotation mark is not closed, or misplaced; correct it") from None


def _lines(text: str, path: str) -> Iterator[str]:
    for number, match in enumerate(_LINE.finditer(text), 1):
        if match.end() - match.start() > MAX_LINE_CHARACTERS:
            raise InputError(
                f"{path}, line {number}: longer than the limit of {MAX_LINE_CHARACTERS} characters; "
                "remove the columns that are not needed"
            )
        line = match.group()
        # A lone pair of quotes is how an empty cell of a one-column table is told from a blank line.
        yield "nan\n" if line.strip() == '""' else line


def find_header(text: str, path: str, wanted: Collection[str]) -> Header:
    """The line, and the separator, that best fit the `wanted` names and the rows below."""
    lines = [line.strip("\r\n") for line in islice(_lines(text, path), SEARCHED_LINES)]
    for number, line in enumerate(lines, 1):
        if max(*map(line.count, ",;|\t"), len(line.split())) > MAX_COLUMNS:
            raise InputError(f"{path}, line {number}: over the limit of {MAX_COLUMNS} columns; export fewer")
    stated = re.fullmatch(r'"?sep=([,;|\t])"?[,;\t]*', lines[0], re.IGNORECASE) if lines else None
    folded = {fold(name) for name in wanted}
    best: tuple[tuple[bool, int, bool, int], Header] | None = None
    for separator in [stated[1]] if stated else [",", ";", "\t", "|", SPACES]:
        rows = [(number, _split(line, separator)) for number, line in enumerate(lines, 1)]
        rows = [row for row in rows[bool(stated) :] if any(row[1]) and not row[1][0].startswith("```")]
        for at, (number, cells) in enumerate(rows):
            following = rows[at + 1 : at + 2]
            indented = separator == SPACES and lines[number - 1].startswith(" ")
            if indented and any(row[0] == "0" and len(row) == len(cells) + 1 for _, row in following):
                cells = ["", *cells]  # pandas leaves its index unnamed
            header = _as_header(separator, number, cells, following)
            matches = len(folded.intersection(map(fold, header.names)))
            numbers = [cell for cell in cells if is_number(cell)]
            if not numbers or folded.issuperset(map(fold, numbers)) or (at == 0 and matches):
                below = (row for line, row in rows[at + 1 :] if line > header.last_line and row[0][:2] != "# ")
                fits = _fits(header.names, next(below, []), separator)
                score = (fits and matches > 0, matches, fits, sum(map(bool, header.names)))
                if score[-1] and (best is None or score > best[0]):
                    best = score, replace(header, text=lines[number - 1])
            if len(cells) > 1 and all(is_number(cell) for cell in cells if cell) and len(numbers) > 1:
                break  # the data has begun, and no row of it may pass for a title
            if len(cells) == 1 and numbers:
                break
    if (best is None or not best[0][0]) and (below_preamble := _header_by_names(text, path, folded)):
        return below_preamble
    if best is None or not (best[0][1] or best[0][2] or _begins_with_text(lines)):
        hint = f", such as {','.join(wanted)}" if wanted else ""
        problem = "no header was found" if text.strip() else "the file is empty"
        raise InputError(f"{path}: {problem}; the first line should name the columns{hint}")
    return best[1]


def _header_by_names(text: str, path: str, wanted: set[str]) -> Header | None:
    """Below a long preamble, or one with lines of numbers: the first line that has several of the wanted names."""
    lines = [line.strip("\r\n") for line in islice(_lines(text, path), MAX_PREAMBLE_LINES)] if len(wanted) > 1 else []
    for at, line in enumerate(lines):
        if len(wanted.intersection(re.split(r"[\s,;|\"#\[(]+", fold(line)))) < 2:
            continue
        for separator in (",", ";", "\t", "|", SPACES):
            rows = [(number, _split(each, separator)) for number, each in enumerate(lines[at : at + 5], at + 1)]
            rows = [row for row in rows if any(row[1])]
            header = _as_header(separator, *rows[0], rows[1:2])
            below = next((cells for number, cells in rows if number > header.last_line), [])
            is_header = len(wanted.intersection(map(fold, header.names))) > 1 and not any(map(is_number, header.names))
            if is_header and _fits(header.names, below, separator):
                above = (_split(each, separator) for each in lines[:at])
                if any(len(row) == len(below) and all(map(is_number, row)) for row in above):
                    return None  # rows of data would be lost
                return replace(header, text=line)
    return None


def _begins_with_text(lines: list[str]) -> bool:
    first = next((line for line in lines if line.strip()), "")
    return not any(map(is_number, re.split(r"[,;|\s]+", first)))


def _split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return line.split()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _as_header(separator: str, number: int, cells: list[str], below: list[Row]) -> Header:
    if cells[0].startswith("#"):  # savetxt's header is a comment, separated in any way its author liked
        first = cells[0].lstrip("# ")
        cells = [first, *cells[1:]] if first or separator != SPACES else cells[1:]
        if len(cells) == 1:
            cells = re.split(r"\s*[,;]\s*" if "," in cells[0] or ";" in cells[0] else r"\s+", cells[0])
        elif separator == SPACES:
            cells = [cell.rstrip(",;") for cell in cells]
    names, units = [], []
    for cell in cells:
        unit = _BRACKETED_UNIT.search(cell[-30:])
        name = cell[: -len(unit[0])].strip() if unit else cell
        names.append(name[1:] if name.startswith("'") and name.lstrip("' ").startswith(FORMULA_STARTS) else name)
        units.append(unit[1].strip() if unit else "")
    while names and not names[-1]:
        names.pop()
    if below and len(below[0][1]) >= len(names) and all(_UNIT.fullmatch(cell) for cell in below[0][1]):
        number, units = below[0][0], [own or row.strip("[]()-") for own, row in zip(units, below[0][1], strict=False)]
    return Header(separator, names, units[: len(names)], number)


def _fits(names: list[str], row: list[str], separator: str) -> bool:
    if len(names) == 1 and separator != ",":  # else `1,5` under one name would pass for a decimal comma
        return False
    return len(row) >= len(names) and not any(row[len(names) :]) and any(map(is_number, row))
