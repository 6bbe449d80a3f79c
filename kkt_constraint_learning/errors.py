"""The exceptions that reach users. Each message names the place and the remedy."""

from collections.abc import Iterable


class KktError(Exception):
    """Base of every error that this package raises on purpose. Alone it means "the answer is no"."""

    exit_status = 1


class InputError(KktError, ValueError):
    """A file, an argument or a request is wrong."""

    exit_status = 2


class NoExplanation(KktError):
    """No constraint of the stated form explains the demonstrations."""


class SolverFailure(KktError):
    """A solver gave no answer, or one that did not survive being rechecked."""


def unknown_name(kind: str, name: object, valid: Iterable[str], place: str = "") -> InputError:
    """The error for a misspelt name, which lists the valid ones."""
    prefix = f"{place}: " if place else ""
    return InputError(f"{prefix}unknown {kind} {name!r}; use one of: {', '.join(valid) or '(there are none)'}")
