"""The swarm behind a script, from its `Crazyswarm()` to its end."""

import itertools
import json
import os
import sys
from pathlib import Path
from types import TracebackType
from typing import Any, ClassVar, Literal

import numpy as np

from .. import _command
from .._errors import Error, Refused
from .._scenario import Agent, Scenario
from .._swarm import Swarm
from ._commander import Commander

# Without a scenario, the room reaches this far past the fleet, and is this high, in metres.
_MARGIN = 5.0
_HEIGHT = 3.0


def _empty_room(drones: list[dict[str, Any]]) -> Scenario:
    stands = np.array([drone["initial_position"] for drone in drones])[:, :2]
    low, high = stands.min(axis=0) - _MARGIN, stands.max(axis=0) + _MARGIN
    print(
        f"there is no --scenario, so the room is taken to be empty: x from {low[0]:g} to {high[0]:g} m, "
        f"y from {low[1]:g} to {high[1]:g} m, and {_HEIGHT:g} m high",
        file=sys.stderr,
    )
    return Scenario((*low, 0), (*high, _HEIGHT), [Agent((x, y, 1)) for x, y in stands])


def _new_folder() -> Path:
    return next(folder for number in itertools.count(1) if not (folder := Path(f"runs/crazyswarm-{number}")).exists())


class Session:
    """Nothing flies until the script asks for the swarm. Leaving the block lands it."""

    _current: ClassVar["Session | None"] = None
    commander: Commander

    def __init__(
        self, fleet: str, scenario: str | None, backend: Literal["sim", "rehearse", "fly"], out: str | None, flags: dict[str, Any]
    ) -> None:
        if backend == "fly" and scenario is None:
            raise Refused("a real flight needs --scenario, with your room's bounds and obstacles; `mc-swarm init` writes one")
        listing, _ = _command.run("fleet", "--", fleet)
        self.drones: list[dict[str, Any]] = json.loads(listing)
        self.is_virtual = backend == "sim"
        self.has_begun = False
        # The script may change its folder before it begins.
        is_file = scenario is not None and os.path.exists(scenario)
        room = os.path.abspath(str(scenario)) if is_file else scenario or _empty_room(self.drones)
        flags = {**flags, "fleet": os.path.abspath(fleet), "out": os.path.abspath(out or _new_folder()), "wait_on_floor": True}
        self.swarm = Swarm(room, backend, **flags)

    @classmethod
    def current(cls) -> "Session":
        session = cls._current
        if session is None:
            raise Error("run this script as in: python -m mc_swarm.crazyswarm SCRIPT --fleet crazyflies.yaml")
        if not session.has_begun:
            session.commander = Commander(session.swarm.__enter__())
            session.has_begun = True
        return session

    def __enter__(self) -> "Session":  # noqa: PYI034 (`Self` needs Python 3.11)
        Session._current = self
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None) -> None:
        Session._current = None
        if not self.has_begun:
            return
        try:
            if error is None or isinstance(error, SystemExit):
                self.commander.finish()
        finally:
            try:
                self.swarm.__exit__(*sys.exc_info())
            finally:
                if self.swarm.flight:
                    print(f"the report is {self.swarm.flight.folder / 'report.html'}", file=sys.stderr)
