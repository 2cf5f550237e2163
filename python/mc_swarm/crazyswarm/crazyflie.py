"""One Crazyflie and all of them, with the names and arguments of `crazyflie_py`. Units are SI."""

import copy
import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .. import _numbers
from .._errors import Refused
from . import _moves
from ._commander import Land, Stream, TakeOff
from ._moves import Array, Track
from ._parameters import GROUP_MASK, Parameters
from ._ros import Node
from ._session import Session
from .uav_trajectory import Trajectory

# A streamed height is closed on at this rate, in 1/s.
_HEIGHT_GAIN = 2.0
# A rate of turn that is not repeated for this long has lapsed, in seconds.
_STREAM_LIFE_S = 0.5
# Of the firmware's `supervisor.info` and `pm.state`.
_CAN_BE_ARMED, _IS_ARMED, _CAN_FLY, _IS_FLYING = 1, 2, 8, 16
_ON_BATTERY, _LOW_POWER = 0, 3


def _vector(value: ArrayLike, name: str) -> Array:
    return _numbers.finite(value, (3,), f"{name} must be three finite numbers")


def _number(value: float, name: str, least: float = -math.inf, most: float = math.inf) -> float:
    number = float(_numbers.finite(value, (), f"{name} must be a finite number"))
    if not least <= number <= most:
        raise Refused(f"{name} is {number:g}, and must be from {least:g} to {most:g}")
    return number


def _duration(value: float) -> float:
    return _number(value, "a duration", 0, 3600)


def _unsafe(name: str, why: str) -> Callable[..., NoReturn]:
    def refuse(*_: Any, **__: Any) -> NoReturn:
        raise Refused(f"{name} is refused, since {why}")

    return refuse


