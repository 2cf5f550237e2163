"""Scenarios built in code. They mirror the TOML format, and the command checks them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from numpy.typing import ArrayLike

from ._errors import Refused


@dataclass
class Box:
    """An obstacle, by its centre and its full edge lengths in metres."""

    centre: ArrayLike
    size: ArrayLike


@dataclass
class Agent:
    """One drone's task. With neither `goal` nor `goals`, it stays at its start."""

    start: ArrayLike
    goal: ArrayLike | None = None
    goals: ArrayLike | None = None
    via: ArrayLike | None = None
    name: str | None = None
    radius: float | None = None
    max_vel: ArrayLike | None = None
    max_acc: ArrayLike | None = None
    yaw: float | None = None


@dataclass
class Mover:
    """A ball, or with `height` a person, that drones keep clear of. `speed` is its top speed in m/s.

    It goes round `path`, and stays at each point for `pause` seconds. On the backend `fly`, a rigid `body` takes the
    path's place.
    """

    radius: float
    speed: float
    path: ArrayLike | None = None
    height: float | None = None
    body: str | None = None
    max_acc: float | None = None
    pause: float | str | None = None
    repeat: bool | None = None
    spin: Mapping[str, ArrayLike] | None = None
    script_speed: float | None = None
    downwash: float | None = None


@dataclass
class Scenario:
    """A mission. `min` and `max` bound each agent's centre, in metres with z up.

    `vehicle`, `planner`, `faults` and each of the `orders` have the keys of the TOML tables of those names.
    """

    min: ArrayLike
    max: ArrayLike
    agents: Sequence[Agent] = field(default_factory=list)
    obstacles: Sequence[Box] = field(default_factory=list)
    vehicle: Mapping[str, Any] = field(default_factory=dict)
    planner: Mapping[str, Any] = field(default_factory=dict)
    faults: Mapping[str, Any] = field(default_factory=dict)
    orders: Sequence[Mapping[str, Any]] = field(default_factory=list)
    movers: Sequence[Mover] = field(default_factory=list)

    def to_toml(self) -> str:
        """The text of a scenario file."""
        tables = _plain(self)
        for agent in tables["agents"]:
            if "goals" not in agent:
                agent.setdefault("goal", agent["start"])
        for mover in tables["movers"]:
            if isinstance(mover.get("pause"), int | float):
                mover["pause"] = f"{mover['pause'] * 1e3:.0f}ms"
        world = {key: tables.pop(key) for key in ("min", "max", "obstacles")}
        try:
            return tomli_w.dumps({"version": 1, "world": world, **tables})
        except TypeError as error:
            raise Refused(f"the scenario may hold only numbers, text, lists and tables: {error}") from None

    def save(self, path: str | PathLike[str]) -> None:
        """Writes a file that the command can fly. Its name should end in `.toml`."""
        Path(path).write_text(self.to_toml(), encoding="utf-8")


def _plain(value: Any) -> Any:
    if isinstance(value, Scenario | Agent | Box | Mover):
        value = {entry.name: getattr(value, entry.name) for entry in fields(value)}
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return value
