"""Drones that hover, and fly where a script sends them."""

import itertools
import math
import secrets
import time
from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from types import TracebackType
from typing import Any, Literal, NoReturn, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _command, _flight
from ._errors import Error, FlightFailed, Refused
from ._process import Process

_COMMANDS = {"sim": ["sim"], "run": ["run"], "rehearse": ["fly", "--rehearse"], "fly": ["fly"]}
_OF_A_LAB = {"natnet", "mocap", "mocap_host", "mocap_option", "up", "attach", "bridge", "keys", "insecure_no_tls"}
_OF_CRAZYFLIES = {"fleet", "controller", "single_markers", "on_fault", "yes", "mistake", "mocap_config"}
# The flags that mean nothing to a backend, so that one call serves all four.
_UNUSED = {
    "sim": (_OF_A_LAB | _OF_CRAZYFLIES | {"view"}) - {"on_fault"},
    "run": _OF_CRAZYFLIES | {"natnet", "mocap", "mocap_host", "mocap_option", "up", "from_floor"},
    "rehearse": _OF_A_LAB | {"from_floor"},
    "fly": {"mistake", "from_floor"},
}
_POLL_S = 0.05
# In real time, a state this young is as good as a new one.
_FRESH_S = 0.02
# Within reach of its goal, a drone gets this long to slow to that speed.
_SETTLING_S = 1.0
_SETTLED_SPEED = 0.05


class Swarm:
    """A swarm that hovers at a scenario's starts, inside a `with` block. The scenario's goals and orders are not flown.

    Leaving the block lands the drones, also on an exception or Ctrl-C, and so does the death of the script.
    Use it from one thread.

    Args:
        scenario: A built-in's name, a file's path, or a `Scenario`.
        backend: `"sim"` for virtual time, which passes only in our methods; `"run"` for a process per agent;
            `"rehearse"` for software Crazyflies; `"fly"` for real ones, which needs `fleet` and asks before take-off.
        flags: Those of the command, as in `max_vel=0.5, view=True, fleet="crazyflies.yaml", out="runs/first"`.
            With `wait_on_floor=True`, the drones are Crazyflies that stand on the floor until `take_off`.

    Attributes:
        flight: The record, once the block has been left.
    """

    def __init__(
        self, scenario: _command.Source, backend: Literal["sim", "run", "rehearse", "fly"] = "sim", **flags: Any
    ) -> None:
        if backend not in _COMMANDS:
            raise Refused(f"there is no backend {backend!r}; choose from {', '.join(_COMMANDS)}")
        self.flight: _flight.Flight | None = None
        self._scenario, self._backend, self._flags = scenario, backend, flags
        self._process: Process | None = None
        # Also while it lands, so that the motors can still be cut.
        self._last_process: Process | None = None
        self._drones: list[Drone] = []
        self._state: dict[str, Any] = {}
        self._heard_at = 0.0
        # Apart from the ids of anybody else who gives orders.
        self._ids = itertools.count(2**62 + secrets.randbits(40))

    def __enter__(self) -> "Swarm":  # noqa: PYI034 (`Self` needs Python 3.11)
        if self._process:
            raise Error("this swarm is in the air already")
        self.flight = None
        self._scratch = _flight.Scratch()
        flags = {key: value for key, value in self._flags.items() if key not in _UNUSED[self._backend]}
        if self._backend == "sim" and flags.get("out") is None:
            flags["out"] = self._scratch.path / "flight"
        words = _command.arguments(self._scenario, flags, self._scratch.path)
        self._process = self._last_process = Process([*_COMMANDS[self._backend], "--script", *words])
        try:
            if self._backend == "fly" and not flags.get("yes"):
                self._process.confirm()
            self._drones = [Drone(self, index, name) for index, name in enumerate(self._ask()["names"])]
            self.wait()
        except BaseException:
            self._end()
            raise
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None) -> None:
        failure = self._end()
        if failure and error is None:
            raise failure

    def __len__(self) -> int:
        return len(self._drones)

    def __iter__(self) -> Iterator["Drone"]:
        return iter(self._drones)

    def __getitem__(self, key: SupportsIndex | str) -> "Drone":
        """A drone by its number or name."""
        if not isinstance(key, str):
            return self._drones[key]
        named = {drone.name: drone for drone in self if drone.name}
        if key not in named:
            raise KeyError(f"no drone is named {key!r}; the names are {list(named)}, from the scenario or the fleet")
        return named[key]

    @property
    def time(self) -> float:
        """Seconds of flight, as in `Flight.times`."""
        return float(self._now()["time"])

    @property
    def positions(self) -> NDArray[np.float64]:
        """In metres, as `positions[drone, axis]`."""
        return np.array(self._now()["positions"], dtype=float)

    @property
    def mover_positions(self) -> NDArray[np.float64]:
        """In metres, as `mover_positions[mover, axis]`."""
        return np.array(self._now()["movers"], dtype=float).reshape(-1, 3)

    def go_to(self, goals: Mapping[int, ArrayLike] | Mapping[str, ArrayLike] | ArrayLike) -> None:
        """Sends several drones at once, so that they may swap places: a goal for each, or goals by number or name.

        It returns when the order is accepted, and raises `Refused` if any goal is.
        """
        if isinstance(goals, Mapping):
            self._order("goto", [self[key] for key in goals], list(goals.values()))
        else:
            self._order("goto", self, goals)

    def hold(self) -> None:
        """Stops all, within about a metre."""
        self._order("hold", self)

    def resume(self) -> None:
        """Lets all go on to their goals."""
        self._order("resume", self)

    def land(self) -> None:
        """Lands all, each on the nearest free floor."""
        self._order("land", self)

    def take_off(self, height: float = 1.0) -> None:
        """Has all rise to this height in metres, from wherever they stand."""
        self._order("takeoff", self, height=height)

    def wait(self, timeout: float | None = None) -> None:
        """Returns when every drone has arrived, has landed or is held. Raises `TimeoutError` after that many seconds of flight."""
        self._wait_for(self, timeout)

    def sleep(self, seconds: float) -> None:
        """Lets this much of the flight pass. Use it in place of `time.sleep`, which virtual time ignores."""
        if not 0 <= seconds < math.inf:
            raise Refused(f"cannot sleep for {seconds} s; give a finite time of 0 or more")
        self._ask(seconds=float(seconds))

    def cut_motors(self) -> None:
        """The emergency stop: all motors are cut at once, and the drones fall."""
        if self._last_process:
            self._last_process.send(cuts_motors=True)

    def _ask(self, **request: Any) -> dict[str, Any]:
        if self._process is None:
            raise Error("this swarm is not in the air; use it inside its `with` block")
        self._state = self._process.ask(**request) or self._fail()
        self._heard_at = time.monotonic()
        return self._state

    def _now(self) -> dict[str, Any]:
        """After the flight, the last state."""
        is_stale = self._backend != "sim" and time.monotonic() - self._heard_at > _FRESH_S
        return self._ask() if not self._state or (is_stale and self._process) else self._state

    def _order(self, action: str, drones: Iterable["Drone"], goals: Any = None, height: Any = None) -> None:
        order: dict[str, Any] = {"id": next(self._ids), "action": action, "agents": [drone.index for drone in drones]}
        if action == "goto" or goals is not None:
            order["goals"] = _points(goals)
        if action == "takeoff":
            if not isinstance(height, Real) or not math.isfinite(height):
                raise Refused(f"cannot take off to {height!r}; give a height in metres")
            order["height"] = float(height)
        state = self._ask(order=order)
        while not (verdicts := [verdict for verdict in state["verdicts"] if verdict["id"] == order["id"]]):
            state = self._ask(seconds=_FRESH_S)
        if verdicts[0]["state"] == "refused":
            raise Refused(f"the order was refused: {verdicts[0]['reason']}")

    def _wait_for(self, drones: Iterable["Drone"], timeout: float | None) -> None:
        indices = [drone.index for drone in drones]
        state = self._ask()
        deadline = math.inf if timeout is None else state["time"] + timeout
        while late := [index for index in indices if not state["arrived"][index] and index not in state["held"]]:
            if state["time"] >= deadline:
                raise TimeoutError(f"after {timeout} s, the drones {late} have not arrived")
            state = self._ask(seconds=_POLL_S)
        deadline = min(deadline, state["time"] + _SETTLING_S)
        while state["time"] < deadline:
            before, state = state, self._ask(seconds=_POLL_S)
            moved = np.abs(np.subtract(state["positions"], before["positions"])[indices]).max()
            if moved < _SETTLED_SPEED * (state["time"] - before["time"]):
                return

    def _fail(self) -> NoReturn:
        raise self._end() or FlightFailed("the flight is over: its time_limit has passed")

    def _end(self) -> Error | None:
        """Lands the swarm and reads the record. Returns what went wrong."""
        process, self._process = self._process, None
        if process is None:
            return None
        status, printed = process.close()
        if process.folder and (process.folder / "summary.json").exists():
            self.flight = _flight.read(process.folder, self._scratch, is_scripted=True)
        if status == _command.REFUSED:
            return _command.refusal(printed)
        if status != 0:
            return FlightFailed(self.flight.summary["reason"] if self.flight else f"status {status}: {printed}")
        return None


