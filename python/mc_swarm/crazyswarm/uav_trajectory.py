"""Crazyswarm's piecewise polynomials, with the names of its `uav_trajectory`."""

from dataclasses import dataclass
from os import PathLike

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike, NDArray

from .._errors import Refused

_GRAVITY = np.array([0, 0, 9.81])
_COLUMNS = 33


class Polynomial:
    """Its terms `p` have rising powers."""

    def __init__(self, p: ArrayLike) -> None:
        self.p = np.asarray(p, dtype=float)

    def eval(self, t: float) -> float:
        return float(polynomial.polyval(t, self.p))

    def derivative(self) -> "Polynomial":
        return Polynomial(polynomial.polyder(self.p))


@dataclass
class TrajectoryOutput:
    """A state in SI units. `omega` is about the body's axes."""

    pos: NDArray[np.float64]
    vel: NDArray[np.float64]
    acc: NDArray[np.float64]
    omega: NDArray[np.float64]
    yaw: float


class Polynomial4D:
    """One piece: x, y, z and yaw over a duration."""

    def __init__(self, duration: float, px: ArrayLike, py: ArrayLike, pz: ArrayLike, pyaw: ArrayLike) -> None:
        self.duration = duration
        self.px, self.py, self.pz, self.pyaw = map(Polynomial, (px, py, pz, pyaw))

    def _axes(self) -> list[Polynomial]:
        return [self.px, self.py, self.pz, self.pyaw]

    def derivative(self) -> "Polynomial4D":
        return Polynomial4D(self.duration, *(axis.derivative().p for axis in self._axes()))

    def eval(self, t: float) -> TrajectoryOutput:
        """The body rates follow from the jerk (Mellinger and Kumar, 2011)."""
        derivatives = [[polynomial.polyval(t, polynomial.polyder(axis.p, order)) for axis in self._axes()] for order in range(4)]
        position, velocity, acceleration, jerk = np.array(derivatives)[:, :3]
        yaw, yaw_rate = derivatives[0][3], derivatives[1][3]
        thrust = np.linalg.norm(acceleration + _GRAVITY)
        up = (acceleration + _GRAVITY) / thrust
        left = np.cross(up, [np.cos(yaw), np.sin(yaw), 0])
        left /= np.linalg.norm(left)
        rates = np.array([-jerk @ left / thrust, jerk @ np.cross(left, up) / thrust, yaw_rate * up[2]])
        return TrajectoryOutput(position, velocity, acceleration, rates, float(yaw))


class Trajectory:
    """Pieces that are flown one after the other."""

    def __init__(self) -> None:
        self.polynomials: list[Polynomial4D] = []
        self.duration = 0.0

    def n_pieces(self) -> int:
        return len(self.polynomials)

    def loadcsv(self, filename: str | PathLike[str]) -> None:
        """Reads a header, and then for each piece its duration and eight terms each for x, y, z and yaw."""
        try:
            rows = np.loadtxt(filename, delimiter=",", skiprows=1, usecols=range(_COLUMNS), ndmin=2, encoding="utf-8-sig")
        except (OSError, ValueError) as error:
            raise Refused(f"{filename}: {error}; give a header, and {_COLUMNS} numbers with commas for each piece") from None
        self.polynomials = [Polynomial4D(row[0], *row[1:].reshape(4, -1)) for row in rows]
        self.duration = float(rows[:, 0].sum())

    def eval(self, t: float) -> TrajectoryOutput:
        """Past its end, it stays there."""
        for piece in self.polynomials[:-1]:
            if t <= piece.duration:
                return piece.eval(t)
            t -= piece.duration
        return self.polynomials[-1].eval(min(t, self.polynomials[-1].duration))