class Crazyflie:
    """One drone. Each call returns at once, and takes effect when the script next sleeps.

    Attributes:
        initialPosition: That of the fleet file.
    """

    cmdVel = cmdVelLegacy = _unsafe("cmdVel", "no plan can cover a raw attitude and thrust; use cmdHover or cmdFullState")
    cmdStop = stop = _unsafe("stop", "the drone would fall onto others; use land, or emergency for all")

    def __init__(self, session: Session, index: int) -> None:
        listed = session.drones[index]
        self.prefix: str = "/" + listed["name"]
        self.uri: str = listed["uri"]
        self.initialPosition = np.array(listed["initial_position"], dtype=float)
        self._voltage_critical: float = listed["voltage_critical"]
        self._commander, self._index, self._drone = session.commander, index, session.swarm[index]
        self._parameters = Parameters(listed["params"])
        self._trajectories: dict[int, Trajectory] = {}
        # The heading that rates of turn have led to, and when the last of them came.
        self._turned = (0.0, -math.inf)

    def _is_in(self, groupMask: int) -> bool:
        return groupMask == 0 or bool(groupMask & int(self._parameters.get(GROUP_MASK)))

    def setGroupMask(self, groupMask: int) -> None:
        """A call with a mask other than 0 is then heeded only if that shares a bit with this one."""
        self.setParam(GROUP_MASK, groupMask)

    def takeoff(self, targetHeight: float, duration: float, groupMask: int = 0) -> None:
        """Rises straight up, at the planner's pace. A drone that flies ignores it."""
        if self._is_in(groupMask):
            self._commander.give(self._index, TakeOff(_number(targetHeight, "targetHeight"), _duration(duration)))

    def land(self, targetHeight: float, duration: float, groupMask: int = 0) -> None:
        """Lands on what lies below that height, or else on the nearest free floor. The motors then stop."""
        if self._is_in(groupMask):
            self._commander.give(self._index, Land(_number(targetHeight, "targetHeight"), _duration(duration)))

    def goTo(self, goal: ArrayLike, yaw: float, duration: float, relative: bool = False, groupMask: int = 0) -> None:
        """Moves smoothly to the goal, and hovers there. With `relative`, both count from its setpoint."""
        point, heading, seconds = _vector(goal, "a goal"), _number(yaw, "a yaw"), _duration(duration)

        def track() -> Track:
            start = self._commander.setpoint(self._index)
            end, end_yaw = (start[0, :3] + point, start[0, 3] + heading) if relative else (point, heading)
            return _moves.move(start, end, end_yaw, seconds)

        if self._is_in(groupMask):
            self._commander.give(self._index, track)

    def uploadTrajectory(self, trajectoryId: int, pieceOffset: int, trajectory: Trajectory) -> None:
        """Keeps it on this computer, so it may have any number of pieces."""
        if not trajectory.polynomials:
            raise Refused("uploadTrajectory got a trajectory without pieces; call its loadcsv first")
        kept = self._trajectories[trajectoryId] = copy.deepcopy(trajectory)
        kept.duration = sum(piece.duration for piece in kept.polynomials)

    def startTrajectory(
        self, trajectoryId: int, timescale: float = 1.0, reverse: bool = False, relative: bool = True, groupMask: int = 0
    ) -> None:
        """Flies it in `timescale` times its duration. With `relative`, it is shifted to begin at the drone's setpoint."""
        if not self._is_in(groupMask):
            return
        if trajectoryId not in self._trajectories:
            raise Refused(f"{self.prefix[1:]} has no trajectory {trajectoryId}; call uploadTrajectory first")
        trajectory = self._trajectories[trajectoryId]
        _duration(trajectory.duration * _number(timescale, "timescale", 0.001))

        def track() -> Track:
            return _moves.playback(trajectory, timescale, reverse, self._commander.setpoint(self._index)[0, :3] if relative else None)

        self._commander.give(self._index, track)

    def cmdFullState(self, pos: ArrayLike, vel: ArrayLike, acc: ArrayLike, yaw: float, omega: ArrayLike) -> None:
        """Steers it for 0.5 s. The body rates come from its plan, and not from `omega`."""
        position = _vector(pos, "pos")
        stream = Stream(position[2], _number(yaw, "yaw"), position, _vector(vel, "vel"), _vector(acc, "acc"))
        self._commander.give(self._index, stream)

    def cmdPosition(self, pos: ArrayLike, yaw: float = 0.0) -> None:
        """Steers it to a position for 0.5 s."""
        position = _vector(pos, "pos")
        self._commander.give(self._index, Stream(position[2], _number(yaw, "yaw"), position))

    def cmdHover(self, vx: float, vy: float, yaw_rate: float, z_distance: float) -> None:
        """Steers it forward and to its left for 0.5 s, at a height."""
        forward, left, height = _vector([vx, vy, z_distance], "vx, vy and z_distance")
        sin, cos = math.sin(self._drone.yaw), math.cos(self._drone.yaw)
        climb = _HEIGHT_GAIN * (height - self._drone.position[2])
        velocity = np.array([forward * cos - left * sin, forward * sin + left * cos, climb])
        self._commander.give(self._index, Stream(height, self._turn(yaw_rate), velocity=velocity))

    def _turn(self, rate: float) -> float:
        (yaw, then), now = self._turned, self._commander.time
        yaw = yaw + _number(rate, "yaw_rate") * (now - then) if now - then <= _STREAM_LIFE_S else self._drone.yaw
        self._turned = yaw, now
        return yaw

    def notifySetpointsStop(self, remainValidMillisecs: int = 100, groupMask: int = 0) -> None:
        """Does nothing, since any later move ends the steering by itself."""

    def arm(self, arm: bool = True) -> None:
        """Its pilot arms it for each take-off, and disarms it after each landing."""
        if not arm and not self._commander.is_down(self._index):
            raise Refused(f"arm(False) is refused while {self.prefix[1:]} flies, since it would fall onto others; land it first")

    def emergency(self) -> None:
        """Cuts the motors of all drones at once, and ends the flight."""
        self._commander.swarm.cut_motors()

    def getParam(self, name: str) -> float:
        """What the script or the fleet file has set, or else NaN."""
        return self._parameters.get(name)

    def setParam(self, name: str, value: float) -> None:
        """Refuses any that could change how the drone flies."""
        self._parameters.set(name, value, self._commander.is_down(self._index))

    @property
    def position(self) -> list[float]:
        return [float(coordinate) for coordinate in self._drone.position]

    @property
    def pose(self) -> dict[str, SimpleNamespace]:
        """Its `orientation` has the heading, and no tilt."""
        (x, y, z), half = self.position, self._drone.yaw / 2
        turn = SimpleNamespace(x=0.0, y=0.0, z=math.sin(half), w=math.cos(half))
        return {"position": SimpleNamespace(x=x, y=y, z=z), "orientation": turn}

    def _stamp(self) -> dict[str, int]:
        seconds, rest = divmod(self._commander.time, 1)
        return {"timestamp_sec": int(seconds), "timestamp_nsec": int(rest * 1e9)}

    @property
    def poseStamped(self) -> dict[str, Any]:
        return {"id": "world", **self._stamp(), "pose": SimpleNamespace(**self.pose)}

    @property
    def status(self) -> dict[str, Any]:
        """The `battery` in volts, and from that the `pm_state`. The radio's counters are left out."""
        voltage = self._commander.swarm._now()["voltages"][self._index]
        return {
            "id": self.prefix[1:],
            **self._stamp(),
            "supervisor": _CAN_BE_ARMED if self._commander.is_down(self._index) else _IS_ARMED | _CAN_FLY | _IS_FLYING,
            "battery": voltage,
            "pm_state": _LOW_POWER if voltage < self._voltage_critical else _ON_BATTERY,
        }

    def get_position(self) -> list[float]:
        return self.position

    def get_pose(self) -> dict[str, SimpleNamespace]:
        return self.pose

    def get_status(self) -> dict[str, Any]:
        return self.status