class Drone:
    """One drone of a `Swarm`. Its orders return when they are accepted, and raise `Refused` if they are not.

    Attributes:
        index: Its number, from 0.
        name: That in the scenario or the fleet, or empty.
    """

    def __init__(self, swarm: Swarm, index: int, name: str) -> None:
        self._swarm, self.index, self.name = swarm, index, name

    def __repr__(self) -> str:
        return f"<Drone {self.index} {self.name!r}>"

    @property
    def position(self) -> NDArray[np.float64]:
        """x, y and z in metres."""
        return np.array(self._swarm._now()["positions"][self.index], dtype=float)

    @property
    def has_arrived(self) -> bool:
        """Whether it is within 0.1 m of its goal, or at its place to land."""
        return bool(self._swarm._now()["arrived"][self.index])

    def go_to(self, goal: ArrayLike) -> None:
        """Sends it round the obstacles and the others to this point, in place of any goal that it had."""
        self._swarm._order("goto", [self], [goal])

    def hold(self) -> None:
        """Stops it, within about a metre. The others fly round it."""
        self._swarm._order("hold", [self])

    def resume(self) -> None:
        """Lets it go on to its goal."""
        self._swarm._order("resume", [self])

    def land(self, at: ArrayLike | None = None) -> None:
        """Lands it on the nearest free floor, or on what lies at or below the point `at`, such as a table or a pad."""
        self._swarm._order("land", [self], None if at is None else [at])

    def take_off(self, height: float = 1.0) -> None:
        """Has it rise to this height in metres. It then takes other orders again."""
        self._swarm._order("takeoff", [self], height=height)

    def wait(self, timeout: float | None = None) -> None:
        """Like `Swarm.wait`, for this drone alone."""
        self._swarm._wait_for([self], timeout)


def _points(goals: Any) -> list[list[float]]:
    try:
        points = np.array(goals, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 3 or not np.isfinite(points).all():
        raise Refused("each goal must be three finite numbers, as in (1, -2, 1.5)")
    return [list(map(float, point)) for point in points]
