"""Reads rigid bodies through PyPI's motioncapture."""

import json
import time
from collections.abc import Callable
from typing import Any

import motioncapture


def pose(name: str, body: Any) -> dict[str, object]:
    turn = body.rotation
    return {"name": name, "position": [float(x) for x in body.position], "orientation": [turn.x, turn.y, turn.z, turn.w]}


def read(system: str, options: dict[str, str], say: Callable[..., None]) -> None:
    try:
        capture = motioncapture.connect(system, options)
        while True:
            capture.waitForNextFrame()
            bodies = [pose(name, body) for name, body in capture.rigidBodies.items()]
            seen = [body for body in bodies if "NaN" not in json.dumps([body["position"], body["orientation"]])]
            say(frame={"time": time.monotonic_ns() // 1000, "bodies": seen})
    except (RuntimeError, ValueError) as error:
        say(failure=f"{error}; check the system's name, its host and its options")
