"""Builds HTML in which a plain string is always text."""

from collections.abc import Iterable, Sequence
from html import escape


class Markup(str):
    """HTML that is ready. Nothing that a user wrote is ever made into one."""


def joined(parts: Iterable[str]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else escape(part) for part in parts))


def tag(name: str, /, *children: str, **attributes: str) -> Markup:
    """An attribute's underscores become hyphens, and a last one is dropped: `class_`, `data_scene`."""
    written = "".join(f' {key.rstrip("_").replace("_", "-")}="{escape(value)}"' for key, value in attributes.items())
    closing = "" if name in ("img", "input", "meta") else f"{joined(children)}</{name}>"
    return Markup(f"<{name}{written}>{closing}")


def bullets(items: Iterable[str]) -> Markup:
    return tag("ul", *(tag("li", item) for item in items))


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    head = tag("thead", tag("tr", *(tag("th", cell) for cell in header)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body), class_="table")
