"""Turns a script's calls into orders and steering.

Calls are gathered until the script sleeps, and then take effect together. A script counts on each move
having ended when its duration is over. So its clock stands still while a drone is late.
"""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import FlightFailed, Refused
from .._swarm import Swarm

Array = NDArray[np.float64]
_POLL_S = 0.02
# A drone that is this many seconds late, and does not move, will not arrive.
_PATIENCE_S = 30.0
_MOVING_SPEED = 0.05
# A streamed setpoint that is higher above a drone on the floor has it take off, in metres.
_LIFT = 0.1


@dataclass
class TakeOff:
    height: float
    duration: float


@dataclass
class Land:
    height: float
    duration: float


@dataclass
class Track:
    """Its times count from when it takes effect."""

    times: Array
    positions: Array
    yaws: Array

    @property
    def duration(self) -> float:
        return float(self.times[-1])


@dataclass
class Stream:
    """One setpoint. `height` is the one that it aims at."""

    height: float
    yaw: float
    position: Array | None = None
    velocity: Array | None = None
    acceleration: Array | None = None


# A track is made when it takes effect, since a take-off may come first.
Call = TakeOff | Land | Stream | Callable[[], Track]


class Commander:
    def __init__(self, swarm: Swarm) -> None:
        self.swarm = swarm
        self._lowest = float(swarm._ask(describes=True)["scene"]["bounds"]["min"][2])
        self._calls: dict[int, list[Call]] = {}
        # By drone, when its move is to have ended, on the script's clock.
        self._due: dict[int, float] = {}
        # By drone, the position and the heading that its last move ends with.
        self._ends: dict[int, tuple[Array, float]] = {}
        # The flight's time less the script's.
        self._offset = swarm.time

    @property
    def time(self) -> float:
        return self.swarm.time - self._offset

    def give(self, drone: int, call: Call) -> None:
        """As in the firmware, the last call wins. But a take-off before it still gets the drone off the floor."""
        take_offs: list[Call] = [earlier for earlier in self._calls.get(drone, []) if isinstance(earlier, TakeOff)]
        self._calls[drone] = [call] if isinstance(call, TakeOff | Land) else [*take_offs, call]

    def setpoint(self, drone: int) -> tuple[Array, float]:
        """What a relative move counts from: the end of the last one, unless that is still under way."""
        if drone in self._ends and drone not in self._due:
            return self._ends[drone]
        return self.swarm[drone].position, self.swarm[drone].yaw

    def is_down(self, drone: int) -> bool:
        return bool(self.swarm._now()["down"][drone])

    def sleep_until(self, time: float) -> None:
        self._carry_out()
        self.swarm.sleep(max(time - self.time, 0))
        self._wait_for([drone for drone, due in self._due.items() if due <= self.time + 1e-6])

    def finish(self) -> None:
        """A drone goes on with its last move when the script has ended."""
        self._carry_out()
        self._wait_for(list(self._due))

    def _wait_for(self, drones: list[int]) -> None:
        """The script's clock stands still meanwhile."""
        began = moved_at = self.swarm.time
        while late := [drone for drone in drones if not self.swarm[drone].has_arrived]:
            self.swarm.sleep(_POLL_S)
            if np.abs(self.swarm.velocities[late]).max() > _MOVING_SPEED:
                moved_at = self.swarm.time
            elif self.swarm.time - moved_at > _PATIENCE_S:
                raise FlightFailed(f"{self.swarm[late[0]].name} cannot finish its move; is its way blocked?")
        self._offset += self.swarm.time - began
        for drone in drones:
            self._due.pop(drone, None)

    def _raised(self, height: Any) -> Any:
        if np.min(height) < self._lowest - 0.01:
            warnings.warn(f"drones fly no lower than {self._lowest:g} m, except to take off and land", stacklevel=1)
        return np.maximum(height, self._lowest)

    def _carry_out(self) -> None:
        calls, self._calls = self._calls, {}
        last = {drone: own[-1] for drone, own in calls.items()}
        self._lift_those_that_are_to_fly(calls)
        now = self.time
        self._take_off({drone: call.height for drone, call in last.items() if isinstance(call, TakeOff)})
        self._land({drone: call for drone, call in last.items() if isinstance(call, Land) and not self.is_down(drone)})
        tracks = {drone: call() for drone, call in last.items() if callable(call)}
        self._follow(tracks)
        self._steer({drone: call for drone, call in last.items() if isinstance(call, Stream)})
        for drone, call in {**last, **tracks}.items():
            if isinstance(call, TakeOff | Land | Track):
                self._due[drone] = now + call.duration

    def _lift_those_that_are_to_fly(self, calls: dict[int, list[Call]]) -> None:
        """Only a take-off leaves the floor, and a drone takes no steering until that is over."""
        heights, rising = {}, []
        for drone, (*earlier, call) in calls.items():
            if isinstance(call, TakeOff | Land):
                continue
            if earlier and isinstance(earlier[0], TakeOff):
                heights[drone] = earlier[0].height
            elif not self.is_down(drone):
                rising += [drone] if self.swarm[drone].position[2] < self._lowest - _LIFT else []
            elif callable(call) or call.height > self.swarm[drone].position[2] + _LIFT:
                heights[drone] = max(self._lowest, self.swarm[drone].position[2] + self._lowest)
        self._take_off(heights)
        self._wait_for([*heights, *rising])

    def _take_off(self, heights: dict[int, float]) -> None:
        for height in set(heights.values()):
            drones = [drone for drone in heights if heights[drone] == height]
            flown = float(self._raised(height))
            self._order("takeoff", drones, height=flown)
            for drone in drones:
                self._ends[drone] = np.array([*self.swarm[drone].position[:2], flown]), self.swarm[drone].yaw

    def _land(self, calls: dict[int, Land]) -> None:
        points = [[*self.setpoint(drone)[0][:2], call.height] for drone, call in calls.items()]
        try:
            self._order("land", calls, goals=points)
        except Refused:
            # Something is in the way straight down, so each takes the nearest free floor.
            self._order("land", calls)
        for drone in calls:
            self._ends.pop(drone, None)

    def _follow(self, tracks: dict[int, Track]) -> None:
        listed = []
        for drone, track in tracks.items():
            track.positions[:, 2] = np.maximum(track.positions[:, 2], min(self._lowest, track.positions[0, 2]))
            track.positions[-1, 2] = self._raised(track.positions[-1, 2])
            listed.append({name: values.tolist() for name, values in vars(track).items()})
            self._ends[drone] = track.positions[-1], float(track.yaws[-1])
        self._order("follow", tracks, tracks=listed)

    def _steer(self, streams: dict[int, Stream]) -> None:
        for drone, stream in streams.items():
            self.swarm[drone].steer(stream.position, stream.velocity, math.remainder(stream.yaw, math.tau), stream.acceleration)
            self._due.pop(drone, None)
            self._ends.pop(drone, None)

    def _order(self, action: str, drones: Iterable[int], **options: Any) -> None:
        if named := [self.swarm[drone] for drone in drones]:
            self.swarm._order(action, named, **options)
