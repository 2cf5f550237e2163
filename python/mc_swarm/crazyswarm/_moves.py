"""The tracks of `goTo` and `startTrajectory`."""

import math

import numpy as np

from ._commander import Array, Track
from .uav_trajectory import Trajectory

_SAMPLE_S = 0.05


def _times(duration: float) -> Array:
    duration = max(duration, _SAMPLE_S)
    return np.linspace(0, duration, math.ceil(duration / _SAMPLE_S) + 1)


def move(start: Array, velocity: Array, start_yaw: float, goal: Array, yaw: float, duration: float) -> Track:
    """With the least jerk, from this velocity to rest. It turns the short way."""
    times = _times(duration)
    share = times / times[-1]
    eased = share**3 * (10 - 15 * share + 6 * share**2)
    coasted = times[-1] * share * (1 - share) ** 3 * (1 + 3 * share)
    positions = start + np.outer(eased, goal - start) + np.outer(coasted, velocity)
    return Track(times, positions, start_yaw + eased * math.remainder(yaw - start_yaw, math.tau))


def playback(trajectory: Trajectory, timescale: float, reverse: bool, start: Array | None) -> Track:
    """With a `start`, it is shifted to begin there."""
    times = _times(trajectory.duration * timescale)
    shares = times / times[-1]
    points = [trajectory.eval(share * trajectory.duration) for share in (1 - shares if reverse else shares)]
    positions = np.array([point.pos for point in points])
    if start is not None:
        positions += start - positions[0]
    return Track(times, positions, np.array([point.yaw for point in points]))
