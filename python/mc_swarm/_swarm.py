"""Drones that hover, and fly where a script sends them."""

import itertools
import math
import os
import secrets
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Integral
from types import TracebackType
from typing import Any, Literal, NoReturn, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _command, _flight, _numbers
from ._drone import Drone
from ._errors import Error, FlightFailed, Refused
from ._process import Process
from ._vehicle import Pipe

_COMMANDS = {"sim": ["sim"], "run": ["run"], "rehearse": ["fly", "--rehearse"], "fly": ["fly"]}
_OF_A_LAB = {"natnet", "mocap", "mocap_host", "mocap_option", "up", "attach", "bridge", "keys", "insecure_no_tls"}
_OF_CRAZYFLIES = {"fleet", "controller", "single_markers", "on_fault", "yes", "mistake", "mocap_config", "base_stations"}
# The flags that mean nothing to a backend, so that one call serves all four.
_UNUSED = {
    "sim": (_OF_A_LAB | _OF_CRAZYFLIES | {"view"}) - {"on_fault"},
    "run": _OF_CRAZYFLIES | {"natnet", "mocap", "mocap_host", "mocap_option", "up", "from_floor", "positioning"},
    "rehearse": _OF_A_LAB | {"from_floor"},
    "fly": {"mistake", "from_floor", "estimate"},
}
_POLL_S = 0.05
# In real time, a state this young is as good as a new one.
_FRESH_S = 0.02
_VERDICT_POLL_S = 0.01
# Within reach of its goal, a drone gets this long to slow to that speed.
_SETTLING_S = 1.0
_SETTLED_SPEED = 0.05

