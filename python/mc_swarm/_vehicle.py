"""Vehicles that the user's own code flies. `orchestrator/src/vehicle_pipe.rs` is the other end."""

import contextlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import Refused

STEP_S = 0.01


@dataclass(frozen=True)
class Setpoints:
    """What the drones are to do now, in the room's frame, with z up.

    Attributes:
        positions: In metres, as `positions[drone, axis]`.
        velocities: Likewise, in m/s.
        accelerations: Likewise, in m/s², without gravity.
        yaws: Each drone's heading in radians, counter-clockwise from +x.
        time: In seconds, as in `Flight.times`. It is `None` until all drones have been seen at their starts.
        names: The drones' names in the scenario. One that has none has an empty string.
    """

    positions: NDArray[np.float64]
    velocities: NDArray[np.float64]
    accelerations: NDArray[np.float64]
    yaws: NDArray[np.float64]
    time: float | None
    names: tuple[str, ...]


class Vehicle(Protocol):
    """A simulator of your own for all the drones, with their controllers. Pass it as `vehicle=`.

    Attributes:
        tracking_error: The most that a drone strays from its setpoint, in metres.
    """

    tracking_error: float

    def reset(self, starts: NDArray[np.float64]) -> None:
        """Has the drones hover at `starts[drone, axis]`."""

    def step(self, setpoints: Setpoints, dt: float) -> ArrayLike:
        """Flies for `dt` seconds, and returns `positions[drone, axis]`. In a masked array, a masked drone is not seen."""


class Pipe:
    """Answers each message of setpoints with the positions that they lead to."""

    def __init__(self, vehicle: Vehicle) -> None:
        missing = [name for name in ("tracking_error", "reset", "step") if not hasattr(vehicle, name)]
        if missing:
            raise Refused(f"the vehicle {vehicle!r} lacks {' and '.join(missing)}; see help(mc_swarm.Vehicle)")
        self._vehicle = vehicle
        self._names: tuple[str, ...] = ()
        reader, writer = os.pipe()
        self.reader, self._writer = os.fdopen(reader, "rb"), os.fdopen(writer, "wb")

    @classmethod
    def of(cls, flags: Mapping[str, Any]) -> "Pipe | None":
        """`None` unless the flags hold a vehicle of the user's own."""
        vehicle = flags.get("vehicle")
        return None if vehicle is None or isinstance(vehicle, str | list) else cls(vehicle)

    def flags(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The command's, for these keywords."""
        ours = {"vehicle": "external", "vehicle_pipe": f"/dev/fd/{self.reader.fileno()}"}
        return {"tracking_error": self._vehicle.tracking_error, **given, **ours}

    def answer(self, message: Mapping[str, Any]) -> None:
        """If the vehicle fails, the pipe closes, which ends the flight."""
        try:
            positions = self._step(message)
        except Exception:
            self.close()
            raise
        self._write(positions)

    def skip(self) -> None:
        """For a message that Ctrl-C may have left unanswered. No drone is seen for one step, so all can still land."""
        if self._names and not self._writer.closed:
            self._write(np.full((len(self._names), 3), np.nan))
        else:
            self.close()

    def _write(self, positions: NDArray[np.float64]) -> None:
        with contextlib.suppress(BrokenPipeError):
            self._writer.write(positions.astype("<f8").tobytes())
            self._writer.flush()

    def close(self) -> None:
        self.reader.close()
        with contextlib.suppress(BrokenPipeError):
            self._writer.close()

    def _step(self, message: Mapping[str, Any]) -> NDArray[np.float64]:
        entries = message["setpoints"]
        positions, velocities, accelerations, yaws = (
            np.array([entry[key] for entry in entries]) for key in ("position", "velocity", "acceleration", "yaw")
        )
        if message["names"] is not None:
            self._names = tuple(message["names"])
            self._vehicle.reset(positions.copy())
        setpoints = Setpoints(positions, velocities, accelerations, yaws, entries[0]["time"], self._names)
        return _checked(self._vehicle.step(setpoints, STEP_S), setpoints)


def _checked(answer: Any, setpoints: Setpoints) -> NDArray[np.float64]:
    """With NaN for the drones that are masked."""
    wanted = f"the vehicle's step must return positions in the shape {setpoints.positions.shape}"
    try:
        positions = np.array(answer, dtype=float)
    except (TypeError, ValueError):
        raise Refused(f"{wanted}, and this is no array of numbers") from None
    if positions.shape != setpoints.positions.shape:
        raise Refused(f"{wanted}, and this has the shape {positions.shape}")
    is_unseen = np.ma.getmaskarray(answer).any(axis=1)
    broken = np.flatnonzero(~np.isfinite(positions).all(axis=1) & ~is_unseen)
    if broken.size:
        when = "before the start" if setpoints.time is None else f"at {setpoints.time:.2f} s"
        raise Refused(
            f"the vehicle's step put drone {broken[0]} at {positions[broken[0]].tolist()} {when}; "
            "a position must be finite, so see whether its model has diverged"
        )
    positions[is_unseen] = np.nan
    return positions
