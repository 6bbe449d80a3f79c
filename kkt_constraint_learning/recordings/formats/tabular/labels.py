"""Columns that say which take, which body and which frame a row belongs to."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import accumulate, groupby

from ....errors import InputError
from ...messages import two_frames
from ...samples import Request
from .dialects import filled_down, is_number
from .sheets import Sheet, shown

MAX_EPISODES = 10_000

_NUMBERED = r"(?:[_ .-]?(?:index|idx|id|number|num|no|nr|name|#))?"
_EPISODE = re.compile(
    rf"(?:episode|ep|take|trial|demo|demonstration|traj|trajectory|run|rollout|recording|repetition|rep){_NUMBERED}",
    re.IGNORECASE,
)
_BODY = re.compile(rf"(?:.*[/.])?(?:child[_ ]?frame|(?:rigid[_ ]?)?body|tracker|topic|publisher){_NUMBERED}", re.I)
# These may as well say what the hand holds or which controller is active, so they count only if rows alternate.
_MAYBE_BODY = re.compile(
    rf"id|name|(?:source|device|sensor|marker|object|link|robot|arm|hand|side|controller|subject){_NUMBERED}", re.I
)
_FRAME = re.compile(r"(?:(.*)[/.])?header[/.]frame_id|(?:(?:parent|reference)[_ ]?)?frame(?:[_ ]?id)?", re.IGNORECASE)
_SHORT_RUN = 4  # rows; labels that change more often than this, on average, alternate


def too_many_episodes(path: str) -> InputError:
    return InputError(f"{path}: more than the limit of {MAX_EPISODES} takes; save fewer in one file")


def _mapped(sheet: Sheet, request: Request, key: str) -> int | None:
    name = None if key in request.names else request.options.columns.get(key)
    if name is None or sheet.find("t_received") is not None:  # the recorder writes one take of one body
        return None
    if (column := sheet.find(name)) is None:
        raise sheet.missing([f"{key} ({shown(name)})"], "correct `columns` under `demonstrations`")
    return column


def _matching(sheet: Sheet, pattern: re.Pattern[str], taken: Collection[int]) -> list[int]:
    return [at for at, name in enumerate(sheet.names) if at not in taken and pattern.fullmatch(name)]


def _alternates(labels: Sequence[str]) -> bool:
    return sum(1 for _ in groupby(labels)) * _SHORT_RUN > len(labels)


def _counts_rows(labels: Sequence[str]) -> bool:
    return len(set(labels)) * 2 > len(labels)


def choose_body(sheet: Sheet, request: Request, values: Collection[int]) -> Sheet:
    """The rows of the one body, frame or publisher that the user means. `values` are the columns to be read."""
    mapped = _mapped(sheet, request, "body")
    sure = _matching(sheet, _BODY, values) if mapped is None else [mapped]
    for column in [*sure, *(_matching(sheet, _MAYBE_BODY, values) if mapped is None else ())]:
        labels = sheet.labels(column, filled=values)
        rows = [at for at, label in enumerate(labels) if label]
        used = [labels[at] for at in rows]
        bodies = sorted(set(used))
        if len(bodies) == 1 and "child" in sheet.names[column].lower() and ":" in (request.options.topic or ""):
            request.choose_topic(bodies)
        if len(bodies) < 2 or (column != mapped and _counts_rows(used)):
            continue
        if column in sure or (_alternates(used) and sum(1 for _ in groupby(used)) > 2 * len(bodies)):
            body = request.choose_topic(bodies, f"values of column {shown(sheet.names[column])}")
            return sheet.select([[at for at in rows if labels[at] == body]])[0]
    return sheet


def split_episodes(sheet: Sheet, request: Request, values: Collection[int]) -> list[tuple[str, Sheet]]:
    """Each take in the table, with its label; the label is empty if nothing numbers the takes."""
    mapped = _mapped(sheet, request, "episode")
    parts = []
    for column in _matching(sheet, _EPISODE, values) if mapped is None else [mapped]:
        labels = filled_down(sheet.labels(column))
        if column == mapped or not _counts_rows(labels):
            parts.append(labels)
    headers = sheet.repeated_headers()
    if any(headers):  # files were joined with `cat`
        parts.insert(0, [str(count + 1) for count in accumulate(map(int, headers))])
    if not parts:
        return [("", sheet)]
    parts = [part for part in parts if len(set(part)) > 1] or parts[:1]
    labels = ["/".join(each) for each in zip(*parts, strict=True)]
    episodes: dict[tuple[str, int], list[int]] = defaultdict(list)
    # A label that comes back is another take, unless the rows of all takes are interleaved.
    interleaved = _alternates(labels)
    for run, (label, rows) in enumerate(groupby(range(len(labels)), labels.__getitem__)):
        episodes[label, 0 if interleaved else run] += [row for row in rows if not (headers and headers[row])]
    if len(episodes) > MAX_EPISODES:
        raise too_many_episodes(sheet.path)
    return list(zip((label for label, _ in episodes), sheet.select(list(episodes.values())), strict=True))


def frame_of(sheet: Sheet, request: Request, topic: str, values: Collection[int]) -> str:
    """The frame in which the rows give their poses, if a column says. Raises InputError if it changes."""
    for column, name in enumerate(sheet.names):
        if (match := _FRAME.fullmatch(name)) and match[1] in (None, topic):
            frames = [*dict.fromkeys(label.strip("\"'/") for label in sheet.labels(column, filled=values))]
            frames = [frame for frame in frames if frame and not is_number(frame)]  # a camera counts its frames
            if len(frames) > 1:
                raise two_frames(request.path, *frames[:2])
            if frames:
                return frames[0]
    return ""
