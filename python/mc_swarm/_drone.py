"""One drone of a swarm. Each call is the swarm's, for this drone alone."""

from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _numbers

if TYPE_CHECKING:
    from ._swarm import Swarm


class Drone:
    """One drone of a `Swarm`. Its orders return when they are accepted, and raise `Refused` if they are not.

    Attributes:
        index: Its number, from 0.
        name: That in the scenario or the fleet, or empty.
    """

    def __init__(self, swarm: "Swarm", index: int, name: str) -> None:
        self._swarm, self.index, self.name = swarm, index, name

    def __repr__(self) -> str:
        return f"<Drone {self.index} {self.name!r}>"

    @property
    def position(self) -> NDArray[np.float64]:
        """x, y and z in metres."""
        return np.array(self._swarm._now()["positions"][self.index], dtype=float)

    @property
    def velocity(self) -> NDArray[np.float64]:
        """Along x, y and z, in m/s."""
        return np.array(self._swarm._now()["velocities"][self.index], dtype=float)

    @property
    def yaw(self) -> float:
        """Its heading in radians, counter-clockwise from +x."""
        return float(self._swarm._now()["yaws"][self.index])

    @property
    def is_limited(self) -> bool:
        """Whether it does something else than it is steered to."""
        return bool(self._swarm._now()["limited"][self.index])

    @property
    def has_arrived(self) -> bool:
        """Whether it is within 0.1 m of its goal, or at its place to land."""
        return bool(self._swarm._now()["arrived"][self.index])

    def go_to(self, goal: ArrayLike, *, yaw: float | None = None, duration: float | None = None) -> None:
        """Sends it round the obstacles and the others to this point, in place of any goal that it had.

        It also turns to `yaw`. With a `duration` in seconds, it flies gently from rest to rest in that time.
        """
        self._swarm.go_to({self.index: goal}, yaws=None if yaw is None else [yaw], duration=duration)

    def steer(
        self,
        position: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        yaw: float | None = None,
        acceleration: ArrayLike | None = None,
    ) -> None:
        """Like `Swarm.steer`, for this drone alone."""
        given = [position, velocity, yaw, acceleration]
        self._swarm.steer(*(None if value is None else {self.index: value} for value in given))

    def follow(
        self, times: ArrayLike | str | PathLike[str], positions: ArrayLike | None = None, yaws: ArrayLike | None = None
    ) -> None:
        """Like `Swarm.follow`, with `positions[time, axis]` and `yaws[time]`, or with the path of one CSV."""
        if isinstance(times, str | PathLike):
            self._swarm.follow({self.index: times})
            return
        points = _numbers.finite(positions, (None, 3), "positions[time, axis] must be finite, three to a row")
        angles = None if yaws is None else _numbers.finite(yaws, (None,), "yaws must be a list of finite radians")[:, None]
        self._swarm._order("follow", [self], tracks=_numbers.tracks(times, points[:, None], angles, 1))

    def hold(self) -> None:
        """Stops it, within about a metre. The others fly round it."""
        self._swarm._order("hold", [self])

    def resume(self) -> None:
        """Lets it go on to its goal."""
        self._swarm._order("resume", [self])

    def land(self, at: ArrayLike | None = None) -> None:
        """Lands it on the nearest free floor, or on what lies at or below the point `at`, such as a table or a pad."""
        self._swarm._order("land", [self], goals=[] if at is None else _numbers.goals([at]))

    def take_off(self, height: float = 1.0) -> None:
        """Has it rise to this height in metres. It then takes other orders again."""
        self._swarm._order("takeoff", [self], height=_numbers.height(height))

    def wait(self, timeout: float | None = None) -> None:
        """Like `Swarm.wait`, for this drone alone."""
        self._swarm._wait_for([self], timeout)
