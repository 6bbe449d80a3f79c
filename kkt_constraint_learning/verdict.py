"""The three answers."""

from enum import IntEnum


class Verdict(IntEnum):
    """Zero is unsure, so that a message left empty never says safe."""

    UNSURE = 0
    SAFE = 1
    UNSAFE = 2

    def __str__(self) -> str:
        return self.name.lower()
