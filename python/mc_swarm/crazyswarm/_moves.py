"""The tracks of `goTo` and `startTrajectory`.

A state has three rows: the value, its rate and its acceleration. Its columns are x, y, z and the heading.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike, NDArray

from .uav_trajectory import Trajectory

Array = NDArray[np.float64]
_SAMPLE_S = 0.05
_TERMS = 8
# Multiplies a polynomial's terms into those of its derivative.
_DERIVATIVE = np.diag(np.arange(1.0, _TERMS), 1)
_DERIVATIVES = np.array([np.linalg.matrix_power(_DERIVATIVE, order) for order in range(4)])
# From a state and a jerk at the times 0 and 1, to the terms that join them.
_JOINING = np.linalg.inv(np.vstack([_DERIVATIVES[:, 0], _DERIVATIVES.sum(axis=1)]))


def state_of(position: ArrayLike, yaw: float, velocity: ArrayLike = (0, 0, 0)) -> Array:
    return np.array([np.append(position, yaw), np.append(velocity, 0), np.zeros(4)], dtype=float)


@dataclass
class Track:
    """Its times count from when it takes effect."""

    duration: float
    # The state at a time within that.
    within: Callable[[float], Array]

    def at(self, time: float) -> Array:
        if time < self.duration - 1e-6:
            return self.within(max(time, 0))
        end = self.within(self.duration)[0]
        return state_of(end[:3], end[3])

    def sampled(self) -> tuple[Array, Array]:
        """Times, and the values then."""
        times = np.linspace(0, self.duration, math.ceil(self.duration / _SAMPLE_S) + 1)
        return times, np.array([self.within(time)[0] for time in times])


def hover(position: ArrayLike, yaw: float) -> Track:
    state = state_of(position, yaw)
    return Track(0, lambda _: state)


def move(start: Array, goal: Array, yaw: float, duration: float) -> Track:
    """As the firmware plans it: one piece of degree 7 to rest, with no jerk at either end. It turns the short way."""
    duration = max(duration, _SAMPLE_S)
    scales = duration ** np.arange(3.0)[:, None]
    end = np.append(goal, start[0, 3] + math.remainder(yaw - start[0, 3], math.tau))
    terms = _JOINING @ np.vstack([start * scales, np.zeros(4), end, np.zeros((3, 4))])
    derivatives = _DERIVATIVES[:3] @ terms
    return Track(duration, lambda time: polynomial.polyvander(time / duration, _TERMS - 1)[0] @ derivatives / scales)


def playback(trajectory: Trajectory, timescale: float, reverse: bool, start: Array | None) -> Track:
    """With a `start`, it is shifted to begin there."""
    duration = max(trajectory.duration * timescale, _SAMPLE_S)
    rate = trajectory.duration / duration * (-1 if reverse else 1)
    first = trajectory.duration if reverse else 0
    shift = np.zeros(3) if start is None else start - trajectory.eval(first).pos

    def within(time: float) -> Array:
        point = trajectory.eval(max(first + rate * time, 0))
        state = state_of(point.pos + shift, point.yaw, point.vel * rate)
        state[2, :3] = point.acc * rate**2
        return state

    return Track(duration, within)
