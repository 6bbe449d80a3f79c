"""How a problem's recordings are read. problem/schema.py checks the values; a serving node needs no pydantic."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any


@dataclass(frozen=True)
class Units:
    """The units in the files. With no `time`, it is seconds unless the file shows otherwise."""

    length: str = "m"
    angle: str = "rad"
    time: str | None = None


@dataclass(frozen=True)
class Transform:
    """Where the tracker's origin is in the robot's frame: metres and radians, as a URDF `origin`."""

    xyz: Sequence[float] = (0.0, 0.0, 0.0)
    rpy: Sequence[float] = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class ReadingOptions:
    """docs/recordings.md describes each."""

    sampling: str = "waypoints"
    topic: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # our name -> the file's column or joint
    units: Units = Units()
    axes: str = "ros"
    euler_order: str | None = None  # fixed axes of the tracker, first turn first; by default that of `axes`
    transform: Transform | None = None
    max_gap: float = 0.25  # seconds: the longest drop-out to bridge
    leaps: str = "refuse"
    skip_episodes: Sequence[str] = ()
    whole_body: bool = False  # no key of a file: the problem has surroundings, so every joint's place matters

    @staticmethod
    def of(section: Mapping[str, Any]) -> ReadingOptions:
        """From a problem's `demonstrations` section."""
        given = {each.name: section[each.name] for each in fields(ReadingOptions) if section.get(each.name) is not None}
        for key, kind in (("units", Units), ("transform", Transform)):
            if key in given:
                given[key] = kind(**given[key])
        return ReadingOptions(**given)

    @staticmethod
    def of_problem(document: Mapping[str, Any]) -> ReadingOptions:
        """How a problem's recordings, and the live topics of its states, are read."""
        # Once a tracked pose is mounted on a robot, the states are joints, of which a tracker's options say nothing.
        section = {} if "mount" in document["system"] else document.get("demonstrations", {})
        whole_body = any(each["type"] == "surroundings" for each in document["unknown"].values())
        return ReadingOptions.of({**section, "whole_body": whole_body})
