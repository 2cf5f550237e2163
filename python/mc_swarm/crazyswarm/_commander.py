"""Turns a script's calls into orders and steering.

Calls are gathered until the script sleeps, and then take effect together. A script counts on each move
having ended when its duration is over. So its clock stands still while a drone is late.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import FlightFailed, Refused
from .._swarm import Swarm
from ._lines import line_of_the_script, warn_once
from ._moves import Array, Track, hover, state_of

_POLL_S = 0.02
# A drone that is this many seconds late, and does not move, will not arrive.
_PATIENCE_S = 30.0
_MOVING_SPEED = 0.05
# A slower drone begins its move at rest, in m/s.
_RESTING_SPEED = 0.15
# A streamed setpoint that is higher above a drone on the floor has it take off, in metres.
_LIFT = 0.1
# One that is no higher above the floor has it land, once it is this near to the place.
_TOUCHDOWN = 0.08


@dataclass
class TakeOff:
    height: float
    duration: float


@dataclass
class Land:
    """Without a duration it is streamed, and the script's clock does not wait for it."""

    height: float
    duration: float | None
    above: Array | None = None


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
        # By drone, what the firmware's planner would fly, and since when. Landing and streaming end that.
        self._planned: dict[int, tuple[Track, float]] = {}
        # By drone, where the script last called it.
        self._lines: dict[int, str] = {}
        self._floors = swarm.positions[:, 2].copy()
        # The flight's time less the script's.
        self._offset = swarm.time

    @property
    def time(self) -> float:
        return self.swarm.time - self._offset

    def give(self, drone: int, call: Call) -> None:
        """As in the firmware, the last call wins. But a take-off before it still gets the drone off the floor."""
        if isinstance(call, TakeOff) and not self._is_idle(drone):
            text = f"{self.swarm[drone].name} flies, so it ignores takeoff, as the firmware does; use goTo"
            return warn_once(line_of_the_script(), "takeoff", text)
        self._lines[drone] = line_of_the_script()
        if isinstance(call, Stream) and self._touches_down(drone, call):
            call = Land(self._floors[drone], None, call.position)
        take_offs: list[Call] = [earlier for earlier in self._calls.get(drone, []) if isinstance(earlier, TakeOff)]
        self._calls[drone] = [call] if isinstance(call, TakeOff | Land) else [*take_offs, call]

    def _touches_down(self, drone: int, stream: Stream) -> bool:
        is_above = stream.position is None or math.dist(stream.position[:2], self.swarm[drone].position[:2]) <= _TOUCHDOWN
        return is_above and bool(stream.height <= self._floors[drone] + _TOUCHDOWN)

    def _is_idle(self, drone: int) -> bool:
        """Whether the firmware's planner would be."""
        last = self._calls.get(drone, [None])[-1]
        if isinstance(last, Land):
            return last.duration is None or self.is_down(drone)
        return isinstance(last, Stream) or (last is None and drone not in self._planned and drone not in self._due)

    def setpoint(self, drone: int) -> Array:
        """The state that a move begins with. A measured one has noise, which a long move would blow up."""
        if drone in self._planned:
            track, began = self._planned[drone]
            return track.at(self.time - began)
        own = self.swarm[drone]
        return state_of(own.position, own.yaw, own.velocity * (np.linalg.norm(own.velocity) >= _RESTING_SPEED))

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
        while late := [drone for drone in drones if not self.swarm[drone].has_arrived or self.swarm._now()["turning"][drone]]:
            self.swarm.sleep(_POLL_S)
            if np.abs(self.swarm.velocities[late]).max() > _MOVING_SPEED:
                moved_at = self.swarm.time
            elif self.swarm.time - moved_at > _PATIENCE_S:
                raise FlightFailed(f"{self.swarm[late[0]].name} cannot finish its move; is its way blocked?")
        self._offset += self.swarm.time - began
        for drone in drones:
            self._due.pop(drone, None)

    def _raised(self, drone: int, height: float) -> float:
        if height < self._lowest - 0.01:
            text = f"{self.swarm[drone].name} flies no lower than {self._lowest:g} m, except to take off and land"
            warn_once(self._lines[drone], "low", text)
        return max(height, self._lowest)

    def _carry_out(self) -> None:
        calls, self._calls = self._calls, {}
        last = {drone: own[-1] for drone, own in calls.items()}
        self._lift_those_that_are_to_fly(calls)
        now = self.time
        self._take_off({drone: call.height for drone, call in last.items() if isinstance(call, TakeOff)})
        last = {drone: call for drone, call in last.items() if not (isinstance(call, Land) and self.is_down(drone))}
        self._land({drone: call for drone, call in last.items() if isinstance(call, Land)})
        tracks = {drone: call() for drone, call in last.items() if callable(call)}
        self._follow(tracks)
        self._steer({drone: call for drone, call in last.items() if isinstance(call, Stream)})
        for drone, call in {**last, **tracks}.items():
            if isinstance(call, TakeOff | Land | Track) and call.duration is not None:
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
            flown = max(self._raised(drone, height) for drone in drones)
            self._order("takeoff", drones, height=flown)
            for drone in drones:
                self._planned[drone] = hover([*self.swarm[drone].position[:2], flown], self.swarm[drone].yaw), self.time

    def _land(self, calls: dict[int, Land]) -> None:
        tops = {drone: self.setpoint(drone)[0] if call.above is None else call.above for drone, call in calls.items()}
        points = [[*tops[drone][:2], call.height] for drone, call in calls.items()]
        try:
            self._order("land", calls, goals=points)
        except Refused:
            # Something is in the way straight down, so each takes the nearest free floor.
            self._order("land", calls)
        for drone in calls:
            self._due.pop(drone, None)
            self._planned.pop(drone, None)

    def _follow(self, tracks: dict[int, Track]) -> None:
        listed = []
        for drone, track in tracks.items():
            times, values = track.sampled()
            values[-1, 2] = self._raised(drone, values[-1, 2])
            values[:, 2] = np.maximum(values[:, 2], self._lowest)
            listed.append({"times": times.tolist(), "positions": values[:, :3].tolist(), "yaws": values[:, 3].tolist()})
            self._planned[drone] = track, self.time
        self._order("follow", tracks, tracks=listed)

    def _steer(self, streams: dict[int, Stream]) -> None:
        for drone, stream in streams.items():
            if not self.is_down(drone) and stream.height < self.swarm[drone].position[2] < self._lowest + _TOUCHDOWN:
                self._raised(drone, stream.height)
            self.swarm[drone].steer(stream.position, stream.velocity, math.remainder(stream.yaw, math.tau), stream.acceleration)
            self._due.pop(drone, None)
            self._planned.pop(drone, None)

    def _order(self, action: str, drones: Iterable[int], **options: Any) -> None:
        named = [self.swarm[drone] for drone in drones]
        if not named:
            return
        line = " and ".join(dict.fromkeys(self._lines[drone.index] for drone in named))
        move = "the move of " + ", ".join(drone.name for drone in named)
        verdict = self.swarm._verdict_on(action, named, **options)
        if verdict["state"] == "refused":
            raise Refused(f"{line}: {move} was refused: {verdict['reason']}")
        if verdict["reason"]:
            warn_once(line, "order", f"{move} {verdict['reason']}")