# For all drones in their order, or for some by their numbers or names.
_PerDrone = Mapping[Any, Any] | ArrayLike
_Path = str | os.PathLike[str]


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
            In `"sim"`, `vehicle` may be a `Vehicle` of your own.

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
        if self._backend == "sim" and flags.get("wait_on_floor"):
            flags["fleet"] = self._flags.get("fleet")
        if self._backend == "sim" and flags.get("out") is None:
            flags["out"] = self._scratch.path / "flight"
        vehicles = Pipe.of(flags)
        if vehicles and self._backend != "sim":
            vehicles.close()
            raise Refused('a vehicle of your own flies in virtual time; use backend="sim", or vehicle="external" with "run"')
        words = _command.arguments(self._scenario, vehicles.flags(flags) if vehicles else flags, self._scratch.path)
        self._process = self._last_process = Process([*_COMMANDS[self._backend], "--script", *words], vehicles)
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

    def __iter__(self) -> Iterator[Drone]:
        return iter(self._drones)

    def __getitem__(self, key: SupportsIndex | str) -> Drone:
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
    def velocities(self) -> NDArray[np.float64]:
        """In m/s, as `velocities[drone, axis]`."""
        return np.array(self._now()["velocities"], dtype=float)

    @property
    def yaws(self) -> NDArray[np.float64]:
        """Each drone's heading in radians, counter-clockwise from +x."""
        return np.array(self._now()["yaws"], dtype=float)

    @property
    def is_limited(self) -> NDArray[np.bool_]:
        """For each drone, whether it does something else than it is steered to."""
        return np.array(self._now()["limited"], dtype=bool)

    @property
    def mover_positions(self) -> NDArray[np.float64]:
        """In metres, as `mover_positions[mover, axis]`."""
        return np.array(self._now()["movers"], dtype=float).reshape(-1, 3)

    def go_to(
        self, goals: _PerDrone, *, yaws: _PerDrone | None = None, duration: float | None = None, assign: bool = False
    ) -> None:
        """Sends several drones at once, so that they may swap places: a goal for each, or goals by number or name.

        It returns when the order is accepted, and raises `Refused` if any goal is.

        Args:
            goals: With `assign`, there may be more than drones.
            yaws: A heading in radians for each goal, or one for all.
            duration: With it, all fly gently from rest to rest in this many seconds.
            assign: Whether any of the drones may take any of the goals, so that the longest flight is least.
        """
        drones = [self[key] for key in goals] if isinstance(goals, Mapping) else list(self)
        points = _numbers.goals(list(goals.values()) if isinstance(goals, Mapping) else goals)
        options: dict[str, Any] = {"goals": points, "assign": bool(assign)}
        if isinstance(yaws, Mapping):
            by_number = {self._named(key).index: yaw for key, yaw in yaws.items()}
            yaws = np.array([by_number.get(drone.index, drone.yaw) for drone in drones], dtype=object)
        if yaws is not None:
            options["yaws"] = _numbers.yaws(yaws, len(points))
        if duration is not None:
            options["duration"] = float(_numbers.finite(duration, (), "a duration must be a finite number of seconds"))
        self._order("goto", drones, **options)

    def steer(
        self,
        positions: _PerDrone | None = None,
        velocities: _PerDrone | None = None,
        yaws: _PerDrone | None = None,
        accelerations: _PerDrone | None = None,
    ) -> None:
        """Has drones follow your controller, as far as that is safe. It returns at once.

        Give any of the four, each as an array `[drone, axis]` or as a mapping from numbers or names. Call it again within
        0.5 s, or the drones stop. Headings are kept. A bad value raises `Refused`, and the last command then stands.
        """
        given = {"positions": positions, "velocities": velocities, "yaws": yaws, "accelerations": accelerations}
        steering = {name: self._listed(name, value) for name, value in given.items() if value is not None}
        if positions is None and velocities is None and (yaws is None or accelerations is not None):
            raise Refused("steer needs positions, velocities or yaws, and accelerations go with one of the first two")
        self._running().send(steering=steering)

    def follow(
        self,
        times: ArrayLike | Sequence[_Path] | Mapping[Any, _Path],
        positions: ArrayLike | None = None,
        yaws: ArrayLike | None = None,
    ) -> None:
        """Has all fly timed tracks, in step. It returns at once, and warns if they are too fast to be flown on time.

        Args:
            times: Seconds from now. Or, alone, a Crazyswarm or Skybrush CSV for each drone, or for some by number or name.
            positions: As `positions[time, drone, axis]`.
            yaws: As `yaws[time, drone]`.
        """
        if positions is not None:
            self._order("follow", self, tracks=_numbers.tracks(times, positions, yaws, len(self)))
            return
        drones = [self._named(key) for key in times] if isinstance(times, Mapping) else list(self)
        paths: Any = list(times.values()) if isinstance(times, Mapping) else times
        if not isinstance(paths, list | tuple) or not all(isinstance(path, str | os.PathLike) for path in paths):
            raise Refused("follow needs times and positions, or a list with the path of a CSV for each drone")
        self._order("follow", drones, files=[_sendable(path) for path in paths])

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
        self._order("takeoff", self, height=_numbers.height(height))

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

    def _named(self, key: Any) -> Drone:
        names = {drone.name for drone in self if drone.name} if isinstance(key, str) else set()
        if key in names or (isinstance(key, Integral) and -len(self) <= int(key) < len(self)):
            return self[key]
        raise Refused(f"there is no drone {key!r}; give a number from 0 to {len(self) - 1}, or a name from the scenario or fleet")

    def _listed(self, name: str, value: _PerDrone) -> Any:
        """An entry for each drone, with `None` for those that a mapping leaves out."""
        shape = () if name == "yaws" else (3,)
        if not isinstance(value, Mapping):
            if name == "yaws":
                return _numbers.yaws(value, len(self))
            return _numbers.finite(value, (len(self), 3), f"{name} must be finite, in the shape {len(self), 3}").tolist()
        listed = [None] * len(self)
        for key, entry in value.items():
            what = f"each of the {name} must be {'three finite numbers' if shape else 'a finite number'}, as for drone {key!r}"
            listed[self._named(key).index] = _numbers.finite(entry, shape, what).tolist()
        return listed

    def _running(self) -> Process:
        if self._process is None:
            raise Error("this swarm is not in the air; use it inside its `with` block")
        return self._process

    def _ask(self, **request: Any) -> dict[str, Any]:
        self._state = self._running().ask(**request) or self._fail()
        self._heard_at = time.monotonic()
        return self._state

    def _now(self) -> dict[str, Any]:
        """After the flight, the last state."""
        is_stale = self._backend != "sim" and time.monotonic() - self._heard_at > _FRESH_S
        return self._ask() if not self._state or (is_stale and self._process) else self._state

    def _verdict_on(self, action: str, drones: Iterable[Drone], files: Sequence[str] = (), **options: Any) -> Any:
        order = {"id": next(self._ids), "action": action, "agents": [drone.index for drone in drones], **options}
        state = self._ask(order=order, files=files)
        while not (verdicts := [verdict for verdict in state["verdicts"] if verdict["id"] == order["id"]]):
            state = self._ask(seconds=_VERDICT_POLL_S)
        return verdicts[0]

    def _order(self, action: str, drones: Iterable[Drone], files: Sequence[str] = (), **options: Any) -> None:
        verdict = self._verdict_on(action, drones, files, **options)
        if verdict["state"] == "refused":
            raise Refused(f"the order was refused: {verdict['reason']}")
        if verdict["reason"]:
            warnings.warn(f"the order {verdict['reason']}", stacklevel=3)

    def _wait_for(self, drones: Iterable[Drone], timeout: float | None) -> None:
        indices = [drone.index for drone in drones]
        state = self._ask()
        deadline = math.inf if timeout is None else state["time"] + timeout
        while late := [index for index in indices if _is_under_way(state, index)]:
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
        status, messages = process.close()
        if process.folder and (process.folder / "summary.json").exists():
            # The script has had the verdicts on its orders.
            self.flight = _flight.read(process.folder, self._scratch, _command.texts(messages, "Finding"))
        if status == 0:
            return None
        if status == _command.REFUSED:
            return _command.failure(status, messages)
        reason = self.flight.summary["reason"] if self.flight else None
        return FlightFailed(reason or str(_command.failure(status, messages)))


def _is_under_way(state: dict[str, Any], index: int) -> bool:
    return bool(state["turning"][index] or not (state["arrived"][index] or state["held"][index]))


def _sendable(path: _Path) -> str:
    """The command has a working directory of its own."""
    text = os.path.abspath(path)
    if text.encode(errors="replace").decode() != text:
        raise Refused(f"the path {text!r} is not UTF-8; rename it")
    return text