class CrazyflieServer(Node):
    """All drones. Each call is that of `Crazyflie`, for every one.

    Attributes:
        crazyflies: In the alphabetical order of their names, so `cf10` comes before `cf2`.
        crazyfliesByName: By their names there.
        crazyfliesById: By the last byte of their radio addresses.
    """

    def __init__(self, session: Session) -> None:
        super().__init__("crazyflie_py")
        self.crazyflies = sorted((Crazyflie(session, index) for index in range(len(session.swarm))), key=lambda cf: cf.prefix)
        self.crazyfliesByName = {cf.prefix[1:]: cf for cf in self.crazyflies}
        self.crazyfliesById = {int(cf.uri.partition("?")[0][-2:], 16): cf for cf in self.crazyflies}

    def takeoff(self, targetHeight: float, duration: float, groupMask: int = 0) -> None:
        for cf in self.crazyflies:
            cf.takeoff(targetHeight, duration, groupMask)

    def land(self, targetHeight: float, duration: float, groupMask: int = 0) -> None:
        for cf in self.crazyflies:
            cf.land(targetHeight, duration, groupMask)

    def goTo(self, goal: ArrayLike, yaw: float, duration: float, groupMask: int = 0) -> None:
        """It is always relative."""
        for cf in self.crazyflies:
            cf.goTo(goal, yaw, duration, True, groupMask)

    def startTrajectory(
        self, trajectoryId: int, timescale: float = 1.0, reverse: bool = False, relative: bool = True, groupMask: int = 0
    ) -> None:
        """Those that lack the trajectory take no notice, unless all do."""
        for cf in [cf for cf in self.crazyflies if trajectoryId in cf._trajectories] or self.crazyflies:
            cf.startTrajectory(trajectoryId, timescale, reverse, relative, groupMask)

    def cmdFullState(self, pos: ArrayLike, vel: ArrayLike, acc: ArrayLike, yaw: float, omega: ArrayLike) -> None:
        for cf in self.crazyflies:
            cf.cmdFullState(pos, vel, acc, yaw, omega)

    def arm(self, arm: bool = True) -> None:
        for cf in self.crazyflies:
            cf.arm(arm)

    def setParam(self, name: str, value: float) -> None:
        for cf in self.crazyflies:
            cf.setParam(name, value)

    def emergency(self) -> None:
        self.crazyflies[0].emergency()
