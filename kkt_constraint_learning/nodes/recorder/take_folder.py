"""The recorder's folder, which is the one record of which takes exist. Nothing in it is overwritten or deleted.

take_0001.csv               finished
take_0004.free.csv          finished, and shows free space only
take_0002.interrupted.csv   cut short, so its last row is no goal
.take_0003.recording        being written
.last_take_not_kept         the last take did not finish, so a discard must not fall on the good one before it
discarded/, refused/        set aside
"""

import csv
import fcntl
import io
import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from ...errors import InputError
from ...files import PathLike

_NUMBERED = re.compile(r"\.?take_([0-9]{1,9})\.")
_FINISHED = re.compile(r"take_([0-9]{1,9})(\.free)?\.csv")
_FREE = ".free"
_ASIDE = ("discarded", "refused")


def finished_takes(folder: PathLike) -> list[Path]:
    """Oldest first."""
    matches = [(_FINISHED.fullmatch(path.name), path) for path in Path(folder).glob("take_*.csv")]
    return [path for _, path in sorted((int(match[1]), path) for match, path in matches if match)]


def shows_free_space(take: Path) -> bool:
    return take.name.endswith(f"{_FREE}.csv") and _FINISHED.fullmatch(take.name) is not None


def _stem(path: Path) -> str:
    return path.name.lstrip(".").partition(".")[0]


class TakeFile:
    """Appends rows with no buffer of its own, so a kill loses nothing that `append` was given. Raises OSError."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.name = _stem(path)
        self.rows = 0
        self._file = open(path, "xb", buffering=0)  # noqa: SIM115

    def append(self, columns: Sequence[str], rows: Sequence[Iterable[float | str]]) -> None:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(rows if self.rows else [columns, *rows])
        data = text.getvalue().encode()
        while data:
            data = data[self._file.write(data) :]
        self.rows += len(rows)

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()


class TakeFolder:
    """Holds the folder's lock until `close`, so no second recorder takes our numbers or recovers a live take."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).expanduser().absolute()
        self._not_kept = self.path / ".last_take_not_kept"
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._descriptor = os.open(self.path, os.O_RDONLY)
        except OSError as error:
            raise InputError(f"{path}: cannot hold takes ({error.strerror}); choose another folder") from None
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise InputError(f"{path}: another recorder is writing here; stop it or choose another folder") from None
        except OSError:
            pass  # some network file systems have no locks

    def close(self) -> None:
        os.close(self._descriptor)

    def begin(self, free_space: bool = False) -> TakeFile:
        self.path.mkdir(parents=True, exist_ok=True)
        names = [path.name for folder in ("", *_ASIDE) for path in (self.path / folder).glob("*")]
        last = max((int(match[1]) for match in map(_NUMBERED.match, names) if match), default=0)
        self._not_kept.touch()
        return TakeFile(self.path / f".take_{last + 1:04d}{_FREE if free_space else ''}.recording")

    def finish(self, path: Path) -> Path:
        finished = self._move(path, self.path, ".csv")
        self.forget_failure()
        return finished

    def forget_failure(self) -> bool:
        """Returns whether the last take that was begun, by this recorder or an earlier one, was not kept."""
        try:
            self._not_kept.unlink()
        except FileNotFoundError:
            return False
        return True

    def set_aside(self, path: Path, folder: str) -> Path | None:
        """Move a take into `discarded` or `refused`. One with no rows is dropped, and gives None."""
        if not path.stat().st_size:
            path.unlink()
            return None
        (self.path / folder).mkdir(exist_ok=True)
        return self._move(path, self.path / folder, ".csv")

    def interrupt(self, path: Path) -> Path | None:
        """Keep the whole rows of an unfinished take, flagged by its name. Needs no free space."""
        with open(path, "r+b") as file:
            file.readline()
            header = file.tell()
            start = file.seek(max(0, file.seek(0, os.SEEK_END) - 2**20))
            end = start + file.read().rfind(b"\n") + 1  # a number cut short would read as another number
            file.truncate(end)
        if end <= header:
            path.unlink()
            return None
        return self._move(path, self.path, ".interrupted.csv")

    def recover(self) -> list[Path]:
        """Flag what a killed recorder left behind."""
        kept = [self.interrupt(path) for path in sorted(self.path.glob(".take_*.recording"))]
        return [path for path in kept if path]

    def _move(self, source: Path, folder: Path, suffix: str) -> Path:
        number = int(_stem(source).removeprefix("take_"))
        suffix = _FREE + suffix if _FREE in source.suffixes else suffix
        while os.path.lexists(target := folder / f"take_{number:04d}{suffix}"):
            number += 1
        source.rename(target)
        with suppress(OSError):
            os.fsync(self._descriptor)
        return target
