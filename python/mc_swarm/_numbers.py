"""Checks a script's numbers, and makes plain lists of them."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import Refused


def finite(value: Any, shape: tuple[int | None, ...], what: str) -> NDArray[np.float64]:
    """`None` in the shape stands for any length. `what` says what was expected, for the message."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise Refused(f"{what}, and this is no array of numbers") from None
    if array.ndim != len(shape) or any(wanted not in (None, length) for wanted, length in zip(shape, array.shape)):
        raise Refused(f"{what}, and this has the shape {array.shape}")
    if not np.isfinite(array).all():
        place = f" at {np.argwhere(~np.isfinite(array))[0].tolist()}" if array.ndim else ""
        raise Refused(f"{what}, and this has NaN or an infinity{place}")
    return array


def goals(value: Any) -> Any:
    return finite(value, (None, 3), "each goal must be three finite numbers, as in (1, -2, 1.5)").tolist()


def height(value: Any) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise Refused(f"cannot take off to {value!r}; give a height in metres")
    return float(value)


def yaws(value: Any, count: int) -> Any:
    """One number serves for all."""
    if np.isscalar(value):
        value = [value] * count
    return finite(value, (count,), f"yaws must be {count} finite numbers, in radians").tolist()


def tracks(times: Any, positions: Any, headings: Any, count: int) -> list[dict[str, Any]]:
    seconds = finite(times, (None,), "times must be a list of finite seconds")
    samples = len(seconds)
    points = finite(positions, (samples, count, 3), f"positions[time, drone, axis] must have the shape {samples, count, 3}")
    listed = [{"times": seconds.tolist(), "positions": points[:, drone].tolist()} for drone in range(count)]
    if headings is not None:
        angles = finite(headings, (samples, count), f"yaws[time, drone] must have the shape {samples, count}")
        for drone, track in enumerate(listed):
            track["yaws"] = angles[:, drone].tolist()
    return listed
